//! The engine as its users see it: moving through a run and reading from it, with every miss replayed out of sight.

use super::cells::Tock;
use super::excerpt::{self, ExcerptNode};
use super::machine::{Machine, Miss, View};
use super::replay::{self, Halt, Pace, Path, Runner, Stop, Watching, beside_micro};
use super::reports::{self, Residency, Stats, Stretch};
use super::resident::{Changes, Interruption, Lane, Ranges, Start};
use super::settings::{Bytes, Settings, Thinning};
use super::thinning::{self, Keep};
use super::tier::Disk;
use super::tree::Snapshot;

/// A run of one machine that can be moved to any moment, within a budget.
pub struct Engine<M: Machine> {
    runner: Runner<M>,
}

impl<M: Machine> Engine<M> {
    /// Starts a run at tock 0.
    pub fn new(machine: M, state: M::State, settings: Settings) -> Self {
        Engine {
            runner: Runner::new(machine, state, settings),
        }
    }

    /// The machine being run.
    pub fn machine(&self) -> &M {
        &self.runner.machine
    }

    /// The machine being run. Changes must not alter any transition that has already been made.
    pub fn machine_mut(&mut self) -> &mut M {
        &mut self.runner.machine
    }

    /// The moment that the run is at.
    pub fn now(&self) -> &Snapshot<M::State> {
        self.runner.resident.now()
    }

    /// The furthest tock reached.
    pub fn end_tock(&self) -> Tock {
        self.runner.resident.end_tock()
    }

    /// The budget and the policy in force.
    pub fn settings(&self) -> &Settings {
        &self.runner.resident.settings
    }

    /// Changes the budget or the policy in place, forgetting at once whatever no longer fits.
    pub fn configure(&mut self, settings: Settings) {
        self.runner.configure(settings);
    }

    /// Moves forwards by up to `transitions`. With `watched`, the machine may stop it sooner.
    pub fn advance(
        &mut self,
        transitions: u64,
        watched: bool,
        pace: &mut dyn Pace,
    ) -> Result<Stop, Halt> {
        self.runner.resident.abandon_replays();
        let watching = if watched { Watching::On } else { Watching::Off };
        self.runner.drive(Lane::Main, transitions, watching, pace)
    }

    /// Moves, without running anything, to the latest known state that is `early_enough`. That test must pass every
    /// state up to some moment and none after it; if it passes none, the move is to tock 0.
    pub fn rewind(&mut self, early_enough: impl Fn(&Snapshot<M::State>) -> bool) {
        self.runner.rewind(early_enough);
    }

    /// Moves to the last state at or before `tock`, running on if need be.
    pub fn seek(&mut self, tock: Tock, pace: &mut dyn Pace) -> Result<Stop, Halt> {
        self.rewind(|known| known.tock <= tock);
        self.runner.approach(Lane::Main, tock, pace)
    }

    /// Reads cells. Each time that `read` misses, the cell is replayed and `read` starts again, holding it.
    pub fn inspect<T>(
        &mut self,
        pace: &mut dyn Pace,
        mut read: impl FnMut(&M, &View<'_, M::State>) -> Result<T, Miss>,
    ) -> Result<T, Halt> {
        let mut wanted = match read(self.machine(), &self.runner.resident.view()) {
            Ok(value) => return Ok(value),
            Err(Miss(wanted)) => wanted,
        };
        beside_micro(&mut self.runner, |runner| {
            let result = loop {
                if let Err(halt) = runner.fetch(Lane::Main, wanted, pace) {
                    break Err(halt);
                }
                match read(&runner.machine, &runner.resident.view()) {
                    Ok(value) => break Ok(value),
                    Err(Miss(next)) => wanted = next,
                }
            };
            runner.resident.lanes[Lane::Main].handed.clear();
            result
        })
    }

    /// Evicts every node that holds a tock in `from..=to`, but never the root, and what the disk has of them. Gives the
    /// number of nodes evicted.
    pub fn evict(&mut self, from: Tock, to: Tock) -> usize {
        let main = &self.runner.resident.lanes[Lane::Main];
        if main.nursery.base <= to && from <= main.snapshot.tock {
            self.runner.seal(Lane::Main, Keep::Everything);
        }
        self.runner.rest_here();
        self.runner.resident.evict_range(from, to)
    }

    /// The counters as they stand.
    pub fn stats(&self) -> Stats {
        self.runner.resident.stats()
    }

    /// The stretches that tile the run, from the one that holds `from`, up to `to` and at most `most` of them.
    /// Scores take a pass over all nodes, so they are given only if `scored`.
    pub fn stretches(&self, from: Tock, to: Tock, most: usize, scored: bool) -> Vec<Stretch> {
        let resident = &self.runner.resident;
        let scores = if scored {
            reports::scores(resident)
        } else {
            Default::default()
        };
        reports::stretches(resident, from..=to, most, &scores)
    }
}

/// What only the debugger needs.
impl<M: Machine> Engine<M> {
    /// Lends the engine a disk. `default_cap` holds while the settings name none.
    pub(crate) fn attach_disk(&mut self, disk: Box<dyn Disk>, default_cap: Bytes) {
        self.runner.resident.tier.attach(disk, default_cap);
        self.configure(self.settings().clone());
    }

