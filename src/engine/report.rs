//! What the engine can say about itself. Nothing here replays or tells the policy anything.

use super::cursor::Lane;
use super::history::Node;
use super::policy::Victims;
use super::word::HeldCell;
use super::{Bytes, Cell, Engine, Machine, Snapshot, Thinning, Tock};
use serde::Serialize;

/// The counters of a run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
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
}

/// How much of a stretch is resident.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum StretchKind {
    /// Nothing.
    Evicted,
    /// Its last state, and the cells that some kept state needs.
    Thinned,
    /// Its last state, and every cell that a later moment can read.
    Whole,
}

/// A part of the run, from one state to another.
#[derive(Clone, Debug, PartialEq, Serialize)]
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
    /// More about it, if it is a stored node.
    #[serde(flatten)]
    pub node: Option<NodeReport>,
}

/// A stored node.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NodeReport {
    /// The cells that it holds.
    pub cells: usize,
    /// Whether a replay from its state would find every cell resident.
    pub checkpoint: bool,
    /// The policy's score, if it is a candidate. The lowest goes first.
    pub score: Option<f64>,
    /// Whether it would be the next to go.
    pub next_victim: bool,
}

/// A sign that the live data does not fit the budget.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Thrashing {
    /// All work over useful work, of late, up to 1000.
    pub replay_ratio: f64,
    /// A budget that should end it.
    pub suggested_budget: Bytes,
}

/// The memory held when the run first reached a tock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Sample {
    /// The moment.
    pub tock: Tock,
    /// The most held since the sample before.
    pub resident_bytes: Bytes,
}

/// One line of the tock tree, drawn sideways.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct TreeRow {
    pub depth: usize,
    pub tock: Tock,
}

const MOST_SAMPLES: usize = 256;
/// Work is judged in spells of this many transitions. In a bad one, misses cost this many times the work they serve.
const SPELL: u64 = 5_000_000;
const THRASHING_RATIO: u64 = 12;
/// Bad spells are thrashing once they have replayed as much as the whole run, but within these bounds: a second or
/// a few.
const THRASHING_WORK: (u64, u64) = (20_000_000, 50_000_000);
/// A tiny budget thrashes before the data has grown to anything like its size, and any machine can spare this much.
const LEAST_SUGGESTED: Bytes = Bytes(64 << 20);

#[derive(Default)]
pub(super) struct Meter {
    steps_run: u64,
    steps_replayed: u64,
    pub evictions: u64,
    pub collections: u64,
    pub cells_kept: u64,
    max_replay_depth: usize,
    peak_bytes: usize,
    /// What the states on the replay stack own.
    pub waiting_bytes: usize,
    /// The bytes of all nodes as first stored: a budget of this size would have forgotten nothing.
    pub recorded_bytes: u64,
    /// The latest miss at each of the first few depths. Replays will be wanted near them again.
    pub recent_misses: Vec<Tock>,
    /// Transitions in this spell: [those asked for, those replayed for their misses].
    spell: [u64; 2],
    /// The same for the bad spells since the last good one.
    bad_spells: [u64; 2],
    samples: Vec<Sample>,
    sample_shift: u32,
}

impl Meter {
    pub fn count(&mut self, fresh: u64, replayed: u64, for_miss: bool) {
        self.steps_run += fresh;
        self.steps_replayed += replayed;
        self.spell[usize::from(for_miss)] += fresh + replayed;
        if self.spell[0] + self.spell[1] > SPELL {
            let ([asked, missed], earlier) = (std::mem::take(&mut self.spell), self.bad_spells);
            self.bad_spells = if missed > asked * THRASHING_RATIO {
                [earlier[0] + asked, earlier[1] + missed]
            } else {
                [0, 0]
            };
        }
    }

    pub fn missed(&mut self, wanted: Tock, depth: usize) {
        self.max_replay_depth = self.max_replay_depth.max(depth);
        match self.recent_misses.get_mut(depth - 1) {
            Some(recent) => *recent = wanted,
            None if depth <= 4 => self.recent_misses.push(wanted),
            None => {}
        }
    }

    pub fn forgive(&mut self) {
        (self.spell, self.bad_spells) = Default::default();
    }

    fn sample(&mut self, tock: Tock, bytes: usize) {
        self.peak_bytes = self.peak_bytes.max(bytes);
        let sample = Sample {
            tock,
            resident_bytes: Bytes(bytes as u64),
        };
        self.samples.push(sample);
        let mut from = self.samples.len().saturating_sub(2);
        if self.samples.len() > MOST_SAMPLES {
            (self.sample_shift, from) = ((tock.0 / MOST_SAMPLES as u64).max(1).ilog2() + 2, 0);
        }
        let mut kept = from;
        for index in from + 1..self.samples.len() {
            let (last, next) = (self.samples[kept], self.samples[index]);
            if last.tock.0 >> self.sample_shift == next.tock.0 >> self.sample_shift {
                self.samples[kept] = Sample {
                    resident_bytes: last.resident_bytes.max(next.resident_bytes),
                    ..next
                };
            } else {
                kept += 1;
                self.samples[kept] = next;
            }
        }
        self.samples.truncate(kept + 1);
    }
}

