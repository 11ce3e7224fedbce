//! Everything that the debugger can be asked, as a type. Front ends build these, or have them parsed from a line.

use super::overview::{Effort, SeenCall};
use crate::engine::{Bytes, Policy, SettingError, Thinning, Tock, Word};
use crate::language::Stepping;
use crate::source::{Diagnostic, ErrorKind, FileId};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

/// Which way in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Towards the end of the run.
    Forwards,
    /// Towards its start.
    Backwards,
}

/// How far one move goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stride {
    /// One transition of the machine: `stepi`.
    Transition,
    /// One source-level step: `step`.
    Step,
    /// A step, over calls: `next`.
    Over,
    /// To the end or the start of this call: `finish`.
    Out,
    /// To a breakpoint, a failure or an end: `run`.
    Run,
}

/// Where `goto` goes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Destination {
    /// The last state at or before this tock.
    Tock(Tock),
    /// A share of the furthest tock reached, from 0 to 100.
    Percent(f64),
    /// A moment that has been named.
    Mark(String),
}

/// A place in the source, as the user names it.
// Recordings store these.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Location {
    /// The start of a pass over a line.
    Line {
        /// The end of a path. Without one, the file that is being looked at.
        file: Option<String>,
        /// From 1.
        line: u32,
    },
    /// Where a function has its arguments bound.
    Function(String),
    /// The step that starts at a column, or next after it.
    Column {
        /// The end of a path. Without one, the file that is being looked at.
        file: Option<String>,
        /// From 1.
        line: u32,
        /// In characters, from 1.
        column: u32,
    },
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Location::Line {
                file: Some(file),
                line,
            } => write!(formatter, "{}:{line}", crate::source::file_name(file)),
            Location::Line { line, .. } => write!(formatter, "line {line}"),
            Location::Column { file, line, column } => {
                let (file, line) = (file.clone(), *line);
                write!(formatter, "{}:{column}", Location::Line { file, line })
            }
            Location::Function(name) => formatter.write_str(name),
        }
    }
}

/// What `set` changes. Most are fields of [`Settings`](crate::engine::Settings).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The most memory that the run may hold.
    Budget(Bytes),
    /// How victims are chosen.
    Policy(Policy),
    /// The most resident nodes.
    MaxNodes(Option<usize>),
    /// Transitions in a node.
    NodeSize(Option<u64>),
    /// The seed of the random policy.
    Seed(u64),
    /// Which cells survive when the budget is reached.
    Thinning(Thinning),
    /// Whether a recording may go past its log, and timelines may start processes.
    Effects(bool),
    /// The most that is kept on disk.
    Disk(Bytes),
    /// The most that the program's logged input and its output may take.
    LogLimit(Bytes),
}

/// One of the REPL's commands, which the manual describes under the name given here. Expressions and conditions are
/// source text. A line parses into one with [`str::parse`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Command {
    /// Only reports where the run is.
    Status,
    /// `step`, `previous`, `run` and their kin, this many times.
    Move(Stride, Direction, u64),
    /// `micro`, this many times.
    Micro(u64),
    /// `micro miss`: moves of the replaying machine, up to the next miss or return.
    MicroToMiss,
    /// `rewind`.
    Rewind,
    /// `goto`.
    Goto(Destination),
    /// `mark`. Without a name, it lists the marks.
    Mark(Option<String>),
    /// `enter` or `skip`, for a library or a module.
    Stepping(String, Stepping),
    /// `undo` goes backwards, and `redo` forwards.
    Retrace(Direction),
    /// `break`, with a condition.
    Break(Location, Option<String>),
    /// `catch`, for one exception or for all.
    Catch(Option<String>),
    /// `watch`.
    Watch(String),
    /// `delete`, for one breakpoint or for all.
    Delete(Option<u32>),
    /// `info breakpoints`.
    Breakpoints,
    /// `print`.
    Print(String),
    /// `whatis`.
    Whatis(String),
    /// `display`. Without an expression, it shows those that there are.
    Display(Option<String>),
    /// `undisplay`, for one display or for all.
    Undisplay(Option<u32>),
    /// `locals`.
    Locals,
    /// `backtrace`, of at most this many frames.
    Backtrace(Option<usize>),
    /// `fibers`.
    Fibers,
    /// `up` is positive, and `down` negative.
    FrameBy(i64),
    /// `frame`.
    Frame(usize),
    /// `list`.
    List(Option<Location>),
    /// `state`.
    State,
    /// `output`.
    Output,
    /// `origin`.
    Origin(String),
    /// `last`.
    Last(String),
    /// `printed`.
    Printed(Vec<u8>),
    /// `calls` of a function, with a condition.
    Calls(String, Option<String>),
    /// `log` of an expression.
    Log(Location, String),
    /// `bisect`.
    Bisect(String),
    /// `nodes`, from one tock to another.
    Nodes(Tock, Tock),
    /// `cell`.
    Cell(Tock),
    /// `stats`.
    Stats,
    /// `evict`, from one tock to another.
    Evict(Tock, Tock),
    /// `set`. Without a setting, it shows them all.
    Set(Option<Setting>),
    /// `input`: a line for the program to read.
    Input(String),
    /// `more`.
    More,
    /// `load`.
    Load(PathBuf),
    /// `reload`.
    Reload,
    /// `save`.
    Save(PathBuf),
    /// `source`.
    Source(PathBuf),
    /// `help`.
    Help(Option<String>),
    /// A phrase or an expression, as typed at the prompt.
    Code(String),
    /// `why`, of an expression or of `$N`. Without one, of the exception or the failure that the run is at.
    Why(Option<String>),
    /// `whatif`, with its target and its value.
    Whatif(String, String),
    /// `whatif return`.
    WhatifReturn(String),
    /// `timeline`. Without a number, it lists them.
    Timeline(Option<u32>),
    /// `diff`, with this timeline or else the original.
    Diff(Option<u32>),
    /// `reload same`, which gives the new run the input of the old.
    ReloadWithSameInput,
    /// `hits`, for this file or else the one that is being looked at.
    Hits(Option<String>),
    /// `calltree`, from a function or else the top level. With a file, it writes folded stacks there too.
    Calltree(Option<String>, Option<PathBuf>),
    /// `install_printer`.
    InstallPrinter(String),
    /// `remove_printer`.
    RemovePrinter(String),
    /// `history`.
    History,
    /// `timeline delete`.
    DeleteTimeline(u32),
    #[doc(hidden)]
    Internal(Internal),
}

