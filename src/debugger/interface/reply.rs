//! What a command gives back. Its JSON form is the interface that scripts rely on, so fields are only ever added.

use super::answers::{
    CallNode, Difference, Explanation, HistoryRow, HitRow, InputRow, OutputPiece, TimelineRow,
};
use super::census::Census;
use super::command::Command;
use super::overview::Overview;
use super::rows::{
    Binding, BreakpointRow, CallRow, CellRow, DisplayRow, FiberRow, FrameRow, HoleRow, LogRow,
    MarkRow, Replaying, SourceLine,
};
use super::value::Value;
use crate::engine::{Path, Stats, Stretch, StretchKind, Thrashing, Tock};
use crate::language::{Registers, Stream};
use crate::source::{Diagnostic, FileId, Place, Span};
use serde::{Serialize, Serializer};

/// Whether the run has a next transition at this moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// The program can go on.
    #[default]
    Paused,
    /// The program has come to its end, or called `exit`.
    Finished,
    /// The program has an uncaught exception, or a value of the wrong shape.
    Failed,
}

/// Where the run is.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct StopLocation {
    /// The moment.
    pub tock: Tock,
    /// Whether it can go on from there.
    pub status: Status,
    /// The line of the frame that is being looked at.
    pub line: Option<u32>,
    /// The file of the frame that is being looked at.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The function of the frame that is being looked at.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    /// What went wrong, if the run has failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// In the calculus, the rule that fires next.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    /// In the calculus, what the program gave.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub result: Option<Value>,
    /// If the run has finished, its exit status.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exit_code: Option<i32>,
    /// The code that the frame is at, with its line.
    #[serde(skip)]
    pub place: Option<Place>,
    /// As much of the file's path as tells it from the program's other files.
    #[serde(skip)]
    pub(crate) short_file: String,
    #[serde(skip)]
    pub(crate) span: Option<Span>,
    /// The exception that the failure is, if it is one.
    #[serde(skip)]
    pub exception: Option<Value>,
}

/// The answer to one command. It serializes to the JSON that `--json` prints, and displays as the REPL's text.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Reply {
    pub(crate) ok: bool,
    #[serde(flatten)]
    pub(crate) location: StopLocation,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "rendered")]
    pub(crate) error: Option<Diagnostic>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) interrupted: bool,
    #[serde(flatten)]
    pub(crate) body: Body,
    #[serde(skip_serializing_if = "is_original")]
    pub(crate) timeline: u32,
    /// What an expression has printed, which is no part of the run.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(crate) printed: String,
    /// The command `more` has another page.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) more: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
    /// Type errors, and what the program asked for that cekr could only approximate.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) warnings: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) displays: Vec<DisplayRow>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) thrashing: Option<Thrashing>,
    /// The place is news: the run has moved, or another frame has been chosen.
    #[serde(skip)]
    pub(crate) moved: bool,
    /// The code that the move is about, where that is not the next to run.
    #[serde(skip)]
    pub(crate) subject: Option<Span>,
    #[serde(skip)]
    pub(crate) paging: Paging,
}

/// What a reply means for `more`.
#[derive(Clone, Debug, Default)]
pub enum Paging {
    #[default]
    Unchanged,
    /// The command that gives the next page.
    Next(Box<Command>),
    Done,
}

fn is_original(timeline: &u32) -> bool {
    *timeline == 0
}

fn rendered<S: Serializer>(error: &Option<Diagnostic>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&error.as_ref().map(Diagnostic::untitled).unwrap_or_default())
}

impl Reply {
    /// Why the command was refused or cut short, if it was.
    pub fn error(&self) -> Option<&Diagnostic> {
        self.error.as_ref()
    }

    /// What the command found.
    pub fn body(&self) -> &Body {
        &self.body
    }

    /// Where the run is, and the frame that is being looked at.
    pub fn location(&self) -> &StopLocation {
        &self.location
    }

    /// Whether the observer cancelled it. A `run` or a search that is cancelled has no error, and keeps its results.
    pub fn is_interrupted(&self) -> bool {
        self.interrupted
    }

    /// Whether [`Command::More`] has another page.
    pub fn has_more(&self) -> bool {
        self.more
    }

