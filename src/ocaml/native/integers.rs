//! Machine code for integers and characters. It works on tagged words, as `arithmetic.rs` does.

use super::emitter::{CHARACTER, Emitter, KIND_BITS, RAX, RCX, RDX};
use crate::engine::Word;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Pc, Slot};
use dynasmrt::{DynasmApi, DynasmLabelApi};

/// The factor and the shift that divide any number below 2⁶³ by `divisor`, which is at least 2: the quotient is the high
/// word of the product, shifted right.
fn reciprocal(divisor: u64) -> (u64, u32) {
    let shift = (divisor - 1).ilog2();
    let factor = (1u128 << (64 + shift)) / u128::from(divisor) + 1;
    (factor as u64, shift)
}

impl Emitter<'_> {
    fn load_integers(&mut self, left: Slot, right: Slot) {
        self.load_integer(RAX, left);
        self.load_integer(RCX, right);
    }

    pub fn add(&mut self, to: Slot, left: Slot, right: Slot) {
        self.load_integers(left, right);
        emit!(self; lea rax, [rax + rcx - 1]);
        self.store(to, RAX);
    }

    pub fn subtract(&mut self, to: Slot, left: Slot, right: Slot) {
        self.load_integers(left, right);
        emit!(self; dec rcx; sub rax, rcx);
        self.store(to, RAX);
    }

    pub fn multiply(&mut self, to: Slot, left: Slot, right: Slot) {
        self.load_integers(left, right);
        emit!(self; shr rax, 1; dec rcx; imul rax, rcx; or rax, 1);
        self.store(to, RAX);
    }

    /// Gives the untagged quotient in `rax` and the remainder in `rdx`.
    fn quotient_and_remainder(&mut self, left: Slot, right: Slot) {
        self.load_integers(left, right);
        emit!(self; sar rcx, 1);
        let Some(divisor @ 2..) = self.constant(right).and_then(Word::as_int) else {
            let give_up = self.give_up();
            return emit!(self; jz =>give_up; sar rax, 1; cqo; idiv rcx);
        };
        let done = self.new_label();
        let negative = self.aside(move |this| emit!(this; cqo; idiv rcx; jmp =>done));
        let (factor, shift) = reciprocal(divisor as u64);
        emit!(self
            ; sar rax, 1
            ; js =>negative
            ; mov rsi, rax
            ; mov rdx, QWORD factor as i64
            ; mul rdx
            ; shr rdx, shift as i8
            ; mov rax, rdx
            ; imul rcx, rdx
            ; mov rdx, rsi
            ; sub rdx, rcx
            ; =>done
        );
    }

    /// Tags the number in a register, and stores it. Changes `rax`.
    pub fn store_integer(&mut self, to: Slot, register: u8) {
        emit!(self; lea rax, [BYTE Rq(register) + Rq(register) + 1]);
        self.store(to, RAX);
    }

    pub fn divide(&mut self, to: Slot, left: Slot, right: Slot) {
        self.quotient_and_remainder(left, right);
        self.store_integer(to, RAX);
    }

    pub fn modulo(&mut self, to: Slot, left: Slot, right: Slot) {
        self.quotient_and_remainder(left, right);
        self.store_integer(to, RDX);
    }

    pub fn bitwise(&mut self, primitive: Primitive, to: Slot, left: Slot, right: Slot) {
        self.load_integers(left, right);
        match primitive {
            Primitive::BitAnd => emit!(self; and rax, rcx),
            Primitive::BitOr => emit!(self; or rax, rcx),
            _ => emit!(self; dec rcx; xor rax, rcx),
        }
        self.store(to, RAX);
    }

    pub fn shift(&mut self, primitive: Primitive, to: Slot, value: Slot, count: Slot) {
        self.load_integers(value, count);
        emit!(self; shr ecx, 1);
        match primitive {
            Primitive::ShiftLeft => emit!(self; dec rax; shl rax, cl),
            Primitive::ShiftRight => emit!(self; shr rax, cl),
            _ => emit!(self; sar rax, cl),
        }
        emit!(self; or rax, 1);
        self.store(to, RAX);
    }

    pub fn absolute(&mut self, to: Slot, value: Slot) {
        self.load_integer(RAX, value);
        emit!(self; mov ecx, 2; sub rcx, rax; test rax, rax; cmovs rax, rcx);
        self.store(to, RAX);
    }

    pub fn character_code(&mut self, to: Slot, character: Slot) {
        let give_up = self.give_up();
        self.load(RAX, character);
        self.test_kind(RAX, CHARACTER);
        emit!(self; jnz =>give_up; shr eax, KIND_BITS - 1; or eax, 1);
        self.store(to, RAX);
    }

    pub fn character_of_code(&mut self, to: Slot, code: Slot) {
        self.load_integer(RAX, code);
        emit!(self; shr eax, 1; movzx eax, al; shl eax, KIND_BITS; or eax, CHARACTER);
        self.store(to, RAX);
    }

    pub fn next_pass(&mut self, index: Slot, limit: Slot, step: i8, target: Pc) {
        let (target, after) = (self.label(target), self.label(self.pc + 1));
        self.load_integer(RAX, index);
        self.load(RCX, limit);
        emit!(self; cmp rax, rcx);
        if step > 0 {
            emit!(self; jge =>after);
        } else {
            emit!(self; jle =>after);
        }
        emit!(self; add rax, BYTE 2 * step);
        self.store(index, RAX);
        emit!(self; jmp =>target);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_reciprocal_divides_exactly() {
        let random = &mut fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            let divisor = (random.u64(..1 << 62) >> random.u32(..62)).max(2);
            let (factor, shift) = super::reciprocal(divisor);
            let multiple = random.u64(..1 << 62) / divisor * divisor;
            for number in [multiple, multiple.saturating_sub(1), (1 << 62) - 1] {
                let high = (u128::from(number) * u128::from(factor)) >> 64;
                assert_eq!(
                    high as u64 >> shift,
                    number / divisor,
                    "{number} / {divisor}"
                );
            }
        }
    }
}
