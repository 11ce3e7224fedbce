//! What a command gives back. Its JSON form is the interface that scripts rely on, so fields are only ever added.

use super::value::Value;
use crate::engine::{Path, Stats, Stretch, StretchKind, Thrashing, Tock, TreeRow, Word};
use crate::language::Registers;
use crate::source::{Diagnostic, Place, Span};
use serde::{Serialize, Serializer};

/// Whether the run has a next transition at this moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It can go on.
    #[default]
    Paused,
    /// It has come to its end, or called `exit`.
    Finished,
    /// It has an uncaught exception, or a value of the wrong shape.
    Failed,
}

/// Where the run is.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Standing {
    pub tock: Tock,
    pub status: Status,
    pub line: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub result: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exit_code: Option<i32>,
    #[serde(skip)]
    pub place: Option<Place>,
    /// As much of the file's path as tells it from the program's other files.
    #[serde(skip)]
    pub short_file: String,
    #[serde(skip)]
    pub span: Option<Span>,
}

/// The answer to one command. It serializes to the JSON that `--json` prints, and displays as the REPL's text.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Reply {
    pub(crate) ok: bool,
    #[serde(flatten)]
    pub(crate) standing: Standing,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "rendered")]
    pub(crate) error: Option<Diagnostic>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) interrupted: bool,
    #[serde(flatten)]
    pub(crate) body: Body,
    /// The command `more` has another page.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) more: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
    /// What the program asked for, and cekr could only approximate.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) warnings: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) displays: Vec<Display>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) thrashing: Option<Thrashing>,
    /// The place is news: the run has moved, or another frame has been chosen.
    #[serde(skip)]
    pub(crate) moved: bool,
}

fn rendered<S: Serializer>(error: &Option<Diagnostic>, serializer: S) -> Result<S::Ok, S::Error> {
    let text = error
        .as_ref()
        .map(Diagnostic::to_string)
        .unwrap_or_default();
    serializer.serialize_str(text.strip_prefix("error: ").unwrap_or(&text))
}

impl Reply {
    /// Why the command was refused or cut short, if it was.
    pub fn error(&self) -> Option<&Diagnostic> {
        self.error.as_ref()
    }

    /// The moment that the run is at.
    pub fn tock(&self) -> Tock {
        self.standing.tock
    }

    /// Whether the run can go on from there.
    pub fn status(&self) -> Status {
        self.standing.status
    }

    /// The value that `print` or some code gave, on one line.
    pub fn value(&self) -> Option<String> {
        match &self.body {
            Body::Value {
                value: Some(value), ..
            } => Some(value.to_string()),
            _ => None,
        }
    }
}

/// What a front end is asked to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    Tui,
    Repl,
    Quit,
}

#[derive(Clone, Debug, Default, Serialize)]
#[serde(untagged)]
pub enum Body {
    #[default]
    Nothing,
    Value {
        #[serde(skip_serializing_if = "Option::is_none")]
        value: Option<Value>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        defined: Vec<Binding>,
    },
    Returned {
        returned: Value,
    },
    Stopped {
        breakpoint: u32,
    },
    Locals {
        locals: Vec<Binding>,
    },
    Frames {
        frames: Vec<FrameRow>,
        selected: usize,
        depth: u64,
    },
    Listing {
        listing: Vec<SourceLine>,
        #[serde(skip)]
        file: crate::source::FileId,
        /// The line that was asked for.
        #[serde(skip)]
        centre: u32,
    },
    State {
        state: Registers,
        /// As far as they are resident. `state` alone is the same whatever has been forgotten.
        continuations: Vec<CellRow>,
        replay_stack: Vec<HoleRow>,
        #[serde(skip_serializing_if = "Option::is_none")]
        replaying: Option<Box<Replaying>>,
        lookups: Vec<CellRow>,
    },
    Micro {
        path: Path,
        replay_depth: usize,
        replay_stack: Vec<HoleRow>,
        replaying: Option<Box<Replaying>>,
    },
    Output {
        output: String,
        /// Where it starts in all that has been printed.
        from: u64,
        #[serde(skip)]
        bytes: Vec<u8>,
    },
    Calls {
        calls: Vec<CallRow>,
    },
    Entries {
        entries: Vec<Entry>,
    },
    Stretches {
        stretches: Vec<Stretch>,
        #[serde(skip)]
        timeline: Vec<StretchKind>,
    },
    Cell {
        cell: CellRow,
    },
    Stats {
        stats: Stats,
    },
    Breakpoints {
        breakpoints: Vec<BreakpointRow>,
    },
    Marks {
        marks: Vec<MarkRow>,
    },
    Census(Box<super::census::Census>),
    Text {
        text: String,
    },
    Script {
        replies: Vec<Reply>,
    },
    Memory {
        stretches: Vec<Stretch>,
        tree: Vec<TreeRow>,
    },
    Cells {
        cells: Vec<CellRow>,
    },
    Switch {
        #[serde(skip)]
        to: Switch,
    },
}

#[derive(Clone, Debug, Serialize)]
pub struct Binding {
    pub name: String,
    pub value: Value,
    /// The program will not read it again.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub dead: bool,
    #[serde(skip)]
    pub word: Option<Word>,
    /// It has parts.
    #[serde(skip)]
    pub opens: bool,
    #[serde(skip)]
    pub evicted: bool,
}

impl Binding {
    pub fn new(name: impl Into<String>, value: Value) -> Binding {
        Binding {
            name: name.into(),
            value,
            dead: false,
            word: None,
            opens: false,
            evicted: false,
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Display {
    pub number: u32,
    pub expression: String,
    pub value: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct FrameRow {
    pub number: usize,
    pub function: String,
    pub line: Option<u32>,
    pub file: String,
    /// The library function that it waits for, whose frames are folded away.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub through: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct SourceLine {
    pub line: u32,
    pub text: String,
    pub current: bool,
    pub breakpoint: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct CellRow {
    pub tock: Tock,
    pub resident: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    pub pointers: Vec<Pointer>,
    /// Whether the run may still read it from this moment on, where that has been worked out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<bool>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Pointer {
    pub tock: Tock,
    pub resident: bool,
}

/// A state that waits on the replay stack.
#[derive(Clone, Debug, Serialize)]
pub struct HoleRow {
    pub wanted: Tock,
    pub tock: Tock,
    pub rule: String,
}

/// The innermost replay.
#[derive(Clone, Debug, Serialize)]
pub struct Replaying {
    pub tock: Tock,
    /// It has made its cell, and the next move hands that over.
    pub returning: bool,
    pub state: Registers,
}

#[derive(Clone, Debug, Serialize)]
pub struct CallRow {
    pub tock: Tock,
    pub function: String,
    pub arguments: Vec<Value>,
    /// Nothing if the call had not ended when the search did.
    pub result: Option<Value>,
    /// The result is an exception.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub raised: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Entry {
    pub tock: Tock,
    pub value: Value,
}

#[derive(Clone, Debug, Serialize)]
pub struct BreakpointRow {
    pub number: u32,
    pub kind: &'static str,
    pub on: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
    /// Where it stops, if that is in the source.
    #[serde(skip)]
    pub spans: Vec<Span>,
}

#[derive(Clone, Debug, Serialize)]
pub struct MarkRow {
    pub name: String,
    pub tock: Tock,
}
