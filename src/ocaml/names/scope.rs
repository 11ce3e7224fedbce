//! What names mean at a place in the source. A scope is cheap to copy and never changes, so one can be kept for every
//! place at which the user may later type an expression.

use super::tree::{Access, Constructor};
use crate::ocaml::inference;
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::{Name, Note};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// The kinds of thing that can share a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Value,
    Constructor,
    /// Exceptions are constructors too. This space finds one that a variant's constructor hides.
    Exception,
    Field,
    Type,
    Module,
    Signature,
    Class,
    /// Each class is a class type too.
    ClassType,
}

impl Space {
    pub fn noun(self) -> &'static str {
        match self {
            Space::Value => "value",
            Space::Constructor | Space::Exception => "constructor",
            Space::Field => "record field",
            Space::Type => "type",
            Space::Module => "module",
            Space::Signature => "module type",
            Space::Class => "class",
            Space::ClassType => "class type",
        }
    }
}

/// The names in a module, or what a functor takes and gives.
#[derive(Clone)]
pub enum Signature {
    Table(Rc<Table>),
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
    Structure(Rc<Table>),
    /// Another name for a compilation unit, which is not read until it is looked into. With a table, a signature
    /// shows only part of it.
    Unit(UnitId, Option<Rc<Table>>),
    /// A module that exists at run time, in which its members are found.
    Value(Access, Signature),
}

#[derive(Clone)]
pub enum Entry {
    Value(Access),
    Constructor(Constructor),
    Shape(u32),
    /// With its tags, if it is a polymorphic variant type.
    Type(Rc<[Name]>),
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

struct Row {
    space: Space,
    name: Name,
    entry: Entry,
    /// The row before this that has the same name.
    earlier: Option<usize>,
}

/// Most tables are those of a function or a case, and have a row or two. Up to this many they have no spare room and
/// no index, which would take more memory than the rows do.
const FEW_ROWS: usize = 8;

/// Definitions in order. Rows are only ever added.
#[derive(Default)]
pub struct Table {
    rows: RefCell<Vec<Row>>,
    /// The last row of each name, of those after the first [`FEW_ROWS`].
    latest: RefCell<FxHashMap<Name, usize>>,
    /// The standard library made it, and may have put names of its own in it.
    has_private: bool,
    /// The whole module, of which a signature let this much be seen.
    whole: Option<View>,
    /// For each number of rows that a scope sees, the same scope as inference has it.
    inferred: RefCell<FxHashMap<usize, inference::Scope>>,
}

pub fn is_private(name: &str) -> bool {
    let is_source_constant = name.starts_with("__");
    (name.starts_with('_') && !is_source_constant && name != "_exit")
        || name.starts_with("Internal")
        || name.ends_with('\'')
}

/// What an exception is called among the members of a module at run time, where a module may share its name.
pub fn exception_member(name: &str) -> Name {
    format!("%exception {name}").into()
}

impl Table {
    pub fn new(has_private: bool) -> Table {
        Table {
            has_private,
            ..Table::default()
        }
    }

    pub fn showing_part_of(whole: View) -> Table {
        Table {
            whole: Some(whole),
            ..Table::default()
        }
    }

    fn len(&self) -> usize {
        self.rows.borrow().len()
    }

    fn last_row_named(&self, name: &str) -> Option<usize> {
        let indexed = self.latest.borrow().get(name).copied();
        indexed.or_else(|| {
            let rows = self.rows.borrow();
            let mut first_rows = rows.iter().take(FEW_ROWS);
            first_rows.rposition(|row| &*row.name == name)
        })
    }

    pub fn add(&self, space: Space, name: Name, entry: Entry) {
        let earlier = self.last_row_named(&name);
        let mut rows = self.rows.borrow_mut();
        if rows.len() < FEW_ROWS {
            rows.reserve_exact(1);
        } else {
            self.latest.borrow_mut().insert(name.clone(), rows.len());
        }
        rows.push(Row {
            space,
            name,
            entry,
            earlier,
        });
    }

    pub fn find(&self, space: Space, name: &str) -> Option<Entry> {
        self.find_before(space, name, usize::MAX)
    }

    fn position(&self, space: Space, name: &str, end: usize) -> Option<usize> {
        let rows = self.rows.borrow();
        let mut named = std::iter::successors(self.last_row_named(name), |&row| rows[row].earlier);
        named.find(|&row| row < end && rows[row].space == space)
    }

    fn find_before(&self, space: Space, name: &str, end: usize) -> Option<Entry> {
        self.position(space, name, end)
            .map(|row| self.rows.borrow()[row].entry.clone())
    }

    fn row(&self, index: usize) -> (Space, Name, Entry) {
        let row = &self.rows.borrow()[index];
        (row.space, row.name.clone(), row.entry.clone())
    }

    /// Every row, oldest first.
    pub fn rows(&self) -> impl Iterator<Item = (Space, Name, Entry)> {
        (0..self.len()).map(|index| self.row(index))
    }

    /// The rows that no later one hides, oldest first.
    pub fn visible_rows(&self) -> impl Iterator<Item = (Space, Name, Entry)> {
        let rows = self.rows().enumerate();
        rows.filter(|(index, (space, name, _))| {
            self.position(*space, name, usize::MAX) == Some(*index)
        })
        .map(|(_, row)| row)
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
    pub table: Rc<Table>,
    /// The module at run time that the members are found in, if they do not say for themselves.
    pub holder: Option<Access>,
    /// The compilation unit that it is.
    pub unit: Option<UnitId>,
    /// The standard library's own names can be seen.
    pub shows_private: bool,
}

impl View {
    pub fn of(table: Rc<Table>) -> View {
        View {
            table,
            ..View::default()
        }
    }

