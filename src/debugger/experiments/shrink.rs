//! `cekr shrink`: the search for the smallest input on which a program still fails in the same way.

use super::cuts::{self, Grain};
use super::pool::{Pool, Worker, write_input};
use super::{Overseer, Recipe};
use crate::debugger::commands::Debugger;
use crate::debugger::interface::{Result, is_interrupt, refused};
use crate::debugger::trials::{Failure, Trial};
use crate::debugger::world::{Conditions, Scratch, Substitute};
use crate::source::{ErrorKind, ReadError, counted, grouped};
use rustc_hash::FxHashSet;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::Arc;

/// Each trial that is under way has a copy of the input, outside the budget.
const LARGEST_INPUT: u64 = 64 << 20;
/// A trial is dropped after this many times the transitions of the original, but never before so many.
const OVERLONG_FACTOR: u64 = 4;
const LEAST_LIMIT: u64 = 2_000_000;
/// Items are looked for inside at most this many brackets.
const DEEPEST: usize = 12;
/// Below this size, chunks give way to single lines, tokens and bytes.
const LEAST_CHUNK: usize = 8;
/// Galloping gives up when this many trials have not removed the input's size divided by the other number.
const GALLOP_TRIALS: u64 = 64;
const GALLOP_SHARE: usize = 128;
const MOST_TOKENS_IN_CUT: usize = 8;

/// The input that is to be shrunk.
#[derive(Clone)]
pub struct Subject {
    pub path: PathBuf,
    /// The program opens the file itself, and does not have it as its standard input.
    pub is_opened: bool,
}

impl Subject {
    fn read(&self) -> Result<Vec<u8>> {
        let cannot_read = |error| ReadError::new(&self.path, error);
        let found = self.path.metadata().map_err(cannot_read)?;
        if !found.is_file() || found.len() > LARGEST_INPUT {
            let name = self.path.display();
            return Err(refused(format!(
                "cannot shrink {name}: it must be an ordinary file of at most 64 MiB"
            )));
        }
        Ok(std::fs::read(&self.path).map_err(cannot_read)?)
    }

    /// A trial in which the program has other contents for the input.
    fn trial(
        &self,
        input: &[u8],
        limit: Option<u64>,
        scratch: &mut Option<Scratch>,
    ) -> Result<Trial> {
        let replacement = write_input(scratch, self.path.file_name().unwrap_or_default(), input)?;
        let mut conditions = Conditions::default();
        if self.is_opened {
            let original = self
                .path
                .canonicalize()
                .map_err(|error| ReadError::new(&self.path, error))?;
            conditions.substitute = Some(Substitute::new(original, replacement));
        } else {
            conditions.input = Some(replacement);
        }
        Ok(Trial {
            conditions,
            limit,
            scouting: None,
        })
    }
}

pub struct Shrinking {
    pub input: Vec<u8>,
    pub original_bytes: usize,
    pub trials: u64,
    pub failure: String,
    /// An interrupt or the timeout has cut the search short.
    pub is_partial: bool,
}

struct Shrinker<'s, 'p> {
    pool: &'s mut Pool<'p>,
    subject: Subject,
    limit: u64,
    failure: Failure,
    input: Vec<u8>,
    trials: u64,
    /// The checksums of the inputs that have not failed in the same way.
    tried: FxHashSet<[u8; 16]>,
}

fn checksum(input: &[u8]) -> [u8; 16] {
    let hash = blake2b_simd::Params::new().hash_length(16).hash(input);
    hash.as_bytes().try_into().unwrap_or_default()
}

