//! Looking up paths, and saying what was probably meant when one is not there.

use super::scope::{Entry, Layer, Module, Scope, Signature, Space, View};
use super::tree::{Access, Constructor, FieldName};
use super::{Resolved, Resolver, units};
use crate::ocaml::library;
use crate::ocaml::program::is_hidden;
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::{Name, Path};
use crate::ocaml::syntax::unsupported;
use crate::source::{Origin, Problem, Span, nearest};

/// What a name means, and the compilation unit that it was found in.
type Found = Option<(Entry, Option<UnitId>)>;

fn find_unqualified(
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    space: Space,
    name: &Name,
    span: Span,
) -> Resolved<Found> {
    let later = resolver.text.later_scopes.iter().flatten();
    let found = std::iter::once(scope)
        .chain(later)
        .find_map(|scope| scope.find(space, name));
    let is_later = |(_, through): &(Entry, Option<UnitId>)| {
        space == Space::Value
            && through.is_some_and(|unit| resolver.project.is_later_addition(unit, name))
    };
    // What the version in force does not have cannot shadow anything.
    if found.as_ref().is_some_and(is_later) && !resolver.in_standard_library() {
        return Ok(scope
            .meanings(space, name)
            .find(|each| !is_later(each))
            .or(found));
    }
    if found.is_some() {
        return Ok(found);
    }
    if space == Space::Module
        && let Some(module) = outside_module(resolver, name, span)?
    {
        return Ok(Some((Entry::Module(module), None)));
    }
    let mut revealed = scope
        .opened()
        .filter(|_| resolver.text.origin == Origin::Typed);
    Ok(revealed.find_map(|view| Some((view.find_hidden(space, name)?, view.unit))))
}

/// A module that no definition in scope names.
fn outside_module(
    resolver: &mut Resolver<'_>,
    name: &Name,
    span: Span,
) -> Resolved<Option<Module>> {
    let found = resolver
        .project
        .find(resolver.text.unit, name, resolver.text.origin, span)?;
    if let Some(unit) = found {
        return Ok(Some(Module::Unit(unit, None)));
    }
    let is_lacking = resolver.is_forgiving() || resolver.project.lacks(name);
    Ok(is_lacking.then(|| Module::Value(Access::Missing(name.clone()), Signature::Unknown)))
}

/// The module that a run of module names leads to.
pub fn module_at(
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    names: &[Name],
    span: Span,
) -> Resolved<Module> {
    let (last, outer) = names.split_last().expect("a module path has a name");
    if let ([root], Some(unit)) = (outer, resolver.project.standard_module(last))
        && &**root == library::ROOT
    {
        return Ok(Module::Unit(unit, None));
    }
    module(
        resolver,
        scope,
        &Path {
            modules: outer.to_vec(),
            name: last.clone(),
            span,
        },
    )
}

pub fn module(resolver: &mut Resolver<'_>, scope: &Scope, path: &Path) -> Resolved<Module> {
    match find(resolver, scope, Space::Module, path)? {
        Some(Entry::Module(module)) => {
            if let Module::Unit(unit, _) = module {
                units::mention(resolver, unit);
            }
            Ok(module)
        }
        _ if resolver.is_forgiving() || is_in_stand_in(resolver, scope, path) => Ok(Module::Value(
            Access::Missing(path.to_string().into()),
            Signature::Unknown,
        )),
        _ => Err(unbound(resolver, scope, Space::Module, path)),
    }
}

/// Whether a path goes into a stand-in, which has only a part of its library. The rest is a stop when it is called.
fn is_in_stand_in(resolver: &mut Resolver<'_>, scope: &Scope, path: &Path) -> bool {
    let Some(root) = path.modules.first() else {
        return false;
    };
    library::find(root).is_some_and(|module| module.visibility == library::Visibility::StandIn)
        && matches!(
            module_at(resolver, scope, &path.modules[..1], path.span),
            Ok(Module::Unit(unit, _)) if Some(unit) == resolver.project.standard_module(root)
        )
}

