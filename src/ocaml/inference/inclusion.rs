//! Whether a module has the type that it is given. Functors and classes inside it are taken on trust.

use super::errors::{self, Subject};
use super::types::copy::{Copier, Instance, instantiate};
use super::types::declaration::{Definition, Role, TypeId};
use super::types::signature::{Item, Module, Space, Template};
use super::types::substitute::{Purpose, Substitution};
use super::types::{Node, Store, Ty, UNKNOWN};
use super::{Checker, items, lookup};
use crate::ocaml::syntax::ast::Name;
use crate::source::{Span, with_stack};

/// Each declaration of `specified`, with the one of its name in `given`. One that `given` lacks is paired with a type
/// that is unknown.
pub fn pairs(
    checker: &mut Checker<'_>,
    specified: &Module,
    given: &Module,
) -> Vec<(TypeId, TypeId)> {
    let Module::Structure(signature) = specified else {
        return Vec::new();
    };
    let mut all = Vec::new();
    for row in signature
        .members
        .visible()
        .filter(|row| matches!(row.space, Space::Type | Space::ModuleType | Space::Module))
    {
        let found = lookup::member(checker, given, row.space, &row.name);
        if let Item::Module(inner) = &row.item {
            let found = if let Some(Item::Module(found)) = found {
                found
            } else {
                Module::Unknown
            };
            if checker.store.spend() {
                all.extend(with_stack(|| pairs(checker, inner, &found)));
            }
        } else if let Some(id) = row.item.id() {
            let parameters = checker.store.declaration(id).parameters.clone();
            let is_alike = |&other: &TypeId| {
                checker.store.declaration(other).parameters.len() == parameters.len()
            };
            let other = found.as_ref().and_then(Item::id).filter(is_alike);
            all.push((
                id,
                other.unwrap_or_else(|| unknown_type(checker.store, parameters.len())),
            ));
        }
    }
    all
}

fn unknown_type(store: &mut Store, arity: usize) -> TypeId {
    let id = store.abbreviate(UNKNOWN);
    let declaration = store.declaration_mut(id);
    declaration.parameters = vec![UNKNOWN; arity].into();
    declaration.polarities = vec![super::types::declaration::Polarity::all(); arity].into();
    id
}

pub fn check(checker: &mut Checker<'_>, given: &Module, template: &Template, span: Span) {
    let mut substitution = Substitution::of(template, &template.prefix, Purpose::Instance);
    substitution.bind_parameter(template);
    check_under(checker, &mut substitution, given, &template.module, span);
}

/// Has `substitution` replace the types of `specified` by those of `given`, and compares the two.
pub fn check_under(
    checker: &mut Checker<'_>,
    substitution: &mut Substitution,
    given: &Module,
    specified: &Module,
    span: Span,
) {
    for (id, other) in pairs(checker, specified, given) {
        substitution.replace(id, other);
    }
    // Comparing is also what fixes the weak variables of a module.
    Comparison { substitution, span }.modules(checker, given, specified);
}

struct Comparison<'s> {
    substitution: &'s mut Substitution,
    span: Span,
}

