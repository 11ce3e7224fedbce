//! Picking, at random, a place in a run where a switch of threads could change something: just before an access to data
//! that another thread uses too.

use super::accesses::{self, Access};
use crate::debugger::interface::Result;
use crate::debugger::travel::Run;
use crate::debugger::world::PlannedSwitch;
use crate::engine::Stop;
use crate::language::{Debuggable, Events, Resource, Watch};
use fastrand::Rng;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The tables are outside the budget, so they stop growing at these sizes.
const MOST_RESOURCES: usize = 1 << 15;
const MOST_SITES: usize = 1 << 10;
const SAMPLES_FOR_SITE: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Scouting {
    pub seed: u64,
    /// The place must come after this many steps of the run, and this many transitions.
    pub after_steps: u64,
    pub after_transitions: u64,
}

impl Scouting {
    /// The transitions that are looked at in one run, since a traced run is several times as slow.
    pub const WINDOW: u64 = 1 << 21;
}

#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub switch: PlannedSwitch,
    /// The steps of all threads before it.
    pub steps: u64,
}

struct Use {
    first_thread: u32,
    has_other_thread: bool,
    is_written: bool,
}

/// The accesses that one thread makes at one point of the code.
#[derive(Default)]
struct Site {
    count: usize,
    /// Each access is as likely as any other to be among these.
    samples: Vec<Access>,
}

#[derive(Default)]
struct Survey {
    uses: FxHashMap<Resource, Use>,
    sites: BTreeMap<(u32, u32), Site>,
}

impl Survey {
    fn note_use(&mut self, access: Access) {
        if self.uses.len() < MOST_RESOURCES || self.uses.contains_key(&access.resource) {
            let new = Use {
                first_thread: access.thread,
                has_other_thread: false,
                is_written: false,
            };
            let known = self.uses.entry(access.resource).or_insert(new);
            known.has_other_thread |= known.first_thread != access.thread;
            known.is_written |= access.is_write;
        }
    }

    fn sample(&mut self, access: Access, random: &mut Rng) {
        let key = (access.thread, access.by.point);
        if self.sites.len() < MOST_SITES || self.sites.contains_key(&key) {
            let site = self.sites.entry(key).or_default();
            site.count += 1;
            if site.samples.len() < SAMPLES_FOR_SITE {
                site.samples.push(access);
            } else if let Some(sample) = site.samples.get_mut(random.usize(..site.count)) {
                *sample = access;
            }
        }
    }

    fn is_shared(&self, access: &Access) -> bool {
        self.uses
            .get(&access.resource)
            .is_some_and(|known| known.has_other_thread && known.is_written)
    }

    /// Half of the time every access is as likely as any other, which gives the guarantee. Otherwise every site is, so that
    /// a busy loop does not hide the rest of the code.
    fn pick(&self, random: &mut Rng, is_wanted: impl Fn(&Access) -> bool) -> Option<Access> {
        let is_by_site = random.bool();
        let (mut total, mut picked) = (0.0, None);
        for site in self.sites.values() {
            let weight =
                if is_by_site { 1.0 } else { site.count as f64 } / site.samples.len() as f64;
            for access in site.samples.iter().filter(|access| is_wanted(access)) {
                total += weight;
                if random.f64() * total <= weight {
                    picked = Some(*access);
                }
            }
        }
        picked
    }
}

/// Takes a run that has not started some way towards `limit`. `None` if it has no threads, or they touch nothing.
pub fn scout<L: Debuggable>(
    run: &mut Run<'_, L>,
    scouting: Scouting,
    limit: u64,
) -> Result<Option<Opening>> {
    let left = |run: &Run<'_, L>| limit.saturating_sub(run.now().transitions);
    run.forward(None, scouting.after_transitions.min(limit))?;
    while !run.world().effects.guide().has_been_asked() {
        if run.forward(Some(Watch::anywhere(Events::EFFECT)), left(run))? != Stop::Watch {
            return Ok(None);
        }
    }
    let own_steps = run
        .world()
        .effects
        .guide()
        .own_steps(run.position().strand.thread, run.steps());
    let (mut survey, random) = (Survey::default(), &mut Rng::with_seed(scouting.seed));
    accesses::each(run, own_steps, Scouting::WINDOW.min(left(run)), |access| {
        survey.note_use(access);
        if access.steps > scouting.after_steps + 1 && access.own_steps > 0 {
            survey.sample(access, random);
        }
        ControlFlow::Continue(())
    })?;
    let shared = survey.pick(random, |access| survey.is_shared(access));
    // What the other threads use may be outside the window.
    let is_partial = scouting.after_transitions > 0 || !run.has_ended();
    let picked = shared.or_else(|| survey.pick(random, |_| is_partial));
    Ok(picked.map(|access| Opening {
        switch: PlannedSwitch {
            thread: access.thread,
            after: access.own_steps - 1,
            demotes: true,
        },
        steps: access.steps - 1,
    }))
}
