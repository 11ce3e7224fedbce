//! The machine in its own terms, for those who watch it work.

use super::{Language, LiveParameters};
use crate::engine::{Cell, Snapshot, Tock};

/// One of a machine's registers, for those who watch it work.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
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
    #[serde(skip)]
    pub(crate) rule_text: Option<RuleText>,
}

/// The control, the environment and the continuation, in that order.
pub type Triple = [&'static str; 3];

/// A rule, written out with letters that stand for any expression, value or cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RuleText {
    pub from: Triple,
    pub to: Triple,
    /// What it looks up and allocates, or else does.
    pub side: &'static str,
}

/// A cell, in the machine's own terms.
#[derive(Clone, Debug)]
pub struct CellText {
    pub text: String,
    /// In a continuation, the one after it.
    pub next_continuation: Option<Tock>,
}

pub trait Anatomy: Language {
    /// Whether replies name the rule that fires next, and a run prints its result.
    const SHOWS_RULES: bool = false;

    fn registers(&self, _snapshot: &Snapshot<Self::State>) -> Registers {
        Registers::default()
    }

    fn cell_text(&self, cell: Cell<'_>) -> CellText {
        CellText {
            text: format!("{:?}", cell.words),
            next_continuation: None,
        }
    }

    /// What the liveness analysis finds for the user's functions.
    fn liveness(&mut self) -> Vec<LiveParameters> {
        Vec::new()
    }
}
