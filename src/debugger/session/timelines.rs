//! A program's timelines. They share one engine, which holds their common past and the future of the current one. Going
//! to another forgets that future, as the engine may forget anything, and replays the other's when it is looked at.

use super::SessionState;
use super::toplevel::Toplevel;
use crate::debugger::interface::{Reply, Result, TimelineRow, file_error};
use crate::debugger::questions::inputs::ListedInputs;
use crate::debugger::stops::Hits;
use crate::debugger::travel::{Marks, Moment, Run, Trail};
use crate::debugger::values::{Deadline, frames};
use crate::debugger::world::Effects;
use crate::engine::Tock;
use crate::language::{Debuggable, TimelineId};

/// What `whatif` was asked.
#[derive(Clone)]
pub struct Fork {
    pub parent: TimelineId,
    pub at: Moment,
    /// The position in the log there.
    pub logged: u64,
    /// The number of the frame that was being looked at.
    pub frame: usize,
    /// `None` for `whatif return`.
    pub target: Option<String>,
    pub value: String,
}

/// What a timeline has for itself while it is not the current one.
pub struct Parked {
    pub effects: Effects,
    pub marks: Marks,
    trail: Trail,
    hits: Hits,
    listed_inputs: ListedInputs,
    pub toplevel: Toplevel,
    pub end: Tock,
}

pub struct Timeline {
    /// What the user calls it. It is unique among those of all the programs that have been reloaded.
    pub number: u32,
    pub fork: Option<Fork>,
    /// Where the user was when they last left it.
    pub left_at: Moment,
    left_in_frame: usize,
    /// The user no longer sees it. It is kept for as long as another timeline leaves it, since that is saved by way of it.
    pub is_deleted: bool,
    parked: Option<Parked>,
}

impl Timeline {
    /// `None` for the current timeline, and for one that is no longer kept.
    pub fn parked(&self) -> Option<&Parked> {
        self.parked.as_ref()
    }
}

pub struct Timelines {
    all: Vec<Timeline>,
    current: TimelineId,
    pub next_number: u32,
    /// A cancelled command has left the run elsewhere than the user is. The way back may be long, so the next command
    /// takes it.
    pub is_displaced: bool,
}

impl Default for Timelines {
    fn default() -> Timelines {
        Timelines::starting_with(0)
    }
}

impl Timelines {
    pub fn starting_with(number: u32) -> Timelines {
        let original = Timeline {
            number,
            fork: None,
            left_at: Moment::default(),
            left_in_frame: 0,
            is_deleted: false,
            parked: None,
        };
        Timelines {
            all: vec![original],
            current: TimelineId(0),
            next_number: number + 1,
            is_displaced: false,
        }
    }

    /// Each comes after the one that it leaves.
    pub fn kept(&self) -> impl Iterator<Item = (TimelineId, &Timeline)> {
        let all = (0..).map(TimelineId).zip(&self.all);
        all.filter(|(timeline_id, timeline)| {
            *timeline_id == self.current || timeline.parked.is_some()
        })
    }

    /// The timelines that the user sees.
    fn all(&self) -> impl Iterator<Item = (TimelineId, &Timeline)> {
        self.kept().filter(|(_, timeline)| !timeline.is_deleted)
    }

    pub fn current_mut(&mut self) -> &mut Timeline {
        &mut self.all[self.current.0]
    }

    pub fn each_parked_effects(&mut self, visit: &mut dyn FnMut(u32, &mut Effects)) {
        for timeline in &mut self.all {
            if let Some(parked) = &mut timeline.parked {
                visit(timeline.number, &mut parked.effects);
            }
        }
    }

    pub fn shift_numbers(&mut self, by: u32) {
        self.next_number += by;
        for timeline in &mut self.all {
            timeline.number += by;
        }
    }

    /// Hides a timeline, and drops every hidden one that no other leaves.
    pub fn delete(&mut self, timeline_id: TimelineId) {
        self.all[timeline_id.0].is_deleted = true;
        let mut is_needed = vec![false; self.all.len()];
        is_needed[self.current.0] = true;
        for (index, timeline) in self.all.iter_mut().enumerate().rev() {
            if timeline.is_deleted && !is_needed[index] {
                timeline.parked = None;
            } else if let Some(fork) = &timeline.fork {
                is_needed[fork.parent.0] = true;
            }
        }
    }

    pub fn get(&self, timeline_id: TimelineId) -> &Timeline {
        &self.all[timeline_id.0]
    }

    pub fn current(&self) -> TimelineId {
        self.current
    }

    pub fn number(&self) -> u32 {
        self.get(self.current).number
    }

    pub fn find(&self, number: u32) -> Option<TimelineId> {
        self.all()
            .find(|(_, timeline)| timeline.number == number)
            .map(|(timeline_id, _)| timeline_id)
    }

    /// Notes where the user is, before the run is taken elsewhere.
    pub fn leave_at(&mut self, moment: Moment, frame: usize) {
        if !self.is_displaced {
            self.current_mut().left_at = moment;
            self.current_mut().left_in_frame = frame;
        }
    }

