//! A state being run, with its open node, and how one slice of transitions is made and stored.

use super::heap::Handed;
use super::history::Node;
use super::marker::NurseryMarker;
use super::nursery::Nursery;
use super::pack::Pack;
use super::policy::Usage;
use super::{Engine, Heap, Machine, Pause, Snapshot, Thinning, Tock, View};

/// Which of the engine's cursors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lane {
    /// Where the user is.
    Main,
    /// A branch, or a look at another moment. It leaves the user's open node alone.
    Aside,
    /// The innermost replay.
    Replay,
}

pub(super) struct Cursor<State> {
    pub snapshot: Snapshot<State>,
    pub nursery: Nursery,
    /// All that the state reaches is resident.
    pub closed: bool,
    pub handed: Handed,
    /// Earlier states inside the open node, each with the words then used, so that a step back replays only a few
    /// transitions. Oldest first.
    pub footholds: Vec<(Snapshot<State>, usize)>,
}

impl<State> Cursor<State> {
    pub fn new(snapshot: Snapshot<State>) -> Self {
        Cursor {
            snapshot,
            nursery: Nursery::default(),
            closed: true,
            handed: Handed::new(),
            footholds: Vec::new(),
        }
    }

    /// Moves to another state, giving up the open node.
    pub fn place(&mut self, snapshot: Snapshot<State>, closed: bool) {
        (self.snapshot, self.closed) = (snapshot, closed);
        self.handed.clear();
        self.restart();
    }

    pub fn restart(&mut self) {
        self.nursery.restart(self.snapshot.tock);
        self.footholds.clear();
    }

    /// Gives up the open node, and the room that it took.
    pub fn release(&mut self) {
        self.nursery = Nursery::default();
        self.restart();
    }

    /// Whether transitions have been made since the last node was stored.
    pub fn is_open(&self) -> bool {
        self.nursery.base != self.snapshot.tock
    }

    pub fn open_node(&self) -> Option<(&Nursery, Tock)> {
        self.is_open()
            .then_some((&self.nursery, self.snapshot.tock))
    }
}

/// While the history is this small, nodes keep even their short-lived cells, so that a learner can see them all.
const KEEP_EVERYTHING_BELOW: usize = 64 << 10;

/// A run that keeps all its cells for one stretch tends to for the next few.
const SKIPPED_PACKINGS: u32 = 3;

impl<M: Machine> Engine<M> {
    /// Runs a lane for up to `fuel` transitions, but not past the end of its node. Gives the transitions made.
    pub(super) fn run_slice(&mut self, lane: Lane, fuel: u64, watched: bool) -> (u64, Pause) {
        let fuel = fuel.min(self.node_end(lane) - self.cursor(lane).snapshot.transitions);
        self.history.ageing.tick();
        let [main, aside, replay] = &mut self.cursors;
        let (cursor, open) = match lane {
            Lane::Main => (main, [None, None, None]),
            Lane::Aside => (aside, [main.open_node(), None, None]),
            Lane::Replay => (replay, [main.open_node(), aside.open_node(), None]),
        };
        let tracer = self.tracer.as_deref().filter(|_| lane == Lane::Main);
        let mut heap = Heap {
            untraced_after: if tracer.is_some() {
                Tock(u64::MAX)
            } else {
                cursor.nursery.base
            },
            nursery: std::mem::take(&mut cursor.nursery),
            older: View {
                history: &self.history,
                open,
                handed: &cursor.handed,
                quiet: false,
            },
            fuel,
            deadline: cursor.snapshot.tock.0 + fuel,
            last_transition: cursor.snapshot.transitions + fuel,
            word_limit: self.settings.node_words(),
            largest_cell: self.settings.largest_cell(),
            watched,
            tracer,
            recent: Default::default(),
        };
        let pause = self.machine.run(&mut cursor.snapshot.state, &mut heap);
        let made = heap.transitions() - cursor.snapshot.transitions;
        cursor.snapshot.tock = heap.now();
        cursor.snapshot.transitions += made;
        cursor.nursery = heap.nursery;
        if made > 0 {
            cursor.handed.clear();
        }
        (made, pause)
    }

    /// Counts the transitions that a lane has just made, as useful work or as replay.
    pub(super) fn count(&mut self, lane: Lane, made: u64) {
        let Snapshot {
            tock, transitions, ..
        } = self.cursor(lane).snapshot;
        if tock.is_in_branch() {
            return;
        }
        let fresh = transitions.saturating_sub(self.frontier.1);
        if fresh > 0 {
            self.frontier = (tock, transitions);
        }
        self.meter.count(fresh, made - fresh, lane == Lane::Replay);
    }

    /// The transition count at which the lane's node ends: on a fixed grid, so that a replay remakes the same
    /// nodes, or at a stored state.
    fn node_end(&self, lane: Lane) -> u64 {
        let Snapshot {
            tock, transitions, ..
        } = self.cursor(lane).snapshot;
        let stretch = self.settings.stretch();
        let grid = (transitions / stretch + 1) * stretch;
        self.history.after(tock).map_or(grid, |id| {
            grid.min(self.history.tree[id].snapshot.transitions)
        })
    }

    pub(super) fn is_at_node_end(&self, lane: Lane) -> bool {
        let cursor = self.cursor(lane);
        let tock = cursor.snapshot.tock;
        cursor.is_open()
            && (cursor
                .snapshot
                .transitions
                .is_multiple_of(self.settings.stretch())
                || cursor.nursery.used_words() >= self.settings.node_words()
                || self.history.tree[self.history.floor(tock)].to() == tock)
    }

    /// Stores the lane's open node. Unless `keep_all`, cells that died within the stretch are left out: no later
    /// state can read them, and a replay of the stretch makes them again.
    pub(super) fn close(&mut self, lane: Lane, keep_all: bool) {
        let cursor = &mut self.cursors[lane as usize];
        if !cursor.is_open() {
            return;
        }
        let (from, to) = (cursor.nursery.base, cursor.snapshot.tock);
        let last = self.history.floor(to);
        let stored = &mut self.history.tree[last];
        if !keep_all && stored.whole && stored.to() == to && stored.from <= from {
            stored.closed |= cursor.closed;
            cursor.restart();
            return;
        }
        let keep_all = keep_all
            || self.settings.thinning == Thinning::Off
            || self.settings.stretch() == 1
            || (self.history.pack_bytes() < KEEP_EVERYTHING_BELOW
                && self.frontier.1 < self.settings.stretch() * 4);
        let pack = if keep_all || self.packings_to_skip > 0 {
            self.packings_to_skip = self.packings_to_skip.saturating_sub(1);
            Pack::new(cursor.nursery.cells())
        } else {
            let mut marker = NurseryMarker::new(&cursor.nursery, to);
            self.machine.mark(&cursor.snapshot, &mut marker);
            let pack = marker.pack();
            let is_dense = pack.count() as u64 * 16 > to.0 - from.0
                && pack.words() * 16 > cursor.nursery.used_words() * 15;
            self.packings_to_skip = if is_dense { SKIPPED_PACKINGS } else { 0 };
            pack
        };
        if to == self.frontier.0 {
            self.meter.recorded_bytes += pack.bytes() as u64;
        }
        self.release.after_storing(
            pack.bytes() + size_of::<Node<M::State>>(),
            self.settings.budget,
        );
        let snapshot = cursor.snapshot.clone();
        self.history.store(Node {
            from,
            pack,
            usage: Usage::default(),
            snapshot,
            whole: true,
            closed: cursor.closed,
        });
        cursor.restart();
        cursor.nursery.shrink(self.settings.node_words());
        self.make_room(lane);
    }
}
