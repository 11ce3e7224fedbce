//! Work for the time in which the user is reading: replaying the gaps between checkpoints around them, so that their
//! next move finds one near.

use super::{Runner, Watching};
use crate::engine::machine::Machine;
use crate::engine::resident::{Interruption, Lane, Resident, Start};
use crate::engine::thinning::Keep;
use std::ops::Range;

/// A replay of this many transitions takes a millisecond or two, which nobody feels.
const HARMLESS_GAP: u64 = 1 << 18;
/// Gaps are filled within the run's length divided by this, behind the user. Ahead it is half as far.
const REACH_SHARE: u64 = 8;
/// The work is not done again until the user has moved by the run's length divided by this.
const RESTING_SHARE: u64 = 256;

/// The transitions between checkpoints that are further apart than they are far from the user, nearest first.
fn gaps<State: Clone>(resident: &Resident<State>) -> Vec<Range<u64>> {
    let now = resident.now().transitions;
    let end = resident.frontier().transitions;
    let tree = &resident.history.tree;
    let nodes = tree.ids().map(|id| &tree[id]);
    let closed = nodes.filter(|node| node.closed && !node.to().is_in_branch());
    let mut checkpoints: Vec<u64> = closed.map(|node| node.snapshot.transitions).collect();
    checkpoints.push(end);
    let distance =
        |gap: &Range<u64>| now.saturating_sub(gap.end) + gap.start.saturating_sub(now) * 2;
    let ahead = now + end / REACH_SHARE / 2;
    let mut gaps: Vec<_> = checkpoints
        .windows(2)
        .map(|pair| pair[0]..pair[1].min(ahead))
        .collect();
    gaps.retain(|gap| {
        distance(gap) <= end / REACH_SHARE
            && gap.end.saturating_sub(gap.start) > distance(gap).max(HARMLESS_GAP)
    });
    gaps.sort_by_key(distance);
    gaps
}

/// Tells whether it replayed anything.
pub fn lay_checkpoints<M: Machine>(runner: &mut Runner<M>, interruption: Interruption) -> bool {
    let resident = &mut runner.resident;
    let now = resident.now().transitions;
    let has_stayed =
        |earlier: u64| earlier.abs_diff(now) <= resident.frontier().transitions / RESTING_SHARE;
    // Where live data overflows there can be no checkpoints, and `micro` must find its replay as it left it.
    if runner.prepared_at.is_some_and(has_stayed)
        || resident.overflow().is_some()
        || !resident.stack.is_empty()
    {
        return false;
    }
    let replayed = resident.meter.steps_replayed;
    let gaps = gaps(resident);
    resident.set_interruption(interruption);
    if gaps.into_iter().all(|gap| fill(runner, gap)) {
        runner.prepared_at = Some(now);
    }
    runner.resident.set_interruption(Interruption::default());
    runner.resident.meter.steps_replayed > replayed
}

/// Tells whether it may go on to the next.
fn fill<M: Machine>(runner: &mut Runner<M>, gap: Range<u64>) -> bool {
    // An interrupted collection has left the budget no room for another node.
    runner.make_room();
    let interruption = runner.resident.interruption().clone();
    if interruption.has_come() {
        return false;
    }
    let history = &runner.resident.history;
    let last = history
        .tree
        .last_where(|node| node.snapshot.transitions <= gap.start);
    let checkpoint = last.and_then(|id| {
        history
            .back_from(history.tree[id].to())
            .find(|node| node.closed)
    });
    let Some(start) = checkpoint.map(Start::from) else {
        return false;
    };
    let fuel = gap.end - start.snapshot.transitions;
    runner.resident.lanes[Lane::Aside].place(start);
    let ending = runner.drive(Lane::Aside, fuel, Watching::Off, &mut |_| {
        !interruption.has_come()
    });
    if ending.is_ok() {
        runner.seal(Lane::Aside, Keep::Survivors);
    }
    runner.resident.lanes[Lane::Aside].restart();
    ending.is_ok()
}
