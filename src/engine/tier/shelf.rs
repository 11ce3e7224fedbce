//! Segments that do not overlap, in order of tock. Each is listed either in memory or in a page on the disk.

use super::overflow::Overflow;
use super::page::{Entries, PAGE_BYTES, Page};
use super::segment::{Draft, Segment};
use super::space::Space;
use super::{Loss, Refusal};
use crate::engine::cells::{Cell, Pack, Tock, Word};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Shelf {
    /// By the tock of their first cell.
    segments: BTreeMap<Tock, Segment>,
    /// By the tock of their first cell. No segment in memory lies within a page.
    pages: BTreeMap<Tock, Page>,
    /// The page that was read last. A program that reads in order wants it again and again.
    recent_page: Option<(Tock, Entries)>,
    /// The slots of the segments in damaged pages. Nobody knows which they are, so they stay in use.
    stranded_slots: usize,
    listed_bytes: usize,
    page_bytes: usize,
    /// The pointers that a sweep of this shelf has set aside.
    pub overflow: Overflow,
    pub reads: u64,
}

impl Shelf {
    /// What it takes in memory.
    pub fn index_bytes(&self) -> usize {
        let recent = self.recent_page.as_ref();
        let recent_bytes = recent.map_or(0, |(_, entries)| entries.bytes());
        self.listed_bytes + self.page_bytes + recent_bytes + self.overflow.index_bytes()
    }

    /// What the entries that are in memory take.
    pub fn listed_bytes(&self) -> usize {
        self.listed_bytes
    }

    /// Moves every entry from memory to pages, for as long as the disk takes them.
    pub fn page_out(&mut self, space: &mut Space) -> Result<(), Refusal> {
        while let Some((&first, _)) = self.segments.first_key_value() {
            let next_page = self.pages.range(first..).next();
            let end = next_page.map_or(Tock(u64::MAX), |(&first, _)| first);
            let mut bytes = 0;
            let fitting = self.segments.range(..end).take_while(|(_, segment)| {
                let has_room = bytes < PAGE_BYTES;
                bytes += segment.entry_bytes();
                has_room
            });
            let page = Page::write(fitting, space)?;
            let paged = self.segments.extract_if(..=page.last, |_, _| true);
            self.listed_bytes -= paged.map(|(_, segment)| segment.bytes()).sum::<usize>();
            self.page_bytes += page.bytes();
            self.pages.insert(first, page);
        }
        Ok(())
    }

    /// The page with the last segment that starts at or before `to`, if that page ends at `from` or later.
    fn last_page(&self, from: Tock, to: Tock) -> Option<Tock> {
        let (&first, page) = self.pages.range(..=to).next_back()?;
        let is_last = self.segments.range(first..=to).next().is_none();
        (is_last && page.last >= from).then_some(first)
    }

    /// Lists the segments of a page in memory again.
    fn page_in(&mut self, first: Tock, space: &mut Space) -> Result<(), Loss> {
        let page = self.pages.remove(&first).expect("the page was just found");
        self.recent_page = None;
        self.page_bytes -= page.bytes();
        let entries = page.read(space);
        if entries.is_none() {
            self.stranded_slots += page.segment_slots as usize;
        }
        page.free(space);
        for (first, segment) in entries.ok_or(Loss(first))?.segments() {
            self.listed_bytes += segment.bytes();
            self.segments.insert(first, segment);
        }
        Ok(())
    }

    /// Makes sure that the last segment that meets `from..=to` is listed in memory.
    fn page_in_last(&mut self, from: Tock, to: Tock, space: &mut Space) -> Result<(), Loss> {
        match self.last_page(from, to) {
            Some(first) => self.page_in(first, space),
            None => Ok(()),
        }
    }

