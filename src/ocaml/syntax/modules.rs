//! Module expressions.

use super::ast::{FunctorParameter, ModuleExpr, ModuleKind, NodeId};
use super::expressions::expression;
use super::items::structure;
use super::lexer::Kind;
use super::names::{module_name, path, upper};
use super::signatures::module_type;
use super::{Parsed, Tokens, closing};
use crate::source::{expect, nested, token};
use nom::Parser;
use nom::combinator::opt;
use nom::sequence::preceded;

fn module<'a>(start: Tokens<'a>, rest: Tokens<'a>, kind: ModuleKind) -> Parsed<'a, ModuleExpr> {
    Ok((
        rest,
        ModuleExpr {
            kind: kind.into(),
            span: rest.since(start),
        },
    ))
}

/// `(X : S)` or `()`.
pub fn functor_parameter(open: Tokens<'_>) -> Parsed<'_, FunctorParameter> {
    match open.skip(1).eat(")") {
        (rest, true) => Ok((rest, None)),
        (input, _) => (
            module_name,
            preceded(expect(":"), module_type),
            closing(open, ")"),
        )
            .map(|(name, it, ())| Some((name, it)))
            .parse(input),
    }
}

/// Any number of functor parameters, and then `body`.
fn functor<'a>(
    start: Tokens<'a>,
    body: fn(Tokens<'a>) -> Parsed<'a, ModuleExpr>,
) -> Parsed<'a, ModuleExpr> {
    if start.word() != "(" {
        return body(start);
    }
    let (rest, (parameter, inner)) = (functor_parameter, |input| {
        nested(input, |input| functor(input, body))
    })
        .parse(start)?;
    module(start, rest, ModuleKind::Functor(parameter, inner))
}

/// `(X : S) : T = body`.
pub fn module_definition(input: Tokens<'_>) -> Parsed<'_, ModuleExpr> {
    functor(input, |start| {
        match (
            opt(preceded(token(":"), module_type)),
            expect("="),
            module_expression,
        )
            .parse(start)?
        {
            (rest, (Some(signature), (), body)) => {
                module(start, rest, ModuleKind::Constraint(body, signature))
            }
            (rest, (None, (), body)) => Ok((rest, body)),
        }
    })
}

pub fn module_expression(start: Tokens<'_>) -> Parsed<'_, ModuleExpr> {
    nested(start, |input| {
        let (rest, kind) = match input.word() {
            "functor" => {
                return functor(input.skip(1), |input| {
                    preceded(expect("->"), module_expression).parse(input)
                });
            }
            "struct" => (structure, closing(input, "end"))
                .map(|(items, ())| ModuleKind::Structure(items))
                .parse(input.skip(1))?,
            "(" => {
                return parenthesized(input)
                    .and_then(|(rest, inner)| applications(start, rest, inner));
            }
            _ if matches!(input.peek(0), Kind::Upper(_)) => {
                path(upper).map(ModuleKind::Path).parse(input)?
            }
            _ => return Err(input.expected("a module")),
        };
        let (rest, head) = module(start, rest, kind)?;
        applications(start, rest, head)
    })
}

fn applications<'a>(
    start: Tokens<'a>,
    mut input: Tokens<'a>,
    mut head: ModuleExpr,
) -> Parsed<'a, ModuleExpr> {
    while input.word() == "(" {
        let (rest, argument) = if input.word_at(1) == ")" {
            (input.skip(2), None)
        } else {
            parenthesized.map(Some).parse(input)?
        };
        (input, head) = module(start, rest.deeper()?, ModuleKind::Apply(head, argument))?;
    }
    Ok((input, head))
}

fn parenthesized(open: Tokens<'_>) -> Parsed<'_, ModuleExpr> {
    let signature = || opt(preceded(token(":"), module_type));
    if open.word_at(1) == "val" {
        let coercion = opt(preceded(token(":>"), module_type));
        let (rest, (value, declared, coerced, ())) =
            (expression, signature(), coercion, closing(open, ")")).parse(open.skip(2))?;
        return module(
            open,
            rest,
            ModuleKind::Unpack(value, coerced.or(declared), NodeId::fresh()),
        );
    }
    match (module_expression, signature(), closing(open, ")")).parse(open.skip(1))? {
        (rest, (inner, Some(signature), ())) => {
            module(open, rest, ModuleKind::Constraint(inner, signature))
        }
        (rest, (inner, None, ())) => Ok((rest, inner)),
    }
}
