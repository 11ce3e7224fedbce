//! The stretch of the run that questions are limited to.

use super::Moment;
use crate::debugger::interface::FocusRow;
use crate::language::Strand;

/// What a focus was put on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FocusKind {
    Call { depth: u64, strand: Strand },
    Test,
    Between,
}

#[derive(Clone, Debug)]
pub struct Focus {
    pub kind: FocusKind,
    /// What is in focus, for a person to read.
    pub subject: String,
    pub from: Moment,
    pub to: Moment,
}

impl Focus {
    pub fn between(from: Moment, to: Moment) -> Focus {
        Focus {
            kind: FocusKind::Between,
            subject: "a stretch".into(),
            from,
            to,
        }
    }

    pub fn row(&self) -> FocusRow {
        FocusRow {
            from: self.from.tock,
            to: self.to.tock,
        }
    }
}

/// The states that a question looks at: from `first` up to the transition `end`, which is left out.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub first: Moment,
    pub end: u64,
}

impl Limits {
    pub fn of(focus: Option<&Focus>) -> Limits {
        match focus {
            Some(focus) => Limits {
                first: focus.from,
                end: focus.to.transitions + 1,
            },
            None => Limits {
                first: Moment::default(),
                end: u64::MAX,
            },
        }
    }

    pub fn is_whole_run(self) -> bool {
        self.end == u64::MAX
    }

    /// What to add to a sentence that says that something was not found.
    pub fn proviso(self) -> &'static str {
        if self.is_whole_run() {
            ""
        } else {
            " in the focus"
        }
    }
}
