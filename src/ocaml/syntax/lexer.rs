//! Splits OCaml source into tokens, and drops its comments and attributes.

use super::ast::{Literal, Name};
use super::directives;
use super::literals::{self, Fault, is_name_byte};

use crate::source::{
    File, FileId, Highlight, Lexeme, Origin, Problem, Span, Token, grouped, to_text,
};
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Lower(Name),
    Upper(Name),
    Literal(Literal),
    /// A keyword, or punctuation.
    Fixed(&'static str),
    /// Any other run of operator characters, or a binding operator such as `let*`.
    Operator(Name),
    /// `~name:`.
    Label(Name),
    /// `?name:`.
    OptionalLabel(Name),
    /// `{%name|text|}`.
    QuotedExtension {
        name: Name,
        text: Rc<[u8]>,
        is_item: bool,
    },
    /// A comment, or a line directive.
    Comment,
    End,
}

impl Lexeme for Kind {
    const END: Kind = Kind::End;

    fn fixed(&self) -> Option<&str> {
        match self {
            Kind::Fixed(text) => Some(text),
            Kind::Operator(text) => Some(text),
            _ => None,
        }
    }

    fn describe(&self) -> String {
        match self {
            Kind::Lower(name) | Kind::Upper(name) => format!("the name `{name}`"),
            Kind::Literal(Literal::String(_)) => "a string".to_owned(),
            Kind::Literal(Literal::Char(_)) => "a character".to_owned(),
            Kind::Literal(_) => "a number".to_owned(),
            Kind::Fixed(text) if is_keyword(text) => format!("the keyword `{text}`"),
            Kind::Fixed(text) => format!("`{text}`"),
            Kind::Operator(text) => format!("`{text}`"),
            Kind::Label(name) | Kind::OptionalLabel(name) => format!("the label `{name}`"),
            Kind::QuotedExtension { name, .. } => format!("the extension `{name}`"),
            Kind::Comment | Kind::End => "the end of the text".to_owned(),
        }
    }
}

/// In order, for searching.
const KEYWORDS: [&str; 57] = [
    "_",
    "and",
    "as",
    "asr",
    "assert",
    "begin",
    "class",
    "constraint",
    "do",
    "done",
    "downto",
    "else",
    "end",
    "exception",
    "external",
    "false",
    "for",
    "fun",
    "function",
    "functor",
    "if",
    "in",
    "include",
    "inherit",
    "initializer",
    "land",
    "lazy",
    "let",
    "lor",
    "lsl",
    "lsr",
    "lxor",
    "match",
    "method",
    "mod",
    "module",
    "mutable",
    "new",
    "nonrec",
    "object",
    "of",
    "open",
    "or",
    "private",
    "rec",
    "sig",
    "struct",
    "then",
    "to",
    "true",
    "try",
    "type",
    "val",
    "virtual",
    "when",
    "while",
    "with",
];

/// Longest first where one starts another.
const PUNCTUATION: [&str; 29] = [
    "(", ")", "[|", "[<", "[>", "[@@@", "[@@", "[@", "[%%", "[%", "[", "]", "{<", "{", "}", ",",
    ";;", ";", "::", ":=", ":>", ":", "|]", ">}", "`", "'", "..", ".", "#",
];

fn is_keyword(text: &str) -> bool {
    KEYWORDS.binary_search(&text).is_ok()
}

fn is_operator_byte(byte: &u8) -> bool {
    b"!$%&*+-./:<=>?@^|~".contains(byte)
}

fn run(bytes: &[u8], test: impl Fn(&u8) -> bool) -> usize {
    bytes.iter().take_while(|byte| test(byte)).count()
}

fn name(bytes: &[u8]) -> Name {
    to_text(bytes).into()
}

/// The length of the name that `bytes` starts with. OCaml 4 allows Latin-1 letters in it.
fn name_length(bytes: &[u8]) -> usize {
    let is_utf8 = |at: usize| bytes.get(at + 1).is_some_and(|next| next & 0xc0 == 0x80);
    let latin_letter = |at: usize| bytes[at] >= 0xc0 && bytes[at] & 0xdf != 0xd7 && !is_utf8(at);
    (0..bytes.len())
        .take_while(|&at| is_name_byte(bytes[at]) || latin_letter(at))
        .count()
}

