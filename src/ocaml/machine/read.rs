//! Reading values as they are in one state, for the machine and for the debugger alike.

use super::store::{Contents, NARROW_SHIFT, Packing, Place, Store, WorkingSet};
use super::{CONTEXT, Context};
use crate::engine::{Cell, Cells, Miss, Tag, Tock, Word};
use crate::ocaml::fields::{self, array};
use crate::ocaml::numbers::Width;
use crate::ocaml::program::{FunctionId, NameId, Pc, Program, ShapeId};
use crate::ocaml::value::{self, CONS, Constant, FLOAT, Kind, NOTHING, STRING, payload};
use std::borrow::Cow;
use std::ops::Range;

/// A value of the wrong shape. Types are not checked, so this is how an ill-typed program ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub expected: Expected,
    pub found: Word,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    Integer,
    Float,
    Char,
    String,
    Boolean,
    Array,
    List,
    Function,
    Variant,
    WideInteger,
    Mutable,
    Tuple(u16),
    Field(NameId),
    MutableField(NameId),
    Member(NameId),
    /// A block with a field at this index.
    Part(u32),
    /// A block whose field can be set.
    Changeable,
    /// Nothing: the value is a string that says what cekr lacks.
    Lacking,
    /// Nothing: the value is the number of a reason why the run cannot go on.
    Nothing,
    Continuation,
    /// A query cannot let another thread run.
    Alone,
    /// A value of the same type as the one that it is compared or matched with.
    Alike,
    /// The moment is in the past, where nothing can be read from the world.
    Present,
}

/// Why a transition does not simply go on to the next instruction.
#[derive(Clone, Copy, Debug)]
pub enum Trap {
    Miss(Tock),
    Fault(Fault),
    Raise(Word),
    /// Raises an exception with a message.
    Fail(Tag, &'static &'static str),
    Blocked,
    /// The function must be given its code first.
    Ungenerated(FunctionId),
    TooLarge(usize),
    /// The transition is complete, and has set the mode.
    Switched,
    /// As `Switched`, and the slice must end, since a thread's deadline has moved.
    Rescheduled(u64),
    /// The running function is to return the count of steps.
    StepsWanted,
    /// The instruction has succeeded, but the slice must end, since the stack may have grown by many frames.
    Deepened,
    /// A frame that was preempted goes on at this instruction.
    Resumed(Pc),
}

impl From<Miss> for Trap {
    #[inline(always)]
    fn from(Miss(tock): Miss) -> Trap {
        Trap::Miss(tock)
    }
}

impl Expected {
    #[cold]
    pub fn found(self, found: Word) -> Trap {
        Trap::Fault(Fault {
            expected: self,
            found,
        })
    }
}

/// The most of a `Bytes.t` that is read at once, where it stands for a string.
const LONGEST_COPY: usize = 64 << 20;

pub const OUT_OF_BOUNDS: Trap = Trap::Fail(value::INVALID_ARGUMENT, &"index out of bounds");

#[inline(always)]
pub fn integer(word: Word) -> Result<i64, Trap> {
    word.as_int().ok_or_else(|| Expected::Integer.found(word))
}

pub fn byte(word: Word) -> Result<u8, Trap> {
    if let Some(Constant::Char(byte)) = Constant::of(word) {
        Ok(byte)
    } else {
        Err(Expected::Char.found(word))
    }
}

pub struct Reader<'a, C> {
    pub program: &'a Program,
    pub store: &'a Store,
    pub cells: &'a C,
    /// While the machine runs, the pages that may be newer than the store's.
    pub pages: Option<&'a WorkingSet>,
}

impl<'a, C: Cells> Reader<'a, C> {
    /// For a state that is not running.
    #[inline(always)]
    pub fn new(program: &'a Program, store: &'a Store, cells: &'a C) -> Self {
        Reader {
            program,
            store,
            cells,
            pages: None,
        }
    }

