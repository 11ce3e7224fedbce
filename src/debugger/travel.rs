//! The ways of getting about that every move and search is made of: forwards to an event, to a count of steps or
//! transitions, and backwards to the last state that passes a test.

use super::observer::Input;
use super::session::{Outcome, Work, wrong, wrong_with};
use super::world::Wait;
use crate::engine::{Halt, Snapshot, Stop, Tock};
use crate::language::{self, Events, Language, Position, Watch};

/// Close to a target, the rest of the way is walked a step at a time, so that each is a foothold for the next
/// step back.
const LAST_STEPS: u64 = 6;

/// A backward search starts with a window this many transitions long, and makes each next one four times longer.
const FIRST_WINDOW: u64 = 64;

impl<L: Language> Work<'_, L> {
    pub fn position(&self) -> Position {
        self.engine.machine().position(&self.engine.now().state)
    }

    pub fn is_at(&self, events: Events) -> bool {
        self.position().events.meets(events)
    }

    pub fn has_ended(&self) -> bool {
        self.engine.machine().outcome(self.engine.now()) != language::Outcome::Running
    }

    pub fn steps(&self) -> u64 {
        L::steps(self.engine.now())
    }

    /// Gets the program whatever it waits for.
    fn unblock(&mut self) -> Outcome {
        let waiting = self.world.borrow_mut().waiting.take();
        match waiting {
            Some(Wait::Typing) => {
                let line = match self.observer.input() {
                    Input::Line(line) => Some(line + "\n"),
                    Input::End => None,
                    Input::Cancel => return Err(Halt::Cancelled.into()),
                };
                self.world
                    .borrow_mut()
                    .feed(line.as_ref().map(String::as_bytes));
            }
            Some(Wait::Permission) => {
                if !self
                    .observer
                    .confirm("The recording ends here. Let the program read and change things on this machine?")
                {
                    return wrong_with(
                        "the recording ends here, and the program would have new effects",
                        "`set effects on` allows them",
                    );
                }
                self.world.borrow_mut().guarded = false;
            }
            Some(Wait::Log(error)) => {
                return wrong(format!(
                    "cannot use the log of the program's input: {error}"
                ));
            }
            Some(Wait::Stream) | None => {}
        }
        Ok(())
    }

    /// Moves on by up to `transitions`, or to the first state that `watch` stops at.
    pub fn forward(&mut self, watch: Option<Watch>, transitions: u64) -> Outcome<Stop> {
        let end = self.now().transitions.saturating_add(transitions);
        watch
            .into_iter()
            .for_each(|watch| self.engine.machine_mut().set_watch(watch));
        loop {
            let fuel = end - self.now().transitions;
            let stop = self
                .engine
                .advance(fuel, watch.is_some(), &mut self.observer.pace())?;
            if stop != Stop::Blocked {
                return Ok(stop);
            }
            self.unblock()?;
        }
    }

    /// Moves on to the next state that `watch` stops at, and tells whether there was one.
    pub fn on_to(&mut self, watch: Watch) -> Outcome<bool> {
        Ok(self.forward(Some(watch), u64::MAX)? == Stop::Watch)
    }

    /// Stays if the state has one of the events, and otherwise moves on to the next that has.
    pub fn arrive_at(&mut self, events: Events) -> Outcome<bool> {
        Ok(self.is_at(events) || self.on_to(Watch::anywhere(events))?)
    }

    pub fn seek(&mut self, tock: Tock) -> Outcome {
        while self.engine.seek(tock, &mut self.observer.pace())? == Stop::Blocked {
            self.unblock()?;
        }
        Ok(())
    }

    /// Moves to within `near` of where `clock` first reads `target`. A transition adds at most one to the clock.
    /// Half the distance is covered at a time, which leaves footholds for going further back.
    fn close_in(
        &mut self,
        clock: fn(&Snapshot<L::State>) -> u64,
        target: u64,
        near: u64,
    ) -> Outcome {
        self.engine.rewind(|known| clock(known) <= target);
        let mut stalled = false;
        while let Some(distance) = target
            .checked_sub(clock(self.engine.now()))
            .filter(|&distance| distance > near)
        {
            self.engine.lay_foothold();
            // Where the clock stands still, as it does in the library, fuel in such small amounts gets nowhere.
            let stop = match stalled {
                true => self.forward(Some(Watch::anywhere(Events::STEP)), u64::MAX)?,
                false => self.forward(None, distance.div_ceil(2))?,
            };
            if stop == Stop::End {
                break;
            }
            stalled = !stalled && target - clock(self.engine.now()) == distance;
        }
        Ok(())
    }

    /// Moves to the state after this many transitions.
    pub fn go_to(&mut self, transitions: u64) -> Outcome {
        if transitions == self.now().transitions {
            Ok(())
        } else {
            self.close_in(|known| known.transitions, transitions, 0)
        }
    }

    /// Moves to the source-level step that has `step` others before it, or to the end if there is none.
    pub fn go_to_step(&mut self, step: u64) -> Outcome {
        self.close_in(L::steps, step, LAST_STEPS)?;
        while !(self.steps() >= step && self.is_at(Events::STEP)) {
            self.engine.lay_foothold();
            if !self.on_to(Watch::anywhere(Events::STEP))? {
                break;
            }
        }
        Ok(())
    }

    /// Calls `visit` at this state, if `watch` would stop at it, and at each such state before the transition `end`.
    /// It stops early, and gives `true`, if `visit` does.
    pub fn scan(
        &mut self,
        watch: Watch,
        end: u64,
        mut visit: impl FnMut(&mut Self) -> Outcome<bool>,
    ) -> Outcome<bool> {
        let mut stopped = watch.stops(self.position().events, self.position().depth);
        while self.now().transitions < end {
            if stopped && visit(self)? {
                return Ok(true);
            }
            stopped = self.forward(Some(watch), end - self.now().transitions)? == Stop::Watch;
            if !stopped {
                break;
            }
        }
        Ok(false)
    }

    /// Scans the past a window at a time, newest first. `search` starts at a window's first state, is told the
    /// transition that ends it, and gives its last find. The move is to that find, or else to tock 0.
    pub fn search_back<T>(
        &mut self,
        mut search: impl FnMut(&mut Self, u64) -> Outcome<Option<(u64, T)>>,
    ) -> Outcome<Option<T>> {
        let (mut end, mut window) = (self.now().transitions, FIRST_WINDOW);
        while end > 0 {
            self.engine
                .rewind(|known| known.transitions <= end.saturating_sub(window));
            let start = self.now();
            if let Some((transitions, found)) = search(self, end)? {
                return self.go_to(transitions).map(|()| Some(found));
            }
            (end, window) = (
                if start.tock < self.earliest {
                    0
                } else {
                    start.transitions
                },
                window.saturating_mul(4),
            );
        }
        self.go_to(0).map(|()| None)
    }

    /// Moves to the last earlier state that `watch` stops at and that passes `test`, or else to tock 0.
    pub fn back_to(
        &mut self,
        watch: Watch,
        mut test: impl FnMut(&mut Self) -> Outcome<bool>,
    ) -> Outcome<bool> {
        let found = self.search_back(|work, end| {
            let mut last = None;
            work.scan(watch, end, |work| {
                last = if test(work)? {
                    Some((work.now().transitions, ()))
                } else {
                    last
                };
                Ok(false)
            })?;
            Ok(last)
        })?;
        Ok(found.is_some())
    }
}
