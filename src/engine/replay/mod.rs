//! Running a machine, with every miss replayed. What a lane computes never depends on what is resident.

mod halt;
mod idle;
mod micro;
mod misses;

pub use halt::{Halt, Pace, Stop};
pub use idle::lay_checkpoints;
pub use micro::{beside_micro, micro};
pub use misses::Path;

use super::cells::Tock;
use super::machine::{Heap, Machine, Pause, View};
use super::reports::Progress;
use super::resident::{Lane, Resident};
use super::settings::Settings;
use super::thinning::{Collector, Keep};
use super::tree::Snapshot;

/// Past the frontier a seek goes by single transitions for this many tocks, since an effect cannot be taken back.
const FRONTIER_MARGIN: u64 = 512;
/// A transition takes an unknown number of tocks, so a seek first guesses this many, and more after each overshoot.
const TOCKS_PER_TRANSITION: u64 = 3;
const OVERSHOOT_CAUTION: u64 = 4;
/// Within this many stretches of its target, a seek lays footholds.
const FOOTHOLD_STRETCHES: u64 = 2;
/// Footholds may take the budget divided by this.
const FOOTHOLD_SHARE: usize = 64;

/// What one call of [`Machine::run`] did.
struct Slice {
    from: Tock,
    transitions: u64,
    pause: Pause,
}

/// Whether the machine may stop at what it has been told to watch for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Watching {
    On,
    Off,
}

/// A machine with its memory.
pub struct Runner<M: Machine> {
    pub machine: M,
    pub resident: Resident<M::State>,
    /// Told of every lookup of the user's own moves and branches.
    pub tracer: Option<Box<dyn Fn(Tock)>>,
    collector: Collector<M::State>,
    /// Transitions replayed for misses since the last straight replay or jump.
    debt: u64,
    /// The transition around which idle time has laid checkpoints.
    prepared_at: Option<u64>,
}

impl<M: Machine> Runner<M> {
    pub fn new(machine: M, state: M::State, settings: Settings) -> Self {
        let resident = Resident::new(state, M::state_bytes, settings, machine.program_bytes());
        Runner {
            machine,
            resident,
            tracer: None,
            collector: Collector::new(),
            debt: 0,
            prepared_at: None,
        }
    }

    pub fn configure(&mut self, settings: Settings) {
        self.resident.abandon_replays();
        self.seal(Lane::Main, Keep::Everything);
        self.prepared_at = None;
        self.machine.drop_cache();
        let resident = &mut self.resident;
        resident.configure(
            settings,
            self.machine.program_bytes(),
            self.machine.cache_bytes(),
        );
        self.collector.expect_new_settings();
        self.collector
            .make_room(&mut self.machine, resident, Lane::Main);
    }

    pub fn make_room(&mut self) {
        self.collector
            .make_room(&mut self.machine, &mut self.resident, Lane::Main);
    }

    /// Keeps idle time from bringing back what the user has just evicted, until they move away.
    pub fn rest_here(&mut self) {
        self.prepared_at = Some(self.resident.now().transitions);
    }

    /// Stores the lane's open node.
    pub fn seal(&mut self, lane: Lane, keep: Keep) {
        self.collector
            .seal(&mut self.machine, &mut self.resident, lane, keep);
    }

    pub fn report_progress(&self, pace: &mut dyn Pace) -> Result<(), Halt> {
        if pace(&Progress::new(&self.resident)) {
            Ok(())
        } else {
            Err(Halt::Cancelled)
        }
    }

