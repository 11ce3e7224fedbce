//! `let`, where types are generalized.

use super::patterns::{self, Matching, Variables};
use super::types::copy::expand_local;
use super::types::declaration::OPTION;
use super::types::signature::{Item, Space, ValueKind};
use super::types::{Node, Ty, levels};
use super::{Checker, Scope, expansiveness, expressions, written};
use crate::ocaml::syntax::ast::{
    self, Binding, Body, Expr, ExprKind, Label, Pattern, PatternKind, TypeKind,
};

/// Types the patterns, each against a new variable.
fn left_sides(
    checker: &mut Checker<'_>,
    scope: Scope,
    bindings: &[Binding],
) -> (Vec<Ty>, Variables) {
    let mut types = Vec::new();
    let mut variables = Vec::new();
    for binding in bindings {
        let ty = checker.store.variable();
        let mut matching = Matching::new(ValueKind::Defined);
        variables.extend(matching.add(checker, scope, &binding.pattern, ty));
        matching.finish(checker);
        types.push(ty);
    }
    (types, variables)
}

/// `declared` is how many declarations there were before the bindings.
fn generalize(
    checker: &mut Checker<'_>,
    bindings: &[Binding],
    types: &[Ty],
    variables: &Variables,
    declared: usize,
) {
    for (binding, &ty) in bindings.iter().zip(types) {
        checker.deeper(|checker| expand_local(checker.store, ty, declared));
        if expansiveness::is_expansive(checker, &binding.value) {
            levels::restrict(checker.store, ty);
        }
    }
    levels::generalize(checker.store, &patterns::types_of(variables));
}

pub fn plain(checker: &mut Checker<'_>, scope: Scope, bindings: &[Binding]) -> Variables {
    let (types, variables) = checker.deeper(|checker| left_sides(checker, scope, bindings));
    let declared = checker.store.progress.declared.len();
    for (binding, &ty) in bindings.iter().zip(&types) {
        let shadowed = shadowed_function(checker, scope, binding);
        let count = checker.text.definition.shadowing.len();
        checker.text.definition.shadowing.extend(shadowed);
        checker.deeper(|checker| expressions::check(checker, scope, &binding.value, ty));
        checker.text.definition.shadowing.truncate(count);
        checker.text.definition.names_itself &= count > 0;
    }
    generalize(checker, bindings, &types, &variables, declared);
    variables
}

/// The earlier value that a function's own name means inside it.
fn shadowed_function(
    checker: &Checker<'_>,
    scope: Scope,
    binding: &Binding,
) -> Option<(ast::Name, Ty)> {
    let (PatternKind::Name(name), ExprKind::Function(..)) =
        (&*binding.pattern.kind, &*binding.value.bare().kind)
    else {
        return None;
    };
    match checker.scopes.get(scope).find(Space::Value, name)? {
        Item::Value(ty, _) => Some((name.clone(), ty)),
        _ => None,
    }
}

/// A `let … in` whose pattern has a constructor is typed as a `match`: the value first, so that it can tell which.
pub fn local(checker: &mut Checker<'_>, scope: Scope, bindings: &[Binding]) -> Variables {
    let [only] = bindings else {
        return plain(checker, scope, bindings);
    };
    if !needs_its_type(&only.pattern) {
        return plain(checker, scope, bindings);
    }
    let ty = subject(checker, scope, &only.value);
    let mut matching = Matching::new(ValueKind::Defined);
    let variables = checker.deeper(|checker| matching.add(checker, scope, &only.pattern, ty));
    matching.finish(checker);
    levels::generalize(checker.store, &patterns::types_of(&variables));
    variables
}

/// The type of what is matched, one level in, so that the variables of its patterns can be generalized.
pub fn subject(checker: &mut Checker<'_>, scope: Scope, value: &Expr) -> Ty {
    let ty = checker.deeper(|checker| expressions::infer(checker, scope, value));
    if expansiveness::is_expansive(checker, value) {
        levels::restrict(checker.store, ty);
    }
    ty
}

fn needs_its_type(pattern: &Pattern) -> bool {
    crate::source::with_stack(|| match &*pattern.kind {
        PatternKind::Constructor(path, argument) if path.name.starts_with('`') => {
            argument.as_ref().is_some_and(needs_its_type)
        }
        PatternKind::Constructor(path, _) => &*path.name != "()",
        PatternKind::List(..) | PatternKind::Unpack(_, None) => true,
        PatternKind::Alias(inner, _) | PatternKind::Lazy(inner) | PatternKind::Open(_, inner) => {
            needs_its_type(inner)
        }
        PatternKind::Tuple(parts) | PatternKind::Array(parts) | PatternKind::Or(parts) => {
            parts.iter().any(needs_its_type)
        }
        PatternKind::LabelledTuple { .. } => true,
        PatternKind::Record(fields) => fields.iter().any(|(_, inner)| needs_its_type(inner)),
        _ => false,
    })
}

