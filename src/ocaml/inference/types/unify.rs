//! Unification: making two types the same, or finding the parts of them that differ.

use super::copy::{self, expand};
use super::declaration::{Definition, Role, TypeId};
use super::rows::{self, Side};
use super::signature::Module;
use super::{GENERIC, Node, Store, Ty, UNKNOWN, levels};
use crate::ocaml::syntax::ast::Name;
use crate::source::with_stack;
use rustc_hash::FxHashSet;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    Different,
    /// One is a variable that is inside the other.
    Cyclic,
    /// The two types are rows that disagree on this method or tag.
    Member(Name),
}

/// The innermost parts of two types that cannot be made the same.
#[derive(Clone, Debug)]
pub struct Mismatch {
    pub found: Ty,
    pub expected: Ty,
    pub cause: Cause,
}

pub type Unified = Result<(), Mismatch>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Plain,
    /// A GADT's constructor is being matched, which can show an abstract type to be equal to another.
    Refining,
}

pub struct Unifier<'s> {
    pub store: &'s mut Store,
    mode: Mode,
    /// The pairs that are being unified or have been, by their keys. Meeting one again closes a cycle.
    assumed: FxHashSet<[Key; 2]>,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Node(Ty),
    /// Each expansion of a recursive abbreviation makes new nodes, but with the same arguments.
    Named(TypeId, Vec<Ty>),
}

fn start(store: &mut Store, mode: Mode, found: Ty, expected: Ty) -> Unified {
    Unifier {
        store,
        mode,
        assumed: FxHashSet::default(),
    }
    .unify(found, expected)
}

pub fn unify(store: &mut Store, found: Ty, expected: Ty) -> Unified {
    start(store, Mode::Plain, found, expected)
}

/// Unifies the result of a GADT's constructor with the type of what it is matched against.
pub fn refine(store: &mut Store, found: Ty, expected: Ty) -> Unified {
    start(store, Mode::Refining, found, expected)
}

/// Unifies where OCaml's own rule is wider, so that a mismatch proves nothing.
pub fn unchecked(store: &mut Store, found: Ty, expected: Ty) {
    let is_mismatch = unify(store, found, expected).is_err();
    store.progress.has_given_up |= is_mismatch;
}