    /// Adds cells among which it has none.
    pub fn add(&mut self, draft: Draft, space: &mut Space) -> Result<(), Refusal> {
        let Some(tocks) = draft.tocks() else {
            return Ok(());
        };
        self.page_in_last(*tocks.start(), *tocks.end(), space)
            .map_err(|_| Refusal)?;
        let segment = Segment::write(draft, space)?;
        self.listed_bytes += segment.bytes();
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
            self.page_in_last(tock, tock, space).map_err(|_| Refusal)?;
            let next_segment = self.segments.range(tock..).next().map(|(&first, _)| first);
            let next_page = self.pages.range(tock..).next().map(|(&first, _)| first);
            let next = next_segment.into_iter().chain(next_page).min();
            let mut end = next.unwrap_or(Tock(u64::MAX));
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
            self.listed_bytes -= segment.bytes();
            segment.free(space);
        }
    }

    /// Reads the block that has the cell at `tock`.
    pub fn read_block(&mut self, tock: Tock, space: &mut Space) -> Result<Option<Pack>, Loss> {
        if let Some(page) = self.last_page(tock, tock) {
            match self.read_block_through(page, tock, space) {
                Some(block) => return Ok(block),
                // Something is damaged. With the entries in memory, the code below finds out what, and drops it.
                None => self.page_in(page, space)?,
            }
        }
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

    /// Reads a block that a page lists, and leaves the page on the disk. Gives `None` if either is damaged.
    fn read_block_through(
        &mut self,
        page: Tock,
        tock: Tock,
        space: &mut Space,
    ) -> Option<Option<Pack>> {
        let entries = match &mut self.recent_page {
            Some((first, entries)) if *first == page => entries,
            recent => &mut recent.insert((page, self.pages[&page].read(space)?)).1,
        };
        let (first, segment) = entries.floor(tock)?;
        if tock > segment.last {
            return Some(None);
        }
        self.reads += 1;
        let block = segment.read_block(first, tock, space)?;
        Some(block.rank(tock).is_some().then_some(block))
    }

    /// Removes the last segment that starts before `tock`, and gives its first tock and its blocks.
    pub fn take_before(
        &mut self,
        tock: Tock,
        space: &mut Space,
    ) -> Option<Result<(Tock, Vec<Pack>), Loss>> {
        let latest = Tock(tock.0.checked_sub(1)?);
        if let Err(loss) = self.page_in_last(Tock(0), latest, space) {
            return Some(Err(loss));
        }
        let (&first, segment) = self.segments.range(..tock).next_back()?;
        let blocks = segment.read_all(first, space);
        self.remove(first, space);
        Some(blocks.map(|blocks| (first, blocks)).ok_or(Loss(first)))
    }

    /// Tells whether there was one.
    pub fn drop_oldest(&mut self, space: &mut Space) -> bool {
        let oldest = self.segments.keys().next().into_iter();
        let Some(&first) = oldest.chain(self.pages.keys().next()).min() else {
            return false;
        };
        self.forget(first, first, space);
        true
    }

    /// Whether a segment, or a page of them, meets the tocks after `from`, up to `to`.
    pub fn holds_any(&self, from: Tock, to: Tock) -> bool {
        let last = self.segments.range(..=to).next_back();
        let last_page = self.pages.range(..=to).next_back();
        last.is_some_and(|(_, segment)| segment.last > from)
            || last_page.is_some_and(|(_, page)| page.last > from)
    }

    /// Drops every segment that meets `from..=to`.
    pub fn forget(&mut self, from: Tock, to: Tock, space: &mut Space) -> Option<Loss> {
        let mut loss = None;
        loop {
            if let Err(damage) = self.page_in_last(from, to, space) {
                loss = Some(damage);
            } else if let Some((&first, segment)) = self.segments.range(..=to).next_back()
                && segment.last >= from
            {
                self.remove(first, space);
                loss = Some(Loss(first));
            } else {
                return loss;
            }
        }
    }

    pub fn slot_count(&self) -> usize {
        let in_segments: usize = self.segments.values().map(Segment::slot_count).sum();
        let in_pages: usize = self.pages.values().map(Page::slot_count).sum();
        in_segments + in_pages + self.stranded_slots + self.overflow.slot_count()
    }

    /// Whether the segments and pages are apart and before `horizon`, and the count of their bytes is right.
    pub fn adds_up(&self, horizon: Tock) -> bool {
        let segments = self.segments.iter();
        let pages = self.pages.iter();
        let mut extents: Vec<_> = segments
            .map(|(&first, segment)| ([first, segment.last], segment.bytes()))
            .chain(pages.map(|(&first, page)| ([first, page.last], page.bytes())))
            .collect();
        extents.sort_unstable();
        let ends = extents.iter().flat_map(|&(ends, _)| ends);
        let bytes: usize = extents.iter().map(|(_, bytes)| bytes).sum();
        ends.chain([horizon]).is_sorted() && bytes == self.listed_bytes + self.page_bytes
    }

    /// Drops everything without freeing a slot, for a disk that is about to be cleared.
    pub fn clear(&mut self) {
        *self = Shelf {
            reads: self.reads,
            ..Shelf::default()
        };
    }
}
