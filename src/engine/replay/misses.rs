//! A lookup that misses, on the disk too, pushes a hole, the run is replayed from the last state before the wanted cell, and the cell
//! is handed straight to what waits for it. Replays nest.
//!
//! Each replay stays earlier than the state that waits for it, and a handed cell is held until its transition
//! completes. So every replay ends, even with only the root resident.

use super::{Halt, Pace, Runner, Watching};
use crate::engine::cells::{HeldCell, Tock};
use crate::engine::machine::{Machine, Pause};
use crate::engine::resident::{Hole, Lane, Plan, Stage, Start, Waiter};
use crate::engine::thinning::Keep;
use serde::{Deserialize, Serialize};

/// How one move of the replaying machine went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Path {
    Hit,
    Miss,
    Return,
}

/// Replay on demand gets this fraction of the work that a straight replay would take, before the straight one is
/// taken. Where it works at all it needs only a few nodes; where it cascades, more fuel is only more waste.
const ON_DEMAND_SHARE: u64 = 8;
/// Replay on demand always gets at least this many stretches.
const ON_DEMAND_STRETCHES: u64 = 2;

impl<M: Machine> Runner<M> {
    /// Replays until the lane has been handed the cell, or has reason to look for it again.
    pub fn fetch(&mut self, lane: Lane, wanted: Tock, pace: &mut dyn Pace) -> Result<(), Halt> {
        if self.resident.read_from_disk(lane, wanted) {
            return Ok(());
        }
        self.miss(lane, wanted);
        while !self.resident.stack.is_empty() {
            self.consider_straight_replay();
            let moved = self
                .report_progress(pace)
                .and_then(|()| self.replay_move(u64::MAX));
            moved.inspect_err(|_| self.resident.abandon_replays())?;
        }
        Ok(())
    }

    /// Pushes a hole for a lane, or for someone who reads on its behalf, and starts the replay that will fill it.
    pub(super) fn miss(&mut self, lane: Lane, wanted: Tock) {
        let limit = self.replay_limit(lane, wanted);
        let waiter = if lane == Lane::Replay {
            // What the replay has made so far may hold the cell that it is about to be asked for again.
            self.seal(lane, Keep::Everything);
            let cursor = &mut self.resident.lanes[lane];
            Waiter::Replay {
                start: Start {
                    snapshot: cursor.snapshot.clone(),
                    closed: cursor.closed,
                },
                handed: std::mem::take(&mut cursor.handed),
            }
        } else {
            Waiter::Lane(lane)
        };
        let resident = &mut self.resident;
        resident.stack.push(Hole {
            wanted,
            waiter,
            limit,
            plan: Plan::OnDemand,
            stage: Stage::Searching,
        });
        resident.meter.missed(wanted, resident.stack.holes().len());
        let start = resident.start_before(wanted);
        debug_assert!(
            start.snapshot.tock < wanted,
            "a cell is made after the state that it is replayed from"
        );
        resident.lanes[Lane::Replay].place(start);
    }

    /// The transition that a replay for a lane must not pass.
    fn replay_limit(&self, lane: Lane, wanted: Tock) -> u64 {
        let waiting = &self.resident.lanes[lane].snapshot;
        if wanted < waiting.tock && wanted.is_in_branch() == waiting.tock.is_in_branch() {
            waiting.transitions
        } else if wanted.is_in_branch() {
            self.resident.lanes[Lane::Aside].snapshot.transitions
        } else {
            self.resident.frontier().transitions
        }
    }

    fn innermost_hole(&mut self) -> &mut Hole<M::State> {
        self.resident
            .stack
            .innermost()
            .expect("a replay is under way")
    }

