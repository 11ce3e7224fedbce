//! Everything that the debugger can be asked, as a type. Front ends build these, or have them parsed from a line.

use crate::engine::{Bytes, Policy, Thinning, Tock, Word};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forwards,
    Backwards,
}

/// How far one move goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stride {
    Transition,
    Step,
    /// A step, over calls.
    Over,
    /// To the end or the start of this call.
    Out,
    /// To a breakpoint, a failure or an end.
    Run,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Destination {
    Tock(Tock),
    Percent(f64),
    Mark(String),
}

/// A place in the source, as the user names it. Recordings store these.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Location {
    /// Without a file, in the one that is being looked at.
    Line {
        file: Option<String>,
        line: u32,
    },
    Function(String),
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Location::Line {
                file: Some(file),
                line,
            } => write!(formatter, "{}:{line}", crate::source::file_name(file)),
            Location::Line { line, .. } => write!(formatter, "line {line}"),
            Location::Function(name) => formatter.write_str(name),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Setting {
    Budget(Bytes),
    Policy(Policy),
    MaxNodes(Option<usize>),
    NodeSize(Option<u64>),
    Seed(u64),
    Thinning(Thinning),
    /// Whether a recording may go past its log.
    Effects(bool),
}

/// Which part of a value to print.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Opening {
    /// The outermost parts that have been shown already.
    pub skip: usize,
    /// How many times the usual limits have been doubled.
    pub doublings: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// Only reports where the run is.
    Status,
    Move(Stride, Direction, u64),
    Micro(u64),
    Goto(Destination),
    Mark(Option<String>),
    /// `enter` or `skip`.
    Stepping(String, crate::language::Stepping),
    /// `undo` goes backwards, and `redo` forwards.
    Retrace(Direction),
    Break(Location, Option<String>),
    Catch(Option<String>),
    Watch(String),
    Delete(Option<u32>),
    Breakpoints,
    Print(String, Opening),
    /// Another page of a value that a phrase gave.
    Open(Word, Opening),
    Display(Option<String>),
    Undisplay(Option<u32>),
    Locals,
    Backtrace {
        skip: usize,
        most: Option<usize>,
    },
    /// `up` is positive.
    FrameBy(i64),
    Frame(usize),
    List(Option<Location>),
    State,
    /// The page that ends at this byte, or at this moment.
    Output(Option<u64>),
    Origin(String),
    Last(String),
    Printed(Vec<u8>),
    /// To where the output first had this many bytes.
    PrintedByte(u64),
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
    Bisect(String),
    Nodes(Tock, Tock),
    Cell(Tock),
    Stats,
    Evict(Tock, Tock),
    Set(Option<Setting>),
    /// A line for the program to read.
    Input(String),
    More,
    Load(PathBuf),
    Reload,
    Save(PathBuf),
    Source(PathBuf),
    Help(Option<String>),
    Tui,
    Repl,
    Quit,
    /// With what is wrong with it as a command, if it starts like one.
    Code(String, Option<crate::source::Diagnostic>),
    /// The parts of a value that is on show, for a tree.
    Parts(Word, Range<usize>),
    /// What liveness finds and, if it `runs`, what that is worth.
    Census {
        runs: bool,
    },
    /// To where a value that is on show was allocated.
    OriginOf(Word),
    /// The nodes on both sides of a tock.
    Memory {
        around: Tock,
        most: usize,
    },
    /// The resident cells from a tock to the end of its node. If `marked`, live ones are told from dead ones.
    Cells {
        from: Tock,
        marked: bool,
    },
}
