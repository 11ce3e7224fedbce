//! Staying within the budget: copy to the disk if there is one, thin, keep as many checkpoints as fit, then evict by
//! policy, and drop states.
//! Whatever is done here costs at worst a replay.

mod copying;
mod evict;
mod generations;
mod markers;
mod marking;
mod merge;
mod release;
mod sweep;
mod thin;

pub use marking::each_marked;

use super::cells::{Pack, Tock};
use super::machine::Machine;
use super::policies::Eviction;
use super::resident::{Lane, Resident, Sealed};
use super::settings::Thinning;
use super::tree::{Node, Usage};
use copying::{Flush, TierWriter};
use generations::Generations;
use markers::NurseryMarker;
use marking::Checkpoints;
use release::{Ceiling, Release};
use thin::NEWEST_WHOLE;

/// When live data overflows and a marking finds most of the room live, the next few would find the same.
const SKIPPED_MARKINGS: u32 = 5;
/// A run that keeps all its cells for one stretch tends to for the next few.
const SKIPPED_PACKINGS: u32 = 3;
/// A stretch is dense if it keeps a cell in this many tocks, and loses under one word in as many.
const DENSE: usize = 16;
/// While the history is this small, nodes keep even their short-lived cells, so that a learner can see them all.
const KEEP_EVERYTHING_BELOW: usize = 64 << 10;
const KEEP_EVERYTHING_STRETCHES: u64 = 4;
/// Ranking the nodes takes a pass over them all, so at the limit on their number one in this many goes.
const NODES_PER_VICTIM: usize = 16;
/// A move that stores more than the budget divided by this is long enough to pay for a marking.
const JUMP_SHARE: usize = 16;
/// The tree's arena is compacted when it has this many more free entries than nodes.
const SPARE_ENTRIES: usize = 16;

/// Which of the open node's cells are stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    Everything,
    /// No later state can read a cell that died within the stretch, and a replay of the stretch makes it again.
    Survivors,
}

/// What one collection remembers for the next.
pub struct Collector<State> {
    tier_writer: TierWriter<State>,
    generations: Generations,
    markings_to_skip: u32,
    /// Fresh nodes to store without a look for their dead cells, since the last had hardly any.
    packings_to_skip: u32,
    /// The bytes that have been stored since the user's state was last moved to a stored one, if it ever was.
    stored_since_jump: Option<usize>,
    release: Release,
}

impl<State: Clone> Collector<State> {
    pub fn new() -> Self {
        Collector {
            tier_writer: TierWriter::new(),
            generations: Generations::default(),
            markings_to_skip: 0,
            packings_to_skip: 0,
            stored_since_jump: None,
            release: Release::default(),
        }
    }

    pub fn expect_new_settings(&mut self) {
        self.tier_writer = TierWriter::new();
        self.markings_to_skip = 0;
    }

    pub fn ceiling(&self, resident: &Resident<State>) -> Ceiling {
        self.release.ceiling(resident)
    }

    pub fn expect_jump(&mut self) {
        self.stored_since_jump = Some(0);
    }

    /// Whether someone waits for a short move, which a marking would make many times longer.
    fn is_in_jump(&self, resident: &Resident<State>) -> bool {
        let most = resident.settings.budget_bytes() / JUMP_SHARE;
        self.stored_since_jump.is_some_and(|bytes| bytes < most)
    }

