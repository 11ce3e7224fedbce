//! The errors of commands, by kind.

use crate::engine::{Bytes, Halt};
use crate::source::{Diagnostic, ErrorKind};

pub type Result<T = ()> = std::result::Result<T, Diagnostic>;

pub fn refused(message: impl Into<String>) -> Diagnostic {
    Diagnostic::of_kind(ErrorKind::Refused, message)
}

pub fn usage(message: impl Into<String>) -> Diagnostic {
    Diagnostic::of_kind(ErrorKind::Usage, message)
}

pub fn not_found(message: impl Into<String>) -> Diagnostic {
    Diagnostic::of_kind(ErrorKind::NotFound, message)
}

pub fn evaluation_failed(message: impl Into<String>) -> Diagnostic {
    Diagnostic::of_kind(ErrorKind::Evaluation, message)
}

pub fn file_error(message: impl Into<String>) -> Diagnostic {
    Diagnostic::of_kind(ErrorKind::File, message)
}

pub fn is_interrupt(error: &Diagnostic) -> bool {
    error.kind() == ErrorKind::Interrupted
}

/// Whether the engine gave the work up, which says nothing of the program or of what was asked.
pub fn is_halt(error: &Diagnostic) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Interrupted | ErrorKind::Budget | ErrorKind::Replay
    )
}

impl From<Halt> for Diagnostic {
    fn from(halt: Halt) -> Diagnostic {
        let kind = match halt {
            Halt::Cancelled => ErrorKind::Interrupted,
            Halt::TooLarge { .. } | Halt::TooDeep { .. } => ErrorKind::Budget,
            Halt::Lost(_) => ErrorKind::Replay,
        };
        let message = match halt {
            Halt::TooLarge { size, .. } if size > Bytes::LARGEST_CELL => {
                format!(
                    "a single allocation of {size} fits no budget, since the most is {}",
                    Bytes::LARGEST_CELL
                )
            }
            _ => halt.to_string(),
        };
        Diagnostic::of_kind(kind, message)
    }
}
