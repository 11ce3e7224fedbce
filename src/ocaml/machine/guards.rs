//! Conditions of breakpoints, tested without leaving the loop. A guard only ever lets the run pass: where it is true,
//! misses, fails or would have an effect, the run stops and the debugger evaluates the condition in a branch.

use super::decision::Decision;
use super::registers::{Interpreter, gather, scatter};
use super::{Mode, State};
use crate::engine::{Pause, Word};
use crate::language::{CellFilter, Events};
use crate::ocaml::program::{Op, Pc, Program, Slot};
use crate::ocaml::value::{FALSE, UNIT};

/// A condition that takes longer than this costs more than a stop does.
const MOST_TRANSITIONS: u64 = 1024;

pub struct Guard {
    pub pc: Pc,
    /// The condition's names may mean something else after another number of top-level definitions.
    progress: u32,
    /// Where its code starts.
    entry: Pc,
    /// Where the frame has each variable that it needs.
    variables: Vec<Slot>,
    decision: Option<Decision>,
}

/// What lets the run pass a write that is watched for.
pub enum WriteGuard {
    Condition(Guard),
    Objects(CellFilter),
}

impl Guard {
    pub fn new(program: &Program, pc: Pc, progress: u32, entry: Pc, variables: Vec<Slot>) -> Guard {
        let decision = Decision::compile(program, pc, entry, &variables);
        Guard {
            pc,
            progress,
            entry,
            variables,
            decision,
        }
    }

    #[inline(always)]
    pub fn is_for(&self, pc: Pc, progress: u32) -> bool {
        self.pc == pc && self.progress == progress
    }
}

impl Interpreter<'_, '_, '_> {
    /// Whether the run stops on arriving at an instruction that has a watched event, with `fuel` left.
    #[inline(never)]
    pub fn stops_at(&mut self, pc: Pc, events: Events, fuel: u64) -> bool {
        if events.intersects(Events::UNNOTED) {
            self.cold.coverage.note(self.program, pc);
        }
        if events.intersects(Events::TEST_HOOK) {
            self.heap.set_fuel(fuel);
            self.cold.coverage.note_hook(pc, self.heap);
        }
        if self.stops(events.difference(Events::BREAK)) {
            return self.is_wanted_write(pc, fuel);
        }
        if !self.stops(events) {
            return false;
        }
        let guards = self.cold.guards;
        let Some(guard) = guards
            .iter()
            .find(|guard| guard.is_for(pc, self.state.progress))
        else {
            return true;
        };
        if let Some(decision) = &guard.decision
            && let Some(holds) = self.decide(decision)
        {
            return holds;
        }
        self.heap.set_fuel(fuel);
        self.evaluate(guard, pc) != Some(FALSE)
    }

    fn is_wanted_write(&mut self, pc: Pc, fuel: u64) -> bool {
        match self.cold.write_guard {
            None => true,
            Some(WriteGuard::Objects(objects)) => {
                // A constant object has no cell, so no lookup tells that it was read.
                let written = self.state.store.latest.object.as_pointer();
                written.is_none_or(|tock| objects.may_have(tock))
            }
            Some(WriteGuard::Condition(guard)) => {
                // A decision has registers of its own, which a large frame may be using.
                let decision = guard.decision.as_ref();
                if let Some(decision) = decision
                    && Decision::fits(self.program, pc)
                    && let Some(holds) = self.decide(decision)
                {
                    return holds;
                }
                self.heap.set_fuel(fuel);
                self.evaluate(guard, pc) != Some(FALSE)
            }
        }
    }

    /// Runs a guard's code, and takes back all that it did.
    #[inline(never)]
    fn evaluate(&mut self, guard: &Guard, pc: Pc) -> Option<Word> {
        let kept = &self.program.kept(pc).slots;
        let mut saved = std::mem::take(self.cold.saved_frame);
        saved.resize(kept.len() + guard.variables.len(), UNIT);
        let (frame, values) = saved.split_at_mut(kept.len());
        gather(self.registers, kept, frame);
        gather(self.registers, &guard.variables, values);
        // A query has no arguments, so its captures follow the slot for its closure.
        self.registers[1..=values.len()].copy_from_slice(values);
        let mut state = State {
            frame: Vec::new(),
            store: self.state.store.clone(),
            ..*self.state
        };
        state.restart(guard.entry);
        state.stack.deadline = u64::MAX;

        let watch = std::mem::take(&mut self.cold.watch);
        self.cold.is_guarding = true;
        let Interpreter {
            program,
            registers,
            pages,
            cold,
            ..
        } = self;
        let pause = self.heap.aside(MOST_TRANSITIONS, |heap| {
            Interpreter {
                program,
                registers,
                state: &mut state,
                heap,
                pages,
                cold,
            }
            .run(None)
        });
        self.cold.is_guarding = false;
        self.cold.watch = watch;

        let result = match (pause, state.mode, self.program.code[state.pc].op) {
            (Ok(Pause::End), Mode::Running, Op::Halt { value }) => Some(self.get(value)),
            // To a search by writes, a condition that raises is not true.
            (Ok(Pause::End), Mode::Raising { .. }, _) if self.cold.write_guard.is_some() => {
                Some(FALSE)
            }
            _ => None,
        };
        scatter(self.registers, kept, frame);
        *self.cold.saved_frame = saved;
        result
    }
}
