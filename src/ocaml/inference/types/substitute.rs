//! Copies of module types, in which the declarations that a template binds are replaced by given or by new ones.

use super::copy::{Copier, Copies};
use super::declaration::{Class, Constructor, Declaration, Definition, Field, Role, TypeId};
use super::signature::{Functor, Item, Module, Signature, Template};
use super::{GENERIC, Node, Store, Ty, UNKNOWN};
use crate::ocaml::syntax::ast::Name;
use crate::source::with_stack;
use rustc_hash::FxHashMap;
use std::rc::Rc;

const DECLARATION_COST: usize = 10;

/// What the new declarations are to the old.
pub enum Purpose {
    /// The copies are new types of the same description.
    Instance,
    /// The copies are other names for the old types.
    Strengthen,
    /// As `Strengthen`, but a module need not match those equations.
    Presume,
    /// The copies are what a functor gives for the argument with this identity, in an application with this path.
    Apply(u32, Option<Name>),
}

#[derive(PartialEq, Eq)]
enum Reach {
    Bound,
    /// What is bound was gathered from a module's members, so declarations that are no members are copied as well.
    Dependents,
}

pub struct Substitution {
    reach: Reach,
    bound: Vec<TypeId>,
    /// Of those, the ones that stand for whatever a module has, as a functor's parameter does.
    parameter: Rc<[TypeId]>,
    replacements: FxHashMap<TypeId, TypeId>,
    old_prefix: Name,
    new_prefix: Name,
    purpose: Purpose,
    copies: Copies,
}

impl Copier for Substitution {
    fn copies(&mut self) -> &mut Copies {
        &mut self.copies
    }

    /// A scheme's variables can be shared, since they are copied at each use. A weak variable must be.
    fn replacement(&mut self, store: &Store, ty: Ty) -> Option<Ty> {
        let is_kept = match store.node(ty) {
            Node::Variable(_) => true,
            Node::Named(id, arguments) => arguments.is_empty() && !self.reaches(store, *id),
            node => node.is_flexible() && store.level(ty) != GENERIC,
        };
        is_kept.then_some(ty)
    }

    fn level(&self, store: &Store, original: Ty) -> u32 {
        store.level(original)
    }

    fn id(&mut self, store: &mut Store, id: TypeId) -> TypeId {
        if let Some(&replacement) = self.replacements.get(&id) {
            return replacement;
        }
        if !self.reaches(store, id) {
            return id;
        }
        let old = store.declaration(id).clone();
        // It takes as much memory as several nodes.
        store.progress.fuel = store.progress.fuel.saturating_sub(DECLARATION_COST);
        let new = store.declare(old.path.clone(), &old.parameters);
        self.replacements.insert(id, new);
        *store.declaration_mut(new) = with_stack(|| self.declaration(store, id, &old));
        let is_type = !matches!(old.definition, Definition::ModuleType(_));
        if matches!(self.purpose, Purpose::Strengthen | Purpose::Presume)
            && old.manifest.is_none()
            && is_type
        {
            store.equate(new, id);
        }
        new
    }
}

impl Substitution {
    /// A substitution for what a template binds. The paths of the new declarations start with `prefix`.
    pub fn of(template: &Template, prefix: &Name, purpose: Purpose) -> Substitution {
        Substitution {
            reach: Reach::Bound,
            bound: template.bound.to_vec(),
            parameter: Rc::default(),
            replacements: FxHashMap::default(),
            old_prefix: template.prefix.clone(),
            new_prefix: prefix.clone(),
            purpose,
            copies: Copies::default(),
        }
    }

    pub fn bind_parameter(&mut self, parameter: &Template) {
        self.parameter = parameter.bound.clone();
        self.also_bind(parameter);
    }

    fn also_bind(&mut self, template: &Template) {
        self.bound.extend(template.bound.iter());
        self.bound.sort_unstable();
    }

