//! Which hits of a breakpoint stop a `run` or a `reverse`: hit counts, conditions and log points.

use super::list::BreakpointList;
use super::search::{self, Departure, Hit};
use crate::debugger::interface::{Direction, HitRule, Reply, Result, is_halt, is_interrupt};
use crate::debugger::travel::Run;
use crate::debugger::values::{PageSize, evaluate};
use crate::engine::Tock;
use crate::language::Debuggable;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// What a hit must pass before it stops the run. Recordings store this.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Filter {
    pub hits: Option<HitRule>,
    /// The condition of a catchpoint or a watchpoint. That of a breakpoint is in its trigger, where the machine tests it.
    pub condition: Option<String>,
    /// A log point never stops, and logs this message instead.
    pub message: Option<String>,
    #[serde(default)]
    pub is_disabled: bool,
    /// The breakpoint is deleted once it has stopped the run.
    #[serde(default)]
    pub is_temporary: bool,
}

/// One `run` or `reverse`, which goes from hit to hit until one passes its filter.
pub struct Sweep<'b> {
    list: &'b BreakpointList,
    size: PageSize,
    /// For each breakpoint, the number in the whole run of its last hit in this move.
    last_hits: FxHashMap<u32, u64>,
}

impl<'b> Sweep<'b> {
    pub fn new(list: &'b BreakpointList, size: PageSize) -> Self {
        Sweep {
            list,
            size,
            last_hits: FxHashMap::default(),
        }
    }

    /// Runs to the next stop, or else to the tock `end`, or else to the program's end.
    pub fn forwards<L: Debuggable>(
        mut self,
        run: &mut Run<'_, L>,
        mut departure: Departure,
        end: Option<Tock>,
    ) -> Result<Option<Hit>> {
        let end = match end {
            Some(tock) => Some(run.state_at(tock)?.transitions.max(run.now().transitions)),
            None => None,
        };
        loop {
            let hits = search::forwards(
                run,
                self.list,
                departure,
                end.unwrap_or(u64::MAX),
                self.size,
            )?;
            if hits.is_empty() {
                end.map_or(Ok(()), |end| run.go_to(end))?;
                return Ok(None);
            }
            if let Some(stop) = self.first_that_stops(run, hits, Direction::Forwards)? {
                return Ok(Some(stop));
            }
            departure = Departure::Passed;
        }
    }

    /// Goes back to the last stop, or else to the start. If it is interrupted after it has passed a hit, it stays at
    /// that hit, so that going on does not log the hit again.
    pub fn backwards<L: Debuggable>(
        mut self,
        run: &mut Run<'_, L>,
        reply: &mut Reply,
    ) -> Result<Option<Hit>> {
        let mut passed = None;
        loop {
            let judged = search::backwards(run, self.list, self.size).and_then(|hits| {
                if hits.is_empty() {
                    return Ok(Some(None));
                }
                Ok(self
                    .first_that_stops(run, hits, Direction::Backwards)?
                    .map(Some))
            });
            match (judged, &passed) {
                (Ok(Some(arrival)), _) => return Ok(arrival),
                (Ok(None), _) => passed = Some(run.snapshot().clone()),
                (Err(error), Some(passed)) if is_interrupt(&error) => {
                    run.engine_mut().restore(passed);
                    reply.interrupted = true;
                    return Ok(None);
                }
                (Err(error), _) => return Err(error),
            }
        }
    }

    /// Every hit at this state is counted and logged, whichever of them stops the run.
    fn first_that_stops<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        hits: Vec<Hit>,
        direction: Direction,
    ) -> Result<Option<Hit>> {
        let mut first = None;
        for mut hit in hits {
            let stops = match self.stops(run, &hit, direction) {
                Ok(stops) => stops,
                Err(error) if is_halt(&error) => return Err(error),
                Err(error) => {
                    hit.message = Err(error);
                    true
                }
            };
            match &mut first {
                _ if !stops => {}
                None => first = Some(hit),
                Some(Hit { others, .. }) => others.push(hit.breakpoint),
            }
        }
        Ok(first)
    }

    fn stops<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        hit: &Hit,
        direction: Direction,
    ) -> Result<bool> {
        if hit.message.is_err() {
            return Ok(true);
        }
        let filter = &self.list.get(hit.breakpoint)?.filter;
        if let Some(rule) = filter.hits
            && !rule.admits(self.number_hit(run, hit.breakpoint, direction)?)
        {
            return Ok(false);
        }
        if let Some(condition) = &filter.condition
            && !evaluate::holds_in_user_frame(run, condition, self.size)?
        {
            return Ok(false);
        }
        let Some(message) = &filter.message else {
            return Ok(true);
        };
        let line = interpolate(run, message)?;
        let tock = run.now().tock;
        run.observer().log(tock, &line);
        Ok(false)
    }

    /// Hits are numbered from the start of the run, so a count means the same moment in both directions.
    fn number_hit<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        breakpoint: u32,
        direction: Direction,
    ) -> Result<u64> {
        let number = match (self.last_hits.get(&breakpoint), direction) {
            (Some(last), Direction::Forwards) => last + 1,
            (Some(last), Direction::Backwards) => last.saturating_sub(1),
            (None, _) => search::count_earlier(run, self.list, breakpoint, self.size)? + 1,
        };
        self.last_hits.insert(breakpoint, number);
        Ok(number)
    }
}

/// Replaces each expression in braces by its value, or by why it has none.
fn interpolate<L: Debuggable>(run: &mut Run<'_, L>, mut message: &str) -> Result<String> {
    let mut text = String::new();
    while let Some((before, rest)) = message.split_once('{') {
        let mut depth = 1;
        let closes = |character| {
            depth += i32::from(character == '{') - i32::from(character == '}');
            depth == 0
        };
        let Some((code, after)) = rest.split_once(closes) else {
            break;
        };
        text += before;
        match evaluate::show_in_user_frame(run, code) {
            Ok(value) => text += &value.to_string(),
            Err(error) if is_halt(&error) => return Err(error),
            Err(error) => text += &format!("‹{}›", error.message),
        }
        message = after;
    }
    Ok(text + message)
}
