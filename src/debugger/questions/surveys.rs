//! Lists over the whole run: every call of a function, and an expression at every pass. Rows stream out as they
//! are found, a page at a time, and the user stays where they were.

use crate::debugger::interface::{
    Body, CallRow, Command, Location, LogRow, Reply, Result, Value, is_halt, is_interrupt,
};
use crate::debugger::stops::places::{self, Resolved};
use crate::debugger::travel::{Run, search};
use crate::debugger::values::evaluate::{self, Ending, PATIENCE};
use crate::debugger::values::{Focus, PageSize, printer};
use crate::engine::Word;
use crate::language::{
    Debuggable, Events, FrameId, Outcome, Position, Purpose, Strand, Visits, Watch,
};
use std::ops::ControlFlow;

/// A page ends early once its values take this much, since it is outside the budget.
const PAGE_BYTES: usize = 1 << 20;

/// A page of a list.
pub struct Survey {
    /// The transition at which it starts.
    pub from: u64,
    pub size: PageSize,
}

/// Makes the run stop at a location, where `text` must make sense.
fn prepare<L: Debuggable>(
    run: &mut Run<'_, L>,
    focus: &Focus,
    location: &Location,
    text: Option<&str>,
) -> Result<Resolved> {
    let resolved = places::resolve_typed(run, focus, location)?;
    let points = match text {
        Some(text) => places::points_knowing(run, &resolved, text)?,
        None => resolved.points.clone(),
    };
    run.machine_mut().set_breaks(&points);
    Ok(resolved)
}

impl Survey {
    /// If the work is cancelled or an expression fails, what it has found stands.
    fn conduct<L: Debuggable>(
        &self,
        run: &mut Run<'_, L>,
        reply: &mut Reply,
        work: impl FnOnce(&mut Run<'_, L>) -> Result,
    ) -> Result {
        let surveyed = run.and_return(|run| {
            run.go_to(self.from)?;
            work(run)
        });
        match surveyed {
            Ok(()) => {}
            Err(error) if is_interrupt(&error) => reply.interrupted = true,
            Err(error) if is_halt(&error) => return Err(error),
            Err(error) => reply.error = Some(error),
        }
        Ok(())
    }

    pub fn log<L: Debuggable>(
        &self,
        run: &mut Run<'_, L>,
        focus: &Focus,
        location: Location,
        expression: String,
        reply: &mut Reply,
    ) -> Result<Body> {
        prepare(run, focus, &location, Some(&expression))?;
        let mut entries = Vec::new();
        let mut next_page = None;
        let mut bytes = 0;
        let visit = |run: &mut Run<'_, L>| {
            if !places::is_meant(run, &location)? {
                return Ok(ControlFlow::Continue(()));
            }
            if entries.len() == self.size.rows || bytes > PAGE_BYTES {
                next_page = Some(run.now().transitions);
                return Ok(ControlFlow::Break(()));
            }
            let row = log_row(run, &expression, self.size)?;
            run.observer().found(row.tock, &row.value.to_string());
            bytes += row.value.bytes();
            entries.push(row);
            Ok(ControlFlow::Continue(()))
        };
        self.conduct(run, reply, |run| {
            search::scan(run, Watch::anywhere(Events::BREAK), u64::MAX, visit)
        })?;
        reply.offer(next_page.map(|from| Command::LogPage(location, expression, from)));
        Ok(Body::Entries { entries })
    }

    pub fn calls<L: Debuggable>(
        &self,
        run: &mut Run<'_, L>,
        focus: &Focus,
        function: String,
        condition: Option<String>,
        reply: &mut Reply,
    ) -> Result<Body> {
        let location = Location::Function(function.clone());
        let points = prepare(run, focus, &location, condition.as_deref())?.points;
        let mut routines = points
            .into_iter()
            .map(|point| run.machine().role(point).routine);
        let first = routines.next();
        let mut calls = Calls {
            location,
            has_namesakes: routines.any(|routine| Some(routine) != first),
            condition: condition.as_deref(),
            size: self.size,
            rows: Vec::new(),
            starts: Vec::new(),
            bytes: 0,
            pending: Vec::new(),
            streamed: 0,
            raised: None,
            next_page: None,
        };
        self.conduct(run, reply, |run| calls.follow(run))?;
        let Calls {
            rows, next_page, ..
        } = calls;
        reply.offer(next_page.map(|from| Command::CallsPage(function, condition, from)));
        Ok(Body::Calls { calls: rows })
    }
}

fn log_row<L: Debuggable>(
    run: &mut Run<'_, L>,
    expression: &str,
    size: PageSize,
) -> Result<LogRow> {
    let tock = run.now().tock;
    let query = evaluate::compile(run, expression, Purpose::Value, Some(run.position().point))?;
    let ending = evaluate::evaluate(run, &query, FrameId::Current, PATIENCE);
    let value =
        match ending.map_err(|error| evaluate::blame(error, &format!("`{expression}`"), tock))? {
            Ending::Value(evaluated) => evaluated.show(run, size)?,
            Ending::Failure(failure) => Value::text(format!("‹{failure}›")),
        };
    Ok(LogRow { tock, value })
}

/// A call that is under way.
struct Pending {
    row: usize,
    depth: u64,
    strand: Strand,
}

const RETURNS: Events = Events::RESUME.union(Events::CAUGHT);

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
    location: Location,
    /// Several functions go by its name.
    has_namesakes: bool,
    condition: Option<&'c str>,
    size: PageSize,
    rows: Vec<CallRow>,
    /// The transition at which each is entered.
    starts: Vec<u64>,
    bytes: usize,
    /// Innermost last.
    pending: Vec<Pending>,
    /// The rows that the observer has had.
    streamed: usize,
    /// The exception that is looking for a handler.
    raised: Option<Word>,
    /// The transition at which the first call beyond this page is entered.
    next_page: Option<u64>,
}

