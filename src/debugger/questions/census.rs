//! Counting cells over a run: those that can be reached, those that liveness keeps, and those that are truly read
//! again. The run is made once to learn its length, and once more with every lookup traced.

use crate::debugger::interface::{Census, Count, Dragged, Result, Site};
use crate::debugger::travel::Run;
use crate::debugger::values::Selection;
use crate::engine::{Thinning, Tock};
use crate::language::Debuggable;
use rustc_hash::FxHashMap;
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

/// For one cell, sets of points.
#[derive(Clone, Copy, Default)]
struct Fate {
    reachable: u64,
    kept: u64,
    /// The points after which the cell is read again.
    read_later: u64,
}

impl Fate {
    fn dragged_by_reachability(&self) -> u64 {
        self.reachable & !self.read_later
    }

    fn dragged_by_liveness(&self) -> u64 {
        self.kept & !self.read_later
    }
}

/// A sample of the run's cells.
#[derive(Default)]
struct Followed {
    one_in: u64,
    fates: FxHashMap<Tock, Fate>,
    /// The points that have been passed.
    passed: u64,
}

impl Followed {
    /// Fibonacci hashing, so that the sample does not fall in step with a loop.
    fn includes(&self, tock: Tock) -> bool {
        (tock.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16).is_multiple_of(self.one_in)
    }

    fn fate(&mut self, tock: Tock) -> Option<&mut Fate> {
        self.includes(tock)
            .then(|| self.fates.entry(tock).or_default())
    }

    fn note_read(&mut self, tock: Tock) {
        if self.includes(tock)
            && let Some(fate) = self.fates.get_mut(&tock)
        {
            fate.read_later = self.passed;
        }
    }

    /// The points in a set, summed over the cells and scaled up.
    fn count(&self, set: impl Fn(&Fate) -> u64) -> u64 {
        let sizes = self
            .fates
            .values()
            .map(|fate| u64::from(set(fate).count_ones()));
        sizes.sum::<u64>() * self.one_in
    }

    fn at_point(&self, point: usize, tock: Tock) -> Count {
        let bit = 1 << point;
        Count {
            tock,
            reachable: self.count(|fate| fate.reachable & bit),
            kept: self.count(|fate| fate.kept & bit),
            used: self.count(|fate| fate.reachable & fate.read_later & bit),
        }
    }
}

/// What the analysis finds, without a run.
pub fn analyse(machine: &mut impl Debuggable) -> Census {
    let started = std::time::Instant::now();
    let functions = machine.liveness();
    Census {
        functions,
        analysis_seconds: started.elapsed().as_secs_f64(),
        ..Census::default()
    }
}

/// Adds what the analysis is worth over the run.
pub fn measure<L: Debuggable>(run: &mut Run<'_, L>, census: &mut Census) -> Result {
    run.go_to(u64::MAX)?;
    let end = run.now();
    census.sampled_one_in = (end.tock.0 / FOLLOWED_TOCKS).max(1);
    let followed = Rc::new(RefCell::new(Followed {
        one_in: census.sampled_one_in,
        ..Followed::default()
    }));
    let shared = followed.clone();
    run.engine_mut().trace_lookups(Some(Box::new(move |tock| {
        shared.borrow_mut().note_read(tock)
    })));
    let tocks = mark_at_points(run, end.transitions, &followed, census);
    run.engine_mut().trace_lookups(None);

    let followed = followed.take();
    let points = tocks?.into_iter().enumerate();
    census.samples = points
        .map(|(point, tock)| followed.at_point(point, tock))
        .collect();
    census.dragged = Dragged {
        reachable: followed.count(Fate::dragged_by_reachability) / POINTS,
        live: followed.count(Fate::dragged_by_liveness) / POINTS,
    };
    census.dead_reads =
        followed.count(|fate| u64::from(fate.reachable & !fate.kept & fate.read_later != 0));
    census.sites = dragging_sites(run, &followed)?;
    Ok(())
}

/// Runs from the start to the transition `end`, marks in both ways at each point, and gives the points' tocks.
fn mark_at_points<L: Debuggable>(
    run: &mut Run<'_, L>,
    end: u64,
    followed: &RefCell<Followed>,
    census: &mut Census,
) -> Result<Vec<Tock>> {
    let mut settings = run.engine().settings().clone();
    let by_liveness = match settings.thinning {
        Thinning::LiveMixed => Thinning::LiveMixed,
        _ => Thinning::Live,
    };
    settings.thinning = Thinning::Reachable;
    run.engine_mut().configure(settings);
    run.go_to(0)?;
    let mut tocks = Vec::new();
    for point in 0..POINTS {
        run.forward(
            None,
            end * (point + 1) / (POINTS + 1) - run.now().transitions,
        )?;
        let followed = &mut *followed.borrow_mut();
        let bit = 1 << point;
        let engine = run.engine_mut();
        let reached_all = engine.each_marked(Thinning::Reachable, |tock| {
            if let Some(fate) = followed.fate(tock) {
                fate.reachable |= bit;
            }
        });
        let kept_all = engine.each_marked(by_liveness, |tock| {
            if let Some(fate) = followed.fate(tock) {
                fate.kept |= bit;
            }
        });
        census.over_budget |= !(reached_all && kept_all) && engine.stats().evictions > 0;
        followed.passed |= bit;
        tocks.push(run.now().tock);
    }
    run.forward(None, end - run.now().transitions)?;
    Ok(tocks)
}

fn dragging_sites<L: Debuggable>(run: &mut Run<'_, L>, followed: &Followed) -> Result<Vec<Site>> {
    let fates = followed.fates.iter();
    let mut dragged: Vec<_> = fates
        .filter(|(_, fate)| fate.dragged_by_reachability() != 0)
        .collect();
    dragged.sort_by_key(|&(&tock, _)| tock);
    let stride = dragged.len().div_ceil(TRACED_CELLS).max(1);
    let weight = |points: u64| u64::from(points.count_ones()) * followed.one_in * stride as u64;

    let mut sums = BTreeMap::<_, Dragged>::new();
    let mut selection = Selection::default();
    for (&tock, fate) in dragged.into_iter().step_by(stride) {
        run.seek(tock)?;
        selection.refresh(run);
        let location = selection.location();
        let place = (
            location.line.unwrap_or(0),
            location.function.clone().unwrap_or_default(),
        );
        let sum = sums.entry(place).or_default();
        sum.reachable += weight(fate.dragged_by_reachability());
        sum.live += weight(fate.dragged_by_liveness());
    }
    let site = |((line, function), sum): (_, Dragged)| Site {
        function,
        line,
        dragged: Dragged {
            reachable: sum.reachable / POINTS,
            live: sum.live / POINTS,
        },
    };
    let mut sites: Vec<Site> = sums.into_iter().map(site).collect();
    sites.retain(|site| site.dragged.reachable > 0);
    sites.sort_by_key(|site| std::cmp::Reverse(site.dragged.reachable));
    sites.truncate(MOST_SITES);
    Ok(sites)
}
