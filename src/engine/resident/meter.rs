//! The counters of a run, its memory over time, and the signs of thrashing.

use super::changes::{Changes, Ranges};
use super::lanes::Lane;
use crate::engine::cells::Tock;
use crate::engine::settings::Bytes;
use serde::Serialize;
use std::ops::Range;

/// The memory held when the run first reached a tock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Sample {
    /// The moment.
    pub tock: Tock,
    /// The most held since the sample before.
    pub resident_bytes: Bytes,
}

const MOST_SAMPLES: usize = 256;
/// Work is judged in spells of this many transitions.
const SPELL: u64 = 5_000_000;
/// In a bad spell, misses cost this many times the work that they serve.
const THRASHING_RATIO: u64 = 12;
/// Misses are remembered at this many depths, since deeper ones are soon over.
const REMEMBERED_DEPTHS: usize = 4;

/// Transitions, by why they were made.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    pub asked_for: u64,
    pub for_misses: u64,
    misses: u64,
}

impl Effort {
    /// The time that misses have taken, in transitions. Where nodes are tiny, most of it goes on the misses themselves.
    pub fn waste(self) -> u64 {
        const TRANSITIONS_PER_MISS: u64 = 300;
        self.for_misses + self.misses * TRANSITIONS_PER_MISS
    }
}

#[derive(Default)]
pub struct Meter {
    pub steps_run: u64,
    pub steps_replayed: u64,
    pub evictions: u64,
    pub collections: u64,
    pub cells_kept: u64,
    pub max_replay_depth: usize,
    pub peak_bytes: usize,
    /// The bytes of all nodes as first stored: a budget of this size would have forgotten nothing.
    pub recorded_bytes: u64,
    /// Since they were last taken.
    pub changes: Changes,
    /// What the move under way has replayed, so that the move can be made again.
    pub replayed_by_move: Ranges,
    recent_misses: Vec<Tock>,
    spell: Effort,
    bad_spells: Effort,
    samples: Vec<Sample>,
    /// Samples whose tocks agree above this bit are merged.
    sample_shift: u32,
}

impl Meter {
    pub const BYTES: usize = MOST_SAMPLES * size_of::<Sample>();

    pub fn count(&mut self, lane: Lane, fresh: u64, replayed: u64) {
        self.steps_run += fresh;
        self.steps_replayed += replayed;
        self.changes.replayed_transitions += replayed;
        if lane == Lane::Replay {
            self.spell.for_misses += fresh + replayed;
        } else {
            self.spell.asked_for += fresh + replayed;
        }
        if self.spell.asked_for + self.spell.waste() > SPELL {
            self.end_spell();
        }
    }

    pub fn count_eviction(&mut self, tocks: Range<Tock>) {
        self.evictions += 1;
        self.changes.evictions += 1;
        self.changes.evicted.add(tocks);
    }

    fn end_spell(&mut self) {
        let spell = std::mem::take(&mut self.spell);
        if spell.for_misses > spell.asked_for * THRASHING_RATIO {
            self.bad_spells.asked_for += spell.asked_for;
            self.bad_spells.for_misses += spell.for_misses;
            self.bad_spells.misses += spell.misses;
        } else {
            self.bad_spells = Effort::default();
        }
    }

    /// The effort since the last good spell.
    pub fn bad_spells(&self) -> Effort {
        self.bad_spells
    }

    pub fn forget_spells(&mut self) {
        self.spell = Effort::default();
        self.bad_spells = Effort::default();
    }

    /// Forgets what it has seen after `tock`.
    pub fn cut(&mut self, tock: Tock) {
        self.samples.retain(|sample| sample.tock <= tock);
        self.recent_misses.clear();
    }

    pub fn missed(&mut self, wanted: Tock, depth: usize) {
        self.spell.misses += 1;
        self.max_replay_depth = self.max_replay_depth.max(depth);
        match self.recent_misses.get_mut(depth - 1) {
            Some(recent) => *recent = wanted,
            None if depth <= REMEMBERED_DEPTHS => self.recent_misses.push(wanted),
            None => {}
        }
    }

    /// The latest miss at each of the first few depths. Replays will be wanted near them again.
    pub fn recent_misses(&self) -> &[Tock] {
        &self.recent_misses
    }

    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    pub fn sample(&mut self, tock: Tock, bytes: usize) {
        self.peak_bytes = self.peak_bytes.max(bytes);
        let resident_bytes = Bytes(bytes as u64);
        self.samples.push(Sample {
            tock,
            resident_bytes,
        });
        if self.samples.len() > MOST_SAMPLES {
            // This leaves a half to a quarter of them.
            self.sample_shift = (tock.0 / MOST_SAMPLES as u64).max(1).ilog2() + 2;
            self.merge_samples(0);
        } else {
            self.merge_samples(self.samples.len().saturating_sub(2));
        }
    }

    fn merge_samples(&mut self, from: usize) {
        let mut kept = from;
        for index in from + 1..self.samples.len() {
            let last = self.samples[kept];
            let mut next = self.samples[index];
            if last.tock.0 >> self.sample_shift == next.tock.0 >> self.sample_shift {
                next.resident_bytes = next.resident_bytes.max(last.resident_bytes);
            } else {
                kept += 1;
            }
            self.samples[kept] = next;
        }
        self.samples.truncate(kept + 1);
    }
}
