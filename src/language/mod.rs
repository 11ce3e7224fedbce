//! What the debugger asks of a language, beyond running: places, frames, variables, values and typed text.
//! Each language implements [`Language`], and the debugger is generic over it.

mod disk;
mod events;
mod host;
mod live;
mod shape;

pub use disk::{Disk, FolderEntry, Tool, ToolError, ToolOutput};
pub use events::{Events, Watch};
pub use host::{
    Answer, Call, Host, ORIGINAL_ERRORS, ORIGINAL_OUTPUT, Opening, Request, SharedHost,
};
pub use live::{LiveParameter, LiveParameters, LiveState};
pub use shape::{Child, Shape, Style};

use crate::engine::{Cell, Cells, Machine, Miss, Snapshot, Tock, Word};
use crate::source::{Diagnostic, File, FileId, Highlight, Sources, Span};
use std::ops::Range;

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
    /// The point in the code, as [`Language::set_breaks`] names it.
    pub point: Point,
}

/// A point in the compiled code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Point(pub u32);

/// One call on the stack: the current one, or the one that waits in a continuation cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameId {
    Current,
    Waiting(Tock),
}

#[derive(Clone, Debug)]
pub struct Frame {
    pub function: String,
    pub span: Option<Span>,
    pub in_library: bool,
    pub point: Point,
    pub caller: Option<FrameId>,
    /// The function that it has called, if that is known. Tail calls may have left no frame of it.
    pub callee: Option<String>,
}

/// One binding in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VariableId(pub u32);

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub id: VariableId,
    /// The program will not read it again.
    pub dead: bool,
    /// It is a mutable reference that the frame holds directly, so its word is the contents.
    pub unboxed: bool,
}

/// Where a variable's value is.
#[derive(Clone, Copy, Debug)]
pub enum Found {
    Here(Word),
    /// In the current frame of the state at this tock.
    Earlier(Tock),
    Nowhere,
}

/// What a breakpoint is set on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target<'a> {
    Line(FileId, u32),
    Function(&'a str),
}

/// Whether `step` goes into some code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stepping {
    Enter,
    Skip,
}

/// How typed text is to be compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// For its value.
    Value,
    /// For the mutable place that it names.
    Place,
}

/// An expression compiled for evaluation in a branch.
#[derive(Clone, Debug)]
pub struct Query {
    pub entry: u32,
    /// The variables whose values [`Language::start_query`] must be given.
    pub needs: Vec<Variable>,
    /// It can be evaluated once [`Language::top_level_progress`] has reached this.
    pub ready_at: u32,
    /// The top-level name that sets `ready_at`.
    pub latest_name: String,
    /// It is one of `needs`, or the contents of one, and that one is unboxed.
    pub unboxed: Option<VariableId>,
}

/// One of a machine's registers, for those who watch it work.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Registers {
    /// The rule or instruction that fires next.
    pub rule: String,
    /// What the machine is doing.
    pub control: String,
    /// Names and their words. A pointer is written `@tock`.
    pub environment: Vec<(String, String)>,
    /// The continuation register.
    pub continuation: String,
    /// The cells that the next transition will look up, as far as the state tells.
    pub looks_up: Vec<Tock>,
    /// The kind of cell that the next transition will allocate.
    pub allocates: Option<String>,
    /// The first continuation cell that the state points to.
    #[serde(skip)]
    pub(crate) next_continuation: Option<Tock>,
}

/// A cell, in the machine's own terms.
#[derive(Clone, Debug)]
pub struct CellText {
    pub text: String,
    /// In a continuation, the one after it.
    pub next_continuation: Option<Tock>,
}

/// A machine that can be debugged. Methods that read cells may miss; the debugger replays and calls them again.
pub trait Language: Machine + Sized {
    /// Whether replies name the rule that fires next, and a run prints its result.
    const SHOWS_RULES: bool;

    /// Compiles a program. Without a file, the run is over at once and waits for phrases.
    fn load(file: Option<File>, host: SharedHost) -> Result<(Self, Self::State), Diagnostic>;
    fn sources(&self) -> &Sources;
    fn highlight(file: &File) -> Vec<(Range<usize>, Highlight)>;
    /// Parses typed text, and tells whether it ends in a definition.
    fn is_definition(text: &str) -> Result<bool, Diagnostic>;

    fn outcome(&self, snapshot: &Snapshot<Self::State>) -> Outcome;
    fn position(&self, state: &Self::State) -> Position;
    /// The source-level steps that have been left behind.
    fn steps(snapshot: &Snapshot<Self::State>) -> u64;
    /// The bytes that have been printed.
    fn printed(_state: &Self::State) -> u64 {
        0
    }
    /// The top-level definitions that have been made.
    fn top_level_progress(&self, snapshot: &Snapshot<Self::State>) -> u32;

