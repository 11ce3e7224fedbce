//! What the engine asks of a machine: to run some transitions, and to say what a state points to.

mod heap;
mod marker;
mod raw;

pub use heap::{Cells, Handed, Heap, Miss, View};
pub use marker::{Demand, Marker};
pub use raw::RawHeap;

use super::cells::{Tock, Word};
use super::settings::Thinning;
use super::tree::Snapshot;

/// A deterministic abstract machine whose cells live in the engine.
pub trait Machine {
    /// Everything but the cells that decides the future of the run. The engine stores copies, so keep it small.
    type State: Clone;

    /// Makes transitions while [`Heap::fuel`] lasts, calling [`Heap::tick`] after each.
    ///
    /// A transition whose lookup misses must leave `state` as it was and return [`Pause::Miss`]. It is tried
    /// again once the cell has been replayed. [`Heap::repeat`] does the counting for a simple machine.
    fn run(&mut self, state: &mut Self::State, heap: &mut Heap<'_, Self::State>) -> Pause;

    /// Lists the words that `state` holds. Leaving one out costs a replay, never a wrong answer.
    fn roots(&self, state: &Self::State, visit: &mut dyn FnMut(Word));

    /// The bytes that `state` owns beyond its own size.
    fn state_bytes(_state: &Self::State) -> usize {
        0
    }

    /// The bytes of the machine's own copies of cells, which the budget pays for. See [`Heap::cache_room`].
    fn cache_bytes(&self) -> usize {
        0
    }

    /// Gives up those copies.
    fn drop_cache(&mut self) {}

    /// The bytes of machine code that the machine has made for itself. They count as part of its program.
    fn code_bytes(&self) -> usize {
        0
    }

    /// About the bytes that the compiled program takes. The budget pays for some of them if they are many.
    fn program_bytes(&self) -> usize {
        0
    }

    /// Marks the cells that the run may read from this moment on. By default, all that the roots reach.
    fn mark<'a>(&mut self, snapshot: &Snapshot<Self::State>, marker: &mut impl Marker<'a>) {
        self.roots(&snapshot.state, &mut |word| marker.reach(word, Demand::ALL));
        while let Some((_, cell, _)) = marker.next() {
            cell.fields()
                .iter()
                .rev()
                .for_each(|&word| marker.reach(word, Demand::ALL));
        }
    }

    /// Called before the states of one collection are marked, with the way in which the user wants it done.
    fn begin_collection(&mut self, _thinning: Thinning) {}
}

/// Why [`Machine::run`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    /// The fuel is spent, or the heap is full.
    Fuel,
    /// The next transition needs the cell at this tock, which is not resident.
    Miss(Tock),
    /// The state just reached is one that the machine was told to watch for. See [`Heap::is_watched`].
    Watch,
    /// The state has no next transition.
    End,
    /// The next transition waits for the outside world.
    Blocked,
    /// The next transition would allocate a cell of this many bytes, which is over [`Heap::largest_cell`].
    TooLarge(usize),
}

impl From<Miss> for Pause {
    fn from(Miss(tock): Miss) -> Pause {
        Pause::Miss(tock)
    }
}
