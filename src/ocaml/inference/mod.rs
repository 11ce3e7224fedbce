//! Type inference. It goes over each unit before elaboration does, and fills side tables with
//! what only types can tell: which constructor or record is meant, and how labelled arguments apply.
//!
//! It never refuses a program. A type error is kept as a warning, and whatever cannot be followed has the unknown type,
//! which agrees with every other. Types flow in the same order as in OCaml, since that order decides what a name means.

mod applications;
mod bindings;
mod choices;
mod class_types;
mod classes;
mod coercions;
mod data;
mod declarations;
mod duplicates;
mod errors;
mod expansiveness;
mod expressions;
mod findings;
mod formats;
mod functions;
mod hints;
mod inclusion;
mod items;
mod jobs;
mod labelled_tuples;
mod lookup;
mod module_types;
mod modules;
mod outline;
mod own_lists;
mod patterns;
mod scope;
mod tags;
mod types;
mod units;
mod written;

pub use errors::TypeError;
pub use findings::{Finding, Findings, ModuleMember};
pub use jobs::{
    Announcement, Defined, PrinterKind, last_parameter, phrase, printer_kind, query, variable_types,
};
pub use scope::Scope;
pub use types::declaration::TypeId;
pub use types::print::UNKNOWN_TEXT;
pub use units::text_of;

use super::names::{Texts, Viewpoint};
use super::project::{Project, UnitId};
use super::syntax::ast::Name;
use crate::source::{Origin, Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use scope::{Scopes, Types};
use std::ops::Range;
use types::copy::Instance;
use types::print::WeakNumbers;
use types::signature::Module;
use types::{Store, Ty};

/// What inference has found so far, which each later phrase and query builds on.
#[derive(Default)]
pub struct Inference {
    store: Store,
    scopes: Scopes,
    known: Known,
}

#[derive(Default)]
struct Known {
    units: FxHashMap<UnitId, Module>,
    /// The findings of the units that have been inferred, and have yet to be elaborated.
    findings: FxHashMap<UnitId, Findings>,
    /// The scope of the predefined types, and that with `Stdlib` open.
    initial_scopes: Option<(Scope, Scope)>,
    /// The type of formats, where the installed standard library declares it.
    installed_format: Option<TypeId>,
    errors: Vec<TypeError>,
    /// The scopes inside the definitions on which inference gave up.
    doubtful: Vec<Range<Scope>>,
    /// The lists that have one element, which is a tuple with no brackets, by the place of the tuple.
    comma_lists: FxHashSet<Span>,
    weak_numbers: WeakNumbers,
    signature_count: u32,
    /// The program has asked for `#rectypes`, so a type may contain itself.
    allows_cycles: bool,
}

/// How far inference had got before a query.
#[derive(Clone, Copy)]
pub struct InferenceSavepoint {
    entries: usize,
    first_scope: Scope,
    doubtful: usize,
    /// Units and declared types, which no query can take back.
    lasting: usize,
}

impl Inference {
    fn lasting(&self) -> usize {
        self.known.units.len()
            + self.store.declaration_count()
            + usize::from(self.known.initial_scopes.is_some())
    }

    pub fn savepoint(&mut self) -> InferenceSavepoint {
        InferenceSavepoint {
            entries: self.store.savepoint(),
            first_scope: self.scopes.next(),
            doubtful: self.known.doubtful.len(),
            lasting: self.lasting(),
        }
    }

    pub fn has_only_queries_after(&self, savepoint: InferenceSavepoint) -> bool {
        self.lasting() == savepoint.lasting && self.store.is_unchanged_below(savepoint.entries)
    }

    pub fn forget_queries(&mut self, savepoint: InferenceSavepoint) {
        self.store.truncate(savepoint.entries);
        self.scopes.truncate(savepoint.first_scope);
        self.known.doubtful.truncate(savepoint.doubtful);
    }

    pub fn add_error(&mut self, error: TypeError) {
        self.known.errors.push(error);
    }

    pub fn take_errors(&mut self) -> Vec<TypeError> {
        std::mem::take(&mut self.known.errors)
    }

    /// Forgets a unit that could not be compiled, as the user may mend its file.
    pub fn forget(&mut self, unit: UnitId) {
        self.known.units.remove(&unit);
        self.known.findings.remove(&unit);
    }
}

/// The definition that is being inferred.
#[derive(Default)]
struct Definition {
    /// The type variables that its annotations have named, and the level that they belong to.
    variables: Vec<(Name, Ty)>,
    variable_level: u32,
    /// The definition has an error, and any further one would likely follow from that.
    has_error: bool,
    /// The definition uses something that is checked more strictly than OCaml does, so an error in it may be none.
    is_approximate: bool,
    /// The functions being defined without `rec`, with the type of any earlier value of the same name.
    shadowing: Vec<(Name, Ty)>,
    /// One of those has named that earlier value.
    names_itself: bool,
}

/// The text that is being inferred.
struct Text {
    /// The path of the module that definitions go into, with a dot after each name.
    prefix: Name,
    definition: Definition,
    /// In a query, the one instance that all uses of the paused function's parameters share.
    parameters: Option<Instance>,
    findings: Findings,
}

impl Text {
    fn new(prefix: Name) -> Text {
        Text {
            prefix,
            definition: Definition::default(),
            parameters: None,
            findings: Findings::default(),
        }
    }
}

/// One job of inference: a unit with all that it names, a phrase or a query.
pub struct Checker<'a> {
    store: &'a mut Store,
    scopes: &'a mut Scopes,
    known: &'a mut Known,
    project: &'a mut Project,
    sources: &'a mut Sources,
    texts: &'a mut Texts,
    viewpoint: Viewpoint<Types>,
    text: Text,
    /// The units that are being inferred, or that could not be read.
    unavailable: FxHashSet<UnitId>,
}

impl<'a> Checker<'a> {
    pub fn new(
        inference: &'a mut Inference,
        project: &'a mut Project,
        sources: &'a mut Sources,
        texts: &'a mut Texts,
    ) -> Checker<'a> {
        Checker {
            store: &mut inference.store,
            scopes: &mut inference.scopes,
            known: &mut inference.known,
            viewpoint: Viewpoint::new(project.entry(), Origin::Typed),
            text: Text::new("".into()),
            texts,
            project,
            sources,
            unavailable: FxHashSet::default(),
        }
    }

    /// Does `work`, saying that the types which it makes come from `span`.
    fn at<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> T) -> T {
        let origin = self.viewpoint.origin.is_users().then_some(span);
        let outer = std::mem::replace(&mut self.store.progress.origin, origin);
        let result = crate::source::with_stack(|| work(self));
        self.store.progress.origin = outer;
        result
    }

    /// Does `work` one level further in, so that the variables which it alone knows of can be generalized afterwards.
    fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.store.progress.level += 1;
        let result = work(self);
        self.store.progress.level -= 1;
        result
    }

    /// Does `work` with definitions going into the module `name`.
    fn inside<T>(&mut self, name: &str, work: impl FnOnce(&mut Self) -> T) -> T {
        let prefix = format!("{}{name}.", self.text.prefix);
        self.with_prefix(prefix.into(), work)
    }

    fn with_prefix<T>(&mut self, prefix: Name, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.text.prefix, prefix);
        let result = work(self);
        self.text.prefix = outer;
        result
    }

    fn format_type(&self) -> TypeId {
        self.known
            .installed_format
            .unwrap_or(types::declaration::FORMAT)
    }

    fn path_for(&self, name: &str) -> Name {
        format!("{}{name}", self.text.prefix).into()
    }
}
