//! Machine code for floats and for wide integers.

use super::emitter::{Emitter, R8, RAX, RCX, RDX};
use crate::engine::{Cell, Tag, Word};
use crate::ocaml::fields;
use crate::ocaml::numbers::Width;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::Slot;
use crate::ocaml::value::{Constant, EXPONENT_BIAS, FLOAT, UNBOXED_BITS};
use dynasmrt::{DynamicLabel as Label, DynasmApi, DynasmLabelApi};

/// The low three bits of an unboxed float.
const UNBOXED: i8 = 6;

impl<'a> Emitter<'a> {
    /// The cell of a slot that holds a literal.
    fn literal(&self, slot: Slot) -> Option<Cell<'a>> {
        match Constant::of(self.constant(slot)?)? {
            Constant::Static(index) => Some(self.program.static_cell(index)),
            _ => None,
        }
    }

    /// Sets the zero flag if the word in `rax` is an unboxed float. Changes `rcx`.
    pub fn test_unboxed(&mut self) {
        emit!(self; lea ecx, [BYTE rax + -UNBOXED]; test cl, 7);
    }

    /// Turns the unboxed float in `rax` into its bits. Changes `rcx`.
    pub fn unpack_float(&mut self) {
        emit!(self
            ; shr rax, 3
            ; mov rcx, QWORD EXPONENT_BIAS as i64
            ; add rcx, rax
            ; cmp rax, 1
            ; cmova rax, rcx
            ; ror rax, 1
        );
    }

    /// Turns the bits in `rax` into an unboxed float, or jumps if they do not fit. Changes `rcx`.
    pub fn pack_float(&mut self, does_not_fit: Label) {
        emit!(self
            ; rol rax, 1
            ; cmp rax, 1
            ; jbe BYTE >zero
            ; mov rcx, QWORD EXPONENT_BIAS as i64
            ; sub rax, rcx
            ; cmp rax, 1
            ; jbe =>does_not_fit
            ; mov rcx, rax
            ; shr rcx, UNBOXED_BITS as i8
            ; jnz =>does_not_fit
            ; zero:
            ; lea rax, [rax * 8 + i32::from(UNBOXED)]
        );
    }

    /// Puts the bits of the float in `rax` there in its place, or gives up.
    pub fn float_bits(&mut self) {
        let (boxed, done) = (self.new_label(), self.new_label());
        self.test_unboxed();
        emit!(self; jnz BYTE =>boxed);
        self.unpack_float();
        emit!(self; jmp BYTE =>done; =>boxed);
        self.cell_with_tag(FLOAT);
        emit!(self; mov rax, [rsi]; =>done);
    }

    fn load_float(&mut self, vector_register: u8, slot: Slot) {
        match self.literal(slot).filter(|cell| cell.tag == FLOAT) {
            Some(cell) => self.load_word(RAX, cell.words[0]),
            None => {
                self.load(RAX, slot);
                self.float_bits();
            }
        }
        emit!(self; movq Rx(vector_register), rax);
    }

    /// Makes a cell of the bits in a register, which is not `rcx` or `rdi`.
    pub fn store_boxed(&mut self, to: Slot, tag: Tag, register: u8) {
        self.check_room();
        self.start_cell(tag, 1);
        self.set_word(0, register);
        self.pointer_to_cell(RAX);
        self.store(to, RAX);
    }

    /// Stores the float in `xmm0`. Which of two NaNs an operation passes on is up to the compiler of the interpreter, so
    /// the interpreter makes them all.
    fn store_float(&mut self, to: Slot, may_be_unboxed: bool) {
        let give_up = self.give_up();
        emit!(self; ucomisd xmm0, xmm0; jp =>give_up; movq rax, xmm0);
        if may_be_unboxed {
            self.pack_float(give_up);
            self.store(to, RAX);
        } else {
            self.store_boxed(to, FLOAT, RAX);
        }
    }

    pub fn float_arithmetic(
        &mut self,
        primitive: Primitive,
        to: Slot,
        [left, right]: [Slot; 2],
        may_be_unboxed: bool,
    ) {
        self.load_float(0, left);
        self.load_float(1, right);
        match primitive {
            Primitive::FloatAdd => emit!(self; addsd xmm0, xmm1),
            Primitive::FloatSubtract => emit!(self; subsd xmm0, xmm1),
            Primitive::FloatMultiply => emit!(self; mulsd xmm0, xmm1),
            _ => emit!(self; divsd xmm0, xmm1),
        }
        self.store_float(to, may_be_unboxed);
    }

    pub fn float_function(&mut self, name: &str, to: Slot, value: Slot) {
        const SIGN_BIT: i8 = 63;
        self.load_float(0, value);
        match name {
            "%negfloat" => emit!(self; btc rax, BYTE SIGN_BIT; movq xmm0, rax),
            "%absfloat" => emit!(self; btr rax, BYTE SIGN_BIT; movq xmm0, rax),
            "sqrt" => emit!(self; sqrtsd xmm0, xmm0),
            _ => return self.interpret(),
        }
        self.store_float(to, false);
    }

    pub fn float_of_integer(&mut self, to: Slot, value: Slot) {
        self.load_integer(RAX, value);
        emit!(self; sar rax, 1; xorps xmm0, xmm0; cvtsi2sd xmm0, rax);
        self.store_float(to, false);
    }

    pub fn integer_of_float(&mut self, to: Slot, value: Slot) {
        self.load_float(0, value);
        emit!(self; cvttsd2si rax, xmm0);
        self.store_integer(to, RAX);
    }

    /// Compares two floats, and leaves the flags as a comparison of two integers would. Gives up on a NaN. The first is
    /// in `rax` already, and if it is no float the code jumps.
    pub fn compare_floats(&mut self, left: Slot, right: Slot, not_float: Label) {
        let (float, found) = (self.new_label(), self.new_label());
        let older = self.aside(move |this| {
            emit!(this; test al, 3; jnz =>not_float);
            this.older_cell(found);
        });
        self.test_unboxed();
        emit!(self; jz =>float);
        self.fresh_cell(older);
        emit!(self; =>found; cmp ecx, FLOAT.0 as i32; jne =>not_float; =>float);
        self.load_float(0, left);
        self.load_float(1, right);
        let give_up = self.give_up();
        emit!(self; ucomisd xmm0, xmm1; jp =>give_up; seta al; setb cl; cmp al, cl);
    }

    /// Gives a wide integer's number in `rax` and its tag in `ecx`, or gives up.
    fn load_wide(&mut self, slot: Slot) {
        if let Some(cell) = self
            .literal(slot)
            .filter(|cell| Width::of(cell.tag).is_some())
        {
            self.load_word(RAX, Word(fields::integer_in(cell) as u64));
            return self.load_word(RCX, Word(cell.tag.0.into()));
        }
        self.load(RAX, slot);
        self.cell();
        let give_up = self.give_up();
        emit!(self
            ; mov edx, ecx
            ; sub edx, Width::ALL[0].tag().0 as i32
            ; cmp edx, Width::ALL.len() as i32
            ; jae =>give_up
            ; mov rax, [rsi]
        );
    }

    pub fn wide_operation(&mut self, to: Slot, operation: Slot, left: Slot, right: Slot) {
        let Some(Constant::Char(operation)) = self.constant(operation).and_then(Constant::of)
        else {
            return self.interpret();
        };
        match operation {
            b'<' | b'>' | b'}' => {
                self.load_integer(R8, right);
                emit!(self; sar r8, 1);
            }
            b'+' | b'-' | b'*' | b'&' | b'|' | b'^' => {
                self.load_wide(right);
                emit!(self; mov r8, rax);
            }
            _ => return self.interpret(),
        }
        self.load_wide(left);
        emit!(self; mov edx, ecx; mov rcx, r8; cmp edx, Width::Int32.tag().0 as i32; je BYTE >short);
        match operation {
            b'+' => emit!(self; add rax, rcx; jmp BYTE >done; short:; add eax, ecx),
            b'-' => emit!(self; sub rax, rcx; jmp BYTE >done; short:; sub eax, ecx),
            b'*' => emit!(self; imul rax, rcx; jmp BYTE >done; short:; imul eax, ecx),
            b'&' => emit!(self; and rax, rcx; jmp BYTE >done; short:; and eax, ecx),
            b'|' => emit!(self; or rax, rcx; jmp BYTE >done; short:; or eax, ecx),
            b'^' => emit!(self; xor rax, rcx; jmp BYTE >done; short:; xor eax, ecx),
            b'<' => emit!(self; shl rax, cl; jmp BYTE >done; short:; shl eax, cl),
            b'>' => emit!(self; sar rax, cl; jmp BYTE >done; short:; sar eax, cl),
            _ => emit!(self; shr rax, cl; jmp BYTE >done; short:; shr eax, cl),
        }
        emit!(self; movsxd rax, eax; done:);
        self.check_room();
        self.start_untagged_cell(1);
        emit!(self; mov [rdi], edx);
        self.set_word(0, RAX);
        self.pointer_to_cell(RAX);
        self.store(to, RAX);
    }

    /// Converts between integers of any two widths.
    pub fn convert(&mut self, to: Slot, sample: Slot, number: Slot) {
        let width = self.literal(sample).and_then(|cell| Width::of(cell.tag));
        if width.is_none() && self.constant(sample).and_then(Word::as_int).is_none() {
            return self.interpret();
        }
        let loaded = self.new_label();
        self.load(RAX, number);
        emit!(self; sar rax, 1; jc =>loaded);
        self.load_wide(number);
        emit!(self; =>loaded; mov rdx, rax);
        let Some(width) = width else {
            return self.store_integer(to, RDX);
        };
        if width == Width::Int32 {
            emit!(self; movsxd rdx, eax);
        }
        self.store_boxed(to, width.tag(), RDX);
    }
}
