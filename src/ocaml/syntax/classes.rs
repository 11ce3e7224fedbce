//! Classes and the bodies of objects.

use super::ast::{
    ClassBody, ClassExpr, ClassField, ClassHead, ClassKind, ClassSpecification, ClassType, Member,
    Type,
};
use super::expressions::{arguments, function_definition, sequence};
use super::names::{lower, path, upper};
use super::patterns::{parameters, pattern};
use super::types::{self, annotation, type_expression};
use super::{Parsed, Tokens, closing, items};
use crate::source::{expect, nested, token};
use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::delimited;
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

pub fn class_head(input: Tokens<'_>) -> Parsed<'_, ClassHead> {
    let (input, is_virtual) = input.eat("virtual");
    (type_arguments, lower)
        .map(|(parameters, name)| ClassHead {
            name,
            parameters,
            is_virtual,
        })
        .parse(input)
}

/// `[a, b]`, if that comes next.
fn type_arguments(open: Tokens<'_>) -> Parsed<'_, Vec<Type>> {
    let each = |input| type_expression(types::variance(input).0);
    opt(delimited(
        token("["),
        separated_list1(token(","), each),
        closing(open, "]"),
    ))
    .map(Option::unwrap_or_default)
    .parse(open)
}

fn constrained(class: ClassExpr, declared: Option<ClassType>) -> ClassExpr {
    let span = class.span;
    match declared {
        Some(declared) => ClassExpr {
            kind: Box::new(ClassKind::Constraint(class, declared)),
            span,
        },
        None => class,
    }
}

pub fn definition(start: Tokens<'_>) -> Parsed<'_, (ClassHead, ClassExpr)> {
    let head = (
        class_head,
        parameters,
        opt(preceded(token(":"), class_type)),
    );
    let (rest, ((name, parameters, declared), class)) =
        (head, preceded(expect("="), class_expression)).parse(start)?;
    let mut class = constrained(class, declared);
    if !parameters.values.is_empty() {
        class = made(start, rest, ClassKind::Function(parameters.values, class))?.1;
    }
    Ok((rest, (name, class)))
}

pub fn class_type(start: Tokens<'_>) -> Parsed<'_, ClassType> {
    nested(start, |input| {
        if input.word() == "object" {
            return object_type(input);
        }
        if (input.word(), input.word_at(1)) == ("let", "open") {
            let opened = (path(upper), expect("in"), class_type);
            return opened
                .map(|(path, (), inner)| ClassType::Open(path, Box::new(inner)))
                .parse(input.skip(2).eat("!").0);
        }
        let (after_label, label) = types::label(input);
        if let Ok((rest, parameter)) = types::product(after_label)
            && rest.word() == "->"
        {
            let (rest, result) = class_type(rest.skip(1))?;
            return Ok((rest, ClassType::Arrow(label, parameter, Box::new(result))));
        }
        (type_arguments, types::type_path)
            .map(|(arguments, path)| ClassType::Path(arguments, path))
            .parse(input)
    })
}

fn object_type(open: Tokens<'_>) -> Parsed<'_, ClassType> {
    let (mut input, own) =
        opt(delimited(token("("), type_expression, expect(")"))).parse(open.skip(1))?;
    let mut members = Vec::new();
    loop {
        let after = input.skip(1);
        let mut typed = (member, preceded(expect(":"), type_expression));
        let (rest, member) = match input.word() {
            "inherit" => class_type.map(ClassSpecification::Inherit).parse(after)?,
            "val" => typed
                .map(|(name, it)| ClassSpecification::Variable(name, it))
                .parse(after)?,
            "method" => typed
                .parse(after)
                .map(|(rest, (name, it))| (rest, ClassSpecification::Method(name, it)))?,
            "constraint" => types::equation
                .map(|(a, b)| ClassSpecification::Constraint(a, b))
                .parse(after)?,
            _ => {
                return Ok((
                    closing(open, "end")(input)?.0,
                    ClassType::Object(own, members),
                ));
            }
        };
        members.push(member);
        input = rest;
    }
}

fn member(mut input: Tokens<'_>) -> Parsed<'_, Member> {
    let mut modifiers = Vec::new();
    while matches!(input.word(), "!" | "mutable" | "private" | "virtual") {
        modifiers.push(input.word());
        input = input.skip(1);
    }
    lower
        .map(|name| Member {
            name,
            is_mutable: modifiers.contains(&"mutable"),
            is_private: modifiers.contains(&"private"),
            is_virtual: modifiers.contains(&"virtual"),
        })
        .parse(input)
}

fn class_expression(start: Tokens<'_>) -> Parsed<'_, ClassExpr> {
    nested(start, |input| {
        let (input, kind) = match input.word() {
            "fun" => (parameters, preceded(expect("->"), class_expression))
                .map(|(parameters, body)| ClassKind::Function(parameters.values, body))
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
                opt(preceded(token(":"), class_type)),
                closing(input, ")"),
            )
                .map(|(inner, declared, ())| *constrained(inner, declared).kind)
                .parse(input.skip(1))?,
            _ => (type_arguments, path(lower))
                .map(|(arguments, path)| ClassKind::Path(arguments, path))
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
    let own = (token("("), pattern, annotation, expect(")"))
        .map(|((), own, annotation, ())| annotation.around_pattern(own));
    let (mut input, own) = opt(own).parse(open.skip(1))?;
    let mut fields = Vec::new();
    while let keyword @ ("inherit" | "val" | "method" | "initializer" | "constraint") = input.word()
    {
        let (rest, field) = field(keyword, input.skip(1))?;
        fields.push(field);
        input = rest;
    }
    Ok((closing(open, "end")(input)?.0, ClassBody { own, fields }))
}

fn field<'a>(keyword: &str, start: Tokens<'a>) -> Parsed<'a, ClassField> {
    match keyword {
        "inherit" => (class_expression, opt(preceded(token("as"), lower)))
            .map(|(class, name)| ClassField::Inherit(class, name))
            .parse(start.eat("!").0),
        "initializer" => sequence.map(ClassField::Initializer).parse(start),
        "constraint" => types::equation
            .map(|(a, b)| ClassField::Constraint(a, b))
            .parse(start),
        _ => {
            let (input, member) = member(start)?;
            if member.is_virtual {
                let (rest, declared) = preceded(expect(":"), type_expression).parse(input)?;
                let make = if keyword == "val" {
                    ClassField::VirtualVariable
                } else {
                    ClassField::VirtualMethod
                };
                return Ok((rest, make(member, declared)));
            }
            let (rest, value) = function_definition(input)?;
            let make = if keyword == "val" {
                ClassField::Variable
            } else {
                ClassField::Method
            };
            Ok((rest, make(member, value)))
        }
    }
}
