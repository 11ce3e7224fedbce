//! Following a value backwards, through one trace after another, to the step that computed it.

use super::{FrameId, Point, Tracing, VariableId};
use crate::engine::{Cells, Miss, Snapshot, Tock, Word};
use crate::source::Span;

/// Where a state holds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Register(pub u32);

/// What is asked about a state.
#[derive(Clone, Copy, Debug)]
pub enum Question {
    Register(Register),
    /// The value that a query has ended with.
    Result,
    /// The exception that is looking for a handler.
    Exception,
    /// The step of the user's that the next transition is part of.
    Step,
    /// The step that the next transition is part of, and then the tests that led to it, latest first.
    Tests,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CauseKind {
    Computed,
    /// The source has it written out.
    Constant,
    /// The value is an exception, and this is where it was first raised.
    Raised,
    /// A what-if put it there.
    Changed,
    /// A comparison or a boolean came out so.
    Test(bool),
    /// A pattern was tried on it.
    Match,
}

/// A transition that an inquiry has found.
#[derive(Clone, Copy, Debug)]
pub struct Cause {
    /// The transitions before it.
    pub transitions: u64,
    pub kind: CauseKind,
    /// The transition's code, unless that is in a library which the user does not look at.
    pub span: Option<Span>,
}

/// What an inquiry needs next.
#[derive(Clone, Debug)]
pub enum Lead {
    /// The trace that ends where the last began.
    Earlier,
    /// A trace that ends with the transition that took this tock.
    Made(Tock),
    /// Nothing more.
    Found(Vec<Cause>),
}

/// Something that the next transition reads.
#[derive(Clone, Debug)]
pub struct Input {
    /// The input is more than a name or a constant.
    pub is_computed: bool,
    /// As the source has it.
    pub text: String,
    pub register: Register,
    pub value: Word,
}

/// A point from which the run can go on to some others without going round a loop.
#[derive(Clone, Copy, Debug)]
pub struct Approach {
    pub point: Point,
    /// If the point is a test that can turn the run away from them, where the run then goes.
    pub away: Option<Point>,
    /// The test is that of a loop, which turns the run away in the end whatever the loop's body does.
    pub ends_loop: bool,
}

pub trait Causes: Tracing {
    type Inquiry;

    /// `None` if the state has no such thing.
    fn inquire(
        &self,
        _at: &Snapshot<Self::State>,
        _question: Question,
        _cells: &impl Cells,
    ) -> Result<Option<Self::Inquiry>, Miss> {
        Ok(None)
    }

    /// Walks back through the latest trace, which must be the one that the inquiry last asked for, or at first the one
    /// that ends at its state. After a miss it goes on from where it was.
    fn walk_back(&self, _inquiry: &mut Self::Inquiry, _cells: &impl Cells) -> Result<Lead, Miss> {
        Ok(Lead::Found(Vec::new()))
    }

    /// Once it has been walked back to the start of a query, which of the query's variables it follows.
    fn awaited_variable(&self, _inquiry: &Self::Inquiry) -> Option<usize> {
        None
    }

    /// A mutable object, if nothing but a write to it or its making can matter to an inquiry, and those seem to be rare.
    fn awaited_object(&self, _inquiry: &Self::Inquiry) -> Option<Word> {
        None
    }

    /// Lets an inquiry that has left a query go on in the run, at a state. If a variable of one of its frames is given,
    /// that is what it follows, and it may then name a tock at which to be resumed again, in the current frame.
    fn resume_inquiry(
        &self,
        _inquiry: &mut Self::Inquiry,
        _at: &Snapshot<Self::State>,
        _variable: Option<(FrameId, VariableId)>,
        _cells: &impl Cells,
    ) -> Result<Option<Tock>, Miss> {
        Ok(None)
    }

    /// The points that lead to some others in the same function, in order.
    fn approaches(&self, _targets: &[Point]) -> Vec<Approach> {
        Vec::new()
    }

    /// The points that call the functions of some others, or make values of them, in order.
    fn uses_of_functions(&self, _points: &[Point]) -> Vec<Point> {
        Vec::new()
    }

    /// What a test has found if it goes on to `next`. If it is a pattern's, also the point that names the value.
    fn outcome_of_test(&self, test: Point, _next: Point) -> (CauseKind, Point) {
        (CauseKind::Match, test)
    }

    /// The code that the next transition carries out, which may be only a part of its step.
    fn own_span(&self, _point: Point) -> Option<Span> {
        None
    }

    /// Where a state has the result of the call that has just returned.
    fn result_register(&self, _state: &Self::State) -> Option<Register> {
        None
    }

    /// In the order of the source.
    fn operands(&self, _state: &Self::State) -> Vec<Input> {
        Vec::new()
    }

    /// Whether the exception that is looking for a handler may have been caught before.
    fn may_be_raised_again(&self, _state: &Self::State) -> bool {
        false
    }
}
