//! What a switch of threads has let happen: two accesses to the same data, of which at least one writes.

use super::accesses::{self, Access};
use crate::debugger::interface::{PathStep, Result};
use crate::debugger::questions::paths;
use crate::debugger::travel::Run;
use crate::debugger::world::Preemption;
use crate::engine::Stop;
use crate::language::{Debuggable, Events, Resource};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::collections::VecDeque;
use std::ops::ControlFlow;

/// This many accesses of the preempted thread are looked at on each side of the switch, within so many steps before it and
/// so many transitions after.
const NEARBY: usize = 64;
const STEPS_BEFORE: u64 = 256;
const TRANSITIONS_AFTER: u64 = 1 << 26;
const MOST_RESOURCES: usize = 1 << 15;

#[derive(Clone, Debug, Serialize)]
pub struct RacingAccess {
    pub thread: u32,
    pub writes: bool,
    #[serde(flatten)]
    pub step: PathStep,
}

#[derive(Clone, Debug, Serialize)]
pub struct SwitchRow {
    pub from: u32,
    pub to: u32,
    /// The step that the preempted thread was about to take.
    #[serde(flatten)]
    pub before: PathStep,
    /// In the order in which they happen.
    #[serde(skip)]
    pub accesses: Option<[RacingAccess; 2]>,
    /// How likely it is to be the switch that matters. Higher is likelier.
    #[serde(skip)]
    pub weight: u8,
}

/// The accesses around one switch.
#[derive(Default)]
struct Surroundings {
    before: VecDeque<Access>,
    /// What the other threads do until the preempted one goes on: for each resource the last write, or else the first read.
    between: FxHashMap<Resource, Access>,
    after: Vec<Access>,
}

impl Surroundings {
    fn note(&mut self, access: Access, preemption: Preemption) -> ControlFlow<()> {
        match (
            access.thread == preemption.switch.thread,
            access.steps > preemption.steps,
        ) {
            (true, false) => {
                self.before.push_front(access);
                self.before.truncate(NEARBY);
            }
            (true, true) => self.after.push(access),
            (false, true) if self.after.is_empty() && self.between.len() < MOST_RESOURCES => {
                let known = self.between.entry(access.resource).or_insert(access);
                if access.is_write {
                    *known = access;
                }
            }
            (false, _) => {}
        }
        if self.after.len() < NEARBY {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }

    /// The preempted thread's nearest access that another's conflicts with, and that one. Data says more than a lock does.
    fn conflict(&self) -> Option<[Access; 2]> {
        let conflicts = self.after.iter().chain(&self.before).filter_map(|&own| {
            let other = *self.between.get(&own.resource)?;
            let pair = if own.steps < other.steps {
                [own, other]
            } else {
                [other, own]
            };
            (own.is_write || other.is_write).then_some(pair)
        });
        conflicts.min_by_key(|[first, _]| first.is_of_lock)
    }
}

/// Leaves the run anywhere.
pub fn describe<L: Debuggable>(
    run: &mut Run<'_, L>,
    preemption: Preemption,
) -> Result<Option<SwitchRow>> {
    let end = run.engine().frontier().1;
    run.go_to_step(preemption.steps.saturating_sub(STEPS_BEFORE))?;
    let mut surroundings = Surroundings::default();
    let length = end
        .saturating_sub(run.now().transitions)
        .min(TRANSITIONS_AFTER);
    accesses::each(run, Default::default(), length, |access| {
        surroundings.note(access, preemption)
    })?;

    // The thread's last step before the switch is followed by the state that is preempted.
    run.go_to_step(preemption.steps.saturating_sub(1))?;
    let mut at = (run.position().point, run.now().tock);
    while run.position().strand.thread == preemption.switch.thread || run.steps() < preemption.steps
    {
        if run.is_at(Events::USER) {
            at = (run.position().point, run.now().tock);
        }
        if run.forward(None, 1)? == Stop::End || run.steps() > preemption.steps {
            break;
        }
    }
    let machine = run.machine();
    let named = |access: Access| {
        let span = paths::narrowest_span(machine, access.by.at())?;
        let step = paths::describe_span(machine.sources(), span, access.by.tock);
        Some(RacingAccess {
            thread: access.thread,
            writes: access.is_write,
            step,
        })
    };
    let conflict = surroundings.conflict();
    // A switch at a shared access says more than one at the waking of a thread.
    let weight = conflict.map_or(0, |[first, _]| {
        1 + u8::from(!first.is_of_lock) + 2 * u8::from(preemption.switch.demotes)
    });
    let accesses = conflict.and_then(|[first, second]| Some([named(first)?, named(second)?]));
    Ok(
        paths::describe(machine, at.0, at.1).map(|before| SwitchRow {
            from: preemption.switch.thread,
            to: preemption.to,
            before,
            accesses,
            weight,
        }),
    )
}
