//! What the debugger asks of a language. [`Language`] is enough to travel through a run. Each other trait serves one
//! family of commands, and its defaults say that the language has no such thing.
//!
//! Methods that read cells may miss; the debugger replays and calls them again.

mod anatomy;
mod breakpoints;
mod causes;
mod digests;
mod disk;
mod effects;
mod errors;
mod events;
mod host;
mod libraries;
mod live;
mod portable;
mod prompt;
mod requests;
mod shape;
mod sharing;
mod testing;
mod timelines;
mod tracing;
mod types;
mod variables;
mod visits;

pub use anatomy::{Anatomy, CellText, Registers, RuleText, Triple};
pub use breakpoints::{BindRole, Breakpoints, Target};
pub use causes::{Approach, Cause, CauseKind, Causes, Input, Lead, Question, Register};
pub use digests::{Digests, Milestone, Scrutiny, TALLY_BLOCK, Usage};
pub use disk::{Disk, EntryPoint, FileTree, FolderEntry, Tool, ToolError, ToolOutput};
pub use effects::{Exceptions, Fiber, Fibers, Mutation};
pub use errors::{ErrorCode, SystemError};
pub use events::{Events, Strand, Watch};
pub use host::{
    BuildHelper, Choices, Host, NoHelper, ORIGINAL_ERRORS, ORIGINAL_OUTPUT, OcamlVersion, Opening,
    SharedHost, Stream, WorkingCopy,
};
pub use libraries::{Libraries, Stepping};
pub use live::{LiveParameter, LiveParameters, LiveState};
pub use portable::Portable;
pub use prompt::{CellFilter, Defined, Expressions, Phrases, Purpose, Query, Subject, WriteFilter};
pub use requests::{
    Answer, Call, Concern, Gives, InBranch, Needs, OpenFlags, Operand, PathUse, Request, Source,
};
pub use shape::{Child, Shape, Style};
pub use sharing::{Happening, Resource, Sharing};
pub use testing::{Hook, HookPass, MOST_HOOK_PASSES, Testing};
pub use timelines::{Assignee, Change, TimelineId, Timelines};
pub use tracing::{Pass, PointRole, Routine, TRACE_LENGTH, TraceDetail, Tracing};
pub use types::{Checked, Doubts, Types};
pub use variables::{Found, PartName, Variable, VariableId, Variables};
pub use visits::Visits;

use crate::engine::{Cells, Machine, Miss, Snapshot, Tock, Word};
use crate::source::{Diagnostic, File, Highlight, Sources, Span};
use std::ops::Range;

/// What an installed printer writes in place of an element that it leaves to the debugger. The printer ends with a list:
/// its text, and then those elements.
pub const ELEMENT_SIGN: char = '\u{fffc}';

/// Whether a state has a next transition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Running,
    Finished {
        value: Option<Word>,
        exit_code: i32,
    },
    /// `message` is followed by the value, if there is one.
    Failed {
        message: String,
        value: Option<Word>,
    },
}

/// Where a state is.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    pub events: Events,
    /// The calls that wait for this one.
    pub depth: u64,
    pub strand: Strand,
    /// The point in the code, as [`Breakpoints::set_breaks`] names it.
    pub point: Point,
}

/// A point in the compiled code.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
)]
pub struct Point(pub u32);

/// One call on the stack: the current one, or the one that waits in a continuation cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameId {
    Current,
    Waiting(Tock),
}

#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// Empty for a frame of the machine's own.
    pub function: String,
    pub span: Option<Span>,
    pub in_library: bool,
    pub point: Point,
    pub caller: Option<FrameId>,
    /// The function that it has called, if that is known. Tail calls may have left no frame of it.
    pub callee: Option<String>,
    /// The place of the effect handler that lies between it and the frame that it waits for.
    pub handler: Option<Span>,
    /// The frame's function, if that is the rest of another after a monadic bind.
    pub continues: Option<Routine>,
    /// The function that goes on after the bind at which it waits.
    pub awaits: Option<Routine>,
}

/// A machine whose states have places, frames and values that can be shown.
pub trait Language: Machine + Sized {
    /// Compiles a program. Without a file, the run is over at once and waits for phrases.
    fn load(file: Option<File>, host: SharedHost) -> Result<(Self, Self::State), Diagnostic>;

    fn sources(&self) -> &Sources;

    fn outcome(&self, snapshot: &Snapshot<Self::State>) -> Outcome;

    fn position(&self, state: &Self::State) -> Position;

    fn set_watch(&mut self, watch: Watch);

    /// The bytes of the largest cell that the run has made. No replay could do without room for it.
    fn largest_value(&self) -> usize {
        0
    }

    /// Where a watch could stop, with the breaks that are now set.
    fn visits(&self, _watch: Watch) -> Visits {
        Visits::UNKNOWN
    }

    fn frame(&self, state: &Self::State, frame: FrameId, cells: &impl Cells)
    -> Result<Frame, Miss>;

    /// The outside of a value as it is in `state`, with the parts in `parts`.
    fn shape(
        &self,
        state: &Self::State,
        value: Word,
        parts: Range<usize>,
        cells: &impl Cells,
    ) -> Result<Shape, Miss>;

    /// The source-level steps that have been left behind. By default, every transition is one.
    fn steps(snapshot: &Snapshot<Self::State>) -> u64 {
        snapshot.transitions
    }

    /// The bytes that have been printed, to both streams together.
    fn printed(_state: &Self::State) -> u64 {
        0
    }

    /// The position in the log of what came in.
    fn logged(_state: &Self::State) -> u64 {
        0
    }

    /// The functions that tail calls have led through from the call at `caller` to the function of `callee`, outermost
    /// first, as far as the code alone tells.
    fn tail_calls(&self, _caller: Point, _callee: Point) -> Vec<String> {
        Vec::new()
    }

    /// The arguments of a frame's call, each with its label as it is written.
    fn frame_arguments(
        &self,
        _state: &Self::State,
        _frame: FrameId,
        _cells: &impl Cells,
    ) -> Result<Vec<(String, Word)>, Miss> {
        Ok(Vec::new())
    }

    /// The state that runs the installed printer for a value, if there is one. `ty` is its type, where that is known.
    fn start_printer(
        &self,
        _state: &Self::State,
        _value: Word,
        _ty: Option<&str>,
        _cells: &impl Cells,
    ) -> Result<Option<Self::State>, Miss> {
        Ok(None)
    }

    /// The contents of a string.
    fn text_of(&self, _value: Word, _cells: &impl Cells) -> Result<Option<String>, Miss> {
        Ok(None)
    }

    /// A value's text, where its type tells more than its shape does.
    fn typed_text(&self, _value: Word, _ty: &str) -> Option<String> {
        None
    }

    fn highlight(_file: &File) -> Vec<(Range<usize>, Highlight)> {
        Vec::new()
    }
}

/// A language that has answered for every family of commands, if only with an empty `impl`.
pub trait Debuggable:
    Breakpoints
    + Timelines
    + Exceptions
    + Mutation
    + Libraries
    + Anatomy
    + Types
    + Fibers
    + Causes
    + Portable
    + Testing
    + Sharing
    + Digests
{
}

impl<
    L: Breakpoints
        + Timelines
        + Exceptions
        + Mutation
        + Libraries
        + Anatomy
        + Types
        + Fibers
        + Causes
        + Portable
        + Testing
        + Sharing
        + Digests,
> Debuggable for L
{
}
