//! One loaded program: what is remembered between commands, and the way from a command to the code that carries it
//! out. A command that fails leaves the run where it was.

pub mod bookmarks;
mod capture;
mod comparing;
mod dispatch;
pub mod moves;
mod restore;
pub mod rewind;
mod state;
#[cfg(test)]
mod tests;
pub mod timelines;
pub mod toplevel;
pub mod whatif;

pub use capture::LogToSave;
pub use comparing::{Comparing, Ending};
pub use dispatch::Context;
pub use restore::{Past, Pasts};
pub use state::SessionState;

use super::interface::{Command, Input, Observer, Reply, Result};
use super::questions::edits::Edits;
use super::recordings::{Recording, When, checkpoints};
use super::travel::Run;
use super::trials::{self, Trial, Verdict, race::SwitchRow};
use super::world::{Effects, Preemption, Spill, TierFile, World, anonymous_bytes};
use crate::engine::{Bytes, Changes, Engine, Interruption, Progress, Residency, Settings};
use crate::language::{Checked, Debuggable, TimelineId};
use crate::source::{ErrorKind, File, Sources};
use bookmarks::{Bookmarks, Whereabouts};
use std::cell::RefCell;
use std::io;
use std::rc::Rc;

/// A loaded program whose language is no longer known.
pub trait Session: Comparing {
    fn execute(&mut self, command: Command, observer: &mut dyn Observer) -> Reply;
    fn state(&self) -> &SessionState;
    fn state_mut(&mut self) -> &mut SessionState;
    fn world(&self) -> &RefCell<World>;
    fn residency(&self) -> &dyn Residency;
    fn settings(&self) -> &Settings;
    /// How many transitions the run has made so far.
    fn furthest_transition(&self) -> u64;
    /// Tells whether that changed what is resident.
    fn lay_checkpoints(&mut self, interruption: Interruption) -> bool;
    /// Carries out a command that only looks, and gives it up as soon as it is interrupted.
    fn execute_while_idle(&mut self, command: Command, interruption: Interruption) -> Reply;
    /// What has been evicted and replayed since this was last asked.
    fn take_changes(&mut self) -> Changes;
    fn sources(&self) -> &Sources;
    fn is_unfinished(&self, text: &str) -> bool;
    /// The names in scope that start with `prefix`.
    fn complete(&mut self, prefix: &str) -> Vec<String>;
    fn checked(&mut self) -> Option<Checked>;
    fn function_names(&self) -> Vec<String>;
    fn library_names(&self) -> Vec<String>;
    fn project(&self) -> Option<serde_json::Value>;
    fn configure(&mut self, settings: Settings);
    fn defines(&self, name: &str) -> bool;
    fn printers(&self) -> Vec<String>;
    /// Notes where the user is, so that they can be brought back.
    fn hold_place(&mut self);
    /// Goes to where the user last was in a timeline. If that fails, they are where they were.
    fn enter(&mut self, timeline_id: TimelineId, observer: &mut dyn Observer) -> Result<Reply>;
    /// Goes back to the place that was held in a timeline, after work of the debugger's own.
    fn come_back(&mut self, timeline_id: TimelineId);
    fn delete_timeline(&mut self, timeline_id: TimelineId);
    /// Visits the effects of each timeline, with its number.
    fn each_effects(&mut self, visit: &mut dyn FnMut(u32, &mut Effects));
    /// The transitions that another timeline has in common with the current one.
    fn shared_transitions(&self, other: TimelineId) -> u64;
    fn bookmarks(&mut self, observer: &mut dyn Observer) -> Result<Bookmarks>;
    /// Gives a fresh session what another had before an edit. It runs the program as far as that needs.
    fn find_bookmarks(
        &mut self,
        bookmarks: &Bookmarks,
        edits: &Edits,
        observer: &mut dyn Observer,
        reply: &mut Reply,
    ) -> Result<Whereabouts>;
    /// Throws the run away, and makes it again as a trial. The user is then at its end.
    fn try_out(&mut self, trial: &Trial, observer: &mut dyn Observer) -> Result<Verdict>;
    /// Says where a thread was preempted, and what that has let happen.
    fn describe_switch(
        &mut self,
        preemption: Preemption,
        observer: &mut dyn Observer,
    ) -> Result<Option<SwitchRow>>;
    /// Installs the printers that the sources mark as such.
    fn install_marked_printers(&mut self);
    /// Gives long work that makes no transition a chance to be cancelled.
    fn report_progress(&mut self, observer: &mut dyn Observer) -> Result;
    /// Fills in what the session knows, without moving the run.
    fn describe(&mut self, recording: &mut Recording);
    /// Makes the moments that `describe` gave fit for a file, and gives the logs that go with them.
    fn anchor(
        &mut self,
        recording: &mut Recording,
        observer: &mut dyn Observer,
    ) -> Result<Vec<LogToSave>>;
    /// Makes checkpoints for the moments that `describe` gave, if the run is worth them.
    fn export_checkpoints(&mut self, recording: &Recording) -> io::Result<Option<Spill>>;
    /// Gives checkpoints to a fresh session.
    fn import_checkpoints(&mut self, section: Spill) -> io::Result<()>;
    /// Brings a fresh session to where a recording was.
    fn resume(
        &mut self,
        recording: &Recording,
        pasts: &mut Pasts,
        observer: &mut dyn Observer,
    ) -> Result;
}

