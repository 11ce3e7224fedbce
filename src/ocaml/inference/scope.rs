//! What names mean at a place. A scope is a number that stays valid, so any node of the tree can keep its own.

use super::types::signature::{Item, Members, Signature, Space};
use crate::ocaml::syntax::ast::{Name, Note};
use std::num::NonZeroU32;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scope(NonZeroU32);

impl Scope {
    /// The scope that a node was inferred in.
    pub fn of(note: &Note) -> Option<Scope> {
        note.scope.get().map(Scope)
    }

    pub(super) fn leave_in(self, note: &Note) {
        note.scope.set(Some(self.0));
    }
}

/// What lies between a layer's own definitions and the scope outside it.
enum Opened {
    Nothing,
    Module(Rc<Signature>),
    Unknown,
}

struct Layer {
    members: Members,
    opened: Opened,
    outer: Option<Scope>,
}

#[derive(Default)]
pub struct Scopes {
    layers: Vec<Layer>,
    /// For each scope, its layer and how many of that layer's rows it sees.
    positions: Vec<(u32, u32)>,
}

impl Scopes {
    /// The number that the next scope will have.
    pub fn next(&self) -> Scope {
        Scope(NonZeroU32::MIN.saturating_add(self.positions.len() as u32))
    }

    /// The numbers of layers and of scopes.
    pub fn savepoint(&self) -> (usize, usize) {
        (self.layers.len(), self.positions.len())
    }

    pub fn truncate(&mut self, (layers, positions): (usize, usize)) {
        self.layers.truncate(layers);
        self.positions.truncate(positions);
    }

    fn position(&self, scope: Scope) -> (usize, usize) {
        let (layer, visible) = self.positions[scope.0.get() as usize - 1];
        (layer as usize, visible as usize)
    }

    fn layer(&mut self, outer: Option<Scope>, opened: Opened) -> Scope {
        let scope = self.next();
        self.positions.push((self.layers.len() as u32, 0));
        self.layers.push(Layer {
            members: Members::default(),
            opened,
            outer,
        });
        scope
    }

    pub fn empty(&mut self) -> Scope {
        self.layer(None, Opened::Nothing)
    }

    /// A scope inside this one, whose definitions leave this one free to grow in place.
    pub fn inner(&mut self, outer: Scope) -> Scope {
        self.layer(Some(outer), Opened::Nothing)
    }

    /// `None` is a module that is unknown.
    pub fn open(&mut self, outer: Scope, module: Option<Rc<Signature>>) -> Scope {
        self.layer(Some(outer), module.map_or(Opened::Unknown, Opened::Module))
    }

    pub fn add(&mut self, scope: Scope, space: Space, name: Name, item: Item) -> Scope {
        let (layer, visible) = self.position(scope);
        if self.layers[layer].members.count() != visible {
            let inner = self.inner(scope);
            return self.add(inner, space, name, item);
        }
        self.layers[layer].members.add(space, name, item);
        let added = self.next();
        self.positions.push((layer as u32, visible as u32 + 1));
        added
    }

    /// What a name means, and then what it would mean without that.
    pub fn meanings<'s>(
        &'s self,
        scope: Scope,
        space: Space,
        name: &'s str,
    ) -> impl Iterator<Item = Item> + 's {
        let outer = |&scope: &Scope| self.layers[self.position(scope).0].outer;
        std::iter::successors(Some(scope), outer).flat_map(move |scope| {
            let (layer, visible) = self.position(scope);
            let layer = &self.layers[layer];
            let (opened, is_partial) = match &layer.opened {
                Opened::Nothing => (None, false),
                Opened::Module(signature) => (Some(&signature.members), signature.is_partial),
                Opened::Unknown => (None, true),
            };
            let brought = opened
                .into_iter()
                .flat_map(move |members| members.meanings(space, name, usize::MAX));
            let own = layer.members.meanings(space, name, visible);
            own.chain(brought)
                .cloned()
                .chain(is_partial.then_some(Item::Unknown))
        })
    }
}
