//! A thread for each core, each with the program open, to carry out trials. Results are taken in the order of their jobs, so
//! what a search finds does not depend on the number of cores.

use super::{Overseer, Recipe};
use crate::debugger::commands::Debugger;
use crate::debugger::interface::{Observer, Result, file_error, refused};
use crate::debugger::trials::{Trial, Verdict};
use crate::debugger::world::Scratch;
use crate::engine::{Bytes, Halt, Progress};
use crate::source::Diagnostic;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The workers share the budget, and there are no more of them than can have this much.
const LEAST_SHARE: u64 = 8 << 20;
const BEAT: Duration = Duration::from_millis(50);
const STACK_BYTES: usize = 8 << 20;

type Job = (u64, Box<dyn FnOnce(&mut Worker<'_>) + Send>);

#[derive(Default)]
struct Shared {
    /// Jobs of an earlier round than this are no longer wanted.
    round: AtomicU64,
    has_effects: AtomicBool,
    wants_effects: AtomicBool,
    /// Programs are opened one at a time, since that may run tools in one cache.
    opening: Mutex<()>,
}

/// Watches a trial for as long as its job is wanted.
struct Sentry<'s> {
    shared: &'s Shared,
    round: u64,
}

impl Sentry<'_> {
    fn is_wanted(&self) -> bool {
        self.shared.round.load(SeqCst) == self.round
    }
}

impl Observer for Sentry<'_> {
    fn progress(&mut self, _: &Progress<'_>) -> bool {
        self.is_wanted()
    }

    fn confirm(&mut self, _: &str) -> bool {
        self.shared.wants_effects.store(true, SeqCst);
        false
    }
}

pub struct Worker<'w> {
    recipe: &'w Recipe<'w>,
    /// This worker has one part in so many of the budget and of the disk.
    parts: u64,
    sentry: Sentry<'w>,
    debugger: Option<Debugger>,
    scratch: Option<Scratch>,
}

/// Writes an input to a file of this name in a temporary folder, which is made if there is none yet.
pub fn write_input(
    scratch: &mut Option<Scratch>,
    name: &std::ffi::OsStr,
    bytes: &[u8],
) -> Result<PathBuf> {
    let cannot_write =
        |error| file_error(format!("cannot write the input of a trial run: {error}"));
    let folder = match scratch {
        Some(folder) => folder,
        None => scratch.insert(Scratch::new().map_err(cannot_write)?),
    };
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).map_err(cannot_write)?;
    Ok(path)
}

impl Worker<'_> {
    pub fn scratch(&mut self) -> &mut Option<Scratch> {
        &mut self.scratch
    }

    fn open(&mut self) -> Result<Debugger> {
        let _alone = self
            .sentry
            .shared
            .opening
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let mut options = (self.recipe.options)();
        let settings = &mut options.settings;
        settings.budget = Bytes(settings.budget.0 / self.parts);
        settings.disk = settings.disk.map(|disk| Bytes(disk.0 / self.parts));
        Debugger::start(self.recipe.program.clone(), options, &mut self.sentry)
    }

    pub fn try_out(&mut self, mut trial: Trial) -> Result<Verdict> {
        if !self.sentry.is_wanted() {
            return Err(Halt::Cancelled.into());
        }
        trial.conditions.has_effects = self.sentry.shared.has_effects.load(SeqCst);
        let debugger = match self.debugger.take() {
            Some(debugger) => debugger,
            None => self.open()?,
        };
        self.debugger
            .insert(debugger)
            .with_session(|session| session.try_out(&trial, &mut self.sentry))
    }
}

pub struct Pool<'p> {
    jobs: Sender<Job>,
    shared: &'p Shared,
    workers: usize,
    overseer: &'p mut dyn Overseer,
    last_beat: Instant,
    /// What the overseer is told.
    pub status: String,
}

