//! Waiting for any of several channels, a signal or a time. However long that takes, it is one entry in the log.
//!
//! The request's text has a *wish* for each channel, set apart by spaces: `r`, `w` or `e`, for reading, writing or urgent
//! data, and then the channel's number. Its number is the longest wait in microseconds, or -1 for no limit. The answer has
//! the microseconds that have passed, the mask of the signals that have come, and the index of each wish that is ready.

use super::channel::Channel;
use super::perform::Attempt;
use super::ready::PATIENCE;
use super::signals;
use super::system::System;
use crate::language::{Answer, Call, Request};
use filedescriptor::{POLLERR, POLLHUP, POLLIN, POLLOUT, pollfd};
use nix::libc::POLLPRI;
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

/// A program that waits for the keyboard and for other channels gives those this long before the user is asked.
const QUIET_BEFORE_TYPING: Duration = Duration::from_millis(200);

#[derive(Clone, Copy)]
struct Wish {
    channel: i64,
    events: i16,
}

impl Wish {
    fn is_met_by(self, happened: i16) -> bool {
        let troubles = match self.events {
            POLLIN => POLLERR | POLLHUP,
            POLLOUT => POLLERR,
            _ => 0,
        };
        happened & (self.events | troubles) != 0
    }
}

fn wishes(text: &[u8]) -> Vec<Wish> {
    let wish = |word: &[u8]| {
        let (letter, digits) = word.split_first()?;
        let events = match letter {
            b'r' => POLLIN,
            b'w' => POLLOUT,
            _ => POLLPRI,
        };
        Some(Wish {
            channel: str::from_utf8(digits).ok()?.parse().ok()?,
            events,
        })
    };
    text.split(|&byte| byte == b' ').filter_map(wish).collect()
}

/// The channels that a request of any kind is about.
pub fn channels_of(request: Request<'_>) -> Vec<i64> {
    match request.call {
        Call::Poll => wishes(request.text)
            .iter()
            .map(|wish| wish.channel)
            .collect(),
        _ => vec![request.channel],
    }
}

/// The microseconds that an answer says have passed.
pub fn time_taken(answer: &[u8]) -> i64 {
    let first = answer.split(|&byte| byte == b' ').next();
    first
        .and_then(|digits| str::from_utf8(digits).ok()?.parse().ok())
        .unwrap_or(0)
}

impl System {
    pub(super) fn poll(&mut self, request: Request<'_>) -> Attempt {
        let wishes = wishes(request.text);
        if wishes.iter().any(|wish| wish.channel == 0) {
            self.reclaim_input()?;
        }
        let since = *self.polls_since.get_or_insert_with(Instant::now);
        let limit = u64::try_from(request.number).map_or(Duration::MAX, Duration::from_micros);
        let mut come =
            signals::take() | (u64::from(self.processes.take_ending()?) << signals::CHILD);
        // Nothing wakes this when a child ends, so it looks often while there is one.
        let usual = if self.processes.is_empty() {
            self.patience
        } else {
            PATIENCE
        };
        self.quiet_since.get_or_insert(since);
        let needs_typing = !limit.is_zero() && self.poll_needs_typing(request);
        let patience = if come == 0 && !needs_typing {
            usual.min(limit.saturating_sub(since.elapsed()))
        } else {
            Duration::ZERO
        };
        let ready = self.ready_among(&wishes, patience);
        come |= signals::take();
        let elapsed = since.elapsed();
        if ready.is_empty() && come == 0 && (elapsed < limit || needs_typing) {
            return Ok(None);
        }
        self.polls_since = None;
        self.quiet_since.take_if(|_| !ready.is_empty());
        let mut answer = format!("{} {come}", elapsed.as_micros());
        answer.extend(ready.iter().map(|index| format!(" {index}")));
        Ok(Some(Answer::Text(answer.into())))
    }

    /// The indices of the wishes that are met, after waiting for one if need be.
    fn ready_among(&self, wishes: &[Wish], patience: Duration) -> Vec<usize> {
        let (mut ready, mut entries, mut indices) = (Vec::new(), Vec::new(), Vec::new());
        for (index, &Wish { channel, events }) in wishes.iter().enumerate() {
            let open = self.channels.get(&channel);
            if let Some(file) = open.and_then(Channel::as_file) {
                entries.push(pollfd {
                    fd: file.as_raw_fd(),
                    events,
                    revents: 0,
                });
                indices.push(index);
                continue;
            }
            let is_ready = match open {
                Some(typed) => events == POLLIN && typed.is_fed(),
                None if self.stream(channel).is_some() => events == POLLOUT,
                // Another thread has closed it, which the next request about it will say.
                None => true,
            };
            ready.extend(is_ready.then_some(index));
        }
        let patience = if ready.is_empty() {
            patience
        } else {
            Duration::ZERO
        };
        // The system counts whole milliseconds, and a wait of none would spin.
        let rounded = Duration::from_millis(patience.as_micros().div_ceil(1000) as u64);
        if entries.is_empty() {
            std::thread::sleep(patience);
        } else if filedescriptor::poll(&mut entries, Some(rounded)).is_ok() {
            let met = indices
                .into_iter()
                .zip(entries)
                .filter(|(index, entry)| wishes[*index].is_met_by(entry.revents));
            ready.extend(met.map(|(index, _)| index));
        }
        ready.sort_unstable();
        ready
    }

    /// Whether a poll that has no answer yet should ask the user for a line. Nothing else happens while the user thinks,
    /// so a server is never stopped for that.
    pub(super) fn poll_needs_typing(&self, request: Request<'_>) -> bool {
        let is_typed = |wish: &Wish| {
            self.channels
                .get(&wish.channel)
                .is_some_and(Channel::is_typed)
        };
        let (typed, others): (Vec<_>, Vec<_>) =
            wishes(request.text).into_iter().partition(is_typed);
        let is_quiet = self
            .quiet_since
            .is_some_and(|since| since.elapsed() > QUIET_BEFORE_TYPING);
        // Only a socket that has no peer can be one that listens.
        let is_serving = |wish: &Wish| {
            self.file(wish.channel)
                .is_ok_and(|file| rustix::net::getpeername(file) == Err(rustix::io::Errno::NOTCONN))
        };
        !typed.is_empty() && (others.is_empty() || (is_quiet && !others.iter().any(is_serving)))
    }
}
