//! Samples for a picture of the whole run: the stack at a moment, and what became of one call. Each costs about a jump,
//! and none needs memory that grows with the run.

use crate::debugger::interface::{
    CallExtent, CallRow, CodeOrigin, Effort, Level, Result, SeenCall, StackSample, Value,
};
use crate::debugger::travel::search::back_to;
use crate::debugger::travel::{Run, stepping};
use crate::debugger::values::{PageSize, printer};
use crate::engine::Tock;
use crate::language::{Debuggable, Events, Frame, FrameId, Tracing, Watch};
use crate::source::{Origin, file_name};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The frames that are read for a sample that need not be whole.
const INNERMOST_FRAMES: usize = 200;
/// The stack is remembered at every so many frames or, if it is very deep, at about `MOST_WAYPOINTS` of them.
const LEAST_STRIDE: u64 = 128;
const MOST_WAYPOINTS: u64 = 4096;
/// About 1 MiB.
const MOST_REMEMBERED_LEVELS: usize = 20_000;
/// Below this many levels, recursion is folded at any zoom.
const MOST_UNFOLDED: usize = 40;

/// The folded stack outside some continuation cells, so that a deep stack is walked once and not for every sample.
#[derive(Default)]
pub struct Stacks {
    /// The timeline that they are of.
    timeline: u32,
    outside: FxHashMap<Tock, Vec<Level>>,
    levels: usize,
}

impl Stacks {
    pub fn of_timeline(&mut self, timeline: u32) -> &mut Stacks {
        if self.timeline != timeline || self.levels > MOST_REMEMBERED_LEVELS {
            *self = Stacks {
                timeline,
                ..Stacks::default()
            };
        }
        self
    }
}

fn name_of(machine: &impl Tracing, frame: &Frame) -> Rc<str> {
    let routine = machine.role(frame.point).routine;
    let anonymous = if frame.function == "<fun>" {
        routine
    } else {
        None
    };
    match anonymous.and_then(|routine| machine.describe_routine(routine).1) {
        Some(span) => format!("<fun:{}>", machine.sources().line(span)).into(),
        None => frame.function.as_str().into(),
    }
}

/// The name and the origin that a frame has in the chart, unless it is one of the machine's own.
fn bar_of(machine: &impl Tracing, frame: &Frame) -> Option<(Rc<str>, CodeOrigin)> {
    let id = frame.span.map(|span| span.file);
    if !frame.in_library || frame.caller.is_none() {
        return Some((name_of(machine, frame), CodeOrigin::User(id)));
    }
    match id.map(|id| (id, machine.sources().file(id))) {
        // The names of generated functions mean nothing to the user.
        Some((id, file)) if file.origin == Origin::Generated => {
            let name = file_name(&file.name);
            let stem = name.split('.').next().unwrap_or(name);
            Some((stem.into(), CodeOrigin::Generated(id)))
        }
        _ if frame.function.is_empty() => None,
        _ => Some((frame.function.as_str().into(), CodeOrigin::Library)),
    }
}

fn cell_of(id: Option<FrameId>) -> Option<Tock> {
    match id {
        Some(FrameId::Waiting(tock)) => Some(tock),
        _ => None,
    }
}

/// A call of a function that is under way goes back to that function's level, as in `calltree`.
fn push(levels: &mut Vec<Level>, call: SeenCall, unfolded_from: Tock) {
    if !call.is_users() {
        // A library or a generated module gets one bar, under which the calls within it are left out.
        let mut others = levels
            .iter()
            .rev()
            .take_while(|level| !level.innermost.is_users());
        let is_new = match call.code {
            CodeOrigin::Library => others.next().is_none(),
            code => others.all(|level| level.innermost.code != code),
        };
        if is_new {
            levels.push(Level::of(call));
        }
        return;
    }
    let is_folded = call.returns_to < unfolded_from || levels.len() >= MOST_UNFOLDED;
    let is_same = |level: &Level| level.innermost.function == call.function;
    match levels.iter().rposition(is_same).filter(|_| is_folded) {
        Some(index) => {
            levels.truncate(index + 1);
            levels[index].calls += 1;
            levels[index].innermost = call;
        }
        None => levels.push(Level::of(call)),
    }
}

/// A frame from which a walk can go on outwards.
#[derive(Clone, Copy)]
struct Waypoint {
    id: FrameId,
    depth: u64,
}

/// The named calls among `count` frames, innermost first, and where the rest start.
fn read_frames<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &L::State,
    from: Waypoint,
    count: u64,
) -> Result<(Vec<SeenCall>, Option<Waypoint>)> {
    run.report_progress()?;
    let mut calls: Vec<SeenCall> = Vec::new();
    let mut next = Some(from);
    for _ in 0..count {
        let Some(Waypoint { id, depth }) = next else {
            break;
        };
        let frame = run.inspect(|machine, cells| machine.frame(state, id, cells))?;
        // Tail calls may have replaced the library function that was called, but its caller knows the name.
        let is_in_library = |call: &&mut SeenCall| !call.is_users() && call.depth == depth + 1;
        let callee = if !frame.in_library {
            frame.callee.as_ref()
        } else {
            None
        };
        if let (Some(callee), Some(call)) = (callee, calls.last_mut().filter(is_in_library)) {
            call.function = callee.as_str().into();
        }
        if let Some((function, code)) = bar_of(run.machine(), &frame) {
            calls.push(SeenCall {
                function,
                code,
                returns_to: cell_of(frame.caller).unwrap_or_default(),
                depth,
            });
        }
        let depth = depth.saturating_sub(1);
        next = frame.caller.map(|id| Waypoint { id, depth });
    }
    Ok((calls, next))
}

