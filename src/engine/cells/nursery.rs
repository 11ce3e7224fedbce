//! The open node: the cells of the stretch being run, laid out for the fastest allocation and lookup.

use super::{Cell, Pack, Tag, Tock, Word};
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Extent {
    start: u32,
    end: u32,
}

#[derive(Default)]
pub struct Nursery {
    /// The tock of the state that the stretch started from. Every cell here is later.
    pub base: Tock,
    /// For each cell a header (its tag, and its tock less `base`), then its words. The rest is room for more.
    words: Vec<Word>,
    used: usize,
    /// Indexed by tock less `base`. Entries for the tocks of transitions are stale, and no pointer leads to them.
    index: Vec<Extent>,
    /// Some reserved tocks have been filled, so `words` may not be in order of tock.
    is_shuffled: bool,
}

impl Nursery {
    pub fn restart(&mut self, base: Tock) {
        self.base = base;
        self.used = 0;
        self.is_shuffled = false;
    }

    /// Gives back the room that one large cell took.
    pub fn shrink(&mut self, words: usize) {
        if self.words.len() > words * 2 {
            self.words.truncate(words.max(self.used));
            self.words.shrink_to_fit();
        }
    }

    #[inline(always)]
    pub fn used_words(&self) -> usize {
        self.used
    }

    /// The index from the first tock after `base`, and all the words, for code that makes cells on its own.
    #[inline(always)]
    pub fn room(&mut self) -> (&mut [[u32; 2]], &mut [Word]) {
        let extents = self.index.get_mut(1..).unwrap_or_default();
        (bytemuck::cast_slice_mut(extents), &mut self.words)
    }

    pub fn truncate(&mut self, words: usize) {
        self.used = words;
    }

    pub fn bytes(&self) -> usize {
        (self.words.capacity() + self.index.capacity()) * 8
    }

    /// The cell at `tock`, which must be a pointer into this stretch.
    #[inline(always)]
    pub fn cell(&self, tock: Tock) -> Option<Cell<'_>> {
        let extent = *self.index.get(tock.0.wrapping_sub(self.base.0) as usize)?;
        let (header, words) = self
            .words
            .get(extent.start as usize..extent.end as usize)?
            .split_first()?;
        Some(Cell {
            tag: Tag(header.0 as u32),
            words,
        })
    }

    /// Adds a cell of `length` words, and gives them to be filled.
    #[inline(always)]
    pub fn push(&mut self, tock: Tock, tag: Tag, length: usize) -> &mut [Word] {
        let (position, start) = ((tock.0 - self.base.0) as usize, self.used);
        let end = start + 1 + length;
        if position >= self.index.len() || end > self.words.len() {
            self.grow(position, end);
        }
        self.index[position] = Extent {
            start: start as u32,
            end: end as u32,
        };
        self.used = end;
        let cell = &mut self.words[start..end];
        cell[0] = Word(u64::from(tag.0) | ((position as u64) << 32));
        &mut cell[1..]
    }

    /// Notes that `count` tocks from `first` have no cell until they are filled.
    #[inline(always)]
    pub fn reserve(&mut self, first: Tock, count: usize) {
        /// Clearing a fixed number takes no call, and the entries after `count` are not yet in use.
        const AT_ONCE: usize = 8;
        let position = (first.0 - self.base.0) as usize;
        match self.index.get_mut(position..position + AT_ONCE) {
            Some(extents) if count <= AT_ONCE => extents.fill(Extent::default()),
            _ => self.reserve_growing(position, count.max(AT_ONCE)),
        }
    }

    #[cold]
    #[inline(never)]
    fn reserve_growing(&mut self, position: usize, count: usize) {
        self.grow(position + count, 0);
        self.index[position..position + count].fill(Extent::default());
    }

    /// Adds the cell for a tock that was reserved.
    #[inline(always)]
    pub fn fill(&mut self, tock: Tock, tag: Tag, length: usize) -> &mut [Word] {
        self.is_shuffled = true;
        self.push(tock, tag, length)
    }

    /// Does as `push` for a length that is known when compiling, in half of the instructions.
    #[inline(always)]
    pub fn push_array<const LENGTH: usize>(&mut self, tock: Tock, tag: Tag, words: [Word; LENGTH]) {
        let (position, start) = ((tock.0 - self.base.0) as usize, self.used as u32 as usize);
        let (Some(extent), Some([header, target @ ..])) = (
            self.index.get_mut(position),
            self.words.get_mut(start..start + 1 + LENGTH),
        ) else {
            return self.push_growing(tock, tag, words);
        };
        *extent = Extent {
            start: start as u32,
            end: (start + 1 + LENGTH) as u32,
        };
        *header = Word(u64::from(tag.0) | ((position as u64) << 32));
        target.copy_from_slice(&words);
        self.used = start + 1 + LENGTH;
    }

    #[cold]
    #[inline(never)]
    fn push_growing<const LENGTH: usize>(&mut self, tock: Tock, tag: Tag, words: [Word; LENGTH]) {
        self.push(tock, tag, LENGTH).copy_from_slice(&words);
    }

    /// Grows by a quarter at a time: doubling would waste a visible share of a small budget.
    #[cold]
    #[inline(never)]
    fn grow(&mut self, position: usize, end: usize) {
        fn grow_to<T: Clone>(items: &mut Vec<T>, least: usize, filler: T) {
            if least > items.len() {
                let wanted = least + items.len() / 4 + 16;
                items.reserve_exact(wanted - items.len());
                items.resize(wanted, filler);
            }
        }
        grow_to(&mut self.index, position + 1, Extent::default());
        grow_to(&mut self.words, end, Word(0));
    }

    fn cells_as_laid(&self) -> impl Iterator<Item = (Tock, Cell<'_>)> + Clone {
        let mut offset = 0;
        std::iter::from_fn(move || {
            let tock = Tock(self.base.0 + (self.words[..self.used].get(offset)?.0 >> 32));
            let cell = self.cell(tock)?;
            offset += 1 + cell.words.len();
            Some((tock, cell))
        })
    }

    /// Every cell.
    pub fn pack(&self) -> Pack {
        if !self.is_shuffled {
            return Pack::new(self.cells_as_laid());
        }
        let tocks = self.tocks();
        Pack::new(
            tocks
                .iter()
                .filter_map(|&tock| Some((tock, self.cell(tock)?))),
        )
    }

    /// The tock of every cell, oldest first.
    pub fn tocks(&self) -> Vec<Tock> {
        let mut tocks: Vec<Tock> = self.cells_as_laid().map(|(tock, _)| tock).collect();
        tocks.sort();
        tocks
    }
}
