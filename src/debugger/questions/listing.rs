//! Pages of the source around a place.

use crate::debugger::interface::{
    Body, Command, Location, Paging, Reply, Result, SourceLine, not_found,
};
use crate::debugger::stops::{BreakpointList, places};
use crate::language::Breakpoints;
use crate::source::{FileId, Span, clipped};

/// Lines on each side of the one that is asked for.
const CONTEXT: u32 = 5;
const LONGEST_LINE: usize = 400;

/// The file and the line that a listing is to be around.
fn centre(
    machine: &impl Breakpoints,
    location: Option<Location>,
    here: Option<Span>,
) -> Result<(FileId, u32)> {
    let sources = machine.sources();
    let span = match location {
        Some(Location::Line { file, line } | Location::Column { file, line, .. }) => {
            return Ok((places::file(sources, file.as_deref(), here)?, line));
        }
        Some(function) => {
            let points = places::resolve(machine, &function, here)?.points;
            points.last().and_then(|&point| machine.span_of(point))
        }
        None => here,
    };
    match span {
        Some(span) => Ok((span.file, sources.line(span))),
        None => Ok((places::file(sources, None, here)?, 1)),
    }
}

pub fn source(
    machine: &impl Breakpoints,
    breakpoints: &BreakpointList,
    location: Option<Location>,
    here: Option<Span>,
    reply: &mut Reply,
) -> Result<Body> {
    let (id, centre) = centre(machine, location, here)?;
    let file = machine.sources().file(id);
    let first = centre.saturating_sub(CONTEXT).max(1);
    let last = centre.saturating_add(CONTEXT).min(file.line_count());
    if first > last {
        return Err(not_found(format!(
            "there is no line {centre}: the file has lines 1 to {last}"
        )));
    }
    let line_of = |span: Span| (span.file == id).then(|| file.line_of(span.start));
    let stops = breakpoints
        .rows(machine)
        .into_iter()
        .flat_map(|row| row.spans);
    let stops: Vec<u32> = stops.filter_map(line_of).collect();
    let row = |line| SourceLine {
        line,
        text: clipped(&file.show(file.line_range(line)), LONGEST_LINE).into_owned(),
        current: here.and_then(line_of) == Some(line),
        breakpoint: stops.contains(&line),
    };
    // `more` goes on down the file, though the reply does not say so.
    reply.paging = if last < file.line_count() {
        let next = Location::Line {
            file: Some(file.name.clone()),
            line: last + CONTEXT + 1,
        };
        Paging::Next(Box::new(Command::List(Some(next))))
    } else {
        Paging::Done
    };
    Ok(Body::Listing {
        listing: (first..=last).map(row).collect(),
        file: id,
        centre,
    })
}
