//! Definitions that OCaml refuses although nothing is wrong with their types: names that are given twice, and
//! abbreviations that stand for themselves.

use super::types::declaration::TypeId;
use super::types::signature::Space;
use super::types::{Node, Ty};
use super::{Checker, errors};
use crate::ocaml::syntax::ast::{
    Arguments, ExtensionConstructor, Item, ItemKind, Name, Representation, TypeDeclaration,
    TypeKind,
};
use crate::source::Span;
use rustc_hash::FxHashSet;

fn repeated<'n>(names: impl IntoIterator<Item = &'n Name>) -> Option<&'n Name> {
    let mut seen = FxHashSet::default();
    names.into_iter().find(|name| !seen.insert(*name))
}

pub fn check_declaration(checker: &mut Checker<'_>, written: &TypeDeclaration, span: Span) {
    let variables = written
        .parameters
        .iter()
        .filter_map(|(_, parameter)| match &*parameter.kind {
            TypeKind::Variable(name) => Some(name),
            _ => None,
        });
    let twice = repeated(variables)
        .map(|name| format!("parameters `'{name}`"))
        .or_else(|| match &written.representation {
            Representation::Variant(all) => repeated(all.iter().map(|each| &each.name))
                .map(|name| format!("constructors `{name}`"))
                .or_else(|| {
                    all.iter().find_map(|each| match &each.arguments {
                        Arguments::Record(fields) => {
                            repeated(fields.iter().map(|field| &field.name))
                                .map(|name| format!("fields `{name}`"))
                        }
                        Arguments::Tuple(_) => None,
                    })
                }),
            Representation::Record(all) => {
                repeated(all.iter().map(|each| &each.name)).map(|name| format!("fields `{name}`"))
            }
            _ => None,
        });
    if let Some(what) = twice {
        errors::complain(
            checker,
            span,
            format!("the type `{}` has two {what}", written.name),
        );
    }
}

/// Reports an abbreviation among `group` that leads back to itself, other than through an object or a variant.
pub fn check_cycles(checker: &mut Checker<'_>, group: &[TypeId], span: Span) {
    if checker.known.allows_cycles || checker.project.allows_cyclic_types(checker.viewpoint.unit) {
        return;
    }
    for &id in group {
        let mut pending: Vec<Ty> = Vec::from_iter(checker.store.declaration(id).manifest);
        let mut seen = FxHashSet::default();
        while let Some(ty) = pending.pop()
            && checker.store.spend()
        {
            match checker.store.node(ty) {
                _ if !seen.insert(checker.store.find(ty)) => {}
                Node::Named(other, _) if *other == id => {
                    let name = errors::printer(checker).path(id);
                    let message = format!("the type `{name}` is an abbreviation of itself");
                    return errors::complain(checker, span, message);
                }
                // Another abbreviation may put its arguments inside a row.
                Node::Named(other, _)
                    if let Some(manifest) = checker.store.declaration(*other).manifest =>
                {
                    pending.extend(group.contains(other).then_some(manifest));
                }
                Node::Row(_) => {}
                node => pending.extend(node.parts()),
            }
        }
    }
}

/// The names that the items of a structure have defined themselves, each of which can be defined only once.
#[derive(Default)]
pub struct Unique(FxHashSet<(Space, Name)>);

impl Unique {
    pub fn add(&mut self, checker: &mut Checker<'_>, item: &Item) {
        let (space, noun, names): (_, _, Vec<&Name>) = match &item.kind {
            ItemKind::Types(definition) => {
                let kept = definition
                    .declarations
                    .iter()
                    .filter(|each| !each.is_substitution);
                (Space::Type, "type", kept.map(|each| &each.name).collect())
            }
            ItemKind::Module(name, _) if &**name != "_" => (Space::Module, "module", vec![name]),
            ItemKind::ModuleType(name, _) => (Space::ModuleType, "module type", vec![name]),
            ItemKind::Constructors(_, all) => {
                let names = all.iter().map(|each| match each {
                    ExtensionConstructor::Fresh(declaration) => &declaration.name,
                    ExtensionConstructor::Alias(name, _) => name,
                });
                (Space::Constructor, "constructor", names.collect())
            }
            _ => return,
        };
        for name in names {
            if !self.0.insert((space, name.clone())) {
                errors::complain(
                    checker,
                    item.span,
                    format!("this module has a {noun} `{name}` already"),
                );
            }
        }
    }
}
