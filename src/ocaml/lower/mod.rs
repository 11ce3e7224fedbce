//! From the typed tree to terms: gives each binding a place, and turns modules, exceptions and sugar into a few forms.

mod access;
mod applications;
mod context;
mod expressions;
mod functions;
mod items;
mod location;
mod modules;
mod patterns;
mod phrases;
mod positions;
pub mod term;
mod wrappers;

pub use location::{Known, Location, Place};
pub use phrases::{phrase, query};

use super::elaborate::tree::{Access, BindingId};
use super::elaborate::{Environment, Scope};
use super::program::Program;
use super::project::{Project, UnitId};
use super::syntax::LineDirective;
use super::syntax::ast::Name;
use crate::engine::Word;
use crate::language::VariableId;
use crate::ocaml::program::{FunctionId, ScopeId, tables};
use crate::source::{FileId, Problem};
use context::{Candidate, Context};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::{Index, IndexMut};
use term::{Body, Statement};

use super::program::Extent;

type Lowered<T = ()> = Result<T, Problem>;

/// One expansion of a functor's body, with locations of its own. The program itself is the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Instance(u32);

/// What names mean at some instructions.
#[derive(Clone, Default)]
pub struct ScopeAt {
    pub scope: Scope,
    pub instance: Instance,
}

/// A top-level module that a functor made.
pub struct Application {
    pub name: String,
    pub location: Location,
}

/// What lowering has decided so far, which later phrases and the debugger build on.
#[derive(Default)]
pub struct Layout {
    locations: FxHashMap<(Instance, BindingId), Location>,
    /// For each instance but the first, the one in which its functor was defined.
    outer_instances: Vec<Instance>,
    /// The scopes that instructions name.
    pub scopes: Vec<ScopeAt>,
    /// The scope in which each top-level definition is made.
    pub definition_scopes: Vec<ScopeId>,
    pub applications: Vec<Application>,
    /// The units that have been lowered, in order.
    started: Vec<UnitId>,
    started_set: FxHashSet<UnitId>,
    wrappers: FxHashMap<FunctionId, wrappers::Wrapper>,
    /// The functions that stand for what cekr lacks.
    stubs: FxHashMap<Name, Word>,
    /// The string literals of a compiled program, which are shared when equal.
    strings: FxHashMap<std::rc::Rc<[u8]>, Word>,
    /// Each file's name as the program sees it, and its line directives.
    files: FxHashMap<FileId, (Word, Vec<LineDirective>)>,
}

/// How far lowering had got, to go back to if a phrase does not compile.
#[derive(Clone, Copy)]
pub struct LoweringSavepoint {
    definitions: usize,
    applications: usize,
    started: usize,
    scopes: usize,
    locations: usize,
    /// Instances and stubs, which no query can take back.
    lasting: usize,
}

impl Layout {
    /// The number of top-level definitions so far.
    pub fn progress(&self) -> u32 {
        self.definition_scopes.len() as u32
    }

    pub fn is_started(&self, unit: UnitId) -> bool {
        self.started_set.contains(&unit)
    }

    pub fn location(&self, instance: Instance, binding: BindingId) -> Option<&Location> {
        let outer = |Instance(number): &Instance| {
            Some(self.outer_instances[number.checked_sub(1)? as usize])
        };
        std::iter::successors(Some(instance), outer)
            .find_map(|each| self.locations.get(&(each, binding)))
    }

    /// Where something is, if that has been decided and takes no code to tell.
    pub fn find(&self, instance: Instance, access: &Access, program: &Program) -> Option<Location> {
        match access {
            Access::Binding(binding) => self.location(instance, *binding).cloned(),
            Access::Member(holder, name) => Some(
                self.find(instance, holder, program)?
                    .member(program.names.find(name)?, name),
            ),
            _ => None,
        }
    }

    /// What cekr lacks, if `value` is the stub that stands for it.
    pub fn lack_behind(&self, value: Word) -> Option<&Name> {
        let mut stubs = self.stubs.iter();
        stubs.find_map(|(what, &stub)| (stub == value).then_some(what))
    }

    pub fn savepoint(&self) -> LoweringSavepoint {
        LoweringSavepoint {
            definitions: self.definition_scopes.len(),
            applications: self.applications.len(),
            started: self.started.len(),
            scopes: self.scopes.len(),
            locations: self.locations.len(),
            lasting: self.outer_instances.len() + self.stubs.len(),
        }
    }

    /// Whether all that has been laid out since `savepoint` is for the bindings from `first` on.
    pub fn has_only_bindings_after(&self, savepoint: LoweringSavepoint, first: BindingId) -> bool {
        let now = self.savepoint();
        let older = || {
            self.locations
                .keys()
                .filter(|(_, binding)| binding.0 < first.0)
                .count()
        };
        (now.definitions, now.applications, now.started, now.lasting)
            == (
                savepoint.definitions,
                savepoint.applications,
                savepoint.started,
                savepoint.lasting,
            )
            && (now.locations == savepoint.locations || older() == savepoint.locations)
    }

    pub fn forget_queries(
        &mut self,
        savepoint: LoweringSavepoint,
        first: BindingId,
        extent: &Extent,
    ) {
        self.scopes.truncate(savepoint.scopes);
        if self.locations.len() > savepoint.locations {
            self.locations.retain(|(_, binding), _| binding.0 < first.0);
        }
        self.strings.retain(|_, word| extent.holds(*word));
        self.files
            .retain(|file, (name, _)| (file.0 as usize) < extent.files && extent.holds(*name));
    }

    /// Forgets the top-level code since `savepoint`, which will never run. The standard library has none, and stays.
    pub fn go_back(&mut self, savepoint: LoweringSavepoint, project: &Project) {
        self.definition_scopes.truncate(savepoint.definitions);
        self.applications.truncate(savepoint.applications);
        for unit in self.started.split_off(savepoint.started) {
            if project.origin(unit).is_standard_library() {
                self.started.push(unit);
            } else {
                self.started_set.remove(&unit);
            }
        }
    }
}

/// One job of lowering: a phrase with the units that it starts, or a query.
pub struct Lowerer<'a> {
    program: &'a mut Program,
    layout: &'a mut Layout,
    environment: &'a Environment,
    project: &'a Project,
    /// The functions that are ready for the generator.
    bodies: &'a mut Vec<Body>,
    context: Context,
    /// The function of the phrase being lowered. A query has none, since it can start no unit.
    top_level: Option<FunctionId>,
    /// The top-level definitions of the phrase.
    definitions: Vec<Statement>,
    candidates: FxHashMap<VariableId, Candidate>,
    closures_made: u64,
    /// The most definitions that must have been made for the values named so far to exist, and where that one is named.
    ready_at: (u32, Option<crate::source::Span>),
}

impl<'a> Lowerer<'a> {
    pub fn new(
        program: &'a mut Program,
        layout: &'a mut Layout,
        environment: &'a Environment,
        project: &'a Project,
        bodies: &'a mut Vec<Body>,
    ) -> Lowerer<'a> {
        Lowerer {
            program,
            layout,
            environment,
            project,
            bodies,
            context: Context::default(),
            top_level: None,
            definitions: Vec::new(),
            candidates: FxHashMap::default(),
            closures_made: 0,
            ready_at: (0, None),
        }
    }
}

tables! {
    ScopeId => ScopeAt,
}
