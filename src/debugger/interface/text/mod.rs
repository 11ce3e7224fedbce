//! A reply as lines of text, which the REPL prints and the terminal UI shows. All of it is safe for a terminal.

mod answers;
mod calls;
mod machine;

pub use calls::{folded, lines_of};
pub use machine::{describe_hole, describe_kind, describe_path, describe_replay};

use super::reply::{Body, Reply, Status, StopLocation};
use super::rows::{Binding, BreakpointRow, DisplayRow, FiberRow};
use crate::engine::{Thrashing, Tock};
use crate::language::Stream;
use crate::source::{columns, grouped, printable, to_text};
use std::fmt;

/// What a line is for, which a front end may turn into a colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    Plain,
    Dim,
    Accent,
    Error,
}

pub struct Page {
    pub lines: Vec<(Ink, String)>,
    width: usize,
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

/// What goes before a value: `name : type = `.
fn lead(name: &str, ty: &Option<String>) -> String {
    match ty {
        Some(ty) => format!("{name} : {ty} = "),
        None => format!("{name} = "),
    }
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

impl fmt::Display for BreakpointRow {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {} {}", self.number, self.kind, self.on)?;
        self.condition
            .iter()
            .try_for_each(|condition| write!(formatter, " if {condition}"))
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
        };
        if !self.printed.is_empty() {
            page.add(
                Ink::Plain,
                self.printed.strip_suffix('\n').unwrap_or(&self.printed),
            );
        }
        page.body(&self.body, streamed);
        page
    }
}

impl Page {
    fn add(&mut self, ink: Ink, text: impl AsRef<str>) {
        self.lines.extend(
            printable(text.as_ref())
                .split('\n')
                .map(|line| (ink, line.to_owned())),
        );
    }

    fn rows(&mut self, rows: impl ExactSizeIterator<Item = String>, skip: usize, otherwise: &str) {
        if rows.len() == 0 {
            self.add(Ink::Dim, otherwise);
        }
        rows.skip(skip).for_each(|row| self.add(Ink::Plain, row));
    }

    /// A line that has anything from standard error in it is shown as an error.
    fn output(&mut self, pieces: &[(Stream, &[u8])]) {
        if pieces.is_empty() {
            self.add(Ink::Dim, "nothing has been printed up to this moment");
        }
        for line in output_lines(pieces) {
            let ink = if line.has_errors {
                Ink::Error
            } else {
                Ink::Plain
            };
            self.add(
                ink,
                to_text(line.bytes.strip_suffix(b"\n").unwrap_or(&line.bytes)),
            );
        }
    }

