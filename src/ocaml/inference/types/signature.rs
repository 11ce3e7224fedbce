//! The types of modules.

use super::Ty;
use super::declaration::{Constructor, TypeId};
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::Name;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Most tables are those of local variables, which are too short to be worth an index or spare room.
const LONGEST_UNINDEXED: usize = 8;

/// The kinds of thing that can share a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Value,
    Constructor,
    Field,
    Type,
    Module,
    ModuleType,
    Class,
    ClassType,
}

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

#[derive(Clone)]
pub struct Row {
    pub space: Space,
    pub name: Name,
    pub item: Item,
    /// The row before this that has the same name.
    earlier: Option<u32>,
}

/// Definitions in order. Rows are only ever added.
#[derive(Clone, Default)]
pub struct Members {
    rows: Vec<Row>,
    latest: FxHashMap<Name, u32>,
}

impl Members {
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    fn last_named(&self, name: &str) -> Option<u32> {
        if self.rows.len() > LONGEST_UNINDEXED {
            return self.latest.get(name).copied();
        }
        self.rows
            .iter()
            .rposition(|row| &*row.name == name)
            .map(|index| index as u32)
    }

    pub fn add(&mut self, space: Space, name: Name, item: Item) {
        let earlier = self.last_named(&name);
        if self.rows.len() < LONGEST_UNINDEXED {
            self.rows.reserve_exact(1);
        }
        self.rows.push(Row {
            space,
            name,
            item,
            earlier,
        });
        if self.rows.len() > LONGEST_UNINDEXED {
            let unindexed = if self.latest.is_empty() {
                0
            } else {
                self.rows.len() - 1
            };
            for index in unindexed..self.rows.len() {
                self.latest
                    .insert(self.rows[index].name.clone(), index as u32);
            }
        }
    }

    /// The meanings of a name among the first `count` rows, latest first.
    pub fn meanings(
        &self,
        space: Space,
        name: &str,
        count: usize,
    ) -> impl Iterator<Item = &Item> + use<'_> {
        std::iter::successors(self.last_named(name), |&index| {
            self.rows[index as usize].earlier
        })
        .filter(move |&index| (index as usize) < count)
        .map(|index| &self.rows[index as usize])
        .filter(move |row| row.space == space)
        .map(|row| &row.item)
    }

    pub fn find(&self, space: Space, name: &str) -> Option<&Item> {
        self.meanings(space, name, usize::MAX).next()
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter()
    }

    /// The rows that no later one hides. A constructor or a field is never hidden, since its type can choose it.
    pub fn visible(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| {
            matches!(row.space, Space::Constructor | Space::Field)
                || self
                    .find(row.space, &row.name)
                    .is_some_and(|latest| std::ptr::eq(latest, &row.item))
        })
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
