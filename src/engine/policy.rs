//! Choosing victims. Every note that a policy keeps lives on a resident node, so an evicted one leaves nothing.

use super::Policy;
use super::history::History;
use super::tree::Id;
use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The policies' sense of time.
pub(super) struct Ageing {
    /// Counts slices of transitions. Uses of a node within one slice count once.
    clock: u64,
    /// Greedy-Dual's running floor: the score of the last victim. Nodes used since then start from it.
    floor: f32,
    seed: u64,
    round: u64,
}

impl Ageing {
    pub fn new(seed: u64) -> Self {
        Ageing {
            clock: 1,
            floor: 0.0,
            seed,
            round: 0,
        }
    }

    pub fn tick(&mut self) {
        self.clock += 1;
    }

    /// Notes that a round of evictions ended with a victim of this score.
    pub fn evicted(&mut self, policy: Policy, score: f64) {
        self.round += 1;
        if matches!(policy, Policy::Cost | Policy::Gdsf) {
            self.floor = self.floor.max(score as f32);
        }
    }
}

/// When and how often a node has been used.
#[derive(Default)]
pub(super) struct Usage {
    last: Cell<u64>,
    count: Cell<u32>,
    floor: Cell<f32>,
}

impl Usage {
    #[inline(always)]
    pub fn touch(&self, ageing: &Ageing) {
        if self.last.get() != ageing.clock {
            self.last.set(ageing.clock);
            self.count.set(self.count.get().saturating_add(1));
            self.floor.set(ageing.floor);
        }
    }

    pub fn last(&self) -> u64 {
        self.last.get()
    }
}

/// The evicted stretches between candidates, as disjoint sets. Evicting a node unites the sets on its two sides.
struct Gaps {
    parent: Vec<u32>,
    tocks: Vec<u64>,
}

impl Gaps {
    fn find(&mut self, mut gap: usize) -> usize {
        while self.parent[gap] as usize != gap {
            self.parent[gap] = self.parent[self.parent[gap] as usize];
            gap = self.parent[gap] as usize;
        }
        gap
    }

    /// The tocks that are evicted on either side of a candidate.
    fn around(&mut self, candidate: usize) -> u64 {
        let (before, after) = (self.find(candidate), self.find(candidate + 1));
        self.tocks[before] + self.tocks[after]
    }

    fn unite(&mut self, candidate: usize, own_tocks: u64) {
        let (before, after) = (self.find(candidate), self.find(candidate + 1));
        self.tocks[before] += own_tocks + self.tocks[after];
        self.parent[after] = before as u32;
    }
}

/// The candidates for eviction, lowest score first.
pub(super) struct Victims {
    policy: Policy,
    ids: Vec<Id>,
    gaps: Gaps,
    /// Scores are not negative, so their bits sort as they do.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Victims {
    /// Ranks every node but the root or, with `cells_only`, those that hold cells.
    pub fn new<State>(history: &History<State>, policy: Policy, cells_only: bool) -> Self {
        let (mut ids, mut tocks, mut gap, mut end) = (Vec::new(), Vec::new(), 0, 0);
        for id in history.evictable() {
            let node = &history.tree[id];
            gap += if node.to().is_in_branch() {
                0
            } else {
                node.from.0 - end
            };
            end = node.to().0;
            if !cells_only || node.pack.count() > 0 {
                ids.push(id);
                tocks.push(std::mem::take(&mut gap));
            }
        }
        tocks.push(gap);
        let gaps = Gaps {
            parent: (0..tocks.len() as u32).collect(),
            tocks,
        };
        let mut victims = Victims {
            policy,
            ids,
            gaps,
            queue: BinaryHeap::new(),
        };
        let scored = (0..victims.ids.len())
            .map(|index| Reverse((victims.score(history, index).to_bits(), index as u32)));
        victims.queue = scored.collect::<Vec<_>>().into();
        victims
    }

    fn score<State>(&mut self, history: &History<State>, index: usize) -> f64 {
        let node = &history.tree[self.ids[index]];
        let own = node.to().0 - node.from.0;
        let greedy_dual = |cost: u64| {
            let worth =
                f64::from(node.usage.count.get()) * cost as f64 / history.node_bytes(node) as f64;
            f64::from(node.usage.floor.get()) + worth
        };
        match self.policy {
            Policy::Cost => greedy_dual(own + self.gaps.around(index)),
            Policy::Gdsf => greedy_dual(own),
            Policy::Lru => node.usage.last() as f64,
            Policy::Random => {
                let Ageing { seed, round, .. } = history.ageing;
                let mixed = fastrand::Rng::with_seed(seed.wrapping_add(round << 32)).u64(..);
                fastrand::Rng::with_seed(mixed ^ node.to().0).f64()
            }
        }
    }

    /// Every candidate's score as things stand.
    pub fn scores(&self) -> impl Iterator<Item = (Id, f64)> {
        self.queue
            .iter()
            .map(|&Reverse((bits, index))| (self.ids[index as usize], f64::from_bits(bits)))
    }

    /// The next victim and its score. The caller must evict it.
    pub fn next<State>(&mut self, history: &History<State>) -> Option<(Id, f64)> {
        loop {
            let Reverse((queued, index)) = self.queue.pop()?;
            // Evicting a neighbour can only raise a score, so stale entries are put right as they come up.
            let score = self.score(history, index as usize);
            if score.to_bits() > queued {
                self.queue.push(Reverse((score.to_bits(), index)));
                continue;
            }
            let id = self.ids[index as usize];
            self.gaps.unite(
                index as usize,
                history.tree[id].to().0 - history.tree[id].from.0,
            );
            return Some((id, score));
        }
    }
}
