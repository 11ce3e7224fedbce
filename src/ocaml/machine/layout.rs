//! Values as OCaml lays them out, for `Obj` and `Marshal`: an integer, or a block with a tag and fields.
//! cekr's own layout keeps more than that, so this is a view of it.

use super::read::{Expected, Reader, Trap};
use crate::engine::{Cell, Cells, Miss, Tag, Word};
use crate::ocaml::fields::{lazy, with_record};
use crate::ocaml::program::ConstructorKind;
use crate::ocaml::value::{
    Constant, FLOAT, FORCED, Kind, Layout, SLOT, STRING, UNIT, VIEW, payload,
};

pub const LAZY_TAG: i64 = 246;
const CLOSURE_TAG: i64 = 247;
pub const OBJECT_TAG: i64 = 248;
const FORWARD_TAG: i64 = 250;
pub const ABSTRACT_TAG: i64 = 251;
pub const STRING_TAG: i64 = 252;
pub const DOUBLE_TAG: i64 = 253;
pub const DOUBLE_ARRAY_TAG: i64 = 254;
const CUSTOM_TAG: i64 = 255;

/// The tag of an array cell that stands for any block, with OCaml's tag `tag`. Its elements all start the same, unless
/// the lowest bit is set too.
pub fn block_tag(tag: u8) -> Tag {
    Kind::Array.tag((u32::from(tag) + 1) << 1)
}

/// A value that OCaml would allocate.
#[derive(Clone, Copy)]
pub struct Block {
    pub tag: i64,
    /// A field that comes before the others, and that cekr does not store: a polymorphic variant's hash, or an
    /// exception's constructor.
    pub head: Option<Word>,
    /// The cell that has the other fields, and how many it has.
    pub holder: Word,
    pub parts: usize,
}

/// The library's record of a big array: a view of a plain array.
#[derive(Clone, Copy)]
pub struct BigArray {
    pub kind: Word,
    dimensions: Word,
    start: usize,
    elements: Word,
}

impl Block {
    pub fn size(self) -> usize {
        self.parts + usize::from(self.head.is_some())
    }
}

