//! All that the budget pays for: the stored nodes, the running states and the replay stack. Nothing here runs a machine.

mod cache;
mod changes;
mod holes;
mod lanes;
mod meter;
mod room;
mod spacing;

pub use cache::Cache;
pub use changes::{Changes, Ranges};
pub use holes::{Hole, Plan, ReplayStack, Stage, Waiter};
pub use lanes::{Lane, Lanes, Start};
pub use meter::{Meter, Sample};
pub use room::{OVERFLOW_PERCENT, share};
pub use spacing::Sealed;

use super::cells::{HeldCell, Tock};
use super::machine::View;
use super::settings::Settings;
use super::tier::{DiskTier, Loss};
use super::tree::{History, Snapshot};
use std::ops::RangeInclusive;
use std::rc::Rc;

/// The furthest state that has been reached.
#[derive(Clone, Copy, Default)]
pub struct Frontier {
    pub tock: Tock,
    pub transitions: u64,
}

/// Tells whether someone has come to wait for work that is being done in idle time. By default nobody ever has.
#[derive(Clone, Default)]
pub struct Interruption(Option<Rc<dyn Fn() -> bool>>);

impl Interruption {
    /// Once `has_come` is true, it must stay so.
    pub fn when(has_come: impl Fn() -> bool + 'static) -> Interruption {
        Interruption(Some(Rc::new(has_come)))
    }

    pub fn has_come(&self) -> bool {
        self.0.as_ref().is_some_and(|has_come| has_come())
    }
}

/// The public fields are parts that keep their own invariants. What concerns several of them changes only through
/// methods, of which those that forget are in `thinning`.
pub struct Resident<State> {
    pub settings: Settings,
    pub history: History<State>,
    pub tier: DiskTier,
    pub lanes: Lanes<State>,
    pub stack: ReplayStack<State>,
    pub cache: Cache,
    /// What the machine holds in machine code, which counts as part of its program.
    pub code_bytes: usize,
    /// What its compiled program took when the settings were last made.
    program_bytes: usize,
    /// What the whole process has allocated and not given back, if that can be told.
    process_bytes: fn() -> Option<usize>,
    pub meter: Meter,
    frontier: Frontier,
    /// How far the run had come before it was last cut.
    known_end: Tock,
    /// The part of the run in which live cells had to be evicted. A straight replay across it would miss too.
    overflow: Option<RangeInclusive<Tock>>,
    /// Live cells have had to be evicted, even if only to the disk.
    has_evicted_cells: bool,
    /// A sweep of the disk is under way, and needs its room.
    is_sweeping: bool,
    /// The bytes that blocks took when room was last made.
    block_bytes_seen: usize,
    /// Tells a collection in idle time to stop because the user is waiting.
    interruption: Interruption,
}

impl<State> Resident<State> {
    pub fn frontier(&self) -> Frontier {
        self.frontier
    }

    /// Says that the run is known to reach a later state.
    pub fn extend_frontier(&mut self, snapshot: &Snapshot<State>) {
        self.frontier = Frontier {
            tock: snapshot.tock,
            transitions: snapshot.transitions,
        };
    }

    pub fn overflow(&self) -> Option<&RangeInclusive<Tock>> {
        self.overflow.as_ref()
    }

    pub fn has_evicted_cells(&self) -> bool {
        self.has_evicted_cells
    }

    pub fn interruption(&self) -> &Interruption {
        &self.interruption
    }

    pub fn set_interruption(&mut self, interruption: Interruption) {
        self.interruption = interruption;
    }

    pub fn process_meter(&self) -> fn() -> Option<usize> {
        self.process_bytes
    }

    pub fn measure_process_with(&mut self, process_bytes: fn() -> Option<usize>) {
        self.process_bytes = process_bytes;
    }

    pub fn keep_room_for_sweep(&mut self, is_sweeping: bool) {
        self.is_sweeping = is_sweeping;
    }

    /// The furthest tock that the run is known to have.
    pub fn end_tock(&self) -> Tock {
        self.frontier.tock.max(self.known_end)
    }

    /// The bytes that blocks from the disk may take until room is next made.
    pub fn block_room(&self) -> usize {
        (self.block_bytes_seen + self.settings.block_growth()).min(self.settings.block_room())
    }
}

impl<State: Clone> Resident<State> {
    pub fn new(
        state: State,
        measure_state: fn(&State) -> usize,
        settings: Settings,
        program_bytes: usize,
    ) -> Self {
        let root = Snapshot {
            tock: Tock(0),
            transitions: 0,
            state,
        };
        let mut resident = Resident {
            lanes: Lanes::new(&root),
            history: History::new(root, measure_state, &settings),
            tier: DiskTier::default(),
            settings,
            stack: ReplayStack::new(measure_state),
            cache: Cache::default(),
            code_bytes: 0,
            program_bytes,
            process_bytes: || None,
            meter: Meter::default(),
            frontier: Frontier::default(),
            known_end: Tock(0),
            overflow: None,
            has_evicted_cells: false,
            is_sweeping: false,
            block_bytes_seen: 0,
            interruption: Interruption::default(),
        };
        resident.note_peak();
        resident
    }

