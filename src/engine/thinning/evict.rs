//! Forgetting cells that may be live, by policy or on request.

use super::room::{self, OVERFLOW_PERCENT, share};
use crate::engine::cells::{Pack, Tock};
use crate::engine::policies::{Eviction, Victims};
use crate::engine::resident::{Frontier, Lane, Resident};
use crate::engine::tree::{Blocks, History, Id, Snapshot};

/// Evicts until there is room to go on for a while.
pub fn to_fit<State: Clone>(resident: &mut Resident<State>, lane: Lane, eviction: Eviction) {
    match eviction {
        Eviction::CellsOnly | Eviction::CopiedCells => {
            let target = room::after_eviction(resident);
            until(resident, lane, eviction, |history| {
                history.pack_bytes() <= target
            });
        }
        Eviction::WholeNodes => {
            let used = |history: &History<State>| history.pack_bytes() + history.bare_bytes();
            let fixed = resident.bytes() - used(&resident.history) + room::headroom(resident);
            let room = resident.settings.budget_bytes().saturating_sub(fixed);
            let target = share(room, OVERFLOW_PERCENT);
            until(resident, lane, eviction, |history| used(history) <= target);
        }
    }
}

/// Evicts cells that the disk has, and no more of them than the next node needs.
pub fn for_next_node<State: Clone>(resident: &mut Resident<State>, lane: Lane) {
    let target = room::for_cells(resident);
    until(resident, lane, Eviction::CopiedCells, |history| {
        history.pack_bytes() <= target
    });
}

pub fn to_count<State: Clone>(resident: &mut Resident<State>, lane: Lane, nodes: usize) {
    until(resident, lane, Eviction::WholeNodes, |history| {
        history.tree.len() <= nodes
    });
}

fn until<State: Clone>(
    resident: &mut Resident<State>,
    lane: Lane,
    eviction: Eviction,
    is_enough: impl Fn(&History<State>) -> bool,
) {
    let policy = resident.settings.policy;
    let mut victims = Victims::new(&resident.history, policy, eviction);
    let mut losses = Vec::new();
    let mut last_score = 0.0;
    while !is_enough(&resident.history)
        && let Some((id, score)) = victims.next(&resident.history)
    {
        losses.extend(evict_node(resident, id, eviction));
        last_score = score;
    }
    resident.history.ageing.evicted(policy, last_score);
    resident.has_evicted_cells |= !losses.is_empty();
    if !unclose(resident, losses) {
        return;
    }
    resident.history.notes_reads |= eviction != Eviction::WholeNodes;
    let now = resident.lanes[lane]
        .snapshot
        .tock
        .min(resident.frontier.tock);
    let (from, to) = resident.overflow.take().unwrap_or(now..=now).into_inner();
    resident.overflow = Some(from.min(now)..=to.max(now));
}

/// Notes that memory has lost cells of the nodes at these tocks. Tells whether the disk may lack any of them.
fn unclose<State: Clone>(resident: &mut Resident<State>, mut losses: Vec<Tock>) -> bool {
    losses.sort_unstable();
    let mut noted_before = Tock(0);
    for lost in losses {
        if lost >= noted_before {
            noted_before = resident.unclose_from(lost);
        }
    }
    noted_before > resident.archive.horizon
}

/// Gives the node's tock if cells were lost with it.
fn evict_node<State>(resident: &mut Resident<State>, id: Id, eviction: Eviction) -> Option<Tock> {
    let history = &mut resident.history;
    let node = &mut history.tree[id];
    let loss = (node.pack.count() > 0).then_some(node.to());
    resident.meter.count_eviction(node.from..node.to());
    match eviction {
        Eviction::WholeNodes => drop(history.remove(id)),
        Eviction::CellsOnly | Eviction::CopiedCells => {
            node.whole = false;
            let is_worth_sparing = (1..node.pack.count() / 2).contains(&node.few_read().len());
            let spared = if is_worth_sparing {
                node.pack.thinned(|rank| node.pack.is_read(rank))
            } else {
                node.from = node.to();
                Pack::default()
            };
            history.set_pack(id, spared);
        }
    }
    loss
}

/// Evicts every stored node that holds a tock in `from..=to`, but never the root. Gives their number.
pub fn evict_range<State: Clone>(resident: &mut Resident<State>, from: Tock, to: Tock) -> usize {
    let is_in_range = |&id: &Id| {
        let node = &resident.history.tree[id];
        node.from <= to && (from < node.to() || from == node.from)
    };
    let victims: Vec<Id> = resident.history.evictable().filter(is_in_range).collect();
    let losses = victims
        .iter()
        .filter_map(|&id| evict_node(resident, id, Eviction::WholeNodes));
    let losses = losses.collect();
    unclose(resident, losses);
    if let Some(loss) = resident.archive.forget(from, to) {
        resident.note_loss(loss);
        resident.history.blocks = Blocks::default();
    }
    resident.history.tree.compact();
    victims.len()
}

/// Drops every node after the last state within `transitions`, and puts the user there.
pub fn cut<State: Clone>(resident: &mut Resident<State>, transitions: u64) {
    let history = &mut resident.history;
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
    for cursor in &mut resident.lanes.cursors {
        cursor.place((&history.tree[last]).into());
    }
    resident.frontier = Frontier { tock, transitions };
    resident.meter.cut(tock);
    if let Err(loss) = resident.archive.cut(tock) {
        resident.note_loss(loss);
    }
}
