//! Machine code that keeps the tally of `machine/tally.rs`. The last entry before a milestone is left to the interpreter.
//! The count is in `xmm14` and the sum in `xmm15`, since in memory each entry would wait for the one before.

use super::context::Context;
use super::emitter::{Emitter, RAX, RDX, RSI};
use crate::engine::Word;
use crate::language::Scrutiny;
use crate::ocaml::machine::Interpreter;
use crate::ocaml::machine::store::GOLDEN_RATIO;
use crate::ocaml::program::Slot;
use dynasmrt::{DynamicLabel as Label, DynasmApi, DynasmLabelApi};

/// The tally, as machine code has it.
#[repr(C)]
pub struct RawTally {
    pub sum: u64,
    pub left: u64,
    /// The fuel before the latest instruction that was taken in.
    pub fuel: u64,
    pub factor: u64,
}

impl RawTally {
    /// What a replay adds up is thrown away, and it never comes to a milestone.
    pub const UNUSED: RawTally = RawTally {
        sum: 0,
        left: u64::MAX,
        fuel: u64::MAX,
        factor: GOLDEN_RATIO,
    };
}

impl Context {
    pub fn load_tally(&mut self, machine: &Interpreter<'_, '_, '_>) {
        let tally = &machine.cold.trace.tally;
        self.tally = RawTally {
            sum: tally.sum,
            left: tally.left,
            ..RawTally::UNUSED
        };
    }

    pub fn save_tally(&mut self, machine: &mut Interpreter<'_, '_, '_>) {
        let raw = std::mem::replace(&mut self.tally, RawTally::UNUSED);
        let has_given_up = raw.fuel == machine.heap.fuel();
        let tally = &mut machine.cold.trace.tally;
        (tally.sum, tally.left) = (raw.sum, raw.left);
        tally.done = machine.heap.transitions() + u64::from(has_given_up);
    }
}

/// Gives 0 if a cell is missing.
extern "C" fn value(machine: &Interpreter<'_, '_, '_>, word: Word, is_deep: bool) -> u64 {
    let scrutiny = if is_deep {
        Scrutiny::Deep
    } else {
        Scrutiny::Shallow
    };
    machine.tallied_value(word, scrutiny).unwrap_or(0)
}

impl Emitter<'_> {
    /// Takes in the current instruction, if it is in the series.
    pub fn tally(&mut self) {
        let pc = self.pc;
        let Some(key) = self.trace.tally.key(pc) else {
            return;
        };
        let (scrutiny, slots) = self.trace.digester.looked_at(self.program, pc);
        let leave = self.aside(move |this| this.leave_at(pc));
        emit!(self
            ; movq rax, xmm14
            ; cmp rax, 1
            ; je =>leave
            ; xor rax, key
        );
        for &slot in &slots {
            self.load_tallied(slot, scrutiny, leave);
            emit!(self; xor rax, rsi);
            self.fold();
        }
        if slots.is_empty() {
            self.fold();
        }
        emit!(self
            ; movq xmm13, rax
            ; paddq xmm15, xmm13
            ; pcmpeqd xmm13, xmm13
            ; paddq xmm14, xmm13
            ; mov [context + field!(tally.fuel)], fuel
        );
    }

    fn fold(&mut self) {
        emit!(self; mul QWORD [context + field!(tally.factor)]; xor rax, rdx);
    }

    /// Gives in `rsi` what a slot's value counts as. Keeps `rax`.
    fn load_tallied(&mut self, slot: Slot, scrutiny: Scrutiny, leave: Label) {
        self.load(RSI, slot);
        if self.constant(slot).and_then(Word::as_int).is_some() {
            return;
        }
        let loaded = self.new_label();
        let other = self.aside(move |this| {
            emit!(this; mov [context + field!(spare)], rax);
            this.load_word(RDX, Word((scrutiny == Scrutiny::Deep).into()));
            this.load_word(RAX, Word(value as *const () as u64));
            emit!(this
                ; call extern this.routines.call_rust
                ; test rax, rax
                ; jz =>leave
                ; mov rsi, rax
                ; mov rax, [context + field!(spare)]
                ; jmp =>loaded
            );
        });
        emit!(self; test sil, 1; jz =>other; =>loaded);
    }
}
