//! `Hashtbl.hash`. The order of `Hashtbl.iter` follows it, so it must give the numbers that OCaml gives: MurmurHash3
//! over a breadth-first walk of the value as OCaml would have laid it out.

use super::Mode;
use super::layout::{ABSTRACT_TAG, BigArray, OBJECT_TAG};
use super::read::{Reader, Trap, integer};
use super::registers::Interpreter;
use crate::engine::{Cell, Cells, Word};
use crate::ocaml::fields::{self, lazy};
use crate::ocaml::numbers::Width;
use crate::ocaml::program::{ConstructorKind, Program};
use crate::ocaml::value::{
    BIG, Constant, FLOAT, FORCED, Kind, SLOT, STRING, VIEW, as_unboxed, payload,
};
use smallvec::SmallVec;

struct Murmur(u32);

impl Murmur {
    fn mix(&mut self, data: u32) {
        let data = data
            .wrapping_mul(0xcc9e_2d51)
            .rotate_left(15)
            .wrapping_mul(0x1b87_3593);
        self.0 = (self.0 ^ data)
            .rotate_left(13)
            .wrapping_mul(5)
            .wrapping_add(0xe654_6b64);
    }

    fn mix_native(&mut self, value: i64) {
        self.mix(((value >> 32) ^ (value >> 63) ^ value) as u32);
    }

    fn mix_float(&mut self, value: f64) {
        let bits = if value.is_nan() {
            0x7ff0_0000_0000_0001
        } else {
            (value + 0.0).to_bits()
        };
        self.mix(bits as u32);
        self.mix((bits >> 32) as u32);
    }

    fn mix_bytes(&mut self, bytes: &[u8]) {
        self.mix_piece(bytes);
        self.0 ^= bytes.len() as u32;
    }

    /// Each piece of a string but the last must be whole words long.
    fn mix_piece(&mut self, bytes: &[u8]) {
        bytes.chunks(4).for_each(|chunk| {
            self.mix(
                chunk
                    .iter()
                    .rev()
                    .fold(0, |word, &byte| (word << 8) | u32::from(byte)),
            )
        });
    }

    fn finish(self) -> u32 {
        let hash = (self.0 ^ (self.0 >> 16)).wrapping_mul(0x85eb_ca6b);
        let hash = (hash ^ (hash >> 13)).wrapping_mul(0xc2b2_ae35);
        (hash ^ (hash >> 16)) & 0x3fff_ffff
    }
}

/// A `Bytes.t` is read in pieces of this size, one to a transition.
const PIECE_OF_BYTES: usize = 4096;
/// A transition holds every cell that it has read until it ends. So it ends after strings of this many bytes.
const BYTES_PER_TRANSITION: usize = 64 << 10;

/// OCaml has no limit on the floats that count, and this one only bounds a transition.
const MOST_FLOATS: usize = 4096;

struct Walk<'a, 'r, C> {
    reader: &'a Reader<'r, C>,
    hash: Murmur,
    /// The numbers and strings that may still count.
    meaningful: i64,
    /// The values after the first that have been met, and how many of them have been taken.
    queue: SmallVec<[Word; 8]>,
    taken: usize,
    longest_queue: usize,
    /// Of the `Bytes.t` under way, the bytes that have been mixed.
    offset: usize,
    bytes_read: usize,
}

/// How far one transition has taken a hash.
pub enum Hashing {
    Done(Word),
    /// The words of the cell from which the next one goes on: the value under way, five numbers, and the queue.
    Paused(Vec<Word>),
}

impl Hashing {
    pub fn result(self) -> Option<Word> {
        match self {
            Hashing::Done(hash) => Some(hash),
            Hashing::Paused(_) => None,
        }
    }
}