    fn reaches(&self, store: &Store, id: TypeId) -> bool {
        let is_nameless = matches!(
            store.declaration(id).role,
            Role::Substituted | Role::InlineRecord
        );
        self.binds(id) || (self.reach == Reach::Dependents && is_nameless)
    }

    pub fn binds(&self, id: TypeId) -> bool {
        self.bound.binary_search(&id).is_ok()
    }

    pub fn replace(&mut self, id: TypeId, replacement: TypeId) {
        if self.binds(id) {
            self.replacements.insert(id, replacement);
        }
    }

    fn moved(&self, path: &Name, prefix: &str) -> Name {
        path.strip_prefix(&*self.old_prefix)
            .map_or(path.clone(), |rest| format!("{prefix}{rest}").into())
    }

    fn declaration(&mut self, store: &mut Store, id: TypeId, old: &Declaration) -> Declaration {
        let role = match (&old.role, &self.purpose) {
            (Role::Substituted | Role::InlineRecord, _) => old.role.clone(),
            (_, Purpose::Presume) | (Role::Presumed, _) => Role::Presumed,
            (_, Purpose::Strengthen) => Role::Declared,
            (Role::Applied { path, source, .. }, _) => {
                // It came of applying a functor that was only a parameter. The real one may say what it is.
                if self.parameter.binary_search(source).is_ok() {
                    return Declaration {
                        manifest: Some(UNKNOWN),
                        definition: Definition::Abstract,
                        ..old.clone()
                    };
                }
                Role::Applied {
                    argument: None,
                    path: path.clone(),
                    source: self.id(store, *source),
                }
            }
            (_, Purpose::Apply(argument, path)) => Role::Applied {
                argument: Some(*argument),
                source: id,
                path: path
                    .as_ref()
                    .map(|path| self.moved(&old.path, &format!("{path}."))),
            },
            (_, Purpose::Instance) => Role::Declared,
        };
        let definition = match &old.definition {
            Definition::Abstract | Definition::Extensible => old.definition.clone(),
            Definition::Private(ty) => Definition::Private(self.copy(store, *ty)),
            Definition::Variant(all) => Definition::Variant(
                all.iter()
                    .map(|each| copy_constructor(self, store, each))
                    .collect(),
            ),
            Definition::Record(all) => {
                let field = |field: &Field| Field {
                    ty: self.copy(store, field.ty),
                    ..field.clone()
                };
                Definition::Record(all.iter().map(field).collect())
            }
            Definition::ModuleType(template) => {
                Definition::ModuleType(self.template(store, template))
            }
            Definition::Class(class) => Definition::Class(copy_class(self, store, class).into()),
        };
        Declaration {
            path: self.moved(&old.path, &self.new_prefix),
            parameters: self.copy_all(store, &old.parameters),
            manifest: old.manifest.map(|ty| self.copy(store, ty)),
            definition,
            role,
            ..old.clone()
        }
    }

    fn template(&mut self, store: &mut Store, template: &Template) -> Template {
        if self.reach == Reach::Dependents {
            self.also_bind(template);
        }
        // What it binds is no part of the module that is being made.
        let purpose = std::mem::replace(&mut self.purpose, Purpose::Instance);
        let module = self.module(store, &template.module);
        self.purpose = purpose;
        let renumbered = template
            .bound
            .iter()
            .map(|id| *self.replacements.get(id).unwrap_or(id));
        let mut bound: Vec<TypeId> = renumbered.collect();
        bound.sort_unstable();
        Template {
            bound: bound.into(),
            prefix: self.moved(&template.prefix, &self.new_prefix),
            module,
        }
    }

