//! `why`: from a value to the step that computed it, and from an exception to its first raise and the tests before that.
//! The run is replayed backwards a trace at a time, so nothing is noted while it is recorded.

use crate::debugger::interface::{
    Binding, Body, Explanation, InputRow, Reply, Result, Value, not_found, refused,
};
use crate::debugger::travel::search::{back_to, back_to_where};
use crate::debugger::travel::{Run, traces};
use crate::debugger::values::evaluate::{self, compile_here};
use crate::debugger::values::{Focus, PageSize, frames, printer};
use crate::engine::{Snapshot, Tock, Word};
use crate::language::{
    Cause, CauseKind, Causes, Debuggable, Events, FrameId, Lead, Outcome, Purpose, Question,
    Register, Subject, TRACE_LENGTH, TraceDetail, Watch,
};
use crate::source::counted;
use std::collections::VecDeque;

/// An object's writes count as rare after this many transitions without one. A jump leaves a short trace, which says
/// nothing about that, so a busy object would need a jump for each write.
const LEAST_UNWRITTEN: u64 = TRACE_LENGTH / 2;

/// An input of the step that `why` last found.
#[derive(Clone)]
struct ListedInput {
    /// The transitions before the one that reads the input.
    transitions: u64,
    /// `None` if it is the outcome of that transition's test.
    register: Option<Register>,
    value: Value,
}

/// What `$1`, `$2` and so on stand for: the inputs that each `why` has listed, with the transition that it went to.
#[derive(Default)]
pub struct ListedInputs(VecDeque<(u64, Vec<ListedInput>)>);

impl ListedInputs {
    const MOST_LISTS: usize = 1000;

    fn add(&mut self, at: u64, inputs: Vec<ListedInput>) {
        if self.0.len() == Self::MOST_LISTS {
            self.0.pop_front();
        }
        self.0.push_back((at, inputs));
    }

    /// Looks among those that were listed at this moment, as after `undo`, or else among the last.
    fn named(&self, name: &str, now: u64) -> Result<ListedInput> {
        let list = self.0.iter().rfind(|(at, _)| *at == now).or(self.0.back());
        let listed = list.map_or(&[][..], |(_, inputs)| inputs);
        let index = name
            .parse::<usize>()
            .ok()
            .and_then(|number| number.checked_sub(1));
        index
            .and_then(|index| listed.get(index))
            .cloned()
            .ok_or_else(|| {
                let help = match listed.len() {
                    0 => "`why EXPR` lists the inputs of the step that computed a value".to_owned(),
                    count => format!("the last `why` listed {}", counted(count as u64, "input")),
                };
                not_found(format!("there is no input ${name}")).help(help)
            })
    }
}

fn inquire<L: Causes>(
    run: &mut Run<'_, L>,
    at: &Snapshot<L::State>,
    question: Question,
) -> Result<L::Inquiry> {
    let inquiry = run.inspect(|machine, cells| machine.inquire(at, question, cells))?;
    inquiry.ok_or_else(|| not_found("that has no value at this moment"))
}

fn walk_back<L: Causes>(run: &mut Run<'_, L>, inquiry: &mut L::Inquiry) -> Result<Lead> {
    run.inspect(|machine, cells| machine.walk_back(inquiry, cells))
}

/// Moves to just after an object was last written or made, by the transition `end`. That is quicker than tracing.
fn back_to_change<L: Debuggable>(run: &mut Run<'_, L>, end: u64, object: Word) -> Result {
    let writes = Watch {
        objects: Some([object; 2]),
        ..Watch::anywhere(Events::WRITTEN)
    };
    let made = object.as_pointer().unwrap_or_default();
    run.go_to(end)?;
    let is_its_write = |run: &Run<'_, L>| {
        let written = run.machine().written(run.state());
        written.is_some_and(|(written, _)| written == object)
    };
    let is_here = run.would_stop(writes) && is_its_write(run);
    if !is_here && !back_to_where(run, writes, made, is_its_write)? && made > Tock(0) {
        run.seek(Tock(made.0 - 1))?;
        run.forward(None, 1)?;
    }
    Ok(())
}

/// Whether tracing on backwards reaches a tock as soon as a jump would. A jump leaves a short trace, so a value that is
/// passed from cell to cell would need one for each.
fn is_just_before_trace(machine: &impl Causes, tock: Tock) -> bool {
    let first = machine.trace().first();
    first.is_some_and(|first| first.tock.0.saturating_sub(tock.0) < TRACE_LENGTH / 2)
}

