//! The cells of a closed node in one allocation, with an index that finds a cell by its tock in constant time.
//!
//! The allocation is the index, then a header for each cell (tag and offset) and one more to end the last, then
//! the words. The index is a tree of bitmaps, 32 ways a level. Each word has a bit for each of its ways that holds a
//! cell, and the place of its first child; the rest follow, so a popcount finds any of them. Only the top level has
//! words for empty stretches. A whole node needs one level, and a thinned one two or three.

use super::{Cell, Tag, Tock, Word};
use std::ops::Range;

#[derive(Clone, Default, PartialEq, Eq, Debug)]
pub struct Pack {
    first: u64,
    data: Box<[Word]>,
    count: u32,
    /// Where the headers start.
    index_words: u32,
    top_words: u32,
    /// The bits of a distance below those that choose a word of the top level.
    top_shift: u32,
    /// A bit for each cell that has been looked up. It is empty unless that is being noted.
    reads: Box<[std::cell::Cell<u32>]>,
}

const WAY_BITS: u32 = 5;
const MOST_LEVELS: usize = 7;

/// The place of the child on `way`, or of the next one that there is.
#[inline(always)]
fn child(word: Word, way: u64) -> usize {
    (word.0 >> 32) as usize + (word.0 as u32 & ((1 << way) - 1)).count_ones() as usize
}

fn pair(low: u32, high: u32) -> Word {
    Word(u64::from(low) | (u64::from(high) << 32))
}

impl Pack {
    /// Merged nodes stop short of this, which bounds the levels of the index.
    pub const LONGEST_SPAN: u64 = u32::MAX as u64;

