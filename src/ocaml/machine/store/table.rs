//! The working set's pages, each laid out after its header so that a lookup waits for memory only once.

use super::Place;
use super::page::{NARROW_SHIFT, Packing, WIDE_SHIFT};
use super::trie::{Key, key};
use crate::engine::{Tag, Tock, Word};
use bytemuck::{Pod, Zeroable};
use std::mem::offset_of;

/// Set in the number of a page of 256, so that it is never taken for a page of 32.
pub const NARROW: u32 = 1 << 31;
/// Multiplying by this hashes a word into its high bits.
pub const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
const VACANT: u32 = u32::MAX;
const FIRST_BUCKETS: usize = 16;
const HEADER_WORDS: usize = size_of::<Header>() / size_of::<Word>();

/// Grows by a quarter at a time: doubling would waste a visible share of a small budget.
pub fn make_room<T>(items: &mut Vec<T>, more: usize) {
    if items.len() + more > items.capacity() {
        items.reserve_exact(more + items.len() / 4);
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub object: Word,
    /// The tock of its last write since it was frozen, or else 0.
    written: u64,
    number: u32,
    /// The tag of the page's object.
    tag: u32,
    /// Pages are numbered as they are added.
    pub id: u32,
    pub parts: u16,
    packing: u8,
    holds_floats: u8,
}

/// Where machine code finds each field of a header, and the parts after it, in bytes.
pub struct HeaderLayout {
    pub object: i32,
    pub written: i32,
    pub number: i32,
    pub tag: i32,
    pub parts: i32,
    pub packing: i32,
    pub holds_floats: i32,
    pub size: i32,
}

pub const HEADER: HeaderLayout = HeaderLayout {
    object: offset_of!(Header, object) as i32,
    written: offset_of!(Header, written) as i32,
    number: offset_of!(Header, number) as i32,
    tag: offset_of!(Header, tag) as i32,
    parts: offset_of!(Header, parts) as i32,
    packing: offset_of!(Header, packing) as i32,
    holds_floats: offset_of!(Header, holds_floats) as i32,
    size: size_of::<Header>() as i32,
};

/// The working set as machine code sees it. The pointers hold until a page is next added.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct RawStore {
    pub mixer: u64,
    pub buckets: *const u32,
    pub bucket_mask: u32,
    pub half_buckets: u32,
    pub words: *mut Word,
    pub word_count: u64,
    /// The tocks that a write takes.
    pub path_length: u64,
}

impl Header {
    pub fn new(
        object: Word,
        tag: Tag,
        number: u32,
        shift: u32,
        parts: usize,
        holds_floats: bool,
    ) -> Header {
        Header {
            object,
            written: 0,
            number: if shift == NARROW_SHIFT {
                NARROW | number
            } else {
                number
            },
            tag: tag.0,
            id: 0,
            parts: parts as u16,
            packing: 0,
            holds_floats: holds_floats.into(),
        }
    }

    pub fn key(&self) -> Key {
        key(self.object, self.number & !NARROW)
    }

    pub fn is_first(&self) -> bool {
        self.number & !NARROW == 0
    }

    #[inline(always)]
    pub fn tag(&self) -> Tag {
        Tag(self.tag)
    }

    #[inline(always)]
    pub fn packing(&self) -> Packing {
        Packing::numbered(self.packing.into())
    }

    #[inline(always)]
    pub fn holds_floats(&self) -> bool {
        self.holds_floats != 0
    }

    pub fn words(&self) -> usize {
        self.packing().words(self.parts.into())
    }

    #[inline(always)]
    pub fn is_dirty(&self) -> bool {
        self.written != 0
    }

    #[inline(always)]
    pub fn note_write(&mut self, tock: Tock) {
        self.written = tock.0;
    }

    /// Gives its last write, and makes it clean.
    pub fn take_write(&mut self) -> Tock {
        Tock(std::mem::take(&mut self.written))
    }
}

/// A part of a page, for as long as that is not unpacked or dropped.
#[derive(Clone, Copy)]
pub struct Address {
    /// Where the page's header is.
    pub page: usize,
    pub offset: usize,
}

pub struct Table {
    /// An open-addressed index of the pages, at most half full. Its length is a power of two.
    buckets: Vec<u32>,
    /// Where each page is, by its id.
    pages: Vec<u32>,
    words: Vec<Word>,
}

