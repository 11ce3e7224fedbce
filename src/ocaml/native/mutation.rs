//! Machine code for strings, arrays and mutable fields. It uses only pages that are in the working set already.

use super::emitter::{CHARACTER, Emitter, KIND_BITS, R8, RAX, RCX, RDX, word_offset};
use crate::engine::Tag;
use crate::ocaml::fields::array;
use crate::ocaml::machine::store::{FILTER_SHIFT, HEADER, WIDE_SHIFT};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::Slot;
use crate::ocaml::value::{FLOAT, Kind, STRING, UNIT, VIEW};
use dynasmrt::{DynamicLabel as Label, DynasmApi, DynasmLabelApi};

/// In the context's record of the latest write, this says that one part was written.
const ONE_PART_BIT: i8 = 32;

impl Emitter<'_> {
    /// Finds the first page of the record in `rax`, and gives its header in `rsi`. Jumps if the page is not there.
    fn record_page(&mut self, guess: Tag, absent: Label) {
        let (found, give_up) = (self.new_label(), self.give_up());
        let probe = self.aside(move |this| {
            emit!(this; xor edi, edi; call extern this.routines.page; jz =>found; jmp =>absent)
        });
        emit!(self
            ; mov rcx, rax
            ; imul rcx, [context + field!(store.mixer)]
            ; shr rcx, 32
            ; and ecx, [context + field!(store.bucket_mask)]
            ; mov rsi, [context + field!(store.buckets)]
            ; mov ecx, [rsi + rcx * 4]
            ; cmp rcx, [context + field!(store.word_count)]
            ; jae =>absent
            ; mov rsi, [context + field!(store.words)]
            ; lea rsi, [rsi + rcx * 8]
            ; cmp [BYTE rsi + HEADER.object as i8], rax
            ; jne =>probe
            ; =>found
            ; cmp DWORD [BYTE rsi + HEADER.tag as i8], guess.0 as i32
            ; jne =>give_up
            ; cmp DWORD [BYTE rsi + HEADER.number as i8], 0
            ; jne =>probe
        );
    }

    pub fn mutable_field(&mut self, to: Slot, record: Slot, guess: Tag, index: u16) {
        if index >> WIDE_SHIFT != 0 {
            return self.interpret();
        }
        let read = self.new_label();
        // A record that is younger than the store's root, and has no page, still has the values that it was made with.
        let unwritten = self.aside(move |this| {
            let give_up = this.give_up();
            emit!(this; test al, 3; jnz =>give_up; cmp rax, [context + field!(root)]; jbe =>give_up);
            this.cell_with_tag(guess);
            this.read_word(RCX, index.into());
            emit!(this; jmp =>read);
        });
        self.load(RAX, record);
        self.record_page(guess, unwritten);
        emit!(self; mov rcx, [rsi + HEADER.size + word_offset(index.into())]; =>read);
        self.store(to, RCX);
    }

    pub fn set_field(&mut self, record: Slot, value: Slot, guess: Tag, index: u16) {
        if index >> WIDE_SHIFT != 0 {
            return self.interpret();
        }
        let (give_up, part) = (self.give_up(), HEADER.size + word_offset(index.into()));
        self.load(RAX, record);
        self.record_page(guess, give_up);
        self.load(R8, value);
        emit!(self
            ; cmp [rsi + part], r8
            ; je BYTE >written
            ; call extern self.routines.reserve
            ; jnz =>give_up
            ; mov [rsi + part], r8
            ; written:
            ; mov rcx, QWORD i64::from(index) | (1 << ONE_PART_BIT)
            ; mov [context + field!(latest_object)], rax
            ; mov [context + field!(latest_parts)], rcx
        );
    }

    /// Reads an element of the object in `rax` into `rax`, by one of the two routines that find elements.
    fn read_element(&mut self, routine: usize, index: Slot) {
        let give_up = self.give_up();
        self.load(RDX, index);
        emit!(self; call extern routine; jnz =>give_up; call extern self.routines.read_part);
    }

    pub fn array_get(&mut self, to: Slot, array: Slot, index: Slot, may_be_unboxed: bool) {
        self.load(RAX, array);
        self.read_element(self.routines.element, index);
        if may_be_unboxed {
            return self.store(to, RAX);
        }
        let done = self.new_label();
        let float = self.aside(move |this| {
            this.unpack_float();
            this.store_boxed(to, FLOAT, RAX);
            emit!(this; jmp =>done);
        });
        self.test_unboxed();
        emit!(self; jz =>float);
        self.store(to, RAX);
        emit!(self; =>done);
    }

    pub fn array_set(&mut self, to: Slot, array: Slot, index: Slot, value: Slot) {
        let (ready, give_up) = (self.new_label(), self.give_up());
        let floats = self.aside(move |this| {
            emit!(this; mov rax, r8);
            this.test_unboxed();
            this.load(RAX, array);
            emit!(this; jz =>ready; mov rax, r8; movq xmm0, rsi; movq xmm1, rdx);
            this.float_bits();
            this.pack_float(give_up);
            emit!(this; mov r8, rax; movq rsi, xmm0; movq rdx, xmm1);
            this.load(RAX, array);
            emit!(this; jmp =>ready);
        });
        self.load(RAX, array);
        self.load(RDX, index);
        self.load(R8, value);
        emit!(self
            ; call extern self.routines.element
            ; jnz =>give_up
            ; cmp BYTE [BYTE rsi + HEADER.holds_floats as i8], 0
            ; jne =>floats
            ; =>ready
            ; call extern self.routines.write_part
            ; jnz =>give_up
            ; mov rcx, [context + field!(spare)]
            ; bts rcx, BYTE ONE_PART_BIT
            ; mov [context + field!(latest_object)], rax
            ; mov [context + field!(latest_parts)], rcx
        );
        self.load_word(RAX, UNIT);
        self.store(to, RAX);
    }

    /// Turns the size of a string's cell, in `edx`, into the number of its bytes. Changes `rcx`.
    fn count_bytes(&mut self) {
        emit!(self
            ; lea rdx, [rdx * 8 - 9]
            ; movzx ecx, BYTE [rsi + rdx]
            ; sub rdx, rcx
        );
    }

    /// Gives up unless the tag in `ecx` is of a kind from `first` to `Bytes`.
    fn check_kind_up_to_bytes(&mut self, first: Kind) {
        let give_up = self.give_up();
        let (first, end) = (first.tag(0).0, Kind::Lazy.tag(0).0);
        emit!(self; sub ecx, first as i32; cmp ecx, (end - first) as i32; jae =>give_up);
    }

    pub fn length(&mut self, primitive: Primitive, to: Slot, object: Slot) {
        let done = self.new_label();
        self.load(RAX, object);
        self.cell();
        emit!(self; cmp ecx, STRING.0 as i32; jne BYTE >mutable);
        self.count_bytes();
        let view = self.aside(move |this| {
            this.ask_primitive(to, &[object]);
            emit!(this; jmp =>done);
        });
        emit!(self; lea rax, [rdx + rdx + 1]; jmp BYTE =>done; mutable:; cmp ecx, VIEW.0 as i32; je =>view);
        self.check_kind_up_to_bytes(match primitive {
            Primitive::ArrayLength => Kind::Array,
            _ => Kind::Bytes,
        });
        self.read_word(RAX, array::LENGTH);
        emit!(self; =>done);
        self.store(to, RAX);
    }

    pub fn string_get(&mut self, to: Slot, text: Slot, index: Slot) {
        let (plain, done, give_up) = (self.new_label(), self.new_label(), self.give_up());
        let bytes = self.aside(move |this| {
            this.check_kind_up_to_bytes(Kind::Bytes);
            this.read_element(this.routines.byte, index);
            emit!(this; jmp =>done);
        });
        let filter = self.aside(move |this| {
            emit!(this
                ; imul rax, [context + field!(store.mixer)]
                ; shr rax, FILTER_SHIFT as i8
                ; bt rcx, rax
                ; jnc =>plain
                ; jmp =>give_up
            )
        });
        self.load(RAX, text);
        self.cell();
        emit!(self
            ; cmp ecx, STRING.0 as i32
            ; jne =>bytes
            ; mov rcx, [context + field!(written_strings)]
            ; test rcx, rcx
            ; jnz =>filter
            ; =>plain
        );
        self.count_bytes();
        self.load_integer(RAX, index);
        emit!(self
            ; sar rax, 1
            ; cmp rax, rdx
            ; jae =>give_up
            ; movzx eax, BYTE [rsi + rax]
            ; shl eax, KIND_BITS
            ; or eax, CHARACTER
            ; =>done
        );
        self.store(to, RAX);
    }
}
