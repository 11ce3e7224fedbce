//! The primitives on strings, and on numbers as text.

use super::read::{Expected, OUT_OF_BOUNDS, Trap, byte, integer};
use super::registers::Interpreter;
use crate::engine::Word;
use crate::ocaml::numbers::Width;
use crate::ocaml::numbers::{self, Conversion};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::value::{Constant, FAILURE, FLOAT, Kind, NIL, STRING, UNIT, VIEW, character};
use std::borrow::Cow;
use std::net::IpAddr;
use std::ops::Range;

/// The most list cells or bytes that one transition reads. The library works through longer ones in pieces.
const LONGEST_PIECE: usize = 1024;

/// Every budget has room for a string of this length. For a longer one the library first adds up the lengths, a piece at a
/// time, so that one which does not fit is refused before all of its pieces are in memory together.
const LARGEST_SMALL_JOIN: usize = 256 << 10;

fn range(start: Word, length: Word, limit: usize) -> Result<Range<usize>, Trap> {
    let (start, length) = (integer(start)?, integer(length)?);
    let fits = start >= 0 && length >= 0 && start + length <= limit as i64;
    if fits {
        Ok(start as usize..(start + length) as usize)
    } else {
        Err(OUT_OF_BOUNDS)
    }
}

impl Interpreter<'_, '_, '_> {
    pub fn check_size(&self, bytes: usize) -> Result<(), Trap> {
        if bytes > self.heap.largest_cell() {
            return Err(Trap::TooLarge(bytes));
        }
        if bytes > self.cold.largest_value.get() && !self.heap.now().is_in_branch() {
            self.cold.largest_value.set(bytes);
        }
        Ok(())
    }

    pub fn string(&mut self, bytes: &[u8]) -> Result<Word, Trap> {
        self.check_size(bytes.len())
            .map(|()| self.heap.allocate_bytes(STRING, bytes))
    }

    pub fn string_length(&self, text: Word) -> Result<Word, Trap> {
        let (_, cell) = self.reader().text(text)?;
        Ok(Word::int(self.reader().length(cell) as i64))
    }

    #[inline(never)]
    pub fn string_get(&mut self, text: Word, index: Word) -> Result<Word, Trap> {
        let reader = self.reader();
        let (object, cell) = reader.text(text)?;
        match integer(index)? as usize {
            _ if cell.tag != STRING => self.array_get(object, index),
            index if index >= cell.bytes().len() => Err(OUT_OF_BOUNDS),
            index if reader.is_plain_string(object, cell) => Ok(character(cell.bytes()[index])),
            index => Ok(reader.part(object, cell, index)?),
        }
    }

    pub fn string_primitive(
        &mut self,
        primitive: Primitive,
        a: Word,
        b: Word,
        c: Word,
    ) -> Result<Word, Trap> {
        let reader = self.reader();
        let bytes = match primitive {
            Primitive::StringAppend => {
                let parts = [reader.string(a)?, reader.string(b)?];
                self.check_size(parts[0].len() + parts[1].len())?;
                parts.concat()
            }
            Primitive::StringSub => {
                let range = range(b, c, reader.length(reader.text(a)?.1))?;
                self.check_size(range.len())?;
                reader.substring(a, range)?.into_owned()
            }
            Primitive::StringRepeat => {
                let length = range(Word::int(0), a, usize::MAX >> 2)?.end;
                self.check_size(length)?;
                vec![byte(b)?; length]
            }
            Primitive::StringJoin => self.join(a, usize::MAX)?.ok_or(Expected::List.found(a))?,
            Primitive::StringJoinIfSmall => match self.join(a, LARGEST_SMALL_JOIN)? {
                Some(bytes) => bytes,
                None => return Ok(UNIT),
            },
            Primitive::StringFind => {
                let (text, wanted, from) = (reader.string(a)?, byte(c)?, integer(b)? as usize);
                let found = text
                    .get(from..)
                    .and_then(|rest| rest.iter().position(|&byte| byte == wanted));
                return Ok(Word::int(found.map_or(-1, |offset| (from + offset) as i64)));
            }
            Primitive::StringEscape => {
                let (text, quote) = (reader.string(a)?, byte(b)?);
                // The result may be four times as long, so a long text is measured a piece at a time first.
                if text.len() > LARGEST_SMALL_JOIN {
                    let pieces = text.chunks(LARGEST_SMALL_JOIN);
                    self.check_size(
                        pieces
                            .map(|piece| numbers::escaped(piece, quote).len())
                            .sum(),
                    )?;
                }
                numbers::escaped(&text, quote).into_bytes()
            }
            Primitive::Digest => md5::compute(reader.string(a)?).to_vec(),
            Primitive::AddressText => match (
                <[u8; 4]>::try_from(&*reader.string(a)?),
                <[u8; 16]>::try_from(&*reader.string(a)?),
            ) {
                (Ok(host), _) => IpAddr::from(host).to_string().into(),
                (_, Ok(host)) => IpAddr::from(host).to_string().into(),
                _ => return Err(OUT_OF_BOUNDS),
            },
            // A text that is no address has no bytes.
            Primitive::AddressBytes => match crate::source::to_text(&reader.string(a)?).parse() {
                Ok(IpAddr::V4(host)) => host.octets().into(),
                Ok(IpAddr::V6(host)) => host.octets().into(),
                Err(_) => Vec::new(),
            },
            Primitive::Blake2 => {
                let (length, key) = (integer(a)?, reader.string(b)?);
                if !(1..=64).contains(&length) || key.len() > 64 {
                    return Err(OUT_OF_BOUNDS);
                }
                let hash = blake2b_simd::Params::new()
                    .hash_length(length as usize)
                    .key(&key)
                    .hash(&reader.string(c)?);
                hash.as_bytes().to_vec()
            }
            Primitive::BytesOfString => {
                let (length, first) = match reader.string(a)? {
                    Cow::Borrowed(bytes) => (bytes.len(), a),
                    Cow::Owned(bytes) => (bytes.len(), self.string(&bytes)?),
                };
                return Ok(self
                    .heap
                    .allocate(Kind::Bytes.tag(1), [Word::int(length as i64), first]));
            }
            Primitive::BytesView => {
                let (object, cell) = reader.text(a)?;
                return Ok(if cell.tag == STRING {
                    object
                } else {
                    self.heap.allocate(VIEW, [object])
                });
            }
            Primitive::BytesChunk => {
                let range = range(b, c, reader.length(reader.text(a)?.1))?;
                reader
                    .substring(a, range.start..range.end.min(range.start + LONGEST_PIECE))?
                    .into_owned()
            }
            Primitive::FormatAsC => {
                let (conversion, padding) = numbers::parse_c_format(&reader.string(a)?);
                self.check_size(conversion.least_length().max(padding.width))?;
                padding
                    .apply(self.format_number(conversion, b)?)
                    .into_bytes()
            }
            Primitive::NumberText => match a.as_int() {
                Some(value) => value.to_string().into_bytes(),
                None => numbers::float_text(reader.float(a)?).into_bytes(),
            },
            Primitive::FormatNumber => {
                const LEGACY_PRECISION: i64 = 20_000;
                let mut precision = integer(b)?;
                if self.program.legacy.caps_precision {
                    precision = precision.min(LEGACY_PRECISION);
                }
                let conversion = Conversion::new(&reader.string(a)?, precision);
                self.check_size(conversion.least_length())?;
                self.format_number(conversion, c)?.into_bytes()
            }
            Primitive::ParseNumber => return self.parse_number(a, b),
            _ => unreachable!("{primitive:?} is lowered before it is run"),
        };
        self.string(&bytes)
    }

    /// Joins a short list of strings and characters that comes last first. `None` if it is long, or over `most` bytes.
    fn join(&self, mut list: Word, most: usize) -> Result<Option<Vec<u8>>, Trap> {
        let (reader, mut pieces, mut total) = (self.reader(), Vec::new(), 0);
        while let Some((head, tail)) = reader.cons(list)? {
            pieces.push(match Constant::of(head) {
                Some(Constant::Char(byte)) => Err(byte),
                _ => Ok(reader.string(head)?),
            });
            list = tail;
            total += pieces[pieces.len() - 1]
                .as_ref()
                .map_or(1, |piece| piece.len());
            if pieces.len() > LONGEST_PIECE || total > most {
                return Ok(None);
            }
        }
        if list != NIL {
            return Err(Expected::List.found(list));
        }
        self.check_size(total)?;
        let mut bytes = Vec::with_capacity(total);
        pieces.into_iter().rev().for_each(|piece| {
            bytes.extend_from_slice(piece.as_deref().unwrap_or_else(std::slice::from_ref))
        });
        Ok(Some(bytes))
    }

    fn format_number(&self, conversion: Conversion, number: Word) -> Result<String, Trap> {
        if !b"dixXou".contains(&conversion.letter) {
            return Ok(conversion.float(self.reader().float(number)?));
        }
        match (number.as_int(), self.reader().wide(number)) {
            (Some(value), _) => Ok(conversion.integer(value, 63)),
            (_, Ok((width, value))) => Ok(conversion.integer(value, width.bits())),
            (_, Err(Trap::Fault(_))) => Err(Expected::Integer.found(number)),
            (_, Err(trap)) => Err(trap),
        }
    }

    /// Reads a number of the same type as `sample`.
    fn parse_number(&mut self, sample: Word, text: Word) -> Result<Word, Trap> {
        let (tag, text) = (
            self.reader().cell(sample)?.map(|cell| cell.tag),
            self.reader().string(text)?,
        );
        if tag == Some(FLOAT) {
            return numbers::parse_float(&text)
                .map(|value| self.float(value))
                .ok_or(Trap::Fail(FAILURE, &"float_of_string"));
        }
        let Some(width) = tag.and_then(Width::of) else {
            return numbers::parse_integer(&text, 63)
                .map(Word::int)
                .ok_or(Trap::Fail(FAILURE, &"int_of_string"));
        };
        static NAMES: [&str; 3] = ["Int32.of_string", "Int64.of_string", "Nativeint.of_string"];
        numbers::parse_integer(&text, width.bits())
            .map(|value| self.wide(width, value))
            .ok_or(Trap::Fail(FAILURE, &NAMES[width as usize]))
    }
}
