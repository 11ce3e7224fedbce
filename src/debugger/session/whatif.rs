//! `whatif`: a new timeline, which starts with one change.

use super::SessionState;
use super::timelines::{self, Fork};
use crate::debugger::interface::{Reply, Result};
use crate::debugger::travel::Run;
use crate::debugger::travel::search::back_to;
use crate::debugger::values::evaluate::{self, PATIENCE};
use crate::debugger::values::frames::{self, UserFrame};
use crate::language::{Debuggable, Events, Outcome, Purpose, Watch};
use crate::source::Span;

fn has_failed<L: Debuggable>(run: &Run<'_, L>) -> bool {
    run.machine().raised(run.state()).is_some() || matches!(run.outcome(), Outcome::Failed { .. })
}

/// Goes back to the first step of the frame's pass over its line at which `target` is in scope.
fn to_start_of_line<L: Debuggable>(
    run: &mut Run<'_, L>,
    frame: &UserFrame,
    target: &str,
) -> Result {
    let line_of = |run: &Run<'_, L>, span: Option<Span>| {
        span.map(|span| (span.file, run.machine().sources().line(span)))
    };
    let line = line_of(run, frame.frame.span);
    let strand = run.position().strand;
    let steps = Watch::in_callers(
        run.machine().step_events() | Events::START,
        frame.depth,
        strand,
    );
    let mut first = None;
    let mut later = None;
    while back_to(run, steps)? {
        let here = run.position();
        let is_same_pass =
            here.depth == frame.depth && later.is_none_or(|later| here.point < later);
        let is_on_line = line_of(run, run.machine().span_of(here.point)) == line;
        if first.is_some()
            && !(is_same_pass
                && is_on_line
                && evaluate::compile(run, target, Purpose::Value, Some(here.point)).is_ok())
        {
            break;
        }
        first = Some(run.now().transitions);
        later = Some(here.point);
        if run.is_at(Events::START) {
            break;
        }
    }
    run.go_to(first.unwrap_or(0))
}

/// A step's plain operands are worked out just before it, though the user sees none of it as done. This goes back to
/// before them, so that they see the change.
fn to_before_operands<L: Debuggable>(run: &mut Run<'_, L>, target: &str) -> Result {
    let shown = run.machine().step_events();
    let step = run.machine().span_of(run.position().point);
    let Some(step) = step.filter(|_| run.is_at(shown)) else {
        return Ok(());
    };
    let has_history =
        Events::START | Events::RESUME | Events::CAUGHT | Events::WRITTEN | Events::EFFECT;
    while !run.is_at(has_history) && run.now().transitions > 0 {
        let later = (run.now(), run.position().point);
        run.go_to(later.0.transitions - 1)?;
        let point = run.position().point;
        let is_inside =
            |span: Span| span.file == step.file && step.start <= span.start && span.end <= step.end;
        let is_operand =
            point.0 + 1 == later.1.0 && run.machine().span_of(point).is_some_and(is_inside);
        let can_change = is_operand && !run.is_at(shown) && run.machine().can_change(run.state());
        if !can_change || evaluate::compile(run, target, Purpose::Value, Some(point)).is_err() {
            return run.go_to(later.0.transitions);
        }
    }
    Ok(())
}

/// Moves to the nearest moment at which a change can be made, and gives the number that the frame has there.
fn find_moment<L: Debuggable>(
    run: &mut Run<'_, L>,
    frame: &UserFrame,
    target: Option<&str>,
    reply: &mut Reply,
) -> Result<usize> {
    if let Some(target) = target.filter(|_| has_failed(run)) {
        to_start_of_line(run, frame, target)?;
        reply.note("it is too late for a change at a failure, so this one is made at the start of the line");
        return Ok(0);
    }
    while !run.machine().can_change(run.state()) {
        run.go_to(run.now().transitions - 1)?;
    }
    Ok(frame.number)
}

/// Opens a timeline from this very moment, and runs it until the change has been made.
pub fn fork<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    frame: usize,
    (target, value): (Option<String>, String),
    reply: &mut Reply,
) -> Result {
    let selected = frames::numbered(run, frame)?;
    let progress = evaluate::progress(run);
    let change =
        run.machine_mut()
            .change(target.as_deref(), &value, selected.frame.point, progress)?;
    // A value that cannot be had is refused now, and does not become the timeline's failure.
    if let Some(target) = &target {
        let query = evaluate::compile(run, target, Purpose::Value, Some(selected.frame.point))?;
        evaluate::evaluate(run, &query, selected.id, PATIENCE)?.value()?;
    }
    evaluate::evaluate(run, &change.query, selected.id, PATIENCE)?.value()?;
    let values = evaluate::values_for(run, &change.query, selected.id)?;
    let effects = timelines::fork_effects(run)?;
    let at = run.snapshot().clone();
    let depth = run.position().depth;
    let course = run.machine_mut().fork(
        &at,
        &change,
        &values,
        (selected.frame.point, selected.depth),
    )?;
    let parent = state.timelines.current();
    timelines::add(
        state,
        Fork {
            parent,
            at: (&at).into(),
            frame,
            target,
            value,
        },
        effects,
    );
    timelines::drop_foreign_watches(run, state, course, reply);
    timelines::switch(run, state, course)?;
    run.go_to(at.transitions + 1)?;
    while (run.position().depth > depth || !run.machine().can_change(run.state()))
        && !run.has_ended()
    {
        run.forward(None, 1)?;
    }
    reply.notes.extend(change.remark);
    Ok(())
}

pub fn whatif<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    target: Option<String>,
    value: String,
    reply: &mut Reply,
) -> Result {
    let selected = state.focus.frame(run)?;
    state.timelines.leave_at(run.now());
    let original = state.timelines.number();
    let frame = find_moment(run, &selected, target.as_deref(), reply)?;
    let chosen = run.now();
    if let Some(target) = target.as_deref().filter(|_| frame == 0) {
        to_before_operands(run, target)?;
    }
    let has_gone_back = run.now() != chosen;
    fork(run, state, frame, (target, value), reply)?;
    if has_gone_back {
        run.arrive_at(run.machine().step_events())?;
    }
    reply.moved = true;
    reply.note(format!(
        "this is timeline {}, which keeps its output to itself; `diff` compares it, and `timeline {original}` goes back",
        state.timelines.number()
    ));
    Ok(())
}
