//! What a pure language does not have: exceptions, and objects that change.

use super::{FrameId, Language, Point, Register, VariableId};
use crate::engine::{Cells, Miss, Word};
use crate::source::Span;

pub trait Exceptions: Language {
    /// The exception that is looking for a handler, or has found none.
    fn raised(&self, _state: &Self::State) -> Option<Word> {
        None
    }

    /// The points at which a promise may be rejected, in order.
    fn rejection_points(&self) -> Vec<Point> {
        Vec::new()
    }

    /// The exception that the next transition rejects a promise with, unless a library only passes it on.
    fn rejecting(
        &self,
        _state: &Self::State,
        _cells: &impl Cells,
    ) -> Result<Option<(Register, Word)>, Miss> {
        Ok(None)
    }

    /// The points at which a library starts to turn an exception into text.
    fn reporting_points(&self) -> Vec<Point> {
        Vec::new()
    }

    /// The exception that is to be turned into text, at one of those points.
    fn reporting(&self, _state: &Self::State) -> Option<(Register, Word)> {
        None
    }

    /// The full name of an exception.
    fn exception_name(&self, _value: Word, _cells: &impl Cells) -> Result<Option<String>, Miss> {
        Ok(None)
    }

    /// Whether the exception that has just been raised is the standard library's own affair, from raise to handler.
    fn is_internal(&self, _state: &Self::State, _cells: &impl Cells) -> Result<bool, Miss> {
        Ok(false)
    }

    fn exception_names(&self) -> Vec<String> {
        Vec::new()
    }
}

pub trait Mutation: Language {
    /// At [`Events::WRITTEN`](super::Events::WRITTEN), the object and the index that were written.
    fn written(&self, _state: &Self::State) -> Option<(Word, std::ops::Range<u32>)> {
        None
    }

    /// The code that has just written, if the user looks at it.
    fn span_of_write(&self, _state: &Self::State) -> Option<Span> {
        None
    }

    /// The object and the index that a [`Purpose::Place`](super::Purpose::Place) query gave. No index means any part
    /// of the object.
    fn place(
        &self,
        _value: Word,
        _cells: &impl Cells,
    ) -> Result<Option<(Word, Option<u32>)>, Miss> {
        Ok(None)
    }

    fn is_mutable(&self, _value: Word, _cells: &impl Cells) -> Result<bool, Miss> {
        Ok(false)
    }

    /// The object in which a container keeps its elements, if it has one.
    fn storage(
        &self,
        _state: &Self::State,
        _container: Word,
        _cells: &impl Cells,
    ) -> Result<Option<Word>, Miss> {
        Ok(None)
    }

    /// The points just after an unboxed variable is made (the first) or assigned (the rest).
    fn points_assigning(&self, _variable: VariableId) -> Vec<Point> {
        Vec::new()
    }
}

/// A thread, or a computation under an effect handler.
#[derive(Clone, Debug)]
pub struct Fiber {
    pub name: String,
    /// What it is doing, as the rest of a sentence.
    pub status: String,
    pub innermost: Option<FrameId>,
    /// How many frames are its own.
    pub frames: u64,
}

pub trait Fibers: Language {
    /// At most `most` of them. The threads come first.
    fn fibers(
        &self,
        _state: &Self::State,
        _most: usize,
        _cells: &impl Cells,
    ) -> Result<Vec<Fiber>, Miss> {
        Ok(Vec::new())
    }
}
