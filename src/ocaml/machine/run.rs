//! The loop that runs instructions. The common cases are here; each rare one is a call to a neighbouring file.

use super::arithmetic::{self, both_integers};
use super::read::{Expected, Trap, byte, integer};
use super::registers::{ColdState, Interpreter, spread};
use super::store::WorkingSet;
use super::trace::other;
use super::{Accelerator, Mode, State, Ungenerated};
use crate::engine::{Cells, Heap, Pause, Word};
use crate::language::{Events, TraceDetail};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Op, Pc, Program, REGISTERS, Relation};
use crate::ocaml::value::{Constant, DIVISION_BY_ZERO, FALSE, NOTHING, TRUE, as_unboxed};

/// Why the inner loop stopped.
pub enum Exit {
    /// The loop has run as many instructions as it was asked to.
    Interpreted,
    Pause(Pause),
    Trap(Trap),
}

/// The next instruction, by a real branch. After a conditional move, all that follows would wait for the test.
#[inline(always)]
fn choose(jumps: bool, target: Pc, next: Pc) -> Pc {
    if jumps {
        std::hint::black_box(());
        target
    } else {
        next
    }
}

#[cold]
fn not_integers(left: Word, right: Word) -> Trap {
    Expected::Integer.found(if left.as_int().is_none() { left } else { right })
}

const ZERO_DIVISOR: Trap = Trap::Raise(Constant::Constructor(DIVISION_BY_ZERO).word());

