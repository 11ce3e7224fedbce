//! `calls`: every call of a function, with its arguments and its result.

use super::surveys::{PAGE_BYTES, Survey};
use crate::debugger::interface::{Body, CallRow, Command, Location, Reply, Result, Value};
use crate::debugger::stops::places::{self, Resolved};
use crate::debugger::travel::stepping::RETURNS;
use crate::debugger::travel::{Moment, Run, search};
use crate::debugger::values::evaluate::{self, PATIENCE};
use crate::debugger::values::{Selection, printer};
use crate::engine::{Tock, Word};
use crate::language::{
    Debuggable, Events, FrameId, Outcome, Point, Position, Purpose, Query, Routine, Strand, Visits,
    Watch,
};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The name that a condition has for the call's result.
const RESULT: &str = "result";
/// When this many calls wait to be judged by their results, the later ones are left for another pass.
const MOST_PENDING: usize = 1 << 14;
/// Of the frames that are walked to find a call's depth, this many are remembered for the next.
const FRAMES_REMEMBERED: usize = 32;

/// What a call must pass to be listed.
enum Condition<'t> {
    None,
    OnEntry(&'t str),
    /// The condition names the result, so it is tested when the call returns. It is compiled for each entry.
    OnReturn(&'t str, BTreeMap<Point, Query>),
}

impl<'t> Condition<'t> {
    /// Also gives the entries at which it makes sense.
    fn new<L: Debuggable>(
        run: &mut Run<'_, L>,
        resolved: Resolved,
        text: Option<&'t str>,
    ) -> Result<(Self, Vec<Point>)> {
        let Some(text) = text else {
            return Ok((Condition::None, resolved.points));
        };
        let mut error = None;
        let mut plain = Vec::new();
        let mut with_result = BTreeMap::new();
        for point in resolved.points {
            let progress = evaluate::progress(run);
            // The word means the call's result, even where the top level has that name too.
            let given = run
                .machine_mut()
                .query_given(text, RESULT, Some(point), progress)
                .ok();
            let is_parameter = run
                .machine()
                .variables(point)
                .iter()
                .any(|variable| variable.name == RESULT);
            match given.filter(|query| {
                !is_parameter && query.needs.iter().any(|variable| variable.name == RESULT)
            }) {
                Some(query) => drop(with_result.insert(point, query)),
                None => match evaluate::compile(run, text, Purpose::Value, Some(point)) {
                    Ok(_) => plain.push(point),
                    Err(own) => error = error.or(Some(own)),
                },
            }
        }
        match error {
            _ if !with_result.is_empty() => {
                let points = with_result.keys().copied().collect();
                Ok((Condition::OnReturn(text, with_result), points))
            }
            Some(error) if plain.is_empty() => Err(error),
            _ => Ok((Condition::OnEntry(text), plain)),
        }
    }
}

/// A call that is under way.
struct Pending {
    start: Moment,
    point: Point,
    depth: u64,
    strand: Strand,
    /// What a condition on the result needs from the entry. The result's own place is empty.
    values: Vec<Option<Word>>,
}

impl Pending {
    /// A phrase that starts has dropped whatever calls there were.
    fn end(&self) -> Watch {
        Watch::in_callers(
            RETURNS | Events::START,
            self.depth.saturating_sub(1),
            self.strand,
        )
    }
}

struct Calls<'c> {
    survey: &'c Survey,
    location: Location,
    /// The functions that go by its name.
    routines: Vec<Option<Routine>>,
    condition: Condition<'c>,
    /// By the transition at which each is entered.
    rows: BTreeMap<u64, CallRow>,
    bytes: usize,
    /// Innermost last.
    pending: Vec<Pending>,
    has_several_strands: bool,
    /// The observer has had the rows before this transition.
    streamed: u64,
    /// The exception that is looking for a handler.
    raised: Option<Word>,
    /// The transition at which the first call beyond this page is entered.
    next_page: Option<u64>,
    /// For some waiting frames, how many calls of the function there are among each and its callers.
    depths: FxHashMap<Tock, u64>,
}

fn bytes_of(row: &CallRow) -> usize {
    row.arguments
        .iter()
        .chain(&row.result)
        .map(Value::bytes)
        .sum()
}

pub fn calls<L: Debuggable>(
    run: &mut Run<'_, L>,
    survey: &Survey,
    selection: &Selection,
    location: &Location,
    text: Option<String>,
    reply: &mut Reply,
) -> Result<Body> {
    let resolved = places::resolve_function(run, selection, location)?;
    let location = resolved.location.clone();
    let (condition, points) = Condition::new(run, resolved, text.as_deref())?;
    run.machine_mut().set_breaks(&points);
    let mut routines: Vec<_> = points
        .iter()
        .map(|&point| run.machine().role(point).routine)
        .collect();
    routines.dedup();
    let mut calls = Calls {
        survey,
        location,
        routines,
        condition,
        rows: BTreeMap::new(),
        bytes: 0,
        pending: Vec::new(),
        has_several_strands: false,
        streamed: 0,
        raised: None,
        next_page: None,
        depths: FxHashMap::default(),
    };
    survey.conduct(run, reply, |run| calls.follow(run))?;
    let Calls {
        rows,
        next_page,
        location,
        ..
    } = calls;
    let function = match location {
        Location::Line {
            file: Some(file),
            line,
        } => format!("{file}:{line}"),
        named => named.to_string(),
    };
    reply.offer(next_page.map(|from| Command::CallsPage(function, text, from)));
    Ok(Body::Calls {
        calls: rows.into_values().collect(),
    })
}