impl Pool<'_> {
    /// Does some work with a pool, whose threads have ended when this returns.
    pub fn with<T>(
        recipe: &Recipe<'_>,
        overseer: &mut dyn Overseer,
        work: impl FnOnce(&mut Pool<'_>) -> Result<T>,
    ) -> Result<T> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers = cores
            .min(((recipe.options)().settings.budget.0 / LEAST_SHARE) as usize)
            .max(1);
        let shared = &Shared {
            has_effects: recipe.has_effects.into(),
            ..Shared::default()
        };
        let (jobs, queue) = channel::<Job>();
        let queue = &Mutex::new(queue);
        let serve = move || {
            let sentry = Sentry { shared, round: 0 };
            let mut worker = Worker {
                recipe,
                parts: workers as u64,
                sentry,
                debugger: None,
                scratch: None,
            };
            while let Some((round, job)) = queue.lock().ok().and_then(|queue| queue.recv().ok()) {
                worker.sentry.round = round;
                job(&mut worker);
            }
        };
        std::thread::scope(|scope| {
            let mut pool = Pool {
                jobs,
                shared,
                workers,
                overseer,
                last_beat: Instant::now(),
                status: String::new(),
            };
            for _ in 0..workers {
                let started = std::thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, serve);
                started.map_err(|error| {
                    refused(format!("cannot start a thread for trial runs: {error}"))
                })?;
            }
            work(&mut pool)
        })
    }

    pub fn has_effects(&self) -> bool {
        self.shared.has_effects.load(SeqCst)
    }

    fn wait_for<R>(&mut self, result: &Receiver<Result<R>>) -> Result<R> {
        loop {
            if self.last_beat.elapsed() >= BEAT {
                self.last_beat = Instant::now();
                if !self.overseer.progress(&self.status) {
                    return Err(Halt::Cancelled.into());
                }
            }
            match result.recv_timeout(BEAT) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(refused("a thread for trial runs has ended"));
                }
            }
        }
    }

    /// Gives the error back, unless it is only that a trial needs the real world and the user allows that.
    fn ask_for_effects(&mut self, mut error: Diagnostic) -> Result {
        error.message = error.message.replacen("this timeline", "a trial run", 1);
        if !self.shared.wants_effects.load(SeqCst) || self.has_effects() {
            return Err(error);
        }
        let need = error
            .message
            .split(", and no run before")
            .next()
            .unwrap_or_default()
            .to_owned();
        let question = format!(
            "cekr needs your permission: {need}. Let every trial run do so, and write real files?"
        );
        if !self.overseer.confirm(&question) {
            return Err(refused(need).help("--allow-effects lets every trial run start processes, use the network, call C and write real files"));
        }
        self.shared.has_effects.store(true, SeqCst);
        Ok(())
    }

    /// Has `work` done for one job after another, and shows `take` each result with the status, until it has had enough.
    pub fn in_order<J: Clone + Send + 'static, R: Send + 'static, T>(
        &mut self,
        jobs: impl IntoIterator<Item = J>,
        work: impl Fn(&mut Worker<'_>, J) -> Result<R> + Send + Sync + 'static,
        mut take: impl FnMut(J, R, &mut String) -> ControlFlow<T>,
    ) -> Result<Option<T>> {
        let (work, mut jobs) = (Arc::new(work), jobs.into_iter());
        let mut under_way: VecDeque<(J, Receiver<Result<R>>)> = VecDeque::new();
        let mut to_repeat = VecDeque::new();
        let outcome = loop {
            // Trials with real effects would get in each other's way.
            let width = if self.has_effects() {
                1
            } else {
                2 * self.workers
            };
            while under_way.len() < width
                && let Some(job) = to_repeat.pop_front().or_else(|| jobs.next())
            {
                let ((sender, result), work, own) = (channel(), work.clone(), job.clone());
                let task =
                    Box::new(move |worker: &mut Worker<'_>| drop(sender.send(work(worker, own))));
                let _ = self.jobs.send((self.shared.round.load(SeqCst), task));
                under_way.push_back((job, result));
            }
            let Some((job, result)) = under_way.pop_front() else {
                break Ok(None);
            };
            match self.wait_for(&result) {
                Ok(result) => {
                    if let ControlFlow::Break(found) = take(job, result, &mut self.status) {
                        break Ok(Some(found));
                    }
                }
                Err(error) => {
                    self.shared.round.fetch_add(1, SeqCst);
                    // No trial may still be under way when the permission comes.
                    let others = under_way
                        .drain(..)
                        .map(|(job, result)| (result.recv(), job).1);
                    to_repeat = std::iter::once(job).chain(others).collect();
                    if let Err(error) = self.ask_for_effects(error) {
                        break Err(error);
                    }
                }
            }
        };
        self.shared.round.fetch_add(1, SeqCst);
        outcome
    }

    pub fn try_out(&mut self, trial: Trial) -> Result<Verdict> {
        let take = |_, verdict, _: &mut String| ControlFlow::Break(verdict);
        let verdict = self.in_order([trial], |worker, trial| worker.try_out(trial), take)?;
        Ok(verdict.expect("a job has a result"))
    }
}