    /// Stores a lane's open node, and makes room for the next.
    pub fn seal<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        resident: &mut Resident<M::State>,
        lane: Lane,
        keep: Keep,
    ) {
        let cursor = &mut resident.lanes[lane];
        if !cursor.is_open() {
            return;
        }
        let from = cursor.nursery.base;
        let to = cursor.snapshot.tock;
        let last = resident.history.floor(to);
        let stored = &mut resident.history.tree[last];
        if keep == Keep::Survivors && stored.whole && stored.to() == to && stored.from <= from {
            stored.closed |= cursor.closed;
            let words = stored.pack.words();
            start_next_node(resident, lane, words);
            if resident.cache.is_at_limit(&resident.settings) {
                self.make_room(machine, resident, lane);
            }
            return;
        }
        let pack = self.pack(machine, resident, lane, keep);
        let recorded = if to == resident.frontier().tock {
            pack.bytes()
        } else {
            0
        };
        resident.meter.recorded_bytes += recorded as u64;
        let bytes = pack.bytes() + size_of::<Node<M::State>>();
        self.stored_since_jump = self.stored_since_jump.map(|stored| stored + bytes);
        self.release.after_running(resident);
        self.release.before_allocating(bytes, resident);
        let words = pack.words();
        let cursor = &resident.lanes[lane];
        resident.history.store(Node {
            from,
            pack,
            usage: Usage::default(),
            snapshot: cursor.snapshot.clone(),
            whole: true,
            closed: cursor.closed,
            closed_on_disk: false,
            copied: false,
        });
        start_next_node(resident, lane, words);
        if !self.generations.thins_before_copying(resident, lane) {
            self.tier_writer
                .after_recording(machine, resident, recorded, &mut self.release);
        }
        resident.keep_room_for_sweep(self.tier_writer.is_sweeping());
        self.make_room(machine, resident, lane);
        self.release.before_next_node(resident, lane);
    }

    fn pack<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        resident: &Resident<M::State>,
        lane: Lane,
        keep: Keep,
    ) -> Pack {
        let settings = &resident.settings;
        let cursor = &resident.lanes[lane];
        let is_tiny = resident.history.pack_bytes() < KEEP_EVERYTHING_BELOW
            && resident.frontier().transitions < settings.stretch() * KEEP_EVERYTHING_STRETCHES;
        let keeps_everything = keep == Keep::Everything
            || settings.thinning == Thinning::Off
            || settings.stretch() == 1
            || is_tiny;
        if keeps_everything || self.packings_to_skip > 0 {
            self.packings_to_skip = self.packings_to_skip.saturating_sub(1);
            return cursor.nursery.pack();
        }
        let mut marker = NurseryMarker::new(&cursor.nursery, cursor.snapshot.tock);
        machine.mark(&cursor.snapshot, &mut marker);
        let pack = marker.pack();
        let tocks = cursor.snapshot.tock.0 - cursor.nursery.base.0;
        if (pack.count() * DENSE) as u64 > tocks
            && pack.words() * DENSE > cursor.nursery.used_words() * (DENSE - 1)
        {
            self.packings_to_skip = SKIPPED_PACKINGS;
        }
        pack
    }

    /// Forgets whatever it takes for the next node to fit. `lane` is the one that is running.
    pub fn make_room<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        resident: &mut Resident<M::State>,
        lane: Lane,
    ) {
        resident.begin_making_room();
        let settings = &resident.settings;
        // With a chosen node size the user is watching nodes go, and merging them would hide that.
        let may_merge = settings.thinning != Thinning::Off && settings.node_size.is_none();
        let merge_to =
            exceeded_node_limit(resident).filter(|&most| may_merge && most > 2 * NEWEST_WHOLE);
        let has_all_on_disk = resident.tier.is_in_use() && resident.overflow().is_none();
        if has_all_on_disk && self.is_in_jump(resident) && resident.is_full() {
            copying::copy_nodes(resident, Flush::Everything, &mut self.release);
            resident.evict_for_next_node(lane);
            self.release.after_freeing();
        }
        if resident.is_full() || merge_to.is_some() {
            let keeps_whole_nodes = resident.settings.thinning == Thinning::Off;
            let copies_first = !self.generations.thins_before_copying(resident, lane);
            if (resident.tier.is_in_use() && copies_first) || keeps_whole_nodes {
                copying::copy_nodes(resident, Flush::Everything, &mut self.release);
            }
            if keeps_whole_nodes {
                resident.evict_to_fit(lane, Eviction::WholeNodes);
            } else {
                self.collect(machine, resident, lane, merge_to);
            }
            self.release.after_freeing();
        }
        if let Some(most) = exceeded_node_limit(resident) {
            resident.evict_to_count(lane, (most - most / NODES_PER_VICTIM).max(1));
        }
        let tree = &mut resident.history.tree;
        if tree.capacity() > tree.len() * 2 + SPARE_ENTRIES {
            tree.compact();
        }
    }

    /// Frees bytes, the least harmful first. With `merge_to`, it also leaves no more nodes than that.
    fn collect<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        resident: &mut Resident<M::State>,
        lane: Lane,
        merge_to: Option<usize>,
    ) {
        let room_for_states = resident.room_for_states();
        let has_too_many_states = resident.history.bare_bytes() > room_for_states;
        // Evicting without marking is cheap while the disk takes every node, and would start a cascade once it does not.
        let is_disk_behind = resident.tier.is_in_use()
            && resident.overflow().is_none()
            && has_uncopied_cells_after(resident, resident.tier.horizon);
        let should_mark = self.markings_to_skip == 0 || merge_to.is_some() || is_disk_behind;
        self.markings_to_skip = self.markings_to_skip.saturating_sub(1);
        if should_mark {
            let horizon = self.generations.horizon(resident, lane);
            self.mark_and_thin(machine, resident, lane, horizon, merge_to);
            if horizon > Tock(0) && resident.has_too_many_cells() && self.generations.is_hopeful() {
                self.mark_and_thin(machine, resident, lane, Tock(0), merge_to);
            }
        }
        if resident.interruption().has_come() {
            return;
        }
        if has_too_many_states || merge_to.is_some() {
            if resident.has_evicted_cells() {
                self.tier_writer
                    .copy_replayed_nodes(machine, resident, &mut self.release);
            }
            let nodes = resident.history.tree.len();
            let affordable = nodes * room_for_states / resident.history.bare_bytes();
            let most = affordable.min(merge_to.unwrap_or(nodes));
            resident.drop_states(lane, most, &mut self.release);
        }
        if resident.has_too_many_cells() && resident.tier.is_in_use() {
            self.tier_writer
                .copy_replayed_nodes(machine, resident, &mut self.release);
            resident.evict_to_fit(lane, Eviction::CopiedCells);
        }
        // A copy costs a lookup to make again, and a live cell a replay.
        if resident.has_too_many_cells() && resident.cache.squeeze(&resident.settings) {
            machine.drop_cache();
            resident.cache.bytes = machine.cache_bytes();
        }
        if resident.has_too_many_cells() {
            resident.evict_to_fit(lane, Eviction::CellsOnly);
        }
        if resident.is_full() {
            resident.evict_to_fit(lane, Eviction::WholeNodes);
        }
        self.generations.after_collection(resident, lane);
    }

    fn mark_and_thin<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        resident: &mut Resident<M::State>,
        lane: Lane,
        horizon: Tock,
        merge_to: Option<usize>,
    ) {
        let tree = &resident.history.tree;
        let marks = tree.ids().map(|id| tree[id].pack.count()).sum();
        self.release.before_allocating(marks, resident);
        let copies_last = self.generations.thins_before_copying(resident, lane);
        let checkpoints = if copies_last {
            Checkpoints::Newest
        } else {
            Checkpoints::AsFit(merge_to)
        };
        let marking = marking::mark(machine, resident, lane, horizon, checkpoints);
        if resident.interruption().has_come() {
            return;
        }
        if marking.is_mostly_live && resident.has_evicted_cells() {
            self.markings_to_skip = SKIPPED_MARKINGS;
        }
        if marking.wants_disk {
            copying::copy_nodes(resident, Flush::Everything, &mut self.release);
        }
        marking.give_up_checkpoints(&mut resident.history);
        let mut thinned_from = Tock(u64::MAX);
        if let Some(missing) = marking.missing
            && resident.tier.is_in_use()
        {
            if has_uncopied_cells_after(resident, missing) {
                // Pointers go backwards, so a missing cell hides no later one from a marking that starts after it.
                thinned_from = Tock(missing.0 + 1);
                let mut later = marking::mark(machine, resident, lane, thinned_from, checkpoints);
                later.missing = None;
                later.give_up_checkpoints(&mut resident.history);
                resident.thin(lane, &later, .., &mut self.release);
            }
            self.tier_writer
                .copy_replayed_nodes(machine, resident, &mut self.release);
        }
        resident.thin(lane, &marking, ..thinned_from, &mut self.release);
        self.generations.after_thinning(resident, horizon);
        self.generations.is_mostly_dead = marking.is_mostly_dead;
        if copies_last {
            self.tier_writer
                .after_thinning(machine, resident, &mut self.release);
            resident.keep_room_for_sweep(self.tier_writer.is_sweeping());
        }
    }
}

