//! The frames as rows, a page at a time.

use super::PageSize;
use super::frames::{UserFrame, walk};
use super::printer::{self, unless_given_up};
use crate::debugger::interface::{Body, Command, FrameRow, Reply, Result};
use crate::debugger::travel::Run;
use crate::language::{Language, Point};
use crate::source::{Sources, Span};
use rustc_hash::FxHashMap;

/// More frames than this come a page at a time, however many were asked for. A row takes about 1 KiB.
const MOST_FRAMES: usize = 5_000;
/// An argument is shown as far as this many parts. `frame` and `locals` show more.
const ARGUMENT_PARTS: usize = 12;

/// Which frames of a backtrace.
pub struct FramePage {
    pub skip: usize,
    pub most: Option<usize>,
    pub selected: usize,
    /// Whether to show each call's arguments. They may have been evicted, and then cost a replay.
    pub with_arguments: bool,
}

pub fn row(frame: UserFrame, tail_calls: Vec<String>, sources: &Sources) -> FrameRow {
    let file = |span: Span| sources.short_name(&sources.file(span.file).name).to_owned();
    let place = |&span: &Span| format!("{}:{}", file(span), sources.line(span));
    FrameRow {
        number: frame.number,
        function: frame.frame.function,
        line: frame.frame.span.map(|span| sources.line(span)),
        file: frame.frame.span.map(file).unwrap_or_default(),
        through: frame.through,
        handlers: frame.handlers.iter().map(place).collect(),
        arguments: Vec::new(),
        labels: Vec::new(),
        tail_calls,
        span: frame.frame.span,
    }
}

pub fn page<L: Language>(
    run: &mut Run<'_, L>,
    page: FramePage,
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    let FramePage {
        skip,
        most,
        selected,
        with_arguments,
    } = page;
    let end = skip.saturating_add(most.unwrap_or(size.rows).min(MOST_FRAMES));
    let mut frames = Vec::new();
    let walked = walk(run, end, |frame| {
        if frame.number >= skip {
            frames.push(frame);
        }
    });
    let is_given_up = unless_given_up(run, walked)?.is_none();
    let has_more = frames.pop_if(|frame| frame.number == end).is_some() || is_given_up;
    reply.offer(has_more.then_some(Command::Frames(end, most, with_arguments)));

    let state = run.state().clone();
    let brief = PageSize {
        row_parts: ARGUMENT_PARTS,
        ..size
    };
    let mut chains = FxHashMap::<(Point, Point), Vec<String>>::default();
    let mut rows = Vec::new();
    for frame in frames {
        let mut arguments = Vec::new();
        // The rest of a call after a bind has an argument, but it is not the call's.
        if with_arguments && frame.frame.continues.is_none() {
            arguments =
                run.inspect(|machine, cells| machine.frame_arguments(&state, frame.call, cells))?;
        }
        let caller = frame.frame.point;
        let tail_calls = frame.callee.map_or(Vec::new(), |callee| {
            chains
                .entry((caller, callee))
                .or_insert_with(|| run.machine().tail_calls(caller, callee))
                .clone()
        });
        let row = rows.push_mut(row(frame, tail_calls, run.machine().sources()));
        for (label, word) in arguments {
            row.labels.push(label);
            row.arguments.push(printer::show(run, word, brief)?);
        }
    }
    Ok(Body::Frames {
        frames: rows,
        selected,
        depth: run.position().depth,
    })
}
