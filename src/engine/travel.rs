//! Moving through the run, and reading from it, with every miss replayed out of sight.

use super::cursor::Lane;
use super::{Bytes, Engine, Machine, Miss, Pause, Progress, Snapshot, Tock, View};
use thiserror::Error;

/// Why a move ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It went as far as it was asked to.
    Arrived,
    /// The machine reached a state that it was watching for.
    Watch,
    /// The run has no next transition.
    End,
    /// The machine waits for the outside world.
    Blocked,
}

/// Why work was given up. The engine is left at a sound state, from which it can go on.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum Halt {
    /// The [`Pace`] said to stop.
    #[error("interrupted")]
    Cancelled,
    /// One cell is too large for the budget.
    #[error("a single allocation of {size} does not fit the budget; it needs a budget of {budget}")]
    TooLarge {
        /// The size of the cell.
        size: Bytes,
        /// A budget with room for it.
        budget: Bytes,
    },
    /// The replay stack is too large for the budget.
    #[error(
        "replays are nested {depth} deep, which does not fit the budget; raise it to {budget} or more"
    )]
    TooDeep {
        /// The number of replays under way.
        depth: usize,
        /// A budget with room for them.
        budget: Bytes,
    },
    /// A replay did not make the cell that it made before: the machine is not deterministic.
    #[error("a replay did not remake the cell at tock {0}")]
    Lost(Tock),
}

impl Halt {
    pub(super) fn too_large(bytes: usize) -> Halt {
        Halt::TooLarge {
            size: Bytes(bytes as u64),
            budget: Bytes((bytes as u64 * 8).next_power_of_two()),
        }
    }

    pub(super) fn too_deep(depth: usize, bytes: usize) -> Halt {
        Halt::TooDeep {
            depth,
            budget: Bytes((bytes as u64 * 16).next_power_of_two()),
        }
    }
}

