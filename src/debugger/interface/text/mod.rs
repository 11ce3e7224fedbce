//! A reply as lines of text, which the REPL prints and the terminal UI shows. All of it is safe for a terminal.

mod calls;
mod machine;

pub use calls::{folded, lines_of};
pub use machine::{describe_hole, describe_kind, describe_path, describe_replay};

use super::answers::ChangeRow;
use super::protocol::Body;
use super::reply::{Reply, Status, StopLocation};
use super::rows::{BreakpointRow, DisplayRow, FiberRow};
use crate::engine::{Thrashing, Tock};
use crate::language::Stream;
use crate::source::{clipped, columns, grouped, printable};
use std::fmt;

/// The lines that an answer may take if it is to leave room for the prompt on a small screen.
pub const SCREEN_LINES: usize = 20;
/// However long a name and its type are, this much of its value is shown.
const LEAST_VALUE_COLUMNS: usize = 24;

/// What a line is for, which a front end may turn into a colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    Plain,
    Dim,
    Accent,
    Error,
}

/// The lines of one reply. Each family of commands adds the methods that write its own answers.
pub struct Page {
    pub lines: Vec<(Ink, String)>,
    width: usize,
    /// How many rows of a search the front end has already shown, as they were found.
    streamed: usize,
}

pub fn tock(tock: Tock) -> String {
    grouped(tock.0)
}

/// A line of what a program has printed, with its newline.
#[derive(Default)]
pub struct OutputLine {
    pub bytes: Vec<u8>,
    pub has_errors: bool,
}

/// Cuts the pieces of a page into lines, as a terminal would show them.
pub fn output_lines(pieces: &[(Stream, &[u8])]) -> impl Iterator<Item = OutputLine> {
    let mut parts = pieces.iter().flat_map(|&(stream, bytes)| {
        let parts = bytes.split_inclusive(|&byte| byte == b'\n');
        parts.map(move |part| (stream, part))
    });
    std::iter::from_fn(move || {
        let mut line = OutputLine::default();
        while !line.bytes.ends_with(b"\n")
            && let Some((stream, part)) = parts.next()
        {
            line.bytes.extend(part);
            line.has_errors |= stream == Stream::Error;
        }
        (!line.bytes.is_empty()).then_some(line)
    })
}

/// The sign before the row of a list that the user is at.
pub fn marker(is_current: bool) -> char {
    if is_current { '>' } else { ' ' }
}

/// A row that a search has found.
pub fn found(at: Tock, text: &str) -> String {
    format!("{:>14}  {text}", tock(at))
}

impl fmt::Display for FiberRow {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.name, self.state)?;
        match (&self.function, &self.file, self.line) {
            (Some(function), Some(file), Some(line)) => {
                write!(formatter, ", in {function} at {file}:{line}")
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Display for ChangeRow {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(formatter, "{}:{line}  {}", self.file, self.value),
            None => self.value.fmt(formatter),
        }
    }
}

impl fmt::Display for BreakpointRow {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {} {}", self.number, self.kind, self.on)?;
        if let Some(condition) = &self.condition {
            write!(formatter, " if {condition}")?;
        }
        if self.temporary {
            formatter.write_str("  (once)")?;
        }
        if self.disabled {
            formatter.write_str("  (disabled)")?;
        }
        Ok(())
    }
}

impl fmt::Display for DisplayRow {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.value, &self.error) {
            (Some(value), _) => write!(formatter, "{}: {} = {value}", self.number, self.expression),
            (_, error) => {
                write!(
                    formatter,
                    "{}: {} ‹{}›",
                    self.number,
                    self.expression,
                    error.as_deref().unwrap_or("")
                )
            }
        }
    }
}

impl fmt::Display for Thrashing {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ratio = self.replay_ratio;
        write!(
            formatter,
            "thrashing: the work is {ratio:.0}× what is useful; "
        )?;
        match self.suggested_max_nodes {
            Some(nodes) => write!(formatter, "{nodes} nodes should do"),
            None => {
                let budget = self.suggested_budget.to_string().replace(' ', "");
                write!(formatter, "a budget of {budget} should do")
            }
        }
    }
}

/// The setting to raise, by the name that `set` and the command line have for it.
pub fn thrashing_limit(thrashing: &Thrashing) -> &'static str {
    if thrashing.suggested_max_nodes.is_some() {
        "max-nodes"
    } else {
        "budget"
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.page(80, 0)
            .lines
            .iter()
            .try_for_each(|(_, line)| writeln!(formatter, "{line}"))?;
        self.error
            .iter()
            .try_for_each(|error| writeln!(formatter, "{error}"))
    }
}

