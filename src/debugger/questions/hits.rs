//! `hits`: how often each line ran, from one count for each point in the code.

use crate::debugger::interface::{Body, HitRow, Reply, Result, is_interrupt};
use crate::debugger::stops::places;
use crate::debugger::travel::{Limits, Run, traces};
use crate::debugger::values::Selection;
use crate::language::{Point, Tracing};
use crate::source::{FileId, clipped};
use std::ops::ControlFlow;

const LONGEST_LINE: usize = 400;

/// Visits the trace of the run within some limits, and comes back. If that is cut short, what has been seen stands.
pub(super) fn survey<L: Tracing>(
    run: &mut Run<'_, L>,
    limits: Limits,
    reply: &mut Reply,
    mut visit: impl FnMut(&L),
) {
    let surveyed = run.and_return(|run| {
        run.go_to(limits.first.transitions)?;
        traces::to_end(run, limits.end - 1, |machine| {
            visit(machine);
            Ok(ControlFlow::Continue(()))
        })
    });
    match surveyed {
        Ok(()) => return,
        Err(error) if is_interrupt(&error) => reply.interrupted = true,
        Err(error) => reply.error = Some(error),
    }
    reply.note("these counts are of a part of the run");
}

/// The count of each point from the last whole `hits`, and the timeline that it was of.
#[derive(Default)]
pub struct Tally(Option<(u32, Vec<u64>)>);

impl Tally {
    /// The lines of a file, without a run.
    pub fn lines(&self, machine: &impl Tracing, file: FileId, timeline: u32) -> Body {
        match &self.0 {
            Some((counted, counts)) if *counted == timeline => lines(machine, file, counts),
            _ => Body::Nothing,
        }
    }
}

fn lines(machine: &impl Tracing, id: FileId, counts: &[u64]) -> Body {
    let file = machine.sources().file(id);
    let row = |(line, points): (u32, Vec<Point>)| HitRow {
        line,
        count: points
            .iter()
            .filter_map(|point| counts.get(point.0 as usize))
            .sum(),
        text: clipped(&file.show(file.line_range(line)), LONGEST_LINE).into_owned(),
    };
    Body::Hits {
        hits: machine.lines(id).into_iter().map(row).collect(),
    }
}

pub fn hits<L: Tracing>(
    run: &mut Run<'_, L>,
    (selection, limits): (&Selection, Limits),
    name: Option<&str>,
    (tally, timeline): (&mut Tally, u32),
    reply: &mut Reply,
) -> Result<Body> {
    traces::check_support::<L>("hits")?;
    let id = places::file(run.machine().sources(), name, selection.line_context())?;
    let mut counts: Vec<u64> = Vec::new();
    survey(run, limits, reply, |machine| {
        counts.resize(machine.point_count() as usize, 0);
        for pass in machine.trace() {
            if let Some(count) = counts.get_mut(pass.point as usize) {
                *count += 1;
            }
        }
    });
    let body = lines(run.machine(), id, &counts);
    if !reply.interrupted && reply.error.is_none() {
        tally.0 = Some((timeline, counts));
    }
    Ok(body)
}