/// Watches work that nobody has asked for.
struct IdleObserver(Interruption);

impl Observer for IdleObserver {
    fn progress(&mut self, _: &Progress<'_>) -> bool {
        !self.0.has_come()
    }

    fn input(&mut self) -> Input {
        Input::Cancel
    }
}

struct Loaded<L: Debuggable> {
    engine: Engine<L>,
    world: Rc<RefCell<World>>,
    state: SessionState,
}

/// Compiles a program, and starts a session at its tock 0.
pub fn load<L: Debuggable + 'static>(
    file: Option<File>,
    world: World,
    settings: Settings,
    default_disk: Bytes,
) -> Result<Box<dyn Session>> {
    let world = Rc::new(RefCell::new(world));
    #[cfg(target_os = "linux")]
    super::world::release_code(settings.budget_bytes());
    let (machine, start) = L::load(file, world.clone()).map_err(|mut error| {
        if error.kind == ErrorKind::Refused {
            error.kind = ErrorKind::Source;
        }
        error
    })?;
    world
        .borrow()
        .effects
        .beginning
        .clock
        .set_back(std::time::Duration::ZERO);
    #[cfg(target_os = "linux")]
    super::world::release_code(settings.budget_bytes());
    let mut engine = Engine::new(machine, start, settings);
    engine.measure_process_with(anonymous_bytes);
    engine.attach_disk(Box::new(TierFile::default()), default_disk);
    let mut state = SessionState::default();
    state
        .selection
        .refresh(&mut Run::new(&mut engine, &world, &mut ()));
    Ok(Box::new(Loaded {
        engine,
        world,
        state,
    }))
}

impl<L: Debuggable> Loaded<L> {
    /// Does work whose processor time is not the program's, unless it takes the run further than it has been.
    fn off_the_clock<T>(
        &mut self,
        work: impl FnOnce(&mut Engine<L>, &RefCell<World>, &mut SessionState) -> T,
    ) -> T {
        let clock = self.world.borrow().effects.beginning.clock.clone();
        let reading = clock.read();
        let end = self.engine.end_tock();
        let result = work(&mut self.engine, &self.world, &mut self.state);
        if self.engine.end_tock() <= end {
            clock.set_back(reading);
        }
        result
    }
}