impl Reply {
    /// Everything but the error, wrapped to `width`, less the first `streamed` rows of a search.
    pub(crate) fn page(&self, width: usize, streamed: usize) -> Page {
        let mut page = self.body_page(width, streamed);
        if let Body::Frames { depth, .. } = self.body
            && self.more
        {
            page.add(
                Ink::Dim,
                format!(
                    "{} calls wait in all; `backtrace -N` shows the outermost",
                    grouped(depth)
                ),
            );
        }
        if self.more {
            page.add(
                Ink::Dim,
                if matches!(self.body, Body::Output { .. }) {
                    "`more` shows what came before"
                } else {
                    "`more` shows more"
                },
            );
        }
        for note in &self.notes {
            page.add(Ink::Accent, note);
        }
        for warning in &self.warnings {
            page.add(Ink::Accent, format!("warning: {warning}"));
        }
        if self.interrupted && self.error.is_none() {
            page.add(Ink::Accent, "interrupted");
        }
        if let Some(thrashing) = &self.thrashing {
            page.add(
                Ink::Error,
                format!("{thrashing} (`set {}`)", thrashing_limit(thrashing)),
            );
        }
        // A phrase that fails has its failure as its error, so only the place is left to give.
        if self.moved
            && (self.error.is_none()
                || self.location.status == Status::Failed
                || matches!(self.body, Body::Stopped { .. }))
        {
            page.location(&self.location, self.timeline, self.error.is_none());
        }
        self.displays
            .iter()
            .for_each(|display| page.add(Ink::Plain, display.to_string()));
        page
    }

    pub(crate) fn body_page(&self, width: usize, streamed: usize) -> Page {
        let mut page = Page {
            lines: Vec::new(),
            width,
            streamed,
        };
        if !self.printed.is_empty() {
            page.add(
                Ink::Plain,
                self.printed.strip_suffix('\n').unwrap_or(&self.printed),
            );
        }
        self.body.write(&mut page);
        page
    }
}

impl Page {
    pub fn width(&self) -> usize {
        self.width
    }

    pub fn add(&mut self, ink: Ink, text: impl AsRef<str>) {
        self.lines.extend(
            printable(text.as_ref())
                .split('\n')
                .map(|line| (ink, line.to_owned())),
        );
    }

    /// Adds some rows, or `otherwise` if there are none.
    pub fn rows(&mut self, rows: impl ExactSizeIterator<Item = String>, otherwise: &str) {
        if rows.len() == 0 {
            self.add(Ink::Dim, otherwise);
        }
        rows.for_each(|row| self.add(Ink::Plain, row));
    }

    /// Adds those rows of a search that have not been shown yet.
    pub fn streamed_rows(&mut self, rows: impl ExactSizeIterator<Item = String>, otherwise: &str) {
        if rows.len() == 0 {
            self.add(Ink::Dim, otherwise);
        }
        rows.skip(self.streamed)
            .for_each(|row| self.add(Ink::Plain, row));
    }

    /// Adds the whole of a reply that a script has got.
    pub fn nested(&mut self, reply: &Reply) {
        // A script's searches are streamed whole or not at all.
        let streamed = if self.streamed > 0 { usize::MAX } else { 0 };
        self.lines.extend(reply.page(self.width, streamed).lines);
    }

    pub fn value(&mut self, ink: Ink, lead: &str, value: &super::value::Value) {
        value
            .wrapped(lead, self.width)
            .iter()
            .for_each(|line| self.add(ink, line));
    }

    /// Adds the first lines of a value, and a sign if there are more.
    pub fn value_within(
        &mut self,
        ink: Ink,
        lead: &str,
        value: &super::value::Value,
        most_lines: usize,
    ) {
        let mut lines = value.wrapped(lead, self.width);
        if lines.len() > most_lines && most_lines == 1 {
            lines = vec![format!("{lead}{value}")];
        } else if lines.len() > most_lines {
            lines.truncate(most_lines);
            lines[most_lines - 1] += " …";
        }
        // A long string is not wrapped, so it may take the lines that are left.
        let room =
            (self.width * (most_lines + 1 - lines.len())).max(columns(lead) + LEAST_VALUE_COLUMNS);
        lines
            .iter()
            .for_each(|line| self.add(ink, clipped(line, room)));
    }

    fn location(&mut self, location: &StopLocation, timeline: u32, with_failure: bool) {
        let mut title = format!("tock {}", tock(location.tock));
        if timeline != 0 {
            title += &format!(" of timeline {timeline}");
        }
        if location.status == Status::Finished {
            title += &location
                .exit_code
                .filter(|&code| code != 0)
                .map_or("  finished".into(), |code| format!("  exited with {code}"));
            self.add(Ink::Accent, title);
            return location
                .result
                .iter()
                .for_each(|result| self.value(Ink::Plain, "result: ", result));
        }
        title.extend(
            location
                .place
                .iter()
                .map(|place| format!("  {}:{}", location.short_file, place.line)),
        );
        title.extend(
            location
                .function
                .iter()
                .map(|function| format!("  in {function}")),
        );
        title.extend(
            location
                .rule
                .iter()
                .filter(|_| location.failure.is_none())
                .map(|rule| format!("  next rule: {rule}")),
        );
        location
            .failure
            .iter()
            .filter(|_| with_failure)
            .for_each(|failure| {
                self.add(
                    Ink::Error,
                    clipped(&format!("failed: {failure}"), self.width * SCREEN_LINES / 3),
                )
            });
        self.add(Ink::Accent, title);
        if let Some(place) = &location.place {
            let (before, meant) = (
                &place.text[..place.underline.start],
                &place.text[place.underline.clone()],
            );
            self.add(Ink::Plain, format!("{:>5} | {}", place.line, place.text));
            let ink = if location.failure.is_some() {
                Ink::Error
            } else {
                Ink::Accent
            };
            self.add(
                ink,
                format!(
                    "      | {}{}",
                    " ".repeat(columns(before)),
                    "^".repeat(columns(meant).max(1))
                ),
            );
        }
    }
}
