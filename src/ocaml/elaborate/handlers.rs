//! A `match` or a `try` that has cases for effects, rewritten as a call of the library with two functions:
//!
//! ```text
//! match e with p -> a | effect E, k -> b
//!
//! Effect._handle (fun _ -> match e with p -> leave (); a)
//!                (fun effect rest -> match effect, rest with E, k -> b | _ -> Effect._pass_on effect rest)
//! ```
//!
//! The first runs in a new fiber, and `leave` has the rest of it run outside.

use super::expressions::{self, expression};
use super::scope::Scope;
use super::tree::{Body, Expr, ExprKind, Item, ItemKind};
use super::{Elaborated, Elaborator, lookup};
use crate::ocaml::syntax::ast::{self, Label, PatternKind};
use crate::source::Span;

const EFFECT: &str = "%effect";
const REST: &str = "%continuation";
const VALUE: &str = "%value";

pub fn is_for_effect(case: &ast::Case) -> bool {
    matches!(*case.pattern.kind, PatternKind::Effect(..))
}

fn library(
    elaborator: &mut Elaborator<'_>,
    module: &str,
    name: &str,
    span: Span,
) -> Elaborated<Expr> {
    Ok(Expr::new(
        ExprKind::Value(lookup::library_value(elaborator, module, name, span)?),
        span,
    ))
}

fn function(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    names: &[&str],
    span: Span,
    body: impl FnOnce(&mut Elaborator<'_>, &Scope) -> Elaborated<Expr>,
) -> Elaborated<Expr> {
    let parameter = |name: &&str| ast::Parameter {
        label: Label::Positional,
        pattern: ast::Pattern::name(*name, span),
        default: None,
    };
    let parameters: Vec<_> = names.iter().map(parameter).collect();
    let kind = expressions::function(elaborator, scope, &parameters, |elaborator, inner| {
        body(elaborator, inner).map(Body::Expr)
    })?;
    Ok(Expr::new(kind, span))
}

fn plain_case(pattern: ast::Pattern, body: ast::Expr) -> ast::Case {
    ast::Case {
        pattern,
        guard: None,
        body,
    }
}

/// The cases of a `try` as those of a `match`.
pub fn as_match(cases: &[ast::Case], subject: Span) -> Vec<ast::Case> {
    let raised = cases.iter().map(|case| match is_for_effect(case) {
        true => case.clone(),
        false => {
            let pattern = ast::Pattern::new(
                PatternKind::Exception(case.pattern.clone()),
                case.pattern.span,
            );
            ast::Case {
                pattern,
                ..case.clone()
            }
        }
    });
    let returned = plain_case(
        ast::Pattern::name(VALUE, subject),
        ast::Expr::name(VALUE, subject),
    );
    raised.chain([returned]).collect()
}

pub fn handle(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    subject: &ast::Expr,
    cases: &[ast::Case],
    span: Span,
) -> Elaborated<ExprKind> {
    let (for_effects, others): (Vec<_>, Vec<_>) = cases.iter().cloned().partition(is_for_effect);
    let body = function(elaborator, scope, &[VALUE], span, |elaborator, scope| {
        computation(elaborator, scope, subject, &others, span)
    })?;
    let place = for_effects[0].pattern.span;
    let handler = function(
        elaborator,
        scope,
        &[EFFECT, REST],
        place,
        |elaborator, scope| handler(elaborator, scope, &for_effects, place),
    )?;
    Ok(*Expr::call(
        library(elaborator, "Effect", "_handle", span)?,
        [body, handler],
        span,
    )
    .kind)
}

fn computation(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    subject: &ast::Expr,
    cases: &[ast::Case],
    span: Span,
) -> Elaborated<Expr> {
    elaborator.note_inferred(scope, subject.id);
    let mut matched = expressions::match_with(elaborator, scope, subject, cases)?;
    if let ExprKind::Match {
        cases, handlers, ..
    } = &mut matched
    {
        for case in cases.iter_mut().flatten().chain(handlers) {
            let place = case.body.span;
            let unit = expression(elaborator, scope, &ast::Expr::unit(place))?;
            let leave = Expr::call(
                library(elaborator, "Internal_fibers", "leave", place)?,
                [unit],
                place,
            );
            let rest = std::mem::replace(&mut *case.body.kind, ExprKind::Tuple(Vec::new()));
            *case.body.kind = ExprKind::Block(
                vec![Item {
                    kind: ItemKind::Do(leave),
                    span: place,
                }],
                Expr::new(rest, place),
            );
        }
    }
    Ok(Expr::new(matched, span))
}

fn handler(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    written: &[ast::Case],
    span: Span,
) -> Elaborated<Expr> {
    let [effect, rest] = [EFFECT, REST].map(|name| ast::Expr::name(name, span));
    let mut cases = Vec::new();
    for case in written {
        if let PatternKind::Effect(effect, continuation) = &*case.pattern.kind {
            let pair = ast::Pattern::new(
                PatternKind::Tuple(vec![effect.clone(), continuation.clone()]),
                case.pattern.span,
            );
            cases.push(ast::Case {
                pattern: pair,
                ..case.clone()
            });
        }
    }
    cases.push(plain_case(
        ast::Pattern::new(PatternKind::Any, span),
        ast::Expr::unit(span),
    ));
    let pair = ast::Expr::new(
        ast::ExprKind::Tuple(vec![effect.clone(), rest.clone()]),
        span,
    );
    let mut matched = expressions::match_with(elaborator, scope, &pair, &cases)?;
    if let ExprKind::Match {
        cases: Some(cases), ..
    } = &mut matched
        && let Some(otherwise) = cases.last_mut()
    {
        let arguments = [
            expression(elaborator, scope, &effect)?,
            expression(elaborator, scope, &rest)?,
        ];
        otherwise.body = Expr::call(
            library(elaborator, "Effect", "_pass_on", span)?,
            arguments,
            span,
        );
    }
    Ok(Expr::new(matched, span))
}
