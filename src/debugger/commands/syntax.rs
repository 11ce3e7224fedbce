//! How a command is typed: a row of a family's table, and the readers of the arguments that commands share.

use crate::debugger::interface::{Command, Location, first_word, usage};
use crate::engine::{SettingError, Tock};
use crate::source::Diagnostic;
use std::path::PathBuf;
use std::str::FromStr;

/// One command as the user knows it. The parser, completion and `help` all read these.
pub struct Syntax {
    /// The first name is the one that is shown.
    pub names: &'static [&'static str],
    pub arguments: &'static str,
    pub summary: &'static str,
    pub example: &'static str,
    /// Makes the command from what follows its name.
    pub read: fn(&str) -> Read,
}

impl Syntax {
    pub fn usage(&self) -> String {
        format!("{} {}", self.names[0], self.arguments)
            .trim_end()
            .to_owned()
    }
}

/// Makes a list of [`Syntax`]. A row is `"name" | "alias" "ARGUMENTS" "summary" "example" => reader`.
macro_rules! table {
    ($($($name:literal)|+ $arguments:literal $summary:literal $example:literal => $read:expr,)*) => {
        &[$(Syntax {
            names: &[$($name),+],
            arguments: $arguments,
            summary: $summary,
            example: $example,
            read: $read,
        },)*]
    };
}
pub(super) use table;

/// What is wrong with an argument.
pub struct Misfit(pub String);

pub type Read<T = Command> = Result<T, Misfit>;

impl From<Misfit> for Diagnostic {
    fn from(Misfit(problem): Misfit) -> Diagnostic {
        usage(problem)
    }
}

impl From<SettingError> for Misfit {
    fn from(error: SettingError) -> Misfit {
        Misfit(error.to_string())
    }
}

pub fn misfit(wanted: &str, found: &str) -> Misfit {
    Misfit(if found.is_empty() {
        format!("expected {wanted}")
    } else {
        format!("expected {wanted}, found `{found}`")
    })
}

/// A command that takes no argument.
pub fn bare(rest: &str, command: Command) -> Read {
    if !rest.is_empty() {
        return Err(misfit("nothing more", rest));
    }
    Ok(command)
}

pub fn number<T: FromStr>(text: &str, wanted: &str) -> Read<T> {
    let digits = if text.starts_with(|c: char| c.is_ascii_digit()) {
        Some(text.replace([',', '_'], ""))
    } else {
        None
    };
    digits
        .and_then(|digits| digits.parse().ok())
        .ok_or_else(|| misfit(wanted, text))
}

pub fn optional<T>(text: &str, read: impl FnOnce(&str) -> Read<T>) -> Read<Option<T>> {
    if text.is_empty() {
        Ok(None)
    } else {
        read(text).map(Some)
    }
}

pub fn count<T: FromStr>(text: &str) -> Read<Option<T>> {
    optional(text, |text| number(text, "a count"))
}

pub fn tock(text: &str) -> Read<Tock> {
    let digits = text.strip_prefix('@').unwrap_or(text);
    number::<u128>(digits, "a tock").map(|tock| Tock(tock.min(LAST_TOCK.0.into()) as u64))
}

/// The last tock that a run can have.
pub const LAST_TOCK: Tock = Tock(Tock::BRANCH.0 - 1);

pub fn name(text: &str, wanted: &str) -> Read<String> {
    let fits = text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || "_'.#-".contains(c));
    if fits {
        Ok(text.to_owned())
    } else {
        Err(misfit(wanted, text))
    }
}

pub fn function(text: &str) -> Read<String> {
    let operator = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let operator =
        operator.filter(|inner| !inner.is_empty() && !inner.contains(char::is_alphanumeric));
    operator.map_or_else(
        || name(text, "a function"),
        |operator| Ok(operator.to_owned()),
    )
}

pub fn location(text: &str) -> Read<Location> {
    fn last_number(text: &str) -> Option<(Option<&str>, u32)> {
        let (before, digits) = text
            .rsplit_once(':')
            .map_or((None, text), |(before, digits)| (Some(before), digits));
        Some((before, number(digits, "").ok()?))
    }
    let Some((before, last)) = last_number(text) else {
        return function(text)
            .map(Location::Function)
            .map_err(|_| misfit("a line or a function", text));
    };
    Ok(match before.and_then(last_number) {
        Some((file, line)) => Location::Column {
            file: file.map(String::from),
            line,
            column: last,
        },
        None => Location::Line {
            file: before.map(String::from),
            line: last,
        },
    })
}

/// An expression cannot start with an infix operator: then the command's name is a variable in some code.
pub fn expression(text: &str) -> Read<String> {
    let infix = text.starts_with(|c| "+*/=<>@^|&:;,$%".contains(c))
        || ["-", "-.", "!=", "mod"].contains(&first_word(text).0);
    // In a grammar's action, `$1` is a variable.
    let is_numbered = text
        .strip_prefix('$')
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    if text.is_empty() || (infix && !is_numbered) {
        Err(misfit("an expression", text))
    } else {
        Ok(text.to_owned())
    }
}

pub fn condition(text: &str) -> Read<Option<String>> {
    optional(text, |text| match text.strip_prefix("if") {
        Some(rest) if rest.starts_with([' ', '\t', '(']) || rest.is_empty() => {
            expression(rest.trim_start())
        }
        _ => Err(misfit("`if` and a condition", text)),
    })
}

fn unquoted(text: &str) -> Option<&str> {
    text.strip_prefix('"')?.strip_suffix('"')
}

pub fn path(text: &str) -> Read<PathBuf> {
    let text = unquoted(text).unwrap_or(text);
    let in_home = text
        .strip_prefix("~/")
        .and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    if text.is_empty() {
        Err(misfit("a file", text))
    } else {
        Ok(in_home.unwrap_or_else(|| text.into()))
    }
}

/// Text as it stands, or between quotes with the usual escapes.
pub fn literal(text: &str) -> String {
    unquoted(text).map_or(text.to_owned(), |inner| {
        serde_json::from_str(text).unwrap_or_else(|_| inner.to_owned())
    })
}
