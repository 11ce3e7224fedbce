//! Staying within the budget: thin first, keep as many checkpoints as fit, then evict by policy, and drop states.

use super::cursor::Lane;
use super::marker::{HistoryMarker, Marks};
use super::pack::Pack;
use super::policy::Victims;
use super::tree::Id;
use super::{Engine, Machine, Thinning, Tock, spread};

/// Shares of the room for cells, in percent. With checkpoints in half of it, a collection marks no more than it frees.
const KEEP_PERCENT: usize = 50;
/// With fewer checkpoints than this a jump replays over 1% of the run, so they are given more.
const FEW_CHECKPOINTS: usize = 48;
const FEW_PERCENT: usize = 65;
/// Beyond this many they save a jump less than their marking costs, so they get only a little over the live data.
const PLENTY_OF_CHECKPOINTS: usize = 96;
const PLENTY_PERCENT: usize = 15;
/// Live data is not evicted until it leaves this little room, since any eviction may start a cascade of misses.
const OVERFLOW_PERCENT: usize = 92;
const EVICT_TO_PERCENT: usize = 70;

/// When live data overflows and a marking finds most of the room live, the next few would find the same.
const SKIPPED_MARKINGS: u32 = 5;

/// States without their cells may take this share of the budget. They are what keeps a replay short.
const STATES_PERCENT: usize = 25;

/// The newest nodes stay whole, so that what has just died can be looked at without a replay.
const NEWEST_WHOLE: usize = 2;

impl<M: Machine> Engine<M> {
    /// Forgets whatever it takes for the next node to fit. `lane` is the one that is running.
    pub(super) fn make_room(&mut self, lane: Lane) {
        self.note_peak();
        let thins = self.settings.thinning != Thinning::Off;
        let budget = self.settings.budget_bytes();
        let too_many = self
            .settings
            .max_nodes
            .filter(|&most| self.history.tree.len() > most);
        // With a chosen node size the user is watching nodes go, and merging them would hide that.
        let merge_to = too_many
            .filter(|&most| thins && self.settings.node_size.is_none() && most > 2 * NEWEST_WHOLE);
        let too_large = self.resident_bytes() + self.headroom() > budget;
        if too_large || merge_to.is_some() {
            let too_many_states = self.history.bare_bytes() > budget * STATES_PERCENT / 100;
            let skips = self.markings_to_skip > 0 && merge_to.is_none();
            self.markings_to_skip = self.markings_to_skip.saturating_sub(1);
            if thins && !skips {
                self.thin(lane, merge_to);
            }
            if thins && (too_many_states || merge_to.is_some()) {
                let nodes = self.history.tree.len();
                let fit = nodes * (budget * STATES_PERCENT / 100) / self.history.bare_bytes();
                self.drop_states(lane, fit.min(merge_to.unwrap_or(nodes)) * 2 / 3);
            }
            if !thins || self.history.pack_bytes() > self.room() * OVERFLOW_PERCENT / 100 {
                self.evict_bytes(lane, thins);
            }
            if thins && self.resident_bytes() + self.headroom() > budget {
                self.evict_bytes(lane, false);
            }
            self.release.after_freeing();
        }
        if let Some(most) = self
            .settings
            .max_nodes
            .filter(|&most| self.history.tree.len() > most)
        {
            // Ranking the nodes takes a pass over them all, so a large limit evicts a few at a time.
            let target = (most - most / 16).max(1);
            self.evict_until(lane, false, |engine| engine.history.tree.len() <= target);
        }
        if self.history.tree.capacity() > self.history.tree.len() * 2 + 16 {
            self.history.tree.compact();
        }
    }

    /// What the next node and the next collection may need.
    fn headroom(&self) -> usize {
        self.settings.node_words() * 40
            + self.settings.mark_stack_bytes()
            + self.history.growth_bytes()
    }

    /// The bytes that cells may take.
    fn room(&self) -> usize {
        let fixed = self.resident_bytes() - self.history.pack_bytes() + self.headroom();
        self.settings.budget_bytes().saturating_sub(fixed)
    }

