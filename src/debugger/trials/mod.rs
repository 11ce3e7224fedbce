//! Trial runs: the program from its start, under other conditions and with no effects, and a verdict on how it ended.

mod accesses;
pub mod race;
mod scouting;
mod verdict;

pub use scouting::{Opening, Scouting};
pub use verdict::{Failure, Printed};

use super::interface::{Result, file_error};
use super::questions::tests;
use super::travel::Run;
use super::world::{Conditions, Preemption};
use crate::engine::Tock;
use crate::language::{Debuggable, TimelineId};

#[derive(Clone, Debug, Default)]
pub struct Trial {
    pub conditions: Conditions,
    /// The run is given up after this many transitions.
    pub limit: Option<u64>,
    pub scouting: Option<Scouting>,
}

#[derive(Clone, Debug)]
pub struct Verdict {
    pub failure: Option<Failure>,
    pub printed: Printed,
    /// A framework has run tests, whose report has times in it.
    pub has_tests: bool,
    pub transitions: u64,
    pub steps: u64,
    pub preemptions: Vec<Preemption>,
    /// Where a further switch may be worth a trial, if that was asked for.
    pub openings: Vec<Opening>,
    pub has_used_substitute: bool,
    /// The run has started a thread or asked for a random seed.
    pub has_met_chance: bool,
}

/// Throws the run away, and makes it again as the trial says. The run is left anywhere.
pub fn carry_out<L: Debuggable>(run: &mut Run<'_, L>, trial: &Trial) -> Result<Verdict> {
    let effects = run.world().effects.for_trial(&trial.conditions);
    let effects =
        effects.map_err(|error| file_error(format!("cannot start a trial run: {error}")))?;
    run.engine_mut().cut(0, Tock(0));
    let start = run.snapshot().clone();
    run.machine_mut().follow(TimelineId(0), &start);
    run.world().effects = effects;

    let limit = trial.limit.unwrap_or(u64::MAX);
    let openings = match trial.scouting {
        Some(scouting) => scouting::scout(run, scouting, limit)?,
        None => Vec::new(),
    };
    run.forward(None, limit.saturating_sub(run.now().transitions))?;
    let (transitions, steps) = (run.now().transitions, run.steps());
    let world = run.world();
    let preemptions = world.effects.guide().preemptions.clone();
    let printed = Printed::of(&world.effects.kept_output())?;
    let substitute = world.effects.beginning.substitute.as_ref();
    let has_used_substitute = substitute.is_some_and(|it| it.was_used.get());
    let has_met_chance = world.effects.has_met_chance();
    drop(world);
    Ok(Verdict {
        failure: verdict::failure(run, &printed)?,
        printed,
        has_tests: !tests::cases(run).is_empty(),
        transitions,
        steps,
        preemptions,
        openings,
        has_used_substitute,
        has_met_chance,
    })
}