    /// Makes one move of the innermost replay: a slice of up to `fuel` transitions, a miss, or the return.
    pub(super) fn replay_move(&mut self, fuel: u64) -> Result<Path, Halt> {
        if self.innermost_hole().is_returning() {
            self.hand_over();
            return Ok(Path::Return);
        }
        let Hole {
            wanted,
            limit,
            plan,
            ..
        } = *self.innermost_hole();
        let allowed = limit.saturating_sub(self.resident.lanes[Lane::Replay].snapshot.transitions);
        let mut slice = self.run_slice(Lane::Replay, fuel.min(allowed), Watching::Off);
        if let Pause::Miss(inner) = slice.pause
            && self.resident.read_from_disk(Lane::Replay, inner)
        {
            slice.pause = Pause::Fuel;
        }
        self.resident
            .count(Lane::Replay, slice.from, slice.transitions);
        self.debt += slice.transitions;

        let cursor = &self.resident.lanes[Lane::Replay];
        let now = cursor.snapshot.tock;
        let holds_wanted = cursor.nursery.base < wanted && wanted < now;
        if holds_wanted
            && let Some(Hole {
                stage: stage @ Stage::Searching,
                ..
            }) = self.resident.stack.innermost()
            && let Some(cell) = cursor.nursery.cell(wanted)
        {
            *stage = Stage::Found(HeldCell::new(cell));
        }
        let needs_cell = self.innermost_hole().needs_cell();
        // Once the cell is found, the rest of its node is worth having, but not worth another replay.
        let is_stuck =
            slice.transitions == allowed || !matches!(slice.pause, Pause::Fuel | Pause::Watch);
        if needs_cell && is_stuck {
            return match slice.pause {
                Pause::Miss(inner) => self.nest(inner),
                Pause::TooLarge(bytes) => Err(Halt::too_large(bytes)),
                _ => Err(Halt::Lost(wanted)),
            };
        }
        if is_stuck || self.is_at_node_end(Lane::Replay) {
            self.seal(
                Lane::Replay,
                if holds_wanted {
                    Keep::Everything
                } else {
                    Keep::Survivors
                },
            );
            let has_arrived = plan.destination().is_none_or(|end| now >= end);
            if !needs_cell && (is_stuck || has_arrived) {
                self.innermost_hole().start_returning();
            }
        }
        Ok(Path::Hit)
    }

    /// Sets the replay aside for another. The stack may take half of the budget.
    fn nest(&mut self, wanted: Tock) -> Result<Path, Halt> {
        self.miss(Lane::Replay, wanted);
        let stack = &self.resident.stack;
        if stack.bytes() > self.resident.settings.budget_bytes() / 2 {
            return Err(Halt::too_deep(stack.holes().len(), stack.bytes()));
        }
        Ok(Path::Miss)
    }

    pub(super) fn hand_over(&mut self) {
        let mut hole = self.resident.stack.pop().expect("a replay is under way");
        let lanes = &mut self.resident.lanes;
        let cell = hole.take_cell();
        let lane = match hole.waiter {
            Waiter::Lane(lane) => lane,
            Waiter::Replay { start, handed } => {
                lanes[Lane::Replay].place(start);
                lanes[Lane::Replay].handed = handed;
                Lane::Replay
            }
        };
        if let Some(cell) = cell {
            lanes[lane].handed.insert(hole.wanted, cell);
        }
        let replay = &lanes[Lane::Replay];
        let open_since = lanes[Lane::Main].nursery.base;
        let closes_main = match hole.plan {
            Plan::OnDemand => return,
            Plan::Straight(end) => {
                end == open_since && replay.closed && replay.snapshot.tock >= end
            }
            // If it fell short, the state still counts as closed, so that the same replay is not tried for ever.
            Plan::Closing(_) => true,
        };
        lanes[Lane::Main].closed |= closes_main;
        self.debt = 0;
    }

    /// Gives up replay on demand for a straight replay from a checkpoint, once that has become the cheaper way.
    /// If the user's own state reaches missing cells, the replay goes on to it, and so brings them all back.
    fn consider_straight_replay(&mut self) {
        let resident = &self.resident;
        let Some(&Hole {
            wanted,
            plan: Plan::OnDemand,
            stage: Stage::Searching,
            ..
        }) = resident.stack.holes().first()
        else {
            return;
        };
        if self.debt < resident.settings.stretch() * ON_DEMAND_STRETCHES || wanted.is_in_branch() {
            return;
        }
        let main = &resident.lanes[Lane::Main];
        let end = if main.closed {
            wanted
        } else {
            wanted.max(main.nursery.base)
        };
        let Some(start) = self.affordable_checkpoint(end) else {
            return;
        };
        let plan = if start.snapshot.tock > wanted {
            Plan::Closing(end)
        } else {
            Plan::Straight(end)
        };
        self.resident.stack.replan(plan);
        self.resident.lanes[Lane::Replay].place(start);
    }

    /// The last checkpoint before `end`, if the debt has paid for a replay from it that would not miss.
    fn affordable_checkpoint(&self, end: Tock) -> Option<Start<M::State>> {
        let history = &self.resident.history;
        let overflows_from = |start: Tock| {
            // Before the disk's horizon, what a replay has no memory for goes to the disk.
            let overflow = if end > self.resident.tier.horizon {
                self.resident.overflow()
            } else {
                None
            };
            overflow.is_some_and(|overflow| start <= *overflow.end() && *overflow.start() <= end)
        };
        if overflows_from(end) {
            return None;
        }
        let transitions = history.tree[history.floor(end)].snapshot.transitions;
        history
            .back_from(end)
            .take_while(|node| !overflows_from(node.to()))
            .take_while(|node| {
                self.debt >= (transitions - node.snapshot.transitions) / ON_DEMAND_SHARE
            })
            .find(|node| node.closed)
            .map(Start::from)
    }
}