    /// Packs `cells`, which come oldest first.
    pub fn new<'a>(cells: impl Iterator<Item = (Tock, Cell<'a>)> + Clone) -> Pack {
        let Some((Tock(first), _)) = cells.clone().next() else {
            return Pack::default();
        };
        // How many cells part from the one before them at each level, which gives the words that the level needs.
        let parting = |from: u64, to: u64| (((from ^ to) | 1).ilog2() / WAY_BITS) as usize;
        let (mut span, mut count, mut words, mut partings) = (0, 0, 0, [0usize; 13]);
        for (tock, cell) in cells.clone() {
            if (span ^ (tock.0 - first)) >> WAY_BITS != 0 {
                partings[parting(span, tock.0 - first)] += 1;
            }
            span = tock.0 - first;
            count += 1;
            words += cell.words.len();
        }
        let compact = |level: usize| 1 + partings[level + 1..].iter().sum::<usize>();
        let top = |level: usize| (span >> (WAY_BITS * (level as u32 + 1))) as usize + 1;
        let size = |level: usize| top(level) + (0..level).map(compact).sum::<usize>();
        // Another level slows every lookup, so it has to save a fair part of the node.
        let height = (0..MOST_LEVELS)
            .min_by_key(|&level| size(level) + level * (2 + words / 16))
            .unwrap_or(0);
        let (index_words, top_words) = (size(height), top(height));

        let mut data = vec![Word(0); index_words + count + 1 + words].into_boxed_slice();
        // The next free place on each level, from the headers up.
        let mut free = [index_words; MOST_LEVELS + 1];
        (0..height).for_each(|level| free[level + 1] = free[level] - compact(level));
        let (mut offset, mut last, mut leaf) = (index_words + count + 1, u64::MAX, 0);
        for (tock, cell) in cells {
            let distance = tock.0 - first;
            if (distance ^ last) >> WAY_BITS != 0 {
                leaf = (distance >> (WAY_BITS * (height as u32 + 1))) as usize;
                for level in (1..=height).rev() {
                    let (word, bit) = (
                        &mut data[leaf].0,
                        1 << ((distance >> (WAY_BITS * level as u32)) % 32),
                    );
                    *word |= if *word == 0 {
                        (free[level] as u64) << 32
                    } else {
                        0
                    };
                    free[level] += usize::from(*word & bit == 0);
                    (*word, leaf) = (*word | bit, free[level] - 1);
                }
                data[leaf] = Word((free[0] as u64) << 32);
            }
            data[leaf].0 |= 1 << (distance % 32);
            data[free[0]] = Word(u64::from(cell.tag.0) | ((offset as u64) << 32));
            Word::copy(cell.words, &mut data[offset..offset + cell.words.len()]);
            free[0] += 1;
            offset += cell.words.len();
            last = distance;
        }
        data[free[0]] = Word((offset as u64) << 32);
        let top_shift = WAY_BITS * (height as u32 + 1);
        Pack {
            first,
            data,
            count: count as u32,
            index_words: index_words as u32,
            top_words: top_words as u32,
            top_shift,
            reads: Box::default(),
        }
    }

    /// Adds it to `words` in a form that holds no address.
    pub fn append_to(&self, words: &mut Vec<Word>) {
        words.extend_from_slice(&self.data);
        words.extend([
            Word(self.first),
            pair(self.count, self.index_words),
            pair(self.top_words, self.top_shift),
        ]);
    }

    /// The pack that [`append_to`](Self::append_to) gave these words for.
    pub fn from_words(words: &[Word]) -> Option<Pack> {
        let (words, &[first, sizes, top]) = words.split_last_chunk()?;
        Some(Pack {
            first: first.0,
            data: words.into(),
            count: sizes.0 as u32,
            index_words: (sizes.0 >> 32) as u32,
            top_words: top.0 as u32,
            top_shift: (top.0 >> 32) as u32,
            reads: Box::default(),
        })
    }

    /// Cuts it into slices of about `words` words, without looking at any cell. `None` if its index has more than one
    /// level.
    pub fn slices(&self, words: usize) -> Option<impl Iterator<Item = Slice<'_>>> {
        let top = &self.data[..self.top_words as usize];
        let first_header = |word: Word| (word.0 >> 32) as usize;
        let offset = move |header: usize| (self.data[header].0 >> 32) as usize;
        let mut next = 0;
        let slices = std::iter::from_fn(move || {
            let start = (next..top.len()).find(|&at| top[at].0 != 0)?;
            let mut headers = first_header(top[start])..first_header(top[start]);
            for (at, word) in top
                .iter()
                .enumerate()
                .skip(start)
                .filter(|(_, word)| word.0 != 0)
            {
                let end = headers.end + (word.0 as u32).count_ones() as usize;
                if at > start
                    && (at - start) + (end - headers.start) + offset(end) - offset(headers.start)
                        > words
                {
                    break;
                }
                headers.end = end;
                next = at + 1;
            }
            let last = self.first
                + (((next - 1) as u64) << WAY_BITS)
                + u64::from((top[next - 1].0 as u32).ilog2());
            Some(Slice {
                pack: self,
                index: start..next,
                headers,
                last: Tock(last),
            })
        });
        (self.top_shift == WAY_BITS).then_some(slices)
    }

    /// The tock of its first cell or, if it was a slice, a little before.
    pub fn first(&self) -> Tock {
        Tock(self.first)
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    /// The words of its cells, with their headers.
    pub fn words(&self) -> usize {
        self.data.len() - self.index_words as usize
    }

    /// The size of the pack's allocation, plus the byte that each cell takes while a collection marks.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.data) + size_of_val(&*self.reads) + self.count()
    }

    /// Where the header of the cell at `tock` is.
    #[inline(always)]
    fn header(&self, tock: Tock) -> Option<usize> {
        let (distance, mut shift) = (tock.0.wrapping_sub(self.first), self.top_shift);
        let mut at = (distance >> shift) as usize;
        if at >= self.top_words as usize {
            return None;
        }
        loop {
            shift -= WAY_BITS;
            let (word, way) = (*self.data.get(at)?, (distance >> shift) % 32);
            if (word.0 >> way) & 1 == 0 {
                return None;
            }
            at = child(word, way);
            if shift == 0 {
                return Some(at);
            }
        }
    }

    /// The position among the cells of the one at `tock`.
    #[inline(always)]
    pub fn rank(&self, tock: Tock) -> Option<usize> {
        Some(self.header(tock)? - self.index_words as usize)
    }

    #[inline(always)]
    fn behind(&self, header: usize) -> Cell<'_> {
        let (next, header) = (self.data[header + 1].0, self.data[header].0);
        Cell {
            tag: Tag(header as u32),
            words: &self.data[(header >> 32) as usize..(next >> 32) as usize],
        }
    }

    #[inline(always)]
    pub fn at(&self, rank: usize) -> Cell<'_> {
        self.behind(self.index_words as usize + rank)
    }

    #[inline(always)]
    pub fn cell(&self, tock: Tock) -> Option<Cell<'_>> {
        Some(self.behind(self.header(tock)?))
    }

    /// Finds a cell, and notes that it has been read.
    #[inline(always)]
    pub fn read(&self, tock: Tock) -> Option<Cell<'_>> {
        let header = self.header(tock)?;
        let rank = header - self.index_words as usize;
        if let Some(bits) = self.reads.get(rank / 32) {
            bits.set(bits.get() | (1 << (rank % 32)));
        }
        Some(self.behind(header))
    }

    /// Starts to note reads, with these as the first.
    pub fn note_reads(&mut self, earlier: &[Tock]) {
        self.reads = vec![Default::default(); self.count().div_ceil(32)].into();
        earlier.iter().for_each(|&tock| _ = self.read(tock));
    }

    pub fn read_count(&self) -> usize {
        self.reads
            .iter()
            .map(|bits| bits.get().count_ones() as usize)
            .sum()
    }

    pub fn is_read(&self, rank: usize) -> bool {
        self.reads
            .get(rank / 32)
            .is_some_and(|bits| (bits.get() >> (rank % 32)) & 1 == 1)
    }

    /// The tock of every cell, oldest first.
    pub fn tocks(&self) -> impl Iterator<Item = Tock> + Clone {
        let height = (self.top_shift / WAY_BITS).saturating_sub(1) as usize;
        // For each level, the ways of its word that are left, the place of the next child, and where the word starts.
        let (mut levels, mut next_top) = ([(0u32, 0usize, 0u64); MOST_LEVELS], 0);
        (0..self.count).map(move |_| {
            while levels[0].0 == 0 {
                let (level, at, start) = match (1..=height).find(|&level| levels[level].0 != 0) {
                    Some(level) => {
                        let (ways, at, start) = levels[level];
                        levels[level] = (ways & (ways - 1), at + 1, start);
                        (
                            level - 1,
                            at,
                            start + (u64::from(ways.trailing_zeros()) << (WAY_BITS * level as u32)),
                        )
                    }
                    None => {
                        next_top += 1;
                        (
                            height,
                            next_top - 1,
                            (next_top as u64 - 1) << self.top_shift,
                        )
                    }
                };
                levels[level] = (
                    self.data[at].0 as u32,
                    (self.data[at].0 >> 32) as usize,
                    start,
                );
            }
            let (ways, _, start) = levels[0];
            levels[0].0 &= ways - 1;
            Tock(self.first + start + u64::from(ways.trailing_zeros()))
        })
    }

    /// The number of cells allocated before `tock`.
    pub fn count_before(&self, tock: Tock) -> usize {
        let (mut distance, top) = (
            tock.0.saturating_sub(self.first),
            &self.data[..self.top_words as usize],
        );
        let wanted = (distance >> self.top_shift) as usize;
        let Some(mut at) = (wanted..top.len()).find(|&at| top[at].0 != 0) else {
            return self.count();
        };
        // Once the path is left, the search is for the first cell of whatever comes next.
        distance = if at == wanted { distance } else { 0 };
        let mut is_past_end = false;
        for shift in (0..self.top_shift).step_by(WAY_BITS as usize).rev() {
            let (word, way) = (
                self.data[at],
                if is_past_end {
                    32
                } else {
                    (distance >> shift) % 32
                },
            );
            let later = (word.0 & u64::from(u32::MAX)) >> way;
            is_past_end = later == 0;
            distance = if later & 1 == 1 { distance } else { 0 };
            at = if is_past_end {
                child(word, 31) + (word.0 >> 31 & 1) as usize - 1
            } else {
                child(word, way)
            };
        }
        at + usize::from(is_past_end) - self.index_words as usize
    }

    /// Every cell, oldest first.
    pub fn cells(&self) -> impl Iterator<Item = (Tock, Cell<'_>)> + Clone {
        self.tocks()
            .enumerate()
            .map(|(rank, tock)| (tock, self.at(rank)))
    }

    /// The cells whose ranks pass a test.
    pub fn thinned(&self, keeps: impl Fn(usize) -> bool) -> Pack {
        let kept: Vec<_> = self
            .tocks()
            .zip(0u32..)
            .filter(|&(_, rank)| keeps(rank as usize))
            .collect();
        Pack::new(
            kept.iter()
                .map(|&(tock, rank)| (tock, self.at(rank as usize))),
        )
    }
}

