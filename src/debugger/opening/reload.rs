//! Going on with a program that has been edited: what is carried over to it, and what is kept of the old one.

use super::{Programs, diff};
use crate::debugger::interface::{
    Command, Destination, Location, Observer, Pair, Reply, Result, is_interrupt,
};
use crate::debugger::questions::edits::Edits;
use crate::debugger::session::Session;
use crate::debugger::session::bookmarks::{Bookmarks, Whereabouts};
use crate::debugger::session::timelines::cannot_keep;
use crate::debugger::stops::Trigger;
use crate::engine::Tock;
use crate::source::{File, Sources};

/// Where a line has gone in an edit: to the nearest line with the same text, or else nowhere else.
fn follow_line(name: &str, line: u32, before: &Sources, after: &Sources) -> Option<u32> {
    fn named<'a>(sources: &'a Sources, name: &str) -> Option<&'a File> {
        sources
            .files()
            .map(|(_, file)| file)
            .rfind(|file| file.name == name)
    }
    let old = named(before, name)?;
    let new = named(after, name)?;
    let text = &old.bytes[old.line_range(line)];
    let reach = old.line_count().abs_diff(new.line_count());
    let near = line.saturating_sub(reach).max(1)..=new.line_count().min(line + reach);
    near.filter(|&each| new.bytes[new.line_range(each)] == *text)
        .min_by_key(|each| each.abs_diff(line))
}

/// The command that sets a trigger again.
fn command_for(trigger: Trigger, before: &Sources, after: &Sources) -> Command {
    match trigger {
        Trigger::At {
            mut location,
            condition,
        } => {
            if let Location::Line {
                file: Some(file),
                line,
            }
            | Location::Column {
                file: Some(file),
                line,
                ..
            } = &mut location
            {
                *line = follow_line(file, *line, before, after).unwrap_or(*line);
            }
            Command::Break(location, condition)
        }
        Trigger::Catch(name) => Command::Catch(name),
        Trigger::Watch(watched) => Command::Watch(watched.text().to_owned()),
    }
}

/// Goes on with a program that has been opened again.
pub fn take_up(
    programs: &mut Programs,
    mut new: Programs,
    has_same_input: bool,
    observer: &mut dyn Observer,
) -> Result<Reply> {
    let (old, next) = (&mut programs.current, &mut new.current);
    let mut reply = Reply {
        moved: true,
        ..Reply::default()
    };
    let is_recording = {
        let mut world = next.session.world().borrow_mut();
        reply.warnings = std::mem::take(&mut world.warnings);
        if has_same_input && !world.is_recorded() {
            let lender = &old.session.world().borrow().effects;
            world.effects = lender.fork(0, 0).map_err(cannot_keep)?;
            world.effects.is_silent = false;
        } else if !world.is_recorded() {
            world
                .effects
                .repeat_inputs_of(&old.session.world().borrow().effects)
                .map_err(cannot_keep)?;
        }
        world.is_recorded()
    };
    reply.notes = carry_over(&*old.session, &mut *next.session, observer);
    if is_recording {
        reply.notes.extend(programs.load(new));
        return Ok(reply);
    }
    let edits = Edits::between(old.session.sources(), next.session.sources());
    let bookmarks = match old.session.bookmarks(observer) {
        Err(error) if is_interrupt(&error) => return Err(error),
        bookmarks => bookmarks,
    };
    let timeline_note = programs.reload(new.current);
    let returned = bookmarks
        .and_then(|bookmarks| place_now(programs, &bookmarks, &edits, observer, &mut reply));
    let session = &mut programs.current.session;
    // A run that is cut short stays where it has got to, as after `run`.
    let tock = returned.unwrap_or_else(|error| {
        reply.interrupted = is_interrupt(&error);
        reply.note(format!(
            "the place before the reload was not reached: {}",
            error.message
        ));
        session.residency().stats().end_tock
    });
    let arrival = session.execute(Command::Goto(Destination::Tock(tock)), &mut ());
    reply.displays = arrival.displays;
    reply.warnings.extend(arrival.warnings);
    reply
        .notes
        .extend(arrival.notes.into_iter().chain(timeline_note));
    Ok(reply)
}

/// The moment of the new run that stands for the one that the user was at.
fn place_now(
    programs: &mut Programs,
    bookmarks: &Bookmarks,
    edits: &Edits,
    observer: &mut dyn Observer,
    reply: &mut Reply,
) -> Result<Tock> {
    let since = match programs
        .current
        .session
        .find_bookmarks(bookmarks, edits, observer, reply)?
    {
        Whereabouts::Found(moment) => return Ok(moment.tock),
        Whereabouts::Lost(since) => since,
    };
    let old = &bookmarks.way_here;
    let end = programs.current.session.residency().stats().end_tock;
    let stretches = Pair {
        here: since.unwrap_or(0)..programs.current.session.furthest_transition(),
        there: since.map_or(0, |_| old.start)..old.end - 1,
    };
    let parted = diff::parting_after_reload(programs, stretches, observer)?;
    reply.note(match parted {
        Some(_) => "this is where the runs part",
        None => "the runs do not part before that place",
    });
    Ok(parted.map_or(end, |step| step.tock))
}

/// Gives a note for each thing that could not be kept.
fn carry_over(
    old: &dyn Session,
    new: &mut dyn Session,
    observer: &mut dyn Observer,
) -> Vec<String> {
    let mut notes = Vec::new();
    // A recording brings breakpoints of its own.
    new.state_mut().breakpoints = Default::default();
    for (name, stepping) in old.state().step_filter.rules() {
        let reply = new.execute(Command::Stepping(name.clone(), *stepping), observer);
        notes.extend(reply.error.map(|error| error.message));
    }
    for name in old.printers() {
        let reply = new.execute(Command::InstallPrinter(name.clone()), observer);
        notes.extend(
            reply
                .error
                .map(|error| format!("the printer `{name}` is gone: {}", error.message)),
        );
    }
    for breakpoint in old.state().breakpoints.all() {
        let command = command_for(breakpoint.trigger.clone(), old.sources(), new.sources());
        new.state_mut()
            .breakpoints
            .set_next_number(breakpoint.number);
        if let Some(error) = new.execute(command, observer).error {
            notes.push(format!(
                "breakpoint {} is gone: {}",
                breakpoint.number, error.message
            ));
        } else if let Ok(kept) = new.state_mut().breakpoints.get_mut(breakpoint.number) {
            kept.filter = breakpoint.filter.clone();
        }
    }
    let state = new.state_mut();
    state
        .breakpoints
        .set_next_number(old.state().breakpoints.next_number());
    state.displays = old.state().displays.clone();
    notes
}
