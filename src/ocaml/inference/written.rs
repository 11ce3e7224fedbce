//! The types that a program writes.

use super::errors::{self, Subject};
use super::types::copy::{Copier, Instance, head};
use super::types::declaration::{Definition, OPTION, TypeId};
use super::types::rows::{Row, RowKind, RowMember};
use super::types::signature::{Item, Space};
use super::types::{GENERIC, Node, Ty, UNKNOWN, levels, unify};
use super::{Checker, Scope, lookup};
use crate::ocaml::syntax::ast::{self, Bound, Label, ModuleType, Name, Shared, TypeKind, TypePath};
use crate::source::{Origin, counted};

/// Does `work` one level in, with type variables of its own.
pub fn with_variables<T>(checker: &mut Checker<'_>, work: impl FnOnce(&mut Checker<'_>) -> T) -> T {
    checker.deeper(|checker| {
        let definition = &mut checker.text.definition;
        let outer_variables = std::mem::take(&mut definition.variables);
        let outer_level =
            std::mem::replace(&mut definition.variable_level, checker.store.progress.level);
        let result = work(checker);
        checker.text.definition.variables = outer_variables;
        checker.text.definition.variable_level = outer_level;
        result
    })
}

/// The type of a `val` or an `external`, in which every variable is generic.
pub fn scheme(checker: &mut Checker<'_>, scope: Scope, written: &ast::Type) -> Ty {
    let ty = with_variables(checker, |checker| {
        let ty = translate(checker, scope, written);
        super::types::copy::specialize(checker.store, ty)
    });
    levels::generalize(checker.store, &[ty]);
    ty
}

fn named_variable(checker: &Checker<'_>, name: &str) -> Option<Ty> {
    let mut latest_first = checker.text.definition.variables.iter().rev();
    latest_first
        .find(|(each, _)| &**each == name)
        .map(|&(_, ty)| ty)
}

/// A variable that is named anywhere in a definition is the same throughout it.
fn variable(checker: &mut Checker<'_>, name: &Name) -> Ty {
    if let Some(ty) = named_variable(checker, name) {
        return ty;
    }
    let ty = checker.store.make(Node::Variable(Some(name.clone())));
    levels::lower(checker.store, ty, checker.text.definition.variable_level);
    // Those that a quantifier binds stay at the end.
    checker
        .text
        .definition
        .variables
        .insert(0, (name.clone(), ty));
    ty
}

pub fn all<'t>(
    checker: &mut Checker<'_>,
    scope: Scope,
    written: impl IntoIterator<Item = &'t ast::Type>,
) -> Vec<Ty> {
    written
        .into_iter()
        .map(|each| translate(checker, scope, each))
        .collect()
}

/// The type of a parameter inside its function.
pub fn parameter(
    checker: &mut Checker<'_>,
    scope: Scope,
    label: &Label,
    written: &ast::Type,
) -> (Label, Ty) {
    let mut ty = translate(checker, scope, written);
    if let Label::Optional(_) = label {
        ty = checker.store.named(OPTION, &[ty]);
    }
    (label.clone(), ty)
}

