//! Elaboration's side of looking names up, and saying what was probably meant when one is not there.

use super::scope::{Entries, Entry, Layer, Module, Scope, Signature, Space, View};
use super::tree::{Access, Constructor, FieldName};
use super::{Elaborated, Elaborator, units};
use crate::ocaml::library;
use crate::ocaml::names::{self, Found, Pass, Texts, Viewpoint, module_at};
use crate::ocaml::program::is_hidden;
use crate::ocaml::project::{Project, UnitId};
use crate::ocaml::syntax::ast::{Name, Path};
use crate::ocaml::syntax::unsupported;
use crate::source::{Origin, Problem, Sources, Span, nearest};

type Sought = Elaborated<Option<Found<Entry>>>;

impl Pass for Elaborator<'_> {
    type Meanings = Entries;
    type Module = Module;
    type Error = Problem;

    fn viewpoint(&self) -> &Viewpoint<Entries> {
        &self.viewpoint
    }

    fn viewpoint_mut(&mut self) -> &mut Viewpoint<Entries> {
        &mut self.viewpoint
    }

    fn files(&mut self) -> (&mut Project, &mut Sources, &mut Texts) {
        (self.project, self.sources, &mut self.environment.texts)
    }

    fn unit(unit: UnitId) -> Module {
        Module::Unit(unit, None)
    }

    fn is_later_addition(&self, found: &Found<Entry>, name: &str) -> bool {
        let is_later = |unit| self.project.is_later_addition(unit, name);
        !self.in_built_in_library() && found.through.is_some_and(is_later)
    }

    fn outside_scope(&mut self, scope: &Scope, space: Space, name: &Name, span: Span) -> Sought {
        if space == Space::Module
            && let Some(module) = outside_module(self, name, span)?
        {
            return Ok(Some(Entry::Module(module).into()));
        }
        if self.viewpoint.origin != Origin::Typed {
            return Ok(None);
        }
        // The person debugging may also name what the interface of an open module hides.
        Ok(scope.opened().find_map(|view| {
            Some(Found {
                item: view.find_hidden(space, name)?,
                through: view.unit,
            })
        }))
    }

    fn member(&mut self, module: &Module, space: Space, name: &Name, span: Span) -> Sought {
        member(self, module, space, name, span)
    }

    fn as_module(
        &mut self,
        found: Option<Entry>,
        scope: &Scope,
        names: &[Name],
        span: Span,
    ) -> Elaborated<Module> {
        if let Some(Entry::Module(module)) = found {
            if let Module::Unit(unit, _) = module {
                units::mention(self, unit);
            }
            return Ok(module);
        }
        let (name, modules) = names.split_last().expect("a module path has a name");
        let path = Path {
            modules: modules.to_vec(),
            name: name.clone(),
            span,
        };
        if !self.is_forgiving() && !is_in_old_stand_in(self, scope, &path) {
            return Err(unbound(self, scope, Space::Module, &path));
        }
        Ok(Module::Value(
            Access::Missing(path.to_string().into()),
            Signature::Unknown,
        ))
    }

    fn contents(&mut self, module: &Module, span: Span) -> Elaborated<View> {
        contents(self, module, span)
    }

    fn aliases(&mut self, units: Vec<(Name, UnitId)>) -> View {
        units::aliases(units)
    }
}

/// A module that no definition in scope names.
fn outside_module(
    elaborator: &mut Elaborator<'_>,
    name: &Name,
    span: Span,
) -> Elaborated<Option<Module>> {
    let found = elaborator.project.find(
        elaborator.viewpoint.unit,
        name,
        elaborator.viewpoint.origin,
        span,
    )?;
    if let Some(unit) = found {
        return Ok(Some(Module::Unit(unit, None)));
    }
    let is_lacking = elaborator.is_forgiving() || elaborator.project.lacks(name);
    Ok(is_lacking.then(|| Module::Value(Access::Missing(name.clone()), Signature::Unknown)))
}

pub fn module(elaborator: &mut Elaborator<'_>, scope: &Scope, path: &Path) -> Elaborated<Module> {
    let names = [&path.modules[..], std::slice::from_ref(&path.name)].concat();
    module_at(elaborator, scope, &names, path.span)
}

/// Whether a path goes into the stand-in of an old recording, which has only a part of its library. The rest is a stop when it is called.
fn is_in_old_stand_in(elaborator: &mut Elaborator<'_>, scope: &Scope, path: &Path) -> bool {
    let Some(root) = path.modules.first() else {
        return false;
    };
    library::find(root).is_some_and(|module| module.visibility == library::Visibility::OldStandIn)
        && matches!(
            module_at(elaborator, scope, &path.modules[..1], path.span),
            Ok(Module::Unit(unit, _)) if Some(unit) == elaborator.project.built_in_module(root)
        )
}

