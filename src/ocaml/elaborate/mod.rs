//! Elaboration: from syntax to a smaller tree, in which each name is the way to a value, and modules and classes are
//! explicit. Inference has been over the code first, and its findings choose among constructors and records of one name.

mod classes;
mod declarations;
mod deferred;
mod expressions;
mod extensions;
mod externals;
mod foreign;
mod forms;
mod handlers;
mod inferred;
mod items;
mod labelled_tuples;
mod lookup;
mod modules;
mod patterns;
mod phrases;
mod queries;
mod scope;
mod signatures;
mod tail_mod_cons;
pub mod tree;
mod units;
mod written_types;

pub use deferred::DefinitionId;
pub use phrases::{Phrase, phrase};
pub use queries::{PrinterType, complete, printer_type, query, variable_types};
pub use scope::{Entry, Layer, Scope, Space, is_private};
pub use units::{ElaboratedUnit, Links};

use super::inference::{Checker, Findings, Inference, TypeId};
use super::names::{Texts, Viewpoint};
use super::program::{Names, Types};
use super::project::{Project, UnitId};
use super::syntax::ast::{Name, NodeId};
use crate::source::{Origin, Problem, Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use scope::Entries;
use std::rc::Rc;
use tree::BindingId;

type Elaborated<T = ()> = Result<T, Problem>;

pub struct BindingSource {
    pub name: Name,
    /// The unit that defines it. A phrase has none.
    pub unit: Option<UnitId>,
    pub span: Option<Span>,
    /// The deferred definition that makes it, if one does.
    pub definition: Option<DefinitionId>,
}

/// What the elaborator has found so far, which each later phrase and query builds on.
#[derive(Default)]
pub struct Environment {
    pub inference: Inference,
    /// The main file has been compiled.
    pub is_open: bool,
    texts: Texts,
    /// The constructors of each variant type that inference has named.
    variant_tags: FxHashMap<TypeId, Vec<crate::engine::Tag>>,
    /// The places whose meaning hangs on a guess, since the user was last told.
    pub guesses: Vec<Problem>,
    bindings: Vec<BindingSource>,
    units: FxHashMap<UnitId, ElaboratedUnit>,
    definitions: Vec<deferred::Definition>,
    /// How many of those have been elaborated.
    demanded: usize,
    /// What each unit of the standard library does as it starts.
    effects: FxHashMap<UnitId, Vec<DefinitionId>>,
    /// The library's function that gives one of its values which is not a constant.
    pub computed: Option<tree::Access>,
    /// The scope that every file starts in, and the same for the built-in library's own.
    initial_scopes: Option<(Scope, Scope)>,
    /// The constructors and fields that some code has named where inference could not tell their types.
    pub guessed_names: FxHashSet<Name>,
    /// Values of two types may meet though the program is well typed: it has an `external` of its own, a GADT or a
    /// first-class module.
    pub may_mix_types: bool,
    /// The program may leave work for when it exits.
    pub has_exit_work: bool,
    /// The user's own code names that exception, so it expects the stack to have a limit.
    pub names_stack_overflow: bool,
    /// The directives that only a toplevel can carry out, each with its argument.
    pub directives: Vec<(Name, Option<Name>)>,
}

/// How far the elaborator had got before a query.
#[derive(Clone, Copy)]
pub struct ElaborationSavepoint {
    pub first_binding: BindingId,
    inference: super::inference::InferenceSavepoint,
    /// Units and the constructors of types, which no query can take back.
    lasting: usize,
}

impl Environment {
    fn lasting(&self) -> usize {
        self.units.len()
            + self.demanded
            + self.variant_tags.len()
            + usize::from(self.initial_scopes.is_some())
    }

    pub fn savepoint(&mut self) -> ElaborationSavepoint {
        ElaborationSavepoint {
            first_binding: BindingId(self.bindings.len() as u32),
            inference: self.inference.savepoint(),
            lasting: self.lasting(),
        }
    }

    pub fn has_only_queries_after(&self, savepoint: ElaborationSavepoint) -> bool {
        self.lasting() == savepoint.lasting
            && self.inference.has_only_queries_after(savepoint.inference)
    }

    pub fn forget_queries(&mut self, savepoint: ElaborationSavepoint) {
        self.bindings.truncate(savepoint.first_binding.0 as usize);
        self.inference.forget_queries(savepoint.inference);
    }

    /// Ends a job, and gives its type errors.
    pub fn end_job(&mut self) -> Vec<super::inference::TypeError> {
        self.texts.end_job();
        self.inference.take_errors()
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
            definition: None,
        });
        binding
    }

    pub fn unit(&self, id: UnitId) -> Option<&ElaboratedUnit> {
        self.units.get(&id)
    }

    /// The trees of a unit. A program that fails to open is never tried again, so until it is open they are not kept.
    pub fn items_to_lower(&self, id: UnitId) -> Rc<[tree::Item]> {
        let Some(unit) = self.unit(id) else {
            return Rc::default();
        };
        if self.is_open {
            unit.items.borrow().clone()
        } else {
            unit.items.take()
        }
    }

    /// Frees the trees of the units that have been lowered.
    pub fn forget_items(&mut self, is_lowered: impl Fn(UnitId) -> bool) {
        for (_, unit) in self.units.iter_mut().filter(|(id, _)| is_lowered(**id)) {
            unit.items.take();
        }
    }
}

