//! What a picture of the whole run is made from.

use super::rows::CallRow;
use crate::engine::Tock;
use crate::source::FileId;
use serde::{Deserialize, Serialize};
use std::rc::Rc;

/// How much a sample of the stack may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Effort {
    /// Samples the innermost frames of the last stored state.
    Stored,
    /// Samples the innermost frames at the exact moment.
    Exact,
    /// Samples every frame, however many there are.
    Whole,
}

/// Who wrote a function, and in which file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CodeOrigin {
    /// The user did.
    User(Option<FileId>),
    /// A tool did, as for a lexer or a parser.
    Generated(FileId),
    /// A library did.
    Library,
}

/// One call, as a sample has seen it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SeenCall {
    /// The function, with its modules.
    pub function: Rc<str>,
    /// Who wrote the function.
    pub code: CodeOrigin,
    /// The cell that it returns to. With the function, that tells it from every other call.
    pub returns_to: Tock,
    /// How many calls wait for this one.
    pub depth: u64,
}

impl SeenCall {
    pub(crate) fn is_users(&self) -> bool {
        matches!(self.code, CodeOrigin::User(_))
    }
}

/// The calls of one function that are under way.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Level {
    /// The cell that the outermost returns to.
    pub began: Tock,
    /// The latest of the calls.
    pub innermost: SeenCall,
    /// How many there are.
    pub calls: u64,
}

impl Level {
    pub(crate) fn of(call: SeenCall) -> Level {
        Level {
            began: call.returns_to,
            innermost: call,
            calls: 1,
        }
    }
}

/// The stack at one moment, with recursion folded.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StackSample {
    /// The moment.
    pub tock: Tock,
    /// The bytes of output so far.
    pub printed: u64,
    /// Outermost first.
    pub levels: Vec<Level>,
    /// Without this, the outer frames are missing.
    pub is_whole: bool,
}

/// A call from its start to its end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CallExtent {
    /// The function, with its arguments and its result.
    pub row: CallRow,
    /// `None` if it is still under way where the run has got to.
    pub end: Option<Tock>,
}
