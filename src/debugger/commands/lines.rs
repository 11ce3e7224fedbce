//! Lines that come several at a time: from a script, a pipe or a paste. A phrase may go on over several of them.

use super::parse::{is_phrase, parse};
use crate::debugger::interface::{Command, first_word};
use crate::debugger::session::Session;

/// Words that cannot start a phrase, so a line that starts with one goes on from the last.
const HANGING_WORDS: [&str; 9] = [
    "|", "and", "in", "then", "else", "with", "done", "end", ";;",
];

fn is_command(line: &str) -> bool {
    !matches!(parse(line), Ok(Command::Code(_) | Command::Status))
}

fn is_indented(line: &str) -> bool {
    line.starts_with([' ', '\t'])
}

/// Whether `text` is code that goes on. `next` is the line after it, if that is at hand.
pub fn continues(session: &dyn Session, text: &str, next: Option<&str>) -> bool {
    if text.trim_end().ends_with(";;") || !is_phrase(text) {
        return false;
    }
    let joins = |next: &str| {
        let is_inside = is_indented(next)
            && !next.trim().is_empty()
            && !(is_command(next) && is_indented(text));
        is_inside || HANGING_WORDS.contains(&first_word(next.trim_start()).0)
    };
    next.is_some_and(joins) || session.is_unfinished(text)
}

/// Cuts text into commands and phrases, each with the number of its first line.
pub fn split(session: &dyn Session, text: &str) -> Vec<(usize, String)> {
    let mut lines = text.lines().zip(1..).peekable();
    let mut pieces = Vec::new();
    while let Some((line, number)) = lines.next() {
        let mut piece = line.to_owned();
        while let Some((next, _)) =
            lines.next_if(|(next, _)| continues(session, &piece, Some(next)))
        {
            piece.extend(["\n", next]);
        }
        if !piece.trim().is_empty() {
            pieces.push((number, piece));
        }
    }
    pieces
}
