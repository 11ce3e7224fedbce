//! Machine code for comparisons and for patterns.

use super::chunk::Arrival;
use super::emitter::{CHARACTER, CONSTRUCTOR, Emitter, KIND_BITS, RAX, RCX, RDX, STATIC};
use super::hints::Hint;
use crate::engine::{Tag, Word};
use crate::ocaml::program::{Op, Pc, Relation, Slot};
use crate::ocaml::value::{Constant, FALSE, Kind, Layout, NAMESAKE_BITS, TRUE, TUPLE};
use dynasmrt::{DynamicLabel as Label, DynasmApi, DynasmLabelApi};

/// A jump to `target` that is taken when a test comes out as `sense`.
#[derive(Clone, Copy)]
pub struct Test {
    pub sense: bool,
    pub target: Pc,
}

impl Emitter<'_> {
    /// Where the run goes when a test has this outcome.
    fn outcome(&mut self, test: Test, holds: bool) -> Label {
        self.label(if holds == test.sense {
            test.target
        } else {
            self.pc + 1
        })
    }

    pub fn if_true(&mut self, value: Slot, test: Test) {
        let (jumping, falling) = if test.sense {
            (TRUE, FALSE)
        } else {
            (FALSE, TRUE)
        };
        let (target, give_up) = (self.label(test.target), self.give_up());
        self.load(RAX, value);
        emit!(self
            ; cmp rax, jumping.0 as i32
            ; je =>target
            ; cmp rax, falling.0 as i32
            ; jne =>give_up
        );
    }

    /// Loads two words into `rax` and `rcx`, and jumps unless both are integers.
    fn load_pair(&mut self, left: Slot, right: Slot, not_integers: Label) {
        self.load(RAX, left);
        self.load(RCX, right);
        match (
            self.constant(left).and_then(Word::as_int),
            self.constant(right).and_then(Word::as_int),
        ) {
            (_, Some(_)) => emit!(self; test al, 1),
            (Some(_), _) => emit!(self; test cl, 1),
            _ => emit!(self; mov edx, eax; and edx, ecx; test dl, 1),
        }
        emit!(self; jz =>not_integers);
    }

    /// Jumps if the words in `rax` and `rcx` are both characters.
    fn if_characters(&mut self, characters: Label) {
        self.test_kind(RAX, CHARACTER);
        emit!(self; jnz BYTE >other);
        self.test_kind(RCX, CHARACTER);
        emit!(self; jz =>characters; other:);
    }

    /// Sets the flags by the order of two integers, characters or floats. For any other two, `otherwise` may jump to the
    /// instruction's outcome before they are tried as floats, and then left to Rust.
    fn order(&mut self, left: Slot, right: Slot, otherwise: impl FnOnce(&mut Self) + 'static) {
        let (words, compared) = (self.new_label(), self.new_label());
        let is_character = |slot| {
            matches!(
                self.constant(slot).and_then(Constant::of),
                Some(Constant::Char(_))
            )
        };
        if is_character(left) || is_character(right) {
            let unknown = if is_character(left) { RCX } else { RAX };
            let give_up = self.give_up();
            self.load(RAX, left);
            self.load(RCX, right);
            self.test_kind(unknown, CHARACTER);
            return emit!(self; jnz =>give_up; cmp rax, rcx);
        }
        let is_integer = |slot| self.constant(slot).and_then(Word::as_int).is_some();
        let not_integers = if is_integer(left) || is_integer(right) {
            self.give_up()
        } else {
            self.aside(move |this| {
                this.if_characters(words);
                otherwise(this);
                let others = this.aside(move |this| {
                    this.ask_order(left, right);
                    emit!(this; jmp =>compared);
                });
                this.compare_floats(left, right, others);
                emit!(this; jmp =>compared);
            })
        };
        self.load_pair(left, right, not_integers);
        emit!(self; =>words; cmp rax, rcx; =>compared);
    }

    pub fn compare(&mut self, to: Slot, left: Slot, right: Slot) {
        self.order(left, right, |_| {});
        emit!(self; setg al; setl cl; sub al, cl; movsx rax, al);
        self.store_integer(to, RAX);
    }

    pub fn if_related(&mut self, relation: Relation, left: Slot, right: Slot, test: Test) {
        if relation == Relation::Equal
            && let Some(Constant::Constructor(tag)) = self.constant(right).and_then(Constant::of)
        {
            return self.if_equals_constructor(left, tag, test);
        }
        self.order(left, right, move |this| {
            if relation == Relation::Equal {
                let equal = this.outcome(test, true);
                emit!(this; cmp rax, rcx; jne BYTE >unlike);
                this.test_kind(RAX, CONSTRUCTOR);
                emit!(this; jz =>equal; unlike:);
            }
        });
        let target = self.label(test.target);
        match (relation, test.sense) {
            (Relation::Less, true) => emit!(self; jl =>target),
            (Relation::Less, false) => emit!(self; jge =>target),
            (Relation::LessOrEqual, true) => emit!(self; jle =>target),
            (Relation::LessOrEqual, false) => emit!(self; jg =>target),
            (Relation::Equal, true) => emit!(self; je =>target),
            (Relation::Equal, false) => emit!(self; jne =>target),
        }
    }

    fn if_equals_constructor(&mut self, value: Slot, tag: Tag, test: Test) {
        let (equal, unequal) = (self.outcome(test, true), self.outcome(test, false));
        let has_tag = self.new_label();
        self.load(RAX, value);
        self.load_word(RCX, Constant::Constructor(tag).word());
        emit!(self; cmp rax, rcx; je =>equal; mov rcx, rax; shr rcx, KIND_BITS);
        self.test_kind(RAX, CONSTRUCTOR);
        emit!(self; jz =>has_tag);
        self.cell();
        emit!(self; =>has_tag);
        self.check_other_constructor(tag);
        emit!(self; jmp =>unequal);
    }

    /// Gives up unless the tag in `ecx` has another name than `wanted`. Changes `rdi`.
    fn check_other_name(&mut self, wanted: Tag) {
        let give_up = self.give_up();
        emit!(self
            ; mov edi, ecx
            ; xor edi, wanted.0 as i32
            ; shr edi, NAMESAKE_BITS as i8
            ; jz =>give_up
        );
    }

    /// Gives up unless the tag in `ecx` is a constructor's that certainly does not match `wanted`. Changes `rdi`.
    fn check_other_constructor(&mut self, wanted: Tag) {
        let give_up = self.give_up();
        self.check_other_name(wanted);
        emit!(self
            ; cmp ecx, Kind::Tuple.tag(0).0 as i32
            ; jae =>give_up
            ; cmp BYTE [BYTE context + field!(has_cast) as i8], 0
            ; je BYTE >other
            ; call extern self.routines.known_tag
            ; jnz =>give_up
            ; cmp edi, self.program.types.family(wanted) as i32
            ; jne =>give_up
            ; other:
        );
    }

    pub fn if_same(&mut self, left: Slot, right: Slot, test: Test) {
        let (same, different) = (self.outcome(test, true), self.outcome(test, false));
        let not_integers = self.aside(move |this| {
            let (give_up, has_cell) = (this.give_up(), this.new_label());
            this.if_characters(different);
            for register in [RAX, RCX] {
                emit!(this; test Rb(register), 3; jz =>has_cell);
                this.test_kind(register, STATIC);
                emit!(this; jz =>has_cell);
            }
            if let Some(Constant::Constructor(tag)) = this.constant(right).and_then(Constant::of) {
                this.test_kind(RAX, CONSTRUCTOR);
                emit!(this; jnz =>give_up; mov rcx, rax; shr rcx, KIND_BITS);
                this.check_other_constructor(tag);
                emit!(this; jmp =>different);
            }
            emit!(this
                ; jmp =>give_up
                ; =>has_cell
                ; cmp BYTE [BYTE context + field!(has_unboxed) as i8], 0
                ; je =>different
                ; mov r8, rcx
                ; call extern this.routines.is_plain
                ; jnz =>give_up
                ; mov rax, r8
                ; call extern this.routines.is_plain
                ; jz =>different
                ; jmp =>give_up
            );
        });
        self.load(RAX, left);
        self.load(RCX, right);
        emit!(self; cmp rax, rcx; je =>same);
        if let Some(Constant::Char(_)) = self.constant(right).and_then(Constant::of) {
            self.test_kind(RAX, CHARACTER);
            emit!(self; jnz =>not_integers);
        } else {
            emit!(self; mov edx, eax; and edx, ecx; test dl, 1; jz =>not_integers);
        }
        if !test.sense {
            emit!(self; jmp =>different);
        }
    }

    pub fn match_constant(&mut self, subject: Slot, tag: Tag, target: Pc) {
        let target = self.label(target);
        let not_pointer = self.aside(move |this| {
            let give_up = this.give_up();
            if let Some(Hint::Namesake(namesake)) = this.hint() {
                let next = this.label(this.pc + 1);
                this.load_word(RCX, Constant::Constructor(namesake).word());
                emit!(this; cmp rax, rcx; je =>next);
            }
            this.test_kind(RAX, STATIC);
            emit!(this; jz =>target);
            this.test_kind(RAX, CONSTRUCTOR);
            emit!(this; jnz =>give_up; mov rcx, rax; shr rcx, KIND_BITS);
            this.check_other_constructor(tag);
            emit!(this; jmp =>target);
        });
        self.load(RAX, subject);
        self.load_word(RCX, Constant::Constructor(tag).word());
        emit!(self; test al, 3; jz =>target; cmp rax, rcx; jne =>not_pointer);
    }

    /// The next test of the same cell against a constructor of the same type, if a failed one leads straight to it.
    fn next_in_chain(&self, pc: Pc) -> Option<Pc> {
        let Op::Unpack {
            subject,
            tag,
            target,
            ..
        } = self.program.code[pc].op
        else {
            return None;
        };
        let Op::Unpack {
            subject: next_subject,
            tag: next_tag,
            ..
        } = self.program.code[target].op
        else {
            return None;
        };
        let is_chained = subject == next_subject
            && tag != TUPLE
            && next_tag != TUPLE
            && self.program.types.are_siblings(tag, next_tag);
        (is_chained && self.chunk.contains(&target)).then_some(target)
    }

    /// A `match` is a chain of tests, and only the first needs to find the cell.
    pub fn find_chains(&mut self, arrivals: &[Arrival]) {
        for pc in Pc::each(self.chunk.clone()) {
            if let Some(next) = self.next_in_chain(pc)
                && arrivals[(next - self.chunk.start) as usize].is_plain()
            {
                let label = self.new_label();
                self.chained.insert(next, label);
            }
        }
    }

    pub fn unpack(&mut self, subject: Slot, tag: Tag, first: Slot, count: u16, target: Pc) {
        let (found, matched, give_up) = (self.new_label(), self.new_label(), self.give_up());
        let target = self.label(target);
        let is_variant = tag != TUPLE;
        let refuses_constants = is_variant && self.program.types.layout(tag) != Layout::Unboxed;
        let elsewhere = self.aside(move |this| {
            if refuses_constants {
                this.test_kind(RAX, CONSTRUCTOR);
                emit!(this; jz =>target);
            }
            this.older_cell(found);
        });
        let next_test = self
            .next_in_chain(self.pc)
            .and_then(|next| self.chained.get(&next).copied());
        let failed = next_test.unwrap_or(target);
        let other = if is_variant {
            self.aside(move |this| {
                if let Some(Hint::Namesake(namesake)) = this.hint() {
                    emit!(this; cmp ecx, namesake.0 as i32; je =>matched);
                }
                this.check_other_constructor(tag);
                emit!(this; jmp =>failed);
            })
        } else {
            give_up
        };
        if let Some(&chained) = self.chained.get(&self.pc) {
            self.aside(move |this| {
                emit!(this; =>chained);
                this.note_entered(this.pc);
                this.count(this.pc);
                emit!(this; cmp ecx, tag.0 as i32; je =>matched);
                this.check_other_name(tag);
                emit!(this; jmp =>failed);
            });
        }
        self.load(RAX, subject);
        self.fresh_cell(elsewhere);
        emit!(self
            ; =>found
            ; cmp ecx, tag.0 as i32
            ; jne =>other
            ; =>matched
            ; cmp edx, i32::from(count) + 1
            ; jne =>give_up
        );
        for index in 0..count.into() {
            self.read_word(RDX, index);
            self.store(first.plus(index), RDX);
        }
    }
}