/// The text that is being elaborated.
#[derive(Default)]
struct Text {
    findings: Findings,
    links: Links,
    /// The units that the current item has named, under the rules of version 1.
    fresh_mentions: Vec<UnitId>,
    /// The functions so far that have `[@tail_mod_cons]`.
    tail_mod_cons: Vec<Name>,
    /// The recursive modules that are being defined, each with whether the body under way has used it.
    stand_ins: Vec<(BindingId, bool)>,
}

/// One job of elaboration: a file with all that it needs, a phrase or a query.
pub struct Elaborator<'a> {
    environment: &'a mut Environment,
    project: &'a mut Project,
    sources: &'a mut Sources,
    types: &'a mut Types,
    names: &'a mut Names,
    viewpoint: Viewpoint<Entries>,
    text: Text,
    /// The units that are being read, outermost first.
    reading: Vec<UnitId>,
    /// The units that only a type named, and that could not be read.
    unreadable: FxHashSet<UnitId>,
}

impl<'a> Elaborator<'a> {
    pub fn new(
        environment: &'a mut Environment,
        project: &'a mut Project,
        sources: &'a mut Sources,
        types: &'a mut Types,
        names: &'a mut Names,
    ) -> Elaborator<'a> {
        let viewpoint = Viewpoint::new(project.entry(), Origin::Typed);
        Elaborator {
            environment,
            project,
            sources,
            types,
            names,
            viewpoint,
            text: Text::default(),
            reading: Vec::new(),
            unreadable: FxHashSet::default(),
        }
    }

    pub fn checker(&mut self) -> Checker<'_> {
        Checker::new(
            &mut self.environment.inference,
            self.project,
            self.sources,
            &mut self.environment.texts,
        )
    }

    /// Gives a scope the types that inference had for it at this node, so that queries there can use them.
    fn note_inferred(&self, scope: &Scope, node: NodeId) {
        if let Some(inferred) = self.text.findings.scope_of(node) {
            scope.set_inferred(inferred);
        }
    }

    /// Whether code with a type error is compiled, to stop when it is reached. A query is about to be.
    fn defers_type_errors(&self) -> bool {
        self.viewpoint.later_scopes.is_empty()
    }

    fn binding(&mut self, name: Name) -> BindingId {
        let unit = (self.viewpoint.origin != Origin::Typed).then_some(self.viewpoint.unit);
        let span = None;
        self.environment.bindings.push(BindingSource {
            name,
            unit,
            span,
            definition: None,
        });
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
        viewpoint: Viewpoint<Entries>,
        findings: Findings,
        work: impl FnOnce(&mut Self) -> Elaborated<T>,
    ) -> Elaborated<(T, Links)> {
        let text = Text {
            findings,
            ..Text::default()
        };
        let outer = std::mem::replace(&mut self.text, text);
        let outer_viewpoint = std::mem::replace(&mut self.viewpoint, viewpoint);
        let result = work(self);
        self.viewpoint = outer_viewpoint;
        let inner = std::mem::replace(&mut self.text, outer);
        Ok((result?, inner.links))
    }

    /// Whether the text is compiled with the flag that `test` looks at. Typed code has no flags.
    fn has_flag(&self, test: fn(&super::project::Flags) -> bool) -> bool {
        self.viewpoint.origin != Origin::Typed && self.project.has_flag(self.viewpoint.unit, test)
    }

    fn in_built_in_library(&self) -> bool {
        self.viewpoint.origin == Origin::Library
    }

    /// Installed code has been through a compiler, so what cekr cannot find in it is cekr's lack, and no reason
    /// to refuse the program.
    fn is_forgiving(&self) -> bool {
        matches!(self.viewpoint.origin, Origin::Installed | Origin::Standard)
    }

    fn note_mixed_types(&mut self) {
        self.environment.may_mix_types |= !self.viewpoint.origin.is_standard_library();
    }
}
