//! Where a binding's value is at run time, and what is known of it before the run.

use super::Instance;
use crate::engine::{Tag, Word};
use crate::language::VariableId;
use crate::ocaml::elaborate::tree::{FieldName, Functor};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{FunctionId, NameId, Register, ShapeId};
use crate::ocaml::syntax::ast::Name;
use crate::ocaml::value::Constant;
use crate::source::{Origin, with_stack};
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone)]
pub struct Location {
    pub place: Place,
    pub known: Known,
    /// The number of top-level definitions after which it exists.
    pub ready_at: u32,
}

#[derive(Clone)]
pub enum Place {
    Local(VariableId),
    Global(Register),
    Constant(Word),
    /// With the function that stands for it when it is not applied in full.
    Primitive(Primitive, Word),
    /// A value of the standard library that is computed once: the library's function that gives it, and the constant `ref`
    /// that it is kept in.
    Computed(Word, Word),
    /// A field of a module's record.
    Member(Rc<Location>, FieldName),
    /// An instance variable or a method.
    Instance(Rc<Location>, NameId),
    /// A member of a recursive module, in a `ref` that is set once the module is made. A function can be passed on
    /// before then, as this library function applied to the `ref`.
    Forward(Rc<Location>, Option<Word>),
    /// A module whose record has not been made, since each member has a place of its own.
    Structure(Rc<Members<Location>>),
    Functor(Rc<Template>),
    /// Something that cekr does not have.
    Missing(Name),
}

/// A module's members, in the order of its record.
pub struct Members<T> {
    pub shape: ShapeId,
    pub in_order: Vec<(NameId, T)>,
    positions: FxHashMap<NameId, usize>,
}

impl<T> Members<T> {
    pub fn new(shape: ShapeId, in_order: Vec<(NameId, T)>) -> Members<T> {
        let positions = in_order
            .iter()
            .enumerate()
            .map(|(position, &(name, _))| (name, position))
            .collect();
        Members {
            shape,
            in_order,
            positions,
        }
    }

    pub fn get(&self, name: NameId) -> Option<&T> {
        self.positions
            .get(&name)
            .map(|&position| &self.in_order[position].1)
    }
}

pub struct Template {
    pub functor: Rc<Functor>,
    /// The instance in which it was defined.
    pub instance: Instance,
    pub origin: Origin,
    /// The functor's compiled function. `None` if its body can only be expanded at each application.
    pub code: Option<Location>,
}

/// What holds of a value however it was made.
#[derive(Clone, Default)]
pub enum Known {
    #[default]
    Nothing,
    /// The value is at this location, and can be had without going through the module that holds it.
    Fixed(Rc<Location>),
    /// The value is a closure of this function.
    Function(FunctionId),
    /// The value is an exception that this definition made.
    Exception(Tag),
    Module(Rc<Members<Known>>),
    /// The value is a functor, and this is known of its results.
    Functor(Rc<Known>),
}

impl Location {
    pub fn at(place: Place) -> Location {
        Location {
            place,
            known: Known::Nothing,
            ready_at: 0,
        }
    }

    pub fn constant(word: Word) -> Location {
        Location::at(Place::Constant(word))
    }

    pub fn knowing(self, known: Known) -> Location {
        Location { known, ..self }
    }

    /// A member of the module that is here. `name` is the number of `text`.
    pub fn member(&self, name: NameId, text: &str) -> Location {
        let known = match (&self.place, &self.known) {
            (Place::Structure(members), _) => {
                return members
                    .get(name)
                    .cloned()
                    .unwrap_or_else(|| Location::at(Place::Missing(text.into())));
            }
            (Place::Missing(module), _) => {
                return Location::at(Place::Missing(format!("{module}.{text}").into()));
            }
            (_, Known::Module(members)) => members
                .get(name)
                .map(|known| (members.shape, known.clone())),
            _ => None,
        };
        match known.unwrap_or_default() {
            (_, Known::Fixed(fixed)) => Location {
                ready_at: self.ready_at,
                ..(*fixed).clone()
            },
            (shape, known) => Location {
                place: Place::Member(Rc::new(self.clone()), FieldName { name, shape }),
                known,
                ready_at: self.ready_at,
            },
        }
    }

    /// What stays known of it outside the function that it is in.
    pub fn summary(&self) -> Known {
        match &self.place {
            Place::Global(_)
            | Place::Constant(_)
            | Place::Primitive(..)
            | Place::Computed(..)
            | Place::Missing(_) => Known::Fixed(Rc::new(self.clone())),
            Place::Structure(members) => {
                let known = members
                    .in_order
                    .iter()
                    .map(|(name, member)| (*name, with_stack(|| member.summary())));
                Known::Module(Rc::new(Members::new(members.shape, known.collect())))
            }
            Place::Functor(template) => match &template.code {
                Some(code) if !code.is_local() => Known::Fixed(Rc::new(self.clone())),
                code => code
                    .as_ref()
                    .map_or(Known::Nothing, |code| code.known.clone()),
            },
            _ => self.known.clone(),
        }
    }

    /// Whether using it needs a variable of the function that it is in.
    pub fn is_local(&self) -> bool {
        match &self.place {
            Place::Local(_) | Place::Member(..) | Place::Instance(..) | Place::Functor(_) => true,
            Place::Forward(cell, _) => cell.is_local(),
            Place::Structure(members) => members
                .in_order
                .iter()
                .any(|(_, member)| with_stack(|| member.is_local())),
            _ => false,
        }
    }

    /// The function that it is, or is a closure of.
    pub fn function(&self) -> Option<FunctionId> {
        match (&self.place, &self.known) {
            (Place::Constant(word) | Place::Primitive(_, word), _)
                if let Some(Constant::Function(id)) = Constant::of(*word) =>
            {
                Some(id)
            }
            (_, Known::Function(id)) => Some(*id),
            _ => None,
        }
    }
}
