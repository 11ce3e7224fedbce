//! How answers are laid out in the log of what came in. Recordings hold these bytes, so the layout is fixed.
//!
//! An entry is a byte with the call's number times four plus the kind of answer, then a LEB128 number: the
//! answer itself, or the length of the bytes that follow.

use super::spill::Spill;
use crate::language::{Answer, Call};
use std::io::{self, Read};

pub fn append(log: &mut Spill, call: Call, answer: &Answer) {
    let (kind, mut number, bytes) = match answer {
        Answer::Number(number) => (0, *number as u64, &[][..]),
        Answer::Text(text) => (1, text.len() as u64, &text[..]),
        Answer::Nothing => (2, 0, &[][..]),
        Answer::Error(message) => (3, message.len() as u64, &message[..]),
    };
    log.push(&[call as u8 * 4 + kind]);
    while number >= 0x80 {
        log.push(&[number as u8 | 0x80]);
        number >>= 7;
    }
    log.push(&[number as u8]);
    log.push(bytes);
}

/// Reads the answer to `call` at `position`, and moves past it.
pub fn read(log: &mut Spill, position: &mut u64, call: Call) -> io::Result<Answer> {
    let length = log.len();
    let mut reader = log.reader(*position);
    let mut next = || {
        let mut byte = [0];
        reader.read_exact(&mut byte).map(|()| byte[0])
    };
    let (head, mut number) = (next()?, 0);
    for shift in (0..64).step_by(7) {
        let byte = next()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
    }
    let mut bytes = Vec::new();
    if head / 4 != call as u8 || (head % 2 == 1 && number > length - reader.position) {
        return Err(io::Error::other(
            "the program asks for something other than what was logged",
        ));
    }
    if head % 2 == 1 {
        bytes.resize(number as usize, 0);
        reader.read_exact(&mut bytes)?;
    }
    *position = reader.position;
    Ok(match head % 4 {
        0 => Answer::Number(number as i64),
        1 => Answer::Text(bytes),
        2 => Answer::Nothing,
        _ => Answer::Error(bytes),
    })
}
