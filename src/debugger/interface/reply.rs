//! What a command gives back. Its JSON form is the interface that scripts rely on, so fields are only ever added.

use super::answers::{FocusRow, OutputPiece};
use super::arguments::Switch;
use super::protocol::{Body, Command};
use super::rows::DisplayRow;
use super::value::Value;
use crate::engine::{Thrashing, Tock};
use crate::language::Stream;
use crate::source::{Diagnostic, Place, Span};
use serde::{Deserialize, Serialize};

/// Whether the run has a next transition at this moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StopLocation {
    /// The moment.
    pub tock: Tock,
    /// Whether it can go on from there.
    pub status: Status,
    /// The line of the frame that is being looked at.
    pub line: Option<u32>,
    /// The column in that line, in characters from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub column: Option<u32>,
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

/// The answer to one command. It goes to and from the JSON that `--json` prints, and displays as the REPL's text.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Reply {
    pub(crate) ok: bool,
    #[serde(flatten)]
    pub(crate) location: StopLocation,
    #[serde(flatten, with = "super::error_fields")]
    pub(crate) error: Option<Diagnostic>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) interrupted: bool,
    /// A timeout or an interrupt has cut the reply's list short.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) partial: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) focus: Option<FocusRow>,
    #[serde(flatten)]
    pub(crate) body: Body,
    #[serde(default, skip_serializing_if = "is_original")]
    pub(crate) timeline: u32,
    /// What an expression has printed, which is no part of the run.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) printed: String,
    /// The command `more` has another page.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) more: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
    /// Type errors, and what the program asked for that cekr could only approximate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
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

    /// Whether a timeout or an interrupt has cut the reply's list short.
    pub fn is_partial(&self) -> bool {
        self.partial
    }

    /// The stretch that questions are limited to, if there is one.
    pub fn focus(&self) -> Option<FocusRow> {
        self.focus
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
    pub(crate) fn offer(&mut self, next: Option<Command>) {
        self.more = next.is_some();
        self.paging = next.map_or(Paging::Done, |next| Paging::Next(Box::new(next)));
    }

    pub(crate) fn switch(&self) -> Option<Switch> {
        match &self.body {
            Body::Switch { to } => Some(*to),
            Body::Script { replies } => replies.last()?.switch(),
            _ => None,
        }
    }
}

impl From<Body> for Reply {
    fn from(body: Body) -> Reply {
        Reply {
            body,
            ..Reply::default()
        }
    }
}

/// The exact bytes of a page of output, in the order of printing.
pub fn printed_pieces<'p>(
    output: &'p str,
    stderr: &'p str,
    interleaved: &'p [OutputPiece],
    latin_1: Option<&'p [u8]>,
) -> Vec<(Stream, &'p [u8])> {
    let whole = |stream, text: &'p str| vec![(stream, latin_1.unwrap_or(text.as_bytes()))];
    match interleaved {
        [] if !output.is_empty() => whole(Stream::Output, output),
        [] if !stderr.is_empty() => whole(Stream::Error, stderr),
        pieces => pieces
            .iter()
            .map(|piece| (piece.stream, &piece.bytes[..]))
            .collect(),
    }
}

impl Body {
    /// Whether the body is gathered over the run, so that an interrupt leaves a part of it.
    pub(crate) fn is_list(&self) -> bool {
        matches!(
            self,
            Body::Calls { .. }
                | Body::Entries { .. }
                | Body::Changes { .. }
                | Body::Hits { .. }
                | Body::Tree { .. }
                | Body::Tests { .. }
        )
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
