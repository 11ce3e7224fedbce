//! The built-in library's arithmetic on `int32`, `int64` and `nativeint`. Each such function only hands its parameters to a
//! primitive, so a call of it becomes that primitive, as it does in OCaml.

use super::term::{Form, Term};
use crate::engine::Word;
use crate::language::VariableId;
use crate::ocaml::primitive::Primitive;
use crate::source::Span;

pub struct Wrapper {
    primitive: Primitive,
    /// The first operand, which the parameters follow.
    constant: Word,
    arity: usize,
}

impl Wrapper {
    pub fn of(parameters: &[VariableId], body: &Term) -> Option<Wrapper> {
        match &*body.form {
            Form::Entry(inner) => Wrapper::of(parameters, inner),
            Form::Block(statements, inner) if statements.is_empty() => {
                Wrapper::of(parameters, inner)
            }
            Form::Primitive(primitive @ (Primitive::Wide | Primitive::Convert), operands) => {
                let (first, others) = operands.split_first()?;
                let variable = |operand: &Term| match *operand.form {
                    Form::Local(variable) => Some(variable),
                    _ => None,
                };
                let passes_all = others
                    .iter()
                    .map(variable)
                    .eq(parameters.iter().copied().map(Some));
                let constant = first.as_constant().filter(|_| passes_all)?;
                Some(Wrapper {
                    primitive: *primitive,
                    constant,
                    arity: parameters.len(),
                })
            }
            _ => None,
        }
    }

    pub fn takes(&self, count: usize) -> bool {
        self.arity == count
    }

    pub fn apply(&self, mut arguments: Vec<Term>, span: Span) -> Term {
        arguments.insert(0, Term::constant(self.constant, Span::default()));
        Term::primitive(self.primitive, arguments, span)
    }
}
