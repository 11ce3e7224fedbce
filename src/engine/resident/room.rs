//! How the budget is shared out, and where in the run it is best spent.

use super::{Lane, Resident};
use crate::engine::cells::{Tock, Word};

/// Live data is not evicted until it fills this share of the room, since any eviction may start a cascade of misses.
pub const OVERFLOW_PERCENT: usize = 92;
/// Then it is evicted down to this share.
const EVICT_TO_PERCENT: usize = 80;
/// What the disk has is cheap to get back, so more is evicted, and collections are fewer.
const EVICT_TO_PERCENT_WITH_DISK: usize = 70;

/// States without their cells may take this share of the budget. They are what keeps a replay short.
const STATES_PERCENT: usize = 25;
/// Once live data overflows, each miss replays a gap between two states, and costs much more if the gap's cells do not
/// fit. States then get a larger share.
const STATES_IN_OVERFLOW_PERCENT: usize = 40;
/// With a disk each is a checkpoint, so some thousands are plenty, and the room is better spent on cells.
const PLENTY_OF_STATES: usize = 4 << 20;

/// Five nodes' worth: an open node in each of three lanes, the pack that one becomes, and a copy while it is merged.
const HEADROOM_BYTES_PER_WORD: usize = 5 * 8;

/// Room is kept for a node of up to the budget divided by this. More would leave too little for anything else.
const LARGEST_NODE_SHARE: usize = 8;

/// A compiled program of this size fits, beside cekr's own code, in what the process may take beyond its budget.
const FREE_PROGRAM_BYTES: usize = 4 << 20;
/// A small budget is left to the run: it pays only out of what it has over this, and with a share of that.
const NEVER_PAID_BYTES: usize = 2 << 20;
const PAID_PERCENT: usize = 75;

pub fn share(bytes: usize, percent: usize) -> usize {
    bytes * percent / 100
}

impl<State: Clone> Resident<State> {
    /// What the next node and the next collection may need, and the share of the compiled program.
    pub fn headroom(&self) -> usize {
        self.settings.node_words() * HEADROOM_BYTES_PER_WORD
            + self.long_node_headroom()
            + self.settings.mark_stack_bytes()
            + self.history.growth_bytes()
            + self.disk_headroom()
            + self.room_for_program()
    }

    /// A lengthened node is packed, and drafted for the disk, at its greater size.
    fn long_node_headroom(&self) -> usize {
        let settings = &self.settings;
        let most_words = settings.budget_bytes() / LARGEST_NODE_SHARE / size_of::<Word>();
        let expected = self.lanes.cursors.iter().map(|cursor| {
            match cursor.spacing.oversized_words(settings) {
                Some(words) if self.tier.is_in_use() => words.min(most_words),
                _ => cursor.spacing.words(settings),
            }
        });
        let longest = expected.max();
        2 * size_of::<Word>() * (longest.unwrap_or(0)).saturating_sub(settings.node_words())
    }

    fn room_for_program(&self) -> usize {
        let budget = self.settings.budget_bytes();
        let affordable = share(budget.saturating_sub(NEVER_PAID_BYTES), PAID_PERCENT);
        let excess = (self.program_bytes + self.code_bytes).saturating_sub(FREE_PROGRAM_BYTES);
        excess.min(affordable)
    }

    /// Blocks are read between collections, and leave free gaps in the heap that cannot be given back.
    /// A sweep has its pointers, its checkpoints and a few segments.
    fn disk_headroom(&self) -> usize {
        let settings = &self.settings;
        let mut bytes = 0;
        if self.tier.is_in_use() {
            let unused = self
                .block_room()
                .saturating_sub(self.history.blocks.bytes());
            let fragmentation = self.history.blocks.bytes() / 2;
            bytes += unused + fragmentation + settings.segment_bytes();
        }
        if self.is_sweeping {
            bytes += settings.sweep_room() + 2 * settings.segment_bytes();
        }
        bytes
    }

    pub fn is_full(&self) -> bool {
        self.bytes() + self.headroom() > self.settings.budget_bytes()
    }

    pub fn room_for_states(&self) -> usize {
        let budget = self.settings.budget_bytes();
        let room = share(budget, STATES_PERCENT);
        if self.tier.is_in_use() {
            room.min(PLENTY_OF_STATES.max(room / 4))
        } else if self.overflow.is_some() {
            share(budget, STATES_IN_OVERFLOW_PERCENT)
        } else {
            room
        }
    }

    /// Whether live cells must be evicted.
    pub fn has_too_many_cells(&self) -> bool {
        self.history.pack_bytes() > share(self.room_for_cells(), OVERFLOW_PERCENT)
    }

    /// The bytes that cells may take after an eviction.
    pub fn room_after_eviction(&self) -> usize {
        let percent = if self.tier.is_in_use() {
            EVICT_TO_PERCENT_WITH_DISK
        } else {
            EVICT_TO_PERCENT
        };
        share(self.room_for_cells(), percent)
    }

    /// The bytes that cells may take.
    pub fn room_for_cells(&self) -> usize {
        let fixed = self.bytes() - self.history.pack_bytes() + self.headroom();
        self.settings.budget_bytes().saturating_sub(fixed)
    }

    /// The moments around which work is going on, so that states near them are worth more.
    pub fn foci(&self, running: Lane) -> Vec<Tock> {
        let cursors = [running, Lane::Main].map(|lane| self.lanes[lane].snapshot.tock);
        [&cursors, self.meter.recent_misses()].concat()
    }
}
