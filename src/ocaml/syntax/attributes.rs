//! The few attributes that change what a program does. The lexer notes them on the token before, and drops all others.

use super::Tokens;
use crate::ocaml::value::Layout;

bitflags::bitflags! {
    #[derive(Clone, Copy)]
    pub struct Attributes: u8 {
        const UNBOXED = 1;
        const TAIL_MOD_CONS = 2;
        /// The built-in library's own, for a type that OCaml has as a custom block.
        const CUSTOM = 4;
    }
}

impl Attributes {
    pub fn named(name: &str) -> Attributes {
        match name {
            "unboxed" | "untagged" => Attributes::UNBOXED,
            "tail_mod_cons" => Attributes::TAIL_MOD_CONS,
            "custom'" => Attributes::CUSTOM,
            _ => Attributes::empty(),
        }
    }

    /// Those after the token that is so many before `input`.
    pub fn before(input: Tokens<'_>, behind: u32) -> Attributes {
        Attributes::from_bits_retain(input.attributes_before(behind))
    }

    /// What they ask of the values of a declared type.
    pub fn layout(self) -> Layout {
        if self.contains(Attributes::UNBOXED) {
            Layout::Unboxed
        } else if self.contains(Attributes::CUSTOM) {
            Layout::Custom
        } else {
            Layout::Block
        }
    }
}