    /// Runs a lane for up to `fuel` transitions, but not past the end of its node.
    fn run_slice(&mut self, lane: Lane, fuel: u64, watching: Watching) -> Slice {
        let fuel = fuel.min(self.transitions_left_in_node(lane));
        let ceiling = self.collector.ceiling(&self.resident);
        let after_cache_growth = |cache_bytes| _ = ceiling.keep(0, cache_bytes);
        let Resident {
            history,
            lanes,
            settings,
            stack,
            cache,
            code_bytes,
            tier,
            ..
        } = &mut self.resident;
        history.ageing.tick();
        let [main, aside, replay] = &mut lanes.cursors;
        let (cursor, open) = match lane {
            Lane::Main => (main, [None, None, None]),
            Lane::Aside => (aside, [main.open_node(), None, None]),
            Lane::Replay => (replay, [main.open_node(), aside.open_node(), None]),
        };
        let tracer = if lane != Lane::Replay {
            self.tracer.as_deref()
        } else {
            None
        };
        let mut heap = Heap {
            untraced_after: if tracer.is_some() {
                Tock(u64::MAX)
            } else {
                cursor.nursery.base
            },
            nursery: std::mem::take(&mut cursor.nursery),
            older: View {
                history,
                open,
                handed: &cursor.handed,
                quiet: false,
            },
            fuel,
            deadline: cursor.snapshot.tock.0 + fuel,
            last_transition: cursor.snapshot.transitions + fuel,
            word_limit: cursor.spacing.words(settings),
            cache_room: cache.room(settings),
            cache_limit: cache.limit(settings),
            has_overflowed_cache: false,
            cache_bytes_seen: cache.bytes,
            after_cache_growth: &after_cache_growth,
            settings,
            wanted: stack
                .wanted()
                .filter(|_| lane == Lane::Replay)
                .unwrap_or_default(),
            rewritten_words: 0,
            watched: watching == Watching::On,
            tracer,
            recent: Default::default(),
        };
        let pause = self.machine.run(&mut cursor.snapshot.state, &mut heap);
        let transitions = heap.transitions() - cursor.snapshot.transitions;
        debug_assert!(transitions <= fuel, "the machine ran past its fuel");
        let from = cursor.snapshot.tock;
        cursor.snapshot.tock = heap.now();
        cursor.snapshot.transitions += transitions;
        cursor.rewritten_words += heap.rewritten_words;
        let has_overflowed_cache = heap.has_overflowed_cache;
        cursor.nursery = heap.nursery;
        cache.after_running(transitions, self.machine.cache_bytes());
        *code_bytes = self.machine.code_bytes();
        if has_overflowed_cache {
            cache.after_overflow(settings, tier.is_in_use());
        }
        if transitions > 0 {
            cursor.handed.clear();
        }
        Slice {
            from,
            transitions,
            pause,
        }
    }

    /// A node ends on a fixed grid, so that a replay remakes the same nodes, or at a stored state.
    fn transitions_left_in_node(&self, lane: Lane) -> u64 {
        let Resident {
            history,
            lanes,
            settings,
            ..
        } = &self.resident;
        let Snapshot {
            tock, transitions, ..
        } = lanes[lane].snapshot;
        let mut end = (transitions + 1).next_multiple_of(lanes[lane].spacing.stretch(settings));
        if let Some(stored) = history.after(tock) {
            end = end.min(history.tree[stored].snapshot.transitions);
        }
        end - transitions
    }

    fn is_at_node_end(&self, lane: Lane) -> bool {
        let Resident {
            history,
            lanes,
            settings,
            ..
        } = &self.resident;
        let cursor = &lanes[lane];
        let Snapshot {
            tock, transitions, ..
        } = cursor.snapshot;
        cursor.is_open()
            && (transitions.is_multiple_of(cursor.spacing.stretch(settings))
                || cursor.nursery.used_words() >= cursor.spacing.words(settings)
                || self.resident.cache.is_at_limit(settings)
                || history.tree[history.floor(tock)].to() == tock)
    }

    /// Makes a slice part of the run.
    fn commit(&mut self, lane: Lane, slice: &Slice) {
        self.resident.count(lane, slice.from, slice.transitions);
        if self.is_at_node_end(lane) {
            self.seal(lane, Keep::Survivors);
        }
    }