impl Shrinker<'_, '_> {
    /// Takes the first of some smaller inputs that fails in the same way, and gives its index.
    fn take_first(
        &mut self,
        count: usize,
        candidate: impl Fn(&[u8], usize) -> Vec<u8>,
    ) -> Result<Option<usize>> {
        let (subject, limit) = (self.subject.clone(), self.limit);
        let work = move |worker: &mut Worker<'_>, (_, input, _): (usize, Arc<Vec<u8>>, _)| {
            let trial = subject.trial(&input, Some(limit), worker.scratch())?;
            match worker.try_out(trial) {
                // A mangled input may ask for any amount of memory.
                Err(error) if error.kind() == ErrorKind::Budget => Ok(None),
                verdict => Ok(verdict?.failure),
            }
        };
        let candidates = (0..count).map(|index| {
            let input = candidate(&self.input, index);
            let sum = checksum(&input);
            (index, Arc::new(input), sum)
        });
        let mut rejected = Vec::new();
        let untried = candidates.filter(|(_, _, sum)| !self.tried.contains(sum));
        let taken = self
            .pool
            .in_order(untried, work, |(index, input, sum), failure, status| {
                self.trials += 1;
                *status = format!(
                    "{} after {}",
                    counted(self.input.len() as u64, "byte"),
                    counted(self.trials, "trial")
                );
                match failure.filter(|it| it.signature == self.failure.signature) {
                    Some(failure) => ControlFlow::Break((index, input, failure)),
                    None => {
                        rejected.push(sum);
                        ControlFlow::Continue(())
                    }
                }
            })?;
        self.tried.extend(rejected);
        Ok(taken.map(|(index, input, failure)| {
            (self.input, self.failure) = (Arc::unwrap_or_clone(input), failure);
            index
        }))
    }

    /// Makes each cut that keeps the failure. The cuts must be ordered from the end of the input to its start.
    fn sweep(&mut self, cuts: Vec<Range<usize>>) -> Result {
        let mut rest = &cuts[..];
        while let Some(index) = self.take_first(rest.len(), |input, index| {
            [&input[..rest[index].start], &input[rest[index].end..]].concat()
        })? {
            let taken = &rest[index];
            rest = &rest[rest.partition_point(|cut| cut.end > taken.start)..];
        }
        Ok(())
    }

    /// Goes through the lines from the last to the first, with cuts that double for as long as they work. Where each line
    /// may need earlier ones, that takes a few trials for each line that has to stay. It gives up where it makes
    /// little headway, as it does in nested text.
    fn gallop(&mut self) -> Result {
        let lines = cuts::chunks(&self.input, Grain::Lines, 1);
        let (mut rest, mut most) = (&lines[..], lines.len() / 2);
        let (mut last_size, mut last_trials) = (self.input.len(), self.trials);
        while !rest.is_empty() && self.trials < last_trials + GALLOP_TRIALS {
            let first = most.clamp(1, rest.len());
            let taken = self.take_first(first.ilog2() as usize + 1, |input, halvings| {
                [
                    &input[..rest[(first >> halvings) - 1].start],
                    &input[rest[0].end..],
                ]
                .concat()
            })?;
            (rest, most) = match taken {
                Some(0) => (&rest[first..], 2 * first),
                Some(halvings) => (&rest[first >> halvings..], first >> (halvings + 1)),
                None => (&rest[1..], 1),
            };
            if last_size - self.input.len() > last_size / GALLOP_SHARE {
                (last_size, last_trials) = (self.input.len(), self.trials);
            }
        }
        Ok(())
    }

    /// Tries large cuts of every grain before smaller ones of any, since most formats can only be cut in a few places.
    fn cut_chunks(&mut self) -> Result {
        let mut size = self.input.len() / 2;
        while size >= LEAST_CHUNK {
            let items = (0..=DEEPEST).map(Grain::Items);
            for grain in [Grain::Lines]
                .into_iter()
                .chain(items)
                .chain([Grain::Tokens])
            {
                if size < self.input.len() {
                    self.sweep(cuts::chunks(&self.input, grain, size))?;
                }
            }
            size = size.min(self.input.len()) / 2;
        }
        Ok(())
    }

    /// Puts a group in brackets in the place of the whole input or of a group around it, or takes its brackets away.
    fn unwrap_groups(&mut self) -> Result {
        loop {
            let groups = cuts::groups(&self.input);
            let candidate = |input: &[u8], index: usize| {
                let Range { start, end } = groups[index / 3];
                let around = groups[..index / 3]
                    .iter()
                    .rfind(|it| it.start < start)
                    .unwrap_or(&groups[index / 3]);
                match index % 3 {
                    0 if end - start < input.len() => input[start..end].to_vec(),
                    1 if around.start < start => [
                        &input[..around.start],
                        &input[start..end],
                        &input[around.end..],
                    ]
                    .concat(),
                    _ => [&input[..start], &input[start + 1..end - 1], &input[end..]].concat(),
                }
            };
            if self.take_first(3 * groups.len(), candidate)?.is_none() {
                return Ok(());
            }
        }
    }

    /// Goes on until no line, token or byte can be removed.
    fn shrink(&mut self) -> Result {
        self.sweep(cuts::chunks(&self.input, Grain::Lines, usize::MAX))?;
        loop {
            let before = self.input.len();
            self.gallop()?;
            self.cut_chunks()?;
            self.sweep(cuts::chunks(&self.input, Grain::Lines, 1))?;
            self.unwrap_groups()?;
            for count in (1..=MOST_TOKENS_IN_CUT).rev() {
                self.sweep(cuts::windows(&self.input, count))?;
            }
            for (grain, size) in [
                (Grain::Words, 1),
                (Grain::Bytes, 64),
                (Grain::Bytes, 8),
                (Grain::Bytes, 1),
            ] {
                self.sweep(cuts::chunks(&self.input, grain, size))?;
            }
            if self.input.len() == before {
                return Ok(());
            }
        }
    }
}

