//! `failure`: from the sign that a test has gone wrong, back to the check in the user's code and the values that it had.

use super::differences::{COMPARED_PARTS, differing_part};
use super::inputs::{ListedInput, ListedInputs};
use super::inquiries::{ask, only, users_step};
use super::tests::{Case, KnownTests};
use super::why::held_exception;
use crate::debugger::interface::{
    Body, Reply, Result, TestFailure, Value, ValuePage, is_halt, not_found,
};
use crate::debugger::travel::Run;
use crate::debugger::travel::search::{self, back_to, back_to_where};
use crate::debugger::travel::stepping::RETURNS;
use crate::debugger::values::evaluate::{self, Ending, PATIENCE};
use crate::debugger::values::printer;
use crate::engine::Word;
use crate::language::{
    CauseKind, Debuggable, Events, Hook, HookPass, Input, Outcome, Question, Register, Watch,
};
use crate::source::{Span, counted};
use std::ops::ControlFlow;

/// The exceptions by which a test gives itself up. The comparison that led to one is what the test has found wrong.
const VERDICTS: [&str; 3] = ["Assert_failure", "Check_error", "OUnit_failure"];
/// A check is followed out through this many helpers.
const MOST_HELPERS: usize = 6;

/// What has been found out about a failure.
#[derive(Default)]
struct Findings {
    /// The transitions before the user's step that is to be shown.
    step: u64,
    /// Where the check is, if that is in a helper which the step calls.
    check: Option<Span>,
    expected: Option<ListedInput>,
    actual: Option<ListedInput>,
    /// The smallest part of the actual value that is not as expected.
    part: Option<ListedInput>,
    counterexample: Option<Value>,
    message: Option<String>,
    /// What `why` follows if there is no actual value.
    subject: Option<ListedInput>,
}

/// A value that the present state holds, as `why` can follow it.
fn held<L: Debuggable>(
    run: &mut Run<'_, L>,
    (register, word): (Register, Word),
) -> Result<ListedInput> {
    let state = run.state().clone();
    Ok(ListedInput {
        transitions: run.now().transitions,
        register: Some(register),
        part: None,
        value: printer::print(run, &state, word, COMPARED_PARTS, ValuePage::default())?.value,
    })
}

fn argument<L: Debuggable>(run: &mut Run<'_, L>, from_last: usize) -> Result<Option<ListedInput>> {
    let found = run.machine().argument_from_last(run.state(), from_last);
    found.map(|argument| held(run, argument)).transpose()
}

/// Alcotest colours its messages for a terminal.
fn without_colours(text: &str) -> String {
    let mut pieces = text.split("\x1b[");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |plain, piece| {
        plain + piece.split_once('m').map_or(piece, |(_, rest)| rest)
    })
}

/// The exception as the program would print it.
fn describe<L: Debuggable>(run: &mut Run<'_, L>, exception: Word) -> Result<Option<String>> {
    const GIVEN: &str = "exception_to_describe";
    let (progress, state) = (evaluate::progress(run), run.state().clone());
    let text = format!("{} {GIVEN}", L::DESCRIBES_EXCEPTION);
    let query = run.machine_mut().query_given(&text, GIVEN, None, progress);
    match query.and_then(|query| evaluate::run_query(run, &query, &[exception], &state, PATIENCE)) {
        Ok(Ending::Value(text)) => {
            let text = run.inspect(|machine, cells| machine.text_of(text.word, cells))?;
            Ok(text.map(|text| without_colours(&text)))
        }
        Err(error) if is_halt(&error) => Err(error),
        _ => Ok(None),
    }
}

/// Whether a value of the present state is a constant that the function under way spells out, under whatever name.
fn is_written_here<L: Debuggable>(run: &mut Run<'_, L>, register: Register) -> Result<bool> {
    let routine = run.machine().role(run.position().point).routine;
    let Some(own) = routine.and_then(|routine| run.machine().describe_routine(routine).1) else {
        return Ok(false);
    };
    let causes = match run.and_return(|run| ask(run, Question::Register(register))) {
        Err(error) if is_halt(&error) => return Err(error),
        causes => causes.unwrap_or_default(),
    };
    let constant = causes
        .first()
        .filter(|cause| cause.kind == CauseKind::Constant);
    Ok(constant
        .and_then(|it| it.span)
        .is_some_and(|span| span.file == own.file && own.range().contains(&span.range().start)))
}

