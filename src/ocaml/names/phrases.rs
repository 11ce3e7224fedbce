//! The jobs that the resolver is given: the program's main file, and a phrase typed at the prompt.

use super::expressions::expression;
use super::items::{Structure, define_values};
use super::scope::{Entry, Scope, Space, View};
use super::tree::{Access, Expr, ExprKind, Item, ItemKind};
use super::{Links, Resolved, ResolvedUnit, Resolver, Text, lookup, units};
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
    resolver: &mut Resolver<'_>,
    scope: Option<&Scope>,
    items: &[ast::Item],
    span: Span,
) -> Resolved<Phrase> {
    let unit = resolver.project.entry();
    let is_main_file = scope.is_none() && resolver.sources.origin(span) != Origin::Typed;
    let origin = if is_main_file {
        Origin::Program
    } else {
        Origin::Typed
    };
    let inferred_before = scope.and_then(Scope::inferred);
    let inferred = inference::phrase(
        &mut resolver.checker(),
        inferred_before,
        origin,
        items,
        span,
    );
    if is_main_file {
        resolver.reading.push(unit);
        resolver
            .using
            .push(resolver.sources.file(span.file).name.clone());
    }
    let ((scope_before, structure), links) =
        resolver.with_text(Text::new(unit, origin), |resolver| {
            let scope = scope
                .cloned()
                .map_or_else(|| units::initial_scope(resolver, span), Ok)?;
            let mut structure = Structure::new(resolver, scope.clone());
            for linked in resolver.project.always_linked() {
                units::view(resolver, linked, span)?;
                resolver.text.links.used.insert(linked);
            }
            structure.foresee(items);
            for item in items {
                match item.shown_value().filter(|_| !is_main_file) {
                    Some(value) => keep_result(resolver, &mut structure, value, item.span)?,
                    None => structure.add(resolver, item)?,
                }
            }
            if is_main_file && resolver.environment.has_exit_work {
                let end = Span {
                    start: span.end,
                    ..span
                };
                let finish = Expr::new(
                    ExprKind::Value(lookup::library_value(
                        resolver,
                        "Stdlib",
                        "do_at_exit",
                        end,
                    )?),
                    end,
                );
                let unit = expression(resolver, &scope, &ast::Expr::unit(end))?;
                structure.push(ItemKind::Do(Expr::call(finish, [unit], end)), end);
            }
            Ok((scope, structure))
        })?;
    if is_main_file {
        let view = View {
            unit: Some(unit),
            ..View::of(structure.exports.clone())
        };
        resolver.environment.units.insert(
            unit,
            ResolvedUnit {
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
    resolver: &mut Resolver<'_>,
    structure: &mut Structure,
    value: &ast::Expr,
    span: Span,
) -> Resolved {
    let position = structure.items.len();
    structure.scope.note_inferred(&value.note);
    let binding = ast::Binding {
        pattern: ast::Pattern::name(RESULT, span),
        value: value.clone(),
        span,
    };
    define_values(resolver, structure, false, &[binding], span)?;
    structure.note_mentions(resolver, position, span);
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
