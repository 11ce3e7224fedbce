//! Jumping to a cause: where a value was made, written or printed, and where a condition became true.

use super::evaluate::Evaluated;
use super::reply::Body;
use super::session::{Outcome, Work, wrong, wrong_with};
use crate::engine::{Tock, Word};
use crate::language::{Events, FrameId, Language, Purpose, Query, VariableId, Watch};
use crate::source::to_text;

impl<L: Language> Work<'_, L> {
    pub fn origin(&mut self, text: &str) -> Outcome<Body> {
        let (query, frame) = self.compile_here(text, Purpose::Value)?;
        let evaluated = self.evaluate(&query, frame, u64::MAX)?;
        match (
            evaluated.word.as_pointer().is_some_and(Tock::is_in_branch),
            query.unboxed,
        ) {
            (true, Some(variable)) => self.back_to_assignment(variable, true),
            (true, None) => wrong(format!(
                "`{text}` makes a new value, which has no origin in the run"
            )),
            (false, _) => self.origin_of(evaluated.word),
        }
    }

    pub fn origin_of(&mut self, word: Word) -> Outcome<Body> {
        let Some(tock) = word.as_pointer() else {
            let help =
                "only values that the run allocates have one; try `last`, `watch` or `bisect`";
            return wrong_with(
                format!("{} is a constant, so it has no origin", self.show(word)?),
                help,
            );
        };
        self.seek(tock)?;
        self.forward(None, 1)?;
        self.arrive_at(Events::USER)?;
        self.reply.moved = true;
        Ok(Body::Nothing)
    }

    /// Moves back to where a ref that lives in a slot was made, or else last assigned.
    fn back_to_assignment(&mut self, variable: VariableId, made: bool) -> Outcome<Body> {
        let (points, depth) = (
            self.engine.machine().points_assigning(variable),
            self.selected()?.depth,
        );
        self.engine.machine_mut().set_breaks(
            &points[..if made {
                points.len().min(1)
            } else {
                points.len()
            }],
        );
        self.back_to_write(Watch::shallow(Events::BREAK, depth), |_| true)?;
        if !made && points.first() == Some(&self.position().point) {
            self.note("it has not been written since it was made here");
        }
        Ok(Body::Nothing)
    }

    /// Tells whether there was a write. One that has just been made counts, unless it is what was last shown.
    fn back_to_write(&mut self, watch: Watch, test: impl Fn(&Self) -> bool) -> Outcome<bool> {
        let is_here = watch.stops(self.position().events, self.position().depth) && test(self);
        let found = (is_here && self.notes.shown_write != Some(self.now().tock))
            || self.back_to(watch, |work| Ok(test(work)))?;
        self.notes.shown_write = Some(self.now().tock);
        self.reply.moved = found;
        Ok(found)
    }

    pub fn last_write(&mut self, text: &str) -> Outcome<Body> {
        let (query, frame) = self.compile_here(text, Purpose::Place)?;
        if let Some(variable) = query.unboxed {
            return self.back_to_assignment(variable, false);
        }
        let Evaluated { word, .. } = self.evaluate(&query, frame, u64::MAX)?;
        let place = self
            .engine
            .inspect(&mut self.observer.pace(), |machine, cells| {
                machine.place(word, cells)
            })?;
        let in_run =
            |(object, _): &(Word, _)| !object.as_pointer().is_some_and(|tock| tock.is_in_branch());
        let Some((object, index)) = place.filter(in_run) else {
            return wrong_with(
                format!("`{text}` is not a ref, a mutable field or an array element"),
                "`origin` finds where a value was made",
            );
        };
        let is_write = |work: &Self| {
            let written = work.engine.machine().written(&work.engine.now().state);
            written.is_some_and(|(target, at)| {
                target == object && index.is_none_or(|index| index == at)
            })
        };
        // Nothing can have written to the object before it was made.
        self.earliest = object.as_pointer().unwrap_or_default();
        match self.back_to_write(
            Watch {
                object: Some(object),
                ..Watch::anywhere(Events::WRITTEN)
            },
            is_write,
        )? {
            true => Ok(Body::Nothing),
            false => wrong_with(
                format!("`{text}` has no earlier write"),
                "`origin` goes to where it was made",
            ),
        }
    }

    pub fn printed(&mut self, text: &[u8]) -> Outcome<Body> {
        let mut fuel = 1 << 16;
        let mut found = self.with_output(|output| output.find(text))?;
        // What has not been printed yet may still be.
        while found.is_none() {
            self.seek(self.engine.end_tock())?;
            if self.has_ended() {
                return wrong(format!("the program never prints `{}`", to_text(text)));
            }
            self.forward(None, fuel)?;
            (fuel, found) = (fuel * 2, self.with_output(|output| output.find(text))?);
        }
        self.go_to_printed(found.unwrap_or_default())
    }

    /// Moves to just after the print that brought the output to `count` bytes.
    pub fn go_to_printed(&mut self, count: u64) -> Outcome<Body> {
        self.engine.rewind(|known| L::printed(&known.state) < count);
        while L::printed(&self.engine.now().state) < count
            && self.on_to(Watch::anywhere(Events::EFFECT))?
        {}
        self.reply.moved = true;
        Ok(Body::Nothing)
    }

    fn holds_at_step(&mut self, step: u64, text: &str, query: &Query) -> Outcome<bool> {
        self.go_to_step(step)?;
        let defined =
            self.progress() >= query.ready_at && self.values_for(query, FrameId::Current).is_ok();
        Ok(defined && self.holds(text, query)?)
    }

    pub fn bisect(&mut self, text: &str) -> Outcome<Body> {
        self.seek(self.engine.end_tock())?;
        let query = self.compile(text, Purpose::Value, None)?;
        // Every step before `low` fails the test, and `high` passes it.
        let (mut low, mut high) = (0, self.steps());
        while !self.holds_at_step(high, text, &query)? {
            if self.has_ended() {
                return wrong(format!("`{text}` is not true at the end of the run"));
            }
            (low, high) = (high + 1, high * 2 + 1024);
        }
        high = high.min(self.steps());
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if self.holds_at_step(middle, text, &query)? {
                (low, middle)
            } else {
                (middle + 1, high)
            };
        }
        self.reply.moved = true;
        self.go_to_step(high).map(|()| Body::Nothing)
    }
}
