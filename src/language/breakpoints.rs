//! The points in the code at which a run can be made to stop.

use super::{Language, Point};
use crate::engine::{Cells, Miss};
use crate::source::{FileId, Span};

/// What a breakpoint is set on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target<'a> {
    Line(FileId, u32),
    Function(&'a str),
}

pub trait Breakpoints: Language {
    /// Makes exactly these points raise [`Events::BREAK`](super::Events::BREAK).
    fn set_breaks(&mut self, _points: &[Point]) {}

    /// The points at which a pass over a line starts, or a function has its arguments bound.
    fn points(&self, _target: &Target<'_>) -> Vec<Point> {
        Vec::new()
    }

    fn span_of(&self, _point: Point) -> Option<Span> {
        None
    }

    fn function_names(&self) -> Vec<String> {
        Vec::new()
    }

    /// At one of the points of the function `name`, whether this call is one of its. Several may share their code.
    fn is_call_of(
        &self,
        _name: &str,
        _state: &Self::State,
        _cells: &impl Cells,
    ) -> Result<bool, Miss> {
        Ok(true)
    }
}