    fn foci(&self, lane: Lane) -> Vec<Tock> {
        let cursors = [lane, Lane::Main].map(|lane| self.cursor(lane).snapshot.tock);
        cursors
            .into_iter()
            .chain(self.meter.recent_misses.iter().copied())
            .collect()
    }

    fn thin(&mut self, lane: Lane, most_nodes: Option<usize>) {
        let checkpoints = self
            .history
            .evictable()
            .map(|id| (id, &self.history.tree[id]));
        let checkpoints = checkpoints
            .filter(|(_, node)| node.closed)
            .map(|(id, node)| (id, node.to()));
        let mut checkpoints = spread::by_worth(checkpoints, &self.foci(lane), self.frontier.0);
        checkpoints.truncate(most_nodes.map_or(usize::MAX, |most| most / 2));
        let (marks, blind, kept) = self.mark(lane, &checkpoints);
        checkpoints[kept..]
            .iter()
            .for_each(|&id| self.history.tree[id].closed = false);

        let mut ids: Vec<Id> = self.history.evictable().collect();
        // Behind a missing cell nothing is marked, however live. So then no more is thinned than must be.
        let enough = if blind {
            self.room() * EVICT_TO_PERCENT / 100
        } else {
            0
        };
        if blind {
            ids.sort_by_key(|&id| self.history.tree[id].usage.last());
        }
        let newest = std::iter::successors(
            Some(self.history.floor(self.cursor(lane).snapshot.tock)),
            |&id| self.history.tree.previous(id),
        );
        let small =
            |&id: &Id| self.history.tree[id].pack.bytes() < self.settings.budget_bytes() / 32;
        let newest: Vec<Id> = newest.take(NEWEST_WHOLE).filter(small).collect();
        for id in ids.into_iter().filter(|id| !newest.contains(id)) {
            let pack = &self.history.tree[id].pack;
            let (marked, marks) = marks.of(id, pack);
            let spared = if blind {
                self.history.tree[id].few_read().len()
            } else {
                0
            };
            if marked + spared < pack.count() && self.history.pack_bytes() > enough {
                let keeps = |rank: usize| marks[rank] != 0 || (spared > 0 && pack.is_read(rank));
                let thinned = if marked + spared == 0 {
                    Pack::default()
                } else {
                    pack.thinned(keeps)
                };
                self.release.after_freeing();
                self.release
                    .after_storing(thinned.bytes(), self.settings.budget);
                self.history.set_pack(id, thinned);
                self.history.tree[id].whole = false;
            }
        }
    }

    /// Marks from the running states, then from as many of `checkpoints` as fit. Gives the marks, whether a running
    /// state reaches a missing cell, and the number of checkpoints marked in full.
    fn mark(&mut self, lane: Lane, checkpoints: &[Id]) -> (Marks, bool, usize) {
        let room = self.room();
        let limit = room * KEEP_PERCENT / 100;
        let open = self.open_packs();
        let mut marker = HistoryMarker::new(&self.history, &open, self.settings.mark_stack_bytes());
        self.machine.begin_collection(self.settings.thinning);
        self.meter.collections += 1;

        let others = [Lane::Aside, Lane::Main]
            .into_iter()
            .filter(|&other| other != lane);
        for running in std::iter::once(lane).chain(others) {
            let cursor = &mut self.cursors[running as usize];
            if running == Lane::Aside && running != lane && self.branch_root.is_none() {
                continue;
            }
            self.machine.mark(&cursor.snapshot, &mut marker);
            cursor.closed |= !marker.blind;
            if running == lane {
                self.meter.cells_kept += marker.cells;
            }
        }
        // The states that wait on the replay stack keep their cells only while there is room.
        marker.byte_limit = limit;
        for waiting in self
            .holes
            .iter()
            .rev()
            .filter_map(|hole| hole.waiting_state())
        {
            self.machine.mark(waiting, &mut marker);
        }
        let blind = marker.blind;
        if self.overflow.is_some() && marker.bytes > limit {
            self.markings_to_skip = SKIPPED_MARKINGS;
        }
        let modest = (marker.bytes + room * PLENTY_PERCENT / 100).min(limit);
        let fits = |&(count, id): &(usize, &Id)| {
            let limit = match count {
                ..FEW_CHECKPOINTS => room * FEW_PERCENT / 100,
                FEW_CHECKPOINTS..PLENTY_OF_CHECKPOINTS => limit,
                _ => modest,
            };
            marker.byte_limit = limit;
            marker.bytes <= limit && {
                self.machine
                    .mark(&self.history.tree[*id].snapshot, &mut marker);
                marker.bytes <= limit
            }
        };
        let kept = checkpoints.iter().enumerate().take_while(fits).count();
        (marker.finish(), blind, kept)
    }