/// Gives an inquiry that is at the present the traces that it asks for, until it has its answer.
fn pursue<L: Debuggable>(run: &mut Run<'_, L>, mut inquiry: L::Inquiry) -> Result<Vec<Cause>> {
    let mut start = run.now().transitions;
    traces::forward(run, 0, TraceDetail::Data)?;
    let mut unwritten = 0;
    loop {
        let lead = walk_back(run, &mut inquiry)?;
        let awaited = run.machine().awaited_object(&inquiry);
        unwritten = awaited.map_or(0, |_| unwritten + run.machine().trace().len() as u64);
        let end = match lead {
            Lead::Found(causes) => return Ok(causes),
            Lead::Earlier if start == 0 => {
                return Err(not_found(
                    "it has had that value since before the program started",
                ));
            }
            Lead::Earlier
                if let Some(object) = awaited
                    && unwritten >= LEAST_UNWRITTEN =>
            {
                unwritten = 0;
                back_to_change(run, start, object)?;
                let now = run.snapshot().clone();
                run.inspect(|machine, cells| {
                    machine.resume_inquiry(&mut inquiry, &now, None, cells)
                })?;
                now.transitions
            }
            Lead::Earlier => start,
            Lead::Made(tock) if is_just_before_trace(run.machine(), tock) => start,
            Lead::Made(tock) => {
                run.seek(Tock(tock.0 - 1))?;
                run.now().transitions + 1
            }
        };
        start = traces::ending_at(run, end)?;
    }
}

fn ask<L: Debuggable>(run: &mut Run<'_, L>, question: Question) -> Result<Vec<Cause>> {
    let now = run.snapshot().clone();
    let inquiry = inquire(run, &now, question)?;
    pursue(run, inquiry)
}

fn only(causes: Vec<Cause>) -> Result<Cause> {
    causes
        .first()
        .copied()
        .ok_or_else(|| not_found("cekr cannot tell where that value came from"))
}

fn contents_of(reference: &str) -> String {
    format!("!({reference})")
}

fn is_reference<L: Debuggable>(run: &mut Run<'_, L>, focus: &Focus, text: &str) -> Result<bool> {
    let (query, _) = compile_here(run, focus, text, Purpose::Value)?;
    if query.unboxed.is_some() {
        return Ok(matches!(query.subject, Subject::Local(_)));
    }
    if !query.ty.is_some_and(|ty| ty.ends_with(" ref")) {
        return Ok(false);
    }
    // The type of a function that returns a ref ends in the same way.
    let (contents, _) = compile_here(run, focus, &contents_of(text), Purpose::Value)?;
    Ok(contents.type_error.is_none())
}

/// Follows the value of an expression back through the query that evaluates it, and on into the run.
fn cause_of_expression<L: Debuggable>(
    run: &mut Run<'_, L>,
    focus: &Focus,
    text: &str,
    size: PageSize,
) -> Result<(Cause, Value)> {
    let (query, frame) = compile_here(run, focus, text, Purpose::Value)?;
    let value = evaluate::evaluate(run, &query, frame, u64::MAX)?
        .value()?
        .show(run, size)?;
    let values = evaluate::values_for(run, &query, frame)?;
    let start = run.machine().start_query(&query, &values, run.state());
    let end = run.branch(start.clone(), u64::MAX)?;
    let mut inquiry = inquire(run, &end, Question::Result)?;
    let mut unseen = end.transitions;
    loop {
        unseen = traces::of_branch(run, &start, unseen)?;
        match walk_back(run, &mut inquiry)? {
            Lead::Found(_) if query.subject == Subject::Fixed => {
                let message = format!("`{text}` is a constant, so no step of the run computed it");
                return Err(refused(message).help("`list NAME` shows where a function is written"));
            }
            Lead::Found(_) => {
                let message =
                    format!("`{text}` makes its value itself, so no step of the run computed it");
                return Err(refused(message).help("ask about a variable, or a part of one"));
            }
            Lead::Made(tock) if !tock.is_in_branch() => break,
            _ if unseen == Tock::BRANCH.0 => break,
            _ => {}
        }
    }
    let awaited = run
        .machine()
        .awaited_variable(&inquiry)
        .and_then(|index| query.needs.get(index));
    let mut variable = awaited.map(|variable| (frame, variable.id));
    loop {
        let now = run.snapshot().clone();
        let Some(tock) = run.inspect(|machine, cells| {
            machine.resume_inquiry(&mut inquiry, &now, variable, cells)
        })?
        else {
            return Ok((only(pursue(run, inquiry)?)?, value));
        };
        run.seek(tock)?;
        variable = variable.map(|(_, id)| (FrameId::Current, id));
    }
}

