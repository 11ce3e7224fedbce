//! The cap on all that a session keeps in temporary files, over every timeline and every reloaded program.

use crate::engine::Bytes;
use std::cell::Cell;

const DEFAULT_LIMIT: Bytes = Bytes(1 << 30);

pub struct Quota {
    pub limit: Cell<Bytes>,
    used: Cell<u64>,
}

impl Default for Quota {
    fn default() -> Quota {
        Quota {
            limit: Cell::new(DEFAULT_LIMIT),
            used: Cell::new(0),
        }
    }
}

impl Quota {
    /// The bytes that may still be kept.
    pub fn room(&self) -> u64 {
        self.limit.get().0.saturating_sub(self.used.get())
    }

    pub(super) fn charge(&self, bytes: u64) {
        self.used.set(self.used.get() + bytes);
    }

    pub(super) fn refund(&self, bytes: u64) {
        self.used.set(self.used.get() - bytes);
    }
}