    /// Lends the engine a way to tell what the process has allocated. Without one it always gives freed memory back.
    pub(crate) fn measure_process_with(&mut self, process_bytes: fn() -> Option<usize>) {
        self.runner.resident.measure_process_with(process_bytes);
    }

    pub(crate) fn residency(&self) -> &dyn Residency {
        &self.runner.resident
    }

    /// In a debug build, panics unless the engine's invariants hold.
    pub(crate) fn debug_assert_sound(&self) {
        debug_assert_eq!(reports::check_invariants(&self.runner.resident), Ok(()));
    }

    /// Gives long work that makes no transition a chance to be cancelled.
    pub(crate) fn report_progress(&self, pace: &mut dyn Pace) -> Result<(), Halt> {
        self.runner.report_progress(pace)
    }

    /// Replays the gaps between checkpoints around the user until it is done or interrupted, and tells whether it
    /// replayed any. No branch may be under way.
    pub(crate) fn lay_checkpoints(&mut self, interruption: Interruption) -> bool {
        replay::lay_checkpoints(&mut self.runner, interruption)
    }

    /// Lets collections be cut short from now on. The last one may have been, so room is made first.
    pub(crate) fn set_interruption(&mut self, interruption: Interruption) {
        self.runner.resident.set_interruption(interruption);
        self.runner.make_room();
    }

    pub(crate) fn clear_interruption(&mut self) {
        self.runner
            .resident
            .set_interruption(Interruption::default());
    }

    /// What has been evicted and replayed since this was last asked.
    pub(crate) fn take_changes(&mut self) -> Changes {
        std::mem::take(&mut self.runner.resident.meter.changes)
    }

    /// The tocks that have been replayed since this was last asked.
    pub(crate) fn take_replayed(&mut self) -> Ranges {
        std::mem::take(&mut self.runner.resident.meter.replayed_by_move)
    }

    /// The first tock of each node that a search of the tock tree for `tock` looks at.
    pub(crate) fn search_path(&self, tock: Tock) -> Vec<Tock> {
        let tree = &self.runner.resident.history.tree;
        tree.search_path(tock).map(|id| tree[id].from).collect()
    }

    /// The furthest tock and transition that have been reached since the run last changed its timeline.
    pub(crate) fn frontier(&self) -> (Tock, u64) {
        let frontier = self.runner.resident.frontier();
        (frontier.tock, frontier.transitions)
    }

    /// The last stored state at or before `tock`.
    pub(crate) fn stored_before(&self, tock: Tock) -> Snapshot<M::State> {
        self.runner.resident.start_before(tock).snapshot
    }

    /// The transitions that the branch has made.
    pub(crate) fn branch_transitions(&self) -> u64 {
        let reached = self.runner.resident.lanes[Lane::Aside].snapshot.transitions;
        reached.saturating_sub(Tock::BRANCH.0)
    }

