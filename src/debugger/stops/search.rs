//! Running to the next breakpoint, or back to the last.

use super::list::{Breakpoint, BreakpointList, Trigger, is_same_exception};
use super::places;
use crate::debugger::interface::{Body, Reply, Result, Value, is_halt};
use crate::debugger::travel::Run;
use crate::debugger::travel::search::{self, Find};
use crate::debugger::values::{PageSize, evaluate, printer};
use crate::engine::Tock;
use crate::language::{Debuggable, Events, Exceptions, Mutation, Point, Watch};
use std::ops::{ControlFlow, Range};

/// The stops that the timeline shows.
const MOST_HITS: usize = 256;

/// Why a move stops.
pub struct Hit {
    pub(super) breakpoint: u32,
    /// The later breakpoints that stop the run at the same moment.
    pub(super) others: Vec<u32>,
    is_watch: bool,
    /// What to say, or what went wrong in its condition.
    pub(super) message: Result<String>,
}

impl Hit {
    /// Every breakpoint that stops the run here.
    pub fn numbers(&self) -> Vec<u32> {
        [&[self.breakpoint], &self.others[..]].concat()
    }
}

/// Where breakpoints and searches have stopped the run.
#[derive(Default)]
pub struct Hits {
    /// Newest last.
    tocks: Vec<Tock>,
    /// The write that the last search or watchpoint stopped after.
    shown_write: Option<Tock>,
}

impl Hits {
    pub fn tocks(&self) -> &[Tock] {
        &self.tocks
    }

    pub fn has_shown_write(&self, tock: Tock) -> bool {
        self.shown_write == Some(tock)
    }

    pub fn show_write(&mut self, tock: Tock) {
        self.shown_write = Some(tock);
    }

    pub fn report<L: Mutation>(
        &mut self,
        hit: Option<Hit>,
        run: &Run<'_, L>,
        reply: &mut Reply,
    ) -> Body {
        let tock = run.now().tock;
        let Some(Hit {
            breakpoint,
            is_watch,
            message,
            ..
        }) = hit
        else {
            return Body::Nothing;
        };
        if is_watch {
            reply.subject = run.machine().span_of_write(run.state());
        }
        match message {
            Ok(note) => reply.note(note),
            // The move stands, so that the user can look at what the condition tripped over.
            Err(error) => reply.error = Some(error),
        }
        self.tocks
            .drain(..self.tocks.len().saturating_sub(MOST_HITS));
        self.tocks.push(tock);
        self.show_write(tock);
        Body::Stopped { breakpoint }
    }
}

/// Whether a search tests the state that it starts from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Departure {
    Tested,
    Passed,
}

/// One breakpoint, as one move uses it.
struct Armed<'b> {
    breakpoint: &'b Breakpoint,
    points: Vec<Point>,
    /// A watchpoint's last value.
    sample: Option<Value>,
    /// No other breakpoint has any of its points, so where its condition is false the run need not stop.
    is_alone: bool,
}

impl Armed<'_> {
    fn events(&self) -> Events {
        match self.breakpoint.trigger {
            Trigger::Catch(_) if self.points.is_empty() => Events::RAISE,
            Trigger::Catch(_) => Events::RAISE | Events::BREAK,
            Trigger::Watch(_) if self.points.is_empty() => Events::WRITTEN,
            _ => Events::BREAK,
        }
    }

    /// What to say, if it stops at this state.
    fn test<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        size: PageSize,
    ) -> Result<Option<String>> {
        let events = self.events();
        let is_at_point = run.is_at(events & Events::BREAK)
            && self.points.binary_search(&run.position().point).is_ok();
        if !is_at_point && !run.is_at(events - Events::BREAK) {
            return Ok(None);
        }
        let number = self.breakpoint.number;
        Ok(match &self.breakpoint.trigger {
            Trigger::At {
                location,
                condition,
            } => {
                let stops = places::is_meant(run, location)?
                    && evaluate::passes(run, condition.as_deref(), size)?;
                if let Some(condition) = condition.as_deref()
                    && self.is_alone
                    && !stops
                {
                    evaluate::guard_break(run, condition)?;
                }
                let place = || places::spell(run.machine().sources(), location);
                stops.then(|| format!("breakpoint {number}, {}", place()))
            }
            Trigger::Catch(name) => {
                let exception = raised(run, name.as_deref(), size)?;
                let verb = if run.is_at(Events::RAISE) {
                    "raised"
                } else {
                    "a promise is rejected with"
                };
                exception.map(|exception| format!("catchpoint {number}: {verb} {exception}"))
            }
            Trigger::Watch(watched) => {
                let change = watched.change(run, &mut self.sample)?;
                change.map(|change| format!("watchpoint {number}: {change}"))
            }
        })
    }
}