/// `words` is what the lane's open node has been stored in.
fn start_next_node<State: Clone>(resident: &mut Resident<State>, lane: Lane, words: usize) {
    let settings = &resident.settings;
    let run = resident.frontier().transitions;
    let cursor = &mut resident.lanes[lane];
    // A replay for a miss goes on to the end of its node, so its nodes stay short.
    let is_for_disk = resident.tier.is_available() && lane != Lane::Replay;
    let sealed = Sealed {
        tocks: cursor.snapshot.tock.0 - cursor.nursery.base.0,
        transitions: cursor.open_transitions(),
        words,
        rewritten_words: cursor.rewritten_words,
        run_with_disk: is_for_disk.then_some(run),
        cache_bytes: resident.cache.bytes,
    };
    cursor.spacing.adapt(&sealed, settings);
    cursor.restart();
    cursor.nursery.shrink(cursor.spacing.words(settings));
}

fn has_uncopied_cells_after<State>(resident: &Resident<State>, tock: Tock) -> bool {
    let newest_first = resident.history.back_from(Tock(u64::MAX));
    newest_first
        .take_while(|node| node.from >= tock)
        .any(Node::is_only_in_memory)
}

/// The limit on the number of nodes, if there are more.
fn exceeded_node_limit<State>(resident: &Resident<State>) -> Option<usize> {
    let limit = resident.settings.max_nodes;
    limit.filter(|&most| resident.history.tree.len() > most)
}
