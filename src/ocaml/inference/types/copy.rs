//! Copies of types: instances of schemes, and expansions of abbreviations.

use super::declaration::TypeId;
use super::rows::Row;
use super::{GENERIC, Node, Store, Ty, UNKNOWN, levels, unify};
use crate::source::with_stack;
use rustc_hash::{FxHashMap, FxHashSet};

/// More abbreviations in a row than this are taken to be a cycle.
const LONGEST_EXPANSION: usize = 1000;

const DEEPEST_CONSTRAINT: u32 = 4;

pub type Copies = FxHashMap<Ty, Ty>;

/// What one kind of copy keeps and changes.
pub trait Copier: Sized {
    fn copies(&mut self) -> &mut Copies;

    /// What a node becomes, if that is not a copy of it.
    fn replacement(&mut self, store: &Store, ty: Ty) -> Option<Ty>;

    fn id(&mut self, _store: &mut Store, id: TypeId) -> TypeId {
        id
    }

    fn level(&self, store: &Store, _original: Ty) -> u32 {
        store.progress.level
    }

    fn copy(&mut self, store: &mut Store, ty: Ty) -> Ty {
        let ty = store.find(ty);
        if let Some(&copy) = self.copies().get(&ty) {
            return copy;
        }
        if let Some(replacement) = self.replacement(store, ty) {
            return replacement;
        }
        if ty == UNKNOWN || !store.spend() {
            return UNKNOWN;
        }
        let copy = store.variable();
        self.copies().insert(ty, copy);
        let node = with_stack(|| copy_node(self, store, store.node(ty).clone()));
        let level = self.level(store, ty);
        let origin = store
            .origin(ty)
            .or(store.progress.origin.filter(|_| level != GENERIC));
        let entry = store.entry_mut(copy);
        entry.node = node;
        entry.level = level;
        entry.origin = origin;
        copy
    }

    fn copy_all<C: FromIterator<Ty>>(&mut self, store: &mut Store, types: &[Ty]) -> C {
        types.iter().map(|&ty| self.copy(store, ty)).collect()
    }
}

fn copy_node(copier: &mut impl Copier, store: &mut Store, node: Node) -> Node {
    match node {
        // A name belongs to the definition whose annotation has it.
        Node::Variable(_) => Node::Variable(None),
        Node::Link(_) | Node::Unknown => node,
        Node::Arrow(label, parameter, result) => Node::Arrow(
            label,
            copier.copy(store, parameter),
            copier.copy(store, result),
        ),
        Node::LabelledTuple(labels, parts) => {
            Node::LabelledTuple(labels, copier.copy_all(store, &parts))
        }
        Node::Tuple(parts) => Node::Tuple(copier.copy_all(store, &parts)),
        Node::Named(id, arguments) if arguments.is_empty() => {
            Node::Named(copier.id(store, id), arguments)
        }
        Node::Named(id, arguments) => {
            Node::Named(copier.id(store, id), copier.copy_all(store, &arguments))
        }
        Node::Row(row) => {
            let mut row = Row::clone(&row);
            for member in &mut row.members {
                member.ty = member.ty.map(|ty| copier.copy(store, ty));
            }
            Node::Row(row.into())
        }
        Node::Forall(variables, body) => {
            Node::Forall(copier.copy_all(store, &variables), copier.copy(store, body))
        }
        Node::Package(id, equations) => {
            let id = copier.id(store, id);
            let copied = equations
                .iter()
                .map(|(name, ty)| (name.clone(), copier.copy(store, *ty)));
            Node::Package(id, copied.collect())
        }
    }
}

/// One instance of some schemes that share their variables.
#[derive(Default)]
pub struct Instance(Copies);

impl Copier for Instance {
    fn copies(&mut self) -> &mut Copies {
        &mut self.0
    }

    fn replacement(&mut self, store: &Store, ty: Ty) -> Option<Ty> {
        (store.level(ty) != GENERIC).then_some(ty)
    }
}