/// Told now and then how long work is going. It gives `false` to cancel the work.
pub trait Pace: FnMut(&Progress<'_>) -> bool {}

impl<F: FnMut(&Progress<'_>) -> bool> Pace for F {}

/// Enough to halve the distance to a target all the way from a node's start, twice over.
const MOST_FOOTHOLDS: usize = 32;

impl<M: Machine> Engine<M> {
    /// Moves forwards by up to `transitions`. With `watched`, the machine may stop it sooner.
    pub fn advance(
        &mut self,
        transitions: u64,
        watched: bool,
        pace: &mut dyn Pace,
    ) -> Result<Stop, Halt> {
        self.abandon_replays();
        self.drive(Lane::Main, transitions, watched, pace)
    }

    fn drive(
        &mut self,
        lane: Lane,
        mut fuel: u64,
        watched: bool,
        pace: &mut dyn Pace,
    ) -> Result<Stop, Halt> {
        while fuel > 0 {
            self.keep_pace(pace)?;
            let (made, pause) = self.run_slice(lane, fuel, watched);
            self.finish_slice(lane, made);
            fuel -= made;
            match pause {
                Pause::Fuel => {}
                Pause::Miss(wanted) => self.fetch(lane, wanted, pace)?,
                Pause::Watch => return Ok(Stop::Watch),
                Pause::End => return Ok(Stop::End),
                Pause::Blocked => return Ok(Stop::Blocked),
                Pause::TooLarge(bytes) => return Err(Halt::too_large(bytes)),
            }
        }
        Ok(Stop::Arrived)
    }

    pub(super) fn finish_slice(&mut self, lane: Lane, made: u64) {
        self.count(lane, made);
        if self.is_at_node_end(lane) {
            self.close(lane, false);
        }
    }

    /// Replays until the lane has been handed the cell, or has reason to look for it again.
    fn fetch(&mut self, lane: Lane, wanted: Tock, pace: &mut dyn Pace) -> Result<(), Halt> {
        self.miss(lane, wanted);
        while !self.holes.is_empty() {
            self.consider_straight_replay();
            let moved = self
                .keep_pace(pace)
                .and_then(|()| self.replay_move(u64::MAX));
            moved.inspect_err(|_| self.abandon_replays())?;
        }
        Ok(())
    }

    pub(crate) fn keep_pace(&mut self, pace: &mut dyn Pace) -> Result<(), Halt> {
        if pace(&Progress::new(self)) {
            Ok(())
        } else {
            Err(Halt::Cancelled)
        }
    }

    /// Moves, without running anything, to the latest known state that is `early_enough`. That test must pass every
    /// state up to some moment and none after it; if it passes none, the move is to tock 0.
    pub fn rewind(&mut self, early_enough: impl Fn(&Snapshot<M::State>) -> bool) {
        self.abandon_replays();
        let stays = early_enough(self.now());
        if !stays && self.now().tock == self.frontier.0 {
            // The furthest state is the dearest to lose.
            self.close(Lane::Main, false);
        }
        let stored = self
            .history
            .tree
            .last_where(|node| !node.to().is_in_branch() && early_enough(&node.snapshot));
        let node = &self.history.tree[stored.unwrap_or_else(|| self.history.floor(Tock(0)))];
        let main = &mut self.cursors[Lane::Main as usize];
        if stays && main.snapshot.tock >= node.to() {
            return;
        }
        main.footholds
            .retain(|(snapshot, _)| early_enough(snapshot));
        match main
            .footholds
            .last()
            .filter(|(snapshot, _)| snapshot.tock >= node.to())
        {
            Some((snapshot, words)) => {
                main.nursery.truncate(*words);
                main.snapshot = snapshot.clone();
                main.handed.clear();
            }
            None => {
                main.place(node.snapshot.clone(), node.closed);
                self.debt = 0;
            }
        }
    }

    /// Remembers the current state for as long as its node is open, as a place to [`rewind`](Self::rewind) to.
    pub(crate) fn lay_foothold(&mut self) {
        let room = self.settings.budget_bytes()
            / 64
            / (size_of::<Snapshot<M::State>>() + M::state_bytes(&self.now().state));
        let main = self.cursor_mut(Lane::Main);
        if main.is_open()
            && main
                .footholds
                .last()
                .is_none_or(|(last, _)| last.tock < main.snapshot.tock)
            && room > 1
        {
            if main.footholds.len() >= MOST_FOOTHOLDS.min(room) {
                main.footholds.remove(main.footholds.len() / 2);
            }
            main.footholds
                .push((main.snapshot.clone(), main.nursery.used_words()));
        }
    }

    /// Goes back to a state that the run has been at, at once. Its cells are replayed as they are needed.
    pub(crate) fn restore(&mut self, snapshot: &Snapshot<M::State>) {
        self.rewind(|known| known.tock <= snapshot.tock);
        if self.now().tock != snapshot.tock {
            self.cursor_mut(Lane::Main).place(snapshot.clone(), false);
        }
    }

    /// Moves to the last state at or before `tock`, running on if need be.
    pub fn seek(&mut self, tock: Tock, pace: &mut dyn Pace) -> Result<Stop, Halt> {
        self.rewind(|known| known.tock <= tock);
        self.approach(Lane::Main, tock, pace)
    }

    fn approach(&mut self, lane: Lane, target: Tock, pace: &mut dyn Pace) -> Result<Stop, Halt> {
        // A transition takes an unknown number of tocks, so the fuel is a cautious share of the distance. Past the
        // frontier it is more cautious still, since an effect cannot be taken back.
        let margin = if target > self.frontier.0 { 512 } else { 0 };
        let mut share = 3;
        while self.cursor(lane).snapshot.tock < target {
            self.keep_pace(pace)?;
            if lane == Lane::Main && target.0 - self.now().tock.0 < self.settings.stretch() * 2 {
                self.lay_foothold();
            }
            let cursor = self.cursor(lane);
            let (before, words) = (cursor.snapshot.clone(), cursor.nursery.used_words());
            let fuel = ((target.0 - before.tock.0).saturating_sub(margin) / share).max(1);
            let (made, pause) = self.run_slice(lane, fuel, false);
            let cursor = self.cursor_mut(lane);
            if cursor.snapshot.tock > target {
                cursor.snapshot = before;
                cursor.nursery.truncate(words);
                if made == 1 {
                    break;
                }
                share = share.saturating_mul(4);
                continue;
            }
            self.finish_slice(lane, made);
            match pause {
                Pause::Fuel | Pause::Watch => {}
                Pause::Miss(wanted) => self.fetch(lane, wanted, pace)?,
                Pause::End => return Ok(Stop::End),
                Pause::Blocked => return Ok(Stop::Blocked),
                Pause::TooLarge(bytes) => return Err(Halt::too_large(bytes)),
            }
        }
        Ok(Stop::Arrived)
    }

    /// The last state at or before `tock`, found without moving. `tock` must not be past the furthest reached.
    pub(crate) fn state_at(
        &mut self,
        tock: Tock,
        pace: &mut dyn Pace,
    ) -> Result<Snapshot<M::State>, Halt> {
        self.beside_micro(|engine| {
            // A branch may be using the lane, and its result is still wanted.
            engine.close_branch_node();
            let parked = engine.cursor(Lane::Aside).snapshot.clone();
            let node = &engine.history.tree[engine.history.floor(tock)];
            let (start, closed) = match &engine.branch_root {
                Some(root) if tock.is_in_branch() && !node.to().is_in_branch() => {
                    (root.clone(), false)
                }
                _ => (node.snapshot.clone(), node.closed),
            };
            engine.cursor_mut(Lane::Aside).place(start, closed);
            let found = engine
                .approach(Lane::Aside, tock, pace)
                .map(|_| engine.cursor(Lane::Aside).snapshot.clone());
            engine.cursor_mut(Lane::Aside).place(parked, false);
            found
        })
    }

    fn close_branch_node(&mut self) {
        if self.branch_root.is_some() {
            self.close(Lane::Aside, true);
        }
    }

    /// Reads cells. Each time that `read` misses, the cell is replayed and `read` starts again, holding it.
    pub fn inspect<T>(
        &mut self,
        pace: &mut dyn Pace,
        mut read: impl FnMut(&M, &View<'_, M::State>) -> Result<T, Miss>,
    ) -> Result<T, Halt> {
        let mut wanted = match read(&self.machine, &self.view(false)) {
            Ok(value) => return Ok(value),
            Err(Miss(wanted)) => wanted,
        };
        self.beside_micro(|engine| {
            let result = loop {
                if let Err(halt) = engine.fetch(Lane::Main, wanted, pace) {
                    break Err(halt);
                }
                match read(&engine.machine, &engine.view(false)) {
                    Ok(value) => break Ok(value),
                    Err(Miss(next)) => wanted = next,
                }
            };
            engine.cursor_mut(Lane::Main).handed.clear();
            result
        })
    }

    /// The cells that are resident now. Reading a `quiet` view tells the policy nothing.
    pub(crate) fn view(&self, quiet: bool) -> View<'_, M::State> {
        let open = self.cursors.each_ref().map(|cursor| cursor.open_node());
        View {
            history: &self.history,
            open,
            handed: &self.cursor(Lane::Main).handed,
            quiet,
        }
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
        self.cursor_mut(Lane::Aside).place(root.clone(), false);
        self.branch_root = Some(root);
    }

    /// Runs the branch for up to `transitions`, and gives the state that it reaches.
    pub(crate) fn advance_branch(
        &mut self,
        transitions: u64,
        pace: &mut dyn Pace,
    ) -> Result<&M::State, Halt> {
        self.beside_micro(|engine| engine.drive(Lane::Aside, transitions, false, pace))?;
        Ok(&self.cursor(Lane::Aside).snapshot.state)
    }

    pub(crate) fn drop_branch(&mut self) {
        if self.branch_root.take().is_some() {
            while let Some(id) = self.history.after(Tock::BRANCH) {
                self.history.remove(id);
            }
            self.cursor_mut(Lane::Aside).restart();
        }
    }
}
