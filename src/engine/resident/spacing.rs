//! How long a lane's nodes are. A longer node stores less of what keeps changing, and takes longer to replay.

use crate::engine::settings::Settings;
use std::ops::RangeInclusive;

/// Storing a word costs about as much as a transition, so within this range it is a small share of the run.
const TRANSITIONS_PER_REWRITTEN_WORD: RangeInclusive<u64> = 16..=64;
/// With a disk every word that is stored is written too. The range is wide, since lengthening lowers what it measures.
const TRANSITIONS_PER_STORED_WORD: RangeInclusive<u64> = 8..=64;
/// A jump replays up to a node, which at sixteen times the usual length takes a millisecond or two.
const MOST_LENGTHENING: u32 = 4;
/// A node that is lengthened for the disk's sake is at most the run divided by this.
const LEAST_NODES: u64 = 128;
/// A replay starts without the machine's copies of cells. Where those are many it is this many times slower.
const COLD_SLOWNESS: u64 = 4;
/// A large node counts for less by one part in this many with each node that follows it.
const FADING: usize = 16;

/// What is known of a node that has just been stored.
pub struct Sealed {
    pub tocks: u64,
    pub transitions: u64,
    pub words: usize,
    /// The node's words that replace words of the node before.
    pub rewritten_words: usize,
    /// The transitions of the run so far, if there is a disk that the node may be written to.
    pub run_with_disk: Option<u64>,
    /// What the machine holds in copies of cells.
    pub cache_bytes: usize,
}

/// The powers of two by which nodes are longer than usual, for each of two reasons.
#[derive(Clone, Copy, Default)]
pub struct Spacing {
    /// Each node stores the same pages again.
    for_rewriting: u32,
    /// Each node is a lot to write.
    for_disk: u32,
    /// The words of the largest of the last nodes. A large cell joins a node whole, so it can pass its limit.
    recent_words: usize,
}

impl Spacing {
    /// The transitions in a node.
    pub fn stretch(self, settings: &Settings) -> u64 {
        settings.stretch() << self.for_rewriting.max(self.for_disk)
    }

    /// The words at which a node is closed early.
    pub fn words(self, settings: &Settings) -> usize {
        (settings.node_words() << self.for_disk).min(settings.long_node_words())
    }

    /// The words to expect of the next node, if that is far over its limit. It takes the large room for copies of cells
    /// to make a node that the usual headroom cannot hold.
    pub fn oversized_words(self, settings: &Settings) -> Option<usize> {
        let has_large_room = settings.large_cache_room() > settings.cache_room();
        Some(self.recent_words).filter(|&words| has_large_room && words > 2 * self.words(settings))
    }

    pub fn adapt(&mut self, node: &Sealed, settings: &Settings) {
        let adapted = |lengthening: u32, per_word: u64, aim: RangeInclusive<u64>| {
            if node.tocks > settings.most_node_tocks() || per_word > *aim.end() {
                lengthening.saturating_sub(1)
            } else if node.tocks * 2 <= settings.most_node_tocks() && per_word < *aim.start() {
                (lengthening + 1).min(MOST_LENGTHENING)
            } else {
                lengthening
            }
        };
        let faded = self.recent_words - self.recent_words / FADING;
        self.recent_words = node.words.max(faded);
        let per_rewritten = self.stretch(settings) / (node.rewritten_words as u64 + 1);
        let per_stored = node.transitions / (node.words as u64 + 1);
        self.for_rewriting = adapted(
            self.for_rewriting,
            per_rewritten,
            TRANSITIONS_PER_REWRITTEN_WORD,
        );
        self.for_disk = adapted(self.for_disk, per_stored, TRANSITIONS_PER_STORED_WORD)
            .min(affordable_lengthening(node, settings));
    }
}

/// The most that keeps a jump a small share of the run.
fn affordable_lengthening(node: &Sealed, settings: &Settings) -> u32 {
    let mut longest = node.run_with_disk.unwrap_or(0) / LEAST_NODES;
    if node.cache_bytes > settings.node_words() * size_of::<u64>() {
        longest /= COLD_SLOWNESS;
    }
    (longest / settings.stretch()).checked_ilog2().unwrap_or(0)
}
