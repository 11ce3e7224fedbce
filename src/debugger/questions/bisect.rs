//! `bisect`: the first step at which a condition is true. It names top-level values, or the locals of the call in focus.
//!
//! A condition need not stay true, so halving the run could miss its first moment. It can change only when something is
//! written, so the run is followed from write to write. The machine tests a quick condition itself. A slow one is tested
//! only after a write to one of the objects that it read the last time.

use crate::debugger::interface::{Reply, Result, is_halt, not_found};
use crate::debugger::travel::{Focus, FocusKind, Limits, Run, search};
use crate::debugger::values::PageSize;
use crate::debugger::values::evaluate::{self, Ending, PATIENCE};
use crate::language::{Events, Expressions, FrameId, Purpose, Query, Watch, WriteFilter};
use crate::source::{Diagnostic, ErrorKind, grouped};
use std::ops::ControlFlow;

/// A condition that takes more transitions than this is slow.
const QUICK: u64 = 1000;
/// When the tests of a slow condition have taken this many transitions, some seconds' worth, the rest of the run is halved.
const MOST_TESTING: u64 = 2_000_000_000;
/// A search whose goal lies beyond the run so far goes this many steps past twice as far.
const STEPS_FURTHER: u64 = 1024;

struct Condition<'t> {
    text: &'t str,
    query: Query,
    size: PageSize,
    /// The transition at which the search ends.
    end: u64,
    /// The transitions that its tests have taken: the last one, and all together.
    last_work: u64,
    work: u64,
    /// Why it had no value when it was last tested. A condition that raises is not true.
    failure: Option<Diagnostic>,
}

impl Condition<'_> {
    fn is_defined<L: Expressions>(&self, run: &mut Run<'_, L>) -> Result<bool> {
        match evaluate::values_for(run, &self.query, FrameId::Current) {
            Err(error) if is_halt(&error) => Err(error),
            values => Ok(values.is_ok() && evaluate::progress(run) >= self.query.ready_at),
        }
    }

    fn holds<L: Expressions>(&mut self, run: &mut Run<'_, L>) -> Result<bool> {
        let tock = run.now().tock;
        let blame = |error| evaluate::blame(error, &format!("the condition `{}`", self.text), tock);
        let ending =
            evaluate::evaluate(run, &self.query, FrameId::Current, PATIENCE).map_err(blame)?;
        self.last_work = run.engine().branch_transitions();
        self.work += self.last_work;
        self.failure = None;
        match ending {
            Ending::Value(value) => evaluate::truth_of(run, &value, self.size).map_err(blame),
            failure => {
                self.failure = failure.value().err().map(blame);
                Ok(false)
            }
        }
    }

    /// Follows the run from this step on. `None` if testing has taken too long.
    fn follow<L: Expressions>(&mut self, run: &mut Run<'_, L>) -> Result<Option<bool>> {
        while self.work < MOST_TESTING {
            let (holds, filter) = if self.last_work > QUICK {
                let (holds, read) = evaluate::noting_reads(run, |run| self.holds(run))?;
                (holds, WriteFilter::To(read))
            } else {
                (self.holds(run)?, WriteFilter::Making(&self.query))
            };
            if holds || run.has_ended() || run.now().transitions + 1 >= self.end {
                return Ok(Some(holds));
            }
            run.machine_mut().filter_writes(Some(filter));
            let written = run.forward(
                Some(Watch::anywhere(Events::WRITTEN)),
                self.end - 1 - run.now().transitions,
            );
            run.machine_mut().filter_writes(None);
            if written? == crate::engine::Stop::Arrived {
                return Ok(Some(false));
            }
            run.arrive_at(Events::STEP)?;
        }
        Ok(None)
    }
}

