//! Summing up the values that each transition uses, so that two runs can be compared, even of an edited program.

use super::{Point, Register, Tracing};
use crate::engine::Word;

/// What the user's code does with the values that it uses at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Usage {
    Call,
    /// The code returns them, stores them, or gives them a top-level name.
    Export,
    Test,
    Other,
}

/// How closely the values at a point are looked at. Numbers and strings always count whole, and what is mutable never does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scrutiny {
    Skipped,
    /// Of a structured value only the constructor counts. Its parts were compared when they were put in.
    Shallow,
    Deep,
}

/// A tally has a milestone after every so many entries.
pub const TALLY_BLOCK: u64 = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub struct Milestone {
    /// The sum depends only on the keys and the values of the entries so far, and on their order.
    pub sum: u64,
    /// The transitions up to the end of the last entry.
    pub transitions: u64,
}

pub trait Digests: Tracing {
    /// `None` where values are only moved about, since an edit elsewhere can change that, and outside the user's code.
    fn usage(&self, _point: Point) -> Option<Usage> {
        None
    }

    /// Says, by point, what the traces of [`TraceDetail::Values`](super::TraceDetail::Values) are to look at.
    fn scrutinize(&mut self, _table: Vec<Scrutiny>) {}

    /// For each point in the latest trace, a number that depends only on its values. It is 0 if they were skipped.
    fn digests(&self) -> &[u64] {
        &[]
    }

    /// Starts to add up the points that have a key, with the values that are scrutinized there, as watched transitions pass
    /// them. That is far quicker than a trace. No keys end the tally. Tells whether the language can keep one.
    fn start_tally(&mut self, _keys: &[Option<u64>]) -> bool {
        false
    }

    fn milestones(&self) -> &[Milestone] {
        &[]
    }

    /// The values that the digest of the next transition would be of.
    fn used_values(&self, _state: &Self::State) -> Vec<(Register, Word)> {
        Vec::new()
    }
}
