//! The run, as one command has it: the engine, with someone to report to and a world to wait for.

use crate::debugger::interface::{Input, Observer, Result, file_error, refused};
use crate::debugger::world::{Wait, World};
use crate::engine::{Engine, Halt, Miss, Snapshot, Stop, Tock, View};
use crate::language::{Events, FrameId, Language, Outcome, Position, Watch};
use std::cell::{RefCell, RefMut};

/// Close to a target, the rest of the way is walked a step at a time, so that each is a foothold for the next
/// step back.
const LAST_STEPS: u64 = 6;

/// A moment, by both of its counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Moment {
    pub tock: Tock,
    pub transitions: u64,
}

impl<State> From<&Snapshot<State>> for Moment {
    fn from(snapshot: &Snapshot<State>) -> Moment {
        Moment {
            tock: snapshot.tock,
            transitions: snapshot.transitions,
        }
    }
}

pub struct Run<'a, L: Language> {
    engine: &'a mut Engine<L>,
    world: &'a RefCell<World>,
    observer: &'a mut dyn Observer,
}

/// Looking at the present.
impl<'a, L: Language> Run<'a, L> {
    pub fn new(
        engine: &'a mut Engine<L>,
        world: &'a RefCell<World>,
        observer: &'a mut dyn Observer,
    ) -> Self {
        Run {
            engine,
            world,
            observer,
        }
    }

    /// Lends the run to work that reports to another observer.
    pub fn observed_by<'b>(&'b mut self, observer: &'b mut dyn Observer) -> Run<'b, L> {
        Run::new(self.engine, self.world, observer)
    }

    pub fn engine(&self) -> &Engine<L> {
        self.engine
    }

    pub fn engine_mut(&mut self) -> &mut Engine<L> {
        self.engine
    }

    pub fn machine(&self) -> &L {
        self.engine.machine()
    }

    pub fn machine_mut(&mut self) -> &mut L {
        self.engine.machine_mut()
    }

    pub fn world(&self) -> RefMut<'a, World> {
        self.world.borrow_mut()
    }

    pub fn observer(&mut self) -> &mut dyn Observer {
        self.observer
    }

    pub fn snapshot(&self) -> &Snapshot<L::State> {
        self.engine.now()
    }

    pub fn state(&self) -> &L::State {
        &self.snapshot().state
    }

    pub fn now(&self) -> Moment {
        self.snapshot().into()
    }

    pub fn end_tock(&self) -> Tock {
        self.engine.end_tock()
    }

    pub fn position(&self) -> Position {
        self.machine().position(self.state())
    }

    pub fn is_at(&self, events: Events) -> bool {
        self.position().events.intersects(events)
    }

    /// A write to any object counts here, so whoever watches some objects must test which was written.
    pub fn would_stop(&self, watch: Watch) -> bool {
        let position = self.position();
        watch.stops(position.events, position.depth, position.strand)
    }

    pub fn outcome(&self) -> Outcome {
        self.machine().outcome(self.snapshot())
    }

    pub fn has_ended(&self) -> bool {
        self.outcome() != Outcome::Running
    }

    pub fn steps(&self) -> u64 {
        L::steps(self.snapshot())
    }

    /// Reads cells, replaying those that are missing.
    pub fn inspect<T>(
        &mut self,
        read: impl FnMut(&L, &View<'_, L::State>) -> std::result::Result<T, Miss>,
    ) -> Result<T> {
        Ok(self.engine.inspect(&mut self.observer.pace(), read)?)
    }

    /// The last state at or before `tock`, found without moving.
    pub fn state_at(&mut self, tock: Tock) -> Result<Snapshot<L::State>> {
        Ok(self.engine.state_at(tock, &mut self.observer.pace())?)
    }

    /// Runs a side evaluation for at most `fuel` transitions. Its cells last until the next.
    pub fn branch(&mut self, start: L::State, fuel: u64) -> Result<Snapshot<L::State>> {
        self.world().begin_aside(L::printed(&start));
        self.engine.start_branch(start);
        Ok(self
            .engine
            .advance_branch(fuel, &mut self.observer.pace())?
            .clone())
    }

    /// Runs a branch that can read the cells of the branch before it.
    pub fn further_branch(&mut self, start: L::State, fuel: u64) -> Result<Snapshot<L::State>> {
        self.world().begin_aside(L::printed(&start));
        self.engine.extend_branch(start);
        Ok(self
            .engine
            .advance_branch(fuel, &mut self.observer.pace())?
            .clone())
    }

    /// Runs the branch on, with the machine told that it is watched.
    pub fn watch_branch(&mut self, fuel: u64) -> Result {
        self.machine_mut().set_watch(Watch::default());
        self.engine.watch_branch(fuel, &mut self.observer.pace())?;
        Ok(())
    }

    /// Gives long work that makes no transition a chance to be cancelled.
    pub fn report_progress(&mut self) -> Result {
        Ok(self.engine.report_progress(&mut self.observer.pace())?)
    }
}

