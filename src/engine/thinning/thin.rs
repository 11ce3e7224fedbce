//! Dropping the cells that a marking did not reach.

use super::marking::Marking;
use super::release::Release;
use crate::engine::cells::{Pack, Tock};
use crate::engine::policies::{Eviction, Victims};
use crate::engine::resident::{Lane, Resident};
use crate::engine::tree::Id;
use std::ops::RangeBounds;

/// The newest nodes stay whole, so that what has just died can be looked at without a replay.
pub const NEWEST_WHOLE: usize = 2;
/// A node stays whole in that way only if the budget could hold this many of its size.
const SMALL_NODES_IN_BUDGET: usize = 32;

impl<State: Clone> Resident<State> {
    /// Thins the nodes that start at these tocks.
    pub fn thin(
        &mut self,
        lane: Lane,
        marking: &Marking,
        tocks: impl RangeBounds<Tock>,
        release: &mut Release,
    ) {
        let is_marked = |&id: &Id| {
            let first = Tock(self.history.tree[id].from.0 + 1);
            first >= marking.horizon && tocks.contains(&first)
        };
        let mut ids: Vec<Id> = self.history.evictable().filter(is_marked).collect();
        let is_blind = marking.missing.is_some();
        let mut target_bytes = 0;
        if is_blind {
            // Live cells may be unmarked, so no more is thinned than must be, and in the order of the policy.
            target_bytes = self.room_after_eviction();
            let has_disk = self.tier.is_in_use();
            let tree = &self.history.tree;
            let mut victims =
                Victims::new(&self.history, self.settings.policy, Eviction::CellsOnly);
            let ranked = std::iter::from_fn(|| victims.next(&self.history));
            ids = ranked.map(|(id, _)| id).filter(is_marked).collect();
            ids.sort_by_key(|&id| has_disk && tree[id].is_only_in_memory());
        }
        let newest = self.newest_small_nodes(lane);
        for id in ids.into_iter().filter(|id| !newest.contains(id)) {
            if self.interruption().has_come() {
                return;
            }
            let history = &self.history;
            let node = &history.tree[id];
            let (marked, marks) = marking.marks.of(id, &node.pack);
            let spared = if is_blind { node.few_read().len() } else { 0 };
            if marked + spared >= node.pack.count() || history.pack_bytes() <= target_bytes {
                continue;
            }
            let thinned = if marked + spared == 0 {
                Pack::default()
            } else {
                node.pack
                    .thinned(|rank| marks[rank] != 0 || (spared > 0 && node.pack.is_read(rank)))
            };
            release.after_freeing();
            release.before_allocating(thinned.bytes(), self);
            self.history.set_pack(id, thinned);
            self.history.tree[id].whole = false;
        }
    }

    fn newest_small_nodes(&self, lane: Lane) -> Vec<Id> {
        let tree = &self.history.tree;
        let last = self.history.floor(self.lanes[lane].snapshot.tock);
        let small = self.settings.budget_bytes() / SMALL_NODES_IN_BUDGET;
        std::iter::successors(Some(last), |&id| tree.previous(id))
            .take(NEWEST_WHOLE)
            .filter(|&id| tree[id].pack.bytes() < small)
            .collect()
    }
}