impl Unifier<'_> {
    pub fn unify(&mut self, found: Ty, expected: Ty) -> Unified {
        let (found, expected) = (self.store.find(found), self.store.find(expected));
        if found == expected || !self.store.spend() {
            return Ok(());
        }
        match (self.store.node(found), self.store.node(expected)) {
            (Node::Unknown, _) | (_, Node::Unknown) => {
                levels::forget(self.store, found);
                levels::forget(self.store, expected);
                Ok(())
            }
            // A variable that an annotation named stays.
            (Node::Variable(Some(_)), Node::Variable(None)) => self.bind(expected, found),
            (Node::Variable(_), _) => self.bind(found, expected),
            (_, Node::Variable(_)) => self.bind(expected, found).map_err(|cyclic| Mismatch {
                found,
                expected,
                ..cyclic
            }),
            (Node::Named(first, arguments), Node::Named(second, _))
                if first == second && arguments.is_empty() =>
            {
                Ok(())
            }
            _ if !self.assumed.insert([self.key(found), self.key(expected)]) => Ok(()),
            _ => {
                with_stack(|| self.structures(found, expected))?;
                if self.mode == Mode::Plain {
                    adopt_name(self.store, found, expected);
                    adopt_name(self.store, expected, found);
                }
                Ok(())
            }
        }
    }

    fn key(&self, ty: Ty) -> Key {
        match self.store.node(ty) {
            Node::Named(id, arguments) => Key::Named(
                *id,
                arguments
                    .iter()
                    .map(|&each| self.store.find(each))
                    .collect(),
            ),
            _ => Key::Node(ty),
        }
    }

    fn all(&mut self, found: &[Ty], expected: &[Ty]) -> Unified {
        found
            .iter()
            .zip(expected)
            .try_for_each(|(&found, &expected)| self.unify(found, expected))
    }

    fn structures(&mut self, named_found: Ty, named_expected: Ty) -> Unified {
        let found = expand(self.store, named_found);
        let expected = expand(self.store, named_expected);
        // Expanding one can change the other, if a parameter is constrained.
        let found = self.store.find(found);
        if found == expected {
            return Ok(());
        }
        match (
            self.store.node(found).clone(),
            self.store.node(expected).clone(),
        ) {
            (Node::Variable(_) | Node::Unknown, _) | (_, Node::Variable(_) | Node::Unknown) => {
                self.unify(found, expected)
            }
            (Node::Forall(..), _) | (_, Node::Forall(..)) => {
                let found = copy::specialize(self.store, found);
                let expected = copy::specialize(self.store, expected);
                self.unify(found, expected)
            }
            (
                Node::Arrow(label, parameter, result),
                Node::Arrow(wanted, wanted_parameter, wanted_result),
            ) if label == wanted => {
                self.all(&[parameter, result], &[wanted_parameter, wanted_result])
            }
            (Node::Tuple(parts), Node::Tuple(wanted)) if parts.len() == wanted.len() => {
                self.all(&parts, &wanted)
            }
            (Node::LabelledTuple(labels, parts), Node::LabelledTuple(others, wanted))
                if labels == others =>
            {
                self.all(&parts, &wanted)
            }
            (Node::Named(id, arguments), Node::Named(other, wanted))
                if may_be_same(self.store, id, other) =>
            {
                self.all(&arguments, &wanted)
            }
            (Node::Row(row), Node::Row(wanted)) if row.kind == wanted.kind => rows::unify(
                self,
                Side {
                    row: &row,
                    node: found,
                    named: named_found,
                },
                Side {
                    row: &wanted,
                    node: expected,
                    named: named_expected,
                },
            ),
            (Node::Package(id, equations), Node::Package(other, wanted))
                if are_alike(self.store, id, other) =>
            {
                for (own, others) in [(&equations, &wanted), (&wanted, &equations)] {
                    for (name, ty) in own.iter() {
                        // The other module type may have the equation inside it.
                        let other = others.iter().find(|(other, _)| other == name);
                        self.unify(*ty, other.map_or(UNKNOWN, |&(_, other)| other))?;
                    }
                }
                Ok(())
            }
            _ if self.excuses(found, expected) => Ok(()),
            _ => Err(Mismatch {
                found: named_found,
                expected: named_expected,
                cause: Cause::Different,
            }),
        }
    }

    /// Whether two different types may be equal after all, for what is not known of an abstract one.
    fn excuses(&mut self, found: Ty, expected: Ty) -> bool {
        let id_of = |ty| id_of_head(self.store, ty);
        let mut sides = [(id_of(found), expected), (id_of(expected), found)];
        let is_forward = |id| self.store.declaration(id).role == Role::Forward;
        if sides.iter().any(|(id, _)| id.is_some_and(is_forward)) {
            levels::forget(self.store, found);
            levels::forget(self.store, expected);
            return true;
        }
        if self.mode == Mode::Plain {
            return false;
        }
        // The later type is made equal to the earlier, which outlives it.
        sides.sort_by_key(|&(id, _)| std::cmp::Reverse(id));
        let mut is_excused = false;
        for (id, other) in sides {
            let Some(id) = id else { continue };
            let declaration = self.store.declaration(id);
            // Two variants or records that are written alike may be one type that a signature has hidden.
            is_excused |= id_of_head(self.store, other)
                .is_some_and(|other| first_part(self.store, other) == first_part(self.store, id));
            if !matches!(
                declaration.definition,
                Definition::Abstract | Definition::Private(_)
            ) {
                continue;
            }
            is_excused = true;
            if declaration.parameters.is_empty() {
                add_equation(self.store, id, other);
                return true;
            }
        }
        if is_excused {
            levels::forget(self.store, found);
            levels::forget(self.store, expected);
        }
        is_excused
    }

    fn bind(&mut self, variable: Ty, ty: Ty) -> Unified {
        let store = &mut *self.store;
        let target = match occurrence(store, variable, ty) {
            Occurrence::None => ty,
            Occurrence::Plain => {
                return Err(Mismatch {
                    found: variable,
                    expected: ty,
                    cause: Cause::Cyclic,
                });
            }
            Occurrence::InAbbreviation => {
                let expansion = expand(store, ty);
                if expansion == store.find(variable) {
                    return Ok(());
                }
                if !matches!(store.node(variable), Node::Variable(_)) {
                    return with_stack(|| self.unify(variable, expansion));
                }
                match occurrence(store, variable, expansion) {
                    Occurrence::None => expansion,
                    Occurrence::Plain => {
                        return Err(Mismatch {
                            found: variable,
                            expected: ty,
                            cause: Cause::Cyclic,
                        });
                    }
                    Occurrence::InAbbreviation => UNKNOWN,
                }
            }
        };
        levels::lower(store, target, store.level(variable));
        store.set(variable, Node::Link(target));
        Ok(())
    }
}

fn id_of_head(store: &Store, ty: Ty) -> Option<TypeId> {
    match store.node(ty) {
        Node::Named(id, _) if !id.is_predefined() => Some(*id),
        _ => None,
    }
}

