//! The names that can be seen at a place in the source. A scope is cheap to copy and never changes, so one can be kept
//! for every place at which the user may later type an expression.

use super::table::{Space, Table};
use crate::ocaml::project::UnitId;
use crate::source::Name;
use std::cell::RefCell;
use std::rc::Rc;

/// What one pass knows of definitions and of modules.
pub trait Meanings: Sized {
    /// What the pass knows of one definition.
    type Item: Clone;
    /// The contents of a module, as `open` brings them into scope.
    type Opened;
    /// Whatever else the pass keeps with the scopes that share a table.
    type Extra: Default;

    /// The meanings that a name has in an opened module, latest first.
    fn in_module<'o>(
        opened: &'o Self::Opened,
        space: Space,
        name: &'o str,
    ) -> impl Iterator<Item = Found<Self::Item>> + 'o;

    /// The names of an opened module's own modules.
    fn submodules(opened: &Self::Opened) -> Vec<Name>;
}

/// A meaning of a name.
pub struct Found<Item> {
    pub item: Item,
    /// The compilation unit in which the name was looked up, if it was in one.
    pub through: Option<UnitId>,
}

impl<Item> From<Item> for Found<Item> {
    fn from(item: Item) -> Self {
        Found {
            item,
            through: None,
        }
    }
}

/// Whether definitions are a module's, or are local to some code.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Layer {
    #[default]
    TopLevel,
    Local,
}

/// One link in the chain of a scope. A name is sought in its table, then in what it opens, and then further out.
struct Link<M: Meanings> {
    table: RefCell<Table<M::Item>>,
    layer: Layer,
    opened: Option<Box<M::Opened>>,
    outer: Option<Scope<M>>,
    extra: M::Extra,
}

pub struct Scope<M: Meanings> {
    link: Rc<Link<M>>,
    /// How many rows of the link's table this scope sees. Later rows belong to later scopes.
    visible: u32,
}

impl<M: Meanings> Clone for Scope<M> {
    fn clone(&self) -> Self {
        Scope {
            link: self.link.clone(),
            visible: self.visible,
        }
    }
}

impl<M: Meanings> Default for Scope<M> {
    fn default() -> Self {
        Scope::linked(Layer::TopLevel, None, None)
    }
}

impl<M: Meanings> Scope<M> {
    fn linked(layer: Layer, opened: Option<M::Opened>, outer: Option<Scope<M>>) -> Self {
        let link = Link {
            table: RefCell::default(),
            layer,
            opened: opened.map(Box::new),
            outer,
            extra: M::Extra::default(),
        };
        Scope {
            link: Rc::new(link),
            visible: 0,
        }
    }

    /// A scope inside this one, whose definitions leave this one free to grow in place.
    pub fn inner(&self, layer: Layer) -> Self {
        let adds_nothing = self.visible == 0 && self.link.opened.is_none();
        let outer = if adds_nothing {
            self.link.outer.clone()
        } else {
            Some(self.clone())
        };
        Scope::linked(layer, None, outer)
    }

    pub fn layer(&self) -> Layer {
        self.link.layer
    }

    pub fn add(&mut self, space: Space, name: Name, item: M::Item) {
        if self.visible as usize != self.link.table.borrow().count() {
            *self = self.inner(self.layer());
        }
        self.link.table.borrow_mut().add(space, name, item);
        self.visible += 1;
    }

    pub fn open(&mut self, module: M::Opened) {
        *self = Scope::linked(self.layer(), Some(module), Some(self.clone()));
    }

    fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |scope| scope.link.outer.as_ref())
    }

    /// The modules that are open, latest first.
    pub fn opened(&self) -> impl Iterator<Item = &M::Opened> {
        self.chain()
            .filter_map(|scope| scope.link.opened.as_deref())
    }

    /// What a name means, and then each meaning that this one shadows.
    pub fn meanings<'s>(
        &'s self,
        space: Space,
        name: &'s str,
    ) -> impl Iterator<Item = Found<M::Item>> + 's {
        self.chain().flat_map(move |scope| {
            let mut count = scope.visible as usize;
            let own = std::iter::from_fn(move || {
                let table = scope.link.table.borrow();
                count = table.position(space, name, count)?;
                Some(table.row(count).item.clone().into())
            });
            let opened = scope.link.opened.iter();
            own.chain(opened.flat_map(move |opened| M::in_module(opened, space, name)))
        })
    }

    pub fn find(&self, space: Space, name: &str) -> Option<M::Item> {
        Some(self.meanings(space, name).next()?.item)
    }

    /// Every definition in the layers of one kind, newest first, shadowed ones included.
    pub fn rows(&self, layer: Layer) -> impl Iterator<Item = (Space, Name, M::Item)> {
        let scopes = self.chain().filter(move |scope| scope.layer() == layer);
        scopes.flat_map(|scope| {
            let indices = (0..scope.visible as usize).rev();
            indices.map(|index| {
                let row = scope.link.table.borrow().row(index).clone();
                (row.space, row.name, row.item)
            })
        })
    }

    /// What the pass keeps with the scopes that share this one's table, and which of those scopes this is.
    pub fn extra(&self) -> (&M::Extra, u32) {
        (&self.link.extra, self.visible)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.link, &other.link) && self.visible == other.visible
    }
}

impl<M: Meanings> Drop for Link<M> {
    /// A file may open thousands of modules, and dropping that chain must not recurse.
    fn drop(&mut self) {
        let mut next = self.outer.take();
        while let Some(mut link) = next.and_then(|scope| Rc::into_inner(scope.link)) {
            next = link.outer.take();
        }
    }
}
