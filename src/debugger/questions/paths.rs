//! What a timeline does, as a series of keys that can be compared with those of another, even of an edited program. The
//! series is of its steps, or of the uses that its code makes of values.

use super::edits::Edits;
use crate::debugger::interface::{PathStep, Result};
use crate::debugger::travel::{Run, traces};
use crate::engine::Tock;
use crate::language::{
    Breakpoints, Debuggable, Milestone, Pass, Point, Scrutiny, TALLY_BLOCK, TraceDetail, Usage,
    Watch,
};
use crate::source::{Sources, Span};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::ops::ControlFlow;

/// Values are looked into this many lines around an edit, since a library may have made them in another way there.
const LINES_NEAR_EDIT: u32 = 10;
/// A tally is looked at after as many transitions as this many of its blocks have entries.
const BLOCKS_AT_ONCE: u64 = 16;

/// By file, line and usage, how many points an edited line has.
pub type Outline = FxHashMap<(String, u32, Usage), u32>;

#[derive(Clone, Copy)]
pub enum Series<'s> {
    Steps,
    /// An edited line works things out in another way, so only what it passes on is compared, and only in the kinds of
    /// which both programs have as many there.
    Values {
        agreed: &'s Outline,
        with_steps: bool,
    },
}

#[derive(Clone, Copy)]
pub struct Step {
    /// Two steps share a key if they share a file, a line and a place in its order. A line counts as the one that it has become.
    pub key: u64,
    /// In a series of values, their digest.
    pub values: u64,
    pub point: Point,
    pub depth: u32,
    pub tock: Tock,
    pub transitions: u64,
}

pub type Visitor<'v> = dyn FnMut(&[Step]) -> ControlFlow<()> + 'v;

fn place_now<'e>(span: Span, edits: &'e Edits, sources: &'e Sources) -> (&'e str, Option<u32>) {
    let file = &sources.file(span.file).name;
    (
        edits.name_now(file),
        edits.line_now(file, sources.line(span)),
    )
}

/// The code that a point itself carries out, or else that of its whole step.
pub fn narrowest_span<L: Debuggable>(machine: &L, point: Point) -> Option<Span> {
    machine.own_span(point).or_else(|| machine.span_of(point))
}

/// The code of a point that uses values, and how it does.
fn usage<L: Debuggable>(machine: &L, point: Point) -> Option<(Span, Usage)> {
    let usage = machine.usage(point)?;
    Some((narrowest_span(machine, point)?, usage))
}

pub fn outline<L: Debuggable>(machine: &L, edits: &Edits) -> Outline {
    let mut outline = Outline::default();
    for (span, usage) in (0..machine.point_count()).filter_map(|point| usage(machine, Point(point)))
    {
        if matches!(usage, Usage::Call | Usage::Export)
            && edits.is_near(span, 0, machine.sources())
            && let (file, Some(line)) = place_now(span, edits, machine.sources())
        {
            *outline.entry((file.to_owned(), line, usage)).or_default() += 1;
        }
    }
    outline
}

/// For each point, its key if it is in a series, and how closely its values are looked at.
fn keys<L: Debuggable>(
    machine: &L,
    edits: &Edits,
    series: Series<'_>,
) -> (Vec<Option<u64>>, Vec<Scrutiny>) {
    let sources = machine.sources();
    let mut on_line = FxHashMap::<_, u32>::default();
    let mut key_of = |span: Span, kind: Option<Usage>| {
        let earlier = on_line
            .entry((span.file, sources.line(span), kind))
            .or_default();
        *earlier += 1;
        FxBuildHasher.hash_one((place_now(span, edits, sources), kind, *earlier))
    };
    let entry = |point: Point| {
        let (agreed, with_steps) = match series {
            Series::Steps => (None, true),
            Series::Values { agreed, with_steps } => (Some(agreed), with_steps),
        };
        let step = (with_steps && machine.role(point).is_step)
            .then(|| machine.span_of(point))
            .flatten();
        let step = step.map(|span| key_of(span, None));
        let is_compared = |&(span, usage): &(Span, Usage)| {
            let (file, line) = place_now(span, edits, sources);
            let is_agreed = |agreed: &Outline| {
                line.is_some_and(|line| agreed.contains_key(&(file.to_owned(), line, usage)))
            };
            agreed.is_some_and(|agreed| !edits.is_near(span, 0, sources) || is_agreed(agreed))
        };
        let Some((span, usage)) = usage(machine, point).filter(is_compared) else {
            return step.map(|key| (key, Scrutiny::Skipped));
        };
        let is_near = edits.is_near(span, LINES_NEAR_EDIT, sources);
        Some((
            key_of(span, Some(usage)) ^ step.unwrap_or(0),
            if is_near {
                Scrutiny::Deep
            } else {
                Scrutiny::Shallow
            },
        ))
    };
    let entries = (0..machine.point_count()).map(Point).map(entry);
    entries
        .map(|entry| {
            (
                entry.map(|it| it.0),
                entry.map_or(Scrutiny::Skipped, |it| it.1),
            )
        })
        .unzip()
}

