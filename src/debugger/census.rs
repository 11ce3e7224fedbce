//! Counting cells over a run: those that can be reached, those that liveness keeps, and those that are truly read
//! again. The run is made once to learn its length, and once more with every lookup traced.

use super::session::{Outcome, Work};
use crate::engine::{Thinning, Tock};
use crate::language::{Language, LiveParameters};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The moments at which cells are counted. One bit of a `u64` stands for each.
const POINTS: u64 = 60;
/// One cell in so many is followed, so that about this many tocks' worth are, however long the run.
const FOLLOWED_TOCKS: u64 = 1 << 18;
/// The dragged cells whose origin is looked up, each at the price of a jump.
const TRACED_CELLS: usize = 120;
const MOST_SITES: usize = 5;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Census {
    pub functions: Vec<LiveParameters>,
    pub analysis_seconds: f64,
    /// The counts are of one cell in this many, scaled up.
    pub sampled_one_in: u64,
    pub samples: Vec<Count>,
    pub dragged: Dragged,
    pub sites: Vec<Site>,
    /// Cells that were read after the analysis had called them dead.
    pub dead_reads: u64,
    /// The reachable cells did not all fit the budget, so the counts are too low.
    pub over_budget: bool,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Count {
    pub tock: Tock,
    pub reachable: u64,
    pub kept: u64,
    pub used: u64,
}

/// Cells that are held after their last use, on average over the run, under each way of thinning.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Dragged {
    pub reachable: u64,
    pub live: u64,
}

/// A place that allocates, and the drag of its cells.
#[derive(Clone, Debug, Serialize)]
pub struct Site {
    pub function: String,
    pub line: u32,
    pub dragged: Dragged,
}

/// For one cell, sets of points.
#[derive(Clone, Copy, Default)]
struct Fate {
    reachable: u64,
    kept: u64,
    /// Those that come before some read of it.
    read_later: u64,
}

#[derive(Default)]
struct Followed {
    fates: FxHashMap<Tock, Fate>,
    /// The points that have been passed.
    passed: u64,
}

impl<L: Language> Work<'_, L> {
    pub fn census(&mut self, runs: bool) -> Outcome<Census> {
        let started = std::time::Instant::now();
        let mut census = Census {
            functions: self.engine.machine_mut().liveness(),
            ..Census::default()
        };
        census.analysis_seconds = started.elapsed().as_secs_f64();
        if !runs {
            return Ok(census);
        }
        self.go_to(u64::MAX)?;
        let (end, one_in) = (self.now(), (self.now().tock.0 / FOLLOWED_TOCKS).max(1));
        let is_followed = move |tock: Tock| {
            (tock.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16).is_multiple_of(one_in)
        };
        let followed = Rc::new(RefCell::new(Followed::default()));
        let shared = followed.clone();
        self.engine.trace_lookups(Some(Box::new(move |tock| {
            if is_followed(tock) {
                let Followed { fates, passed } = &mut *shared.borrow_mut();
                fates
                    .get_mut(&tock)
                    .into_iter()
                    .for_each(|fate| fate.read_later = *passed);
            }
        })));
        let tocks = self.count_at_points(end.transitions, &followed, is_followed, &mut census);
        self.engine.trace_lookups(None);

        let fates = followed.take().fates;
        let count = |set: &dyn Fn(&Fate) -> u64| {
            fates
                .values()
                .map(|fate| u64::from(set(fate).count_ones()))
                .sum::<u64>()
                * one_in
        };
        let sample = |(point, tock): (usize, Tock)| {
            let at = |set: fn(&Fate) -> u64| count(&|fate| set(fate) & (1 << point));
            Count {
                tock,
                reachable: at(|fate| fate.reachable),
                kept: at(|fate| fate.kept),
                used: at(|fate| fate.reachable & fate.read_later),
            }
        };
        census.samples = tocks?.into_iter().enumerate().map(sample).collect();
        census.dragged.reachable = count(&|fate| fate.reachable & !fate.read_later) / POINTS;
        census.dragged.live = count(&|fate| fate.kept & !fate.read_later) / POINTS;
        census.dead_reads =
            count(&|fate| u64::from(fate.reachable & !fate.kept & fate.read_later != 0));
        (census.sampled_one_in, census.sites) = (one_in, self.dragging_sites(&fates, one_in)?);
        Ok(census)
    }

    /// Runs from the start, marks in both ways at each point, and gives the points' tocks.
    fn count_at_points(
        &mut self,
        end: u64,
        followed: &RefCell<Followed>,
        is_followed: impl Fn(Tock) -> bool,
        census: &mut Census,
    ) -> Outcome<Vec<Tock>> {
        let live = Some(self.engine.settings().thinning)
            .filter(|&it| it == Thinning::LiveMixed)
            .unwrap_or(Thinning::Live);
        let (mut settings, mut tocks) = (self.engine.settings().clone(), Vec::new());
        settings.thinning = Thinning::Reachable;
        self.engine.configure(settings);
        self.go_to(0)?;
        for point in 0..=POINTS {
            self.forward(
                None,
                end * (point + 1) / (POINTS + 1) - self.now().transitions,
            )?;
            let Followed { fates, passed } = &mut *followed.borrow_mut();
            for thinning in [Thinning::Reachable, live]
                .into_iter()
                .filter(|_| point < POINTS)
            {
                let whole = self.engine.each_marked(thinning, |tock| {
                    let Some(fate) = is_followed(tock).then(|| fates.entry(tock).or_default())
                    else {
                        return;
                    };
                    *if thinning == live {
                        &mut fate.kept
                    } else {
                        &mut fate.reachable
                    } |= 1 << point;
                });
                census.over_budget |= !whole && self.engine.stats().evictions > 0;
            }
            *passed |= 1 << point;
            tocks.extend((point < POINTS).then_some(self.now().tock));
        }
        Ok(tocks)
    }

    fn dragging_sites(&mut self, fates: &FxHashMap<Tock, Fate>, one_in: u64) -> Outcome<Vec<Site>> {
        let mut dragged: Vec<_> = fates
            .iter()
            .filter(|(_, fate)| fate.reachable & !fate.read_later != 0)
            .collect();
        dragged.sort_by_key(|&(&tock, _)| tock);
        let (stride, mut sites) = (
            dragged.len().div_ceil(TRACED_CELLS).max(1),
            BTreeMap::<_, Dragged>::new(),
        );
        for (&tock, fate) in dragged.into_iter().step_by(stride) {
            self.seek(tock)?;
            self.take_stock();
            let standing = &self.notes.standing;
            let site = sites
                .entry((
                    standing.line.unwrap_or(0),
                    standing.function.clone().unwrap_or_default(),
                ))
                .or_default();
            let weight = |set: u64| {
                u64::from((set & !fate.read_later).count_ones()) * one_in * stride as u64
            };
            *site = Dragged {
                reachable: site.reachable + weight(fate.reachable),
                live: site.live + weight(fate.kept),
            };
        }
        let site = |((line, function), sum): (_, Dragged)| Site {
            function,
            line,
            dragged: Dragged {
                reachable: sum.reachable / POINTS,
                live: sum.live / POINTS,
            },
        };
        let mut sites: Vec<Site> = sites
            .into_iter()
            .map(site)
            .filter(|site| site.dragged.reachable > 0)
            .collect();
        sites.sort_by_key(|site| std::cmp::Reverse(site.dragged.reachable));
        sites.truncate(MOST_SITES);
        Ok(sites)
    }
}
