//! Following the threads through a stretch of the run, with their accesses to mutable data.

use crate::debugger::interface::Result;
use crate::debugger::travel::{Run, traces};
use crate::engine::Stop;
use crate::language::{Debuggable, Happening, Pass, Resource, TraceDetail};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::ops::ControlFlow;

#[derive(Clone, Copy)]
pub struct Access {
    pub resource: Resource,
    pub is_write: bool,
    /// The resource is a part of a mutex, a condition or a semaphore.
    pub is_of_lock: bool,
    pub thread: u32,
    /// The steps that its thread has begun, and those that all threads have.
    pub own_steps: u64,
    pub steps: u64,
    /// The user's code that makes the access, or that has called the library which does.
    pub by: Pass,
}

/// What is followed of one thread.
#[derive(Default)]
struct Trail {
    steps: u64,
    /// Where each of the user's innermost frames is, outermost first.
    frames: VecDeque<Pass>,
    /// Stands in for those if the user's code has left by a tail call.
    last_place: Option<Pass>,
}

impl Trail {
    const MOST_FRAMES: usize = 32;

    fn leave_frames_from(&mut self, depth: u32) {
        while self
            .frames
            .pop_back_if(|frame| frame.depth >= depth)
            .is_some()
        {}
    }

    fn arrive(&mut self, pass: Pass) {
        self.leave_frames_from(pass.depth);
        if self.frames.len() == Self::MOST_FRAMES {
            self.frames.pop_front();
        }
        self.frames.push_back(pass);
        self.last_place = Some(pass);
    }
}

/// Shows `visit` each access from here on, for at most so many transitions. The threads have taken `own_steps` so far.
pub fn each<L: Debuggable>(
    run: &mut Run<'_, L>,
    own_steps: FxHashMap<u32, u64>,
    transitions: u64,
    mut visit: impl FnMut(Access) -> ControlFlow<()>,
) -> Result {
    let end = run.now().transitions.saturating_add(transitions);
    let (mut thread, mut steps) = (run.position().strand.thread, run.steps());
    let trail = |(thread, steps)| {
        (
            thread,
            Trail {
                steps,
                ..Trail::default()
            },
        )
    };
    let mut others: FxHashMap<u32, Trail> = own_steps.into_iter().map(trail).collect();
    let mut own = others.remove(&thread).unwrap_or_default();
    let mut goes_on = true;
    while goes_on && run.now().transitions < end {
        let stop = traces::forward(run, end - run.now().transitions, TraceDetail::Data)?;
        run.machine()
            .happenings(&mut |pass, happening| match happening {
                Happening::Turn(next) => {
                    others.insert(thread, std::mem::take(&mut own));
                    (thread, own) = (next, others.remove(&next).unwrap_or_default());
                }
                Happening::UsersCode { is_step } => {
                    own.arrive(pass);
                    own.steps += u64::from(is_step);
                    steps += u64::from(is_step);
                }
                Happening::LibraryCode => own.leave_frames_from(pass.depth.saturating_add(1)),
                Happening::Access {
                    resource,
                    is_write,
                    is_of_lock,
                } => {
                    if let Some(by) = own
                        .frames
                        .back()
                        .copied()
                        .or(own.last_place)
                        .filter(|_| goes_on)
                    {
                        goes_on = visit(Access {
                            resource,
                            is_write,
                            is_of_lock,
                            thread,
                            own_steps: own.steps,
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
