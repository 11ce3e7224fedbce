//! Turning a program's bytes into text that is safe to show.

use std::borrow::Cow;
use unicode_width::UnicodeWidthStr;

/// An identifier, which many tables share.
pub type Name = std::rc::Rc<str>;

/// Reads bytes as UTF-8, and those that are not as Latin-1.
pub fn to_text(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.into();
    }
    let chunks = bytes.utf8_chunks();
    chunks
        .flat_map(|chunk| {
            chunk
                .valid()
                .chars()
                .chain(chunk.invalid().iter().map(|&byte| char::from(byte)))
        })
        .collect()
}

const TAB_STOP: usize = 8;

/// Expands tabs, and spells out characters that a terminal would obey instead of showing. Newlines stay.
pub fn printable(text: &str) -> Cow<'_, str> {
    let reorders = |c: char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}');
    let obeyed = |c: char| (c.is_control() && c != '\n') || reorders(c);
    if !text.contains(obeyed) {
        return text.into();
    }
    let mut safe = String::with_capacity(text.len());
    let mut last_stop = 0;
    for c in text.chars() {
        match c {
            '\t' => safe.extend(std::iter::repeat_n(
                ' ',
                TAB_STOP - columns(&safe[last_stop..]) % TAB_STOP,
            )),
            c if obeyed(c) && c < ' ' => safe.extend(['^', char::from(c as u8 + b'@')]),
            c if obeyed(c) => safe.extend(c.escape_unicode()),
            c => safe.push(c),
        }
        if matches!(c, '\t' | '\n') {
            last_stop = safe.len();
        }
    }
    safe.into()
}

/// The width of printable text on a terminal.
pub fn columns(text: &str) -> usize {
    text.width()
}

/// Text cut with `…` to at most `most` characters.
pub fn clipped(text: &str, most: usize) -> Cow<'_, str> {
    let mut beyond = text.char_indices().skip(most.saturating_sub(1));
    match (beyond.next(), beyond.next()) {
        (Some((cut, _)), Some(_)) => format!("{}…", &text[..cut]).into(),
        _ => text.into(),
    }
}

/// A count with its thousands set apart: `48,113,207`.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(to_text).collect();
    groups.join(",")
}

/// A count with its noun: `1 node`, `5,797 nodes`.
pub fn counted(count: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(count),
        if count == 1 { "" } else { "s" }
    )
}

/// A path without its folders.
pub fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// What a stretch of source is, for colouring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Highlight {
    /// A reserved word.
    Keyword,
    /// A constructor or a module.
    Constructor,
    /// A numeric literal.
    Number,
    /// A string or a character.
    Text,
    /// A comment.
    Comment,
}

/// The length of some output without a last character whose other bytes may be in the next print.
pub fn whole_characters(bytes: &[u8]) -> usize {
    let is_cut = |&back: &usize| bytes[bytes.len() - back].leading_ones() as usize > back;
    bytes.len() - (1..4.min(bytes.len() + 1)).find(is_cut).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(printable("a\x1b[2J\u{9b}\x7f\n"), "a^[[2J\\u{9b}\\u{7f}\n");
        assert_eq!(printable("日\tx\ty"), "日      x       y");
    }

    #[test]
    fn stray_bytes_are_latin_1() {
        assert_eq!(to_text(b"caf\xe9 \xc3\xa9"), "café é");
    }

    #[test]
    fn thousands_are_grouped() {
        assert_eq!(
            [0, 999, 1000, 48_113_207].map(grouped),
            ["0", "999", "1,000", "48,113,207"]
        );
    }
}
