//! Threads, frames and sources. Each fiber, domain and thread of the program's is a thread to the client.

use super::variables::Container;
use super::wire::because;
use super::{Adapter, Answer};
use crate::debugger::{Body, Command, FrameRow};
use crate::source::to_text;
use dapts::{
    ExceptionBreakMode, ExceptionDetails, ExceptionInfoResponse, Scope, ScopePresentationHint,
    ScopesArguments, ScopesResponse, SourceArguments, SourceResponse, StackFrame,
    StackTraceArguments, StackTraceResponse, Thread, ThreadEvent, ThreadEventReason, event,
};
use std::hash::BuildHasher;

const MAIN_THREAD: &str = "the main thread";
/// A client that asks for all the frames, or for more than this, gets this many, and is told that there are more.
const MOST_FRAMES: usize = 5000;
const FRAMES_IN_EXCEPTION: usize = 20;

#[derive(Clone, Copy, PartialEq)]
struct Frame {
    /// The index of the frame's fiber in `fibers`. `None` for the fiber that is running.
    fiber: Option<usize>,
    number: usize,
}

/// The client's numbers for frames and variables count from 1 in these.
#[derive(Default)]
pub struct Handles {
    frames: Vec<Frame>,
    pub containers: Vec<Container>,
    /// The index of the thread that runs.
    running: usize,
    /// What the call that has just been stepped out of gave.
    pub returned: Option<String>,
}

pub fn main_thread() -> Vec<Thread> {
    vec![Thread {
        id: 1,
        name: MAIN_THREAD.to_owned(),
    }]
}

/// Brings the list of threads up to date, and gives the one that runs.
pub fn read_threads(adapter: &mut Adapter) -> u64 {
    let fibers = match adapter.ask(Command::Fibers).map(|reply| reply.body) {
        Ok(Body::Fibers { fibers }) if fibers.len() > 1 => fibers,
        _ => {
            adapter.link.threads = main_thread();
            return 1;
        }
    };
    let mut threads: Vec<Thread> = Vec::new();
    for fiber in &fibers {
        // A thread keeps its number from one stop to the next, since that comes from its name.
        let hash = rustc_hash::FxBuildHasher.hash_one(&fiber.name) % (1 << 20);
        let first = if fiber.name == MAIN_THREAD {
            1
        } else {
            hash + 2
        };
        let id = (first..)
            .find(|&id| threads.iter().all(|thread| thread.id != id))
            .unwrap_or(first);
        threads.push(Thread {
            id,
            name: format!("{} {}", fiber.name, fiber.state),
        });
    }
    adapter.handles.running = fibers
        .iter()
        .position(|fiber| fiber.is_running)
        .unwrap_or(0);
    adapter.link.threads = threads;
    adapter.link.threads[adapter.handles.running].id
}

/// Tells the client of the threads that have come and gone. Helix takes no thread for stopped until it has had this event.
pub fn announce_threads(adapter: &mut Adapter) {
    let now: Vec<u64> = adapter
        .link
        .threads
        .iter()
        .map(|thread| thread.id)
        .collect();
    let before = std::mem::replace(&mut adapter.announced_threads, now.clone());
    for (reason, these, those) in [
        (ThreadEventReason::Exited, &before, &now),
        (ThreadEventReason::Started, &now, &before),
    ] {
        for &thread_id in these.iter().filter(|id| !those.contains(id)) {
            adapter.link.outbox.event::<event::Thread>(ThreadEvent {
                reason: reason.clone(),
                thread_id,
            });
        }
    }
}

fn frame_of(adapter: &Adapter, id: Option<u64>) -> Answer<Frame> {
    let Some(id) = id else {
        return Ok(Frame {
            fiber: None,
            number: 0,
        });
    };
    let frame = id
        .checked_sub(1)
        .and_then(|index| adapter.handles.frames.get(index as usize));
    frame
        .copied()
        .ok_or_else(|| because(format!("there is no frame {id} at this stop")))
}

/// Has the debugger look at a frame, or else at the innermost.
pub fn select(adapter: &mut Adapter, id: Option<u64>) -> Answer<()> {
    let Frame { fiber, number } = frame_of(adapter, id)?;
    match fiber {
        Some(fiber) => adapter.ask(Command::FiberFrame(fiber, number))?,
        None => adapter.ask(Command::Frame(number))?,
    };
    Ok(())
}

/// Selects a frame for work that only the running thread allows, and gives the frame's number.
pub fn select_own(adapter: &mut Adapter, id: Option<u64>) -> Answer<usize> {
    let frame = frame_of(adapter, id)?;
    if frame.fiber.is_some() {
        return Err(because(
            "that can be done only in the thread that runs; step until this one does",
        ));
    }
    select(adapter, id).map(|()| frame.number)
}

