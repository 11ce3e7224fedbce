//! How answers are laid out in the log of what came in. Recordings hold these bytes, so the layout is fixed.
//!
//! A short entry starts with the byte 252 and a CRC-32 of the request, which version 1 lacks. Then comes a byte with the
//! call's number times four plus the kind of answer. A long entry starts with 253, the CRC-32, the call's number and the
//! kind. Either ends in a number: the answer itself, or the length of the bytes that follow. Numbers are in LEB128.

use super::spill::Spill;
use crate::language::{Answer, Call, ErrorCode, Request, SystemError};
use std::io::{self, Read};

/// These take the place of call 63, so that call and all later ones have long entries.
const SHORT: u8 = 252;
const LONG: u8 = 253;

const NUMBER: u64 = 0;
const TEXT: u64 = 1;
const NOTHING: u64 = 2;
/// An error as old recordings have it, with only its message.
const MESSAGE: u64 = 3;
/// The kinds that a short entry has room for. Each further one is an error, with its code added to this.
const SHORT_KINDS: u64 = 4;

fn check_of(request: Request<'_>) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&request.channel.to_le_bytes());
    hasher.update(&request.number.to_le_bytes());
    hasher.update(request.text);
    hasher.finalize()
}

pub fn append(log: &mut Spill, request: Request<'_>, answer: &Answer) {
    debug_assert!(answer.is_possible_for(request.call), "{request:?}");
    append_entry(log, request.call as u32, check_of(request), answer);
}

fn append_entry(log: &mut Spill, call: u32, check: u32, answer: &Answer) {
    let (kind, number, bytes) = match answer {
        Answer::Number(number) => (NUMBER, *number as u64, &[][..]),
        Answer::Text(text) => (TEXT, text.len() as u64, &text[..]),
        Answer::Nothing => (NOTHING, 0, &[][..]),
        Answer::Error(SystemError { code, message }) => (
            SHORT_KINDS + u64::from(code.0),
            message.len() as u64,
            &message[..],
        ),
        Answer::TooLarge(_) => return,
    };
    let head = u64::from(call) * SHORT_KINDS + kind;
    let is_short = kind < SHORT_KINDS && head < u64::from(SHORT);
    log.push(&[if is_short { SHORT } else { LONG }]);
    log.push(&check.to_le_bytes());
    if is_short {
        log.push(&[head as u8]);
    } else {
        push_number(log, call.into());
        push_number(log, kind);
    }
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
    call: u32,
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
        let start = read_byte(reader)?;
        let mut check = None;
        if matches!(start, SHORT | LONG) {
            check = Some(u32::from_le_bytes(read_bytes(reader)?));
        }
        let split = |head: u8| (u64::from(head) / SHORT_KINDS, u64::from(head) % SHORT_KINDS);
        let (call, kind) = match start {
            LONG => (read_number(reader)?, read_number(reader)?),
            SHORT => split(read_byte(reader)?),
            head => split(head),
        };
        let number = read_number(reader)?;
        let mut bytes = Vec::new();
        if !matches!(kind, NUMBER | NOTHING) {
            if number > length - reader.position {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            bytes.resize(number as usize, 0);
            reader.read_exact(&mut bytes)?;
        }
        let answer = match kind {
            NUMBER => Answer::Number(number as i64),
            TEXT => Answer::Text(bytes),
            NOTHING => Answer::Nothing,
            MESSAGE => Answer::Error(SystemError::from_message(bytes)),
            _ => Answer::Error(SystemError {
                code: ErrorCode((kind - SHORT_KINDS) as u16),
                message: bytes,
            }),
        };
        Ok(Entry {
            call: call as u32,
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
        self.call == request.call as u32
            && self.check.is_none_or(|check| check == check_of(request))
            && self.answer.is_possible_for(request.call)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rustix::io::Errno;

    #[test]
    fn any_call_with_any_answer_reads_back() {
        let answers = [
            Answer::Number(-7),
            Answer::Text(vec![SHORT, LONG]),
            Answer::Nothing,
            Answer::Error(SystemError::new(Errno::NOENT, Some(b"File exists"))),
        ];
        let entries = (0..300).flat_map(|call| answers.iter().map(move |answer| (call, answer)));
        let mut log = Spill::default();
        for (call, answer) in entries.clone() {
            append_entry(&mut log, call, call + 1, answer);
        }
        let mut position = 0;
        for (call, answer) in entries {
            let entry = Entry::read(&mut log, position).unwrap();
            assert_eq!(
                (entry.call, entry.check, &entry.answer),
                (call, Some(call + 1), answer)
            );
            position = entry.end;
        }
        assert_eq!(position, log.len());
    }

    #[test]
    fn an_old_error_gets_its_code_from_its_message() {
        let error = SystemError::new(Errno::NOTDIR, Some(b"a/b"));
        let mut log = Spill::default();
        log.push(&[
            Call::Open as u8 * 4 + MESSAGE as u8,
            error.message.len() as u8,
        ]);
        log.push(&error.message);
        assert_eq!(
            Entry::read(&mut log, 0).unwrap().answer,
            Answer::Error(error)
        );
    }
}
