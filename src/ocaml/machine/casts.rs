//! `Obj`, and what follows from it. Once a program has cast a value, any value may turn up where another type is
//! expected. What would have been a fault is then done as OCaml would do it, on the value's layout.

use super::layout::{Block, block_tag};
use super::read::{Expected, Fault, Trap, integer};
use super::registers::{Interpreter, spread};
use crate::engine::{Tag, Word};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{ConstructorKind, NameId, Op, Pc, ShapeId, Slot};
use crate::ocaml::value::{
    Constant, DIVISION_BY_ZERO, INVALID_ARGUMENT, Kind, Layout, TUPLE, boolean, character, payload,
};
use crate::source::Origin;

impl Interpreter<'_, '_, '_> {
    pub fn block_of(&self, value: Word) -> Result<Block, Trap> {
        self.reader()
            .block(value)?
            .ok_or_else(|| Expected::Part(0).found(value))
    }

    pub fn object_primitive(
        &mut self,
        primitive: Primitive,
        a: Word,
        b: Word,
        c: Word,
    ) -> Result<Word, Trap> {
        let reader = self.reader();
        match primitive {
            Primitive::BlockGet => {
                let value = reader.block_field(self.block_of(a)?, integer(b)? as usize)?;
                Ok(self.boxed(value))
            }
            Primitive::BlockSet => self.set_block_field(a, integer(b)? as usize, c),
            Primitive::BlockMake => match (u8::try_from(integer(a)?), u32::try_from(integer(b)?)) {
                (Ok(tag), Ok(_)) => Ok(self.heap.allocate(block_tag(tag), [b, Word::int(0)])),
                _ => Err(Trap::Fail(INVALID_ARGUMENT, &"Obj.new_block")),
            },
            Primitive::BlockCopy => {
                let Some(cell) = reader.cell(a)? else {
                    return Ok(a);
                };
                let words = match Kind::of(cell.tag) {
                    Kind::Constructor if self.program.types.constructor(cell.tag).has_record => {
                        let mut words = cell.words.to_vec();
                        let tag = cell.tag;
                        words[0] = self.object_primitive(primitive, words[0], b, c)?;
                        return Ok(self.heap.allocate(tag, words));
                    }
                    Kind::MutableRecord | Kind::Lazy | Kind::Members => (0..cell.words.len())
                        .map(|index| reader.part(a, cell, index))
                        .collect::<Result<_, _>>()?,
                    Kind::Array | Kind::Bytes => return Err(Expected::Part(0).found(a)),
                    _ => cell.words.to_vec(),
                };
                Ok(self.heap.allocate(cell.tag, words))
            }
            // The tag is one that elaboration has written in a form, with as many fields.
            Primitive::CellMake => {
                let (tag, mut rest, mut fields) = (Tag(integer(a)? as u32), b, Vec::new());
                while let Some((field, next)) = reader.cons(rest)? {
                    fields.push(field);
                    rest = next;
                }
                Ok(if fields.is_empty() {
                    Constant::Constructor(tag).word()
                } else {
                    self.heap.allocate(tag, fields)
                })
            }
            Primitive::CanChange => {
                let holder = reader
                    .block(a)?
                    .and_then(|block| reader.block_place(block, 0));
                let cell = holder.map_or(Ok(None), |(holder, _)| reader.cell(holder))?;
                Ok(boolean(
                    cell.is_some_and(|cell| Kind::of(cell.tag).is_mutable()),
                ))
            }
            Primitive::ExtensionOf => reader.extension_of(a),
            Primitive::ExtensionMake => {
                let tag = reader.extension_tag(a)?;
                let mut fields = reader
                    .cell(b)?
                    .map_or(Vec::new(), |arguments| arguments.words.to_vec());
                if self.program.types.constructor(tag).kind
                    == (ConstructorKind::Exception { local: true })
                {
                    fields.push(a);
                }
                Ok(if fields.is_empty() {
                    a
                } else {
                    self.heap.allocate(tag, fields)
                })
            }
            _ => unreachable!("{primitive:?} is not one of Obj's"),
        }
    }

    fn set_block_field(&mut self, object: Word, index: usize, value: Word) -> Result<Word, Trap> {
        let reader = self.reader();
        let (holder, index) = reader
            .block_place(self.block_of(object)?, index)
            .ok_or_else(|| Expected::Part(index as u32).found(object))?;
        let can_change = reader
            .cell(holder)?
            .is_some_and(|cell| match Kind::of(cell.tag) {
                Kind::MutableRecord => {
                    self.program.types.shape(ShapeId::of_tag(cell.tag)).mutable[index]
                }
                kind => kind.is_mutable(),
            });
        if can_change {
            self.write(holder, index, value)
        } else {
            Err(Expected::Changeable.found(object))
        }
    }

    /// Does the current instruction, which has met `fault`, on the layouts of its operands. Gives the next.
    #[cold]
    pub fn leniently(&mut self, fault: Fault) -> Result<Pc, Trap> {
        let pc = self.state.pc;
        let unmended = Trap::Fault(fault);
        let number = |run: &Self, slot: Slot| {
            run.reader()
                .immediate(run.reader().unwrapped(run.get(slot))?)
                .ok_or(unmended)
        };
        let jump = |jumps: bool, target: Pc| Ok(if jumps { target } else { pc + 1 });
        let op = self.program.code[pc].op;
        let (to, value) = match op {
            Op::Add { to, left, right }
            | Op::Subtract { to, left, right }
            | Op::Multiply { to, left, right }
            | Op::Divide { to, left, right }
            | Op::Modulo { to, left, right } => (
                to,
                arithmetic(op, number(self, left)?, number(self, right)?)?,
            ),
            Op::IfTrue {
                test,
                sense,
                target,
            } => return jump((number(self, test)? != 0) == sense, target),
            Op::MatchConstant {
                subject,
                tag,
                target,
            } => {
                let (types, subject) = (
                    &self.program.types,
                    self.reader().unwrapped(self.get(subject))?,
                );
                let is_it = match Constant::of(subject) {
                    Some(Constant::Constructor(found)) if self.goes_by_name(found, tag) => {
                        types.matches(found, tag)
                    }
                    _ => {
                        !types.is_exception(tag)
                            && self.reader().immediate(subject) == Some(types.number_of(tag))
                    }
                };
                return jump(!is_it, target);
            }
            Op::Unpack {
                subject,
                tag,
                first,
                count,
                target,
            } => {
                if let Some(cell) = self.reader().cell(self.get(subject))?
                    && Kind::of(Tag(cell.tag.0 | tag.0)) == Kind::Constructor
                    && (self.program.legacy.goes_by_names || self.goes_by_name(cell.tag, tag))
                {
                    let is_it = self.unpack_by_name(self.get(subject), tag, first, count)?;
                    return jump(!is_it, target);
                }
                let fields = self.fields_as(self.get(subject), tag, count.into(), unmended)?;
                if let Some(fields) = &fields {
                    spread(self.registers, first, fields);
                }
                return jump(fields.is_none(), target);
            }
            Op::Field {
                to,
                record,
                name,
                guess,
                ..
            } if self.goes_by_position(guess, name)
                && self.program.types.layout(guess) == Layout::Unboxed =>
            {
                (to, self.get(record))
            }
            Op::Field {
                to,
                record,
                name,
                guess,
                ..
            } => {
                let (block, _, index) = self.as_record(self.get(record), name, guess, unmended)?;
                let value = self.reader().block_field(block, index)?;
                (to, self.boxed(value))
            }
            Op::SetField {
                record,
                name,
                value,
                guess,
                ..
            } => {
                let (_, _, index) = self.as_record(self.get(record), name, guess, unmended)?;
                return self
                    .set_block_field(self.get(record), index, self.get(value))
                    .map(|_| pc + 1);
            }
            Op::Mismatch { exception, .. } if !self.program.legacy.goes_by_names => {
                return Err(Trap::Raise(self.get(exception)));
            }
            Op::With {
                to,
                names,
                operands,
            } => {
                let guess = self.program.field_lists[names].guess;
                let (names, operands) = (
                    &self.program.field_lists[names].names,
                    self.program.slots(operands),
                );
                let (block, shape, _) =
                    self.as_record(self.get(operands[0]), names[0], guess, unmended)?;
                let shape = self.program.types.shape(shape);
                let field = |(index, name)| match names.iter().position(|given| given == name) {
                    Some(position) => Ok(self.get(operands[position + 1])),
                    None => self.reader().block_field(block, index),
                };
                let fields = shape
                    .fields
                    .iter()
                    .enumerate()
                    .map(field)
                    .collect::<Result<Vec<_>, _>>()?;
                (to, self.heap.allocate(shape.tag, fields))
            }
            Op::Primitive {
                primitive,
                to,
                operands,
                ..
            } => (
                to,
                self.convert_and_retry(primitive, operands.map(|slot| self.get(slot)), fault)?,
            ),
            _ => return Err(unmended),
        };
        self.set(to, value);
        Ok(pc + 1)
    }

    /// The arguments that a value has as the constructor or the tuple `tag`, unless it is another constructor.
    fn fields_as(
        &self,
        value: Word,
        tag: Tag,
        count: usize,
        unmended: Trap,
    ) -> Result<Option<Vec<Word>>, Trap> {
        let reader = self.reader();
        if self.program.types.layout(tag) == Layout::Unboxed {
            return Ok(Some(vec![value]));
        }
        let Some(block) = reader.block(value)? else {
            return if tag == TUPLE {
                Err(unmended)
            } else {
                Ok(None)
            };
        };
        let mut first = 0;
        if tag != TUPLE {
            let constructor = self.program.types.constructor(tag);
            let is_it = match constructor.kind {
                ConstructorKind::Variant { rank, .. } => block.tag == i64::from(rank),
                ConstructorKind::Polymorphic { hash } => {
                    first = 1;
                    reader.immediate(reader.block_field(block, 0)?) == Some(hash.into())
                }
                ConstructorKind::Exception { .. } => {
                    first = 1;
                    block.tag == 0
                        && reader.block_field(block, 0)? == Constant::Constructor(tag).word()
                }
            };
            if !is_it || constructor.has_record {
                return Ok(is_it.then(|| vec![value]));
            }
        }
        (first..first + count)
            .map(|index| reader.block_field(block, index))
            .collect::<Result<_, _>>()
            .map(Some)
    }

    /// A value's block, the shape that it is being used as, and the index of a field in it.
    fn as_record(
        &self,
        value: Word,
        name: NameId,
        guess: Tag,
        unmended: Trap,
    ) -> Result<(Block, ShapeId, usize), Trap> {
        let types = &self.program.types;
        let block = self.reader().block(value)?.ok_or(unmended)?;
        let named = self.reader().locate_field(value, name).ok();
        // The installed library's code has no types here, but its names are all in scope where it uses them.
        let is_in_scope = named.is_none()
            && self.origin() == Origin::Standard
            && self.is_settled_by_type(guess, name);
        if self.goes_by_position(guess, name) || is_in_scope {
            let shape = ShapeId::of_tag(guess);
            return Ok((
                block,
                shape,
                types.shape(shape).index_of(name).ok_or(unmended)?,
            ));
        }
        if let Some((cell, index)) = named {
            return Ok((block, ShapeId::of_tag(cell.tag), index));
        }
        let size = |shape| types.shape(shape).fields.len();
        // A record may be used as a shorter one. Types that are cast to each other are declared close together.
        let own = self
            .reader()
            .cell(value)?
            .filter(|cell| matches!(Kind::of(cell.tag), Kind::Record | Kind::MutableRecord));
        let nearest = own.and_then(|cell| {
            types
                .shapes_with(name)
                .filter(|&shape| size(shape) <= block.size())
                .min_by_key(|shape| shape.0.abs_diff(payload(cell.tag)))
        });
        let fitting = types.shapes_with(name).filter(|&shape| {
            nearest.map_or(size(shape) == block.size(), |nearest| shape == nearest)
        });
        let mut places =
            fitting.filter_map(|shape| Some((shape, types.shape(shape).index_of(name)?)));
        let (shape, index) = places.next().ok_or(unmended)?;
        // Only types could tell which of two such records is meant.
        if places.any(|(_, other)| other != index) {
            Err(unmended)
        } else {
            Ok((block, shape, index))
        }
    }

    fn convert_and_retry(
        &mut self,
        primitive: Primitive,
        mut operands: [Word; 3],
        mut fault: Fault,
    ) -> Result<Word, Trap> {
        for _ in 0..=operands.len() {
            let inner = self.reader().unwrapped(fault.found)?;
            let converted = match (fault.expected, self.reader().immediate(inner), primitive) {
                _ if inner != fault.found => inner,
                (Expected::Integer, Some(number), _) => Word::int(number),
                (Expected::Char, Some(number), _) => character(number as u8),
                (Expected::Array, _, Primitive::ArrayLength) => {
                    return self.primitive(Primitive::BlockSize, operands);
                }
                (Expected::Array, _, Primitive::ArrayGet) => {
                    return self.primitive(Primitive::BlockGet, operands);
                }
                (Expected::Array, _, Primitive::ArraySet) => {
                    return self.primitive(Primitive::BlockSet, operands);
                }
                _ => break,
            };
            // An index comes before the character that is stored at it.
            let mut culprits = operands[..primitive.arity()]
                .iter_mut()
                .filter(|operand| **operand == fault.found);
            let Some(culprit) = (if fault.expected == Expected::Char {
                culprits.next_back()
            } else {
                culprits.next()
            }) else {
                break;
            };
            *culprit = converted;
            match self.primitive(primitive, operands) {
                Err(Trap::Fault(next)) => fault = next,
                result => return result,
            }
        }
        Err(Trap::Fault(fault))
    }

    fn origin(&self) -> Origin {
        self.program.function_at(self.state.pc).origin
    }

    /// Whether the current instruction was compiled without types, or may be at odds with them, as a query may.
    fn has_no_types(&self) -> bool {
        self.origin().is_standard_library()
            || self.origin() == Origin::Typed
            || self.program.legacy.goes_by_names
    }

    pub fn goes_by_position(&self, guess: Tag, name: NameId) -> bool {
        !self.has_no_types() && self.is_settled_by_type(guess, name)
    }

    /// Whether two constructors of different types must be told apart by their names. That is so only where the code's
    /// types are unknown, so that it may have taken the wrong one of two namesakes.
    fn goes_by_name(&self, found: Tag, wanted: Tag) -> bool {
        let types = &self.program.types;
        let is_guessed = |tag| types.guessed.contains(&types.constructor(tag).name);
        (self.has_no_types() || is_guessed(found) || is_guessed(wanted))
            && (types.matches(found, wanted) || types.are_related(found, wanted))
    }

    /// Whether, in code that has types, the record `guess` is certainly the one that the field `name` is read from.
    #[cold]
    pub fn is_settled_by_type(&self, guess: Tag, name: NameId) -> bool {
        let (types, names) = (&self.program.types, &self.program.names);
        matches!(Kind::of(guess), Kind::Record | Kind::MutableRecord)
            && !types.shape(ShapeId::of_tag(guess)).is_module
            && !self.program.legacy.goes_by_names
            && !types.guessed.contains(names.text(name))
    }
}

fn arithmetic(op: Op, left: i64, right: i64) -> Result<Word, Trap> {
    Ok(Word::int(match op {
        Op::Add { .. } => left.wrapping_add(right),
        Op::Subtract { .. } => left.wrapping_sub(right),
        Op::Multiply { .. } => left.wrapping_mul(right),
        _ if right == 0 => return Err(Trap::Raise(Constant::Constructor(DIVISION_BY_ZERO).word())),
        Op::Divide { .. } => left.wrapping_div(right),
        _ => left.wrapping_rem(right),
    }))
}
