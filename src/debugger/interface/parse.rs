//! From a typed line to a [`Command`]. A line is a command when its first word names one and the rest fits.

use super::command::{Command, Destination, Direction, Internal, Location, Setting, Stride};
use super::help;
use super::reply::Switch;
use crate::engine::{Bytes, SettingError, Tock};
use crate::language::Stepping;
use crate::source::{Diagnostic, ErrorKind};
use std::path::PathBuf;
use std::str::FromStr;

/// What is wrong with an argument.
struct Misfit(String);

impl From<SettingError> for Misfit {
    fn from(error: SettingError) -> Misfit {
        Misfit(error.to_string())
    }
}

fn misfit(wanted: &str, found: &str) -> Misfit {
    Misfit(if found.is_empty() {
        format!("expected {wanted}")
    } else {
        format!("expected {wanted}, found `{found}`")
    })
}

pub fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

impl FromStr for Command {
    type Err = Diagnostic;

    fn from_str(line: &str) -> Result<Command, Diagnostic> {
        parse(line)
    }
}

/// The most bytes in one command or phrase. Typed code is compiled within the budget, where a file is not.
pub const LONGEST_COMMAND: usize = 256 << 10;

pub fn parse(line: &str) -> Result<Command, Diagnostic> {
    if line.len() > LONGEST_COMMAND {
        let message = format!(
            "a command or a phrase can have at most {} KiB",
            LONGEST_COMMAND >> 10
        );
        return Err(super::refused(message).help("put the code in a file, and load that"));
    }
    let line = line.trim();
    if let Some(command) = directive(line) {
        return Ok(command);
    }
    let forced = line.strip_prefix(':').map(str::trim_start);
    let (name, rest) = first_word(forced.unwrap_or(line));
    let entry = match help::find(name) {
        _ if name.is_empty() || (forced.is_none() && name == "#") => return Ok(Command::Status),
        Some(entry) if forced.is_some() || !line.ends_with(";;") => entry,
        None if forced.is_some() => return Err(help::unknown(name)),
        _ => return Ok(Command::Code(line.to_owned())),
    };
    command(entry.names[0], rest).or_else(|Misfit(problem)| {
        let usage = format!("write `{}`, as in `{}`", entry.usage(), entry.example);
        let wrong = Diagnostic::of_kind(ErrorKind::Usage, format!("{name}: {problem}")).help(usage);
        if forced.is_some() {
            Err(wrong)
        } else {
            Ok(Internal::CodeOrMisfit(line.to_owned(), wrong).into())
        }
    })
}

/// The command that one of the toplevel's directives stands for.
fn directive(line: &str) -> Option<Command> {
    let (word, argument) = first_word(line.strip_prefix('#')?.trim_end_matches(";;").trim_end());
    let value = name(argument, "").ok().filter(|name| {
        name.rsplit('.')
            .next()
            .is_some_and(|last| !last.starts_with(char::is_uppercase))
    });
    Some(match (word, value) {
        ("quit", _) => Internal::Switch(Switch::Quit).into(),
        ("help", _) => Command::Help(None),
        ("install_printer", Some(name)) => Command::InstallPrinter(name),
        ("remove_printer", Some(name)) => Command::RemovePrinter(name),
        ("show" | "show_val", Some(name)) => Command::Whatis(name),
        _ => return None,
    })
}

/// `TARGET = EXPR` or `return EXPR`. An assignment's own operator does as well as `=`.
fn whatif(text: &str) -> Result<Command, Misfit> {
    if let Some(value) = text
        .strip_prefix("return")
        .filter(|rest| rest.starts_with([' ', '\t', '(']))
        && !value.trim_start().starts_with('=')
    {
        return Ok(Command::WhatifReturn(expression(value.trim_start())?));
    }
    let mut depth = 0;
    for (index, letter) in text.char_indices() {
        depth += i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter));
        let operator = ["=", ":=", "<-"]
            .into_iter()
            .find(|operator| text[index..].starts_with(operator));
        if let Some(operator) = operator.filter(|_| depth == 0 && index > 0) {
            let target = text[..index].trim_end();
            let target = if operator == ":=" {
                format!("!({target})")
            } else {
                target.to_owned()
            };
            return Ok(Command::Whatif(
                target,
                expression(text[index + operator.len()..].trim_start())?,
            ));
        }
    }
    Err(misfit("`TARGET = EXPR` or `return EXPR`", text))
}