    /// Takes new settings, and forgets what it has learnt of the run under the old ones. The caller must make room.
    pub fn configure(&mut self, settings: Settings, program_bytes: usize, cache_bytes: usize) {
        self.cache = Cache::default();
        self.cache.bytes = cache_bytes;
        self.program_bytes = program_bytes;
        for cursor in &mut self.lanes.cursors {
            cursor.release();
        }
        self.history.configure(&settings);
        if let Err(loss) = self.tier.configure(&settings) {
            self.note_loss(loss);
        }
        self.settings = settings;
        self.overflow = None;
        self.has_evicted_cells = false;
        self.is_sweeping = false;
        self.block_bytes_seen = 0;
        self.meter.forget_spells();
    }

    /// Drops every node after the last state within `transitions`, and puts the user there. The run that goes on from
    /// there is known to reach `end`.
    pub fn cut(&mut self, transitions: u64, end: Tock) {
        let history = &mut self.history;
        let last = history
            .tree
            .last_where(|node| node.snapshot.transitions <= transitions);
        let last = last.unwrap_or_else(|| history.floor(Tock(0)));
        let Snapshot {
            tock, transitions, ..
        } = history.tree[last].snapshot;
        while let Some(id) = history.after(tock) {
            history.remove(id);
        }
        for cursor in &mut self.lanes.cursors {
            cursor.place((&history.tree[last]).into());
        }
        self.frontier = Frontier { tock, transitions };
        self.known_end = end;
        self.meter.cut(tock);
        if let Err(loss) = self.tier.cut(tock) {
            self.note_loss(loss);
        }
    }

    /// Notes the sizes from which disk blocks and the machine's cache may grow until room is next made.
    pub fn begin_making_room(&mut self) {
        self.note_peak();
        self.block_bytes_seen = self.history.blocks.bytes();
        self.cache.bytes_seen = self.cache.bytes;
    }

    /// Notes that memory has lost cells of the nodes at these tocks. Tells whether the disk may lack any of them.
    pub fn note_lost_cells(&mut self, mut losses: Vec<Tock>) -> bool {
        losses.sort_unstable();
        let mut noted_before = Tock(0);
        for lost in losses {
            if lost >= noted_before {
                noted_before = self.unclose_from(lost);
            }
        }
        noted_before > self.tier.horizon
    }

    /// Does as [`note_lost_cells`](Self::note_lost_cells), for cells that had to go because the budget was full.
    pub fn note_evicted_cells(&mut self, losses: Vec<Tock>) -> bool {
        self.has_evicted_cells |= !losses.is_empty();
        self.note_lost_cells(losses)
    }

    /// Notes that live cells fit neither memory nor the disk at the moment that a lane has reached.
    pub fn note_overflow(&mut self, lane: Lane) {
        let now = self.lanes[lane].snapshot.tock.min(self.frontier.tock);
        let (from, to) = self.overflow.take().unwrap_or(now..=now).into_inner();
        self.overflow = Some(from.min(now)..=to.max(now));
    }

    pub fn now(&self) -> &Snapshot<State> {
        &self.lanes[Lane::Main].snapshot
    }

    pub fn bytes(&self) -> usize {
        self.history.bytes()
            + self.lanes.bytes(&self.history)
            + self.stack.bytes()
            + self.cache.bytes
            + self.tier.index_bytes()
            + Meter::BYTES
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
    pub fn count(&mut self, lane: Lane, from: Tock, made: u64) {
        let Snapshot {
            tock, transitions, ..
        } = self.lanes[lane].snapshot;
        if tock.is_in_branch() {
            return;
        }
        let fresh = transitions.saturating_sub(self.frontier.transitions);
        if fresh < made {
            let replayed = from..tock.min(self.frontier.tock);
            self.meter.changes.replayed.add(replayed.clone());
            self.meter.replayed_by_move.add(replayed);
        }
        if fresh > 0 {
            self.frontier = Frontier { tock, transitions };
        }
        self.meter.count(lane, fresh, made - fresh);
    }

    /// Notes that the states from `tock` on may reach a cell that memory has lost. Gives the first that cannot.
    fn unclose_from(&mut self, tock: Tock) -> Tock {
        let affected = tock..self.history.unclose_from(tock);
        self.stack.unclose(&affected);
        for cursor in &mut self.lanes.cursors {
            cursor.closed &= !affected.contains(&cursor.snapshot.tock);
        }
        affected.end
    }

    pub fn note_loss(&mut self, Loss(tock): Loss) {
        self.history.unclose_on_disk_from(tock);
        self.unclose_from(tock);
    }

    /// Hands a lane a cell from the disk, and tells whether it was there.
    pub fn read_from_disk(&mut self, lane: Lane, wanted: Tock) -> bool {
        let block = self.tier.read_block(wanted).unwrap_or_else(|loss| {
            self.note_loss(loss);
            None
        });
        let Some(block) = block else { return false };
        let Some(cell) = block.cell(wanted) else {
            return false;
        };
        self.lanes[lane].handed.insert(wanted, HeldCell::new(cell));
        self.history.blocks.add(block, self.block_room());
        true
    }

    pub fn abandon_replays(&mut self) {
        self.stack.take();
        self.lanes[Lane::Replay].restart();
    }
}