/// The engine's reports, for those who do not know its machine.
pub(crate) trait Residency {
    fn tock(&self) -> Tock;
    fn stats(&self) -> Stats;
    fn thrashing(&self) -> Option<Thrashing>;
    /// Memory over the run.
    fn samples(&self) -> &[Sample];
    /// Cuts `from..to` into equal columns, and gives what most of each is.
    fn timeline(&self, from: Tock, to: Tock, columns: usize) -> Vec<StretchKind>;
}

/// How long work is going.
pub struct Progress<'a> {
    residency: &'a dyn Residency,
    /// All transitions made so far in the run's life, replays included.
    pub(crate) work: u64,
}

impl<'a> Progress<'a> {
    pub(crate) fn new<M: Machine>(engine: &'a Engine<M>) -> Self {
        Progress {
            residency: engine,
            work: engine.meter.steps_run + engine.meter.steps_replayed,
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

fn kind_of<State>(node: &Node<State>) -> StretchKind {
    if node.whole {
        StretchKind::Whole
    } else {
        StretchKind::Thinned
    }
}

impl<M: Machine> Residency for Engine<M> {
    fn tock(&self) -> Tock {
        self.now().tock
    }

    fn stats(&self) -> Stats {
        Engine::stats(self)
    }

    fn samples(&self) -> &[Sample] {
        &self.meter.samples
    }

    fn thrashing(&self) -> Option<Thrashing> {
        let [useful, replayed] = self.meter.bad_spells;
        let budget = self.settings.budget_bytes() as u64;
        let thrashes = self.overflow.is_some()
            && replayed
                > self
                    .meter
                    .steps_run
                    .clamp(THRASHING_WORK.0, THRASHING_WORK.1);
        thrashes.then(|| Thrashing {
            replay_ratio: (useful + replayed) as f64 / useful.max(replayed / 999) as f64,
            // Marking cannot see past a missing cell, so the live size is unknown. All that was ever stored bounds it.
            suggested_budget: Bytes(
                (self.meter.recorded_bytes * 2)
                    .clamp(budget * 4, budget * 64)
                    .next_power_of_two(),
            )
            .max(LEAST_SUGGESTED),
        })
    }

    fn timeline(&self, from: Tock, to: Tock, columns: usize) -> Vec<StretchKind> {
        Engine::timeline(self, from, to, columns)
    }
}

impl<M: Machine> Engine<M> {
    pub(super) fn resident_bytes(&self) -> usize {
        let snapshot_bytes =
            |snapshot: &Snapshot<M::State>| size_of_val(snapshot) + M::state_bytes(&snapshot.state);
        let cursors = self.cursors.iter().map(|cursor| {
            let footholds: usize = cursor
                .footholds
                .iter()
                .map(|(snapshot, _)| snapshot_bytes(snapshot))
                .sum();
            let handed: usize = cursor.handed.values().map(HeldCell::bytes).sum();
            cursor.nursery.bytes() + snapshot_bytes(&cursor.snapshot) + footholds + handed
        });
        self.history.bytes()
            + cursors.sum::<usize>()
            + self.replay_stack_bytes()
            + MOST_SAMPLES * size_of::<Sample>()
    }

    pub(super) fn note_peak(&mut self) {
        self.meter.sample(self.frontier.0, self.resident_bytes());
    }

    /// The counters as they stand.
    pub fn stats(&self) -> Stats {
        let (meter, resident) = (&self.meter, self.resident_bytes());
        Stats {
            end_tock: self.frontier.0,
            budget_bytes: self.settings.budget,
            resident_bytes: Bytes(resident as u64),
            peak_bytes: Bytes(meter.peak_bytes.max(resident) as u64),
            resident_nodes: self.history.tree.len(),
            evictions: meter.evictions,
            steps_run: meter.steps_run,
            steps_replayed: meter.steps_replayed,
            max_replay_depth: meter.max_replay_depth,
            collections: meter.collections,
            cells_kept: meter.cells_kept,
        }
    }

    /// The start of the node that is `count` before the one at `tock`.
    pub(crate) fn nodes_back(&self, tock: Tock, count: usize) -> Tock {
        let tree = &self.history.tree;
        let earlier = std::iter::successors(tree.last_where(|node| node.to() <= tock), |&id| {
            tree.previous(id)
        });
        earlier
            .take(count + 1)
            .last()
            .map_or(Tock(0), |id| tree[id].from)
    }

    /// The stretches that tile the run, from the one that holds `from`, up to `to` and at most `most` of them.
    /// Scores take a pass over all nodes, so they are given only if `scored`.
    pub fn stretches(&self, from: Tock, to: Tock, most: usize, scored: bool) -> Vec<Stretch> {
        let tree = &self.history.tree;
        let cells_only =
            self.settings.thinning != Thinning::Off && self.settings.max_nodes.is_none();
        let victims = scored.then(|| Victims::new(&self.history, self.settings.policy, cells_only));
        let scores: std::collections::HashMap<_, _> =
            victims.iter().flat_map(Victims::scores).collect();
        let next_victim = victims
            .and_then(|mut victims| victims.next(&self.history))
            .map(|(id, _)| id);

        let before = tree.last_where(|node| node.to() <= from && from > Tock(0));
        let mut end = before.map_or(Tock(0), |id| tree[id].to());
        let mut next = before.map_or_else(|| tree.ids().next(), |id| tree.next(id));
        let mut stretches = Vec::new();
        while let Some(id) =
            next.filter(|&id| !tree[id].to().is_in_branch() && end <= to && stretches.len() < most)
        {
            let node = &tree[id];
            self.describe_gap(end, node.from, &mut stretches);
            let (cells, checkpoint, score) =
                (node.pack.count(), node.closed, scores.get(&id).copied());
            stretches.push(Stretch {
                from: node.from,
                to: node.to(),
                kind: kind_of(node),
                bytes: Bytes(self.history.node_bytes(node) as u64),
                node: Some(NodeReport {
                    cells,
                    checkpoint,
                    score,
                    next_victim: next_victim == Some(id),
                }),
            });
            (end, next) = (node.to(), tree.next(id));
        }
        if next.is_none_or(|id| tree[id].to().is_in_branch()) {
            self.describe_gap(end, self.frontier.0, &mut stretches);
        }
        stretches
            .retain(|stretch| stretch.from <= to && (stretch.to > from || stretch.from >= from));
        stretches.truncate(most);
        stretches
    }

    /// Tocks that no node holds are evicted, except where the user's open node covers them.
    fn describe_gap(&self, from: Tock, to: Tock, stretches: &mut Vec<Stretch>) {
        let main = self.cursor(Lane::Main);
        let (start, end) = match main.is_open() {
            true => (
                main.nursery.base.clamp(from, to),
                main.snapshot.tock.clamp(from, to),
            ),
            false => (to, to),
        };
        let (start, end) = if start == end { (to, to) } else { (start, end) };
        let open_bytes =
            main.nursery.used_words() as u64 * 8 + size_of::<Snapshot<M::State>>() as u64;
        let parts = [(from, start, 0), (start, end, open_bytes), (end, to, 0)];
        stretches.extend(parts.into_iter().filter(|(from, to, _)| from < to).map(
            |(from, to, bytes)| {
                let kind = if bytes == 0 {
                    StretchKind::Evicted
                } else {
                    StretchKind::Whole
                };
                Stretch {
                    from,
                    to,
                    kind,
                    bytes: Bytes(bytes),
                    node: None,
                }
            },
        ));
    }

    /// The resident cells from `tock` to the end of its node. Unlike a pointer, `tock` may be any moment.
    pub(crate) fn resident_cells(&self, tock: Tock) -> Vec<(Tock, Cell<'_>)> {
        const MOST: usize = 256;
        let open = self.cursors.iter().filter_map(|cursor| cursor.open_node());
        match open
            .into_iter()
            .find(|&(nursery, end)| nursery.base <= tock && tock < end)
        {
            Some((nursery, _)) => nursery
                .cells()
                .skip_while(|&(each, _)| each < tock)
                .take(MOST)
                .collect(),
            None => self
                .history
                .peek(Tock(tock.0.saturating_add(1)))
                .map_or(Vec::new(), |node| {
                    node.pack
                        .cells()
                        .skip(node.pack.count_before(tock))
                        .take(MOST)
                        .collect()
                }),
        }
    }

    /// The shape of the tock tree in order of tock, if it has at most `most` nodes.
    pub(crate) fn tree_shape(&self, most: usize) -> Vec<TreeRow> {
        let tree = &self.history.tree;
        let mut pending: Vec<_> = tree
            .root()
            .filter(|_| tree.len() <= most)
            .map(|id| (id, 0))
            .into_iter()
            .collect();
        let mut rows = Vec::new();
        while let Some((id, depth)) = pending.pop() {
            rows.push(TreeRow {
                depth,
                tock: tree[id].to(),
            });
            pending.extend(
                tree.children(id)
                    .into_iter()
                    .flatten()
                    .map(|child| (child, depth + 1)),
            );
        }
        rows.sort_by_key(|row| row.tock);
        rows
    }
}
