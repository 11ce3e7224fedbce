//! Following a path, from a scope through modules and units to a definition.

use super::scope::{Found, Meanings, Scope};
use super::table::Space;
use super::texts::Texts;
use crate::ocaml::library;
use crate::ocaml::project::{Project, UnitId};
use crate::ocaml::syntax::ast::Path;
use crate::source::{Name, Origin, Sources, Span};

/// Where the text that a pass is reading stands.
pub struct Viewpoint<M: Meanings> {
    /// The unit whose view of the project the text has.
    pub unit: UnitId,
    pub origin: Origin,
    /// Where a query looks for the names that its moment's own scope lacks.
    pub later_scopes: Vec<Scope<M>>,
    /// The files that `#use` has led into, outermost first.
    pub using: Vec<String>,
}

impl<M: Meanings> Viewpoint<M> {
    pub fn new(unit: UnitId, origin: Origin) -> Self {
        Viewpoint {
            unit,
            origin,
            later_scopes: Vec::new(),
            using: Vec::new(),
        }
    }

    /// The meanings of a name in a scope or, if it has none there, in the first later scope that has some.
    pub fn meanings<'s>(
        &'s self,
        scope: &'s Scope<M>,
        space: Space,
        name: &'s str,
    ) -> impl Iterator<Item = Found<M::Item>> + 's {
        let scopes = std::iter::once(scope).chain(&self.later_scopes);
        let mut candidates = scopes.map(move |scope| scope.meanings(space, name).peekable());
        let first =
            candidates.find_map(|mut meanings| meanings.peek().is_some().then_some(meanings));
        first.into_iter().flatten()
    }
}

type Item<P> = <<P as Pass>::Meanings as Meanings>::Item;
type Opened<P> = <<P as Pass>::Meanings as Meanings>::Opened;
type Sought<P> = Result<Option<Found<Item<P>>>, <P as Pass>::Error>;

/// A pass over the syntax tree that needs to know what names mean.
pub trait Pass {
    type Meanings: Meanings;
    type Module;
    /// What ends the pass's work. Inference has nothing of the kind, since giving up on a type never stops a run.
    type Error;

    fn viewpoint(&self) -> &Viewpoint<Self::Meanings>;
    fn viewpoint_mut(&mut self) -> &mut Viewpoint<Self::Meanings>;
    fn files(&mut self) -> (&mut Project, &mut Sources, &mut Texts);

    /// The module that a compilation unit is. The unit is not read until it is looked into.
    fn unit(unit: UnitId) -> Self::Module;

    /// Whether a value is one that the built-in library has, but that the version of OCaml in force lacks.
    fn is_later_addition(&self, found: &Found<Item<Self>>, name: &str) -> bool;

    /// What a name means when no scope defines it. The name of a module may then mean a unit.
    fn outside_scope(
        &mut self,
        scope: &Scope<Self::Meanings>,
        space: Space,
        name: &Name,
        span: Span,
    ) -> Sought<Self>;

    fn member(
        &mut self,
        module: &Self::Module,
        space: Space,
        name: &Name,
        span: Span,
    ) -> Sought<Self>;

    /// The module that `names` lead to, given what the last of them was found to mean.
    fn as_module(
        &mut self,
        found: Option<Item<Self>>,
        scope: &Scope<Self::Meanings>,
        names: &[Name],
        span: Span,
    ) -> Result<Self::Module, Self::Error>;

    /// What opening a module brings into scope.
    fn contents(&mut self, module: &Self::Module, span: Span) -> Result<Opened<Self>, Self::Error>;

    /// The contents of a module that has nothing but other names for these units.
    fn aliases(&mut self, units: Vec<(Name, UnitId)>) -> Opened<Self>;
}

fn find_unqualified<P: Pass>(
    pass: &mut P,
    scope: &Scope<P::Meanings>,
    space: Space,
    name: &Name,
    span: Span,
) -> Sought<P> {
    // What the version in force does not have cannot shadow anything, so it is only the last resort.
    let mut later_addition = None;
    for found in pass.viewpoint().meanings(scope, space, name) {
        if !matches!(space, Space::Value | Space::Module) || !pass.is_later_addition(&found, name) {
            return Ok(Some(found));
        }
        later_addition.get_or_insert(found);
    }
    match later_addition {
        Some(found) if space == Space::Value => Ok(Some(found)),
        // Another file of the program may be the module.
        _ => Ok(pass
            .outside_scope(scope, space, name, span)?
            .or(later_addition)),
    }
}

/// The module that a run of module names leads to.
pub fn module_at<P: Pass>(
    pass: &mut P,
    scope: &Scope<P::Meanings>,
    names: &[Name],
    span: Span,
) -> Result<P::Module, P::Error> {
    let (project, ..) = pass.files();
    let (mut module, walked) = match names {
        [root, name, ..]
            if &**root == library::ROOT
                && let Some(unit) = project.standard_module(name) =>
        {
            (P::unit(unit), 2)
        }
        [root, ..] if &**root == library::ROOT => (P::unit(project.standard_library()), 1),
        _ => {
            let found = find_unqualified(pass, scope, Space::Module, &names[0], span)?;
            (
                pass.as_module(found.map(|it| it.item), scope, &names[..1], span)?,
                1,
            )
        }
    };
    for (index, name) in names.iter().enumerate().skip(walked) {
        let found = pass.member(&module, Space::Module, name, span)?;
        module = pass.as_module(found.map(|it| it.item), scope, &names[..=index], span)?;
    }
    Ok(module)
}

/// What a path means, or `None` if its last name is not there.
pub fn find<P: Pass>(
    pass: &mut P,
    scope: &Scope<P::Meanings>,
    space: Space,
    path: &Path,
) -> Sought<P> {
    if path.modules.is_empty() {
        return find_unqualified(pass, scope, space, &path.name, path.span);
    }
    let module = module_at(pass, scope, &path.modules, path.span)?;
    pass.member(&module, space, &path.name, path.span)
}

/// Opens in `scope` what the compiler's `-open` flags open in the current unit.
pub fn open_by_flags<P: Pass>(
    pass: &mut P,
    scope: &mut Scope<P::Meanings>,
    span: Span,
) -> Result<(), P::Error> {
    let unit = pass.viewpoint().unit;
    // dune opens a library's wrapper last, so the unit's siblings beat the modules that the flags bring.
    let mut shadowed = Vec::new();
    for path in pass.files().0.opens(unit) {
        let names: Vec<Name> = path.split('.').map(Name::from).collect();
        let module = module_at(pass, scope, &names, span)?;
        let opened = pass.contents(&module, span)?;
        for name in P::Meanings::submodules(&opened) {
            let sibling = pass.files().0.wrapped_sibling(unit, &name);
            shadowed.extend(sibling.map(|sibling| (name, sibling)));
        }
        scope.open(opened);
    }
    if !shadowed.is_empty() {
        scope.open(pass.aliases(shadowed));
    }
    Ok(())
}
