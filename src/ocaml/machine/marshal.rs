//! `Marshal` in one transition, for the values that most programs give it: those of moderate size, made of blocks,
//! integers, strings and floats. The library's own code takes all others, since it can miss, resume and be cancelled.

use super::State;
use super::layout::{DOUBLE_ARRAY_TAG, DOUBLE_TAG, LAZY_TAG, STRING_TAG, block_tag};
use super::read::{Reader, Trap};
use super::registers::Interpreter;
use crate::engine::{Cells, Heap, Tag, Word};
use crate::ocaml::value::{EMPTY_ARRAY, FLOAT, Kind, NONE, SOME, STRING, TRUE, TUPLE};
use rustc_hash::FxHashMap;

const MAGIC: u32 = 0x8495_A6BE;
const HEADER_BYTES: usize = 20;
/// A transition holds every cell that it has read until it ends, and each item takes at least a byte.
const MOST_BYTES: usize = 64 << 10;

/// The codes that start an item. The first three are ranges, with a small size or value added.
mod code {
    pub const SMALL_BLOCK: u8 = 0x80;
    pub const SMALL_INT: u8 = 0x40;
    pub const SMALL_STRING: u8 = 0x20;
    /// These two are followed by the codes for twice as many bytes, and twice again.
    pub const INT8: u8 = 0x00;
    pub const SHARED8: u8 = 0x04;
    pub const FLOATS32: u8 = 0x07;
    pub const BLOCK32: u8 = 0x08;
    pub const STRING8: u8 = 0x09;
    pub const STRING32: u8 = 0x0A;
    pub const FLOAT: u8 = 0x0C;
    pub const FLOATS8: u8 = 0x0E;
}

struct Writer {
    bytes: Vec<u8>,
    /// The number of each object that has been written, if sharing is kept.
    numbers: Option<FxHashMap<Word, usize>>,
    /// The words that the objects take on machines of 32 and of 64 bits.
    words: [usize; 2],
}

impl Writer {
    fn coded(&mut self, code: u8, size: usize, number: i64) {
        self.bytes.push(code);
        self.bytes.extend(&number.to_be_bytes()[8 - size..]);
    }

    fn integer(&mut self, number: i64) {
        let fits = |bits: u32| (-(1 << bits)..1 << bits).contains(&number);
        if (0..0x40).contains(&number) {
            return self.bytes.push(code::SMALL_INT + number as u8);
        }
        let width = [7, 15, 30].into_iter().position(fits).unwrap_or(3);
        self.coded(code::INT8 + width as u8, 1 << width, number);
    }

    fn sized(&mut self, short: u8, long: u8, size: usize) {
        match size {
            ..0x100 => self.coded(short, 1, size as i64),
            _ => self.coded(long, 4, size as i64),
        }
    }

    fn count(&mut self, object: Word, words32: usize, words64: usize) {
        if let Some(numbers) = &mut self.numbers {
            numbers.insert(object, numbers.len());
        }
        self.words[0] += 1 + words32;
        self.words[1] += 1 + words64;
    }

    /// Writes a reference if the object has been written before, and tells whether it has.
    fn refer_back(&mut self, object: Word) -> bool {
        let Some(numbers) = &self.numbers else {
            return false;
        };
        let Some(number) = numbers.get(&object) else {
            return false;
        };
        let distance = numbers.len() - number;
        let width = usize::from(distance >= 0x100) + usize::from(distance >= 0x1_0000);
        self.coded(code::SHARED8 + width as u8, 1 << width, distance as i64);
        true
    }

