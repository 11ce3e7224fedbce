//! `Hashtbl.hash`. The order of `Hashtbl.iter` follows it, so it must give the numbers that OCaml gives: MurmurHash3
//! over a breadth-first walk of the value as OCaml would have laid it out.

use super::Mode;
use super::read::{Reader, Trap};
use super::registers::Interpreter;
use crate::engine::{Cell, Cells, Word};
use crate::ocaml::fields::{self, lazy};
use crate::ocaml::numbers::Width;
use crate::ocaml::program::{ConstructorKind, Program};
use crate::ocaml::value::{BIG, Constant, FLOAT, FORCED, Kind, STRING, as_unboxed, payload};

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

struct Walk<'a, 'r, C> {
    reader: &'a Reader<'r, C>,
    hash: Murmur,
    /// The numbers and strings that may still count.
    meaningful: i64,
    /// The values after the first that have been met, and how many of them have been taken.
    queue: Vec<Word>,
    taken: usize,
    longest_queue: usize,
    /// Of the `Bytes.t` under way, the bytes that have been mixed.
    offset: usize,
    bytes_read: usize,
}

/// How far one transition has taken a hash.
enum Hashing {
    Done(Word),
    /// The words of the cell from which the next one goes on: the value under way, five numbers, and the queue.
    Paused(Vec<Word>),
}

impl Interpreter<'_, '_, '_> {
    pub fn start_hash(
        &mut self,
        value: Word,
        (meaningful, total): (i64, i64),
        seed: i64,
    ) -> Result<Word, Trap> {
        let longest_queue = usize::try_from(total).map_or(256, |total| total.min(256));
        let walk = Walk {
            reader: &self.reader(),
            hash: Murmur(seed as u32),
            meaningful,
            queue: Vec::new(),
            taken: 0,
            longest_queue: longest_queue.saturating_sub(1),
            offset: 0,
            bytes_read: 0,
        };
        let hashing = walk.go_on(value)?;
        self.conclude_hash(hashing)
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
            queue: queue.to_vec(),
            taken: taken as usize,
            longest_queue: longest_queue as usize,
            offset: offset as usize,
            bytes_read: 0,
        };
        let hashing = walk.go_on(head[0])?;
        self.conclude_hash(hashing)
    }

    fn conclude_hash(&mut self, hashing: Hashing) -> Result<Word, Trap> {
        match hashing {
            Hashing::Done(hash) => Ok(hash),
            Hashing::Paused(words) => {
                self.state.mode = Mode::Comparing(self.heap.allocate(Kind::Work.tag(0), words));
                Err(Trap::Switched)
            }
        }
    }
}

/// One round of the hash, for libraries that build their own from it. `()` ends it.
pub fn mix<C: Cells>(reader: &Reader<'_, C>, state: u32, value: Word) -> Result<Word, Trap> {
    let mut hash = Murmur(state);
    match (value.as_int(), reader.cell(value)?) {
        (Some(number), _) => hash.mix_native(number),
        _ if let Some(float) = reader.as_float(value)? => hash.mix_float(float),
        (_, None) => return Ok(Word::int(hash.finish().into())),
        (_, Some(cell)) if cell.tag == STRING => hash.mix_bytes(cell.bytes()),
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

    /// OCaml lays out records and arrays of floats flat. Says whether this is one.
    fn floats(&mut self, object: Word, cell: Cell<'_>) -> Result<bool, Trap> {
        let (length, mut floats) = (self.reader.length(cell), Vec::new());
        for index in 0..if Kind::of(cell.tag) == Kind::Array {
            length.min(self.meaningful.min(256) as usize)
        } else {
            length
        } {
            match self
                .reader
                .as_float(self.reader.part(object, cell, index)?)?
            {
                Some(float) => floats.push(float),
                None => return Ok(false),
            }
        }
        floats
            .iter()
            .take(self.meaningful as usize)
            .for_each(|&value| self.hash.mix_float(value));
        self.meaningful -= floats.len() as i64;
        Ok(length > 0)
    }

    fn visit(&mut self, value: Word) -> Result<(), Trap> {
        let (reader, types) = (self.reader, &self.reader.program.types);
        if let Some(float) = as_unboxed(value) {
            self.hash.mix_float(float);
            self.meaningful -= 1;
            return Ok(());
        }
        let Some(cell) = reader.cell(value)? else {
            self.integer(immediate(reader.program, value));
            return Ok(());
        };
        match Kind::of(cell.tag) {
            Kind::Constructor => {
                return match types.constructor(cell.tag).kind {
                    ConstructorKind::Variant { rank, .. } => self.block(value, cell, rank, None),
                    ConstructorKind::Polymorphic { hash } => {
                        self.block(value, cell, 0, Some(Word::int(hash.into())))
                    }
                    ConstructorKind::Exception { .. } => self.block(value, cell, 0, None),
                };
            }
            Kind::Record | Kind::MutableRecord | Kind::Array if self.floats(value, cell)? => {
                return Ok(());
            }
            Kind::Array if payload(cell.tag) > 1 => {
                return self.block(value, cell, (payload(cell.tag) >> 1) - 1, None);
            }
            Kind::Tuple | Kind::Record | Kind::MutableRecord | Kind::Array => {
                return self.block(value, cell, 0, None);
            }
            Kind::Lazy if reader.part(value, cell, lazy::STATE)? == FORCED => {
                self.enqueue(reader.part(value, cell, lazy::CONTENT)?)
            }
            Kind::Bytes if !self.piece_of_bytes(value, cell)? => return Ok(()),
            Kind::Bytes => {}
            Kind::Members => self.hash.mix_native(value.0 as i64),
            _ if cell.tag == STRING || cell.tag == BIG => {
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