fn stack_frame(adapter: &mut Adapter, fiber: Option<usize>, row: FrameRow) -> Answer<StackFrame> {
    adapter.handles.frames.push(Frame {
        fiber,
        number: row.number,
    });
    let debugger = adapter.debugger()?;
    let position = |offset| {
        Some(
            adapter
                .client
                .position(debugger.sources().file(row.span?.file), offset),
        )
    };
    let start = row
        .span
        .and_then(|span| position(span.start))
        .unwrap_or_default();
    let end = row.span.and_then(|span| position(span.end));
    Ok(StackFrame {
        id: adapter.handles.frames.len() as u64,
        source: row
            .span
            .map(|span| adapter.client.source(debugger, span.file)),
        name: row.function,
        line: start.line,
        column: start.column,
        end_line: end.map(|end| end.line),
        end_column: end.map(|end| end.column),
        can_restart: Some(fiber.is_none()),
        instruction_pointer_reference: None,
        module_id: None,
        presentation_hint: None,
    })
}

pub fn stack_trace(
    adapter: &mut Adapter,
    arguments: StackTraceArguments,
) -> Answer<StackTraceResponse> {
    let index = adapter
        .link
        .threads
        .iter()
        .position(|thread| thread.id == arguments.thread_id);
    let index =
        index.ok_or_else(|| because(format!("there is no thread {}", arguments.thread_id)))?;
    let fiber = Some(index).filter(|&index| index != adapter.handles.running);
    let skip = arguments.start_frame.unwrap_or(0).min(u32::MAX.into()) as usize;
    let levels = arguments.levels.filter(|&levels| levels > 0);
    let count = levels.map_or(MOST_FRAMES, |levels| {
        levels.min(MOST_FRAMES as u64) as usize
    });
    let reply = adapter.ask(match fiber {
        Some(fiber) => Command::FiberFrames(fiber, skip..skip + count),
        None => Command::Frames(skip, Some(count), false),
    })?;
    let Body::Frames { frames, depth, .. } = reply.body else {
        return Ok(StackTraceResponse::default());
    };
    let shown = (skip + frames.len()) as u64;
    // The depth counts the frames of libraries too, so it is only a bound, which the protocol allows.
    let total = if reply.more {
        (depth + 1).max(shown + 1)
    } else {
        shown
    };
    let frames = frames
        .into_iter()
        .map(|row| stack_frame(adapter, fiber, row));
    Ok(StackTraceResponse {
        stack_frames: frames.collect::<Answer<_>>()?,
        total_frames: Some(total),
    })
}

pub fn scopes(adapter: &mut Adapter, arguments: ScopesArguments) -> Answer<ScopesResponse> {
    let frame = frame_of(adapter, Some(arguments.frame_id))?;
    let is_innermost = frame == frame_of(adapter, None)?;
    let container = Container::locals(arguments.frame_id, is_innermost);
    let locals = Scope {
        name: "Locals".to_owned(),
        presentation_hint: Some(ScopePresentationHint::Locals),
        variables_reference: container.hand_out(adapter),
        expensive: false,
        source: None,
        line: None,
        column: None,
        end_line: None,
        end_column: None,
        indexed_variables: None,
        named_variables: None,
    };
    Ok(ScopesResponse {
        scopes: vec![locals],
    })
}

pub fn source(adapter: &mut Adapter, arguments: SourceArguments) -> Answer<SourceResponse> {
    let mut source = arguments.source.unwrap_or_default();
    source.source_reference = source.source_reference.or(Some(arguments.source_reference));
    let file = super::client::file_of(adapter.debugger()?, &source)
        .ok_or_else(|| because("there is no such source"))?;
    Ok(SourceResponse {
        content: to_text(&file.bytes).into_owned(),
        mime_type: Some("text/x-ocaml".to_owned()),
    })
}

pub fn exception_info(
    adapter: &mut Adapter,
    _: serde::de::IgnoredAny,
) -> Answer<ExceptionInfoResponse> {
    select(adapter, None)?;
    let backtrace = adapter.ask(Command::Backtrace(Some(FRAMES_IN_EXCEPTION)))?;
    let exception = adapter
        .ask(Command::Raised)
        .map(|reply| reply.value().unwrap_or_default());
    let (value, description, break_mode) = match (exception, &backtrace.location.failure) {
        (exception, Some(failure)) => (
            exception.unwrap_or_else(|_| "failure".into()),
            failure.clone(),
            ExceptionBreakMode::Unhandled,
        ),
        (Ok(exception), None) => (
            exception.clone(),
            format!("raised {exception}"),
            ExceptionBreakMode::Always,
        ),
        (Err(refusal), None) => return Err(refusal),
    };
    let name = value
        .split([' ', '('])
        .next()
        .unwrap_or_default()
        .to_owned();
    let lines = backtrace.body_page(usize::MAX / 4, 0).lines.into_iter();
    Ok(ExceptionInfoResponse {
        exception_id: name.clone(),
        description: Some(description),
        break_mode,
        details: Some(ExceptionDetails {
            message: Some(value),
            type_name: Some(name),
            stack_trace: Some(lines.map(|(_, line)| line + "\n").collect()),
            evaluate_name: None,
            full_type_name: None,
            inner_exception: None,
        }),
    })
}
