//! An `external` that names a C function. The library's `Internal_c.stub` makes the function that calls it.
//!
//! The helper is given each name of the C function with its *convention*. That has a letter for the result, and then one
//! for each parameter: `v` for a value and `x` for an unboxed number. An unboxed result has the letter of its form, and `*`
//! in its place is for bytecode's way of passing more than five arguments.

use super::expressions::expression;
use super::forms;
use super::scope::{Entry, Scope, Space};
use super::tree::Expr;
use super::{Elaborated, Elaborator, lookup};
use crate::ocaml::syntax::ast::{self, Label, Literal, Type, TypeKind, ValueDescription};
use crate::source::Span;

/// What the helper can pass to one function.
const MOST_ARGUMENTS: usize = 24;
const MOST_UNBOXED: usize = 8;
const MOST_DIRECT_IN_BYTECODE: usize = 5;

/// The declaration of a C function, with the scope in which its types are named.
pub struct Stub {
    pub description: ValueDescription,
    pub scope: Scope,
}

fn parts(declared: &Type) -> Option<(&[(Label, Type)], &Type)> {
    match &*declared.kind {
        TypeKind::Arrow(parameters, result) => Some((parameters, result)),
        TypeKind::Forall(_, inner) => parts(inner),
        _ => None,
    }
}

impl Stub {
    pub fn can_be_called(description: &ValueDescription) -> bool {
        let is_c = description
            .primitive
            .as_ref()
            .is_some_and(|name| !name.starts_with('%'));
        is_c && parts(&description.declared)
            .is_some_and(|(parameters, _)| parameters.len() <= MOST_ARGUMENTS)
    }

    /// The name and the convention of the function that native code calls, if the helper can call that.
    fn native(
        &self,
        parameters: &[(Label, Type)],
        result: &Type,
        result_letter: char,
    ) -> Option<String> {
        let native = self.description.native.as_ref()?;
        let is_unboxed = |written: &Type| {
            let overlaps =
                |span: &Span| span.start < written.span.end && written.span.start < span.end;
            native.unboxed.iter().any(overlaps)
        };
        let passing: String = parameters
            .iter()
            .map(|(_, each)| if is_unboxed(each) { 'x' } else { 'v' })
            .collect();
        let returning = if is_unboxed(result) {
            result_letter
        } else {
            'v'
        };
        let is_possible =
            "v0fijn".contains(returning) && passing.matches('x').count() <= MOST_UNBOXED;
        is_possible.then(|| format!("{} {returning}{passing}", native.name))
    }

    /// The function that makes a call, given an array of the arguments.
    pub fn caller(&self, elaborator: &mut Elaborator<'_>, span: Span) -> Elaborated<Expr> {
        let ValueDescription {
            name,
            declared,
            primitive,
            ..
        } = &self.description;
        let (parameters, result) = parts(declared).expect("a stub has parameters");
        let mut all: Vec<_> = parameters
            .iter()
            .map(|each| forms::of_parameter(elaborator, &self.scope, each))
            .collect();
        let result_letter = all
            .push_mut(forms::of(elaborator, &self.scope, result))
            .letter();

        let is_direct =
            parameters.len() <= MOST_DIRECT_IN_BYTECODE || self.description.native.is_none();
        let passing = "v".repeat(parameters.len());
        let bytecode = format!(
            "{} {}{passing}",
            primitive.as_deref().unwrap_or_default(),
            if is_direct { 'v' } else { '*' }
        );
        let mut symbols = vec![bytecode];
        symbols.extend(self.native(parameters, result, result_letter));
        if elaborator.project.description().is_native {
            symbols.reverse();
        }

        elaborator.project.offer_helper();
        let mut scope = Scope::default();
        let maker = lookup::library_value(elaborator, "Internal_c", "stub", span)?;
        scope.add(Space::Value, "stub".into(), Entry::Value(maker));
        let text = |text: &str| Literal::String(text.as_bytes().into());
        let arguments = [
            text(name),
            text(&symbols.join(" ")),
            Literal::Int(parameters.len() as i64),
            text(&all.iter().map(|form| form.text()).collect::<String>()),
        ];
        let arguments =
            arguments.map(|literal| ast::Expr::new(ast::ExprKind::Literal(literal), span));
        expression(
            elaborator,
            &scope,
            &ast::Expr::call(ast::Expr::name("stub", span), arguments, span),
        )
    }
}
