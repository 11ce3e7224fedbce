//! The points in the code at which a run can be made to stop.

use super::{Language, Point};
use crate::engine::{Cells, Miss, Word};
use crate::source::{FileId, Span};

/// What a breakpoint is set on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target<'a> {
    Line(FileId, u32),
    Function(&'a str),
    /// The step that starts at a byte of a line, or next after it.
    Column(FileId, u32, u32),
    /// The function that a line starts, or else the innermost that it is in.
    FunctionAt(FileId, u32),
    /// Every step on a line.
    Steps(FileId, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BindRole {
    /// The code prepares the bind's operands.
    Start,
    Call,
    /// The code passes the bind's result on.
    Return,
}

pub trait Breakpoints: Language {
    /// Makes exactly these points raise [`Events::BREAK`](super::Events::BREAK).
    fn set_breaks(&mut self, _points: &[Point]) {}

    /// The points at which a pass over a line starts, or a function has its arguments bound.
    fn points(&self, _target: &Target<'_>) -> Vec<Point> {
        Vec::new()
    }

    /// The steps among `points` that a pass can reach without passing another of them.
    fn first_among(&self, points: &[Point]) -> Vec<Point> {
        points.to_vec()
    }

    /// The code of the innermost loop around a point, or else of its function. Each pass starts at the first point.
    fn repeated_code(&self, _point: Point) -> Option<std::ops::Range<Point>> {
        None
    }

    /// What a point has to do with a monadic bind.
    fn bind_role(&self, _point: Point) -> Option<BindRole> {
        None
    }

    /// At the call of a bind: the function that it is given, and the points at which that is entered.
    fn continuation(&self, _state: &Self::State) -> Option<(Word, Vec<Point>)> {
        None
    }

    /// The function that is running, as a value.
    fn running_function(&self, _state: &Self::State) -> Option<Word> {
        None
    }

    /// Whether what a bind has returned may yet run the function that it was given, as a promise or a parser may.
    fn may_run_later(&self, _result: Word, _cells: &impl Cells) -> Result<bool, Miss> {
        Ok(false)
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
