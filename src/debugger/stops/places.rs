//! From a file, a line or a function as the user names it, to points in the code.

use crate::debugger::interface::{Location, Result, not_found, refused};
use crate::debugger::travel::Run;
use crate::debugger::values::{Selection, evaluate};
use crate::language::{Breakpoints, Expressions, Point, Purpose, Target};
use crate::source::{File, FileId, Origin, Sources, Span, file_name, nearest};
use std::path::Path;

/// A line with no code means the next that has some, within this many.
const MOST_LINES_TRIED: usize = 500;

/// A location that has been found in the code.
pub struct Resolved {
    /// With its file's full name, and the line that has the code.
    pub location: Location,
    /// In order.
    pub points: Vec<Point>,
}

fn files(sources: &Sources) -> impl Iterator<Item = (FileId, &File)> {
    sources
        .files()
        .filter(|(_, file)| file.origin != Origin::Library && !file.bytes.is_empty())
}

/// The file that a name means. With none, that is the user's own file at `here`, or else the main one.
pub fn file(sources: &Sources, name: Option<&str>, here: Option<Span>) -> Result<FileId> {
    if let Some(name) = name {
        return file_named(sources, name);
    }
    let here = here.map(|span| span.file);
    let is_users = |&id: &FileId| sources.file(id).origin == Origin::Program;
    let main = files(sources).map(|(id, _)| id).find(is_users);
    let found = here.filter(is_users).or(main).or(here);
    found.ok_or_else(|| refused("no program is loaded").help("`load FILE` opens one"))
}

fn file_named(sources: &Sources, name: &str) -> Result<FileId> {
    let fits = |file: &File| {
        Path::new(&file.name).ends_with(name.trim_start_matches("./"))
            || is_same_file(&file.name, name)
    };
    let mut named: Vec<_> = files(sources).filter(|(_, file)| fits(file)).collect();
    // The very name beats one that only ends so, and the user's own file beats a library's.
    let rank = |file: &File| (file.name == name, file.origin.is_users());
    let best = named.iter().map(|(_, file)| rank(file)).max();
    named.retain(|(_, file)| Some(rank(file)) == best);
    match named.last() {
        None => Err(not_found(format!("the program has no file `{name}`"))),
        Some(&(id, last)) if named.iter().all(|(_, file)| file.name == last.name) => Ok(id),
        Some(_) => {
            let names: Vec<&str> = named.iter().map(|(_, file)| &*file.name).collect();
            let message = format!("the program has several files named `{name}`");
            Err(refused(message).help(format!("say which: {}", names.join(", "))))
        }
    }
}

/// Whether two paths lead to one file.
fn is_same_file(first: &str, second: &str) -> bool {
    let real = |path| std::fs::canonicalize(path).ok();
    second.contains('/') && real(first).is_some_and(|first| real(second) == Some(first))
}

/// A location as the user is told it, with as much of a file's path as tells it from others.
pub fn spell(sources: &Sources, location: &Location) -> String {
    match location {
        Location::Line {
            file: Some(file),
            line,
        } => format!("{}:{line}", sources.short_name(file)),
        Location::Column {
            file: Some(file),
            line,
            column,
        } => format!("{}:{line}:{column}", sources.short_name(file)),
        other => other.to_string(),
    }
}

pub fn resolve(
    machine: &impl Breakpoints,
    location: &Location,
    here: Option<Span>,
) -> Result<Resolved> {
    let mut resolved = match location {
        Location::Line { file: name, line } => resolve_line(
            machine,
            file(machine.sources(), name.as_deref(), here)?,
            *line,
        )?,
        Location::Column {
            file: name,
            line,
            column,
        } => resolve_column(
            machine,
            file(machine.sources(), name.as_deref(), here)?,
            *line,
            *column,
        )?,
        Location::Function(name) => Resolved {
            location: location.clone(),
            points: function_points(machine, name)?,
        },
    };
    resolved.points.sort();
    Ok(resolved)
}

/// The points of a place at which an expression makes sense, in order. On a line that binds one of its names, they
/// are the first steps that have it. If there are none, the error is the expression's.
pub fn points_knowing<L: Breakpoints + Expressions>(
    run: &mut Run<'_, L>,
    resolved: &Resolved,
    text: &str,
) -> Result<Vec<Point>> {
    points_knowing_all(run, resolved, &[text])
}