fn word(bytes: &[u8], length: usize) -> (Kind, usize) {
    let text = to_text(&bytes[..length]);
    let binds = matches!(&*text, "let" | "and")
        && bytes
            .get(3)
            .is_some_and(|byte| b"$&*+-/<=>@^|".contains(byte));
    if binds {
        let length = 3 + run(&bytes[3..], |byte| {
            is_operator_byte(byte) && !b".~".contains(byte)
        });
        return (Kind::Operator(name(&bytes[..length])), length);
    }
    match KEYWORDS.binary_search(&&*text) {
        Ok(found) => (Kind::Fixed(KEYWORDS[found]), length),
        Err(_) if text.starts_with(char::is_uppercase) => (Kind::Upper(text.into()), length),
        Err(_) => (Kind::Lower(text.into()), length),
    }
}

fn comment_length(bytes: &[u8]) -> Result<usize, Fault> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        let rest = &bytes[at..];
        let in_comment = |_| Fault {
            message: "this comment holds a string that is never closed",
            offset: at,
            unfinished: true,
        };
        at += match rest {
            [] => {
                return Err(Fault {
                    message: "this comment is never closed",
                    offset: 0,
                    unfinished: true,
                });
            }
            [b'(', b'*', ..] | [b'*', b')', ..] => {
                depth += if rest[0] == b'(' { 1 } else { -1 };
                2
            }
            [b'"', ..] => literals::string(rest, true).map_err(in_comment)?.1,
            [b'{', ..] => literals::quoted(rest)
                .map_err(in_comment)?
                .map_or(1, |(_, length)| length),
            [b'\'', ..] => literals::character(rest)
                .ok()
                .flatten()
                .map_or(1, |(_, length)| length),
            [first, ..] if first.is_ascii_alphabetic() => name_length(rest),
            _ => 1,
        };
    }
    Ok(at)
}

/// `{%name|text|}` or `{%%name id|text|id}`.
fn quoted_extension(bytes: &[u8]) -> Result<Option<(Kind, usize)>, Fault> {
    let signs = run(&bytes[1..], |&byte| byte == b'%');
    let name_end = 1
        + signs
        + run(&bytes[1 + signs..], |&byte| {
            is_name_byte(byte) || byte == b'.'
        });
    let start = name_end + run(&bytes[name_end..], |&byte| byte == b' ');
    let as_string = [b"{", &bytes[start..]].concat();
    Ok(literals::quoted(&as_string)?.map(|(text, length)| {
        let kind = Kind::QuotedExtension {
            name: name(&bytes[1 + signs..name_end]),
            text: text.into(),
            is_item: signs > 1,
        };
        (kind, start + length - 1)
    }))
}

fn next_token(bytes: &[u8]) -> Result<(Kind, usize), Fault> {
    let literal = |(literal, length)| (Kind::Literal(literal), length);
    let operator = |length: usize| Ok((Kind::Operator(name(&bytes[..length])), length));
    match bytes {
        [] => return Ok((Kind::End, 0)),
        [b'(', b'*', ..] => return Ok((Kind::Comment, comment_length(bytes)?)),
        [b'0'..=b'9', ..] => return literals::number(bytes).map(literal),
        [b'"', ..] => {
            return literals::string(bytes, false)
                .map(|(text, length)| literal((Literal::String(text.into()), length)));
        }
        [b'\'', ..] => {
            if let Some((byte, length)) = literals::character(bytes)? {
                return Ok(literal((Literal::Char(byte), length)));
            }
        }
        [b'{', b'%', ..] => {
            if let Some(token) = quoted_extension(bytes)? {
                return Ok(token);
            }
        }
        [b'{', ..] => {
            if let Some((text, length)) = literals::quoted(bytes)? {
                return Ok(literal((Literal::String(text.into()), length)));
            }
        }
        [sign @ (b'~' | b'?'), b'a'..=b'z' | b'_', ..]
            if bytes.get(1 + name_length(&bytes[1..])) == Some(&b':') =>
        {
            let length = name_length(&bytes[1..]);
            let label = if *sign == b'~' {
                Kind::Label
            } else {
                Kind::OptionalLabel
            };
            return Ok((label(name(&bytes[1..=length])), length + 2));
        }
        [b'.', next, ..] if b"!$%&*+-/:=>?@^|".contains(next) => {
            return operator(run(bytes, is_operator_byte));
        }
        [b'#', next, ..] if is_operator_byte(next) || *next == b'#' => {
            return operator(run(bytes, |byte| is_operator_byte(byte) || *byte == b'#'));
        }
        _ if name_length(bytes) > 0 => return Ok(word(bytes, name_length(bytes))),
        _ => {}
    }
    match PUNCTUATION
        .iter()
        .find(|text| bytes.starts_with(text.as_bytes()))
    {
        Some(text) => Ok((Kind::Fixed(text), text.len())),
        None if is_operator_byte(&bytes[0]) => operator(run(bytes, is_operator_byte)),
        None => Err(Fault {
            message: "this character is not allowed outside strings and comments",
            offset: 0,
            unfinished: false,
        }),
    }
}

