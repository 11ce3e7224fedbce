//! How answers are laid out in the log of what came in. Recordings hold these bytes, so the layout is fixed.
//!
//! An entry starts with the byte 252 and a CRC-32 of the request, which version 1 lacks. Then comes a byte with the
//! call's number times four plus the kind of answer, and a LEB128 number: the answer itself, or the length of the bytes
//! that follow.

use super::spill::Spill;
use crate::language::{Answer, Call, Request};
use std::io::{self, Read};

/// No call has the number that this would stand for.
const HAS_CHECK: u8 = 252;

fn check_of(request: Request<'_>) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&request.channel.to_le_bytes());
    hasher.update(&request.number.to_le_bytes());
    hasher.update(request.text);
    hasher.finalize()
}

pub fn append(log: &mut Spill, request: Request<'_>, answer: &Answer) {
    let (kind, number, bytes) = match answer {
        Answer::Number(number) => (0, *number as u64, &[][..]),
        Answer::Text(text) => (1, text.len() as u64, &text[..]),
        Answer::Nothing => (2, 0, &[][..]),
        Answer::Error(message) => (3, message.len() as u64, &message[..]),
        Answer::TooLarge(_) => return,
    };
    log.push(&[HAS_CHECK]);
    log.push(&check_of(request).to_le_bytes());
    log.push(&[request.call as u8 * 4 + kind]);
    push_number(log, number);
    log.push(bytes);
}

pub fn push_number(spill: &mut Spill, mut number: u64) {
    while number >= 0x80 {
        spill.push(&[number as u8 | 0x80]);
        number >>= 7;
    }
    spill.push(&[number as u8]);
}

pub fn read_number(reader: &mut impl Read) -> io::Result<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = read_byte(reader)?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
    }
    Ok(number)
}

pub fn read_byte(reader: &mut impl Read) -> io::Result<u8> {
    read_bytes(reader).map(|[byte]| byte)
}

pub struct Entry {
    call: u8,
    check: Option<u32>,
    pub answer: Answer,
    /// Where the next one starts.
    pub end: u64,
}

fn read_bytes<const COUNT: usize>(reader: &mut impl Read) -> io::Result<[u8; COUNT]> {
    let mut bytes = [0; COUNT];
    reader.read_exact(&mut bytes).map(|()| bytes)
}

impl Entry {
    pub fn read(log: &mut Spill, position: u64) -> io::Result<Entry> {
        let length = log.len();
        let reader = &mut log.reader(position);
        let [mut head] = read_bytes(reader)?;
        let mut check = None;
        if head == HAS_CHECK {
            check = Some(u32::from_le_bytes(read_bytes(reader)?));
            [head] = read_bytes(reader)?;
        }
        let number = read_number(reader)?;
        let mut bytes = Vec::new();
        if head % 2 == 1 {
            if number > length - reader.position {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            bytes.resize(number as usize, 0);
            reader.read_exact(&mut bytes)?;
        }
        let answer = match head % 4 {
            0 => Answer::Number(number as i64),
            1 => Answer::Text(bytes),
            2 => Answer::Nothing,
            _ => Answer::Error(bytes),
        };
        Ok(Entry {
            call: head / 4,
            check,
            answer,
            end: reader.position,
        })
    }

    /// `None` in a damaged log.
    pub fn call(&self) -> Option<Call> {
        Call::from_repr(self.call)
    }

    pub fn answers(&self, request: Request<'_>) -> bool {
        self.call == request.call as u8 && self.check.is_none_or(|check| check == check_of(request))
    }
}
