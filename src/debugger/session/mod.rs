//! One loaded program: what is remembered between commands, and the way from a command to the code that carries it
//! out. A command that fails leaves the run where it was.

mod capture;
pub mod complete;
mod dispatch;
mod internal;
pub mod lines;
mod moves;
mod state;
#[cfg(test)]
mod tests;
pub mod timelines;
mod toplevel;
mod whatif;

pub use state::SessionState;

use super::interface::{Command, Input, Observer, PathStep, Reply, Result, is_interrupt};
use super::questions::paths::{self, Naming, Step, Visitor};
use super::recordings::Recording;
use super::travel::{Run, traces};
use super::world::{Spill, TierFile, World, anonymous_bytes};
use crate::engine::{Bytes, Changes, Engine, Interruption, Progress, Residency, Settings};
use crate::language::{Checked, Course, Debuggable};
use crate::source::{ErrorKind, File, Highlight, Sources};
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

/// A loaded program whose language is no longer known.
pub trait Session {
    fn execute(&mut self, command: Command, observer: &mut dyn Observer) -> Reply;
    fn state(&self) -> &SessionState;
    fn state_mut(&mut self) -> &mut SessionState;
    fn world(&self) -> &RefCell<World>;
    fn residency(&self) -> &dyn Residency;
    fn settings(&self) -> &Settings;
    /// Tells whether that changed what is resident.
    fn lay_checkpoints(&mut self, interruption: Interruption) -> bool;
    /// Carries out a command that only looks, and gives it up as soon as it is interrupted.
    fn execute_while_idle(&mut self, command: Command, interruption: Interruption) -> Reply;
    /// What has been evicted and replayed since this was last asked.
    fn take_changes(&mut self) -> Changes;
    fn sources(&self) -> &Sources;
    fn highlight(&self, file: &File) -> Vec<(Range<usize>, Highlight)>;
    fn is_unfinished(&self, text: &str) -> bool;
    fn exit_hook(&self) -> Option<&'static str>;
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
    /// Goes to where the user last was in a timeline.
    fn enter(&mut self, course: Course, observer: &mut dyn Observer) -> Reply;
    /// The same after work of the debugger's own, which leaves everything else as it was.
    fn come_back(&mut self, course: Course, observer: &mut dyn Observer) -> Result;
    /// The transitions that another timeline has in common with the current one.
    fn shared_transitions(&self, other: Course) -> u64;
    /// Runs a timeline from a transition, and leaves the run in it. Gives how it ends, unless `visit` stops it.
    fn follow(
        &mut self,
        from: (Course, u64),
        naming: &Naming,
        visit: &mut Visitor<'_>,
        observer: &mut dyn Observer,
    ) -> Result<String>;
    fn describe_step(&self, step: Step) -> Option<PathStep>;
    /// Fills in what the session knows, and gives its log.
    fn record(&mut self, recording: &mut Recording, observer: &mut dyn Observer) -> Result<Spill>;
    /// Brings a fresh session to where a recording was.
    fn resume(&mut self, recording: &Recording, observer: &mut dyn Observer) -> Result;
}

/// Watches work that nobody has asked for.
struct Bystander(Interruption);

impl Observer for Bystander {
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
    let (machine, start) = L::load(file, world.clone()).map_err(|mut error| {
        if error.kind == ErrorKind::Refused {
            error.kind = ErrorKind::Source;
        }
        error
    })?;
    let mut engine = Engine::new(machine, start, settings);
    engine.measure_process_with(anonymous_bytes);
    engine.attach_disk(Box::new(TierFile::default()), default_disk);
    let mut state = SessionState::default();
    state
        .focus
        .refresh(&mut Run::new(&mut engine, &world, &mut ()));
    Ok(Box::new(Loaded {
        engine,
        world,
        state,
    }))
}