/// Compiling takes about half a KiB for each token, and typed code has no allowance for that beside the budget.
const MOST_TYPED_TOKENS: usize = 16_384;

/// The tokens with their comments, as far as they could be read.
fn scan(file: &File, id: FileId) -> (Vec<Token<Kind>>, Option<Problem>) {
    let (mut tokens, mut at) = (Vec::new(), file.code_start());
    loop {
        at += run(&file.bytes[at..], u8::is_ascii_whitespace);
        let span = |from: usize, length: usize| Span {
            file: id,
            start: from as u32,
            end: (from + length) as u32,
        };
        if file.origin == Origin::Typed && tokens.len() > MOST_TYPED_TOKENS {
            let message = format!(
                "a phrase can have at most {} tokens",
                grouped(MOST_TYPED_TOKENS as u64)
            );
            let problem =
                Problem::new(span(at, 0), message).help("put the code in a file, and load that");
            return (tokens, Some(problem));
        }
        let starts_line = at == 0 || file.bytes[at - 1] == b'\n';
        if starts_line && let Some(length) = directives::length(&file.bytes[at..]) {
            tokens.push(Token {
                kind: Kind::Comment,
                span: span(at, length),
            });
            at += length;
            continue;
        }
        match next_token(&file.bytes[at..]) {
            Ok((kind, length)) => {
                tokens.push(Token {
                    kind,
                    span: span(at, length),
                });
                if length == 0 {
                    return (tokens, None);
                }
                at += length;
            }
            Err(Fault {
                message,
                offset,
                unfinished,
            }) => {
                let length = run(&file.bytes[at + offset + 1..], |&byte| {
                    is_name_byte(byte) || byte & 0xc0 == 0x80
                }) + 1;
                let problem = Problem::new(
                    span(at + offset, length),
                    format!("syntax error: {message}"),
                );
                return (
                    tokens,
                    Some(if unfinished {
                        problem.unfinished()
                    } else {
                        problem
                    }),
                );
            }
        }
    }
}

pub fn tokens(file: &File, id: FileId) -> Result<Vec<Token<Kind>>, Problem> {
    let (all, problem) = scan(file, id);
    problem.map_or(Ok(()), Err)?;
    let mut tokens = Vec::with_capacity(all.len());
    let (mut attribute, mut depth) = (Span::default(), 0);
    for token in all {
        match (token.kind.fixed().unwrap_or(""), depth) {
            ("[@", 0) => (attribute, depth) = (token.span, 1),
            ("[@@" | "[@@@", 0) => {
                // This ends a definition, so a `;` before it must not join what follows.
                tokens.pop_if(|last: &mut Token<Kind>| last.kind.fixed() == Some(";"));
                attribute = token.span;
                depth = 1;
            }
            (_, 0) if token.kind == Kind::Comment => {}
            (_, 0) => tokens.push(token),
            (word, _) if word.starts_with('[') => depth += 1,
            (word, _) if word.ends_with(']') => depth -= 1,
            _ => {}
        }
    }
    match depth {
        0 => Ok(tokens),
        _ => Err(
            Problem::new(attribute, "syntax error: this attribute is never closed").unfinished(),
        ),
    }
}

pub fn highlight(file: &File) -> Vec<(Range<usize>, Highlight)> {
    let class = |kind: &Kind| match kind {
        Kind::Upper(_) | Kind::Fixed("true" | "false") => Some(Highlight::Constructor),
        Kind::Fixed(text) if is_keyword(text) && *text != "_" => Some(Highlight::Keyword),
        Kind::Literal(Literal::String(_) | Literal::Char(_)) => Some(Highlight::Text),
        Kind::Literal(_) => Some(Highlight::Number),
        Kind::Comment => Some(Highlight::Comment),
        _ => None,
    };
    scan(file, FileId(0))
        .0
        .iter()
        .filter_map(|token| Some((token.span.range(), class(&token.kind)?)))
        .collect()
}