fn calltree(text: &str) -> Result<Command, Misfit> {
    let (root, file) = match text
        .strip_prefix('>')
        .map(|file| ("", file))
        .or_else(|| text.split_once(" >"))
    {
        Some((root, file)) => (root.trim_end(), Some(path(file.trim_start())?)),
        None => (text, None),
    };
    Ok(Command::Calltree(optional(root, function)?, file))
}

fn number<T: FromStr>(text: &str, wanted: &str) -> Result<T, Misfit> {
    let digits = Some(text.replace([',', '_'], ""))
        .filter(|_| text.starts_with(|c: char| c.is_ascii_digit()));
    digits
        .and_then(|digits| digits.parse().ok())
        .ok_or_else(|| misfit(wanted, text))
}

fn optional<T>(
    text: &str,
    read: impl FnOnce(&str) -> Result<T, Misfit>,
) -> Result<Option<T>, Misfit> {
    if text.is_empty() {
        Ok(None)
    } else {
        read(text).map(Some)
    }
}

fn count<T: FromStr>(text: &str) -> Result<Option<T>, Misfit> {
    optional(text, |text| number(text, "a count"))
}

fn tock(text: &str) -> Result<Tock, Misfit> {
    let digits = text.strip_prefix('@').unwrap_or(text);
    number::<u128>(digits, "a tock").map(|tock| Tock(tock.min(LAST.0.into()) as u64))
}

const LAST: Tock = Tock(Tock::BRANCH.0 - 1);

