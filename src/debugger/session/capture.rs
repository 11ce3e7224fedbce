//! Turning a session into a recording.

use super::SessionState;
use super::timelines::{self, Timeline};
use crate::debugger::interface::Result;
use crate::debugger::recordings::{Recording, SavedCourse, SavedTimeline, SavedTrigger, When};
use crate::debugger::stops::Trigger;
use crate::debugger::travel::Run;
use crate::debugger::world::{Effects, History};
use crate::language::{Debuggable, TimelineId};

/// The log that a recording must hold of one timeline.
pub struct LogToSave {
    pub number: u32,
    pub history: History,
    /// What comes before this position is its parent's.
    pub from: u64,
}

fn describe_timeline<L: Debuggable>(
    run: &Run<'_, L>,
    state: &SessionState,
    timeline_id: TimelineId,
) -> SavedCourse {
    let timeline = state.timelines.get(timeline_id);
    let (marks, toplevel, end) = match timeline.parked() {
        Some(parked) => (&parked.marks, &parked.toplevel, parked.end),
        None => (&state.marks, &state.toplevel, run.end_tock()),
    };
    let inherited = timeline.fork.as_ref().map_or(0, |fork| fork.at.transitions);
    let phrases = toplevel.phrases().iter();
    let phrases = phrases
        .filter(|phrase| phrase.at >= inherited)
        .map(|phrase| {
            let when = if phrase.interrupts {
                When::Transition(phrase.at)
            } else {
                When::End
            };
            (when, phrase.text.clone())
        });
    let marks = marks.iter();
    let marks = marks.map(|(name, moment)| (name.to_owned(), When::Transition(moment.transitions)));
    SavedCourse {
        number: timeline.number,
        is_deleted: timeline.is_deleted,
        phrases: phrases.collect(),
        marks: marks.collect(),
        now: When::Transition(timeline.left_at.transitions),
        furthest: When::Tock(end.0),
    }
}

fn describe_trigger(trigger: Trigger) -> SavedTrigger {
    match trigger {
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
                set_at: When::Transition(moment.transitions),
                frame,
            }
        }
    }
}

/// Fills in what the session knows, without moving the run. Its moments hold only for this version of cekr.
pub fn describe<L: Debuggable>(run: &Run<'_, L>, state: &SessionState, recording: &mut Recording) {
    recording.current = state.timelines.number();
    recording.printers = run.machine().printers();
    let breakpoints = state.breakpoints.all().iter();
    recording.breakpoints = breakpoints
        .map(|breakpoint| {
            (
                breakpoint.number,
                describe_trigger(breakpoint.trigger.clone()),
            )
        })
        .collect();
    let filtered = state
        .breakpoints
        .all()
        .iter()
        .filter(|it| it.filter != Default::default());
    recording.filters = filtered.map(|it| (it.number, it.filter.clone())).collect();
    recording.displays = state.displays.clone();
    recording.stepping = state.step_filter.rules().to_vec();
    for (timeline_id, timeline) in state.timelines.kept() {
        let saved = describe_timeline(run, state, timeline_id);
        let Some(fork) = timeline.fork.clone() else {
            recording.original = saved;
            continue;
        };
        recording.timelines.push(SavedTimeline {
            parent: state.timelines.get(fork.parent).number,
            at: When::Transition(fork.at.transitions),
            frame: fork.frame,
            target: fork.target,
            value: fork.value,
            log: None,
            timeline_id: saved,
        });
    }
}

/// The moments of a recording that lie in one of its timelines.
fn moments_in(recording: &mut Recording, number: u32) -> Vec<&mut When> {
    let mut timelines = vec![&mut recording.original];
    let mut moments = Vec::new();
    for timeline in &mut recording.timelines {
        timelines.push(&mut timeline.timeline_id);
        if timeline.parent == number {
            moments.push(&mut timeline.at);
        }
    }
    for timeline_id in timelines
        .into_iter()
        .filter(|timeline_id| timeline_id.number == number)
    {
        moments.extend([&mut timeline_id.now, &mut timeline_id.furthest]);
        moments.extend(timeline_id.marks.values_mut());
        moments.extend(timeline_id.phrases.iter_mut().map(|(when, _)| when));
    }
    for (_, trigger) in &mut recording.breakpoints {
        if let SavedTrigger::Watch { set_at, .. } = trigger
            && recording.current == number
        {
            moments.push(set_at);
        }
    }
    moments
}

/// Anchors each moment that [`describe`] gave to the source. It moves the run, and leaves it in any timeline.
pub fn anchor<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    recording: &mut Recording,
) -> Result {
    let kept = state
        .timelines
        .kept()
        .map(|(timeline_id, timeline)| (timeline_id, timeline.number));
    for (timeline_id, number) in kept.collect::<Vec<_>>() {
        timelines::switch(run, state, timeline_id);
        When::anchor_all(run, moments_in(recording, number))?;
    }
    Ok(())
}

/// A timeline that has only followed its parent needs no log, since it will follow it again.
pub fn logs(state: &SessionState, current: &Effects) -> Vec<LogToSave> {
    let history_of = |timeline: &Timeline| {
        let effects = timeline.parked().map_or(current, |parked| &parked.effects);
        effects.history.clone()
    };
    let log_of = |(_, timeline): (TimelineId, &Timeline)| {
        let history = history_of(timeline);
        if let (Some(fork), Some((lender, _))) = (&timeline.fork, history.lender())
            && history.is_following()
            && lender.is_same(&history_of(state.timelines.get(fork.parent)))
        {
            return None;
        }
        Some(LogToSave {
            number: timeline.number,
            history,
            from: timeline.fork.as_ref().map_or(0, |fork| fork.logged),
        })
    };
    state.timelines.kept().filter_map(log_of).collect()
}