impl Findings {
    fn take_values<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        expected: (Register, Word),
        actual: (Register, Word),
    ) -> Result {
        self.expected = Some(held(run, expected)?);
        let whole = self.actual.insert(held(run, actual)?).clone();
        let part = differing_part(run, [expected.1, actual.1])?;
        self.part = part.map(|part| ListedInput {
            part: Some((part.code, actual.1)),
            value: part.value,
            ..whole
        });
        Ok(())
    }

    /// Takes the two sides of the equality that the run is at, if it is at one. As people write checks, the actual value
    /// is on the left, unless only that side is a constant or is called expected.
    fn take_sides<L: Debuggable>(&mut self, run: &mut Run<'_, L>) -> Result<bool> {
        let Some([mut actual, mut expected]) = run.machine().compared(run.state()) else {
            return Ok(false);
        };
        let is_given = |side: &Input| {
            let is_in_name = |c: char| c.is_alphanumeric() || "_'".contains(c);
            let mut words = side
                .text
                .split('"')
                .step_by(2)
                .flat_map(|code| code.split(|c| !is_in_name(c)));
            side.text.starts_with("exp")
                || words.all(|word| {
                    !word.starts_with(char::is_lowercase) || ["true", "false"].contains(&word)
                })
        };
        let state = run.state().clone();
        let mut shown = |side: &Input| {
            printer::print(
                run,
                &state,
                side.value,
                COMPARED_PARTS,
                ValuePage::default(),
            )
            .map(|it| it.value)
        };
        // What has failed may be a test that they differ.
        if shown(&actual)? == shown(&expected)? {
            return Ok(false);
        }
        if !is_given(&expected) && (is_given(&actual) || is_written_here(run, actual.register)?) {
            std::mem::swap(&mut actual, &mut expected);
        }
        self.take_values(
            run,
            (expected.register, expected.value),
            (actual.register, actual.value),
        )?;
        Ok(true)
    }

    /// Looks at the test that the run is at, or else at the call whose result it tests.
    fn take_sides_of_test<L: Debuggable>(&mut self, run: &mut Run<'_, L>) -> Result<bool> {
        if self.take_sides(run)? {
            return Ok(true);
        }
        let here = run.position();
        Ok(run.is_at(Events::RESUME)
            && back_to(
                run,
                Watch::in_callers(Events::USER, here.depth, here.strand),
            )?
            && self.take_sides(run)?)
    }

    /// Takes the sides of the latest test before the step that the run is at, if it is no earlier than `earliest`.
    fn take_sides_of_guard<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        earliest: u64,
    ) -> Result<bool> {
        let tests = ask(run, Question::Tests)?;
        match tests.get(1) {
            Some(test)
                if matches!(test.kind, CauseKind::Test(_)) && test.transitions >= earliest =>
            {
                run.go_to(test.transitions)?;
                self.take_sides_of_test(run)
            }
            _ => Ok(false),
        }
    }

    /// The exception is first raised by the transition after this many.
    fn follow_raise<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        case: &Case,
        raise: u64,
        exception: Word,
    ) -> Result {
        let step = users_step(run, raise)?.filter(|step| step.transitions >= case.from.transitions);
        self.step = step.map_or(raise, |step| step.transitions);
        let checks = run
            .machine()
            .hook_points(|hook| matches!(hook, Hook::Comparison | Hook::Assertion));
        run.machine_mut().set_breaks(&checks);
        run.go_to(self.step)?;
        let mut last_check = None;
        search::scan(run, Watch::anywhere(Events::BREAK), raise, |run| {
            last_check = Some(run.now().transitions);
            Ok(ControlFlow::Continue(()))
        })?;
        if let Some(check) = last_check {
            run.go_to(check)?;
            let [actual, expected] =
                [0, 1].map(|index| run.machine().argument_from_last(run.state(), index));
            if let (Some((_, Hook::Comparison)), Some(expected), Some(actual)) = (
                run.machine().hook_at(run.position().point),
                expected,
                actual,
            ) {
                self.take_values(run, expected, actual)?;
            } else {
                self.actual = argument(run, 0)?;
                self.expected = self.actual.clone().map(|actual| ListedInput {
                    value: Value::text("true"),
                    ..actual
                });
            }
            return self.leave_helpers(run, case);
        }
        run.go_to(raise + 1)?;
        let name = run.inspect(|machine, cells| machine.exception_name(exception, cells))?;
        let is_verdict = |name: String| VERDICTS.iter().any(|own| name.ends_with(own));
        if name.is_some_and(is_verdict) {
            run.go_to(self.step)?;
            self.take_sides_of_guard(run, case.from.transitions)?;
            // An `assert` is raised by the user's own step, and may be anywhere in the code under test.
            if self.step < raise {
                self.leave_helpers(run, case)?;
            }
        }
        Ok(())
    }

    /// Where the check is in a helper that the test calls by name, the step to show is that call.
    fn leave_helpers<L: Debuggable>(&mut self, run: &mut Run<'_, L>, case: &Case) -> Result {
        for _ in 0..MOST_HELPERS {
            run.go_to(self.step)?;
            let here = run.position();
            let start = Watch::in_callers(Events::START, here.depth, here.strand);
            if !(run.would_stop(start) || back_to(run, start)?)
                || run.now().transitions <= case.from.transitions
            {
                break;
            }
            run.go_to(run.now().transitions - 1)?;
            if !run.is_at(Events::USER) || !run.machine().calls_helper(run.state()) {
                break;
            }
            self.check = self.check.or(run.machine().own_span(here.point));
            self.step = run.now().transitions;
        }
        Ok(())
    }

    /// The present state holds the exception that a test has ended with.
    fn follow_exception<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        case: &Case,
        exception: (Register, Word),
    ) -> Result {
        self.message = describe(run, exception.1)?;
        self.subject = Some(held(run, exception)?);
        let raise = only(ask(run, Question::Register(exception.0))?)?;
        self.follow_raise(run, case, raise.transitions, exception.1)
    }

    /// The run is where a property has been given up for false of an input. The trial to see is the last with that input.
    fn follow_refutation<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        case: &Case,
        input_from_last: usize,
    ) -> Result {
        self.step = run.now().transitions;
        let input = run
            .machine()
            .argument_from_last(run.state(), input_from_last)
            .map(|(_, word)| word);
        let is_inline = matches!(
            run.machine().hook_at(run.position().point),
            Some(("inline", _))
        );
        let trials = run.machine().hook_points(|hook| hook == Hook::Trial);
        run.machine_mut().set_breaks(&trials);
        let has_input = |run: &Run<'_, L>| {
            run.machine()
                .argument_from_last(run.state(), 0)
                .map(|(_, word)| word)
                == input
        };
        if !back_to_where(
            run,
            Watch::anywhere(Events::BREAK),
            case.from.tock,
            has_input,
        )? {
            return Ok(());
        }
        if !is_inline {
            self.counterexample = argument(run, 0)?.map(|input| input.value);
        }
        run.arrive_at(Events::USER)?;
        if run.now().transitions >= self.step {
            return Ok(());
        }
        let (start, body) = (run.now().transitions, run.position());
        // The property's own frame lasts up to its return, or to its first tail call.
        let mut last_raise = None;
        let mut is_own = true;
        self.step = start;
        loop {
            if is_own
                && run.is_at(Events::USER)
                && run.position().depth == body.depth
                && !run.is_at(Events::RAISE)
            {
                self.step = run.now().transitions;
                is_own = !run.is_at(Events::TAIL_CALL);
            }
            let own = Watch::in_callers(
                if is_own {
                    Events::USER | RETURNS
                } else {
                    RETURNS
                },
                body.depth,
                body.strand,
            );
            if !run.on_to(Watch {
                anywhere: Events::RAISE,
                ..own
            })? || (run.is_at(RETURNS) && run.position().depth < body.depth)
            {
                break;
            }
            if run.is_at(Events::RAISE) {
                last_raise = Some(run.now().transitions);
            }
        }
        let state = run.state().clone();
        match (
            run.machine()
                .result_register(&state)
                .zip(run.machine().returned(&state)),
            last_raise,
        ) {
            (Some(result), _) if run.is_at(Events::RESUME) => {
                self.follow_falsehood(run, result, (start, body.depth))
            }
            (_, Some(raised)) => {
                run.go_to(raised)?;
                self.follow_raised(run, case)
            }
            _ => Ok(()),
        }
    }

    /// The present state holds the `false` that a property has given. If the property's own frame compared two values to
    /// get it, that is the step to show.
    fn follow_falsehood<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        result: (Register, Word),
        (start, depth): (u64, u64),
    ) -> Result {
        self.subject = Some(held(run, result)?);
        let cause = only(ask(run, Question::Register(result.0))?)?;
        let own_last = self.step;
        run.go_to(cause.transitions.min(own_last))?;
        if run.position().depth != depth || !run.is_at(Events::USER) {
            let step = users_step(run, cause.transitions)?;
            run.go_to(step.map_or(own_last, |step| step.transitions))?;
        }
        let is_own =
            run.position().depth == depth && (start..=own_last).contains(&run.now().transitions);
        let is_written = cause.kind == CauseKind::Constant && cause.transitions <= own_last;
        if is_own
            && (self.take_sides(run)? || (is_written && self.take_sides_of_guard(run, start)?))
        {
            self.step = run.now().transitions;
        }
        Ok(())
    }

    /// An exception is looking for a handler.
    fn follow_raised<L: Debuggable>(&mut self, run: &mut Run<'_, L>, case: &Case) -> Result {
        let Some(exception) = run.machine().raised(run.state()) else {
            return Ok(());
        };
        self.message = describe(run, exception)?;
        let raise = only(ask(run, Question::Exception)?)?;
        self.follow_raise(run, case, raise.transitions, exception)?;
        // There the exception is under way, so `why` follows it.
        if self.actual.is_none() {
            self.step = raise.transitions + 1;
        }
        Ok(())
    }

    /// The run has ended in the test, or there is no test but the run.
    fn follow_ending<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        case: &Case,
        reply: &mut Reply,
    ) -> Result {
        run.go_to(case.to.transitions)?;
        self.step = case.to.transitions;
        match run.outcome() {
            Outcome::Finished { exit_code, .. } if case.is_open => {
                if let Some(exception) = held_exception(run, reply)? {
                    return self.follow_exception(run, case, exception);
                }
                self.message = Some(format!("the program exits with {exit_code}"));
                let exit = users_step(run, self.step.saturating_sub(1))?;
                self.step = exit.map_or(self.step, |exit| exit.transitions);
                Ok(())
            }
            _ => self.follow_raised(run, case),
        }
    }

    fn follow<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        case: &Case,
        reply: &mut Reply,
    ) -> Result {
        let Some(HookPass {
            transitions, point, ..
        }) = case.inner_trouble.or(case.trouble)
        else {
            return self.follow_ending(run, case, reply);
        };
        run.go_to(transitions)?;
        self.step = transitions;
        match (
            run.machine().hook_at(point),
            run.machine().argument_from_last(run.state(), 0),
        ) {
            (Some((_, Hook::Refuted { input_from_last })), _) => {
                self.follow_refutation(run, case, input_from_last)
            }
            (_, Some(exception)) => self.follow_exception(run, case, exception),
            _ => Ok(()),
        }
    }
}