pub fn translate(checker: &mut Checker<'_>, scope: Scope, written: &ast::Type) -> Ty {
    checker.at(written.span, |checker| match &*written.kind {
        // A parser that Menhir has written has `_` for the types of nonterminals, which is all that it was told of them.
        TypeKind::Any
            if checker.viewpoint.origin.is_users()
                && checker.sources.origin(written.span) == Origin::Generated =>
        {
            UNKNOWN
        }
        TypeKind::Any => checker.store.variable(),
        TypeKind::Variable(name) => variable(checker, name),
        TypeKind::Arrow(parameters, result) => {
            let parameters: Vec<_> = parameters
                .iter()
                .map(|(label, each)| parameter(checker, scope, label, each))
                .collect();
            let result = translate(checker, scope, result);
            checker.store.arrows(&parameters, result)
        }
        TypeKind::Tuple(parts) => {
            let parts = all(checker, scope, parts);
            checker.store.make(Node::Tuple(parts.into()))
        }
        TypeKind::LabelledTuple(parts) => {
            let types = all(checker, scope, parts.iter().map(|(_, part)| part));
            checker
                .store
                .make(Node::LabelledTuple(ast::labels_of(parts), types.into()))
        }
        TypeKind::Dependent(label, name, signature, result) => {
            // The result's type hangs on a module that each call chooses, which inference does not follow.
            let module = Item::Module(super::types::signature::Module::Unknown);
            let inner = checker
                .scopes
                .add(scope, Space::Module, name.clone(), module);
            let parameter = package(checker, scope, signature);
            let result = translate(checker, inner, result);
            checker.store.arrow(label.clone(), parameter, result)
        }
        TypeKind::Named(path, arguments) => named(checker, scope, path, arguments),
        TypeKind::Class(path, arguments) => instance_of_class(checker, scope, path, arguments),
        TypeKind::Alias(inner, name) => {
            // Under a quantifier it may stand for a type that has the bound variables, and so is bound too.
            if named_variable(checker, MARK).is_some() && named_variable(checker, name).is_none() {
                let ty = checker.store.variable();
                checker.text.definition.variables.push((name.clone(), ty));
            }
            let alias = variable(checker, name);
            let ty = translate(checker, scope, inner);
            errors::expect(checker, Subject::Expression, written.span, ty, alias);
            ty
        }
        TypeKind::Forall(names, body) => quantified(checker, scope, names, "", body),
        TypeKind::NewTypes(names, body) => quantified(checker, scope, names, ABSTRACT, body),
        TypeKind::Object { methods, is_open } => object(checker, scope, methods, *is_open),
        TypeKind::Variants(bound, rows) => variants(checker, scope, bound, rows),
        TypeKind::Package(signature) => package(checker, scope, signature),
        TypeKind::Extension => UNKNOWN,
    })
}

/// Sets the names of `type a.` apart from those of variables.
const ABSTRACT: &str = "type ";

fn quantified(
    checker: &mut Checker<'_>,
    scope: Scope,
    names: &[Name],
    savepoint: &str,
    body: &ast::Type,
) -> Ty {
    under_quantifier(checker, |checker| {
        let mut variables = Vec::new();
        for name in names {
            let ty = checker.store.make(Node::Variable(Some(name.clone())));
            checker
                .text
                .definition
                .variables
                .push((format!("{savepoint}{name}").into(), ty));
            variables.push(ty);
        }
        let body = translate(checker, scope, body);
        checker.store.make(Node::Forall(variables.into(), body))
    })
}

/// Among the named variables, what comes before those that a quantifier binds.
const MARK: &str = ".";

