//! The replay stack. A lookup that misses pushes a hole, the run is replayed from the last state before the wanted
//! cell, and the cell is handed straight to what waits for it. Replays nest.
//!
//! Each replay stays earlier than the state that waits for it, and a handed cell is held until its transition
//! completes. So every replay ends, even with only the root resident.

use super::cursor::Lane;
use super::heap::Handed;
use super::word::HeldCell;
use super::{Engine, Halt, Machine, Pause, Snapshot, Tock};
use serde::Serialize;

/// How one move of the replaying machine went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Path {
    Hit,
    Miss,
    Return,
}

enum Waiter<State> {
    /// A lane that stays where it is meanwhile.
    Lane(Lane),
    /// A replay that missed in its turn.
    Replay {
        snapshot: Snapshot<State>,
        closed: bool,
        handed: Handed,
    },
}

pub(super) struct Hole<State> {
    wanted: Tock,
    waiter: Waiter<State>,
    /// The replay must not pass this many transitions, which is where its waiter is.
    limit: u64,
    found: Option<HeldCell>,
    /// In a straight replay from a checkpoint, the tock to go on to after the cell is found.
    through: Option<Tock>,
    /// The replay starts after the wanted cell, and is only there to close the user's state.
    optional: bool,
    /// The replay has done its part, and the next move hands the cell over.
    returning: bool,
}

impl<State> Hole<State> {
    pub fn waiting_state(&self) -> Option<&Snapshot<State>> {
        match &self.waiter {
            Waiter::Replay { snapshot, .. } => Some(snapshot),
            Waiter::Lane(_) => None,
        }
    }

    pub fn open_from(&mut self, tock: Tock) {
        if let Waiter::Replay {
            snapshot, closed, ..
        } = &mut self.waiter
        {
            *closed &= snapshot.tock < tock;
        }
    }

    fn waiter_bytes(&self, measure: fn(&State) -> usize) -> usize {
        match &self.waiter {
            Waiter::Replay {
                snapshot, handed, ..
            } => measure(&snapshot.state) + handed.values().map(HeldCell::bytes).sum::<usize>(),
            Waiter::Lane(_) => 0,
        }
    }
}

/// Replay on demand gets this fraction of the work that a straight replay would take, before the straight one is
/// taken. Where it works at all it needs only a few nodes; where it cascades, more fuel is only more waste.
const ON_DEMAND_SHARE: u64 = 8;

impl<M: Machine> Engine<M> {
    /// Pushes a hole for a lane, or for someone who reads on its behalf, and starts the replay that will fill it.
    pub(super) fn miss(&mut self, lane: Lane, wanted: Tock) {
        let cursor = self.cursor_mut(lane);
        let own_past = wanted < cursor.snapshot.tock
            && wanted.is_in_branch() == cursor.snapshot.tock.is_in_branch();
        let limit = cursor.snapshot.transitions;
        let waiter = if lane == Lane::Replay {
            // What the replay has made so far may hold the cell that it is about to be asked for again.
            self.close(lane, true);
            let cursor = self.cursor_mut(lane);
            let handed = std::mem::take(&mut cursor.handed);
            Waiter::Replay {
                snapshot: cursor.snapshot.clone(),
                closed: cursor.closed,
                handed,
            }
        } else {
            Waiter::Lane(lane)
        };
        let limit = match own_past {
            true => limit,
            false if wanted.is_in_branch() => self.cursor(Lane::Aside).snapshot.transitions,
            false => self.frontier.1,
        };
        let hole = Hole {
            wanted,
            waiter,
            limit,
            found: None,
            through: None,
            optional: false,
            returning: false,
        };
        self.meter.waiting_bytes += hole.waiter_bytes(M::state_bytes);
        self.holes.push(hole);
        self.meter.missed(wanted, self.holes.len());
        let node = &self.history.tree[self.history.floor(wanted)];
        let (start, closed) = match &self.branch_root {
            Some(root) if wanted.is_in_branch() && !node.to().is_in_branch() => {
                (root.clone(), false)
            }
            _ => (node.snapshot.clone(), node.closed),
        };
        self.cursor_mut(Lane::Replay).place(start, closed);
    }

