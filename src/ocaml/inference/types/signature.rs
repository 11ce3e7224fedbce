//! The types of modules.

use super::Ty;
use super::declaration::{Constructor, TypeId};
use crate::ocaml::names;
pub use crate::ocaml::names::Space;
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::Name;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ValueKind {
    Defined,
    /// A function's parameter, or a variable of a case.
    Parameter,
    External(Name),
    InstanceVariable {
        is_mutable: bool,
    },
    /// The standard library has it, but not in the version in force, so it shadows nothing.
    LaterAddition,
}

#[derive(Clone)]
pub enum Item {
    Value(Ty, ValueKind),
    /// A type, a module type or a class, by the space that it is in.
    Declared(TypeId),
    /// With the type before it, which it is declared together with.
    Joined(TypeId),
    /// A constructor or a field, by its position in its type.
    Part(TypeId, usize),
    /// An exception, or another constructor of an extensible type.
    Extension(Rc<Constructor>),
    Module(Module),
    /// The name may mean anything.
    Unknown,
}

impl Item {
    pub fn id(&self) -> Option<TypeId> {
        match self {
            Item::Declared(id) | Item::Joined(id) => Some(*id),
            _ => None,
        }
    }
}

pub type Row = names::Row<Item>;
pub type Members = names::Table<Item>;

impl Members {
    /// The rows that no later one hides. A constructor or a field is never hidden, since its type can choose it.
    pub fn visible(&self) -> impl Iterator<Item = &Row> {
        let is_visible = |&(index, row): &(usize, &Row)| {
            matches!(row.space, Space::Constructor | Space::Field) || !self.is_shadowed(index)
        };
        self.rows()
            .enumerate()
            .filter(is_visible)
            .map(|(_, row)| row)
    }

    /// A copy of these rows with their items changed. `None` drops a row.
    pub fn map(&self, mut change: impl FnMut(&Row) -> Option<Item>) -> Members {
        let mut members = Members::default();
        for row in self.visible() {
            if let Some(item) = change(row) {
                members.add(row.space, row.name.clone(), item);
            }
        }
        members
    }
}

#[derive(Clone)]
pub struct Signature {
    pub members: Members,
    /// The signature includes a module that is unknown, and so may have any other name too.
    pub is_partial: bool,
    /// Stands for the `struct` or `sig` that it comes from.
    pub identity: u32,
    /// No declaration from this one on is named in it.
    pub horizon: TypeId,
    /// The module type that it is, if it was given by name.
    pub name: Option<TypeId>,
}

pub struct Functor {
    /// `None` for `()`.
    pub parameter: Option<(Name, Template)>,
    pub result: Template,
}

#[derive(Clone)]
pub enum Module {
    Structure(Rc<Signature>),
    Functor(Rc<Functor>),
    /// A compilation unit, which is not read until it is looked into.
    Unit(UnitId),
    /// `module M = Path`.
    Alias(Name, Rc<Module>),
    Unknown,
}

/// A module type: a module in which some declarations stand for those of any module that matches it.
#[derive(Clone)]
pub struct Template {
    /// In ascending order.
    pub bound: Rc<[TypeId]>,
    /// What their paths start with.
    pub prefix: Name,
    pub module: Module,
}
