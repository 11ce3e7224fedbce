//! Lists whose `::` belongs to a type that is not laid out as `list` is. Such a one is only sugar for its constructors.

use super::types::copy::head;
use super::types::declaration::Definition;
use super::types::{Node, Ty};
use super::{Checker, Scope, choices};
use crate::ocaml::syntax::ast::{Expr, ExprKind, Path, Pattern, PatternKind};
use crate::source::Span;

/// Whether the `::` that makes a value of the expected type differs from that of `list`.
pub fn is_unlike_list(checker: &mut Checker<'_>, scope: Scope, span: Span, expected: Ty) -> bool {
    let cons = choices::constructor(checker, scope, &Path::local("::", span), expected, None);
    let Some(Node::Named(id, _)) = cons.map(|cons| head(checker.store, cons.result)) else {
        return false;
    };
    let Definition::Variant(all) = &checker.store.declaration(id).definition else {
        return false;
    };
    let shape = all.iter().map(|each| (&*each.name, each.arguments.len()));
    !shape.eq([("[]", 0), ("::", 2)])
}

/// Joins the elements to the tail, or else to `[]`. `construct` applies a constructor to no parts or to a pair.
fn spelt_out<T: Clone>(
    heads: &[T],
    tail: Option<&T>,
    construct: impl Fn(&str, Option<Vec<T>>) -> T,
) -> T {
    let end = tail.cloned().unwrap_or_else(|| construct("[]", None));
    let join = |rest, head: &T| construct("::", Some(vec![head.clone(), rest]));
    heads.iter().rev().fold(end, join)
}

pub fn expression(heads: &[Expr], tail: Option<&Expr>, span: Span) -> Expr {
    spelt_out(heads, tail, |name, parts| {
        let pair = parts.map(|parts| Expr::new(ExprKind::Tuple(parts), span));
        Expr::new(ExprKind::Constructor(Path::local(name, span), pair), span)
    })
}

pub fn pattern(heads: &[Pattern], tail: Option<&Pattern>, span: Span) -> Pattern {
    spelt_out(heads, tail, |name, parts| {
        let pair = parts.map(|parts| Pattern::new(PatternKind::Tuple(parts), span));
        Pattern::new(
            PatternKind::Constructor(Path::local(name, span), pair),
            span,
        )
    })
}
