//! What the translation of every instruction needs: labels, slots, counting, and code that is put out of the way.

use super::hints::{Hint, Hints};
use super::routines::{Routines, STEP_FLAG};
use super::tables::{Entrance, Tables};
use crate::engine::Word;
use crate::language::Events;
use crate::ocaml::machine::Trace;
use crate::ocaml::program::{Pc, Program, Slot};
use crate::ocaml::value::{Constant, FunctionId, UNIT_TAG};
use dynasmrt::x64::X64Relocation;
use dynasmrt::{DynamicLabel as Label, DynasmApi, DynasmLabelApi, VecAssembler};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The low bits of a constant tell its kind, and these are the bits of each kind.
pub const KIND_MASK: i8 = 0x3f;
pub const KIND_BITS: i8 = 6;
pub const CHARACTER: i32 = Constant::Char(0).word().0 as i32;
pub const CONSTRUCTOR: i32 = Constant::Constructor(UNIT_TAG).word().0 as i32;
pub const FUNCTION: i32 = Constant::Function(FunctionId(0)).word().0 as i32;
pub const STATIC: i32 = Constant::Static(0).word().0 as i32;

/// The scratch registers, by their numbers.
pub const RAX: u8 = 0;
pub const RCX: u8 = 1;
pub const RDX: u8 = 2;
pub const RSI: u8 = 6;
pub const R8: u8 = 8;

type Aside<'a> = Box<dyn FnOnce(&mut Emitter<'a>) + 'a>;

/// What a chunk's code is made from.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub program: &'a Program,
    pub registers: &'a [Word],
    pub hints: &'a Hints,
    pub trace: &'a Trace,
    pub routines: &'a Routines,
    pub tables: &'a Tables,
}

pub struct Emitter<'a> {
    pub code: VecAssembler<X64Relocation>,
    pub program: &'a Program,
    registers: &'a [Word],
    hints: &'a Hints,
    pub trace: &'a Trace,
    pub routines: &'a Routines,
    pub tables: &'a Tables,
    pub chunk: Range<Pc>,
    /// The instruction that is being translated.
    pub pc: Pc,
    pub entrances: Vec<Entrance>,
    /// For a test in a chain of tests on one cell, the label at which the cell has been found already.
    pub chained: FxHashMap<Pc, Label>,
    address: usize,
    labels: Vec<Label>,
    give_up_labels: Vec<Option<Label>>,
    asides: Vec<(Pc, Label, Aside<'a>)>,
}

impl<'a> Emitter<'a> {
    pub fn new(inputs: Inputs<'a>, chunk: Range<Pc>, address: usize) -> Self {
        let Inputs {
            program,
            registers,
            hints,
            trace,
            routines,
            tables,
        } = inputs;
        let mut code = VecAssembler::new(address);
        let labels: Vec<Label> = Pc::each(chunk.clone())
            .map(|_| code.new_dynamic_label())
            .collect();
        Emitter {
            code,
            program,
            registers,
            hints,
            trace,
            routines,
            tables,
            pc: chunk.start,
            chunk,
            entrances: Vec::new(),
            chained: FxHashMap::default(),
            address,
            give_up_labels: vec![None; labels.len()],
            labels,
            asides: Vec::new(),
        }
    }

    pub fn here(&self) -> usize {
        self.address + self.code.offset().0
    }

    pub fn hint(&self) -> Option<Hint> {
        self.hints.get(&self.pc).copied()
    }

    pub fn new_label(&mut self) -> Label {
        self.code.new_dynamic_label()
    }

