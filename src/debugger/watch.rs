//! Watchpoints: when an expression is sampled, and what counts as a change.
//!
//! A variable that holds a mutable object stands for that object, wherever the run is. Any other local is followed
//! by its binding, at the steps where it is in scope.

use super::command::Opening;
use super::evaluate::{Ending, PATIENCE};
use super::reply::Body;
use super::session::{Moment, Outcome, Work, wrong};
use super::stops::Trigger;
use super::value::Value;
use crate::engine::{Snapshot, Tock, Word};
use crate::language::{Events, FrameId, Language, Point, Purpose, Query, Watch};
use std::collections::BTreeMap;

/// A sample is printed in full after each write, so a larger value would make a run crawl.
const MOST_PARTS: usize = 20_000;

#[derive(Clone)]
pub struct Watched {
    pub text: String,
    /// Where it was set, which gives its names their meaning.
    pub set_at: (Moment, usize),
    query: Query,
    /// For each variable that it needs, the object that it stands for.
    objects: Vec<Option<Word>>,
    /// Where it is sampled, in order. With none, that is after every write.
    pub points: Vec<Point>,
}

/// The last value of each watchpoint, by its number.
pub type Samples = BTreeMap<u32, Option<Value>>;

impl<L: Language> Work<'_, L> {
    pub fn add_watch(&mut self, text: String) -> Outcome<Body> {
        let (query, frame) = self.compile_here(&text, Purpose::Value)?;
        let (mut objects, mut points) = (Vec::new(), None::<Vec<Point>>);
        for variable in &query.needs {
            let word = self.value_of(variable, frame)?;
            let is_object = self
                .engine
                .inspect(&mut self.observer.pace(), |machine, cells| {
                    machine.is_mutable(word, cells)
                })?;
            objects.push(Some(word).filter(|_| is_object && !variable.unboxed));
            if objects.last() == Some(&None) {
                let mut seeing = self.engine.machine().points_seeing(variable.id);
                seeing.sort();
                points = Some(points.map_or(seeing.clone(), |so_far| {
                    so_far
                        .into_iter()
                        .filter(|point| seeing.binary_search(point).is_ok())
                        .collect()
                }));
            }
        }
        let set_at = (self.now(), self.selected()?.number);
        let watched = Watched {
            text,
            set_at,
            query,
            objects,
            points: points.unwrap_or_default(),
        };
        if watched.points.is_empty() {
            self.sample(&watched, None)?;
        }
        Ok(self.add_trigger(Trigger::Watch(watched)))
    }

    /// The value in this state, or in `other`. There is none before its names are defined.
    fn sample(
        &mut self,
        watched: &Watched,
        other: Option<Snapshot<L::State>>,
    ) -> Outcome<Option<Value>> {
        let at = other.unwrap_or_else(|| self.engine.now().clone());
        let unborn = |word: &Word| word.as_pointer().is_some_and(|tock| tock > at.tock);
        if self.engine.machine().top_level_progress(&at) < watched.query.ready_at
            || watched.objects.iter().flatten().any(unborn)
        {
            return Ok(None);
        }
        let mut values = Vec::new();
        for (variable, object) in watched.query.needs.iter().zip(&watched.objects) {
            match object {
                Some(word) => values.push(*word),
                None if watched.points.is_empty() => return Ok(None),
                None => values.push(self.value_of(variable, FrameId::Current)?),
            }
        }
        let what = format!("the watched expression `{}`", watched.text);
        match self
            .run_query(&watched.query, &values, &at.state, PATIENCE)
            .map_err(|error| self.blame(&what, error))?
        {
            Ending::Failure(failure) => Ok(Some(Value::text(format!("‹{failure}›")))),
            Ending::Value(evaluated) => {
                match self.print(
                    &evaluated.state,
                    evaluated.word,
                    MOST_PARTS,
                    Opening::default(),
                )? {
                    printed if printed.rest.is_none() => Ok(Some(printed.value)),
                    _ => wrong(format!(
                        "`{}` is too large to watch as a whole; watch a part of it, or its length",
                        watched.text
                    )),
                }
            }
        }
    }

    /// The sample that the next one is to be compared with: the last before this state, or with it if `inclusive`.
    pub fn earlier_sample(&mut self, watched: &Watched, inclusive: bool) -> Outcome<Option<Value>> {
        if watched.points.is_empty() {
            // Left empty, it is read from the state before the next write.
            return Ok(None);
        }
        self.engine.machine_mut().set_breaks(&watched.points);
        self.and_return(|work| {
            let found = (inclusive && work.is_at(Events::BREAK))
                || work.back_to(Watch::anywhere(Events::BREAK), |_| Ok(true))?;
            if found {
                work.sample(watched, None)
            } else {
                Ok(None)
            }
        })
    }

    /// Takes a sample, and says what has changed.
    pub fn change(
        &mut self,
        number: u32,
        watched: &Watched,
        samples: &mut Samples,
    ) -> Outcome<Option<String>> {
        let Some(new) = self.sample(watched, None)? else {
            return Ok(None);
        };
        let mut old = samples.remove(&number).flatten();
        if old.is_none() && watched.points.is_empty() {
            let before = self
                .engine
                .state_at(Tock(self.now().tock.0 - 1), &mut self.observer.pace())?;
            old = self.sample(watched, Some(before))?;
        }
        let brief = |value: &Value| crate::source::clipped(&value.to_string(), 200).into_owned();
        let said = old.filter(|old| *old != new).map(|old| {
            format!(
                "watchpoint {number}: {} was {}, and is {}",
                watched.text,
                brief(&old),
                brief(&new)
            )
        });
        samples.insert(number, Some(new));
        Ok(said)
    }
}