impl<'h, 's> Interpreter<'_, 'h, 's> {
    pub(super) fn run(
        &mut self,
        mut accelerator: Option<&mut dyn Accelerator>,
    ) -> Result<Pause, Ungenerated> {
        while self.heap.fuel() > 0 && !self.heap.is_full() {
            self.cold
                .coverage
                .note_state(self.program, self.state, self.heap);
            let (was_step, result) = match self.state.mode {
                Mode::Running if self.state.is_preempted(self.program) => {
                    self.note_other(other::PREEMPTS, self.state.pc.word());
                    (false, Ok(self.preempt()))
                }
                Mode::Running | Mode::Resumed => {
                    let exit = if self.cold.trace.is_on(self.heap) {
                        self.instructions::<true>(self.heap.fuel())
                    } else if let Some(accelerator) = &mut accelerator {
                        accelerator.run(self)
                    } else {
                        self.interpret(self.heap.fuel())
                    };
                    match exit {
                        Exit::Interpreted => return Ok(Pause::Fuel),
                        Exit::Pause(pause) => return Ok(pause),
                        Exit::Trap(trap) => (
                            self.program.code[self.state.pc]
                                .events()
                                .intersects(Events::STEP),
                            Err(trap),
                        ),
                    }
                }
                Mode::Comparing(work) => {
                    self.note_other(other::COMPARES, work);
                    (false, self.resume_comparison(work))
                }
                Mode::Returning(value) => {
                    self.note_other(other::RETURNS, self.state.continuation);
                    (false, self.return_value(value))
                }
                Mode::Raising { exception, .. } if self.state.handler == NOTHING => {
                    let Some(function) = self
                        .state
                        .last_resort
                        .take_if(|_| !self.heap.now().is_in_branch())
                    else {
                        return Ok(Pause::End);
                    };
                    self.note_other(other::UNWINDS, NOTHING);
                    self.registers[0] = exception;
                    (false, Ok(self.program.functions[function].entry))
                }
                Mode::Raising { exception, .. } => {
                    self.note_other(other::UNWINDS, self.state.handler);
                    (false, self.unwind(exception))
                }
                Mode::Faulted(_) | Mode::Exited(_) => return Ok(Pause::End),
            };
            let result = match result {
                Err(Trap::Fault(fault))
                    if self.state.has_cast
                        && matches!(self.state.mode, Mode::Running | Mode::Resumed) =>
                {
                    if self.heap.is_full() {
                        return Ok(Pause::Fuel);
                    }
                    self.leniently(fault)
                }
                result => result,
            };
            match result {
                Err(Trap::Ungenerated(function)) => return Err(Ungenerated(function)),
                Ok(pc) => (self.state.pc, self.state.mode) = (pc, Mode::Running),
                Err(Trap::Miss(tock)) => return Ok(Pause::Miss(tock)),
                Err(Trap::Blocked) => return Ok(Pause::Blocked),
                Err(Trap::TooLarge(bytes)) => return Ok(Pause::TooLarge(bytes)),
                Err(Trap::Fault(fault)) => self.state.mode = Mode::Faulted(fault),
                Err(Trap::Raise(exception)) => {
                    self.state.mode = Mode::Raising {
                        exception,
                        fresh: true,
                    }
                }
                Err(Trap::Fail(tag, message)) => {
                    self.state.mode = Mode::Raising {
                        exception: self.exception_with(tag, message.as_bytes()),
                        fresh: true,
                    };
                }
                Err(Trap::Deepened) => self.state.pc += 1,
                Err(Trap::Resumed(pc)) => {
                    self.cold.trace.note_resumption(self.heap);
                    self.state.pc = pc;
                    self.state.mode = Mode::Resumed;
                }
                // Only here is the count of steps right: the inner loop keeps it in a register.
                Err(Trap::Rescheduled(quantum)) => {
                    self.state.stack.deadline = self.state.steps.saturating_add(quantum)
                }
                Err(Trap::StepsWanted) => {
                    self.state.mode = Mode::Returning(Word::int(self.state.steps as i64))
                }
                Err(Trap::Switched) => {}
            }
            self.state.steps += u64::from(was_step);
            self.heap.tick();
            if self.stops(self.state.events(self.program)) {
                return Ok(Pause::Watch);
            }
            if matches!(
                result,
                Err(Trap::Rescheduled(_) | Trap::Deepened | Trap::Resumed(_))
            ) {
                break;
            }
        }
        Ok(Pause::Fuel)
    }

    fn note_other(&mut self, kind: u32, operand: Word) {
        self.cold
            .trace
            .note_other(kind, operand, self.state, self.heap);
    }

    #[inline(always)]
    pub(super) fn stops(&self, events: Events) -> bool {
        self.state.is_stopped_by(&self.cold.watch, events)
    }

    /// Runs up to `count` instructions, for which there must be fuel. One that traps leaves the state at that instruction.
    #[inline(always)]
    pub fn interpret(&mut self, count: u64) -> Exit {
        self.instructions::<false>(count)
    }

    #[inline(always)]
    fn instructions<const IS_TRACED: bool>(&mut self, count: u64) -> Exit {
        let Interpreter {
            program,
            registers,
            state,
            heap,
            pages,
            cold,
        } = self;
        Self::instructions_apart::<IS_TRACED>(program, registers, state, heap, pages, cold, count)
    }

    /// As arguments of their own, the parts of the machine are known not to overlap, which saves reading them again.
    #[inline(never)]
    fn instructions_apart<const IS_TRACED: bool>(
        program: &Program,
        registers: &mut [Word; REGISTERS],
        state: &mut State,
        heap: &mut Heap<'h, State>,
        pages: &mut WorkingSet,
        cold: &mut ColdState<'s>,
        count: u64,
    ) -> Exit {
        Interpreter {
            program,
            registers,
            state,
            heap,
            pages,
            cold,
        }
        .instruction_loop::<IS_TRACED>(count)
    }

    #[inline(always)]
    fn instruction_loop<const IS_TRACED: bool>(&mut self, count: u64) -> Exit {
        let (program, watched) = (
            self.program,
            self.cold.watch.anywhere | self.cold.watch.shallow | Events::FOR_COVERAGE,
        );
        let (mut pc, mut fuel, mut steps) = (self.state.pc, self.heap.fuel(), self.state.steps);
        let fuel_to_keep = fuel - count;
        let mut instruction = &program.code[pc];
        let trace_end = (self.heap.transitions() + fuel).wrapping_sub(self.cold.trace.first);
        let traces_data = self.cold.trace.detail == Some(TraceDetail::Data);
        let traces_values = self.cold.trace.detail == Some(TraceDetail::Values);
        let exit = 'running: loop {
            if IS_TRACED {
                let index = (trace_end - fuel) as usize;
                self.note_pass(index, pc, fuel);
                if traces_data {
                    self.note_operands(index, &instruction.op);
                } else if traces_values && let Err(miss) = self.note_values(index, pc) {
                    break Exit::Trap(miss.into());
                }
            }
            macro_rules! attempt {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(trap) => break 'running Exit::Trap(trap.into()),
                    }
                };
            }
            // An instruction that may allocate needs the heap's clock to be right, and room in the open node.
            macro_rules! allocating {
                ($work:expr) => {{
                    if self.heap.is_full() {
                        break 'running Exit::Pause(Pause::Fuel);
                    }
                    self.heap.set_fuel(fuel);
                    $work
                }};
            }
            macro_rules! arithmetic {
                ($to:ident, $left:ident, $right:ident => $value:expr) => {{
                    let ($left, $right) = (self.get($left), self.get($right));
                    if !both_integers($left, $right) {
                        break 'running Exit::Trap(not_integers($left, $right));
                    }
                    self.set($to, $value);
                    pc + 1
                }};
            }
            // Tagging keeps the order of integers, so their words are compared as they are.
            macro_rules! branch {
                ($relation:expr, $operator:tt, $left:ident, $right:ident, $sense:ident, $target:ident) => {{
                    let (left, right) = (self.get($left), self.get($right));
                    let holds = match both_integers(left, right) {
                        true => (left.0 as i64) $operator (right.0 as i64),
                        false => allocating!(attempt!(self.lend().relate($relation, left, right))),
                    };
                    choose(holds == $sense, $target, pc + 1)
                }};
            }
            let next = match instruction.op {
                Op::Nothing => pc + 1,
                Op::Move { to, from } => {
                    self.set(to, self.get(from));
                    pc + 1
                }
                Op::Add { to, left, right } => {
                    arithmetic!(to, left, right => arithmetic::add(left, right))
                }
                Op::Subtract { to, left, right } => {
                    arithmetic!(to, left, right => arithmetic::subtract(left, right))
                }
                Op::Multiply { to, left, right } => {
                    arithmetic!(to, left, right => arithmetic::multiply(left, right))
                }
                Op::Divide { to, left, right } => {
                    arithmetic!(to, left, right => attempt!(arithmetic::divide(left, right).ok_or(ZERO_DIVISOR)))
                }
                Op::Modulo { to, left, right } => {
                    arithmetic!(to, left, right => attempt!(arithmetic::modulo(left, right).ok_or(ZERO_DIVISOR)))
                }
                Op::Compare { to, left, right } => {
                    let (left, right) = (self.get(left), self.get(right));
                    let order = match both_integers(left, right) {
                        true => Word::int((left.0 as i64).cmp(&(right.0 as i64)) as i64),
                        false => allocating!(attempt!(self.lend().order(left, right))),
                    };
                    self.set(to, order);
                    pc + 1
                }
                Op::Jump { target } => target,
                Op::IfTrue {
                    test,
                    sense,
                    target,
                } => match self.get(test) {
                    test @ (TRUE | FALSE) => choose((test == TRUE) == sense, target, pc + 1),
                    other => break Exit::Trap(Expected::Boolean.found(other)),
                },
                Op::IfLess {
                    left,
                    right,
                    sense,
                    target,
                } => branch!(Relation::Less, <, left, right, sense, target),
                Op::IfLessOrEqual {
                    left,
                    right,
                    sense,
                    target,
                } => {
                    branch!(Relation::LessOrEqual, <=, left, right, sense, target)
                }
                Op::IfEqual {
                    left,
                    right,
                    sense,
                    target,
                } => branch!(Relation::Equal, ==, left, right, sense, target),
                Op::IfSame {
                    left,
                    right,
                    sense,
                    target,
                } => choose(
                    attempt!(self.is_same(self.get(left), self.get(right), pc)) == sense,
                    target,
                    pc + 1,
                ),
                Op::Loop {
                    index,
                    limit,
                    step,
                    target,
                } => match self.get(index) {
                    // A timeline may have put the index past the limit.
                    last if (last.0 as i64).cmp(&(self.get(limit).0 as i64)) as i8 != -step => {
                        pc + 1
                    }
                    value => {
                        self.set(index, Word::int(attempt!(integer(value)) + i64::from(step)));
                        target
                    }
                },
                Op::MatchConstant {
                    subject,
                    tag,
                    target,
                } => match self.get(subject) {
                    subject if subject == Constant::Constructor(tag).word() => pc + 1,
                    subject if subject.as_pointer().is_some() => target,
                    subject => {
                        if attempt!(self.is_namesake(subject, tag)) {
                            pc + 1
                        } else {
                            target
                        }
                    }
                },
                Op::Unpack {
                    subject,
                    tag,
                    first,
                    count,
                    target,
                } => {
                    let subject = self.get(subject);
                    match attempt!(self.heap.cell_of(subject)) {
                        Some(cell) if cell.tag == tag && cell.words.len() == usize::from(count) => {
                            spread(self.registers, first, cell.words);
                            pc + 1
                        }
                        Some(cell) if self.is_other_constructor(cell.tag, tag) => target,
                        None if self.is_constant_constructor(subject, tag) => target,
                        _ => {
                            if allocating!(attempt!(self.lend().unpack(subject, tag, first, count)))
                            {
                                pc + 1
                            } else {
                                target
                            }
                        }
                    }
                }
                Op::Make { to, tag, fields } => allocating!({
                    let cell = self.make(tag, program.slots(fields));
                    self.set(to, cell);
                    pc + 1
                }),
                Op::Field {
                    to,
                    record,
                    name,
                    guess,
                    index,
                    is_mutable,
                } => {
                    let record = self.get(record);
                    let guessed = if is_mutable {
                        self.quick_field(record, guess, index)
                    } else {
                        let cell =
                            attempt!(self.heap.cell_of(record)).filter(|cell| cell.tag == guess);
                        cell.map(|cell| cell.words[usize::from(index)])
                    };
                    let value = match guessed {
                        Some(value) => value,
                        None => {
                            allocating!(attempt!(self.lend().field(record, name, (guess, index))))
                        }
                    };
                    self.set(to, value);
                    pc + 1
                }
                Op::Primitive {
                    primitive: Primitive::ArrayGet,
                    to,
                    operands: [array, index, _],
                    may_be_unboxed,
                } => {
                    let (array, index) = (self.get(array), self.get(index));
                    let value = match self.quick_element(array, index) {
                        Some(value) if may_be_unboxed || as_unboxed(value).is_none() => value,
                        Some(value) => allocating!(self.lend().boxed(value)),
                        None => allocating!({
                            let value = attempt!(self.lend().array_get(array, index));
                            if may_be_unboxed {
                                value
                            } else {
                                self.lend().boxed(value)
                            }
                        }),
                    };
                    self.set(to, value);
                    pc + 1
                }
                Op::Primitive {
                    primitive: Primitive::ArraySet,
                    to,
                    operands: [array, index, value],
                    ..
                } => allocating!({
                    let (array, index, value) = (self.get(array), self.get(index), self.get(value));
                    let unit = attempt!(self.lend().array_set(array, index, value));
                    self.set(to, unit);
                    pc + 1
                }),
                Op::Primitive {
                    primitive: Primitive::BitAnd,
                    to,
                    operands: [left, right, _],
                    ..
                } => {
                    arithmetic!(to, left, right => Word(left.0 & right.0))
                }
                Op::Primitive {
                    primitive: Primitive::BitXor,
                    to,
                    operands: [left, right, _],
                    ..
                } => {
                    arithmetic!(to, left, right => Word((left.0 ^ right.0) | 1))
                }
                Op::Primitive {
                    primitive: Primitive::BitOr,
                    to,
                    operands: [left, right, _],
                    ..
                } => {
                    arithmetic!(to, left, right => Word(left.0 | right.0))
                }
                Op::Primitive {
                    primitive: Primitive::ShiftLeft,
                    to,
                    operands: [left, right, _],
                    ..
                } => {
                    arithmetic!(to, left, right => arithmetic::shift_left(left, right))
                }
                Op::Primitive {
                    primitive: Primitive::ShiftRight,
                    to,
                    operands: [left, right, _],
                    ..
                } => {
                    arithmetic!(to, left, right => arithmetic::shift_right(left, right))
                }
                Op::Primitive {
                    primitive: Primitive::CharCode,
                    to,
                    operands: [character, ..],
                    ..
                } => {
                    self.set(to, Word::int(attempt!(byte(self.get(character))).into()));
                    pc + 1
                }
                Op::Primitive {
                    primitive: Primitive::StringGet,
                    to,
                    operands: [text, index, _],
                    ..
                } => allocating!({
                    let (text, index) = (self.get(text), self.get(index));
                    let character = attempt!(self.lend().string_get(text, index));
                    self.set(to, character);
                    pc + 1
                }),
                Op::Primitive {
                    primitive:
                        primitive @ (Primitive::FloatAdd
                        | Primitive::FloatSubtract
                        | Primitive::FloatMultiply
                        | Primitive::FloatDivide),
                    to,
                    operands: [left, right, _],
                    may_be_unboxed,
                } => allocating!({
                    let (left, right) = (self.get(left), self.get(right));
                    let value = attempt!(self.lend().float_arithmetic(
                        primitive,
                        left,
                        right,
                        may_be_unboxed
                    ));
                    self.set(to, value);
                    pc + 1
                }),
                Op::Primitive {
                    primitive,
                    to,
                    operands,
                    ..
                } => allocating!({
                    let operands = [
                        self.get(operands[0]),
                        self.get(operands[1]),
                        self.get(operands[2]),
                    ];
                    let value = attempt!(self.lend().primitive(primitive, operands));
                    self.set(to, value);
                    pc + 1
                }),
                Op::CallKnown { site } => allocating!({
                    let (site_id, site) = (site, &program.sites[site]);
                    self.push_continuation(site_id, site);
                    self.enter_known(site)
                }),
                Op::TailCallKnown { site } => self.enter_known(&program.sites[site]),
                Op::Call { site } => allocating!(attempt!(self.call(site, false))),
                Op::TailCall { site } => allocating!(attempt!(self.call(site, true))),
                Op::TailApply {
                    function,
                    arguments,
                } => allocating!({
                    let (function, arguments) = (self.get(function), self.get(arguments));
                    attempt!(self.lend().apply_rest(function, arguments))
                }),
                Op::Return { value } => {
                    self.heap.set_fuel(fuel);
                    attempt!(self.return_value(self.get(value)))
                }
                Op::SetField {
                    record,
                    name,
                    value,
                    guess,
                    index,
                } => allocating!({
                    let (record, value) = (self.get(record), self.get(value));
                    attempt!(self.lend().set_field(record, name, (guess, index), value));
                    pc + 1
                }),
                Op::PushHandler { site } => allocating!({
                    self.lend().push_handler(site);
                    pc + 1
                }),
                Op::PopHandler => allocating!(attempt!(self.lend().pop_handler().map(|()| pc + 1))),
                Op::Raise { exception } => break Exit::Trap(Trap::Raise(self.get(exception))),
                Op::Halt { .. } => break Exit::Pause(Pause::End),
                ref op @ (Op::With { .. }
                | Op::Knot { .. }
                | Op::Mismatch { .. }
                | Op::Load { .. }
                | Op::Defined { .. }
                | Op::Define { .. }) => {
                    allocating!(attempt!(self.lend().rare(op).map(|()| pc + 1)))
                }
            };
            steps += u64::from((instruction.events() & Events::STEP).bits());
            pc = next;
            fuel -= 1;
            instruction = &program.code[next];
            if instruction.events().intersects(watched)
                && self.lend().stops_at(pc, instruction.events(), fuel)
            {
                break Exit::Pause(Pause::Watch);
            }
            if fuel == fuel_to_keep {
                break Exit::Interpreted;
            }
        };
        self.state.pc = pc;
        self.state.steps = steps;
        self.heap.set_fuel(fuel);
        exit
    }

    #[inline(never)]
    fn rare(&mut self, op: &Op) -> Result<(), Trap> {
        match *op {
            Op::With {
                to,
                names,
                operands,
            } => self.copy_record(to, names, operands)?,
            Op::Knot { knot } => self.tie(knot),
            Op::Mismatch {
                subject,
                sample,
                exception,
            } => {
                return Err(self.mismatch(
                    self.get(subject),
                    self.get(sample),
                    self.get(exception),
                ));
            }
            Op::Load { to, register } => self.registers[to.index()] = *self.register(register),
            Op::Defined { progress } => self.state.progress = progress,
            Op::Define { register, from } => {
                let value = self.get(from);
                *self.register(register) = value;
                self.cold.globals.define(register, value, self.heap.now());
            }
            _ => unreachable!("the loop runs {op:?} itself"),
        }
        Ok(())
    }
}