    /// Gives the label of code for a rare case, which goes after that of all the instructions.
    pub fn aside(&mut self, code: impl FnOnce(&mut Emitter<'a>) + 'a) -> Label {
        let label = self.new_label();
        self.asides.push((self.pc, label, Box::new(code)));
        label
    }

    pub fn emit_asides(&mut self) {
        while !self.asides.is_empty() {
            for (pc, label, code) in std::mem::take(&mut self.asides) {
                self.pc = pc;
                emit!(self; =>label);
                code(self);
            }
        }
    }

    /// The label at which the run arrives at an instruction of the same function.
    pub fn label(&mut self, pc: Pc) -> Label {
        if self.chunk.contains(&pc) {
            return self.labels[(pc - self.chunk.start) as usize];
        }
        self.aside(move |this| emit!(this; mov eax, pc.0 as i32; jmp extern this.routines.go_to))
    }

    pub fn leave_at(&mut self, pc: Pc) {
        emit!(self; mov eax, pc.0 as i32; jmp extern self.routines.leave);
    }

    fn is_step(&self, pc: Pc) -> bool {
        self.program.code[pc].events().intersects(Events::STEP)
    }

    /// The operand of the routine that gives up the current instruction.
    pub fn give_up_operand(&self) -> i32 {
        let flag = if self.is_step(self.pc) { STEP_FLAG } else { 0 };
        (self.pc.0 | flag) as i32
    }

    /// The label that leaves the current instruction to the interpreter. Nothing but its count may have been changed.
    pub fn give_up(&mut self) -> Label {
        let index = (self.pc - self.chunk.start) as usize;
        if let Some(label) = self.give_up_labels[index] {
            return label;
        }
        let label = self.aside(|this| {
            let operand = this.give_up_operand();
            emit!(this; mov eax, operand; jmp extern this.routines.give_up)
        });
        *self.give_up_labels[index].insert(label)
    }

    /// Counts the transition of an instruction.
    pub fn count(&mut self, pc: Pc) {
        emit!(self; dec fuel);
        if self.is_step(pc) {
            emit!(self; inc steps);
        }
    }

    /// Tells the record of coverage that the run has come to an instruction. Changes `rdi`.
    pub fn note_entered(&mut self, pc: Pc) {
        emit!(self
            ; mov rdi, [BYTE context + field!(entered) as i8]
            ; mov BYTE [rdi + pc.0 as i32], 1
        );
    }

    /// The value of a slot, if that is known now.
    pub fn constant(&self, slot: Slot) -> Option<Word> {
        let word = self.registers[slot.index()];
        (self.program.slot_of_constant(word) == Some(slot)).then_some(word)
    }

    /// Leaves the flags as they are.
    pub fn load_word(&mut self, register: u8, word: Word) {
        match u32::try_from(word.0) {
            Ok(small) => emit!(self; mov Rd(register), small as i32),
            Err(_) => emit!(self; mov Rq(register), QWORD word.0 as i64),
        }
    }

    pub fn load(&mut self, register: u8, slot: Slot) {
        let offset = word_offset(slot.index());
        match (self.constant(slot), i8::try_from(offset)) {
            (Some(word), _) => self.load_word(register, word),
            (None, Ok(near)) => emit!(self; mov Rq(register), [BYTE slots + near]),
            (None, Err(_)) => emit!(self; mov Rq(register), [slots + offset]),
        }
    }

    pub fn store(&mut self, slot: Slot, register: u8) {
        let offset = word_offset(slot.index());
        match i8::try_from(offset) {
            Ok(near) => emit!(self; mov [BYTE slots + near], Rq(register)),
            Err(_) => emit!(self; mov [slots + offset], Rq(register)),
        }
    }

    /// Sets the zero flag if the word in `register` is a constant of this kind. Changes `rdi`.
    pub fn test_kind(&mut self, register: u8, kind: i32) {
        emit!(self; lea edi, [BYTE Rq(register) + -kind as i8]; test dil, KIND_MASK);
    }

    /// Loads an integer's word, or gives up.
    pub fn load_integer(&mut self, register: u8, slot: Slot) {
        self.load(register, slot);
        if self.constant(slot).and_then(Word::as_int).is_none() {
            let give_up = self.give_up();
            emit!(self; test Rb(register), 1; jz =>give_up);
        }
    }
}

pub fn word_offset(index: usize) -> i32 {
    (index * size_of::<Word>()) as i32
}
