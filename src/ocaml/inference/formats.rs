//! The type of a string literal that stands where a format is expected.

use super::types::declaration::{BOOL, CHAR, FLOAT, INT, INT32, INT64, NATIVEINT, STRING};
use super::types::{Store, Ty, UNKNOWN};
use super::{Checker, errors};
use crate::ocaml::syntax::ast::Label;
use crate::source::Span;

/// What a format asks for, from the left.
struct Conversions {
    arguments: Vec<(Label, Ty)>,
    /// The functions that `%r` scans with.
    readers: Vec<(Label, Ty)>,
    /// What `%a` and `%t` give their functions, and what those give back.
    channel: Ty,
    answer: Ty,
}

enum Refusal {
    /// The format has another inside it, whose type is not inferred.
    Nested,
    Invalid(String),
}

pub fn type_of(checker: &mut Checker<'_>, mut text: &[u8], span: Span) -> Ty {
    let format = checker.format_type();
    let store = &mut *checker.store;
    let [channel, answer, scanned, result] = [(); 4].map(|()| store.variable());
    let mut conversions = Conversions {
        arguments: Vec::new(),
        readers: Vec::new(),
        channel,
        answer,
    };
    while let Some(percent) = memchr::memchr(b'%', text) {
        text = match conversions.add(store, &text[percent + 1..]) {
            Ok(rest) => rest,
            Err(Refusal::Nested) => return UNKNOWN,
            Err(Refusal::Invalid(reason)) => {
                errors::complain(checker, span, format!("this is no format: {reason}"));
                return UNKNOWN;
            }
        };
    }
    let function = store.arrows(&conversions.arguments, result);
    let scanner = store.arrows(&conversions.readers, scanned);
    store.named(
        format,
        &[function, channel, answer, scanner, scanned, result],
    )
}

impl Conversions {
    /// Reads what follows a `%`, and gives the text after it.
    fn add<'t>(&mut self, store: &mut Store, text: &'t [u8]) -> Result<&'t [u8], Refusal> {
        let length = text
            .iter()
            .take_while(|byte| b"_-+ #.*0123456789".contains(byte))
            .count();
        let (modifiers, text) = text.split_at(length);
        let mut types: Vec<Ty> = modifiers
            .iter()
            .filter(|&&byte| byte == b'*')
            .map(|_| store.named(INT, &[]))
            .collect();
        let Some((&letter, mut rest)) = text.split_first() else {
            return Err(Refusal::Invalid(
                "it ends in the middle of a `%`".to_owned(),
            ));
        };
        let is_wide = rest.first().is_some_and(|next| b"diuxXo".contains(next));
        let simple = match letter {
            b'l' | b'n' | b'L' if is_wide => {
                rest = &rest[1..];
                Some(match letter {
                    b'l' => INT32,
                    b'n' => NATIVEINT,
                    _ => INT64,
                })
            }
            b'd' | b'i' | b'u' | b'x' | b'X' | b'o' | b'l' | b'n' | b'L' | b'N' => Some(INT),
            b's' | b'S' => Some(STRING),
            b'c' | b'C' => Some(CHAR),
            b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'h' | b'H' => Some(FLOAT),
            b'b' | b'B' => Some(BOOL),
            b'[' => {
                // The first character of the set may be `]`.
                let first = usize::from(rest.starts_with(b"^")) + 1;
                let end = rest.iter().skip(first).position(|&byte| byte == b']');
                let end =
                    end.ok_or_else(|| Refusal::Invalid("a `%[` is never closed".to_owned()))?;
                rest = &rest[first + end + 1..];
                Some(STRING)
            }
            b'a' | b't' | b'r' => {
                self.add_function(store, letter, &mut types);
                None
            }
            b'!' | b'%' | b'@' | b',' => None,
            b'(' | b'{' => return Err(Refusal::Nested),
            _ => {
                return Err(Refusal::Invalid(format!(
                    "`%{}` is not a conversion",
                    letter.escape_ascii()
                )));
            }
        };
        types.extend(simple.map(|id| store.named(id, &[])));
        if !modifiers.contains(&b'_') {
            self.arguments
                .extend(types.into_iter().map(|ty| (Label::Positional, ty)));
        }
        Ok(rest)
    }

    fn add_function(&mut self, store: &mut Store, letter: u8, types: &mut Vec<Ty>) {
        let value = store.variable();
        let channel = (Label::Positional, self.channel);
        match letter {
            b'a' => types.extend([
                store.arrows(&[channel, (Label::Positional, value)], self.answer),
                value,
            ]),
            b't' => types.push(store.arrows(&[channel], self.answer)),
            _ => {
                self.readers
                    .push((Label::Positional, store.arrows(&[channel], value)));
                types.push(value);
            }
        }
    }
}
