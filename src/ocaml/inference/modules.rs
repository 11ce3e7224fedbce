//! Module expressions, and modules as values.

use super::errors::{self, Subject};
use super::findings::{self, Finding};
use super::items::Structure;
use super::types::copy::head;
use super::types::declaration::LAZY;
use super::types::declaration::{Definition, Role, TypeId};
use super::types::signature::{Item, Module, Space};
use super::types::substitute::{Purpose, Substitution};
use super::types::{Node, Ty, UNKNOWN, levels};
use super::{Checker, Scope, expressions, inclusion, lookup, module_types, written};
use crate::ocaml::syntax::ast::{ModuleExpr, ModuleKind, ModuleType, Name, NodeId};
use crate::source::Span;

/// A module that is being given a name. One that has a name already is then an alias.
pub fn named(checker: &mut Checker<'_>, scope: Scope, written: &ModuleExpr) -> Module {
    let module = module(checker, scope, written);
    match &*written.kind {
        ModuleKind::Path(path) => Module::Alias(path.to_string().into(), module.into()),
        _ => module,
    }
}

pub fn module(checker: &mut Checker<'_>, scope: Scope, written: &ModuleExpr) -> Module {
    checker.at(written.span, |checker| match &*written.kind {
        ModuleKind::Path(path) => lookup::module(checker, scope, path),
        ModuleKind::Structure(items) => {
            let mut structure = Structure::new(checker, scope);
            structure.add_all(checker, items);
            structure.finish(checker)
        }
        ModuleKind::Functor(parameter, body) => {
            module_types::functor(checker, scope, parameter, |checker, scope| {
                module(checker, scope, body)
            })
        }
        ModuleKind::Apply(functor, argument) => {
            let functor = module(checker, scope, functor);
            let span = argument
                .as_ref()
                .map_or(written.span, |argument| argument.span);
            let declared = checker.store.progress.declared.len();
            let argument_module = argument
                .as_ref()
                .map(|argument| module(checker, scope, argument));
            // The types of an argument that has no name are known by what they stand for.
            let introduced = checker.store.progress.declared[declared..].to_vec();
            for id in introduced {
                let declaration = checker.store.declaration_mut(id);
                if declaration.manifest.is_some()
                    && matches!(declaration.definition, Definition::Abstract)
                {
                    declaration.role = Role::Substituted;
                }
            }
            apply(
                checker,
                &functor,
                argument_module.as_ref(),
                path_of(written),
                span,
            )
        }
        ModuleKind::Constraint(inner, declared) => {
            let found = module(checker, scope, inner);
            let declared = module_types::template(checker, |checker| {
                module_types::module_type(checker, scope, declared)
            });
            inclusion::check(checker, &found, &declared, inner.span);
            declared.module
        }
        ModuleKind::Unpack(value, signature, node) => {
            let package = match signature {
                Some(signature) => written::package(checker, scope, signature),
                None => checker.store.variable(),
            };
            expressions::check(checker, scope, value, package);
            unpack(checker, package, *node)
        }
    })
}

/// The text of a module that is a path, or functors applied to paths.
fn path_of(written: &ModuleExpr) -> Option<Name> {
    crate::source::with_stack(|| match &*written.kind {
        ModuleKind::Path(path) => Some(path.to_string().into()),
        ModuleKind::Apply(functor, Some(argument)) => {
            Some(format!("{}({})", path_of(functor)?, path_of(argument)?).into())
        }
        _ => None,
    })
}

/// `path` is the text of the application, if OCaml would name its types by that.
pub fn apply(
    checker: &mut Checker<'_>,
    functor: &Module,
    argument: Option<&Module>,
    path: Option<Name>,
    span: Span,
) -> Module {
    let Module::Functor(functor) = lookup::resolved(checker, functor) else {
        return Module::Unknown;
    };
    checker.known.signature_count += 1;
    let identity = match argument.map(|argument| lookup::signature(checker, argument)) {
        Some(Some(signature)) => signature.identity,
        Some(None) => 0,
        None => checker.known.signature_count,
    };
    let mut substitution = Substitution::of(
        &functor.result,
        &checker.text.prefix,
        Purpose::Apply(identity, path),
    );
    if let (Some((_, parameter)), Some(argument)) = (&functor.parameter, argument) {
        substitution.bind_parameter(parameter);
        inclusion::check_under(
            checker,
            &mut substitution,
            argument,
            &parameter.module,
            span,
        );
    }
    substitution.module(checker.store, &functor.result.module)
}

