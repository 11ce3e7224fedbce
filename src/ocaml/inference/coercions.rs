//! `(e :> t)`. Subtyping is followed for what it says about variables, and only a plain clash is reported.

use super::errors::{self, Subject};
use super::expressions::infer;
use super::types::copy::{Copier, Instance, expand, head};
use super::types::declaration::{Definition, Polarity};
use super::types::rows::{Row, RowKind};
use super::types::{Node, Store, Ty, UNKNOWN, levels, unify};
use super::{Checker, Scope, written};
use crate::ocaml::syntax::ast::{self, Expr, ExprKind};
use crate::source::with_stack;

/// Recursive types are followed this far.
const DEEPEST: u32 = 4;

pub fn coerce(checker: &mut Checker<'_>, scope: Scope, value: &Expr, target: &ast::Type) -> Ty {
    let target = written::translate(checker, scope, target);
    let source = match &*value.kind {
        ExprKind::Pack(_, None) => {
            super::expressions::check(checker, scope, value, target);
            return target;
        }
        _ => infer(checker, scope, value),
    };
    if let (Node::Named(first, _), Node::Named(second, _)) =
        (head(checker.store, source), head(checker.store, target))
        && first != second
        && first.is_predefined()
        && second.is_predefined()
    {
        errors::expect(checker, Subject::Expression, value.span, source, target);
    }
    subtype(checker.store, source, target, 0);
    target
}

fn subtype(store: &mut Store, source: Ty, target: Ty, depth: u32) {
    if store.flexible_parts(&[source, target]).is_empty() || !store.spend() {
        return;
    }
    let (source, whole_target) = (expand(store, source), target);
    let target = expand(store, target);
    let give_up = |store: &mut Store| {
        levels::forget(store, source);
        levels::forget(store, target);
    };
    let inner = |store: &mut Store, source, target| {
        with_stack(|| subtype(store, source, target, depth + 1))
    };
    match (store.node(source).clone(), store.node(target).clone()) {
        _ if source == target => {}
        _ if depth > DEEPEST => give_up(store),
        (Node::Variable(_), _) => {
            let wider = widened(store, whole_target, depth);
            unify::unchecked(store, source, wider);
        }
        (_, Node::Variable(_)) => unify::unchecked(store, source, whole_target),
        (Node::Arrow(_, parameter, result), Node::Arrow(_, wanted_parameter, wanted_result)) => {
            inner(store, wanted_parameter, parameter);
            inner(store, result, wanted_result);
        }
        (Node::Tuple(parts), Node::Tuple(wanted))
        | (Node::LabelledTuple(_, parts), Node::LabelledTuple(_, wanted)) => {
            for (&part, &wanted) in parts.iter().zip(wanted.iter()) {
                inner(store, part, wanted);
            }
        }
        (Node::Named(id, arguments), Node::Named(other, wanted))
            if unify::may_be_same(store, id, other) =>
        {
            let polarities = store.declaration(id).polarities.clone();
            for ((&argument, &wanted), &polarity) in
                arguments.iter().zip(wanted.iter()).zip(polarities.iter())
            {
                match polarity {
                    Polarity::POSITIVE => inner(store, argument, wanted),
                    Polarity::NEGATIVE => inner(store, wanted, argument),
                    _ if polarity.is_empty() => {}
                    _ => unify::unchecked(store, argument, wanted),
                }
            }
        }
        (Node::Named(id, arguments), _)
            if let Definition::Private(hidden) = store.declaration(id).definition =>
        {
            let hidden = Instance::applying(store, id, &arguments).copy(store, hidden);
            inner(store, hidden, whole_target);
        }
        (Node::Row(row), Node::Row(wanted)) if row.kind == wanted.kind => {
            // The side that has fewer members must have no others, and the other must have at least those.
            let (fewer, more) = if row.kind == RowKind::Object {
                (&wanted, source)
            } else {
                (&row, target)
            };
            if row.kind == RowKind::Variant && !row.is_closed {
                let wider = widened(store, target, 0);
                return unify::unchecked(store, source, wider);
            }
            if matches!(store.node(more), Node::Row(row) if !row.is_closed) {
                let mut least = Row {
                    is_closed: false,
                    ..Row::clone(fewer)
                };
                for member in &mut least.members {
                    member.is_required = true;
                    member.ty = member.ty.map(|_| store.variable());
                }
                let least = least.into_type(store);
                unify::unchecked(store, more, least);
            }
            let (Node::Row(row), Node::Row(wanted)) = (head(store, source), head(store, target))
            else {
                return;
            };
            for member in &row.members {
                if let Some((found, wanted)) = member
                    .ty
                    .zip(wanted.member(&member.name).and_then(|other| other.ty))
                {
                    inner(store, found, wanted);
                }
            }
        }
        (Node::Forall(..), _) | (_, Node::Forall(..)) => {}
        _ => give_up(store),
    }
}

/// A type that every subtype of `target` is an instance of, as far as OCaml looks for one.
fn widened(store: &mut Store, target: Ty, depth: u32) -> Ty {
    let inner = |store: &mut Store, ty| with_stack(|| widened(store, ty, depth + 1));
    match head(store, target) {
        Node::Row(row) if row.is_fixed() && depth <= 1 => {
            let mut row = Row::clone(&row);
            let is_object = row.kind == RowKind::Object;
            row.is_closed = !is_object;
            for member in &mut row.members {
                member.is_required = is_object;
                member.ty = member
                    .ty
                    .map(|ty| if has_row(store, ty) { UNKNOWN } else { ty });
            }
            row.into_type(store)
        }
        _ if !has_row(store, target) => target,
        Node::Tuple(parts) if depth == 0 => {
            let parts = parts.iter().map(|&part| inner(store, part)).collect();
            store.make(Node::Tuple(parts))
        }
        Node::Named(id, arguments)
            if depth == 0 && *store.declaration(id).polarities == [Polarity::POSITIVE] =>
        {
            let argument = inner(store, arguments[0]);
            store.named(id, &[argument])
        }
        node if node.is_flexible() => target,
        _ => UNKNOWN,
    }
}

fn has_row(store: &mut Store, ty: Ty) -> bool {
    let mut seen = rustc_hash::FxHashSet::default();
    let mut pending = vec![ty];
    while let Some(next) = pending.pop()
        && store.spend()
    {
        if !seen.insert(store.find(next)) {
            continue;
        }
        match head(store, next) {
            Node::Row(_) => return true,
            node => pending.extend(node.parts()),
        }
    }
    false
}
