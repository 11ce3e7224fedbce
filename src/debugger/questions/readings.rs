//! The values that one run has at the place where it first differs from another, and the code that they come from.

use super::differences::COMPARED_PARTS;
use super::edits::Edits;
use super::inputs::ListedInput;
use super::inquiries::{ask, only, users_step};
use super::paths::{describe_span, narrowest_span};
use crate::debugger::interface::{PathStep, Result, Value, ValuePage, is_halt};
use crate::debugger::travel::{Run, traces};
use crate::debugger::values::printer;
use crate::engine::Tock;
use crate::language::{
    Cause, CauseKind, Debuggable, Question, Register, TRACE_LENGTH, TraceDetail, Usage,
};
use crate::source::{Sources, Span};
use std::ops::Range;

const LINES_AROUND: u32 = 1;

/// A value, with the code that it is the value of.
#[derive(Clone)]
pub struct Reading {
    pub step: PathStep,
    /// The source around that code, each line with its number.
    pub lines: Vec<(u32, String)>,
    pub input: ListedInput,
}

fn reading(sources: &Sources, (span, tock): (Span, Tock), input: ListedInput) -> Reading {
    let (file, line) = (sources.file(span.file), sources.line(span));
    let numbers =
        line.saturating_sub(LINES_AROUND).max(1)..=file.line_count().min(line + LINES_AROUND);
    Reading {
        step: describe_span(sources, span, tock),
        lines: numbers
            .map(|number| (number, file.show(file.line_range(number))))
            .collect(),
        input,
    }
}

fn input(transitions: u64, register: Option<Register>, value: Value) -> ListedInput {
    ListedInput {
        transitions,
        register,
        part: None,
        value,
    }
}

/// How the user's comparisons come out in a stretch, as far as one trace goes.
pub fn tests_in<L: Debuggable>(run: &mut Run<'_, L>, stretch: Range<u64>) -> Result<Vec<Reading>> {
    run.go_to(stretch.start)?;
    let length = (stretch.end + 1)
        .saturating_sub(stretch.start)
        .min(TRACE_LENGTH);
    traces::forward(run, length, TraceDetail::Path)?;
    let machine = run.machine();
    let tests = (stretch.start..)
        .zip(machine.trace().windows(2))
        .filter_map(|(transitions, passes)| {
            let (test, next) = (passes[0], passes[1]);
            let is_test =
                test.point < machine.point_count() && machine.usage(test.at()) == Some(Usage::Test);
            let Some((CauseKind::Test(holds), _)) =
                is_test.then(|| machine.outcome_of_test(test.at(), next.at()))
            else {
                return None;
            };
            let outcome = input(transitions, None, Value::text(holds.to_string()));
            Some(reading(
                machine.sources(),
                (machine.own_span(test.at())?, test.tock),
                outcome,
            ))
        });
    Ok(tests.collect())
}

/// The values that the transition after this many uses, each as the source calls it there.
pub fn used_at<L: Debuggable>(run: &mut Run<'_, L>, transitions: u64) -> Result<Vec<Reading>> {
    run.go_to(transitions)?;
    let (state, point) = (run.state().clone(), run.position().point);
    let Some(span) = narrowest_span(run.machine(), point) else {
        return Ok(Vec::new());
    };
    let operands = run.machine().operands(&state);
    let used = run
        .machine()
        .used_values(&state)
        .into_iter()
        .map(|(register, word)| {
            let value =
                printer::print(run, &state, word, COMPARED_PARTS, ValuePage::default())?.value;
            let mut used = reading(
                run.machine().sources(),
                (span, run.now().tock),
                input(transitions, Some(register), value),
            );
            if let Some(operand) = operands.iter().find(|operand| operand.register == register) {
                used.step.expression.clone_from(&operand.text);
            }
            Ok(used)
        });
    used.collect()
}

/// The step that computed a used value, if the difference can have begun there: on an edited line, or after the
/// transition `agreed`, up to which the runs had the same values. Otherwise an old value has been put to a new use.
pub fn at_source<L: Debuggable>(
    run: &mut Run<'_, L>,
    used: Reading,
    agreed: u64,
    edits: &Edits,
) -> Result<Reading> {
    let Some(register) = used.input.register else {
        return Ok(used);
    };
    run.go_to(used.input.transitions)?;
    let cause = match ask(run, Question::Register(register)).and_then(only) {
        Err(error) if is_halt(&error) => return Err(error),
        Ok(cause) if cause.kind != CauseKind::Changed => cause,
        _ => return Ok(used),
    };
    let step = if cause.span.is_some() {
        Some(cause)
    } else {
        users_step(run, cause.transitions)?
    };
    let Some(Cause {
        transitions,
        span: Some(span),
        ..
    }) = step
    else {
        return Ok(used);
    };
    if transitions < agreed && !edits.is_near(span, 0, run.machine().sources()) {
        return Ok(used);
    }
    run.go_to(transitions)?;
    Ok(reading(
        run.machine().sources(),
        (span, run.now().tock),
        used.input,
    ))
}
