//! Polymorphic variants in patterns. Cases that name some tags allow only those, unless one of them takes any value
//! at that position; then the type has at least those.

use super::errors::{self, Subject};
use super::types::copy::{expand, head};
use super::types::rows::{Row, RowKind, RowMember};
use super::types::signature::Space;
use super::types::{Node, Store, Ty};
use super::{Checker, Scope, lookup};
use crate::ocaml::syntax::ast::{Name, Path};
use crate::source::Span;
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::hash::{BuildHasher, Hash};

/// A tag, with the type of its argument.
pub type Tag = (Name, Option<Ty>);

/// A place in the matched value, as a hash of the steps that lead to it.
type Position = u64;

struct Use {
    row: Ty,
    names: Vec<Name>,
    /// The position of this use, and of the uses around it.
    positions: Vec<Position>,
}

#[derive(Default)]
pub struct Tags {
    /// The positions that the current pattern is inside. The whole value's is 0.
    path: Vec<Position>,
    wildcards: FxHashSet<Position>,
    uses: Vec<Use>,
}

fn row(tags: &[Tag], is_required: bool) -> Row {
    let members = tags.iter().map(|(name, ty)| RowMember {
        name: name.clone(),
        ty: *ty,
        is_required,
    });
    Row::open(RowKind::Variant, members.collect())
}

impl Tags {
    fn here(&self) -> Position {
        self.path.last().copied().unwrap_or(0)
    }

    pub fn enter(&mut self, step: impl Hash) {
        self.path
            .push(FxBuildHasher.hash_one((self.here(), self.path.len() + 1, step)));
    }

    pub fn leave(&mut self) {
        self.path.pop();
    }

    pub fn note_wildcard(&mut self) {
        self.wildcards.insert(self.here());
    }

    pub fn note_wildcard_at(&mut self, step: impl Hash) {
        self.enter(step);
        self.note_wildcard();
        self.leave();
    }

    pub fn at_least(store: &mut Store, tags: &[Tag]) -> Ty {
        row(tags, true).into_type(store)
    }

    /// The tags of `#t`.
    pub fn of_type(checker: &mut Checker<'_>, scope: Scope, path: &Path) -> Option<Vec<Tag>> {
        let id = lookup::find(checker, scope, Space::Type, path)?.id()?;
        let arity = checker.store.declaration(id).parameters.len();
        let arguments: Vec<Ty> = (0..arity).map(|_| checker.store.variable()).collect();
        let ty = checker.store.named(id, &arguments);
        let Node::Row(row) = head(checker.store, ty) else {
            return None;
        };
        Some(
            row.members
                .iter()
                .map(|member| (member.name.clone(), member.ty))
                .collect(),
        )
    }

    /// Notes that the value here is tested for these tags.
    pub fn matched(&mut self, checker: &mut Checker<'_>, tags: &[Tag], span: Span, expected: Ty) {
        // Testing for a tag that the type cannot have is a slip, unless it is one of a group.
        let is_fixed = matches!(head(checker.store, expected), Node::Row(row) if row.is_fixed());
        // OCaml does not unify the arguments of a tag that two matches test for and the type may lack.
        if let Node::Row(known) = head(checker.store, expected)
            && known.is_closed
        {
            let is_conjoined = |(name, ty): &Tag| {
                ty.is_some() && known.member(name).is_some_and(|member| !member.is_required)
            };
            checker.text.definition.is_approximate |= tags.iter().any(is_conjoined);
        }
        let found = row(tags, is_fixed && tags.len() == 1).into_type(checker.store);
        errors::expect(checker, Subject::Pattern, span, found, expected);
        if !is_fixed {
            let names = tags.iter().map(|(name, _)| name.clone()).collect();
            self.uses.push(Use {
                row: found,
                names,
                positions: [&[0], &self.path[..]].concat(),
            });
        }
    }

    pub fn settle(self, store: &mut Store) {
        let (open, closed): (Vec<_>, Vec<_>) = self.uses.iter().partition(|each| {
            each.positions
                .iter()
                .any(|position| self.wildcards.contains(position))
        });
        for each in closed {
            change_if_open(store, each.row, |row| row.is_closed = true);
        }
        for each in open {
            change_if_open(store, each.row, |row| {
                for member in &mut row.members {
                    member.is_required |= each.names.contains(&member.name);
                }
            });
        }
    }
}

fn change_if_open(store: &mut Store, ty: Ty, change: impl FnOnce(&mut Row)) {
    let ty = expand(store, ty);
    if let Node::Row(row) = store.node(ty)
        && !row.is_closed
    {
        let mut row = Row::clone(row);
        change(&mut row);
        store.set(ty, Node::Row(row.into()));
    }
}
