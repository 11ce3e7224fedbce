//! What elaboration knows of definitions and modules: the way to each value, and the tag of each constructor.

use super::tree::{Access, Constructor};
use crate::ocaml::inference;
use crate::ocaml::names::{self, Found, Meanings};
pub use crate::ocaml::names::{Layer, Space};
use crate::ocaml::program::ShapeId;
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::Name;
use std::cell::RefCell;
use std::rc::Rc;

/// The names in a module, or what a functor takes and gives.
#[derive(Clone)]
pub enum Signature {
    Table(Rc<Exports>),
    Functor(Rc<FunctorSignature>),
    Unknown,
}

pub struct FunctorSignature {
    pub parameter: Signature,
    pub result: Module,
}

#[derive(Clone)]
pub enum Module {
    /// Each member says for itself where it is.
    Structure(Rc<Exports>),
    /// Another name for a compilation unit, which is not read until it is looked into. With a table, a signature
    /// shows only part of it.
    Unit(UnitId, Option<Rc<Exports>>),
    /// A module that exists at run time, in which its members are found.
    Value(Access, Signature),
}

#[derive(Clone)]
pub enum Entry {
    Value(Access),
    Constructor(Constructor),
    Shape(ShapeId),
    /// With its tags, if it is a polymorphic variant type, and its form, if that is known.
    Type(Rc<[Name]>, Option<Rc<super::forms::Form>>),
    Module(Module),
    Signature(Signature),
    Class(Rc<[InstanceVariable]>),
}

#[derive(Clone)]
pub struct InstanceVariable {
    pub name: Name,
    /// What an object calls it at run time, apart from any method, and from a hidden variable of the same name.
    pub member: Name,
    /// A class type has left it out, so that an heir can neither see it nor override it.
    pub is_hidden: bool,
}

impl InstanceVariable {
    /// The variable that a class defines, after those that it has so far.
    pub fn after(earlier: &[InstanceVariable], name: &Name) -> InstanceVariable {
        let namesakes = || earlier.iter().filter(|each| each.name == *name);
        namesakes()
            .find(|each| !each.is_hidden)
            .cloned()
            .unwrap_or_else(|| InstanceVariable {
                name: name.clone(),
                member: format!("val {name}{}", "'".repeat(namesakes().count())).into(),
                is_hidden: false,
            })
    }

    /// Hides those of some variables that are not among `shown`.
    pub fn hide(variables: &mut [InstanceVariable], shown: &[InstanceVariable]) {
        for variable in variables {
            variable.is_hidden |= shown
                .iter()
                .all(|each| each.is_hidden || each.name != variable.name);
        }
    }
}

/// The definitions of a module, in order.
#[derive(Default)]
pub struct Exports {
    table: RefCell<names::Table<Entry>>,
    /// The standard library made the module, and may have put names of its own in it.
    has_private: bool,
    /// The whole module, of which a signature let this much be seen.
    whole: Option<View>,
}

pub fn is_private(name: &str) -> bool {
    let is_source_constant = name.starts_with("__");
    (name.starts_with('_') && !is_source_constant && name != "_exit")
        || name.starts_with("Internal")
        || (name.ends_with('\'') && name != "get_ok'")
}

/// What an exception is called among the members of a module at run time, where a module may share its name.
pub fn exception_member(name: &str) -> Name {
    format!("%exception {name}").into()
}

impl Exports {
    pub fn new(has_private: bool) -> Exports {
        Exports {
            has_private,
            ..Exports::default()
        }
    }

    pub fn showing_part_of(whole: View) -> Exports {
        Exports {
            whole: Some(whole),
            ..Exports::default()
        }
    }

    pub fn add(&self, space: Space, name: Name, entry: Entry) {
        self.table.borrow_mut().add(space, name, entry);
    }

    pub fn find(&self, space: Space, name: &str) -> Option<Entry> {
        self.table.borrow().find(space, name).cloned()
    }

    fn row(&self, index: usize) -> (Space, Name, Entry) {
        let row = self.table.borrow().row(index).clone();
        (row.space, row.name, row.item)
    }

    /// Every row, oldest first.
    pub fn rows(&self) -> impl Iterator<Item = (Space, Name, Entry)> {
        (0..self.table.borrow().count()).map(|index| self.row(index))
    }

