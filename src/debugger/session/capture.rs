//! Turning a session into a recording, and back.

use super::SessionState;
use crate::debugger::interface::{Reply, Result, file_error};
use crate::debugger::recordings::{Recording, SavedTrigger, When};
use crate::debugger::stops::{Trigger, Watched};
use crate::debugger::travel::Run;
use crate::debugger::values::{Focus, frames};
use crate::language::Debuggable;

/// It moves the run.
pub fn record<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &SessionState,
    recording: &mut Recording,
) -> Result {
    recording.now = When::after(run, run.now().transitions)?;
    run.seek(run.end_tock())?;
    recording.furthest = When::after(run, run.now().transitions)?;
    for phrase in state.toplevel.phrases() {
        let when = match phrase.interrupts_at {
            Some(transitions) => When::after(run, transitions)?,
            None => When::End,
        };
        recording.phrases.push((when, phrase.text.clone()));
    }
    for (name, moment) in state.marks.iter() {
        recording
            .marks
            .insert(name.to_owned(), When::after(run, moment.transitions)?);
    }
    for breakpoint in state.breakpoints.all() {
        recording.breakpoints.push((
            breakpoint.number,
            save_trigger(run, breakpoint.trigger.clone())?,
        ));
    }
    recording.displays = state.displays.clone();
    recording.stepping = state.step_filter.rules().to_vec();
    Ok(())
}

fn save_trigger<L: Debuggable>(run: &mut Run<'_, L>, trigger: Trigger) -> Result<SavedTrigger> {
    Ok(match trigger {
        Trigger::At {
            location,
            condition,
        } => SavedTrigger::At {
            location,
            condition,
        },
        Trigger::Catch(name) => SavedTrigger::Catch(name),
        Trigger::Watch(watched) => {
            let (moment, frame) = watched.set_at();
            SavedTrigger::Watch {
                expression: watched.text().to_owned(),
                set_at: When::after(run, moment.transitions)?,
                frame,
            }
        }
    })
}

fn restore_trigger<L: Debuggable>(run: &mut Run<'_, L>, saved: SavedTrigger) -> Result<Trigger> {
    Ok(match saved {
        SavedTrigger::At {
            location,
            condition,
        } => Trigger::At {
            location,
            condition,
        },
        SavedTrigger::Catch(name) => Trigger::Catch(name),
        SavedTrigger::Watch {
            expression,
            set_at,
            frame,
        } => {
            set_at.go(run)?;
            let mut focus = Focus::default();
            focus.refresh(run);
            focus.select(frames::numbered(run, frame)?, run.machine().sources());
            Trigger::Watch(Box::new(Watched::new(run, &focus, expression)?))
        }
    })
}

pub fn resume<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    recording: &Recording,
) -> Result {
    for (after, text) in &recording.phrases {
        after.go(run)?;
        if run.now().tock < run.end_tock() {
            return Err(file_error("its phrases are out of order"));
        }
        state.toplevel.append(run, text)?;
        run.forward(None, 1)?;
    }
    recording.furthest.go(run)?;
    state
        .toplevel
        .settle_if_finished(run, &mut Reply::default())?;
    if !run.has_ended() {
        state.toplevel.abandon();
    }
    // This notes a failure, for the timeline.
    state.focus.refresh(run);
    for (name, when) in &recording.marks {
        when.go(run)?;
        state.marks.set(name.clone(), run.now());
    }
    for (name, stepping) in &recording.stepping {
        state.step_filter.add(run.machine_mut(), name, *stepping)?;
    }
    for (number, saved) in &recording.breakpoints {
        state.breakpoints.set_next_number(*number);
        state.breakpoints.add(restore_trigger(run, saved.clone())?);
    }
    state.displays = recording.displays.clone();
    recording.now.go(run)?;
    state.focus.refresh(run);
    Ok(())
}