    /// Visits each cell that a collection would keep for the user's state, and tells whether none was missing.
    /// It changes no residency.
    pub(crate) fn each_marked(&mut self, thinning: Thinning, mut visit: impl FnMut(Tock)) -> bool {
        let open = self.open_packs();
        let mut marker = HistoryMarker::new(&self.history, &open, self.settings.mark_stack_bytes());
        self.machine.begin_collection(thinning);
        self.machine
            .mark(&self.cursors[Lane::Main as usize].snapshot, &mut marker);
        let (blind, marks, tree) = (marker.blind, marker.finish(), &self.history.tree);
        for (id, pack) in tree
            .ids()
            .map(|id| (id, &tree[id].pack))
            .chain((tree.id_limit() as Id..).zip(&open))
        {
            if let (1.., marks) = marks.of(id, pack) {
                pack.tocks()
                    .zip(marks)
                    .filter(|&(_, &mark)| mark != 0)
                    .for_each(|(tock, _)| visit(tock));
            }
        }
        !blind
    }

    fn open_packs(&self) -> Vec<Pack> {
        self.cursors
            .iter()
            .map(|cursor| Pack::new(cursor.nursery.cells()))
            .collect()
    }

    /// Drops the states least worth keeping until about `target` nodes are left. Their cells go to the next node.
    fn drop_states(&mut self, lane: Lane, target: usize) {
        let tree = &self.history.tree;
        let states = self.history.evictable().map(|id| (id, tree[id].to()));
        let mut order = spread::by_worth(states, &self.foci(lane), self.frontier.0);
        // A checkpoint whose neighbours are not closed was paid for in cells, so it outlasts them.
        let checkpoints = order.iter().filter(|&&id| tree[id].closed).count();
        if checkpoints < target / 2 {
            order.sort_by_key(|&id| !tree[id].closed);
        }
        let mut doomed = vec![false; tree.id_limit()];
        order
            .iter()
            .skip(target)
            .for_each(|&id| doomed[id as usize] = true);
        doomed[self.history.floor(self.frontier.0) as usize] = false;

        // Remaking a node copies it, so merged nodes stay within a few times the size of fresh ones.
        let largest = self
            .settings
            .max_nodes
            .map_or(self.settings.node_words() * 16, |most| {
                self.room() * 4 / most.min(64)
            });
        let mut group: Vec<Id> = Vec::new();
        let mut group_bytes = 0;
        for id in self.history.evictable().collect::<Vec<_>>() {
            let node = &self.history.tree[id];
            let fits =
                |first: &Id| node.to().0 - self.history.tree[*first].from.0 <= Pack::LONGEST_SPAN;
            let (bytes, joins) = (node.pack.bytes(), group.first().is_none_or(fits));
            if !joins || (group_bytes > 0 && group_bytes + bytes > largest) {
                self.merge(&std::mem::take(&mut group));
                group_bytes = 0;
            }
            if doomed[id as usize] && bytes == 0 {
                self.history.remove(id);
                self.meter.evictions += 1;
                continue;
            }
            group.push(id);
            group_bytes += bytes;
            if !doomed[id as usize] {
                self.merge(&std::mem::take(&mut group));
                group_bytes = 0;
            }
        }
        self.merge(&group);
    }

