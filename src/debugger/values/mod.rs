//! Showing one moment: its frames, its variables, and the value of any expression. None of it moves the run.

pub mod backtrace;
mod displays;
pub mod evaluate;
pub mod fibers;
pub mod frames;
pub mod locals;
pub mod printer;
mod selection;

pub use displays::Displays;
pub use selection::{Deadline, Selection};

/// How much one reply shows.
#[derive(Clone, Copy, Debug)]
pub struct PageSize {
    pub rows: usize,
    /// The parts of a value in one row.
    pub row_parts: usize,
}

/// What a script gets.
impl Default for PageSize {
    fn default() -> PageSize {
        PageSize {
            rows: 2000,
            row_parts: 300,
        }
    }
}
