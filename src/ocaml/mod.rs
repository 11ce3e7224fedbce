//! OCaml: its syntax, the passes that lower it, a fast machine, and a standard library written in itself.
//! Nothing here knows that cells get evicted, beyond that a lookup can miss.

mod compiler;
mod elaborate;
mod fields;
mod generate;
mod inference;
mod inspect;
mod legacy;
mod library;
mod liveness;
mod lower;
mod machine;
mod names;
mod native;
mod numbers;
mod primitive;
mod program;
mod project;
mod provenance;
mod syntax;
mod value;

pub use inspect::Ocaml;
pub use project::{
    CramCommand, cram_command, entry_points, is_cram_test, is_made_by_rule, source_of_copy,
};
