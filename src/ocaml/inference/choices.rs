//! Which constructor or record a name means: that of the type which is expected, and failing that the latest in scope.

use super::findings::Finding;
use super::types::copy::{Copier, Instance, expand, head};
use super::types::declaration::{Constructor, Definition, Field, Role, TypeId};
use super::types::signature::{Item, Space};
use super::types::substitute::copy_constructor;
use super::types::{Node, Store, Ty};
use super::{Checker, Scope, errors, lookup};
use crate::ocaml::syntax::ast::{Name, NodeId, Path};
use rustc_hash::FxHashMap;
use std::cell::{Cell, OnceCell};
use std::rc::Rc;

fn declared_constructor(store: &Store, id: TypeId, position: usize) -> Option<Constructor> {
    match &store.declaration(id).definition {
        Definition::Variant(all) => all.get(position).cloned(),
        _ => None,
    }
}

/// The type that `id` re-exports, if it does, as `Option.t` does `option`.
fn original(store: &mut Store, id: TypeId) -> TypeId {
    let declaration = store.declaration(id);
    let Some(manifest) = declaration.manifest else {
        return id;
    };
    let kind = std::mem::discriminant(&declaration.definition);
    match head(store, manifest) {
        Node::Named(other, _)
            if std::mem::discriminant(&store.declaration(other).definition) == kind =>
        {
            other
        }
        _ => id,
    }
}

fn head_id(store: &mut Store, ty: Ty) -> Option<TypeId> {
    match head(store, ty) {
        Node::Named(id, _) => Some(id),
        _ => None,
    }
}

/// Picks among the meanings in scope, where the expected type has not decided.
fn latest(
    checker: &mut Checker<'_>,
    meanings: Vec<Item>,
    path: &Path,
    expected: Ty,
    noun: &str,
) -> Option<Item> {
    let expected = expand(checker.store, expected);
    let is_unknown = match checker.store.node(expected) {
        Node::Named(id, _) => {
            meanings.is_empty()
                && matches!(
                    checker.store.declaration(*id).role,
                    Role::Applied {
                        argument: None | Some(0),
                        ..
                    } | Role::Forward
                )
        }
        node => matches!(node, Node::Unknown),
    };
    if meanings.is_empty() && !is_unknown {
        errors::complain(
            checker,
            path.span,
            format!("the {noun} `{path}` is not in scope"),
        );
    }
    // The type that is unknown might have chosen another, even one that is not in scope.
    let is_doubtful = is_unknown && meanings.len() > 1;
    meanings.into_iter().next().filter(|_| !is_doubtful)
}

/// A new instance of the constructor that a path means, if that can be told.
pub fn constructor(
    checker: &mut Checker<'_>,
    scope: Scope,
    path: &Path,
    expected: Ty,
    node: Option<NodeId>,
) -> Option<Constructor> {
    let wanted = head_id(checker.store, expected);
    let mut item = None;
    if let Some(id) = wanted
        && let Definition::Variant(all) = &checker.store.declaration(id).definition
    {
        item = all
            .iter()
            .position(|each| each.name == path.name)
            .map(|position| Item::Part(id, position));
    }
    if item.is_none() || !path.modules.is_empty() {
        let meanings = lookup::meanings(checker, scope, Space::Constructor, path);
        let mut extends_wanted = |item: &&Item| matches!(item, Item::Extension(each) if wanted.is_some() && head_id(checker.store, each.result) == wanted);
        let extension = meanings.iter().find(&mut extends_wanted).cloned();
        item = item
            .or(extension)
            .or_else(|| latest(checker, meanings, path, expected, "constructor"));
    }
    let (declared, finding) = match item? {
        Item::Part(id, position) => {
            let declared = declared_constructor(checker.store, id, position)?;
            let original = original(checker.store, id);
            let is_same = declared_constructor(checker.store, original, position)
                .is_some_and(|other| other.name == declared.name);
            (
                declared,
                Finding::Constructor(if is_same { original } else { id }, position),
            )
        }
        Item::Extension(declared) => (Constructor::clone(&declared), Finding::Extension),
        _ => return None,
    };
    if let Some(node) = node {
        checker.text.findings.note(node, finding);
    }
    Some(copy_constructor(
        &mut Instance::default(),
        checker.store,
        &declared,
    ))
}

