//! Translates a stretch of one function's instructions, each into the code of its common cases.

use super::emitter::{Emitter, Inputs, RAX, word_offset};
use super::hints::Hint;
use super::matching::Test;
use super::tables::Entrance;
use super::{LEAST_FUEL, STOPPING_EVENTS};
use crate::ocaml::machine::ends_block;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Op, Pc, REGISTERS, Relation, Slot};
use dynasmrt::{DynasmApi, DynasmLabelApi};
use std::ops::Range;

pub struct Translation {
    pub bytes: Vec<u8>,
    pub entrances: Vec<Entrance>,
}

/// What is done on arriving at an instruction, before it is run.
#[derive(Clone, Copy, Default)]
pub struct Arrival {
    /// Not every run of it follows a run of the one before it, so the record of coverage must be told.
    starts_block: bool,
    tests_fuel: bool,
    stops: bool,
    is_tallied: bool,
}

impl Arrival {
    /// Whether other code can count and note the instruction in its place.
    pub fn is_plain(self) -> bool {
        !self.tests_fuel && !self.stops && !self.is_tallied
    }
}

/// Fuel is tested where a function starts, after a call, at the head of a loop, and wherever else it takes to keep every
/// path between two tests shorter than [`LEAST_FUEL`].
fn arrivals(Inputs { program, trace, .. }: Inputs<'_>, chunk: &Range<Pc>) -> Vec<Arrival> {
    let index = |pc: Pc| (pc - chunk.start) as usize;
    let mut arrivals = vec![Arrival::default(); index(chunk.end)];
    arrivals[0].starts_block = true;
    arrivals[0].tests_fuel = true;
    for pc in Pc::each(chunk.clone()) {
        let op = program.code[pc].op;
        arrivals[index(pc)].stops = program.code[pc].events().intersects(STOPPING_EVENTS);
        arrivals[index(pc)].is_tallied = trace.tally.key(pc).is_some();
        program.successors(op, pc, |next| {
            if chunk.contains(&next) {
                let arrival = &mut arrivals[index(next)];
                arrival.starts_block |= ends_block(program, pc);
                arrival.tests_fuel |= next <= pc || op.call_site().is_some();
            }
        });
    }
    let mut untested = vec![0; arrivals.len()];
    for pc in Pc::each(chunk.clone()) {
        let arrival = &mut arrivals[index(pc)];
        arrival.tests_fuel |= untested[index(pc)] >= LEAST_FUEL - 2;
        let length = if arrival.tests_fuel {
            1
        } else {
            untested[index(pc)] + 1
        };
        program.successors(program.code[pc].op, pc, |next| {
            if next > pc && chunk.contains(&next) {
                untested[index(next)] = length.max(untested[index(next)]);
            }
        });
    }
    arrivals
}

/// The code must be put at `address`.
pub fn translate(inputs: Inputs<'_>, chunk: Range<Pc>, address: usize) -> Translation {
    let program = inputs.program;
    let arrivals = arrivals(inputs, &chunk);
    let mut emitter = Emitter::new(inputs, chunk.clone(), address);
    emitter.find_chains(&arrivals);
    emitter.closure_entrance();
    for (pc, &arrival) in Pc::each(chunk.clone()).zip(&arrivals) {
        emitter.pc = pc;
        emitter.arrive(arrival);
        // An instruction that stops is still translated, since a return and a chain of tests come into its code.
        emitter.count(pc);
        emitter.instruction(program.code[pc].op);
    }
    if chunk.end < program.function_at(chunk.start).end {
        let next = emitter.label(chunk.end);
        emit!(emitter; jmp =>next);
    }
    emitter.emit_asides();
    Translation {
        bytes: emitter.code.finalize().expect("every label is defined"),
        entrances: emitter.entrances,
    }
}

