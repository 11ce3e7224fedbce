//! Declarations of types, of exceptions and of other extension constructors.

use super::items::Structure;
use super::types::copy::head;
use super::types::declaration::FLOAT;
use super::types::declaration::{Constructor, Definition, EXN, Field, Polarity, Role, TypeId};
use super::types::signature::{Item, Space};
use super::types::{Node, Ty, UNKNOWN, levels};
use super::{Checker, Scope, duplicates, errors, lookup, written};
use crate::ocaml::syntax::ast::{
    Arguments, ConstructorDeclaration, ExtensionConstructor, FieldDeclaration, Name,
    Representation, Type, TypeDeclaration, TypeDefinition, TypeKind, Variance,
};
use crate::ocaml::value::Layout;
use crate::source::Span;
use std::rc::Rc;

/// The types of one definition as it is translated.
#[derive(Default)]
struct Group {
    /// The declared types, and the inline records in them.
    ids: Vec<TypeId>,
    /// Every type in them.
    roots: Vec<Ty>,
}

impl Group {
    fn finish(self, checker: &mut Checker<'_>) {
        levels::generalize(checker.store, &self.roots);
        levels::infer_polarities(checker.store, &self.ids);
    }
}

fn announce(checker: &mut Checker<'_>, written: &TypeDeclaration) -> TypeId {
    let mut parameters = Vec::new();
    let mut polarities = Vec::new();
    for (variance, parameter) in &written.parameters {
        let name = match &*parameter.kind {
            TypeKind::Variable(name) => name.clone(),
            _ => "_".into(),
        };
        parameters.push(checker.deeper(|checker| checker.store.make(Node::Variable(Some(name)))));
        polarities.push(match variance {
            Variance::Covariant => Polarity::POSITIVE,
            Variance::Contravariant => Polarity::NEGATIVE,
            Variance::Unmarked => Polarity::all(),
        });
    }
    let id = checker
        .store
        .declare(checker.path_for(&written.name), &parameters);
    let declaration = checker.store.declaration_mut(id);
    declaration.polarities = polarities.into();
    declaration.is_private = written.is_private;
    if written.is_substitution {
        declaration.role = Role::Substituted;
    }
    id
}

/// Gives each type its definition. `scope` is the one that their right-hand sides are in.
fn complete(checker: &mut Checker<'_>, scope: Scope, ids: &[TypeId], written: &[TypeDeclaration]) {
    let mut group = Group::default();
    // None is expanded while its parameters are not yet generic.
    let bodies: Vec<_> = ids
        .iter()
        .zip(written)
        .map(|(&id, written)| {
            written::with_variables(checker, |checker| {
                body(checker, scope, id, written, &mut group)
            })
        })
        .collect();
    for (&id, (manifest, definition)) in ids.iter().zip(bodies) {
        let declaration = checker.store.declaration_mut(id);
        declaration.manifest = manifest;
        declaration.definition = definition;
    }
    group.finish(checker);
}

fn body(
    checker: &mut Checker<'_>,
    scope: Scope,
    id: TypeId,
    written: &TypeDeclaration,
    group: &mut Group,
) -> (Option<Ty>, Definition) {
    let parameters = checker.store.declaration(id).parameters.clone();
    for &parameter in parameters.iter() {
        if let Node::Variable(Some(name)) = checker.store.node(parameter) {
            checker
                .text
                .definition
                .variables
                .push((name.clone(), parameter));
        }
    }
    for (left, right) in &written.constraints {
        written::constrain(checker, scope, left, right);
    }
    let manifest = written
        .manifest
        .as_ref()
        .map(|manifest| written::translate(checker, scope, manifest));
    group.ids.push(id);
    group.roots.extend(parameters.iter().chain(&manifest));
    let definition = match (&written.representation, manifest) {
        // A private row has a variable that only its module knows.
        (Representation::Abstract, Some(row))
            if written.is_private && is_open_row(checker, row) =>
        {
            return (Some(UNKNOWN), Definition::Abstract);
        }
        (Representation::Abstract, Some(hidden)) if written.is_private => {
            return (None, Definition::Private(hidden));
        }
        (Representation::Abstract, _) => Definition::Abstract,
        (Representation::Extensible, _) => Definition::Extensible,
        (Representation::Record(all), _) => {
            let mut fields = fields(checker, scope, all, written.layout, group);
            let is_float =
                |field: &Field| matches!(head(checker.store, field.ty), Node::Named(FLOAT, _));
            if written.layout == Layout::Block && fields.iter().all(is_float) {
                Rc::make_mut(&mut fields)
                    .iter_mut()
                    .for_each(|field| field.layout = Layout::Flat);
            }
            Definition::Record(fields)
        }
        (Representation::Variant(all), _) => {
            let result = checker.store.named(id, &parameters);
            Definition::Variant(
                all.iter()
                    .map(|each| constructor(checker, scope, each, (result, written.layout), group))
                    .collect(),
            )
        }
    };
    check_variables(checker, &parameters);
    (manifest, definition)
}

fn is_open_row(checker: &mut Checker<'_>, ty: Ty) -> bool {
    let node = super::types::copy::head(checker.store, ty);
    matches!(node, Node::Row(_)) && node.is_flexible()
}

/// Reports a variable that is no parameter, nor a part of one.
fn check_variables(checker: &mut Checker<'_>, parameters: &[Ty]) {
    let bound = checker.store.flexible_parts(parameters);
    let is_free = |&&(_, ty): &&(Name, Ty)| {
        matches!(checker.store.node(ty), Node::Variable(_))
            && !bound.contains(&checker.store.find(ty))
    };
    let is_constrained = parameters
        .iter()
        .any(|&each| !matches!(checker.store.node(each), Node::Variable(_)));
    if let Some((name, ty)) = checker
        .text
        .definition
        .variables
        .iter()
        .find(is_free)
        .cloned()
        && let Some(span) = checker.store.origin(ty)
        && !is_constrained
    {
        errors::complain(
            checker,
            span,
            format!("the type variable `'{name}` is not a parameter of this type"),
        );
    }
}

