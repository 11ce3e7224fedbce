//! Moments as a recording has them. Tocks hold only within one version of cekr. From version 2 on, a moment is anchored
//! to a place in the source and the number of passes over it, which no change in what counts as a step can move.

use crate::debugger::interface::{Result, file_error};
use crate::debugger::travel::{Run, search, traces};
use crate::language::{
    Breakpoints, Events, Language, Point, TRACE_LENGTH, TraceDetail, Tracing, Watch,
};
use crate::source::Span;
use serde::{Deserialize, Serialize};
use std::ops::{ControlFlow, Range};

/// A step, by its place.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Anchor {
    file: String,
    /// For messages only.
    line: u32,
    /// The bytes of its code.
    code: Range<u32>,
    /// Some code has several steps, as a functor's body has for each copy. This is its index among them, and their number.
    among: (usize, usize),
    /// The times that the run had taken this step before.
    passes: u64,
    /// The steps anywhere that did. That is far quicker to go to, and holds while the program has the same steps.
    steps: u64,
    /// The CRC-32 of the places of all those.
    check: u32,
}

/// Each step that the program's own source has.
fn all_steps<L: Tracing + Breakpoints>(machine: &L) -> impl Iterator<Item = (Point, Span)> {
    let points = (0..machine.point_count()).map(Point);
    points
        .filter(|&point| machine.role(point).is_step)
        .filter_map(|point| Some((point, machine.span_of(point)?)))
}

fn check_of<L: Tracing + Breakpoints>(machine: &L) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for (_, span) in all_steps(machine) {
        hasher.update(&span.start.to_le_bytes());
        hasher.update(&span.end.to_le_bytes());
    }
    hasher.finalize()
}

fn steps_at<L: Tracing + Breakpoints>(machine: &L, file: &str, code: &Range<u32>) -> Vec<Point> {
    let is_there = |(_, span): &(Point, Span)| {
        (span.start..span.end) == *code && machine.sources().file(span.file).name == file
    };
    all_steps(machine)
        .filter(is_there)
        .map(|(point, _)| point)
        .collect()
}

/// The times that the run has passed each point before a transition. `stops` must be in order. One replay counts them all.
fn count_passes<L: Tracing + Breakpoints>(
    run: &mut Run<'_, L>,
    stops: &[(u64, Point)],
) -> Result<Vec<u64>> {
    let points: Vec<Point> = stops.iter().map(|&(_, point)| point).collect();
    run.machine_mut().set_breaks(&points);
    let visits = run.machine().visits(Watch::anywhere(Events::BREAK));
    let mut passes = vec![0; run.machine().point_count() as usize];
    let mut counts = Vec::new();
    let mut next = visits.next(0).start;
    for &(end, point) in stops {
        while next < end {
            run.go_to(next)?;
            traces::forward(run, TRACE_LENGTH.min(end - next), TraceDetail::Path)?;
            for pass in run.machine().trace() {
                if let Some(count) = passes.get_mut(pass.point as usize) {
                    *count += 1;
                }
            }
            next = visits.next(run.now().transitions).start;
        }
        counts.push(passes[point.0 as usize]);
    }
    Ok(counts)
}

impl Anchor {
    /// The anchor of the step that the run is at, unless the step is in a typed phrase. Its passes have yet to be counted.
    fn here<L: Tracing + Breakpoints>(run: &Run<'_, L>, check: u32) -> Option<Anchor> {
        let point = run.position().point;
        if !(L::CAN_TRACE && run.is_at(Events::STEP) && run.machine().role(point).is_step) {
            return None;
        }
        let span = run.machine().span_of(point)?;
        let file = run.machine().sources().file(span.file).name.clone();
        let code = span.start..span.end;
        let points = steps_at(run.machine(), &file, &code);
        Some(Anchor {
            file,
            line: run.machine().sources().line(span),
            code,
            among: (points.partition_point(|&each| each < point), points.len()),
            passes: 0,
            steps: run.steps(),
            check,
        })
    }

