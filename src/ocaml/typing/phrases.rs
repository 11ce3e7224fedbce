//! The jobs that typing is given: the program's main file, a phrase typed at the prompt, and a query at some moment.

use super::expressions::expression;
use super::items::{Structure, define_values};
use super::scope::{Entry, Scope, Space, View};
use super::tree::{Access, Expr, ExprKind, Item, ItemKind};
use super::{Links, Text, Typed, TypedUnit, Typer, lookup, units};
use crate::ocaml::program::is_hidden;
use crate::ocaml::syntax::ast::{self, Name, PatternKind};
use crate::source::{Origin, Problem, Span};

/// The name under which a typed expression's value is kept.
const RESULT: &str = "%result";

/// A file or a typed phrase, as the next part of the top level.
pub struct Phrase {
    pub items: Vec<Item>,
    pub links: Links,
    pub scope_before: Scope,
    pub scope_after: Scope,
    /// What the toplevel would say that it defined, with the way to each value.
    pub defines: Vec<(String, Option<Access>)>,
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
            match shown_value(item).filter(|_| !is_main_file) {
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
    let defines = structure.exports.rows().filter_map(announcement).collect();
    Ok(Phrase {
        items: structure.items,
        links,
        scope_before,
        scope_after: structure.scope,
        defines,
    })
}

/// The expression whose value the toplevel shows for an item.
fn shown_value(item: &ast::Item) -> Option<&ast::Expr> {
    match &item.kind {
        ast::ItemKind::Expr(value) => Some(value),
        ast::ItemKind::Let { bindings, .. } => match &bindings[..] {
            [only] if matches!(*only.pattern.bare().kind, PatternKind::Any) => Some(&only.value),
            _ => None,
        },
        _ => None,
    }
}

fn keep_result(
    typer: &mut Typer<'_>,
    structure: &mut Structure,
    value: &ast::Expr,
    span: Span,
) -> Typed {
    let position = structure.items.len();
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

fn announcement((space, name, entry): (Space, Name, Entry)) -> Option<(String, Option<Access>)> {
    let keyword = match (space, entry) {
        (_, Entry::Value(access)) if &*name == RESULT => {
            return Some(("-".to_owned(), Some(access)));
        }
        _ if is_hidden(&name) => return None,
        (_, Entry::Value(access)) => return Some((name.to_string(), Some(access))),
        (Space::Type, _) => "type",
        (Space::Exception, _) => "exception",
        (Space::Module, _) => "module",
        (Space::Signature, _) => "module type",
        (Space::Class, _) => "class",
        _ => return None,
    };
    Some((format!("{keyword} {name}"), None))
}

/// Typed items as one expression, whose value is that of the last thing in them that has one.
fn as_expression(mut items: Vec<ast::Item>, span: Span) -> ast::Expr {
    let last = match items.last().map(|item| &item.kind) {
        Some(ast::ItemKind::Let { bindings, .. }) => {
            match bindings.last().map(|last| &*last.pattern.bare().kind) {
                Some(PatternKind::Name(name)) => ast::Expr::name(name.clone(), span),
                _ => ast::Expr::unit(span),
            }
        }
        Some(ast::ItemKind::Expr(last)) => {
            let last = last.clone();
            items.pop();
            last
        }
        _ => ast::Expr::unit(span),
    };
    if items.is_empty() {
        last
    } else {
        ast::Expr::new(ast::ExprKind::Block(items, last), span)
    }
}

/// Does `work` as text typed at some moment. `later_scopes` have the names that the moment's own scope lacks.
fn as_query<T>(
    typer: &mut Typer<'_>,
    place: Option<Span>,
    later_scopes: Vec<Scope>,
    work: impl FnOnce(&mut Typer<'_>) -> Typed<T>,
) -> Typed<T> {
    let unit = place
        .and_then(|span| typer.project.unit_of(span.file))
        .unwrap_or(typer.project.entry());
    let text = Text {
        later_scopes: Some(later_scopes),
        ..Text::new(unit, Origin::Typed)
    };
    Ok(typer.with_text(text, work)?.0)
}

/// Types a query in `scope`, which is that of `place`.
pub fn query(
    typer: &mut Typer<'_>,
    scope: &Scope,
    place: Option<Span>,
    later_scopes: Vec<Scope>,
    items: Vec<ast::Item>,
    span: Span,
) -> Typed<Expr> {
    if items.is_empty() {
        return Err(Problem::new(span, "expected an expression"));
    }
    as_query(typer, place, later_scopes, |typer| {
        expression(typer, scope, &as_expression(items, span))
    })
}

fn split_path(text: &str) -> (Vec<Name>, &str) {
    let (modules, last) = text.split_at(text.rfind('.').map_or(0, |dot| dot + 1));
    (
        modules.split_terminator('.').map(Name::from).collect(),
        last,
    )
}

/// The names that complete `prefix`, which may start with a module path.
pub fn complete(
    typer: &mut Typer<'_>,
    scope: &Scope,
    place: Span,
    later_scopes: Vec<Scope>,
    prefix: &str,
) -> Vec<String> {
    let (modules, start) = split_path(prefix);
    let is_field = modules
        .last()
        .is_some_and(|last| !last.starts_with(char::is_uppercase));
    let names = as_query(typer, Some(place), later_scopes, |typer| {
        if is_field {
            return Ok(lookup::names_in(typer, scope, Space::Field, &[]));
        }
        Ok([Space::Value, Space::Constructor, Space::Module]
            .map(|space| lookup::names_in(typer, scope, space, &modules))
            .concat())
    });
    let fits = |name: &Name| name.starts_with(start) && name.starts_with(char::is_alphabetic);
    let path = &prefix[..prefix.len() - start.len()];
    names
        .unwrap_or_default()
        .into_iter()
        .filter(fits)
        .map(|name| format!("{path}{name}"))
        .collect()
}
