//! How the budget is shared out, and where in the run it is best spent.

use crate::engine::cells::{Tock, Word};
use crate::engine::resident::{Lane, Resident};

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

/// What the next node and the next collection may need, and the share of the compiled program.
pub fn headroom<State>(resident: &Resident<State>) -> usize {
    resident.settings.node_words() * HEADROOM_BYTES_PER_WORD
        + long_node_headroom(resident)
        + resident.settings.mark_stack_bytes()
        + resident.history.growth_bytes()
        + disk_headroom(resident)
        + for_program(resident)
}

/// A lengthened node is packed, and drafted for the disk, at its greater size.
fn long_node_headroom<State>(resident: &Resident<State>) -> usize {
    let settings = &resident.settings;
    let most_words = settings.budget_bytes() / LARGEST_NODE_SHARE / size_of::<Word>();
    let expected = resident.lanes.cursors.iter().map(|cursor| {
        match cursor.spacing.oversized_words(settings) {
            Some(words) if resident.archive.is_in_use() => words.min(most_words),
            _ => cursor.spacing.words(settings),
        }
    });
    let longest = expected.max();
    2 * size_of::<Word>() * (longest.unwrap_or(0)).saturating_sub(settings.node_words())
}

fn for_program<State>(resident: &Resident<State>) -> usize {
    let budget = resident.settings.budget_bytes();
    let affordable = share(budget.saturating_sub(NEVER_PAID_BYTES), PAID_PERCENT);
    let excess = resident.program_bytes.saturating_sub(FREE_PROGRAM_BYTES);
    excess.min(affordable)
}

/// Blocks are read between collections, and leave holes in the heap that cannot be given back.
/// A sweep has its pointers, its checkpoints and a few segments.
fn disk_headroom<State>(resident: &Resident<State>) -> usize {
    let settings = &resident.settings;
    let mut bytes = 0;
    if resident.archive.is_in_use() {
        let unused = resident
            .block_room()
            .saturating_sub(resident.history.blocks.bytes());
        let holes = resident.history.blocks.bytes() / 2;
        bytes += unused + holes + settings.segment_bytes();
    }
    if resident.is_sweeping {
        bytes += settings.sweep_room() + 2 * settings.segment_bytes();
    }
    bytes
}

pub fn is_exhausted<State: Clone>(resident: &Resident<State>) -> bool {
    resident.bytes() + headroom(resident) > resident.settings.budget_bytes()
}

pub fn for_states<State>(resident: &Resident<State>) -> usize {
    let budget = resident.settings.budget_bytes();
    let room = share(budget, STATES_PERCENT);
    if resident.archive.is_in_use() {
        room.min(PLENTY_OF_STATES.max(room / 4))
    } else if resident.overflow.is_some() {
        share(budget, STATES_IN_OVERFLOW_PERCENT)
    } else {
        room
    }
}

/// Whether live cells must be evicted.
pub fn overflows<State: Clone>(resident: &Resident<State>) -> bool {
    resident.history.pack_bytes() > share(for_cells(resident), OVERFLOW_PERCENT)
}

/// The bytes that cells may take after an eviction.
pub fn after_eviction<State: Clone>(resident: &Resident<State>) -> usize {
    let percent = if resident.archive.is_in_use() {
        EVICT_TO_PERCENT_WITH_DISK
    } else {
        EVICT_TO_PERCENT
    };
    share(for_cells(resident), percent)
}

/// The bytes that cells may take.
pub fn for_cells<State: Clone>(resident: &Resident<State>) -> usize {
    let fixed = resident.bytes() - resident.history.pack_bytes() + headroom(resident);
    resident.settings.budget_bytes().saturating_sub(fixed)
}

/// The moments around which work is going on, so that states near them are worth more.
pub fn foci<State>(resident: &Resident<State>, running: Lane) -> Vec<Tock> {
    let cursors = [running, Lane::Main].map(|lane| resident.lanes[lane].snapshot.tock);
    [&cursors, resident.meter.recent_misses()].concat()
}
