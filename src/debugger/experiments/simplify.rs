//! Taking out of a failing schedule every switch that the failure does not need.

use super::explore::{Find, Standard, chain};
use super::pool::{Pool, Worker};
use crate::debugger::interface::Result;
use crate::debugger::trials::Verdict;
use crate::debugger::world::{Conditions, Eagerness, PlannedSwitch};
use std::ops::ControlFlow;
use std::sync::Arc;

/// Where several switches are left, so many chains look for the same failure with fewer, within so many transitions.
const FURTHER_CHAINS: u64 = 200;
const FURTHER_WORK: u64 = 500_000_000;

fn forced(verdict: &Verdict) -> Vec<PlannedSwitch> {
    verdict
        .preemptions
        .iter()
        .filter(|it| it.is_forced)
        .map(|it| it.switch)
        .collect()
}

/// Tries some lists of switches in place of the find's, and takes the first that fails like it. Tells whether one did.
fn take_first(
    pool: &mut Pool<'_>,
    standard: &Standard,
    find: &mut Find,
    lists: Vec<Vec<PlannedSwitch>>,
) -> Result<bool> {
    let trials = lists.into_iter().map(|switches| {
        let mut conditions: Conditions = find.conditions.clone();
        (conditions.schedule.eagerness, conditions.schedule.switches) =
            (Eagerness::Never, switches);
        standard.trial(conditions)
    });
    let simpler = pool.in_order(
        trials,
        |worker, trial| worker.try_out(trial),
        |trial, verdict, _| match standard.is_like(&verdict, &find.verdict) {
            true => ControlFlow::Break(Find {
                conditions: trial.conditions,
                verdict,
            }),
            false => ControlFlow::Continue(()),
        },
    )?;
    Ok(simpler.map(|simpler| *find = simpler).is_some())
}

/// Removes runs of switches, long ones first, until no single one can go.
fn remove_switches(pool: &mut Pool<'_>, standard: &Standard, find: &mut Find) -> Result {
    // The switches that waking threads have caused become planned ones, which can be removed.
    if find.conditions.schedule.eagerness != Eagerness::Never {
        let planned = find.conditions.schedule.switches.iter().copied();
        let caused = forced(&find.verdict)
            .into_iter()
            .filter(|switch| !switch.demotes);
        if !take_first(pool, standard, find, vec![planned.chain(caused).collect()])? {
            return Ok(());
        }
    }
    let mut length = find.conditions.schedule.switches.len();
    while length > 0 {
        let switches = &find.conditions.schedule.switches;
        pool.status = format!(
            "a run has failed; trying it with fewer switches than {}",
            switches.len()
        );
        let without = |start: usize| {
            [
                &switches[..start],
                &switches[switches.len().min(start + length)..],
            ]
            .concat()
        };
        let lists = (0..switches.len()).step_by(length).map(without).collect();
        if !take_first(pool, standard, find, lists)? {
            length /= 2;
        }
    }
    Ok(())
}

pub fn simplify(pool: &mut Pool<'_>, standard: &Arc<Standard>, find: &mut Find) -> Result {
    remove_switches(pool, standard, find)?;
    let (mut first_chain, mut work) = (0, 0);
    // Other ranks may do what several switches do under these.
    while let count @ 2.. = forced(&find.verdict).len() {
        let own = standard.clone();
        let run_chain =
            move |worker: &mut Worker<'_>, seed| chain(worker, &own, seed, &[Eagerness::Never]);
        let simpler = pool.in_order(first_chain..FURTHER_CHAINS, run_chain, |seed, links, _| {
            first_chain = seed + 1;
            work += links
                .iter()
                .map(|(transitions, _)| transitions)
                .sum::<u64>();
            let is_simpler = |it: &Find| {
                standard.is_like(&it.verdict, &find.verdict) && forced(&it.verdict).len() < count
            };
            match links
                .into_iter()
                .filter_map(|(_, found)| found)
                .find(is_simpler)
            {
                None if work < FURTHER_WORK => ControlFlow::Continue(()),
                simpler => ControlFlow::Break(simpler),
            }
        })?;
        let Some(simpler) = simpler.flatten() else {
            break;
        };
        *find = simpler;
        remove_switches(pool, standard, find)?;
    }
    Ok(())
}
