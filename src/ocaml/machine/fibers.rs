//! Fibers and threads. A continuation is a value here already, so these only move the registers that hold one. What
//! a handler does and which thread runs next are in the library's `Internal_fibers` and `Internal_threads`.
//!
//! ```text
//! frame ─> frame ─> BOTTOM(fiber) ┄> fiber.parent' = CONTEXT ─> frame ─> frame ─> none
//! ```
//!
//! A fiber's continuations and its handlers both end in its bottom cell. Nothing returns into that: the fiber's first
//! function leaves for the parent itself.

use super::read::{Expected, Trap, integer};
use super::registers::{Interpreter, scatter};
use super::{Mode, State};
use crate::engine::{Cells, Tag, Word};
use crate::language::{Events, Strand};
use crate::ocaml::fields::{continuation, preempted};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{FunctionId, Op, Pc, Program};
use crate::ocaml::value::{Constant, Kind, NOTHING, UNIT, boolean};

/// Nothing, and then the fiber.
pub const BOTTOM: Tag = Kind::Rest.tag(1);
/// A frame that was preempted: the next continuation, its instruction, and the slots that are kept there.
pub const PREEMPTED: Tag = Kind::Rest.tag(2);
/// See [`Context`].
pub const CONTEXT: Tag = Kind::Rest.tag(3);

/// What is true of a state for where it has come from. A state that is preempted shows these, and the one that
/// resumes it shows the others, so that nothing is seen twice.
const ON_ARRIVAL: Events = Events::START
    .union(Events::ENTRY)
    .union(Events::RESUME)
    .union(Events::CAUGHT)
    .union(Events::WRITTEN)
    .union(Events::EFFECT);

/// Where a state is among the fibers and the threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Stack {
    /// The library's record of the fiber that runs. Until the program first needs one, there is none.
    pub fiber: Word,
    /// The library's record of the outermost fiber of the thread that runs.
    pub root: Word,
    /// The depth of the fiber's first frame. A fiber may be resumed at any depth, so what it saves is relative to this.
    pub base: u64,
    /// The count of steps at which the thread is preempted. Steps, unlike tocks, are the same in every version of cekr.
    pub deadline: u64,
    /// The function that is then called.
    pub scheduler: FunctionId,
    pub thread: u32,
    /// The latest exception has left a fiber.
    pub has_escaped: bool,
}

impl Stack {
    pub const NEW: Stack = Stack {
        fiber: NOTHING,
        root: NOTHING,
        base: 0,
        deadline: u64::MAX,
        scheduler: FunctionId(0),
        thread: 0,
        has_escaped: false,
    };

    #[inline(always)]
    pub fn strand(&self) -> Strand {
        Strand {
            thread: self.thread,
            fiber: if self.fiber == self.root {
                0
            } else {
                self.fiber.0
            },
            base: self.base,
            has_escaped: self.has_escaped,
        }
    }
}

/// A call that can be returned to.
#[derive(Clone, Copy)]
pub struct Context {
    pub continuation: Word,
    pub(super) handler: Word,
    /// From the base of its fiber.
    pub depth: u64,
    pub fiber: Word,
}

impl State {
    /// Whether the next transition hands over to the scheduler.
    pub fn is_preempted(&self, program: &Program) -> bool {
        self.steps >= self.stack.deadline
            && self.mode == Mode::Running
            && program.code[self.pc].events().intersects(Events::STEP)
    }

    /// The events of a running state: those of its instruction, less any that a preemption hides.
    pub(super) fn events_around_preemption(&self, program: &Program) -> Events {
        let here = program.code[self.pc].events();
        match self.mode {
            Mode::Resumed => here.difference(ON_ARRIVAL),
            _ if self.is_preempted(program) => here.intersection(ON_ARRIVAL | Events::USER),
            _ => here,
        }
    }
}

