//! The rows of the lists in replies. Their JSON form is released, so fields are only ever added.

use super::handle::Handle;
use super::value::Value;
use crate::engine::{Tock, Word};
use crate::language::Registers;
use crate::source::Span;
use serde::{Deserialize, Serialize};

/// A name and its value.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Binding {
    /// As the source has it, or `-` for the value of an expression.
    pub name: String,
    /// As far as one row shows it.
    pub value: Value,
    /// As OCaml's toplevel would write it, or `unknown`. The calculus has no types.
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub ty: Option<String>,
    /// The program will not read it again.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub dead: bool,
    #[serde(skip)]
    pub(crate) word: Option<Word>,
    /// The value has parts that can be shown.
    #[serde(skip)]
    pub(crate) opens: bool,
    #[serde(skip)]
    pub(crate) evicted: bool,
    /// Code that gives it, if any can be written.
    #[serde(skip)]
    pub(crate) expression: Option<String>,
    /// Where the source names it.
    #[serde(skip)]
    pub(crate) span: Option<Span>,
    /// The number of its elements, if it is an array.
    #[serde(skip)]
    pub(crate) length: Option<usize>,
}

impl Binding {
    /// What to give to [`Command::Parts`](super::Command::Parts) for the value's parts, if it is a value of this moment.
    pub fn handle(&self) -> Option<Handle> {
        self.word.map(Handle)
    }

    pub(crate) fn new(name: impl Into<String>, value: Value) -> Binding {
        Binding {
            name: name.into(),
            value,
            ty: None,
            dead: false,
            word: None,
            opens: false,
            evicted: false,
            expression: None,
            span: None,
            length: None,
        }
    }

    /// One whose value was not replayed.
    pub(crate) fn evicted(name: impl Into<String>, placeholder: Value) -> Binding {
        Binding {
            evicted: true,
            ..Binding::new(name, placeholder)
        }
    }
}

/// An expression that is shown after every move.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DisplayRow {
    /// What `undisplay` calls it.
    pub number: u32,
    /// As it was typed.
    pub expression: String,
    /// The expression's value at this moment, if it has one.
    pub value: Option<Value>,
    /// Why it has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// A call that is under way.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FrameRow {
    /// From 0, the innermost.
    pub number: usize,
    /// The function's name, with its modules.
    pub function: String,
    /// Where it is, or where it waits.
    pub line: Option<u32>,
    /// As much of the path as tells the file from the program's others.
    pub file: String,
    /// The library function that it waits for, whose frames are folded away.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub through: Option<String>,
    /// The places of the effect handlers between it and the frame before, innermost first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub handlers: Vec<String>,
    /// What it was called with, as those values are now.
    pub arguments: Vec<Value>,
    /// The label of each, as a call would write it.
    #[serde(skip)]
    pub(crate) labels: Vec<String>,
    /// The functions between it and the frame before that have left by a tail call, outermost first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tail_calls: Vec<String>,
    #[serde(skip)]
    pub(crate) span: Option<Span>,
}

/// A thread, a domain or a fiber.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FiberRow {
    /// Which it is.
    pub name: String,
    /// What it is doing, as the rest of a sentence.
    pub state: String,
    /// The fiber's innermost function that the user wrote, if it has one.
    pub function: Option<String>,
    /// The file of that function.
    pub file: Option<String>,
    /// Where that function is, or waits.
    pub line: Option<u32>,
    #[serde(skip)]
    pub(crate) is_running: bool,
}

/// A line of a listing.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SourceLine {
    /// From 1.
    pub line: u32,
    /// Safe to show on a terminal.
    pub text: String,
    /// Whether the frame that is being looked at is here.
    pub current: bool,
    /// Whether a breakpoint stops here.
    pub breakpoint: bool,
}

/// A cell, as far as it is resident.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CellRow {
    /// The moment that made it, which is its name.
    pub tock: Tock,
    /// Whether it is in memory.
    pub resident: bool,
    /// Its contents, if it is resident.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    /// The cells that it points to.
    pub pointers: Vec<Pointer>,
    /// Whether the run may still read it from this moment on, where that has been worked out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<bool>,
}

/// A cell that another points to.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Pointer {
    /// The cell's name.
    pub tock: Tock,
    /// Whether it is in memory.
    pub resident: bool,
}

/// A state that waits on the replay stack.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HoleRow {
    /// The cell that it waits for.
    pub wanted: Tock,
    /// The state's own moment.
    pub tock: Tock,
    /// The rule that missed.
    pub rule: String,
}

/// The innermost replay.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Replaying {
    /// How far the replay has got.
    pub tock: Tock,
    /// The replay has made its cell, and the next move hands that over.
    pub returning: bool,
    /// The registers of the replay.
    pub state: Registers,
    /// The code that it is at.
    #[serde(skip)]
    pub(crate) span: Option<Span>,
}

/// A call that `calls` found.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CallRow {
    /// Where it has its arguments bound.
    pub tock: Tock,
    /// The name that was asked for or, if several functions go by that, this one's own.
    pub function: String,
    /// If several go by it, the line at which this call is entered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    /// As they were at that moment.
    pub arguments: Vec<Value>,
    /// The label of each, as a call would write it.
    #[serde(skip)]
    pub(crate) labels: Vec<String>,
    /// Nothing if the call had not ended when the search did.
    pub result: Option<Value>,
    /// The result is an exception.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub raised: bool,
    /// How many calls of the same function wait for this one, within the focus.
    #[serde(default)]
    pub depth: u64,
}

/// A pass that `log` found.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LogRow {
    /// Where it starts.
    pub tock: Tock,
    /// The expression's value there.
    pub value: Value,
}

/// A breakpoint, a catchpoint or a watchpoint.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BreakpointRow {
    /// What `delete` calls it.
    pub number: u32,
    /// `break`, `catch` or `watch`.
    pub kind: String,
    /// The place, the exception or the expression that the breakpoint is on.
    pub on: String,
    /// As it was typed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub condition: Option<String>,
    /// `disable` has turned it off.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub disabled: bool,
    /// The breakpoint goes once it has stopped the run.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub temporary: bool,
    /// Where it stops, if that is in the source.
    #[serde(skip)]
    pub(crate) spans: Vec<Span>,
}

/// A moment that has been named.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MarkRow {
    /// What `goto` calls it.
    pub name: String,
    /// The moment.
    pub tock: Tock,
}
