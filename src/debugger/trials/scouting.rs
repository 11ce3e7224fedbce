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
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The tables are outside the budget, so they stop growing at these sizes.
const MOST_RESOURCES: usize = 1 << 14;
const MOST_SITES: usize = 1 << 10;
const SAMPLES_FOR_SITE: usize = 8;
const MOST_STEPS_EARLIER: u64 = 3;

#[derive(Clone, Copy, Debug)]
pub struct Scouting {
    pub seed: u64,
    /// The place must come after this many steps of the run, and this many transitions.
    pub after_steps: u64,
    pub after_transitions: u64,
    /// The transitions that are looked at.
    pub window: u64,
    /// How many places to pick. The same may be picked again.
    pub count: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub switch: PlannedSwitch,
    /// The steps of all threads before it.
    pub steps: u64,
}

/// The latest of some accesses, and the latest that another thread has made.
#[derive(Default)]
struct Latest([Option<(u32, u64)>; 2]);

impl Latest {
    fn note(&mut self, access: Access) {
        if self.0[0].is_some_and(|(thread, _)| thread != access.thread) {
            self.0[1] = self.0[0];
        }
        self.0[0] = Some((access.thread, access.steps));
    }

    /// The steps of the run at the latest that is not this thread's.
    fn by_other(&self, own: u32) -> Option<u64> {
        self.0
            .iter()
            .flatten()
            .find(|&&(thread, _)| thread != own)
            .map(|&(_, steps)| steps)
    }
}

/// A few of some accesses. Each is as likely as any other to be among them.
#[derive(Default)]
struct Samples<const MOST: usize> {
    count: usize,
    kept: SmallVec<[Access; 1]>,
}

impl<const MOST: usize> Samples<MOST> {
    fn add(&mut self, access: Access, random: &mut Rng) {
        self.count += 1;
        if self.kept.len() < MOST {
            self.kept.push(access);
        } else if let Some(sample) = self.kept.get_mut(random.usize(..self.count)) {
            *sample = access;
        }
    }
}

#[derive(Default)]
struct Use {
    accesses: Latest,
    writes: Latest,
    /// Of the accesses of the thread that comes to the resource first.
    first: Samples<1>,
}

/// Among what a place is picked evenly.
#[derive(Clone, Copy)]
enum Evenness {
    /// This gives the guarantee.
    Accesses,
    /// A busy loop then does not hide the rest of the code.
    Sites,
    /// A busy lock then does not hide the one entry of a table that two threads use.
    Resources,
}

#[derive(Default)]
struct Survey {
    uses: FxHashMap<Resource, Use>,
    /// By thread and by point of the code.
    sites: BTreeMap<(u32, u32), Samples<SAMPLES_FOR_SITE>>,
}

impl Survey {
    /// Without `random`, the access cannot be picked.
    fn note(&mut self, access: Access, mut random: Option<&mut Rng>) {
        if self.uses.len() < MOST_RESOURCES || self.uses.contains_key(&access.resource) {
            let known = self.uses.entry(access.resource).or_default();
            known.accesses.note(access);
            if access.is_write {
                known.writes.note(access);
            }
            if let Some(random) = &mut random
                && known.first.kept.iter().all(|it| it.thread == access.thread)
            {
                known.first.add(access, random);
            }
        }
        let site = (access.thread, access.by.point);
        if let Some(random) = random
            && (self.sites.len() < MOST_SITES || self.sites.contains_key(&site))
        {
            self.sites.entry(site).or_default().add(access, random);
        }
    }

    /// The steps of the run at the last access of another thread that conflicts with this one.
    fn last_conflict(&self, access: &Access) -> Option<u64> {
        let known = self.uses.get(&access.resource)?;
        if access.is_write {
            &known.accesses
        } else {
            &known.writes
        }
        .by_other(access.thread)
    }

    fn pick(
        &self,
        evenness: Evenness,
        random: &mut Rng,
        is_wanted: impl Fn(&Access) -> bool,
    ) -> Option<Access> {
        let groups: Vec<(&[Access], usize)> = match evenness {
            Evenness::Accesses => self
                .sites
                .values()
                .map(|site| (&site.kept[..], site.count))
                .collect(),
            Evenness::Sites => self
                .sites
                .values()
                .map(|site| (&site.kept[..], 1))
                .collect(),
            Evenness::Resources => self
                .uses
                .values()
                .map(|known| (&known.first.kept[..], 1))
                .collect(),
        };
        let (mut total, mut picked) = (0.0, None);
        for (samples, weight) in groups {
            let weight = weight as f64 / samples.len() as f64;
            for access in samples.iter().filter(|access| is_wanted(access)) {
                total += weight;
                if random.f64() * total <= weight {
                    picked = Some(*access);
                }
            }
        }
        picked
    }

    /// With `is_partial`, the survey has missed a part of the run, in which other threads may use anything.
    fn opening(&self, is_partial: bool, random: &mut Rng) -> Option<Opening> {
        let evenness =
            [Evenness::Accesses, Evenness::Sites, Evenness::Resources][random.usize(..3)];
        // A switch lets later accesses of other threads go first. Those that came earlier may be made again after it, though.
        let takes_any_order = random.u8(..4) == 0;
        let is_racy = |access: &Access| {
            self.last_conflict(access)
                .is_some_and(|steps| takes_any_order || steps > access.steps)
        };
        let racy = self.pick(evenness, random, is_racy);
        let access = racy.or_else(|| self.pick(evenness, random, |_| is_partial))?;
        // The access may be under a lock that was taken just before.
        let earlier = if let Evenness::Resources = evenness {
            random.u64(1..=MOST_STEPS_EARLIER)
        } else {
            1
        };
        let earlier = earlier.min(access.own_steps);
        let switch = PlannedSwitch {
            thread: access.thread,
            after: access.own_steps - earlier,
            demotes: true,
        };
        Some(Opening {
            switch,
            steps: access.steps - earlier,
        })
    }
}

/// Takes a run that has not started some way towards `limit`. There are no places if its threads share nothing.
pub fn scout<L: Debuggable>(
    run: &mut Run<'_, L>,
    scouting: Scouting,
    limit: u64,
) -> Result<Vec<Opening>> {
    let left = |run: &Run<'_, L>| limit.saturating_sub(run.now().transitions);
    run.forward(None, scouting.after_transitions.min(limit))?;
    while !run.world().effects.guide().has_been_asked() {
        if run.forward(Some(Watch::anywhere(Events::EFFECT)), left(run))? != Stop::Watch {
            return Ok(Vec::new());
        }
    }
    let own_steps = run
        .world()
        .effects
        .guide()
        .own_steps(run.position().strand.thread, run.steps());
    let (mut survey, random) = (Survey::default(), &mut Rng::with_seed(scouting.seed));
    accesses::each(run, own_steps, scouting.window.min(left(run)), |access| {
        let is_free = access.steps > scouting.after_steps + 1 && access.own_steps > 0;
        survey.note(access, is_free.then_some(&mut *random));
        ControlFlow::Continue(())
    })?;
    let is_partial = scouting.after_transitions > 0 || !run.has_ended();
    Ok((0..scouting.count)
        .filter_map(|_| survey.opening(is_partial, random))
        .collect())
}
