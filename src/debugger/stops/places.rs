//! From a file, a line or a function as the user names it, to points in the code.

use crate::debugger::interface::{Location, Result, not_found, refused};
use crate::debugger::travel::Run;
use crate::language::{Breakpoints, Point, Target};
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
        Location::Function(name) => Resolved {
            location: location.clone(),
            points: function_points(machine, name)?,
        },
    };
    resolved.points.sort();
    Ok(resolved)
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
    if file.origin == Origin::Installed {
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
