//! Following paths. A value that is not there is for the next pass to report.

use super::types::signature::{Item, Module, Signature, Space, ValueKind};
use super::{Checker, Scope, errors, modules, units};
use crate::ocaml::library;
use crate::ocaml::syntax::ast::{Name, Path, TypePath};
use crate::source::Span;
use std::rc::Rc;

/// A module as a structure, a functor or unknown.
pub fn resolved(checker: &mut Checker<'_>, module: &Module) -> Module {
    let mut module = module;
    while let Module::Alias(_, target) = module {
        module = target;
    }
    match module {
        Module::Unit(unit) => units::module(checker, *unit),
        other => other.clone(),
    }
}

pub fn signature(checker: &mut Checker<'_>, module: &Module) -> Option<Rc<Signature>> {
    match resolved(checker, module) {
        Module::Structure(signature) => Some(signature),
        _ => None,
    }
}

/// The meanings that a name has in a module, latest first.
fn members(checker: &mut Checker<'_>, module: &Module, space: Space, name: &str) -> Vec<Item> {
    let Some(signature) = signature(checker, module) else {
        return vec![Item::Unknown];
    };
    let found = signature.members.meanings(space, name, usize::MAX).cloned();
    found
        .chain(signature.is_partial.then_some(Item::Unknown))
        .collect()
}

pub fn member(
    checker: &mut Checker<'_>,
    module: &Module,
    space: Space,
    name: &str,
) -> Option<Item> {
    members(checker, module, space, name).into_iter().next()
}

/// The meanings of a name in a scope, or failing that in the scopes that a query falls back on.
fn unqualified<'c>(
    checker: &'c Checker<'_>,
    scope: Scope,
    space: Space,
    name: &'c str,
) -> impl Iterator<Item = Item> + 'c {
    let scopes = &*checker.scopes;
    let has_name = |&each: &Scope| scopes.meanings(each, space, name).next().is_some();
    let later = &checker.text.later_scopes;
    let scope = if later.is_empty() || has_name(&scope) {
        scope
    } else {
        later.iter().copied().find(has_name).unwrap_or(scope)
    };
    scopes.meanings(scope, space, name)
}

/// A query may look past a signature, and a recording of version 1 has only the files whose code ran.
pub fn unbound(checker: &mut Checker<'_>, noun: &str, name: &str, span: Span) {
    if checker.text.parameters.is_none()
        && !checker.project.legacy().has_only_files_that_ran
        && !checker.project.lacks(name)
    {
        errors::complain(checker, span, format!("unbound {noun} `{name}`"));
    }
}

fn as_module(checker: &mut Checker<'_>, item: Option<Item>, name: &str, span: Span) -> Module {
    match item {
        Some(Item::Module(module)) => return module,
        Some(_) => {}
        None => unbound(checker, "module", name, span),
    }
    Module::Unknown
}

fn submodule(checker: &mut Checker<'_>, module: &Module, name: &str, span: Span) -> Module {
    let item = member(checker, module, Space::Module, name);
    as_module(checker, item, name, span)
}

fn root(checker: &mut Checker<'_>, scope: Scope, name: &str, span: Span) -> Module {
    if name == library::ROOT {
        return Module::Unit(checker.project.standard_library());
    }
    let in_scope = unqualified(checker, scope, Space::Module, name).next();
    let item = in_scope.or_else(|| {
        match checker
            .project
            .find_declared(checker.text.unit, name, checker.text.origin, span)
        {
            Ok(unit) => Some(Item::Module(Module::Unit(unit?))),
            Err(_) => Some(Item::Unknown),
        }
    });
    as_module(checker, item, name, span)
}

/// The module that a run of module names leads to.
pub fn module_at(checker: &mut Checker<'_>, scope: Scope, names: &[Name], span: Span) -> Module {
    let Some((first, inner)) = names.split_first() else {
        return Module::Unknown;
    };
    let first = root(checker, scope, first, span);
    inner.iter().fold(first, |module, name| {
        submodule(checker, &module, name, span)
    })
}

pub fn module(checker: &mut Checker<'_>, scope: Scope, path: &Path) -> Module {
    let names = [&path.modules[..], std::slice::from_ref(&path.name)].concat();
    module_at(checker, scope, &names, path.span)
}

/// Everything that a path could mean, latest first.
pub fn meanings(checker: &mut Checker<'_>, scope: Scope, space: Space, path: &Path) -> Vec<Item> {
    if path.modules.is_empty() {
        return unqualified(checker, scope, space, &path.name).collect();
    }
    let module = module_at(checker, scope, &path.modules, path.span);
    members(checker, &module, space, &path.name)
}

pub fn find(checker: &mut Checker<'_>, scope: Scope, space: Space, path: &Path) -> Option<Item> {
    if !path.modules.is_empty() {
        return meanings(checker, scope, space, path).into_iter().next();
    }
    let is_later = |item: &Item| matches!(item, Item::Value(_, ValueKind::LaterAddition));
    let mut found = unqualified(checker, scope, space, &path.name);
    let first = found.next()?;
    if is_later(&first) {
        return Some(found.find(|item| !is_later(item)).unwrap_or(first));
    }
    Some(first)
}

/// The module that the first `count` names of a path lead to, with its path as text.
fn applied(
    checker: &mut Checker<'_>,
    scope: Scope,
    path: &TypePath,
    count: usize,
) -> (Module, String) {
    let span = path.path.span;
    let names = path
        .path
        .modules
        .iter()
        .chain([&path.path.name])
        .take(count);
    let mut module = Module::Unknown;
    let mut text = String::new();
    for (position, name) in names.enumerate() {
        if position == 0 {
            module = root(checker, scope, name, span);
        } else {
            module = submodule(checker, &module, name, span);
            text.push('.');
        }
        text += name;
        for (_, argument) in path.arguments.iter().filter(|(at, _)| *at == position) {
            let (argument, argument_text) = checker.at(span, |checker| {
                applied(checker, scope, argument, usize::MAX)
            });
            text += &format!("({argument_text})");
            module = checker.with_prefix(format!("{text}.").into(), |checker| {
                modules::apply(checker, &module, Some(&argument), None, span)
            });
        }
    }
    (module, text)
}

pub fn applied_module(checker: &mut Checker<'_>, scope: Scope, path: &TypePath) -> Module {
    applied(checker, scope, path, usize::MAX).0
}

/// What a path that may apply functors means.
pub fn find_applied(
    checker: &mut Checker<'_>,
    scope: Scope,
    space: Space,
    path: &TypePath,
) -> Option<Item> {
    if path.arguments.is_empty() {
        return find(checker, scope, space, &path.path);
    }
    let (module, _) = applied(checker, scope, path, path.path.modules.len());
    member(checker, &module, space, &path.path.name)
}
