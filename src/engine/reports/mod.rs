//! What the engine can say about itself. Nothing here replays or tells the policy anything.

mod invariants;
mod stretches;
mod timeline;

pub use invariants::check_invariants;
pub use stretches::{scores, stretches};

use super::cells::{Cell, Tock, Word};
use super::resident::{Lane, Resident, Sample};
use super::settings::Bytes;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// The counters of a run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stats {
    /// The furthest tock reached.
    pub end_tock: Tock,
    /// The budget in force.
    pub budget_bytes: Bytes,
    /// All that the engine holds now.
    pub resident_bytes: Bytes,
    /// The most that it has held.
    pub peak_bytes: Bytes,
    /// The nodes held, the root included.
    pub resident_nodes: usize,
    /// Nodes evicted so far.
    pub evictions: u64,
    /// Transitions made for the first time.
    pub steps_run: u64,
    /// Transitions made again.
    pub steps_replayed: u64,
    /// The deepest that replays have nested.
    pub max_replay_depth: usize,
    /// The times that nodes were thinned.
    pub collections: u64,
    /// The cells marked from the running state, summed over collections.
    pub cells_kept: u64,
    /// What the disk holds now.
    pub disk_bytes: Bytes,
    /// The most that it may hold.
    pub disk_cap_bytes: Bytes,
    /// The blocks that misses have read from it.
    pub disk_reads: u64,
    /// The machine code that has been made, with its tables.
    pub code_bytes: Bytes,
}

/// How much of a stretch is resident.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StretchKind {
    /// Nothing.
    Evicted,
    /// The node has its last state, and the cells that some kept state needs.
    Thinned,
    /// The node has its last state, and every cell that a later moment can read.
    Whole,
}

/// A part of the run, from one state to another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stretch {
    /// The tock of the state that it starts from.
    pub from: Tock,
    /// The tock of the state that it arrives at.
    pub to: Tock,
    /// How much is resident.
    pub kind: StretchKind,
    /// What it costs.
    pub bytes: Bytes,
    /// Whether the disk has cells of it.
    pub on_disk: bool,
    /// More about it, if it is a stored node.
    #[serde(flatten)]
    pub node: Option<NodeReport>,
}

/// A stored node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeReport {
    /// The cells that it holds.
    pub cells: usize,
    /// Whether a replay from its state would find every cell, in memory or on disk.
    pub checkpoint: bool,
    /// The policy's score, if it is a candidate. The lowest goes first.
    pub score: Option<f64>,
    /// Whether it would be the next to go.
    pub next_victim: bool,
}

/// A sign that the live data does not fit the budget.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Thrashing {
    /// All work over useful work, of late, up to 1000.
    pub replay_ratio: f64,
    /// A budget that should end it.
    pub suggested_budget: Bytes,
    /// A limit on nodes that should end it, where that limit is the cause and the budget is not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suggested_max_nodes: Option<usize>,
}

/// One line of the tock tree, drawn sideways.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TreeRow {
    pub depth: usize,
    /// The node's first tock, which is its name everywhere.
    pub from: Tock,
    /// The tock of the node's state, which orders the tree.
    pub tock: Tock,
    /// The node has children that are left out.
    pub is_cut: bool,
}

/// The stretch that the user's state is in, which no node holds yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OpenNode {
    pub from: Tock,
    pub to: Tock,
    pub cells: usize,
    pub bytes: Bytes,
}

/// Bad spells are thrashing once they have replayed as much as the whole run, but within these bounds: a second or
/// a few.
const THRASHING_WORK: RangeInclusive<u64> = 20_000_000..=50_000_000;
const LARGEST_RATIO: u64 = 1000;
/// A suggested budget is this many times the present one.
const SUGGESTED_GROWTH: RangeInclusive<u64> = 4..=64;
/// Each further node makes replays shallower, and their work falls exponentially with that.
const SUGGESTED_NODES_GROWTH: usize = 8;
/// A tiny budget thrashes before the data has grown to anything like its size, and any machine can spare this much.
const LEAST_SUGGESTED: Bytes = Bytes(64 << 20);

/// Scoring takes a pass over all the nodes, which for more than these would be felt at each key.
pub const MOST_SCORED: usize = 50_000;

/// The engine's reports, for those who do not know its machine.
pub trait Residency {
    fn tock(&self) -> Tock;
    fn stats(&self) -> Stats;
    fn thrashing(&self) -> Option<Thrashing>;
    /// Memory over the run.
    fn samples(&self) -> &[Sample];
    /// Cuts `from..to` into equal columns, and gives what is resident in each.
    fn timeline(&self, from: Tock, to: Tock, columns: usize) -> Vec<StretchKind>;
    /// Up to `most` stretches, a few of which come before `tock`.
    fn stretches_around(&self, tock: Tock, most: usize) -> Vec<Stretch>;
    /// Some resident cells from `tock` to the end of its node. Unlike a pointer, `tock` may be any moment.
    fn cells_from(&self, tock: Tock) -> Vec<(Tock, Cell<'_>)>;
    /// As many levels of the tock tree as have at most `most` nodes, in order of tock.
    fn tree_shape(&self, most: usize) -> Vec<TreeRow>;
    fn open_node(&self) -> Option<OpenNode>;
    /// Whether the disk has cells from between two tocks.
    fn is_on_disk(&self, from: Tock, to: Tock) -> bool;
}

impl<State: Clone> Residency for Resident<State> {
    fn tock(&self) -> Tock {
        self.now().tock
    }

