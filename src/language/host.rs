//! The outside world as a machine sees it. The state holds a position in a log: the first run performs an effect
//! and logs what came in, and every replay reads the log.

use super::{Answer, Disk, Request};
use crate::source::ReadError;
use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

/// One of the two streams that a program prints to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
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
    /// The folders given with `-I`.
    pub folders: Vec<PathBuf>,
    pub packages: Vec<String>,
    /// Without one, the installed compiler decides.
    pub version: Option<OcamlVersion>,
    /// The built-in standard library is wanted, even if one is installed.
    pub has_built_in_library: bool,
    pub stack_limit: Option<u64>,
    /// What the order of threads comes from.
    pub seed: u64,
    /// The order of threads comes from the host instead, by [`Call::NextThread`](super::Call::NextThread).
    pub is_guided: bool,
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
    pub tree: super::FileTree,
    /// The path in the copy at which the program starts.
    pub start: PathBuf,
    /// The variables that the tool would set.
    pub variables: Vec<(String, String)>,
    /// The file that the tool would give it as standard input, from where it starts.
    pub input: Option<String>,
}

/// Why there is no helper to run a program's C code.
pub enum NoHelper {
    Interrupted,
    Failed(String),
}

/// Makes the helper process that runs a program's C code, and gives the command that starts it.
pub type BuildHelper = Box<dyn Fn(&dyn Disk) -> Result<Vec<String>, NoHelper>>;

pub trait Host {
    fn opening(&self) -> &Opening;

    /// The disk, unless the program comes from a recording, which never looks for a project or starts a tool.
    fn disk(&self) -> Option<Rc<dyn Disk>>;

    /// Has the program start in a private copy of some files, so that it cannot harm the real ones.
    fn start_in_copy(&mut self, copy: &WorkingCopy) -> Result<(), String>;

    /// Says how the program's C code is built. The host does that when the first call of C is made.
    fn offer_helper(&mut self, build: BuildHelper);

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

    /// Warns now and not with the command's reply, where the front end can. The run may never end.
    fn warn_at_once(&mut self, warning: String);

    /// Answers from a branch, which must leave the world alone. `None` if only a real effect could tell.
    fn pretend(&self, request: Request<'_>) -> Option<Answer>;

    /// Reads one of the program's source files, which a recording of it will then have.
    fn source(&mut self, name: &str) -> Result<Vec<u8>, ReadError>;

    /// Whether a source has been read or kept, in this run or in the one that was recorded.
    fn holds_source(&self, name: &str) -> bool;

    /// Keeps a source that a tool has made, for the same purpose.
    fn keep_source(&mut self, name: &str, bytes: &[u8]);
}

pub type SharedHost = Rc<RefCell<dyn Host>>;

/// The channel that a copy of standard output is, which later redirections do not touch.
pub const ORIGINAL_OUTPUT: i64 = -2;
/// The channel that a copy of standard error is, which later redirections do not touch.
pub const ORIGINAL_ERRORS: i64 = -3;