/// The type that a package's constraint names, as `M.t`.
fn constrained_type(checker: &mut Checker<'_>, module: &Module, path: &str) -> Option<TypeId> {
    let (modules, name) = path.rsplit_once('.').unwrap_or(("", path));
    let mut module = module.clone();
    for inner in modules.split_terminator('.') {
        let Item::Module(inner) = lookup::member(checker, &module, Space::Module, inner)? else {
            return None;
        };
        module = inner;
    }
    let id = lookup::member(checker, &module, Space::Type, name)?.id()?;
    checker
        .store
        .declaration(id)
        .parameters
        .is_empty()
        .then_some(id)
}

/// The module that a value of this type holds.
pub fn unpack(checker: &mut Checker<'_>, package: Ty, node: NodeId) -> Module {
    let Node::Package(id, equations) = head(checker.store, package) else {
        levels::forget(checker.store, package);
        return Module::Unknown;
    };
    let module = module_types::instance(checker, id);
    for (path, ty) in equations.iter() {
        if let Some(id) = constrained_type(checker, &module, path) {
            checker.store.declaration_mut(id).manifest = Some(*ty);
        }
    }
    if let Module::Structure(signature) = &module
        && !signature.is_partial
    {
        checker
            .text
            .findings
            .note(node, Finding::Package(findings::members(signature)));
    }
    module
}

/// `(module M : S)`.
pub fn pack(
    checker: &mut Checker<'_>,
    scope: Scope,
    written: &ModuleExpr,
    signature: Option<&ModuleType>,
    expected: Ty,
) -> Ty {
    let package = signature.map_or(expected, |signature| {
        written::package(checker, scope, signature)
    });
    let found = module(checker, scope, written);
    let Node::Package(id, equations) = head(checker.store, package) else {
        return UNKNOWN;
    };
    if let Definition::ModuleType(template) = checker.store.declaration(id).definition.clone() {
        inclusion::check(checker, &found, &template, written.span);
    }
    for (path, wanted) in equations.iter() {
        let ty = constrained_type(checker, &found, path).map_or(UNKNOWN, |id| {
            let ty = checker.store.named(id, &[]);
            super::types::copy::expand_once(checker.store, ty).unwrap_or(ty)
        });
        errors::expect(checker, Subject::Specified(path), written.span, ty, *wanted);
    }
    package
}

pub fn recursive(
    checker: &mut Checker<'_>,
    structure: &mut Structure,
    written: &[(Name, ModuleType, ModuleExpr)],
    node: crate::ocaml::syntax::ast::NodeId,
) {
    let declared: Vec<_> = written
        .iter()
        .map(|(name, signature, _)| (name, signature))
        .collect();
    let templates = module_types::recursive(checker, structure.scope, &declared);
    for ((name, ..), template) in written.iter().zip(&templates) {
        structure.define(
            checker,
            Space::Module,
            name,
            Item::Module(template.module.clone()),
        );
    }
    let safe = templates
        .iter()
        .map(|template| is_safe(checker, &template.module))
        .collect();
    checker
        .text
        .findings
        .note(node, super::Finding::SafeModules(safe));
    let bound = templates
        .iter()
        .flat_map(|template| template.bound.iter().copied());
    let is_nominal = |&id: &TypeId| {
        let declaration = checker.store.declaration(id);
        declaration.manifest.is_none() && !matches!(declaration.role, Role::Applied { .. })
    };
    let roles: Vec<_> = bound
        .filter(is_nominal)
        .map(|id| (id, checker.store.declaration(id).role.clone()))
        .collect();
    for (id, _) in &roles {
        checker.store.declaration_mut(*id).role = Role::Forward;
    }
    for ((name, _, body), template) in written.iter().zip(&templates) {
        let found = checker.inside(name, |checker| module(checker, structure.scope, body));
        if !matches!(*body.kind, ModuleKind::Apply(..)) {
            inclusion::check(checker, &found, template, body.span);
        }
    }
    for (id, role) in roles {
        checker.store.declaration_mut(id).role = role;
    }
}

/// Whether OCaml can give a recursive module stand-ins for all its members before it is made.
fn is_safe(checker: &mut Checker<'_>, module: &Module) -> bool {
    let signature = match lookup::resolved(checker, module) {
        Module::Structure(signature) => signature,
        other => return matches!(other, Module::Unknown),
    };
    signature.members.visible().all(|row| match &row.item {
        Item::Value(ty, _) => matches!(
            head(checker.store, *ty),
            Node::Arrow(..) | Node::Named(LAZY, _) | Node::Unknown
        ),
        Item::Module(inner) => crate::source::with_stack(|| is_safe(checker, inner)),
        Item::Extension(_) => false,
        _ => true,
    })
}
