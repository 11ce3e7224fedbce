//! `why`: from a value to the step that computed it and the tests that chose that step, and from an exception to its
//! first raise.

use super::inputs::{self, ListedInput, ListedInputs};
use super::inquiries::{ask, inquire, only, pursue, walk_back};
use crate::debugger::interface::{
    Binding, Body, Explanation, GuardRow, Reply, Result, Value, refused,
};
use crate::debugger::travel::search::back_to;
use crate::debugger::travel::{Run, traces};
use crate::debugger::values::evaluate::{self, compile_here};
use crate::debugger::values::{PageSize, Selection, frames, printer};
use crate::engine::{Tock, Word};
use crate::language::{
    Cause, CauseKind, Debuggable, Events, FrameId, Lead, Outcome, Purpose, Query, Question,
    Register, Subject, Watch,
};

pub(super) fn contents_of(reference: &str) -> String {
    format!("!({reference})")
}

pub(super) fn is_reference<L: Debuggable>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    text: &str,
) -> Result<bool> {
    let (query, _) = compile_here(run, selection, text, Purpose::Value)?;
    if query.unboxed.is_some() {
        return Ok(matches!(query.subject, Subject::Local(_)));
    }
    if !query.ty.is_some_and(|ty| ty.ends_with(" ref")) {
        return Ok(false);
    }
    // The type of a function that returns a ref ends in the same way.
    let (contents, _) = compile_here(run, selection, &contents_of(text), Purpose::Value)?;
    Ok(contents.type_error.is_none())
}

/// Follows a query's result back to where the query took it from the run. `None` if the query made it.
fn leave_query<L: Debuggable>(
    run: &mut Run<'_, L>,
    query: &Query,
    values: &[Word],
) -> Result<Option<L::Inquiry>> {
    let start = run.machine().start_query(query, values, run.state());
    let end = run.branch(start.clone(), u64::MAX)?;
    let mut inquiry = inquire(run, &end, Question::Result)?;
    let mut unseen = end.transitions;
    loop {
        unseen = traces::of_branch(run, &start, unseen)?;
        match walk_back(run, &mut inquiry)? {
            Lead::Found(_) => return Ok(None),
            Lead::Made(tock) if !tock.is_in_branch() => return Ok(Some(inquiry)),
            _ if unseen == Tock::BRANCH.0 => return Ok(Some(inquiry)),
            _ => {}
        }
    }
}

/// Follows the value of an expression back through the query that evaluates it, and on into the run.
fn cause_of_expression<L: Debuggable>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    text: &str,
    size: PageSize,
) -> Result<(Cause, Value)> {
    let (query, frame) = compile_here(run, selection, text, Purpose::Value)?;
    let value = evaluate::evaluate(run, &query, frame, u64::MAX)?
        .value()?
        .show(run, size)?;
    let values = evaluate::values_for(run, &query, frame)?;
    let Some(mut inquiry) = leave_query(run, &query, &values)? else {
        return Err(match query.subject {
            Subject::Fixed => refused(format!(
                "`{text}` is a constant, so no step of the run computed it"
            ))
            .help("`list NAME` shows where a function is written"),
            _ => refused(format!(
                "`{text}` makes its value itself, so no step of the run computed it"
            ))
            .help("ask about a variable, or a part of one"),
        });
    };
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
    if let Some((code, whole)) = &listed.part {
        let progress = evaluate::progress(run);
        let query = run
            .machine_mut()
            .query_given(code, inputs::WHOLE, None, progress)?;
        // A part of a constant comes from where the whole does.
        if let Some(mut inquiry) = leave_query(run, &query, &[*whole])?
            && run.machine().awaited_variable(&inquiry).is_none()
        {
            let now = run.snapshot().clone();
            run.inspect(|machine, cells| machine.resume_inquiry(&mut inquiry, &now, None, cells))?;
            return Ok((only(pursue(run, inquiry)?)?, listed.value));
        }
    }
    let question = listed.register.map_or(Question::Step, Question::Register);
    Ok((only(ask(run, question)?)?, listed.value))
}

/// An exception that is no longer being raised: one that rejects a promise now, or the last that a program has reported
/// before it gave up. In the second case this moves to the report.
pub(super) fn held_exception<L: Debuggable>(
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
    selection: &Selection,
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
    let (Outcome::Failed { .. }, Some(failure)) = (run.outcome(), &selection.location().failure)
    else {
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

pub fn why<L: Debuggable>(
    run: &mut Run<'_, L>,
    selection: &Selection,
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
        Some(text) if is_reference(run, selection, text)? => {
            reply.note(format!(
                "this follows what the ref holds; `origin {text}` goes to where it was made"
            ));
            cause_of_expression(run, selection, &contents_of(text), size)?
        }
        Some(text) => cause_of_expression(run, selection, text, size)?,
        None if let Some(subject) = listed_inputs.subject_at(run.now().transitions) => {
            cause_of_input(run, subject)?
        }
        None => cause_of_failure(run, selection, size, reply)?,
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

/// A row for each test among some steps, and what `why` needs to follow it.
fn guards<L: Debuggable>(
    run: &mut Run<'_, L>,
    steps: &[Cause],
    size: PageSize,
) -> Result<(Vec<GuardRow>, Vec<ListedInput>)> {
    let mut guards = Vec::new();
    for &test in steps {
        let (CauseKind::Test(_) | CauseKind::Match, Some(span)) = (test.kind, test.span) else {
            continue;
        };
        for (input, listed) in inputs::of_step(run, test, size)? {
            let sources = run.machine().sources();
            let guard = GuardRow {
                expression: input.expression,
                value: input.value,
                file: sources.short_name(&sources.file(span.file).name).to_owned(),
                line: sources.line(span),
            };
            guards.push((guard, listed));
        }
    }
    Ok(guards.into_iter().unzip())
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
        rows.extend(inputs::of_step(run, step, size)?);
        depth = depth.or(Some(run.position().depth));
    }
    let tests = match explanation {
        Explanation::Changed => Vec::new(),
        Explanation::Raised => steps.clone(),
        _ => {
            run.go_to(cause.transitions)?;
            ask(run, Question::Tests)?
        }
    };
    let (guards, guarded) = guards(run, &tests, size)?;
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
    let (inputs, mut listed): (_, Vec<_>) = rows.into_iter().unzip();
    // The tests that led to a raise are among its inputs.
    if explanation != Explanation::Raised {
        listed.extend(guarded);
    }
    listed_inputs.add(run.now().transitions, listed, None);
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
        guards,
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
