//! The outside world as a machine sees it. The state holds a position in a log: the first run performs an effect
//! and logs what came in, and every replay reads the log.

use super::Disk;
use crate::source::ReadError;
use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

macro_rules! calls {
    ($($variant:ident = $name:literal,)*) => {
        /// Something that a program can ask of the system. Recordings store these by number, so only append. The
        /// log has room for 63.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, strum::FromRepr)]
        #[repr(u8)]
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
    Warn = b"warn",
    Status = b"status",
    LinkStatus = b"link_status",
    ChannelStatus = b"channel_status",
    ReadLink = b"read_link",
    RealPath = b"real_path",
    Link = b"link",
    SymbolicLink = b"symbolic_link",
    ChangeMode = b"change_mode",
    Access = b"access",
    Truncate = b"truncate",
    Pipe = b"pipe",
    Duplicate = b"duplicate",
    Spawn = b"spawn",
    Wait = b"wait",
    Signal = b"signal",
    Sleep = b"sleep",
    Environment = b"environment",
    SetVariable = b"set_variable",
    LocalOffset = b"local_offset",
    Identity = b"identity",
    CloseOutput = b"close_output",
    StartCommand = b"start_command",
    CommandNews = b"command_news",
    IsTerminal = b"is_terminal",
    ProcessTimes = b"process_times",
}

/// One of the two streams that a program prints to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub enum Stream {
    /// Standard output.
    #[serde(rename = "stdout")]
    Output,
    /// Standard error.
    #[serde(rename = "stderr")]
    Error,
}

impl Stream {
    /// The stream that a channel leads to, unless the program has redirected it.
    pub(crate) fn of_channel(channel: i64) -> Option<Stream> {
        match channel {
            1 | ORIGINAL_OUTPUT => Some(Stream::Output),
            2 | ORIGINAL_ERRORS => Some(Stream::Error),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub call: Call,
    /// A channel: 0, 1 and 2 are the standard ones.
    pub channel: i64,
    pub number: i64,
    /// Bytes to write, or a path. Two paths are set apart by a zero byte.
    pub text: &'a [u8],
    /// The longest answer that the machine could hold. It is no part of what is asked.
    pub room: usize,
    /// A read may take more from the file than it gives, as a buffered channel does. The log does not hold this.
    pub reads_ahead: bool,
}

impl<'a> Request<'a> {
    pub fn new(call: Call, channel: i64, number: i64, text: &'a [u8]) -> Request<'a> {
        Request {
            call,
            channel,
            number,
            text,
            room: usize::MAX,
            reads_ahead: true,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Number(i64),
    Text(Vec<u8>),
    /// The end of a file, or no such thing.
    Nothing,
    Error(Vec<u8>),
    /// A line has this many bytes, and there is no room for it. Nothing is logged, so it can be asked for again.
    TooLarge(usize),
}

/// Which OCaml to behave as, where they differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum OcamlVersion {
    /// 4.13. What has been added to the library since can still be named.
    #[default]
    #[serde(rename = "4")]
    Four,
    /// 5.3.
    #[serde(rename = "5")]
    Five,
}

/// What the user says of a program that is opened from the disk.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    /// Those of `-I`.
    pub folders: Vec<PathBuf>,
    pub packages: Vec<String>,
    /// Without one, the installed compiler decides.
    pub version: Option<OcamlVersion>,
    pub stack_limit: Option<u64>,
    /// What the order of threads comes from.
    pub seed: u64,
}

/// Where a program comes from.
#[derive(Clone, Debug)]
pub enum Opening {
    /// From the disk.
    Fresh(Choices),
    /// From a recording, with what the language said of its project.
    Recorded(serde_json::Value),
    RecordedVersion1,
}

/// The files that a build tool would give a test, laid out as the tool would lay them out.
pub struct WorkingCopy {
    /// Each path in the copy, with the real file that is copied there.
    pub files: Vec<(PathBuf, PathBuf)>,
    /// Each path in the copy that only leads to a real file or folder.
    pub links: Vec<(PathBuf, PathBuf)>,
    /// The path in the copy at which the program starts.
    pub start: PathBuf,
}

pub trait Host {
    fn opening(&self) -> &Opening;

    /// The disk, unless the program comes from a recording, which never looks for a project or starts a tool.
    fn disk(&self) -> Option<Rc<dyn Disk>>;

    /// Has the program start in a private copy of some files, so that it cannot harm the real ones.
    fn start_in_copy(&mut self, copy: &WorkingCopy) -> Result<(), String>;

    /// The program's name and its arguments.
    fn arguments(&self) -> &[Vec<u8>];

    /// Prints to a stream, when the two together have had `position` bytes. A replay's bytes are not printed again.
    /// `None` means "not yet".
    fn print(&mut self, stream: Stream, position: u64, bytes: &[u8]) -> Option<()>;

    /// Keeps what a branch prints, which had `position` bytes before, to be shown beside its value.
    fn print_aside(&mut self, position: u64, bytes: &[u8]);

    /// Answers the request at `position` in the log, and moves the position past it. `None` means "not yet".
    fn ask(&mut self, position: &mut u64, request: Request<'_>) -> Option<Answer>;

    /// Tells the user where the run differs from what OCaml would do.
    fn warn(&mut self, warning: String);

    /// Answers from a branch, which must leave the world alone. `None` if only a real effect could tell.
    fn pretend(&self, request: Request<'_>) -> Option<Answer>;

    /// Reads one of the program's source files, which a recording of it will then have.
    fn source(&mut self, name: &str) -> Result<Vec<u8>, ReadError>;

    /// Keeps a source that a tool has made, for the same purpose.
    fn keep_source(&mut self, name: &str, bytes: &[u8]);
}

pub type SharedHost = Rc<RefCell<dyn Host>>;

/// The channel that a copy of standard output is, which later redirections do not touch.
pub const ORIGINAL_OUTPUT: i64 = -2;
/// The same for standard error.
pub const ORIGINAL_ERRORS: i64 = -3;
