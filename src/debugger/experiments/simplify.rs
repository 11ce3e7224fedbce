//! Taking out of a failing schedule every switch that the failure does not need.

use super::explore::{Find, Standard, chain};
use super::pool::{Pool, Worker};
use crate::debugger::interface::Result;
use crate::debugger::trials::Verdict;
use crate::debugger::world::{Conditions, Eagerness, PlannedSwitch, Schedule};
use fastrand::Rng;
use std::ops::ControlFlow;
use std::sync::Arc;

/// Where several switches are left, so many chains look for the same failure so many more times, within so many transitions.
const FURTHER_CHAINS: u64 = 400;
const FURTHER_FINDS: usize = 6;
const FURTHER_WORK: u64 = 500_000_000;
/// Of up to this many switches every subset is tried, under so many other rankings.
const MOST_FOR_SUBSETS: usize = 6;
const OTHER_RANKINGS: u64 = 12;

fn forced(verdict: &Verdict) -> Vec<PlannedSwitch> {
    verdict
        .preemptions
        .iter()
        .filter(|it| it.is_forced)
        .map(|it| it.switch)
        .collect()
}

/// The find's schedule with just these switches.
fn with_switches(find: &Find, switches: Vec<PlannedSwitch>) -> Schedule {
    Schedule {
        eagerness: Eagerness::Never,
        switches,
        ..find.conditions.schedule.clone()
    }
}

/// Tries some schedules in place of the find's, and takes the first that fails like it. Tells whether one did.
fn take_first(
    pool: &mut Pool<'_>,
    standard: &Standard,
    find: &mut Find,
    schedules: Vec<Schedule>,
) -> Result<bool> {
    let trials = schedules.into_iter().map(|schedule| {
        standard.trial(Conditions {
            schedule,
            ..find.conditions.clone()
        })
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
        let schedule = with_switches(find, planned.chain(caused).collect());
        if !take_first(pool, standard, find, vec![schedule])? {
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
        let lists = (0..switches.len()).step_by(length).map(without);
        let schedules = lists.map(|list| with_switches(find, list)).collect();
        if !take_first(pool, standard, find, schedules)? {
            length /= 2;
        }
    }
    take_first(pool, standard, find, subsets(find)).map(drop)
}

/// Schedules with fewer of the find's switches, the fewest first. Some switches can only go together, and others only
/// make up for the ranks.
fn subsets(find: &Find) -> Vec<Schedule> {
    let switches = &find.conditions.schedule.switches;
    if switches.len() > MOST_FOR_SUBSETS {
        return Vec::new();
    }
    let mut masks: Vec<u32> = (1..(1 << switches.len()) - 1).collect();
    masks.sort_by_key(|mask| mask.count_ones());
    let variants = |mask: u32| {
        let kept = (0..)
            .zip(switches)
            .filter(move |(bit, _)| mask >> bit & 1 == 1);
        let own = with_switches(find, kept.clone().map(|(_, &switch)| switch).collect());
        let demoting = kept.map(|(_, &switch)| PlannedSwitch {
            demotes: true,
            ..switch
        });
        let reranked = (0..OTHER_RANKINGS).map(move |seed| Schedule {
            ranking: Some(Rng::with_seed(seed).u64(..)),
            ..with_switches(find, demoting.clone().collect())
        });
        std::iter::once(own).chain(reranked)
    };
    let affordable = FURTHER_WORK / find.verdict.transitions.max(1);
    masks
        .into_iter()
        .flat_map(variants)
        .take(affordable as usize)
        .collect()
}

pub fn simplify(pool: &mut Pool<'_>, standard: &Arc<Standard>, find: &mut Find) -> Result {
    remove_switches(pool, standard, find)?;
    let (mut first_chain, mut work) = (0, 0);
    // Another way to the same failure may take fewer switches.
    for _ in 0..FURTHER_FINDS {
        if forced(&find.verdict).len() < 2 || work >= FURTHER_WORK {
            break;
        }
        let own = standard.clone();
        let run_chain = move |worker: &mut Worker<'_>, seed| chain(worker, &own, seed);
        let other = pool.in_order(first_chain..FURTHER_CHAINS, run_chain, |seed, links, _| {
            first_chain = seed + 1;
            work += links
                .iter()
                .map(|(transitions, _)| transitions)
                .sum::<u64>();
            let mut finds = links.into_iter().filter_map(|(_, found)| found);
            match finds.find(|it| standard.is_like(&it.verdict, &find.verdict)) {
                None if work < FURTHER_WORK => ControlFlow::Continue(()),
                other => ControlFlow::Break(other),
            }
        })?;
        let Some(mut other) = other.flatten() else {
            break;
        };
        remove_switches(pool, standard, &mut other)?;
        if forced(&other.verdict).len() < forced(&find.verdict).len() {
            *find = other;
        }
    }
    Ok(())
}
