//! Following a value into the cell or the mutable object that it was read from, and out again where it was put there.

use super::Transition;
use super::applications::{Call, Source};
use super::value::{Holder, Key, Scene, Step, Trail};
use crate::engine::{Cells, Miss, Word};
use crate::language::CauseKind;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Op, ShapeId, Slot};
use crate::ocaml::value::{Constant, Kind};

impl<C: Cells> Scene<'_, C> {
    /// The transition has read an element of the array in `slot`.
    pub(super) fn element(&self, slot: Slot, trail: &mut Trail) -> Step {
        let [array, index] = self.transition.operands;
        self.part(
            array,
            slot,
            Key::Index(index.as_int().unwrap_or(0) as u32),
            true,
            trail,
        )
    }

    /// The transition has read a field of any kind of block in `slot`, as `Obj.field` does.
    pub(super) fn block_field(&self, slot: Slot, trail: &mut Trail) -> Result<Step, Miss> {
        let [block, index] = self.transition.operands;
        let index = index.as_int().unwrap_or(0) as usize;
        let tag = self.evidence.cells.cell_of(block)?.map(|cell| cell.tag);
        let record = tag.filter(|&tag| matches!(Kind::of(tag), Kind::Record | Kind::MutableRecord));
        let name = record.and_then(|tag| {
            self.program
                .types
                .shape(ShapeId::of_tag(tag))
                .fields
                .get(index)
        });
        let key = name.map_or(Key::Index(index as u32), |&name| Key::Field(name));
        Ok(self.part(
            block,
            slot,
            key,
            tag.is_some_and(|tag| Kind::of(tag).is_mutable()),
            trail,
        ))
    }

    fn index_in(&self, tag: crate::engine::Tag, key: Key) -> Option<usize> {
        match key {
            Key::Index(index) => Some(index as usize),
            Key::Field(name) if matches!(Kind::of(tag), Kind::Record | Kind::MutableRecord) => self
                .program
                .types
                .shape(ShapeId::of_tag(tag))
                .index_of(name),
            Key::Field(_) => None,
        }
    }

    /// Notes where a part of a constant is written, unless a part of that part is what is followed.
    fn note_literal(&self, constant: Word, key: Key, trail: &mut Trail) {
        if let Some(Constant::Static(number)) = Constant::of(constant)
            && let Some(spans) = self.program.notes.literals.get(&number)
            && let Some(index) = self.index_in(self.program.static_cell(number).tag, key)
        {
            trail.literal = trail.literal.or(spans.get(index).copied());
        }
    }

    /// The transition has read a part of `cell`, which is in `slot`.
    pub(super) fn part(
        &self,
        cell: Word,
        slot: Slot,
        key: Key,
        may_change: bool,
        trail: &mut Trail,
    ) -> Step {
        let is_mutable = |number| Kind::of(self.program.static_cell(number).tag).is_mutable();
        match (cell.as_pointer(), Constant::of(cell)) {
            (Some(tock), _) if !may_change => Step::Jump(tock, Holder::Part(key)),
            (None, Some(Constant::Static(number))) if !is_mutable(number) => {
                self.note_literal(cell, key, trail);
                self.read(slot)
            }
            (made, _) => {
                if made.is_none() && !self.transition.pass.tock.is_in_branch() {
                    trail.first_read =
                        Some(self.transition.cause(CauseKind::Computed, self.program));
                }
                Step::From(Holder::Mutable(cell, key))
            }
        }
    }

    #[inline(always)]
    pub(super) fn mutable(&self, object: Word, key: Key, trail: &mut Trail) -> Result<Step, Miss> {
        let Transition {
            pass,
            next,
            operands: [target, index],
            ..
        } = *self.transition;
        let has_made_it = object.as_pointer().is_some_and(|tock| pass.tock < tock);
        if !has_made_it && (target != object || next.is_none()) {
            return Ok(Step::Unrelated);
        }
        let op = self.transition.op(self.program);
        Ok(match op {
            Some(op) if has_made_it => {
                let transition = Transition {
                    made: object.as_pointer(),
                    ..*self.transition
                };
                Scene {
                    transition: &transition,
                    ..*self
                }
                .first_value(op, key, trail)?
            }
            Some(Op::SetField { name, value, .. }) if key == Key::Field(name) => self.read(value),
            Some(Op::Primitive {
                primitive,
                operands: [_, _, value],
                ..
            }) if primitive.writes() => {
                let own = match (key, self.evidence.cells.cell_of(object).ok().flatten()) {
                    (Key::Field(_), Some(cell)) => self.index_in(cell.tag, key),
                    _ => self.index_in(Kind::Array.tag(0), key),
                };
                if own.is_some_and(|own| primitive.writes_part(index, own)) {
                    self.read(value)
                } else {
                    Step::Unrelated
                }
            }
            _ => Step::Unrelated,
        })
    }

    /// The instruction has made a cell, of which the value is a part.
    pub(super) fn first_value(&self, op: Op, key: Key, trail: &mut Trail) -> Result<Step, Miss> {
        let Transition {
            pass,
            made,
            operands: [base, _],
            ..
        } = *self.transition;
        let program = self.program;
        if super::rejected_at(program, pass.at()).is_some() {
            trail.raise = Some(self.transition.cause(CauseKind::Raised, program));
        }
        let earlier_cells = made.map_or(0, |made| made.0 - pass.tock.0 - 1);
        let field = |tag, fields: &[Slot]| fields.get(self.index_in(tag, key)?).copied();
        let slot = match op {
            Op::Make { tag, fields, .. } if Kind::of(tag) == Kind::Array => {
                let elements = program.slots(fields)[1];
                if elements.is_in_frame() {
                    return Ok(Step::From(Holder::Listed(elements, key)));
                }
                self.note_literal(program.registers[elements.index()], key, trail);
                Some(elements)
            }
            Op::Make { tag, fields, .. } => field(tag, program.slots(fields)),
            Op::Knot { knot } => {
                let cell = program.knots[knot].get(earlier_cells as usize);
                cell.and_then(|cell| field(cell.tag, &cell.fields))
            }
            Op::With {
                names, operands, ..
            } => {
                let operands = program.slots(operands);
                let names = &program.field_lists[names].names;
                match (names.iter().position(|&name| key == Key::Field(name)), key) {
                    (Some(index), _) => Some(operands[index + 1]),
                    (None, Key::Field(name)) => {
                        let may_change = program.types.has_mutable_field(name);
                        return Ok(self.part(base, operands[0], key, may_change, trail));
                    }
                    (None, Key::Index(_)) => None,
                }
            }
            Op::Primitive {
                primitive: Primitive::ArrayMake | Primitive::BytesMake,
                operands: [_, first, _],
                ..
            } => Some(first),
            _ => {
                let call = Call::of(self.transition, self.evidence)?;
                return Ok(self.source(call.and_then(|call| call.wrapped(earlier_cells))));
            }
        };
        Ok(self.source(slot.map(Source::Slot)))
    }
}
