//! What classes and class types have in common: a table of members that grows, and the types that a class is given.

use super::errors::{self, Subject};
use super::types::copy::{Instance, head};
use super::types::declaration::{Class, Definition};
use super::types::rows::{Row, RowKind, RowMember};
use super::types::signature::Space;
use super::types::substitute::copy_class;
use super::types::{GENERIC, Node, Store, Ty, UNKNOWN};
use super::{Checker, Scope, lookup, written};
use crate::ocaml::syntax::ast::{self, ClassSpecification, ClassType, Member, TypePath};
use crate::source::Span;

/// A class with no members yet.
pub fn empty(store: &mut Store) -> Class {
    let own = Row::open(RowKind::Object, Vec::new()).into_type(store);
    Class {
        own: Some(own),
        ..Class::default()
    }
}

/// Adds a member, or unifies its type with that of the one that it overrides. Gives the type that it then has.
fn add(
    checker: &mut Checker<'_>,
    members: &mut Vec<(Member, Ty)>,
    member: &Member,
    ty: Ty,
    span: Span,
) -> Ty {
    let Some((earlier, known)) = members
        .iter_mut()
        .find(|(each, _)| each.name == member.name)
    else {
        members.push((member.clone(), ty));
        return ty;
    };
    earlier.is_virtual &= member.is_virtual;
    earlier.is_private &= member.is_private;
    earlier.is_mutable |= member.is_mutable;
    if matches!(checker.store.node(*known), Node::Forall(..))
        && !matches!(checker.store.node(ty), Node::Forall(..))
    {
        return *known;
    }
    errors::expect(checker, Subject::Expression, span, ty, *known);
    *known
}

pub fn add_variable(
    checker: &mut Checker<'_>,
    class: &mut Class,
    member: &Member,
    ty: Ty,
    span: Span,
) -> Ty {
    add(checker, &mut class.variables, member, ty, span)
}

pub fn add_method(
    checker: &mut Checker<'_>,
    class: &mut Class,
    member: &Member,
    mut ty: Ty,
    span: Span,
) -> Ty {
    let own = class.own.unwrap_or(UNKNOWN);
    // A constraint on `self` may have given the method a type, which also makes it public.
    let constrained = match head(checker.store, own) {
        Node::Row(row) => row.member(&member.name).and_then(|method| method.ty),
        _ => None,
    };
    if let Some(known) =
        constrained.filter(|&known| matches!(checker.store.node(known), Node::Forall(..)))
    {
        ty = known;
    }
    let ty = add(checker, &mut class.methods, member, ty, span);
    if !member.is_private || constrained.is_some() {
        let public = Row::open(RowKind::Object, vec![RowMember::method(&member.name, ty)])
            .into_type(checker.store);
        errors::expect(checker, Subject::Expression, span, public, own);
    }
    ty
}

pub fn inherit(checker: &mut Checker<'_>, class: &mut Class, parent: &Class, span: Span) {
    let (Some(own), Some(parents)) = (class.own, parent.own) else {
        checker.store.progress.has_given_up = true;
        return;
    };
    errors::expect(checker, Subject::Expression, span, parents, own);
    for (member, ty) in &parent.variables {
        add_variable(checker, class, member, *ty, span);
    }
    for (member, ty) in &parent.methods {
        add_method(checker, class, member, *ty, span);
    }
}

/// An instance of the class or class type that a path names. One that is unknown has no type for `self`.
pub fn named(
    checker: &mut Checker<'_>,
    scope: Scope,
    space: Space,
    path: &TypePath,
    arguments: &[ast::Type],
) -> Class {
    let found = written::applied(checker, scope, space, path, arguments);
    if let Some((id, arguments)) = found
        && let Definition::Class(class) = checker.store.declaration(id).definition.clone()
        && class
            .own
            .is_some_and(|own| checker.store.level(own) == GENERIC)
    {
        let mut instance = Instance::applying(checker.store, id, &arguments);
        return copy_class(&mut instance, checker.store, &class);
    }
    checker.store.progress.has_given_up = true;
    Class::default()
}