impl<L: Debuggable> Session for Loaded<L> {
    fn execute(&mut self, command: Command, observer: &mut dyn Observer) -> Reply {
        let reply = self.off_the_clock(|engine, world, state| {
            dispatch::execute(&mut Run::new(engine, world, observer), state, command)
        });
        self.engine.debug_assert_sound();
        reply
    }

    fn state(&self) -> &SessionState {
        &self.state
    }

    fn state_mut(&mut self) -> &mut SessionState {
        &mut self.state
    }

    fn world(&self) -> &RefCell<World> {
        &self.world
    }

    fn residency(&self) -> &dyn Residency {
        self.engine.residency()
    }

    fn settings(&self) -> &Settings {
        self.engine.settings()
    }

    fn furthest_transition(&self) -> u64 {
        self.engine.frontier().1
    }

    fn lay_checkpoints(&mut self, interruption: Interruption) -> bool {
        let has_worked = self.off_the_clock(|engine, _, _| engine.lay_checkpoints(interruption));
        self.engine.debug_assert_sound();
        has_worked
    }

    fn execute_while_idle(&mut self, command: Command, interruption: Interruption) -> Reply {
        let pager = self.state.pager.clone();
        self.engine.set_interruption(interruption.clone());
        let reply = self.execute(command, &mut IdleObserver(interruption));
        self.engine.clear_interruption();
        self.state.pager = pager;
        reply
    }

    fn take_changes(&mut self) -> Changes {
        self.engine.take_changes()
    }

    fn sources(&self) -> &Sources {
        self.engine.machine().sources()
    }

    fn is_unfinished(&self, text: &str) -> bool {
        L::is_definition(text).is_err_and(|error| error.kind() == ErrorKind::Incomplete)
    }

    fn complete(&mut self, prefix: &str) -> Vec<String> {
        let machine = self.engine.machine();
        let point = match self.state.selection.known_frame() {
            Some(selected) => selected.frame.point,
            None => machine.position(&self.engine.now().state).point,
        };
        let progress = machine.top_level_progress(self.engine.now());
        self.engine.machine_mut().complete(prefix, point, progress)
    }

    fn checked(&mut self) -> Option<Checked> {
        self.engine.machine_mut().checked()
    }

    fn function_names(&self) -> Vec<String> {
        self.engine.machine().function_names()
    }

    fn library_names(&self) -> Vec<String> {
        self.engine.machine().library_names()
    }

    fn project(&self) -> Option<serde_json::Value> {
        self.engine.machine().project()
    }

    fn configure(&mut self, settings: Settings) {
        self.engine.configure(settings);
    }

    fn defines(&self, name: &str) -> bool {
        self.engine.machine().defines(name)
    }

    fn printers(&self) -> Vec<String> {
        self.engine.machine().printers()
    }

    fn hold_place(&mut self) {
        timelines::hold_place(self.engine.now().into(), &mut self.state);
    }

    fn enter(&mut self, timeline_id: TimelineId, observer: &mut dyn Observer) -> Result<Reply> {
        let reply = self.off_the_clock(|engine, world, state| {
            timelines::enter(&mut Run::new(engine, world, observer), state, timeline_id)
        });
        self.engine.debug_assert_sound();
        reply
    }

    fn come_back(&mut self, timeline_id: TimelineId) {
        let nobody = &mut ();
        let run = &mut Run::new(&mut self.engine, &self.world, nobody);
        timelines::come_back(run, &mut self.state, timeline_id);
    }

    fn delete_timeline(&mut self, timeline_id: TimelineId) {
        let timelines = &self.state.timelines;
        let other = timelines
            .kept()
            .find(|(each, timeline)| *each != timeline_id && !timeline.is_deleted);
        if timeline_id == timelines.current()
            && let Some((other, _)) = other
        {
            // The program is not being looked at, so its run need not be taken to the other's place.
            let nobody = &mut ();
            timelines::switch(
                &mut Run::new(&mut self.engine, &self.world, nobody),
                &mut self.state,
                other,
            );
            self.state.timelines.is_displaced = true;
        }
        self.state.timelines.delete(timeline_id);
    }

