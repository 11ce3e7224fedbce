//! What each request means to a timeline: whether it is about files, processes or neither, and which paths it names.

use crate::language::{Call, Request};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    /// The call changes nothing outside the program, and tells nothing that another run could have changed.
    Harmless,
    /// The call asks about a path.
    Question,
    /// The call opens, makes, changes or removes what a path names.
    Path,
    /// The call uses or makes a channel.
    Channel,
    Process,
}

pub fn concern(call: Call) -> Concern {
    use Call::*;
    match call {
        Variable | Environment | SetVariable | ProcessorTime | ProcessTimes | WallTime
        | LocalOffset | Sleep | Entropy | Identity | CurrentFolder | Warn => Concern::Harmless,
        Exists | IsFolder | ListFolder | Status | LinkStatus | ReadLink | RealPath | Access => {
            Concern::Question
        }
        Open | Remove | Rename | ChangeFolder | MakeFolder | RemoveFolder | Link | SymbolicLink
        | ChangeMode => Concern::Path,
        Write | Flush | ReadLine | Read | Close | Seek | Position | Length | ChannelStatus
        | Truncate | Pipe | Duplicate | CloseOutput | IsTerminal => Concern::Channel,
        Command | StartCommand | CommandNews | Spawn | Wait | Signal => Concern::Process,
    }
}

// The flags of a request to open a file. The permissions of a new file are above them.
pub const WRITE: i64 = 1;
pub const APPEND: i64 = 2;
pub const CREATE: i64 = 4;
pub const TRUNCATE: i64 = 8;
pub const EXCLUSIVE: i64 = 16;
pub const READ_TOO: i64 = 32;
pub const FLAG_BITS: u32 = 8;

/// A path that a request names.
#[derive(Clone, Copy)]
pub struct Operand<'a> {
    pub path: &'a Path,
    /// If the path is a symbolic link, the request is about its target.
    pub follows_link: bool,
    pub is_changed: bool,
}

/// The two texts of a request.
pub fn split(text: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memchr(0, text) {
        Some(end) => (&text[..end], &text[end + 1..]),
        None => (text, &[]),
    }
}

/// The paths that a request names. The target of a new symbolic link is only text, and is not among them.
pub fn operands(request: Request<'_>) -> Vec<Operand<'_>> {
    let operand = |bytes, follows_link, is_changed| Operand {
        path: Path::new(OsStr::from_bytes(bytes)),
        follows_link,
        is_changed,
    };
    let (first, second) = split(request.text);
    let has = |flags: i64| request.number & flags != 0;
    match request.call {
        Call::Open => {
            let is_exclusive = has(EXCLUSIVE) && has(CREATE);
            let is_changed = has(WRITE | APPEND | CREATE | TRUNCATE);
            vec![operand(request.text, !is_exclusive, is_changed)]
        }
        Call::Remove | Call::MakeFolder | Call::RemoveFolder => {
            vec![operand(request.text, false, true)]
        }
        Call::ChangeMode => vec![operand(request.text, true, true)],
        Call::Rename | Call::Link => {
            vec![operand(first, false, true), operand(second, false, true)]
        }
        Call::SymbolicLink => vec![operand(second, false, true)],
        Call::LinkStatus | Call::ReadLink => vec![operand(request.text, false, false)],
        call if call == Call::ChangeFolder || concern(call) == Concern::Question => {
            vec![operand(request.text, true, false)]
        }
        _ => Vec::new(),
    }
}

/// What the program is about to do, in its own terms. It completes "would …".
pub fn describe(request: Request<'_>) -> String {
    const LONGEST_NAME: usize = 200;
    let show = |bytes: &[u8]| {
        crate::source::clipped(&crate::source::to_text(bytes), LONGEST_NAME).into_owned()
    };
    let (first, second) = split(request.text);
    match request.call {
        Call::Read | Call::ReadLine if request.channel == 0 => "read its standard input".into(),
        Call::Read | Call::ReadLine => "read from a channel".into(),
        Call::Write | Call::Flush => "write to a channel".into(),
        Call::Close | Call::CloseOutput => "close a channel".into(),
        Call::Open => format!("open {}", show(first)),
        Call::Remove | Call::RemoveFolder => format!("remove {}", show(first)),
        Call::Rename => format!("rename {} to {}", show(first), show(second)),
        Call::Link | Call::SymbolicLink => format!("make the link {}", show(second)),
        Call::MakeFolder => format!("make the folder {}", show(first)),
        Call::ChangeFolder => format!("go to the folder {}", show(first)),
        Call::ChangeMode => format!("change the permissions of {}", show(first)),
        Call::Command | Call::StartCommand => format!("run the command `{}`", show(first)),
        Call::Spawn => "start a process".into(),
        Call::Wait | Call::CommandNews => "wait for a process".into(),
        Call::Signal => "signal a process".into(),
        Call::ProcessorTime | Call::ProcessTimes | Call::WallTime | Call::LocalOffset => {
            "read the clock".into()
        }
        Call::Sleep => "sleep".into(),
        Call::Entropy => "ask for a random seed".into(),
        Call::Identity => "ask for its process id, user or host".into(),
        Call::Variable | Call::Environment | Call::SetVariable => "use its environment".into(),
        Call::CurrentFolder => "ask for its current folder".into(),
        Call::Pipe => "make a pipe".into(),
        call if concern(call) == Concern::Question => format!("look at {}", show(first)),
        _ => "use a channel".into(),
    }
}
