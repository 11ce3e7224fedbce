//! Tocks, words and cells: the only shapes of data that the engine knows.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};
use std::fmt;

/// A moment. The counter goes up by one for each transition and one for each allocated cell.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Tock(pub u64);

impl Tock {
    /// Where the tocks of a branch start. No run gets this far, so a branch's cells never collide with the run's.
    pub(crate) const BRANCH: Tock = Tock(1 << 56);

    /// Whether this moment belongs to a side evaluation, which must have no effect on the world.
    pub fn is_in_branch(self) -> bool {
        self >= Tock::BRANCH
    }
}

impl fmt::Display for Tock {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// A value: a 63-bit integer (low bit 1), a small constant (low bits 10) or a pointer (low bits 00).
#[derive(
    Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable, Serialize, Deserialize,
)]
#[repr(transparent)]
pub struct Word(pub(crate) u64);

impl Word {
    /// An integer, wrapped to 63 bits.
    #[inline(always)]
    pub const fn int(value: i64) -> Word {
        Word(((value as u64) << 1) | 1)
    }

    /// A constant of up to 62 bits, whose meaning is the machine's business.
    #[inline(always)]
    pub const fn constant(value: u64) -> Word {
        Word((value << 2) | 2)
    }

    /// A pointer to the cell allocated at `tock`.
    #[inline(always)]
    pub const fn pointer(tock: Tock) -> Word {
        Word(tock.0 << 2)
    }

    /// The integer, if this is one.
    #[inline(always)]
    pub const fn as_int(self) -> Option<i64> {
        if self.0 & 1 == 1 {
            Some(self.0 as i64 >> 1)
        } else {
            None
        }
    }

    /// The constant, if this is one.
    #[inline(always)]
    pub const fn as_constant(self) -> Option<u64> {
        if self.0 & 3 == 2 {
            Some(self.0 >> 2)
        } else {
            None
        }
    }

    /// The tock pointed to, if this is a pointer.
    #[inline(always)]
    pub const fn as_pointer(self) -> Option<Tock> {
        if self.0 & 3 == 0 {
            Some(Tock(self.0 >> 2))
        } else {
            None
        }
    }
}

/// The integer 0.
impl Default for Word {
    fn default() -> Word {
        Word::int(0)
    }
}

impl fmt::Debug for Word {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.as_int(), self.as_pointer()) {
            (Some(value), _) => write!(formatter, "{value}"),
            (_, Some(tock)) => write!(formatter, "@{tock}"),
            _ => write!(formatter, "#{:x}", self.0 >> 2),
        }
    }
}

/// What kind of cell this is. The engine reads only [`Tag::RAW`]; the other bits are the machine's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tag(pub u32);

impl Tag {
    /// Set in the tag of a cell that holds bytes, among which there are no pointers to look for.
    pub const RAW: u32 = 1 << 31;

    /// Whether the cell holds raw bytes.
    pub fn is_raw(self) -> bool {
        self.0 & Tag::RAW != 0
    }
}

/// An immutable heap object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell<'a> {
    /// What kind of cell this is.
    pub tag: Tag,
    /// The cell's contents.
    pub words: &'a [Word],
}

impl<'a> Cell<'a> {
    /// The contents of a cell made by [`Heap::allocate_bytes`](crate::engine::Heap::allocate_bytes).
    pub fn bytes(self) -> &'a [u8] {
        let padded: &[u8] = bytemuck::cast_slice(self.words);
        let padding = padded.last().map_or(0, |&count| usize::from(count) + 1);
        &padded[..padded.len().saturating_sub(padding)]
    }

    /// The words that may be pointers: none, in a raw cell.
    pub fn fields(self) -> &'a [Word] {
        if self.tag.is_raw() { &[] } else { self.words }
    }
}

impl Word {
    /// Most cells have two or three words, for which a call to `memcpy` costs more than the copy.
    #[inline(always)]
    pub(crate) fn copy(source: &[Word], target: &mut [Word]) {
        match (source, target) {
            ([a], [x]) => *x = *a,
            ([a, b], [x, y]) => (*x, *y) = (*a, *b),
            ([a, b, c], [x, y, z]) => (*x, *y, *z) = (*a, *b, *c),
            ([a, b, c, d], [w, x, y, z]) => (*w, *x, *y, *z) = (*a, *b, *c, *d),
            (source, target) => target.copy_from_slice(source),
        }
    }

    pub(crate) fn padded_length(bytes: &[u8]) -> usize {
        bytes.len() / 8 + 1
    }

    /// Lays `bytes` out as whole words. The last byte counts the padding, so that a cell needs no length field.
    pub(crate) fn pad_bytes(bytes: &[u8], words: &mut [Word]) {
        words[bytes.len() / 8] = Word(0);
        let padded: &mut [u8] = bytemuck::cast_slice_mut(words);
        padded[..bytes.len()].copy_from_slice(bytes);
        padded[padded.len() - 1] = (padded.len() - 1 - bytes.len()) as u8;
    }
}

/// A copy of a cell that outlives its node.
#[derive(Clone, Debug)]
pub struct HeldCell {
    tag: Tag,
    words: Box<[Word]>,
}

impl HeldCell {
    pub fn new(cell: Cell<'_>) -> Self {
        HeldCell {
            tag: cell.tag,
            words: cell.words.into(),
        }
    }

    pub fn cell(&self) -> Cell<'_> {
        Cell {
            tag: self.tag,
            words: &self.words,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<(Tock, Self)>() + size_of_val(&*self.words)
    }
}