/// Moving.
impl<L: Language> Run<'_, L> {
    /// The user's line that is under way, as the rest of a sentence.
    fn whereabouts(&mut self) -> Result<String> {
        let state = self.state().clone();
        let mut next = Some(FrameId::Current);
        while let Some(id) = next {
            let frame = self.inspect(|machine, cells| machine.frame(&state, id, cells))?;
            if let Some(span) = frame.span
                && !frame.in_library
            {
                return Ok(format!(", in {}", self.machine().sources().place(span)));
            }
            next = frame.caller;
        }
        Ok(String::new())
    }

    /// Stops a timeline that needs the real world, unless the user lets it go on.
    fn ask_permission(&mut self, news: String, question: &str) -> Result {
        let place = self.whereabouts()?;
        let place = if place.is_empty() { place } else { place + "," };
        if !self
            .observer
            .confirm(&format!("This timeline{place} {news}. {question}"))
        {
            return Err(
                refused(format!("this timeline{place} {news}")).help("`set effects on` allows it")
            );
        }
        self.world().effects.guarded = false;
        Ok(())
    }

    /// Gets the program whatever it waits for.
    fn unblock(&mut self) -> Result {
        let waiting = self.world().waiting.take();
        match waiting {
            Some(Wait::Typing) => {
                let line = match self.observer.input() {
                    Input::Line(line) => Some(line + "\n"),
                    Input::End => None,
                    Input::Cancel => return Err(Halt::Cancelled.into()),
                };
                self.world()
                    .effects
                    .feed(line.as_ref().map(String::as_bytes));
            }
            Some(Wait::Interrupted) => return Err(Halt::Cancelled.into()),
            Some(Wait::Permission) => {
                let question = "The recording ends here. Let the program read and change things on this machine?";
                if !self.observer.confirm(question) {
                    let message = "the recording ends here, and the program would have new effects";
                    return Err(refused(message).help("`set effects on` allows them"));
                }
                self.world().effects.guarded = false;
            }
            Some(Wait::Departure(request)) => self.ask_permission(
                format!("would {request}, and no run before it has done the same up to here"),
                "Let it put its files in their real places and go on for real?",
            )?,
            Some(Wait::UnknownFile(request)) => self.ask_permission(
                format!("would {request}, and how that was at this moment is not known"),
                "Let it use this machine's files as they are now, and start processes?",
            )?,
            Some(Wait::Impossible(request)) => {
                let place = self.whereabouts()?;
                return Err(refused(format!(
                    "this timeline stops{place}, where it would {request}"
                )));
            }
            Some(Wait::Log(error)) => {
                let message = format!(
                    "the run is paused, since its input and output cannot be kept in {}: {error}",
                    std::env::temp_dir().display()
                );
                return Err(file_error(message)
                    .help("the past is whole, and it goes on once there is room"));
            }
            Some(Wait::Limit(limit)) => {
                let message = format!(
                    "the run is paused, since its input and output have reached the log limit of {limit}"
                );
                return Err(file_error(message)
                    .help("`set log-limit SIZE`, or --log-limit, gives it more room, and so does `timeline delete N`"));
            }
            Some(Wait::Mismatch(request)) => {
                let message = format!(
                    "the replay parts from its log at tock {}{}: it would {request}, which is not what was recorded",
                    self.now().tock,
                    self.whereabouts()?
                );
                return Err(file_error(message));
            }
            Some(Wait::Reopening(cause)) => return Err(file_error(cause.to_string())),
            Some(Wait::Stream) | None => self.report_progress()?,
        }
        Ok(())
    }

    /// Moves on by up to `transitions`, or to the first state that `watch` stops at.
    pub fn forward(&mut self, watch: Option<Watch>, transitions: u64) -> Result<Stop> {
        let end = self.now().transitions.saturating_add(transitions);
        if let Some(watch) = watch {
            self.machine_mut().set_watch(watch);
        }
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

    /// Moves on by up to `transitions`, but comes back after each wait for the world, which may be a server's last.
    pub fn forward_to_wait(&mut self, transitions: u64) -> Result<Stop> {
        let stop = self
            .engine
            .advance(transitions, false, &mut self.observer.pace())?;
        if stop == Stop::Blocked {
            self.unblock()?;
        }
        Ok(stop)
    }

    /// Moves on to the next state that `watch` stops at, and tells whether there was one.
    pub fn on_to(&mut self, watch: Watch) -> Result<bool> {
        Ok(self.forward(Some(watch), u64::MAX)? == Stop::Watch)
    }

    /// Stays if the state has one of the events, and otherwise moves on to the next that has.
    pub fn arrive_at(&mut self, events: Events) -> Result<bool> {
        Ok(self.is_at(events) || self.on_to(Watch::anywhere(events))?)
    }

    pub fn seek(&mut self, tock: Tock) -> Result {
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
    ) -> Result {
        self.engine.rewind(|known| clock(known) <= target);
        let mut is_stalled = false;
        loop {
            let reading = clock(self.snapshot());
            let distance = target.saturating_sub(reading);
            if distance <= near {
                return Ok(());
            }
            self.engine.lay_foothold();
            // Where the clock stands still, as it does in the library, fuel in such small amounts gets nowhere.
            let stop = if is_stalled {
                self.forward(Some(Watch::anywhere(Events::STEP)), u64::MAX)?
            } else {
                self.forward(None, distance.div_ceil(2))?
            };
            if stop == Stop::End {
                return Ok(());
            }
            is_stalled = !is_stalled && clock(self.snapshot()) == reading;
        }
    }

    /// Moves to the state after this many transitions.
    pub fn go_to(&mut self, transitions: u64) -> Result {
        if transitions == self.now().transitions {
            return Ok(());
        }
        self.close_in(|known| known.transitions, transitions, 0)
    }

    /// Moves to the source-level step that has `step` others before it, or to the end if there is none.
    pub fn go_to_step(&mut self, step: u64) -> Result {
        self.close_in(L::steps, step, LAST_STEPS)?;
        while !(self.steps() >= step && self.is_at(Events::STEP)) {
            self.engine.lay_foothold();
            if !self.on_to(Watch::anywhere(Events::STEP))? {
                break;
            }
        }
        Ok(())
    }

    /// Does work that travels, and comes back.
    pub fn and_return<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = self.snapshot().clone();
        let result = work(self);
        if result.is_err() || self.go_to(before.transitions).is_err() {
            self.engine.restore(&before);
        }
        result
    }
}