    fn go<L: Tracing + Breakpoints>(&self, run: &mut Run<'_, L>) -> Result {
        if self.check == check_of(run.machine()) {
            return run.go_to_step(self.steps);
        }
        let mut points = steps_at(run.machine(), &self.file, &self.code);
        let (index, count) = self.among;
        points = Vec::from_iter(points.get(index).copied().filter(|_| points.len() == count));
        run.machine_mut().set_breaks(&points);
        run.go_to(0)?;
        let mut passes = 0;
        search::scan(run, Watch::anywhere(Events::BREAK), u64::MAX, |_| {
            passes += 1;
            Ok(if passes > self.passes {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
        if passes > self.passes {
            return Ok(());
        }
        let Anchor { file, line, .. } = self;
        Err(file_error(format!(
            "it has a moment at pass {} over {file}:{line}, which this replay does not make",
            self.passes.saturating_add(1)
        )))
    }
}

/// A moment in terms that outlast a change in how programs are lowered.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum When {
    #[default]
    Start,
    /// At the source-level step that has this many before it.
    Step(u64),
    /// This many transitions after the last of `steps` steps, but no later than the next.
    Between { steps: u64, offset: u64 },
    /// This many transitions after a step, but no later than the next.
    At { anchor: Anchor, offset: u64 },
    /// Where the program, or the last phrase so far, ends.
    End,
    /// After this many transitions. That holds only within one version of cekr, so no file has it.
    Transition(u64),
    /// At this tock, which no file has either.
    Tock(u64),
}

impl When {
    pub fn transitions(&self) -> Option<u64> {
        match *self {
            When::Transition(transitions) => Some(transitions),
            _ => None,
        }
    }

    /// Replaces each count of transitions or tocks by terms that a file may hold. It moves the run.
    pub fn anchor_all<L: Tracing + Breakpoints>(
        run: &mut Run<'_, L>,
        mut moments: Vec<&mut When>,
    ) -> Result {
        // In this order the jumps add up to one pass over the run.
        moments.sort_by_key(|when| match **when {
            When::Transition(transitions) => transitions,
            _ => u64::MAX,
        });
        let check = check_of(run.machine());
        let mut anchors = Vec::new();
        for when in moments {
            if let When::Transition(_) | When::Tock(_) = when {
                when.go(run)?;
                *when = When::here(run, check)?;
            }
            if let When::At { anchor, .. } = when {
                anchors.push(((run.now().transitions, run.position().point), anchor));
            }
        }
        anchors.sort_by_key(|(stop, _)| *stop);
        let stops: Vec<_> = anchors.iter().map(|(stop, _)| *stop).collect();
        for ((_, anchor), passes) in anchors.into_iter().zip(count_passes(run, &stops)?) {
            anchor.passes = passes;
        }
        Ok(())
    }

    /// The present moment. If that has an anchor, the run is left at the anchor's step.
    fn here<L: Tracing + Breakpoints>(run: &mut Run<'_, L>, check: u32) -> Result<When> {
        let transitions = run.now().transitions;
        let steps = run.steps();
        if transitions == 0 {
            return Ok(When::Start);
        }
        if run.has_ended() {
            return Ok(When::End);
        }
        let is_step = run.is_at(Events::STEP);
        if !is_step {
            go_to_last_of(run, steps)?;
        }
        let offset = transitions - run.now().transitions;
        let anchor = if is_step || steps > 0 {
            Anchor::here(run, check)
        } else {
            None
        };
        Ok(match anchor {
            Some(anchor) => When::At { anchor, offset },
            None if is_step => When::Step(steps),
            None => When::Between { steps, offset },
        })
    }

    pub fn go<L: Tracing + Breakpoints>(&self, run: &mut Run<'_, L>) -> Result {
        match *self {
            When::At { ref anchor, offset } => {
                anchor.go(run)?;
                run.forward(Some(Watch::anywhere(Events::STEP)), offset)
                    .map(drop)
            }
            When::Start => run.go_to(0),
            When::Transition(transitions) => run.go_to(transitions),
            When::Tock(tock) => run.seek(crate::engine::Tock(tock)),
            When::Step(step) => run.go_to_step(step),
            When::End => run.go_to(u64::MAX),
            When::Between { steps, offset } => {
                go_to_last_of(run, steps)?;
                run.forward(Some(Watch::anywhere(Events::STEP)), offset)
                    .map(drop)
            }
        }
    }
}

fn go_to_last_of<L: Language>(run: &mut Run<'_, L>, steps: u64) -> Result {
    match steps.checked_sub(1) {
        Some(last) => run.go_to_step(last),
        None => run.go_to(0),
    }
}