    fn stats(&self) -> Stats {
        let meter = &self.meter;
        let bytes = self.bytes();
        Stats {
            end_tock: self.end_tock(),
            budget_bytes: self.settings.budget,
            resident_bytes: Bytes(bytes as u64),
            peak_bytes: Bytes(meter.peak_bytes.max(bytes) as u64),
            resident_nodes: self.history.tree.len(),
            evictions: meter.evictions,
            steps_run: meter.steps_run,
            steps_replayed: meter.steps_replayed,
            max_replay_depth: meter.max_replay_depth,
            collections: meter.collections,
            cells_kept: meter.cells_kept,
            disk_bytes: self.tier.disk_bytes(),
            disk_cap_bytes: self.tier.cap(),
            disk_reads: self.tier.reads(),
            code_bytes: Bytes(self.code_bytes as u64),
        }
    }

    fn thrashing(&self) -> Option<Thrashing> {
        let effort = self.meter.bad_spells();
        let patience = self
            .meter
            .steps_run
            .clamp(*THRASHING_WORK.start(), *THRASHING_WORK.end());
        let has_room = self.bytes() < self.settings.budget_bytes() / 2;
        let node_limit = if has_room {
            self.settings.max_nodes
        } else {
            None
        };
        if (self.overflow().is_none() && node_limit.is_none()) || effort.waste() <= patience {
            return None;
        }
        let useful = effort
            .asked_for
            .max(effort.for_misses / (LARGEST_RATIO - 1))
            .max(1);
        // Marking cannot see past a missing cell, so the live size is unknown. All that was ever stored bounds it.
        let budget = self.settings.budget_bytes() as u64;
        let enough = (self.meter.recorded_bytes * 2).clamp(
            budget * SUGGESTED_GROWTH.start(),
            budget * SUGGESTED_GROWTH.end(),
        );
        Some(Thrashing {
            replay_ratio: (effort.asked_for + effort.for_misses) as f64 / useful as f64,
            suggested_budget: Bytes(enough.next_power_of_two()).max(LEAST_SUGGESTED),
            suggested_max_nodes: node_limit.map(|most| most.saturating_mul(SUGGESTED_NODES_GROWTH)),
        })
    }

    fn samples(&self) -> &[Sample] {
        self.meter.samples()
    }

    fn timeline(&self, from: Tock, to: Tock, columns: usize) -> Vec<StretchKind> {
        timeline::columns(self, from, to, columns)
    }

    fn stretches_around(&self, tock: Tock, most: usize) -> Vec<Stretch> {
        /// Of the nodes around a tock, one in this many comes before it.
        const NODES_PER_EARLIER_ONE: usize = 5;
        let tree = &self.history.tree;
        let last = tree.last_where(|node| node.to() <= tock);
        let earlier = std::iter::successors(last, |&id| tree.previous(id));
        let first = earlier.take(most / NODES_PER_EARLIER_ONE + 1).last();
        let from = first.map_or(Tock(0), |id| tree[id].from);
        let scores = if tree.len() <= MOST_SCORED {
            scores(self)
        } else {
            Default::default()
        };
        stretches(self, from..=self.end_tock(), most, &scores)
    }

    fn cells_from(&self, tock: Tock) -> Vec<(Tock, Cell<'_>)> {
        const MOST: usize = 256;
        let mut open = self
            .lanes
            .cursors
            .iter()
            .filter_map(|cursor| cursor.open_node());
        if let Some((nursery, _)) = open.find(|&(nursery, end)| nursery.base <= tock && tock < end)
        {
            return nursery
                .tocks()
                .into_iter()
                .skip_while(|&each| each < tock)
                .filter_map(|each| Some((each, nursery.cell(each)?)))
                .take(MOST)
                .collect();
        }
        let Some(node) = self.history.peek(Tock(tock.0.saturating_add(1))) else {
            return Vec::new();
        };
        node.pack
            .cells()
            .skip(node.pack.count_before(tock))
            .take(MOST)
            .collect()
    }

    fn tree_shape(&self, most: usize) -> Vec<TreeRow> {
        let tree = &self.history.tree;
        let levels = tree.top_levels(most);
        let last = levels.len() - 1;
        let mut rows = Vec::new();
        for (depth, level) in levels.into_iter().enumerate() {
            rows.extend(level.into_iter().map(|id| TreeRow {
                depth,
                from: tree[id].from,
                tock: tree.key(id),
                is_cut: depth == last && tree.has_children(id),
            }));
        }
        rows.sort_by_key(|row| row.tock);
        rows
    }

    fn open_node(&self) -> Option<OpenNode> {
        let main = &self.lanes[Lane::Main];
        main.is_open().then(|| OpenNode {
            from: main.nursery.base,
            to: main.snapshot.tock,
            cells: main.nursery.tocks().len(),
            bytes: Bytes((main.nursery.used_words() * size_of::<Word>()) as u64),
        })
    }

    fn is_on_disk(&self, from: Tock, to: Tock) -> bool {
        self.tier.holds_any(from, to)
    }
}

/// How long work is going.
pub struct Progress<'a> {
    residency: &'a dyn Residency,
    /// All transitions made so far in the run's life, replays included.
    pub(crate) work: u64,
}

impl<'a> Progress<'a> {
    pub(in crate::engine) fn new<State: Clone>(resident: &'a Resident<State>) -> Self {
        Progress {
            residency: resident,
            work: resident.meter.steps_run + resident.meter.steps_replayed,
        }
    }

    /// The moment that the work has reached.
    pub fn tock(&self) -> Tock {
        self.residency.tock()
    }

    /// The counters as they stand.
    pub fn stats(&self) -> Stats {
        self.residency.stats()
    }

    /// Whether nearly all the work of late has been replay.
    pub fn thrashing(&self) -> Option<Thrashing> {
        self.residency.thrashing()
    }

    pub(crate) fn residency(&self) -> &dyn Residency {
        self.residency
    }
}
