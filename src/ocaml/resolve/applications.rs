//! Applications. A primitive that has all its arguments becomes an operation, not a call.

use super::names::CONTENTS_FIELD;
use super::scope::Value;
use super::{Compiler, Resolved};
use crate::engine::Word;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::syntax::ast::{self, Expr, ExprKind};
use crate::ocaml::term::{Form, Statement, Term};
use crate::ocaml::value::{Label, REF};
use crate::source::{Span, with_stack};

type Arguments<'a> = Vec<(&'a ast::Label, &'a Expr)>;

fn borrowed(arguments: &[(ast::Label, Expr)]) -> Arguments<'_> {
    arguments
        .iter()
        .map(|(label, value)| (label, value))
        .collect()
}

impl Compiler {
    pub(super) fn application(
        &mut self,
        function: &Expr,
        arguments: &[(ast::Label, Expr)],
        span: Span,
    ) -> Resolved<Term> {
        self.apply(function, borrowed(arguments), span)
    }

    fn apply(
        &mut self,
        function: &Expr,
        mut arguments: Arguments<'_>,
        span: Span,
    ) -> Resolved<Term> {
        let named = if let ExprKind::Name(path) = &*function.kind {
            Some(self.value(path)?)
        } else {
            None
        };
        let leading = arguments
            .iter()
            .take_while(|(label, _)| **label == ast::Label::Positional)
            .count();
        let callee = match named {
            Some(Value::Primitive(primitive, _)) if primitive.arity() <= leading => {
                let rest = arguments.split_off(primitive.arity());
                let operands: Vec<_> = std::mem::replace(&mut arguments, rest)
                    .into_iter()
                    .map(|(_, value)| value)
                    .collect();
                self.operation(primitive, &operands, span)?
            }
            Some(value) => self.value_term(&value, function.span),
            None => self.expression(function)?,
        };
        if arguments.is_empty() {
            return Ok(callee);
        }
        let mut labels: Vec<_> = arguments
            .iter()
            .map(|(label, _)| self.label(label))
            .collect();
        if labels.iter().all(|&label| label == Label::POSITIONAL) {
            labels.clear();
        }
        let arguments = arguments
            .iter()
            .map(|(_, value)| self.expression(value))
            .collect::<Resolved<_>>()?;
        Ok(Term::new(
            Form::Call {
                callee,
                arguments,
                labels,
            },
            span,
        ))
    }

    fn operation(
        &mut self,
        primitive: Primitive,
        operands: &[&Expr],
        span: Span,
    ) -> Resolved<Term> {
        let (function, argument, span) = match (primitive, operands) {
            (Primitive::Apply, [function, argument]) => (function, argument, span),
            // Each stage of a pipeline is a step on its own line.
            (Primitive::Pipe, [argument, function]) => (function, argument, function.span),
            (Primitive::Raise, [exception]) => {
                return Ok(Term::primitive(
                    primitive,
                    [self.exception(exception)?],
                    span,
                ));
            }
            _ => {
                let operands = operands
                    .iter()
                    .map(|operand| self.expression(operand))
                    .collect::<Resolved<_>>()?;
                return Ok(self.primitive(primitive, operands, span));
            }
        };
        let last = (&ast::Label::Positional, *argument);
        with_stack(|| match &*function.kind {
            ExprKind::Apply(inner, first)
                if first
                    .iter()
                    .all(|(label, _)| *label == ast::Label::Positional) =>
            {
                self.apply(
                    inner,
                    borrowed(first).into_iter().chain([last]).collect(),
                    span,
                )
            }
            _ => self.apply(function, vec![last], span),
        })
    }

    /// A primitive applied to as many operands as it takes.
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        mut operands: Vec<Term>,
        span: Span,
    ) -> Term {
        let number = |value| Term::constant(Word::int(value), span);
        let form = match primitive {
            Primitive::Identity => return operands.remove(0),
            Primitive::Apply => return Term::call(operands.remove(0), operands, span),
            Primitive::Pipe => return Term::call(operands.remove(1), operands, span),
            Primitive::MakeRef => return self.make(REF, operands, false, span),
            Primitive::Negate => {
                Form::Primitive(Primitive::Subtract, vec![number(0), operands.remove(0)])
            }
            Primitive::Dereference => {
                self.accessed(&operands[0], false);
                Form::Field(operands.remove(0), CONTENTS_FIELD)
            }
            Primitive::Assign => {
                self.accessed(&operands[0], true);
                Form::SetField(operands.remove(0), CONTENTS_FIELD, operands.remove(0))
            }
            Primitive::Increment | Primitive::Decrement => {
                self.accessed(&operands[0], true);
                let (variable, statements) = match *operands[0].form {
                    Form::Local(variable) => (variable, Vec::new()),
                    _ => {
                        let variable = self.variable("");
                        (
                            variable,
                            vec![Statement::bind(variable, operands.remove(0))],
                        )
                    }
                };
                let old = Term::new(
                    Form::Field(Term::local(variable, span), CONTENTS_FIELD),
                    span,
                );
                let new = Term::primitive(
                    Primitive::Add,
                    [
                        old,
                        number(if primitive == Primitive::Increment {
                            1
                        } else {
                            -1
                        }),
                    ],
                    span,
                );
                Form::Block(
                    statements,
                    Term::new(
                        Form::SetField(Term::local(variable, span), CONTENTS_FIELD, new),
                        span,
                    ),
                )
            }
            _ => Form::Primitive(primitive, operands),
        };
        Term::new(form, span)
    }
}
