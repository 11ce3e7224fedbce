//! The machine as instructions see it, and the moves between its registers and cells.

use super::State;
use super::coverage::Coverage;
use super::globals::Globals;
use super::guards::{Guard, WriteGuard};
use super::read::Reader;
use super::store::WorkingSet;
use super::trace::Trace;
use crate::engine::{Heap, Tag, Word};
use crate::language::{SharedHost, Watch};
use crate::ocaml::program::{Names, Program, REGISTERS, Register, Slot};

/// The machine during one slice of transitions.
pub struct Interpreter<'a, 'h, 's> {
    pub program: &'a Program,
    pub registers: &'a mut [Word; REGISTERS],
    pub state: &'a mut State,
    pub heap: &'a mut Heap<'h, State>,
    pub pages: &'a mut WorkingSet,
    pub cold: &'a mut ColdState<'s>,
}

/// What few instructions need.
pub struct ColdState<'s> {
    /// The registers that a slot is too narrow to name.
    pub far: &'s mut [Word],
    pub host: &'s SharedHost,
    pub watch: Watch,
    pub guards: &'s [Guard],
    pub write_guard: Option<&'s WriteGuard>,
    /// A guard is being evaluated, which must leave no trace.
    pub is_guarding: bool,
    /// Room to keep the frame in meanwhile.
    pub saved_frame: &'s mut Vec<Word>,
    pub coverage: &'s mut Coverage,
    pub largest_value: &'s std::cell::Cell<usize>,
    pub globals: &'s mut Globals,
    pub trace: &'s mut Trace,
    pub stop_reasons: &'s mut Names,
    /// Passing some depth raises `Stack_overflow`.
    pub has_depth_limit: bool,
    /// Room to gather arguments in.
    pub scratch: &'s mut Vec<Word>,
}

impl<'h, 's> Interpreter<'_, 'h, 's> {
    #[inline(always)]
    pub fn get(&self, slot: Slot) -> Word {
        self.registers[slot.index()]
    }

    #[inline(always)]
    pub fn set(&mut self, slot: Slot, word: Word) {
        self.registers[slot.index()] = word;
    }

    #[inline(always)]
    pub fn reader(&self) -> Reader<'_, Heap<'h, State>> {
        Reader {
            program: self.program,
            store: &self.state.store,
            cells: self.heap,
            pages: Some(self.pages),
        }
    }

    /// A copy for a call that is not inlined. The loop's own then never has to be in memory.
    #[inline(always)]
    pub fn lend(&mut self) -> Interpreter<'_, 'h, 's> {
        Interpreter {
            program: self.program,
            registers: self.registers,
            state: self.state,
            heap: self.heap,
            pages: self.pages,
            cold: self.cold,
        }
    }

    /// Makes a cell of the values of `slots`.
    #[inline(always)]
    pub fn make(&mut self, tag: Tag, slots: &[Slot]) -> Word {
        match *slots {
            [a] => self.heap.allocate_array(tag, [self.get(a)]),
            [a, b] => self.heap.allocate_array(tag, [self.get(a), self.get(b)]),
            [a, b, c] => self
                .heap
                .allocate_array(tag, [self.get(a), self.get(b), self.get(c)]),
            [a, b, c, d] => self
                .heap
                .allocate_array(tag, [self.get(a), self.get(b), self.get(c), self.get(d)]),
            _ => self.lend().make_long(tag, &[], slots),
        }
    }

    /// Makes a cell of `head`, then the values of `slots`.
    #[inline(never)]
    pub fn make_long(&mut self, tag: Tag, head: &[Word], slots: &[Slot]) -> Word {
        let (cell, words) = self.heap.allocate_unfilled(tag, head.len() + slots.len());
        let (first, rest) = words.split_at_mut(head.len());
        Word::copy(head, first);
        gather(self.registers, slots, rest);
        cell
    }

    pub fn register(&mut self, register: Register) -> &mut Word {
        match register.index().checked_sub(REGISTERS) {
            Some(beyond) => &mut self.cold.far[beyond],
            None => &mut self.registers[register.index()],
        }
    }
}

/// Copies `words` to the slots from `first`.
#[inline(always)]
pub fn spread(registers: &mut [Word; REGISTERS], first: Slot, words: &[Word]) {
    // A word at a time, since that is how they were written: a wider read of fresh words would stall.
    let mut set = |offset: u16, word| registers[usize::from(first.0.wrapping_add(offset))] = word;
    match *words {
        [a] => set(0, a),
        [a, b] => _ = (set(0, a), set(1, b)),
        [a, b, c] => _ = (set(0, a), set(1, b), set(2, c)),
        [a, b, c, d] => _ = (set(0, a), set(1, b), set(2, c), set(3, d)),
        _ => {
            for (offset, &word) in words.iter().enumerate() {
                set(offset as u16, word);
            }
        }
    }
}

/// Copies the values of `slots` to `words`. Most lists are too short for a loop to pay.
#[inline(always)]
pub fn gather(registers: &[Word; REGISTERS], slots: &[Slot], words: &mut [Word]) {
    let get = |slot: &Slot| registers[slot.index()];
    match (slots, words) {
        ([a], [x]) => *x = get(a),
        ([a, b], [x, y]) => (*x, *y) = (get(a), get(b)),
        ([a, b, c], [x, y, z]) => (*x, *y, *z) = (get(a), get(b), get(c)),
        (slots, words) => {
            for (word, slot) in words.iter_mut().zip(slots) {
                *word = get(slot);
            }
        }
    }
}

/// Copies `words` to `slots`.
#[inline(always)]
pub fn scatter(registers: &mut [Word; REGISTERS], slots: &[Slot], words: &[Word]) {
    match (slots, words) {
        ([a], [x]) => registers[a.index()] = *x,
        ([a, b], [x, y]) => (registers[a.index()], registers[b.index()]) = (*x, *y),
        ([a, b, c], [x, y, z]) => {
            (
                registers[a.index()],
                registers[b.index()],
                registers[c.index()],
            ) = (*x, *y, *z)
        }
        ([], _) => {}
        _ => {
            for (slot, &word) in slots.iter().zip(words) {
                registers[slot.index()] = word;
            }
        }
    }
}
