//! Module types. Each time that one is written or named it makes a module with new types, which can then be constrained.

use super::items::{self, Structure};
use super::types::declaration::{Definition, Role, TypeId};
use super::types::signature::{Functor, Item, Module, Signature, Space, Template};
use super::types::substitute::{self, Depth, Purpose};
use super::{Checker, Scope, classes, declarations, errors, lookup, modules};
use crate::ocaml::syntax::ast::{
    FunctorParameter, ModuleExpr, ModuleKind, ModuleType, Name, Shared, Sharing, Specification,
    TypePath,
};
use crate::source::with_stack;
use std::rc::Rc;

/// The template that binds whatever `make` declares.
pub fn template(
    checker: &mut Checker<'_>,
    make: impl FnOnce(&mut Checker<'_>) -> Module,
) -> Template {
    let before = checker.store.progress.declared.len();
    let module = make(checker);
    Template {
        bound: checker.store.progress.declared[before..].into(),
        prefix: checker.text.prefix.clone(),
        module,
    }
}

/// A module of the type that `id` names.
pub fn instance(checker: &mut Checker<'_>, id: TypeId) -> Module {
    let Definition::ModuleType(template) = checker.store.declaration(id).definition.clone() else {
        return Module::Unknown;
    };
    match substitute::instantiate(checker.store, &template, &checker.text.prefix) {
        Module::Structure(signature) => {
            let horizon = checker.store.next_id();
            Module::Structure(Rc::new(Signature {
                name: Some(id),
                horizon,
                ..Rc::unwrap_or_clone(signature)
            }))
        }
        other => other,
    }
}

pub fn named(checker: &mut Checker<'_>, scope: Scope, path: &TypePath) -> Option<TypeId> {
    let found = lookup::find_applied(checker, scope, Space::ModuleType, path);
    if found.is_none() {
        lookup::unbound(
            checker,
            "module type",
            &path.path.to_string(),
            path.path.span,
        );
    }
    found?.id()
}

pub fn module_type(checker: &mut Checker<'_>, scope: Scope, written: &ModuleType) -> Module {
    with_stack(|| match written {
        ModuleType::Path(path) => {
            named(checker, scope, path).map_or(Module::Unknown, |id| instance(checker, id))
        }
        ModuleType::Signature(written) => specifications(checker, scope, written),
        ModuleType::Functor(parts) => functor(checker, scope, &parts.0, |checker, scope| {
            module_type(checker, scope, &parts.1)
        }),
        ModuleType::With(base, constraints) => {
            let base = module_type(checker, scope, base);
            constraints.iter().fold(base, |module, constraint| {
                share(
                    checker,
                    scope,
                    &module,
                    &constraint.target.modules,
                    constraint,
                )
            })
        }
        ModuleType::Of(module) => type_of(checker, scope, module),
        ModuleType::Alias(path) => Module::Alias(
            path.to_string().into(),
            lookup::module(checker, scope, path).into(),
        ),
        ModuleType::Extension => Module::Unknown,
    })
}

/// A functor whose result `body` gives, in the scope of its parameter.
pub fn functor(
    checker: &mut Checker<'_>,
    mut scope: Scope,
    parameter: &FunctorParameter,
    body: impl FnOnce(&mut Checker<'_>, Scope) -> Module,
) -> Module {
    let parameter = parameter.as_ref().map(|(name, written)| {
        let declared = checker.with_prefix(format!("{name}.").into(), |checker| {
            template(checker, |checker| module_type(checker, scope, written))
        });
        scope = checker.scopes.inner(scope);
        scope = checker.scopes.add(
            scope,
            Space::Module,
            name.clone(),
            Item::Module(declared.module.clone()),
        );
        (name.clone(), declared)
    });
    let result = template(checker, |checker| body(checker, scope));
    Module::Functor(Rc::new(Functor { parameter, result }))
}

/// `module type of`.
fn type_of(checker: &mut Checker<'_>, scope: Scope, written: &ModuleExpr) -> Module {
    let module = modules::module(checker, scope, written);
    let (ModuleKind::Path(path), Some(signature)) =
        (&*written.kind, lookup::signature(checker, &module))
    else {
        return module;
    };
    let purpose = if matches!(module, Module::Structure(_)) && path.modules.is_empty() {
        Purpose::Instance
    } else {
        Purpose::Presume
    };
    substitute::renew(
        checker.store,
        &signature,
        &checker.text.prefix,
        purpose,
        Depth::All,
    )
}

/// Applies one `with` constraint, inside the modules `path`.
fn share(
    checker: &mut Checker<'_>,
    scope: Scope,
    module: &Module,
    path: &[Name],
    constraint: &Sharing,
) -> Module {
    let Module::Structure(signature) = module else {
        return module.clone();
    };
    let (space, name) = match (path.first(), &constraint.definition) {
        (Some(first), _) => (Space::Module, first),
        (None, Shared::Type(_)) => (Space::Type, &constraint.target.name),
        (None, Shared::Module(_)) => (Space::Module, &constraint.target.name),
        (None, Shared::ModuleType(_)) => (Space::ModuleType, &constraint.target.name),
    };
    let Some(target) = signature.members.find(space, name) else {
        if !signature.is_partial {
            errors::complain(
                checker,
                constraint.target.span,
                format!("the signature has no `{name}` to constrain"),
            );
        }
        return module.clone();
    };
    let replacement =
        match (path, target, &constraint.definition) {
            ([_, inner @ ..], Item::Module(module), _) => Some(Item::Module(with_stack(|| {
                share(checker, scope, module, inner, constraint)
            }))),
            ([], _, Shared::Type(written)) if let Some(id) = target.id() => {
                let given = declarations::detached(checker, scope, written);
                define_as(checker, id, given, constraint.removes);
                Some(target.clone())
            }
            ([], Item::Module(specified), Shared::Module(path)) => Some(Item::Module(
                share_module(checker, scope, specified, path, constraint.removes),
            )),
            ([], _, Shared::ModuleType(written)) if let Some(id) = target.id() => {
                let given = template(checker, |checker| module_type(checker, scope, written));
                checker.store.declaration_mut(id).definition = Definition::ModuleType(given);
                Some(target.clone())
            }
            _ => Some(target.clone()),
        };
    let replacement = if !(constraint.removes && path.is_empty()) {
        replacement
    } else {
        None
    };
    let members = signature.members.map(|row| {
        if row.space == space && row.name == *name {
            replacement.clone()
        } else {
            Some(row.item.clone())
        }
    });
    Module::Structure(Rc::new(Signature {
        members,
        name: None,
        horizon: checker.store.next_id(),
        ..**signature
    }))
}

/// Makes a type of a new module the one that `with` has given.
fn define_as(checker: &mut Checker<'_>, id: TypeId, given: TypeId, removes: bool) {
    let given = checker.store.declaration(given).clone();
    let declaration = checker.store.declaration_mut(id);
    if declaration.parameters.len() != given.parameters.len() {
        checker.store.progress.has_given_up = true;
        return;
    }
    if removes {
        declaration.role = Role::Substituted;
    }
    if matches!(
        declaration.definition,
        Definition::Abstract | Definition::Private(_)
    ) {
        declaration.parameters = given.parameters;
        declaration.polarities = given.polarities;
        declaration.manifest = given.manifest;
        declaration.definition = given.definition;
        return;
    }
    // Its constructors or fields are written in terms of its own parameters.
    let hidden = checker.store.declare(given.path.clone(), &given.parameters);
    *checker.store.declaration_mut(hidden) = super::types::declaration::Declaration {
        role: Role::Substituted,
        ..given
    };
    checker.store.equate(id, hidden);
}

fn share_module(
    checker: &mut Checker<'_>,
    scope: Scope,
    specified: &Module,
    path: &TypePath,
    removes: bool,
) -> Module {
    let given = lookup::applied_module(checker, scope, path);
    for (id, other) in super::inclusion::pairs(checker, specified, &given) {
        if !matches!(
            checker.store.declaration(id).definition,
            Definition::ModuleType(_)
        ) {
            checker.store.equate(id, other);
        }
        if removes {
            checker.store.declaration_mut(id).role = Role::Substituted;
        }
    }
    Module::Alias(path.path.to_string().into(), given.into())
}

pub fn specifications(
    checker: &mut Checker<'_>,
    scope: Scope,
    written: &[Specification],
) -> Module {
    let mut structure = Structure::new(checker, scope);
    for specification in written {
        let span = match specification {
            Specification::Value(description) => description.declared.span,
            _ => checker.store.progress.origin.unwrap_or_default(),
        };
        items::apart(checker, span, |checker| {
            specify(checker, &mut structure, specification)
        });
    }
    structure.finish(checker)
}

fn specify(checker: &mut Checker<'_>, structure: &mut Structure, specification: &Specification) {
    let scope = structure.scope;
    match specification {
        Specification::Value(description) => items::value(checker, structure, description),
        Specification::Classes(written) => {
            classes::declare(checker, structure, written, Space::Class)
        }
        Specification::Module(name, written) => {
            let module = checker.inside(name, |checker| module_type(checker, scope, written));
            structure.define(checker, Space::Module, name, Item::Module(module));
        }
        Specification::RecursiveModules(written) => {
            let declared: Vec<_> = written
                .iter()
                .map(|(name, signature)| (name, signature))
                .collect();
            for ((name, _), template) in written.iter().zip(recursive(checker, scope, &declared)) {
                structure.define(checker, Space::Module, name, Item::Module(template.module));
            }
        }
        Specification::ModuleSubstitution(name, path) => {
            let module = lookup::applied_module(checker, scope, path);
            structure.scope =
                checker
                    .scopes
                    .add(scope, Space::Module, name.clone(), Item::Module(module));
        }
        Specification::Include(included) => {
            let module = module_type(checker, scope, included);
            structure.include(checker, &module);
        }
        Specification::Item(item) => structure.add(checker, item),
    }
}

/// The types of modules that can name each other. They are read once to learn which types each has, and again to
/// learn what those are.
pub fn recursive(
    checker: &mut Checker<'_>,
    scope: Scope,
    written: &[(&Name, &ModuleType)],
) -> Vec<Template> {
    let read = |checker: &mut Checker<'_>, earlier: &[Module]| -> Vec<Template> {
        let mut inner = checker.scopes.inner(scope);
        for ((name, _), module) in written.iter().zip(earlier) {
            inner = checker.scopes.add(
                inner,
                Space::Module,
                Name::clone(name),
                Item::Module(module.clone()),
            );
        }
        let each = |&(name, declared): &(&Name, &ModuleType)| {
            checker.inside(name, |checker| {
                template(checker, |checker| module_type(checker, inner, declared))
            })
        };
        written.iter().map(each).collect()
    };
    let errors = checker.known.errors.len();
    let first: Vec<Module> = read(checker, &vec![Module::Unknown; written.len()])
        .into_iter()
        .map(|each| each.module)
        .collect();
    checker.known.errors.truncate(errors);
    let second = read(checker, &first);
    for (forward, real) in first.iter().zip(&second) {
        for (id, other) in super::inclusion::pairs(checker, forward, &real.module) {
            if id != other
                && !matches!(
                    checker.store.declaration(id).definition,
                    Definition::ModuleType(_)
                )
            {
                checker.store.equate(id, other);
                checker.store.declaration_mut(id).role = Role::Substituted;
            }
        }
    }
    second
}
