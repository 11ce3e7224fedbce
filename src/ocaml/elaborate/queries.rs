//! Text that is typed at some moment of a run: expressions, and the names that could complete one.

use super::expressions::expression;
use super::scope::{Scope, Space};
use super::tree::Expr;
use super::{Elaborated, Elaborator, inferred, lookup};
use crate::engine::Tag;
use crate::ocaml::inference::{self, Findings, TypeError};
use crate::ocaml::names::Viewpoint;
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::{self, Name, PatternKind};
use crate::source::{Origin, Problem, Span};

/// What inference says of a query. Its error is no reason not to run it, since a query may look inside abstract types.
pub struct Inferred {
    /// There is none in code that is not inferred, as the standard library's is not.
    pub ty: Option<String>,
    pub error: Option<TypeError>,
}

fn unit_at(elaborator: &Elaborator<'_>, place: Option<Span>) -> UnitId {
    let unit = place.and_then(|span| elaborator.project.unit_of(span.file));
    unit.unwrap_or(elaborator.project.entry())
}

/// The types of some variables in `scope`, which is that of `place`.
pub fn variable_types(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    place: Option<Span>,
    names: &[&str],
) -> Option<Vec<String>> {
    let unit = unit_at(elaborator, place);
    Some(inference::variable_types(
        &mut elaborator.checker(),
        unit,
        scope.inferred()?,
        names,
    ))
}

/// Some items as one expression, whose value is that of the last thing in them that has one.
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
    elaborator: &mut Elaborator<'_>,
    place: Option<Span>,
    later_scopes: Vec<Scope>,
    findings: Findings,
    work: impl FnOnce(&mut Elaborator<'_>) -> Elaborated<T>,
) -> Elaborated<T> {
    let unit = unit_at(elaborator, place);
    let viewpoint = Viewpoint {
        later_scopes,
        ..Viewpoint::new(unit, Origin::Typed)
    };
    Ok(elaborator.with_text(viewpoint, findings, work)?.0)
}

/// Elaborates a query in `scope`, which is that of `place`.
pub fn query(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    place: Option<Span>,
    later_scopes: Vec<Scope>,
    items: Vec<ast::Item>,
    span: Span,
) -> Elaborated<(Expr, Inferred)> {
    if items.is_empty() {
        return Err(Problem::new(span, "expected an expression"));
    }
    let written = as_expression(items, span);
    let unit = unit_at(elaborator, place);
    let inferred = scope.inferred().map(|inferred| {
        let later: Vec<_> = later_scopes.iter().filter_map(Scope::inferred).collect();
        inference::query(&mut elaborator.checker(), unit, inferred, later, &written)
    });
    let (ty, findings) = inferred.unzip();
    let error = elaborator.environment.end_job().pop();
    let value = as_query(
        elaborator,
        place,
        later_scopes,
        findings.unwrap_or_default(),
        |elaborator| {
            // A layer of its own keeps the program's scopes from holding anything of the query's.
            expression(elaborator, &scope.inner(super::Layer::Local), &written)
        },
    )?;
    elaborator.environment.guesses.clear();
    Ok((value, Inferred { ty, error }))
}

/// What a function can print, and how.
pub struct PrinterType {
    pub kind: inference::PrinterKind,
    /// As the toplevel writes it.
    pub printed: String,
    /// The constructors or the record of that type, if the program has declared it.
    pub tags: Vec<Tag>,
}

/// `None` if the function is no printer.
pub fn printer_type(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    place: Option<Span>,
    later_scopes: &[Scope],
    function: Vec<ast::Item>,
) -> Option<PrinterType> {
    let span = Span::default();
    let function = as_expression(function, span);
    let (unit, inferred) = (unit_at(elaborator, place), scope.inferred()?);
    let later = || later_scopes.iter().filter_map(Scope::inferred).collect();
    let (kind, printed) = inference::printer_kind(
        &mut elaborator.checker(),
        unit,
        inferred,
        later(),
        &function,
    )?;
    let id = inference::last_parameter(
        &mut elaborator.checker(),
        unit,
        inferred,
        later(),
        &function,
    );
    let tags = match id.filter(|id| !id.is_predefined()) {
        None => Vec::new(),
        Some(id) if !elaborator.environment.inference.fields(id).0.is_empty() => {
            let shape = inferred::shape(elaborator, scope, id);
            vec![elaborator.types.shape(shape).tag]
        }
        Some(id) => {
            let count = elaborator.environment.inference.variants(id).len();
            (0..count)
                .filter_map(|position| inferred::tag(elaborator, id, position, span).ok())
                .collect()
        }
    };
    Some(PrinterType {
        kind,
        printed,
        tags,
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
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    place: Span,
    later_scopes: Vec<Scope>,
    prefix: &str,
) -> Vec<String> {
    let (modules, start) = split_path(prefix);
    let is_field = modules
        .last()
        .is_some_and(|last| !last.starts_with(char::is_uppercase));
    let names = as_query(
        elaborator,
        Some(place),
        later_scopes,
        Findings::default(),
        |elaborator| {
            if is_field {
                return Ok(lookup::names_in(elaborator, scope, Space::Field, &[]));
            }
            Ok([Space::Value, Space::Constructor, Space::Module]
                .map(|space| lookup::names_in(elaborator, scope, space, &modules))
                .concat())
        },
    );
    let fits = |name: &Name| name.starts_with(start) && name.starts_with(char::is_alphabetic);
    let path = &prefix[..prefix.len() - start.len()];
    names
        .unwrap_or_default()
        .into_iter()
        .filter(fits)
        .map(|name| format!("{path}{name}"))
        .collect()
}
