//! Copying nodes to the disk. Once memory has been found too small for enough checkpoints, each node is copied soon
//! after it is stored, so every state is a checkpoint until the disk fills. Then a sweep makes room.

use super::release::Release;
use super::sweep::Sweep;
use crate::engine::cells::{Pack, Tock};
use crate::engine::machine::Machine;
use crate::engine::resident::Resident;
use crate::engine::tree::Id;

/// A sweep starts when the disk tier is this full.
const SWEEP_AT_PERCENT: u64 = 75;
const URGENT_PERCENT: u64 = 90;
/// A sweep aims to leave the disk this full, so that all sweeps together read the run about twice.
const SWEEP_TO_PERCENT: u64 = 40;
/// The bytes that are swept for each that is stored, which ends a sweep before the disk tier fills.
const SWEEP_PACE: usize = 6;
/// With this many checkpoints a jump replays under 1% of the run.
const MOST_CHECKPOINTS: usize = 256;
/// A sweep holds copies of their states, so it keeps one for this many bytes of the budget at most.
const BUDGET_PER_CHECKPOINT: usize = 16 << 10;
/// After a sweep that could free too little, this many times the disk tier's size is stored before the next.
const REST: u64 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flush {
    /// Only whole segments are written.
    WholeSegments,
    /// Memory is about to forget, so every node is written.
    Everything,
}

pub struct TierWriter<State> {
    sweep: Option<Sweep<State>>,
    /// The checkpoints that the next sweep keeps.
    checkpoints: usize,
    /// The bytes of the nodes that wait to be copied.
    waiting: usize,
    /// The bytes that the sweep may read before more are stored.
    credit: usize,
    /// The bytes to be stored before another sweep starts.
    rest: u64,
    /// What the last sweep of the replayed cells left of them.
    replayed_size: usize,
}

impl<State: Clone> TierWriter<State> {
    pub fn new() -> Self {
        TierWriter {
            sweep: None,
            checkpoints: MOST_CHECKPOINTS,
            waiting: 0,
            credit: 0,
            rest: 0,
            replayed_size: 0,
        }
    }

    pub fn is_sweeping(&self) -> bool {
        self.sweep.is_some()
    }

    /// Follows the storing of a node that the run has made for the first time.
    pub fn after_recording<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        resident: &mut Resident<State>,
        bytes: usize,
        release: &mut Release,
    ) {
        if !resident.tier.is_in_use() {
            return;
        }
        self.waiting += bytes;
        self.rest = self.rest.saturating_sub(bytes as u64);
        if self.waiting >= resident.settings.segment_bytes() {
            let stored = std::mem::take(&mut self.waiting);
            resident.tier.forget_replayed(Tock(0), Tock::BRANCH);
            copy_nodes(resident, Flush::WholeSegments, release);
            self.sweep_some(machine, resident, stored, release);
        }
    }

    /// Copies the nodes that have waited to be thinned.
    pub fn after_thinning<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        resident: &mut Resident<State>,
        release: &mut Release,
    ) {
        resident.tier.forget_replayed(Tock(0), Tock::BRANCH);
        let before = resident.tier.disk_bytes();
        copy_nodes(resident, Flush::Everything, release);
        let stored = resident.tier.disk_bytes().0.saturating_sub(before.0);
        self.rest = self.rest.saturating_sub(stored);
        self.sweep_some(machine, resident, stored as usize, release);
    }

    fn sweep_some<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        resident: &mut Resident<State>,
        stored: usize,
        release: &mut Release,
    ) {
        self.credit += stored * SWEEP_PACE;
        // The run waits for the sweep when it must, since a node that the disk has no room for may be lost.
        while self.credit > 0 || resident.tier.percent_full() >= URGENT_PERCENT {
            if self.sweep.is_none()
                && self.rest == 0
                && resident.tier.percent_full() >= SWEEP_AT_PERCENT
            {
                let affordable = resident.settings.budget_bytes() / BUDGET_PER_CHECKPOINT;
                self.checkpoints = self.checkpoints.min(affordable);
                self.sweep = Some(Sweep::start(resident, self.checkpoints));
            }
            let Some(sweep) = &mut self.sweep else {
                self.credit = 0;
                return;
            };
            match sweep.step(machine, resident, release) {
                Some(bytes) => self.credit = self.credit.saturating_sub(bytes),
                None => self.end_sweep(resident),
            }
        }
    }

    /// Learns from what is left how many checkpoints the disk has room for.
    fn end_sweep(&mut self, resident: &Resident<State>) {
        self.sweep = None;
        let percent = resident.tier.percent_full().max(1);
        if self.checkpoints == 0 && percent >= SWEEP_AT_PERCENT {
            self.rest = resident.tier.disk_bytes().0.max(1) * REST;
        }
        let fitting = if percent >= SWEEP_AT_PERCENT {
            self.checkpoints / 4
        } else {
            (self.checkpoints.max(1) as u64 * SWEEP_TO_PERCENT / percent) as usize
        };
        self.checkpoints = fitting.min(MOST_CHECKPOINTS);
    }
}