impl<L: Debuggable> Session for Loaded<L> {
    fn execute(&mut self, command: Command, observer: &mut dyn Observer) -> Reply {
        let run = &mut Run::new(&mut self.engine, &self.world, observer);
        let reply = dispatch::execute(run, &mut self.state, command);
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

    fn lay_checkpoints(&mut self, interruption: Interruption) -> bool {
        let has_worked = self.engine.lay_checkpoints(interruption);
        self.engine.debug_assert_sound();
        has_worked
    }

    fn execute_while_idle(&mut self, command: Command, interruption: Interruption) -> Reply {
        let pager = self.state.pager.clone();
        self.engine.set_interruption(interruption.clone());
        let reply = self.execute(command, &mut Bystander(interruption));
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

    fn highlight(&self, file: &File) -> Vec<(Range<usize>, Highlight)> {
        L::highlight(file)
    }

    fn is_unfinished(&self, text: &str) -> bool {
        L::is_definition(text).is_err_and(|error| error.kind() == ErrorKind::Incomplete)
    }

    fn exit_hook(&self) -> Option<&'static str> {
        self.engine.machine().exit_hook()
    }

    fn complete(&mut self, prefix: &str) -> Vec<String> {
        let machine = self.engine.machine();
        let point = match self.state.focus.known_frame() {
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
        self.state.timelines.leave_at(self.engine.now().into());
    }

    fn enter(&mut self, course: Course, observer: &mut dyn Observer) -> Reply {
        let run = &mut Run::new(&mut self.engine, &self.world, observer);
        let mut reply = Reply::default();
        timelines::drop_foreign_watches(run, &mut self.state, course, &mut reply);
        reply.error = timelines::return_to(run, &mut self.state, course).err();
        reply.interrupted = reply.error.as_ref().is_some_and(is_interrupt);
        self.state.pager = Default::default();
        self.engine.debug_assert_sound();
        reply
    }

    fn come_back(&mut self, course: Course, observer: &mut dyn Observer) -> Result {
        let run = &mut Run::new(&mut self.engine, &self.world, observer);
        timelines::return_to(run, &mut self.state, course)
    }

    fn shared_transitions(&self, other: Course) -> u64 {
        self.engine.machine().shared_transitions(other)
    }

    fn follow(
        &mut self,
        (course, start): (Course, u64),
        naming: &Naming,
        visit: &mut Visitor<'_>,
        observer: &mut dyn Observer,
    ) -> Result<String> {
        let run = &mut Run::new(&mut self.engine, &self.world, observer);
        traces::check_support::<L>("diff")?;
        timelines::switch(run, &mut self.state, course)?;
        run.go_to(start)?;
        match paths::follow(run, naming, visit) {
            Err(error) if error.kind() == ErrorKind::Refused => {
                return Ok(format!("stops, since {}", error.message));
            }
            followed => followed?,
        }
        self.state.focus.refresh(run);
        let location = self.state.focus.location();
        Ok(match (&location.failure, location.exit_code) {
            (Some(failure), _) => format!("fails: {failure}"),
            (_, Some(code @ 1..)) => format!("exits with {code}"),
            _ => "finishes".to_owned(),
        })
    }

    fn describe_step(&self, step: Step) -> Option<PathStep> {
        paths::describe(self.engine.machine(), step.point, step.tock)
    }

    fn record(&mut self, recording: &mut Recording, observer: &mut dyn Observer) -> Result<Spill> {
        self.hold_place();
        let course = self.state.timelines.current();
        let mut run = Run::new(&mut self.engine, &self.world, observer);
        if self.state.timelines.all().count() == 1 {
            return run.and_return(|run| capture::record(run, &mut self.state, recording));
        }
        let log = capture::record(&mut run, &mut self.state, recording);
        timelines::return_to(&mut run, &mut self.state, course).and(log)
    }

    fn resume(&mut self, recording: &Recording, observer: &mut dyn Observer) -> Result {
        let run = &mut Run::new(&mut self.engine, &self.world, observer);
        capture::resume(run, &mut self.state, recording)
    }
}
