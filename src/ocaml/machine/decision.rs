//! The commonest conditions, as a graph of tests on the stopped frame's own slots. Following it costs a fraction of
//! what a call of the smallest function does. It is for conditions that neither call, loop nor allocate.

use super::arithmetic::{self, both_integers};
use super::registers::Interpreter;
use crate::engine::{Cells, Tag, Word};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{FRAME_SLOTS, Op, Pc, Program, Relation, Slot};
use crate::ocaml::value::{FALSE, REF, TRUE};

/// A condition's own slots are moved to the last of the frame.
const OWN_SLOTS: usize = 64;
const FIRST_OWN: Slot = Slot((FRAME_SLOTS - OWN_SLOTS) as u16);

/// Where a step leads: to the step with this index, or to one of the two ends.
type Next = usize;
const HOLDS: Next = usize::MAX;
const FAILS: Next = usize::MAX - 1;

#[derive(Clone, Copy)]
enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Primitive(Primitive),
    Element,
    Field {
        guess: Tag,
        index: u16,
        is_mutable: bool,
    },
    Copy,
}

#[derive(Clone, Copy)]
enum Step {
    Test {
        relation: Relation,
        left: Slot,
        right: Slot,
        then: Next,
        otherwise: Next,
    },
    Compute {
        operation: Operation,
        to: Slot,
        left: Slot,
        right: Slot,
        then: Next,
    },
    Unreachable,
}

pub struct Decision {
    /// One for each instruction of the condition.
    steps: Vec<Step>,
    first: Next,
}

struct Translator<'a> {
    program: &'a Program,
    entry: Pc,
    variables: &'a [Slot],
    /// The slots in which the code would have made a `ref` of an unboxed variable.
    refs: Vec<Slot>,
}

impl Translator<'_> {
    fn op(&self, pc: Pc) -> Op {
        self.program.code[pc].op
    }

    fn is_variable(&self, slot: Slot) -> bool {
        (1..=self.variables.len()).contains(&slot.index())
    }

    fn target(&self, slot: Slot) -> Option<Slot> {
        (slot.index() < OWN_SLOTS && !self.is_variable(slot)).then(|| FIRST_OWN.plus(slot.index()))
    }

    fn source(&self, slot: Slot) -> Option<Slot> {
        match slot {
            _ if self.refs.contains(&slot) => None,
            _ if self.is_variable(slot) => Some(self.variables[slot.index() - 1]),
            _ if slot.is_in_frame() => self.target(slot),
            _ => Some(slot),
        }
    }

    /// The first instruction from `pc` on that does something.
    fn skip(&self, mut pc: Pc) -> Pc {
        loop {
            match self.op(pc) {
                Op::Nothing => pc += 1,
                Op::Make { to, tag: REF, .. } if self.is_variable(to) => pc += 1,
                Op::Jump { target } if target > pc => pc = target,
                _ => return pc,
            }
        }
    }

    fn next(&self, pc: Pc) -> Next {
        let pc = self.skip(pc);
        if let Op::Move { to, from } = self.op(pc)
            && self.op(self.skip(pc + 1)) == (Op::Halt { value: to })
            && self.program.is_constant(from)
        {
            return if self.program.registers[from.index()] == FALSE {
                FAILS
            } else {
                HOLDS
            };
        }
        (pc - self.entry) as Next
    }

    fn step(&self, pc: Pc) -> Option<Step> {
        let test = |relation, left, right, sense: bool, target: Pc| {
            let (jumping, falling) = (self.next(target), self.next(pc + 1));
            let (then, otherwise) = if sense {
                (jumping, falling)
            } else {
                (falling, jumping)
            };
            let (left, right) = (self.source(left)?, self.source(right)?);
            (target > pc).then_some(Step::Test {
                relation,
                left,
                right,
                then,
                otherwise,
            })
        };
        let compute = |operation, to, left, right| {
            let (to, left, right) = (self.target(to)?, self.source(left)?, self.source(right)?);
            Some(Step::Compute {
                operation,
                to,
                left,
                right,
                then: self.next(pc + 1),
            })
        };
        let no = self.program.slot_of_constant(FALSE)?;
        match self.op(pc) {
            _ if self.skip(pc) != pc => Some(Step::Unreachable),
            Op::IfLess {
                left,
                right,
                sense,
                target,
            } => test(Relation::Less, left, right, sense, target),
            Op::IfLessOrEqual {
                left,
                right,
                sense,
                target,
            } => test(Relation::LessOrEqual, left, right, sense, target),
            Op::IfEqual {
                left,
                right,
                sense,
                target,
            } => test(Relation::Equal, left, right, sense, target),
            Op::IfTrue {
                test: value,
                sense,
                target,
            } => test(Relation::Equal, value, no, !sense, target),
            Op::Halt { value } => {
                let left = self.source(value)?;
                Some(Step::Test {
                    relation: Relation::Equal,
                    left,
                    right: no,
                    then: FAILS,
                    otherwise: HOLDS,
                })
            }
            Op::Move { to, from } => compute(Operation::Copy, to, from, from),
            Op::Add { to, left, right } => compute(Operation::Add, to, left, right),
            Op::Subtract { to, left, right } => compute(Operation::Subtract, to, left, right),
            Op::Multiply { to, left, right } => compute(Operation::Multiply, to, left, right),
            Op::Divide { to, left, right } => compute(Operation::Divide, to, left, right),
            Op::Modulo { to, left, right } => compute(Operation::Modulo, to, left, right),
            Op::Primitive {
                primitive,
                to,
                operands: [left, right, _],
                ..
            } if primitive.only_reads() => {
                compute(Operation::Primitive(primitive), to, left, right)
            }
            Op::Primitive {
                primitive: Primitive::ArrayGet,
                to,
                operands: [left, right, _],
                ..
            } => compute(Operation::Element, to, left, right),
            Op::Field {
                to,
                record,
                guess: REF,
                ..
            } if self.refs.contains(&record) => {
                let contents = self.variables[record.index() - 1];
                let then = self.next(pc + 1);
                Some(Step::Compute {
                    operation: Operation::Copy,
                    to: self.target(to)?,
                    left: contents,
                    right: contents,
                    then,
                })
            }
            Op::Field {
                to,
                record,
                guess,
                index,
                is_mutable,
                ..
            } => compute(
                Operation::Field {
                    guess,
                    index,
                    is_mutable,
                },
                to,
                record,
                record,
            ),
            _ => None,
        }
    }
}

