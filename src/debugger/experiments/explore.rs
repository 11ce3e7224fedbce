//! `cekr explore`: the search for a schedule or a seed under which a program fails.
//!
//! Trials come in *chains*. The first of a chain has random ranks and no planned switch. Each later one repeats the one
//! before, with one more switch at an access to shared data that it has seen.

use super::pool::{Pool, Worker};
use super::{Overseer, Recipe, simplify};
use crate::debugger::commands::Debugger;
use crate::debugger::interface::{Command, Destination, Result, is_interrupt, refused};
use crate::debugger::trials::race::{RacingAccess, SwitchRow};
use crate::debugger::trials::{Opening, Printed, Scouting, Trial, Verdict};
use crate::debugger::world::{Conditions, Eagerness, Schedule};
use fastrand::Rng;
use serde::Serialize;
use std::cmp::Reverse;
use std::ops::ControlFlow;
use std::sync::Arc;

const MOST_SWITCHES_IN_CHAIN: usize = 3;
/// The transitions that are searched for accesses in the first run and in any other, since that is several times as slow.
const FIRST_WINDOW: u64 = 1 << 27;
const WINDOW: u64 = 1 << 21;
const FIRST_OPENINGS: usize = 256;
/// A trial counts as endless after this many times the transitions of the first run, but never before so many.
const ENDLESS_FACTOR: u64 = 100;
const LEAST_LIMIT: u64 = 100_000_000;
/// Other output may be harmless, and hide a real failure. So once it is seen, the search goes on for this many transitions.
const WORK_AFTER_OTHER_OUTPUT: u64 = 50_000_000;
/// Of the switches that no schedule has forced, so many are looked at for a race.
const MOST_UNFORCED: usize = 4;

#[derive(Clone, Copy)]
pub struct Search {
    pub runs: u64,
    pub seed: u64,
    pub ignores_output: bool,
}

#[derive(Default, Serialize)]
pub struct Exploration {
    pub found: bool,
    /// Up to the one that failed, or else all that were made.
    pub runs: u64,
    /// The forced switches that the failure needs.
    pub switches: usize,
    pub failure: Option<String>,
    pub schedule: Vec<SwitchRow>,
    /// The two accesses that race, at the switch that matters.
    pub race: Option<[RacingAccess; 2]>,
    /// An interrupt or the timeout has cut the search short.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

/// What every trial is held against.
#[derive(Clone)]
pub(super) struct Standard {
    /// `None` if the output does not count.
    printed: Option<Printed>,
    transitions: u64,
    steps: u64,
    /// Places for a switch, from all of the first run.
    openings: Vec<Opening>,
}

/// A trial that has gone wrong.
#[derive(Clone)]
pub(super) struct Find {
    pub conditions: Conditions,
    pub verdict: Verdict,
}

impl Standard {
    pub fn trial(&self, mut conditions: Conditions) -> Trial {
        // A thread that runs for longer than the whole first run did is most likely spinning.
        conditions.schedule.patience = conditions.schedule.ranking.map(|_| self.steps);
        let limit = self
            .transitions
            .saturating_mul(ENDLESS_FACTOR)
            .max(LEAST_LIMIT);
        Trial {
            conditions,
            limit: Some(limit),
            scouting: None,
        }
    }

    fn is_wrong(&self, verdict: &Verdict) -> bool {
        verdict.failure.is_some()
            || self
                .printed
                .as_ref()
                .is_some_and(|it| *it != verdict.printed)
    }

