//! The names in scope, and the values that go into and out of a call.

use super::{FrameId, Language, Point};
use crate::engine::{Cells, Miss, Snapshot, Tock, Word};
use crate::source::Span;

/// One binding in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VariableId(pub u32);

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub id: VariableId,
    /// The program will not read it again.
    pub dead: bool,
    /// The variable is a mutable reference that the frame holds directly, so its word is the contents.
    pub unboxed: bool,
    /// Where the source names it, if it does.
    pub span: Option<Span>,
}

/// How a program would get at a part of a value.
pub struct PartName<'a> {
    /// An expression for the value.
    pub whole: &'a str,
    pub index: usize,
    /// The part's field, or the text of its key.
    pub name: &'a str,
}

/// Where a variable's value is.
#[derive(Clone, Copy, Debug)]
pub enum Found {
    Here(Word),
    /// In the current frame of the state at this tock.
    Earlier(Tock),
    Nowhere,
}

pub trait Variables: Language {
    /// The names in scope at a point that are no variables of the frame, but parts of the object that it belongs to.
    fn members(&self, _point: Point) -> Vec<String> {
        Vec::new()
    }

    /// The local variables in scope at a point, oldest first, without those that are shadowed.
    fn variables(&self, _point: Point) -> Vec<Variable> {
        Vec::new()
    }

    /// The top-level values that have been defined and are not functions, newest last.
    fn globals(&self, _snapshot: &Snapshot<Self::State>, _most: usize) -> Vec<(String, Word)> {
        Vec::new()
    }

    fn find(
        &self,
        _state: &Self::State,
        _frame: FrameId,
        _id: VariableId,
        _cells: &impl Cells,
    ) -> Result<Found, Miss> {
        Ok(Found::Nowhere)
    }

    /// The points at which a variable is in scope at a step, or has just been assigned.
    fn points_seeing(&self, _variable: VariableId) -> Vec<Point> {
        Vec::new()
    }

    /// The source text of a top-level value that is computed.
    fn definition(&self, _name: &str) -> Option<String> {
        None
    }

    /// Whether the program itself has a top-level value of this name.
    fn defines(&self, _name: &str) -> bool {
        false
    }

    /// An expression for a part of a value, if one can be written.
    fn part_expression(
        &self,
        _state: &Self::State,
        _value: Word,
        _part: &PartName<'_>,
        _cells: &impl Cells,
    ) -> Result<Option<String>, Miss> {
        Ok(None)
    }

    /// The number of a value's elements, if it is an array.
    fn element_count(
        &self,
        _state: &Self::State,
        _value: Word,
        _cells: &impl Cells,
    ) -> Result<Option<usize>, Miss> {
        Ok(None)
    }

    /// At [`Events::RESUME`](super::Events::RESUME), the result of the call.
    fn returned(&self, _state: &Self::State) -> Option<Word> {
        None
    }
}
