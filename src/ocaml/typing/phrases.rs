//! The jobs that typing is given: the program's main file, and a phrase typed at the prompt.

use super::expressions::expression;
use super::items::{Structure, define_values};
use super::scope::{Entry, Scope, Space, View};
use super::tree::{Access, Expr, ExprKind, Item, ItemKind};
use super::{Links, Text, Typed, TypedUnit, Typer, lookup, units};
use crate::ocaml::inference;
use crate::ocaml::program::is_hidden;
use crate::ocaml::syntax::ast::{self, Name};
use crate::source::{Origin, Span};

/// The name under which a typed expression's value is kept.
const RESULT: &str = "%result";

/// A file or a typed phrase, as the next part of the top level.
pub struct Phrase {
    pub items: Vec<Item>,
    pub links: Links,
    pub scope_before: Scope,
    pub scope_after: Scope,
    /// The values that it defines, each with the way to it. An expression's has no name.
    pub values: Vec<(Option<Name>, Access)>,
    pub inferred: inference::Defined,
}

/// Types `items` in `scope`, or without one as the program's main file.
pub fn phrase(
    typer: &mut Typer<'_>,
    scope: Option<&Scope>,
    items: &[ast::Item],
    span: Span,
) -> Typed<Phrase> {
    let unit = typer.project.entry();
    let is_main_file = scope.is_none() && typer.sources.origin(span) != Origin::Typed;
    let origin = if is_main_file {
        Origin::Program
    } else {
        Origin::Typed
    };
    let inferred_before = scope.and_then(Scope::inferred);
    let inferred = inference::phrase(&mut typer.checker(), inferred_before, origin, items, span);
    if is_main_file {
        typer.reading.push(unit);
        typer.using.push(typer.sources.file(span.file).name.clone());
    }
    let ((scope_before, structure), links) = typer.with_text(Text::new(unit, origin), |typer| {
        let scope = scope
            .cloned()
            .map_or_else(|| units::initial_scope(typer, span), Ok)?;
        let mut structure = Structure::new(typer, scope.clone());
        for linked in typer.project.always_linked() {
            units::view(typer, linked, span)?;
            typer.text.links.used.insert(linked);
        }
        structure.foresee(items);
        for item in items {
            match item.shown_value().filter(|_| !is_main_file) {
                Some(value) => keep_result(typer, &mut structure, value, item.span)?,
                None => structure.add(typer, item)?,
            }
        }
        if is_main_file && typer.environment.has_exit_work {
            let end = Span {
                start: span.end,
                ..span
            };
            let finish = Expr::new(
                ExprKind::Value(lookup::library_value(typer, "Stdlib", "do_at_exit", end)?),
                end,
            );
            let unit = expression(typer, &scope, &ast::Expr::unit(end))?;
            structure.push(ItemKind::Do(Expr::call(finish, [unit], end)), end);
        }
        Ok((scope, structure))
    })?;
    if is_main_file {
        let view = View {
            unit: Some(unit),
            ..View::of(structure.exports.clone())
        };
        typer.environment.units.insert(
            unit,
            TypedUnit {
                items: Vec::new(),
                links: Links::default(),
                view,
            },
        );
    }
    let values = structure.exports.rows().filter_map(value).collect();
    structure.scope.set_inferred(inferred.scope);
    Ok(Phrase {
        items: structure.items,
        links,
        scope_before,
        scope_after: structure.scope,
        values,
        inferred,
    })
}

fn keep_result(
    typer: &mut Typer<'_>,
    structure: &mut Structure,
    value: &ast::Expr,
    span: Span,
) -> Typed {
    let position = structure.items.len();
    structure.scope.note_inferred(&value.note);
    let binding = ast::Binding {
        pattern: ast::Pattern::name(RESULT, span),
        value: value.clone(),
        span,
    };
    define_values(typer, structure, false, &[binding], span)?;
    structure.note_mentions(typer, position, span);
    structure.note_scope(span);
    Ok(())
}

fn value((_, name, entry): (Space, Name, Entry)) -> Option<(Option<Name>, Access)> {
    match entry {
        Entry::Value(access) if &*name == RESULT => Some((None, access)),
        Entry::Value(access) if !is_hidden(&name) => Some((Some(name), access)),
        _ => None,
    }
}