    /// Has every lookup of the user's own moves and branches reported.
    pub(crate) fn trace_lookups(&mut self, tracer: Option<Box<dyn Fn(Tock)>>) {
        self.runner.tracer = tracer;
    }

    /// The cells that are resident now. Reading them tells the policy nothing.
    pub(crate) fn quiet_view(&self) -> View<'_, M::State> {
        View {
            quiet: true,
            ..self.runner.resident.view()
        }
    }

    /// Visits each cell that a collection would keep for the user's state, and tells whether none was missing.
    pub(crate) fn each_marked(&mut self, thinning: Thinning, visit: impl FnMut(Tock)) -> bool {
        thinning::each_marked(
            &mut self.runner.machine,
            &self.runner.resident,
            thinning,
            visit,
        )
    }

    /// Gives `take` some checkpoints with their cells. See [`excerpt::make`].
    pub(crate) fn excerpt<E>(
        &mut self,
        moments: &[u64],
        is_portable: impl Fn(&M, &Snapshot<M::State>) -> bool,
        take: impl FnMut(&M, ExcerptNode<M::State>) -> Result<(), E>,
    ) -> Result<(), E> {
        let Runner {
            machine, resident, ..
        } = &mut self.runner;
        excerpt::make(machine, resident, moments, is_portable, take)
    }

    /// Takes over an excerpt of the same run. `None` if this run has started, or the excerpt is out of order.
    pub(crate) fn adopt(&mut self, nodes: Vec<ExcerptNode<M::State>>) -> Option<()> {
        (self.frontier().1 == 0 && excerpt::is_in_order(&nodes)).then(|| {
            excerpt::adopt(&mut self.runner.resident, nodes);
            self.runner.make_room();
        })
    }

    /// Remembers the current state for as long as its node is open, as a place to [`rewind`](Self::rewind) to.
    pub(crate) fn lay_foothold(&mut self) {
        self.runner.lay_foothold();
    }

    /// Goes back to a state that the run has been at, at once. Its cells are replayed as they are needed.
    pub(crate) fn restore(&mut self, snapshot: &Snapshot<M::State>) {
        self.rewind(|known| known.tock <= snapshot.tock);
        if self.now().tock != snapshot.tock {
            self.runner.resident.lanes[Lane::Main].place(Start::unclosed(snapshot.clone()));
        }
    }

    /// The last state at or before `tock`, found without moving. `tock` must not be past the furthest reached.
    pub(crate) fn state_at(
        &mut self,
        tock: Tock,
        pace: &mut dyn Pace,
    ) -> Result<Snapshot<M::State>, Halt> {
        beside_micro(&mut self.runner, |runner| {
            // A branch may be using the lane, and its result is still wanted.
            if runner.resident.lanes.branch_root.is_some() {
                runner.seal(Lane::Aside, Keep::Everything);
            }
            let parked = runner.resident.lanes[Lane::Aside].snapshot.clone();
            let start = runner.resident.start_before(tock);
            runner.resident.lanes[Lane::Aside].place(start);
            let arrival = runner.approach(Lane::Aside, tock, pace);
            let aside = &mut runner.resident.lanes[Lane::Aside];
            let found = arrival.map(|_| aside.snapshot.clone());
            aside.place(Start::unclosed(parked));
            found
        })
    }

    /// Starts a side evaluation from `state`. It can read the run's cells and lives within the same budget, but is no
    /// part of history. It lasts until the next one starts or [`drop_branch`](Self::drop_branch) is called.
    pub(crate) fn start_branch(&mut self, state: M::State) {
        self.drop_branch();
        let root = Snapshot {
            tock: Tock::BRANCH,
            transitions: Tock::BRANCH.0,
            state,
        };
        let lanes = &mut self.runner.resident.lanes;
        lanes[Lane::Aside].place(Start::unclosed(root.clone()));
        lanes.branch_root = Some(root);
    }

