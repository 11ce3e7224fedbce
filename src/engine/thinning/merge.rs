//! Dropping states when there are too many. A dropped state's cells go to the next node.

use super::release::Release;
use crate::engine::cells::{Pack, Tock};
use crate::engine::policies::spread;
use crate::engine::resident::{Lane, Resident};
use crate::engine::tree::{History, Id};

/// Of the states that would fit, one in this many goes too, so that the next few nodes need no collection.
const STATES_PER_SPARE_PLACE: usize = 3;
/// Fewer go once live data overflows, since each state then saves replay.
const STATES_PER_SPARE_PLACE_IN_OVERFLOW: usize = 10;
/// Remaking a node copies it, so a merged node stays within twice the size of a fresh one.
const MERGED_BYTES_PER_WORD: usize = 2 * 8;
/// Under a limit on the number of nodes, one may take this many times an even share of the room.
const UNEVENNESS: usize = 4;
/// The room is shared out among no more nodes than this.
const MOST_SHARES: usize = 64;

/// Neighbours that are to become one node.
#[derive(Default)]
struct Group {
    ids: Vec<Id>,
    bytes: usize,
}

impl Group {
    fn has_room_for<State>(&self, history: &History<State>, id: Id, most_bytes: usize) -> bool {
        let node = &history.tree[id];
        let is_near = |&first: &Id| node.to().0 - history.tree[first].from.0 <= Pack::LONGEST_SPAN;
        let is_small = self.bytes == 0 || self.bytes + node.pack.bytes() <= most_bytes;
        is_small && self.ids.first().is_none_or(is_near)
    }

    /// Makes the node, with the state of the last, and starts a new group.
    fn merge<State>(&mut self, resident: &mut Resident<State>, release: &mut Release) {
        let Group { ids, bytes } = std::mem::take(self);
        let [first, .., last] = *ids else { return };
        // It fits none of the free gaps that its parts leave.
        release.before_allocating(bytes, resident);
        release.after_freeing();
        let history = &mut resident.history;
        let tree = &history.tree;
        let pack = Pack::new(ids.iter().flat_map(|&id| tree[id].pack.cells()));
        let read: Vec<Tock> = ids.iter().flat_map(|&id| tree[id].few_read()).collect();
        let adjoin = |pair: &[Id]| tree[pair[0]].to() == tree[pair[1]].from;
        let whole = ids.windows(2).all(adjoin) && ids.iter().all(|&id| tree[id].whole);
        let from = tree[first].from;
        let copied = !ids.iter().any(|&id| tree[id].is_only_in_memory());
        for &id in &ids[..ids.len() - 1] {
            history.remove(id);
        }
        history.set_pack_with_reads(last, pack, &read);
        history.tree[last].from = from;
        history.tree[last].whole = whole;
        history.tree[last].copied = copied;
    }
}

impl<State: Clone> Resident<State> {
    /// Leaves somewhat fewer than `most` nodes.
    pub fn drop_states(&mut self, lane: Lane, most: usize, release: &mut Release) {
        let spare = most.div_ceil(match self.overflow() {
            Some(_) => STATES_PER_SPARE_PLACE_IN_OVERFLOW,
            None => STATES_PER_SPARE_PLACE,
        });
        let doomed = self.least_worthy_states(lane, most - spare);
        let most_bytes = match self.settings.max_nodes {
            Some(nodes) => self.room_for_cells() * UNEVENNESS / nodes.min(MOST_SHARES),
            None => self.settings.node_words() * MERGED_BYTES_PER_WORD,
        };
        let mut group = Group::default();
        for id in self.history.evictable().collect::<Vec<_>>() {
            if !group.has_room_for(&self.history, id, most_bytes) {
                group.merge(self, release);
            }
            let history = &mut self.history;
            let bytes = history.tree[id].pack.bytes();
            if doomed[id as usize] && bytes == 0 {
                let node = &history.tree[id];
                self.meter.count_eviction(node.from..node.to());
                history.remove(id);
                continue;
            }
            group.ids.push(id);
            group.bytes += bytes;
            if !doomed[id as usize] {
                group.merge(self, release);
            }
        }
        group.merge(self, release);
    }

    /// For each id, whether its state is among those that are least worth keeping.
    fn least_worthy_states(&self, lane: Lane, target: usize) -> Vec<bool> {
        let tree = &self.history.tree;
        let by_worth = |only_closed: bool| {
            let ids = self
                .history
                .evictable()
                .filter(|&id| tree[id].closed || !only_closed);
            let states = ids.map(|id| (id, tree[id].to()));
            spread::by_worth(states, &self.foci(lane), self.frontier().tock)
        };
        let mut ranked = by_worth(false);
        // A checkpoint whose neighbours are not closed was paid for in cells, so it outlasts them. With a disk the others
        // are those of thinned nodes, from which a replay would miss.
        let checkpoints = ranked.iter().filter(|&&id| tree[id].closed).count();
        if checkpoints < target / 2 || self.tier.is_in_use() {
            // The checkpoints are ranked by themselves. A high rank that fell to another state would leave a gap.
            ranked.retain(|&id| !tree[id].closed);
            ranked.splice(..0, by_worth(true));
        }
        let mut doomed = vec![false; tree.id_limit()];
        for &id in ranked.iter().skip(target) {
            doomed[id as usize] = true;
        }
        doomed[self.history.floor(self.frontier().tock) as usize] = false;
        doomed
    }
}
