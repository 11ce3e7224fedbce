//! Bringing a fresh session to where a recording was.

use super::timelines::{self, Timelines, cannot_keep};
use super::{SessionState, whatif};
use crate::debugger::interface::{Reply, Result, file_error};
use crate::debugger::recordings::{Recording, SavedCourse, SavedTimeline, SavedTrigger};
use crate::debugger::stops::{Trigger, Watched};
use crate::debugger::travel::Run;
use crate::debugger::values::{Selection, frames};
use crate::debugger::world::{Effects, Spill, Version2Borrowing};
use crate::language::Debuggable;
use std::collections::BTreeMap;

/// A higher number can only be damage.
const MOST_TIMELINES: u32 = u32::MAX / 2;

/// What a what-if had from the world.
pub enum Past {
    /// The timeline's log from its fork on.
    Log(Spill),
    /// The timeline has been in this session before, and these effects still have its history.
    Effects(Box<Effects>),
}

/// By timeline.
pub type Pasts = BTreeMap<u32, Past>;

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
            let mut selection = Selection::default();
            selection.refresh(run);
            selection.select(frames::numbered(run, frame)?, run.machine().sources());
            Trigger::Watch(Box::new(Watched::new(run, &selection, expression)?))
        }
    })
}

fn resume_course<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    timeline_id: &SavedCourse,
) -> Result {
    for (after, text) in &timeline_id.phrases {
        after.go(run)?;
        if run.now().tock < run.end_tock() {
            return Err(file_error("its phrases are out of order"));
        }
        state.toplevel.append(run, text)?;
        run.forward(None, 1)?;
    }
    timeline_id.furthest.go(run)?;
    state
        .toplevel
        .settle_if_finished(run, &mut Reply::default())?;
    if !run.has_ended() {
        state.toplevel.abandon();
    }
    // This notes a failure, for the timeline.
    state.selection.refresh(run);
    for (name, when) in &timeline_id.marks {
        when.go(run)?;
        state.marks.set(name.clone(), run.now());
    }
    timeline_id.now.go(run)?;
    state.timelines.leave_at(run.now(), 0);
    state.timelines.current_mut().is_deleted = timeline_id.is_deleted;
    Ok(())
}

fn switch_to<L: Debuggable>(run: &mut Run<'_, L>, state: &mut SessionState, number: u32) -> Result {
    let found = state
        .timelines
        .kept()
        .find(|(_, timeline)| timeline.number == number);
    let (timeline_id, _) =
        found.ok_or_else(|| file_error(format!("it lacks timeline {number}")))?;
    timelines::switch(run, state, timeline_id);
    Ok(())
}

/// `borrowing` is what the parent has left unborrowed, in a recording of version 2. Gives the same of this timeline.
fn resume_timeline<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    saved: &SavedTimeline,
    past: Option<Past>,
    borrowing: Option<Version2Borrowing>,
) -> Result<Option<Version2Borrowing>> {
    switch_to(run, state, saved.parent)?;
    saved.at.go(run)?;
    if !run.machine().can_change(run.state()) || saved.timeline_id.number >= MOST_TIMELINES {
        return Err(file_error(format!(
            "timeline {} cannot start where it says",
            saved.timeline_id.number
        )));
    }
    let logged = L::logged(run.state());
    let mut effects = timelines::fork_effects(run)?;
    match (past, &saved.log) {
        (Some(Past::Effects(own)), _) => effects = *own,
        (Some(Past::Log(log)), _) => effects.adopt_log(log),
        (None, Some(whole)) => {
            let own = whole.0.get(logged as usize..).unwrap_or_default();
            effects.adopt_log(Spill::of(own).map_err(cannot_keep)?);
        }
        (None, None) => {
            let parent = run.world().effects.history.clone();
            effects.version_2_borrowing = borrowing.map(|left| left.after(parent, logged));
        }
    }
    state.timelines.next_number = saved.timeline_id.number;
    let change = (saved.target.clone(), saved.value.clone());
    whatif::fork(
        run,
        state,
        saved.frame,
        change,
        effects,
        &mut Reply::default(),
    )?;
    resume_course(run, state, &saved.timeline_id)?;
    Ok(run.world().effects.version_2_borrowing.take())
}

pub fn resume<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    recording: &Recording,
    pasts: &mut Pasts,
) -> Result {
    state.timelines = Timelines::starting_with(recording.original.number.min(MOST_TIMELINES));
    for (name, stepping) in &recording.stepping {
        state.step_filter.add(run.machine_mut(), name, *stepping)?;
    }
    resume_course(run, state, &recording.original)?;
    let mut unborrowed = BTreeMap::<u32, Version2Borrowing>::new();
    for saved in &recording.timelines {
        let number = saved.timeline_id.number;
        let parents = unborrowed.get(&saved.parent).cloned().unwrap_or_default();
        let borrowing = (!recording.has_timeline_logs).then_some(parents);
        let left = resume_timeline(run, state, saved, pasts.remove(&number), borrowing)?;
        unborrowed.extend(left.map(|left| (number, left)));
    }
    switch_to(run, state, recording.current)?;
    for name in &recording.printers {
        // One that was named in some other scope than the top level's is lost.
        if let Err(error) = run.machine_mut().install_printer(name, None, u32::MAX) {
            run.world().warnings.push(format!(
                "the printer `{name}` is not installed: {}",
                error.message
            ));
        }
    }
    for (number, saved) in &recording.breakpoints {
        state.breakpoints.set_next_number(*number);
        let breakpoint = state.breakpoints.add(restore_trigger(run, saved.clone())?);
        breakpoint.filter = recording.filters.get(number).cloned().unwrap_or_default();
    }
    state.displays = recording.displays.clone();
    run.go_to(state.timelines.current_mut().left_at.transitions)?;
    state.selection.refresh(run);
    Ok(())
}
