//! `focus`: finding where a call or a test starts and ends.

use super::tests::{self, KnownTests};
use crate::debugger::interface::{Reply, Result, is_interrupt, not_found};
use crate::debugger::travel::search::back_to;
use crate::debugger::travel::{Focus, FocusKind, Moment, Run, stepping};
use crate::debugger::values::frames::UserFrame;
use crate::language::{Debuggable, Events, Watch};

/// The moment that some move forwards comes to. A move that is cut short ends the focus where it has got to.
fn end_of<L: Debuggable>(
    run: &mut Run<'_, L>,
    reply: &mut Reply,
    go: impl FnOnce(&mut Run<'_, L>) -> Result,
) -> Result<Moment> {
    run.and_return(|run| match go(run) {
        Err(error) if is_interrupt(&error) => {
            reply.interrupted = true;
            reply.note("its end was not reached, so the focus ends where the run has got to");
            Ok(run.now())
        }
        moved => moved.map(|()| run.now()),
    })
}

/// At the top level, the call is the definition that is under way.
pub fn on_call<L: Debuggable>(
    run: &mut Run<'_, L>,
    frame: &UserFrame,
    reply: &mut Reply,
) -> Result<Focus> {
    if run.has_ended() && run.machine().raised(run.state()).is_none() {
        return Err(not_found("the run has ended, so no call is under way"));
    }
    let (depth, strand) = (frame.call_depth, run.position().strand);
    let starts = Watch::in_callers(Events::START, depth, strand);
    let from = run.and_return(|run| {
        if !run.would_stop(starts) {
            back_to(run, starts)?;
        }
        Ok(run.now())
    })?;
    let to = end_of(run, reply, |run| match depth {
        0 => run.on_to(starts).map(drop),
        _ => stepping::to_end_of_call(run, depth).map(drop),
    })?;
    let subject = match depth {
        0 => "this definition".to_owned(),
        _ => format!("this call of {}", frame.frame.function),
    };
    Ok(Focus {
        kind: FocusKind::Call { depth, strand },
        subject,
        from,
        to,
    })
}

pub fn on_test<L: Debuggable>(
    run: &mut Run<'_, L>,
    known: &KnownTests,
    reply: &mut Reply,
) -> Result<Focus> {
    let now = run.now().transitions;
    let under_way = |run: &Run<'_, L>| tests::around(run, now);
    let mut case = under_way(run).ok_or_else(|| {
        not_found("no test is under way at this moment")
            .help("`failure` goes to one that fails, and `tests` gives where each starts")
    })?;
    let (name, _) = run.and_return(|run| known.name(run, &case))?;
    case.to = end_of(run, reply, |run| {
        run.go_to(case.to.transitions)?;
        while under_way(run).is_some_and(|case| case.is_open)
            && run.on_to(Watch::anywhere(Events::TEST_HOOK))?
        {}
        run.go_to(under_way(run).map_or(now, |case| case.to.transitions))
    })?;
    Ok(Focus {
        kind: FocusKind::Test,
        subject: format!("the test `{name}`"),
        from: case.from,
        to: case.to,
    })
}