/// Moves to the first step from `low` on that passes a test, given that all later ones do. Tells whether there is one.
pub(super) fn halve<L: Expressions>(
    run: &mut Run<'_, L>,
    mut low: u64,
    mut test: impl FnMut(&mut Run<'_, L>) -> Result<bool>,
) -> Result<bool> {
    let mut passes_at = |run: &mut Run<'_, L>, step| run.go_to_step(step).and_then(|()| test(run));
    // Every step before `low` fails the test, and `high` passes it.
    let mut high = low;
    while !passes_at(run, high)? {
        if run.has_ended() {
            return Ok(false);
        }
        low = high + 1;
        high = high * 2 + STEPS_FURTHER;
    }
    high = high.min(run.steps());
    while low < high {
        let middle = low.midpoint(high);
        if passes_at(run, middle)? {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    run.go_to_step(high).map(|()| true)
}

/// Searches a call for the first step at which a condition over its locals is true. Those change at its own steps, and
/// what they hold changes at any write.
fn in_call<L: Expressions>(
    run: &mut Run<'_, L>,
    focus: &Focus,
    own: Watch,
    text: &str,
    size: PageSize,
) -> Result {
    let (mut error, mut is_found, mut was_tested) = (None, false, false);
    let mut bound = None;
    run.go_to(focus.from.transitions)?;
    let watch = Watch {
        anywhere: Events::WRITTEN,
        ..own
    };
    search::scan(run, watch, Limits::of(Some(focus)).end, |run| {
        if run.would_stop(own) && run.is_at(Events::STEP) {
            let query = evaluate::compile(run, text, Purpose::Value, Some(run.position().point));
            bound = match query
                .and_then(|query| Ok((evaluate::values_for(run, &query, FrameId::Current)?, query)))
            {
                Err(halt) if is_halt(&halt) => return Err(halt),
                // A name may be in scope only in a part of the call.
                bound => bound.map_err(|own| error = Some(own)).ok(),
            };
        } else if run.would_stop(own) || !run.is_at(Events::USER) {
            return Ok(ControlFlow::Continue(()));
        }
        if let Some((values, query)) = &bound {
            let (state, tock) = (run.state().clone(), run.now().tock);
            let blame = |error| evaluate::blame(error, &format!("the condition `{text}`"), tock);
            if let Ending::Value(value) =
                evaluate::run_query(run, query, values, &state, PATIENCE).map_err(blame)?
            {
                is_found = evaluate::truth_of(run, &value, size).map_err(blame)?;
            }
            was_tested = true;
        }
        Ok(if is_found {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    })?;
    match error {
        _ if is_found => run.arrive_at(Events::STEP).map(drop),
        Some(error) if !was_tested => Err(error),
        _ => Err(not_found(format!("`{text}` is never true in the focus"))),
    }
}

pub fn bisect<L: Expressions>(
    run: &mut Run<'_, L>,
    focus: Option<&Focus>,
    text: &str,
    size: PageSize,
    reply: &mut Reply,
) -> Result {
    let limits = Limits::of(focus);
    let here = evaluate::compile(run, text, Purpose::Value, Some(run.position().point));
    let names_locals = here.is_ok_and(|query| !query.needs.is_empty());
    run.seek(run.end_tock())?;
    let query = evaluate::compile(run, text, Purpose::Value, None);
    let is_unbound = query
        .as_ref()
        .is_err_and(|error| error.kind() == ErrorKind::Unbound);
    if let Some(
        focus @ &Focus {
            kind: FocusKind::Call { depth, strand },
            ..
        },
    ) = focus
        && (names_locals || is_unbound)
    {
        return in_call(
            run,
            focus,
            Watch::in_callers(Events::STEP, depth, strand),
            text,
            size,
        );
    }
    let query = query.map_err(|error| match names_locals {
        true => error.help("after `focus call`, `bisect` can name the locals of that call"),
        false => error,
    })?;
    run.go_to(limits.first.transitions)?;
    let mut condition = Condition {
        text,
        query,
        size,
        end: limits.end,
        last_work: 0,
        work: 0,
        failure: None,
    };
    let mut is_found = Some(false);
    if halve(run, run.steps(), |run| condition.is_defined(run))?
        && run.now().transitions < limits.end
    {
        is_found = condition.follow(run)?;
    }
    let Some(is_found) = is_found else {
        let checked = format!(
            "`{text}` is too slow to test after every write: it is false up to tock {}",
            grouped(run.now().tock.0)
        );
        let is_past = |run: &Run<'_, L>| run.now().transitions >= limits.end;
        if !halve(run, run.steps(), |run| {
            Ok(is_past(run) || condition.holds(run)?)
        })? || is_past(run)
        {
            return Err(not_found(format!(
                "{checked} and at the end, and may be true in between"
            )));
        }
        reply.note(format!(
            "{checked} and turns true here, but may be true for a while in between"
        ));
        return Ok(());
    };
    match condition.failure {
        _ if is_found => Ok(()),
        Some(failure) => Err(failure),
        None => Err(not_found(format!(
            "`{text}` is never true{}",
            limits.proviso()
        ))),
    }
}
