//! All that the budget pays for: the stored nodes, the running states and the replay stack. Nothing here runs a machine.

mod holes;
mod lanes;
mod meter;

pub use holes::{Hole, Plan, ReplayStack, Stage, Waiter};
pub use lanes::{Lane, Lanes, Start};
pub use meter::{Meter, Sample};

use super::cells::Tock;
use super::machine::View;
use super::settings::Settings;
use super::tree::{History, Snapshot};
use std::ops::RangeInclusive;

/// The furthest state that has been reached.
#[derive(Clone, Copy, Default)]
pub struct Frontier {
    pub tock: Tock,
    pub transitions: u64,
}

pub struct Resident<State> {
    pub settings: Settings,
    pub history: History<State>,
    pub lanes: Lanes<State>,
    pub stack: ReplayStack<State>,
    pub meter: Meter,
    pub frontier: Frontier,
    /// The part of the run in which live cells had to be evicted. A straight replay across it would miss too.
    pub overflow: Option<RangeInclusive<Tock>>,
}

impl<State: Clone> Resident<State> {
    pub fn new(state: State, measure_state: fn(&State) -> usize, settings: Settings) -> Self {
        let root = Snapshot {
            tock: Tock(0),
            transitions: 0,
            state,
        };
        let mut resident = Resident {
            lanes: Lanes::new(&root),
            history: History::new(root, measure_state, &settings),
            settings,
            stack: ReplayStack::new(measure_state),
            meter: Meter::default(),
            frontier: Frontier::default(),
            overflow: None,
        };
        resident.note_peak();
        resident
    }

    pub fn now(&self) -> &Snapshot<State> {
        &self.lanes[Lane::Main].snapshot
    }

    pub fn bytes(&self) -> usize {
        self.history.bytes() + self.lanes.bytes(&self.history) + self.stack.bytes() + Meter::BYTES
    }

    pub fn note_peak(&mut self) {
        self.meter.sample(self.frontier.tock, self.bytes());
    }

    /// The cells that are resident, as the user's state sees them.
    pub fn view(&self) -> View<'_, State> {
        View {
            history: &self.history,
            open: self
                .lanes
                .cursors
                .each_ref()
                .map(|cursor| cursor.open_node()),
            handed: &self.lanes[Lane::Main].handed,
            quiet: false,
        }
    }

    /// The last stored state at or before `tock`, in the run or in the branch.
    pub fn start_before(&self, tock: Tock) -> Start<State> {
        let node = &self.history.tree[self.history.floor(tock)];
        match &self.lanes.branch_root {
            Some(root) if tock.is_in_branch() && !node.to().is_in_branch() => {
                Start::unclosed(root.clone())
            }
            _ => node.into(),
        }
    }

    /// Counts the transitions that a lane has just made, as useful work or as replay.
    pub fn count(&mut self, lane: Lane, made: u64) {
        let Snapshot {
            tock, transitions, ..
        } = self.lanes[lane].snapshot;
        if tock.is_in_branch() {
            return;
        }
        let fresh = transitions.saturating_sub(self.frontier.transitions);
        if fresh > 0 {
            self.frontier = Frontier { tock, transitions };
        }
        self.meter.count(lane, fresh, made - fresh);
    }

    /// Notes that the states from `tock` on may reach a missing cell.
    pub fn unclose_from(&mut self, tock: Tock) {
        self.history.unclose_from(tock);
        self.stack.unclose_from(tock);
        for cursor in &mut self.lanes.cursors {
            cursor.closed &= cursor.snapshot.tock < tock;
        }
    }

    pub fn abandon_replays(&mut self) {
        self.stack.take();
        self.lanes[Lane::Replay].restart();
    }
}
