//! A segment: the cells of some neighbouring nodes, written at once and read a block at a time.
//! A block is a pack as words, and then their checksum.

use super::Refusal;
use super::space::Space;
use crate::engine::cells::{Cell, Pack, Tock, Word};
use bytemuck::{Pod, Zeroable};
use std::convert::Infallible;
use std::ops::RangeInclusive;

/// Reading 4 KiB from the system's cache takes little longer than reading one cell.
const BLOCK_WORDS: usize = 480;
/// With its index, unless it has a large cell.
const USUAL_BLOCK_WORDS: usize = 768;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Block {
    /// The block's first tock, less the segment's.
    distance: u32,
    /// Where its words end among the segment's.
    end: u32,
}

/// A segment that has yet to be written.
#[derive(Default)]
pub struct Draft {
    first: Tock,
    last: Tock,
    words: Vec<Word>,
    blocks: Vec<Block>,
}

fn checksum(words: &[Word]) -> Word {
    Word(crc32fast::hash(bytemuck::cast_slice(words)).into())
}

impl Draft {
    /// The cells of packs that come oldest first, and span no more than [`Pack::LONGEST_SPAN`].
    pub fn new<'a>(packs: impl Iterator<Item = &'a Pack> + Clone) -> Draft {
        let Ok(whole) = Draft::in_pieces(packs, Tock(0), usize::MAX, |_| Ok::<_, Infallible>(()));
        whole
    }

    /// Drafts the cells of packs that come after `horizon`. Whenever the draft has come to `piece_bytes` it is given to `take`,
    /// and starts again. Gives the last piece.
    pub fn in_pieces<'a, E>(
        packs: impl Iterator<Item = &'a Pack> + Clone,
        horizon: Tock,
        piece_bytes: usize,
        mut take: impl FnMut(Draft) -> Result<(), E>,
    ) -> Result<Draft, E> {
        let bytes: usize = packs.clone().map(Pack::bytes).sum();
        let empty = || Draft {
            words: Vec::with_capacity(bytes.min(piece_bytes) / size_of::<Word>() * 17 / 16),
            ..Draft::default()
        };
        let mut cut_if_full = |draft: &mut Draft| {
            if size_of_val(draft.words.as_slice()) >= piece_bytes {
                take(std::mem::take(draft))?;
                *draft = empty();
            }
            Ok(())
        };
        let mut draft = empty();
        let mut cells = Vec::new();
        let mut words = 0;
        for pack in packs {
            let is_sliced = pack.words() >= BLOCK_WORDS && pack.first() > horizon;
            if let Some(slices) = pack.slices(BLOCK_WORDS)
                && is_sliced
            {
                draft.add_cells(&mut cells);
                words = 0;
                for slice in slices {
                    cut_if_full(&mut draft)?;
                    slice.append_to(&mut draft.words);
                    draft.end_block(slice.first(), slice.last);
                }
                continue;
            }
            for (tock, cell) in pack.cells().filter(|&(tock, _)| tock > horizon) {
                if words + cell.words.len() > BLOCK_WORDS {
                    draft.add_cells(&mut cells);
                    words = 0;
                    cut_if_full(&mut draft)?;
                }
                cells.push((tock, cell));
                words += 1 + cell.words.len();
            }
        }
        draft.add_cells(&mut cells);
        Ok(draft)
    }

    fn add_cells(&mut self, cells: &mut Vec<(Tock, Cell<'_>)>) {
        if let Some(&(last, _)) = cells.last() {
            let block = Pack::new(cells.iter().copied());
            block.append_to(&mut self.words);
            self.end_block(block.first(), last);
            cells.clear();
        }
    }

    /// Makes a block of the words that have been added since the last.
    fn end_block(&mut self, first: Tock, last: Tock) {
        if self.blocks.is_empty() {
            self.first = first;
        }
        self.last = last;
        let start = self.blocks.last().map_or(0, |block| block.end as usize);
        self.words.push(checksum(&self.words[start..]));
        self.blocks.push(Block {
            distance: (first.0 - self.first.0) as u32,
            end: self.words.len() as u32,
        });
    }

    /// The tocks of the draft's first and last cell, if it has any.
    pub fn tocks(&self) -> Option<RangeInclusive<Tock>> {
        (!self.blocks.is_empty()).then_some(self.first..=self.last)
    }
}

pub struct Segment {
    /// The tock of its last cell.
    pub last: Tock,
    blocks: Box<[Block]>,
    slots: Box<[u32]>,
}

/// The start of a segment's entry in a page of the index.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct EntryHead {
    first: u64,
    last: u64,
    blocks: u32,
    slots: u32,
}

/// A page is a row of `u32`s, and these are lengths in it.
const HEAD_LENGTH: usize = size_of::<EntryHead>() / size_of::<u32>();
const BLOCK_LENGTH: usize = size_of::<Block>() / size_of::<u32>();

