//! Making and reading tuples, variants, lists and records.

use super::applications::{argument, polymorphic_argument};
use super::choices::{self, Coverage};
use super::errors::{self, Subject};
use super::expressions::{check, infer};
use super::findings::Finding;
use super::types::copy::{head, specialize};
use super::types::declaration::{ARRAY, FLOAT, FLOAT_ARRAY, IMMUTABLE_ARRAY};
use super::types::declaration::{Constructor, Definition, Field, TypeId};
use super::types::rows::{Row, RowKind, RowMember};
use super::types::{Node, Ty, UNKNOWN, levels, unify};
use super::{Checker, Scope};
use crate::ocaml::syntax::ast::{Expr, ExprKind, Path};
use crate::source::{Span, counted};

/// Checks the parts of something whose type cannot be told.
fn unknown<'e>(
    checker: &mut Checker<'_>,
    scope: Scope,
    parts: impl IntoIterator<Item = &'e Expr>,
    expected: Ty,
) {
    levels::forget(checker.store, expected);
    for part in parts {
        check(checker, scope, part, UNKNOWN);
    }
}

/// After an error, that error is what the user needs to hear of.
fn note_undecided(checker: &mut Checker<'_>, whole: &Expr) {
    if !checker.text.definition.has_error {
        checker.text.findings.note(whole.id, Finding::Undecided);
    }
}