/// The name of a type's first constructor or field.
fn first_part(store: &Store, id: TypeId) -> Option<&Name> {
    match &store.declaration(id).definition {
        Definition::Variant(all) => Some(&all.first()?.name),
        Definition::Record(all) => Some(&all.first()?.name),
        _ => None,
    }
}

/// Has a type that is spelt out be known by the abbreviation that it has been found equal to.
fn adopt_name(store: &mut Store, plain: Ty, named: Ty) {
    let Node::Named(id, arguments) = store.node(named).clone() else {
        return;
    };
    let declaration = store.declaration(id);
    let is_abbreviation = declaration.role == Role::Declared
        && declaration
            .manifest
            .is_some_and(|manifest| store.level(manifest) == GENERIC);
    let is_spelt_out = match store.node(plain) {
        Node::Arrow(..) | Node::Tuple(_) | Node::LabelledTuple(..) => true,
        Node::Named(id, arguments) => {
            !arguments.is_empty() && store.declaration(*id).manifest.is_none()
        }
        _ => false,
    };
    if !is_abbreviation
        || !is_spelt_out
        || store.equation_count() > 0
        || store.level(plain) == GENERIC
    {
        return;
    }
    let plain = store.find(plain);
    let mut is_inside = false;
    store.walk(&arguments, |_, part| {
        is_inside |= part == plain;
        true
    });
    if !is_inside {
        levels::lower(store, named, store.level(plain));
        store.set(plain, Node::Link(named));
    }
}

enum Occurrence {
    None,
    Plain,
    /// The variable is an argument of an abbreviation, which may ignore it or put it inside a row.
    InAbbreviation,
}

/// Where a variable is in a type. Inside a row it does not count, since rows may be recursive.
fn occurrence(store: &mut Store, variable: Ty, ty: Ty) -> Occurrence {
    let variable = store.find(variable);
    let level = store.level(variable);
    let mut is_found = false;
    let mut abbreviations = Vec::new();
    store.walk(&[ty], |store, part| {
        is_found |= part == variable;
        match store.node(part) {
            _ if store.level(part) < level => false,
            Node::Named(id, arguments) if store.declaration(*id).manifest.is_some() => {
                abbreviations.extend(arguments.iter());
                false
            }
            Node::Row(_) => false,
            _ => store.spend(),
        }
    });
    if is_found {
        return Occurrence::Plain;
    }
    store.walk(&abbreviations, |store, part| {
        is_found |= part == variable;
        !matches!(store.node(part), Node::Row(_)) && store.level(part) >= level
    });
    if is_found {
        Occurrence::InAbbreviation
    } else {
        Occurrence::None
    }
}

/// The variables in `ty` become abstract types, as all that is known of them is that they exist.
fn add_equation(store: &mut Store, id: TypeId, ty: Ty) {
    let mut is_cyclic = false;
    store.walk(&[ty], |store, part| {
        is_cyclic |= matches!(store.node(part), Node::Named(other, _) if *other == id);
        true
    });
    if is_cyclic {
        store.progress.has_given_up = true;
        return;
    }
    for variable in store.flexible_parts(&[ty]) {
        if matches!(store.node(variable), Node::Variable(_)) {
            make_existential(store, variable, "");
        }
    }
    store.assume(id, ty);
}

pub fn make_existential(store: &mut Store, variable: Ty, name: &str) {
    let id = store.declare(format!("${name}").into(), &[]);
    store.set(variable, Node::Named(id, [].into()));
}

pub fn may_be_same(store: &Store, first: TypeId, second: TypeId) -> bool {
    let (one, other) = (store.declaration(first), store.declaration(second));
    match (&one.role, &other.role) {
        _ if first == second => true,
        (
            Role::Applied {
                argument: first, ..
            },
            Role::Applied {
                argument: second, ..
            },
        ) => {
            one.ancestor == other.ancestor
                && (first == second || first.is_none() || second.is_none())
        }
        _ => false,
    }
}

/// Whether two module types could be one. OCaml compares their paths, through any number of other names for them.
fn are_alike(store: &Store, first: TypeId, second: TypeId) -> bool {
    let names = |id| match &store.declaration(id).definition {
        Definition::ModuleType(template)
            if let Module::Structure(signature) = &template.module
                && !signature.is_partial =>
        {
            Some(
                signature
                    .members
                    .visible()
                    .map(|row| row.name.clone())
                    .collect::<FxHashSet<_>>(),
            )
        }
        _ => None,
    };
    first == second
        || names(first)
            .zip(names(second))
            .is_none_or(|(first, second)| first == second)
}