    /// Remarks for a person to read, such as which breakpoint was hit.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Type errors, and what the program asked for that cekr could only approximate.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// After a move, the expressions that [`Command::Display`] was given.
    pub fn displays(&self) -> &[DisplayRow] {
        &self.displays
    }

    /// The timeline that is being looked at. The original is 0.
    pub fn timeline(&self) -> u32 {
        self.timeline
    }

    /// What the expression of a `print`, or some code, has printed. It is no part of the run's output.
    pub fn printed(&self) -> &str {
        &self.printed
    }

    /// The moment that the run is at.
    pub fn tock(&self) -> Tock {
        self.location.tock
    }

    /// Whether the run can go on from there.
    pub fn status(&self) -> Status {
        self.location.status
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

    pub(crate) fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Names the command that gives the next page, if there is one.
    pub(crate) fn offer(&mut self, next: Option<impl Into<Command>>) {
        self.more = next.is_some();
        self.paging = next.map_or(Paging::Done, |next| Paging::Next(Box::new(next.into())));
    }

    pub(crate) fn switch(&self) -> Option<Switch> {
        match &self.body {
            Body::Switch { to } => Some(*to),
            Body::Script { replies } => replies.last()?.switch(),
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

/// What a command found. A variant that is not listed here has only its JSON and its text.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Body {
    /// The command only moved, or changed something.
    #[default]
    Nothing,
    /// From `print`, or from code.
    #[non_exhaustive]
    Value {
        /// The expression's value, or that of the last definition.
        #[serde(skip_serializing_if = "Option::is_none")]
        value: Option<Value>,
        /// The type of that value, as OCaml's toplevel would write it, or `unknown`.
        #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
        ty: Option<String>,
        /// The value is the answer to typed code, and so is shown with its type.
        #[doc(hidden)]
        #[serde(skip)]
        is_announced: bool,
        /// What a phrase has added to the top level.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        defined: Vec<Binding>,
    },
    /// From `whatis`.
    #[non_exhaustive]
    Type {
        /// As OCaml's toplevel would write it, or `unknown`.
        #[serde(rename = "type")]
        ty: String,
    },
    /// From `finish`.
    #[non_exhaustive]
    Returned {
        /// The call's result.
        returned: Value,
    },
    /// From `run` or `reverse`, if a breakpoint stopped it.
    #[non_exhaustive]
    Stopped {
        /// The breakpoint's number.
        breakpoint: u32,
    },
    /// From `locals`.
    #[non_exhaustive]
    Locals {
        /// Oldest first.
        locals: Vec<Binding>,
    },
    /// From `backtrace`.
    #[non_exhaustive]
    Frames {
        /// Innermost first, without the libraries' own.
        frames: Vec<FrameRow>,
        /// The number of the one that is being looked at.
        selected: usize,
        /// All the calls that wait.
        depth: u64,
    },
    /// From `fibers`.
    #[non_exhaustive]
    Fibers {
        /// The threads, each after the fibers that run in it, and then the suspended fibers, latest first.
        fibers: Vec<FiberRow>,
    },
    /// From `list`.
    #[non_exhaustive]
    Listing {
        /// The lines around the place.
        listing: Vec<SourceLine>,
        #[doc(hidden)]
        #[serde(skip)]
        file: FileId,
        /// The line that was asked for.
        #[serde(skip)]
        centre: u32,
    },
    /// From `output`.
    #[non_exhaustive]
    Output {
        /// The last page of what has been printed to standard output.
        output: String,
        /// What was printed to standard error in the same stretch.
        stderr: String,
        /// The byte at which `output` starts in all that has been printed there.
        from: u64,
        /// The two in the order of printing, if the page has both.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        interleaved: Vec<OutputPiece>,
        /// The bytes that both streams together had before the page.
        #[doc(hidden)]
        #[serde(skip)]
        start: u64,
        /// The exact bytes of a page of one stream, if they are not UTF-8.
        #[doc(hidden)]
        #[serde(skip)]
        latin_1: Option<Vec<u8>>,
    },
    /// From `calls`.
    #[non_exhaustive]
    Calls {
        /// In the order in which they start.
        calls: Vec<CallRow>,
    },
    /// From `log`.
    #[non_exhaustive]
    Entries {
        /// Oldest first.
        entries: Vec<LogRow>,
    },
    /// From `why`.
    #[non_exhaustive]
    Cause {
        /// The source text of the step that the value comes from.
        expression: String,
        /// The value that was asked about.
        value: Value,
        /// What that step did.
        cause: Explanation,
        /// `why $1` follows the first.
        inputs: Vec<InputRow>,
    },
    /// From `hits`.
    #[non_exhaustive]
    Hits {
        /// One for each line that has code.
        hits: Vec<HitRow>,
    },
    /// From `calltree`.
    #[non_exhaustive]
    Tree {
        /// The top level, or the function that was asked for.
        tree: CallNode,
    },
    /// From `history`.
    #[non_exhaustive]
    History {
        /// In the order in which they were visited.
        history: Vec<HistoryRow>,
    },
    /// From `timeline`.
    #[non_exhaustive]
    Timelines {
        /// Oldest first.
        timelines: Vec<TimelineRow>,
    },
    /// From `diff`.
    Difference(Box<Difference>),
    /// From `nodes`.
    #[non_exhaustive]
    Stretches {
        /// Oldest first.
        stretches: Vec<Stretch>,
        /// What is resident in the listed tocks, in columns of equal length.
        #[serde(skip)]
        timeline: Vec<StretchKind>,
    },
    /// From `stats`.
    #[non_exhaustive]
    Stats {
        /// The counters.
        stats: Stats,
    },
    /// From `info breakpoints`, or from a command that sets one.
    #[non_exhaustive]
    Breakpoints {
        /// All of them, or the new one.
        breakpoints: Vec<BreakpointRow>,
    },
    /// From `mark`.
    #[non_exhaustive]
    Marks {
        /// Earliest first.
        marks: Vec<MarkRow>,
    },
    /// From `help`.
    #[non_exhaustive]
    Text {
        /// For a person to read.
        text: String,
    },
    /// From `source`.
    #[non_exhaustive]
    Script {
        /// One for each command that was carried out.
        replies: Vec<Reply>,
    },
    #[doc(hidden)]
    State {
        state: Registers,
        /// As far as they are resident. `state` alone is the same whatever has been forgotten.
        continuations: Vec<CellRow>,
        replay_stack: Vec<HoleRow>,
        #[serde(skip_serializing_if = "Option::is_none")]
        replaying: Option<Box<Replaying>>,
        lookups: Vec<CellRow>,
    },
    #[doc(hidden)]
    Micro {
        path: Path,
        replay_depth: usize,
        replay_stack: Vec<HoleRow>,
        replaying: Option<Box<Replaying>>,
    },
    #[doc(hidden)]
    Cell { cell: CellRow },
    #[doc(hidden)]
    Census(Box<Census>),
    #[doc(hidden)]
    Overview {
        #[serde(skip)]
        overview: Overview,
    },
    #[doc(hidden)]
    Cells { cells: Vec<CellRow> },
    #[doc(hidden)]
    Switch {
        #[serde(skip)]
        to: Switch,
    },
}

impl Body {
    /// The exact bytes of a page of output, in the order of printing.
    pub(crate) fn printed_pieces(&self) -> Vec<(Stream, &[u8])> {
        let Body::Output {
            output,
            stderr,
            interleaved,
            latin_1,
            ..
        } = self
        else {
            return Vec::new();
        };
        let only = match (interleaved.is_empty(), output.is_empty(), stderr.is_empty()) {
            (true, false, _) => Some((Stream::Output, output)),
            (true, _, false) => Some((Stream::Error, stderr)),
            _ => None,
        };
        let only =
            only.map(|(stream, text)| (stream, latin_1.as_deref().unwrap_or(text.as_bytes())));
        let pieces = interleaved
            .iter()
            .map(|piece| (piece.stream, &piece.bytes[..]));
        pieces.chain(only).collect()
    }

    pub(crate) fn value(value: Value, ty: Option<String>) -> Body {
        Body::Value {
            value: Some(value),
            ty,
            is_announced: false,
            defined: Vec::new(),
        }
    }
}

impl From<Overview> for Body {
    fn from(overview: Overview) -> Body {
        Body::Overview { overview }
    }
}