pub fn failure<L: Debuggable>(
    run: &mut Run<'_, L>,
    known: &mut KnownTests,
    listed_inputs: &mut ListedInputs,
    number: usize,
    reply: &mut Reply,
) -> Result<Body> {
    let mut found = known.failing(run, number)?;
    if found.is_err() {
        run.go_to(u64::MAX)?;
        found = known.failing(run, number)?;
    }
    let (case, row) = found.map_err(|count| match count {
        0 => not_found("no test fails").help("`tests` lists them"),
        _ => not_found(format!(
            "the run has only {}",
            counted(count as u64, "failing test")
        )),
    })?;
    let mut findings = Findings::default();
    findings.follow(run, &case, reply)?;
    let Findings {
        step,
        check,
        expected,
        actual,
        part,
        counterexample,
        message,
        subject,
    } = findings;
    run.go_to(step)?;
    reply.subject = run
        .machine()
        .own_span(run.position().point)
        .filter(|_| !run.has_ended());
    reply.moved = true;
    if let Some(span) = check {
        let sources = run.machine().sources();
        let file = sources.short_name(&sources.file(span.file).name);
        reply.note(format!(
            "this call makes the check, at {file}:{}",
            sources.line(span)
        ));
    }
    let sides = expected
        .iter()
        .chain(&actual)
        .chain(&part)
        .cloned()
        .collect();
    listed_inputs.add(step, sides, actual.clone().or(subject));
    let [expected, actual] = [expected, actual].map(|side| side.map(|side| side.value));
    let says_all = expected != actual;
    Ok(Body::Failure(Box::new(TestFailure {
        test: row.name,
        differing_part: part.map(|part| part.value),
        expected,
        actual,
        counterexample,
        message: message.filter(|_| !says_all),
    })))
}
