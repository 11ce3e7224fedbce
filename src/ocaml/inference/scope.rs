//! Scopes as inference has them. Each is known by a number that stays valid, so it is cheap to note for every node.

use super::types::Ty;
use super::types::signature::{Item, Signature};
use crate::ocaml::names::{self, Found, Layer, Meanings, Space};
use crate::ocaml::syntax::ast::Name;
use std::rc::Rc;

/// What inference knows of definitions: their types.
pub struct Types;

impl Meanings for Types {
    type Item = Item;
    /// `None` is a module that is unknown, in which a name may mean anything.
    type Opened = Option<Rc<Signature>>;
    type Extra = ();

    fn in_module<'o>(
        opened: &'o Self::Opened,
        space: Space,
        name: &'o str,
    ) -> impl Iterator<Item = Found<Item>> + 'o {
        let known = opened
            .iter()
            .flat_map(move |signature| signature.members.meanings(space, name));
        let may_have_more = opened.as_ref().is_none_or(|signature| signature.is_partial);
        known
            .cloned()
            .chain(may_have_more.then_some(Item::Unknown))
            .map(Found::from)
    }

    fn submodules(opened: &Self::Opened) -> Vec<Name> {
        let rows = opened.iter().flat_map(|signature| signature.members.rows());
        rows.filter(|row| row.space == Space::Module)
            .map(|row| row.name.clone())
            .collect()
    }
}

/// Scopes are numbered in the order in which they are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scope(u32);

#[derive(Default)]
pub struct Scopes {
    all: Vec<names::Scope<Types>>,
    /// For each addition to a scope that has not been taken, the type if it is a value's.
    additions: Vec<Option<Ty>>,
}

impl Scopes {
    /// The number that the next scope will have.
    pub fn next(&self) -> Scope {
        Scope(self.all.len() as u32)
    }

    /// Forgets `first` and all the scopes after it.
    pub fn truncate(&mut self, first: Scope) {
        self.all.truncate(first.0 as usize);
        self.additions.clear();
    }

    pub fn addition_count(&self) -> usize {
        self.additions.len()
    }

    /// Takes the additions after the first `count`, and gives their types if all are values.
    pub fn take_values(&mut self, count: usize) -> Option<Vec<Ty>> {
        self.additions.drain(count..).collect()
    }

    pub fn get(&self, scope: Scope) -> &names::Scope<Types> {
        &self.all[scope.0 as usize]
    }

    pub fn number(&mut self, scope: names::Scope<Types>) -> Scope {
        let number = self.next();
        self.all.push(scope);
        number
    }

    pub fn empty(&mut self) -> Scope {
        self.number(names::Scope::default())
    }

    /// A scope inside this one, whose definitions leave this one free to grow in place.
    pub fn inner(&mut self, outer: Scope) -> Scope {
        self.number(self.get(outer).inner(Layer::default()))
    }

    pub fn open(&mut self, outer: Scope, module: Option<Rc<Signature>>) -> Scope {
        let mut scope = self.get(outer).clone();
        self.additions.push(None);
        scope.open(module);
        self.number(scope)
    }

    pub fn add(&mut self, scope: Scope, space: Space, name: Name, item: Item) -> Scope {
        let mut scope = self.get(scope).clone();
        self.additions.push(match item {
            Item::Value(ty, _) => Some(ty),
            _ => None,
        });
        scope.add(space, name, item);
        self.number(scope)
    }
}
