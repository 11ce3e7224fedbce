//! The steps that a timeline takes, as keys that can be compared with those of another, even of an edited program.

use crate::debugger::interface::{PathStep, Result};
use crate::debugger::travel::{Run, traces};
use crate::engine::Tock;
use crate::language::{Breakpoints, Pass, Point, Tracing};
use crate::source::Sources;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::ops::ControlFlow;

/// What makes two steps the same.
pub enum Naming {
    /// Two steps are the same if they are at the same point of one program.
    Points,
    /// Two steps are the same if their file, line and order in the line are. For each edited file, the map has the line
    /// that each line has become.
    Lines(FxHashMap<String, Vec<u32>>),
}

#[derive(Clone, Copy)]
pub struct Step {
    pub key: u64,
    pub point: Point,
    pub tock: Tock,
}

pub type Visitor<'v> = dyn FnMut(&[Step]) -> Result<ControlFlow<()>> + 'v;

/// Shows `visit` the steps from here to the end, some at a time.
pub fn follow<L: Tracing + Breakpoints>(
    run: &mut Run<'_, L>,
    naming: &Naming,
    visit: &mut Visitor<'_>,
) -> Result {
    let mut keys: Vec<Option<u64>> = Vec::new();
    let mut steps_on_line = FxHashMap::<_, u32>::default();
    let mut steps = Vec::new();
    let mut changes = 0u32;
    traces::to_end(run, |machine| {
        traces::extend_table(&mut keys, machine, |point, role| {
            if !role.is_step {
                return None;
            }
            let span = machine.span_of(point)?;
            let Naming::Lines(edits) = naming else {
                return Some(point.0.into());
            };
            let file = &machine.sources().file(span.file).name;
            let line = machine.sources().line(span);
            let earlier = steps_on_line.entry((span.file, line)).or_default();
            *earlier += 1;
            let edited = edits
                .get(file)
                .and_then(|lines| lines.get(line as usize - 1));
            Some(FxBuildHasher.hash_one((file, edited.unwrap_or(&line), *earlier)))
        });
        steps.clear();
        for &Pass { point, tock, .. } in machine.trace() {
            match (point, keys.get(point as usize)) {
                (Pass::BEGINS_CHANGE, _) => changes += 1,
                (Pass::ENDS_CHANGE, _) => changes = changes.saturating_sub(1),
                (_, Some(&Some(key))) if changes == 0 => steps.push(Step {
                    key,
                    point: Point(point),
                    tock,
                }),
                _ => {}
            }
        }
        visit(&steps)
    })
}

pub fn describe(machine: &impl Breakpoints, point: Point, tock: Tock) -> Option<PathStep> {
    let sources: &Sources = machine.sources();
    let span = machine.span_of(point)?;
    Some(PathStep {
        tock,
        file: sources.short_name(&sources.file(span.file).name).to_owned(),
        line: sources.line(span),
        expression: sources.excerpt(span),
    })
}