/// Some neighbouring cells of a pack whose index has one level.
pub struct Slice<'a> {
    pack: &'a Pack,
    index: Range<usize>,
    headers: Range<usize>,
    /// The tock of its last cell.
    pub last: Tock,
}

impl Slice<'_> {
    /// The tock of its first cell, or a little before.
    pub fn first(&self) -> Tock {
        Tock(self.pack.first + ((self.index.start as u64) << WAY_BITS))
    }

    /// Adds it to `words` as [`Pack::append_to`] would a pack of only its cells.
    pub fn append_to(&self, words: &mut Vec<Word>) {
        let Slice { index, headers, .. } = self;
        let data = &self.pack.data;
        let offset = |header: usize| (data[header].0 >> 32) as usize;
        let cells = offset(headers.start)..offset(headers.end);
        let moved = |word: Word, from: usize, to: usize| {
            let distance = (to as u64).wrapping_sub(from as u64);
            Word(word.0.wrapping_add(distance << 32))
        };
        words.extend(data[index.clone()].iter().map(|&word| match word {
            Word(0) => word,
            _ => moved(word, headers.start, index.len()),
        }));
        let cells_start = index.len() + headers.len() + 1;
        let own_headers = data[headers.start..=headers.end].iter();
        words.extend(own_headers.map(|&word| moved(word, cells.start, cells_start)));
        words.extend_from_slice(&data[cells]);
        words.extend([
            Word(self.first().0),
            pair(headers.len() as u32, index.len() as u32),
            pair(index.len() as u32, WAY_BITS),
        ]);
    }
}
