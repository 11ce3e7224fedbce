//! The cells of the store's trie. It has sixteen ways a level, and skips the levels that would have one child.
//!
//! ```text
//! tag:    kind | a fork's height or a page's packing (5 bits) | level (5) | the ways that are present (16)
//! words:  the object part of the keys' common prefix, its page part, then the children or the packed parts
//! ```

use super::page::Packing;
use crate::engine::{Cell, Tag, Tock, Word};
use crate::ocaml::value::{Constant, Kind};

/// An object's key, then the number of a page, then one level of zeros, so that a page is at level 0.
pub type Key = u128;

pub const INDEX_BITS: u32 = 32;
pub const WAY_BITS: u32 = 4;
pub const WAYS: usize = 1 << WAY_BITS;
pub const PREFIX_WORDS: usize = 2;
/// The library's constant objects take the keys below this, and heap objects their tock above it.
pub const FIRST_HEAP_OBJECT: u64 = 1 << 32;

const LEVEL_AT: u32 = 16;
const DETAIL_AT: u32 = 21;
const FIVE_BITS: u32 = 31;

#[inline(always)]
pub fn key(object: Word, page: u32) -> Key {
    let object = match (object.as_pointer(), Constant::of(object)) {
        (Some(tock), _) => tock.0 + FIRST_HEAP_OBJECT,
        (_, Some(Constant::Static(index))) => index.into(),
        _ => 0,
    };
    (Key::from(object) << INDEX_BITS) | Key::from(page << WAY_BITS)
}

/// The tock of the first heap object whose keys are at or after `key`.
pub fn tock_at(key: Key) -> Tock {
    let object = u64::try_from(key >> INDEX_BITS).unwrap_or(u64::MAX);
    Tock(object.saturating_sub(FIRST_HEAP_OBJECT))
}

pub fn prefix_words(prefix: Key) -> [Word; PREFIX_WORDS] {
    [
        Word::int((prefix >> INDEX_BITS) as i64),
        Word::int(i64::from(prefix as u32)),
    ]
}

/// The way that `key` takes at a fork, if it passes through it.
#[inline(always)]
pub fn way_of(key: Key, prefix: Key, shift: u32) -> Option<usize> {
    let way = (key ^ prefix) >> shift;
    (way < WAYS as Key).then_some(way as usize)
}

pub fn page_tag(packing: Packing) -> Tag {
    let raw = if packing == Packing::Words {
        0
    } else {
        Tag::RAW
    };
    Tag(Kind::Store.tag((packing as u32) << DETAIL_AT).0 | raw)
}

pub fn fork_tag(ways: u16, shift: u32, height: u8) -> Tag {
    Kind::Store
        .tag(u32::from(ways) | ((shift / WAY_BITS) << LEVEL_AT) | (u32::from(height) << DETAIL_AT))
}

/// A cell of the trie: a fork or a page.
#[derive(Clone, Copy)]
pub struct Branch<'a>(pub Cell<'a>);

impl<'a> Branch<'a> {
    /// The key bits below those that choose its way.
    #[inline(always)]
    pub fn shift(self) -> u32 {
        ((self.0.tag.0 >> LEVEL_AT) & FIVE_BITS) * WAY_BITS
    }

    #[inline(always)]
    pub fn is_page(self) -> bool {
        self.shift() == 0
    }

    #[inline(always)]
    pub fn prefix(self) -> Key {
        (Key::from(self.0.words[0].0 >> 1) << INDEX_BITS) | Key::from(self.0.words[1].0 >> 1)
    }

    /// A fork's children, or a page's packed parts.
    #[inline(always)]
    pub fn body(self) -> &'a [Word] {
        &self.0.words[PREFIX_WORDS..]
    }

    #[inline(always)]
    pub fn ways(self) -> u16 {
        self.0.tag.0 as u16
    }

    /// The most forks on a path down from a fork, itself included.
    pub fn height(self) -> u8 {
        ((self.0.tag.0 >> DETAIL_AT) & FIVE_BITS) as u8
    }

    #[inline(always)]
    pub fn child(self, way: usize) -> Option<Word> {
        let ways = self.ways();
        let rank = (ways & ((1 << way) - 1)).count_ones() as usize;
        ((ways >> way) & 1 == 1).then(|| self.body()[rank])
    }

    /// The child on the way to `key`.
    #[inline(always)]
    pub fn towards(self, key: Key) -> Option<Word> {
        self.child(way_of(key, self.prefix(), self.shift())?)
    }

    pub fn packing(self) -> Packing {
        Packing::numbered(self.0.tag.0 >> DETAIL_AT)
    }

    /// A part of a page.
    pub fn element(self, offset: usize) -> Word {
        self.packing().get(self.body(), 0, offset)
    }
}

/// Whether a cell from a file could be a page or a fork.
pub fn is_possible_branch(cell: Cell<'_>) -> bool {
    let branch = Branch(cell);
    let children = branch.ways().count_ones() as usize;
    cell.words.len() > PREFIX_WORDS && (branch.is_page() || branch.body().len() == children)
}
