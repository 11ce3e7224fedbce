//! The steps that a timeline takes, as keys that can be compared with those of another, even of an edited program.

use crate::debugger::interface::{PathStep, Result};
use crate::debugger::travel::{Run, traces};
use crate::engine::Tock;
use crate::language::{Breakpoints, Pass, Point, Tracing};
use crate::source::{Origin, Sources};
use rustc_hash::{FxBuildHasher, FxHashMap};
use similar::{Algorithm, DiffTag, capture_diff_slices};
use std::hash::BuildHasher;
use std::ops::ControlFlow;

/// For each file that an edit has changed, the line that each line has become. One that is gone has `u32::MAX`.
#[derive(Clone, Default)]
pub struct Edits(FxHashMap<String, Vec<u32>>);

impl Edits {
    pub fn between(old: &Sources, new: &Sources) -> Edits {
        let own = |sources: &'_ Sources| -> Vec<_> {
            sources
                .files()
                .filter(|(_, file)| file.origin == Origin::Program)
                .map(|(id, _)| id)
                .collect()
        };
        let new_files = own(new);
        let mapping = |id| {
            let before = old.file(id);
            let after = new_files
                .iter()
                .map(|&id| new.file(id))
                .find(|file| file.name == before.name && file.bytes != before.bytes)?;
            let [old_lines, new_lines] = [before, after].map(|file| {
                (1..=file.line_count())
                    .map(|line| file.bytes[file.line_range(line)].trim_ascii())
                    .collect::<Vec<_>>()
            });
            let mut lines = vec![u32::MAX; old_lines.len()];
            for operation in capture_diff_slices(Algorithm::Myers, &old_lines, &new_lines) {
                if matches!(operation.tag(), DiffTag::Equal | DiffTag::Replace) {
                    for (from, to) in operation.old_range().zip(operation.new_range()) {
                        lines[from] = to as u32 + 1;
                    }
                }
            }
            Some((before.name.clone(), lines))
        };
        Edits(own(old).into_iter().filter_map(mapping).collect())
    }

    /// `None` if the line is gone.
    pub fn line_now(&self, file: &str, line: u32) -> Option<u32> {
        let edited = self
            .0
            .get(file)
            .and_then(|lines| lines.get(line as usize - 1));
        Some(*edited.unwrap_or(&line)).filter(|&line| line != u32::MAX)
    }
}

/// What makes two steps the same.
pub enum Naming {
    /// Two steps are the same if they are at the same point of one program.
    Points,
    /// Two steps are the same if their file, line and order in the line are. A line counts as the one that it has become.
    Lines(Edits),
}

#[derive(Clone, Copy)]
pub struct Step {
    pub key: u64,
    pub point: Point,
    pub tock: Tock,
}

pub type Visitor<'v> = dyn FnMut(&[Step]) -> Result<ControlFlow<()>> + 'v;

/// Shows `visit` the steps from here to the transition `end` or the run's own, some at a time.
pub fn follow<L: Tracing + Breakpoints>(
    run: &mut Run<'_, L>,
    end: u64,
    naming: &Naming,
    visit: &mut Visitor<'_>,
) -> Result {
    let mut keys: Vec<Option<u64>> = Vec::new();
    let mut steps_on_line = FxHashMap::<_, u32>::default();
    let mut steps = Vec::new();
    let mut changes = 0u32;
    traces::to_end(run, end, |machine| {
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
            Some(FxBuildHasher.hash_one((file, edits.line_now(file, line), *earlier)))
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
