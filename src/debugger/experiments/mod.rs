//! Searches that take many runs of a program: for the schedule that fails, and for the smallest input that does.

mod cuts;
mod explore;
mod pool;
mod shrink;
mod simplify;

pub use explore::{Exploration, Search, explore};
pub use shrink::{Subject, shrink};

use super::opening::{Options, Program};

/// The front end's side of a search.
pub trait Overseer {
    /// Told some twenty times a second how the search is going. `false` ends it, with what it has found so far.
    fn progress(&mut self, line: &str) -> bool;

    /// Asks a question whose answer is yes or no.
    fn confirm(&mut self, question: &str) -> bool;
}

/// What each thread needs to open the program for itself.
pub struct Recipe<'r> {
    pub program: Program,
    pub options: &'r (dyn Fn() -> Options + Sync),
    /// Trials may start processes, use the network and call C without a question.
    pub has_effects: bool,
}