impl Emitter<'_> {
    fn arrive(&mut self, arrival: Arrival) {
        let pc = self.pc;
        let label = self.label(pc);
        emit!(self; =>label);
        self.entrances.push(Entrance::Instruction(pc, self.here()));
        if arrival.starts_block {
            self.note_entered(pc);
        }
        if arrival.stops {
            self.leave_at(pc);
        } else if arrival.tests_fuel {
            let leave = self.aside(move |this| this.leave_at(pc));
            emit!(self; cmp fuel, LEAST_FUEL as i32; jb =>leave);
        }
        self.tally();
    }

    /// Leaves every case of the instruction to the interpreter.
    pub fn interpret(&mut self) {
        let operand = self.give_up_operand();
        emit!(self; mov eax, operand; jmp extern self.routines.give_up);
    }

    fn instruction(&mut self, op: Op) {
        let test = |sense, target| Test { sense, target };
        match op {
            Op::Field { to, record, .. }
                if let Some(Hint::Field {
                    tag,
                    index,
                    is_mutable,
                }) = self.hint() =>
            {
                self.field(to, record, tag, index, is_mutable)
            }
            Op::SetField { record, value, .. }
                if let Some(Hint::Field {
                    tag,
                    index,
                    is_mutable: true,
                }) = self.hint() =>
            {
                self.set_field(record, value, tag, index)
            }
            Op::Nothing => {}
            Op::Move { to, from } => {
                self.load(RAX, from);
                self.store(to, RAX);
            }
            Op::Load { to, register } => {
                match register.slot() {
                    Some(slot) => self.load(RAX, slot),
                    None => emit!(self
                        ; mov rax, [context + field!(far)]
                        ; mov rax, [rax + word_offset(register.index() - REGISTERS)]
                    ),
                }
                self.store(to, RAX);
            }
            Op::Add { to, left, right } => self.add(to, left, right),
            Op::Subtract { to, left, right } => self.subtract(to, left, right),
            Op::Multiply { to, left, right } => self.multiply(to, left, right),
            Op::Divide { to, left, right } => self.divide(to, left, right),
            Op::Modulo { to, left, right } => self.modulo(to, left, right),
            Op::Compare { to, left, right } => self.compare(to, left, right),
            Op::Primitive {
                primitive,
                to,
                operands,
                may_be_unboxed,
            } => self.primitive(primitive, to, operands, may_be_unboxed),
            Op::Jump { target } => {
                let target = self.label(target);
                emit!(self; jmp =>target);
            }
            Op::IfTrue {
                test: value,
                sense,
                target,
            } => self.if_true(value, test(sense, target)),
            Op::IfLess {
                left,
                right,
                sense,
                target,
            } => self.if_related(Relation::Less, left, right, test(sense, target)),
            Op::IfLessOrEqual {
                left,
                right,
                sense,
                target,
            } => self.if_related(Relation::LessOrEqual, left, right, test(sense, target)),
            Op::IfEqual {
                left,
                right,
                sense,
                target,
            } => self.if_related(Relation::Equal, left, right, test(sense, target)),
            Op::IfSame {
                left,
                right,
                sense,
                target,
            } => self.if_same(left, right, test(sense, target)),
            Op::Loop {
                index,
                limit,
                step,
                target,
            } => self.next_pass(index, limit, step, target),
            Op::MatchConstant {
                subject,
                tag,
                target,
            } => self.match_constant(subject, tag, target),
            Op::Unpack {
                subject,
                tag,
                first,
                count,
                target,
            } => self.unpack(subject, tag, first, count, target),
            Op::Make { to, tag, fields } => self.make(to, tag, self.program.slots(fields)),
            Op::Knot { knot } => self.tie(&self.program.knots[knot]),
            Op::With {
                to,
                names,
                operands,
            } => self.copy_record(to, names, operands),
            Op::Field {
                to,
                record,
                guess,
                index,
                is_mutable,
                ..
            } => self.field(to, record, guess, index, is_mutable),
            Op::SetField {
                record,
                value,
                guess,
                index,
                ..
            } => self.set_field(record, value, guess, index),
            Op::Call { site } | Op::CallKnown { site } => self.call(site),
            Op::TailCall { site } | Op::TailCallKnown { site } => self.tail_call(site),
            Op::Return { value } => self.return_value(value),
            Op::PushHandler { site } => self.push_handler(site),
            Op::PopHandler => self.pop_handler(),
            Op::Define { .. }
            | Op::Defined { .. }
            | Op::Mismatch { .. }
            | Op::TailApply { .. }
            | Op::Raise { .. }
            | Op::Halt { .. } => self.interpret(),
        }
    }

    fn primitive(
        &mut self,
        primitive: Primitive,
        to: Slot,
        [a, b, c]: [Slot; 3],
        may_be_unboxed: bool,
    ) {
        match primitive {
            Primitive::BitAnd | Primitive::BitOr | Primitive::BitXor => {
                self.bitwise(primitive, to, a, b)
            }
            Primitive::ShiftLeft | Primitive::ShiftRight | Primitive::ShiftRightSigned => {
                self.shift(primitive, to, a, b)
            }
            Primitive::Abs => self.absolute(to, a),
            Primitive::CharCode => self.character_code(to, a),
            Primitive::CharOfCode => self.character_of_code(to, a),
            _ if primitive.is_float_arithmetic() => {
                self.float_arithmetic(primitive, to, [a, b], may_be_unboxed)
            }
            Primitive::FloatUnary(_) => self.float_function(primitive.name(), to, a),
            Primitive::FloatOfInt => self.float_of_integer(to, a),
            Primitive::IntOfFloat => self.integer_of_float(to, a),
            Primitive::Wide => self.wide_operation(to, a, b, c),
            Primitive::Convert => self.convert(to, a, b),
            Primitive::ArrayLength | Primitive::StringLength => self.length(primitive, to, a),
            Primitive::StringGet => self.string_get(to, a, b),
            Primitive::ArrayGet => self.array_get(to, a, b, may_be_unboxed),
            Primitive::ArraySet => self.array_set(to, a, b, c),
            Primitive::Cast => self.cast(to, a),
            _ if primitive.is_question() => self.ask_primitive(to, &[a, b, c][..primitive.arity()]),
            _ => self.interpret(),
        }
    }
}
