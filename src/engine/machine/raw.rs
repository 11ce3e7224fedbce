//! The heap as compiled code sees it, which allocates in the open node and counts its fuel on its own.

use super::{Cells, Heap};
use crate::engine::cells::{Cell, Tock, Word};
use crate::engine::settings::MachineCode;

/// A cell's *position* is its tock less `first_tock`. The pointers hold until the heap is next changed.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct RawHeap {
    /// The first tock that a cell of the open node can have.
    pub first_tock: u64,
    /// The pointer to the tock before that.
    pub base: Word,
    pub extent_count: u64,
    /// No cell may be made or reserved from this position on.
    pub extent_limit: u64,
    /// No cell may be made or reserved once this many words are used.
    pub word_limit: u64,
    /// For each position, where the cell's header is among the words, and where the cell ends.
    pub extents: *mut [u32; 2],
    /// A cell's header has its tag, and above that its position plus one.
    pub words: *mut Word,
    pub used: u64,
    pub fuel: u64,
    /// The position of a transition's first cell is this, less the fuel that is left after the transition.
    pub deadline: u64,
}

impl RawHeap {
    /// One transition may use this many words, and positions, beyond the limits.
    pub const SPARE_WORDS: usize = 64;
}

impl<State> Heap<'_, State> {
    /// Whether the user wants machine code.
    pub(crate) fn machine_code(&self) -> MachineCode {
        self.settings.machine_code
    }

    /// The bytes that machine code may take. Its lookups would be hidden from a tracer, so there is then no room.
    #[inline(always)]
    pub(crate) fn code_room(&self) -> usize {
        if self.tracer.is_some() {
            0
        } else {
            self.settings.code_room()
        }
    }

    #[inline(always)]
    pub(crate) fn raw(&mut self) -> RawHeap {
        let (now, base) = (self.now(), self.nursery.base);
        let used = self.nursery.used_words();
        let (extents, words) = self.nursery.room();
        let mut extent_limit = extents.len() as u64;
        // Only `reserve` knows to pause after the cell that a replay is for.
        if self.wanted > now {
            extent_limit = extent_limit.min(self.wanted.0 - base.0);
        }
        let word_limit = words.len().saturating_sub(RawHeap::SPARE_WORDS);
        RawHeap {
            first_tock: base.0 + 1,
            base: Word::pointer(base),
            extent_count: extents.len() as u64,
            extent_limit: extent_limit.saturating_sub(RawHeap::SPARE_WORDS as u64),
            word_limit: word_limit.min(self.word_limit) as u64,
            extents: extents.as_mut_ptr(),
            words: words.as_mut_ptr(),
            used: used as u64,
            fuel: self.fuel,
            deadline: self.deadline - base.0 - 1,
        }
    }

    /// Takes over what compiled code has done.
    #[inline(always)]
    pub(crate) fn take_back(&mut self, raw: &RawHeap) {
        self.fuel = raw.fuel;
        self.deadline = raw.deadline + raw.first_tock;
        self.nursery.truncate(raw.used as usize);
    }

    /// The cells of stored nodes stay where they are for as long as this number does.
    pub(crate) fn moves(&self) -> u64 {
        self.older.history.moves()
    }

    /// A resident cell that is older than the open node, and whether it is in a stored node.
    #[inline(always)]
    pub(crate) fn cell_before_open_node(&self, tock: Tock) -> Option<(Cell<'_>, bool)> {
        if tock > self.nursery.base {
            return None;
        }
        match self.older.history.cell(tock) {
            Some(cell) => Some((cell, true)),
            None => Some((self.cell(tock).ok()?, false)),
        }
    }
}
