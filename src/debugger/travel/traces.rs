//! Running with each transition noted, a short stretch at a time.

use super::Run;
use crate::debugger::interface::{Result, refused};
use crate::engine::{Stop, Tock};
use crate::language::{Point, PointRole, TRACE_LENGTH, TraceDetail, Tracing, Watch};
use std::ops::ControlFlow;

pub fn check_support<L: Tracing>(command: &str) -> Result {
    if L::CAN_TRACE {
        return Ok(());
    }
    Err(refused(format!(
        "`{command}` needs a trace, which this language does not make"
    )))
}

/// Moves on by up to `count` transitions, and leaves their trace in the machine.
pub fn forward<L: Tracing>(run: &mut Run<'_, L>, count: u64, detail: TraceDetail) -> Result<Stop> {
    let first = run.now().transitions;
    run.machine_mut().start_trace(first, detail);
    let stop = run.forward(Some(Watch::default()), count.min(TRACE_LENGTH));
    let length = run.now().transitions - first;
    run.machine_mut().end_trace(length as usize);
    stop
}

/// Traces a stretch that ends after `end` transitions, and gives its start. That is a known state if one is near.
pub fn ending_at<L: Tracing>(run: &mut Run<'_, L>, end: u64) -> Result<u64> {
    run.engine_mut().rewind(|known| known.transitions < end);
    // The traces that are asked for next start at these footholds.
    while run.now().transitions + TRACE_LENGTH < end
        && run.forward(None, TRACE_LENGTH)? == Stop::Arrived
    {
        run.engine_mut().lay_foothold();
    }
    let start = run.now().transitions;
    forward(run, end - start, TraceDetail::Data)?;
    Ok(start)
}

/// Traces the stretch of a branch that ends after `end` transitions. The branch starts in `start`.
pub fn of_branch<L: Tracing>(run: &mut Run<'_, L>, start: &L::State, end: u64) -> Result<u64> {
    let first = end.saturating_sub(TRACE_LENGTH).max(Tock::BRANCH.0);
    run.branch(start.clone(), first - Tock::BRANCH.0)?;
    run.machine_mut().start_trace(first, TraceDetail::Data);
    let traced = run.watch_branch(end - first);
    run.machine_mut().end_trace((end - first) as usize);
    traced.map(|()| first)
}

/// Runs to the end, or up to the transition `end`, and calls `visit` after each stretch. The trace is whole even
/// where the run then gives an error.
pub fn to_end<L: Tracing>(
    run: &mut Run<'_, L>,
    end: u64,
    mut visit: impl FnMut(&L) -> Result<ControlFlow<()>>,
) -> Result {
    loop {
        let stop = forward(
            run,
            end.saturating_sub(run.now().transitions),
            TraceDetail::Path,
        );
        if visit(run.machine())?.is_break() || stop? == Stop::End || run.now().transitions >= end {
            return Ok(());
        }
    }
}

/// Adds to a table an entry for each point that the machine has and it lacks.
pub fn extend_table<L: Tracing, T>(
    table: &mut Vec<T>,
    machine: &L,
    mut entry: impl FnMut(Point, PointRole) -> T,
) {
    let missing = (table.len() as u32..machine.point_count()).map(Point);
    table.extend(missing.map(|point| entry(point, machine.role(point))));
}
