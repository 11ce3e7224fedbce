//! The pointers that a sweep has yet to follow and has no memory for, as sorted lists on the disk.
//! They need no checksum: a wrong pointer only keeps or drops the wrong cells, which costs a replay.

use super::Refusal;
use super::space::Space;
use crate::engine::cells::Tock;

/// The tocks that are read at a time.
const CHUNK: usize = 256;

struct List {
    slots: Box<[u32]>,
    /// The tocks that are left, oldest first.
    length: usize,
    /// None of them is later than this.
    latest: Tock,
}

impl List {
    fn take_from(&mut self, first: Tock, taken: &mut Vec<Tock>, space: &mut Space) {
        while self.length > 0 && self.latest >= first {
            let start = self.length.saturating_sub(CHUNK);
            let chunk = &mut [0u64; CHUNK][..self.length - start];
            let bytes = bytemuck::cast_slice_mut(chunk);
            if space
                .read(&self.slots, start * size_of::<u64>(), bytes)
                .is_none()
            {
                self.length = 0;
                return;
            }
            let earlier = chunk.partition_point(|&tock| tock < first.0);
            taken.extend(chunk[earlier..].iter().copied().map(Tock));
            self.length = start + earlier;
            if let Some(&latest) = chunk[..earlier].last() {
                self.latest = Tock(latest);
                return;
            }
        }
    }
}

#[derive(Default)]
pub struct Overflow {
    lists: Vec<List>,
}

impl Overflow {
    pub fn add(&mut self, sorted: &[Tock], space: &mut Space) -> Result<(), Refusal> {
        let numbers: Vec<u64> = sorted.iter().map(|tock| tock.0).collect();
        self.lists.push(List {
            slots: space.write(bytemuck::cast_slice(&numbers))?,
            length: sorted.len(),
            latest: sorted.last().copied().unwrap_or_default(),
        });
        Ok(())
    }

    /// Moves the tocks from `first` on to `taken`.
    pub fn take_from(&mut self, first: Tock, taken: &mut Vec<Tock>, space: &mut Space) {
        for list in &mut self.lists {
            list.take_from(first, taken, space);
        }
        for list in self.lists.extract_if(.., |list| list.length == 0) {
            space.free(&list.slots);
        }
    }

    pub fn clear(&mut self, space: &mut Space) {
        for list in std::mem::take(&mut self.lists) {
            space.free(&list.slots);
        }
    }

    pub fn slot_count(&self) -> usize {
        self.lists.iter().map(|list| list.slots.len()).sum()
    }

    /// About what it takes in memory.
    pub fn index_bytes(&self) -> usize {
        self.lists.capacity() * 2 * size_of::<List>()
    }
}