/// Which part of a value to print.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ValuePage {
    /// The outermost parts that have been shown already.
    pub skip: usize,
    /// How many times the usual limits have been doubled.
    pub doublings: u32,
}

/// What only cekr's own front ends and `more` ask. It is no part of the public API.
#[derive(Clone, Debug, PartialEq)]
pub enum Internal {
    Switch(super::Switch),
    /// Code that starts like a command, with what is wrong with it as one.
    CodeOrMisfit(String, Diagnostic),
    /// Another page of an expression's value.
    Print(String, ValuePage),
    /// Another page of a value that a phrase gave.
    Value(Word, ValuePage),
    Frames {
        skip: usize,
        most: Option<usize>,
        with_arguments: bool,
    },
    /// This many of the outermost frames.
    OuterFrames(usize),
    /// The page of output that ends at this byte.
    Output(u64),
    /// `from` is the transition at which the page starts.
    Calls {
        function: String,
        condition: Option<String>,
        from: u64,
    },
    Log {
        location: Location,
        expression: String,
        from: u64,
    },
    /// To where the output first had this many bytes.
    PrintedByte(u64),
    /// To the step that did so, with its inputs.
    WhyPrinted(u64),
    /// The parts of a value that is on show, for a tree. An expression for the value gives each part one.
    Parts(Word, Option<String>, Range<usize>),
    /// An expression's value, as a row that can be opened.
    Evaluate(String),
    /// Some parts of it, after following `path` from part to part. It is evaluated again, since its cells have gone.
    PartsOf {
        code: String,
        path: Vec<usize>,
        /// An expression for the value at the path's end.
        expression: Option<String>,
        range: Range<usize>,
    },
    /// Some frames of one of those that `fibers` lists.
    FiberFrames(usize, Range<usize>),
    /// Looks at one of them.
    FiberFrame(usize, usize),
    /// To the first step of the call that is being looked at.
    RestartFrame,
    /// Goes on with a `run` that was interrupted, perhaps while it was testing this very state.
    Resume,
    /// How often a breakpoint stops the run among some tocks.
    CountHits(u32, Range<Tock>),
    /// The exception that is under way.
    Raised,
    /// A file's lines, as the last `hits` counted them.
    KnownHits(FileId),
    /// What the step that is under way has worked out so far.
    Operands,
    /// The stack at a tock. Calls that began from `unfolded_from` on are not folded.
    Stack {
        tock: Tock,
        effort: Effort,
        unfolded_from: Tock,
    },
    /// To the start of a call that is under way at a tock.
    GotoCall(Tock, SeenCall),
    /// The arguments and the result of such a call.
    DescribeCall(Tock, SeenCall),
    /// The first stop at a breakpoint among these tocks.
    FirstHit(Range<Tock>),
    /// To where a value that is on show was allocated.
    OriginOf(Word),
    /// What liveness finds and, if it `runs`, what that is worth.
    Census {
        runs: bool,
    },
    /// The resident cells from a tock to the end of its node. If `marked`, live ones are told from dead ones.
    Cells {
        from: Tock,
        marked: bool,
    },
}

impl From<Internal> for Command {
    fn from(internal: Internal) -> Command {
        Command::Internal(internal)
    }
}

impl Command {
    /// Refuses arguments that their types allow, and that no line would parse to.
    pub(crate) fn check(&self) -> Result<(), Diagnostic> {
        let problem = match self {
            Command::Nodes(from, to) | Command::Evict(from, to) if from > to => {
                format!("{from} comes after {to}")
            }
            Command::Goto(Destination::Percent(share)) if !(0.0..=100.0).contains(share) => {
                format!("{share} is not a share from 0 to 100")
            }
            Command::Set(Some(Setting::MaxNodes(Some(0)) | Setting::NodeSize(Some(0)))) => {
                "expected a count of 1 or more".into()
            }
            Command::Set(Some(Setting::Budget(size))) if *size < Bytes::LEAST_BUDGET => {
                SettingError::BudgetTooSmall(*size).to_string()
            }
            Command::Printed(text) if text.is_empty() => "expected some text".into(),
            _ => return Ok(()),
        };
        Err(Diagnostic::of_kind(ErrorKind::Usage, problem))
    }

    /// Whether nothing that it compiles is wanted afterwards, unless it moves the run.
    pub(crate) fn only_evaluates(&self) -> bool {
        use Internal::{Evaluate, PartsOf};
        self.is_code()
            || matches!(
                self,
                Command::Print(_)
                    | Command::Whatis(_)
                    | Command::Internal(Evaluate(_) | PartsOf { .. })
            )
    }

    /// Whether it is typed code, and not a command.
    pub(crate) fn is_code(&self) -> bool {
        matches!(
            self,
            Command::Code(_) | Command::Internal(Internal::CodeOrMisfit(..))
        )
    }
}