    pub fn module(&mut self, store: &mut Store, module: &Module) -> Module {
        with_stack(|| match module {
            Module::Unit(_) | Module::Unknown => module.clone(),
            Module::Alias(path, target) => {
                Module::Alias(path.clone(), self.module(store, target).into())
            }
            Module::Structure(signature)
                if self
                    .bound
                    .first()
                    .is_none_or(|&first| signature.horizon <= first) =>
            {
                module.clone()
            }
            _ if !store.spend() => Module::Unknown,
            Module::Structure(signature) => {
                let members = signature
                    .members
                    .map(|row| Some(self.item(store, &row.item)));
                let name = if !matches!(self.purpose, Purpose::Strengthen) {
                    signature.name
                } else {
                    None
                };
                Module::Structure(Rc::new(Signature {
                    members,
                    name: name.map(|id| self.id(store, id)),
                    horizon: store.next_id(),
                    ..**signature
                }))
            }
            Module::Functor(functor) => {
                let parameter = functor.parameter.as_ref();
                Module::Functor(Rc::new(Functor {
                    parameter: parameter
                        .map(|(name, template)| (name.clone(), self.template(store, template))),
                    result: self.template(store, &functor.result),
                }))
            }
        })
    }

    fn item(&mut self, store: &mut Store, item: &Item) -> Item {
        match item {
            Item::Value(ty, kind) => Item::Value(self.copy(store, *ty), kind.clone()),
            Item::Declared(id) => Item::Declared(self.id(store, *id)),
            Item::Joined(id) => Item::Joined(self.id(store, *id)),
            Item::Part(id, position) => Item::Part(self.id(store, *id), *position),
            Item::Extension(constructor) => {
                Item::Extension(copy_constructor(self, store, constructor).into())
            }
            Item::Module(module) => Item::Module(self.module(store, module)),
            Item::Unknown => Item::Unknown,
        }
    }
}

pub fn copy_constructor(
    copier: &mut impl Copier,
    store: &mut Store,
    constructor: &Constructor,
) -> Constructor {
    Constructor {
        name: constructor.name.clone(),
        arguments: copier.copy_all(store, &constructor.arguments),
        result: copier.copy(store, constructor.result),
        ..*constructor
    }
}

pub fn copy_class(copier: &mut impl Copier, store: &mut Store, class: &Class) -> Class {
    let mut copy = class.clone();
    let members = copy
        .variables
        .iter_mut()
        .chain(&mut copy.methods)
        .map(|(_, ty)| ty);
    let arguments = copy.arguments.iter_mut().map(|(_, ty)| ty);
    for ty in members.chain(arguments).chain(&mut copy.own) {
        *ty = copier.copy(store, *ty);
    }
    copy
}

/// A module of this type, with types of its own.
pub fn instantiate(store: &mut Store, template: &Template, prefix: &Name) -> Module {
    Substitution::of(template, prefix, Purpose::Instance).module(store, &template.module)
}

/// How far into a module its types are renewed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Top,
    All,
}

/// A copy of a module whose types are declared anew under `prefix`.
pub fn renew(
    store: &mut Store,
    signature: &Rc<Signature>,
    prefix: &Name,
    purpose: Purpose,
    depth: Depth,
) -> Module {
    let mut bound = Vec::new();
    let mut old_prefix = None;
    let mut pending = vec![(signature, 0)];
    while let Some((next, nesting)) = pending.pop()
        && store.spend()
    {
        for row in next.members.visible() {
            if let Item::Module(Module::Structure(inner)) = &row.item
                && depth == Depth::All
            {
                pending.push((inner, nesting + 1));
            }
            if let Some(id) = row.item.id().filter(|id| !id.is_predefined()) {
                bound.push(id);
                let modules: Vec<&str> = store.declaration(id).path.split_inclusive('.').collect();
                old_prefix.get_or_insert_with(|| {
                    modules[..modules.len().saturating_sub(nesting + 1)].concat()
                });
            }
        }
    }
    bound.sort_unstable();
    let template = Template {
        bound: bound.into(),
        prefix: old_prefix.unwrap_or_default().into(),
        module: Module::Structure(signature.clone()),
    };
    let reach = if matches!(purpose, Purpose::Instance) {
        Reach::Dependents
    } else {
        Reach::Bound
    };
    Substitution {
        reach,
        ..Substitution::of(&template, prefix, purpose)
    }
    .module(store, &template.module)
}
