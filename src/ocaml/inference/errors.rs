//! Type errors: which are worth reporting, and what they say.

use super::types::print::Printer;
use super::types::unify::{self, Cause, Mismatch};
use super::types::{Node, Ty};
use super::{Checker, hints};
use crate::source::{Problem, Span};

#[derive(Clone, Debug)]
pub struct TypeError {
    pub problem: Problem,
    /// Other places that bear on it, with what each has to do with it.
    pub notes: Vec<(Span, String)>,
}

/// What has the wrong type.
#[derive(Clone, Copy)]
pub(super) enum Subject<'n> {
    Expression,
    Pattern,
    /// Something in a module, which its signature describes otherwise.
    Specified(&'n str),
}

pub(super) fn printer<'c>(checker: &'c mut Checker<'_>) -> Printer<'c> {
    Printer::new(
        checker.store,
        &mut checker.known.weak_numbers,
        checker.text.prefix.clone(),
    )
}

/// Notes that the definition has an error, and says whether to report it. Installed code has passed a compiler,
/// generated code is not the user's to mend, and
/// after inference has given up it cannot be sure.
fn is_reported(checker: &mut Checker<'_>, span: Span) -> bool {
    // Inference holds to labels, so under `-nolabels` it may see an error where there is none.
    let is_approximate = checker.text.definition.is_approximate
        || checker
            .project
            .has_flag(checker.viewpoint.unit, |flags| flags.ignores_labels);
    checker.store.progress.has_given_up |= is_approximate && !checker.text.definition.has_error;
    let had_error = std::mem::replace(&mut checker.text.definition.has_error, true);
    !had_error
        && !checker.store.progress.has_given_up
        && checker.viewpoint.origin.is_users()
        && checker.sources.origin(span).is_users()
}

pub(super) fn report(checker: &mut Checker<'_>, problem: Problem) {
    if is_reported(checker, problem.span) {
        checker.known.errors.push(TypeError {
            problem,
            notes: Vec::new(),
        });
    }
}

pub(super) fn complain(checker: &mut Checker<'_>, span: Span, message: String) {
    report(checker, Problem::new(span, message));
}

/// Unifies the type that something has with the one that its place expects.
pub(super) fn expect(
    checker: &mut Checker<'_>,
    subject: Subject<'_>,
    span: Span,
    found: Ty,
    expected: Ty,
) {
    if let Err(mismatch) = unify::unify(checker.store, found, expected) {
        mismatched(checker, subject, span, [found, expected], &mismatch);
    }
}

pub(super) fn mismatched(
    checker: &mut Checker<'_>,
    subject: Subject<'_>,
    span: Span,
    types: [Ty; 2],
    mismatch: &Mismatch,
) {
    if mismatch.cause == Cause::Cyclic
        && (checker.known.allows_cycles
            || checker.project.allows_cyclic_types(checker.viewpoint.unit))
    {
        checker.store.progress.has_given_up = true;
    }
    if !is_reported(checker, span) {
        return;
    }
    let help = match subject {
        Subject::Specified(_) => None,
        _ => hints::for_mismatch(checker, span, types, mismatch),
    };
    let origins = [mismatch.found, mismatch.expected].map(|part| checker.store.origin(part));
    let all = [types[0], types[1], mismatch.found, mismatch.expected];
    let mut printer = printer(checker);
    printer.prepare(&all);
    let [found, expected, found_part, expected_part] = all.map(|ty| printer.separately(ty));
    let mut message = match subject {
        Subject::Expression => {
            format!("this expression has type `{found}`, but `{expected}` is expected")
        }
        Subject::Pattern => {
            format!("this pattern matches values of type `{found}`, but `{expected}` is expected")
        }
        Subject::Specified(name) => {
            format!("`{name}` has type `{found}`, but its signature says `{expected}`")
        }
    };
    match &mismatch.cause {
        Cause::Cyclic => message += ", and a type cannot contain itself",
        Cause::Member(name) if name.starts_with('`') => {
            message += &format!(", and they disagree on the tag {name}")
        }
        Cause::Member(name) => {
            message += &format!(", and only one of them has the method `{name}`")
        }
        Cause::Different if found_part == expected_part => {
            message += &format!(", and two different types are called `{found_part}`")
        }
        Cause::Different => {}
    }
    let sides = [
        (mismatch.found, format!("`{found_part}` comes from here")),
        (
            mismatch.expected,
            format!("`{expected_part}` is expected because of this"),
        ),
    ];
    let notes = sides
        .into_iter()
        .zip(origins)
        .filter_map(|((part, text), origin)| {
            let is_variable = matches!(checker.store.node(part), Node::Variable(_));
            Some((origin.filter(|_| !is_variable)?, text))
        });
    let error = TypeError {
        notes: notes.collect(),
        problem: Problem {
            help,
            ..Problem::new(span, message)
        },
    };
    checker.known.errors.push(error);
}
