//! What follows from a request's row in the table: the paths that it names, its words, and the text of its errors.

use crate::language::{Answer, Call, OpenFlags, Operand, PathUse, Request, SystemError};
use crate::source::{clipped, to_text};
use rustix::io::Errno;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// A path that a request names.
#[derive(Clone, Copy)]
pub struct NamedPath<'a> {
    pub path: &'a Path,
    /// If the path is a symbolic link, the request is about its target.
    pub follows_link: bool,
    pub is_changed: bool,
}

pub fn paths(request: Request<'_>) -> Vec<NamedPath<'_>> {
    let flags = request.flags();
    let named = |(operand, text)| {
        let Operand::Path(usage) = operand else {
            return None;
        };
        let changing =
            OpenFlags::WRITE | OpenFlags::APPEND | OpenFlags::CREATE | OpenFlags::TRUNCATE;
        let (follows_link, is_changed) = match usage {
            PathUse::Read => (true, false),
            PathUse::ReadEntry => (false, false),
            PathUse::Change => (true, true),
            PathUse::ChangeEntry => (false, true),
            PathUse::Open => (
                !flags.contains(OpenFlags::EXCLUSIVE | OpenFlags::CREATE),
                flags.intersects(changing),
            ),
        };
        Some(NamedPath {
            path: Path::new(OsStr::from_bytes(text)),
            follows_link,
            is_changed,
        })
    };
    let operands = request.call.row().operands.into_iter();
    operands.zip(request.texts()).filter_map(named).collect()
}

/// What the program is about to do, in its own terms. It completes "would …".
pub fn describe(request: Request<'_>) -> String {
    const LONGEST_NAME: usize = 200;
    let row = request.call.row();
    let shown = |index: usize| match row.operands[index] {
        Operand::Channel if request.channel == 0 => "its standard input".to_owned(),
        Operand::Channel => "a channel".to_owned(),
        _ => clipped(&to_text(request.texts()[index]), LONGEST_NAME).into_owned(),
    };
    let mut pieces = row.action.split(['{', '}']);
    let mut text = pieces.next().unwrap_or_default().to_owned();
    while let (Some(index), Some(words)) = (pieces.next(), pieces.next()) {
        text += &shown(usize::from(index == "1"));
        text += words;
    }
    text
}

/// The answer to a request that has failed. OCaml names the path in the message if the request has just one.
pub fn failure(request: Request<'_>, error: impl Into<io::Error>) -> Answer {
    // The only errors without an errno are Rust's own refusals, such as that of a path with a zero byte in it.
    let errno = Errno::from_io_error(&error.into()).unwrap_or(Errno::INVAL);
    let blamed = match request.call.row().operands {
        [Operand::Path(_), second] if !second.is_text() => Some(request.text),
        _ => None,
    };
    let blamed = blamed.filter(|path| !path.is_empty() || request.call == Call::Open);
    Answer::Error(SystemError::new(errno, blamed))
}

/// The numbers of an operand that has so many, set apart by spaces.
pub fn numbers<const COUNT: usize>(text: &[u8]) -> io::Result<[i64; COUNT]> {
    let text = to_text(text);
    let all: Option<Vec<i64>> = text.split(' ').map(|word| word.parse().ok()).collect();
    Ok(all
        .and_then(|all| all.try_into().ok())
        .ok_or(Errno::INVAL)?)
}
