//! Patterns, and the parameters of functions.

use super::ast::{
    Body, Component, Expr, ExprKind, Label, Literal, Name, Parameter, Path, Pattern, PatternKind,
    Type, TypeKind, unlabelled,
};
use super::expressions::{negate, sequence, starts_label};
use super::lexer::Kind;
use super::names::{self, lower, operator_name, path, qualifiers, special_constructor, value_name};
use super::types::{annotation, new_types};
use super::{Parsed, Tokens, closing, extensions, semicolon_list, signatures};
use crate::source::{Span, expect, nested, token};
use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::preceded;

fn made<'a>(start: Tokens<'a>, rest: Tokens<'a>, kind: PatternKind) -> Parsed<'a, Pattern> {
    Ok((rest, Pattern::new(kind, rest.since(start))))
}

pub fn pattern(start: Tokens<'_>) -> Parsed<'_, Pattern> {
    nested(start, |input| {
        let (mut input, mut left) = alternatives(input, None)?;
        // `as` binds loosest, yet what it makes can go on to be the start of a larger pattern.
        while input.word() == "as" {
            let (rest, name) = value_name(input.skip(1).deeper()?)?;
            let (rest, alias) = made(start, rest, PatternKind::Alias(left, name))?;
            (input, left) = alternatives(rest, Some(alias))?;
        }
        Ok((input, left))
    })
}

/// The pattern of a case, which may be `effect E, k`. Before OCaml 5.3 that word is a name like any other.
pub fn case_pattern(start: Tokens<'_>) -> Parsed<'_, Pattern> {
    let is_keyword = matches!(start.peek(0), Kind::Lower(name) if &**name == "effect");
    if !is_keyword || !starts_simple(start.skip(1)) {
        return pattern(start);
    }
    let (input, effect) = cons(start.skip(1), None)?;
    let (rest, continuation) = preceded(expect(","), simple).parse(input)?;
    made(start, rest, PatternKind::Effect(effect, continuation))
}

type Level = for<'a> fn(Tokens<'a>, Option<Pattern>) -> Parsed<'a, Pattern>;

/// One or more patterns of the `inner` level, set apart by `separator`. The very first may have been read.
fn joined<'a>(
    input: Tokens<'a>,
    first: Option<Pattern>,
    separator: &'static str,
    inner: Level,
    join: fn(Vec<Pattern>) -> PatternKind,
) -> Parsed<'a, Pattern> {
    let (input, first) = inner(input, first)?;
    let (input, true) = input.eat(separator) else {
        return Ok((input, first));
    };
    let (rest, mut all) =
        separated_list1(token(separator), |input| inner(input, None)).parse(input)?;
    let span = first.span.to(rest.since(input));
    all.insert(0, first);
    Ok((rest, Pattern::new(join(all), span)))
}

