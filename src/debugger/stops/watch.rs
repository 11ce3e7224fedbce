//! Watchpoints: when an expression is sampled, and what counts as a change.
//!
//! A variable that holds a mutable object stands for that object, wherever the run is. Any other local is followed
//! by its binding, at the steps where it is in scope.

use super::Departure;
use crate::debugger::interface::{Result, Value, ValuePage, refused};
use crate::debugger::travel::search::back_to;
use crate::debugger::travel::{Moment, Run};
use crate::debugger::values::evaluate::{self, Ending, PATIENCE, value_of};
use crate::debugger::values::{Selection, printer};
use crate::engine::{Snapshot, Tock, Word};
use crate::language::{
    Breakpoints, Events, Expressions, FrameId, Mutation, Point, Purpose, Query, Watch,
};
use crate::source::clipped;

/// A sample is printed in full after each write, so a larger value would make a run crawl.
const MOST_PARTS: usize = 20_000;
/// The columns of each value in the report of a change.
const REPORTED_COLUMNS: usize = 200;

#[derive(Clone)]
pub struct Watched {
    text: String,
    /// The moment and the frame that give its names their meaning.
    set_at: (Moment, usize),
    query: Query,
    /// For each variable that it needs, the object that it stands for.
    objects: Vec<Option<Word>>,
    /// Where it is sampled, in order. With none, that is after every write.
    points: Vec<Point>,
}

impl Watched {
    pub fn new<L: Expressions + Mutation>(
        run: &mut Run<'_, L>,
        selection: &Selection,
        text: String,
    ) -> Result<Watched> {
        let (query, frame) = evaluate::compile_here(run, selection, &text, Purpose::Value)?;
        let mut objects = Vec::new();
        let mut points: Option<Vec<Point>> = None;
        for variable in &query.needs {
            let word = value_of(run, variable, frame)?;
            let is_object =
                run.inspect(|machine, cells| machine.is_mutable(word, cells))? && !variable.unboxed;
            objects.push(is_object.then_some(word));
            if !is_object {
                let mut seeing = run.machine().points_seeing(variable.id);
                seeing.sort();
                match &mut points {
                    Some(points) => points.retain(|point| seeing.binary_search(point).is_ok()),
                    None => points = Some(seeing),
                }
            }
        }
        let set_at = (run.now(), selection.frame(run)?.number);
        let watched = Watched {
            text,
            set_at,
            query,
            objects,
            points: points.unwrap_or_default(),
        };
        if watched.follows_writes() {
            // One that is too large is refused now, and not at the first write.
            watched.sample_now(run)?;
        }
        Ok(watched)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn set_at(&self) -> (Moment, usize) {
        self.set_at
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    pub fn holds_objects(&self) -> bool {
        self.objects.iter().any(Option::is_some)
    }

    fn follows_writes(&self) -> bool {
        self.points.is_empty()
    }

    fn sample_now<L: Expressions>(&self, run: &mut Run<'_, L>) -> Result<Option<Value>> {
        let now = run.snapshot().clone();
        self.sample(run, &now)
    }

    /// There is no value before its names are defined.
    fn sample<L: Expressions>(
        &self,
        run: &mut Run<'_, L>,
        at: &Snapshot<L::State>,
    ) -> Result<Option<Value>> {
        let is_unborn = |word: &Word| word.as_pointer().is_some_and(|tock| tock > at.tock);
        if run.machine().top_level_progress(at) < self.query.ready_at
            || self.objects.iter().flatten().any(is_unborn)
        {
            return Ok(None);
        }
        let mut values = Vec::new();
        for (variable, object) in self.query.needs.iter().zip(&self.objects) {
            match object {
                Some(word) => values.push(*word),
                None if self.follows_writes() => return Ok(None),
                None => values.push(value_of(run, variable, FrameId::Current)?),
            }
        }
        let tock = run.now().tock;
        let blame = |error| {
            evaluate::blame(
                error,
                &format!("the watched expression `{}`", self.text),
                tock,
            )
        };
        let evaluated = match evaluate::run_query(run, &self.query, &values, &at.state, PATIENCE)
            .map_err(blame)?
        {
            Ending::Failure(failure) => return Ok(Some(Value::text(format!("‹{failure}›")))),
            Ending::Value(evaluated) => evaluated,
        };
        let printed = printer::print(
            run,
            &evaluated.state,
            evaluated.word,
            MOST_PARTS,
            ValuePage::default(),
        )?;
        if printed.rest.is_some() {
            let text = &self.text;
            return Err(refused(format!(
                "`{text}` is too large to watch as a whole; watch a part of it, or its length"
            )));
        }
        Ok(Some(printed.value))
    }

    /// The sample that a search's first one is to be compared with.
    pub(super) fn earlier_sample<L: Expressions + Breakpoints>(
        &self,
        run: &mut Run<'_, L>,
        departure: Departure,
    ) -> Result<Option<Value>> {
        if self.follows_writes() {
            // Left empty, it is read from the state before the next write.
            return Ok(None);
        }
        run.machine_mut().set_breaks(&self.points);
        run.and_return(|run| {
            let is_here = departure == Departure::Passed && run.is_at(Events::BREAK);
            if is_here || back_to(run, Watch::anywhere(Events::BREAK))? {
                self.sample_now(run)
            } else {
                Ok(None)
            }
        })
    }

    /// Replaces the `last` sample, and says what has changed.
    pub(super) fn change<L: Expressions>(
        &self,
        run: &mut Run<'_, L>,
        last: &mut Option<Value>,
    ) -> Result<Option<String>> {
        let Some(new) = self.sample_now(run)? else {
            return Ok(None);
        };
        let mut old = last.take();
        if old.is_none() && self.follows_writes() {
            let before = run.state_at(Tock(run.now().tock.0 - 1))?;
            old = self.sample(run, &before)?;
        }
        let brief = |value: &Value| clipped(&value.to_string(), REPORTED_COLUMNS).into_owned();
        let change = old
            .filter(|old| *old != new)
            .map(|old| format!("{} was {}, and is {}", self.text, brief(&old), brief(&new)));
        *last = Some(new);
        Ok(change)
    }
}
