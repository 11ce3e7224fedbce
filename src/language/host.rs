//! The outside world as a machine sees it. The state holds a position in a log: the first run performs an effect
//! and logs what came in, and every replay reads the log.

use crate::source::ReadError;
use std::cell::RefCell;
use std::rc::Rc;

macro_rules! calls {
    ($($variant:ident = $name:literal,)*) => {
        /// Something that a program can ask of the system. Recordings store these by number, so only append.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Call { $($variant,)* }

        impl Call {
            pub fn named(name: &[u8]) -> Option<Call> {
                match name {
                    $($name => Some(Call::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

calls! {
    Write = b"write",
    Flush = b"flush",
    ReadLine = b"read_line",
    Read = b"read",
    Open = b"open",
    Close = b"close",
    Seek = b"seek",
    Position = b"position",
    Length = b"length",
    Variable = b"variable",
    ProcessorTime = b"processor_time",
    WallTime = b"wall_time",
    Entropy = b"entropy",
    Exists = b"exists",
    IsFolder = b"is_folder",
    Remove = b"remove",
    Rename = b"rename",
    ListFolder = b"list_folder",
    CurrentFolder = b"current_folder",
    ChangeFolder = b"change_folder",
    MakeFolder = b"make_folder",
    RemoveFolder = b"remove_folder",
    Command = b"command",
}

#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub call: Call,
    /// A channel: 0, 1 and 2 are the standard ones.
    pub channel: i64,
    pub number: i64,
    /// Bytes to write, or a path. Two paths are set apart by a zero byte.
    pub text: &'a [u8],
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Number(i64),
    Text(Vec<u8>),
    /// The end of a file, or no such thing.
    Nothing,
    Error(Vec<u8>),
}

pub trait Host {
    /// The program's name and its arguments.
    fn arguments(&self) -> &[Vec<u8>];

    /// Prints to standard output, which had `position` bytes before. Bytes that it already has are not printed again.
    fn print(&mut self, position: u64, bytes: &[u8]);

    /// Answers the request at `position` in the log, and moves the position past it. `None` means "not yet".
    fn ask(&mut self, position: &mut u64, request: Request<'_>) -> Option<Answer>;

    /// Answers from a branch, which must leave the world alone. `None` if only a real effect could tell.
    fn pretend(&self, request: Request<'_>) -> Option<Answer>;

    /// Reads another of the program's source files, named relative to the file `beside`. Gives its name and text.
    fn source(&mut self, beside: &str, name: &str) -> Result<(String, Vec<u8>), ReadError>;
}

pub type SharedHost = Rc<RefCell<dyn Host>>;