    /// Writes one item, and adds its fields to `pending`. Tells whether it is of a kind and a size that can be written.
    fn item<C: Cells>(
        &mut self,
        reader: &Reader<'_, C>,
        value: Word,
        pending: &mut Vec<Word>,
    ) -> Result<bool, Trap> {
        if let Some(number) = value.as_int() {
            self.integer(number);
            return Ok(true);
        }
        let value = reader.unwrapped(value)?;
        let Some(block) = reader.block(value)? else {
            return Ok(reader
                .immediate(value)
                .map(|number| self.integer(number))
                .is_some());
        };
        if self.refer_back(value) {
            return Ok(true);
        }
        let size = match block.tag {
            STRING_TAG => reader.length(reader.text(value)?.1),
            _ => block.size(),
        };
        match block.tag {
            _ if self.bytes.len() + pending.len() + size > MOST_BYTES => return Ok(false),
            STRING_TAG => {
                match size {
                    ..0x20 => self.bytes.push(code::SMALL_STRING + size as u8),
                    _ => self.sized(code::STRING8, code::STRING32, size),
                }
                self.bytes.extend_from_slice(&reader.string(value)?);
                self.count(value, (size + 4) / 4, (size + 8) / 8);
            }
            DOUBLE_TAG => {
                self.bytes.push(code::FLOAT);
                self.bytes.extend(reader.float(value)?.to_le_bytes());
                self.count(value, 2, 1);
            }
            DOUBLE_ARRAY_TAG => {
                self.sized(code::FLOATS8, code::FLOATS32, size);
                for index in 0..size {
                    let element = reader.unwrapped(reader.block_field(block, index)?)?;
                    self.bytes.extend(reader.float(element)?.to_le_bytes());
                }
                self.count(value, 2 * size, size);
            }
            LAZY_TAG.. => return Ok(false),
            tag => {
                match (tag, size) {
                    (..16, ..8) => self
                        .bytes
                        .push(code::SMALL_BLOCK + tag as u8 + ((size as u8) << 4)),
                    _ => self.coded(code::BLOCK32, 4, ((size as i64) << 10) | tag),
                }
                if size > 0 {
                    self.count(value, size, size);
                }
                if let Some(holder) = reader.cell(block.holder)? {
                    for index in (0..block.parts).rev() {
                        pending.push(reader.part(block.holder, holder, index)?);
                    }
                }
                pending.extend(block.head);
            }
        }
        Ok(true)
    }

    fn finish(mut self) -> Vec<u8> {
        let objects = self.numbers.map_or(0, |numbers| numbers.len());
        let sizes = [
            self.bytes.len() - HEADER_BYTES,
            objects,
            self.words[0],
            self.words[1],
        ];
        let header = [MAGIC].into_iter().chain(sizes.map(|size| size as u32));
        self.bytes
            .splice(..HEADER_BYTES, header.flat_map(u32::to_be_bytes));
        self.bytes
    }
}

/// A block whose fields are being read.
struct Unfinished {
    tag: Tag,
    /// Where its fields start among the values, and how many it has.
    first: usize,
    size: usize,
    /// Its number among the objects.
    number: usize,
}

/// Each of its methods gives `None` for a text that is left to the library, which includes every ill-formed one.
struct Decoder<'t> {
    rest: &'t [u8],
    /// A block is made after its fields, so it is `None` until they have been read.
    objects: Vec<Option<Word>>,
    unfinished: Vec<Unfinished>,
    values: Vec<Word>,
}

/// A block or an array with these first contents.
fn filled(heap: &mut Heap<'_, State>, tag: Tag, fields: &[Word]) -> Word {
    let contents = heap.allocate(TUPLE, fields.iter().copied());
    heap.allocate_array(Tag(tag.0 | 1), [Word::int(fields.len() as i64), contents])
}