fn name(text: &str, wanted: &str) -> Result<String, Misfit> {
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

fn function(text: &str) -> Result<String, Misfit> {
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

fn location(text: &str) -> Result<Location, Misfit> {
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
fn expression(text: &str) -> Result<String, Misfit> {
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

fn condition(text: &str) -> Result<Option<String>, Misfit> {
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

fn path(text: &str) -> Result<PathBuf, Misfit> {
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
fn literal(text: &str) -> String {
    unquoted(text).map_or(text.to_owned(), |inner| {
        serde_json::from_str(text).unwrap_or_else(|_| inner.to_owned())
    })
}

fn destination(text: &str) -> Result<Destination, Misfit> {
    match (text, text.strip_suffix('%')) {
        ("start", _) => Ok(Destination::Tock(Tock(0))),
        ("end", _) => Ok(Destination::Percent(100.0)),
        (_, Some(share)) => {
            let share = number(share.trim(), "")
                .ok()
                .filter(|share| (0.0..=100.0).contains(share));
            share
                .map(Destination::Percent)
                .ok_or_else(|| misfit("a share from 0% to 100%", text))
        }
        _ => tock(text)
            .map(Destination::Tock)
            .or_else(|_| name(text, "a tock, a share or a mark").map(Destination::Mark)),
    }
}

fn setting(text: &str) -> Result<Setting, Misfit> {
    fn limit<T: FromStr + Default + PartialEq>(value: &str) -> Result<Option<T>, Misfit> {
        const WANTED: &str = "a count of 1 or more, or `off`";
        match value {
            "off" | "none" | "auto" => Ok(None),
            _ => Some(number(value, WANTED)?)
                .filter(|n| *n != T::default())
                .map(Some)
                .ok_or_else(|| misfit(WANTED, value)),
        }
    }
    Ok(match first_word(text) {
        ("budget", value) => Setting::Budget(Bytes::parse_budget(value)?),
        ("disk", value) => Setting::Disk(value.parse()?),
        ("log-limit", value) => Setting::LogLimit(value.parse()?),
        ("policy", value) => Setting::Policy(value.parse()?),
        ("thin", value) => Setting::Thinning(value.parse()?),
        ("max-nodes", value) => Setting::MaxNodes(limit(value)?),
        ("node-size", value) => Setting::NodeSize(limit(value)?),
        ("seed", value) => Setting::Seed(number(value, "a number")?),
        ("effects", value @ ("on" | "off")) => Setting::Effects(value == "on"),
        ("effects", value) => return Err(misfit("`on` or `off`", value)),
        (other, _) => {
            return Err(misfit(
                "budget, disk, log-limit, policy, max-nodes, thin, node-size, seed or effects",
                other,
            ));
        }
    })
}

fn range(from: Tock, to: Tock) -> Result<(Tock, Tock), Misfit> {
    if from <= to {
        Ok((from, to))
    } else {
        Err(Misfit(format!("{from} comes after {to}")))
    }
}

fn command(command_name: &str, rest: &str) -> Result<Command, Misfit> {
    use Direction::{Backwards, Forwards};
    let bare = |command| {
        if rest.is_empty() {
            Ok(command)
        } else {
            Err(misfit("nothing more", rest))
        }
    };
    let counted = |stride, direction| {
        Ok::<_, Misfit>(Command::Move(stride, direction, count(rest)?.unwrap_or(1)))
    };
    let (first, after) = first_word(rest);
    Ok(match command_name {
        "stepi" => counted(Stride::Transition, Forwards)?,
        "backstepi" => counted(Stride::Transition, Backwards)?,
        "step" => counted(Stride::Step, Forwards)?,
        "backstep" => counted(Stride::Step, Backwards)?,
        "next" => counted(Stride::Over, Forwards)?,
        "previous" => counted(Stride::Over, Backwards)?,
        "finish" => bare(Command::Move(Stride::Out, Forwards, 1))?,
        "start" => bare(Command::Move(Stride::Out, Backwards, 1))?,
        "run" => bare(Command::Move(Stride::Run, Forwards, 1))?,
        "reverse" => bare(Command::Move(Stride::Run, Backwards, 1))?,
        "rewind" => bare(Command::Rewind)?,
        "micro" if rest == "miss" => Command::MicroToMiss,
        "micro" => Command::Micro(count(rest)?.unwrap_or(1)),
        "goto" => Command::Goto(destination(rest)?),
        "mark" if rest == "start" || rest == "end" => {
            return Err(Misfit(format!("`{rest}` already names a moment")));
        }
        "mark" => Command::Mark(optional(rest, |rest| name(rest, "a name"))?),
        "enter" => Command::Stepping(name(rest, "a library")?, Stepping::Enter),
        "skip" => Command::Stepping(name(rest, "a library or a module")?, Stepping::Skip),
        "undo" => bare(Command::Retrace(Backwards))?,
        "redo" => bare(Command::Retrace(Forwards))?,
        "break" => Command::Break(location(first)?, condition(after)?),
        "catch" => Command::Catch(optional(rest, |rest| name(rest, "an exception"))?),
        "watch" => Command::Watch(expression(rest)?),
        "delete" => Command::Delete(optional(rest, |rest| {
            number(rest, "a breakpoint's number")
        })?),
        "info" => match rest {
            "breakpoints" | "break" | "b" | "watchpoints" => Command::Breakpoints,
            "locals" => Command::Locals,
            "marks" => Command::Mark(None),
            "display" | "displays" => Command::Display(None),
            _ => return Err(misfit("`breakpoints`", rest)),
        },
        "print" => Command::Print(expression(rest)?),
        "whatis" => Command::Whatis(expression(rest)?),
        "display" => Command::Display(optional(rest, expression)?),
        "undisplay" => {
            Command::Undisplay(optional(rest, |rest| number(rest, "a display's number"))?)
        }
        "locals" => bare(Command::Locals)?,
        "backtrace" => match rest.strip_prefix('-') {
            Some(outermost) => Internal::OuterFrames(number(outermost, "a count")?).into(),
            None => Command::Backtrace(count(rest)?),
        },
        "history" => bare(Command::History)?,
        "install_printer" => Command::InstallPrinter(name(rest, "a function")?),
        "remove_printer" => Command::RemovePrinter(name(rest, "a function")?),
        "why" if rest.starts_with('$') => Command::Why(Some(rest.to_owned())),
        "why" => Command::Why(optional(rest, expression)?),
        "whatif" => whatif(rest)?,
        "timeline" if first == "delete" => {
            Command::DeleteTimeline(number(after, "a timeline's number")?)
        }
        "timeline" => {
            Command::Timeline(optional(rest, |rest| number(rest, "a timeline's number"))?)
        }
        "diff" => Command::Diff(optional(rest, |rest| number(rest, "a timeline's number"))?),
        "hits" => Command::Hits(optional(rest, expression)?),
        "calltree" => calltree(rest)?,
        "reload" if rest == "same" => Command::ReloadWithSameInput,
        "fibers" => bare(Command::Fibers)?,
        "up" => Command::FrameBy(count(rest)?.unwrap_or(1)),
        "down" => Command::FrameBy(-count::<i64>(rest)?.unwrap_or(1)),
        "frame" if rest.is_empty() => Command::FrameBy(0),
        "frame" => Command::Frame(number(rest, "a frame's number")?),
        "list" => Command::List(optional(rest, location)?),
        "state" => bare(Command::State)?,
        "output" => bare(Command::Output)?,
        "more" => bare(Command::More)?,
        "origin" => Command::Origin(expression(rest)?),
        "last" => Command::Last(expression(rest)?),
        "printed" if literal(rest).is_empty() => return Err(misfit("some text", "")),
        "printed" => Command::Printed(literal(rest).into()),
        "calls" => Command::Calls(function(first)?, condition(after)?),
        "log" => Command::Log(location(first)?, expression(after)?),
        "bisect" => Command::Bisect(expression(rest)?),
        "nodes" => {
            let (from, to) = range(
                optional(first, tock)?.unwrap_or_default(),
                optional(after, tock)?.unwrap_or(LAST),
            )?;
            Command::Nodes(from, to)
        }
        "cell" => Command::Cell(tock(rest)?),
        "stats" => bare(Command::Stats)?,
        "evict" if rest == "all" => Command::Evict(Tock(0), LAST),
        "evict" => {
            let (from, to) = range(
                tock(first)?,
                tock(if after.is_empty() { first } else { after })?,
            )?;
            Command::Evict(from, to)
        }
        "set" => Command::Set(optional(rest, setting)?),
        "input" => Command::Input(literal(rest)),
        "load" => Command::Load(path(rest)?),
        "reload" => bare(Command::Reload)?,
        "save" => Command::Save(path(rest)?),
        "source" => Command::Source(path(rest)?),
        "help" => Command::Help(optional(rest, |rest| name(rest, "a command"))?),
        "tui" => bare(Internal::Switch(Switch::Tui).into())?,
        "repl" => bare(Internal::Switch(Switch::Repl).into())?,
        "quit" => bare(Internal::Switch(Switch::Quit).into())?,
        _ => unreachable!("`{command_name}` is in the table of commands, and has no parser"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_example_is_its_own_command() {
        let mut seen = Vec::new();
        for entry in help::entries() {
            let command = parse(&format!(":{}", entry.example)).unwrap();
            assert!(
                !command.is_code() && !seen.contains(&command),
                "{}",
                entry.example
            );
            seen.push(command);
        }
    }

    #[test]
    fn a_line_that_does_not_fit_is_code() {
        for line in [
            "n + 1",
            "p - 1",
            "log 2.0",
            "step;;",
            "b * b",
            "start x",
            "let x = 1",
        ] {
            assert!(parse(line).unwrap().is_code(), "{line}");
        }
        assert_eq!(parse("p -1"), Ok(Command::Print("-1".into())));
        assert_eq!(
            parse("goto 1,000"),
            Ok(Command::Goto(Destination::Tock(Tock(1000))))
        );
    }
}
