//! What is known of each type constructor, module type and class. Each has one number, so types are compared without
//! paths, and a signature that is used twice is copied with new numbers.

use super::signature::Template;
use super::{Node, Store, Ty};
use crate::ocaml::syntax::ast::{Label, Member, Name};
use crate::ocaml::value::Layout;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(u32);

// In the order of `predefined.mli`.
pub const INT: TypeId = TypeId(0);
pub const CHAR: TypeId = TypeId(1);
pub const STRING: TypeId = TypeId(2);
pub const FLOAT: TypeId = TypeId(3);
pub const INT32: TypeId = TypeId(4);
pub const INT64: TypeId = TypeId(5);
pub const NATIVEINT: TypeId = TypeId(6);
pub const EXN: TypeId = TypeId(7);
pub const ARRAY: TypeId = TypeId(8);
pub const LAZY: TypeId = TypeId(9);
pub const FORMAT: TypeId = TypeId(10);
pub const EFFECT: TypeId = TypeId(11);
pub const CONTINUATION: TypeId = TypeId(12);
pub const EXTENSION_CONSTRUCTOR: TypeId = TypeId(13);
pub const UNIT: TypeId = TypeId(14);
pub const BOOL: TypeId = TypeId(15);
pub const OPTION: TypeId = TypeId(17);
pub const FLOAT_ARRAY: TypeId = TypeId(19);
pub const IMMUTABLE_ARRAY: TypeId = TypeId(20);
pub const ATOMIC_LOCATION: TypeId = TypeId(21);
const LAST_PREDEFINED: TypeId = ATOMIC_LOCATION;

impl TypeId {
    pub fn is_predefined(self) -> bool {
        self <= LAST_PREDEFINED
    }
}

bitflags::bitflags! {
    /// The positions in which a parameter may occur.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Polarity: u8 {
        const POSITIVE = 1;
        const NEGATIVE = 2;
    }
}

impl Polarity {
    /// The polarity of something that is at `inner` in a type which is at `self`.
    pub fn compose(self, inner: Polarity) -> Polarity {
        match (self, inner) {
            _ if self.is_all() => self,
            _ if self.is_empty() || inner.is_empty() => Polarity::empty(),
            (Polarity::POSITIVE, other) | (other, Polarity::POSITIVE) => other,
            (Polarity::NEGATIVE, Polarity::NEGATIVE) => Polarity::POSITIVE,
            _ => Polarity::all(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: Name,
    pub arguments: Vec<Ty>,
    pub result: Ty,
    /// The constructor's one argument is an inline record.
    pub has_record: bool,
    /// The constructor declares its result type, as those of a GADT do.
    pub is_generalized: bool,
    pub layout: Layout,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Name,
    pub is_mutable: bool,
    pub ty: Ty,
    /// That of the whole record.
    pub layout: Layout,
}

/// A class or a class type.
#[derive(Clone, Default)]
pub struct Class {
    pub arguments: Vec<(Label, Ty)>,
    /// The type of `self`: an open row of the public methods. There is none while the class is being defined.
    pub own: Option<Ty>,
    pub variables: Vec<(Member, Ty)>,
    pub methods: Vec<(Member, Ty)>,
    pub is_virtual: bool,
}

#[derive(Clone)]
pub enum Definition {
    Abstract,
    /// `private t`.
    Private(Ty),
    Variant(Rc<[Constructor]>),
    Record(Rc<[Field]>),
    Extensible,
    ModuleType(Template),
    Class(Rc<Class>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    Declared,
    /// The type has no name that a program could use, so it is shown as what it stands for.
    Substituted,
    /// The type is the record in `C of { … }`.
    InlineRecord,
    /// The type is in `module type of M`, where OCaml keeps it equal to that of `M` only if `M` is an alias.
    Presumed,
    /// The type is in the signature of a recursive module that is being defined, whose body knows more of it.
    Forward,
    /// A functor made it. Applying the functor to the same module again gives the same type.
    Applied {
        /// The argument's identity, unless a later substitution may have changed that.
        argument: Option<u32>,
        /// The type's name as OCaml prints it, such as `Set.Make(String).t`.
        path: Option<Name>,
        /// The type in the functor's result that it is a copy of.
        source: TypeId,
    },
}

#[derive(Clone)]
pub struct Declaration {
    /// With the modules that it is in.
    pub path: Name,
    /// The parameters are distinct variables, unless the declaration constrains them.
    pub parameters: Rc<[Ty]>,
    pub polarities: Rc<[Polarity]>,
    /// The type that it is equal to.
    pub manifest: Option<Ty>,
    pub definition: Definition,
    pub is_private: bool,
    pub role: Role,
    /// The first declaration in the line of copies that led to this one.
    pub ancestor: TypeId,
}

impl Store {
    /// Declares an abstract type.
    pub fn declare(&mut self, path: Name, parameters: &[Ty]) -> TypeId {
        self.keep_definition();
        let id = self.next_id();
        self.declarations.push(Declaration {
            path,
            parameters: parameters.into(),
            polarities: vec![Polarity::all(); parameters.len()].into(),
            manifest: None,
            definition: Definition::Abstract,
            is_private: false,
            role: Role::Declared,
            ancestor: id,
        });
        self.progress.declared.push(id);
        id
    }

    /// Declares a nameless type that stands for `manifest`.
    pub fn abbreviate(&mut self, manifest: Ty) -> TypeId {
        let id = self.declare("_".into(), &[]);
        let declaration = self.declaration_mut(id);
        declaration.manifest = Some(manifest);
        declaration.role = Role::Substituted;
        id
    }

    /// A type that is equal to no other.
    pub fn rigid(&mut self, name: &str) -> Ty {
        let id = self.declare(name.into(), &[]);
        self.named(id, &[])
    }

    pub fn next_id(&self) -> TypeId {
        TypeId(self.declarations.len() as u32)
    }

    pub fn declaration(&self, id: TypeId) -> &Declaration {
        &self.declarations[id.0 as usize]
    }

    pub fn declaration_mut(&mut self, id: TypeId) -> &mut Declaration {
        self.keep_definition();
        &mut self.declarations[id.0 as usize]
    }

    /// Makes `id` another name for `other`, which has as many parameters.
    pub fn equate(&mut self, id: TypeId, other: TypeId) {
        let parameters = self.declaration(id).parameters.clone();
        let manifest = self.make(Node::Named(other, parameters));
        self.entry_mut(manifest).level = super::GENERIC;
        let polarities = self.declaration(other).polarities.clone();
        let declaration = self.declaration_mut(id);
        declaration.manifest = Some(manifest);
        declaration.polarities = polarities;
    }

    /// Makes an abstract type equal to `ty`, until that is retracted.
    pub fn assume(&mut self, id: TypeId, ty: Ty) {
        self.declaration_mut(id).manifest = Some(ty);
        self.progress.equations.push(id);
    }

    pub fn equation_count(&self) -> usize {
        self.progress.equations.len()
    }

    /// Takes back all but the first `count` equations, and gives them.
    pub fn retract(&mut self, count: usize) -> Vec<(TypeId, Ty)> {
        let ids = self.progress.equations.split_off(count);
        ids.into_iter()
            .filter_map(|id| Some((id, self.declaration_mut(id).manifest.take()?)))
            .collect()
    }
}
