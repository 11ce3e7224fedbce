//! The reasons for which a request has no answer yet. In each case nothing has happened, and it can be made again.

use super::reopening::CannotReopen;
use crate::engine::Bytes;
use std::io;

#[derive(Debug)]
pub enum Wait {
    /// The program waits for a stream or a process, or has been busy with the world for so long that the user should get
    /// a turn.
    Stream,
    /// The program, or one of its children, reads what the user types.
    Typing,
    /// The user has interrupted a tool that the request needs.
    Interrupted,
    /// The program has used up a recording's log.
    Permission,
    /// A timeline would do this, which takes a real process or device.
    Departure(String),
    /// A timeline would do this, to a file of which it knows only how it is now.
    UnknownFile(String),
    /// A timeline would do something that no permission makes possible. The text says what, and why.
    Impossible(String),
    /// The log or the output cannot be kept or read.
    Log(io::Error),
    /// All that the session keeps has reached this limit.
    Limit(Bytes),
    /// The program would do this, and its log has the answer to something else.
    Mismatch(String),
    Reopening(CannotReopen),
}

impl From<io::Error> for Wait {
    fn from(error: io::Error) -> Wait {
        Wait::Log(error)
    }
}
