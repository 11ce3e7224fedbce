//! Types as a graph that unification rewrites in place, and the declarations and signatures that are made of them.
//! Nothing here knows the syntax of expressions.
//!
//! Each node has a level, which is how many `let`s it is inside. No node's level is below that of its parts, and the
//! nodes of a type scheme have the level [`GENERIC`].

mod collect;
pub mod copy;
pub mod declaration;
pub mod levels;
pub mod print;
pub mod rows;
pub mod signature;
pub mod substitute;
pub mod unify;

use crate::ocaml::syntax::ast::{Label, Name};
use crate::source::Span;
use declaration::{Declaration, TypeId};
use rows::Row;
use std::rc::Rc;

pub const GENERIC: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ty(u32);

pub const UNKNOWN: Ty = Ty(0);

#[derive(Clone, Debug)]
pub enum Node {
    /// With the name that an annotation gave it.
    Variable(Option<Name>),
    Link(Ty),
    /// Inference could not tell. It agrees with every type, and makes the variables of that type unknown too.
    Unknown,
    Arrow(Label, Ty, Ty),
    Tuple(Rc<[Ty]>),
    /// A tuple in which some part has a label.
    LabelledTuple(Rc<[Option<Name>]>, Rc<[Ty]>),
    Named(TypeId, Rc<[Ty]>),
    /// An object or a polymorphic variant.
    Row(Rc<Row>),
    /// A polymorphic method: its variables, and its type.
    Forall(Rc<[Ty]>, Ty),
    /// `(module S with type t = …)`.
    Package(TypeId, Rc<[(Name, Ty)]>),
}

impl Node {
    pub fn parts(&self) -> Vec<Ty> {
        match self {
            Node::Variable(_) | Node::Unknown => Vec::new(),
            Node::Link(next) => vec![*next],
            Node::Arrow(_, parameter, result) => vec![*parameter, *result],
            Node::Tuple(parts) | Node::LabelledTuple(_, parts) | Node::Named(_, parts) => {
                parts.to_vec()
            }
            Node::Row(row) => row.members.iter().filter_map(|member| member.ty).collect(),
            Node::Forall(variables, body) => variables.iter().chain([body]).copied().collect(),
            Node::Package(_, equations) => equations.iter().map(|&(_, ty)| ty).collect(),
        }
    }

    /// Whether unification can still make it into something else.
    pub fn is_flexible(&self) -> bool {
        match self {
            Node::Variable(_) => true,
            Node::Row(row) => !row.is_fixed(),
            _ => false,
        }
    }
}

#[derive(Clone)]
struct Entry {
    node: Node,
    level: u32,
    origin: Option<Span>,
    /// The last walk that has been here.
    walk: u32,
}

/// The state that belongs to the text being inferred, which waits while another unit is read.
#[derive(Default)]
pub struct Progress {
    pub level: u32,
    /// The place in the user's code that new nodes are said to come from.
    pub origin: Option<Span>,
    /// The work that may still be done. A type can double in size with each line of a program.
    pub fuel: usize,
    /// Something was let pass that could not be checked, so the types found since then prove nothing.
    pub has_given_up: bool,
    /// The declarations that have been made, of which a template takes those that it binds.
    pub declared: Vec<TypeId>,
    /// The abstract types that a GADT's constructor has made equal to something, for the length of a case.
    equations: Vec<TypeId>,
    /// How many constraints on parameters are being enforced, one for the sake of another.
    constraint_depth: u32,
    /// While a query is inferred, the nodes that it has changed, as they were.
    trail: Option<Vec<(Ty, Entry)>>,
    /// While a value is defined, what it takes to free its nodes afterwards.
    young: Option<collect::Young>,
}

impl Progress {
    pub fn with_fuel(fuel: usize) -> Progress {
        Progress {
            fuel,
            ..Progress::default()
        }
    }
}

pub struct Store {
    entries: Vec<Entry>,
    /// The entries that a later definition may use again.
    free: Vec<Ty>,
    declarations: Vec<Declaration>,
    walks: u32,
    /// The first entry that has been changed for good since the last savepoint.
    first_changed: u32,
    pub progress: Progress,
}

impl Default for Store {
    fn default() -> Store {
        let unknown = Entry {
            node: Node::Unknown,
            level: 0,
            origin: None,
            walk: 0,
        };
        Store {
            entries: vec![unknown],
            free: Vec::new(),
            declarations: Vec::new(),
            walks: 0,
            first_changed: u32::MAX,
            progress: Progress::default(),
        }
    }
}

impl Store {
    pub fn make(&mut self, node: Node) -> Ty {
        let entry = Entry {
            node,
            level: self.progress.level,
            origin: self.progress.origin,
            walk: 0,
        };
        let reused = self.progress.young.as_ref().and_then(|_| self.free.pop());
        let ty = reused.unwrap_or(Ty(self.entries.len() as u32));
        match reused {
            Some(_) => self.entries[ty.0 as usize] = entry,
            None => self.entries.push(entry),
        }
        if let Some(young) = &mut self.progress.young {
            young.made.push(ty);
        }
        ty
    }

