//! The jobs that inference is given: the program's main file, a phrase typed at the prompt, and a query at some moment.

use super::items::{self, Structure};
use super::outline::Outliner;
use super::types::copy::{Instance, head};
use super::types::declaration::TypeId;
use super::types::print::{Printer, UNKNOWN_TEXT};
use super::types::signature::{Item, Members, Space};
use super::types::{Node, Ty, UNKNOWN, levels};
use super::{Checker, Findings, Scope, Text, bindings, errors, units};
use crate::ocaml::names::Viewpoint;
use crate::ocaml::project::UnitId;
use crate::ocaml::syntax::ast::{self, Name};
use crate::source::{Origin, Span};

/// One thing that a phrase has defined, as the toplevel says it.
#[derive(Clone, Debug)]
pub struct Announcement {
    /// `val x : int`, `- : int` or `type t = A | B`.
    pub text: String,
    /// For a value, its name and its type. An expression's has no name.
    pub value: Option<(Option<Name>, String)>,
}

/// What a file or a phrase has defined. It is put into words only if it is asked for.
pub struct Defined {
    members: Members,
    /// The type of its last expression.
    result: Option<Ty>,
    pub scope: Scope,
}

fn expression_type(checker: &mut Checker<'_>, scope: Scope, value: &ast::Expr) -> Ty {
    items::apart(checker, value.span, |checker| {
        let ty = bindings::subject(checker, scope, value);
        levels::generalize(checker.store, &[ty]);
        if items::is_sound(checker) {
            ty
        } else {
            UNKNOWN
        }
    })
}

/// Infers `items` in `scope`, or without one as the program's main file.
pub fn phrase(
    checker: &mut Checker<'_>,
    scope: Option<Scope>,
    origin: Origin,
    items: &[ast::Item],
    span: Span,
) -> (Defined, Findings) {
    let unit = checker.project.entry();
    let is_main_file = origin == Origin::Program;
    let mut viewpoint = Viewpoint::new(unit, origin);
    if is_main_file {
        checker.unavailable.insert(unit);
        viewpoint
            .using
            .push(checker.sources.file(span.file).name.clone());
    }
    units::with_text(checker, viewpoint, Text::new("".into()), |checker| {
        let scope = scope.unwrap_or_else(|| units::initial_scope(checker, span));
        let is_compiled = is_main_file && checker.project.is_compiled();
        let mut structure = if is_compiled {
            Structure::new(checker, scope)
        } else {
            Structure::toplevel(checker, scope)
        };
        let mut result = None;
        for item in items {
            match item.shown_value().filter(|_| !is_main_file) {
                Some(value) => {
                    checker.text.findings.note_scope(item.id, structure.scope);
                    result = Some(expression_type(checker, structure.scope, value));
                }
                None => structure.add(checker, item),
            }
        }
        let defined = Defined {
            members: structure.members.clone(),
            result,
            scope: structure.scope,
        };
        if is_main_file {
            let module = structure.finish(checker);
            checker.known.units.insert(unit, module);
        }
        defined
    })
}

impl Defined {
    pub fn announcements(&self, checker: &mut Checker<'_>) -> Vec<Announcement> {
        let printer = Printer::new(checker.store, &mut checker.known.weak_numbers, "".into());
        let mut outliner = Outliner::new(printer, checker.project);
        let mut all = Vec::new();
        for row in self.members.visible() {
            let value = match row.item {
                Item::Value(ty, _) => Some((Some(row.name.clone()), outliner.type_text(ty))),
                _ => None,
            };
            all.extend(
                outliner
                    .row(&self.members, row)
                    .map(|text| Announcement { text, value }),
            );
        }
        if let Some(ty) = self.result {
            let ty = outliner.type_text(ty);
            all.push(Announcement {
                text: format!("- : {ty}"),
                value: Some((None, ty)),
            });
        }
        all
    }
}

fn is_doubtful(checker: &Checker<'_>, scope: Scope) -> bool {
    checker
        .known
        .doubtful
        .iter()
        .any(|range| range.contains(&scope))
}

/// The type of an expression that is typed at some place in `unit`. The program's own types stay as they are.
pub fn query(
    checker: &mut Checker<'_>,
    unit: UnitId,
    scope: Scope,
    later_scopes: Vec<Scope>,
    value: &ast::Expr,
) -> (String, Findings) {
    with_type_of(checker, unit, scope, later_scopes, value, |checker, ty| {
        let numbers = checker.known.weak_numbers.clone();
        let text = errors::printer(checker).alone(ty);
        checker.known.weak_numbers = numbers;
        text
    })
}

