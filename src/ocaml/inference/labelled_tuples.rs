//! Tuples with labels. A pattern may name the parts in any order, and leave some out.

use super::data::made;
use super::errors::{self, Subject};
use super::expressions::check;
use super::types::copy::head;
use super::types::{Node, Ty, UNKNOWN, levels};
use super::{Checker, Finding, Scope};
use crate::ocaml::syntax::ast::{Component, Expr, Name, Pattern, labels_of};

pub fn expression(
    checker: &mut Checker<'_>,
    scope: Scope,
    whole: &Expr,
    parts: &[Component<Expr>],
    expected: Ty,
) {
    let types: Vec<Ty> = parts.iter().map(|_| checker.store.variable()).collect();
    let found = checker
        .store
        .make(Node::LabelledTuple(labels_of(parts), types[..].into()));
    made(checker, whole.span, [found, expected], |checker| {
        for ((_, part), ty) in parts.iter().zip(types) {
            check(checker, scope, part, ty);
        }
    });
}

/// For each label that is written, the type of the first part with that label which no earlier one has taken.
fn take_by_label(
    written: &[Option<Name>],
    labels: &[Option<Name>],
    types: &[Ty],
) -> Option<Vec<Ty>> {
    let mut left: Vec<_> = labels.iter().zip(types).collect();
    let take = |label| {
        let position = left.iter().position(|(each, _)| *each == label)?;
        Some(*left.remove(position).1)
    };
    written.iter().map(take).collect()
}

/// Checks the pattern of a tuple against its expected type, and gives the types of the parts that it names.
pub fn types_of_parts(
    checker: &mut Checker<'_>,
    whole: &Pattern,
    parts: &[Component<Pattern>],
    is_open: bool,
    expected: Ty,
) -> Vec<Ty> {
    let written = labels_of(parts);
    let known = match head(checker.store, expected) {
        Node::LabelledTuple(labels, types) => Some((labels, types)),
        Node::Tuple(types) => Some((vec![None; types.len()].into(), types)),
        _ => None,
    };
    if let Some((labels, types)) = known
        && (is_open || labels.len() == written.len())
        && let Some(taken) = take_by_label(&written, &labels, &types)
    {
        checker
            .text
            .findings
            .note(whole.id, Finding::Labels(labels));
        return taken;
    }
    if is_open {
        levels::forget(checker.store, expected);
        return vec![UNKNOWN; parts.len()];
    }
    let types: Vec<Ty> = parts.iter().map(|_| checker.store.variable()).collect();
    let found = checker
        .store
        .make(Node::LabelledTuple(written, types[..].into()));
    errors::expect(checker, Subject::Pattern, whole.span, found, expected);
    types
}
