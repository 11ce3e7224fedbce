//! Following the threads through a stretch of the run, with their accesses to mutable data.

use crate::debugger::interface::Result;
use crate::debugger::travel::{Run, traces};
use crate::engine::Stop;
use crate::language::{Debuggable, Happening, Pass, Resource, TraceDetail};
use rustc_hash::FxHashMap;
use std::ops::ControlFlow;

#[derive(Clone, Copy)]
pub struct Access {
    pub resource: Resource,
    pub is_write: bool,
    pub thread: u32,
    /// The steps that its thread has begun, and those that all threads have.
    pub own_steps: u64,
    pub steps: u64,
    /// The user's code that makes the access, or that has called the library which does.
    pub by: Pass,
}

/// Shows `visit` each access from here on, for at most so many transitions. The threads have taken `own_steps` so far.
pub fn each<L: Debuggable>(
    run: &mut Run<'_, L>,
    mut own_steps: FxHashMap<u32, u64>,
    transitions: u64,
    mut visit: impl FnMut(Access) -> ControlFlow<()>,
) -> Result {
    let end = run.now().transitions.saturating_add(transitions);
    let (mut thread, mut steps) = (run.position().strand.thread, run.steps());
    let mut places = FxHashMap::default();
    let (mut taken, mut place) = (own_steps.get(&thread).copied().unwrap_or(0), None);
    let mut goes_on = true;
    while goes_on && run.now().transitions < end {
        let stop = traces::forward(run, end - run.now().transitions, TraceDetail::Data)?;
        run.machine()
            .happenings(&mut |pass, happening| match happening {
                Happening::Turn(next) => {
                    own_steps.insert(thread, taken);
                    places.insert(thread, place);
                    thread = next;
                    taken = own_steps.get(&next).copied().unwrap_or(0);
                    place = places.get(&next).copied().flatten();
                }
                Happening::UsersCode { is_step } => {
                    place = Some(pass);
                    taken += u64::from(is_step);
                    steps += u64::from(is_step);
                }
                Happening::Access { resource, is_write } => {
                    if let Some(by) = place.filter(|_| goes_on) {
                        goes_on = visit(Access {
                            resource,
                            is_write,
                            thread,
                            own_steps: taken,
                            steps,
                            by,
                        })
                        .is_continue();
                    }
                }
            });
        goes_on &= stop != Stop::End;
    }
    Ok(())
}