/// Unifies what is being made with what is expected, and then checks its parts. If the two do not fit, the parts
/// go first, so that the message has the whole type.
pub fn made(
    checker: &mut Checker<'_>,
    span: Span,
    [found, expected]: [Ty; 2],
    parts: impl FnOnce(&mut Checker<'_>),
) {
    let unified = unify::unify(checker.store, found, expected);
    let had_error = checker.text.definition.has_error;
    checker.text.definition.has_error |= unified.is_err();
    parts(checker);
    if let Err(mismatch) = unified {
        checker.text.definition.has_error = had_error;
        errors::mismatched(
            checker,
            Subject::Expression,
            span,
            [found, expected],
            &mismatch,
        );
    }
}

pub fn tuple(checker: &mut Checker<'_>, scope: Scope, whole: &Expr, parts: &[Expr], expected: Ty) {
    let types: Vec<Ty> = parts.iter().map(|_| checker.store.variable()).collect();
    let found = checker.store.make(Node::Tuple(types[..].into()));
    made(checker, whole.span, [found, expected], |checker| {
        for (part, ty) in parts.iter().zip(types) {
            check(checker, scope, part, ty);
        }
    });
}

/// The type of an array literal, and that of its elements. It is an `iarray` or a `floatarray` where one is expected.
pub fn array_type(checker: &mut Checker<'_>, expected: Ty) -> (Ty, Ty) {
    let container = match head(checker.store, expected) {
        Node::Named(FLOAT_ARRAY, _) => return (expected, checker.store.named(FLOAT, &[])),
        Node::Named(IMMUTABLE_ARRAY, _) => IMMUTABLE_ARRAY,
        _ => ARRAY,
    };
    let element = checker.store.variable();
    (checker.store.named(container, &[element]), element)
}

pub fn wrong_arity(checker: &mut Checker<'_>, constructor: &Constructor, given: usize, span: Span) {
    let wanted = counted(constructor.arguments.len() as u64, "argument");
    errors::complain(
        checker,
        span,
        format!(
            "the constructor `{}` takes {wanted}, but is given {given}",
            constructor.name
        ),
    );
}

pub fn construct(
    checker: &mut Checker<'_>,
    scope: Scope,
    whole: &Expr,
    path: &Path,
    given: Option<&Expr>,
    expected: Ty,
) {
    if path.name.starts_with('`') {
        let ty = given.map(|_| checker.store.variable());
        let tag = RowMember {
            name: path.name.clone(),
            ty,
            is_required: true,
        };
        let found = Row::open(RowKind::Variant, vec![tag]).into_type(checker.store);
        return made(checker, whole.span, [found, expected], |checker| {
            if let Some((given, ty)) = given.zip(ty) {
                argument(checker, scope, given, ty);
            }
        });
    }
    let Some(constructor) = choices::constructor(checker, scope, path, expected, Some(whole.id))
    else {
        note_undecided(checker, whole);
        return unknown(checker, scope, given, expected);
    };
    let parts = match given.map(|given| &*given.kind) {
        Some(ExprKind::Tuple(parts)) if constructor.arguments.len() > 1 => &parts[..],
        _ => given.map_or(&[][..], std::slice::from_ref),
    };
    if parts.len() != constructor.arguments.len() {
        wrong_arity(checker, &constructor, parts.len(), whole.span);
        return unknown(checker, scope, given, expected);
    }
    check_public(checker, constructor.result, whole.span);
    made(
        checker,
        whole.span,
        [constructor.result, expected],
        |checker| {
            for (part, &ty) in parts.iter().zip(&constructor.arguments) {
                argument(checker, scope, part, ty);
            }
        },
    );
}

fn check_public(checker: &mut Checker<'_>, ty: Ty, span: Span) {
    if let Node::Named(id, _) = *checker.store.node(ty)
        && checker.store.declaration(id).is_private
        && !matches!(
            checker.store.declaration(id).definition,
            Definition::Extensible
        )
    {
        let name = errors::printer(checker).path(id);
        errors::complain(
            checker,
            span,
            format!(
                "the type `{name}` is private, so only its own module can make or change its values"
            ),
        );
    }
}

/// Notes `[1, 2]`, which is likely to be a slip for `[1; 2]`.
pub fn note_commas(checker: &mut Checker<'_>, elements: &[Expr]) {
    if let [only] = elements
        && matches!(*only.kind, ExprKind::Tuple(_))
        && checker.viewpoint.origin.is_users()
        && let Some(before) = checker
            .sources
            .file(only.span.file)
            .bytes
            .get(..only.span.start as usize)
        && !before.trim_ascii_end().ends_with(b"(")
    {
        checker.known.comma_lists.insert(only.span);
    }
}

/// A program may give `[]` and `::` to a type of its own.
pub fn list(
    checker: &mut Checker<'_>,
    scope: Scope,
    whole: &Expr,
    heads: &[Expr],
    tail: Option<&Expr>,
    mut expected: Ty,
) {
    if tail.is_none() {
        note_commas(checker, heads);
    }
    let path = Path::local("::", whole.span);
    for (position, element) in heads.iter().enumerate() {
        let cons = choices::constructor(checker, scope, &path, expected, None);
        let Some(Constructor {
            arguments, result, ..
        }) = cons.filter(|cons| cons.arguments.len() == 2)
        else {
            return unknown(
                checker,
                scope,
                heads[position..].iter().chain(tail),
                expected,
            );
        };
        made(checker, whole.span, [result, expected], |checker| {
            argument(checker, scope, element, arguments[0])
        });
        expected = arguments[1];
    }
    match tail {
        Some(tail) => check(checker, scope, tail, expected),
        None => match choices::constructor(
            checker,
            scope,
            &Path::local("[]", whole.span),
            expected,
            None,
        ) {
            Some(nil) => errors::expect(
                checker,
                Subject::Expression,
                whole.span,
                nil.result,
                expected,
            ),
            None => levels::forget(checker.store, expected),
        },
    }
}

pub fn record(
    checker: &mut Checker<'_>,
    scope: Scope,
    whole: &Expr,
    given: &[(Path, Expr)],
    base: Option<&Expr>,
    expected: Ty,
) {
    let base = base.map(|base| (base.span, infer(checker, scope, base)));
    let guide = match (head(checker.store, expected), base) {
        (Node::Variable(_) | Node::Unknown, Some((_, base))) => base,
        _ => expected,
    };
    let paths: Vec<&Path> = given.iter().map(|(path, _)| path).collect();
    let coverage = if base.is_some() {
        Coverage::Some
    } else {
        Coverage::All
    };
    let Some(record) = choices::record(checker, scope, &paths, coverage, guide, whole.id) else {
        note_undecided(checker, whole);
        levels::forget(checker.store, guide);
        return unknown(
            checker,
            scope,
            given.iter().map(|(_, value)| value),
            expected,
        );
    };
    let mut instance = record.instance(checker.store);
    check_public(checker, instance.ty, whole.span);
    let values: rustc_hash::FxHashMap<&str, &Expr> = given
        .iter()
        .rev()
        .map(|(path, value)| (&*path.name, value))
        .collect();
    let value_of = |field: &Field| values.get(&*field.name).copied();
    made(checker, whole.span, [instance.ty, expected], |checker| {
        for field in record.fields.iter() {
            if let Some(value) = value_of(field) {
                let ty = instance.type_of(checker.store, field);
                polymorphic_argument(checker, scope, value, ty);
            }
        }
    });
    let kept = record
        .fields
        .iter()
        .filter(|field| value_of(field).is_none());
    let Some((span, base)) = base else {
        let missing: Vec<String> = kept.map(|field| format!("`{}`", field.name)).collect();
        if !missing.is_empty() {
            errors::complain(
                checker,
                whole.span,
                format!("this record has no value for {}", missing.join(", ")),
            );
        }
        return;
    };
    // The fields that are replaced may change their types.
    let mut old = record.instance(checker.store);
    errors::expect(checker, Subject::Expression, span, base, old.ty);
    for field in kept {
        let before = old.type_of(checker.store, field);
        let after = instance.type_of(checker.store, field);
        errors::expect(checker, Subject::Expression, span, before, after);
    }
}

/// The field that is read or set, with its record's type and its own.
fn accessed(
    checker: &mut Checker<'_>,
    scope: Scope,
    whole: &Expr,
    record: &Expr,
    path: &Path,
) -> Option<(Field, TypeId, Ty)> {
    let found = infer(checker, scope, record);
    let Some(chosen) = choices::record(checker, scope, &[path], Coverage::Some, found, whole.id)
    else {
        levels::forget(checker.store, found);
        return None;
    };
    let field = chosen.field(&path.name)?.clone();
    let mut instance = checker.at(path.span, |checker| chosen.instance(checker.store));
    errors::expect(
        checker,
        Subject::Expression,
        record.span,
        found,
        instance.ty,
    );
    let ty = instance.type_of(checker.store, &field);
    Some((field, chosen.id, specialize(checker.store, ty)))
}

pub fn field(
    checker: &mut Checker<'_>,
    scope: Scope,
    whole: &Expr,
    record: &Expr,
    path: &Path,
) -> Ty {
    accessed(checker, scope, whole, record, path).map_or(UNKNOWN, |(.., ty)| ty)
}

pub fn set_field(
    checker: &mut Checker<'_>,
    scope: Scope,
    whole: &Expr,
    record: &Expr,
    path: &Path,
    new: &Expr,
) {
    let Some((field, id, ty)) = accessed(checker, scope, whole, record, path) else {
        return check(checker, scope, new, UNKNOWN);
    };
    if !field.is_mutable {
        errors::complain(
            checker,
            path.span,
            format!("the field `{path}` is not mutable"),
        );
    }
    let record = checker.store.named(id, &[]);
    check_public(checker, record, whole.span);
    argument(checker, scope, new, ty);
}
