//! Choosing victims: each policy is a score, and the lowest goes first.

use crate::engine::cells::Tock;
use crate::engine::settings::Policy;
use crate::engine::tree::{History, Id};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// What a victim loses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Eviction {
    /// A bare state is small, and keeps a replay short.
    CellsOnly,
    /// The victim loses its cells and keeps its state, and only cells that the disk has are evicted.
    CopiedCells,
    WholeNodes,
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

/// Favours some bands of neighbouring nodes: every second band counts twice, every fourth four times, and so on.
///
/// A replay reads what several nodes before it have made, so a lone survivor seldom ends a chain of misses, and a band
/// of them does. The weights keep the surviving bands evenly spread, whatever their number.
fn band_weight(tock: Tock, stretch: u64) -> f64 {
    /// From 2 to 16 make little difference to the benchmark's section `policies`.
    const TOCKS_PER_BAND_IN_STRETCHES: u64 = 8;
    const MOST_DOUBLINGS: u32 = 12;
    let band = tock.0 / (stretch * TOCKS_PER_BAND_IN_STRETCHES);
    f64::from(1 << band.trailing_zeros().min(MOST_DOUBLINGS))
}

/// The candidates for eviction, lowest score first.
pub struct Victims {
    policy: Policy,
    ids: Vec<Id>,
    gaps: Gaps,
    /// Scores are not negative, so their bits sort as they do.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Victims {
    /// Ranks the nodes that have something to lose. The root is never one.
    pub fn new<State>(history: &History<State>, policy: Policy, eviction: Eviction) -> Self {
        let (mut ids, mut tocks, mut gap, mut end) = (Vec::new(), Vec::new(), 0, 0);
        for id in history.evictable() {
            let node = &history.tree[id];
            gap += if node.to().is_in_branch() {
                0
            } else {
                node.from.0 - end
            };
            end = node.to().0;
            let is_candidate = match eviction {
                Eviction::CellsOnly => node.pack.count() > 0,
                Eviction::CopiedCells => node.pack.count() > 0 && !node.is_only_in_memory(),
                Eviction::WholeNodes => true,
            };
            if is_candidate {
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
        let bytes = history.node_bytes(node);
        match self.policy {
            Policy::Cost => {
                let replay = (own + self.gaps.around(index)) as f64;
                let staleness = node.usage.staleness(&history.ageing) as f64;
                replay * band_weight(node.to(), history.stretch) / (bytes as f64 * staleness)
            }
            Policy::Gdsf => node.usage.greedy_dual(own, bytes),
            Policy::Lru => node.usage.last() as f64,
            Policy::Random => history.ageing.chance(node.to()),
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
