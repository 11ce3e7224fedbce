//! What inference tells the next pass about a node.

use super::types::declaration::{Definition, TypeId};
use super::types::signature::{Item, Module, Signature, Space};
use super::{Checker, Inference};
use crate::ocaml::program::Variant;
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::{Name, Note};
use std::num::NonZeroU32;
use std::rc::Rc;

#[derive(Clone)]
pub enum Finding {
    /// The constructor at this position in a variant type.
    Constructor(TypeId, usize),
    /// The latest exception or other extension in scope that has the name.
    Extension,
    /// The record that is made, read or matched.
    Record(TypeId),
    /// A constructor or a record whose type is unknown.
    Undecided,
    Arguments(Rc<Arrangement>),
    /// The members of a first-class module that is unpacked.
    Package(Rc<[(Name, ModuleMember)]>),
}

/// How the arguments of an application with labels go to its function's parameters.
pub struct Arrangement {
    /// The arguments' positions, in the order of the parameters.
    pub order: Vec<usize>,
    /// The first parameter is not given, so the function is not called yet.
    pub omits_first: bool,
    /// Some labelled parameter is not given, and a positional argument must not be taken for it.
    pub omits_label: bool,
}

#[derive(Clone)]
pub enum ModuleMember {
    Value,
    Constructor(TypeId, usize),
    Field(TypeId),
    Extension { arity: usize },
    Structure(Rc<[(Name, ModuleMember)]>),
    Unit(UnitId),
    OtherModule,
    ModuleType,
}

pub(super) fn leave(checker: &mut Checker<'_>, note: &Note, finding: Finding) {
    checker.known.findings.push(finding);
    note.finding
        .set(NonZeroU32::new(checker.known.findings.len() as u32));
}

pub(super) fn read<'f>(findings: &'f [Finding], note: &Note) -> Option<&'f Finding> {
    findings.get(note.finding.get()?.get() as usize - 1)
}

pub(super) fn members(signature: &Signature) -> Rc<[(Name, ModuleMember)]> {
    let member = |space, item: &Item| {
        let mut item = item.clone();
        while let Item::Module(Module::Alias(_, target)) = &item {
            item = Item::Module(Module::clone(target));
        }
        Some(match (space, item) {
            (Space::Value, _) => ModuleMember::Value,
            (Space::Constructor, Item::Part(id, position)) => {
                ModuleMember::Constructor(id, position)
            }
            (Space::Field, Item::Part(id, _)) => ModuleMember::Field(id),
            (_, Item::Extension(constructor)) => ModuleMember::Extension {
                arity: constructor.arguments.len(),
            },
            (_, Item::Module(Module::Structure(inner))) if !inner.is_partial => {
                ModuleMember::Structure(crate::source::with_stack(|| members(&inner)))
            }
            (_, Item::Module(Module::Unit(unit))) => ModuleMember::Unit(unit),
            (Space::Module, _) => ModuleMember::OtherModule,
            (Space::ModuleType, _) => ModuleMember::ModuleType,
            _ => return None,
        })
    };
    let rows = signature.members.visible();
    rows.filter_map(|row| Some((row.name.clone(), member(row.space, &row.item)?)))
        .collect()
}

impl Inference {
    pub fn finding(&self, note: &Note) -> Option<Finding> {
        read(&self.known.findings, note).cloned()
    }

    /// The constructors of a variant type.
    pub fn variants(&self, id: TypeId) -> Vec<Variant> {
        let Definition::Variant(constructors) = &self.store.declaration(id).definition else {
            return Vec::new();
        };
        constructors
            .iter()
            .map(|each| Variant {
                name: each.name.clone(),
                arity: each.arguments.len(),
                has_record: each.has_record,
            })
            .collect()
    }

    /// The fields of a record, each with whether it is mutable.
    pub fn fields(&self, id: TypeId) -> Vec<(Name, bool)> {
        let Definition::Record(fields) = &self.store.declaration(id).definition else {
            return Vec::new();
        };
        fields
            .iter()
            .map(|field| (field.name.clone(), field.is_mutable))
            .collect()
    }
}
