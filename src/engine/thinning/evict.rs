//! Forgetting cells that may be live, by policy or on request.

use crate::engine::cells::{Pack, Tock};
use crate::engine::policies::{Eviction, Victims};
use crate::engine::resident::{Lane, OVERFLOW_PERCENT, Resident, share};
use crate::engine::tree::{Blocks, History, Id};

impl<State: Clone> Resident<State> {
    /// Evicts until there is room to go on for a while.
    pub fn evict_to_fit(&mut self, lane: Lane, eviction: Eviction) {
        match eviction {
            Eviction::CellsOnly | Eviction::CopiedCells => {
                let target = self.room_after_eviction();
                self.evict_until(lane, eviction, |history| history.pack_bytes() <= target);
            }
            Eviction::WholeNodes => {
                let used = |history: &History<State>| history.pack_bytes() + history.bare_bytes();
                let fixed = self.bytes() - used(&self.history) + self.headroom();
                let room = self.settings.budget_bytes().saturating_sub(fixed);
                let target = share(room, OVERFLOW_PERCENT);
                self.evict_until(lane, eviction, |history| used(history) <= target);
            }
        }
    }

    /// Evicts cells that the disk has, and no more of them than the next node needs.
    pub fn evict_for_next_node(&mut self, lane: Lane) {
        let target = self.room_for_cells();
        self.evict_until(lane, Eviction::CopiedCells, |history| {
            history.pack_bytes() <= target
        });
    }

    pub fn evict_to_count(&mut self, lane: Lane, nodes: usize) {
        self.evict_until(lane, Eviction::WholeNodes, |history| {
            history.tree.len() <= nodes
        });
    }

    fn evict_until(
        &mut self,
        lane: Lane,
        eviction: Eviction,
        is_enough: impl Fn(&History<State>) -> bool,
    ) {
        let policy = self.settings.policy;
        let mut victims = Victims::new(&self.history, policy, eviction);
        let mut losses = Vec::new();
        let mut last_score = 0.0;
        while !is_enough(&self.history)
            && let Some((id, score)) = victims.next(&self.history)
        {
            losses.extend(self.evict_node(id, eviction));
            last_score = score;
        }
        self.history.ageing.evicted(policy, last_score);
        if !self.note_evicted_cells(losses) {
            return;
        }
        self.history.notes_reads |= eviction != Eviction::WholeNodes;
        self.note_overflow(lane);
    }

    /// Gives the node's tock if cells were lost with it.
    fn evict_node(&mut self, id: Id, eviction: Eviction) -> Option<Tock> {
        let history = &mut self.history;
        let node = &mut history.tree[id];
        let loss = (node.pack.count() > 0).then_some(node.to());
        self.meter.count_eviction(node.from..node.to());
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
    pub fn evict_range(&mut self, from: Tock, to: Tock) -> usize {
        let is_in_range = |&id: &Id| {
            let node = &self.history.tree[id];
            node.from <= to && (from < node.to() || from == node.from)
        };
        let victims: Vec<Id> = self.history.evictable().filter(is_in_range).collect();
        let losses = victims
            .iter()
            .filter_map(|&id| self.evict_node(id, Eviction::WholeNodes));
        let losses = losses.collect();
        self.note_lost_cells(losses);
        if let Some(loss) = self.tier.forget(from, to) {
            self.note_loss(loss);
            self.history.blocks = Blocks::default();
        }
        self.history.tree.compact();
        victims.len()
    }
}
