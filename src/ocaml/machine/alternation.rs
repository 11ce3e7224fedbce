//! Taking turns between machine code and the interpreter.

use super::native::{BURST, LEAST_FUEL, STOPPING_EVENTS};
use super::registers::Interpreter;
use super::run::Exit;
use crate::engine::Pause;
use crate::language::Events;

impl Interpreter<'_, '_, '_> {
    /// Whether machine code can run in this slice at all. It cannot trace, and stops for only a few events.
    pub(super) fn may_use_machine_code(&self) -> bool {
        let noticed = STOPPING_EVENTS | Events::RAISE;
        self.heap.code_room() > 0
            && self.cold.native.is_possible()
            && !self.cold.is_guarding
            && noticed.contains(self.cold.watch.anywhere)
    }

    /// Runs instructions as [`interpret`](Self::interpret) does, with machine code for those that have it.
    pub(super) fn alternate(&mut self) -> Exit {
        let watched = self.cold.watch.anywhere | self.cold.watch.shallow;
        loop {
            let fuel = self.heap.fuel();
            if fuel < LEAST_FUEL {
                return self.interpret(fuel);
            }
            let least_depth = self
                .cold
                .watch
                .least_unwatched_depth(self.state.stack.strand());
            let transitions = if self.state.depth < least_depth {
                BURST
            } else if self.cold.native.has_code(self.state.pc) {
                self.run_machine_code(least_depth);
                let (pc, left) = (self.state.pc, self.heap.fuel());
                let events = self.program.code[pc].events();
                if left < fuel
                    && events.intersects(watched | Events::UNNOTED)
                    && self.stops_at(pc, events, left)
                {
                    return Exit::Pause(Pause::Watch);
                }
                if !self.cold.native.has_code(pc) {
                    continue;
                }
                1
            } else {
                let (choice, room) = (self.heap.machine_code(), self.heap.code_room());
                self.cold
                    .native
                    .warm(self.program, self.registers, self.state.pc, choice, room);
                if self.cold.native.has_code(self.state.pc) {
                    continue;
                }
                BURST
            };
            match self.interpret(transitions) {
                Exit::Interpreted if self.heap.fuel() > 0 => {}
                exit => return exit,
            }
        }
    }
}
