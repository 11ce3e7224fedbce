//! The open node: the cells of the stretch being run, laid out for the fastest allocation and lookup.

use super::{Cell, Tag, Tock, Word};

#[derive(Clone, Copy, Default)]
struct Extent {
    offset: u32,
    length: u32,
}

#[derive(Default)]
pub(super) struct Nursery {
    /// The tock of the state that the stretch started from. Every cell here is later.
    pub base: Tock,
    /// For each cell a header (its tag, and its tock less `base`), then its words.
    words: Vec<Word>,
    /// Indexed by tock less `base`. Entries for tocks that made no cell are stale, and no pointer leads to them.
    index: Vec<Extent>,
}

impl Nursery {
    pub fn restart(&mut self, base: Tock) {
        self.base = base;
        self.words.clear();
    }

    /// Gives back the room that one large cell took.
    pub fn shrink(&mut self, words: usize) {
        if self.words.capacity() > words * 2 {
            self.words.shrink_to(words);
        }
    }

    #[inline(always)]
    pub fn used_words(&self) -> usize {
        self.words.len()
    }

    pub fn truncate(&mut self, words: usize) {
        self.words.truncate(words);
    }

    pub fn bytes(&self) -> usize {
        (self.words.capacity() + self.index.capacity()) * 8
    }

    /// The cell at `tock`, which must be a pointer into this stretch.
    #[inline(always)]
    pub fn cell(&self, tock: Tock) -> Option<Cell<'_>> {
        let extent = *self.index.get(tock.0.wrapping_sub(self.base.0) as usize)?;
        let start = extent.offset as usize;
        let (header, words) = self.words.get(start..start + 1 + extent.length as usize)?.split_first()?;
        Some(Cell { tag: Tag(header.0 as u32), words })
    }

    /// Adds a cell of `length` words, which `fill` must append.
    #[inline(always)]
    pub fn push(&mut self, tock: Tock, tag: Tag, length: usize, fill: impl FnOnce(&mut Vec<Word>)) {
        let position = (tock.0 - self.base.0) as usize;
        if position >= self.index.len() || self.words.capacity() - self.words.len() <= length {
            self.grow(position, length);
        }
        self.index[position] = Extent { offset: self.words.len() as u32, length: length as u32 };
        self.words.push(Word(u64::from(tag.0) | ((position as u64) << 32)));
        fill(&mut self.words);
    }

    /// Grows by a quarter at a time: doubling would waste a visible share of a small budget.
    #[cold]
    fn grow(&mut self, position: usize, length: usize) {
        if position >= self.index.len() {
            let wanted = position + position / 4 + 16;
            self.index.reserve_exact(wanted - self.index.len());
            self.index.resize(wanted, Extent::default());
        }
        if self.words.capacity() - self.words.len() <= length {
            self.words.reserve_exact(length + self.words.len() / 4 + 16);
        }
    }

    /// Every cell, oldest first.
    pub fn cells(&self) -> impl Iterator<Item = (Tock, Cell<'_>)> + Clone {
        let mut offset = 0;
        std::iter::from_fn(move || {
            let tock = Tock(self.base.0 + (self.words.get(offset)?.0 >> 32));
            let cell = self.cell(tock)?;
            offset += 1 + cell.words.len();
            Some((tock, cell))
        })
    }
}
