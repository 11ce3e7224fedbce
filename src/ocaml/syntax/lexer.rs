//! Splits OCaml source into tokens, and drops its comments and attributes.

use super::ast::{Literal, Name};
use super::attributes::Attributes;
use super::directives;
use super::literals::{self, Fault, is_name_byte};

use crate::source::{
    File, FileId, Highlight, Lexeme, Origin, Problem, Span, Token, grouped, to_text,
};
use std::ops::Range;
use std::rc::Rc;
use unicode_normalization::UnicodeNormalization;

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
    match to_text(bytes) {
        text if text.is_ascii() => text.into(),
        // A letter and its accent may be written as one character or as two.
        text => text.nfc().collect::<String>().into(),
    }
}

/// Whether OCaml 5 allows a character in a name: a letter of Latin-9, or an accent that combines with one.
fn is_accented_letter(character: char) -> bool {
    let is_latin_1 = ('\u{c0}'..='\u{ff}').contains(&character) && !"×÷".contains(character);
    is_latin_1 || "ŒœŠšŽžŸẞ".contains(character) || ('\u{300}'..='\u{327}').contains(&character)
}

/// The length of the name that `bytes` starts with. OCaml 4 allows Latin-1 letters in it, and OCaml 5 those in UTF-8.
pub(super) fn name_length(bytes: &[u8]) -> usize {
    let mut length = run(bytes, |&byte| is_name_byte(byte));
    while bytes.get(length).is_some_and(|byte| !byte.is_ascii()) {
        let start = &bytes[length..bytes.len().min(length + 3)];
        let decoded = start
            .utf8_chunks()
            .next()
            .and_then(|chunk| chunk.valid().chars().next());
        if !is_accented_letter(decoded.unwrap_or(start[0].into())) {
            break;
        }
        length += decoded.map_or(1, char::len_utf8);
        length += run(&bytes[length..], |&byte| is_name_byte(byte));
    }
    length
}

/// The name of a value or a label that `bytes` starts with, and its length. After `\#` it may be a keyword.
fn lower_name(bytes: &[u8]) -> Option<(Name, usize)> {
    let start = if bytes.starts_with(b"\\#") { 2 } else { 0 };
    let length = start + name_length(&bytes[start..]);
    let name = name(&bytes[start..length]);
    name.starts_with(|first: char| first == '_' || first.is_lowercase())
        .then_some((name, length))
}

fn word(bytes: &[u8], length: usize) -> (Kind, usize) {
    let text = name(&bytes[..length]);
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
        Err(_) if text.starts_with(char::is_uppercase) => (Kind::Upper(text), length),
        Err(_) => (Kind::Lower(text), length),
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
        [b'\\', b'#', ..] if let Some((name, length)) = lower_name(bytes) => {
            return Ok((Kind::Lower(name), length));
        }
        [sign @ (b'~' | b'?'), rest @ ..]
            if let Some((name, length)) = lower_name(rest)
                && rest.get(length) == Some(&b':') =>
        {
            let label = if *sign == b'~' {
                Kind::Label
            } else {
                Kind::OptionalLabel
            };
            return Ok((label(name), length + 2));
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
fn scan(file: &File, id: FileId, part: Range<usize>) -> (Vec<Token<Kind>>, Option<Problem>) {
    let (mut tokens, mut at) = (Vec::new(), part.start);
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
            tokens.push(Token::new(Kind::Comment, span(at, length)));
            at += length;
            continue;
        }
        match next_token(if at < part.end {
            &file.bytes[at..]
        } else {
            &[]
        }) {
            Ok((kind, length)) => {
                tokens.push(Token::new(kind, span(at, length)));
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

fn whole(file: &File) -> Range<usize> {
    file.code_start()..file.bytes.len()
}

pub fn tokens(file: &File, id: FileId) -> Result<Vec<Token<Kind>>, Problem> {
    without_attributes(scan(file, id, whole(file)))
}

pub fn tokens_in(file: &File, span: Span) -> Result<Vec<Token<Kind>>, Problem> {
    without_attributes(scan(file, span.file, span.range()))
}

/// Since 5.2 a line that ends with a return inside a string literal gives only the line feed.
pub fn normalize_line_ends(tokens: &mut [Token<Kind>], file: &File) {
    for token in tokens {
        if let Kind::Literal(Literal::String(_)) = token.kind
            && let written = &file.bytes[token.span.range()]
            && written.contains(&b'\r')
        {
            let kept = (0..written.len()).filter(|&at| !written[at..].starts_with(b"\r\n"));
            let kept: Vec<u8> = kept.map(|at| written[at]).collect();
            if let Ok((kind, _)) = next_token(&kept) {
                token.kind = kind;
            }
        }
    }
}

fn without_attributes(
    (all, problem): (Vec<Token<Kind>>, Option<Problem>),
) -> Result<Vec<Token<Kind>>, Problem> {
    problem.map_or(Ok(()), Err)?;
    let mut tokens = Vec::with_capacity(all.len());
    let (mut attribute, mut depth) = (Span::default(), 0);
    // An attribute's name comes first in it, and may have `ocaml.` before it.
    let mut is_in_name = false;
    for token in all {
        match (&token.kind, tokens.last_mut()) {
            (Kind::Lower(name), Some(Token { attributes, .. })) if is_in_name => {
                *attributes |= Attributes::named(name).bits();
                is_in_name = &**name == "ocaml";
            }
            (Kind::Fixed("."), _) => {}
            (kind, _) => is_in_name = depth == 0 && matches!(kind, Kind::Fixed("[@" | "[@@")),
        }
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
    scan(file, FileId(0), whole(file))
        .0
        .iter()
        .filter_map(|token| Some((token.span.range(), class(&token.kind)?)))
        .collect()
}
