//! The blocks that were last read from the disk, kept by the clock algorithm.

use crate::engine::cells::{Pack, Tock};
use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};

/// A block's share of the map and of the queue, and the allocator's header.
const BLOCK_OVERHEAD: usize = 2 * size_of::<Block>() + 32;

struct Block {
    pack: Pack,
    /// The block has been read again since it came, or since it was last spared.
    is_used: Cell<bool>,
}

#[derive(Default)]
pub struct Blocks {
    by_first_tock: BTreeMap<Tock, Block>,
    /// The next to go is first.
    queue: VecDeque<Tock>,
    bytes: usize,
}

impl Blocks {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The cells among which the one at `tock` would be.
    #[inline]
    pub fn pack_to_read(&self, tock: Tock) -> Option<&Pack> {
        let (_, block) = self.by_first_tock.range(..=tock).next_back()?;
        block.pack.rank(tock)?;
        block.is_used.set(true);
        Some(&block.pack)
    }

    /// Finds the block for a tock without counting that as a use.
    pub fn peek(&self, tock: Tock) -> Option<&Pack> {
        let (_, block) = self.by_first_tock.range(..=tock).next_back()?;
        Some(&block.pack)
    }

    pub fn add(&mut self, pack: Pack, room: usize) {
        let bytes = pack.bytes() + BLOCK_OVERHEAD;
        if bytes > room || self.by_first_tock.contains_key(&pack.first()) {
            return;
        }
        while self.bytes + bytes > room
            && let Some(oldest) = self.queue.pop_front()
        {
            if self.by_first_tock[&oldest].is_used.take() {
                self.queue.push_back(oldest);
            } else if let Some(gone) = self.by_first_tock.remove(&oldest) {
                self.bytes -= gone.pack.bytes() + BLOCK_OVERHEAD;
            }
        }
        self.bytes += bytes;
        self.queue.push_back(pack.first());
        let is_used = Cell::new(false);
        self.by_first_tock
            .insert(pack.first(), Block { pack, is_used });
    }
}
