//! Classes and the bodies of objects.

use super::ast::{ClassBody, ClassExpr, ClassField, ClassKind, Name};
use super::expressions::{arguments, function_definition, sequence};
use super::names::{lower, path};
use super::patterns::{parameters, pattern};
use super::types::{self, annotation, skip_brackets, skip_parameters, type_expression};
use super::{Parsed, Tokens, closing, items};
use crate::source::{expect, nested, token};
use nom::Parser;
use nom::combinator::opt;
use nom::sequence::preceded;

fn made<'a>(start: Tokens<'a>, rest: Tokens<'a>, kind: ClassKind) -> Parsed<'a, ClassExpr> {
    Ok((
        rest,
        ClassExpr {
            kind: Box::new(kind),
            span: rest.since(start),
        },
    ))
}

/// `virtual ['a] name`.
pub fn class_name(input: Tokens<'_>) -> Parsed<'_, Name> {
    preceded(skip_parameters, lower).parse(input.eat("virtual").0)
}

pub fn definition(start: Tokens<'_>) -> Parsed<'_, (Name, ClassExpr)> {
    let head = (class_name, parameters, opt((token(":"), class_type)));
    let (rest, ((name, parameters, _), class)) =
        (head, preceded(expect("="), class_expression)).parse(start)?;
    let (_, class) = if parameters.is_empty() {
        (rest, class)
    } else {
        made(start, rest, ClassKind::Function(parameters, class))?
    };
    Ok((rest, (name, class)))
}

pub fn class_type(mut input: Tokens<'_>) -> Parsed<'_, ()> {
    loop {
        input = match (input.word(), input.word_at(1)) {
            ("object", _) => return skip_brackets(input),
            ("let", "open") => {
                (super::items::module_expression, expect("in"))
                    .parse(input.skip(2).eat("!").0)?
                    .0
            }
            ("?", _) => input.skip(3),
            (_, ":") => input.skip(2),
            _ if matches!(input.peek(0), super::lexer::Kind::OptionalLabel(_)) => input.skip(1),
            _ => match types::applied(input)?.0 {
                rest if matches!(rest.word(), "->" | "*") => rest.skip(1),
                rest => return Ok((rest, ())),
            },
        };
    }
}

fn class_expression(start: Tokens<'_>) -> Parsed<'_, ClassExpr> {
    nested(start, |input| {
        let (input, kind) = match input.word() {
            "fun" => (parameters, preceded(expect("->"), class_expression))
                .map(|(parameters, body)| ClassKind::Function(parameters, body))
                .parse(input.skip(1))?,
            "let" => (
                items::local_definition,
                preceded(expect("in"), class_expression),
            )
                .map(|(item, body)| ClassKind::Let(item, body))
                .parse(input)?,
            "object" => body.map(ClassKind::Object).parse(input)?,
            "(" => (
                class_expression,
                opt((token(":"), class_type)),
                closing(input, ")"),
            )
                .map(|(inner, ..)| *inner.kind)
                .parse(input.skip(1))?,
            _ => preceded(skip_parameters, path(lower))
                .map(ClassKind::Path)
                .parse(input)?,
        };
        let (input, class) = made(start, input, kind)?;
        let (rest, arguments) = arguments(input)?;
        if arguments.is_empty() {
            Ok((rest, class))
        } else {
            made(start, rest, ClassKind::Apply(class, arguments))
        }
    })
}

/// `object (self) … end`.
pub fn body(open: Tokens<'_>) -> Parsed<'_, ClassBody> {
    let own = (token("("), pattern, annotation, expect(")")).map(|((), own, ..)| own);
    let (mut input, own) = opt(own).parse(open.skip(1))?;
    let mut fields = Vec::new();
    while let keyword @ ("inherit" | "val" | "method" | "initializer" | "constraint") = input.word()
    {
        let (rest, field) = field(keyword, input.skip(1))?;
        fields.extend(field);
        input = rest;
    }
    Ok((closing(open, "end")(input)?.0, ClassBody { own, fields }))
}

fn field<'a>(keyword: &str, mut input: Tokens<'a>) -> Parsed<'a, Option<ClassField>> {
    let mut is_virtual = false;
    while keyword != "initializer"
        && matches!(input.word(), "!" | "mutable" | "private" | "virtual")
    {
        is_virtual |= input.word() == "virtual";
        input = input.skip(1);
    }
    match (keyword, is_virtual) {
        ("inherit", _) => (class_expression, opt(preceded(token("as"), lower)))
            .map(|(class, name)| Some(ClassField::Inherit(class, name)))
            .parse(input),
        ("val", true) => (lower, annotation)
            .map(|(name, _)| Some(ClassField::Variable(name, None)))
            .parse(input),
        ("val", _) => (lower, function_definition)
            .map(|(name, it)| Some(ClassField::Variable(name, Some(it))))
            .parse(input),
        ("method", true) => (lower, annotation).map(|_| None).parse(input),
        ("method", _) => (lower, function_definition)
            .map(|(name, it)| Some(ClassField::Method(name, it)))
            .parse(input),
        ("initializer", _) => sequence
            .map(|body| Some(ClassField::Initializer(body)))
            .parse(input),
        _ => (type_expression, expect("="), type_expression)
            .map(|_| None)
            .parse(input),
    }
}
