//! OCaml: its syntax, the passes that lower it, a fast machine, and a standard library written in itself.
//! Nothing here knows that cells get evicted, beyond that a lookup can miss.

mod compiler;
mod generate;
mod inspect;
mod library;
mod liveness;
mod lower;
mod machine;
mod numbers;
mod primitive;
mod program;
mod project;
mod typing;

mod syntax;

mod value;

pub use project::{entry_points, is_made_by_rule};

use crate::engine::Word;
use crate::language::{Point, Purpose, Query, SharedHost, Watch};
use rustc_hash::FxHashMap;

pub struct Ocaml {
    compiler: compiler::Compiler,
    host: SharedHost,
    sequels: Vec<machine::Sequel>,
    globals: machine::Globals,
    scratch: Vec<Word>,
    notes: machine::Notes,
    watch: Watch,
    breaks: Vec<Point>,
    /// Compiled queries, by their text, their scope and the top level's progress.
    queries: FxHashMap<(String, Purpose, Option<u32>, u32), Query>,
    /// The phrase that is running: the top level before it, and what it defines.
    unsettled: Option<(typing::Scope, compiler::Phrase)>,
}