    fn each_effects(&mut self, visit: &mut dyn FnMut(u32, &mut Effects)) {
        visit(
            self.state.timelines.number(),
            &mut self.world.borrow_mut().effects,
        );
        self.state.timelines.each_parked_effects(visit);
    }

    fn shared_transitions(&self, other: TimelineId) -> u64 {
        self.engine.machine().shared_transitions(other)
    }

    fn bookmarks(&mut self, observer: &mut dyn Observer) -> Result<Bookmarks> {
        self.off_the_clock(|engine, world, state| {
            let run = &mut Run::new(engine, world, observer);
            timelines::catch_up(run, state)?;
            Bookmarks::of(run, state)
        })
    }

    fn find_bookmarks(
        &mut self,
        bookmarks: &Bookmarks,
        edits: &Edits,
        observer: &mut dyn Observer,
        reply: &mut Reply,
    ) -> Result<Whereabouts> {
        bookmarks.find(
            &mut Run::new(&mut self.engine, &self.world, observer),
            &mut self.state,
            edits,
            reply,
        )
    }

    fn try_out(&mut self, trial: &Trial, observer: &mut dyn Observer) -> Result<Verdict> {
        self.state = SessionState {
            page_size: self.state.page_size,
            ..SessionState::default()
        };
        let run = &mut Run::new(&mut self.engine, &self.world, observer);
        let verdict = trials::carry_out(run, trial)?;
        run.go_to(verdict.transitions)?;
        self.state.selection.refresh(run);
        Ok(verdict)
    }

    fn describe_switch(
        &mut self,
        preemption: Preemption,
        observer: &mut dyn Observer,
    ) -> Result<Option<SwitchRow>> {
        Run::new(&mut self.engine, &self.world, observer)
            .and_return(|run| trials::race::describe(run, preemption))
    }

    fn install_marked_printers(&mut self) {
        self.engine.machine_mut().install_marked_printers();
    }

    fn report_progress(&mut self, observer: &mut dyn Observer) -> Result {
        Run::new(&mut self.engine, &self.world, observer).report_progress()
    }

    fn describe(&mut self, recording: &mut Recording) {
        self.hold_place();
        let nobody = &mut ();
        capture::describe(
            &Run::new(&mut self.engine, &self.world, nobody),
            &self.state,
            recording,
        );
    }

    fn anchor(
        &mut self,
        recording: &mut Recording,
        observer: &mut dyn Observer,
    ) -> Result<Vec<LogToSave>> {
        let timeline_id = self.state.timelines.current();
        self.off_the_clock(|engine, world, state| {
            let run = &mut Run::new(engine, world, observer);
            if state.timelines.kept().count() == 1 {
                return run.and_return(|run| capture::anchor(run, state, recording));
            }
            let anchored = capture::anchor(run, state, recording);
            timelines::come_back(run, state, timeline_id);
            anchored
        })?;
        Ok(capture::logs(&self.state, &self.world.borrow().effects))
    }

    fn export_checkpoints(&mut self, recording: &Recording) -> io::Result<Option<Spill>> {
        let original = &recording.original;
        let moments = [&original.now].into_iter().chain(original.marks.values());
        let moments: Vec<u64> = moments.filter_map(When::transitions).collect();
        checkpoints::export(
            &mut Run::new(&mut self.engine, &self.world, &mut ()),
            &moments,
        )
    }

    fn import_checkpoints(&mut self, section: Spill) -> io::Result<()> {
        checkpoints::import(
            &mut Run::new(&mut self.engine, &self.world, &mut ()),
            section,
        )
    }

    fn resume(
        &mut self,
        recording: &Recording,
        pasts: &mut Pasts,
        observer: &mut dyn Observer,
    ) -> Result {
        let run = &mut Run::new(&mut self.engine, &self.world, observer);
        restore::resume(run, &mut self.state, recording, pasts)
    }
}