impl Instance {
    /// The instance of a declaration in which its parameters are `arguments`.
    pub fn applying(store: &mut Store, id: TypeId, arguments: &[Ty]) -> Instance {
        let mut instance = Instance::default();
        let mut constrained = Vec::new();
        for (&parameter, &argument) in store.declaration(id).parameters.iter().zip(arguments) {
            let parameter = store.find(parameter);
            let is_plain = matches!(store.node(parameter), Node::Variable(_))
                && store.level(parameter) == GENERIC
                && !instance.0.contains_key(&parameter);
            if is_plain {
                instance.0.insert(parameter, argument);
            } else {
                constrained.push((parameter, argument));
            }
        }
        // A constraint may name its own type.
        if store.progress.constraint_depth == DEEPEST_CONSTRAINT {
            return instance;
        }
        store.progress.constraint_depth += 1;
        for (parameter, argument) in constrained {
            let parameter = instance.copy(store, parameter);
            with_stack(|| unify::unchecked(store, argument, parameter));
        }
        store.progress.constraint_depth -= 1;
        instance
    }
}

pub fn instantiate(store: &mut Store, scheme: Ty) -> Ty {
    Instance::default().copy(store, scheme)
}

/// A copy in which only the nodes that are picked out differ. It has the variables of the original.
pub struct Replacing<Pick> {
    pub copies: Copies,
    pub pick: Pick,
}

impl<Pick: FnMut(&Store, Ty) -> Option<Ty>> Copier for Replacing<Pick> {
    fn copies(&mut self) -> &mut Copies {
        &mut self.copies
    }

    fn replacement(&mut self, store: &Store, ty: Ty) -> Option<Ty> {
        (self.pick)(store, ty)
    }
}

pub fn replacing(store: &mut Store, ty: Ty, pick: impl FnMut(&Store, Ty) -> Option<Ty>) -> Ty {
    Replacing {
        copies: Copies::default(),
        pick,
    }
    .copy(store, ty)
}

/// The type of a method at one use, which differs from its own if it is polymorphic.
pub fn specialize(store: &mut Store, ty: Ty) -> Ty {
    let Node::Forall(variables, body) = store.node(ty).clone() else {
        return ty;
    };
    replacing(store, body, |store, ty| {
        let is_bound = variables.iter().any(|&variable| store.find(variable) == ty);
        (store.node(ty).is_flexible() && !is_bound).then_some(ty)
    })
}

/// What an abbreviation stands for.
pub fn expand_once(store: &mut Store, ty: Ty) -> Option<Ty> {
    let Node::Named(id, arguments) = store.node(ty).clone() else {
        return None;
    };
    let manifest = store.declaration(id).manifest?;
    let origin = store.origin(ty);
    let outer = std::mem::replace(&mut store.progress.origin, origin);
    let expansion = Instance::applying(store, id, &arguments).copy(store, manifest);
    store.progress.origin = outer;
    Some(expansion)
}

/// A type without the abbreviations at its head.
pub fn expand(store: &mut Store, mut ty: Ty) -> Ty {
    for _ in 0..LONGEST_EXPANSION {
        match expand_once(store, ty) {
            Some(expansion) => ty = expansion,
            None => return store.find(ty),
        }
    }
    UNKNOWN
}

pub fn head(store: &mut Store, ty: Ty) -> Node {
    let expansion = expand(store, ty);
    store.node(expansion).clone()
}

/// Expands the abbreviations in `ty` that have been declared since there were `count` declarations. They are going out
/// of scope, and what they stand for may have variables that are about to be generalized.
pub fn expand_local(store: &mut Store, ty: Ty, count: usize) {
    const MOST_ROUNDS: usize = 20;
    let local: FxHashSet<TypeId> = store.progress.declared[count..].iter().copied().collect();
    for _ in 0..if local.is_empty() { 0 } else { MOST_ROUNDS } {
        let mut found = Vec::new();
        store.walk(&[ty], |store, part| {
            if let Node::Named(id, _) = store.node(part)
                && local.contains(id)
                && let Some(manifest) = store.declaration(*id).manifest
                && !matches!(store.node(manifest), Node::Row(_))
            {
                found.push(part);
            }
            true
        });
        if found.is_empty() {
            return;
        }
        for part in found {
            if let Some(expansion) =
                expand_once(store, part).filter(|&it| store.find(it) != store.find(part))
                && store.find(part) != UNKNOWN
            {
                levels::lower(store, expansion, store.level(part));
                store.set(part, Node::Link(expansion));
            }
        }
    }
}