impl Calls<'_> {
    fn is_full(&self) -> bool {
        self.rows.len() >= self.survey.size.rows || self.bytes > PAGE_BYTES
    }

    fn follow<L: Debuggable>(&mut self, run: &mut Run<'_, L>) -> Result {
        let entries = run.machine().visits(Watch::anywhere(Events::BREAK));
        let end = self.survey.limits.end;
        // A call may return after the focus has ended. It is followed there, but the run is not taken further for it.
        let last_return = end.max(run.engine().frontier().1 + 1);
        loop {
            self.note_state(run)?;
            let wants_entries = self.next_page.is_none() && run.now().transitions < end;
            let has_stopped = match self.watch(wants_entries) {
                Some(watch) if self.pending.is_empty() => {
                    search::on_to_stop(run, watch, &entries, end)?
                }
                Some(watch) => search::on_to_stop(run, watch, &Visits::UNKNOWN, last_return)?,
                None => false,
            };
            if has_stopped {
                continue;
            }
            if let Outcome::Failed { .. } = run.outcome() {
                self.end_calls(run, |_| true, None)?;
            }
            // The page may have been closed only because too many calls were waiting.
            let Some(next) = self.next_page.filter(|_| !self.is_full()) else {
                return Ok(());
            };
            self.next_page = None;
            self.pending.clear();
            run.go_to(next)?;
        }
    }

    /// What could start or end a call of this page. `None` when nothing could.
    fn watch(&self, wants_entries: bool) -> Option<Watch> {
        let starts = if wants_entries {
            Events::BREAK
        } else {
            Events::empty()
        };
        let exceptions = if self.raised.is_some() {
            Events::RAISE | Events::CAUGHT
        } else {
            Events::RAISE
        };
        match self.pending.last() {
            Some(innermost) if !self.has_several_strands => Some(Watch {
                anywhere: starts | exceptions,
                ..innermost.end()
            }),
            // Calls wait in several fibers, any of which may return next.
            Some(_) => Some(Watch::anywhere(
                starts | exceptions | RETURNS | Events::START,
            )),
            None => wants_entries.then(|| Watch::anywhere(starts)),
        }
    }

    /// Notes whatever this state means for the calls: that some end, or that one begins.
    fn note_state<L: Debuggable>(&mut self, run: &mut Run<'_, L>) -> Result {
        if run.is_at(Events::RAISE) {
            self.raised = run.machine().raised(run.state());
        }
        if run.is_at(RETURNS | Events::START) {
            let returned = run
                .machine()
                .returned(run.state())
                .filter(|_| run.is_at(Events::RESUME));
            let Position {
                events,
                depth,
                strand,
                ..
            } = run.position();
            self.end_calls(
                run,
                |call| call.end().stops(events, depth, strand),
                returned,
            )?;
            self.raised = None;
        }
        let is_wanted = self.next_page.is_none() && run.now().transitions < self.survey.limits.end;
        if !(run.is_at(Events::BREAK) && is_wanted && places::is_meant(run, &self.location)?) {
            return Ok(());
        }
        match self.condition {
            Condition::OnEntry(text) if !evaluate::passes(run, Some(text), self.survey.size)? => {
                evaluate::guard_break(run, text)
            }
            _ => self.begin_call(run),
        }
    }

    fn begin_call<L: Debuggable>(&mut self, run: &mut Run<'_, L>) -> Result {
        let (
            start,
            Position {
                point,
                depth,
                strand,
                ..
            },
        ) = (run.now(), run.position());
        if self.is_full() || self.pending.len() == MOST_PENDING {
            self.next_page = Some(start.transitions);
            return Ok(());
        }
        let mut values = Vec::new();
        if let Condition::OnReturn(_, queries) = &self.condition {
            for variable in queries.get(&point).iter().flat_map(|query| &query.needs) {
                let is_at_entry = variable.name != RESULT;
                values.push(
                    is_at_entry
                        .then(|| evaluate::value_of(run, variable, FrameId::Current))
                        .transpose()?,
                );
            }
        } else {
            let state = run.state().clone();
            self.add_row(run, start, &state)?;
        }
        let strand = Strand {
            has_escaped: false,
            ..strand
        };
        self.has_several_strands = self
            .pending
            .last()
            .is_some_and(|last| self.has_several_strands || last.strand != strand);
        self.pending.push(Pending {
            start,
            point,
            depth,
            strand,
            values,
        });
        Ok(())
    }

    /// Adds the row of the call that is entered in a state.
    fn add_row<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        start: Moment,
        state: &L::State,
    ) -> Result {
        let given =
            run.inspect(|machine, cells| machine.frame_arguments(state, FrameId::Current, cells))?;
        let (labels, words): (Vec<_>, Vec<_>) = given.into_iter().unzip();
        let parts = self.survey.size.row_parts;
        let shown = |word| Ok(printer::print(run, state, word, parts, Default::default())?.value);
        let arguments = words.into_iter().map(shown).collect::<Result<_>>()?;
        let frame = run.inspect(|machine, cells| machine.frame(state, FrameId::Current, cells))?;
        let has_namesakes = self.routines.len() > 1;
        let row = CallRow {
            tock: start.tock,
            depth: self.depth_under(run, state, frame.caller)?,
            line: frame
                .span
                .filter(|_| has_namesakes)
                .map(|span| run.machine().sources().line(span)),
            function: match &self.location {
                Location::Function(name) if !has_namesakes => name.clone(),
                _ => frame.function,
            },
            arguments,
            labels,
            result: None,
            raised: false,
        };
        self.bytes += bytes_of(&row);
        self.rows.insert(start.transitions, row);
        Ok(())
    }

    /// How many calls of the function there are among a frame and its callers, as far as they began within the focus.
    fn depth_under<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        state: &L::State,
        mut next: Option<FrameId>,
    ) -> Result<u64> {
        let mut walked = Vec::new();
        let mut count = 0;
        while let Some(id @ FrameId::Waiting(tock)) = next
            && tock > self.survey.limits.first.tock
        {
            if let Some(known) = self.depths.get(&tock) {
                count += known;
                break;
            }
            if walked.len() < FRAMES_REMEMBERED {
                walked.push((tock, count));
            } else {
                run.report_progress()?;
            }
            let frame = run.inspect(|machine, cells| machine.frame(state, id, cells))?;
            let routine = run.machine().role(frame.point).routine;
            count += u64::from(routine.is_some() && self.routines.contains(&routine));
            next = frame.caller;
        }
        self.depths.extend(
            walked
                .into_iter()
                .map(|(tock, inner)| (tock, count - inner)),
        );
        Ok(count)
    }

    /// Adds the row of a call that has returned, if its condition is on the result and holds.
    fn judge<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        call: &Pending,
        returned: Word,
    ) -> Result {
        let Condition::OnReturn(text, queries) = &self.condition else {
            return Ok(());
        };
        let values: Vec<Word> = call
            .values
            .iter()
            .map(|value| value.unwrap_or(returned))
            .collect();
        let state = run.state().clone();
        let holds = evaluate::run_query(run, &queries[&call.point], &values, &state, PATIENCE)
            .and_then(|ending| evaluate::truth_of(run, &ending.value()?, self.survey.size))
            .map_err(|error| {
                evaluate::blame(error, &format!("the condition `{text}`"), call.start.tock)
            })?;
        if holds {
            let entry = run.state_at(call.start.tock)?;
            self.add_row(run, call.start, &entry.state)?;
        }
        Ok(())
    }

    /// Ends some calls, with a result or else with the exception under way.
    fn end_calls<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        has_ended: impl Fn(&Pending) -> bool,
        returned: Option<Word>,
    ) -> Result {
        // In one strand only the innermost calls can have ended.
        let first = if self.has_several_strands {
            0
        } else {
            self.pending.partition_point(|call| !has_ended(call))
        };
        let ended: Vec<Pending> = self
            .pending
            .extract_if(first.., |call| has_ended(call))
            .collect();
        let mut result = None;
        for call in ended {
            if let Some(word) = returned.filter(|_| {
                self.next_page
                    .is_none_or(|next| call.start.transitions < next)
            }) {
                self.judge(run, &call, word)?;
            }
            let (Some(row), Some(word)) = (
                self.rows.get_mut(&call.start.transitions),
                returned.or(self.raised),
            ) else {
                continue;
            };
            if result.is_none() {
                result = Some(printer::show(run, word, self.survey.size)?);
            }
            row.raised = returned.is_none();
            row.result = result.clone().map(|value| {
                if row.raised {
                    Value::around("raised ", value, "")
                } else {
                    value
                }
            });
            self.bytes += row.result.as_ref().map_or(0, Value::bytes);
            self.trim();
        }
        let settled = self
            .pending
            .first()
            .map_or(u64::MAX, |call| call.start.transitions);
        for (&start, row) in self.rows.range(self.streamed..settled.max(self.streamed)) {
            run.observer().found(row.tock, &row.to_string());
            self.streamed = start + 1;
        }
        Ok(())
    }

    /// Outer calls end after the page has been filled, so its last rows go to the next.
    fn trim(&mut self) {
        while (self.bytes > 2 * PAGE_BYTES || self.rows.len() > self.survey.size.rows)
            && self.rows.len() > 1
            && let Some(last) = self
                .rows
                .last_entry()
                .filter(|last| *last.key() >= self.streamed)
        {
            let (start, row) = last.remove_entry();
            self.bytes = self.bytes.saturating_sub(bytes_of(&row));
            self.next_page = Some(start);
            self.pending.retain(|call| call.start.transitions < start);
        }
    }
}
