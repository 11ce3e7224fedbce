//! Lines that come several at a time: from a script, a pipe or a paste. A phrase may go on over several of them.

use super::command::Command;
use super::parse::{first_word, parse};
use super::reply::{Body, Switch};
use super::session::{Outcome, wrong};
use super::{Debugger, Observer, Reply};
use crate::source::{Diagnostic, read_file, to_text};
use std::path::Path;

const DEEPEST_SCRIPT: usize = 16;

fn is_command(line: &str) -> bool {
    !matches!(parse(line), Ok(Command::Code(..) | Command::Status))
}

impl Debugger {
    /// Whether `text` is code that goes on. `next` is the line after it, if that is at hand.
    pub(crate) fn continues(&self, text: &str, next: Option<&str>) -> bool {
        if text.trim_end().ends_with(";;") || !matches!(parse(text), Ok(Command::Code(_, None))) {
            return false;
        }
        let joins = |next: &str| {
            let hangs = [
                "|", "and", "in", "then", "else", "with", "done", "end", ";;",
            ]
            .contains(&first_word(next.trim_start()).0);
            hangs
                || (next.starts_with([' ', '\t'])
                    && !next.trim().is_empty()
                    && !(is_command(next) && text.starts_with([' ', '\t'])))
        };
        next.is_some_and(joins) || self.opened.session.is_unfinished(text)
    }

    /// Cuts text into commands and phrases, each with the number of its first line.
    pub(crate) fn split(&self, text: &str) -> Vec<(usize, String)> {
        let (mut lines, mut pieces) = (text.lines().zip(1..).peekable(), Vec::new());
        while let Some((line, number)) = lines.next() {
            let mut piece = line.to_owned();
            while let Some((next, _)) =
                lines.next_if(|(next, _)| self.continues(&piece, Some(next)))
            {
                piece.extend(["\n", next]);
            }
            pieces.extend((!piece.trim().is_empty()).then_some((number, piece)));
        }
        pieces
    }

    /// Runs a file's commands up to the first that fails.
    pub(super) fn source(
        &mut self,
        path: &Path,
        reply: &mut Reply,
        observer: &mut dyn Observer,
    ) -> Outcome {
        if self.script_depth == DEEPEST_SCRIPT {
            return wrong(format!(
                "{} sources itself, or scripts are nested more than {DEEPEST_SCRIPT} deep",
                path.display()
            ));
        }
        let (text, mut replies) = (read_file(path).map_err(Diagnostic::from)?, Vec::new());
        self.script_depth += 1;
        for (line, piece) in self.split(&to_text(&text)) {
            let mut done = self.execute(&piece, observer);
            if let Some(mut error) = done.error.take() {
                error.message = format!("{}:{line}: {}", path.display(), error.message);
                reply.error = Some(error);
            }
            reply.interrupted = done.interrupted;
            let quits = done.switch() == Some(Switch::Quit);
            replies.push(done);
            if quits || reply.interrupted || reply.error.is_some() {
                break;
            }
        }
        self.script_depth -= 1;
        reply.body = Body::Script { replies };
        Ok(())
    }
}

impl Reply {
    pub(crate) fn switch(&self) -> Option<Switch> {
        match &self.body {
            Body::Switch { to } => Some(*to),
            Body::Script { replies } => replies.last()?.switch(),
            _ => None,
        }
    }
}
