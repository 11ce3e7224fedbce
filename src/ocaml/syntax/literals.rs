//! Reads numbers, characters and strings from source bytes.

use super::ast::{Literal, Width};
use crate::ocaml::numbers;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take, take_while, take_while_m_n, take_while1};
use nom::character::complete::one_of;
use nom::combinator::{opt, recognize};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

type Read<'a, T> = IResult<&'a [u8], T>;

/// What is wrong with a literal, and the offset in it of the fault.
pub struct Fault {
    pub message: &'static str,
    pub offset: usize,
    pub unfinished: bool,
}

fn fault<T>(message: &'static str, offset: usize) -> Result<T, Fault> {
    Err(Fault {
        message,
        offset,
        unfinished: false,
    })
}

fn digits<'a>(radix: u32) -> impl Fn(&'a [u8]) -> Read<'a, &'a [u8]> {
    move |input| take_while(|byte: u8| char::from(byte).is_digit(radix) || byte == b'_')(input)
}

/// The number that `bytes` starts with, and its length.
pub fn number(bytes: &[u8]) -> Result<(Literal, usize), Fault> {
    let exponent = |letters| {
        opt((
            one_of(letters),
            opt(one_of("+-")),
            take_while1(|byte: u8| byte.is_ascii_digit()),
            digits(10),
        ))
    };
    let hexadecimal = recognize((
        tag_no_case("0x"),
        digits(16),
        opt((tag("."), digits(16))),
        exponent("pP"),
    ));
    let other_radix = recognize((alt((tag_no_case("0o"), tag_no_case("0b"))), digits(10)));
    let decimal = recognize((digits(10), opt((tag("."), digits(10))), exponent("eE")));
    let read: Read<'_, _> = (
        alt((hexadecimal, other_radix, decimal)),
        take_while(is_name_byte),
    )
        .parse(bytes);
    let Ok((_, (text, suffix))) = read else {
        return fault("this is not a number", 0);
    };
    let is_hexadecimal = text
        .get(1)
        .is_some_and(|letter| letter.eq_ignore_ascii_case(&b'x'));
    let is_float = text.iter().any(|byte| {
        if is_hexadecimal {
            b".pP".contains(byte)
        } else {
            b".eE".contains(byte)
        }
    });
    // The magnitude of the least integer is allowed, since its sign is a token of its own.
    let integer = |bits| {
        numbers::parse_integer(text, bits)
            .or_else(|| numbers::parse_integer(&[b"-", text].concat(), bits))
    };
    let literal = match suffix {
        b"" if is_float => numbers::parse_float(text).map(Literal::Float),
        b"" => integer(63).map(Literal::Int),
        b"l" if !is_float => integer(32).map(|value| Literal::Wide(Width::Int32, value)),
        b"L" if !is_float => integer(64).map(|value| Literal::Wide(Width::Int64, value)),
        b"n" if !is_float => integer(64).map(|value| Literal::Wide(Width::Native, value)),
        _ => return fault("this number runs into a name", 0),
    };
    literal.map_or(
        fault("this number is malformed, or too large for its type", 0),
        |it| Ok((it, text.len() + suffix.len())),
    )
}

pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'\''
}

/// What follows a backslash, as a code that may be too large for a byte.
fn escape(input: &[u8]) -> Read<'_, u32> {
    let code = |radix: u32, length| {
        take_while_m_n(length, length, move |byte: u8| {
            char::from(byte).is_digit(radix)
        })
        .map(move |digits: &[u8]| {
            digits.iter().fold(0, |sum, &digit| {
                sum * radix + char::from(digit).to_digit(radix).unwrap_or(0)
            })
        })
    };
    let letter = one_of("\\\"'ntbr ").map(|letter| match letter {
        'n' => 10,
        't' => 9,
        'b' => 8,
        'r' => 13,
        itself => u32::from(itself),
    });
    alt((
        letter,
        code(10, 3),
        preceded(tag("x"), code(16, 2)),
        preceded(tag("o"), code(8, 3)),
    ))
    .parse(input)
}

