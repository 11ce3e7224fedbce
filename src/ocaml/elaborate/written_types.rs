//! The types that a program writes. The modules that they name are read, since a constructor or a field may be used
//! by its type alone, and since the linker's order counts them.

use super::scope::{Entry, InstanceVariable, Module, Scope, Space};
use super::{Elaborator, lookup, signatures, units};
use crate::ocaml::syntax::ast::{
    ClassSpecification, ClassType, Name, Path, Row, Type, TypeDeclaration, TypeKind, TypePath,
};
use crate::source::with_stack;

/// What a path in a type leads to. Types are not checked, so it is no error for that to be nothing.
pub fn follow(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    space: Space,
    path: &Path,
) -> Option<Entry> {
    let Some((first, inner)) = path.modules.split_first() else {
        return scope.find(space, &path.name);
    };
    let mut entry = match scope.find(Space::Module, first) {
        Some(entry) => entry,
        // The library's own types need nothing, and under the rules of version 1 a type starts no unit.
        None if elaborator.viewpoint.origin.is_standard_library()
            || elaborator.project.legacy().has_only_files_that_ran =>
        {
            return None;
        }
        None => {
            let unit = elaborator
                .project
                .find(
                    elaborator.viewpoint.unit,
                    first,
                    elaborator.viewpoint.origin,
                    path.span,
                )
                .ok()??;
            Entry::Module(Module::Unit(unit, None))
        }
    };
    let steps = inner
        .iter()
        .map(|name| (Space::Module, name))
        .chain([(space, &path.name)]);
    for (space, name) in steps {
        let Entry::Module(module) = entry else {
            return None;
        };
        if let Module::Unit(unit, None) = module {
            if elaborator.unreadable.contains(&unit)
                || units::view(elaborator, unit, path.span).is_err()
            {
                elaborator.unreadable.insert(unit);
                return None;
            }
            if !elaborator.project.origin(unit).is_standard_library() {
                elaborator.text.links.mentioned.insert(unit);
            }
        }
        entry = lookup::member(elaborator, &module, space, name, path.span)
            .ok()??
            .item;
    }
    Some(entry)
}

fn visit_path(elaborator: &mut Elaborator<'_>, scope: &Scope, path: &TypePath) {
    if !path.path.modules.is_empty() {
        follow(elaborator, scope, Space::Type, &path.path);
    }
    for (_, argument) in &path.arguments {
        visit_path(elaborator, scope, argument);
    }
}

pub fn visit_all<'t>(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    types: impl IntoIterator<Item = &'t Type>,
) {
    for each in types {
        with_stack(|| visit(elaborator, scope, each));
    }
}

pub fn visit(elaborator: &mut Elaborator<'_>, scope: &Scope, written: &Type) {
    match &*written.kind {
        TypeKind::Any | TypeKind::Variable(_) | TypeKind::Extension => {}
        TypeKind::Arrow(parameters, result) => visit_all(
            elaborator,
            scope,
            parameters.iter().map(|(_, each)| each).chain([result]),
        ),
        TypeKind::Tuple(parts) => visit_all(elaborator, scope, parts),
        TypeKind::LabelledTuple(parts) => {
            visit_all(elaborator, scope, parts.iter().map(|(_, each)| each))
        }
        TypeKind::Dependent(_, name, signature, result) => {
            signatures::visit_package(elaborator, scope, signature);
            let mut inner = scope.inner(super::scope::Layer::Local);
            let module = Module::Value(
                super::tree::Access::Specified,
                super::scope::Signature::Unknown,
            );
            inner.add(Space::Module, name.clone(), Entry::Module(module));
            visit_all(elaborator, &inner, [result])
        }
        TypeKind::Named(path, arguments) | TypeKind::Class(path, arguments) => {
            visit_path(elaborator, scope, path);
            visit_all(elaborator, scope, arguments);
        }
        TypeKind::Alias(inner, _) | TypeKind::Forall(_, inner) | TypeKind::NewTypes(_, inner) => {
            visit_all(elaborator, scope, [inner])
        }
        TypeKind::Object { methods, .. } => {
            visit_all(elaborator, scope, methods.iter().map(|(_, each)| each))
        }
        TypeKind::Variants(_, rows) => {
            for row in rows {
                match row {
                    Row::Tag(_, arguments) => visit_all(elaborator, scope, arguments),
                    Row::Included(included) => visit_all(elaborator, scope, [included]),
                }
            }
        }
        TypeKind::Package(signature) => signatures::visit_package(elaborator, scope, signature),
    }
}

