//! Pages of text: the source around a place, and what the program has printed.

use super::command::{Command, Location};
use super::reply::{Body, SourceLine};
use super::session::{Outcome, Work, wrong};
use super::world::Spill;
use crate::language::Language;
use crate::source::{clipped, to_text};
use std::io::{self, Read};

/// Lines on each side of the one that is asked for.
const CONTEXT: u32 = 5;
const LONGEST_LINE: usize = 400;
/// A page of output has this many bytes for each row of other pages.
const BYTES_PER_ROW: u64 = 1024;

impl<L: Language> Work<'_, L> {
    pub fn list(&mut self, location: Option<Location>) -> Outcome<Body> {
        let machine = self.engine.machine();
        let (sources, here) = (machine.sources(), self.notes.standing.span);
        let span = match &location {
            Some(function @ Location::Function(_)) => self
                .resolve(function)?
                .1
                .last()
                .and_then(|&point| machine.span_of(point)),
            _ => here,
        };
        let (id, centre) = match (location, span) {
            (Some(Location::Line { file, line }), _) => (self.file_named(file.as_deref())?, line),
            (_, Some(span)) => (span.file, sources.line(span)),
            _ => (self.file_named(None)?, 1),
        };
        let file = sources.file(id).clone();
        let (first, last) = (
            centre.saturating_sub(CONTEXT).max(1),
            centre.saturating_add(CONTEXT).min(file.line_count()),
        );
        if first > last {
            return wrong(format!(
                "there is no line {centre}: the file has lines 1 to {last}"
            ));
        }
        let stops = self
            .notes
            .breakpoints
            .iter()
            .flat_map(|each| self.describe_breakpoint(each).spans);
        let line_of =
            |span: crate::source::Span| (span.file == id).then(|| file.line_of(span.start));
        let stops: Vec<u32> = stops.filter_map(line_of).collect();
        let row = |line| {
            let text = clipped(&file.show(file.line_range(line)), LONGEST_LINE).into_owned();
            SourceLine {
                line,
                text,
                current: here.and_then(line_of) == Some(line),
                breakpoint: stops.contains(&line),
            }
        };
        let listing = (first..=last).map(row).collect();
        let next = Location::Line {
            file: Some(file.name.clone()),
            line: last + CONTEXT + 1,
        };
        self.notes.more = (last < file.line_count()).then_some(Command::List(Some(next)));
        Ok(Body::Listing {
            listing,
            file: id,
            centre,
        })
    }

    pub fn with_output<T>(&mut self, read: impl FnOnce(&mut Spill) -> io::Result<T>) -> Outcome<T> {
        let mut world = self.world.borrow_mut();
        if let Some(fault) = &world.output_fault {
            return wrong(format!("the program's output could not be kept: {fault}"));
        }
        read(world.output.get_or_insert_default())
            .or_else(|error| wrong(format!("cannot read the program's output back: {error}")))
    }

    /// The last page of the output up to the byte `end`, or up to this moment.
    pub fn output(&mut self, end: Option<u64>) -> Outcome<Body> {
        let end = end.unwrap_or(L::printed(&self.engine.now().state));
        let (mut from, mut bytes) = (
            end.saturating_sub(self.notes.page as u64 * BYTES_PER_ROW),
            Vec::new(),
        );
        self.with_output(|output| output.reader(from).take(end - from).read_to_end(&mut bytes))?;
        if let Some(newline) = bytes
            .iter()
            .position(|&byte| byte == b'\n')
            .filter(|&at| from > 0 && at + 1 < bytes.len())
        {
            bytes.drain(..=newline);
            from += newline as u64 + 1;
        }
        self.offer((from > 0).then_some(Command::Output(Some(from))));
        Ok(Body::Output {
            output: to_text(&bytes).into_owned(),
            from,
            bytes,
        })
    }
}
