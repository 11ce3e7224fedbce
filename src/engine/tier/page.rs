//! A page of the disk's index: the entries of some neighbouring segments, moved to the disk themselves.
//! Pages let a small budget use a large disk. Memory keeps one entry for a page, which stands for a megabyte or more.

use super::Refusal;
use super::segment::Segment;
use super::space::Space;
use crate::engine::cells::Tock;

/// A page is about as large as a block, so that finding a block through it costs one more small read.
pub const PAGE_BYTES: usize = 4 << 10;
/// A page's share of the map that holds it, and the allocator's header.
const PAGE_OVERHEAD: usize = 48;

pub struct Page {
    /// The tock of the last cell of its last segment.
    pub last: Tock,
    slots: Box<[u32]>,
    length: u32,
    checksum: u32,
    /// The slots that its segments take.
    pub segment_slots: u32,
}

/// The entries of a page that has been read.
#[derive(Default)]
pub struct Entries(Vec<u32>);

impl Page {
    /// Writes the entries of segments that come oldest first.
    pub fn write<'a>(
        segments: impl Iterator<Item = (&'a Tock, &'a Segment)>,
        space: &mut Space,
    ) -> Result<Page, Refusal> {
        let mut numbers = Vec::new();
        let mut last = Tock(0);
        let mut segment_slots = 0;
        for (&first, segment) in segments {
            segment.append_entry(first, &mut numbers);
            last = segment.last;
            segment_slots += segment.slot_count() as u32;
        }
        let bytes = bytemuck::cast_slice(&numbers);
        Ok(Page {
            last,
            slots: space.write(bytes)?,
            length: numbers.len() as u32,
            checksum: crc32fast::hash(bytes),
            segment_slots,
        })
    }

    /// Gives `None` if the page is damaged.
    pub fn read(&self, space: &mut Space) -> Option<Entries> {
        let mut numbers = vec![0u32; self.length as usize];
        let bytes = bytemuck::cast_slice_mut(&mut numbers);
        space.read(&self.slots, 0, bytes)?;
        (crc32fast::hash(bytes) == self.checksum).then_some(Entries(numbers))
    }

    /// Frees the page's own slots, and not those of its segments.
    pub fn free(self, space: &mut Space) {
        space.free(&self.slots);
    }

    /// The slots of the page and of its segments.
    pub fn slot_count(&self) -> usize {
        self.slots.len() + self.segment_slots as usize
    }

    /// What the page takes in memory.
    pub fn bytes(&self) -> usize {
        size_of::<Page>() + PAGE_OVERHEAD + size_of_val(&*self.slots)
    }
}

impl Entries {
    fn each(&self) -> impl Iterator<Item = &[u32]> {
        let mut rest = self.0.as_slice();
        std::iter::from_fn(move || rest.split_off(..Segment::entry_length(rest)?))
    }

    /// Every segment, with the tock of its first cell.
    pub fn segments(&self) -> impl Iterator<Item = (Tock, Segment)> {
        self.each().map(Segment::from_entry)
    }

    /// The last segment that starts at or before `tock`.
    pub fn floor(&self, tock: Tock) -> Option<(Tock, Segment)> {
        let earlier = self
            .each()
            .take_while(|entry| Segment::first_of_entry(entry) <= tock);
        earlier.last().map(Segment::from_entry)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.0.as_slice())
    }
}