impl Interpreter<'_, '_, '_> {
    /// The two limits of the walk come as one integer, `meaningful * 1024 + total`.
    #[inline]
    pub fn start_hash(&self, limits: Word, seed: Word, value: Word) -> Result<Hashing, Trap> {
        let (meaningful, total) = (integer(limits)? >> 10, integer(limits)? & 1023);
        let seed = integer(seed)?;
        let longest_queue = usize::try_from(total).map_or(256, |total| total.min(256));
        let walk = Walk {
            reader: &self.reader(),
            hash: Murmur(seed as u32),
            meaningful,
            queue: SmallVec::new(),
            taken: 0,
            longest_queue: longest_queue.saturating_sub(1),
            offset: 0,
            bytes_read: 0,
        };
        walk.go_on(value)
    }

    pub fn resume_hash(&mut self, work: Word) -> Result<Word, Trap> {
        let reader = &self.reader();
        let words = reader.cell(work)?.map_or(&[][..], |cell| cell.words);
        let (head, queue) = words
            .split_first_chunk::<6>()
            .expect("a paused hash has made this cell");
        let [_, hash, meaningful, taken, longest_queue, offset] =
            head.map(|word| word.as_int().unwrap_or(0));
        let walk = Walk {
            reader,
            hash: Murmur(hash as u32),
            meaningful,
            queue: queue.into(),
            taken: taken as usize,
            longest_queue: longest_queue as usize,
            offset: offset as usize,
            bytes_read: 0,
        };
        let hashing = walk.go_on(head[0])?;
        self.conclude_hash(hashing)
    }

    pub fn conclude_hash(&mut self, hashing: Hashing) -> Result<Word, Trap> {
        match hashing {
            Hashing::Done(hash) => Ok(hash),
            Hashing::Paused(words) => {
                self.state.mode = Mode::Comparing(self.heap.allocate(Kind::Work.tag(0), words));
                Err(Trap::Switched)
            }
        }
    }
}

/// Zarith's own hash of a number, which goes by the halves of its 64-bit limbs.
fn of_big(number: &num_bigint::BigInt) -> u32 {
    let mut hash = Murmur(0);
    for limb in number.iter_u64_digits() {
        hash.mix(limb as u32);
        hash.mix((limb >> 32) as u32);
    }
    hash.0
        .wrapping_add((number.sign() == num_bigint::Sign::Minus).into())
}

/// One round of the hash, for libraries that build their own from it. `()` ends it.
pub fn mix<C: Cells>(reader: &Reader<'_, C>, state: u32, value: Word) -> Result<Word, Trap> {
    let mut hash = Murmur(state);
    match (value.as_int(), reader.cell(value)?) {
        (Some(number), _) => hash.mix_native(number),
        _ if let Some(float) = reader.as_float(value)? => hash.mix_float(float),
        (_, None) => return Ok(Word::int(hash.finish().into())),
        _ if reader.text(value).is_ok() => hash.mix_bytes(&reader.string(value)?),
        _ => {
            let (_, wide) = reader.wide(value)?;
            hash.mix(wide as u32);
            hash.mix((wide >> 32) as u32);
        }
    }
    Ok(Word::int(hash.0.into()))
}

/// The integer that OCaml would represent a value with no cell by.
pub fn immediate(program: &Program, value: Word) -> i64 {
    match Constant::of(value) {
        Some(Constant::Char(byte)) => byte.into(),
        Some(Constant::Constructor(tag)) => program.types.number_of(tag),
        _ => value.as_int().unwrap_or(0),
    }
}

impl<C: Cells> Walk<'_, '_, C> {
    fn go_on(mut self, mut value: Word) -> Result<Hashing, Trap> {
        while self.meaningful > 0 {
            if self.bytes_read >= BYTES_PER_TRANSITION {
                let counts =
                    [self.taken, self.longest_queue, self.offset].map(|count| count as i64);
                let numbers = [self.hash.0.into(), self.meaningful]
                    .into_iter()
                    .chain(counts);
                let words = [value].into_iter().chain(numbers.map(Word::int));
                return Ok(Hashing::Paused(words.chain(self.queue).collect()));
            }
            self.visit(value)?;
            if self.offset == 0 {
                let Some(&next) = self.queue.get(self.taken) else {
                    break;
                };
                value = next;
                self.taken += 1;
            }
        }
        Ok(Hashing::Done(Word::int(self.hash.finish().into())))
    }