impl Interpreter<'_, '_, '_> {
    pub fn fiber_primitive(
        &mut self,
        primitive: Primitive,
        a: Word,
        b: Word,
    ) -> Result<Word, Trap> {
        let context = |value| {
            self.reader()
                .context(value)?
                .ok_or_else(|| Expected::Continuation.found(value))
        };
        match primitive {
            _ if self.cold.is_guarding => return Err(Trap::Blocked),
            Primitive::FiberCurrent => {
                let stack = &mut self.state.stack;
                if stack.fiber == NOTHING {
                    stack.fiber = a;
                    stack.root = a;
                }
                return Ok(stack.fiber);
            }
            Primitive::FiberBase => return Ok(Word::int(self.state.stack.base as i64)),
            Primitive::FiberDepth => return Ok(Word::int(context(a)?.depth as i64)),
            Primitive::FiberHere => {
                let State {
                    continuation,
                    handler,
                    depth,
                    stack,
                    ..
                } = *self.state;
                let depth = Word::int(depth.saturating_sub(stack.base) as i64);
                return Ok(self
                    .heap
                    .allocate(CONTEXT, [continuation, handler, depth, stack.fiber]));
            }
            Primitive::FiberStart => {
                let bottom = self.heap.allocate(BOTTOM, [NOTHING, a]);
                return Ok(self
                    .heap
                    .allocate(CONTEXT, [bottom, bottom, Word::int(0), a]));
            }
            Primitive::FiberSwitch => {
                self.switch(context(a)?, integer(b)?.max(0) as u64);
                if self.cold.has_depth_limit {
                    return Err(Trap::Deepened);
                }
            }
            Primitive::FiberLeave => {
                let fiber = self.state.stack.fiber;
                let parent = self
                    .reader()
                    .parent(fiber)?
                    .ok_or_else(|| Expected::Continuation.found(fiber))?;
                self.switch(parent, self.state.stack.base.saturating_sub(parent.depth));
            }
            Primitive::ThreadSwitch if self.heap.now().is_in_branch() => {
                return Err(Expected::Alone.found(UNIT));
            }
            Primitive::ThreadSwitch => {
                self.state.stack.thread = integer(b)? as u32;
                self.state.stack.root = a;
                self.cold.coverage.has_threads = true;
            }
            Primitive::StepsTaken => return Err(Trap::StepsWanted),
            Primitive::ThreadQuantum if self.heap.now().is_in_branch() => {}
            Primitive::ThreadQuantum => {
                let Some(Constant::Function(scheduler)) = Constant::of(b) else {
                    return Err(Expected::Function.found(b));
                };
                let steps = u64::try_from(integer(a)?).unwrap_or(u64::MAX);
                self.state.stack.scheduler = scheduler;
                // The fuel of this slice was cut for the old deadline.
                self.state.mode = Mode::Returning(UNIT);
                return Err(Trap::Rescheduled(steps));
            }
            _ => unreachable!("{primitive:?} is not for fibers"),
        }
        Ok(UNIT)
    }

    /// Makes the function that is running return to a context.
    fn switch(&mut self, context: Context, base: u64) {
        self.state.continuation = context.continuation;
        self.state.handler = context.handler;
        self.state.depth = base + context.depth;
        self.state.stack.fiber = context.fiber;
        self.state.stack.base = base;
    }

    /// An exception goes on to the handlers of the fiber's parent. The frames stay, in case none catches it.
    pub fn escape(&mut self, fiber: Word) -> Result<(), Trap> {
        let parent = self.reader().parent(fiber)?;
        self.state.handler = parent.map_or(NOTHING, |parent| parent.handler);
        if let Some(parent) = parent {
            let stack = &mut self.state.stack;
            stack.fiber = parent.fiber;
            stack.base = stack.base.saturating_sub(parent.depth);
            stack.has_escaped = true;
        }
        Ok(())
    }

    /// Saves the frame, and calls the scheduler with whether the step is a call.
    pub fn preempt(&mut self) -> Pc {
        let State {
            pc, continuation, ..
        } = *self.state;
        let op = self.program.code[pc].op;
        let is_call = matches!(
            op,
            Op::Call { .. } | Op::CallKnown { .. } | Op::TailCall { .. } | Op::TailCallKnown { .. }
        );
        self.state.continuation = self.make_long(
            PREEMPTED,
            &[continuation, pc.word()],
            &self.program.kept(pc).slots,
        );
        self.state.depth += 1;
        self.state.stack.deadline = u64::MAX;
        self.registers[0] = boolean(is_call);
        self.program.functions[self.state.stack.scheduler].entry
    }

    /// Returns to a frame that was preempted, which is the continuation.
    pub fn resume_preempted(&mut self) -> Result<Pc, Trap> {
        let words = self
            .heap
            .cell_of(self.state.continuation)?
            .map_or(&[][..], |cell| cell.words);
        let pc = Pc::of_word(words[preempted::PC]);
        scatter(
            self.registers,
            &self.program.kept(pc).slots,
            &words[preempted::SAVED..],
        );
        self.state.continuation = words[continuation::NEXT];
        self.state.depth -= 1;
        Err(Trap::Resumed(pc))
    }
}