/// A record type that has been chosen.
pub struct Record {
    pub id: TypeId,
    pub fields: Rc<[Field]>,
    /// Where each field is. The table is made once so many have been looked for that searching would be quadratic.
    positions: OnceCell<FxHashMap<Name, usize>>,
    searches: Cell<usize>,
}

/// One use of a record type, with its own variables.
pub struct RecordInstance {
    pub ty: Ty,
    instance: Instance,
}

impl Record {
    fn of(store: &Store, id: TypeId) -> Option<Record> {
        match &store.declaration(id).definition {
            Definition::Record(fields) => Some(Record {
                id,
                fields: fields.clone(),
                positions: OnceCell::new(),
                searches: Cell::new(0),
            }),
            _ => None,
        }
    }

    pub fn field(&self, name: &str) -> Option<&Field> {
        const MOST_SEARCHES: usize = 32;
        self.searches.set(self.searches.get() + 1);
        if self.searches.get() <= MOST_SEARCHES {
            return self.fields.iter().find(|field| &*field.name == name);
        }
        let places = self.fields.iter().enumerate().rev();
        let positions = self.positions.get_or_init(|| {
            places
                .map(|(index, field)| (field.name.clone(), index))
                .collect()
        });
        Some(&self.fields[*positions.get(name)?])
    }

    pub fn instance(&self, store: &mut Store) -> RecordInstance {
        let mut instance = Instance::default();
        let parameters = store.declaration(self.id).parameters.clone();
        let arguments: Vec<Ty> = instance.copy_all(store, &parameters);
        RecordInstance {
            ty: store.named(self.id, &arguments),
            instance,
        }
    }
}

impl RecordInstance {
    pub fn type_of(&mut self, store: &mut Store, field: &Field) -> Ty {
        self.instance.copy(store, field.ty)
    }
}

/// Whether a record is written with all its fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    All,
    Some,
}

/// The record that has these fields, if that can be told. Every one of them is then in it.
pub fn record(
    checker: &mut Checker<'_>,
    scope: Scope,
    paths: &[&Path],
    coverage: Coverage,
    expected: Ty,
    node: NodeId,
) -> Option<Record> {
    let first = paths.first()?;
    let wanted = head_id(checker.store, expected).and_then(|id| Record::of(checker.store, id));
    let record =
        match wanted.filter(|record| paths.iter().any(|path| record.field(&path.name).is_some())) {
            Some(record) => record,
            None => {
                // One field's module speaks for them all.
                let path = paths
                    .iter()
                    .find(|path| !path.modules.is_empty())
                    .unwrap_or(first);
                let meanings = lookup::meanings(checker, scope, Space::Field, path);
                let narrowed = narrow(checker.store, meanings, paths, coverage);
                match latest(checker, narrowed, path, expected, "field")? {
                    Item::Part(id, _) => Record::of(checker.store, id)?,
                    _ => return None,
                }
            }
        };
    if let Some(stranger) = paths.iter().find(|path| record.field(&path.name).is_none()) {
        let name = errors::printer(checker).path(record.id);
        errors::complain(
            checker,
            stranger.span,
            format!("the record type `{name}` has no field `{}`", stranger.name),
        );
        return None;
    }
    let original = original(checker.store, record.id);
    checker.text.findings.note(node, Finding::Record(original));
    Some(record)
}

/// Keeps the records that have all the fields, and then those that have no others, for as long as that leaves any.
fn narrow(
    store: &Store,
    mut meanings: Vec<Item>,
    paths: &[&Path],
    coverage: Coverage,
) -> Vec<Item> {
    let has_all = |record: &Record| paths.iter().all(|path| record.field(&path.name).is_some());
    let has_no_others =
        |record: &Record| coverage == Coverage::Some || record.fields.len() == paths.len();
    for test in [&has_all as &dyn Fn(&Record) -> bool, &has_no_others] {
        let passes = |item: &Item| match item {
            Item::Part(id, _) => Record::of(store, *id).is_some_and(|record| test(&record)),
            _ => true,
        };
        if meanings.iter().any(passes) {
            meanings.retain(passes);
        }
    }
    meanings
}
