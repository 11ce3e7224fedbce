//! The notes that policies keep. Each lives on a resident node, so an evicted one leaves nothing.

use crate::engine::cells::Tock;
use crate::engine::settings::Policy;
use std::cell::Cell;

/// The policies' sense of time.
pub struct Ageing {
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

    /// A number from 0 to 1 that stays the same for a node until the next round of evictions.
    pub fn chance(&self, node: Tock) -> f64 {
        let round = fastrand::Rng::with_seed(self.seed.wrapping_add(self.round << 32)).u64(..);
        fastrand::Rng::with_seed(round ^ node.0).f64()
    }

    /// Notes that a round of evictions ended with a victim of this score.
    pub fn evicted(&mut self, policy: Policy, score: f64) {
        self.round += 1;
        if policy == Policy::Gdsf {
            self.floor = self.floor.max(score as f32);
        }
    }
}

/// When and how often a node has been used.
#[derive(Default)]
pub struct Usage {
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

    /// Greedy-Dual's score, for a node that would cost this many tocks to replay.
    pub fn greedy_dual(&self, cost: u64, bytes: usize) -> f64 {
        let worth = f64::from(self.count.get()) * cost as f64 / bytes as f64;
        f64::from(self.floor.get()) + worth
    }

    /// The slices since the node was last used, counting that one.
    pub fn staleness(&self, ageing: &Ageing) -> u64 {
        ageing.clock - self.last.get() + 1
    }

    pub fn last(&self) -> u64 {
        self.last.get()
    }
}
