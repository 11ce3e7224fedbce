//! From syntax to a tree in which every name is resolved. Compilation units are read as they are first looked into.
//! Inference has been over the code first, and its notes choose among constructors and records of one name.

mod classes;
mod declarations;
mod expressions;
mod extensions;
mod handlers;
mod inferred;
mod items;
mod lookup;
mod modules;
mod patterns;
mod phrases;
mod queries;
mod scope;
mod signatures;
pub mod tree;
mod units;
mod written_types;

pub use phrases::{Phrase, phrase};
pub use queries::{complete, query, tags_of_last_parameter, variable_types};
pub use scope::{Entry, Layer, Scope, Space, is_private};
pub use units::{Links, ResolvedUnit};

use super::inference::{Checker, Inference, TypeId};
use super::program::{Names, Types};
use super::project::{Project, UnitId};
use super::syntax::ast::Name;
use crate::source::{Origin, Problem, Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use tree::BindingId;

type Resolved<T = ()> = Result<T, Problem>;

pub struct BindingSource {
    pub name: Name,
    /// The unit that defines it. A phrase has none.
    pub unit: Option<UnitId>,
    pub span: Option<Span>,
}

/// What the resolver has found so far, which each later phrase and query builds on.
#[derive(Default)]
pub struct Environment {
    pub inference: Inference,
    /// The constructors of each variant type that inference has named.
    variant_tags: FxHashMap<TypeId, Vec<crate::engine::Tag>>,
    /// The places whose meaning hangs on a guess, since the user was last told.
    pub guesses: Vec<Problem>,
    bindings: Vec<BindingSource>,
    units: FxHashMap<UnitId, ResolvedUnit>,
    /// The scope that every file starts in, and the same for the standard library's own.
    initial_scopes: Option<(Scope, Scope)>,
    /// The program may leave work for when it exits.
    pub has_exit_work: bool,
    /// The user's own code names that exception, so it expects the stack to have a limit.
    pub names_stack_overflow: bool,
    /// The directives that only a toplevel can carry out, each with its argument.
    pub directives: Vec<(Name, Option<Name>)>,
}

/// How far the resolver had got before a query.
#[derive(Clone, Copy)]
pub struct ResolverSavepoint {
    pub first_binding: BindingId,
    inference: super::inference::InferenceSavepoint,
    /// Units and the constructors of types, which no query can take back.
    lasting: usize,
}

impl Environment {
    fn lasting(&self) -> usize {
        self.units.len() + self.variant_tags.len() + usize::from(self.initial_scopes.is_some())
    }

    pub fn savepoint(&mut self) -> ResolverSavepoint {
        ResolverSavepoint {
            first_binding: BindingId(self.bindings.len() as u32),
            inference: self.inference.savepoint(),
            lasting: self.lasting(),
        }
    }

    pub fn has_only_queries_after(&self, savepoint: ResolverSavepoint) -> bool {
        self.lasting() == savepoint.lasting
            && self.inference.has_only_queries_after(savepoint.inference)
    }

    pub fn forget_queries(&mut self, savepoint: ResolverSavepoint) {
        self.bindings.truncate(savepoint.first_binding.0 as usize);
        self.inference.forget_queries(savepoint.inference);
    }

    pub fn binding(&self, id: BindingId) -> &BindingSource {
        &self.bindings[id.0 as usize]
    }

    /// Adds a value to a scope, under a name that no source binds.
    pub fn typed_binding(&mut self, name: Name, scope: &mut Scope) -> BindingId {
        let binding = BindingId(self.bindings.len() as u32);
        scope.add(
            Space::Value,
            name.clone(),
            Entry::Value(tree::Access::Binding(binding)),
        );
        self.bindings.push(BindingSource {
            name,
            unit: None,
            span: None,
        });
        binding
    }

    pub fn unit(&self, id: UnitId) -> Option<&ResolvedUnit> {
        self.units.get(&id)
    }

    /// Frees the trees of the units that have been lowered.
    pub fn forget_items(&mut self, is_lowered: impl Fn(UnitId) -> bool) {
        for (_, unit) in self.units.iter_mut().filter(|(id, _)| is_lowered(**id)) {
            unit.items = Vec::new();
        }
    }
}

/// The text that is being typed.
struct Text {
    /// The unit whose view of the project it has.
    unit: UnitId,
    origin: Origin,
    links: Links,
    /// The units that the current item has named, under the rules of version 1.
    fresh_mentions: Vec<UnitId>,
    /// Where a query looks for names that its moment's own scope lacks.
    later_scopes: Option<Vec<Scope>>,
}

impl Text {
    fn new(unit: UnitId, origin: Origin) -> Text {
        Text {
            unit,
            origin,
            links: Links::default(),
            fresh_mentions: Vec::new(),
            later_scopes: None,
        }
    }
}

/// One job of resolution: a file with all that it needs, a phrase or a query.
pub struct Resolver<'a> {
    environment: &'a mut Environment,
    project: &'a mut Project,
    sources: &'a mut Sources,
    types: &'a mut Types,
    names: &'a mut Names,
    text: Text,
    /// The units and the `#use`d files that are being read, outermost first.
    reading: Vec<UnitId>,
    using: Vec<String>,
    /// The units that only a type named, and that could not be read.
    unreadable: FxHashSet<UnitId>,
}

impl<'a> Resolver<'a> {
    pub fn new(
        environment: &'a mut Environment,
        project: &'a mut Project,
        sources: &'a mut Sources,
        types: &'a mut Types,
        names: &'a mut Names,
    ) -> Resolver<'a> {
        let text = Text::new(project.entry(), Origin::Typed);
        Resolver {
            environment,
            project,
            sources,
            types,
            names,
            text,
            reading: Vec::new(),
            using: Vec::new(),
            unreadable: FxHashSet::default(),
        }
    }

    pub fn checker(&mut self) -> Checker<'_> {
        Checker::new(&mut self.environment.inference, self.project, self.sources)
    }

    /// Whether code with a type error is compiled, to stop when it is reached. A query is about to be.
    fn defers_type_errors(&self) -> bool {
        self.text.later_scopes.is_none()
    }

    fn binding(&mut self, name: Name) -> BindingId {
        let unit = Some(self.text.unit).filter(|_| self.text.origin != Origin::Typed);
        let span = None;
        self.environment
            .bindings
            .push(BindingSource { name, unit, span });
        BindingId(self.environment.bindings.len() as u32 - 1)
    }

    fn binding_at(&mut self, name: Name, span: Span) -> BindingId {
        let binding = self.binding(name);
        self.environment.bindings[binding.0 as usize].span = Some(span);
        binding
    }

    /// Does `work` on another text, and gives what that text needs.
    fn with_text<T>(
        &mut self,
        text: Text,
        work: impl FnOnce(&mut Self) -> Resolved<T>,
    ) -> Resolved<(T, Links)> {
        let outer = std::mem::replace(&mut self.text, text);
        let result = work(self);
        let inner = std::mem::replace(&mut self.text, outer);
        Ok((result?, inner.links))
    }

    fn in_standard_library(&self) -> bool {
        self.text.origin == Origin::Library
    }

    /// Installed code has been through a compiler, so what cekr cannot find in it is cekr's lack, and no reason
    /// to refuse the program.
    fn is_forgiving(&self) -> bool {
        self.text.origin == Origin::Installed
    }
}
