//! The calls that are under way, with those of libraries folded away.

use super::PageSize;
use super::printer::unless_given_up;
use crate::debugger::interface::{Body, FrameRow, Internal, Reply, Result, not_found};
use crate::debugger::travel::Run;
use crate::language::{Frame, FrameId, Language};
use crate::source::{Sources, Span};

/// More frames than this come a page at a time, however many were asked for.
const MOST_FRAMES: usize = 50_000;
/// A walk over resident frames makes no transition, so it looks for an interrupt this often.
const FRAMES_PER_REPORT: u64 = 4096;

/// A frame of the user's own code.
#[derive(Clone, Debug)]
pub struct UserFrame {
    /// In the backtrace.
    pub number: usize,
    pub id: FrameId,
    pub frame: Frame,
    pub depth: u64,
    /// The library function that it waits for.
    through: Option<String>,
    /// The effect handlers between it and the frame before, innermost first.
    handlers: Vec<Span>,
}

impl UserFrame {
    fn into_row(self, sources: &Sources) -> FrameRow {
        let span = self.frame.span;
        let file = span.map_or("", |span| sources.short_name(&sources.file(span.file).name));
        FrameRow {
            number: self.number,
            function: self.frame.function,
            line: span.map(|span| sources.line(span)),
            file: file.to_owned(),
            through: self.through,
            handlers: self
                .handlers
                .iter()
                .map(|&span| {
                    format!(
                        "{}:{}",
                        sources.short_name(&sources.file(span.file).name),
                        sources.line(span)
                    )
                })
                .collect(),
        }
    }
}

/// Visits the user's frames, innermost first, as far as the one numbered `last`.
fn walk<L: Language>(
    run: &mut Run<'_, L>,
    last: usize,
    mut visit: impl FnMut(UserFrame),
) -> Result {
    let state = run.state().clone();
    let mut next = Some(FrameId::Current);
    let mut number = 0;
    let mut depth = run.position().depth;
    let mut through = None;
    let mut handlers = Vec::new();
    while let Some(id) = next
        && number <= last
    {
        if (depth + 1).is_multiple_of(FRAMES_PER_REPORT) {
            run.report_progress()?;
        }
        let mut frame = run.inspect(|machine, cells| machine.frame(&state, id, cells))?;
        through = through.map(|outermost| frame.callee.take().unwrap_or(outermost));
        next = frame.caller;
        handlers.extend(frame.handler);
        if frame.in_library && (next.is_some() || number > 0 && run.position().strand.thread != 0) {
            through = Some(frame.function);
        } else {
            visit(UserFrame {
                number,
                id,
                frame,
                depth,
                through: through.take().filter(|_| handlers.is_empty()),
                handlers: std::mem::take(&mut handlers),
            });
            number += 1;
        }
        depth = depth.saturating_sub(1);
    }
    Ok(())
}

/// The frame with this number, or the outermost if there are fewer.
pub fn numbered<L: Language>(run: &mut Run<'_, L>, number: usize) -> Result<UserFrame> {
    let mut found = None;
    walk(run, number, |frame| found = Some(frame))?;
    found.ok_or_else(|| not_found("there is no frame here"))
}

/// Which frames of a backtrace.
pub struct FramePage {
    pub skip: usize,
    pub most: Option<usize>,
    pub selected: usize,
}

pub fn backtrace<L: Language>(
    run: &mut Run<'_, L>,
    page: FramePage,
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    let FramePage {
        skip,
        most,
        selected,
    } = page;
    let end = skip + most.unwrap_or(size.rows).min(MOST_FRAMES);
    let mut frames = Vec::new();
    let walked = walk(run, end, |frame| {
        if frame.number >= skip {
            frames.push(frame);
        }
    });
    let is_given_up = unless_given_up(run, walked)?.is_none();
    let has_more = frames.pop_if(|frame| frame.number == end).is_some() || is_given_up;
    reply.offer(has_more.then_some(Internal::Frames { skip: end, most }));
    let sources = run.machine().sources();
    Ok(Body::Frames {
        frames: frames
            .into_iter()
            .map(|frame| frame.into_row(sources))
            .collect(),
        selected,
        depth: run.position().depth,
    })
}