/// The nodes that replays make where a sweep has thinned the disk are copied too. Otherwise a replay whose data does
/// not fit in memory would have to make each of its cells again and again.
impl<State: Clone> TierWriter<State> {
    pub fn copy_replayed_nodes<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        resident: &mut Resident<State>,
        release: &mut Release,
    ) {
        let tree = &resident.history.tree;
        let with_cells: Vec<Id> = tree
            .ids()
            .take_while(|&id| tree[id].to() <= resident.tier.horizon)
            .filter(|&id| tree[id].pack.count() > 0)
            .collect();
        let neighbours = with_cells.split(|&id| !tree[id].is_only_in_memory());
        for mut rest in neighbours.collect::<Vec<_>>() {
            while !rest.is_empty() {
                let (ids, bytes) = next_nodes(resident, rest.iter().copied());
                if !self.make_way(ids[0], bytes, machine, resident, release) {
                    return;
                }
                release.before_moving_segment(bytes, resident);
                let tree = &resident.history.tree;
                let cells: Vec<_> = ids.iter().flat_map(|&id| tree[id].pack.cells()).collect();
                if resident.tier.add_replayed(&cells).is_err() {
                    return;
                }
                rest = &rest[ids.len()..];
                for id in ids {
                    resident.history.tree[id].copied = true;
                }
            }
        }
    }

    /// Drops replayed cells, the least likely to matter first, and tells whether that made room for a node and more.
    fn make_way<M: Machine<State = State>>(
        &mut self,
        id: Id,
        bytes: usize,
        machine: &mut M,
        resident: &mut Resident<State>,
        release: &mut Release,
    ) -> bool {
        let node = &resident.history.tree[id];
        let (first, last) = (node.pack.first(), node.to());
        let fits = |resident: &Resident<State>| resident.tier.has_room_for(2 * bytes);
        if !fits(resident) {
            resident.tier.forget_replayed(last, Tock::BRANCH);
        }
        self.replayed_size = self.replayed_size.min(resident.tier.replayed_size());
        // Waiting for a quarter more keeps the cost of sweeps in proportion to what is written.
        if !fits(resident) && resident.tier.replayed_size() > self.replayed_size * 5 / 4 {
            let history = &resident.history;
            let mut sweep = Sweep::of_replay(history.tree[history.floor(first)].snapshot.clone());
            while sweep.step(machine, resident, release).is_some() {}
            self.replayed_size = resident.tier.replayed_size();
        }
        while !fits(resident) && resident.tier.drop_oldest_replayed() {}
        fits(resident)
    }
}

/// The first of some nodes that make one segment, and their bytes.
fn next_nodes<State>(
    resident: &Resident<State>,
    nodes: impl Iterator<Item = Id>,
) -> (Vec<Id>, usize) {
    let tree = &resident.history.tree;
    let mut ids = Vec::new();
    let mut bytes = 0;
    let mut first_cell = None;
    for id in nodes {
        let node = &tree[id];
        let is_far = first_cell.is_some_and(|first| node.to().0 - first > Pack::LONGEST_SPAN);
        if node.to().is_in_branch() || is_far || bytes >= resident.settings.segment_bytes() {
            break;
        }
        if node.pack.count() > 0 {
            first_cell = first_cell.or(Some(node.pack.first().0));
        }
        ids.push(id);
        bytes += node.pack.bytes();
    }
    (ids, bytes)
}

/// Copies nodes from the horizon on, for as long as the disk tier takes them.
pub fn copy_nodes<State>(resident: &mut Resident<State>, flush: Flush, release: &mut Release) {
    while resident.tier.is_available() {
        let history = &resident.history;
        let first = history.after(resident.tier.horizon);
        let (ids, bytes) = next_nodes(
            resident,
            std::iter::successors(first, |&id| history.tree.next(id)),
        );
        let Some(&last) = ids.last() else { return };
        let is_short =
            history.tree.next(last).is_none() && bytes < resident.settings.segment_bytes();
        if (is_short && flush == Flush::WholeSegments) || !resident.tier.has_room_for(bytes) {
            return;
        }
        release.before_moving_segment(bytes, resident);
        let tree = &mut resident.history.tree;
        let packs = ids.iter().map(|&id| &tree[id].pack);
        if resident.tier.add_recorded(packs).is_err() {
            return;
        }
        resident.tier.horizon = tree[last].to();
        for id in ids {
            tree[id].closed_on_disk = tree[id].closed;
            tree[id].copied = true;
        }
    }
}