fn fields(
    checker: &mut Checker<'_>,
    scope: Scope,
    written: &[FieldDeclaration],
    layout: Layout,
    group: &mut Group,
) -> Rc<[Field]> {
    let field = |written: &FieldDeclaration| {
        let ty = written::translate(checker, scope, &written.declared);
        group.roots.push(ty);
        Field {
            name: written.name.clone(),
            is_mutable: written.mutable,
            ty,
            layout,
        }
    };
    written.iter().map(field).collect()
}

/// `result` is what the constructor makes, unless it says otherwise.
fn constructor(
    checker: &mut Checker<'_>,
    scope: Scope,
    written: &ConstructorDeclaration,
    (result, layout): (Ty, Layout),
    group: &mut Group,
) -> Constructor {
    // A GADT's constructor has variables of its own.
    let outer = written
        .result
        .as_ref()
        .map(|_| std::mem::take(&mut checker.text.definition.variables));
    let result = written
        .result
        .as_ref()
        .map_or(result, |own| written::translate(checker, scope, own));
    let arguments = match &written.arguments {
        Arguments::Tuple(parts) => written::all(checker, scope, parts),
        Arguments::Record(all) => {
            let fields = fields(checker, scope, all, layout, group);
            let variables: Vec<Ty> = checker
                .text
                .definition
                .variables
                .iter()
                .map(|&(_, ty)| ty)
                .collect();
            let id = checker
                .store
                .declare(checker.path_for(&written.name), &variables);
            let declaration = checker.store.declaration_mut(id);
            declaration.definition = Definition::Record(fields);
            declaration.role = Role::InlineRecord;
            group.ids.push(id);
            vec![checker.store.named(id, &variables)]
        }
    };
    if let Some(outer) = outer {
        checker.text.definition.variables = outer;
    }
    group.roots.extend(arguments.iter().chain([&result]));
    Constructor {
        name: written.name.clone(),
        arguments,
        result,
        has_record: matches!(written.arguments, Arguments::Record(_)),
        is_generalized: written.result.is_some(),
        layout,
    }
}

/// A type that is given after `with`, and so is in no scope.
pub fn detached(checker: &mut Checker<'_>, scope: Scope, written: &TypeDeclaration) -> TypeId {
    let id = announce(checker, written);
    complete(checker, scope, &[id], std::slice::from_ref(written));
    id
}

pub fn types(
    checker: &mut Checker<'_>,
    structure: &mut Structure,
    definition: &TypeDefinition,
    span: Span,
) {
    let before = structure.scope;
    let mut ids = Vec::new();
    for written in &definition.declarations {
        duplicates::check_declaration(checker, written, span);
        let id = announce(checker, written);
        let item = if ids.is_empty() {
            Item::Declared(id)
        } else {
            Item::Joined(id)
        };
        if written.is_substitution {
            structure.scope =
                checker
                    .scopes
                    .add(structure.scope, Space::Type, written.name.clone(), item);
        } else {
            structure.define(checker, Space::Type, &written.name, item);
        }
        ids.push(id);
    }
    let is_recursive = definition.recursive
        && definition
            .declarations
            .iter()
            .all(|each| !each.is_substitution);
    let scope = if is_recursive {
        structure.scope
    } else {
        before
    };
    complete(checker, scope, &ids, &definition.declarations);
    duplicates::check_cycles(checker, &ids, span);
    // Where two types of one definition have a constructor or a field of one name, the first is meant.
    for &id in ids.iter().rev() {
        let (space, names): (_, Vec<Name>) = match &checker.store.declaration(id).definition {
            Definition::Variant(all) => (
                Space::Constructor,
                all.iter().map(|each| each.name.clone()).collect(),
            ),
            Definition::Record(all) => (
                Space::Field,
                all.iter().map(|each| each.name.clone()).collect(),
            ),
            _ => continue,
        };
        for (position, name) in names.iter().enumerate() {
            structure.define(checker, space, name, Item::Part(id, position));
        }
    }
}

/// Exceptions, or with `extended` the constructors of `type t += …`.
pub fn extensions(
    checker: &mut Checker<'_>,
    structure: &mut Structure,
    extended: Option<&Type>,
    written: &[ExtensionConstructor],
) {
    let scope = structure.scope;
    for extension in written {
        let (name, item) = match extension {
            ExtensionConstructor::Alias(name, path) => {
                let meanings = lookup::meanings(checker, scope, Space::Constructor, path);
                let original = meanings
                    .into_iter()
                    .find(|item| !matches!(item, Item::Part(..)));
                (name, original.unwrap_or(Item::Unknown))
            }
            ExtensionConstructor::Fresh(declaration) => {
                let mut group = Group::default();
                let made = written::with_variables(checker, |checker| {
                    let result = extended_type(checker, scope, extended);
                    constructor(
                        checker,
                        scope,
                        declaration,
                        (result, Layout::Block),
                        &mut group,
                    )
                });
                group.finish(checker);
                (&declaration.name, Item::Extension(made.into()))
            }
        };
        structure.define(checker, Space::Constructor, name, item);
    }
}

fn extended_type(checker: &mut Checker<'_>, scope: Scope, extended: Option<&Type>) -> Ty {
    match extended {
        Some(extended) => written::translate(checker, scope, extended),
        None => checker.store.named(EXN, &[]),
    }
}
