//! `whatif`: a new timeline, which starts with one change.

use super::SessionState;
use super::timelines::{self, Fork};
use crate::debugger::interface::{Reply, Result, refused};
use crate::debugger::travel::Run;
use crate::debugger::travel::search::back_to;
use crate::debugger::values::evaluate::{self, PATIENCE};
use crate::debugger::values::frames::{self, UserFrame};
use crate::debugger::world::Effects;
use crate::language::{
    Debuggable, Events, FrameId, Outcome, Point, Purpose, TimelineId, VariableId, Watch,
};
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

/// The variables that some text names at a point, if it makes sense there.
fn names_at<L: Debuggable>(
    run: &mut Run<'_, L>,
    text: &str,
    point: Point,
) -> Option<Vec<VariableId>> {
    let query = evaluate::compile(run, text, Purpose::Value, Some(point)).ok()?;
    Some(query.needs.iter().map(|variable| variable.id).collect())
}

/// Goes back to before the expression under way in a frame first used `target`, so that all of it sees the change.
/// Tells whether there was such an expression.
fn to_before_use<L: Debuggable>(
    run: &mut Run<'_, L>,
    frame: &UserFrame,
    target: &str,
    value: &str,
) -> Result<bool> {
    let point = frame.frame.point;
    let progress = evaluate::progress(run);
    let change = run
        .machine_mut()
        .change(Some(target), value, point, progress)?;
    let query = evaluate::compile(run, target, Purpose::Value, Some(point))?;
    let is_under_way = frame.id != FrameId::Current;
    let mut starts = run
        .machine()
        .starts_before_use(point, is_under_way, &query, &change);
    let names = names_at(run, target, point);
    starts.retain(|&start| names_at(run, target, start) == names);
    let Some(&start) = starts
        .first()
        .filter(|&&start| start != point || is_under_way)
    else {
        return Ok(false);
    };
    if names_at(run, value, start) != names_at(run, value, point) {
        let message = format!(
            "this expression has used `{target}` already, and `{value}` has no value before it"
        );
        return Err(refused(message).help("write the value out"));
    }
    run.machine_mut().set_breaks(&[start]);
    let strand = run.position().strand;
    let before = run.now();
    let is_found = back_to(run, Watch::in_callers(Events::BREAK, frame.depth, strand))?;
    // A fiber's past may lie outside the frames that the search sees.
    if !is_found {
        run.go_to(before.transitions)?;
    }
    Ok(is_found)
}

/// Moves to the nearest moment at which a change can be made, and gives the number that the frame has there.
fn find_moment<L: Debuggable>(
    run: &mut Run<'_, L>,
    frame: &UserFrame,
    target: Option<&str>,
    reply: &mut Reply,
) -> Result<usize> {
    if let Some(target) = target
        && has_failed(run)
    {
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
    effects: Effects,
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
    let at = run.snapshot().clone();
    let depth = run.position().depth;
    let timeline_id = run.machine_mut().fork(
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
            logged: L::logged(&at.state),
            frame,
            target,
            value,
        },
        effects,
    );
    timelines::switch(run, state, timeline_id);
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
    let selected = state.selection.frame(run)?;
    timelines::hold_place(run.now(), state);
    let original = state.timelines.number();
    let mut frame = find_moment(run, &selected, target.as_deref(), reply)?;
    let steps = run.steps();
    let mut has_gone_back = false;
    if let Some(target) = &target {
        let changed = frames::numbered(run, frame)?;
        has_gone_back = to_before_use(run, &changed, target, &value)?;
        if has_gone_back && run.steps() < steps {
            reply.note(format!(
                "this expression had used `{target}` already, so the change is made before it"
            ));
        }
    }
    if has_gone_back {
        frame = 0;
    }
    let effects = timelines::fork_effects(run)?;
    fork(run, state, frame, (target, value), effects, reply)?;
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

/// Drops the timeline that a failed or cancelled `whatif` has opened, and goes back to the one that it left.
pub fn abandon<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    origin: TimelineId,
    reply: &mut Reply,
) {
    let opened = state.timelines.current();
    timelines::come_back(run, state, origin);
    state.timelines.delete(opened);
    state.timelines.next_number -= 1;
    *reply = Reply::default();
}