    /// Starts a side evaluation that can also read the cells of the one that is under way, if one is.
    pub(crate) fn extend_branch(&mut self, state: M::State) {
        if self.runner.resident.lanes.branch_root.is_none() {
            return self.start_branch(state);
        }
        self.runner.seal(Lane::Aside, Keep::Everything);
        let resident = &mut self.runner.resident;
        let Snapshot {
            tock, transitions, ..
        } = resident.lanes[Lane::Aside].snapshot;
        // A replay could not pass from the one to the other, so the state between them is stored, after a tock of its own.
        let start = Snapshot {
            tock: Tock(tock.0 + 1),
            transitions: transitions + 1,
            state,
        };
        resident.history.store_state(start.clone());
        resident.lanes[Lane::Aside].place(Start::unclosed(start));
    }

    /// Runs the branch for up to `transitions`, and gives the state that it reaches.
    pub(crate) fn advance_branch(
        &mut self,
        transitions: u64,
        pace: &mut dyn Pace,
    ) -> Result<&Snapshot<M::State>, Halt> {
        beside_micro(&mut self.runner, |runner| {
            runner.drive(Lane::Aside, transitions, Watching::Off, pace)
        })?;
        Ok(&self.runner.resident.lanes[Lane::Aside].snapshot)
    }

    /// Advances the branch, with the machine told that it is watched.
    pub(crate) fn watch_branch(
        &mut self,
        transitions: u64,
        pace: &mut dyn Pace,
    ) -> Result<&Snapshot<M::State>, Halt> {
        beside_micro(&mut self.runner, |runner| {
            runner.drive(Lane::Aside, transitions, Watching::On, pace)
        })?;
        Ok(&self.runner.resident.lanes[Lane::Aside].snapshot)
    }

    /// Forgets all that comes after `transitions`, so that the run can go on from there in another way, which is known to
    /// reach `end`. It moves to the last state that is left.
    pub(crate) fn cut(&mut self, transitions: u64, end: Tock) {
        self.drop_branch();
        self.runner.resident.abandon_replays();
        self.runner.seal(Lane::Main, Keep::Survivors);
        self.runner.resident.cut(transitions, end);
        self.configure(self.settings().clone());
    }

    pub(crate) fn drop_branch(&mut self) {
        let resident = &mut self.runner.resident;
        if resident.lanes.branch_root.take().is_some() {
            while let Some(id) = resident.history.after(Tock::BRANCH) {
                resident.history.remove(id);
            }
            resident.lanes[Lane::Aside].restart();
        }
    }

    /// Leaves no lane at a state of a branch that has been dropped, so that the machine can free its code.
    pub(crate) fn forget_branch_states(&mut self) {
        let resident = &mut self.runner.resident;
        for lane in [Lane::Aside, Lane::Replay] {
            if resident.lanes[lane].snapshot.tock.is_in_branch() {
                let root = resident.start_before(Tock(0));
                resident.lanes[lane].place(root);
            }
        }
    }

    /// Fails as the making of a cell of this size would in a budget.
    pub(crate) fn check_room(budget: Bytes, cell_bytes: usize) -> Result<(), Halt> {
        let settings = Settings {
            budget,
            ..Settings::default()
        };
        if cell_bytes > settings.largest_cell() {
            return Err(Halt::too_large(cell_bytes));
        }
        Ok(())
    }

    /// Makes one move of the replaying machine, hiding nothing. `None` if the run is at its end.
    pub(crate) fn micro(&mut self) -> Result<Option<Path>, Halt> {
        replay::micro(&mut self.runner)
    }

    /// The replay stack, outermost first: the cell that each hole wants, and the state that waits for it.
    pub(crate) fn holes(&self) -> impl ExactSizeIterator<Item = (Tock, &Snapshot<M::State>)> {
        let holes = self.runner.resident.stack.holes().iter();
        holes.map(|hole| (hole.wanted, hole.waiting_state().unwrap_or(self.now())))
    }

    /// The state of the innermost replay, and whether it has made its cell and is about to return it.
    pub(crate) fn replaying(&self) -> Option<(&Snapshot<M::State>, bool)> {
        let resident = &self.runner.resident;
        let hole = resident.stack.holes().last()?;
        Some((&resident.lanes[Lane::Replay].snapshot, hole.is_returning()))
    }
}