fn cause_of_input<L: Debuggable>(
    run: &mut Run<'_, L>,
    listed: ListedInput,
) -> Result<(Cause, Value)> {
    run.go_to(listed.transitions)?;
    let question = listed.register.map_or(Question::Step, Question::Register);
    Ok((only(ask(run, question)?)?, listed.value))
}

/// An exception that is no longer being raised: one that rejects a promise now, or the last that a program has reported
/// before it gave up. In the second case this moves to the report.
fn held_exception<L: Debuggable>(
    run: &mut Run<'_, L>,
    reply: &mut Reply,
) -> Result<Option<(Register, Word)>> {
    let state = run.state().clone();
    match run.outcome() {
        Outcome::Running => run.inspect(|machine, cells| machine.rejecting(&state, cells)),
        Outcome::Finished { exit_code: 1.., .. } => {
            let (points, end) = (run.machine().reporting_points(), run.now().transitions);
            run.machine_mut().set_breaks(&points);
            if points.is_empty() || !back_to(run, Watch::anywhere(Events::BREAK))? {
                return run.go_to(end).map(|()| None);
            }
            reply.note(
                "this is the last exception that the program turned into text before it exited",
            );
            Ok(run.machine().reporting(run.state()))
        }
        _ => Ok(None),
    }
}

fn cause_of_failure<L: Debuggable>(
    run: &mut Run<'_, L>,
    focus: &Focus,
    size: PageSize,
    reply: &mut Reply,
) -> Result<(Cause, Value)> {
    if let Some((register, exception)) = held_exception(run, reply)? {
        let value = printer::show(run, exception, size)?;
        return Ok((only(ask(run, Question::Register(register))?)?, value));
    }
    if let Some(exception) = run.machine().raised(run.state()) {
        let value = printer::show(run, exception, size)?;
        return Ok((only(ask(run, Question::Exception)?)?, value));
    }
    let (Outcome::Failed { .. }, Some(failure)) = (run.outcome(), &focus.location().failure) else {
        return Err(
            refused("no exception is under way, so `why` needs an expression")
                .help("write `why EXPR`, as in `why total`"),
        );
    };
    let cause = Cause {
        transitions: run.now().transitions - 1,
        kind: CauseKind::Raised,
        span: None,
    };
    Ok((cause, Value::text(format!("‹{failure}›"))))
}

/// The inputs of a step, or the one that a test has looked at.
fn inputs<L: Debuggable>(
    run: &mut Run<'_, L>,
    step: Cause,
    size: PageSize,
) -> Result<Vec<(InputRow, ListedInput)>> {
    run.go_to(step.transitions)?;
    let is_test = matches!(step.kind, CauseKind::Test(_) | CauseKind::Match);
    let tested_at = step
        .span
        .filter(|_| is_test)
        .map(|span| run.machine().sources().line(span));
    let input = |expression, register, value: Value| {
        let listed = ListedInput {
            transitions: step.transitions,
            register,
            value: value.clone(),
        };
        (
            InputRow {
                expression,
                value,
                tested_at,
            },
            listed,
        )
    };
    if let (CauseKind::Test(holds), Some(span)) = (step.kind, step.span) {
        return Ok(vec![input(
            run.machine().sources().excerpt(span),
            None,
            Value::text(holds.to_string()),
        )]);
    }
    let mut operands = run.machine().operands(run.state());
    if is_test {
        operands.truncate(1);
    }
    let shown = |operand: crate::language::Input| {
        Ok(input(
            operand.text,
            Some(operand.register),
            printer::show(run, operand.value, size)?,
        ))
    };
    operands.into_iter().map(shown).collect()
}

pub fn why<L: Debuggable>(
    run: &mut Run<'_, L>,
    focus: &Focus,
    listed_inputs: &mut ListedInputs,
    text: Option<&str>,
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    traces::check_support::<L>("why")?;
    let (cause, value) = match text {
        Some(text) if let Some(name) = text.strip_prefix('$') => {
            let listed = listed_inputs.named(name, run.now().transitions)?;
            cause_of_input(run, listed)?
        }
        Some(text) if is_reference(run, focus, text)? => {
            reply.note(format!(
                "this follows what the ref holds; `origin {text}` goes to where it was made"
            ));
            cause_of_expression(run, focus, &contents_of(text), size)?
        }
        Some(text) => cause_of_expression(run, focus, text, size)?,
        None => cause_of_failure(run, focus, size, reply)?,
    };
    explain(run, listed_inputs, (cause, value), size, reply)
}