/// The names in a module, or `None` if they are not known.
pub fn view(resolver: &mut Resolver<'_>, module: &Module, span: Span) -> Resolved<Option<View>> {
    let view = match module {
        Module::Structure(table) => View::of(table.clone()),
        Module::Unit(unit, Some(table)) => View {
            unit: Some(*unit),
            ..View::of(table.clone())
        },
        Module::Unit(unit, None) => units::view(resolver, *unit, span)?,
        Module::Value(access, Signature::Table(table)) => View {
            holder: Some(access.clone()),
            ..View::of(table.clone())
        },
        Module::Value(..) => return Ok(None),
    };
    Ok(Some(View {
        shows_private: resolver.in_standard_library(),
        ..view
    }))
}

/// What `open` and `include` bring into scope.
pub fn contents(resolver: &mut Resolver<'_>, module: &Module, span: Span) -> Resolved<View> {
    match (view(resolver, module, span)?, module) {
        (Some(view), _) => Ok(view),
        (_, Module::Value(_, Signature::Functor(_))) => {
            Err(Problem::new(span, "this is a functor; apply it first"))
        }
        _ if resolver.is_forgiving() => Ok(View::default()),
        (_, Module::Value(Access::Missing(name), _)) => {
            Err(unsupported(span, &format!("the module `{name}`")))
        }
        _ => Err(unsupported(
            span,
            "opening a first-class module whose signature is not written",
        )
        .help("add it where the module is unpacked, as in `(module M : S)`")),
    }
}

/// One member of a module.
pub fn member(
    resolver: &mut Resolver<'_>,
    module: &Module,
    space: Space,
    name: &Name,
    span: Span,
) -> Resolved<Found> {
    if let Some(view) = view(resolver, module, span)? {
        let is_debugging = resolver.text.origin == Origin::Typed;
        let entry = view
            .find(space, name)
            .or_else(|| view.find_hidden(space, name).filter(|_| is_debugging));
        return Ok(entry.map(|entry| (entry, view.unit)));
    }
    let entry = match (module, space) {
        // In a type's path, `F(X).t`, the argument makes no difference to the names.
        (
            Module::Value(_, Signature::Functor(functor)),
            Space::Type | Space::Signature | Space::Module,
        ) => {
            let result = functor.result.as_result(Access::Specified);
            return member(resolver, &result, space, name, span);
        }
        (Module::Value(_, Signature::Functor(_)), _) => {
            return Err(Problem::new(
                span,
                "this module is a functor; apply it first",
            ));
        }
        (Module::Value(holder, _), Space::Value) => Entry::Value(holder.member(name.clone())),
        (Module::Value(holder, _), Space::Module) => Entry::Module(Module::Value(
            holder.member(name.clone()),
            Signature::Unknown,
        )),
        (_, Space::Signature) => Entry::Signature(Signature::Unknown),
        _ => return Ok(None),
    };
    Ok(Some((entry, None)))
}

/// `None` if the last name is not there. A missing module on the way is an error.
pub fn find(
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    space: Space,
    path: &Path,
) -> Resolved<Option<Entry>> {
    resolver.environment.names_stack_overflow |=
        &*path.name == "Stack_overflow" && resolver.text.origin == Origin::Program;
    let found = if path.modules.is_empty() {
        find_unqualified(resolver, scope, space, &path.name, path.span)?
    } else {
        let module = module_at(resolver, scope, &path.modules, path.span)?;
        member(resolver, &module, space, &path.name, path.span)?
    };
    if let Some((
        Entry::Value(access) | Entry::Constructor(Constructor::Extension { access, .. }),
        through,
    )) = &found
    {
        units::note_use(resolver, access, *through);
    }
    Ok(found.map(|(entry, _)| entry))
}