fn search_in(pool: &mut Pool<'_>, subject: &Subject, input: Vec<u8>) -> Result<Shrinking> {
    let (name, original_bytes) = (subject.path.display(), input.len());
    pool.status = format!("the first run, on {} bytes", grouped(original_bytes as u64));
    let scratch = &mut None;
    let first = pool.try_out(subject.trial(&input, None, scratch)?)?;
    if subject.is_opened && !first.has_used_substitute {
        return Err(refused(format!("the program never opens {name}"))
            .help("its own arguments go after `--`, and --input names its standard input"));
    }
    let failure = first.failure.ok_or_else(|| {
        refused(format!("the program does not fail on {name}, so there is nothing to keep"))
            .help("a failure is an uncaught exception, a failing test, a deadlock, or an exit status other than 0")
    })?;
    let mut shrinker = Shrinker {
        pool,
        subject: subject.clone(),
        limit: first
            .transitions
            .saturating_mul(OVERLONG_FACTOR)
            .max(LEAST_LIMIT),
        failure,
        input,
        trials: 1,
        tried: FxHashSet::default(),
    };
    let is_partial = match shrinker.shrink() {
        Err(error) if is_interrupt(&error) => true,
        shrunk => shrunk.map(|()| false)?,
    };
    let Shrinker {
        input,
        trials,
        failure,
        ..
    } = shrinker;
    Ok(Shrinking {
        input,
        original_bytes,
        trials,
        failure: failure.text,
        is_partial,
    })
}

/// `debugger` must have been opened by the recipe. With `keeps_run`, it is left at the end of a run on the smallest input.
pub fn shrink(
    debugger: &mut Debugger,
    recipe: &Recipe<'_>,
    subject: &Subject,
    keeps_run: bool,
    overseer: &mut dyn Overseer,
) -> Result<Shrinking> {
    if debugger.is_recording() {
        return Err(refused(
            "a recording has one input only, so `shrink` needs the program's source",
        ));
    }
    let input = subject.read()?;
    let (result, has_effects) = Pool::with(recipe, overseer, |pool| {
        Ok((search_in(pool, subject, input)?, pool.has_effects()))
    })?;
    if keeps_run {
        let scratch = &mut None;
        let mut trial = subject.trial(&result.input, None, scratch)?;
        trial.conditions.has_effects = has_effects;
        debugger.with_session(|session| session.try_out(&trial, &mut ()))?;
    }
    Ok(result)
}
