//! Splits a `.lz` file into tokens.

use crate::source::{File, FileId, Highlight, Lexeme, Problem, Span, Token, to_text};
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while, take_while1};
use nom::character::complete::{digit1, one_of};
use nom::combinator::{recognize, value};
use nom::{IResult, Parser};
use nom_locate::LocatedSpan;
use std::ops::Range;
use std::rc::Rc;

type Text<'a> = LocatedSpan<&'a [u8]>;

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Name(Rc<str>),
    /// `None` if it does not fit 63 bits.
    Int(Option<i64>),
    Fixed(&'static str),
    Comment,
    End,
}

impl Lexeme for Kind {
    const END: Kind = Kind::End;

    fn fixed(&self) -> Option<&str> {
        if let Kind::Fixed(text) = self {
            Some(text)
        } else {
            None
        }
    }

    fn describe(&self) -> String {
        match self {
            Kind::Name(name) => format!("the name `{name}`"),
            Kind::Int(_) => "a number".to_owned(),
            Kind::Fixed(text) => format!("`{text}`"),
            Kind::Comment | Kind::End => "the end of the text".to_owned(),
        }
    }
}

fn word(input: Text<'_>) -> IResult<Text<'_>, Kind> {
    let rest = take_while(|byte: u8| byte.is_ascii_alphanumeric() || b"_'".contains(&byte));
    let first = take_while1(|byte: u8| byte.is_ascii_alphabetic() || byte == b'_');
    let kind = |text: Text<'_>| match *text.fragment() {
        b"Let" | b"let" => Kind::Fixed("Let"),
        b"Case" | b"case" => Kind::Fixed("Case"),
        b"in" => Kind::Fixed("in"),
        b"of" => Kind::Fixed("of"),
        b"Left" => Kind::Fixed("Left"),
        b"Right" => Kind::Fixed("Right"),
        name => Kind::Name(to_text(name).into()),
    };
    recognize((first, rest)).map(kind).parse(input)
}

fn symbol(input: Text<'_>) -> IResult<Text<'_>, Kind> {
    const SINGLES: &str = "\\.(),+-*/<=";
    let single = one_of(SINGLES).map(|c| SINGLES.find(c).map_or("", |at| &SINGLES[at..=at]));
    let arrow = value("=>", alt((tag("=>"), tag("⇒"))));
    alt((
        arrow,
        value("||", tag("||")),
        value(";;", tag(";;")),
        value("\\", tag("λ")),
        single,
    ))
    .map(Kind::Fixed)
    .parse(input)
}

fn number(input: Text<'_>) -> IResult<Text<'_>, Kind> {
    let fits = |value: &i64| *value <= 1 << 62;
    digit1
        .map(|digits: Text<'_>| Kind::Int(to_text(digits.fragment()).parse().ok().filter(fits)))
        .parse(input)
}

/// The length of the comment that `bytes` starts with.
fn comment_length(bytes: &[u8]) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        let (change, length) = match bytes.get(at..at + 2)? {
            b"(*" => (1, 2),
            b"*)" => (-1, 2),
            _ => (0, 1),
        };
        depth += change;
        at += length;
    }
    Some(at)
}

/// The tokens with their comments, as far as they could be read.
fn scan(file: &File, id: FileId) -> (Vec<Token<Kind>>, Option<Problem>) {
    let (mut tokens, mut at) = (Vec::new(), file.code_start());
    loop {
        at += file.bytes[at..]
            .iter()
            .take_while(|byte| byte.is_ascii_whitespace())
            .count();
        let rest = &file.bytes[at..];
        let span = |length: usize| Span {
            file: id,
            start: at as u32,
            end: (at + length) as u32,
        };
        let (kind, length) = match rest {
            [] => (Kind::End, 0),
            [b'(', b'*', ..] => match comment_length(rest) {
                Some(length) => (Kind::Comment, length),
                None => {
                    return (
                        tokens,
                        Some(
                            Problem::new(span(2), "syntax error: this comment is never closed")
                                .unfinished(),
                        ),
                    );
                }
            },
            _ => match alt((word, number, symbol)).parse(Text::new(rest)) {
                Ok((after, kind)) => (kind, after.location_offset()),
                Err(_) => {
                    let stray: String = to_text(&rest[..rest.len().min(4)])
                        .chars()
                        .take(1)
                        .collect();
                    let message = format!(
                        "syntax error: the character `{stray}` is not part of the calculus"
                    );
                    return (tokens, Some(Problem::new(span(1), message)));
                }
            },
        };
        tokens.push(Token::new(kind, span(length)));
        if length == 0 {
            return (tokens, None);
        }
        at += length;
    }
}

pub fn tokens(file: &File, id: FileId) -> Result<Vec<Token<Kind>>, Problem> {
    let (mut tokens, problem) = scan(file, id);
    tokens.retain(|token| token.kind != Kind::Comment);
    problem.map_or(Ok(tokens), Err)
}

pub fn highlight(file: &File) -> Vec<(Range<usize>, Highlight)> {
    let class = |kind: &Kind| match kind {
        Kind::Fixed("Left" | "Right") => Some(Highlight::Constructor),
        Kind::Fixed("Let" | "Case" | "in" | "of" | "\\") => Some(Highlight::Keyword),
        Kind::Int(_) => Some(Highlight::Number),
        Kind::Comment => Some(Highlight::Comment),
        _ => None,
    };
    scan(file, FileId(0))
        .0
        .iter()
        .filter_map(|token| Some((token.span.range(), class(&token.kind)?)))
        .collect()
}
