//! How a machine says which cells a state may still read.
//! Marks are only ever hints: a cell dropped wrongly costs a replay, never a wrong answer.

use crate::engine::cells::{Cell, Tock, Word};
use std::ops::Range;

/// How much of what a cell points to will be read. Values other than the named ones are the machine's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Demand(pub u8);

impl Demand {
    /// Not even the cell itself.
    pub const NONE: Demand = Demand(0);
    /// The cell, but nothing that it points to.
    pub const SHALLOW: Demand = Demand(1);
    /// Everything, and [`Marker::any_flagged`] finds the cell.
    pub const FLAGGED: Demand = Demand(254);
    /// Everything.
    pub const ALL: Demand = Demand(255);

    /// The mark that a cell has after being reached under `new`, if that is a change.
    #[inline(always)]
    pub(in crate::engine) fn raised(
        self,
        new: Demand,
        join: impl FnOnce(Demand) -> Demand,
    ) -> Option<Demand> {
        if self <= Demand::SHALLOW {
            return (new > self).then_some(new);
        }
        if self >= Demand::FLAGGED || new == self || new <= Demand::SHALLOW {
            return None;
        }
        Some(if new == Demand::ALL { new } else { join(self) }).filter(|&joined| joined != self)
    }
}

/// A work list of cells with their marks. It never recurses, so the depth of the data does not matter.
pub trait Marker<'a> {
    /// Marks the cell that `word` points to, and queues it if that raised its mark. When it is already marked
    /// with another of the machine's own demands, `join` must give one that covers both.
    fn reach_joining(&mut self, word: Word, demand: Demand, join: impl FnOnce(Demand) -> Demand);

    /// Marks the cell that `word` points to, if it is a pointer.
    #[inline(always)]
    fn reach(&mut self, word: Word, demand: Demand) {
        self.reach_joining(word, demand, |_| Demand::ALL);
    }

    /// Takes a cell whose pointers have yet to be followed.
    fn next(&mut self) -> Option<(Tock, Cell<'a>, Demand)>;

    /// Marks a cell as [`Demand::SHALLOW`] at least. Gives the cell, and whether it was unmarked until now.
    fn keep(&mut self, word: Word) -> Option<(Cell<'a>, bool)>;

    /// Whether `word` points to a marked cell.
    fn is_marked(&self, word: Word) -> bool;

    /// Changes a cell's mark to [`Demand::FLAGGED`].
    fn flag(&mut self, tock: Tock);

    /// Whether a cell allocated in `tocks` is flagged.
    fn any_flagged(&self, tocks: Range<Tock>) -> bool;

    /// Cells before this tock are not part of this marking, and count as live.
    fn horizon(&self) -> Tock;

    /// Whether this marking is part of a collection, and so may leave out cells that are reachable but dead.
    fn is_collection(&self) -> bool {
        false
    }
}