    /// The cell that a word stands for, in the heap or in the program.
    #[inline(always)]
    pub fn cell(&self, word: Word) -> Result<Option<Cell<'a>>, Miss> {
        match word.as_pointer() {
            Some(tock) => Ok(Some(self.cells.cell(tock)?)),
            None => match Constant::of(word) {
                Some(Constant::Static(index)) => Ok(Some(self.program.static_cell(index))),
                _ => Ok(None),
            },
        }
    }

    /// The value, if it is a float, in a cell or not.
    #[inline(always)]
    pub fn as_float(&self, word: Word) -> Result<Option<f64>, Miss> {
        if let Some(value) = value::as_unboxed(word) {
            return Ok(Some(value));
        }
        let cell = self.cell(word)?.filter(|cell| cell.tag == FLOAT);
        Ok(cell.map(|cell| fields::float_in(cell)))
    }

    #[inline(always)]
    pub fn float(&self, word: Word) -> Result<f64, Trap> {
        self.as_float(word)?
            .ok_or_else(|| Expected::Float.found(word))
    }

    /// The object that has the bytes of a string or of a `Bytes.t`, and its cell. A program may use either as the other.
    #[inline(always)]
    pub fn text(&self, word: Word) -> Result<(Word, Cell<'a>), Trap> {
        let (object, cell) = match self.cell(word)? {
            Some(Cell {
                tag: value::VIEW,
                words: &[bytes],
            }) => (bytes, self.cell(bytes)?),
            cell => (word, cell),
        };
        match cell {
            Some(cell) if cell.tag == STRING || Kind::of(cell.tag) == Kind::Bytes => {
                Ok((object, cell))
            }
            _ => Err(Expected::String.found(word)),
        }
    }

    /// Whether an object is a string that still has the bytes of its cell.
    #[inline(always)]
    pub fn is_plain_string(&self, object: Word, cell: Cell<'_>) -> bool {
        cell.tag == STRING && !self.store.may_have_written(object)
    }

    /// All that a string or a `Bytes.t` holds now.
    #[inline(always)]
    pub fn string(&self, word: Word) -> Result<Cow<'a, [u8]>, Trap> {
        let (object, cell) = self.text(word)?;
        if self.is_plain_string(object, cell) {
            return Ok(cell.bytes().into());
        }
        // No cell has bounded the length of a `Bytes.t`, which may be far more than any budget.
        match self.length(cell) {
            length if length > LONGEST_COPY && cell.tag != STRING => Err(Trap::TooLarge(length)),
            length => Ok(self.bytes(object, cell, 0..length)?.into()),
        }
    }

    /// Some bytes of an object without a copy, if one page of the working set has them all.
    #[inline(always)]
    fn bytes_in_one_page(&self, object: Word, range: &Range<usize>) -> Option<&'a [u8]> {
        let pages = self.pages?;
        let (address, _) = pages.find(Place {
            object,
            index: range.start as u32,
        })?;
        let (Packing::Characters, body) = pages.body(address) else {
            return None;
        };
        bytemuck::cast_slice(body).get(address.offset..address.offset + range.len())
    }

    #[inline]
    pub fn substring(&self, word: Word, range: Range<usize>) -> Result<Cow<'a, [u8]>, Trap> {
        let (object, cell) = self.text(word)?;
        if range.end > self.length(cell) {
            Err(OUT_OF_BOUNDS)
        } else if self.is_plain_string(object, cell) {
            Ok(cell.bytes()[range].into())
        } else if let Some(bytes) = self.bytes_in_one_page(object, &range) {
            Ok(bytes.into())
        } else {
            Ok(self.bytes(object, cell, range)?.into())
        }
    }

    #[inline(always)]
    pub fn wide(&self, word: Word) -> Result<(Width, i64), Trap> {
        let wide = self
            .cell(word)?
            .and_then(|cell| Some((Width::of(cell.tag)?, fields::integer_in(cell))));
        wide.ok_or_else(|| Expected::WideInteger.found(word))
    }

    /// The head and the tail of a list, unless it is empty.
    pub fn cons(&self, list: Word) -> Result<Option<(Word, Word)>, Miss> {
        Ok(match self.cell(list)? {
            Some(Cell {
                tag,
                words: &[head, tail],
            }) if value::same_name(tag, CONS) => Some((head, tail)),
            _ => None,
        })
    }

    /// The number of parts that [`part`](Self::part) can read.
    #[inline(always)]
    pub fn length(&self, cell: Cell<'_>) -> usize {
        match Kind::of(cell.tag) {
            Kind::Array | Kind::Bytes => cell.words[array::LENGTH].as_int().unwrap_or(0) as usize,
            Kind::Constructor => self
                .program
                .types
                .constructor(cell.tag)
                .arity
                .min(cell.words.len()),
            Kind::Raw if cell.tag == STRING => cell.bytes().len(),
            _ => cell.fields().len(),
        }
    }

    /// A field or an element of `object`, whose cell is `cell`, as it is now. The machine checks its indices, but
    /// what only shows a value goes by the layout that it should have, so a part that is not there reads as `()`.
    #[inline(always)]
    pub fn part(&self, object: Word, cell: Cell<'_>, index: usize) -> Result<Word, Miss> {
        let kind = Kind::of(cell.tag);
        let can_change = match kind {
            Kind::MutableRecord => {
                self.program
                    .types
                    .shape(ShapeId::of_tag(cell.tag))
                    .mutable
                    .get(index)
                    == Some(&true)
            }
            Kind::Raw => self.store.may_have_written(object),
            _ => kind.is_mutable(),
        };
        if can_change && let Some(written) = self.written(object, cell, index as u32)? {
            return Ok(written);
        }
        Ok(self.first_contents(cell)?.get(index).unwrap_or(value::UNIT))
    }

    #[inline(never)]
    fn written(&self, object: Word, cell: Cell<'_>, index: u32) -> Result<Option<Word>, Miss> {
        let place = Place { object, index };
        if let Some(pages) = self.pages
            && let Some((address, _)) = pages.find(place)
        {
            return Ok(Some(pages.read(address)));
        }
        if index as usize >= self.length(cell) {
            return Ok(None);
        }
        self.store.read(self.cells, place, cell)
    }

    /// The parts that an object was made with.
    #[inline(always)]
    pub fn first_contents<'c>(&self, cell: Cell<'c>) -> Result<Contents<'c>, Miss>
    where
        'a: 'c,
    {
        Ok(match (Kind::of(cell.tag), payload(cell.tag)) {
            (Kind::Array | Kind::Bytes, payload) if payload & 1 == 0 => {
                Contents::Repeated(cell.words[array::FIRST_CONTENTS])
            }
            (Kind::Array, _) => Contents::Words(
                self.cell(cell.words[array::FIRST_CONTENTS])?
                    .map_or(&[], |first| first.words),
            ),
            (Kind::Bytes, _) => Contents::Bytes(
                self.cell(cell.words[array::FIRST_CONTENTS])?
                    .map_or(&[], Cell::bytes),
            ),
            _ if cell.tag == STRING => Contents::Bytes(cell.bytes()),
            _ => Contents::Words(cell.words),
        })
    }

    /// The cell of a record, and the index in it of a field.
    #[inline(always)]
    pub fn locate_field(&self, record: Word, name: NameId) -> Result<(Cell<'a>, usize), Trap> {
        if let Some(cell) = self.cell(record)?
            && matches!(Kind::of(cell.tag), Kind::Record | Kind::MutableRecord)
            && let Some(index) = self
                .program
                .types
                .shape(ShapeId::of_tag(cell.tag))
                .index_of(name)
        {
            return Ok((cell, index));
        }
        Err(Expected::Field(name).found(record))
    }

    /// The cell of an array, of bytes, or of a string that is used as bytes.
    #[inline(always)]
    pub fn array(&self, word: Word) -> Result<Cell<'a>, Trap> {
        match self.cell(word)? {
            Some(cell)
                if matches!(Kind::of(cell.tag), Kind::Array | Kind::Bytes)
                    || cell.tag == STRING =>
            {
                Ok(cell)
            }
            _ => Err(Expected::Array.found(word)),
        }
    }

    /// Some of the contents of a `Bytes.t`, which are looked up a page at a time.
    pub fn bytes(
        &self,
        object: Word,
        cell: Cell<'_>,
        range: Range<usize>,
    ) -> Result<Vec<u8>, Miss> {
        const PAGE: usize = 1 << NARROW_SHIFT;
        let mut bytes = Vec::with_capacity(range.len());
        let code = |word: Word| self.immediate(word).unwrap_or(0) as u8;
        let append = |bytes: &mut Vec<u8>,
                      packing: Packing,
                      body: &[Word],
                      offsets: Range<usize>| match packing {
            Packing::Characters => bytes.extend(&bytemuck::cast_slice::<_, u8>(body)[offsets]),
            _ => bytes.extend(offsets.map(|offset| code(packing.get(body, 0, offset)))),
        };
        while let start = range.start + bytes.len()
            && start < range.end
        {
            let place = Place {
                object,
                index: start as u32,
            };
            let offsets = start % PAGE..(start % PAGE + range.end - start).min(PAGE);
            if let Some(pages) = self.pages
                && let Some((address, _)) = pages.find(place)
            {
                let (packing, body) = pages.body(address);
                append(&mut bytes, packing, body, offsets);
            } else if let Some(page) = self.store.page(self.cells, place, cell)? {
                append(&mut bytes, page.packing(), page.body(), offsets);
            } else {
                let indices = start..start + offsets.len();
                match self.first_contents(cell)? {
                    Contents::Bytes(first) if let Some(part) = first.get(indices.clone()) => {
                        bytes.extend(part)
                    }
                    Contents::Repeated(value) => {
                        bytes.resize(bytes.len() + indices.len(), code(value))
                    }
                    first => bytes.extend(indices.map(|index| first.get(index).map_or(0, code))),
                }
            }
        }
        Ok(bytes)
    }
}

