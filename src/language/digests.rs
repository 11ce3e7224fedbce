//! Summing up the values that each transition uses, so that two runs can be compared, even of an edited program.

use super::{Point, Register, Tracing};
use crate::engine::Word;

/// What the user's code does with the values that it uses at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Usage {
    Call,
    /// It returns them, stores them, or gives them a top-level name.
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

    /// The values that the digest of the next transition would be of.
    fn used_values(&self, _state: &Self::State) -> Vec<(Register, Word)> {
        Vec::new()
    }
}
