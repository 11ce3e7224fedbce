//! Inference's side of looking names up. A value that is not there is for elaboration to report.

use super::scope::Types;
use super::types::signature::{Item, Module, Signature, Space, ValueKind};
use super::{Checker, Scope, errors, modules, units};
use crate::ocaml::names::{self, Found, Meanings, Pass, Texts, Viewpoint};
use crate::ocaml::project::{Project, UnitId};
use crate::ocaml::syntax::ast::{Name, Path, TypePath};
use crate::source::Origin;
use crate::source::{Sources, Span};
use std::convert::Infallible;
use std::rc::Rc;

type Sought = Result<Option<Found<Item>>, Infallible>;

impl Pass for Checker<'_> {
    type Meanings = Types;
    type Module = Module;
    type Error = Infallible;

    fn viewpoint(&self) -> &Viewpoint<Types> {
        &self.viewpoint
    }

    fn viewpoint_mut(&mut self) -> &mut Viewpoint<Types> {
        &mut self.viewpoint
    }

    fn files(&mut self) -> (&mut Project, &mut Sources, &mut Texts) {
        (self.project, self.sources, self.texts)
    }

    fn unit(unit: UnitId) -> Module {
        Module::Unit(unit)
    }

    fn is_later_addition(&self, found: &Found<Item>, name: &str) -> bool {
        match found.item {
            Item::Value(_, ValueKind::LaterAddition) => true,
            Item::Module(Module::Unit(unit)) if self.project.origin(unit) == Origin::Library => {
                self.project
                    .is_later_addition(self.project.standard_library(), name)
            }
            _ => false,
        }
    }

    fn outside_scope(
        &mut self,
        _: &names::Scope<Types>,
        space: Space,
        name: &Name,
        span: Span,
    ) -> Sought {
        if space != Space::Module {
            return Ok(None);
        }
        let Viewpoint { unit, origin, .. } = self.viewpoint;
        let item = match self.project.find_declared(unit, name, origin, span) {
            Ok(unit) => unit.map(|unit| Item::Module(Module::Unit(unit))),
            Err(_) => Some(Item::Unknown),
        };
        Ok(item.map(Found::from))
    }

    fn member(&mut self, module: &Module, space: Space, name: &Name, _: Span) -> Sought {
        Ok(member(self, module, space, name).map(Found::from))
    }

    fn as_module(
        &mut self,
        found: Option<Item>,
        _: &names::Scope<Types>,
        names: &[Name],
        span: Span,
    ) -> Result<Module, Infallible> {
        Ok(as_module(self, found, &names[names.len() - 1], span))
    }

    fn contents(&mut self, module: &Module, _: Span) -> Result<Option<Rc<Signature>>, Infallible> {
        Ok(signature(self, module))
    }

    fn aliases(&mut self, units: Vec<(Name, UnitId)>) -> Option<Rc<Signature>> {
        let module = units::aliases(self, &units);
        signature(self, &module)
    }
}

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

pub fn member(
    checker: &mut Checker<'_>,
    module: &Module,
    space: Space,
    name: &str,
) -> Option<Item> {
    let signature = signature(checker, module);
    Some(Types::in_module(&signature, space, name).next()?.item)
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

/// The module that a run of module names leads to.
fn module_at(checker: &mut Checker<'_>, scope: Scope, names: &[Name], span: Span) -> Module {
    let scope = checker.scopes.get(scope).clone();
    let Ok(module) = names::module_at(checker, &scope, names, span);
    module
}

pub fn module(checker: &mut Checker<'_>, scope: Scope, path: &Path) -> Module {
    let names = [&path.modules[..], std::slice::from_ref(&path.name)].concat();
    module_at(checker, scope, &names, path.span)
}

/// Everything that a path could mean, latest first.
pub fn meanings(checker: &mut Checker<'_>, scope: Scope, space: Space, path: &Path) -> Vec<Item> {
    if path.modules.is_empty() {
        let found = checker
            .viewpoint
            .meanings(checker.scopes.get(scope), space, &path.name);
        return found.map(|found| found.item).collect();
    }
    let module = module_at(checker, scope, &path.modules, path.span);
    let signature = signature(checker, &module);
    Types::in_module(&signature, space, &path.name)
        .map(|found| found.item)
        .collect()
}

pub fn find(checker: &mut Checker<'_>, scope: Scope, space: Space, path: &Path) -> Option<Item> {
    let scope = checker.scopes.get(scope).clone();
    let Ok(found) = names::find(checker, &scope, space, path);
    Some(found?.item)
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
            module = module_at(checker, scope, std::slice::from_ref(name), span);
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
