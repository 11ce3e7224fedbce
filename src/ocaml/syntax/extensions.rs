//! Extension nodes, which mark the places that a preprocessor is to rewrite.

use super::ast::{Expr, ExprKind, ExtensionNode, Item, Literal, Name};
use super::lexer::Kind;
use super::{Parsed, Tokens, closing, expressions, items, monads};
use crate::source::nested;

/// `a.b.c`, in which keywords count as names.
fn dotted_name(mut input: Tokens<'_>) -> Option<(Tokens<'_>, Name)> {
    let mut name = String::new();
    loop {
        name.push_str(match input.peek(0) {
            Kind::Lower(part) | Kind::Upper(part) => part,
            Kind::Fixed(part) if part.starts_with(char::is_alphabetic) => part,
            _ => return None,
        });
        let (rest, more) = input.skip(1).eat(".");
        if !more {
            return Some((rest, name.into()));
        }
        name.push('.');
        input = rest;
    }
}

/// The `%name` after a keyword, if that comes next.
pub fn suffix(input: Tokens<'_>) -> Option<(Tokens<'_>, Name)> {
    if input.word() == "%" {
        dotted_name(input.skip(1))
    } else {
        None
    }
}

/// An extension as an expression.
pub fn expression(node: ExtensionNode) -> ExprKind {
    let expanded = node
        .only_expression()
        .and_then(|payload| monads::expand(&node.name, payload));
    expanded.map_or(ExprKind::Extension(node), |expanded| *expanded.kind)
}

pub fn around(name: Name, inner: Expr) -> Expr {
    let span = inner.span;
    let payload = Some(vec![Item::statement(inner)]);
    Expr::new(expression(ExtensionNode { name, payload }), span)
}

/// `first ;%name second`, where `input` is at the second.
pub fn sequence(name: Name, first: Expr, input: Tokens<'_>) -> Parsed<'_, Expr> {
    let (rest, second) = expressions::sequence(input)?;
    let span = first.span.to(second.span);
    Ok((
        rest,
        around(
            name,
            Expr::new(ExprKind::Block(vec![Item::statement(first)], second), span),
        ),
    ))
}

pub fn starts_item(input: Tokens<'_>) -> bool {
    matches!(
        input.peek(0),
        Kind::Fixed("[%%") | Kind::QuotedExtension { is_item: true, .. }
    )
}

/// `[%name payload]`, `[%%name payload]` or `{%name|text|}`.
pub fn node(open: Tokens<'_>) -> Parsed<'_, ExtensionNode> {
    if let Kind::QuotedExtension { name, text, .. } = open.peek(0) {
        let text = Expr::new(
            ExprKind::Literal(Literal::String(text.clone())),
            open.span(),
        );
        return Ok((
            open.skip(1),
            ExtensionNode {
                name: name.clone(),
                payload: Some(vec![Item::statement(text)]),
            },
        ));
    }
    let (input, name) = dotted_name(open.skip(1))
        .ok_or_else(|| open.skip(1).expected("the name of an extension"))?;
    let (rest, payload) = if matches!(input.word(), ":" | "?") {
        (closing_bracket(input), None)
    } else {
        nested(input, items::structure).map(|(rest, items)| (rest, Some(items)))?
    };
    Ok((closing(open, "]")(rest)?.0, ExtensionNode { name, payload }))
}

/// Goes on to the `]` that closes a bracket which is already open.
fn closing_bracket(mut input: Tokens<'_>) -> Tokens<'_> {
    let mut depth = 0;
    while !input.is_done() && (depth > 0 || input.word() != "]") {
        depth += i64::from(input.word().starts_with('[')) - i64::from(input.word().ends_with(']'));
        input = input.skip(1);
    }
    input
}