fn bytes_of(row: &CallRow) -> usize {
    row.arguments
        .iter()
        .chain(&row.result)
        .map(Value::bytes)
        .sum()
}

impl Calls<'_> {
    fn follow<L: Debuggable>(&mut self, run: &mut Run<'_, L>) -> Result {
        let calls = run.machine().visits(Watch::anywhere(Events::BREAK));
        loop {
            self.note_state(run)?;
            let Some(watch) = self.watch() else {
                return Ok(());
            };
            let visits = if self.pending.is_empty() {
                &calls
            } else {
                &Visits::UNKNOWN
            };
            if !search::on_to_stop(run, watch, visits, u64::MAX)? {
                break;
            }
        }
        if let Outcome::Failed { .. } = run.outcome() {
            self.end_calls(run, |_| true, None)?;
        }
        Ok(())
    }

    /// What could start or end a call of this page. `None` when nothing could.
    fn watch(&self) -> Option<Watch> {
        let starts = if self.next_page.is_none() {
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
            Some(innermost)
                if self
                    .pending
                    .iter()
                    .all(|call| call.strand == innermost.strand) =>
            {
                Some(Watch {
                    anywhere: starts | exceptions,
                    ..innermost.end()
                })
            }
            // Calls wait in several fibers, any of which may return next.
            Some(_) => Some(Watch::anywhere(
                starts | exceptions | RETURNS | Events::START,
            )),
            None if self.next_page.is_none() => Some(Watch::anywhere(starts)),
            None => None,
        }
    }

    /// Notes whatever this state means for the calls: that some end, or that one begins.
    fn note_state<L: Debuggable>(&mut self, run: &mut Run<'_, L>) -> Result {
        if run.is_at(Events::RAISE) {
            self.raised = run.machine().raised(run.state());
        }
        if run.is_at(RETURNS | Events::START) {
            let returned = if run.is_at(Events::RESUME) {
                run.machine().returned(run.state())
            } else {
                None
            };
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
        if run.is_at(Events::BREAK)
            && self.next_page.is_none()
            && places::is_meant(run, &self.location)?
        {
            if evaluate::passes(run, self.condition, self.size)? {
                self.begin_call(run)?;
            } else if let Some(condition) = self.condition {
                evaluate::guard_break(run, condition)?;
            }
        }
        Ok(())
    }

    fn begin_call<L: Debuggable>(&mut self, run: &mut Run<'_, L>) -> Result {
        if self.rows.len() == self.size.rows || self.bytes > PAGE_BYTES {
            self.next_page = Some(run.now().transitions);
            return Ok(());
        }
        let state = run.state().clone();
        let given =
            run.inspect(|machine, cells| machine.frame_arguments(&state, FrameId::Current, cells))?;
        let (labels, words): (Vec<_>, Vec<_>) = given.into_iter().unzip();
        let arguments = words
            .into_iter()
            .map(|word| printer::show(run, word, self.size))
            .collect::<Result<_>>()?;
        let frame = self
            .has_namesakes
            .then(|| run.inspect(|machine, cells| machine.frame(&state, FrameId::Current, cells)))
            .transpose()?;
        let line = frame
            .as_ref()
            .and_then(|frame| frame.span)
            .map(|span| run.machine().sources().line(span));
        self.pending.push(Pending {
            row: self.rows.len(),
            depth: run.position().depth,
            strand: Strand {
                has_escaped: false,
                ..run.position().strand
            },
        });
        self.starts.push(run.now().transitions);
        let row = self.rows.push_mut(CallRow {
            tock: run.now().tock,
            function: frame.map_or_else(|| self.location.to_string(), |frame| frame.function),
            line,
            arguments,
            labels,
            result: None,
            raised: false,
        });
        self.bytes += bytes_of(row);
        Ok(())
    }

    /// Ends some calls, with a result or else with the exception under way.
    fn end_calls<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        has_ended: impl Fn(&Pending) -> bool,
        returned: Option<Word>,
    ) -> Result {
        if !self.pending.iter().any(&has_ended) {
            return Ok(());
        }
        let result = match (returned, self.raised) {
            (Some(word), _) => Some(printer::show(run, word, self.size)?),
            (None, Some(word)) => Some(Value::around(
                "raised ",
                printer::show(run, word, self.size)?,
                "",
            )),
            (None, None) => None,
        };
        for call in self.pending.extract_if(.., |call| has_ended(call)) {
            self.rows[call.row].result = result.clone();
            self.rows[call.row].raised = returned.is_none() && result.is_some();
            self.bytes += result.as_ref().map_or(0, Value::bytes);
        }
        // The results of nested calls come after the page has been filled, so its last rows go to the next.
        while self.bytes > 2 * PAGE_BYTES
            && self.rows.len() > self.streamed.max(1)
            && let Some(row) = self.rows.pop()
        {
            self.bytes = self.bytes.saturating_sub(bytes_of(&row));
            self.next_page = self.starts.pop();
            self.pending.pop_if(|call| call.row == self.rows.len());
        }
        let settled = self
            .pending
            .first()
            .map_or(self.rows.len(), |call| call.row);
        for row in &self.rows[self.streamed..settled] {
            run.observer().found(row.tock, &row.to_string());
        }
        self.streamed = settled;
        Ok(())
    }
}
