//! What inference tells elaboration about the nodes of a syntax tree.

use super::types::declaration::{Definition, TypeId};
use super::types::signature::{Item, Module, Signature, Space};
use super::{Inference, Scope};
use crate::ocaml::program::Variant;
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::{Expr, Name, NodeId, Pattern};
use crate::ocaml::value::Layout;
use rustc_hash::FxHashMap;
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
    /// The constructors that a list stands for, where those are not `list`'s own.
    ListExpression(Rc<Expr>),
    ListPattern(Rc<Pattern>),
    /// The labels of the whole tuple that a pattern matches some parts of, in any order.
    Labels(Rc<[Option<Name>]>),
    /// For each of some recursive modules, whether it has only functions and the like, so that it can be made last.
    SafeModules(Rc<[bool]>),
    /// The members of a first-class module that is unpacked.
    Package(Rc<[(Name, ModuleMember)]>),
}

/// How the arguments of an application with labels go to its function's parameters.
pub struct Arrangement {
    /// The arguments' positions, in the order of the parameters.
    pub order: Vec<usize>,
    /// The positions of the arguments that go to optional parameters.
    pub optional: Vec<usize>,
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

/// The side tables of one syntax tree. They are dropped with the tree, once it has been elaborated.
#[derive(Default)]
pub struct Findings {
    scopes: FxHashMap<NodeId, Scope>,
    meanings: FxHashMap<NodeId, Finding>,
}

impl Findings {
    pub(super) fn note(&mut self, node: NodeId, finding: Finding) {
        self.meanings.insert(node, finding);
    }

    pub(super) fn note_scope(&mut self, node: NodeId, scope: Scope) {
        self.scopes.insert(node, scope);
    }

    /// What a node's type says about its meaning.
    pub fn of(&self, node: NodeId) -> Option<&Finding> {
        self.meanings.get(&node)
    }

    /// The scope that a node was inferred in.
    pub fn scope_of(&self, node: NodeId) -> Option<Scope> {
        self.scopes.get(&node).copied()
    }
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
                layout: each.layout,
            })
            .collect()
    }

    /// The fields of a record, each with whether it is mutable, and its layout.
    pub fn fields(&self, id: TypeId) -> (Vec<(Name, bool)>, Layout) {
        let Definition::Record(fields) = &self.store.declaration(id).definition else {
            return Default::default();
        };
        let named = fields
            .iter()
            .map(|field| (field.name.clone(), field.is_mutable));
        (
            named.collect(),
            fields.first().map(|field| field.layout).unwrap_or_default(),
        )
    }
}
