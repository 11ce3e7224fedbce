//! findlib's `META` files, which say where an installed library is and what it needs.

use crate::source::to_text;
use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take, take_till, take_while1};
use nom::character::complete::multispace1;
use nom::combinator::{opt, recognize};
use nom::multi::{many0, many0_count, separated_list0};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

/// Subpackages are never nested more than a few deep.
const DEEPEST: usize = 16;

type Read<'a, T> = IResult<&'a [u8], T, ()>;

#[derive(Clone, Debug)]
struct Setting {
    name: String,
    /// One that starts with `-` must not hold.
    predicates: Vec<String>,
    appends: bool,
    value: String,
}

#[derive(Clone, Debug, Default)]
pub struct Package {
    settings: Vec<Setting>,
    pub packages: Vec<(String, Package)>,
}

impl Package {
    /// The value of a variable when these predicates hold: the most specific assignment, and then every addition.
    pub fn value(&self, name: &str, holding: &[&str]) -> Option<String> {
        let holds = |predicate: &String| {
            predicate
                .strip_prefix('-')
                .map_or(holding.contains(&&**predicate), |denied| {
                    !holding.contains(&denied)
                })
        };
        let applicable = || {
            self.settings
                .iter()
                .filter(|each| each.name == name && each.predicates.iter().all(holds))
        };
        let assigned = applicable()
            .filter(|each| !each.appends)
            .min_by_key(|each| std::cmp::Reverse(each.predicates.len()));
        let parts: Vec<&str> = assigned
            .into_iter()
            .chain(applicable().filter(|each| each.appends))
            .map(|each| &*each.value)
            .collect();
        (!parts.is_empty()).then(|| parts.join(" "))
    }

    /// The names that a variable lists.
    pub fn names(&self, name: &str, holding: &[&str]) -> Vec<String> {
        let value = self.value(name, holding).unwrap_or_default();
        value
            .split(|each: char| each == ',' || each.is_whitespace())
            .filter(|each| !each.is_empty())
            .map(String::from)
            .collect()
    }
}

fn blank(input: &[u8]) -> Read<'_, usize> {
    many0_count(alt((
        multispace1,
        preceded(tag("#"), take_till(|byte| byte == b'\n')),
    )))
    .parse(input)
}

fn symbol<'a>(text: &'static str) -> impl Parser<&'a [u8], Output = &'a [u8], Error = ()> {
    preceded(blank, tag(text))
}

fn word(input: &[u8]) -> Read<'_, String> {
    preceded(
        blank,
        take_while1(|byte: u8| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte)),
    )
    .map(|word| to_text(word).into_owned())
    .parse(input)
}

fn string(input: &[u8]) -> Read<'_, String> {
    let inside = recognize(many0_count(alt((
        is_not("\"\\"),
        preceded(tag("\\"), take(1usize)),
    ))));
    delimited(symbol("\""), inside, tag("\""))
        .map(|text| to_text(text).into_owned())
        .parse(input)
}

fn setting(input: &[u8]) -> Read<'_, Setting> {
    let predicates = opt(delimited(
        symbol("("),
        separated_list0(symbol(","), word),
        symbol(")"),
    ));
    (word, predicates, alt((symbol("+="), symbol("="))), string)
        .map(|(name, predicates, sign, value)| Setting {
            name,
            predicates: predicates.unwrap_or_default(),
            appends: sign == b"+=",
            value,
        })
        .parse(input)
}

fn package(mut input: &[u8], depth: usize) -> Read<'_, Package> {
    let mut whole = Package::default();
    loop {
        let (rest, settings) = many0(setting).parse(input)?;
        whole.settings.extend(settings);
        let inside = delimited(symbol("("), |input| package(input, depth + 1), symbol(")"));
        let inner = if depth < DEEPEST {
            preceded(symbol("package"), (string, inside))
                .parse(rest)
                .ok()
        } else {
            None
        };
        let Some((after, inner)) = inner else {
            return Ok((rest, whole));
        };
        whole.packages.push(inner);
        input = after;
    }
}

/// Reads as much of a `META` file as makes sense.
pub fn parse(bytes: &[u8]) -> Package {
    package(bytes, 0)
        .map(|(_, package)| package)
        .unwrap_or_default()
}