/// The names in a module, or `None` if they are not known.
pub fn view(
    elaborator: &mut Elaborator<'_>,
    module: &Module,
    span: Span,
) -> Elaborated<Option<View>> {
    let view = match module {
        Module::Structure(table) => View::of(table.clone()),
        Module::Unit(unit, Some(table)) => View {
            unit: Some(*unit),
            ..View::of(table.clone())
        },
        Module::Unit(unit, None) => units::view(elaborator, *unit, span)?,
        Module::Value(access, Signature::Table(table)) => View {
            holder: Some(access.clone()),
            ..View::of(table.clone())
        },
        Module::Value(..) => return Ok(None),
    };
    Ok(Some(View {
        shows_private: elaborator.in_built_in_library(),
        ..view
    }))
}

/// What `open` and `include` bring into scope.
pub fn contents(elaborator: &mut Elaborator<'_>, module: &Module, span: Span) -> Elaborated<View> {
    match (view(elaborator, module, span)?, module) {
        (Some(view), _) => Ok(view),
        (_, Module::Value(_, Signature::Functor(_))) => {
            Err(Problem::new(span, "this is a functor; apply it first"))
        }
        _ if elaborator.is_forgiving() => Ok(View::default()),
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
    elaborator: &mut Elaborator<'_>,
    module: &Module,
    space: Space,
    name: &Name,
    span: Span,
) -> Sought {
    if let Some(view) = view(elaborator, module, span)? {
        let mut entry = view.find(space, name);
        if entry.is_none() && elaborator.viewpoint.origin == Origin::Typed {
            entry = view.find_hidden(space, name);
        }
        if entry.is_none()
            && let Some(unit) = view.unit
            && let Some(built_in) =
                elaborator
                    .project
                    .built_in_behind(unit, name, elaborator.viewpoint.origin)
        {
            return member(elaborator, &Module::Unit(built_in, None), space, name, span);
        }
        return Ok(entry.map(|item| Found {
            item,
            through: view.unit,
        }));
    }
    let entry = match (module, space) {
        // In a type's path, `F(X).t`, the argument makes no difference to the names.
        (
            Module::Value(_, Signature::Functor(functor)),
            Space::Type | Space::ModuleType | Space::Module,
        ) => {
            let result = functor.result.as_result(Access::Specified);
            return member(elaborator, &result, space, name, span);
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
        (_, Space::ModuleType) => Entry::Signature(Signature::Unknown),
        _ => return Ok(None),
    };
    Ok(Some(entry.into()))
}

/// `None` if the last name is not there. A missing module on the way is an error.
pub fn find(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    space: Space,
    path: &Path,
) -> Elaborated<Option<Entry>> {
    elaborator.environment.names_stack_overflow |=
        &*path.name == "Stack_overflow" && elaborator.viewpoint.origin == Origin::Program;
    let Some(found) = names::find(elaborator, scope, space, path)? else {
        return Ok(None);
    };
    if let Entry::Value(access) | Entry::Constructor(Constructor::Extension { access, .. }) =
        &found.item
    {
        let is_inlined = |&unit: &UnitId| {
            elaborator
                .environment
                .unit(unit)
                .is_some_and(|unit| unit.inlined.contains(&path.name))
        };
        let through = found
            .through
            .filter(|unit| !is_inlined(unit) || elaborator.project.legacy().links_for_primitives);
        units::note_use(elaborator, access, through)?;
    }
    Ok(Some(found.item))
}

pub fn value(elaborator: &mut Elaborator<'_>, scope: &Scope, path: &Path) -> Elaborated<Access> {
    // The parser gives the function that `a.(i)` stands for the place of the dot.
    let is_indexing = || {
        elaborator
            .sources
            .file(path.span.file)
            .bytes
            .get(path.span.range())
            == Some(b".")
    };
    if elaborator.has_flag(|flags| flags.indexes_unsafely)
        && ["get", "set"].contains(&&*path.name)
        && is_indexing()
    {
        let name = format!("unsafe_{}", path.name).into();
        return value(
            elaborator,
            scope,
            &Path {
                name,
                ..path.clone()
            },
        );
    }
    // Some libraries fork only to start another program, which the built-in library can do for them.
    if &*path.name == "fork" && !elaborator.project.legacy().has_only_files {
        let user = format!(
            "{}:{path}",
            elaborator.project.name(elaborator.viewpoint.unit)
        );
        if let Some((module, name)) = elaborator.project.externals().find(&user, &[]) {
            return library_value(elaborator, &module, &name, path.span);
        }
    }
    elaborator.environment.has_exit_work |=
        &*path.name == "at_exit" && !elaborator.in_built_in_library();
    match find(elaborator, scope, Space::Value, path)? {
        Some(Entry::Value(Access::Missing(name)))
            if let Some((module, name)) = elaborator.project.externals().find(&name, &[]) =>
        {
            library_value(elaborator, &module, &name, path.span)
        }
        Some(Entry::Value(access)) if needs_view(elaborator, path, &access) => {
            library_value(elaborator, "Bytes", "_view", path.span)
        }
        Some(Entry::Value(access)) => Ok(access),
        _ if elaborator.is_forgiving() || is_in_old_stand_in(elaborator, scope, path) => {
            Ok(Access::Missing(path.to_string().into()))
        }
        _ => Err(unbound(elaborator, scope, Space::Value, path)),
    }
}

/// Whether this is a `Bytes.unsafe_to_string` that must not copy. Libraries keep its rule, that the bytes do not change while
/// the string is in use, so they get a copy, which is quicker to read. In the user's code, breaking that rule may be the bug.
/// `Buffer` and `Digest` read only a part of the string, for which a copy of the whole would be far too slow.
fn needs_view(elaborator: &Elaborator<'_>, path: &Path, access: &Access) -> bool {
    let unit = || elaborator.environment.binding(access.root()?).unit;
    let (user, origin) = (elaborator.viewpoint.unit, elaborator.viewpoint.origin);
    let reads_part = || {
        origin == Origin::Standard
            && ["Buffer", "Digest"].contains(&&**elaborator.project.name(user))
    };
    &*path.name == "unsafe_to_string"
        && (origin.is_users() || reads_part())
        && !elaborator.project.legacy().copies_unsafe_strings
        && unit().is_some_and(|unit| elaborator.project.origin(unit).is_standard_library())
}

/// A function of the built-in library that some syntax stands for, such as `Lazy.force`.
pub fn library_value(
    elaborator: &mut Elaborator<'_>,
    module: &str,
    name: &str,
    span: Span,
) -> Elaborated<Access> {
    let unit = elaborator.project.built_in_module(module);
    let view = unit
        .map(|unit| units::view(elaborator, unit, span))
        .transpose()?;
    match view.and_then(|view| view.table.find(Space::Value, name)) {
        Some(Entry::Value(access)) => {
            units::note_use(elaborator, &access, None)?;
            Ok(access)
        }
        _ => Err(Problem::new(
            span,
            format!("internal error: the library has no `{module}.{name}`"),
        )),
    }
}

pub fn field(elaborator: &mut Elaborator<'_>, scope: &Scope, path: &Path) -> Elaborated<FieldName> {
    let name = elaborator.names.number(&path.name);
    let shape = match find(elaborator, scope, Space::Field, path)? {
        Some(Entry::Shape(shape)) => Some(shape),
        _ => elaborator.types.shapes_with(name).next(),
    };
    shape
        .map(|shape| FieldName { name, shape })
        .ok_or_else(|| unbound(elaborator, scope, Space::Field, path))
}

/// The names that a path with these modules could end in.
pub fn names_in(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    space: Space,
    modules: &[Name],
) -> Vec<Name> {
    let mut rows = Vec::new();
    let mut outside = Vec::new();
    if modules.is_empty() {
        for scope in std::iter::once(scope).chain(&elaborator.viewpoint.later_scopes) {
            rows.extend(scope.rows(Layer::Local).chain(scope.rows(Layer::TopLevel)));
            rows.extend(scope.opened().flat_map(View::rows));
        }
        outside.extend(
            elaborator
                .project
                .module_names(elaborator.viewpoint.unit)
                .into_iter()
                .filter(|_| space == Space::Module),
        );
    } else if let Ok(module) = module_at(elaborator, scope, modules, Span::default())
        && let Ok(Some(view)) = view(elaborator, &module, Span::default())
    {
        rows.extend(view.rows());
    }
    let named = rows
        .into_iter()
        .filter(|(each, name, _)| *each == space && !is_hidden(name));
    named.map(|(_, name, _)| name).chain(outside).collect()
}

pub fn unbound(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    space: Space,
    path: &Path,
) -> Problem {
    let known = names_in(elaborator, scope, space, &path.modules);
    let known = || known.iter().map(|name| &**name);
    let problem = Problem::unbound(path.span, space.noun(), &path.to_string(), known());
    if path.modules.is_empty() {
        let advice = if space == Space::Module {
            elaborator
                .project
                .advice_on(elaborator.viewpoint.unit, &path.name)
        } else {
            None
        };
        return advice.map_or(problem.clone(), |advice| problem.help(advice));
    }
    let Ok(module) = module_at(elaborator, scope, &path.modules, path.span) else {
        return problem;
    };
    match (view(elaborator, &module, path.span), module) {
        (Ok(Some(view)), _) if view.find_hidden(space, &path.name).is_some() => {
            problem.help("it is defined, but the module's interface hides it")
        }
        (_, Module::Value(Access::Missing(name), _)) if nearest(&path.name, known()).is_none() => {
            unsupported(path.span, &format!("the module `{name}`"))
        }
        _ => problem,
    }
}
