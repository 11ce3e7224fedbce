//! The pages that the running state uses, as copies that are found in one probe and written in place.
//!
//! It is only a cache. Whenever the machine pauses, each page that was written is frozen into a cell, so the state and
//! the cells say everything, and the copies can be dropped.

use super::Place;
use super::directory::{Directory, Edge, Occupant};
use super::newest::Newest;
use super::page::{Contents, Packing};
use super::table::{Address, Header, RawStore, Table, make_room};
use super::trie::{PREFIX_WORDS, WAYS, page_tag, prefix_words};
use crate::engine::{Cells, Heap, Miss, Tag, Tock, Word};
use crate::ocaml::value::{NOTHING, UNIT, character};

/// What a page must know of its object.
pub struct Owner<'a> {
    pub object: Word,
    pub tag: Tag,
    pub length: usize,
    pub shift: u32,
    pub contents: Contents<'a>,
    /// The object is an array of floats, which are written to it unboxed.
    pub holds_floats: bool,
}

pub struct WorkingSet {
    table: Table,
    /// Where each page is in the trie. It is not there until it is first written.
    edges: Vec<Option<Edge>>,
    dirty: Vec<u32>,
    directory: Directory,
    /// The working set holds something of a branch, whose tocks the next branch will use again.
    is_tainted: bool,
}

impl WorkingSet {
    pub fn new() -> WorkingSet {
        WorkingSet::under(NOTHING)
    }

    fn under(root: Word) -> WorkingSet {
        WorkingSet {
            table: Table::new(),
            edges: Vec::new(),
            dirty: Vec::new(),
            directory: Directory::new(root),
            is_tainted: false,
        }
    }

    pub fn bytes(&self) -> usize {
        self.table.bytes()
            + self.edges.capacity() * size_of::<Option<Edge>>()
            + self.dirty.capacity() * size_of::<u32>()
            + self.directory.bytes()
    }

    #[inline(always)]
    pub fn raw(&mut self) -> RawStore {
        self.table.raw(self.directory.path_length())
    }

    /// Gets ready for the state whose store has this root.
    pub fn follow(&mut self, root: Word) {
        if root != self.directory.root() {
            *self = WorkingSet::under(root);
        }
    }

    /// Where a part is, if its page is here and has such a part.
    #[inline(always)]
    pub fn find(&self, place: Place) -> Option<(Address, &Header)> {
        self.table.find(place)
    }

    /// The tag of the object that has a part.
    #[inline(always)]
    pub fn tag(&self, address: Address) -> Tag {
        self.table.header(address.page).tag()
    }

    #[inline(always)]
    pub fn holds_floats(&self, address: Address) -> bool {
        self.table.header(address.page).holds_floats()
    }

    #[inline(always)]
    pub fn read(&self, address: Address) -> Word {
        self.table.get(address)
    }

    /// All the parts of the page that has one, as they are packed.
    pub fn body(&self, address: Address) -> (Packing, &[Word]) {
        (
            self.table.header(address.page).packing(),
            self.table.body(address.page),
        )
    }

    /// If this misses, nothing that can be seen has changed.
    #[inline(always)]
    pub fn write<State>(
        &mut self,
        heap: &mut Heap<'_, State>,
        newest: &Newest,
        mut address: Address,
        value: Word,
    ) -> Result<(), Miss> {
        if self.read(address) == value {
            return Ok(());
        }
        let header = self.table.header(address.page);
        if !header.is_dirty() || !header.packing().holds(value) {
            address.page = self.prepare_write(heap, newest, address.page, value)?;
        }
        self.table.set(address, value);
        let tock = heap.reserve(self.directory.path_length());
        self.table.header_mut(address.page).note_write(tock);
        Ok(())
    }

    /// Writes some characters, which must all fit the page, as one write.
    pub fn write_bytes<State>(
        &mut self,
        heap: &mut Heap<'_, State>,
        newest: &Newest,
        start: Address,
        bytes: &[u8],
    ) -> Result<(), Miss> {
        let at = |index: usize| Address {
            offset: start.offset + index,
            ..start
        };
        let Some(first) =
            (0..bytes.len()).find(|&index| self.read(at(index)) != character(bytes[index]))
        else {
            return Ok(());
        };
        // Either packing that such a page can have holds any character, so this does not move it.
        self.write(heap, newest, at(first), character(bytes[first]))?;
        for (index, &byte) in bytes.iter().enumerate().skip(first + 1) {
            self.table.set(at(index), character(byte));
        }
        Ok(())
    }