pub fn recursive(checker: &mut Checker<'_>, scope: Scope, bindings: &[Binding]) -> Variables {
    let declared = checker.store.progress.declared.len();
    let (types, variables) = checker.deeper(|checker| {
        let (types, variables) = left_sides(checker, scope, bindings);
        let mut inner = patterns::bind(checker, scope, &variables);
        for (binding, &ty) in bindings.iter().zip(&types) {
            let outline = approximate(checker, scope, &binding.value);
            match (checker.store.node(outline), &*binding.pattern.bare().kind) {
                // It may call itself at other types.
                (Node::Forall(..), PatternKind::Name(name)) => {
                    inner = checker.scopes.add(
                        inner,
                        Space::Value,
                        name.clone(),
                        Item::Value(outline, ValueKind::Defined),
                    );
                }
                _ => super::errors::expect(
                    checker,
                    super::errors::Subject::Expression,
                    binding.value.span,
                    outline,
                    ty,
                ),
            }
        }
        for (binding, &ty) in bindings.iter().zip(&types) {
            expressions::check(checker, inner, &binding.value, ty);
        }
        (types, variables)
    });
    generalize(checker, bindings, &types, &variables, declared);
    variables
}

/// What can be told of a type from the outside of an expression, so that recursive uses know its labels and its
/// annotated result.
pub fn approximate(checker: &mut Checker<'_>, scope: Scope, value: &Expr) -> Ty {
    match &*value.kind {
        ExprKind::Constraint(_, declared)
            if matches!(
                *declared.kind,
                TypeKind::Forall(..) | TypeKind::NewTypes(..)
            ) =>
        {
            written::translate(checker, scope, declared)
        }
        _ => outside(checker, scope, value),
    }
}

fn outside(checker: &mut Checker<'_>, scope: Scope, value: &Expr) -> Ty {
    checker.at(value.span, |checker| match &*value.kind {
        ExprKind::Function(written, body) => {
            let mut parameters: Vec<_> = written
                .iter()
                .map(|each| open_parameter(checker, &each.label))
                .collect();
            // A module that a parameter unpacks may be named in the annotations after it.
            let is_plain = written
                .iter()
                .all(|each| !matches!(*each.pattern.bare().kind, PatternKind::Unpack(..)));
            let result = match body {
                Body::Expr(body) if is_plain => outside(checker, scope, body),
                Body::Expr(_) => checker.store.variable(),
                Body::Cases(cases) => {
                    parameters.push(open_parameter(checker, &Label::Positional));
                    outside(checker, scope, &cases[0].body)
                }
            };
            checker.store.arrows(&parameters, result)
        }
        ExprKind::Block(items, last)
            if items.iter().all(|item| {
                matches!(
                    item.kind,
                    ast::ItemKind::Let { .. } | ast::ItemKind::Expr(_)
                )
            }) =>
        {
            outside(checker, scope, last)
        }
        ExprKind::Match(_, cases) => outside(checker, scope, &cases[0].body),
        ExprKind::Try(inner, _) | ExprKind::If(_, inner, _) => outside(checker, scope, inner),
        ExprKind::Tuple(parts) => {
            let parts = parts
                .iter()
                .map(|part| outside(checker, scope, part))
                .collect();
            checker.store.make(Node::Tuple(parts))
        }
        ExprKind::Constraint(_, declared) | ExprKind::Coerce(_, declared) => {
            outside_of_type(checker, scope, declared)
        }
        _ => checker.store.variable(),
    })
}

pub fn open_parameter(checker: &mut Checker<'_>, label: &Label) -> (Label, Ty) {
    let mut ty = checker.store.variable();
    if let Label::Optional(_) = label {
        ty = checker.store.named(OPTION, &[ty]);
    }
    (label.clone(), ty)
}

fn outside_of_type(checker: &mut Checker<'_>, scope: Scope, declared: &ast::Type) -> Ty {
    checker.at(declared.span, |checker| match &*declared.kind {
        TypeKind::Arrow(written, result) => {
            let parameters: Vec<_> = written
                .iter()
                .map(|(label, _)| open_parameter(checker, label))
                .collect();
            let result = outside_of_type(checker, scope, result);
            checker.store.arrows(&parameters, result)
        }
        TypeKind::Tuple(parts) => {
            let parts = parts
                .iter()
                .map(|part| outside_of_type(checker, scope, part))
                .collect();
            checker.store.make(Node::Tuple(parts))
        }
        TypeKind::Named(path, arguments)
            if let Some(id) = super::lookup::find_applied(checker, scope, Space::Type, path)
                .as_ref()
                .and_then(Item::id)
                && checker.store.declaration(id).parameters.len() == arguments.len() =>
        {
            let arguments: Vec<Ty> = arguments
                .iter()
                .map(|each| outside_of_type(checker, scope, each))
                .collect();
            checker.store.named(id, &arguments)
        }
        _ => checker.store.variable(),
    })
}
