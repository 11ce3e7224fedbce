//! Expressions, from sequences down to applications.

use super::ast::{
    Binding, Body, Case, Expr, ExprKind, Item, ItemKind, Label, Literal, Pattern, PatternKind,
};
use super::lexer::Kind;
use super::names::{lower, operator_name, value_name};
use super::patterns::{parameters, pattern};
use super::simple::{assignment, simple, starts_simple};
use super::types::{self, annotation};
use super::{Parsed, Tokens, closing, items};
use crate::source::{Span, expect, nested, token};
use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded};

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
            if input.word() == "let" {
                let (rest, (item, ())) = (items::local_definition, expect("in")).parse(input)?;
                items.push(item);
                input = rest;
                continue;
            }
            let (rest, last) = expression(input)?;
            let (after, more) = rest.eat(";");
            if !more || !starts_expression(after) {
                return if items.is_empty() {
                    Ok((after, last))
                } else {
                    made(start, rest, ExprKind::Block(items, last)).map(|(_, it)| (after, it))
                };
            }
            items.push(Item {
                span: last.span,
                kind: ItemKind::Expr(last),
            });
            input = after;
        }
    })
}

pub fn starts_expression(input: Tokens<'_>) -> bool {
    const WORDS: [&str; 14] = [
        "let", "fun", "function", "match", "try", "if", "while", "for", "assert", "lazy", "-",
        "-.", "+", "+.",
    ];
    starts_simple(input) || WORDS.contains(&input.word()) || input.word().starts_with("let")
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
        let (mut input, mut left) = operand(input)?;
        while let Some((level, rightwards)) =
            precedence(input.word()).filter(|&(level, _)| level >= least)
        {
            let (rest, kind) = if level == COMMA || level == CONS {
                let separator = token(if level == COMMA { "," } else { "::" });
                let (rest, mut all) =
                    separated_list1(separator, |input| operators(input, level + 1))
                        .parse(input.skip(1))?;
                all.insert(0, left);
                let tail = if level == CONS { all.pop() } else { None };
                (
                    rest,
                    if level == CONS {
                        ExprKind::List(all, tail)
                    } else {
                        ExprKind::Tuple(all)
                    },
                )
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

pub fn negate(literal: &Literal) -> Option<Literal> {
    match *literal {
        Literal::Int(value) => Some(Literal::Int(value.wrapping_neg())),
        Literal::Wide(width, value) => Some(Literal::Wide(width, value.wrapping_neg())),
        Literal::Float(value) => Some(Literal::Float(-value)),
        Literal::Char(_) | Literal::String(_) => None,
    }
}

fn operand(start: Tokens<'_>) -> Parsed<'_, Expr> {
    let input = start.skip(1);
    let body = || delimited(expect("do"), sequence, closing(start, "done"));
    let (rest, kind) = match start.word() {
        "let" => return sequence(start),
        word if word.starts_with("let") => return binding_operators(start),
        "fun" => match (
            parameters,
            opt((token(":"), types::applied)),
            expect("->"),
            sequence,
        )
            .parse(input)?
        {
            (rest, (parameters, _, (), body)) if parameters.is_empty() => (rest, *body.kind),
            (rest, (parameters, _, (), body)) => {
                (rest, ExprKind::Function(parameters, Body::Expr(body)))
            }
        },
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
            let (rest, ((), to, body)) = (
                expect(if upwards { "to" } else { "downto" }),
                sequence,
                body(),
            )
                .parse(input)?;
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
        "lazy" => simple.map(ExprKind::Lazy).parse(input)?,
        sign @ ("-" | "-." | "+" | "+.") => {
            let (rest, inner) = operators(input, UNARY)?;
            let folded = match &*inner.kind {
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
            (rest, folded.map_or_else(applied, ExprKind::Literal))
        }
        _ => return application(start),
    };
    made(start, rest, kind)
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
    loop {
        let (label, (rest, value)) = match (input.peek(0), input.word()) {
            (Kind::Label(name), _) => (Label::Named(name.clone()), simple(input.skip(1))?),
            (Kind::OptionalLabel(name), _) => {
                (Label::Optional(name.clone()), simple(input.skip(1))?)
            }
            (_, sign @ ("~" | "?")) => {
                let (rest, name) = match input.skip(1).eat("(") {
                    (inside, true) => (lower, annotation, expect(")"))
                        .map(|(name, ..)| name)
                        .parse(inside)?,
                    (bare, false) => lower(bare)?,
                };
                let value = Expr::name(name.clone(), rest.since(input));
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
            _ => return Ok((input, all)),
        };
        all.push((label, value));
        input = rest;
    }
}

fn cases(input: Tokens<'_>) -> Parsed<'_, Vec<Case>> {
    // `-> .` marks a case that cannot happen.
    fn body(input: Tokens<'_>) -> Parsed<'_, Expr> {
        if input.word() != "." {
            return sequence(input);
        }
        let never = Expr::new(
            ExprKind::Constructor(super::ast::Path::local("false", input.span()), None),
            input.span(),
        );
        made(input, input.skip(1), ExprKind::Assert(never))
    }
    let case = (
        pattern,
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
    match (parameters, annotation, preceded(expect("="), sequence)).parse(start)? {
        (rest, (parameters, package, mut body)) if parameters.is_empty() => {
            if let ExprKind::Pack(_, signature @ None) = &mut *body.kind {
                *signature = package;
            }
            Ok((rest, body))
        }
        (rest, (parameters, _, body)) => made(
            start,
            rest,
            ExprKind::Function(parameters, Body::Expr(body)),
        ),
    }
}

pub fn binding(start: Tokens<'_>) -> Parsed<'_, Binding> {
    let is_name = matches!(start.peek(0), Kind::Lower(_)) || operator_name(start).is_some();
    let (input, pattern) = match is_name.then(|| value_name(start)).transpose()? {
        Some((rest, name)) if !matches!(rest.word(), "," | "::" | "|" | "as") => {
            (rest, Pattern::name(name, rest.since(start)))
        }
        _ => (pattern, annotation)
            .map(|(pattern, _)| pattern)
            .parse(start)
            .and_then(|(rest, it)| expect("=")(rest).map(|_| (rest, it)))?,
    };
    let (rest, value) = function_definition(input)?;
    Ok((
        rest,
        Binding {
            pattern,
            value,
            span: rest.since(start),
        },
    ))
}

/// `let* a = x and* b = y in body` is `( let* ) (( and* ) x y) (fun (a, b) -> body)`.
fn binding_operators(start: Tokens<'_>) -> Parsed<'_, Expr> {
    fn operand(input: Tokens<'_>) -> Parsed<'_, (Pattern, Expr, Span)> {
        match (input.peek(0), input.word_at(1)) {
            (Kind::Lower(name), next) if next == "in" || next.starts_with("and") => {
                let span = input.span();
                Ok((
                    input.skip(1),
                    (
                        Pattern::name(name.clone(), span),
                        Expr::name(name.clone(), span),
                        span,
                    ),
                ))
            }
            _ => binding
                .map(
                    |Binding {
                         pattern,
                         value,
                         span,
                     }| (pattern, value, span),
                )
                .parse(input),
        }
    }
    let (mut input, (mut pattern, mut value, mut span)) = operand(start.skip(1))?;
    while input.word().starts_with("and") && input.word() != "and" {
        let (rest, (next_pattern, next_value, next_span)) = operand(input.skip(1).deeper()?)?;
        span = span.to(next_span);
        value = Expr::call(
            Expr::name(input.word(), input.span()),
            [value, next_value],
            span,
        );
        (input, pattern) = (
            rest,
            Pattern::new(PatternKind::Tuple(vec![pattern, next_pattern]), span),
        );
    }
    let (rest, body) = preceded(expect("in"), sequence).parse(input)?;
    Ok((
        rest,
        Expr::call(
            Expr::name(start.word(), start.span()),
            [value, Expr::function(pattern, body)],
            rest.since(start),
        ),
    ))
}
