//! Choosing the next thread in a guided run, as probabilistic concurrency testing does. Each thread has a random rank, the
//! highest that can run does, and at a few planned steps the running thread drops below all others.
//!
//! The request's text has the occasion, the running thread, and the threads that can run. Its number is the count of steps.
//! The answer has the next thread in its high half, and the steps that it may take in its low.

use rustc_hash::FxHashMap;

/// A thread drops in rank after keeping others waiting for this many steps, since it may be spinning until they act. The
/// patience halves each time, so a program that spins often stays quick.
const FIRST_PATIENCE: u64 = 1 << 20;
const LEAST_PATIENCE: u64 = 1 << 10;
/// The low half of an answer holds no more.
const MOST_PATIENCE: u64 = u32::MAX as u64;
/// A run has no more preemptions than this by threads that wake, and keeps a note of no more.
const MOST_PREEMPTIONS: usize = 256;

/// A preemption that a schedule asks for. It is placed by the thread's own steps, so it stays put when others are removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlannedSwitch {
    pub thread: u32,
    /// The steps that the thread has taken before it.
    pub after: u64,
    /// The thread drops below all others. Otherwise it only gives way to one that outranks it.
    pub demotes: bool,
}

/// When a thread that starts or wakes preempts one of lower rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Eagerness {
    #[default]
    Never,
    /// Half of the time.
    Sometimes,
    Always,
}

#[derive(Clone, Debug, Default)]
pub struct Schedule {
    /// What the ranks come from. Without one, older threads outrank newer ones.
    pub ranking: Option<u64>,
    pub eagerness: Eagerness,
    /// The steps for which a thread may keep others waiting at first, in place of the usual number.
    pub patience: Option<u64>,
    pub switches: Vec<PlannedSwitch>,
}

/// A thread has had to give way although it could have gone on.
#[derive(Clone, Copy, Debug)]
pub struct Preemption {
    pub switch: PlannedSwitch,
    pub to: u32,
    /// The steps of all threads before it.
    pub steps: u64,
    /// The schedule has caused it, and not the end of the guide's patience.
    pub is_forced: bool,
}

#[derive(Default)]
pub struct Guide {
    /// The switches are those that have yet to be made.
    schedule: Schedule,
    own_steps: FxHashMap<u32, u64>,
    /// The ranks of the threads that have dropped, which are all below 0.
    dropped: FxHashMap<u32, i64>,
    demotions: i64,
    /// The count of steps at the last request.
    asked_at: u64,
    had_choice: bool,
    /// The steps for which some thread has been kept waiting, since the last demotion.
    waited: u64,
    expiries: u32,
    pub preemptions: Vec<Preemption>,
}

impl Guide {
    pub fn new(schedule: Schedule) -> Guide {
        Guide {
            schedule,
            ..Guide::default()
        }
    }

    /// Whether the program has started a thread.
    pub fn has_been_asked(&self) -> bool {
        !self.own_steps.is_empty()
    }

    /// The steps that each thread has taken, when all have taken `steps` and `running` has the turn.
    pub fn own_steps(&self, running: u32, steps: u64) -> FxHashMap<u32, u64> {
        let mut all = self.own_steps.clone();
        *all.entry(running).or_default() += steps.saturating_sub(self.asked_at);
        all
    }

    fn rank(&self, thread: u32) -> i64 {
        let first = || match self.schedule.ranking {
            Some(seed) => fastrand::Rng::with_seed(seed.wrapping_add(thread.into())).i64(0..),
            None => (u32::MAX - thread).into(),
        };
        self.dropped.get(&thread).copied().unwrap_or_else(first)
    }

    fn demote(&mut self, thread: u32) {
        self.demotions += 1;
        self.dropped.insert(thread, -self.demotions);
        self.waited = 0;
    }

    fn patience(&self) -> u64 {
        let first = self.schedule.patience.unwrap_or(FIRST_PATIENCE);
        first
            .unbounded_shr(self.expiries)
            .clamp(LEAST_PATIENCE, MOST_PATIENCE)
    }

    fn is_eager_at(&self, steps: u64) -> bool {
        let seed = self.schedule.ranking.unwrap_or(0).wrapping_sub(steps);
        match self.schedule.eagerness {
            Eagerness::Never => false,
            Eagerness::Sometimes => fastrand::Rng::with_seed(seed).bool(),
            Eagerness::Always => true,
        }
    }