    fn shows(&self, name: &str) -> bool {
        self.shows_private || !self.table.has_private || !is_private(name)
    }

    fn rebased(&self, name: &Name, entry: Entry) -> Entry {
        let Some(holder) = &self.holder else {
            return entry;
        };
        match entry {
            Entry::Value(_) => Entry::Value(holder.member(name.clone())),
            Entry::Module(module) => Entry::Module(module.moved_to(holder.member(name.clone()))),
            Entry::Constructor(Constructor::Extension { arity, .. }) => {
                Entry::Constructor(Constructor::Extension {
                    access: holder.member(exception_member(name)),
                    arity,
                })
            }
            other => other,
        }
    }

    pub fn find(&self, space: Space, name: &Name) -> Option<Entry> {
        let entry = self.table.find(space, name).filter(|_| self.shows(name))?;
        Some(self.rebased(name, entry))
    }

    /// Finds a name that a signature hides, for the person debugging.
    pub fn find_hidden(&self, space: Space, name: &Name) -> Option<Entry> {
        let whole = self
            .table
            .whole
            .as_ref()
            .filter(|_| self.holder.is_none())?;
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

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Layer {
    #[default]
    TopLevel,
    Local,
}

#[derive(Clone, Default)]
pub struct Scope {
    table: Rc<Table>,
    /// Later rows of the table belong to later scopes.
    visible: usize,
    layer: Layer,
    outer: Option<Rc<Outer>>,
}

/// What lies behind a scope's own definitions.
struct Outer {
    opened: Option<View>,
    scope: Scope,
}

impl Scope {
    /// A scope inside this one, whose definitions leave this one free to grow in place.
    pub fn inner(&self, layer: Layer) -> Scope {
        let outer = if self.visible == 0 {
            self.outer.clone()
        } else {
            Some(Rc::new(Outer {
                opened: None,
                scope: self.clone(),
            }))
        };
        Scope {
            table: Rc::default(),
            visible: 0,
            layer,
            outer,
        }
    }

    pub fn layer(&self) -> Layer {
        self.layer
    }

    pub fn add(&mut self, space: Space, name: Name, entry: Entry) {
        if self.visible != self.table.len() {
            *self = self.inner(self.layer);
        }
        self.table.add(space, name, entry);
        self.visible += 1;
    }

    pub fn open(&mut self, view: View) {
        let outer = Some(Rc::new(Outer {
            opened: Some(view),
            scope: self.clone(),
        }));
        *self = Scope {
            table: Rc::default(),
            visible: 0,
            layer: self.layer,
            outer,
        };
    }

    fn layers(&self) -> impl Iterator<Item = &Scope> {
        std::iter::successors(Some(self), |scope| {
            scope.outer.as_ref().map(|outer| &outer.scope)
        })
    }

    /// The modules that are open, latest first.
    pub fn opened(&self) -> impl Iterator<Item = &View> {
        self.layers()
            .filter_map(|scope| scope.outer.as_ref()?.opened.as_ref())
    }

    /// What a name means, and the compilation unit whose opening brought it.
    pub fn find(&self, space: Space, name: &Name) -> Option<(Entry, Option<UnitId>)> {
        self.meanings(space, name).next()
    }

    /// What a name means, and then each meaning that this one shadows.
    pub fn meanings(
        &self,
        space: Space,
        name: &Name,
    ) -> impl Iterator<Item = (Entry, Option<UnitId>)> {
        self.layers().filter_map(move |scope| {
            if let Some(entry) = scope.table.find_before(space, name, scope.visible) {
                return Some((entry, None));
            }
            let opened = scope.outer.as_ref()?.opened.as_ref()?;
            Some((opened.find(space, name)?, opened.unit))
        })
    }

    /// Every definition in the layers of one kind, newest first, shadowed ones included.
    pub fn rows(&self, wanted: Layer) -> impl Iterator<Item = (Space, Name, Entry)> {
        let layers = self.layers().filter(move |scope| scope.layer == wanted);
        layers.flat_map(|scope| (0..scope.visible).rev().map(|index| scope.table.row(index)))
    }

    /// Notes that a node which is in this scope has been inferred.
    pub fn note_inferred(&self, note: &Note) {
        if let Some(inferred) = inference::Scope::of(note) {
            self.set_inferred(inferred);
        }
    }

    pub fn set_inferred(&self, inferred: inference::Scope) {
        self.table
            .inferred
            .borrow_mut()
            .entry(self.visible)
            .or_insert(inferred);
    }

    /// The types of the names in it, if they have been inferred.
    pub fn inferred(&self) -> Option<inference::Scope> {
        self.table.inferred.borrow().get(&self.visible).copied()
    }

    pub fn is_same(&self, other: &Scope) -> bool {
        Rc::ptr_eq(&self.table, &other.table) && self.visible == other.visible
    }
}

impl Drop for Scope {
    /// A file may open thousands of modules, and dropping that chain must not recurse.
    fn drop(&mut self) {
        let mut next = self.outer.take();
        while let Some(mut outer) = next.and_then(Rc::into_inner) {
            next = outer.scope.outer.take();
        }
    }
}