impl Table {
    pub fn new() -> Table {
        Table {
            buckets: vec![VACANT; FIRST_BUCKETS],
            pages: Vec::new(),
            words: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn raw(&mut self, path_length: u64) -> RawStore {
        RawStore {
            mixer: GOLDEN_RATIO,
            buckets: self.buckets.as_ptr(),
            bucket_mask: self.buckets.len() as u32 - 1,
            half_buckets: self.buckets.len() as u32 / 2,
            words: self.words.as_mut_ptr(),
            word_count: self.words.len() as u64,
            path_length,
        }
    }

    pub fn len(&self) -> usize {
        self.pages.len()
    }

    pub fn bytes(&self) -> usize {
        (self.buckets.capacity() + self.pages.capacity()) * size_of::<u32>()
            + self.words.capacity() * size_of::<Word>()
    }

    pub fn page(&self, id: u32) -> usize {
        self.pages[id as usize] as usize
    }

    #[inline(always)]
    fn header_if_any(&self, page: usize) -> Option<&Header> {
        Some(bytemuck::cast_ref(
            self.words.get(page..)?.first_chunk::<HEADER_WORDS>()?,
        ))
    }

    #[inline(always)]
    pub fn header(&self, page: usize) -> &Header {
        self.header_if_any(page)
            .expect("a page starts with its header")
    }

    #[inline(always)]
    pub fn header_mut(&mut self, page: usize) -> &mut Header {
        bytemuck::from_bytes_mut(bytemuck::cast_slice_mut(
            &mut self.words[page..page + HEADER_WORDS],
        ))
    }

    pub fn body(&self, page: usize) -> &[Word] {
        &self.words[page + HEADER_WORDS..][..self.header(page).words()]
    }

    /// The bucket that has a page, or in which it would go.
    #[inline(always)]
    fn probe(&self, object: Word, number: u32) -> (usize, Option<(usize, &Header)>) {
        let mixed = object.0.wrapping_mul(GOLDEN_RATIO) >> 32;
        // An object's pages take buckets in a row, so they never meet. Where two rows do, they part by a long stride.
        let mut bucket =
            mixed as usize + number as usize + (number >> 31) as usize * (self.buckets.len() / 2);
        loop {
            bucket &= self.buckets.len() - 1;
            let page = self.buckets[bucket] as usize;
            match self.header_if_any(page) {
                None => return (bucket, None),
                Some(header) if header.object == object && header.number == number => {
                    return (bucket, Some((page, header)));
                }
                Some(_) => {}
            }
            bucket += ((mixed ^ u64::from(number)).wrapping_mul(GOLDEN_RATIO) >> 32) as usize | 1;
        }
    }

    /// Where a part is, if its page is here and has such a part.
    #[inline(always)]
    pub fn find(&self, Place { object, index }: Place) -> Option<(Address, &Header)> {
        let ((page, header), offset) = match self.probe(object, index >> WIDE_SHIFT).1 {
            Some(found) => (found, index % (1 << WIDE_SHIFT)),
            None => (
                self.probe(object, NARROW | (index >> NARROW_SHIFT)).1?,
                index % (1 << NARROW_SHIFT),
            ),
        };
        let offset = offset as usize;
        (offset < header.parts.into()).then_some((Address { page, offset }, header))
    }

    #[inline(always)]
    pub fn get(&self, Address { page, offset }: Address) -> Word {
        self.header(page)
            .packing()
            .get(&self.words, page + HEADER_WORDS, offset)
    }

    /// The page's packing must hold `value`.
    #[inline(always)]
    pub fn set(&mut self, Address { page, offset }: Address, value: Word) {
        self.header(page)
            .packing()
            .set(&mut self.words, page + HEADER_WORDS, offset, value);
    }

    /// Lays out a page that starts with `body`, and has zeros after it.
    fn lay(&mut self, mut header: Header, packing: Packing, body: &[Word]) -> usize {
        let page = self.words.len();
        header.packing = packing as u8;
        make_room(&mut self.words, HEADER_WORDS + header.words());
        self.words
            .extend(bytemuck::cast::<_, [Word; HEADER_WORDS]>(header));
        self.words.extend_from_slice(body);
        self.words
            .resize(page + HEADER_WORDS + header.words(), Word(0));
        page
    }

    fn index(&mut self, page: usize) {
        let Header { object, number, .. } = *self.header(page);
        let bucket = self.probe(object, number).0;
        self.buckets[bucket] = page as u32;
    }

    /// Adds a page that is not here yet.
    pub fn add(&mut self, mut header: Header, packing: Packing, body: &[Word]) -> usize {
        header.id = self.pages.len() as u32;
        let page = self.lay(header, packing, body);
        make_room(&mut self.pages, 1);
        self.pages.push(page as u32);
        if self.pages.len() * 2 > self.buckets.len() {
            self.buckets = vec![VACANT; self.buckets.len() * 2];
            for id in 0..header.id {
                self.index(self.page(id));
            }
        }
        self.index(page);
        page
    }

    /// Moves a page to where it has a word for each part, and gives that place.
    pub fn unpack(&mut self, packed: usize) -> usize {
        let header = *self.header(packed);
        let page = self.lay(header, Packing::Words, &[]);
        for offset in 0..header.parts.into() {
            self.set(
                Address { page, offset },
                self.get(Address {
                    page: packed,
                    offset,
                }),
            );
        }
        self.pages[header.id as usize] = page as u32;
        self.index(page);
        page
    }
}
