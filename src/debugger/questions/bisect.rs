//! `bisect`: the first step at which a condition over top-level names is true.
//!
//! A condition need not stay true, so halving the run could miss its first moment. It can change only when something is
//! written, so the run is followed from write to write. The machine tests a quick condition itself. A slow one is tested
//! only after a write to one of the objects that it read the last time.

use crate::debugger::interface::{Reply, Result, is_halt, not_found};
use crate::debugger::travel::Run;
use crate::debugger::values::PageSize;
use crate::debugger::values::evaluate::{self, Ending, PATIENCE};
use crate::engine::Tock;
use crate::language::{
    CellFilter, Events, Expressions, FrameId, Purpose, Query, Watch, WriteFilter,
};
use crate::source::{Diagnostic, grouped};
use std::cell::RefCell;
use std::rc::Rc;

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

    /// Tests the condition, and notes each cell that the test looks up.
    fn holds_noting<L: Expressions>(&mut self, run: &mut Run<'_, L>) -> Result<(bool, CellFilter)> {
        let read = Rc::new(RefCell::new(CellFilter::default()));
        let noted = read.clone();
        // A machine's own copies of cells would hide lookups.
        run.machine_mut().drop_cache();
        let tracer = move |tock: Tock| noted.borrow_mut().insert(tock);
        run.engine_mut().trace_lookups(Some(Box::new(tracer)));
        let holds = self.holds(run);
        run.engine_mut().trace_lookups(None);
        Ok((holds?, read.take()))
    }

    /// Follows the run from this step on. `None` if testing has taken too long.
    fn follow<L: Expressions>(&mut self, run: &mut Run<'_, L>) -> Result<Option<bool>> {
        while self.work < MOST_TESTING {
            let (holds, filter) = if self.last_work > QUICK {
                let (holds, read) = self.holds_noting(run)?;
                (holds, WriteFilter::To(read))
            } else {
                (self.holds(run)?, WriteFilter::Making(&self.query))
            };
            if holds || run.has_ended() {
                return Ok(Some(holds));
            }
            run.machine_mut().filter_writes(Some(filter));
            let written = run.on_to(Watch::anywhere(Events::WRITTEN));
            run.machine_mut().filter_writes(None);
            written?;
            run.arrive_at(Events::STEP)?;
        }
        Ok(None)
    }
}

/// Moves to the first step from `low` on that passes a test, given that all later ones do. Tells whether there is one.
fn halve<L: Expressions>(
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

pub fn bisect<L: Expressions>(
    run: &mut Run<'_, L>,
    text: &str,
    size: PageSize,
    reply: &mut Reply,
) -> Result {
    run.seek(run.end_tock())?;
    let mut condition = Condition {
        text,
        query: evaluate::compile(run, text, Purpose::Value, None)?,
        size,
        last_work: 0,
        work: 0,
        failure: None,
    };
    let mut is_found = Some(false);
    if halve(run, 0, |run| condition.is_defined(run))? {
        is_found = condition.follow(run)?;
    }
    let Some(is_found) = is_found else {
        let checked = format!(
            "`{text}` is too slow to test after every write: it is false up to tock {}",
            grouped(run.now().tock.0)
        );
        if !halve(run, run.steps(), |run| condition.holds(run))? {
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
        None => Err(not_found(format!("`{text}` is never true"))),
    }
}