/// Does as [`points_knowing`], for the points at which several expressions all make sense.
pub fn points_knowing_all<L: Breakpoints + Expressions>(
    run: &mut Run<'_, L>,
    resolved: &Resolved,
    texts: &[&str],
) -> Result<Vec<Point>> {
    let mut error = None;
    let mut knows = |run: &mut Run<'_, L>, point: Point| {
        let compiled = texts.iter().try_for_each(|text| {
            evaluate::compile(run, text, Purpose::Value, Some(point)).map(drop)
        });
        compiled.map_err(|own| error.get_or_insert(own)).is_ok()
    };
    let mut points = resolved.points.clone();
    points.retain(|&point| knows(run, point));
    if let Location::Line {
        file: Some(name),
        line,
    } = &resolved.location
        && points.len() < resolved.points.len()
    {
        let id = file_named(run.machine().sources(), name)?;
        let mut steps = run.machine().points(&Target::Steps(id, *line));
        steps.retain(|&point| knows(run, point));
        if !steps.is_empty() {
            points = run.machine().first_among(&steps);
        }
    }
    points.sort();
    error.filter(|_| points.is_empty()).map_or(Ok(points), Err)
}

fn resolve_column(
    machine: &impl Breakpoints,
    id: FileId,
    line: u32,
    column: u32,
) -> Result<Resolved> {
    let file = machine.sources().file(id);
    let name = file_name(&file.name);
    let mut points = Vec::new();
    if (1..=file.line_count()).contains(&line) {
        let range = file.line_range(line);
        let mut characters = range
            .clone()
            .filter(|&offset| file.bytes[offset] & 0xc0 != 0x80);
        let offset = characters
            .nth(column.saturating_sub(1) as usize)
            .unwrap_or(range.end);
        points = machine.points(&Target::Column(id, line, offset as u32));
    }
    if points.is_empty() {
        return Err(not_found(format!(
            "there is no step to stop at on line {line} of {name}"
        )));
    }
    let location = Location::Column {
        file: Some(file.name.clone()),
        line,
        column,
    };
    Ok(Resolved { location, points })
}

/// Does as [`resolve`]. Where a name is that of a value and not of a function, the error says what the value is.
pub fn resolve_typed<L: Breakpoints + Expressions>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    location: &Location,
) -> Result<Resolved> {
    resolve(run.machine(), location, selection.line_context()).map_err(|error| match location {
        Location::Function(name) if let Some(definition) = run.machine().definition(name) => {
            error.help(format!("`{name}` is `{definition}`, which has no code of its own; name the function that it calls"))
        }
        _ => error,
    })
}

/// The function that a location names, or that its line is in.
pub fn resolve_function<L: Breakpoints + Expressions>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    location: &Location,
) -> Result<Resolved> {
    let (Location::Line { file: name, line }
    | Location::Column {
        file: name, line, ..
    }) = location
    else {
        return resolve_typed(run, selection, location);
    };
    let sources = run.machine().sources();
    let id = file(sources, name.as_deref(), selection.line_context())?;
    let (file, line) = (Some(sources.file(id).name.clone()), *line);
    let mut points = run.machine().points(&Target::FunctionAt(id, line));
    points.sort();
    let location = Location::Line { file, line };
    if points.is_empty() {
        return Err(not_found(format!(
            "there is no function at {}",
            spell(sources, &location)
        )));
    }
    Ok(Resolved { location, points })
}

fn function_points(machine: &impl Breakpoints, name: &str) -> Result<Vec<Point>> {
    let points = machine.points(&Target::Function(name));
    if !points.is_empty() {
        return Ok(points);
    }
    let names = machine.function_names();
    let help = match nearest(name, names.iter().map(String::as_str)) {
        Some(near) => format!("did you mean `{near}`?"),
        None => {
            "only the program's own functions count, and those of libraries that `enter` has named"
                .into()
        }
    };
    Err(not_found(format!("there is no function `{name}`")).help(help))
}

fn resolve_line(machine: &impl Breakpoints, id: FileId, first: u32) -> Result<Resolved> {
    let file = machine.sources().file(id);
    let name = file_name(&file.name);
    let last = file.line_count();
    if !(1..=last).contains(&first) {
        return Err(not_found(format!(
            "there is no line {first}: {name} has lines 1 to {last}"
        )));
    }
    for line in (first..=last).take(MOST_LINES_TRIED) {
        let points = machine.points(&Target::Line(id, line));
        if !points.is_empty() {
            let location = Location::Line {
                file: Some(file.name.clone()),
                line,
            };
            return Ok(Resolved { location, points });
        }
    }
    let mut message = format!("there is no code to stop at on line {first} of {name}, or after it");
    if matches!(file.origin, Origin::Installed | Origin::Standard) {
        message += "; a library has none until `enter` names it";
    }
    Err(not_found(message))
}

/// At one of a location's points, whether this is the place that it means.
pub fn is_meant<L: Breakpoints>(run: &mut Run<'_, L>, location: &Location) -> Result<bool> {
    let Location::Function(name) = location else {
        return Ok(true);
    };
    let state = run.state().clone();
    run.inspect(|machine, cells| machine.is_call_of(name, &state, cells))
}