    /// Mixes the next piece of a `Bytes.t`, and tells whether that was the last.
    fn piece_of_bytes(&mut self, object: Word, cell: Cell<'_>) -> Result<bool, Trap> {
        let mut length = self.reader.length(cell);
        if self.reader.program.legacy.hashes_start_of_bytes {
            length = length.min(PIECE_OF_BYTES);
        }
        let end = length.min(self.offset + PIECE_OF_BYTES);
        self.hash
            .mix_piece(&self.reader.bytes(object, cell, self.offset..end)?);
        // The first contents may be one string, which is read whole.
        self.bytes_read += length;
        self.offset = if end < length { end } else { 0 };
        if end == length {
            self.hash.0 ^= length as u32;
        }
        Ok(end == length)
    }

    fn integer(&mut self, value: i64) {
        self.hash.mix_native(Word::int(value).0 as i64);
        self.meaningful -= 1;
    }

    fn enqueue(&mut self, word: Word) {
        if self.queue.len() < self.longest_queue {
            self.queue.push(word);
        }
    }

    fn block(
        &mut self,
        object: Word,
        cell: Cell<'_>,
        tag: u32,
        first: Option<Word>,
    ) -> Result<(), Trap> {
        let length = self.reader.length(cell);
        self.hash
            .mix((((length + usize::from(first.is_some())) as u32) << 10) | tag);
        first.into_iter().for_each(|first| self.enqueue(first));
        for index in 0..length.min(self.longest_queue - self.queue.len()) {
            self.enqueue(self.reader.part(object, cell, index)?);
        }
        Ok(())
    }