pub fn value(resolver: &mut Resolver<'_>, scope: &Scope, path: &Path) -> Resolved<Access> {
    resolver.environment.has_exit_work |=
        &*path.name == "at_exit" && !resolver.in_standard_library();
    match find(resolver, scope, Space::Value, path)? {
        Some(Entry::Value(Access::Missing(name)))
            if let Some((module, name)) = library::external(&name, "") =>
        {
            library_value(resolver, module, name, path.span)
        }
        Some(Entry::Value(access)) => Ok(access),
        _ if resolver.is_forgiving() || is_in_stand_in(resolver, scope, path) => {
            Ok(Access::Missing(path.to_string().into()))
        }
        _ => Err(unbound(resolver, scope, Space::Value, path)),
    }
}

/// A function of the standard library that some syntax stands for, such as `Lazy.force`.
pub fn library_value(
    resolver: &mut Resolver<'_>,
    module: &str,
    name: &str,
    span: Span,
) -> Resolved<Access> {
    let unit = resolver
        .project
        .standard_module(module)
        .expect("the compiler names only modules that the library has");
    match units::view(resolver, unit, span)?
        .table
        .find(Space::Value, name)
    {
        Some(Entry::Value(access)) => Ok(access),
        _ => Err(Problem::new(
            span,
            format!("internal error: the library has no `{module}.{name}`"),
        )),
    }
}

pub fn field(resolver: &mut Resolver<'_>, scope: &Scope, path: &Path) -> Resolved<FieldName> {
    let name = resolver.names.number(&path.name);
    let shape = match find(resolver, scope, Space::Field, path)? {
        Some(Entry::Shape(shape)) => Some(shape),
        _ => resolver.types.shapes_with(name).next(),
    };
    shape
        .map(|shape| FieldName { name, shape })
        .ok_or_else(|| unbound(resolver, scope, Space::Field, path))
}

/// The names that a path with these modules could end in.
pub fn names_in(
    resolver: &mut Resolver<'_>,
    scope: &Scope,
    space: Space,
    modules: &[Name],
) -> Vec<Name> {
    let mut rows = Vec::new();
    let mut outside = Vec::new();
    if modules.is_empty() {
        for scope in std::iter::once(scope).chain(resolver.text.later_scopes.iter().flatten()) {
            rows.extend(scope.rows(Layer::Local).chain(scope.rows(Layer::TopLevel)));
            rows.extend(scope.opened().flat_map(View::rows));
        }
        outside.extend(
            resolver
                .project
                .module_names(resolver.text.unit)
                .into_iter()
                .filter(|_| space == Space::Module),
        );
    } else if let Ok(module) = module_at(resolver, scope, modules, Span::default())
        && let Ok(Some(view)) = view(resolver, &module, Span::default())
    {
        rows.extend(view.rows());
    }
    let named = rows
        .into_iter()
        .filter(|(each, name, _)| *each == space && !is_hidden(name));
    named.map(|(_, name, _)| name).chain(outside).collect()
}

pub fn unbound(resolver: &mut Resolver<'_>, scope: &Scope, space: Space, path: &Path) -> Problem {
    let known = names_in(resolver, scope, space, &path.modules);
    let known = || known.iter().map(|name| &**name);
    let problem = Problem::unbound(path.span, space.noun(), &path.to_string(), known());
    if path.modules.is_empty() {
        let advice = if space == Space::Module {
            resolver.project.advice_on(resolver.text.unit, &path.name)
        } else {
            None
        };
        return advice.map_or(problem.clone(), |advice| problem.help(advice));
    }
    let Ok(module) = module_at(resolver, scope, &path.modules, path.span) else {
        return problem;
    };
    match (view(resolver, &module, path.span), module) {
        (Ok(Some(view)), _) if view.find_hidden(space, &path.name).is_some() => {
            problem.help("it is defined, but the module's interface hides it")
        }
        (_, Module::Value(Access::Missing(name), _)) if nearest(&path.name, known()).is_none() => {
            unsupported(path.span, &format!("the module `{name}`"))
        }
        _ => problem,
    }
}
