//! The commands that move, and what they say on arriving.

use super::SessionState;
use crate::debugger::interface::{Body, Destination, Direction, Location, Reply, Result, Stride};
use crate::debugger::stops::{Departure, Hit, Sweep, Trigger};
use crate::debugger::travel::{Marks, Run, stepping};
use crate::debugger::values::{PageSize, printer};
use crate::engine::Tock;
use crate::language::{Debuggable, Events, Language, Variables};
use crate::source::counted;

pub fn make<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    stride: Stride,
    direction: Direction,
    count: u64,
    reply: &mut Reply,
) -> Result<Body> {
    let mut body = Body::Nothing;
    if count == 0 {
        return Ok(body);
    }
    let before = run.now();
    let depth = state.selection.depth(run);
    let call_depth = state
        .selection
        .known_frame()
        .map_or(depth, |frame| frame.call_depth);
    match (stride, direction) {
        (Stride::Transition, _) => stepping::by_transitions(run, direction, count)?,
        (Stride::Step, _) => stepping::by_steps(run, direction, count)?,
        (Stride::Over, _) => stepping::over_calls(run, depth, direction, count)?,
        (Stride::Out, Direction::Forwards) => {
            body = finish(run, call_depth, state.page_size, reply)?
        }
        (Stride::Out, Direction::Backwards) => stepping::to_start_of_call(run, call_depth)?,
        (Stride::Run, _) => body = to_stop(run, state, direction, count, reply)?,
    }
    if run.now() == before {
        reply.note(match direction {
            Direction::Forwards => "the run is at its end",
            Direction::Backwards => "the run is at its start",
        });
    }
    Ok(body)
}

/// Goes to the stop with this number, from 1, or else to an end.
fn to_stop<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    direction: Direction,
    count: u64,
    reply: &mut Reply,
) -> Result<Body> {
    let earlier_notes = reply.notes.len();
    let mut body = Body::Nothing;
    for passed in 0..count {
        reply.notes.truncate(earlier_notes);
        body = match direction {
            Direction::Forwards => run_on(run, state, reply)?,
            Direction::Backwards => {
                let hit = Sweep::new(&state.breakpoints, state.page_size).backwards(run, reply)?;
                arrive(hit, run, state, reply)
            }
        };
        let has_stopped = matches!(body, Body::Stopped { .. });
        if !has_stopped && count > 1 && !reply.interrupted {
            reply.note(format!(
                "it passed {}, and there is no other",
                counted(passed, "stop")
            ));
        }
        if !has_stopped || reply.error.is_some() {
            break;
        }
    }
    Ok(body)
}

fn arrive<L: Debuggable>(
    hit: Option<Hit>,
    run: &Run<'_, L>,
    state: &mut SessionState,
    reply: &mut Reply,
) -> Body {
    if let Some(hit) = &hit {
        state.breakpoints.use_up(&hit.numbers());
    }
    state.hits.report(hit, run, reply)
}

/// Runs to a place, unless a breakpoint comes first.
pub fn until<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    location: &Location,
    reply: &mut Reply,
) -> Result<Body> {
    let trigger = Trigger::at(run, &state.selection, location, None)?;
    let own = state.breakpoints.add(trigger).number;
    let earlier_notes = reply.notes.len();
    let arrival = run_on(run, state, reply);
    state.breakpoints.delete(Some(own))?;
    state.breakpoints.set_next_number(own);
    match arrival? {
        Body::Stopped { breakpoint } if breakpoint == own => reply.notes.truncate(earlier_notes),
        stopped @ Body::Stopped { .. } => return Ok(stopped),
        _ => reply.note(format!("the run does not come to {location} again")),
    }
    Ok(Body::Nothing)
}

pub fn run_on<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    reply: &mut Reply,
) -> Result<Body> {
    // A stop at tock 0 would be passed by, so the first run from there stays for it.
    let is_first = run.end_tock() == Tock(0)
        && state.hits.tocks().is_empty()
        && state.toplevel.phrases().is_empty();
    let departure = if is_first {
        Departure::Tested
    } else {
        Departure::Passed
    };
    run_from(run, state, departure, None, reply)
}

/// Runs to the next stop, or else to the tock `end`, or else to the program's end.
pub fn run_from<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    departure: Departure,
    end: Option<Tock>,
    reply: &mut Reply,
) -> Result<Body> {
    let hit = Sweep::new(&state.breakpoints, state.page_size).forwards(run, departure, end)?;
    Ok(arrive(hit, run, state, reply))
}

fn finish<L: Variables>(
    run: &mut Run<'_, L>,
    depth: u64,
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    let mut body = Body::Nothing;
    if stepping::to_end_of_call(run, depth)? {
        match run.machine().returned(run.state()) {
            Some(word) if run.is_at(Events::RESUME) => {
                body = Body::Returned {
                    returned: printer::show(run, word, size)?,
                }
            }
            _ => reply.note("the call ended with an exception"),
        }
        run.arrive_at(Events::USER)?;
    }
    Ok(body)
}

pub fn goto<L: Language>(
    run: &mut Run<'_, L>,
    marks: &Marks,
    destination: &Destination,
    reply: &mut Reply,
) -> Result {
    /// A share is taken to six decimals, and the rest is exact.
    const STEPS_IN_PERCENT: u128 = 1_000_000;
    let end = run.end_tock();
    let tock = match destination {
        Destination::Tock(tock) => *tock,
        Destination::Mark(name) => marks.find(name)?.tock,
        Destination::Percent(share) => {
            if end == Tock(0) && !run.has_ended() {
                reply.note(
                    "nothing has run yet, so the furthest tock is 0; `run` records the program",
                );
            }
            let steps = (share * STEPS_IN_PERCENT as f64).round() as u128;
            Tock((u128::from(end.0) * steps / (100 * STEPS_IN_PERCENT)) as u64)
        }
    };
    run.seek(tock)
}