/// Does `work`, and then forgets the names that it has bound.
pub fn under_quantifier(
    checker: &mut Checker<'_>,
    work: impl FnOnce(&mut Checker<'_>) -> Ty,
) -> Ty {
    checker
        .text
        .definition
        .variables
        .push((MARK.into(), UNKNOWN));
    let ty = work(checker);
    let named = &mut checker.text.definition.variables;
    named.truncate(
        named
            .iter()
            .rposition(|(name, _)| &**name == MARK)
            .unwrap_or(0),
    );
    ty
}

/// What a path names and the arguments that it is given, if it is there and takes as many.
pub fn applied(
    checker: &mut Checker<'_>,
    scope: Scope,
    space: Space,
    path: &TypePath,
    written: &[ast::Type],
) -> Option<(TypeId, Vec<Ty>)> {
    let mut arguments = all(checker, scope, written);
    let found = lookup::find_applied(checker, scope, space, path);
    let name = &path.path;
    match found.as_ref().map(Item::id) {
        None => {
            let noun = if space == Space::Type {
                "type"
            } else {
                "class"
            };
            errors::complain(checker, name.span, format!("unbound {noun} `{name}`"));
        }
        Some(None) => {}
        Some(Some(id)) => {
            let arity = checker.store.declaration(id).parameters.len();
            if matches!(written, [only] if matches!(*only.kind, TypeKind::Any)) && arity > 1 {
                arguments.resize_with(arity, || checker.store.variable());
            }
            if arguments.len() == arity {
                return Some((id, arguments));
            }
            let wanted = counted(arity as u64, "argument");
            errors::complain(
                checker,
                name.span,
                format!(
                    "the type `{name}` takes {wanted}, but is given {}",
                    written.len()
                ),
            );
        }
    }
    for argument in arguments {
        levels::forget(checker.store, argument);
    }
    None
}

fn named(checker: &mut Checker<'_>, scope: Scope, path: &TypePath, arguments: &[ast::Type]) -> Ty {
    if path.path.modules.is_empty()
        && !checker.text.definition.variables.is_empty()
        && let Some(variable) = named_variable(checker, &format!("{ABSTRACT}{}", path.path.name))
    {
        return variable;
    }
    let Some((id, arguments)) = applied(checker, scope, Space::Type, path, arguments) else {
        return UNKNOWN;
    };
    let parameters = &checker.store.declaration(id).parameters;
    if parameters
        .first()
        .is_some_and(|&first| checker.store.level(first) == GENERIC)
    {
        // This holds the arguments to the declaration's constraints.
        Instance::applying(checker.store, id, &arguments);
    }
    checker.store.named(id, &arguments)
}

/// `#c`.
fn instance_of_class(
    checker: &mut Checker<'_>,
    scope: Scope,
    path: &TypePath,
    arguments: &[ast::Type],
) -> Ty {
    let Some((id, arguments)) = applied(checker, scope, Space::Type, path, arguments) else {
        return UNKNOWN;
    };
    match &checker.store.declaration(id).definition {
        Definition::Class(class)
            if let Some(own) = class.own.filter(|&own| checker.store.level(own) == GENERIC) =>
        {
            Instance::applying(checker.store, id, &arguments).copy(checker.store, own)
        }
        _ => UNKNOWN,
    }
}

/// The members of a row type that another includes.
fn included(
    checker: &mut Checker<'_>,
    scope: Scope,
    written: &ast::Type,
) -> Option<Vec<RowMember>> {
    let ty = translate(checker, scope, written);
    match head(checker.store, ty) {
        Node::Row(row) => Some(row.members.clone()),
        _ => None,
    }
}

fn object(
    checker: &mut Checker<'_>,
    scope: Scope,
    methods: &[(Option<Name>, ast::Type)],
    is_open: bool,
) -> Ty {
    let mut members = Vec::new();
    for (name, written) in methods {
        match name {
            Some(name) => members.push(RowMember::method(name, translate(checker, scope, written))),
            None => match included(checker, scope, written) {
                Some(others) => members.extend(others),
                None => return UNKNOWN,
            },
        }
    }
    Row {
        is_closed: !is_open,
        ..Row::closed(RowKind::Object, members)
    }
    .into_type(checker.store)
}

fn variants(checker: &mut Checker<'_>, scope: Scope, bound: &Bound, rows: &[ast::Row]) -> Ty {
    let mut members = Vec::new();
    for row in rows {
        match row {
            ast::Row::Tag(name, arguments) => {
                let arguments = all(checker, scope, arguments);
                let ty = if arguments.len() > 1 {
                    Some(UNKNOWN)
                } else {
                    arguments.first().copied()
                };
                members.push(RowMember {
                    name: name.clone(),
                    ty,
                    is_required: true,
                });
            }
            ast::Row::Included(written) => match included(checker, scope, written) {
                Some(others) => members.extend(others),
                None => return UNKNOWN,
            },
        }
    }
    if let Bound::AtMost(least) = bound {
        for member in &mut members {
            member.is_required = least.contains(&member.name);
        }
    }
    let is_closed = !matches!(bound, Bound::AtLeast);
    Row {
        is_closed,
        ..Row::closed(RowKind::Variant, members)
    }
    .into_type(checker.store)
}

/// `(module S with type t = …)`.
pub fn package(checker: &mut Checker<'_>, scope: Scope, written: &ModuleType) -> Ty {
    let (path, constraints) = match written {
        ModuleType::Path(path) => (path, &[][..]),
        ModuleType::With(base, constraints) if let ModuleType::Path(path) = &**base => {
            (path, &constraints[..])
        }
        _ => return UNKNOWN,
    };
    let mut equations = Vec::new();
    for constraint in constraints {
        if let Shared::Type(ast::TypeDeclaration {
            manifest: Some(manifest),
            ..
        }) = &constraint.definition
        {
            equations.push((
                Name::from(constraint.target.to_string()),
                translate(checker, scope, manifest),
            ));
        }
    }
    equations.sort_by(|first, second| first.0.cmp(&second.0));
    match super::module_types::named(checker, scope, path) {
        Some(id) => checker.store.make(Node::Package(id, equations.into())),
        None => {
            for (_, ty) in equations {
                levels::forget(checker.store, ty);
            }
            UNKNOWN
        }
    }
}

/// `constraint a = b`.
pub fn constrain(checker: &mut Checker<'_>, scope: Scope, left: &ast::Type, right: &ast::Type) {
    let left = translate(checker, scope, left);
    let right = translate(checker, scope, right);
    unify::unchecked(checker.store, left, right);
}