impl<'t> Decoder<'t> {
    fn take(&mut self, size: usize) -> Option<&'t [u8]> {
        self.rest.split_off(..size)
    }

    fn unsigned(&mut self, size: usize) -> Option<usize> {
        Some(
            self.take(size)?
                .iter()
                .fold(0, |number, &byte| (number << 8) | usize::from(byte)),
        )
    }

    fn float(&mut self, heap: &mut Heap<'_, State>) -> Option<Word> {
        let bits = u64::from_le_bytes(*self.take(8)?.first_chunk()?);
        Some(heap.allocate_array(FLOAT, [Word(bits)]))
    }

    fn add_object(&mut self, object: Word) {
        self.objects.push(Some(object));
        self.values.push(object);
    }

    fn start_block(&mut self, tag: u8, size: usize) -> Option<()> {
        if size == 0 {
            self.values.push(EMPTY_ARRAY);
            return Some(());
        }
        self.unfinished.push(Unfinished {
            tag: block_tag(tag),
            first: self.values.len(),
            size,
            number: self.objects.len(),
        });
        self.objects.push(None);
        (i64::from(tag) < LAZY_TAG).then_some(())
    }

    fn item(&mut self, heap: &mut Heap<'_, State>) -> Option<()> {
        let code = *self.rest.split_off_first()?;
        let size_bytes = if matches!(code, code::STRING8 | code::FLOATS8) {
            1
        } else {
            4
        };
        match code {
            code::SMALL_BLOCK.. => self.start_block(code & 15, usize::from((code >> 4) & 7))?,
            code::BLOCK32 => {
                let header = self.unsigned(4)?;
                self.start_block(header as u8, header >> 10)?
            }
            code::SMALL_INT.. => self.values.push(Word::int((code - code::SMALL_INT).into())),
            code::INT8..code::SHARED8 => {
                let spare_bits = 64 - (8 << code);
                let number = (self.unsigned(1 << code)? as i64) << spare_bits >> spare_bits;
                self.values.push(Word::int(number));
            }
            code::SHARED8..code::FLOATS32 => {
                let distance = self.unsigned(1 << (code - code::SHARED8))?;
                let number = self.objects.len().checked_sub(distance)?;
                self.values.push((*self.objects.get(number)?)?);
            }
            code::SMALL_STRING.. | code::STRING8 | code::STRING32 => {
                let size = match code.checked_sub(code::SMALL_STRING) {
                    Some(size) => size.into(),
                    None => self.unsigned(size_bytes)?,
                };
                let text = heap.allocate_bytes(STRING, self.take(size)?);
                self.add_object(text);
            }
            code::FLOAT => {
                let float = self.float(heap)?;
                self.add_object(float);
            }
            code::FLOATS8 | code::FLOATS32 => {
                let size = self.unsigned(size_bytes).filter(|&size| size > 0)?;
                let floats = (0..size)
                    .map(|_| self.float(heap))
                    .collect::<Option<Vec<_>>>()?;
                self.add_object(filled(heap, Kind::Array.tag(0), &floats));
            }
            _ => return None,
        }
        Some(())
    }

    fn value(mut self, heap: &mut Heap<'_, State>) -> Option<Word> {
        while self.values.is_empty() || !self.unfinished.is_empty() {
            self.item(heap)?;
            while let Some(block) = self
                .unfinished
                .pop_if(|block| self.values.len() == block.first + block.size)
            {
                let made = filled(heap, block.tag, &self.values[block.first..]);
                self.objects[block.number] = Some(made);
                self.values.truncate(block.first);
                self.values.push(made);
            }
        }
        self.values.pop()
    }
}

impl Interpreter<'_, '_, '_> {
    /// Gives `Some` of a value's text, or `None` if that is left to the library.
    pub fn marshal(&mut self, value: Word, keeps_sharing: Word) -> Result<Word, Trap> {
        let mut writer = Writer {
            bytes: vec![0; HEADER_BYTES],
            numbers: (keeps_sharing == TRUE).then(FxHashMap::default),
            words: [0; 2],
        };
        let (reader, mut pending) = (self.reader(), vec![value]);
        while let Some(value) = pending.pop() {
            if !writer.item(&reader, value, &mut pending)? {
                return Ok(NONE);
            }
        }
        let text = self.string(&writer.finish())?;
        Ok(self.heap.allocate_array(SOME, [text]))
    }

    /// Gives `Some` of the value in a text that has a header, or `None` if that is left to the library.
    pub fn unmarshal(&mut self, text: Word) -> Result<Word, Trap> {
        let reader = self.reader();
        if reader.length(reader.text(text)?.1) > MOST_BYTES {
            return Ok(NONE);
        }
        let text = reader.string(text)?.into_owned();
        let decoder = Decoder {
            rest: text.get(HEADER_BYTES..).unwrap_or_default(),
            objects: Vec::new(),
            unfinished: Vec::new(),
            values: Vec::new(),
        };
        let value = self.heap.attempt(|heap| decoder.value(heap).ok_or(()));
        Ok(value.map_or(NONE, |value| self.heap.allocate_array(SOME, [value])))
    }
}