/// A timeline's known end may lie beyond what has been run since it was last entered.
fn reach<L: Debuggable>(run: &mut Run<'_, L>, tock: Tock) -> Result {
    if tock <= run.engine().frontier().0 {
        return Ok(());
    }
    run.and_return(|run| run.seek(tock))
}

pub fn stack<L: Debuggable>(
    run: &mut Run<'_, L>,
    stacks: &mut Stacks,
    tock: Tock,
    effort: Effort,
    unfolded_from: Tock,
) -> Result<StackSample> {
    let tock = tock.min(run.end_tock());
    let at = if effort == Effort::Stored {
        run.engine().stored_before(tock)
    } else {
        reach(run, tock)?;
        run.state_at(tock)?
    };
    let position = run.machine().position(&at.state);
    let stride = (position.depth / MOST_WAYPOINTS).next_power_of_two();
    let stride = stride.max(LEAST_STRIDE);
    // What lies outside a fiber changes each time that it is resumed.
    let lasting_cell = |waypoint: Waypoint| {
        cell_of(Some(waypoint.id))
            .filter(|&cell| position.strand.fiber == 0 && cell < unfolded_from)
    };
    let to_next_waypoint = |waypoint: Waypoint| (waypoint.depth + stride - 1) % stride + 1;

    // Outwards, to the end or to a part that is known. Only the waypoints are kept, since the stack may be huge.
    let mut waypoints = Vec::new();
    let mut levels = Vec::new();
    let mut frames_read = 0;
    let mut next = Some(Waypoint {
        id: FrameId::Current,
        depth: position.depth,
    });
    while let Some(waypoint) = next
        && (effort == Effort::Whole || frames_read < INNERMOST_FRAMES as u64)
    {
        if let Some(known) = lasting_cell(waypoint).and_then(|cell| stacks.outside.get(&cell)) {
            levels.clone_from(known);
            next = None;
            break;
        }
        let count = match effort {
            Effort::Whole => to_next_waypoint(waypoint),
            _ => to_next_waypoint(waypoint).min(INNERMOST_FRAMES as u64),
        };
        waypoints.push((waypoint, count));
        frames_read += count;
        next = read_frames(run, &at.state, waypoint, count)?.1;
    }
    let is_whole = next.is_none();
    for (waypoint, count) in waypoints.into_iter().rev() {
        let (calls, _) = read_frames(run, &at.state, waypoint, count)?;
        for call in calls.into_iter().rev() {
            push(&mut levels, call, unfolded_from);
        }
        if let Some(cell) = lasting_cell(waypoint)
            && is_whole
        {
            stacks.levels += levels.len();
            stacks.outside.insert(cell, levels.clone());
        }
    }
    Ok(StackSample {
        tock: at.tock,
        printed: L::printed(&at.state),
        levels,
        is_whole,
    })
}

fn current_name<L: Debuggable>(run: &mut Run<'_, L>) -> Result<Rc<str>> {
    let state = run.state().clone();
    let frame = run.inspect(|machine, cells| machine.frame(&state, FrameId::Current, cells))?;
    Ok(name_of(run.machine(), &frame))
}

/// Moves to where a call that is under way at `tock` began.
fn to_start<L: Debuggable>(run: &mut Run<'_, L>, tock: Tock, call: &SeenCall) -> Result {
    // Unless it was a tail call, it began by making the cell that it returns to.
    run.seek(call.returns_to)?;
    run.forward(None, 1)?;
    if run.is_at(Events::START) && current_name(run)? == call.function {
        return Ok(());
    }
    run.seek(tock)?;
    let starts = Watch::in_callers(Events::START, call.depth, run.position().strand);
    if !run.would_stop(starts) {
        back_to(run, starts)?;
    }
    Ok(())
}

/// The top level is no call, so for it the move is to `tock` itself.
pub fn go_to_call<L: Debuggable>(run: &mut Run<'_, L>, tock: Tock, call: &SeenCall) -> Result {
    if call.depth == 0 {
        return run.seek(tock);
    }
    to_start(run, tock, call)?;
    run.arrive_at(run.machine().step_events())?;
    Ok(())
}

pub fn describe_call<L: Debuggable>(
    run: &mut Run<'_, L>,
    tock: Tock,
    call: &SeenCall,
    size: PageSize,
) -> Result<CallExtent> {
    reach(run, run.end_tock())?;
    run.and_return(|run| {
        to_start(run, tock, call)?;
        let start = run.now().tock;
        let state = run.state().clone();
        let given =
            run.inspect(|machine, cells| machine.frame_arguments(&state, FrameId::Current, cells))?;
        let (labels, words): (Vec<_>, Vec<_>) = given.into_iter().unzip();
        let arguments = words.into_iter().map(|word| printer::show(run, word, size));
        let arguments = arguments.collect::<Result<_>>()?;

        // Only what has been recorded is run, since nobody has asked for the program's effects.
        run.seek(tock)?;
        let recorded = run.engine().frontier().1 - run.now().transitions;
        let caller = call.depth.saturating_sub(1);
        let ends = Watch::in_callers(stepping::RETURNS, caller, run.position().strand);
        let has_ended = run.forward(Some(ends), recorded)? == crate::engine::Stop::Watch;
        let has_returned = has_ended && run.is_at(Events::RESUME);
        let result = match run.machine().returned(run.state()) {
            Some(word) if has_returned => Some(printer::show(run, word, size)?),
            _ => has_ended.then(|| Value::text("raised")),
        };
        let row = CallRow {
            tock: start,
            depth: 0,
            function: call.function.to_string(),
            line: None,
            arguments,
            labels,
            result,
            raised: has_ended && !has_returned,
        };
        let end = has_ended.then(|| run.now().tock);
        Ok(CallExtent { row, end })
    })
}
