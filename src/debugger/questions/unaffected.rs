//! How far a run gets before an edit can matter to it. Up to there it need not be traced to be compared.

use super::edits::Edits;
use crate::debugger::interface::Result;
use crate::debugger::travel::{Run, search};
use crate::engine::Stop;
use crate::language::{Debuggable, Events, Point, Routine, Watch};
use crate::source::{File, Span};
use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

/// A file's points with their code, by the function that they are in. The top level is `None`.
type Functions = HashMap<Option<Routine>, Vec<(Point, Span)>>;

/// The points of which the run must pass one before the change of some bytes matters. `None` if that cannot be told.
fn gates<L: Debuggable>(
    machine: &L,
    file: &File,
    functions: &Functions,
    changed: &Range<usize>,
) -> Option<Vec<Point>> {
    let extents = functions
        .keys()
        .flatten()
        .filter_map(|&routine| Some((routine, machine.describe_routine(routine).1?.range())));
    let around =
        extents.filter(|(_, extent)| extent.start < changed.start && changed.end <= extent.end);
    let host = around
        .min_by_key(|(_, extent)| extent.len())
        .map(|(routine, _)| routine);
    let points = functions.get(&host)?;
    let line = file.line_of(changed.start as u32);
    let lines = points.iter().map(|(_, span)| file.line_of(span.start));
    // A line with no code of its own, such as a type or a constant, can change what the code around it does.
    let first = match lines.filter(|&each| each <= line).max() {
        Some(last) if last == line || host.is_none() => last,
        None if host.is_none() => return None,
        _ => 0,
    };
    Some(
        points
            .iter()
            .filter(|(_, span)| file.line_of(span.start) >= first)
            .map(|&(point, _)| point)
            .collect(),
    )
}

fn all_gates<L: Debuggable>(machine: &L, edits: &Edits) -> Option<Vec<Point>> {
    let mut all = Vec::new();
    for (id, file) in machine
        .sources()
        .files()
        .filter(|(_, file)| !edits.changed_in(&file.name).is_empty())
    {
        let mut functions = Functions::new();
        for point in (0..machine.point_count()).map(Point) {
            let role = machine.role(point);
            if (role.routine.is_some() || role.is_top_level)
                && let Some(span) = machine.span_of(point).filter(|span| span.file == id)
            {
                functions
                    .entry(role.routine)
                    .or_default()
                    .push((point, span));
            }
        }
        for changed in edits.changed_in(&file.name) {
            all.extend(gates(machine, file, &functions, changed)?);
        }
    }
    all.sort();
    all.dedup();
    Some(all)
}

/// The steps that the run has begun when it reaches edited code, or reads more than `logged` bytes of its log. It must have
/// been taken to its end, and is left anywhere.
pub fn steps<L: Debuggable>(run: &mut Run<'_, L>, edits: &Edits, logged: u64) -> Result<u64> {
    let Some(gates) = all_gates(run.machine(), edits) else {
        return Ok(0);
    };
    let end = run.engine().frontier().1;
    run.engine_mut()
        .rewind(|known| L::logged(&known.state) <= logged && known.transitions <= end);
    let effects = Some(Watch::anywhere(Events::EFFECT));
    while run.forward(effects, end - run.now().transitions)? == Stop::Watch
        && L::logged(run.state()) <= logged
    {}
    let mut steps = run.steps();
    let end = run.now().transitions;
    if !gates.is_empty() {
        run.machine_mut().set_breaks(&gates);
        run.go_to(0)?;
        search::scan(run, Watch::anywhere(Events::BREAK), end, |run| {
            steps = run.steps();
            Ok(ControlFlow::Break(()))
        })?;
        // Machine code leaves at each of them, watched or not.
        run.machine_mut().set_breaks(&[]);
    }
    Ok(steps)
}
