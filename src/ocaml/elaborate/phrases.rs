//! The jobs that the elaborator is given: the program's main file, and a phrase typed at the prompt.

use super::expressions::expression;
use super::items::{Structure, define_values};
use super::scope::{Entry, Scope, Space, View};
use super::tree::{Access, Expr, ExprKind, Item, ItemKind};
use super::{Elaborated, ElaboratedUnit, Elaborator, Links, lookup, units};
use crate::ocaml::inference;
use crate::ocaml::names::Viewpoint;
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

/// Elaborates `items` in `scope`, or without one as the program's main file.
pub fn phrase(
    elaborator: &mut Elaborator<'_>,
    scope: Option<&Scope>,
    items: Vec<ast::Item>,
    span: Span,
) -> Elaborated<Phrase> {
    let unit = elaborator.project.entry();
    let is_main_file = scope.is_none() && elaborator.sources.origin(span) != Origin::Typed;
    let origin = if is_main_file {
        Origin::Program
    } else {
        Origin::Typed
    };
    let inferred_before = scope.and_then(Scope::inferred);
    let (inferred, findings) = inference::phrase(
        &mut elaborator.checker(),
        inferred_before,
        origin,
        &items,
        span,
    );
    let mut viewpoint = Viewpoint::new(unit, origin);
    if is_main_file {
        elaborator.reading.push(unit);
        viewpoint
            .using
            .push(elaborator.sources.file(span.file).name.clone());
    }
    let ((scope_before, structure), links) =
        elaborator.with_text(viewpoint, findings, |elaborator| {
            let scope = scope
                .cloned()
                .map_or_else(|| units::initial_scope(elaborator, span), Ok)?;
            let mut structure = Structure::new(elaborator, scope.clone());
            for linked in elaborator.project.always_linked() {
                units::view(elaborator, linked, span)?;
                elaborator.text.links.used.insert(linked);
            }
            structure.foresee(&items);
            // Each item is freed once it is elaborated, since for a large file the trees are most of the memory.
            for item in items {
                match item.shown_value().filter(|_| !is_main_file) {
                    Some(value) => keep_result(elaborator, &mut structure, value, item.span)?,
                    None => structure.add(elaborator, &item)?,
                }
            }
            if is_main_file && elaborator.environment.has_exit_work {
                let end = Span {
                    start: span.end,
                    ..span
                };
                let finish = Expr::new(
                    ExprKind::Value(lookup::library_value(
                        elaborator,
                        "Stdlib",
                        "do_at_exit",
                        end,
                    )?),
                    end,
                );
                let unit = expression(elaborator, &scope, &ast::Expr::unit(end))?;
                structure.push(ItemKind::Do(Expr::call(finish, [unit], end)), end);
            }
            Ok((scope, structure))
        })?;
    if is_main_file {
        let view = View {
            unit: Some(unit),
            ..View::of(structure.exports.clone())
        };
        elaborator.environment.units.insert(
            unit,
            ElaboratedUnit {
                items: Default::default(),
                links: Links::default(),
                view,
                inlined: Default::default(),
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
    elaborator: &mut Elaborator<'_>,
    structure: &mut Structure,
    value: &ast::Expr,
    span: Span,
) -> Elaborated {
    let position = structure.items.len();
    elaborator.note_inferred(&structure.scope, value.id);
    let binding = ast::Binding {
        pattern: ast::Pattern::name(RESULT, span),
        value: value.clone(),
        span,
    };
    define_values(elaborator, structure, false, &[binding], span)?;
    structure.note_mentions(elaborator, position, span);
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
