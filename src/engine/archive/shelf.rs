//! Segments that do not overlap, in order of tock.

use super::overflow::Overflow;
use super::segment::{Draft, Segment};
use super::space::Space;
use super::{Loss, Refusal};
use crate::engine::cells::{Cell, Pack, Tock, Word};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Shelf {
    /// By the tock of their first cell.
    segments: BTreeMap<Tock, Segment>,
    index_bytes: usize,
    /// That of a sweep of this shelf.
    pub overflow: Overflow,
    pub reads: u64,
}

impl Shelf {
    /// What it takes in memory.
    pub fn index_bytes(&self) -> usize {
        self.index_bytes + self.overflow.index_bytes()
    }

    /// Adds cells among which it has none.
    pub fn add(&mut self, draft: Draft, space: &mut Space) -> Result<(), Refusal> {
        let Some(tocks) = draft.tocks() else {
            return Ok(());
        };
        let segment = Segment::write(draft, space)?;
        self.index_bytes += segment.bytes();
        self.segments.insert(*tocks.start(), segment);
        Ok(())
    }

    /// Adds cells, oldest first, that may lie among those that it has.
    pub fn merge(
        &mut self,
        mut cells: &[(Tock, Cell<'_>)],
        segment_bytes: usize,
        space: &mut Space,
    ) -> Result<(), Refusal> {
        while let Some(&(tock, _)) = cells.first() {
            let mut blocks = Vec::new();
            let next = self.segments.range(tock..).next();
            let mut end = next.map_or(Tock(u64::MAX), |(&first, _)| first);
            if let Some((&first, segment)) = self.segments.range(..=tock).next_back()
                && tock <= segment.last
            {
                end = Tock(segment.last.0 + 1);
                blocks = segment.read_all(first, space).unwrap_or_default();
                self.remove(first, space);
            }
            let (within, later) = cells.split_at(cells.partition_point(|&(tock, _)| tock < end));
            let mut union: Vec<_> = blocks
                .iter()
                .flat_map(Pack::cells)
                .chain(within.iter().copied())
                .collect();
            union.sort_by_key(|&(tock, _)| tock);
            union.dedup_by_key(|&mut (tock, _)| tock);
            let bytes: usize = union
                .iter()
                .map(|(_, cell)| size_of::<Word>() + size_of_val(cell.words))
                .sum();
            let pieces = (bytes / segment_bytes).max(1);
            for piece in union.chunks(union.len().div_ceil(pieces)) {
                let pack = Pack::new(piece.iter().copied());
                self.add(Draft::new([&pack].into_iter()), space)?;
            }
            cells = later;
        }
        Ok(())
    }

    fn remove(&mut self, first: Tock, space: &mut Space) {
        if let Some(segment) = self.segments.remove(&first) {
            self.index_bytes -= segment.bytes();
            segment.free(space);
        }
    }

    /// Reads the block that has the cell at `tock`.
    pub fn read_block(&mut self, tock: Tock, space: &mut Space) -> Result<Option<Pack>, Loss> {
        let last = self.segments.range(..=tock).next_back();
        let Some((&first, segment)) = last.filter(|(_, segment)| tock <= segment.last) else {
            return Ok(None);
        };
        self.reads += 1;
        let Some(block) = segment.read_block(first, tock, space) else {
            self.remove(first, space);
            return Err(Loss(first));
        };
        Ok(block.rank(tock).is_some().then_some(block))
    }

    /// Removes the last segment that starts before `tock`, and gives its first tock and its blocks.
    pub fn take_before(
        &mut self,
        tock: Tock,
        space: &mut Space,
    ) -> Option<Result<(Tock, Vec<Pack>), Loss>> {
        let (&first, segment) = self.segments.range(..tock).next_back()?;
        let blocks = segment.read_all(first, space);
        self.remove(first, space);
        Some(blocks.map(|blocks| (first, blocks)).ok_or(Loss(first)))
    }

    /// Tells whether there was one.
    pub fn drop_oldest(&mut self, space: &mut Space) -> bool {
        let Some((&first, _)) = self.segments.first_key_value() else {
            return false;
        };
        self.remove(first, space);
        true
    }

    /// Whether a segment meets the tocks after `from`, up to `to`.
    pub fn holds_any(&self, from: Tock, to: Tock) -> bool {
        let last = self.segments.range(..=to).next_back();
        last.is_some_and(|(_, segment)| segment.last > from)
    }

    /// Drops every segment that meets `from..=to`.
    pub fn forget(&mut self, from: Tock, to: Tock, space: &mut Space) -> Option<Loss> {
        let mut loss = None;
        while let Some((&first, segment)) = self.segments.range(..=to).next_back()
            && segment.last >= from
        {
            self.remove(first, space);
            loss = Some(Loss(first));
        }
        loss
    }

    pub fn slot_count(&self) -> usize {
        let in_segments: usize = self.segments.values().map(Segment::slot_count).sum();
        in_segments + self.overflow.slot_count()
    }

    /// Whether the segments are apart and before `horizon`, and the count of their bytes is right.
    pub fn adds_up(&self, horizon: Tock) -> bool {
        let ends = self
            .segments
            .iter()
            .flat_map(|(&first, segment)| [first, segment.last]);
        let bytes: usize = self.segments.values().map(Segment::bytes).sum();
        ends.chain([horizon]).is_sorted() && bytes == self.index_bytes
    }
}
