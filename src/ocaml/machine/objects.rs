//! Making and matching structured values, beyond the cases that the loop handles itself.

use super::arithmetic::both_integers;
use super::read::{Expected, Trap, byte, integer};
use super::registers::{Interpreter, spread};
use crate::engine::{Miss, Tag, Tock, Word};
use crate::ocaml::numbers::Width;
use crate::ocaml::program::{FieldListId, KnotId, NameId, Pc, ShapeId, Slot, Slots};
use crate::ocaml::value::{self, Constant, Kind, Layout, OUT_OF_MEMORY, STRING, TUPLE, same_name};
use crate::source::Origin;

impl Interpreter<'_, '_, '_> {
    /// Whether a cast may have put one constructor where the other's type is expected.
    #[inline(always)]
    fn may_be_cast(&self, found: Tag, wanted: Tag) -> bool {
        self.state.has_cast && !self.program.types.are_siblings(found, wanted)
    }

    /// Whether a cell certainly does not match a constructor pattern, though it is of the right kind to.
    #[inline(always)]
    pub fn is_other_constructor(&self, found: Tag, wanted: Tag) -> bool {
        Kind::of(Tag(found.0 | wanted.0)) == Kind::Constructor
            && !same_name(found, wanted)
            && !self.may_be_cast(found, wanted)
    }

    /// Whether a word is a constant constructor, and so certainly does not match a constructor with arguments.
    #[inline(always)]
    pub fn is_constant_constructor(&self, subject: Word, wanted: Tag) -> bool {
        wanted != TUPLE
            && matches!(Constant::of(subject), Some(Constant::Constructor(_)))
            && !(self.state.has_cast
                && self.program.types.constructor(wanted).layout == Layout::Unboxed)
    }

    /// `==`, as the instruction at `pc` asks it.
    #[inline(always)]
    pub fn is_same(&self, left: Word, right: Word, pc: Pc) -> Result<bool, Miss> {
        let is_plain = both_integers(left, right)
            || (left.as_pointer().is_some() || right.as_pointer().is_some())
                && !self.program.types.has_unboxed;
        if left == right || is_plain {
            return Ok(left == right);
        }
        self.have_one_layout(left, right, pc)
    }

    #[inline(never)]
    fn have_one_layout(&self, mut left: Word, mut right: Word, pc: Pc) -> Result<bool, Miss> {
        // The built-in library uses `()` for the lack of a value, which must never be taken for 0, `false` or `None`.
        if right == value::UNIT && self.program.function_at(pc).origin == Origin::Library {
            return Ok(false);
        }
        let (reader, types) = (self.reader(), &self.program.types);
        if types.has_unboxed {
            (left, right) = (reader.unwrapped(left)?, reader.unwrapped(right)?);
        }
        let is_cast = self.state.has_cast
            && (left.as_int().is_some() != right.as_int().is_some()
                || !self.program.legacy.goes_by_names);
        Ok(
            match (
                reader.immediate(left),
                reader.immediate(right),
                Constant::of(left),
                Constant::of(right),
            ) {
                (Some(left), Some(right), ..) if is_cast => left == right,
                (.., Some(Constant::Constructor(left)), Some(Constant::Constructor(right))) => {
                    types.matches(left, right)
                }
                _ => left == right,
            },
        )
    }

    /// Whether a word that is not a pointer matches a constant constructor that it is not identical to.
    #[inline(always)]
    pub fn is_namesake(&self, subject: Word, tag: Tag) -> Result<bool, Trap> {
        match Constant::of(subject) {
            Some(Constant::Constructor(found)) if !self.may_be_cast(found, tag) => {
                Ok(self.program.types.matches(found, tag))
            }
            Some(Constant::Static(_)) => Ok(false),
            _ => Err(Expected::Variant.found(subject)),
        }
    }

    #[inline(never)]
    pub fn unpack(
        &mut self,
        subject: Word,
        tag: Tag,
        first: Slot,
        count: u16,
    ) -> Result<bool, Trap> {
        if let Some(cell) = self.reader().cell(subject)?
            && Kind::of(Tag(cell.tag.0 | tag.0)) == Kind::Constructor
            && self.may_be_cast(cell.tag, tag)
        {
            return Err(Expected::Variant.found(subject));
        }
        self.unpack_by_name(subject, tag, first, count)
    }

    pub fn unpack_by_name(
        &mut self,
        subject: Word,
        tag: Tag,
        first: Slot,
        count: u16,
    ) -> Result<bool, Trap> {
        let wrong = || {
            if tag == TUPLE {
                Expected::Tuple(count)
            } else {
                Expected::Variant
            }
            .found(subject)
        };
        let reader = super::Reader::new(self.program, &self.state.store, &*self.heap);
        let Some(cell) = reader.cell(subject)?.filter(|cell| {
            Kind::of(cell.tag) == Kind::of(tag) && (tag != TUPLE || cell.tag == TUPLE)
        }) else {
            return if self.is_constant_constructor(subject, tag) {
                Ok(false)
            } else {
                Err(wrong())
            };
        };
        if tag != TUPLE && !self.program.types.matches(cell.tag, tag) {
            return Ok(false);
        }
        // Namesakes may differ in whether their arguments are a tuple.
        let words = match (cell.words, usize::from(count)) {
            (words, count) if words.len() == count => words,
            (&[only], count) if tag != TUPLE => {
                reader
                    .cell(only)?
                    .filter(|inner| inner.tag == TUPLE && inner.words.len() == count)
                    .ok_or_else(wrong)?
                    .words
            }
            (words, 1) if tag != TUPLE => {
                let words = words.to_vec();
                self.registers[first.index()] = self.heap.allocate(TUPLE, words);
                return Ok(true);
            }
            _ => return Err(wrong()),
        };
        spread(self.registers, first, words);
        Ok(true)
    }

    pub fn copy_record(
        &mut self,
        to: Slot,
        names: FieldListId,
        operands: Slots,
    ) -> Result<(), Trap> {
        let guess = self.program.field_lists[names].guess;
        let (names, operands) = (
            &self.program.field_lists[names].names,
            self.program.slots(operands),
        );
        let (base, reader) = (self.get(operands[0]), self.reader());
        for &name in names {
            let guessed = self
                .program
                .types
                .shape(ShapeId::of_tag(guess))
                .index_of(name);
            self.locate_field(base, name, (guess, guessed.unwrap_or(0) as u16))?;
        }
        let (cell, _) = reader.locate_field(base, names[0])?;
        let fields = self
            .program
            .types
            .shape(ShapeId::of_tag(cell.tag))
            .fields
            .iter()
            .enumerate();
        let fields =
            fields.map(
                |(index, name)| match names.iter().position(|given| given == name) {
                    Some(position) => Ok(self.get(operands[position + 1])),
                    None => reader.part(base, cell, index),
                },
            );
        let (tag, fields) = (cell.tag, fields.collect::<Result<Vec<_>, _>>()?);
        self.registers[to.index()] = self.heap.allocate(tag, fields);
        Ok(())
    }

    /// Allocates the cells of a `let rec`. Their tocks are known before they are, so they can point to each other.
    pub fn tie(&mut self, knot: KnotId) {
        let cells = &self.program.knots[knot];
        for (cell, tock) in cells.iter().zip(self.heap.now().0 + 1..) {
            self.registers[cell.to.index()] = Word::pointer(Tock(tock));
        }
        for cell in cells {
            self.heap.allocate(
                cell.tag,
                cell.fields.iter().map(|slot| self.registers[slot.index()]),
            );
        }
    }

    /// An array or bytes whose elements all start as `first`. It takes one small cell, however long it is.
    pub fn filled(&mut self, kind: Kind, length: Word, first: Word) -> Result<Word, Trap> {
        const LONGEST: i64 = u32::MAX as i64;
        match (integer(length)?, kind) {
            (0, Kind::Array) => Ok(value::EMPTY_ARRAY),
            (0..=LONGEST, Kind::Bytes) => {
                byte(first).map(|_| self.heap.allocate(kind.tag(0), [length, first]))
            }
            (0..=LONGEST, _) => Ok(self.heap.allocate(kind.tag(0), [length, first])),
            (0x1_0000_0000..0x40_0000_0000_0000, _) => {
                Err(Trap::Raise(Constant::Constructor(OUT_OF_MEMORY).word()))
            }
            (_, Kind::Bytes) => Err(Trap::Fail(value::INVALID_ARGUMENT, &"Bytes.create")),
            _ => Err(Trap::Fail(value::INVALID_ARGUMENT, &"Array.make")),
        }
    }

    /// Any structured value's cell, and an index in it. It is how the library reads lazy values and objects.
    pub fn any_part(
        &self,
        object: Word,
        index: Word,
    ) -> Result<(crate::engine::Cell<'_>, usize), Trap> {
        let (reader, index) = (self.reader(), integer(index)? as usize);
        reader
            .cell(object)?
            .filter(|&cell| index < reader.length(cell))
            .map(|cell| (cell, index))
            .ok_or_else(|| Expected::Mutable.found(object))
    }

    pub fn member_index(&self, object: Word, name: Word) -> Result<Word, Trap> {
        let cell = self
            .reader()
            .cell(object)?
            .filter(|cell| Kind::of(cell.tag) == Kind::Members);
        let position =
            cell.and_then(|cell| cell.words.iter().step_by(2).position(|&each| each == name));
        position
            .map(|found| Word::int(found as i64 * 2 + 1))
            .ok_or_else(|| Expected::Member(NameId::of_word(name)).found(object))
    }

    /// An object, from a list of its members' names and values in turn.
    pub fn make_members(&mut self, mut list: Word) -> Result<Word, Trap> {
        let mut words = Vec::new();
        while let Some((head, tail)) = self.reader().cons(list)? {
            words.push(head);
            list = tail;
        }
        Ok(self.heap.allocate(Kind::Members.tag(0), words))
    }

    /// A number for the kind of a value, for the few library functions that take any type.
    pub fn kind_of(&self, value: Word) -> Result<Word, Trap> {
        Ok(Word::int(
            match (
                self.reader().cell(value)?.map(|cell| cell.tag),
                Constant::of(value),
            ) {
                _ if value::as_unboxed(value).is_some() => 4,
                (None, None) => 0,
                (None, Some(Constant::Char(_))) => 1,
                (None, Some(Constant::Constructor(_))) => 2,
                (Some(STRING | value::VIEW), _) => 3,
                (Some(value::FLOAT), _) => 4,
                (Some(value::LAZY), _) => 5,
                (Some(TUPLE), _) => 6,
                (Some(tag), _) if Kind::of(tag) == Kind::Array => 8,
                (Some(tag), _) if Kind::of(tag) == Kind::Bytes => 9,
                (Some(tag), _) if let Some(width) = Width::of(tag) => 10 + width as i64,
                _ => 7,
            },
        ))
    }

    /// A constructor's name. An exception's has its module path.
    pub fn constructor_name(&mut self, value: Word) -> Result<Word, Trap> {
        let tag = match (Constant::of(value), self.reader().cell(value)?) {
            (Some(Constant::Constructor(tag)), _) => tag,
            (_, Some(cell)) if Kind::of(cell.tag) == Kind::Constructor => cell.tag,
            _ => self.reader().extension_tag(value)?,
        };
        Ok(self
            .heap
            .allocate_bytes(STRING, self.program.types.constructor(tag).name.as_bytes()))
    }
}