    /// Makes one move of the innermost replay: a slice of up to `fuel` transitions, a miss, or the return.
    pub(super) fn replay_move(&mut self, fuel: u64) -> Result<Path, Halt> {
        let Some(hole) = self.holes.last() else {
            return Ok(Path::Hit);
        };
        if hole.returning {
            self.hand_over();
            return Ok(Path::Return);
        }
        let (wanted, limit, through) = (hole.wanted, hole.limit, hole.through);
        let left = limit.saturating_sub(self.cursor(Lane::Replay).snapshot.transitions);
        let (made, pause) = self.run_slice(Lane::Replay, fuel.min(left), false);
        self.count(Lane::Replay, made);
        self.debt += made;

        let depth = self.holes.len();
        let (cursor, hole) = (
            &self.cursors[Lane::Replay as usize],
            &mut self.holes[depth - 1],
        );
        let holds_wanted = cursor.nursery.base < wanted && wanted < cursor.snapshot.tock;
        if holds_wanted && hole.found.is_none() {
            hole.found = cursor.nursery.cell(wanted).map(HeldCell::new);
        }
        let (found, now) = (hole.found.is_some() || hole.optional, cursor.snapshot.tock);
        let stuck =
            made == left || matches!(pause, Pause::End | Pause::Blocked | Pause::TooLarge(_));
        match pause {
            Pause::Miss(inner) if !found => {
                self.miss(Lane::Replay, inner);
                return self.check_depth().map(|()| Path::Miss);
            }
            Pause::TooLarge(bytes) if !found => return Err(Halt::too_large(bytes)),
            _ if stuck && !found => return Err(Halt::Lost(wanted)),
            _ => {}
        }
        // Once the cell is found, the rest of its node is worth having, but not worth another replay.
        let done = stuck || matches!(pause, Pause::Miss(_));
        if done || self.is_at_node_end(Lane::Replay) {
            self.close(Lane::Replay, holds_wanted);
            self.holes[depth - 1].returning =
                found && (done || through.is_none_or(|end| now >= end));
        }
        Ok(Path::Hit)
    }

    fn check_depth(&self) -> Result<(), Halt> {
        let bytes = self.replay_stack_bytes();
        if bytes > self.settings.budget_bytes() / 2 {
            Err(Halt::too_deep(self.holes.len(), bytes))
        } else {
            Ok(())
        }
    }

    pub(super) fn replay_stack_bytes(&self) -> usize {
        self.holes.capacity() * size_of::<Hole<M::State>>() + self.meter.waiting_bytes
    }

    fn hand_over(&mut self) {
        let Some(hole) = self.holes.pop() else { return };
        self.meter.waiting_bytes -= hole.waiter_bytes(M::state_bytes);
        let lane = match hole.waiter {
            Waiter::Lane(lane) => lane,
            Waiter::Replay {
                snapshot,
                closed,
                handed,
            } => {
                let cursor = self.cursor_mut(Lane::Replay);
                cursor.place(snapshot, closed);
                cursor.handed = handed;
                Lane::Replay
            }
        };
        if hole.through.is_some() {
            self.debt = 0;
            let (replay, main) = (self.cursor(Lane::Replay), self.cursor(Lane::Main));
            let reached = replay.closed && replay.snapshot.tock >= main.nursery.base;
            // If it fell short, the state still counts as mended, so that the same replay is not tried for ever.
            if hole.optional || (reached && hole.through == Some(main.nursery.base)) {
                self.cursor_mut(Lane::Main).closed = true;
            }
        }
        self.cursor_mut(lane)
            .handed
            .extend(hole.found.map(|cell| (hole.wanted, cell)));
        if self.holes.is_empty() && self.holes.capacity() > 16 {
            self.holes = Vec::new();
        }
    }