    /// The rows that no later one hides, oldest first.
    pub fn visible_rows(&self) -> impl Iterator<Item = (Space, Name, Entry)> {
        let indices = 0..self.table.borrow().count();
        indices
            .filter(|&index| !self.table.borrow().is_shadowed(index))
            .map(|index| self.row(index))
    }
}

impl Module {
    /// The module with these names that is at `access`.
    fn moved_to(self, access: Access) -> Module {
        match self {
            Module::Structure(table) => Module::Value(access, Signature::Table(table)),
            Module::Value(_, signature) => Module::Value(access, signature),
            alias @ Module::Unit(..) => alias,
        }
    }

    /// The result of a functor, as it is seen once the result is at `access`.
    pub fn as_result(&self, access: Access) -> Module {
        self.clone().moved_to(access)
    }
}

/// A module's names, as they are seen from outside it.
#[derive(Clone, Default)]
pub struct View {
    pub table: Rc<Exports>,
    /// The module at run time that the members are found in, if they do not say for themselves.
    pub holder: Option<Access>,
    /// The compilation unit that it is.
    pub unit: Option<UnitId>,
    /// The standard library's own names can be seen.
    pub shows_private: bool,
}

impl View {
    pub fn of(table: Rc<Exports>) -> View {
        View {
            table,
            ..View::default()
        }
    }

    fn shows(&self, name: &str) -> bool {
        self.shows_private || !self.table.has_private || !is_private(name)
    }

    fn rebased(&self, name: &str, entry: Entry) -> Entry {
        let Some(holder) = &self.holder else {
            return entry;
        };
        match entry {
            Entry::Value(_) => Entry::Value(holder.member(name.into())),
            Entry::Module(module) => Entry::Module(module.moved_to(holder.member(name.into()))),
            Entry::Constructor(Constructor::Extension { arity, .. }) => {
                Entry::Constructor(Constructor::Extension {
                    access: holder.member(exception_member(name)),
                    arity,
                })
            }
            other => other,
        }
    }

    pub fn find(&self, space: Space, name: &str) -> Option<Entry> {
        let entry = self.table.find(space, name)?;
        self.shows(name).then(|| self.rebased(name, entry))
    }

    /// Finds a name that a signature hides, for the person debugging.
    pub fn find_hidden(&self, space: Space, name: &Name) -> Option<Entry> {
        if self.holder.is_some() {
            return None;
        }
        let whole = self.table.whole.as_ref()?;
        whole
            .find(space, name)
            .or_else(|| whole.find_hidden(space, name))
    }

    pub fn rows(&self) -> impl Iterator<Item = (Space, Name, Entry)> {
        let shown = self
            .table
            .visible_rows()
            .filter(|(_, name, _)| self.shows(name));
        shown.map(|(space, name, entry)| {
            let entry = self.rebased(&name, entry);
            (space, name, entry)
        })
    }
}

/// What elaboration knows of definitions.
pub struct Entries;

impl Meanings for Entries {
    type Item = Entry;
    type Opened = View;
    /// For some of the scopes, in order, the same scope as inference has it.
    type Extra = RefCell<Vec<(u32, inference::Scope)>>;

    fn in_module<'o>(
        view: &'o View,
        space: Space,
        name: &'o str,
    ) -> impl Iterator<Item = Found<Entry>> + 'o {
        let through = view.unit;
        view.find(space, name)
            .map(|item| Found { item, through })
            .into_iter()
    }

    fn submodules(view: &View) -> Vec<Name> {
        let modules = view.rows().filter(|(space, ..)| *space == Space::Module);
        modules.map(|(_, name, _)| name).collect()
    }
}

pub type Scope = names::Scope<Entries>;

impl Scope {
    /// Notes the types of the names in this scope, unless they are known already.
    pub fn set_inferred(&self, inferred: inference::Scope) {
        let (known, this) = self.extra();
        let mut known = known.borrow_mut();
        if let Err(position) = known.binary_search_by_key(&this, |&(each, _)| each) {
            known.insert(position, (this, inferred));
        }
    }

    /// The types of the names in this scope, if they have been inferred.
    pub fn inferred(&self) -> Option<inference::Scope> {
        let (known, this) = self.extra();
        let known = known.borrow();
        let position = known.binary_search_by_key(&this, |&(each, _)| each).ok()?;
        Some(known[position].1)
    }
}