impl<C: Cells> Reader<'_, C> {
    /// The integer that OCaml would represent a value by, if it would not allocate it.
    pub fn immediate(&self, value: Word) -> Option<i64> {
        match Constant::of(value) {
            Some(Constant::Char(byte)) => Some(byte.into()),
            Some(Constant::Constructor(tag)) if !self.program.types.is_exception(tag) => {
                Some(self.program.types.number_of(tag))
            }
            _ => value.as_int(),
        }
    }

    /// The constructor of an exception, as a value.
    pub fn extension_of(&self, value: Word) -> Result<Word, Trap> {
        match (Constant::of(value), self.cell(value)?) {
            (Some(Constant::Constructor(_)), _) => Ok(value),
            (_, Some(cell)) if Kind::of(cell.tag) == Kind::Constructor => {
                Ok(match self.program.types.constructor(cell.tag).kind {
                    ConstructorKind::Exception { local: true } => cell.words[cell.words.len() - 1],
                    _ => Constant::Constructor(cell.tag).word(),
                })
            }
            _ => Err(Expected::Variant.found(value)),
        }
    }

    /// The tag of the exceptions that a constructor, as a value, makes.
    pub fn extension_tag(&self, slot: Word) -> Result<Tag, Trap> {
        let constant = match self.cell(slot)? {
            Some(Cell {
                tag: SLOT,
                words: &[constant],
            }) => constant,
            _ => slot,
        };
        match Constant::of(constant) {
            Some(Constant::Constructor(tag)) => Ok(tag),
            _ => Err(Expected::Variant.found(slot)),
        }
    }

    /// A value without the `[@@unboxed]` constructors and records around it, which OCaml does not allocate.
    pub fn unwrapped(&self, mut value: Word) -> Result<Word, Miss> {
        // A type may be unboxed many times over, but only `let rec` could make a value that is so without end.
        const DEEPEST: usize = 1000;
        if !self.program.types.has_unboxed {
            return Ok(value);
        }
        for _ in 0..DEEPEST {
            match self.cell(value)? {
                Some(cell)
                    if self.program.types.layout(cell.tag) == Layout::Unboxed
                        && cell.tag != VIEW =>
                {
                    value = cell.words[0]
                }
                _ => break,
            }
        }
        Ok(value)
    }

    /// Whether OCaml would lay out an array or a record as floats, side by side.
    pub fn is_flat(&self, value: Word, cell: Cell<'_>) -> Result<bool, Miss> {
        match Kind::of(cell.tag) {
            Kind::Array if payload(cell.tag) > 1 => {
                Ok(cell.tag == block_tag(DOUBLE_ARRAY_TAG as u8))
            }
            Kind::Array if self.length(cell) > 0 => Ok(self
                .as_float(self.unwrapped(self.part(value, cell, 0)?)?)?
                .is_some()),
            _ => Ok(self.program.types.layout(cell.tag) == Layout::Flat),
        }
    }

    /// The parts of a big array, if the cell is that of one.
    pub fn big_array(&self, cell: Cell<'_>) -> Option<BigArray> {
        let &[kind, _, dimensions, start, elements] = cell.fields() else {
            return None;
        };
        (self.program.types.layout(cell.tag) == Layout::Custom).then_some(BigArray {
            kind,
            dimensions,
            start: start.as_int()? as usize,
            elements,
        })
    }

    /// The number and the hash of a value that C has made, if the cell is the handle of one.
    pub fn handle(&self, cell: Cell<'_>) -> Option<(i64, Option<i64>)> {
        let &[number, hash, _] = cell.fields() else {
            return None;
        };
        (self.program.types.layout(cell.tag) == Layout::Custom)
            .then_some((number.as_int()?, hash.as_int()))
    }

    /// The sizes of a big array along each of its axes.
    pub fn dimensions(&self, array: BigArray) -> Result<Vec<usize>, Miss> {
        let Some(cell) = self.cell(array.dimensions)? else {
            return Ok(Vec::new());
        };
        let size = |axis| {
            Ok(self
                .part(array.dimensions, cell, axis)?
                .as_int()
                .unwrap_or(0) as usize)
        };
        (0..self.length(cell)).map(size).collect()
    }

    /// An element of a big array, by its position in memory.
    pub fn element(&self, array: BigArray, index: usize) -> Result<Word, Miss> {
        let cell = self.cell(array.elements)?;
        cell.map_or(Ok(UNIT), |cell| {
            self.part(array.elements, cell, array.start + index)
        })
    }

    /// The block of an exception's constructor, which has its name and its number.
    fn slot_block(&self, tag: Tag) -> Block {
        Block {
            tag: OBJECT_TAG,
            head: None,
            holder: self.program.types.constructor(tag).identity.1,
            parts: 2,
        }
    }

    /// `None` for an integer, or what OCaml represents as one.
    pub fn block(&self, value: Word) -> Result<Option<Block>, Trap> {
        let value = self.unwrapped(value)?;
        let opaque = |tag| Block {
            tag,
            head: None,
            holder: value,
            parts: 0,
        };
        let Some(cell) = self.cell(value)? else {
            let tag = match Constant::of(value) {
                Some(Constant::Function(_)) => CLOSURE_TAG,
                Some(Constant::Constructor(tag)) if self.program.types.is_exception(tag) => {
                    return Ok(Some(self.slot_block(tag)));
                }
                Some(_) => OBJECT_TAG,
                None => DOUBLE_TAG,
            };
            return Ok(self.immediate(value).is_none().then(|| opaque(tag)));
        };
        let whole = |tag| Block {
            parts: self.length(cell),
            ..opaque(tag)
        };
        Ok(Some(match Kind::of(cell.tag) {
            _ if self.program.types.layout(cell.tag) == Layout::Custom => opaque(CUSTOM_TAG),
            _ if cell.tag == VIEW => opaque(STRING_TAG),
            _ if cell.tag == SLOT => self.slot_block(self.extension_tag(value)?),
            Kind::Constructor => {
                let constructor = self.program.types.constructor(cell.tag);
                let mut block = match constructor.kind {
                    ConstructorKind::Variant { rank, .. } => whole(rank.into()),
                    ConstructorKind::Polymorphic { hash } => Block {
                        head: Some(Word::int(hash.into())),
                        ..whole(0)
                    },
                    ConstructorKind::Exception { .. } if constructor.arity == 0 => {
                        self.slot_block(cell.tag)
                    }
                    ConstructorKind::Exception { .. } => Block {
                        head: Some(self.extension_of(value)?),
                        ..whole(0)
                    },
                };
                if constructor.has_record
                    && let Some(record) = self.cell(cell.words[with_record::RECORD])?
                {
                    block.holder = cell.words[with_record::RECORD];
                    block.parts = self.length(record);
                }
                block
            }
            Kind::Array if payload(cell.tag) > 1 => whole(i64::from(payload(cell.tag) >> 1) - 1),
            Kind::Array | Kind::Record | Kind::MutableRecord if self.is_flat(value, cell)? => {
                whole(DOUBLE_ARRAY_TAG)
            }
            Kind::Tuple | Kind::Record | Kind::MutableRecord | Kind::Array => whole(0),
            Kind::Lazy if self.part(value, cell, lazy::STATE)? == FORCED => Block {
                parts: 1,
                ..opaque(FORWARD_TAG)
            },
            Kind::Lazy => opaque(LAZY_TAG),
            Kind::Members => opaque(OBJECT_TAG),
            Kind::Bytes => opaque(STRING_TAG),
            Kind::Raw if cell.tag == STRING => opaque(STRING_TAG),
            Kind::Raw if cell.tag == FLOAT => opaque(DOUBLE_TAG),
            Kind::Raw => opaque(CUSTOM_TAG),
            _ => opaque(CLOSURE_TAG),
        }))
    }

    /// The cell that has a block's field, and the field's index in it. A head has no cell.
    pub fn block_place(&self, block: Block, index: usize) -> Option<(Word, usize)> {
        let index = index.checked_sub(usize::from(block.head.is_some()))?;
        (index < block.parts).then_some((block.holder, index))
    }

    pub fn block_field(&self, block: Block, index: usize) -> Result<Word, Trap> {
        match (
            self.block_place(block, index),
            self.cell(block.holder)?,
            block.head,
        ) {
            (Some((holder, index)), Some(cell), _) => Ok(self.part(holder, cell, index)?),
            (None, _, Some(head)) if index == 0 => Ok(head),
            _ => Err(Expected::Part(index as u32).found(block.holder)),
        }
    }
}