pub fn class_type(checker: &mut Checker<'_>, scope: Scope, written: &ClassType) -> Class {
    crate::source::with_stack(|| match written {
        ClassType::Path(arguments, path) => Class {
            arguments: Vec::new(),
            ..named(checker, scope, Space::ClassType, path, arguments)
        },
        ClassType::Arrow(label, parameter, result) => {
            let parameter = written::parameter(checker, scope, label, parameter);
            let mut class = class_type(checker, scope, result);
            class.arguments.insert(0, parameter);
            class
        }
        ClassType::Open(path, inner) => {
            let module = lookup::module(checker, scope, path);
            let signature = lookup::signature(checker, &module);
            let opened = checker.scopes.open(scope, signature);
            class_type(checker, opened, inner)
        }
        ClassType::Object(own, members) => object_type(checker, scope, own.as_ref(), members),
    })
}

fn object_type(
    checker: &mut Checker<'_>,
    scope: Scope,
    own: Option<&ast::Type>,
    members: &[ClassSpecification],
) -> Class {
    let mut class = empty(checker.store);
    let span = checker.store.progress.origin.unwrap_or_default();
    if let Some(own) = own {
        let ty = written::translate(checker, scope, own);
        errors::expect(
            checker,
            Subject::Expression,
            own.span,
            ty,
            class.own.unwrap_or(UNKNOWN),
        );
    }
    for member in members {
        match member {
            ClassSpecification::Inherit(parent) => {
                let parent = class_type(checker, scope, parent);
                inherit(checker, &mut class, &parent, span);
            }
            ClassSpecification::Variable(member, declared) => {
                let ty = written::translate(checker, scope, declared);
                add_variable(checker, &mut class, member, ty, declared.span);
            }
            ClassSpecification::Method(member, declared) => {
                let ty = method_type(checker, scope, declared);
                add_method(checker, &mut class, member, ty, declared.span);
            }
            ClassSpecification::Constraint(left, right) => {
                written::constrain(checker, scope, left, right)
            }
        }
    }
    class
}

/// In a class type, the variables that a method alone names are its own: `method id : 'a -> 'a` is polymorphic.
fn method_type(checker: &mut Checker<'_>, scope: Scope, declared: &ast::Type) -> Ty {
    let before = checker.text.definition.variables.len();
    let ty = written::translate(checker, scope, declared);
    let named = &mut checker.text.definition.variables;
    let new: Vec<_> = named.drain(..named.len() - before).collect();
    let (own, aliases): (Vec<_>, Vec<_>) = new
        .into_iter()
        .partition(|&(_, each)| checker.store.node(each).is_flexible());
    checker.text.definition.variables.splice(0..0, aliases);
    if own.is_empty() {
        return ty;
    }
    checker.store.make(Node::Forall(
        own.into_iter().map(|(_, each)| each).collect(),
        ty,
    ))
}

/// Holds a class to the type that it is given.
pub fn constrain(checker: &mut Checker<'_>, class: &Class, declared: &Class, span: Span) {
    let mut pairs: Vec<(&str, Ty, Ty)> = Vec::new();
    for (found, wanted) in [
        (&class.variables, &declared.variables),
        (&class.methods, &declared.methods),
    ] {
        for (member, wanted) in wanted {
            let found = found.iter().find(|(each, _)| each.name == member.name);
            pairs.extend(found.map(|&(_, found)| (&*member.name, found, *wanted)));
        }
    }
    let arguments = class.arguments.iter().zip(&declared.arguments);
    pairs.extend(arguments.map(|(found, wanted)| ("its argument", found.1, wanted.1)));
    pairs.extend(
        class
            .own
            .zip(declared.own)
            .map(|(found, wanted)| ("self", found, wanted)),
    );
    for (name, found, wanted) in pairs.into_iter().rev() {
        errors::expect(checker, Subject::Specified(name), span, found, wanted);
    }
}