/// Shows `visit` the series, a part at a time, from here to the transition `end` or the run's own, until it has had enough.
pub fn follow<L: Debuggable>(
    run: &mut Run<'_, L>,
    end: u64,
    (edits, series): (&Edits, Series<'_>),
    visit: &mut Visitor<'_>,
) -> Result {
    let (keys, scrutiny) = keys(run.machine(), edits, series);
    let detail = match series {
        Series::Steps => TraceDetail::Path,
        Series::Values { .. } if keys.iter().all(Option::is_none) => return Ok(()),
        Series::Values { .. } => TraceDetail::Values,
    };
    run.machine_mut().scrutinize(scrutiny);
    let (mut changes, mut steps) = (0u32, Vec::new());
    while run.now().transitions < end && !run.has_ended() {
        let first = run.now().transitions;
        traces::forward(run, end - first, detail)?;
        let digests = if detail == TraceDetail::Values {
            run.machine().digests()
        } else {
            &[]
        };
        for (index, &Pass { point, tock, depth }) in run.machine().trace().iter().enumerate() {
            match (point, keys.get(point as usize)) {
                (Pass::BEGINS_CHANGE, _) => changes += 1,
                (Pass::ENDS_CHANGE, _) => changes = changes.saturating_sub(1),
                (_, Some(&Some(key))) if changes == 0 => {
                    let values = digests.get(index).copied().unwrap_or(0);
                    let transitions = first + index as u64;
                    steps.push(Step {
                        key,
                        values,
                        point: Point(point),
                        depth,
                        tock,
                        transitions,
                    });
                }
                _ => {}
            }
        }
        if visit(&steps).is_break() {
            break;
        }
        steps.clear();
    }
    Ok(())
}

/// The milestones of the series from here on, until `is_enough` says so of them, or up to the transition `end`.
pub fn milestones<L: Debuggable>(
    run: &mut Run<'_, L>,
    end: u64,
    (edits, series): (&Edits, Series<'_>),
    is_enough: &dyn Fn(&[Milestone]) -> bool,
) -> Result<Vec<Milestone>> {
    let (keys, scrutiny) = keys(run.machine(), edits, series);
    run.machine_mut().scrutinize(scrutiny);
    run.machine_mut().set_breaks(&[]);
    if !run.machine_mut().start_tally(&keys) {
        return Ok(Vec::new());
    }
    let mut tally = || -> Result<Vec<Milestone>> {
        while run.now().transitions < end
            && !run.has_ended()
            && !is_enough(run.machine().milestones())
        {
            let count = (end - run.now().transitions).min(BLOCKS_AT_ONCE * TALLY_BLOCK);
            run.forward(Some(Watch::default()), count)?;
        }
        Ok(run.machine().milestones().to_vec())
    };
    let milestones = tally();
    run.machine_mut().start_tally(&[]);
    milestones
}

pub fn describe_span(sources: &Sources, span: Span, tock: Tock) -> PathStep {
    PathStep {
        tock,
        file: sources.short_name(&sources.file(span.file).name).to_owned(),
        line: sources.line(span),
        expression: sources.excerpt(span),
    }
}

pub fn describe(machine: &impl Breakpoints, point: Point, tock: Tock) -> Option<PathStep> {
    Some(describe_span(
        machine.sources(),
        machine.span_of(point)?,
        tock,
    ))
}
