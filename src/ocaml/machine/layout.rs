//! Values as OCaml lays them out, for `Obj` and `Marshal`: an integer, or a block with a tag and fields.
//! cekr's own layout keeps more than that, so this is a view of it.

use super::read::{Expected, Reader, Trap};
use crate::engine::{Cell, Cells, Tag, Word};
use crate::ocaml::fields::{lazy, with_record};
use crate::ocaml::program::ConstructorKind;
use crate::ocaml::value::{Constant, FLOAT, FORCED, Kind, STRING, TUPLE, payload};

const LAZY_TAG: i64 = 246;
const CLOSURE_TAG: i64 = 247;
const OBJECT_TAG: i64 = 248;
const FORWARD_TAG: i64 = 250;
const STRING_TAG: i64 = 252;
const DOUBLE_TAG: i64 = 253;
const DOUBLE_ARRAY_TAG: i64 = 254;
const CUSTOM_TAG: i64 = 255;

/// The tag of an array cell that stands for any block, with OCaml's tag `tag`. Its elements all start the same.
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
                tag: TUPLE,
                words: &[constant],
            }) => constant,
            _ => slot,
        };
        match Constant::of(constant) {
            Some(Constant::Constructor(tag)) => Ok(tag),
            _ => Err(Expected::Variant.found(slot)),
        }
    }

    fn has_only_floats(&self, value: Word, cell: Cell<'_>, most: usize) -> Result<bool, Trap> {
        let count = self.length(cell).min(most);
        for index in 0..count {
            if self.as_float(self.part(value, cell, index)?)?.is_none() {
                return Ok(false);
            }
        }
        Ok(count > 0)
    }

    /// `None` for an integer, or what OCaml represents as one.
    pub fn block(&self, value: Word) -> Result<Option<Block>, Trap> {
        let opaque = |tag| Block {
            tag,
            head: None,
            holder: value,
            parts: 0,
        };
        let Some(cell) = self.cell(value)? else {
            let tag = match Constant::of(value) {
                Some(Constant::Function(_)) => CLOSURE_TAG,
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
            Kind::Constructor => {
                let constructor = self.program.types.constructor(cell.tag);
                let mut block = match constructor.kind {
                    ConstructorKind::Variant { rank, .. } => whole(rank.into()),
                    ConstructorKind::Polymorphic { hash } => Block {
                        head: Some(Word::int(hash.into())),
                        ..whole(0)
                    },
                    ConstructorKind::Exception { .. } if constructor.arity == 0 => {
                        opaque(OBJECT_TAG)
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
            Kind::Array if self.has_only_floats(value, cell, 1)? => whole(DOUBLE_ARRAY_TAG),
            Kind::Record | Kind::MutableRecord
                if cell.tag != crate::ocaml::value::REF
                    && self.has_only_floats(value, cell, usize::MAX)? =>
            {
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
