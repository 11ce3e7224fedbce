//! A pass is one run through some code: a round of a loop, or a call. This finds the passes before and after the present
//! one, and the lines that the present one leaves out.

use super::Run;
use super::search::{self, back_to, back_to_where};
use super::stepping::RETURNS;
use crate::debugger::interface::{Direction, Result, not_found};
use crate::engine::Tock;
use crate::language::{Breakpoints, Events, Point, Tracing, Watch};
use crate::source::Span;
use std::collections::BTreeSet;
use std::ops::{ControlFlow, Range};

/// A pass is followed for this many transitions each way, some milliseconds' worth.
const REACH: u64 = 1 << 20;

/// Moves to the same line in the next or the previous pass, or to that pass's first step if it does not run the line.
pub fn go_to_other<L: Breakpoints>(
    run: &mut Run<'_, L>,
    (point, depth): (Point, u64),
    direction: Direction,
) -> Result {
    let code = run.machine().repeated_code(point);
    let code = code
        .ok_or_else(|| not_found("this code is in no loop or function, so it has only one pass"))?;
    let heads = Watch::anywhere(Events::BREAK);
    run.machine_mut().set_breaks(&[code.start]);
    let is_at_head = run.would_stop(heads) && run.position().depth == depth;
    let is_found = match direction {
        Direction::Forwards => {
            let visits = run.machine().visits(heads);
            search::on_to_stop(run, heads, &visits, u64::MAX)?
        }
        Direction::Backwards => {
            let is_own = |run: &Run<'_, L>| run.position().depth == depth;
            (is_at_head || back_to_where(run, heads, Tock(0), is_own)?) && back_to(run, heads)?
        }
    };
    if !is_found {
        return Err(not_found(match direction {
            Direction::Forwards => "this is the last pass",
            Direction::Backwards => "this is the first pass",
        }));
    }
    let start = run.now().transitions;
    let mut has_point = false;
    follow(run, &code, start + REACH, |own| {
        has_point = own == point;
        has_point
    })?;
    if !has_point {
        run.go_to(start)?;
    }
    run.arrive_at(Events::USER).map(drop)
}

/// From the head of a pass, shows `is_enough` each point of the pass up to the transition `end`. Tells whether the pass
/// has ended by then.
fn follow<L: Breakpoints>(
    run: &mut Run<'_, L>,
    code: &Range<Point>,
    end: u64,
    mut is_enough: impl FnMut(Point) -> bool,
) -> Result<bool> {
    let (start, position) = (run.now().transitions, run.position());
    let own_code = Watch::in_callers(
        Events::USER | Events::START | RETURNS,
        position.depth,
        position.strand,
    );
    let mut has_ended = false;
    search::scan(run, own_code, end, |run| {
        let here = run.position();
        let is_next_pass =
            here.point == code.start && run.now().transitions > start && !run.is_at(Events::RAISE);
        has_ended = here.depth < position.depth || !code.contains(&here.point) || is_next_pass;
        Ok(if has_ended || is_enough(here.point) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    })?;
    Ok(has_ended || run.has_ended())
}

/// The lines of the pass that a frame is in which have steps, none of which the pass takes. Where the rest of the pass
/// has not run yet or is far off, only the lines before the frame's are judged.
pub fn lines_not_taken<L: Breakpoints + Tracing>(
    run: &mut Run<'_, L>,
    (point, depth): (Point, u64),
    here: Span,
) -> Result<Vec<u32>> {
    let Some(code) = run.machine().repeated_code(point) else {
        return Ok(Vec::new());
    };
    let now = run.now();
    let end = (now.transitions + REACH).min(run.engine().frontier().1 + 1);
    let mut taken = BTreeSet::from([point]);
    let has_ended = run.and_return(|run| {
        let head = Watch::in_callers(Events::BREAK, depth, run.position().strand);
        run.machine_mut().set_breaks(&[code.start]);
        let earliest = Tock(now.tock.0.saturating_sub(REACH));
        let is_near = |run: &Run<'_, L>| run.now().tock >= earliest;
        if !run.would_stop(head) && !back_to_where(run, head, earliest, is_near)? {
            return Ok(None);
        }
        follow(run, &code, end, |own| {
            taken.insert(own);
            false
        })
        .map(Some)
    })?;
    let Some(has_ended) = has_ended else {
        return Ok(Vec::new());
    };
    let machine = run.machine();
    let line_of = |point: Point| {
        let span = machine
            .span_of(point)
            .filter(|span| span.file == here.file)?;
        Some(machine.sources().line(span))
    };
    let steps = (code.start.0..code.end.0)
        .map(Point)
        .filter(|&step| machine.role(step).is_step);
    let mut lines: BTreeSet<u32> = steps
        .filter(|&step| has_ended || step < point)
        .filter_map(line_of)
        .collect();
    for line in taken.into_iter().filter_map(line_of) {
        lines.remove(&line);
    }
    Ok(lines.into_iter().collect())
}
