//! The cells of a closed node in one allocation, with an index that finds a cell by its tock in constant time.
//!
//! The allocation is the index, then a header for each cell (tag and offset) and one more to end the last, then
//! the words. The index is whichever of two forms is smaller:
//! - dense: for each 32 tocks, a bitmap of those that made a cell and the count of cells before them;
//! - sparse: the first cell of each bucket of tocks, then the tock of each cell. Buckets average two cells.

use super::{Cell, Tag, Tock, Word};

#[derive(Clone, Default, PartialEq, Eq, Debug)]
pub(super) struct Pack {
    first: u64,
    data: Box<[Word]>,
    count: u32,
    index_words: u32,
    /// Zero in the dense form.
    buckets: u32,
    bucket_shift: u32,
}

impl Pack {
    /// Tocks are stored as 32-bit distances from the first.
    pub const LONGEST_SPAN: u64 = u32::MAX as u64;

    /// Packs `cells`, which come oldest first.
    pub fn new<'a>(cells: impl Iterator<Item = (Tock, Cell<'a>)> + Clone) -> Pack {
        let (mut first, mut last, mut count, mut words) = (0, 0, 0usize, 0);
        cells.clone().for_each(|(tock, cell)| {
            first = if count == 0 { tock.0 } else { first };
            (last, count, words) = (tock.0, count + 1, words + cell.words.len());
        });
        if count == 0 {
            return Pack::default();
        }
        let span = last - first;
        let bucket_shift = (span * 2 / count as u64 + 1).next_power_of_two().ilog2();
        let buckets = (span >> bucket_shift) as usize + 2;
        let (dense_words, sparse_words) = (span as usize / 32 + 1, (buckets + count).div_ceil(2));
        let (index_words, buckets) = if dense_words <= sparse_words { (dense_words, 0) } else { (sparse_words, buckets) };

        let mut data = vec![Word(0); index_words + count + 1 + words].into_boxed_slice();
        let (index, rest) = data.split_at_mut(index_words);
        let (headers, payload) = rest.split_at_mut(count + 1);
        let (mut rank, mut offset) = (0, 0);
        let payload_start = index_words + count + 1;
        cells.for_each(|(tock, cell)| {
            let distance = (tock.0 - first) as usize;
            if buckets == 0 {
                let group = &mut index[distance / 32].0;
                *group |= (1 << (distance % 32)) | if *group == 0 { (rank as u64) << 32 } else { 0 };
            } else {
                let halves: &mut [u32] = bytemuck::cast_slice_mut(index);
                halves[(distance >> bucket_shift) + 1] = rank as u32 + 1;
                halves[buckets + rank] = distance as u32;
            }
            headers[rank] = Word(u64::from(cell.tag.0) | (((payload_start + offset) as u64) << 32));
            copy_words(&mut payload[offset..offset + cell.words.len()], cell.words);
            (rank, offset) = (rank + 1, offset + cell.words.len());
        });
        headers[count] = Word(((payload_start + offset) as u64) << 32);
        let halves: &mut [u32] = bytemuck::cast_slice_mut(index);
        for bucket in 1..buckets {
            halves[bucket] = halves[bucket].max(halves[bucket - 1]);
        }
        Pack { first, data, count: count as u32, index_words: index_words as u32, buckets: buckets as u32, bucket_shift }
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    /// Its allocation, and the byte that each cell takes while a collection marks.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.data) + self.count()
    }

    /// The position among the cells of the one at `tock`.
    #[inline(always)]
    pub fn rank(&self, tock: Tock) -> Option<usize> {
        let distance = tock.0.wrapping_sub(self.first);
        if self.buckets != 0 {
            return self.sparse_rank(distance);
        }
        if distance / 32 >= u64::from(self.index_words) {
            return None;
        }
        let group = self.data[(distance / 32) as usize].0;
        let below = (group as u32) << (31 - distance % 32);
        (below >> 31 == 1).then(|| (group >> 32) as usize + below.count_ones() as usize - 1)
    }

    #[inline]
    fn sparse_rank(&self, distance: u64) -> Option<usize> {
        let (starts, tocks) = self.sparse_index();
        let bucket = (distance >> self.bucket_shift) as usize;
        let (start, end) = (*starts.get(bucket)? as usize, *starts.get(bucket + 1)? as usize);
        tocks[start..end].binary_search_by(|&tock| u64::from(tock).cmp(&distance)).ok().map(|found| start + found)
    }

    #[inline(always)]
    fn sparse_index(&self) -> (&[u32], &[u32]) {
        bytemuck::cast_slice::<_, u32>(&self.data[..self.index_words as usize]).split_at(self.buckets as usize)
    }

    #[inline(always)]
    pub fn at(&self, rank: usize) -> Cell<'_> {
        let position = self.index_words as usize + rank;
        let (next, header) = (self.data[position + 1].0, self.data[position].0);
        Cell { tag: Tag(header as u32), words: &self.data[(header >> 32) as usize..(next >> 32) as usize] }
    }

    #[inline(always)]
    pub fn cell(&self, tock: Tock) -> Option<Cell<'_>> {
        match self.rank(tock) {
            Some(rank) => Some(self.at(rank)),
            None => None,
        }
    }

    /// The tock of every cell, oldest first.
    pub fn tocks(&self) -> impl Iterator<Item = Tock> + Clone {
        let (mut next_group, mut bits) = (0, 0u32);
        (0..self.count()).map(move |rank| {
            if self.buckets != 0 {
                return Tock(self.first + u64::from(self.sparse_index().1[rank]));
            }
            while bits == 0 {
                (bits, next_group) = (self.data[next_group].0 as u32, next_group + 1);
            }
            let distance = (next_group as u64 - 1) * 32 + u64::from(bits.trailing_zeros());
            bits &= bits - 1;
            Tock(self.first + distance)
        })
    }

    /// The number of cells allocated before `tock`.
    pub fn count_before(&self, tock: Tock) -> usize {
        let distance = tock.0.saturating_sub(self.first);
        if self.buckets != 0 {
            return self.sparse_index().1[..self.count()].partition_point(|&each| u64::from(each) < distance);
        }
        let groups = self.data[..self.index_words as usize].iter().skip((distance / 32) as usize);
        match groups.enumerate().find(|(_, group)| group.0 != 0) {
            Some((0, group)) => {
                (group.0 >> 32) as usize + (group.0 as u32 & ((1 << (distance % 32)) - 1)).count_ones() as usize
            }
            Some((_, group)) => (group.0 >> 32) as usize,
            None => self.count(),
        }
    }

    /// Every cell, oldest first.
    pub fn cells(&self) -> impl Iterator<Item = (Tock, Cell<'_>)> + Clone {
        self.tocks().enumerate().map(|(rank, tock)| (tock, self.at(rank)))
    }

    /// The cells whose entry in `marks` is not zero.
    pub fn thinned(&self, marks: &[u8]) -> Pack {
        let kept = self.tocks().enumerate().filter(|&(rank, _)| marks[rank] != 0);
        Pack::new(kept.map(|(rank, tock)| (tock, self.at(rank))))
    }
}

/// Most cells have two or three words, for which a call to `memcpy` costs more than the copy.
#[inline(always)]
fn copy_words(target: &mut [Word], source: &[Word]) {
    match (target, source) {
        ([a], [x]) => *a = *x,
        ([a, b], [x, y]) => (*a, *b) = (*x, *y),
        ([a, b, c], [x, y, z]) => (*a, *b, *c) = (*x, *y, *z),
        ([a, b, c, d], [x, y, z, w]) => (*a, *b, *c, *d) = (*x, *y, *z, *w),
        (target, source) => target.copy_from_slice(source),
    }
}
