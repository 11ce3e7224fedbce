//! Where each kind of cell keeps what. A module here is a kind of cell, and its constants are positions in the words.

use crate::engine::Cell;

/// A call that waits for its result. The cells that only pass a result on, such as a fiber's bottom, start alike.
pub mod continuation {
    /// The continuation after this one.
    pub const NEXT: usize = 0;
    /// The first of the slots that the call's site saves.
    pub const SAVED: usize = 1;
}

/// An exception handler.
pub mod handler {
    pub const CONTINUATION: usize = 0;
    /// The handler around this one.
    pub const OUTER: usize = 1;
    /// The depth of the stack, counted from the bottom of its fiber.
    pub const DEPTH: usize = 2;
    /// The first of the slots that the handler's site saves.
    pub const SAVED: usize = 3;
}

/// The continuation of a frame that was stopped between two instructions, as by the scheduler.
pub mod preempted {
    pub const PC: usize = 1;
    /// The first of the slots that are kept at that instruction.
    pub const SAVED: usize = 2;
}

/// The continuation at the bottom of a fiber.
pub mod fiber_bottom {
    pub const FIBER: usize = 1;
}

/// A function that has some of its arguments.
pub mod partial {
    pub const FUNCTION: usize = 0;
    pub const ARGUMENTS: usize = 1;
}

/// An array, or a `Bytes.t`.
pub mod array {
    pub const LENGTH: usize = 0;
    /// The elements as they were first: one value for all of them, or a tuple or a string of them.
    pub const FIRST_CONTENTS: usize = 1;
}

pub mod lazy {
    /// The thunk, the value or the exception.
    pub const CONTENT: usize = 0;
    /// Which of those it holds.
    pub const STATE: usize = 1;
}

/// A constructor whose argument is an inline record.
pub mod with_record {
    pub const RECORD: usize = 0;
}

/// The backtrace of the last exception that was raised.
pub mod backtrace {
    pub const EXCEPTION: usize = 0;
    /// The instruction that raised it.
    pub const PC: usize = 1;
}

/// The number in a boxed float.
#[inline(always)]
pub fn float_in(cell: Cell<'_>) -> f64 {
    f64::from_bits(cell.words[0].0)
}

/// The number in a boxed `int32`, `int64` or `nativeint`.
#[inline(always)]
pub fn integer_in(cell: Cell<'_>) -> i64 {
    cell.words[0].0 as i64
}