    /// Whether a trial has gone wrong in the same way as another.
    pub fn is_like(&self, verdict: &Verdict, other: &Verdict) -> bool {
        let [own, other] = [verdict, other].map(|it| it.failure.as_ref().map(|it| &it.signature));
        self.is_wrong(verdict) && own == other
    }
}

/// One run of a chain: its transitions, and what it has found.
type Link = (u64, Option<Find>);

/// Carries out the chain that a seed stands for, as far as its first failure.
pub(super) fn chain(worker: &mut Worker<'_>, standard: &Standard, seed: u64) -> Result<Vec<Link>> {
    let random = &mut Rng::with_seed(seed);
    let schedule = Schedule {
        ranking: Some(random.u64(..)),
        eagerness: [Eagerness::Never, Eagerness::Sometimes, Eagerness::Always][random.usize(..3)],
        ..Schedule::default()
    };
    let mut conditions = Conditions {
        schedule,
        seed: random.u64(..),
        ..Conditions::default()
    };
    let beyond_window = standard.transitions.saturating_sub(WINDOW);
    let after_transitions = if random.bool() {
        random.u64(..=beyond_window)
    } else {
        0
    };
    let (mut links, mut after_steps) = (Vec::new(), 0);
    // A window would seldom fall on the few shared accesses of a long run.
    if beyond_window > 0 && random.bool() {
        conditions
            .schedule
            .switches
            .extend(random.choice(&standard.openings).map(|it| it.switch));
    }
    loop {
        let scouting = Scouting {
            seed: random.u64(..),
            after_steps,
            after_transitions,
            window: WINDOW,
            count: 1,
        };
        let scouting =
            (conditions.schedule.switches.len() < MOST_SWITCHES_IN_CHAIN).then_some(scouting);
        let verdict = worker.try_out(Trial {
            scouting,
            ..standard.trial(conditions.clone())
        })?;
        let (transitions, opening) = (
            verdict.transitions,
            verdict
                .openings
                .first()
                .copied()
                .filter(|_| verdict.failure.is_none()),
        );
        let find = standard.is_wrong(&verdict).then(|| Find {
            conditions: conditions.clone(),
            verdict,
        });
        links.push((transitions, find));
        let Some(opening) = opening else {
            return Ok(links);
        };
        conditions.schedule.switches.push(opening.switch);
        after_steps = opening.steps;
    }
}

/// The search so far.
struct Hunt {
    search: Search,
    runs: u64,
    /// The best find, with the number of its run.
    best: Option<(u64, Find)>,
    work_since_find: u64,
}

impl Hunt {
    fn take(&mut self, (transitions, find): Link) -> ControlFlow<()> {
        self.runs += 1;
        self.work_since_find += if self.best.is_some() { transitions } else { 0 };
        let has_failed = find
            .as_ref()
            .is_some_and(|find| find.verdict.failure.is_some());
        if has_failed || self.best.is_none() {
            self.best = find.map(|find| (self.runs, find));
        }
        if has_failed
            || self.runs >= self.search.runs
            || self.work_since_find > WORK_AFTER_OTHER_OUTPUT
        {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn go_on(&mut self, pool: &mut Pool<'_>, standard: &Arc<Standard>) -> Result {
        let (mut seeds, standard) = (Rng::with_seed(self.search.seed), standard.clone());
        let work = move |worker: &mut Worker<'_>, seed| chain(worker, &standard, seed);
        pool.in_order(
            std::iter::repeat_with(|| seeds.u64(..)),
            work,
            |_, links, status| {
                links.into_iter().try_for_each(|link| self.take(link))?;
                *status = format!("run {} of {}", self.runs, self.search.runs);
                ControlFlow::Continue(())
            },
        )?;
        Ok(())
    }
}

/// Gives the trial that is to be shown, and fills in all that is known without looking at it.
fn search_in(
    pool: &mut Pool<'_>,
    search: Search,
    result: &mut Exploration,
) -> Result<Option<Trial>> {
    pool.status = "the first run".into();
    let plain = Trial {
        conditions: Conditions {
            seed: search.seed,
            ..Conditions::default()
        },
        ..Trial::default()
    };
    let scouting = Scouting {
        seed: search.seed,
        after_steps: 0,
        after_transitions: 0,
        window: FIRST_WINDOW,
        count: FIRST_OPENINGS,
    };
    let first = pool.try_out(Trial {
        scouting: Some(scouting),
        ..plain.clone()
    })?;
    let compares_output = !search.ignores_output && !first.has_tests && first.failure.is_none();
    let printed = compares_output.then(|| first.printed.clone());
    let mut standard = Arc::new(Standard {
        printed,
        transitions: first.transitions,
        steps: first.steps,
        openings: first.openings.clone(),
    });
    let mut hunt = Hunt {
        search,
        runs: 0,
        best: None,
        work_since_find: 0,
    };
    let failed = first.failure.is_some().then(|| Find {
        conditions: plain.conditions.clone(),
        verdict: first.clone(),
    });
    let mut goes_on = hunt.take((0, failed)).is_continue();
    if goes_on && !first.has_met_chance {
        result.notes.push(
            "the program starts no thread and asks for no random seed, so there is nothing to vary"
                .into(),
        );
        goes_on = false;
    }
    while goes_on {
        let searched = hunt.go_on(pool, &standard);
        (result.runs, result.partial) = (hunt.runs, searched.as_ref().is_err_and(is_interrupt));
        goes_on = false;
        match &hunt.best {
            _ if result.partial => {}
            Some((_, find)) if searched.is_ok() && find.verdict.failure.is_none() => {
                let again = pool.try_out(standard.trial(find.conditions.clone()))?;
                if again.printed != find.verdict.printed
                    || pool.try_out(plain.clone())?.printed != first.printed
                {
                    result.notes.push("the output differs even under one schedule and seed, so it is not compared".into());
                    Arc::make_mut(&mut standard).printed = None;
                    (hunt.best, hunt.work_since_find, goes_on) = (None, 0, hunt.runs < search.runs);
                }
            }
            _ => searched?,
        }
    }
    result.runs = hunt.runs;
    let Some((runs, mut find)) = hunt.best else {
        return Ok(None);
    };
    (result.found, result.runs) = (true, runs);
    if !result.partial {
        match simplify::simplify(pool, &standard, &mut find) {
            Err(error) if is_interrupt(&error) => result.partial = true,
            simplified => simplified?,
        }
    }
    let Find {
        conditions,
        verdict,
    } = find;
    result.failure = Some(
        verdict
            .failure
            .map_or_else(|| verdict.printed.contrast(&first.printed), |it| it.text),
    );
    Ok(Some(standard.trial(Conditions {
        has_effects: pool.has_effects(),
        ..conditions
    })))
}

/// Makes the failing run in the user's debugger, and goes to the switch that matters.
fn show(debugger: &mut Debugger, trial: &Trial, result: &mut Exploration) -> Result {
    let verdict = debugger.with_session(|session| session.try_out(trial, &mut ()))?;
    let (forced, unforced): (Vec<_>, Vec<_>) =
        verdict.preemptions.iter().partition(|it| it.is_forced);
    let mut describe = |preemptions: &[_]| -> Result<Vec<SwitchRow>> {
        let rows = preemptions
            .iter()
            .map(|&each| debugger.with_session(|it| it.describe_switch(each, &mut ())));
        rows.filter_map(Result::transpose).collect()
    };
    (result.switches, result.schedule) = (forced.len(), describe(&forced)?);
    let others = describe(
        &unforced[..if forced.is_empty() {
            unforced.len().min(MOST_UNFORCED)
        } else {
            0
        }],
    )?;
    let racing = others.iter().filter(|row| row.accesses.is_some());
    let Some(row) = racing
        .chain(&result.schedule)
        .min_by_key(|row| Reverse(row.weight))
    else {
        if verdict.has_tests && verdict.failure.is_some_and(|it| !it.is_endless) {
            debugger.perform(Command::Failure(1), &mut ());
        }
        return Ok(());
    };
    result.race = row.accesses.clone();
    let accesses = ["first", "second"]
        .into_iter()
        .zip(result.race.iter().flatten().map(|it| it.step.tock));
    for (name, tock) in accesses.chain([("switch", row.before.tock)]) {
        debugger.perform(Command::Goto(Destination::Tock(tock)), &mut ());
        debugger.perform(Command::Mark(Some(name.into())), &mut ());
    }
    Ok(())
}

/// `debugger` must have been opened by the recipe. If something is found, it is left at that.
pub fn explore(
    debugger: &mut Debugger,
    recipe: &Recipe<'_>,
    search: Search,
    overseer: &mut dyn Overseer,
) -> Result<Exploration> {
    if debugger.is_recording() {
        return Err(refused(
            "a recording has one schedule only, so `explore` needs the program's source",
        ));
    }
    let mut result = Exploration::default();
    match Pool::with(recipe, overseer, |pool| {
        search_in(pool, search, &mut result)
    }) {
        Ok(Some(trial)) => show(debugger, &trial, &mut result)?,
        Ok(None) => {}
        Err(error) if is_interrupt(&error) => result.partial = true,
        Err(error) => return Err(error),
    }
    if result.partial && result.switches > 0 {
        result
            .notes
            .push("the search was cut short, so the failure may need fewer switches".into());
    }
    Ok(result)
}