    pub fn rows(&self, is_current: bool) -> impl Iterator<Item = TimelineRow> {
        self.all().map(
            move |(timeline_id, Timeline { number, fork, .. })| TimelineRow {
                number: *number,
                description: match fork {
                    Some(Fork {
                        target: Some(target),
                        value,
                        ..
                    }) => format!("whatif {target} = {value}"),
                    Some(Fork { value, .. }) => format!("whatif return {value}"),
                    None => "the original".to_owned(),
                },
                parent: fork.as_ref().map(|fork| self.get(fork.parent).number),
                from: fork.as_ref().map_or(Tock(0), |fork| fork.at.tock),
                current: is_current && timeline_id == self.current,
            },
        )
    }
}

pub fn cannot_keep(error: std::io::Error) -> crate::source::Diagnostic {
    file_error(format!(
        "cannot keep a timeline's input and output: {error}"
    ))
}

/// The effects of a timeline that is to leave the current one here.
pub fn fork_effects<L: Debuggable>(run: &mut Run<'_, L>) -> Result<Effects> {
    let forked = run
        .world()
        .effects
        .fork(L::logged(run.state()), L::printed(run.state()));
    forked.map_err(cannot_keep)
}

/// Adds the timeline that the machine has just been given.
pub fn add(state: &mut SessionState, fork: Fork, effects: Effects) {
    let parked = Parked {
        effects,
        marks: state.marks.up_to(fork.at),
        trail: Trail::default(),
        hits: Hits::default(),
        listed_inputs: ListedInputs::default(),
        toplevel: state.toplevel.up_to(fork.at.transitions),
        end: fork.at.tock,
    };
    let timelines = &mut state.timelines;
    timelines.all.push(Timeline {
        number: timelines.next_number,
        left_at: fork.at,
        left_in_frame: 0,
        is_deleted: false,
        fork: Some(fork),
        parked: Some(parked),
    });
    timelines.next_number += 1;
}

/// Makes a timeline the current one, at some moment that it shares with the last.
pub fn switch<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    timeline_id: TimelineId,
) {
    let Some(mut parked) = state.timelines.all[timeline_id.0].parked.take() else {
        return;
    };
    let shared = run.machine().shared_transitions(timeline_id);
    let end = run.end_tock();
    run.engine_mut().cut(shared, parked.end);
    let at = run.snapshot().clone();
    run.machine_mut().follow(timeline_id, &at);
    parked.end = end;
    std::mem::swap(&mut parked.effects, &mut run.world().effects);
    std::mem::swap(&mut parked.marks, &mut state.marks);
    std::mem::swap(&mut parked.trail, &mut state.trail);
    std::mem::swap(&mut parked.hits, &mut state.hits);
    std::mem::swap(&mut parked.listed_inputs, &mut state.listed_inputs);
    std::mem::swap(&mut parked.toplevel, &mut state.toplevel);
    parked.effects.park();
    let timelines = &mut state.timelines;
    timelines.all[timelines.current.0].parked = Some(parked);
    timelines.current = timeline_id;
}

/// Notes where the user is, before the run is taken elsewhere.
pub fn hold_place(now: Moment, state: &mut SessionState) {
    state
        .timelines
        .leave_at(now, state.selection.frame_number());
}

/// Takes the run back to where the user is, if a cancelled command has left it elsewhere.
pub fn catch_up<L: Debuggable>(run: &mut Run<'_, L>, state: &mut SessionState) -> Result {
    if state.timelines.is_displaced {
        run.go_to(state.timelines.current_mut().left_at.transitions)?;
        state.timelines.is_displaced = false;
    }
    Ok(())
}

/// Goes back to the timeline and the moment that the user is at, after work of the debugger's own. The user is there
/// at once, and the run as soon as it can be.
pub fn come_back<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    timeline_id: TimelineId,
) {
    switch(run, state, timeline_id);
    state.timelines.is_displaced = true;
    // If the way is long, the next command goes on with it, and can be cancelled.
    let _ = catch_up(&mut run.observed_by(&mut Deadline::default()), state);
}

/// Goes to where the user last was in a timeline. If that fails, they are where they were.
pub fn enter<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    timeline_id: TimelineId,
) -> Result<Reply> {
    hold_place(run.now(), state);
    let origin = state.timelines.current;
    let shared = run.machine().shared_transitions(timeline_id);
    switch(run, state, timeline_id);
    let Timeline {
        left_at,
        left_in_frame,
        ..
    } = *state.timelines.get(timeline_id);
    let arrival = run.go_to(left_at.transitions);
    let frame = arrival.and_then(|()| frames::numbered(run, left_in_frame));
    let frame = frame.inspect_err(|_| come_back(run, state, origin))?;
    state.timelines.is_displaced = false;
    let mut reply = Reply {
        moved: true,
        ..Reply::default()
    };
    arrive(state, shared, &mut reply);
    state.selection.refresh(run);
    state.selection.select(frame, run.machine().sources());
    Ok(reply)
}

/// Drops what belonged to the last timeline, which has so many transitions in common with the one that has been entered.
pub fn arrive(state: &mut SessionState, shared: u64, reply: &mut Reply) {
    state.selection.forget_failure();
    state.pager = Default::default();
    if state
        .focus
        .take_if(|focus| focus.to.transitions > shared)
        .is_some()
    {
        reply.note("the focus is off, since the timelines part before its end");
    }
    for number in state.breakpoints.drop_watches_after(shared) {
        reply.note(format!(
            "watchpoint {number} is gone: it was set where the timelines had parted"
        ));
    }
}