impl Decision {
    /// Whether the frame at `pc` leaves a decision's own registers free.
    pub fn fits(program: &Program, pc: Pc) -> bool {
        program.kept(pc).slots.iter().all(|&slot| slot < FIRST_OWN)
    }

    /// Translates the query at `entry`, to be tested at `pc` in a frame that has its captures in `variables`.
    pub fn compile(program: &Program, pc: Pc, entry: Pc, variables: &[Slot]) -> Option<Decision> {
        if !Decision::fits(program, pc) {
            return None;
        }
        let code = entry..program.function_at(entry).end;
        let mut translator = Translator {
            program,
            entry,
            variables,
            refs: Vec::new(),
        };
        for pc in Pc::each(code.clone()) {
            if let Op::Make { to, tag: REF, .. } = translator.op(pc)
                && translator.is_variable(to)
            {
                translator.refs.push(to);
            }
        }
        let steps = Pc::each(code)
            .map(|pc| translator.step(pc))
            .collect::<Option<_>>()?;
        Some(Decision {
            steps,
            first: translator.next(entry),
        })
    }
}

impl Interpreter<'_, '_, '_> {
    /// Whether the condition may hold. `None` if it takes the whole machine to tell.
    #[inline(always)]
    pub fn decide(&mut self, decision: &Decision) -> Option<bool> {
        let mut next = decision.first;
        while let Some(step) = decision.steps.get(next) {
            next = match *step {
                Step::Test {
                    relation,
                    left,
                    right,
                    then,
                    otherwise,
                } => {
                    if self.test(relation, self.get(left), self.get(right))? {
                        then
                    } else {
                        otherwise
                    }
                }
                Step::Compute {
                    operation,
                    to,
                    left,
                    right,
                    then,
                } => {
                    let value = self.compute(operation, self.get(left), self.get(right))?;
                    self.set(to, value);
                    then
                }
                Step::Unreachable => return None,
            };
        }
        Some(next == HOLDS)
    }

    #[inline(always)]
    fn test(&mut self, relation: Relation, left: Word, right: Word) -> Option<bool> {
        match (left.as_int(), right.as_int(), relation) {
            (Some(left), Some(right), Relation::Less) => Some(left < right),
            (Some(left), Some(right), Relation::LessOrEqual) => Some(left <= right),
            (Some(left), Some(right), Relation::Equal) => Some(left == right),
            (.., Relation::Equal) if right == FALSE => {
                [FALSE, TRUE].contains(&left).then_some(left == FALSE)
            }
            _ => self.relate_outsides(relation, left, right),
        }
    }

    #[inline(never)]
    fn compute(&mut self, operation: Operation, left: Word, right: Word) -> Option<Word> {
        use Operation::{Add, Divide, Modulo, Multiply, Subtract};
        match operation {
            Add | Subtract | Multiply | Divide | Modulo if !both_integers(left, right) => None,
            Add => Some(arithmetic::add(left, right)),
            Subtract => Some(arithmetic::subtract(left, right)),
            Multiply => Some(arithmetic::multiply(left, right)),
            Divide => arithmetic::divide(left, right),
            Modulo => arithmetic::modulo(left, right),
            Operation::Primitive(primitive) => self.primitive(primitive, [left, right, left]).ok(),
            Operation::Element => self.quick_element(left, right),
            Operation::Field {
                guess,
                index,
                is_mutable: true,
            } => self.quick_field(left, guess, index),
            Operation::Field { guess, index, .. } => {
                let cell = self.heap.cell_of(left).ok()??;
                (cell.tag == guess).then(|| cell.words[usize::from(index)])
            }
            Operation::Copy => Some(left),
        }
    }
}