impl EntryHead {
    fn of(entry: &[u32]) -> EntryHead {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&entry[..HEAD_LENGTH]))
    }
}

/// A segment's share of the map that holds it, and the allocator's headers.
const SEGMENT_OVERHEAD: usize = 80;

impl Segment {
    pub fn write(draft: Draft, space: &mut Space) -> Result<Segment, Refusal> {
        Ok(Segment {
            slots: space.write(bytemuck::cast_slice(&draft.words))?,
            last: draft.last,
            blocks: draft.blocks.as_slice().into(),
        })
    }

    pub fn free(self, space: &mut Space) {
        space.free(&self.slots);
    }

    pub fn slot_count(&self) -> usize {
        self.slots.len()
    }

    /// What it takes in memory.
    pub fn bytes(&self) -> usize {
        size_of::<Segment>()
            + SEGMENT_OVERHEAD
            + size_of_val(&*self.blocks)
            + size_of_val(&*self.slots)
    }

    /// The bytes of its entry in a page of the index.
    pub fn entry_bytes(&self) -> usize {
        size_of::<EntryHead>() + size_of_val(&*self.blocks) + size_of_val(&*self.slots)
    }

    /// Adds its entry to a page of the index: a head, its blocks and its slots.
    pub fn append_entry(&self, first: Tock, page: &mut Vec<u32>) {
        let head = EntryHead {
            first: first.0,
            last: self.last.0,
            blocks: self.blocks.len() as u32,
            slots: self.slots.len() as u32,
        };
        page.extend_from_slice(bytemuck::cast_slice(&[head]));
        page.extend_from_slice(bytemuck::cast_slice(&self.blocks));
        page.extend_from_slice(&self.slots);
    }

    /// The length of the entry that `page` starts with, if it is not empty.
    pub fn entry_length(page: &[u32]) -> Option<usize> {
        (!page.is_empty()).then(|| {
            let head = EntryHead::of(page);
            HEAD_LENGTH + BLOCK_LENGTH * head.blocks as usize + head.slots as usize
        })
    }

    pub fn first_of_entry(entry: &[u32]) -> Tock {
        Tock(EntryHead::of(entry).first)
    }

    /// The segment that an entry stands for, with the tock of its first cell.
    pub fn from_entry(entry: &[u32]) -> (Tock, Segment) {
        let head = EntryHead::of(entry);
        let (blocks, slots) = entry[HEAD_LENGTH..].split_at(BLOCK_LENGTH * head.blocks as usize);
        let segment = Segment {
            last: Tock(head.last),
            blocks: bytemuck::cast_slice(blocks).into(),
            slots: slots.into(),
        };
        (Tock(head.first), segment)
    }

    fn start_of(&self, index: usize) -> usize {
        index
            .checked_sub(1)
            .map_or(0, |before| self.blocks[before].end as usize)
    }

    fn read_words(&self, start: usize, words: &mut [Word], space: &mut Space) -> Option<()> {
        space.read(
            &self.slots,
            start * size_of::<Word>(),
            bytemuck::cast_slice_mut(words),
        )
    }

    /// `None` if the words are damaged, or are those of another block.
    fn decode(&self, first: Tock, index: usize, words: &[Word]) -> Option<Pack> {
        let expected = Tock(first.0 + u64::from(self.blocks[index].distance));
        let (&sum, words) = words.split_last()?;
        if sum != checksum(words) {
            return None;
        }
        Pack::from_words(words).filter(|pack| pack.first() == expected)
    }

    /// `first` is the segment's first tock, and `tock` is within it.
    pub fn read_block(&self, first: Tock, tock: Tock, space: &mut Space) -> Option<Pack> {
        let index = self
            .blocks
            .partition_point(|block| first.0 + u64::from(block.distance) <= tock.0)
            - 1;
        let start = self.start_of(index);
        let length = self.start_of(index + 1) - start;
        // A block that was cut from a larger allocation would leave a free gap just too small for the next.
        let mut usual = [Word(0); USUAL_BLOCK_WORDS];
        let words = match usual.get_mut(..length) {
            Some(words) => words,
            None => &mut vec![Word(0); length][..],
        };
        self.read_words(start, words, space)?;
        self.decode(first, index, words)
    }

    pub fn read_all(&self, first: Tock, space: &mut Space) -> Option<Vec<Pack>> {
        let mut words = vec![Word(0); self.start_of(self.blocks.len())];
        self.read_words(0, &mut words, space)?;
        let block = |index| &words[self.start_of(index)..self.start_of(index + 1)];
        (0..self.blocks.len())
            .map(|index| self.decode(first, index, block(index)))
            .collect()
    }
}
