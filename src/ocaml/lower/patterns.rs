//! Patterns, and the variables that they bind.

use super::expressions::{self, Identity};
use super::term::Pattern;
use super::{Lowered, Lowerer, access};
use crate::language::VariableId;
use crate::ocaml::elaborate::tree::{self, BindingId, PatternKind};
use crate::ocaml::syntax::ast::Literal;
use crate::ocaml::value::{NIL_TAG, TUPLE};
use crate::source::with_stack;

/// The variables that some patterns have bound.
pub type Bound = Vec<(BindingId, VariableId)>;

fn variable(lowerer: &mut Lowerer<'_>, binding: BindingId, bound: &mut Bound) -> VariableId {
    // The alternatives of an or-pattern bind the same variables.
    if let Some(&(_, variable)) = bound.iter().find(|(each, _)| *each == binding) {
        return variable;
    }
    let variable = lowerer.bind_locally(binding);
    bound.push((binding, variable));
    variable
}

fn all(
    lowerer: &mut Lowerer<'_>,
    patterns: &[tree::Pattern],
    bound: &mut Bound,
) -> Lowered<Vec<Pattern>> {
    patterns
        .iter()
        .map(|each| pattern(lowerer, each, bound))
        .collect()
}

pub fn pattern(
    lowerer: &mut Lowerer<'_>,
    typed: &tree::Pattern,
    bound: &mut Bound,
) -> Lowered<Pattern> {
    let span = typed.span;
    with_stack(|| {
        Ok(match &*typed.kind {
            PatternKind::Any => Pattern::Any,
            PatternKind::Variable(binding) => Pattern::variable(variable(lowerer, *binding, bound)),
            PatternKind::Alias(inner, binding) => {
                let inner = pattern(lowerer, inner, bound)?;
                Pattern::Bind(variable(lowerer, *binding, bound), Box::new(inner))
            }
            PatternKind::Literal(literal @ (Literal::Int(_) | Literal::Char(_))) => {
                Pattern::Same(expressions::literal(lowerer, literal))
            }
            PatternKind::Literal(literal) => Pattern::Equal(expressions::literal(lowerer, literal)),
            PatternKind::Range(first, last) => Pattern::Range(*first, *last),
            PatternKind::Tuple(parts) => Pattern::Unpack(TUPLE, all(lowerer, parts, bound)?),
            PatternKind::Construct(constructor, parts) => {
                let mut fields = all(lowerer, parts, bound)?;
                match expressions::identity(lowerer, constructor, span)? {
                    Identity::Fixed(tag) if fields.is_empty() => Pattern::Constant(tag),
                    Identity::Fixed(tag) => Pattern::Unpack(tag, fields),
                    Identity::Fresh(tag, slot) => {
                        fields.push(Pattern::Identical(slot));
                        Pattern::Unpack(tag, fields)
                    }
                    Identity::Unknown(slot) => Pattern::Extension(slot, fields),
                }
            }
            PatternKind::List(heads, tail) => {
                let heads = all(lowerer, heads, bound)?;
                let tail = all(lowerer, tail.as_slice(), bound)?.pop();
                Pattern::List(heads, Box::new(tail.unwrap_or(Pattern::Constant(NIL_TAG))))
            }
            PatternKind::Array(elements) => Pattern::Array(all(lowerer, elements, bound)?),
            PatternKind::Record(fields) => {
                let fields = fields
                    .iter()
                    .map(|(field, inner)| Ok((*field, pattern(lowerer, inner, bound)?)));
                Pattern::Fields(fields.collect::<Lowered<_>>()?)
            }
            PatternKind::Or(alternatives, bindings) => {
                let alternatives = all(lowerer, alternatives, bound)?;
                Pattern::Or(
                    alternatives,
                    bindings
                        .iter()
                        .map(|&each| variable(lowerer, each, bound))
                        .collect(),
                )
            }
            PatternKind::Lazy(force, inner) => Pattern::Lazy(
                access::library_function(lowerer, force, span)?,
                Box::new(pattern(lowerer, inner, bound)?),
            ),
        })
    })
}
