//! The indexes into a program's tables. Each has a type of its own, so that one cannot be taken for another.

use super::types::Shape;
use super::{Detail, Function, Instruction, Kept, KnotCell, Site};
use crate::engine::{Tag, Word};
use crate::ocaml::value::{FunctionId, payload};
use std::ops::{Add, AddAssign, Index, IndexMut, Range, Sub};

/// The program counter: the index of an instruction, and of its details. To the debugger it is a point in the code.
pub use crate::language::Point as Pc;

macro_rules! index_types {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        pub struct $name(pub u32);
    )*};
}

index_types! {
    /// A call or a handler, in `Program::sites`.
    SiteId,
    /// The cells of one `let rec`, in `Program::knots`.
    KnotId,
    /// The names of the fields that a `with` sets, in `Program::field_lists`.
    FieldListId,
    /// The slots that a state holds, in `Program::kept_sets`.
    KeptId,
    /// The fields of a record or a module, in `Types`.
    ShapeId,
    /// The names that can be seen at an instruction, in the layout's scopes.
    ScopeId,
    /// Any of `Program::registers`. A [`Slot`](super::Slot) is narrower, and names only the first of them.
    Register,
}

/// The index of an entry in a table of `Entry`.
pub trait IndexOf<Entry>: Sized {
    /// The index that the table's next entry will have.
    fn next(table: &[Entry]) -> Self;

    /// Adds an entry to the table.
    fn push(table: &mut Vec<Entry>, entry: Entry) -> Self {
        let index = Self::next(table);
        table.push(entry);
        index
    }
}

/// Lets a `Vec` of each kind of entry be indexed by its own type.
macro_rules! tables {
    ($($name:ident => $entry:ty,)*) => {$(
        impl $crate::ocaml::program::IndexOf<$entry> for $name {
            fn next(table: &[$entry]) -> $name {
                $name(table.len() as u32)
            }
        }

        impl Index<$name> for Vec<$entry> {
            type Output = $entry;

            #[inline(always)]
            fn index(&self, id: $name) -> &$entry {
                &self[id.0 as usize]
            }
        }

        impl IndexMut<$name> for Vec<$entry> {
            fn index_mut(&mut self, id: $name) -> &mut $entry {
                &mut self[id.0 as usize]
            }
        }
    )*};
}
pub(crate) use tables;

tables! {
    Pc => Instruction,
    Pc => Detail,
    FunctionId => Function,
    SiteId => Site,
    KnotId => Box<[KnotCell]>,
    FieldListId => super::FieldList,
    KeptId => Kept,
    ShapeId => Shape,
    Register => Word,
}

impl SiteId {
    /// The site at which a continuation or a handler with this tag was made.
    #[inline(always)]
    pub fn of_tag(tag: Tag) -> SiteId {
        SiteId(payload(tag))
    }
}

impl Register {
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The slot that names the register, if a slot is wide enough.
    pub fn slot(self) -> Option<super::Slot> {
        u16::try_from(self.0).ok().map(super::Slot)
    }
}

impl ShapeId {
    /// The shape of a record with this tag.
    #[inline(always)]
    pub const fn of_tag(tag: Tag) -> ShapeId {
        ShapeId(payload(tag))
    }
}

impl Pc {
    /// The instructions of a range, in order.
    pub fn each(range: Range<Pc>) -> impl DoubleEndedIterator<Item = Pc> + Clone {
        (range.start.0..range.end.0).map(Pc)
    }

    /// The position in a table that has an entry for each instruction.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The form in which a cell holds it.
    pub fn word(self) -> Word {
        Word::int(self.0.into())
    }

    pub fn of_word(word: Word) -> Pc {
        Pc(word.as_int().expect("the machine has put a pc there") as u32)
    }
}

impl Add<u32> for Pc {
    type Output = Pc;

    #[inline(always)]
    fn add(self, count: u32) -> Pc {
        Pc(self.0 + count)
    }
}

impl AddAssign<u32> for Pc {
    fn add_assign(&mut self, count: u32) {
        self.0 += count;
    }
}

impl Sub<u32> for Pc {
    type Output = Pc;

    fn sub(self, count: u32) -> Pc {
        Pc(self.0 - count)
    }
}

/// The number of instructions from one to another.
impl Sub for Pc {
    type Output = u32;

    fn sub(self, earlier: Pc) -> u32 {
        self.0 - earlier.0
    }
}
