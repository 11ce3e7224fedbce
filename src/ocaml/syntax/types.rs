//! Type expressions and declarations. Nothing is checked, so only what names a run-time thing is kept.

use super::ast::{
    ConstructorDeclaration, Extension, FieldDeclaration, ItemKind, ModuleType, Name,
    TypeDeclaration, TypeKind,
};
use super::lexer::Kind;
use super::names::{any_name, lower, path, special_constructor, upper};
use super::{Parsed, Tokens, closing, items, semicolon_list};
use crate::source::{expect, nested, token};
use nom::Parser;
use nom::combinator::opt;
use nom::multi::{many0, separated_list1};
use nom::sequence::preceded;

/// The module type in `(module S)`: the one thing about a type that running a program may need.
pub type Package = Option<ModuleType>;

pub fn type_expression(input: Tokens<'_>) -> Parsed<'_, Package> {
    nested(input, |input| {
        let mut input = skip_quantifiers(input);
        loop {
            let (rest, (package, _)) = product(skip_label(input))?;
            if rest.word() != "->" {
                let (rest, _) = opt((token("as"), expect("'"), any_name)).parse(rest)?;
                return Ok((rest, package));
            }
            input = rest.skip(1);
        }
    })
}

/// `: t`, `:> t` or both, if they come next.
pub fn annotation(input: Tokens<'_>) -> Parsed<'_, Package> {
    let each = |sign| opt(preceded(token(sign), type_expression));
    (each(":"), each(":>"))
        .map(|(declared, coerced)| coerced.or(declared).flatten())
        .parse(input)
}

/// `'a 'b.` or `type a b.`
fn skip_quantifiers(start: Tokens<'_>) -> Tokens<'_> {
    let (mut input, abstracts) = start.eat("type");
    loop {
        input = match (input.word(), input.peek(0)) {
            ("'", _) => input.skip(2),
            (_, Kind::Lower(_)) if abstracts => input.skip(1),
            (".", _) => return input.skip(1),
            _ => return start,
        };
    }
}

fn skip_label(input: Tokens<'_>) -> Tokens<'_> {
    let (named, _) = input.eat("?");
    match named.peek(0) {
        Kind::OptionalLabel(_) => named.skip(1),
        Kind::Lower(_) if named.word_at(1) == ":" => named.skip(2),
        _ => input,
    }
}

/// `a * b`, with the number of its factors.
fn product(input: Tokens<'_>) -> Parsed<'_, (Package, usize)> {
    separated_list1(token("*"), applied)
        .map(|mut factors| (factors[0].take(), factors.len()))
        .parse(input)
}

/// A type with the constructors that follow it, as in `int list array`.
pub fn applied(input: Tokens<'_>) -> Parsed<'_, Package> {
    let (mut input, mut package) = match (input.word(), input.word_at(1)) {
        ("'", _) => (any_name(input.skip(1))?.0, None),
        ("_", _) => (input.skip(1), None),
        ("(", "module") => (items::module_type, closing(input, ")"))
            .map(|(it, ())| Some(it))
            .parse(input.skip(2))?,
        ("(", _) => {
            let inside = separated_list1(token(","), type_expression);
            (inside, closing(input, ")"))
                .map(|(mut types, ())| types[0].take())
                .parse(input.skip(1))?
        }
        ("[" | "[<" | "[>" | "<", _) => (skip_brackets(input)?.0, None),
        ("<>" | "<..>", _) => (input.skip(1), None),
        _ if starts_constructor(input) => (input, None),
        _ => return Err(input.expected("a type")),
    };
    while starts_constructor(input) {
        (input, package) = (type_path(input.eat("#").0)?.0, None);
    }
    Ok((input, package))
}

fn starts_constructor(input: Tokens<'_>) -> bool {
    match input.peek(0) {
        Kind::Upper(_) => matches!(input.word_at(1), "." | "("),
        Kind::Fixed("#") => {
            matches!(input.peek(1), Kind::Lower(_) | Kind::Upper(_))
                && !matches!(input.peek(2), Kind::Literal(_))
        }
        kind => matches!(kind, Kind::Lower(_)),
    }
}

/// `A.F(B).t`.
fn type_path(mut input: Tokens<'_>) -> Parsed<'_, Name> {
    while let Kind::Upper(_) = input.peek(0) {
        input = input.skip(1);
        while input.word() == "(" {
            input = skip_brackets(input)?.0;
        }
        input = expect(".")(input)?.0;
    }
    lower(input)
}

/// Passes over a bracket or an `object … end`, and all up to its match.
pub fn skip_brackets(open: Tokens<'_>) -> Parsed<'_, ()> {
    let (mut input, mut depth) = (open, 0i64);
    loop {
        depth += match input.word() {
            "(" | "[" | "[<" | "[>" | "<" | "object" | "sig" => 1,
            // This is the lower bound in ``[< t > `A ]``.
            ">" if input.word_at(1) == "`" => 0,
            ")" | "]" | "|]" | ">" | "end" => -1,
            ">>" => -2,
            _ if input.is_done() => {
                return Err(input.expected(&format!("the match of `{}`", open.word())));
            }
            _ => 0,
        };
        input = input.skip(1);
        if depth <= 0 {
            return Ok((input, ()));
        }
    }
}

/// The parameters before a declared type's name.
pub fn skip_parameters(mut input: Tokens<'_>) -> Parsed<'_, ()> {
    while matches!(input.word(), "+" | "-" | "!" | "+!" | "-!" | "!+" | "!-") {
        input = input.skip(1);
    }
    match input.word() {
        "(" | "[" => skip_brackets(input),
        "'" => Ok((input.skip(2), ())),
        _ => Ok((input.eat("_").0, ())),
    }
}

/// What follows `type`.
pub fn type_definition(input: Tokens<'_>) -> Parsed<'_, ItemKind> {
    let (input, _) = input.eat("nonrec");
    let (after_name, _) = preceded(skip_parameters, type_path).parse(input)?;
    if after_name.word() == "+=" {
        let first = after_name.skip(1).eat("private").0.eat("|").0;
        return separated_list1(token("|"), extension)
            .map(ItemKind::Extensions)
            .parse(first);
    }
    separated_list1(token("and"), declaration)
        .map(ItemKind::Types)
        .parse(input)
}

fn declaration(start: Tokens<'_>) -> Parsed<'_, TypeDeclaration> {
    let (mut input, name) = preceded(skip_parameters, lower).parse(start)?;
    let mut kind = TypeKind::Other;
    while matches!(input.word(), "=" | ":=") {
        (input, kind) = representation(input.skip(1).eat("private").0)?;
    }
    let (rest, _) = many0((
        token("constraint"),
        type_expression,
        expect("="),
        type_expression,
    ))
    .parse(input)?;
    Ok((
        rest,
        TypeDeclaration {
            name,
            kind,
            span: rest.since(start),
        },
    ))
}

fn representation(input: Tokens<'_>) -> Parsed<'_, TypeKind> {
    let starts_variant = |input: Tokens<'_>| match input.peek(0) {
        Kind::Upper(_) => !starts_constructor(input),
        _ => special_constructor(input).is_some(),
    };
    match input.word() {
        "{" => fields.map(TypeKind::Record).parse(input),
        ".." => Ok((input.skip(1), TypeKind::Other)),
        "|" if !starts_variant(input.skip(1)) => Ok((input.skip(1), TypeKind::Other)),
        word if word == "|" || starts_variant(input) => separated_list1(token("|"), constructor)
            .map(TypeKind::Variant)
            .parse(input.eat("|").0),
        "[" | "[<" | "[>" => Ok((type_expression(input)?.0, tags(input.skip(1).eat("|").0)?.1)),
        _ => Ok((
            type_expression(input)?.0,
            TypeKind::Tags(
                Vec::new(),
                path(lower)(input).map(|(_, it)| it).into_iter().collect(),
            ),
        )),
    }
}

/// The inside of a polymorphic variant type.
fn tags(mut input: Tokens<'_>) -> Parsed<'_, TypeKind> {
    let (mut own, mut included) = (Vec::new(), Vec::new());
    while input.word() != "]" {
        if let Some((rest, tag)) = special_constructor(input) {
            own.push(tag);
            input = opt(preceded(
                token("of"),
                separated_list1(token("&"), type_expression),
            ))
            .parse(rest.eat("&").0)?
            .0;
        } else {
            included.extend(
                preceded(skip_parameters, path(lower))
                    .parse(input)
                    .map(|(_, it)| it),
            );
            input = type_expression(input)?.0;
        }
        let (rest, true) = input.eat("|") else { break };
        input = rest;
    }
    Ok((input, TypeKind::Tags(own, included)))
}

fn fields(open: Tokens<'_>) -> Parsed<'_, Vec<FieldDeclaration>> {
    semicolon_list(open, open.skip(1), "}", |input| {
        let (input, mutable) = input.eat("mutable");
        (lower, expect(":"), type_expression)
            .map(|(name, ..)| FieldDeclaration { name, mutable })
            .parse(input)
    })
}

fn constructor(start: Tokens<'_>) -> Parsed<'_, ConstructorDeclaration> {
    let (input, name) = special_constructor(start).map_or_else(|| upper(start), Ok)?;
    let generalized = input.word() == ":";
    let (mut rest, mut arity, mut record) = (input, 0, None);
    if generalized || input.word() == "of" {
        let input = skip_quantifiers(input.skip(1));
        (rest, (arity, record)) = match input.word() {
            "{" => fields.map(|fields| (1, Some(fields))).parse(input)?,
            _ => product.map(|(_, arity)| (arity, None)).parse(input)?,
        };
    }
    if generalized {
        (rest, arity) = if rest.word() == "->" {
            (type_expression(rest.skip(1))?.0, arity)
        } else {
            (rest, 0)
        };
    }
    Ok((
        rest,
        ConstructorDeclaration {
            name,
            arity,
            record,
            span: rest.since(start),
        },
    ))
}

/// What follows `exception`.
pub fn extension(input: Tokens<'_>) -> Parsed<'_, Extension> {
    if input.word_at(1) == "=" {
        return (upper, token("="), path(upper))
            .map(|(name, (), path)| Extension::Alias(name, path))
            .parse(input);
    }
    constructor.map(Extension::Fresh).parse(input)
}
