//! Taking turns between machine code and the interpreter.

use super::{BURST, Compiled, LEAST_FUEL, Native, STOPPING_EVENTS};
use crate::engine::{Heap, Pause};
use crate::language::Events;
use crate::ocaml::machine::{Accelerator, Exit, Interpreter, State};
use crate::ocaml::program::{Pc, Program};
use std::collections::hash_map::Entry;

/// One in this many of the instructions that are given up is looked at for a hint. It is prime, to fit no loop.
const RETURNS_PER_SAMPLE: u32 = 61;
/// Compiling this many bytes of code again costs about what the returns between two samples do.
const BYTES_PER_SAMPLE: usize = 512;

impl Accelerator for Native {
    fn bytes(&self) -> usize {
        self.compiled.as_ref().map_or(0, Compiled::bytes)
    }

    fn before_slice(&mut self, program: &Program, breaks: &[Pc], heap: &Heap<'_, State>) {
        let Some(compiled) = &mut self.compiled else {
            return;
        };
        let compiled_breaks = breaks.iter().filter(|&&pc| compiled.tables.has_code(pc));
        let is_outdated = compiled.outdated_samples > compiled.region.used() / BYTES_PER_SAMPLE;
        if is_outdated || compiled.room != heap.code_room() || !compiled_breaks.eq(&compiled.breaks)
        {
            self.compiled = None;
            return;
        }
        compiled.tables.fit(program, &compiled.routines);
        compiled.found.follow(heap.moves());
    }

    fn forget_cells(&mut self) {
        if let Some(compiled) = &mut self.compiled {
            compiled.found.forget();
        }
    }

    fn run(&mut self, machine: &mut Interpreter<'_, '_, '_>) -> Exit {
        let version = machine.cold.trace.tally.version;
        if std::mem::replace(&mut self.tally_version, version) != version {
            self.compiled = None;
        }
        match machine.is_tallying() {
            true => self.alternate::<true>(machine),
            false => self.alternate::<false>(machine),
        }
    }
}

impl Native {
    fn alternate<const IS_TALLYING: bool>(
        &mut self,
        machine: &mut Interpreter<'_, '_, '_>,
    ) -> Exit {
        let interpret = |machine: &mut Interpreter<'_, '_, '_>, count| match IS_TALLYING {
            true => machine.interpret_tallying(count),
            false => machine.interpret(count),
        };
        let watch = machine.cold.watch;
        let can_run = cfg!(target_arch = "x86_64")
            && !self.is_refused
            && machine.heap.code_room() > 0
            && (STOPPING_EVENTS | Events::RAISE).contains(watch.anywhere);
        loop {
            let fuel = machine.heap.fuel();
            if !can_run || fuel < LEAST_FUEL {
                return interpret(machine, fuel);
            }
            let least_depth = watch.least_unwatched_depth(machine.state.stack.strand());
            let transitions = if machine.state.depth < least_depth {
                BURST
            } else if IS_TALLYING && machine.heap.transitions() < machine.cold.trace.tally.done {
                1
            } else if let Some(compiled) = self.compiled_at(machine.state.pc) {
                if IS_TALLYING {
                    compiled.context.load_tally(machine);
                }
                compiled.run(machine, least_depth);
                if IS_TALLYING {
                    compiled.context.save_tally(machine);
                }
                let (pc, left) = (machine.state.pc, machine.heap.fuel());
                let events = machine.program.code[pc].events();
                let is_watched =
                    events.intersects(watch.anywhere | watch.shallow | Events::FOR_COVERAGE);
                if left < fuel && is_watched && machine.stops_at(pc, events, left) {
                    return Exit::Pause(Pause::Watch);
                }
                if !compiled.tables.has_code(pc) {
                    continue;
                }
                self.returns = self.returns.wrapping_add(1);
                if self.returns.is_multiple_of(RETURNS_PER_SAMPLE) {
                    self.sample(machine);
                }
                1
            } else if self.warm(machine) {
                continue;
            } else {
                BURST
            };
            match interpret(machine, transitions) {
                Exit::Interpreted if machine.heap.fuel() > 0 => {}
                exit => return exit,
            }
        }
    }

    #[inline(always)]
    fn compiled_at(&mut self, pc: Pc) -> Option<&mut Compiled> {
        self.compiled
            .as_mut()
            .filter(|compiled| compiled.tables.has_code(pc))
    }

    /// An instruction keeps its first hint, so that code is made again only so often.
    #[inline(never)]
    fn sample(&mut self, machine: &Interpreter<'_, '_, '_>) {
        let (pc, Some(compiled)) = (machine.state.pc, &mut self.compiled) else {
            return;
        };
        let Entry::Vacant(place) = self.hints.entry(pc) else {
            compiled.outdated_samples += usize::from(compiled.outdated.contains(&pc));
            return;
        };
        if let Some(hint) = super::hints::observe(machine) {
            place.insert(hint);
            compiled.outdated.insert(pc);
        }
    }
}

impl Compiled {
    /// Runs machine code from the state's instruction, which must have some, until the code returns. It does so at the
    /// latest when a call returns to a depth below `least_depth`.
    #[inline(always)]
    fn run(&mut self, machine: &mut Interpreter<'_, '_, '_>, least_depth: u64) {
        let context = &mut *self.context;
        context.heap = machine.heap.raw();
        context.load_state(machine.state, least_depth);
        context.store = machine.pages.raw();
        context.tables = self.tables.raw();
        context.has_unboxed = machine.program.types.has_unboxed;
        context.slots = machine.registers.as_mut_ptr();
        context.far = machine.cold.far.as_mut_ptr();
        context.entered = machine.cold.coverage.entered_flags(machine.program);
        context.found = self.found.as_mut_ptr();
        context.found_cells = &raw mut self.found;
        machine.state.pc =
            self.region
                .enter(self.routines.enter, context, machine, machine.state.pc);
        context.save(machine.state, machine.heap, least_depth);
        context.learn_tag(machine.program);
    }
}