/// The exception that has just been raised or that rejects a promise, if it is the one that is wanted.
fn raised<L: Exceptions>(
    run: &mut Run<'_, L>,
    wanted: Option<&str>,
    size: PageSize,
) -> Result<Option<Value>> {
    let state = run.state().clone();
    let rejecting = run.inspect(|machine, cells| machine.rejecting(&state, cells))?;
    let Some(word) = run
        .machine()
        .raised(&state)
        .or(rejecting.map(|(_, word)| word))
    else {
        return Ok(None);
    };
    if run.inspect(|machine, cells| machine.is_internal(&state, cells))? {
        return Ok(None);
    }
    let name = run.inspect(|machine, cells| machine.exception_name(word, cells))?;
    let is_wanted =
        wanted.is_none_or(|wanted| name.is_some_and(|name| is_same_exception(&name, wanted)));
    is_wanted
        .then(|| printer::show(run, word, size))
        .transpose()
}

/// All the breakpoints, as one move uses them.
struct Search<'b> {
    armed: Vec<Armed<'b>>,
    breaks: Vec<Point>,
    watch: Watch,
    size: PageSize,
}

impl<'b> Search<'b> {
    /// Starts a search, and sets the machine's breaks for it.
    fn new<L: Debuggable>(run: &mut Run<'_, L>, list: &'b BreakpointList, size: PageSize) -> Self {
        let points: Vec<_> = list
            .enabled()
            .map(|breakpoint| breakpoint.trigger.tested_points(run))
            .collect();
        let mut breaks = points.concat();
        breaks.sort();
        let is_shared = |point: &Point| {
            breaks.get(breaks.partition_point(|each| each < point) + 1) == Some(point)
        };
        let arm = |(breakpoint, points): (&'b Breakpoint, Vec<Point>)| Armed {
            breakpoint,
            is_alone: !points.iter().any(is_shared),
            points,
            sample: None,
        };
        let armed: Vec<_> = list.enabled().zip(points).map(arm).collect();
        let watch = Watch::anywhere(armed.iter().map(Armed::events).collect());
        run.machine_mut().set_breaks(&breaks);
        Search {
            armed,
            breaks,
            watch,
            size,
        }
    }

    /// Gets ready to look for stops from this moment on.
    fn prime<L: Debuggable>(&mut self, run: &mut Run<'_, L>, departure: Departure) -> Result {
        for armed in &mut self.armed {
            if let Trigger::Watch(watched) = &armed.breakpoint.trigger {
                // A sample that fails is a stop where it is taken, and not wherever a search happens to start.
                armed.sample = match watched.earlier_sample(run, departure) {
                    Err(error) if is_halt(&error) => return Err(error),
                    sample => sample.unwrap_or_default(),
                };
            }
        }
        // Sampling may have set others.
        run.machine_mut().set_breaks(&self.breaks);
        Ok(())
    }

    /// The last stop from the present up to the transition `end`. A condition that goes wrong is a stop too.
    fn last_before<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        end: u64,
    ) -> Result<Option<Find<Vec<Hit>>>> {
        let mut last = None;
        let mut parts = Vec::new();
        parts.push(run.now().transitions..end);
        while let Some(part) = parts.pop() {
            // Later parts are taken first, so once one has had a stop the rest cannot matter.
            if part.is_empty()
                || last
                    .as_ref()
                    .is_some_and(|last: &Find<Vec<Hit>>| last.transitions >= part.end)
            {
                continue;
            }
            run.go_to(part.start)?;
            self.prime(run, Departure::Tested)?;
            search::scan(run, self.watch, part.end, |run| {
                let hits = self.hits(run)?;
                if hits.is_empty() {
                    return Ok(ControlFlow::Continue(()));
                }
                let transitions = run.now().transitions;
                let has_failed = hits[0].message.is_err();
                last = Some(Find {
                    transitions,
                    found: hits,
                });
                if !has_failed {
                    return Ok(ControlFlow::Continue(()));
                }
                // It may fail at every hit and take long each time, so the rest is searched by halves.
                let middle = (transitions + 1).midpoint(part.end);
                parts.extend([transitions + 1..middle, middle..part.end]);
                Ok(ControlFlow::Break(()))
            })?;
        }
        Ok(last)
    }

    /// The breakpoints that are hit at this state, by their numbers.
    fn hits<L: Debuggable>(&mut self, run: &mut Run<'_, L>) -> Result<Vec<Hit>> {
        let mut hits = Vec::new();
        for armed in &mut self.armed {
            let message = match armed.test(run, self.size) {
                Err(error) if is_halt(&error) => return Err(error),
                tested => tested.transpose(),
            };
            let breakpoint = armed.breakpoint.number;
            hits.extend(message.map(|message| Hit {
                breakpoint,
                others: Vec::new(),
                is_watch: matches!(armed.breakpoint.trigger, Trigger::Watch(_)),
                message,
            }));
        }
        Ok(hits)
    }
}

