//! What names mean at a place in the source. A scope is cheap to copy and never changes, so one can be kept for every
//! place at which the user may later type an expression.

use crate::engine::{Tag, Word};
use crate::language::VariableId;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::syntax::ast::{ModuleExpr, ModuleType, Name};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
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
}

#[derive(Clone, Debug)]
pub enum Value {
    Local(VariableId),
    Global(u32),
    Constant(Word),
    /// With the function that stands for it when it is not applied in full.
    Primitive(Primitive, Word),
    /// A named member of an object or of a packed module.
    Member(Rc<Value>, u32),
    /// A value of a recursive module, in a constant `ref` that is set once the module is made.
    Forward(Word),
}

#[derive(Clone)]
pub enum Module {
    Structure(Rc<Table>),
    Functor(Rc<Functor>),
    /// An unpacked module whose signature is not known, and the path to here inside it.
    Opaque(Value, Name),
}

pub struct Functor {
    pub parameter: Option<(Name, ModuleType)>,
    pub body: ModuleExpr,
    pub scope: Scope,
    pub in_library: bool,
}

#[derive(Clone)]
pub enum Entry {
    /// With the number of top-level definitions after which it exists.
    Value(Value, u32),
    /// A local exception has a value that tells its instances apart.
    Constructor(Tag, Option<Value>),
    Shape(u32),
    Tags(Rc<[Name]>),
    Module(Module),
    /// Read only when it is used, in the scope where it was written.
    Signature(ModuleType, Scope, bool),
    /// The names of its instance variables.
    Class(Rc<[Name]>),
}

struct Row {
    space: Space,
    name: Name,
    entry: Entry,
    /// The row before this that has the same name.
    earlier: Option<usize>,
}

/// Definitions in order. Rows are only ever added.
#[derive(Default)]
pub struct Table {
    rows: RefCell<Vec<Row>>,
    latest: RefCell<FxHashMap<Name, usize>>,
    /// The library made it, and may have put names of its own in it.
    pub has_private: Cell<bool>,
}

pub fn is_private(name: &str) -> bool {
    name.starts_with('_') || name.starts_with("Internal") || name.ends_with('\'')
}

impl Table {
    pub fn len(&self) -> usize {
        self.rows.borrow().len()
    }

    pub fn add(&self, space: Space, name: Name, entry: Entry) {
        let earlier = self.latest.borrow_mut().insert(name.clone(), self.len());
        self.rows.borrow_mut().push(Row {
            space,
            name,
            entry,
            earlier,
        });
    }

    pub fn find(&self, space: Space, name: &str) -> Option<Entry> {
        self.find_before(space, name, usize::MAX)
    }

    fn find_before(&self, space: Space, name: &str, end: usize) -> Option<Entry> {
        let rows = self.rows.borrow();
        let mut named = std::iter::successors(self.latest.borrow().get(name).copied(), |&row| {
            rows[row].earlier
        });
        named
            .find(|&row| row < end && rows[row].space == space)
            .map(|row| rows[row].entry.clone())
    }

    fn row(&self, index: usize) -> (Space, Name, Entry) {
        let row = &self.rows.borrow()[index];
        (row.space, row.name.clone(), row.entry.clone())
    }

    /// The table without the library's own names, which would hide the program's if it were opened.
    pub fn without_private(self: &Rc<Table>) -> Rc<Table> {
        if !self.has_private.get() {
            return self.clone();
        }
        let public = Table::default();
        self.rows()
            .filter(|(_, name, _)| !is_private(name))
            .for_each(|(space, name, entry)| public.add(space, name, entry));
        public.into()
    }

    /// Every row, oldest first.
    pub fn rows(&self) -> impl Iterator<Item = (Space, Name, Entry)> {
        (0..self.len()).map(|index| self.row(index))
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Layer {
    #[default]
    TopLevel,
    Local,
    /// The contents of a module, which must not be added to.
    Opened,
}

#[derive(Clone, Default)]
pub struct Scope {
    table: Rc<Table>,
    /// Later rows of the table belong to later scopes.
    visible: usize,
    layer: Layer,
    outer: Option<Rc<Scope>>,
}

impl Scope {
    /// A scope inside this one, whose definitions leave this one free to grow in place.
    pub fn inner(&self, layer: Layer) -> Scope {
        let outer = if self.visible == 0 {
            self.outer.clone()
        } else {
            Some(Rc::new(self.clone()))
        };
        Scope {
            table: Rc::default(),
            visible: 0,
            layer,
            outer,
        }
    }

    pub fn add(&mut self, space: Space, name: Name, entry: Entry) {
        if self.visible != self.table.len() {
            *self = self.inner(self.layer);
        }
        self.table.add(space, name, entry);
        self.visible += 1;
    }

    pub fn open(&mut self, table: Rc<Table>) {
        let mut opened = self.inner(Layer::Opened);
        (opened.visible, opened.table) = (table.len(), table);
        *self = opened.inner(self.layer);
    }

    fn layers(&self) -> impl Iterator<Item = &Scope> {
        std::iter::successors(Some(self), |scope| scope.outer.as_deref())
    }

    pub fn find(&self, space: Space, name: &str) -> Option<Entry> {
        self.layers()
            .find_map(|scope| scope.table.find_before(space, name, scope.visible))
    }

    /// Every definition in the layers that pass `wanted`, newest first, hidden ones included.
    pub fn rows(
        &self,
        wanted: impl Fn(Layer) -> bool,
    ) -> impl Iterator<Item = (Space, Name, Entry)> {
        let layers = self.layers().filter(move |scope| wanted(scope.layer));
        layers.flat_map(|scope| (0..scope.visible).rev().map(|index| scope.table.row(index)))
    }

    pub fn is_same(&self, other: &Scope) -> bool {
        Rc::ptr_eq(&self.table, &other.table) && self.visible == other.visible
    }
}

impl Drop for Scope {
    /// A file may open thousands of modules, and dropping that chain must not recurse.
    fn drop(&mut self) {
        let mut next = self.outer.take();
        while let Some(mut scope) = next.and_then(Rc::into_inner) {
            next = scope.outer.take();
        }
    }
}
