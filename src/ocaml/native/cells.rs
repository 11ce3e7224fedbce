//! Machine code that finds cells and makes them.

use super::emitter::{Emitter, RAX, RCX, RDX, word_offset};
use crate::engine::{RawHeap, Tag};
use crate::ocaml::program::{FieldListId, KnotCell, ShapeId, Slot, Slots};
use crate::ocaml::value::Kind;
use dynasmrt::{DynamicLabel as Label, DynasmApi, DynasmLabelApi};

/// Whether one instruction's cells, of these lengths, fit the room that the heap keeps beyond its limits.
pub fn are_small(lengths: impl IntoIterator<Item = usize>) -> bool {
    let words: usize = lengths.into_iter().map(|length| length + 1).sum();
    words <= RawHeap::SPARE_WORDS
}

impl Emitter<'_> {
    /// Finds the cell of the word in `rax`, and gives its tag in `ecx`, its words at `rsi`, and their number plus one in
    /// `edx`. Changes `rdi`. If the cell is not in the open node, it jumps to `elsewhere` instead.
    pub fn fresh_cell(&mut self, elsewhere: Label) {
        emit!(self
            ; mov rdx, rax
            ; ror rdx, 2
            ; sub rdx, [BYTE context + field!(heap.first_tock) as i8]
            ; cmp rdx, [BYTE context + field!(heap.extent_count) as i8]
            ; jae =>elsewhere
            ; mov ecx, [extents + rdx * 8]
            ; mov edx, [extents + rdx * 8 + 4]
            ; lea rsi, [nursery + rcx * 8 + 8]
            ; sub edx, ecx
            ; mov ecx, [rsi - 8]
        );
    }

    /// Does for any other cell what `fresh_cell` does, and jumps to `found`. Gives up if there is none.
    pub fn older_cell(&mut self, found: Label) {
        emit!(self; call extern self.routines.older_cell; jz =>found);
        self.interpret();
    }

    /// Finds a cell wherever it is, as `fresh_cell` does, or gives up.
    pub fn cell(&mut self) {
        let found = self.new_label();
        let elsewhere = self.aside(move |this| this.older_cell(found));
        self.fresh_cell(elsewhere);
        emit!(self; =>found);
    }

    /// Finds a cell, and gives up unless it has this tag.
    pub fn cell_with_tag(&mut self, tag: Tag) {
        self.cell();
        let give_up = self.give_up();
        emit!(self; cmp ecx, tag.0 as i32; jne =>give_up);
    }

    /// Copies a word of the cell that has been found into a register.
    pub fn read_word(&mut self, register: u8, index: usize) {
        match i8::try_from(word_offset(index)) {
            Ok(near) => emit!(self; mov Rq(register), [BYTE rsi + near]),
            Err(_) => emit!(self; mov Rq(register), [rsi + word_offset(index)]),
        }
    }

    /// Gives up unless there is room for the instruction's cells, and puts the position of the first in `rcx`.
    pub fn check_room(&mut self) {
        let give_up = self.give_up();
        emit!(self
            ; cmp used, [BYTE context + field!(heap.word_limit) as i8]
            ; jae =>give_up
            ; mov rcx, deadline
            ; sub rcx, fuel
            ; cmp rcx, [BYTE context + field!(heap.extent_limit) as i8]
            ; jae =>give_up
        );
    }

    /// Starts a cell at the position in `rcx`, with its header at `rdi`. The caller sets the tag and the words.
    pub fn start_untagged_cell(&mut self, length: usize) {
        emit!(self
            ; lea rdi, [nursery + used * 8]
            ; mov [extents + rcx * 8], r14d
            ; add used, BYTE length as i8 + 1
            ; mov [extents + rcx * 8 + 4], r14d
            ; inc deadline
            ; inc ecx
            ; mov [rdi + 4], ecx
        );
    }

    pub fn start_cell(&mut self, tag: Tag, length: usize) {
        self.start_untagged_cell(length);
        emit!(self; mov DWORD [rdi], tag.0 as i32);
    }

    /// Sets a word of the cell that has been started.
    pub fn set_word(&mut self, index: usize, register: u8) {
        match i8::try_from(word_offset(index + 1)) {
            Ok(near) => emit!(self; mov [BYTE rdi + near], Rq(register)),
            Err(_) => emit!(self; mov [rdi + word_offset(index + 1)], Rq(register)),
        }
    }

    /// Sets the words from `first` on to the values of slots. Changes `rax`.
    pub fn set_words(&mut self, first: usize, slots: &[Slot]) {
        for (index, &slot) in slots.iter().enumerate() {
            self.load(RAX, slot);
            self.set_word(first + index, RAX);
        }
    }

    /// Puts the pointer to the cell that has been started in a register. `rcx` stays the position of the next.
    pub fn pointer_to_cell(&mut self, register: u8) {
        emit!(self
            ; mov Rq(register), [BYTE context + field!(heap.base) as i8]
            ; lea Rq(register), [BYTE Rq(register) + rcx * 4 + 0]
        );
    }

    pub fn make(&mut self, to: Slot, tag: Tag, fields: &[Slot]) {
        if !are_small([fields.len()]) {
            return self.interpret();
        }
        self.check_room();
        self.start_cell(tag, fields.len());
        self.set_words(0, fields);
        self.pointer_to_cell(RAX);
        self.store(to, RAX);
    }

    pub fn tie(&mut self, cells: &[KnotCell]) {
        if !are_small(cells.iter().map(|cell| cell.fields.len())) {
            return self.interpret();
        }
        self.check_room();
        self.pointer_to_cell(RAX);
        for cell in cells {
            emit!(self; add rax, 4);
            self.store(cell.to, RAX);
        }
        for cell in cells {
            self.start_cell(cell.tag, cell.fields.len());
            self.set_words(0, &cell.fields);
        }
    }

    pub fn field(&mut self, to: Slot, record: Slot, guess: Tag, index: u16, is_mutable: bool) {
        if is_mutable {
            return self.mutable_field(to, record, guess, index);
        }
        self.load(RAX, record);
        self.cell_with_tag(guess);
        self.read_word(RCX, index.into());
        self.store(to, RCX);
    }

    pub fn copy_record(&mut self, to: Slot, names: FieldListId, operands: Slots) {
        let program = self.program;
        let (list, operands) = (&program.field_lists[names], program.slots(operands));
        if Kind::of(list.guess) != Kind::Record {
            return self.interpret();
        }
        let fields = &program.types.shape(ShapeId::of_tag(list.guess)).fields;
        let has_all = list.names.iter().all(|name| fields.contains(name));
        if !has_all || !are_small([fields.len()]) {
            return self.interpret();
        }
        self.load(RAX, operands[0]);
        self.cell_with_tag(list.guess);
        self.check_room();
        self.start_cell(list.guess, fields.len());
        for (index, name) in fields.iter().enumerate() {
            match list.names.iter().position(|given| given == name) {
                Some(position) => self.load(RDX, operands[position + 1]),
                None => self.read_word(RDX, index),
            }
            self.set_word(index, RDX);
        }
        self.pointer_to_cell(RAX);
        self.store(to, RAX);
    }

    pub fn cast(&mut self, to: Slot, value: Slot) {
        let give_up = self.give_up();
        self.load(RAX, value);
        emit!(self
            ; cmp BYTE [context + field!(has_cast)], 0
            ; je =>give_up
            ; cmp BYTE [context + field!(has_unboxed)], 0
            ; je BYTE >plain
            ; call extern self.routines.is_plain
            ; jnz =>give_up
            ; plain:
        );
        self.store(to, RAX);
    }
}