    fn value(&mut self, ink: Ink, lead: &str, value: &super::value::Value) {
        value
            .wrapped(lead, self.width)
            .iter()
            .for_each(|line| self.add(ink, line));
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
            .for_each(|failure| self.add(Ink::Error, format!("failed: {failure}")));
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

    fn body(&mut self, body: &Body, streamed: usize) {
        match body {
            Body::Value {
                value: Some(value),
                ty,
                is_announced,
                defined,
            } if defined.is_empty() => {
                let lead = if *is_announced && ty.is_some() {
                    lead("-", ty)
                } else {
                    String::new()
                };
                self.value(Ink::Plain, &lead, value);
            }
            Body::Value { defined, .. } => {
                for Binding {
                    name, value, ty, ..
                } in defined
                {
                    let is_operator = name.contains(|letter: char| {
                        letter.is_ascii_punctuation() && !"_'".contains(letter)
                    });
                    let name = match name.as_str() {
                        "-" => name.clone(),
                        _ if is_operator => format!("val ( {name} )"),
                        _ => format!("val {name}"),
                    };
                    self.value(Ink::Plain, &lead(&name, ty), value);
                }
            }
            Body::Type { ty } => self.add(Ink::Plain, ty),
            Body::Returned { returned } => self.value(Ink::Plain, "returned ", returned),
            Body::Locals { locals } if locals.is_empty() => {
                self.add(Ink::Dim, "no variables are in scope here")
            }
            Body::Locals { locals } => locals.iter().for_each(|local| {
                self.value(
                    if local.dead { Ink::Dim } else { Ink::Plain },
                    &lead(&local.name, &local.ty),
                    &local.value,
                );
            }),
            Body::Frames {
                frames, selected, ..
            } => self.backtrace(frames, *selected),
            Body::Fibers { fibers } => self.rows(
                fibers.iter().map(ToString::to_string),
                0,
                "this language has no fibers",
            ),
            Body::Listing { listing, .. } => listing.iter().for_each(|row| {
                let (stop, arrow) = (
                    if row.breakpoint { '*' } else { ' ' },
                    if row.current { '>' } else { ' ' },
                );
                self.add(
                    if row.current { Ink::Accent } else { Ink::Plain },
                    format!("{stop}{arrow}{:>3} | {}", row.line, row.text).trim_end(),
                );
            }),
            Body::State {
                state,
                continuations,
                replay_stack,
                replaying,
                ..
            } => {
                self.registers(
                    replaying
                        .as_ref()
                        .map_or(state, |replaying| &replaying.state),
                    continuations,
                );
                self.replay_stack(replay_stack, replaying.as_deref());
            }
            Body::Micro {
                path,
                replay_stack,
                replaying,
                ..
            } => {
                self.add(Ink::Accent, describe_path(*path));
                if replaying.is_some() {
                    self.replay_stack(replay_stack, replaying.as_deref());
                }
            }
            Body::Output { .. } => self.output(&body.printed_pieces()),
            Body::Calls { calls } => self.rows(
                calls.iter().map(|call| found(call.tock, &call.to_string())),
                streamed,
                "no calls",
            ),
            Body::Entries { entries } => {
                self.rows(
                    entries
                        .iter()
                        .map(|entry| found(entry.tock, &entry.value.to_string())),
                    streamed,
                    "no passes",
                );
            }
            Body::Stretches {
                stretches,
                timeline,
            } => {
                let bar: String = timeline
                    .iter()
                    .map(|kind| ['.', '+', '#'][*kind as usize])
                    .collect();
                self.add(Ink::Accent, format!("[{bar}]"));
                self.add(Ink::Dim, " # whole  + thinned  . evicted");
                stretches.iter().for_each(|stretch| self.stretch(stretch));
            }
            Body::Cell { cell } => self.cell(cell),
            Body::Stats { stats } => self.stats(stats),
            Body::Breakpoints { breakpoints } => self.rows(
                breakpoints.iter().map(ToString::to_string),
                0,
                "no breakpoints",
            ),
            Body::Marks { marks } => self.rows(
                marks.iter().map(|mark| found(mark.tock, &mark.name)),
                0,
                "no marks",
            ),
            Body::Cause {
                expression,
                value,
                cause,
                inputs,
            } => answers::cause(self, expression, value, *cause, inputs),
            Body::Hits { hits } => answers::hits(self, hits),
            Body::Tree { tree } => self.call_tree(tree),
            Body::History { history } => answers::history(self, history),
            Body::Timelines { timelines } => answers::timelines(self, timelines),
            Body::Difference(difference) => answers::difference(self, difference),
            Body::Text { text } => self.add(Ink::Plain, text),
            Body::Script { replies } => {
                // A script's searches are streamed whole or not at all.
                let streamed = if streamed > 0 { usize::MAX } else { 0 };
                self.lines.extend(
                    replies
                        .iter()
                        .flat_map(|reply| reply.page(self.width, streamed).lines)
                        .collect::<Vec<_>>(),
                );
            }
            Body::Nothing
            | Body::Stopped { .. }
            | Body::Cells { .. }
            | Body::Overview { .. }
            | Body::Census(_)
            | Body::Switch { .. } => {}
        }
    }
}