/// Runs to the next state before the transition `end` at which breakpoints are hit, and gives them.
pub(super) fn forwards<L: Debuggable>(
    run: &mut Run<'_, L>,
    list: &BreakpointList,
    departure: Departure,
    end: u64,
    size: PageSize,
) -> Result<Vec<Hit>> {
    let mut search = Search::new(run, list, size);
    search.prime(run, Departure::Passed)?;
    let mut hits = match departure {
        Departure::Tested => search.hits(run)?,
        Departure::Passed => Vec::new(),
    };
    let visits = run.machine().visits(search.watch);
    while hits.is_empty() && search::on_to_stop(run, search.watch, &visits, end)? {
        hits = search.hits(run)?;
    }
    Ok(hits)
}

/// Where the run would first stop among some tocks that it has been through. It stays where it is.
pub fn first_among<L: Debuggable>(
    run: &mut Run<'_, L>,
    list: &BreakpointList,
    tocks: Range<Tock>,
    size: PageSize,
) -> Result<Option<Tock>> {
    let mut search = Search::new(run, list, size);
    let visits = run.machine().visits(search.watch);
    // A transition takes a tock at least, so a stored state bounds the transitions without a replay.
    let earliest = run.engine().stored_before(tocks.start).transitions;
    let stored = run.engine().stored_before(tocks.end);
    let latest = stored
        .transitions
        .saturating_add(tocks.end.0 - stored.tock.0);
    if visits.next(earliest).start >= latest {
        return Ok(None);
    }
    let end = run
        .state_at(tocks.end.min(run.engine().frontier().0))?
        .transitions;
    run.and_return(|run| {
        run.seek(tocks.start)?;
        search.prime(run, Departure::Tested)?;
        let mut first = None;
        search::scan(run, search.watch, end, |run| {
            let tock = run.now().tock;
            if search.hits(run)?.is_empty() || tock < tocks.start {
                return Ok(ControlFlow::Continue(()));
            }
            first = Some(tock);
            Ok(ControlFlow::Break(()))
        })?;
        Ok(first)
    })
}

/// How often one breakpoint has been hit before this moment. The run stays where it is.
pub(super) fn count_earlier<L: Debuggable>(
    run: &mut Run<'_, L>,
    list: &BreakpointList,
    number: u32,
    size: PageSize,
) -> Result<u64> {
    let only = list.only(number);
    let mut search = Search::new(run, &only, size);
    let end = run.now().transitions;
    run.and_return(|run| {
        run.go_to(0)?;
        search.prime(run, Departure::Tested)?;
        let mut count = 0;
        search::scan(run, search.watch, end, |run| {
            count += search.hits(run)?.len() as u64;
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(count)
    })
}

/// Goes back to the last state at which breakpoints are hit, and gives them. Without one it goes to the start.
pub(super) fn backwards<L: Debuggable>(
    run: &mut Run<'_, L>,
    list: &BreakpointList,
    size: PageSize,
) -> Result<Vec<Hit>> {
    if list.enabled().next().is_none() {
        run.go_to(0)?;
        return Ok(Vec::new());
    }
    let mut search = Search::new(run, list, size);
    let visits = run.machine().visits(search.watch);
    let found = search::backwards(run, visits, Tock(0), |run, end| {
        search.last_before(run, end)
    })?;
    Ok(found.unwrap_or_default())
}