    /// Mixes a value by OCaml's view of it, where that is not simply its cell.
    fn viewed(&mut self, value: Word) -> Result<(), Trap> {
        let reader = self.reader;
        match reader.block(value)? {
            Some(block) if block.tag == OBJECT_TAG => {
                self.hash
                    .mix_native(reader.block_field(block, 1)?.as_int().unwrap_or(0));
                self.meaningful -= 1;
            }
            Some(block) if block.tag < ABSTRACT_TAG => {
                self.hash
                    .mix(((block.size() as u32) << 10) | block.tag as u32);
                for index in 0..block.size().min(self.longest_queue - self.queue.len()) {
                    self.enqueue(reader.block_field(block, index)?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn floats(&mut self, object: Word, cell: Cell<'_>) -> Result<(), Trap> {
        let reader = self.reader;
        for index in 0..reader
            .length(cell)
            .min(self.meaningful as usize)
            .min(MOST_FLOATS)
        {
            self.hash
                .mix_float(reader.float(reader.unwrapped(reader.part(object, cell, index)?)?)?);
            self.meaningful -= 1;
        }
        Ok(())
    }

    /// A big array has a hash of its own, of its dimensions and its first elements.
    fn big_array(&mut self, array: BigArray) -> Result<(), Trap> {
        let (reader, mut hash) = (self.reader, Murmur(0));
        let count: usize = reader.dimensions(array)?.iter().product();
        let kind = match Constant::of(array.kind) {
            Some(Constant::Constructor(tag)) => &*reader.program.types.constructor(tag).name,
            _ => "",
        };
        let (width, most) = match kind {
            "Char" | "Int8_signed" | "Int8_unsigned" => (1, 256),
            "Int16_signed" | "Int16_unsigned" => (2, 128),
            "Int64" | "Float64" | "Complex32" => (0, 32),
            "Complex64" => (0, 16),
            _ => (0, 64),
        };
        let mut packed = Vec::new();
        for index in 0..count.min(most) {
            let element = reader.element(array, index)?;
            let parts = match reader.cell(element)? {
                Some(complex) if kind.starts_with("Complex") => complex.words,
                _ => std::slice::from_ref(&element),
            };
            for &part in parts {
                match (kind, reader.immediate(part)) {
                    (_, Some(number)) if width > 0 => packed.extend(&number.to_le_bytes()[..width]),
                    (_, Some(number)) => hash.mix_native(number),
                    ("Float32" | "Complex32", _) => {
                        hash.mix((reader.float(part)? as f32 + 0.0).to_bits())
                    }
                    ("Float64" | "Complex64", _) => hash.mix_float(reader.float(part)?),
                    ("Int64", _) => hash.mix_piece(&reader.wide(part)?.1.to_le_bytes()),
                    _ => hash.mix_native(reader.wide(part)?.1),
                }
            }
        }
        hash.mix_piece(&packed);
        self.hash.mix(hash.0);
        Ok(())
    }

    fn visit(&mut self, value: Word) -> Result<(), Trap> {
        let (reader, types) = (self.reader, &self.reader.program.types);
        let value = if types.has_unboxed {
            reader.unwrapped(value)?
        } else {
            value
        };
        let views_exceptions = !reader.program.legacy.goes_by_names;
        if let Some(float) = as_unboxed(value) {
            self.hash.mix_float(float);
            self.meaningful -= 1;
            return Ok(());
        }
        let Some(cell) = reader.cell(value)? else {
            match Constant::of(value) {
                Some(Constant::Constructor(tag)) if types.is_exception(tag) && views_exceptions => {
                    self.viewed(value)?
                }
                _ => self.integer(immediate(reader.program, value)),
            }
            return Ok(());
        };
        match Kind::of(cell.tag) {
            Kind::Constructor => {
                let constructor = types.constructor(cell.tag);
                return match constructor.kind {
                    ConstructorKind::Variant { rank, .. }
                        if !(constructor.has_record && views_exceptions) =>
                    {
                        self.block(value, cell, rank, None)
                    }
                    ConstructorKind::Polymorphic { hash } => {
                        self.block(value, cell, 0, Some(Word::int(hash.into())))
                    }
                    _ if views_exceptions => self.viewed(value),
                    _ => self.block(value, cell, 0, None),
                };
            }
            Kind::Record | Kind::MutableRecord | Kind::Array if reader.is_flat(value, cell)? => {
                return self.floats(value, cell);
            }
            Kind::Record if let Some(array) = reader.big_array(cell) => self.big_array(array)?,
            Kind::Record if let Some((_, hash)) = reader.handle(cell) => match hash {
                Some(hash) => self.hash.mix(hash as u32),
                None => return Ok(()),
            },
            Kind::Tuple if cell.tag == VIEW => return self.visit(cell.words[0]),
            Kind::Array if payload(cell.tag) > 1 => return self.viewed(value),
            Kind::Tuple if cell.tag == SLOT => return self.viewed(value),
            Kind::Tuple | Kind::Record | Kind::MutableRecord | Kind::Array => {
                return self.block(value, cell, 0, None);
            }
            Kind::Lazy if reader.part(value, cell, lazy::STATE)? == FORCED => {
                let content = reader.part(value, cell, lazy::CONTENT)?;
                // OCaml looks through a forced value, unless it leads to another.
                if views_exceptions
                    && reader
                        .cell(content)?
                        .is_none_or(|inner| Kind::of(inner.tag) != Kind::Lazy)
                {
                    return self.visit(content);
                }
                self.enqueue(content)
            }
            Kind::Bytes if !self.piece_of_bytes(value, cell)? => return Ok(()),
            Kind::Bytes => {}
            Kind::Members => self.hash.mix_native(value.0 as i64),
            _ if cell.tag == STRING && !reader.is_plain_string(value, cell) => {
                self.hash.mix_bytes(&reader.string(value)?)
            }
            _ if cell.tag == BIG && !reader.program.legacy.has_rough_libraries => {
                self.hash.mix(of_big(&reader.big(value)?));
                self.bytes_read += cell.bytes().len();
            }
            _ if cell.tag == BIG => {
                self.hash
                    .mix_bytes(&reader.big(value)?.to_signed_bytes_le());
                self.bytes_read += cell.bytes().len();
            }
            _ if cell.tag == STRING => {
                self.hash.mix_bytes(cell.bytes());
                self.bytes_read += cell.bytes().len();
            }
            _ if cell.tag == FLOAT => self.hash.mix_float(fields::float_in(cell)),
            _ => match Width::of(cell.tag) {
                Some(Width::Int64) => self
                    .hash
                    .mix((cell.words[0].0 ^ (cell.words[0].0 >> 32)) as u32),
                Some(_) => self.hash.mix_native(fields::integer_in(cell)),
                None => {}
            },
        }
        self.meaningful -= 1;
        Ok(())
    }
}
