//! A page: some neighbouring parts of one mutable object, packed as tightly as its values have allowed so far.

use crate::engine::{Cell, Word};
use crate::ocaml::value::{Constant, FALSE, Kind, TRUE, boolean, character, payload};

/// A page has 32 parts. A write copies its page once for each stored state, so for writes at random small is best.
pub const WIDE_SHIFT: u32 = 5;
/// A page of characters or booleans has 256, since they take so little room.
pub const NARROW_SHIFT: u32 = 8;

/// The bits of an index that choose a part within a page of this object.
pub fn page_shift(object: Cell<'_>) -> u32 {
    let is_narrow = match Kind::of(object.tag) {
        Kind::Bytes | Kind::Raw => true,
        Kind::Array if payload(object.tag) == 0 => {
            matches!(
                Packing::of(object.words[1]),
                Packing::Booleans | Packing::Characters
            )
        }
        _ => false,
    };
    if is_narrow { NARROW_SHIFT } else { WIDE_SHIFT }
}

/// What a page starts as, before it is first written.
pub enum Contents<'a> {
    Repeated(Word),
    Words(&'a [Word]),
    Bytes(&'a [u8]),
}

impl Contents<'_> {
    pub fn packing(&self) -> Packing {
        match *self {
            Contents::Repeated(value) => Packing::of(value),
            Contents::Words(_) => Packing::Words,
            Contents::Bytes(_) => Packing::Characters,
        }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Word> {
        match *self {
            Contents::Repeated(value) => Some(value),
            Contents::Words(words) => words.get(index).copied(),
            Contents::Bytes(bytes) => bytes.get(index).copied().map(character),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    Words,
    /// Integers whose words fit in 32 bits.
    Halves,
    Characters,
    Booleans,
}

impl Packing {
    /// The one whose number is in the low bits.
    #[inline(always)]
    pub fn numbered(number: u32) -> Packing {
        match number % 4 {
            0 => Packing::Words,
            1 => Packing::Halves,
            2 => Packing::Characters,
            _ => Packing::Booleans,
        }
    }

    fn of(value: Word) -> Packing {
        let mut tight = [Packing::Booleans, Packing::Characters, Packing::Halves].into_iter();
        tight
            .find(|packing| packing.holds(value))
            .unwrap_or(Packing::Words)
    }

    #[inline(always)]
    pub fn holds(self, value: Word) -> bool {
        match self {
            Packing::Words => true,
            Packing::Halves => value.as_int().is_some() && i32::try_from(value.0 as i64).is_ok(),
            Packing::Characters => matches!(Constant::of(value), Some(Constant::Char(_))),
            Packing::Booleans => value == TRUE || value == FALSE,
        }
    }

    /// The words that this many parts take.
    pub fn words(self, parts: usize) -> usize {
        match self {
            Packing::Words => parts,
            Packing::Halves => parts.div_ceil(2),
            Packing::Characters => parts.div_ceil(8),
            Packing::Booleans => parts.div_ceil(64),
        }
    }

    /// A part of the page that starts at `words[start]`.
    #[inline(always)]
    pub fn get(self, words: &[Word], start: usize, offset: usize) -> Word {
        match self {
            Packing::Words => words[start + offset],
            Packing::Halves => {
                Word(i64::from(bytemuck::cast_slice::<_, i32>(words)[start * 2 + offset]) as u64)
            }
            Packing::Characters => character(bytemuck::cast_slice(words)[start * 8 + offset]),
            Packing::Booleans => boolean((words[start + offset / 64].0 >> (offset % 64)) & 1 == 1),
        }
    }

    /// Sets an element. The packing must be wide enough for `value`.
    #[inline(always)]
    pub fn set(self, words: &mut [Word], start: usize, offset: usize, value: Word) {
        match self {
            Packing::Words => words[start + offset] = value,
            Packing::Halves => bytemuck::cast_slice_mut(words)[start * 2 + offset] = value.0 as i32,
            Packing::Characters => {
                if let Some(Constant::Char(byte)) = Constant::of(value) {
                    bytemuck::cast_slice_mut(words)[start * 8 + offset] = byte;
                }
            }
            Packing::Booleans => {
                let bits = &mut words[start + offset / 64].0;
                *bits = *bits & !(1 << (offset % 64)) | (u64::from(value == TRUE) << (offset % 64));
            }
        }
    }
}