/// The type constructor of a function's last parameter.
pub fn last_parameter(
    checker: &mut Checker<'_>,
    unit: UnitId,
    scope: Scope,
    later_scopes: Vec<Scope>,
    function: &ast::Expr,
) -> Option<TypeId> {
    with_type_of(
        checker,
        unit,
        scope,
        later_scopes,
        function,
        |checker, mut ty| {
            let mut last = None;
            while let Node::Arrow(_, parameter, result) = head(checker.store, ty) {
                last = Some(parameter);
                ty = result;
            }
            match head(checker.store, last?) {
                Node::Named(id, _) => Some(id),
                _ => None,
            }
        },
    )
    .0
}

/// How a function can be made to print a value.
pub enum PrinterKind {
    /// `Format.formatter -> t -> unit`, after a printer for each of so many parameters of `t`.
    Formats(usize),
    /// `t -> string`.
    ToString,
    /// `t -> unit`.
    Prints,
}

/// What kind of printer a function is, if it is one, and the type that it prints. Abbreviations are seen through.
pub fn printer_kind(
    checker: &mut Checker<'_>,
    unit: UnitId,
    scope: Scope,
    later_scopes: Vec<Scope>,
    function: &ast::Expr,
) -> Option<(PrinterKind, String)> {
    let look = |checker: &mut Checker<'_>, mut ty| {
        let mut parameters = Vec::new();
        while let Node::Arrow(label, parameter, result) = head(checker.store, ty) {
            parameters.extend((!matches!(label, ast::Label::Optional(_))).then_some(parameter));
            ty = result;
        }
        let printed = parameters
            .pop()
            .filter(|&ty| !matches!(head(checker.store, ty), Node::Variable(_)))?;
        // A function that ignores its formatter, or that always raises, has a variable in that place.
        let mut may_be = |ty, name: &str| match head(checker.store, ty) {
            Node::Named(id, _) => {
                checker.store.declaration(id).path.rsplit('.').next() == Some(name)
            }
            other => matches!(other, Node::Variable(_) | Node::Unknown),
        };
        let kind = match parameters.pop() {
            None if may_be(ty, "unit") => PrinterKind::Prints,
            None if may_be(ty, "string") => PrinterKind::ToString,
            Some(formatter) if may_be(formatter, "formatter") && may_be(ty, "unit") => {
                PrinterKind::Formats(parameters.len())
            }
            _ => return None,
        };
        let is_function =
            |ty| matches!(head(checker.store, ty), Node::Arrow(..) | Node::Variable(_));
        parameters.into_iter().all(is_function).then_some(())?;
        Some((kind, errors::printer(checker).alone(printed)))
    };
    with_type_of(checker, unit, scope, later_scopes, function, look).0
}

/// Looks at the type of a query, and then takes back all that inferring it has done.
fn with_type_of<T>(
    checker: &mut Checker<'_>,
    unit: UnitId,
    scope: Scope,
    later_scopes: Vec<Scope>,
    value: &ast::Expr,
    look: impl FnOnce(&mut Checker<'_>, Ty) -> T,
) -> (T, Findings) {
    let later_scopes = later_scopes
        .into_iter()
        .map(|scope| checker.scopes.get(scope).clone());
    let viewpoint = Viewpoint {
        later_scopes: later_scopes.collect(),
        ..Viewpoint::new(unit, Origin::Typed)
    };
    let text = Text {
        parameters: Some(Instance::default()),
        ..Text::new(units::prefix(checker, unit))
    };
    units::with_text(checker, viewpoint, text, |checker| {
        checker.store.progress.has_given_up = is_doubtful(checker, scope);
        checker.store.record_changes();
        let scope = checker.scopes.inner(scope);
        let ty = expression_type(checker, scope, value);
        let seen = look(checker, ty);
        checker.store.undo_changes();
        seen
    })
}

/// The types of some values in `scope`. A variable has one name in all of them.
pub fn variable_types(
    checker: &mut Checker<'_>,
    unit: UnitId,
    scope: Scope,
    names: &[&str],
) -> Vec<String> {
    if is_doubtful(checker, scope) {
        return vec![UNKNOWN_TEXT.to_owned(); names.len()];
    }
    let type_of = |name: &&str| match checker.scopes.get(scope).find(Space::Value, name) {
        Some(Item::Value(ty, _)) => ty,
        _ => UNKNOWN,
    };
    let types: Vec<Ty> = names.iter().map(type_of).collect();
    let prefix = units::prefix(checker, unit);
    let mut printer = Printer::new(checker.store, &mut checker.known.weak_numbers, prefix);
    printer.prepare(&types);
    types.iter().map(|&ty| printer.separately(ty)).collect()
}