/// Answers `why` for the step that brought the output to `count` bytes.
pub fn why_printed<L: Debuggable>(
    run: &mut Run<'_, L>,
    listed_inputs: &mut ListedInputs,
    count: u64,
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    traces::check_support::<L>("why")?;
    super::output::printed_byte(run, count)?;
    let cause = Cause {
        transitions: run.now().transitions.saturating_sub(1),
        kind: CauseKind::Computed,
        span: None,
    };
    explain(run, listed_inputs, (cause, Value::text("()")), size, reply)
}

/// The results that the step under way has so far, each with its code. Names and constants are left out.
pub fn operands<L: Debuggable>(run: &mut Run<'_, L>, size: PageSize) -> Result<Body> {
    let mut locals = Vec::new();
    for operand in run.machine().operands(run.state()) {
        let value = printer::show(run, operand.value, size)?;
        if operand.is_computed && operand.text != value.to_string() {
            locals.push(Binding::new(operand.text, value));
        }
    }
    Ok(Body::Locals { locals })
}

/// Goes to just after a cause, and lists its inputs.
fn explain<L: Debuggable>(
    run: &mut Run<'_, L>,
    listed_inputs: &mut ListedInputs,
    (cause, value): (Cause, Value),
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    run.go_to(cause.transitions)?;
    // What a library has computed, or has written in its own source, is the result of the user's call.
    let (explanation, steps) = match (cause.kind, cause.span) {
        (CauseKind::Changed, _) => (Explanation::Changed, Vec::new()),
        (CauseKind::Constant, Some(_)) => (Explanation::Constant, Vec::new()),
        (CauseKind::Raised, _) => (Explanation::Raised, ask(run, Question::Tests)?),
        (_, Some(_)) => (Explanation::Computed, vec![cause]),
        (_, None) => (Explanation::Computed, ask(run, Question::Step)?),
    };
    let mut rows = Vec::new();
    let mut depth = None;
    for &step in &steps {
        rows.extend(inputs(run, step, size)?);
        depth = depth.or(Some(run.position().depth));
    }
    let span = steps.first().map_or(cause.span, |step| step.span);
    run.go_to(cause.transitions)?;
    if explanation != Explanation::Constant {
        let depth_before = run.position().depth;
        run.forward(None, 1)?;
        // In the calculus one transition can both compute and return, and the step's variables are gone after it.
        if L::SHOWS_RULES && run.position().depth < depth_before {
            run.go_to(cause.transitions)?;
        }
    }
    if explanation != Explanation::Raised {
        run.arrive_at(Events::USER)?;
    }
    // A library may have gone on to call the user's code, which is then where the run is.
    let innermost = frames::numbered(run, 0)?;
    reply.subject = span.filter(|_| depth.is_none_or(|depth| depth >= innermost.depth));
    reply.moved = true;
    let (inputs, listed) = rows.into_iter().unzip();
    listed_inputs.add(run.now().transitions, listed);
    let expression = match (span, explanation) {
        (Some(span), _) => run.machine().sources().excerpt(span),
        (None, Explanation::Changed) => "whatif".to_owned(),
        (None, _) => "the start of a library".to_owned(),
    };
    Ok(Body::Cause {
        expression,
        value,
        cause: explanation,
        inputs,
    })
}

/// Where the exception under way was first raised, if it has been raised again since.
pub fn first_raise<L: Debuggable>(run: &mut Run<'_, L>) -> Result<Option<String>> {
    const CALLERS_NAMED: usize = 2;
    if !run.machine().may_be_raised_again(run.state()) {
        return Ok(None);
    }
    run.and_return(|run| {
        let here = frames::numbered(run, 0)?;
        let raise = only(ask(run, Question::Exception)?)?;
        run.go_to(raise.transitions + 1)?;
        let first = frames::numbered(run, 0)?;
        if (first.id, first.frame.point) == (here.id, here.frame.point) {
            return Ok(None);
        }
        let Some(span) = first.frame.span else {
            return Ok(None);
        };
        let sources = run.machine().sources();
        let file = sources.short_name(&sources.file(span.file).name);
        let mut note = format!(
            "it was first raised at {file}:{}, in {}",
            sources.line(span),
            first.frame.function
        );
        for number in 1..=CALLERS_NAMED {
            let caller = frames::numbered(run, number)?;
            if caller.number == number {
                note += &format!(" from {}", caller.frame.function);
            }
        }
        Ok(Some(note + "; `why` goes there"))
    })
}