impl Comparison<'_> {
    fn modules(&mut self, checker: &mut Checker<'_>, given: &Module, specified: &Module) {
        let Module::Structure(signature) = specified else {
            return;
        };
        for row in signature.members.visible() {
            let found = lookup::member(checker, given, row.space, &row.name);
            items::apart(
                checker,
                Span {
                    end: self.span.start,
                    ..self.span
                },
                |checker| {
                    checker.deeper(|checker| {
                        self.member(checker, row.space, &row.name, found, &row.item)
                    });
                },
            );
        }
    }

    fn member(
        &mut self,
        checker: &mut Checker<'_>,
        space: Space,
        name: &Name,
        found: Option<Item>,
        specified: &Item,
    ) {
        match (found, specified) {
            (Some(Item::Value(found, _)), Item::Value(wanted, _)) => {
                let wanted = self.substitution.copy(checker.store, *wanted);
                let wanted = rigid_instance(checker.store, wanted);
                let found = instantiate(checker.store, found);
                self.expect(checker, name, found, wanted);
            }
            (Some(Item::Module(found)), Item::Module(wanted)) if checker.store.spend() => {
                // Its definitions are not one level further in.
                checker.store.progress.level -= 1;
                self.modules(checker, &found, wanted);
                checker.store.progress.level += 1;
            }
            (Some(Item::Extension(found)), Item::Extension(wanted))
                if found.arguments.len() != wanted.arguments.len() =>
            {
                self.differs(checker, name, "takes another number of arguments");
            }
            (Some(Item::Extension(found)), Item::Extension(wanted)) if !wanted.has_record => {
                for (&found, &wanted) in found.arguments.iter().zip(&wanted.arguments) {
                    let wanted = self.substitution.copy(checker.store, wanted);
                    let [found, wanted] = [found, wanted].map(|ty| instantiate(checker.store, ty));
                    self.expect(checker, name, found, wanted);
                }
            }
            (Some(found), _)
                if space == Space::Type
                    && let (Some(found), Some(wanted)) = (found.id(), specified.id()) =>
            {
                self.types(checker, name, found, wanted);
            }
            (None, _)
                if matches!(space, Space::Type | Space::Module | Space::ModuleType)
                    || matches!(specified, Item::Extension(_)) =>
            {
                errors::complain(
                    checker,
                    self.span,
                    format!("this module has no `{name}`, which its signature asks for"),
                );
            }
            _ => {}
        }
    }

    fn expect(&self, checker: &mut Checker<'_>, name: &str, found: Ty, wanted: Ty) {
        let is_inside = |origin: &Span| {
            origin.file == self.span.file
                && (self.span.range().is_empty()
                    || self.span.range().contains(&(origin.start as usize)))
        };
        let span = checker
            .store
            .origin(found)
            .filter(is_inside)
            .unwrap_or(self.span);
        errors::expect(checker, Subject::Specified(name), span, found, wanted);
    }

    fn differs(&self, checker: &mut Checker<'_>, name: &str, how: &str) {
        errors::complain(
            checker,
            self.span,
            format!("in this module, `{name}` {how} than its signature says"),
        );
    }

    fn types(&mut self, checker: &mut Checker<'_>, name: &str, id: TypeId, wanted_id: TypeId) {
        let found = checker.store.declaration(id).clone();
        let wanted = checker.store.declaration(wanted_id).clone();
        if found.parameters.len() != wanted.parameters.len() {
            return self.differs(checker, name, "has another number of parameters");
        }
        let is_described = wanted.manifest.is_some()
            || matches!(
                wanted.definition,
                Definition::Variant(_) | Definition::Record(_)
            );
        if !is_described
            || wanted.role == Role::Presumed
            || matches!(wanted.definition, Definition::Class(_))
        {
            return;
        }
        let is_plain = |ty: &Ty| matches!(checker.store.node(*ty), Node::Variable(_));
        if !wanted
            .parameters
            .iter()
            .chain(found.parameters.iter())
            .all(is_plain)
        {
            return;
        }
        let arguments: Vec<Ty> = wanted
            .parameters
            .iter()
            .map(|&each| rigid_instance(checker.store, each))
            .collect();
        let own = checker.store.named(id, &arguments);
        let mut pairs = Vec::from_iter(wanted.manifest.map(|manifest| (own, manifest)));
        let parts = match (parts(&found.definition), parts(&wanted.definition)) {
            (Some(found), Some(wanted)) => found
                .into_iter()
                .map(Some)
                .chain([None])
                .zip(wanted.into_iter().map(Some).chain([None]))
                .collect(),
            (None, Some(_)) if found.manifest.is_none() => {
                return self.differs(checker, name, "is defined otherwise");
            }
            _ => Vec::new(),
        };
        let mut instance = Instance::applying(checker.store, id, &arguments);
        for (found, wanted) in parts {
            match (found, wanted) {
                (None, None) => {}
                (Some(found), Some(wanted))
                    if found.0 == wanted.0 && found.1.len() == wanted.1.len() =>
                {
                    let found: Vec<Ty> = instance.copy_all(checker.store, &found.1);
                    pairs.extend(found.into_iter().zip(wanted.1));
                }
                _ => return self.differs(checker, name, "has other constructors or fields"),
            }
        }
        let mut instance = Instance::applying(checker.store, wanted_id, &arguments);
        for (found, wanted) in pairs {
            let wanted = self.substitution.copy(checker.store, wanted);
            let wanted = instance.copy(checker.store, wanted);
            self.expect(checker, name, found, wanted);
        }
    }
}

/// The constructors or the fields of a type, each with the types in it that can be compared.
fn parts(definition: &Definition) -> Option<Vec<(Name, Vec<Ty>)>> {
    match definition {
        Definition::Variant(all) => Some(
            all.iter()
                .map(|each| {
                    (
                        each.name.clone(),
                        if each.has_record || each.is_generalized {
                            Vec::new()
                        } else {
                            each.arguments.clone()
                        },
                    )
                })
                .collect(),
        ),
        Definition::Record(all) => Some(
            all.iter()
                .map(|each| (each.name.clone(), vec![each.ty]))
                .collect(),
        ),
        _ => None,
    }
}

/// An instance of a scheme whose variables agree only with themselves.
fn rigid_instance(store: &mut Store, scheme: Ty) -> Ty {
    let mut instance = Instance::default();
    let ty = instance.copy(store, scheme);
    for (number, variable) in store.variables_in(&[scheme]).into_iter().enumerate() {
        let name = match store.node(variable) {
            Node::Variable(Some(name)) => format!("'{name}"),
            _ => format!("'_{number}"),
        };
        if let Some(&copy) = instance.copies().get(&variable) {
            let rigid = store.rigid(&name);
            store.set(copy, Node::Link(rigid));
        }
    }
    ty
}
