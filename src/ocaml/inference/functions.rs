//! Functions, and the cases of `function`, `match` and `try`.

use super::errors::{self, Subject};
use super::expressions::{check, check_as};
use super::patterns::{self, Matching};
use super::types::copy::head;
use super::types::declaration::{BOOL, Definition, EXN, OPTION};
use super::types::signature::ValueKind;
use super::types::{Node, Ty, UNKNOWN, levels, unify};
use super::{Checker, Scope, bindings, written};
use crate::ocaml::syntax::ast::{Body, Case, Expr, Label, Parameter, PatternKind, TypeKind};

/// Types a parameter whose argument has type `ty`, and gives the scope after it.
pub fn parameter(
    checker: &mut Checker<'_>,
    scope: Scope,
    written: &Parameter,
    mut ty: Ty,
) -> Scope {
    if written.default.is_some() {
        ty = match head(checker.store, ty) {
            Node::Named(OPTION, inner) => inner[0],
            _ => UNKNOWN,
        };
    }
    // A parameter whose annotation has quantifiers takes only arguments that are as general.
    if let PatternKind::Constraint(inner, declared) = &*written.pattern.kind
        && let TypeKind::Forall(..) = *declared.kind
    {
        let general = written::translate(checker, scope, declared);
        errors::expect(checker, Subject::Pattern, inner.span, general, ty);
        let variables = Matching::alone(checker, scope, inner, general);
        return patterns::bind(checker, scope, &variables);
    }
    let variables = Matching::alone(checker, scope, &written.pattern, ty);
    if let Some(default) = &written.default {
        check(checker, scope, default, ty);
    }
    patterns::bind(checker, scope, &variables)
}

/// The types of a function's parameters and result, as it is typed from the left.
struct Arrows {
    parameters: Vec<(Label, Ty)>,
    rest: Ty,
    /// The function is not what was expected, which is reported once its own type is known.
    is_unexpected: bool,
    had_error: bool,
}

impl Arrows {
    fn next(&mut self, checker: &mut Checker<'_>, label: &Label) -> Ty {
        let (ty, result) = match head(checker.store, self.rest) {
            Node::Arrow(wanted, ty, result) if wanted == *label => (ty, result),
            _ => {
                let (_, ty) = bindings::open_parameter(checker, label);
                let result = checker.store.variable();
                let arrow = checker.store.arrow(label.clone(), ty, result);
                if unify::unify(checker.store, arrow, self.rest).is_err() {
                    self.is_unexpected = true;
                    self.had_error =
                        std::mem::replace(&mut checker.text.definition.has_error, true);
                }
                (ty, result)
            }
        };
        self.parameters.push((label.clone(), ty));
        self.rest = result;
        ty
    }
}

pub fn function(
    checker: &mut Checker<'_>,
    mut scope: Scope,
    whole: &Expr,
    parameters: &[Parameter],
    body: &Body,
    expected: Ty,
) {
    let equations = checker.store.equation_count();
    let mut arrows = Arrows {
        parameters: Vec::new(),
        rest: expected,
        is_unexpected: false,
        had_error: false,
    };
    let mut dependent = Vec::new();
    for written in parameters {
        let ty = arrows.next(checker, &written.label);
        let declared = checker.store.progress.declared.len();
        scope = parameter(checker, scope, written, ty);
        if let PatternKind::Unpack(..) = *written.pattern.kind {
            dependent.extend_from_slice(&checker.store.progress.declared[declared..]);
        }
    }
    match body {
        Body::Expr(body) => check(checker, scope, body, arrows.rest),
        Body::Cases(all) => {
            let ty = arrows.next(checker, &Label::Positional);
            cases(checker, scope, all, ty, arrows.rest);
        }
    }
    // The abstract types of a module that is a parameter are others at each call, which inference does not follow.
    for id in dependent {
        let declaration = checker.store.declaration_mut(id);
        if matches!(declaration.definition, Definition::Abstract) {
            declaration.manifest.get_or_insert(UNKNOWN);
        }
    }
    if arrows.is_unexpected {
        checker.text.definition.has_error = arrows.had_error;
        let found = checker.store.arrows(&arrows.parameters, arrows.rest);
        errors::expect(checker, Subject::Expression, whole.span, found, expected);
    }
    checker.store.retract(equations);
}

pub fn match_with(
    checker: &mut Checker<'_>,
    scope: Scope,
    subject: &Expr,
    all: &[Case],
    expected: Ty,
) {
    let ty = bindings::subject(checker, scope, subject);
    cases(checker, scope, all, ty, expected);
}

pub fn try_with(checker: &mut Checker<'_>, scope: Scope, body: &Expr, all: &[Case], expected: Ty) {
    check(checker, scope, body, expected);
    let exception = checker.store.named(EXN, &[]);
    cases(checker, scope, all, exception, expected);
}

/// All the patterns go first, since together they say which tags a polymorphic variant has.
fn cases(checker: &mut Checker<'_>, scope: Scope, all: &[Case], subject: Ty, expected: Ty) {
    let outer = checker.store.equation_count();
    let mut matching = Matching::new(ValueKind::Parameter);
    matching.result = expected;
    let mut typed = Vec::new();
    for case in all {
        matching.is_guarded = case.guard.is_some();
        let variables =
            checker.deeper(|checker| matching.add(checker, scope, &case.pattern, subject));
        typed.push((variables, checker.store.retract(outer)));
    }
    matching.finish(checker);
    for (variables, _) in &typed {
        levels::generalize(checker.store, &patterns::types_of(variables));
    }
    for (case, (variables, equations)) in all.iter().zip(typed) {
        for (id, ty) in equations {
            checker.store.assume(id, ty);
        }
        let inner = patterns::bind(checker, scope, &variables);
        if let Some(guard) = &case.guard {
            check_as(checker, inner, guard, BOOL);
        }
        check(checker, inner, &case.body, expected);
        checker.store.retract(outer);
    }
}