/// The library's records of fibers.
impl<C: Cells> Reader<'_, C> {
    pub fn context(&self, value: Word) -> Result<Option<Context>, Miss> {
        Ok(match self.cell(value)? {
            Some(Cell {
                tag: CONTEXT,
                words: &[continuation, handler, depth, fiber],
            }) => Some(Context {
                continuation,
                handler,
                depth: depth.as_int().unwrap_or(0) as u64,
                fiber,
            }),
            _ => None,
        })
    }

    /// A field of one of the library's records, if the value is a record that has it.
    pub fn named_field(&self, record: Word, name: &str) -> Result<Option<Word>, Miss> {
        let Some(cell) = self
            .cell(record)?
            .filter(|cell| matches!(Kind::of(cell.tag), Kind::Record | Kind::MutableRecord))
        else {
            return Ok(None);
        };
        let shape = self.program.types.shape(ShapeId::of_tag(cell.tag));
        let index = shape
            .fields
            .iter()
            .position(|&field| self.program.names.text(field) == name);
        index
            .map(|index| self.part(record, cell, index))
            .transpose()
    }

    /// Where a fiber was last resumed from. A thread's outermost has no such place.
    pub fn parent(&self, fiber: Word) -> Result<Option<Context>, Miss> {
        self.context(self.named_field(fiber, "parent'")?.unwrap_or(NOTHING))
    }
}