fn alternatives(input: Tokens<'_>, first: Option<Pattern>) -> Parsed<'_, Pattern> {
    joined(input, first, "|", tuple, PatternKind::Or)
}

fn tuple(input: Tokens<'_>, first: Option<Pattern>) -> Parsed<'_, Pattern> {
    let is_labelled = first.is_none() && starts_label(input);
    let (mut rest, first) = match first {
        Some(_) => cons(input, first).map(|(rest, first)| (rest, (None, first)))?,
        None => component(input)?,
    };
    if rest.word() != "," && !is_labelled {
        return Ok((rest, first.1));
    }
    let start = if is_labelled {
        input.span()
    } else {
        first.1.span
    };
    let (mut parts, mut is_open) = (vec![first], false);
    while !is_open && (parts.len() == 1 || rest.word() == ",") {
        (rest, is_open) = expect(",").parse(rest)?.0.eat("..");
        if !is_open {
            let (after, part) = component(rest)?;
            parts.push(part);
            rest = after;
        }
    }
    let plain = if is_open {
        Err(parts)
    } else {
        unlabelled(parts)
    };
    let kind = plain.map_or_else(
        |parts| PatternKind::LabelledTuple { parts, is_open },
        PatternKind::Tuple,
    );
    Ok((rest, Pattern::new(kind, start.to(rest.since(input)))))
}

/// A part of a tuple: a pattern, `~label:pattern`, `~label` or `~(label : type)`.
fn component(input: Tokens<'_>) -> Parsed<'_, Component<Pattern>> {
    let label = match input.peek(0) {
        Kind::Label(label) => label.clone(),
        _ if input.word() == "~" => lower(input.skip(1).eat("(").0)?.1,
        _ => return cons(input, None).map(|(rest, part)| (rest, (None, part))),
    };
    simple(input.skip(1)).map(|(rest, part)| (rest, (Some(label), part)))
}

fn cons(input: Tokens<'_>, first: Option<Pattern>) -> Parsed<'_, Pattern> {
    let operand: Level =
        |input, first| first.map_or_else(|| applied(input), |first| Ok((input, first)));
    joined(input, first, "::", operand, |mut heads| {
        let tail = heads.pop();
        PatternKind::List(heads, tail)
    })
}

fn applied(start: Tokens<'_>) -> Parsed<'_, Pattern> {
    if let word @ ("lazy" | "exception") = start.word() {
        let (rest, inner) = nested(start.skip(1), applied)?;
        return made(
            start,
            rest,
            if word == "lazy" {
                PatternKind::Lazy(inner)
            } else {
                PatternKind::Exception(inner)
            },
        );
    }
    let (mut input, head) = simple(start)?;
    match *head.kind {
        PatternKind::Constructor(path, None) if starts_simple(input) || input.word() == "lazy" => {
            let mut existentials = Vec::new();
            if (input.word(), input.word_at(1)) == ("(", "type") {
                (input, existentials) = new_types(input)?;
            }
            let (rest, mut argument) = nested(input, applied)?;
            if !existentials.is_empty() {
                let span = argument.span;
                let written = |kind: TypeKind| Type {
                    kind: kind.into(),
                    span,
                };
                let named = written(TypeKind::NewTypes(existentials, written(TypeKind::Any)));
                argument = Pattern::new(PatternKind::Constraint(argument, named), span);
            }
            made(start, rest, PatternKind::Constructor(path, Some(argument)))
        }
        _ => Ok((input, head)),
    }
}

pub fn starts_simple(input: Tokens<'_>) -> bool {
    matches!(
        input.peek(0),
        Kind::Lower(_) | Kind::Upper(_) | Kind::Literal(_)
    ) || matches!(
        input.word(),
        "_" | "(" | "[" | "[%" | "[|" | "{" | "`" | "#" | "true" | "false"
    ) || (matches!(input.word(), "-" | "+") && matches!(input.peek(1), Kind::Literal(_)))
}

fn simple(start: Tokens<'_>) -> Parsed<'_, Pattern> {
    let input = start.skip(1);
    if let Some((rest, name)) = special_constructor(start) {
        return made(
            start,
            rest,
            PatternKind::Constructor(Path::local(name, rest.since(start)), None),
        );
    }
    if let Some((rest, name)) = operator_name(start) {
        return made(start, rest, PatternKind::Name(name));
    }
    let (rest, kind) = match (start.peek(0), start.word(), input.peek(0)) {
        (Kind::Lower(name), ..) => (input, PatternKind::Name(name.clone())),
        (Kind::Upper(_), ..) => qualified(start)?,
        (Kind::Literal(Literal::Char(from)), _, Kind::Fixed("..")) => match input.peek(1) {
            Kind::Literal(Literal::Char(to)) => (
                input.skip(2),
                PatternKind::Range(*from.min(to), *from.max(to)),
            ),
            _ => return Err(input.skip(1).expected("a character")),
        },
        (Kind::Literal(literal), ..) => (input, PatternKind::Literal(literal.clone())),
        (_, "+", Kind::Literal(literal)) => (input.skip(1), PatternKind::Literal(literal.clone())),
        (_, "-", Kind::Literal(literal)) => (
            input.skip(1),
            PatternKind::Literal(negate(literal).ok_or_else(|| input.expected("a number"))?),
        ),
        (_, "_", _) => (input, PatternKind::Any),
        (_, "[%", _) => extensions::node.map(PatternKind::Extension).parse(start)?,
        (_, "#", _) => path(lower).map(PatternKind::Tags).parse(input)?,
        (_, "(", Kind::Fixed("module")) => {
            let inside = (
                names::module_name,
                opt(preceded(token(":"), signatures::module_type)),
                closing(start, ")"),
            );
            inside
                .map(|(name, signature, ())| PatternKind::Unpack(name, signature))
                .parse(input.skip(1))?
        }
        (_, "(", _) => {
            let (rest, (mut inner, annotation, ())) =
                (pattern, annotation, closing(start, ")")).parse(input)?;
            inner.span = rest.since(start);
            return Ok((rest, annotation.around_pattern(inner)));
        }
        (_, "[", _) => semicolon_list(start, input, "]", pattern)
            .map(|(rest, all)| (rest, PatternKind::List(all, None)))?,
        (_, "[|", _) => semicolon_list(start, input, "|]", pattern)
            .map(|(rest, all)| (rest, PatternKind::Array(all)))?,
        (_, "{", _) => {
            let (rest, fields) = semicolon_list(start, input, "}", field)?;
            (
                rest,
                PatternKind::Record(fields.into_iter().flatten().collect()),
            )
        }
        _ => return Err(start.expected("a pattern")),
    };
    made(start, rest, kind)
}

fn annotated(input: Tokens<'_>) -> Parsed<'_, Pattern> {
    (pattern, annotation)
        .map(|(inner, annotation)| annotation.around_pattern(inner))
        .parse(input)
}

fn qualified(start: Tokens<'_>) -> Parsed<'_, PatternKind> {
    let (input, modules) = qualifiers(start);
    if let Some((rest, name)) = special_constructor(input).filter(|(_, name)| &**name == "::") {
        return Ok((
            rest,
            PatternKind::Constructor(
                Path {
                    modules,
                    name,
                    span: rest.since(start),
                },
                None,
            ),
        ));
    }
    if let Kind::Upper(_) = input.peek(0) {
        return path(names::upper)
            .map(|path| PatternKind::Constructor(path, None))
            .parse(start);
    }
    let (rest, inner) = nested(input, simple)?;
    Ok((
        rest,
        PatternKind::Open(names::opened(modules, input.since(start)), inner),
    ))
}

fn field(input: Tokens<'_>) -> Parsed<'_, Option<(Path, Pattern)>> {
    if input.word() == "_" {
        return Ok((input.skip(1), None));
    }
    let (rest, (name, annotation, given)) =
        (path(lower), annotation, opt(preceded(token("="), pattern))).parse(input)?;
    let inner = given.unwrap_or_else(|| Pattern::name(name.name.clone(), name.span));
    Ok((rest, Some((name, annotation.around_pattern(inner)))))
}

/// A function's parameters, and the types that `(type a)` brings in among them.
#[derive(Default)]
pub struct Parameters {
    pub values: Vec<Parameter>,
    types: Vec<Name>,
}

impl Parameters {
    /// The function of these parameters or, with none, the body itself.
    pub fn around(self, body: Expr, span: Span) -> Expr {
        let function = if self.values.is_empty() {
            body
        } else {
            Expr::new(ExprKind::Function(self.values, Body::Expr(body)), span)
        };
        if self.types.is_empty() {
            return function;
        }
        let span = function.span;
        Expr::new(ExprKind::NewTypes(self.types, function), span)
    }
}

/// All the parameters that come next.
pub fn parameters(mut input: Tokens<'_>) -> Parsed<'_, Parameters> {
    let mut all = Parameters::default();
    loop {
        let (rest, (label, (pattern, default))) = match (input.peek(0), input.word()) {
            (_, "(") if input.word_at(1) == "type" => {
                let (rest, names) = new_types(input)?;
                all.types.extend(names);
                input = rest;
                continue;
            }
            (Kind::Label(name), _) => simple
                .map(|it| (Label::Named(name.clone()), (it, None)))
                .parse(input.skip(1))?,
            (Kind::OptionalLabel(name), _) => defaulted
                .map(|it| (Label::Optional(name.clone()), it))
                .parse(input.skip(1))?,
            (_, sign @ ("~" | "?")) => {
                let (_, name) = lower(input.skip(1).eat("(").0)?;
                let label = if sign == "~" {
                    Label::Named(name)
                } else {
                    Label::Optional(name)
                };
                defaulted(input.skip(1)).map(|(rest, it)| (rest, (label, it)))?
            }
            _ if starts_simple(input) => simple
                .map(|it| (Label::Positional, (it, None)))
                .parse(input)?,
            _ => return Ok((input, all)),
        };
        all.values.push(Parameter {
            label,
            pattern,
            default,
        });
        input = rest;
    }
}

/// `pattern`, or `(pattern : type = default)`.
fn defaulted(input: Tokens<'_>) -> Parsed<'_, (Pattern, Option<Expr>)> {
    if input.word() != "(" || matches!(input.word_at(1), ")" | "module") {
        return simple.map(|pattern| (pattern, None)).parse(input);
    }
    let inside = (
        annotated,
        opt(preceded(token("="), sequence)),
        closing(input, ")"),
    );
    inside
        .map(|(pattern, default, ())| (pattern, default))
        .parse(input.skip(1))
}