    /// Deals with whatever ended a slice. Gives `None` if the lane can go on.
    fn resolve(
        &mut self,
        lane: Lane,
        pause: Pause,
        pace: &mut dyn Pace,
    ) -> Result<Option<Stop>, Halt> {
        match pause {
            Pause::Fuel => Ok(None),
            Pause::Miss(wanted) => self.fetch(lane, wanted, pace).map(|()| None),
            Pause::Watch => Ok(Some(Stop::Watch)),
            Pause::End => Ok(Some(Stop::End)),
            Pause::Blocked => Ok(Some(Stop::Blocked)),
            Pause::TooLarge(bytes) => Err(Halt::too_large(bytes)),
        }
    }

    /// Runs a lane for up to `fuel` transitions.
    pub fn drive(
        &mut self,
        lane: Lane,
        mut fuel: u64,
        watching: Watching,
        pace: &mut dyn Pace,
    ) -> Result<Stop, Halt> {
        while fuel > 0 {
            self.report_progress(pace)?;
            let slice = self.run_slice(lane, fuel, watching);
            self.commit(lane, &slice);
            fuel -= slice.transitions;
            if let Some(stop) = self.resolve(lane, slice.pause, pace)? {
                return Ok(stop);
            }
        }
        Ok(Stop::Arrived)
    }

    /// Runs a lane on to the last state at or before `target`.
    pub fn approach(
        &mut self,
        lane: Lane,
        target: Tock,
        pace: &mut dyn Pace,
    ) -> Result<Stop, Halt> {
        let margin = if target > self.resident.frontier().tock {
            FRONTIER_MARGIN
        } else {
            0
        };
        let mut tocks_per_transition = TOCKS_PER_TRANSITION;
        while let distance @ 1.. = target
            .0
            .saturating_sub(self.resident.lanes[lane].snapshot.tock.0)
        {
            self.report_progress(pace)?;
            if lane == Lane::Main
                && distance < self.resident.settings.stretch() * FOOTHOLD_STRETCHES
            {
                self.lay_foothold();
            }
            let before = self.resident.lanes[lane].snapshot.clone();
            let words_before = self.resident.lanes[lane].nursery.used_words();
            let fuel = (distance.saturating_sub(margin) / tocks_per_transition).max(1);
            let slice = self.run_slice(lane, fuel, Watching::Off);
            let cursor = &mut self.resident.lanes[lane];
            if cursor.snapshot.tock > target {
                cursor.snapshot = before;
                cursor.nursery.truncate(words_before);
                if slice.transitions == 1 {
                    break;
                }
                tocks_per_transition = tocks_per_transition.saturating_mul(OVERSHOOT_CAUTION);
                continue;
            }
            self.commit(lane, &slice);
            if let Some(stop @ (Stop::End | Stop::Blocked)) =
                self.resolve(lane, slice.pause, pace)?
            {
                return Ok(stop);
            }
        }
        Ok(Stop::Arrived)
    }

    pub fn lay_foothold(&mut self) {
        let bytes = size_of::<Snapshot<M::State>>() + M::state_bytes(&self.resident.now().state);
        let room = self.resident.settings.budget_bytes() / FOOTHOLD_SHARE / bytes;
        self.resident.lanes[Lane::Main].lay_foothold(room);
    }

    /// Moves the user, without running anything, to the latest known state that is `early_enough`.
    pub fn rewind(&mut self, early_enough: impl Fn(&Snapshot<M::State>) -> bool) {
        self.resident.abandon_replays();
        let may_stay = early_enough(self.resident.now());
        if !may_stay {
            self.collector.expect_jump();
        }
        if !may_stay && self.resident.now().tock == self.resident.frontier().tock {
            // The furthest state is the dearest to lose.
            self.seal(Lane::Main, Keep::Survivors);
        }
        let Resident { history, lanes, .. } = &mut self.resident;
        let stored = history
            .tree
            .last_where(|node| !node.to().is_in_branch() && early_enough(&node.snapshot));
        let node = &history.tree[stored.unwrap_or_else(|| history.floor(Tock(0)))];
        let main = &mut lanes[Lane::Main];
        if may_stay && main.snapshot.tock >= node.to() {
            return;
        }
        if !main.back_to_foothold(early_enough, node.to()) {
            main.place(node.into());
            self.collector.expect_jump();
            self.debt = 0;
        }
    }
}
