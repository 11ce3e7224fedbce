//! The ways in which work ends, and how it is cancelled.

use crate::engine::cells::Tock;
use crate::engine::reports::Progress;
use crate::engine::settings::Bytes;
use thiserror::Error;

/// Why a move ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The run went as far as it was asked to.
    Arrived,
    /// The machine reached a state that it was watching for.
    Watch,
    /// The run has no next transition.
    End,
    /// The machine waits for the outside world.
    Blocked,
}

/// Why work was given up. The engine is left at a sound state, from which it can go on.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum Halt {
    /// The [`Pace`] said to stop.
    #[error("interrupted")]
    Cancelled,
    /// One cell is too large for the budget.
    #[error("a single allocation of {size} does not fit the budget; it needs a budget of {budget}")]
    TooLarge {
        /// The size of the cell.
        size: Bytes,
        /// A budget with room for it.
        budget: Bytes,
    },
    /// The replay stack is too large for the budget.
    #[error(
        "replays are nested {depth} deep, which does not fit the budget; raise it to {budget} or more"
    )]
    TooDeep {
        /// The number of replays under way.
        depth: usize,
        /// A budget with room for them.
        budget: Bytes,
    },
    /// A replay did not make the cell that it made before: the machine is not deterministic.
    #[error("a replay did not remake the cell at tock {0}")]
    Lost(Tock),
}

impl Halt {
    pub(crate) fn too_large(bytes: usize) -> Halt {
        Halt::TooLarge {
            size: Bytes(bytes as u64),
            budget: Bytes((bytes as u64 * 8).next_power_of_two()),
        }
    }

    pub(super) fn too_deep(depth: usize, bytes: usize) -> Halt {
        Halt::TooDeep {
            depth,
            budget: Bytes((bytes as u64 * 16).next_power_of_two()),
        }
    }
}

/// Told now and then how long work is going. It gives `false` to cancel the work.
pub trait Pace: FnMut(&Progress<'_>) -> bool {}

impl<F: FnMut(&Progress<'_>) -> bool> Pace for F {}

#[cfg(test)]
mod tests {
    use super::{Bytes, Halt};

    #[test]
    fn the_budget_that_is_suggested_leaves_the_replay_stack_room_to_grow() {
        let (depth, budget) = (7, Bytes(16 << 20));
        assert_eq!(
            Halt::too_deep(depth, 600_000),
            Halt::TooDeep { depth, budget }
        );
    }
}
