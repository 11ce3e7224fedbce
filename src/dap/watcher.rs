//! The adapter's side of a command under way: it keeps answering the client, reports progress, and breaks off when it
//! is told to.

use super::wire::{Incoming, Outbox, Refusal};
use crate::debugger::{Observer, text};
use crate::engine::Progress;
use dapts::{
    CancelArguments, ProgressEndEvent, ProgressStartEvent, ProgressUpdateEvent, Request, Thread,
    ThreadsResponse, event,
};
use std::collections::VecDeque;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

/// Work that is shorter than this shows no progress.
const QUIET: Duration = Duration::from_millis(400);
/// How often progress and the program's output are passed on.
const BEAT: Duration = Duration::from_millis(100);

pub struct Link {
    pub inbox: Receiver<Incoming>,
    pub outbox: Outbox,
    /// Requests that came during some work, oldest first.
    pub waiting: VecDeque<Request>,
    /// As they last were.
    pub threads: Vec<Thread>,
    pub shows_progress: bool,
    pub has_ended: bool,
}

/// One request, or one move, from its start to its end.
#[derive(Clone)]
pub struct Work {
    request: i64,
    title: &'static str,
    /// The program is running, as the client sees it.
    is_move: bool,
    next_beat: Instant,
    started: Instant,
    shows_progress: bool,
    /// The user has asked for it to end.
    pub is_cancelled: bool,
    /// The work breaks off for any request that waits, and is taken up again afterwards.
    pub gives_way: bool,
}

impl Work {
    pub fn for_request(request: &Request) -> Work {
        let title = if request.command == "launch" {
            "Opening"
        } else {
            "Replaying"
        };
        Work {
            request: request.seq,
            title,
            is_move: false,
            gives_way: false,
            next_beat: Instant::now() + BEAT,
            started: Instant::now(),
            shows_progress: false,
            is_cancelled: false,
        }
    }

    /// The move that this request has started.
    pub fn as_move(&self) -> Work {
        Work {
            title: "Running",
            is_move: true,
            gives_way: true,
            shows_progress: false,
            is_cancelled: false,
            ..*self
        }
    }

    /// The look around that follows a move. What the client asks meanwhile waits for it.
    pub fn after_move(&self) -> Work {
        Work {
            is_move: false,
            gives_way: false,
            started: Instant::now(),
            ..self.as_move()
        }
    }

    fn progress_id(&self) -> String {
        self.request.to_string()
    }

    pub fn end(&self, outbox: &Outbox) {
        if self.shows_progress {
            outbox.event::<event::ProgressEnd>(ProgressEndEvent {
                progress_id: self.progress_id(),
                message: None,
            });
        }
    }
}

pub struct Watcher<'a> {
    pub link: &'a mut Link,
    pub work: &'a mut Work,
}

impl Watcher<'_> {
    fn cancel(&mut self, request: &Request) {
        let nothing = CancelArguments {
            request_id: None,
            progress_id: None,
        };
        let arguments = serde_json::from_value(request.arguments.clone()).unwrap_or(nothing);
        let meant = arguments.request_id.map(|id| id as i64);
        self.work.is_cancelled |= meant == Some(self.work.request)
            || arguments.progress_id == Some(self.work.progress_id());
        let link = &mut *self.link;
        if let Some(index) = link
            .waiting
            .iter()
            .position(|waiting| Some(waiting.seq) == meant)
            && let Some(waiting) = link.waiting.remove(index)
        {
            link.outbox.refuse(&waiting, Refusal::Cancelled);
        }
        link.outbox.respond(request, Ok(()));
    }

    fn receive(&mut self, request: Request) {
        let link = &mut *self.link;
        match request.command.as_str() {
            "cancel" => self.cancel(&request),
            "threads" => link.outbox.respond(
                &request,
                Ok(ThreadsResponse {
                    threads: link.threads.clone(),
                }),
            ),
            "pause" => {
                self.work.is_cancelled = true;
                link.outbox.respond(&request, Ok(()));
            }
            "disconnect" | "terminate" | "restart" => {
                self.work.is_cancelled = true;
                link.waiting.push_back(request);
            }
            command if self.work.is_move && super::needs_stop(command) => {
                link.outbox.refuse(&request, Refusal::NotStopped)
            }
            _ => link.waiting.push_back(request),
        }
    }

    /// Deals with what has come, and tells whether the work may go on.
    pub fn listen(&mut self) -> bool {
        while let Ok(incoming) = self.link.inbox.try_recv() {
            match incoming {
                Incoming::Request(request) => self.receive(request),
                Incoming::Malformed(malformed) => self.link.outbox.complain(&malformed),
                Incoming::End => self.link.has_ended = true,
            }
        }
        let gives_way = self.work.gives_way && !self.link.waiting.is_empty();
        !(self.work.is_cancelled || self.link.has_ended || gives_way)
    }

    fn report(&mut self, progress: &Progress<'_>) {
        let (work, outbox) = (&mut *self.work, &self.link.outbox);
        let message = Some(match progress.thrashing() {
            Some(thrashing) => thrashing.to_string(),
            None => format!("tock {}", text::tock(progress.tock())),
        });
        let progress_id = work.progress_id();
        if work.shows_progress {
            return outbox.event::<event::ProgressUpdate>(ProgressUpdateEvent {
                progress_id,
                message,
                percentage: None,
            });
        }
        work.shows_progress = true;
        outbox.event::<event::ProgressStart>(ProgressStartEvent {
            progress_id,
            message,
            title: work.title.to_owned(),
            cancellable: Some(true),
            request_id: u64::try_from(work.request).ok().filter(|_| !work.is_move),
            percentage: None,
        });
    }
}

impl Observer for Watcher<'_> {
    fn log(&mut self, _: crate::engine::Tock, line: &str) {
        self.link
            .outbox
            .say(dapts::OutputEventCategory::Console, line);
    }

    fn progress(&mut self, progress: &Progress<'_>) -> bool {
        let now = Instant::now();
        if now >= self.work.next_beat {
            self.work.next_beat = now + BEAT;
            self.link.outbox.flush();
            if self.link.shows_progress && now - self.work.started > QUIET {
                self.report(progress);
            }
        }
        self.listen()
    }
}