    pub fn variable(&mut self) -> Ty {
        self.make(Node::Variable(None))
    }

    pub fn named(&mut self, id: TypeId, arguments: &[Ty]) -> Ty {
        self.make(Node::Named(id, arguments.into()))
    }

    pub fn arrow(&mut self, label: Label, parameter: Ty, result: Ty) -> Ty {
        self.make(Node::Arrow(label, parameter, result))
    }

    /// The function of these parameters.
    pub fn arrows(&mut self, parameters: &[(Label, Ty)], result: Ty) -> Ty {
        let last_first = parameters.iter().rev();
        last_first.fold(result, |rest, (label, ty)| {
            self.arrow(label.clone(), *ty, rest)
        })
    }

    /// The end of a chain of links.
    pub fn find(&self, mut ty: Ty) -> Ty {
        while let Node::Link(next) = self.entries[ty.0 as usize].node {
            ty = next;
        }
        ty
    }

    fn entry(&self, ty: Ty) -> &Entry {
        &self.entries[self.find(ty).0 as usize]
    }

    fn entry_mut(&mut self, ty: Ty) -> &mut Entry {
        let ty = self.find(ty);
        debug_assert_ne!(ty, UNKNOWN);
        let entry = &mut self.entries[ty.0 as usize];
        if let Some(young) = &mut self.progress.young {
            young.changed.push(ty);
        }
        if let Some(trail) = &mut self.progress.trail {
            trail.push((ty, entry.clone()));
        } else {
            self.first_changed = self.first_changed.min(ty.0);
        }
        entry
    }

    pub fn node(&self, ty: Ty) -> &Node {
        &self.entry(ty).node
    }

    pub fn level(&self, ty: Ty) -> u32 {
        self.entry(ty).level
    }

    pub fn origin(&self, ty: Ty) -> Option<Span> {
        self.entry(ty).origin
    }

    pub fn set(&mut self, ty: Ty, node: Node) {
        self.entry_mut(ty).node = node;
    }

    /// Takes one unit of fuel, or gives up.
    pub fn spend(&mut self) -> bool {
        let left = self.progress.fuel.checked_sub(1);
        self.progress.fuel = left.unwrap_or(0);
        self.progress.has_given_up |= left.is_none();
        left.is_some()
    }

    /// Visits each node under `roots` once, and goes on to the parts of those for which `visit` says so.
    pub fn walk(&mut self, roots: &[Ty], mut visit: impl FnMut(&mut Store, Ty) -> bool) {
        self.walks += 1;
        let walk = self.walks;
        let mut pending = roots.to_vec();
        while let Some(next) = pending.pop() {
            let ty = self.find(next);
            let last_walk = std::mem::replace(&mut self.entries[ty.0 as usize].walk, walk);
            let parts = self.node(ty).parts();
            if last_walk != walk && ty != UNKNOWN && visit(self, ty) {
                pending.extend(parts.into_iter().rev());
            }
        }
    }

    /// The variables and open rows in some types, from the left.
    pub fn flexible_parts(&mut self, roots: &[Ty]) -> Vec<Ty> {
        let mut found = Vec::new();
        self.walk(roots, |store, ty| {
            if store.node(ty).is_flexible() {
                found.push(ty);
            }
            true
        });
        found
    }

    /// The variables in some types that no polymorphic method or field binds.
    pub fn variables_in(&mut self, roots: &[Ty]) -> Vec<Ty> {
        let mut found = Vec::new();
        let mut bound = Vec::new();
        self.walk(roots, |store, ty| {
            match store.node(ty) {
                Node::Variable(_) => found.push(ty),
                Node::Forall(variables, _) => {
                    bound.extend(variables.iter().map(|&each| store.find(each)))
                }
                _ => {}
            }
            true
        });
        found.retain(|variable| !bound.contains(variable));
        found
    }

    /// From now until [`Store::undo_changes`], what is learnt about a type is only supposed.
    pub fn record_changes(&mut self) {
        self.progress.trail = Some(Vec::new());
    }

    pub fn declaration_count(&self) -> usize {
        self.declarations.len()
    }

    /// Gives the number of entries.
    pub fn savepoint(&mut self) -> usize {
        self.first_changed = u32::MAX;
        self.entries.len()
    }

    pub fn is_unchanged_below(&self, savepoint: usize) -> bool {
        self.first_changed as usize >= savepoint
    }

    pub fn truncate(&mut self, savepoint: usize) {
        self.entries.truncate(savepoint);
    }

    pub fn undo_changes(&mut self) {
        let trail = self.progress.trail.take().unwrap_or_default();
        for (ty, entry) in trail.into_iter().rev() {
            self.entries[ty.0 as usize] = entry;
        }
    }
}
