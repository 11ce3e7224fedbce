//! The limit on the time that one command may take.

use crate::debugger::interface::{Input, Observer};
use crate::engine::{Progress, Tock};
use std::time::{Duration, Instant};

pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .filter(|limit| !limit.is_zero())
        .ok_or("expected a number of seconds above 0")
}

/// Passes everything on to another observer, and cancels the command once its time is up.
pub struct Timed<'o> {
    inner: &'o mut dyn Observer,
    limit: Duration,
    /// The time that the user takes to answer a question moves this on.
    start: Instant,
    pub has_expired: bool,
}

impl<'o> Timed<'o> {
    pub fn new(inner: &'o mut dyn Observer, limit: Duration) -> Self {
        Timed {
            inner,
            limit,
            start: Instant::now(),
            has_expired: false,
        }
    }

    fn while_user_answers<T>(&mut self, ask: impl FnOnce(&mut dyn Observer) -> T) -> T {
        let asked = Instant::now();
        let answer = ask(self.inner);
        self.start += asked.elapsed();
        answer
    }
}

impl Observer for Timed<'_> {
    fn progress(&mut self, progress: &Progress<'_>) -> bool {
        self.has_expired = self.start.elapsed() >= self.limit;
        self.inner.progress(progress) && !self.has_expired
    }

    fn input(&mut self) -> Input {
        self.while_user_answers(|inner| inner.input())
    }

    fn confirm(&mut self, question: &str) -> bool {
        self.while_user_answers(|inner| inner.confirm(question))
    }

    fn found(&mut self, tock: Tock, text: &str) {
        self.inner.found(tock, text);
    }

    fn log(&mut self, tock: Tock, line: &str) {
        self.inner.log(tock, line);
    }

    fn takes_placeholders(&self) -> bool {
        self.inner.takes_placeholders()
    }
}
