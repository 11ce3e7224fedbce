//! Keeps a run as a cache: cells are named by tocks, and whatever is forgotten is replayed on demand.
//! It is generic over a [`Machine`], knows no language and does no I/O.

mod collect;
mod cursor;
mod heap;
mod history;
mod machine;
mod marker;
mod nursery;
mod pack;
mod policy;
mod release;
mod replay;
mod report;
mod settings;
mod spread;
#[cfg(test)]
mod tests;
mod timeline;
mod travel;
mod tree;
mod word;

pub use heap::{Cells, Heap, Miss, View};
pub use machine::{Machine, Pause, Snapshot};
pub use marker::{Demand, Marker};
pub use report::{NodeReport, Progress, Sample, Stats, Stretch, StretchKind, Thrashing};
pub use settings::{Bytes, Policy, SettingError, Settings, Thinning};
pub use travel::{Halt, Pace, Stop};
pub use word::{Cell, Tag, Tock, Word};

pub(crate) use replay::Path;
pub(crate) use report::{Residency, TreeRow};

use cursor::{Cursor, Lane};
use history::History;
use replay::Hole;

/// A run of one machine that can be moved to any moment, within a budget.
pub struct Engine<M: Machine> {
    machine: M,
    settings: Settings,
    history: History<M::State>,
    /// Indexed by [`Lane`]: where the user is, a side evaluation, and the replay under way.
    cursors: [Cursor<M::State>; 3],
    /// The replay stack, innermost last.
    holes: Vec<Hole<M::State>>,
    /// The first state of the branch being evaluated. It is to the branch what the root is to the run.
    branch_root: Option<Snapshot<M::State>>,
    /// The tock and the transition count of the furthest state reached.
    frontier: (Tock, u64),
    /// Transitions replayed for misses since the last straight replay or jump.
    debt: u64,
    /// The part of the run in which live cells had to be evicted. A straight replay across it would miss too.
    overflow: Option<(Tock, Tock)>,
    markings_to_skip: u32,
    /// Fresh nodes to store without a look for their dead cells, since the last had hardly any.
    packings_to_skip: u32,
    release: release::Release,
    meter: report::Meter,
    tracer: Option<Box<dyn Fn(Tock)>>,
}

impl<M: Machine> Engine<M> {
    /// Starts a run at tock 0.
    pub fn new(machine: M, state: M::State, settings: Settings) -> Self {
        let root = Snapshot {
            tock: Tock(0),
            transitions: 0,
            state,
        };
        let mut engine = Engine {
            machine,
            history: History::new(root.clone(), M::state_bytes, &settings),
            settings,
            cursors: [
                Cursor::new(root.clone()),
                Cursor::new(root.clone()),
                Cursor::new(root),
            ],
            holes: Vec::new(),
            branch_root: None,
            frontier: (Tock(0), 0),
            debt: 0,
            overflow: None,
            markings_to_skip: 0,
            packings_to_skip: 0,
            release: Default::default(),
            meter: report::Meter::default(),
            tracer: None,
        };
        engine.note_peak();
        engine
    }

    /// The machine being run.
    pub fn machine(&self) -> &M {
        &self.machine
    }

    /// The machine being run. Changes must not alter any transition that has already been made.
    pub fn machine_mut(&mut self) -> &mut M {
        &mut self.machine
    }

    /// The moment that the run is at.
    pub fn now(&self) -> &Snapshot<M::State> {
        &self.cursor(Lane::Main).snapshot
    }

    /// The furthest tock reached.
    pub fn end_tock(&self) -> Tock {
        self.frontier.0
    }

    /// The budget and the policy in force.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Changes the budget or the policy in place, forgetting at once whatever no longer fits.
    pub fn configure(&mut self, settings: Settings) {
        self.abandon_replays();
        self.close(Lane::Main, true);
        self.cursors.iter_mut().for_each(Cursor::release);
        self.history.configure(&settings);
        self.settings = settings;
        (self.overflow, self.markings_to_skip) = (None, 0);
        self.meter.forgive();
        self.make_room(Lane::Main);
    }

    /// Has every lookup of the user's own moves reported.
    pub(crate) fn trace_lookups(&mut self, tracer: Option<Box<dyn Fn(Tock)>>) {
        self.tracer = tracer;
    }

    fn cursor(&self, lane: Lane) -> &Cursor<M::State> {
        &self.cursors[lane as usize]
    }

    fn cursor_mut(&mut self, lane: Lane) -> &mut Cursor<M::State> {
        &mut self.cursors[lane as usize]
    }
}
