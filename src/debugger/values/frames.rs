//! The calls that are under way, with those of libraries folded away.

use crate::debugger::interface::{Result, not_found};
use crate::debugger::travel::Run;
use crate::language::{Fiber, Frame, FrameId, Language, Point};
use crate::source::Span;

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
    /// The frame and the depth of the call itself. After a monadic bind they are further out.
    pub call: FrameId,
    pub call_depth: u64,
    /// Where the frame before is, if no library's lies between them.
    pub(super) callee: Option<Point>,
    /// The library function that it waits for.
    pub(super) through: Option<String>,
    /// The effect handlers between it and the frame before, innermost first.
    pub(super) handlers: Vec<Span>,
}

/// Visits the user's frames, innermost first, as far as the one numbered `last`.
pub(super) fn walk<L: Language>(
    run: &mut Run<'_, L>,
    last: usize,
    visit: impl FnMut(UserFrame),
) -> Result {
    let depth = run.position().depth;
    walk_chain(run, (Some(FrameId::Current), depth), u64::MAX, last, visit)
}

/// Visits the user's frames in one fiber, innermost first. Their depths count from the fiber's start.
pub(super) fn walk_from<L: Language>(
    run: &mut Run<'_, L>,
    fiber: &Fiber,
    last: usize,
    visit: impl FnMut(UserFrame),
) -> Result {
    walk_chain(
        run,
        (fiber.innermost, fiber.frames),
        fiber.frames,
        last,
        visit,
    )
}

fn walk_chain<L: Language>(
    run: &mut Run<'_, L>,
    (mut next, mut depth): (Option<FrameId>, u64),
    mut frames_left: u64,
    last: usize,
    mut visit: impl FnMut(UserFrame),
) -> Result {
    let state = run.state().clone();
    let mut number = 0;
    let mut through = None;
    let mut handlers = Vec::new();
    let mut callee = None;
    // A frame after a bind, until it is known whether the next is the same call's.
    let mut held: Option<UserFrame> = None;
    while let Some(id) = next
        && (number <= last || held.is_some())
        && frames_left > 0
    {
        frames_left -= 1;
        if (depth + 1).is_multiple_of(FRAMES_PER_REPORT) {
            run.report_progress()?;
        }
        let mut frame = run.inspect(|machine, cells| machine.frame(&state, id, cells))?;
        through = through.map(|outermost| frame.callee.take().unwrap_or(outermost));
        next = frame.caller;
        handlers.extend(frame.handler);
        if frame.in_library && (next.is_some() || number > 0 && run.position().strand.thread != 0) {
            through = Some(frame.function)
                .filter(|name| !name.is_empty())
                .or(through);
            callee = None;
        } else if let Some(rest) = held
            .as_mut()
            .filter(|rest| rest.frame.continues == frame.awaits)
        {
            rest.frame.caller = frame.caller;
            rest.frame.continues = frame.continues;
            rest.call = id;
            rest.call_depth = depth;
            through = None;
            callee = Some(frame.point);
        } else {
            held.take().into_iter().for_each(&mut visit);
            let point = frame.point;
            held = (number <= last).then(|| UserFrame {
                number,
                id,
                frame,
                depth,
                call: id,
                call_depth: depth,
                callee,
                through: through.take().filter(|_| handlers.is_empty()),
                handlers: std::mem::take(&mut handlers),
            });
            callee = Some(point);
            number += 1;
        }
        held.take_if(|held| held.frame.continues.is_none())
            .into_iter()
            .for_each(&mut visit);
        depth = depth.saturating_sub(1);
    }
    held.into_iter().for_each(visit);
    Ok(())
}

/// The frame with this number, or the outermost if there are fewer.
pub fn numbered<L: Language>(run: &mut Run<'_, L>, number: usize) -> Result<UserFrame> {
    let mut found = None;
    walk(run, number, |frame| found = Some(frame))?;
    found.ok_or_else(|| not_found("there is no frame here"))
}