    /// Gives where the page now is.
    #[inline(never)]
    fn prepare_write<State>(
        &mut self,
        heap: &mut Heap<'_, State>,
        newest: &Newest,
        mut page: usize,
        value: Word,
    ) -> Result<usize, Miss> {
        let header = *self.table.header(page);
        if self.edges[header.id as usize].is_none() {
            self.insert(heap, newest, &header)?;
        }
        if !header.packing().holds(value) {
            page = self.table.unpack(page);
        }
        if !header.is_dirty() {
            self.dirty.push(header.id);
            // A page of a large object most often has a fork to itself.
            let fork = if header.is_first() {
                PREFIX_WORDS
            } else {
                WAYS
            };
            heap.promise_words(PREFIX_WORDS + self.table.header(page).words() + fork);
        }
        self.is_tainted |= heap.now().is_in_branch();
        self.check_room(heap);
        Ok(page)
    }

    fn search<'a>(
        &mut self,
        cells: &'a impl Cells,
        newest: &'a Newest,
        header: &Header,
    ) -> Result<(Edge, Occupant<'a>), Miss> {
        let key_of_page = |id| self.table.header(self.table.page(id)).key();
        self.directory
            .search(cells, newest, header.key(), key_of_page)
    }

    /// Puts a page that has never been written in the trie.
    fn insert(&mut self, cells: &impl Cells, newest: &Newest, header: &Header) -> Result<(), Miss> {
        let (mut edge, occupant) = self.search(cells, newest, header)?;
        if let Occupant::Other { prefix, height } = occupant {
            let move_page = |moved, edge| self.edges[moved as usize] = Some(edge);
            edge = self
                .directory
                .split(edge, header.key(), (prefix, height), move_page);
        }
        self.directory.link_page(edge, header.id);
        self.edges[header.id as usize] = Some(edge);
        Ok(())
    }

    /// Copies the page that has a part, which must be in bounds and not here yet.
    pub fn admit(
        &mut self,
        cells: &impl Cells,
        newest: &Newest,
        owner: &Owner<'_>,
        index: u32,
    ) -> Result<Address, Miss> {
        let number = index >> owner.shift;
        let first = (number as usize) << owner.shift;
        let parts = (owner.length - first).min(1 << owner.shift);
        let header = Header::new(
            owner.object,
            owner.tag,
            number,
            owner.shift,
            parts,
            owner.holds_floats,
        );
        make_room(&mut self.edges, 1);
        // An object that is younger than the root cannot be under it.
        let page = if owner.object.as_pointer() <= self.directory.root().as_pointer()
            && let (edge, Occupant::Page(frozen)) = self.search(cells, newest, &header)?
        {
            self.directory.link_page(edge, self.table.len() as u32);
            self.edges.push(Some(edge));
            self.table.add(header, frozen.packing(), frozen.body())
        } else {
            self.edges.push(None);
            let page = self.table.add(header, owner.contents.packing(), &[]);
            for offset in 0..parts {
                self.table.set(
                    Address { page, offset },
                    owner.contents.get(first + offset).unwrap_or(UNIT),
                );
            }
            page
        };
        self.is_tainted |= owner.object.as_pointer().is_some_and(Tock::is_in_branch);
        Ok(Address {
            page,
            offset: index as usize - first,
        })
    }

    /// Has the machine pause soon if there are too many copies, since they are dropped only at a pause.
    pub fn check_room<State>(&self, heap: &mut Heap<'_, State>) {
        heap.note_cache_bytes(self.bytes());
    }

    /// Makes a cell of each page that has been written since the last pause, and gives the new root.
    pub fn freeze<State>(&mut self, heap: &mut Heap<'_, State>) -> Word {
        if !self.dirty.is_empty() {
            self.freeze_pages(heap);
            self.directory.freeze(heap);
        }
        let root = self.directory.root();
        let has_overflowed = self.table.len() > 0 && self.bytes() > heap.cache_room();
        if has_overflowed {
            heap.note_cache_overflow();
        }
        if self.is_tainted || has_overflowed {
            *self = WorkingSet::under(root);
        }
        root
    }

    fn freeze_pages<State>(&mut self, heap: &mut Heap<'_, State>) {
        // Newest first, so that most walks up the directory end early.
        for id in self.dirty.drain(..).rev() {
            let page = self.table.page(id);
            let written = self.table.header_mut(page).take_write();
            let header = self.table.header(page);
            let length = PREFIX_WORDS + header.words();
            let edge = self.edges[id as usize].expect("a page is in the trie before it is written");
            heap.note_replaced(self.directory.note_write(edge, written), length);
            let (prefix, body) = heap
                .fill(written, page_tag(header.packing()), length)
                .split_at_mut(PREFIX_WORDS);
            prefix.copy_from_slice(&prefix_words(header.key()));
            Word::copy(self.table.body(page), body);
        }
    }
}