    /// Takes the switch that is due in a thread out of the schedule.
    fn due_switch(&mut self, thread: u32, taken: u64) -> Option<PlannedSwitch> {
        let switches = &mut self.schedule.switches;
        let due = switches
            .iter()
            .position(|it| it.thread == thread && it.after <= taken)?;
        Some(switches.remove(due))
    }

    /// The steps until the guide must be asked again.
    fn quantum(&self, thread: u32) -> u64 {
        let taken = self.own_steps.get(&thread).copied().unwrap_or(0);
        let own = self
            .schedule
            .switches
            .iter()
            .filter(|it| it.thread == thread);
        let distances = own.map(|switch| switch.after.saturating_sub(taken));
        let waited = if self.had_choice { self.waited } else { 0 };
        distances.fold(self.patience().saturating_sub(waited), u64::min)
    }

    /// `None` if the request is malformed.
    pub(super) fn answer(&mut self, text: &[u8], steps: u64) -> Option<i64> {
        let (occasion, numbers) = str::from_utf8(text).ok()?.split_once(' ')?;
        let numbers: Option<Vec<u32>> = numbers.split(' ').map(|it| it.parse().ok()).collect();
        let (&running, ready) = numbers.as_ref()?.split_first()?;

        let passed = steps.saturating_sub(std::mem::replace(&mut self.asked_at, steps));
        let taken = *self
            .own_steps
            .entry(running)
            .and_modify(|it| *it += passed)
            .or_insert(passed);
        self.waited += if self.had_choice { passed } else { 0 };
        self.had_choice = ready.len() > 1;

        let is_preempted = occasion == "preempted";
        let planned = is_preempted
            .then(|| self.due_switch(running, taken))
            .flatten();
        let demotes = planned.is_some_and(|switch| switch.demotes);
        // A thread that polls under a lock may hold that whenever patience runs out, so the switch waits for a choice.
        let has_expired = self.had_choice && self.waited >= self.patience();
        self.expiries += u32::from(has_expired);
        if demotes || has_expired || occasion == "yields" {
            self.demote(running);
        }
        let has_room = self.preemptions.len() < MOST_PREEMPTIONS;
        let may_switch = planned.is_some() || has_expired || (self.is_eager_at(steps) && has_room);
        let next = if is_preempted && !may_switch {
            running
        } else {
            ready
                .iter()
                .copied()
                .max_by_key(|&thread| self.rank(thread))?
        };
        if is_preempted && next != running && (has_room || planned.is_some()) {
            self.preemptions.push(Preemption {
                switch: PlannedSwitch {
                    thread: running,
                    after: taken,
                    demotes,
                },
                to: next,
                steps,
                is_forced: planned.is_some() || !has_expired,
            });
        }
        Some((i64::from(next) << 32) | self.quantum(next) as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ask(guide: &mut Guide, text: &str, steps: u64) -> (i64, i64) {
        let answer = guide.answer(text.as_bytes(), steps).unwrap();
        (answer >> 32, answer & 0xFFFF_FFFF)
    }

    #[test]
    fn a_switch_is_placed_by_the_steps_of_its_own_thread() {
        let switches = vec![PlannedSwitch {
            thread: 1,
            after: 7,
            demotes: true,
        }];
        let guide = &mut Guide::new(Schedule {
            switches,
            ..Schedule::default()
        });
        assert_eq!(ask(guide, "preempted 0 0 1 2", 100).0, 0);
        assert_eq!(ask(guide, "waits 0 1 2", 130), (1, 7));
        assert_eq!(ask(guide, "preempted 1 1 2", 137).0, 2);
        assert_eq!(guide.preemptions.len(), 1);
        assert!(guide.preemptions[0].is_forced);
    }

    #[test]
    fn a_thread_that_polls_under_a_lock_gives_way_when_it_next_lets_go() {
        let guide = &mut Guide::default();
        let steps = 1 + ask(guide, "preempted 0 0 1", 1).1 as u64;
        assert_eq!(ask(guide, "preempted 0 0", steps).0, 0);
        assert_eq!(ask(guide, "preempted 0 0 1", steps + 2).0, 1);
    }

    #[test]
    fn a_thread_that_spins_gives_way_in_the_end() {
        let guide = &mut Guide::default();
        let (next, quantum) = ask(guide, "preempted 0 0 1", 1);
        assert_eq!(next, 0);
        assert_eq!(ask(guide, "preempted 0 0 1", 1 + quantum as u64).0, 1);
        assert!(!guide.preemptions[0].is_forced);
    }
}