    fn set_watch(&mut self, watch: Watch);
    /// Makes exactly these points raise [`Events::BREAK`].
    fn set_breaks(&mut self, points: &[Point]);
    /// The points at which a pass over a line starts, or a function has its arguments bound.
    fn points(&self, target: &Target<'_>) -> Vec<Point>;
    /// The points at which a variable is in scope at a step, or has just been assigned.
    fn points_seeing(&self, variable: VariableId) -> Vec<Point>;
    /// The points just after an unboxed variable is made (the first) or assigned (the rest).
    fn points_assigning(&self, _variable: VariableId) -> Vec<Point> {
        Vec::new()
    }
    fn span_of(&self, point: Point) -> Option<Span>;
    fn function_names(&self) -> Vec<String>;
    /// At one of the points of the function `name`, whether this call is one of its. Several may share their code.
    fn is_call_of(
        &self,
        _name: &str,
        _state: &Self::State,
        _cells: &impl Cells,
    ) -> Result<bool, Miss> {
        Ok(true)
    }
    /// What `step` stops at. If that is not [`Events::STEP`], it does not go by the count of steps.
    fn step_events(&self) -> Events {
        Events::STEP
    }
    /// Steps into, or over, a library or a module. Gives the number of its files.
    fn set_stepping(&mut self, _name: &str, _stepping: Stepping) -> Result<usize, Diagnostic> {
        Err(Diagnostic::new("this language has no libraries"))
    }
    fn library_names(&self) -> Vec<String> {
        Vec::new()
    }
    /// What a recording needs, besides the sources, to open the program with no disk.
    fn project(&self) -> Option<serde_json::Value> {
        None
    }
    /// Whether the program only defines things, to be called at the prompt.
    fn is_library(&self) -> bool {
        false
    }

    fn frame(&self, state: &Self::State, frame: FrameId, cells: &impl Cells)
    -> Result<Frame, Miss>;
    /// The local variables in scope at a point, oldest first, without those that are shadowed.
    fn variables(&self, point: Point) -> Vec<Variable>;
    /// The top-level values that have been defined and are not functions, newest last.
    fn globals(&self, snapshot: &Snapshot<Self::State>, most: usize) -> Vec<(String, Word)>;
    fn find(
        &self,
        state: &Self::State,
        frame: FrameId,
        id: VariableId,
        cells: &impl Cells,
    ) -> Result<Found, Miss>;
    /// At [`Events::ENTRY`], the arguments of the call.
    fn arguments(&self, state: &Self::State) -> Vec<Word>;
    /// At [`Events::RESUME`], the result of the call.
    fn returned(&self, state: &Self::State) -> Option<Word>;
    /// At [`Events::RAISE`], the exception.
    fn raised(&self, _state: &Self::State) -> Option<Word> {
        None
    }
    /// The full name of an exception.
    fn exception_name(&self, _value: Word, _cells: &impl Cells) -> Result<Option<String>, Miss> {
        Ok(None)
    }
    fn exception_names(&self) -> Vec<String> {
        Vec::new()
    }
    /// At [`Events::WRITTEN`], the object and the index that were written.
    fn written(&self, _state: &Self::State) -> Option<(Word, u32)> {
        None
    }
    /// The object and the index that a [`Purpose::Place`] query gave. No index means any part of the object.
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
    fn truth(&self, value: Word, cells: &impl Cells) -> Result<Option<bool>, Miss>;

    /// The outside of a value as it is in `state`, with the parts in `parts`.
    fn shape(
        &self,
        state: &Self::State,
        value: Word,
        parts: Range<usize>,
        cells: &impl Cells,
    ) -> Result<Shape, Miss>;
    fn registers(&self, snapshot: &Snapshot<Self::State>) -> Registers;
    fn cell_text(&self, cell: Cell<'_>) -> CellText;

    /// Compiles text in the scope of `point`, if any, and then of the top level as it is after `progress`
    /// definitions or later.
    fn query(
        &mut self,
        text: &str,
        purpose: Purpose,
        point: Option<Point>,
        progress: u32,
    ) -> Result<Query, Diagnostic>;
    fn start_query(&self, query: &Query, values: &[Word], state: &Self::State) -> Self::State;
    /// Compiles a phrase, and makes it the next thing that happens after `end`, the furthest state.
    fn append(&mut self, text: &str, end: &Snapshot<Self::State>) -> Result<(), Diagnostic>;
    /// Keeps the definitions of the last phrase if `end` shows that it finished, and gives its named values.
    fn settle(&mut self, end: &Snapshot<Self::State>) -> Vec<(String, Option<Word>)>;
    /// A phrase to run after a failure, so that the program's buffers are flushed.
    fn last_rites(&self) -> Option<&'static str> {
        None
    }
    /// What the liveness analysis finds for the user's functions, if the language has one.
    fn liveness(&mut self) -> Vec<LiveParameters> {
        Vec::new()
    }
    /// The names that start with `prefix`, which may have a module path.
    fn complete(&mut self, prefix: &str, point: Point, progress: u32) -> Vec<String>;
}
