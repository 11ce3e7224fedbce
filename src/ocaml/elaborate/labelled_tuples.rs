//! Labelled tuples. Each is a record whose fields are named for its labels, so that a pattern can take them in any order,
//! and a value prints with them.

use super::patterns::{self, Bound};
use super::scope::Scope;
use super::tree::{ExprKind, FieldName, Pattern, PatternKind};
use super::{Elaborated, Elaborator, declarations::Wanted, expressions, inferred};
use crate::ocaml::inference::Finding;
use crate::ocaml::program::{NameId, ShapeId};
use crate::ocaml::syntax::ast::{self, Component, Name};
use crate::ocaml::value::Layout;

/// A field is `~x:0` for the label `x`, and `~:0`, `~:1` and so on for the parts that have none.
fn field_names(elaborator: &mut Elaborator<'_>, labels: &[Option<Name>]) -> Vec<NameId> {
    let name = |(index, label): (usize, &Option<Name>)| {
        let earlier = labels[..index].iter().filter(|each| *each == label).count();
        let text = format!("~{}:{earlier}", label.as_deref().unwrap_or_default());
        elaborator.names.number(&text.into())
    };
    labels.iter().enumerate().map(name).collect()
}

fn shape(elaborator: &mut Elaborator<'_>, labels: &[Option<Name>]) -> ShapeId {
    let names = field_names(elaborator, labels);
    let fields: Vec<_> = names.into_iter().map(|name| (name, false)).collect();
    elaborator.types.record_shape(&fields, Layout::Block)
}

pub fn expression(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    parts: &[Component<ast::Expr>],
) -> Elaborated<ExprKind> {
    let labels = ast::labels_of(parts);
    let mut fields = Vec::new();
    for (name, (_, part)) in field_names(elaborator, &labels).into_iter().zip(parts) {
        fields.push((name, expressions::expression(elaborator, scope, part)?));
    }
    Ok(ExprKind::Record {
        shape: shape(elaborator, &labels),
        fields,
        base: None,
    })
}

pub fn pattern(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    whole: &ast::Pattern,
    parts: &[Component<ast::Pattern>],
    bound: &mut Bound,
) -> Elaborated<PatternKind> {
    let written = ast::labels_of(parts);
    let labels = match inferred::finding(elaborator, whole.id) {
        Some(Finding::Labels(labels)) => labels,
        _ => written.clone(),
    };
    let mut matched = Vec::new();
    for (_, part) in parts {
        matched.push(patterns::pattern(
            elaborator,
            scope,
            part,
            bound,
            Wanted::Anything,
        )?);
    }
    // `(a, ..)` matches a plain tuple too.
    if labels.iter().all(Option::is_none) {
        matched.resize_with(labels.len(), || Pattern::new(PatternKind::Any, whole.span));
        return Ok(PatternKind::Tuple(matched));
    }
    let shape = shape(elaborator, &labels);
    let names = field_names(elaborator, &written).into_iter();
    let fields = names.map(|name| FieldName { name, shape });
    Ok(PatternKind::Record(fields.zip(matched).collect()))
}