/// Visits all but the representation of a declared type, and gives its tags.
pub fn visit_declaration(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    declaration: &TypeDeclaration,
) -> Vec<Name> {
    visit_all(elaborator, scope, &declaration.manifest);
    for (left, right) in &declaration.constraints {
        visit_all(elaborator, scope, [left, right]);
    }
    let manifest = declaration.manifest.as_ref();
    manifest.map_or(Vec::new(), |manifest| tags(elaborator, scope, manifest))
}

/// Gives the instance variables that a class type names, unless it names a class that cannot be found.
pub fn visit_class(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    class: &ClassType,
) -> Option<Vec<InstanceVariable>> {
    match class {
        ClassType::Path(arguments, path) => {
            visit_all(elaborator, scope, arguments);
            match follow(elaborator, scope, Space::ClassType, &path.path) {
                Some(Entry::Class(variables)) => Some(variables.to_vec()),
                _ => None,
            }
        }
        ClassType::Arrow(_, parameter, result) => {
            visit(elaborator, scope, parameter);
            with_stack(|| visit_class(elaborator, scope, result))
        }
        ClassType::Open(path, inner) => {
            follow(elaborator, scope, Space::Module, path);
            with_stack(|| visit_class(elaborator, scope, inner))
        }
        ClassType::Object(own, members) => {
            visit_all(elaborator, scope, own);
            let mut variables = Vec::new();
            let mut is_known = true;
            for member in members {
                match member {
                    ClassSpecification::Inherit(parent) => {
                        match with_stack(|| visit_class(elaborator, scope, parent)) {
                            Some(inherited) => variables.extend(inherited),
                            None => is_known = false,
                        }
                    }
                    ClassSpecification::Variable(member, declared) => {
                        visit(elaborator, scope, declared);
                        variables.push(InstanceVariable::after(&variables, &member.name));
                    }
                    ClassSpecification::Method(_, declared) => visit(elaborator, scope, declared),
                    ClassSpecification::Constraint(left, right) => {
                        visit_all(elaborator, scope, [left, right])
                    }
                }
            }
            is_known.then_some(variables)
        }
    }
}

/// The tags of a polymorphic variant type.
fn tags(elaborator: &mut Elaborator<'_>, scope: &Scope, written: &Type) -> Vec<Name> {
    match &*written.kind {
        TypeKind::Named(path, _) => match follow(elaborator, scope, Space::Type, &path.path) {
            Some(Entry::Type(tags, _)) => tags.to_vec(),
            _ => Vec::new(),
        },
        TypeKind::Alias(inner, _) => with_stack(|| tags(elaborator, scope, inner)),
        TypeKind::Variants(_, rows) => {
            let each = |row: &Row| match row {
                Row::Tag(name, _) => vec![name.clone()],
                Row::Included(included) => with_stack(|| tags(elaborator, scope, included)),
            };
            rows.iter().flat_map(each).collect()
        }
        _ => Vec::new(),
    }
}

/// The names of the types that an item casts between, if it is an `external` that is `"%identity"`.
pub fn cast_by(item: &crate::ocaml::syntax::ast::Item) -> Vec<Name> {
    let crate::ocaml::syntax::ast::ItemKind::External(description) = &item.kind else {
        return Vec::new();
    };
    let (Some("%identity"), TypeKind::Arrow(parameters, result)) = (
        description.primitive.as_deref(),
        &*description.declared.kind,
    ) else {
        return Vec::new();
    };
    let name = |written: &Type| match &*written.kind {
        TypeKind::Named(path, _) => Some(path.path.name.clone()),
        _ => None,
    };
    [&parameters[0].1, result]
        .into_iter()
        .filter_map(name)
        .collect()
}