    /// Gives up replay on demand for a straight replay from a checkpoint, once that has become the cheaper way.
    /// If the user's own state reaches missing cells, the replay goes on to it, and so brings them all back.
    pub(super) fn consider_straight_replay(&mut self) {
        let Some(outer) = self
            .holes
            .first()
            .filter(|hole| hole.through.is_none() && hole.found.is_none())
        else {
            return;
        };
        let (wanted, main) = (outer.wanted, self.cursor(Lane::Main));
        if self.debt < self.settings.stretch() * 2 || wanted.is_in_branch() {
            return;
        }
        let through = if !main.closed && wanted < main.nursery.base {
            main.nursery.base
        } else {
            wanted
        };
        if self
            .overflow
            .is_some_and(|(from, to)| (from..=to).contains(&through))
        {
            return;
        }
        let straight = self.history.tree[self.history.floor(through)]
            .snapshot
            .transitions;
        let mut near_enough = self.history.back_from(through).take_while(|node| {
            let overflows = self
                .overflow
                .is_some_and(|(from, to)| node.to() <= to && from <= through);
            !overflows && self.debt >= (straight - node.snapshot.transitions) / ON_DEMAND_SHARE
        });
        let Some(checkpoint) = near_enough.find(|node| node.closed) else {
            return;
        };
        drop(near_enough);
        let start = checkpoint.snapshot.clone();
        // A checkpoint that comes after the wanted cell cannot remake it. The lookup is then simply tried again.
        self.holes[0].optional = start.tock > wanted;
        self.holes.truncate(1);
        self.meter.waiting_bytes = 0;
        self.holes[0].through = Some(through);
        self.cursor_mut(Lane::Replay).place(start, true);
    }

    pub(super) fn abandon_replays(&mut self) {
        self.holes = Vec::new();
        self.meter.waiting_bytes = 0;
        self.cursor_mut(Lane::Replay).restart();
    }

    /// Makes one move of the replaying machine, hiding nothing. `None` if the run is at its end.
    pub(crate) fn micro(&mut self) -> Result<Option<Path>, Halt> {
        let Some(hole) = self.holes.last() else {
            return self.micro_main();
        };
        if !hole.returning {
            let path = self.replay_move(1)?;
            // A learner sees the return as soon as the cell is made, whatever the node size.
            if path == Path::Hit && self.holes.last().is_some_and(|hole| hole.found.is_some()) {
                self.close(Lane::Replay, true);
                self.holes
                    .last_mut()
                    .into_iter()
                    .for_each(|hole| hole.returning = true);
            }
            return Ok(Some(path));
        }
        self.hand_over();
        if self.holes.is_empty() {
            self.micro_main()?
        } else {
            self.micro()?
        };
        Ok(Some(Path::Return))
    }

    fn micro_main(&mut self) -> Result<Option<Path>, Halt> {
        let (made, pause) = self.run_slice(Lane::Main, 1, false);
        self.finish_slice(Lane::Main, made);
        match pause {
            Pause::Miss(wanted) => self.miss(Lane::Main, wanted),
            Pause::TooLarge(bytes) => return Err(Halt::too_large(bytes)),
            _ => return Ok((made > 0).then_some(Path::Hit)),
        }
        Ok(Some(Path::Miss))
    }

    /// The replay stack, outermost first: the cell that each hole wants, and the state that waits for it.
    pub(crate) fn holes(&self) -> impl ExactSizeIterator<Item = (Tock, &Snapshot<M::State>)> {
        self.holes
            .iter()
            .map(|hole| (hole.wanted, hole.waiting_state().unwrap_or(self.now())))
    }

    /// The state of the innermost replay, and whether it has made its cell and is about to return it.
    pub(crate) fn replaying(&self) -> Option<(&Snapshot<M::State>, bool)> {
        self.holes
            .last()
            .map(|hole| (&self.cursor(Lane::Replay).snapshot, hole.returning))
    }

    /// Runs `work` with a replay that `micro` has under way set aside, and puts it back afterwards.
    pub(super) fn beside_micro<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        if self.holes.is_empty() {
            return work(self);
        }
        self.close(Lane::Replay, true);
        let (holes, bytes) = (
            std::mem::take(&mut self.holes),
            std::mem::take(&mut self.meter.waiting_bytes),
        );
        let cursor = self.cursor_mut(Lane::Replay);
        let (snapshot, handed) = (cursor.snapshot.clone(), std::mem::take(&mut cursor.handed));
        let main_handed = std::mem::take(&mut self.cursor_mut(Lane::Main).handed);
        let result = work(self);
        (self.holes, self.meter.waiting_bytes) = (holes, bytes);
        self.cursor_mut(Lane::Main).handed = main_handed;
        self.cursor_mut(Lane::Replay).place(snapshot, false);
        self.cursor_mut(Lane::Replay).handed = handed;
        result
    }
}
