//! The world of a trial run. It is a timeline that leaves an empty run at its start, so all its files are in an overlay.

use super::beginning::Beginning;
use super::guide::Schedule;
use crate::language::{Answer, Call, Operand, Request};
use std::cell::Cell;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// All that sets one trial apart from another.
#[derive(Clone, Debug, Default)]
pub struct Conditions {
    pub schedule: Schedule,
    /// What the run's random seeds come from.
    pub seed: u64,
    /// A file to be its standard input, in place of the one that the program was opened with.
    pub input: Option<PathBuf>,
    pub substitute: Option<Substitute>,
    /// The user has allowed processes, sockets and C code.
    pub has_effects: bool,
}

/// A file that the program gets wherever it names another.
#[derive(Clone, Debug)]
pub struct Substitute {
    /// Without symbolic links.
    original: PathBuf,
    replacement: PathBuf,
    pub was_used: Cell<bool>,
}

impl Substitute {
    pub fn new(original: PathBuf, replacement: PathBuf) -> Substitute {
        Substitute {
            original,
            replacement,
            was_used: Cell::new(false),
        }
    }

    fn is_original(&self, path: &Path, beginning: &Beginning) -> bool {
        let Ok(real) = path.canonicalize() else {
            return false;
        };
        // A test runs in a copy of its folder, where the file has the same path from the top.
        let top = beginning
            .copy
            .as_ref()
            .and_then(|copy| copy.path().canonicalize().ok());
        let in_copy = top.and_then(|top| real.strip_prefix(top).ok());
        real == self.original
            || in_copy
                .is_some_and(|path| path.file_name().is_some() && self.original.ends_with(path))
    }

    /// The text of a request with the replacement in it, if the request names the original.
    pub(super) fn text_for(
        &self,
        request: Request<'_>,
        folder: &Path,
        beginning: &Beginning,
    ) -> Option<Vec<u8>> {
        let mut names_it = false;
        let mut texts = Vec::new();
        for (operand, text) in request.call.row().operands.into_iter().zip(request.texts()) {
            let path = || folder.join(std::ffi::OsStr::from_bytes(text));
            if matches!(operand, Operand::Path(_)) && self.is_original(&path(), beginning) {
                names_it = true;
                texts.push(self.replacement.as_os_str().as_bytes());
            } else if operand.is_text() {
                texts.push(text);
            }
        }
        self.was_used.set(self.was_used.get() || names_it);
        names_it.then(|| texts.join(&0))
    }
}

/// The answer to a request that only lets time pass, as if it had. The timeline's clock moves on all the same.
pub(super) fn without_waiting(request: Request<'_>) -> Option<Answer> {
    match request.call {
        Call::Sleep => Some(Answer::DONE),
        Call::Poll if request.text.is_empty() && request.number >= 0 => {
            Some(Answer::Text(format!("{} 0", request.number).into()))
        }
        _ => None,
    }
}
