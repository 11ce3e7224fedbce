//! Giving freed memory back to the system. glibc keeps the free gaps that nodes of many sizes leave, which under heavy
//! eviction adds half of the budget to the process, and the promise allows 15%.

use crate::engine::cells::Word;
use crate::engine::resident::{Lane, Resident};

/// In a smaller budget the free gaps fit the slack that the process is allowed anyway, unless it uses the disk.
const LEAST_BUDGET: usize = 12 << 20;
/// The process's size is asked for this many times while the budget is filled once.
const CHECKS: usize = 64;
const LEAST_BETWEEN_CHECKS: usize = 256 << 10;
/// What the heap holds besides the run: mostly the compiled program and its share of the standard library.
const OTHER_BYTES: usize = 4 << 20;
/// Free gaps may add the budget divided by this. The rest of the slack is for what is allocated between two checks.
const FRAGMENTATION_SHARE: usize = 24;
/// Where the process is over its ceiling even without free gaps, they may still grow to this size. Giving back less
/// would cost more time in page faults than the run itself takes.
const LEAST_FRAGMENTATION: usize = 512 << 10;
/// About what a read from the disk allocates.
const BLOCK_BYTES: usize = 4 << 10;
/// A segment that is rewritten is held as words, as blocks, as a pack and as a draft.
const COPIES_OF_SEGMENT: usize = 4;

#[derive(Default)]
pub struct Release {
    is_fragmented: bool,
    allocated_since_check: usize,
    /// The reads from the disk, and the bytes of the machine's copies, that have been counted.
    reads_seen: u64,
    cache_bytes_seen: usize,
    /// The size of the process just after free gaps were last given back.
    trimmed_size: usize,
}

impl Release {
    pub fn after_freeing(&mut self) {
        self.is_fragmented = true;
    }

    pub fn ceiling<State>(&self, resident: &Resident<State>) -> Ceiling {
        let budget = resident.settings.budget_bytes();
        let most = match budget {
            LEAST_BUDGET.. => Some(budget + budget / FRAGMENTATION_SHARE + OTHER_BYTES),
            _ if resident.tier.is_in_use() => Some(budget + OTHER_BYTES / 2),
            _ => None,
        };
        Ceiling {
            most: most.map(|most| most.max(self.trimmed_size + LEAST_FRAGMENTATION)),
            process_bytes: resident.process_meter(),
        }
    }

    /// Counts what a stretch has allocated and freed besides its node.
    pub fn after_running<State>(&mut self, resident: &Resident<State>) {
        let reads = resident.tier.reads();
        let blocks = (reads - std::mem::replace(&mut self.reads_seen, reads)) as usize;
        let cache_bytes = std::mem::replace(&mut self.cache_bytes_seen, resident.cache.bytes);
        self.is_fragmented |= blocks > 0 || resident.cache.bytes != cache_bytes;
        self.allocated_since_check += blocks * BLOCK_BYTES;
        self.allocated_since_check += resident.cache.bytes.saturating_sub(cache_bytes);
    }

    /// A node far over its limit fits no free gap, and is held twice, open and packed, before the next check.
    pub fn before_next_node<State>(&mut self, resident: &Resident<State>, lane: Lane) {
        let spacing = resident.lanes[lane].spacing;
        if let Some(words) = spacing.oversized_words(&resident.settings) {
            self.after_freeing();
            self.before_allocating(2 * words * size_of::<Word>(), resident);
        }
    }

    /// One collection may move hundreds of segments. Their copies are soon freed, but each touches another free gap.
    pub fn before_moving_segment<State>(&mut self, bytes: usize, resident: &Resident<State>) {
        self.after_freeing();
        self.before_allocating(COPIES_OF_SEGMENT * bytes, resident);
    }

    /// Each page that is given back has to be faulted in again, so free gaps are kept while the process is small enough.
    pub fn before_allocating<State>(&mut self, bytes: usize, resident: &Resident<State>) {
        self.allocated_since_check += bytes;
        let budget = resident.settings.budget_bytes();
        let is_due = self.allocated_since_check > (budget / CHECKS).max(LEAST_BETWEEN_CHECKS);
        if !self.is_fragmented || !is_due {
            return;
        }
        self.allocated_since_check = 0;
        if self.ceiling(resident).keep(bytes, resident.cache.bytes) {
            self.is_fragmented = false;
            self.trimmed_size = resident.process_meter()().unwrap_or(0);
        }
    }
}

/// The size of the process at which free gaps are given back.
#[derive(Clone, Copy)]
pub struct Ceiling {
    most: Option<usize>,
    process_bytes: fn() -> Option<usize>,
}

impl Ceiling {
    /// Gives free gaps back if `bytes` more would pass it, and tells whether it did.
    pub fn keep(self, bytes: usize, cache_bytes: usize) -> bool {
        let Some(most) = self.most else { return false };
        // The machine's copies may have to be moved in order to grow.
        let coming = bytes + cache_bytes / 2;
        let is_near = (self.process_bytes)().is_none_or(|held| held + coming > most);
        if is_near {
            trim();
        }
        is_near
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn trim() {
    use std::ffi::c_int;

    const MMAP_THRESHOLD: c_int = -3;
    /// More than most nodes take. Left alone, glibc raises it as it sees large blocks freed.
    const LEAST_MAPPED: c_int = 2 << 20;
    // SAFETY: both have these signatures in every glibc. They take any value, and touch only free memory and the
    // allocator's settings.
    unsafe extern "C" {
        safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        safe fn malloc_trim(pad: usize) -> c_int;
    }
    // A block with pages of its own grows without being moved, and leaves no free gap.
    mallopt(MMAP_THRESHOLD, LEAST_MAPPED);
    malloc_trim(0);
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn trim() {}
