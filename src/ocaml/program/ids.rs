//! The indexes into a program's tables. Each has a type of its own, so that one cannot be taken for another.

use super::{KnotCell, Site};
use crate::engine::Tag;
use crate::ocaml::value::payload;

macro_rules! index_types {
    ($($(#[$doc:meta])* $name:ident => $entry:ty,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name(pub u32);

        impl $name {
            /// Adds an entry to its table.
            pub fn push(table: &mut Vec<$entry>, entry: $entry) -> $name {
                table.push(entry);
                $name(table.len() as u32 - 1)
            }
        }

        impl std::ops::Index<$name> for Vec<$entry> {
            type Output = $entry;

            #[inline(always)]
            fn index(&self, id: $name) -> &$entry {
                &self[id.0 as usize]
            }
        }

        impl std::ops::IndexMut<$name> for Vec<$entry> {
            fn index_mut(&mut self, id: $name) -> &mut $entry {
                &mut self[id.0 as usize]
            }
        }
    )*};
}

index_types! {
    /// A call or a handler, in `Program::sites`.
    SiteId => Site,
    /// The cells of one `let rec`, in `Program::knots`.
    KnotId => Box<[KnotCell]>,
    /// The names of the fields that a `with` sets, in `Program::field_lists`.
    FieldListId => Box<[u32]>,
}

impl SiteId {
    /// The site at which a continuation or a handler with this tag was made.
    #[inline(always)]
    pub fn of_tag(tag: Tag) -> SiteId {
        SiteId(payload(tag))
    }
}
