//! Lists over the run, and `log`, which is the simplest. Rows stream out as they are found, a page at a time, and the user
//! stays where they were.

use crate::debugger::interface::{
    Body, Command, Location, LogRow, Reply, Result, Value, is_halt, is_interrupt,
};
use crate::debugger::stops::places;
use crate::debugger::travel::{Limits, Run, search};
use crate::debugger::values::evaluate::{self, Ending, PATIENCE};
use crate::debugger::values::{PageSize, Selection};
use crate::language::{Debuggable, Events, FrameId, Purpose, Watch};
use std::ops::ControlFlow;

/// A page ends early once its values take this much, since it is outside the budget.
pub(super) const PAGE_BYTES: usize = 1 << 20;

/// A page of a list.
pub struct Survey {
    /// The transition at which it starts.
    pub from: u64,
    pub limits: Limits,
    pub size: PageSize,
}

impl Survey {
    /// If the work is cancelled or an expression fails, what it has found stands.
    pub(super) fn conduct<L: Debuggable>(
        &self,
        run: &mut Run<'_, L>,
        reply: &mut Reply,
        work: impl FnOnce(&mut Run<'_, L>) -> Result,
    ) -> Result {
        let surveyed = run.and_return(|run| {
            run.go_to(self.from.max(self.limits.first.transitions))?;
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
        selection: &Selection,
        location: Location,
        (expression, condition): (String, Option<String>),
        reply: &mut Reply,
    ) -> Result<Body> {
        let resolved = places::resolve_typed(run, selection, &location)?;
        let texts: Vec<&str> = condition
            .iter()
            .chain([&expression])
            .map(String::as_str)
            .collect();
        let points = places::points_knowing_all(run, &resolved, &texts)?;
        run.machine_mut().set_breaks(&points);
        let mut entries = Vec::new();
        let mut next_page = None;
        let mut bytes = 0;
        let visit = |run: &mut Run<'_, L>| {
            if !places::is_meant(run, &location)? {
                return Ok(ControlFlow::Continue(()));
            }
            if let Some(condition) = &condition
                && !evaluate::passes(run, Some(condition), self.size)?
            {
                return evaluate::guard_break(run, condition).map(ControlFlow::Continue);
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
            search::scan(run, Watch::anywhere(Events::BREAK), self.limits.end, visit)
        })?;
        reply.offer(next_page.map(|from| Command::LogIf(location, expression, condition, from)));
        Ok(Body::Entries { entries })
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