/// The character that `bytes` starts with, and its length. `None` if the quote starts a type variable.
pub fn character(bytes: &[u8]) -> Result<Option<(u8, usize)>, Fault> {
    let plain = take(1usize).map(|byte: &[u8]| u32::from(byte[0]));
    let inside = |input| {
        if bytes.get(1) == Some(&b'\\') {
            preceded(tag("\\"), escape).parse(input)
        } else {
            tag("\r\n").map(|_| 10).parse(input)
        }
    };
    let read: Read<'_, u32> = delimited(tag("'"), alt((inside, plain)), tag("'")).parse(bytes);
    match read {
        Ok((_, code)) if code > 255 => fault("a character's code must be at most 255", 0),
        Ok((rest, code)) if bytes[1] != b'\\' || bytes.len() - rest.len() > 3 => {
            Ok(Some((code as u8, bytes.len() - rest.len())))
        }
        _ if bytes.get(1) == Some(&b'\\') => fault("this is not a valid escape in a character", 0),
        _ if bytes.get(1).is_some_and(|byte| !byte.is_ascii()) => {
            fault("a character must be one byte; use a string", 0)
        }
        _ => Ok(None),
    }
}

const UNCLOSED: Fault = Fault {
    message: "this string is never closed",
    offset: 0,
    unfinished: true,
};

/// The string that `bytes` starts with, and its length. In a comment, no escape is wrong.
pub fn string(bytes: &[u8], in_comment: bool) -> Result<(Vec<u8>, usize), Fault> {
    let (mut text, mut rest) = (Vec::new(), &bytes[1..]);
    loop {
        let offset = bytes.len() - rest.len();
        rest = match rest {
            [] => return Err(UNCLOSED),
            [b'"', ..] => return Ok((text, offset + 1)),
            [b'\\', after @ ..] => match (escape(after), line_break(after), unicode(after)) {
                (Ok((_, code)), ..) if code > 255 && !in_comment => {
                    return fault("a character's code must be at most 255", offset);
                }
                (Ok((after, code)), ..) => {
                    text.push(code as u8);
                    after
                }
                (_, Ok((after, ())), _) => after,
                (.., Ok((after, Some(scalar)))) => {
                    text.extend(scalar.encode_utf8(&mut [0; 4]).bytes());
                    after
                }
                (.., Ok(_)) if !in_comment => {
                    return fault("this is not a Unicode scalar value", offset);
                }
                _ => {
                    text.push(b'\\');
                    after
                }
            },
            [byte, after @ ..] => {
                text.push(*byte);
                after
            }
        };
    }
}

fn line_break(input: &[u8]) -> Read<'_, ()> {
    (
        take_while(|byte| byte == b'\r'),
        tag("\n"),
        take_while(|byte| byte == b' ' || byte == b'\t'),
    )
        .map(|_| ())
        .parse(input)
}

fn unicode(input: &[u8]) -> Read<'_, Option<char>> {
    let scalar = |digits: &[u8]| {
        char::from_u32(u32::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()?)
    };
    delimited(
        tag("u{"),
        take_while1(|byte: u8| byte.is_ascii_hexdigit()),
        tag("}"),
    )
    .map(scalar)
    .parse(input)
}

/// The `{id|quoted|id}` string that `bytes` starts with, if it does, and its length.
pub fn quoted(bytes: &[u8]) -> Result<Option<(&[u8], usize)>, Fault> {
    let name = take_while(|byte: u8| byte.is_ascii_lowercase() || byte == b'_' || !byte.is_ascii());
    let read: Read<'_, &[u8]> = delimited(tag("{"), name, tag("|")).parse(bytes);
    let Ok((rest, name)) = read else {
        return Ok(None);
    };
    let close = [b"|", name, b"}"].concat();
    let length = rest
        .windows(close.len())
        .position(|window| window == close)
        .ok_or(UNCLOSED)?;
    Ok(Some((&rest[..length], length + close.len() * 2)))
}
