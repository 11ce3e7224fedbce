//! Mutation. Cells never change, so the contents of mutable objects are pages in a persistent trie of ordinary cells,
//! whose root is in the state. Old versions are evicted like anything else.
//!
//! In meaning, each write makes a new page and a new path to it, and takes a tock for each of those cells. In fact it
//! changes a copy in the [`WorkingSet`], and only the versions that are current when the machine pauses are made. So
//! no tock depends on where that is, and a replay can make any version again by pausing after its write.

mod directory;
mod newest;
mod page;
mod table;
mod trie;
mod working_set;

pub use page::{Contents, NARROW_SHIFT, Packing, WIDE_SHIFT, page_shift};
pub use table::{Address, GOLDEN_RATIO, HEADER, NARROW, RawStore};
pub use trie::{Branch, FIRST_HEAP_OBJECT, INDEX_BITS, Key, is_possible_branch, key, tock_at};
pub use working_set::{Owner, WorkingSet};

use crate::engine::{Cell, Cells, Miss, Word};
use crate::ocaml::value::NOTHING;
use newest::Newest;

/// The bits of a hash above these choose a bit of the filter of written strings.
pub const FILTER_SHIFT: u32 = 58;

/// A field or an element of a mutable object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Place {
    pub object: Word,
    pub index: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Store {
    /// While the machine runs, the working set has later versions of some pages.
    pub root: Word,
    /// Where the last write went.
    pub latest: Place,
    /// How many parts it wrote, from there on.
    pub latest_count: u16,
    /// A Bloom filter of the strings that have been written to, as `Bytes.unsafe_of_string` allows. Reading any other
    /// string needs no search.
    written_strings: u64,
    #[serde(skip)]
    pub newest: Newest,
}

impl Store {
    pub fn new() -> Store {
        Store {
            root: NOTHING,
            latest: Place {
                object: NOTHING,
                index: 0,
            },
            latest_count: 1,
            written_strings: 0,
            newest: Newest::default(),
        }
    }

    fn filter_bit(string: Word) -> u64 {
        1 << (string.0.wrapping_mul(GOLDEN_RATIO) >> FILTER_SHIFT)
    }

    pub fn written_strings(&self) -> u64 {
        self.written_strings
    }

    pub fn note_written_string(&mut self, string: Word) {
        self.written_strings |= Store::filter_bit(string);
    }

    /// If not, the string still has the bytes of its cell.
    #[inline(always)]
    pub fn may_have_written(&self, string: Word) -> bool {
        self.written_strings != 0 && self.written_strings & Store::filter_bit(string) != 0
    }

    /// The page that has a place of the object whose cell is `cell`, if that page has been written.
    #[inline(never)]
    pub fn page<'a>(
        &'a self,
        cells: &'a impl Cells,
        place: Place,
        cell: Cell<'_>,
    ) -> Result<Option<Branch<'a>>, Miss> {
        // An object that is younger than the root cannot be under it.
        if place.object.as_pointer() > self.root.as_pointer() {
            return Ok(None);
        }
        let key = key(place.object, place.index >> page_shift(cell));
        let mut at = self.root;
        while let Some(branch) = self.newest.find(cells, at)? {
            if branch.is_page() {
                return Ok((branch.prefix() == key).then_some(branch));
            }
            at = branch.towards(key).unwrap_or(NOTHING);
        }
        Ok(None)
    }

    /// What is at a place of the object whose cell is `cell`, if its page has been written.
    pub fn read(
        &self,
        cells: &impl Cells,
        place: Place,
        cell: Cell<'_>,
    ) -> Result<Option<Word>, Miss> {
        let offset = place.index as usize % (1 << page_shift(cell));
        Ok(self
            .page(cells, place, cell)?
            .map(|page| page.element(offset)))
    }
}
