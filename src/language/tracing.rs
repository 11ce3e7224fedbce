//! A note of every transition in a short stretch, made only when a question asks for it.

use super::{Language, Point};
use crate::engine::Tock;
use crate::source::{FileId, Span};

/// The most transitions in one trace.
pub const TRACE_LENGTH: u64 = 1 << 14;

/// One transition, as the state before it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pass {
    /// A point in the code or, from [`Pass::FIRST_OTHER`] on, a transition that runs none.
    pub point: u32,
    pub depth: u32,
    pub tock: Tock,
}

impl Pass {
    /// The point in the code, for a transition that runs one.
    pub fn at(self) -> Point {
        Point(self.point)
    }

    pub const FIRST_OTHER: u32 = 1 << 31;
    /// The transitions between these two evaluate the value that a timeline starts with.
    pub const BEGINS_CHANGE: u32 = Pass::FIRST_OTHER;
    pub const ENDS_CHANGE: u32 = Pass::FIRST_OTHER + 1;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TraceDetail {
    /// Where the run went.
    Path,
    /// Also what [`Causes`](super::Causes) needs to follow a value.
    Data,
    /// Also the [`Digests`](super::Digests) of the values that the user's code uses.
    Values,
}

/// A function, as the user counts them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Routine(pub u32);

/// What it means that the run passes a point.
#[derive(Clone, Copy, Debug, Default)]
pub struct PointRole {
    /// `None` in code that the user does not look at.
    pub routine: Option<Routine>,
    pub is_top_level: bool,
    /// Each call of the routine passes one such point.
    pub is_entry: bool,
    /// The point is a source-level step of the program itself.
    pub is_step: bool,
}

pub trait Tracing: Language {
    const CAN_TRACE: bool = false;

    /// Notes the watched transitions from `first` on, of which there must be no more than [`TRACE_LENGTH`].
    fn start_trace(&mut self, _first: u64, _detail: TraceDetail) {}

    /// Ends the trace, which has `length` transitions.
    fn end_trace(&mut self, _length: usize) {}

    fn trace(&self) -> &[Pass] {
        &[]
    }

    /// The points are numbered from 0 up to this. A run may add more.
    fn point_count(&self) -> u32 {
        0
    }

    fn role(&self, _point: Point) -> PointRole {
        PointRole::default()
    }

    fn describe_routine(&self, _routine: Routine) -> (String, Option<Span>) {
        (String::new(), None)
    }

    /// The lines of a file that have code, each with the points at which a pass over it starts.
    fn lines(&self, _file: FileId) -> Vec<(u32, Vec<Point>)> {
        Vec::new()
    }
}
