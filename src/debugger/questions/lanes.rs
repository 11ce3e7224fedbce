//! Which threads run in a stretch of the run, for a picture with a lane for each.

use crate::debugger::interface::{Body, Result};
use crate::debugger::travel::{Run, traces};
use crate::engine::Tock;
use crate::language::{Debuggable, Happening, TRACE_LENGTH, TraceDetail};
use std::collections::BTreeSet;
use std::ops::Range;

/// Only the start of a long stretch is looked at, so that this costs about a jump.
pub fn threads_in<L: Debuggable>(run: &mut Run<'_, L>, tocks: Range<Tock>) -> Result<Body> {
    run.and_return(|run| {
        run.seek(tocks.start.min(run.engine().frontier().0))?;
        let mut thread = run.position().strand.thread;
        let known = run.engine().frontier().1 - run.now().transitions;
        let length = tocks
            .end
            .0
            .saturating_sub(tocks.start.0)
            .min(TRACE_LENGTH)
            .min(known);
        traces::forward(run, length, TraceDetail::Data)?;
        let mut threads = BTreeSet::from([thread]);
        run.machine()
            .happenings(&mut |pass, happening| match happening {
                Happening::Turn(next) => thread = next,
                Happening::UsersCode { .. } if pass.tock < tocks.end => {
                    threads.insert(thread);
                }
                _ => {}
            });
        Ok(Body::Threads {
            threads: threads.into_iter().collect(),
        })
    })
}
