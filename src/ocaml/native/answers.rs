//! Machine code calls Rust for the instructions that only read, since that is quicker than leaving and coming back.
//! No word is 0, so that answer leaves the instruction to the interpreter.

use super::emitter::{Emitter, R8, RAX, RCX, RDX, RSI};
use crate::engine::Word;
use crate::ocaml::machine::Interpreter;
use crate::ocaml::program::{Op, Pc, Slot};
use dynasmrt::{DynasmApi, DynasmLabelApi};

type Question = extern "C" fn(&Interpreter<'_, '_, '_>, Word, Word, Word, u32) -> u64;

extern "C" fn primitive(
    machine: &Interpreter<'_, '_, '_>,
    a: Word,
    b: Word,
    c: Word,
    pc: u32,
) -> u64 {
    let Op::Primitive { primitive, .. } = machine.program.code[Pc(pc)].op else {
        return 0;
    };
    machine
        .answer(primitive, [a, b, c])
        .map_or(0, |word| word.0)
}

/// Gives the order of two values as an integer, if `compare` and the relations agree on it.
extern "C" fn order(
    machine: &Interpreter<'_, '_, '_>,
    left: Word,
    right: Word,
    _: Word,
    _: u32,
) -> u64 {
    machine
        .order_at_once(left, right)
        .map_or(0, |order| Word::int(order as i64).0)
}

impl Emitter<'_> {
    /// Gives the answer in `rax`, or gives up.
    fn ask(&mut self, question: Question, operands: &[Slot]) {
        let give_up = self.give_up();
        for (register, &slot) in [RSI, RDX, RCX].into_iter().zip(operands) {
            self.load(register, slot);
        }
        self.load_word(R8, Word(self.pc.0.into()));
        self.load_word(RAX, Word(question as usize as u64));
        emit!(self; call extern self.routines.call_rust; test rax, rax; jz =>give_up);
    }

    pub fn ask_primitive(&mut self, to: Slot, operands: &[Slot]) {
        self.ask(primitive, operands);
        self.store(to, RAX);
    }

    /// Leaves the flags as a comparison of two integers would.
    pub fn ask_order(&mut self, left: Slot, right: Slot) {
        self.ask(order, &[left, right]);
        emit!(self; cmp rax, Word::int(0).0 as i32);
    }
}
