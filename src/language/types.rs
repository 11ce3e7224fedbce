//! What a language that has types can say about them.

use super::{Expressions, Point};
use crate::source::Diagnostic;

/// What is wrong with some code that runs all the same.
#[derive(Clone, Debug, Default)]
pub struct Doubts {
    pub errors: Vec<Diagnostic>,
    /// The places whose meaning hangs on a type that is unknown.
    pub guesses: Vec<Diagnostic>,
}

/// The outcome of checking a program's types.
pub struct Checked {
    /// The definitions of the main file.
    pub signature: Vec<String>,
    pub doubts: Doubts,
}

pub trait Types: Expressions {
    fn checked(&mut self) -> Option<Checked> {
        None
    }

    /// The types of variables at a point, or without one at the top level after `progress` definitions.
    fn variable_types(
        &mut self,
        _point: Option<Point>,
        _progress: u32,
        _names: &[&str],
    ) -> Option<Vec<String>> {
        None
    }
}