    /// Makes one node of neighbours, with the state of the last.
    fn merge(&mut self, group: &[Id]) {
        let [first, .., last] = *group else { return };
        let tree = &self.history.tree;
        let pack = Pack::new(group.iter().flat_map(|&id| tree[id].pack.cells()));
        let adjoin = group
            .windows(2)
            .all(|pair| tree[pair[0]].to() == tree[pair[1]].from);
        let read: Vec<Tock> = group.iter().flat_map(|&id| tree[id].few_read()).collect();
        let (from, whole) = (
            tree[first].from,
            adjoin && group.iter().all(|&id| tree[id].whole),
        );
        for &id in &group[..group.len() - 1] {
            self.history.remove(id);
        }
        self.history.set_pack_with_reads(last, pack, &read);
        (self.history.tree[last].from, self.history.tree[last].whole) = (from, whole);
    }

    fn evict_bytes(&mut self, lane: Lane, keep_states: bool) {
        if keep_states {
            let target = self.room() * EVICT_TO_PERCENT / 100;
            self.evict_until(lane, true, |engine| engine.history.pack_bytes() <= target);
        } else {
            let used = |engine: &Self| engine.history.pack_bytes() + engine.history.bare_bytes();
            let fixed = self.resident_bytes() - used(self) + self.headroom();
            let target =
                self.settings.budget_bytes().saturating_sub(fixed) * OVERFLOW_PERCENT / 100;
            self.evict_until(lane, false, |engine| used(engine) <= target);
        }
    }

    fn evict_until(&mut self, lane: Lane, keep_states: bool, done: impl Fn(&Self) -> bool) {
        let mut victims = Victims::new(&self.history, self.settings.policy, keep_states);
        let (mut earliest_loss, mut last_score) = (None, 0.0);
        while !done(self)
            && let Some((id, score)) = victims.next(&self.history)
        {
            earliest_loss = self
                .evict_node(id, keep_states)
                .into_iter()
                .chain(earliest_loss)
                .min();
            last_score = score;
        }
        self.history
            .ageing
            .evicted(self.settings.policy, last_score);
        if let Some(lost) = earliest_loss {
            self.open_from(lost);
            self.history.notes_reads |= keep_states;
            let now = self.cursor(lane).snapshot.tock.min(self.frontier.0);
            self.overflow = Some(
                self.overflow
                    .map_or((now, now), |(from, to)| (from.min(now), to.max(now))),
            );
        }
    }

    /// Gives the node's tock if cells were lost with it.
    fn evict_node(&mut self, id: Id, keep_state: bool) -> Option<Tock> {
        let node = &mut self.history.tree[id];
        let loss = (node.pack.count() > 0).then_some(node.to());
        if keep_state && (1..node.pack.count() / 2).contains(&node.few_read().len()) {
            let read = node.pack.thinned(|rank| node.pack.is_read(rank));
            node.whole = false;
            self.history.set_pack(id, read);
        } else if keep_state {
            (node.from, node.whole) = (node.to(), false);
            self.history.set_pack(id, Pack::default());
        } else {
            self.history.remove(id);
        }
        self.meter.evictions += 1;
        loss
    }

    /// Notes that states from `tock` on may reach a missing cell.
    fn open_from(&mut self, tock: Tock) {
        let mut next = self.history.after(Tock(tock.0 - 1));
        while let Some(id) = next {
            self.history.tree[id].closed = false;
            next = self.history.tree.next(id);
        }
        for cursor in &mut self.cursors {
            cursor.closed &= cursor.snapshot.tock < tock;
        }
        self.holes.iter_mut().for_each(|hole| hole.open_from(tock));
    }

    /// Evicts every node that holds a tock in `from..=to`, but never the root. Gives the number of nodes evicted.
    pub fn evict(&mut self, from: Tock, to: Tock) -> usize {
        let main = self.cursor(Lane::Main);
        if main.nursery.base <= to && from <= main.snapshot.tock {
            self.close(Lane::Main, true);
        }
        let holds = |id: &Id| {
            let node = &self.history.tree[*id];
            node.from <= to && (from < node.to() || from == node.from)
        };
        let victims: Vec<Id> = self.history.evictable().filter(holds).collect();
        if let Some(lost) = victims
            .iter()
            .filter_map(|&id| self.evict_node(id, false))
            .min()
        {
            self.open_from(lost);
        }
        self.history.tree.compact();
        victims.len()
    }
}
