//! From a typed line to a [`Command`]. A line is a command when its first word names one and the rest fits.

use super::help;
use super::syntax::{Misfit, name};
use crate::debugger::interface::{Command, Switch, first_word, is_halt, refused, usage};
use crate::source::{Diagnostic, ErrorKind, nearest};
use std::str::FromStr;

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
        return Err(refused(message).help("put the code in a file, and load that"));
    }
    let line = line.trim();
    if let Some(command) = directive(line) {
        return Ok(command);
    }
    if let Some(forced) = line.strip_prefix(':') {
        let (name, _) = first_word(forced.trim_start());
        if name.is_empty() {
            return Ok(Command::Status);
        }
        return read_command(forced.trim_start()).unwrap_or_else(|| Err(help::unknown(name)));
    }
    if ["", "#"].contains(&first_word(line).0) {
        return Ok(Command::Status);
    }
    match read_command(line) {
        Some(Ok(command)) if !line.ends_with(";;") => Ok(command),
        _ => Ok(Command::Code(line.to_owned())),
    }
}

/// Reads a line as a command. It gives `None` if the first word names no command.
fn read_command(line: &str) -> Option<Result<Command, Diagnostic>> {
    let (name, rest) = first_word(line);
    let syntax = help::find(name)?;
    Some((syntax.read)(rest).map_err(|Misfit(problem)| {
        let help = format!("write `{}`, as in `{}`", syntax.usage(), syntax.example);
        usage(format!("{name}: {problem}")).help(help)
    }))
}

/// What is wrong with some code as a command, if it starts like one.
fn misfit_of(code: &str) -> Option<Diagnostic> {
    if code.ends_with(";;") {
        return None;
    }
    read_command(code)?.err()
}

/// Whether a line is code that does not start like a command. Only such a line may go on in the next.
pub fn is_phrase(line: &str) -> bool {
    matches!(parse(line), Ok(Command::Code(code)) if misfit_of(&code).is_none())
}

/// The error to show for code that does not compile, which may have been meant as a command.
pub fn explain_as_command(code: &str, error: Diagnostic) -> Diagnostic {
    if is_halt(&error) {
        return error;
    }
    misfit_of(code).unwrap_or_else(|| suggest_command(code, error))
}

/// A mistyped command looks like an unbound name at the start of the line, or like bad syntax.
fn suggest_command(text: &str, error: Diagnostic) -> Diagnostic {
    /// A shorter word is near to too many commands.
    const SHORTEST_SLIP: usize = 4;
    const SHORTEST_SUGGESTION: usize = 3;
    if text.ends_with(";;") {
        return error;
    }
    let word = first_word(text).0;
    let is_unbound = error.kind() == ErrorKind::Unbound;
    let is_at_start = error
        .place
        .as_ref()
        .is_some_and(|place| place.line == 1 && place.column == 1);
    let may_be_slip = if is_unbound {
        is_at_start
    } else {
        word.len() >= SHORTEST_SLIP
    };
    if !may_be_slip {
        return error;
    }
    let near = nearest(
        word,
        help::names().filter(|name| name.len() >= SHORTEST_SUGGESTION),
    );
    let help = match (near, &error.help) {
        (Some(near), Some(help)) => format!("{help} Or the command `{near}`?"),
        (Some(near), None) => format!("did you mean the command `{near}`?"),
        (None, None) if is_unbound => "it is not a command either; `help` lists them".into(),
        (None, _) => return error,
    };
    error.help(help)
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
        ("quit", _) => Command::Switch(Switch::Quit),
        ("help", _) => Command::Help(None),
        ("install_printer", Some(name)) => Command::InstallPrinter(name),
        ("remove_printer", Some(name)) => Command::RemovePrinter(name),
        ("show" | "show_val", Some(name)) => Command::Whatis(name),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::debugger::interface::Destination;
    use crate::engine::Tock;

    #[test]
    fn every_example_is_its_own_command() {
        let mut seen = Vec::new();
        for entry in help::entries() {
            let command = parse(&format!(":{}", entry.example)).unwrap();
            assert!(
                !matches!(command, Command::Code(_)) && !seen.contains(&command),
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
            assert!(matches!(parse(line), Ok(Command::Code(_))), "{line}");
        }
        assert_eq!(parse("p -1"), Ok(Command::Print("-1".into())));
        assert_eq!(
            parse("goto 1,000"),
            Ok(Command::Goto(Destination::Tock(Tock(1000))))
        );
    }
}
