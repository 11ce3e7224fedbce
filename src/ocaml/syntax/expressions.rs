//! Expressions, from sequences down to applications.

use super::ast::{
    Binding, Body, Case, Component, Expr, ExprKind, Item, Label, Literal, Path, Pattern, unlabelled,
};
use super::attributes::Attributes;
use super::extensions;
use super::lexer::Kind;
use super::names::{lower, operator_name, value_name};
use super::patterns::{Parameters, case_pattern, parameters, pattern};
use super::simple::{assignment, simple, starts_simple};
use super::types::{self, Annotation, annotation};
use super::{Parsed, Tokens, closing, items};
use crate::source::{expect, nested, token};
use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded, terminated};

pub fn made<'a>(start: Tokens<'a>, rest: Tokens<'a>, kind: ExprKind) -> Parsed<'a, Expr> {
    Ok((rest, Expr::new(kind, rest.since(start))))
}

/// Expressions joined by `;` and `let … in`.
pub fn sequence(start: Tokens<'_>) -> Parsed<'_, Expr> {
    block(start, start, Vec::new())
}

/// The rest of a sequence that began at `start` with `items`.
pub fn block<'a>(start: Tokens<'a>, input: Tokens<'a>, mut items: Vec<Item>) -> Parsed<'a, Expr> {
    nested(input, |mut input| {
        loop {
            if input.word() == "let" && input.word_at(1) != "%" {
                let (rest, (item, ())) = (items::local_definition, expect("in")).parse(input)?;
                items.push(item);
                input = rest;
                continue;
            }
            let (rest, last) = expression(input)?;
            let (after, more) = rest.eat(";");
            let (rest, last, after, more) = match extensions::suffix(after).filter(|_| more) {
                Some((second, name)) => {
                    let (rest, extended) = extensions::sequence(name, last, second)?;
                    (rest, extended, rest, false)
                }
                None => (rest, last, after, more),
            };
            if !more || !starts_expression(after) {
                return if items.is_empty() {
                    Ok((after, last))
                } else {
                    made(start, rest, ExprKind::Block(items, last)).map(|(_, it)| (after, it))
                };
            }
            items.push(Item::statement(last));
            input = after;
        }
    })
}

pub fn starts_expression(input: Tokens<'_>) -> bool {
    const WORDS: [&str; 14] = [
        "let", "fun", "function", "match", "try", "if", "while", "for", "assert", "lazy", "-",
        "-.", "+", "+.",
    ];
    starts_simple(input)
        || starts_label(input)
        || WORDS.contains(&input.word())
        || input.word().starts_with("let")
}

/// An expression with no `;` at its top.
pub fn expression(input: Tokens<'_>) -> Parsed<'_, Expr> {
    operators(input, 0)
}

const COMMA: u8 = 1;
const CONS: u8 = 6;
const UNARY: u8 = 10;

/// How tightly an infix operator binds, and whether it groups to the right.
fn precedence(operator: &str) -> Option<(u8, bool)> {
    Some(match (operator, operator.bytes().next()?) {
        ("|" | "->" | "<-" | "|]" | ">}", _) => return None,
        (":=", _) => (0, true),
        (",", _) => (COMMA, false),
        ("||" | "or", _) => (2, true),
        ("&&" | "&", _) => (3, true),
        ("!=", _) | (_, b'=' | b'<' | b'>' | b'|' | b'&' | b'$') => (4, false),
        (_, b'@' | b'^') => (5, true),
        ("::", _) => (CONS, true),
        (_, b'+' | b'-') => (7, false),
        ("lsl" | "lsr" | "asr", _) => (9, true),
        _ if operator.starts_with("**") => (9, true),
        ("mod" | "land" | "lor" | "lxor", _) | (_, b'*' | b'/' | b'%') => (8, false),
        _ => return None,
    })
}

fn operators(start: Tokens<'_>, least: u8) -> Parsed<'_, Expr> {
    nested(start, |input| {
        let (mut input, mut left) = if least <= COMMA && starts_label(input) {
            let (input, first) = component(input)?;
            tuple(first, input).and_then(|(rest, kind)| made(start, rest, kind))?
        } else {
            operand(input)?
        };
        while let Some((level, rightwards)) =
            precedence(input.word()).filter(|&(level, _)| level >= least)
        {
            let (rest, kind) = if level == COMMA {
                tuple((None, left), input)?
            } else if level == CONS {
                let (rest, mut all) =
                    separated_list1(token("::"), |input| operators(input, CONS + 1))
                        .parse(input.skip(1))?;
                all.insert(0, left);
                let tail = all.pop();
                (rest, ExprKind::List(all, tail))
            } else {
                let (rest, right) = operators(input.skip(1), level + u8::from(!rightwards))?;
                (
                    rest,
                    *Expr::call(
                        Expr::name(input.word(), input.span()),
                        [left, right],
                        input.span(),
                    )
                    .kind,
                )
            };
            (input, left) = made(start, rest.deeper()?, kind)?;
        }
        Ok((input, left))
    })
}

pub fn starts_label(input: Tokens<'_>) -> bool {
    matches!(input.peek(0), Kind::Label(_)) || input.word() == "~"
}

fn component(input: Tokens<'_>) -> Parsed<'_, Component<Expr>> {
    match starts_label(input).then(|| argument(input)).transpose()? {
        Some((rest, Some((Label::Named(label), value)))) => Ok((rest, (Some(label), value))),
        _ => operators(input, COMMA + 1).map(|(rest, value)| (rest, (None, value))),
    }
}

/// The rest of a tuple, from its first comma.
fn tuple(first: Component<Expr>, input: Tokens<'_>) -> Parsed<'_, ExprKind> {
    let (rest, mut all) =
        preceded(expect(","), separated_list1(token(","), component)).parse(input)?;
    all.insert(0, first);
    Ok((
        rest,
        unlabelled(all).map_or_else(ExprKind::LabelledTuple, ExprKind::Tuple),
    ))
}

pub fn negate(literal: &Literal) -> Option<Literal> {
    match *literal {
        Literal::Int(value) => Some(Literal::Int(value.wrapping_neg())),
        Literal::Wide(width, value) => Some(Literal::Wide(width, value.wrapping_neg())),
        Literal::Float(value) => Some(Literal::Float(-value)),
        Literal::Char(_) | Literal::String(_) => None,
    }
}

fn operand(start: Tokens<'_>) -> Parsed<'_, Expr> {
    const KEYWORDS: [&str; 10] = [
        "let", "fun", "function", "match", "try", "if", "while", "for", "assert", "lazy",
    ];
    let input = start.skip(1);
    match start.word() {
        word if KEYWORDS.contains(&word) => match extensions::suffix(input) {
            Some((input, name)) => {
                let (rest, inner) = keyword_form(start, input)?;
                Ok((rest, extensions::around(name, inner)))
            }
            None if word == "let" => sequence(start),
            None => keyword_form(start, input),
        },
        word if word.starts_with("let") => binding_operators(start),
        "-" | "-." | "+" | "+." => signed(start),
        _ => application(start),
    }
}

/// What starts with the keyword at `start`, and goes on at `input`.
fn keyword_form<'a>(start: Tokens<'a>, input: Tokens<'a>) -> Parsed<'a, Expr> {
    let body = || delimited(expect("do"), sequence, closing(start, "done"));
    let (rest, kind) = match start.word() {
        "let" => {
            let (input, item) = items::after_let(start, input)?;
            let (rest, body) = preceded(expect("in"), sequence).parse(input)?;
            (rest, ExprKind::Block(vec![item], body))
        }
        "fun" => {
            let result = opt(preceded(token(":"), types::applied));
            let (rest, (parameters, declared, (), body)) =
                (parameters, result, expect("->"), sequence).parse(input)?;
            let body = Annotation {
                declared,
                coerced: None,
            }
            .around(body);
            (rest, *parameters.around(body, rest.since(start)).kind)
        }
        "function" => cases
            .map(|cases| ExprKind::Function(Vec::new(), Body::Cases(cases)))
            .parse(input)?,
        "match" => (sequence, expect("with"), cases)
            .map(|(subject, (), cases)| ExprKind::Match(subject, cases))
            .parse(input)?,
        "try" => (sequence, expect("with"), cases)
            .map(|(body, (), cases)| ExprKind::Try(body, cases))
            .parse(input)?,
        "if" => (
            sequence,
            preceded(expect("then"), expression),
            opt(preceded(token("else"), expression)),
        )
            .map(|(test, then, otherwise)| ExprKind::If(test, then, otherwise))
            .parse(input)?,
        "while" => (sequence, body())
            .map(|(test, body)| ExprKind::While(test, body))
            .parse(input)?,
        "for" => {
            let (input, (index, from)) = (pattern, preceded(expect("="), sequence)).parse(input)?;
            let upwards = input.word() != "downto";
            let direction = expect(if upwards { "to" } else { "downto" });
            let (rest, ((), to, body)) = (direction, sequence, body()).parse(input)?;
            (
                rest,
                ExprKind::For {
                    index,
                    from,
                    to,
                    upwards,
                    body,
                },
            )
        }
        "assert" => simple.map(ExprKind::Assert).parse(input)?,
        _ => simple.map(ExprKind::Lazy).parse(input)?,
    };
    made(start, rest, kind)
}

/// A prefix `-` or `+`, which is part of a number that follows it.
fn signed(start: Tokens<'_>) -> Parsed<'_, Expr> {
    let sign = start.word();
    let (rest, inner) = operators(start.skip(1), UNARY)?;
    let folded = match &*inner.bare().kind {
        ExprKind::Literal(Literal::Int(_)) if sign.ends_with('.') => None,
        ExprKind::Literal(literal) if sign.starts_with('+') => Some(literal.clone()),
        ExprKind::Literal(literal) => negate(literal),
        _ => None,
    };
    let applied = || {
        *Expr::call(
            Expr::name(format!("~{sign}"), start.span()),
            [inner],
            start.span(),
        )
        .kind
    };
    made(start, rest, folded.map_or_else(applied, ExprKind::Literal))
}

fn application(start: Tokens<'_>) -> Parsed<'_, Expr> {
    let (input, head) = simple(start)?;
    if input.word() == "<-" {
        return assignment(head, input);
    }
    let (rest, mut arguments) = arguments(input)?;
    match *head.kind {
        _ if arguments.is_empty() => Ok((rest, head)),
        ExprKind::Constructor(path, None) if arguments.len() == 1 => made(
            start,
            rest,
            ExprKind::Constructor(path, arguments.pop().map(|(_, argument)| argument)),
        ),
        ExprKind::Constructor(path, None) => {
            let problem = crate::source::Problem::new(
                rest.since(start),
                "syntax error: a constructor takes one argument",
            );
            Err(Tokens::fail(
                problem.help(format!("for several, write `{path} (a, b)`")),
            ))
        }
        _ => made(start, rest, ExprKind::Apply(head, arguments)),
    }
}

/// All the arguments that come next.
pub fn arguments(mut input: Tokens<'_>) -> Parsed<'_, Vec<(Label, Expr)>> {
    let mut all = Vec::new();
    while let (rest, Some(next)) = argument(input)? {
        all.push(next);
        input = rest;
    }
    Ok((input, all))
}

fn argument(input: Tokens<'_>) -> Parsed<'_, Option<(Label, Expr)>> {
    let (label, (rest, value)) = match (input.peek(0), input.word()) {
        (Kind::Label(name), _) => (Label::Named(name.clone()), simple(input.skip(1))?),
        (Kind::OptionalLabel(name), _) => (Label::Optional(name.clone()), simple(input.skip(1))?),
        (_, sign @ ("~" | "?")) => {
            let (rest, (name, annotation)) = match input.skip(1).eat("(") {
                (inside, true) => terminated((lower, annotation), expect(")")).parse(inside)?,
                (bare, false) => lower
                    .map(|name| (name, Annotation::default()))
                    .parse(bare)?,
            };
            let value = annotation.around(Expr::name(name.clone(), rest.since(input)));
            (
                if sign == "~" {
                    Label::Named(name)
                } else {
                    Label::Optional(name)
                },
                (rest, value),
            )
        }
        _ if starts_simple(input) => (Label::Positional, simple(input)?),
        _ => return Ok((input, None)),
    };
    Ok((rest, Some((label, value))))
}

fn cases(input: Tokens<'_>) -> Parsed<'_, Vec<Case>> {
    // `-> .` marks a case that cannot happen.
    fn body(input: Tokens<'_>) -> Parsed<'_, Expr> {
        if input.word() != "." {
            return sequence(input);
        }
        let never = Expr::new(
            ExprKind::Constructor(Path::local("false", input.span()), None),
            input.span(),
        );
        made(input, input.skip(1), ExprKind::Assert(never))
    }
    let case = (
        case_pattern,
        opt(preceded(token("when"), sequence)),
        preceded(expect("->"), body),
    );
    separated_list1(
        token("|"),
        case.map(|(pattern, guard, body)| Case {
            pattern,
            guard,
            body,
        }),
    )
    .parse(input.eat("|").0)
}

/// `parameters : type = body`, as a function if there are parameters.
pub fn function_definition(start: Tokens<'_>) -> Parsed<'_, Expr> {
    let (rest, (parameters, annotation, body)): (_, (Parameters, _, _)) =
        (parameters, annotation, preceded(expect("="), sequence)).parse(start)?;
    Ok((
        rest,
        parameters.around(annotation.around(body), rest.since(start)),
    ))
}

pub fn binding(start: Tokens<'_>) -> Parsed<'_, Binding> {
    let is_name = matches!(start.peek(0), Kind::Lower(_)) || operator_name(start).is_some();
    let (rest, (pattern, value)) = match is_name.then(|| value_name(start)).transpose()? {
        // A binding operator may name a variable alone, for `x = x`.
        Some((rest, name)) if rest.word() == "in" || rest.word().starts_with("and") => {
            let span = start.span();
            (
                rest,
                (Pattern::name(name.clone(), span), Expr::name(name, span)),
            )
        }
        Some((input, name)) if !matches!(input.word(), "," | "::" | "|" | "as") => {
            let (rest, value) = function_definition(input)?;
            (rest, (Pattern::name(name, input.since(start)), value))
        }
        _ => (pattern, annotation, preceded(expect("="), sequence))
            .map(|(pattern, annotation, value)| (annotation.around_pattern(pattern), value))
            .parse(start)?,
    };
    // The attribute may follow `let`, `rec`, `and` or the whole binding.
    let attributes =
        Attributes::before(start, 1) | Attributes::before(start, 2) | Attributes::before(rest, 1);
    let span = value.span;
    let value = match attributes.contains(Attributes::TAIL_MOD_CONS) {
        true => Expr::new(ExprKind::TailModCons(value), span),
        false => value,
    };
    Ok((
        rest,
        Binding {
            pattern,
            value,
            span: rest.since(start),
        },
    ))
}

/// `let* a = x and* b = y in body`.
fn binding_operators(start: Tokens<'_>) -> Parsed<'_, Expr> {
    let (mut input, mut bindings) = (start, Vec::new());
    while bindings.is_empty() || (input.word().starts_with("and") && input.word() != "and") {
        let (rest, binding) = binding(input.skip(1).deeper()?)?;
        bindings.push((Path::local(input.word(), input.span()), binding));
        input = rest;
    }
    let (rest, body) = preceded(expect("in"), sequence).parse(input)?;
    made(start, rest, ExprKind::BindingOperators(bindings, body))
}
