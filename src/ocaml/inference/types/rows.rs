//! Objects and polymorphic variants. A row that can still change is itself the variable, so two are unified by merging
//! them into one node.

use super::unify::{Cause, Mismatch, Unified, Unifier};
use super::{Node, Store, Ty, UNKNOWN, levels};
use crate::ocaml::syntax::ast::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowKind {
    Object,
    Variant,
}

/// A method, or a tag with its backquote.
#[derive(Clone, Debug)]
pub struct RowMember {
    pub name: Name,
    /// A constant tag has none.
    pub ty: Option<Ty>,
    /// Otherwise it is a tag that the type may have, as in `[< `A ]`.
    pub is_required: bool,
}

#[derive(Clone, Debug)]
pub struct Row {
    pub kind: RowKind,
    /// In the order of their names.
    pub members: Vec<RowMember>,
    /// The row can have no other members.
    pub is_closed: bool,
}

impl RowMember {
    pub fn method(name: &Name, ty: Ty) -> RowMember {
        RowMember {
            name: name.clone(),
            ty: Some(ty),
            is_required: true,
        }
    }
}

impl Row {
    pub fn open(kind: RowKind, members: Vec<RowMember>) -> Row {
        Row {
            is_closed: false,
            ..Row::closed(kind, members)
        }
    }

    pub fn closed(kind: RowKind, mut members: Vec<RowMember>) -> Row {
        members.sort_by(|first, second| first.name.cmp(&second.name));
        members.dedup_by(|later, earlier| later.name == earlier.name);
        Row {
            kind,
            members,
            is_closed: true,
        }
    }

    pub fn is_fixed(&self) -> bool {
        self.is_closed && self.members.iter().all(|member| member.is_required)
    }

    pub fn member(&self, name: &str) -> Option<&RowMember> {
        let position = self
            .members
            .binary_search_by(|member| (*member.name).cmp(name));
        position.ok().map(|index| &self.members[index])
    }

    pub fn into_type(self, store: &mut Store) -> Ty {
        store.make(Node::Row(self.into()))
    }
}

/// The row that is both of these, or the member that prevents there being one.
fn merge(first: &Row, second: &Row) -> Result<Row, Name> {
    let mut members = Vec::new();
    for member in &first.members {
        match second.member(&member.name) {
            Some(other) => {
                let is_required = member.is_required || other.is_required;
                if is_required && member.ty.is_some() != other.ty.is_some() {
                    return Err(member.name.clone());
                }
                members.push(RowMember {
                    is_required,
                    ..member.clone()
                });
            }
            None if !second.is_closed => members.push(member.clone()),
            None if member.is_required => return Err(member.name.clone()),
            None => {}
        }
    }
    for member in second
        .members
        .iter()
        .filter(|member| first.member(&member.name).is_none())
    {
        if !first.is_closed {
            members.push(member.clone());
        } else if member.is_required {
            return Err(member.name.clone());
        }
    }
    let is_closed = first.is_closed || second.is_closed;
    match first.members.first() {
        Some(member) if is_closed && members.is_empty() && !second.members.is_empty() => {
            Err(member.name.clone())
        }
        _ => Ok(Row {
            is_closed,
            ..Row::closed(first.kind, members)
        }),
    }
}

/// One side of a unification: a row, its node, and the type as it was named before any abbreviation was expanded.
pub struct Side<'r> {
    pub row: &'r Row,
    pub node: Ty,
    pub named: Ty,
}

pub fn unify(unifier: &mut Unifier<'_>, found: Side<'_>, expected: Side<'_>) -> Unified {
    let merged = merge(found.row, expected.row).map_err(|name| Mismatch {
        found: found.named,
        expected: expected.named,
        cause: Cause::Member(name),
    })?;
    let store = &mut *unifier.store;
    let before = [found.node, expected.node].map(|node| (node, store.node(node).clone()));
    // Joining the nodes first is what ends the unification of recursive types.
    match (found.row.is_fixed(), expected.row.is_fixed()) {
        (true, true) => {}
        (true, false) => join(store, expected.node, found.named),
        (false, true) => join(store, found.node, expected.named),
        (false, false) => {
            let level = store.level(found.node).min(store.level(expected.node));
            let node = Node::Row(merged.clone().into());
            for part in node.parts() {
                levels::lower(store, part, level);
            }
            store.set(expected.node, node);
            join(store, found.node, expected.node);
        }
    }
    for member in &merged.members {
        let types = [&found, &expected].map(|side| side.row.member(&member.name)?.ty);
        let [Some(first), Some(second)] = types else {
            continue;
        };
        match unifier.unify(first, second) {
            Ok(()) => {}
            // OCaml keeps both types for a tag that may be absent, as `[< `A of int & bool ]`.
            Err(_) if !member.is_required => unifier.store.progress.has_given_up = true,
            Err(mismatch) => {
                // The message shows the two types as they were.
                for (ty, node) in before.into_iter().filter(|&(ty, _)| ty != UNKNOWN) {
                    unifier.store.entries[ty.0 as usize].node = node;
                }
                return Err(mismatch);
            }
        }
    }
    Ok(())
}

fn join(store: &mut Store, row: Ty, target: Ty) {
    levels::lower(store, target, store.level(row));
    store.set(row, Node::Link(target));
}
