//! What to do about the type errors that beginners make most.

use super::Checker;
use super::types::copy::head;
use super::types::declaration::{FLOAT, INT, STRING, TypeId, UNIT};
use super::types::unify::{Cause, Mismatch};
use super::types::{Node, Ty};
use crate::ocaml::syntax::ast::Label;
use crate::source::{Span, counted, to_text};

const ARITHMETIC: [&str; 4] = ["+", "-", "*", "/"];

pub const MISSING_REC: &str = "a function that calls itself needs `let rec`; without it, the name means an earlier definition";

pub fn for_mismatch(
    checker: &mut Checker<'_>,
    span: Span,
    [found, expected]: [Ty; 2],
    mismatch: &Mismatch,
) -> Option<String> {
    if checker.text.definition.names_itself {
        return Some(MISSING_REC.to_owned());
    }
    if mismatch.cause == Cause::Cyclic {
        return None;
    }
    let sides = [
        (mismatch.found, mismatch.expected),
        (mismatch.expected, mismatch.found),
    ];
    let of_either = |checker: &mut Checker<'_>,
                     hint: fn(&mut Checker<'_>, Ty, Ty) -> Option<String>| {
        sides
            .iter()
            .find_map(|&(one, other)| hint(checker, one, other))
    };
    of_either(checker, comma_in_list)
        .or_else(|| integer_literal(checker, span, mismatch))
        .or_else(|| of_either(checker, operator))
        .or_else(|| missing_argument(checker, found, expected))
        .or_else(|| missing_argument(checker, mismatch.found, mismatch.expected))
        .or_else(|| reference(checker, found, expected))
        .or_else(|| missing_else(checker, mismatch))
}

fn source(checker: &Checker<'_>, span: Span) -> String {
    let bytes = checker.sources.file(span.file).bytes.get(span.range());
    to_text(bytes.unwrap_or_default()).into_owned()
}

fn source_of(checker: &Checker<'_>, ty: Ty) -> String {
    checker
        .store
        .origin(ty)
        .map_or(String::new(), |span| source(checker, span))
}

fn id_of(checker: &mut Checker<'_>, ty: Ty) -> Option<TypeId> {
    match head(checker.store, ty) {
        Node::Named(id, _) => Some(id),
        _ => None,
    }
}

fn comma_in_list(checker: &mut Checker<'_>, one: Ty, _: Ty) -> Option<String> {
    let is_tuple = matches!(checker.store.node(one), Node::Tuple(_));
    if !is_tuple {
        return None;
    }
    let origin = checker.store.origin(one)?;
    checker.known.comma_lists.contains(&origin).then(|| {
        "the elements of a list or an array are set apart by `;`, as in `[1; 2; 3]`; commas make one tuple".to_owned()
    })
}

fn integer_literal(checker: &mut Checker<'_>, span: Span, mismatch: &Mismatch) -> Option<String> {
    let text = source(checker, span);
    let is_wanted_as_float =
        id_of(checker, mismatch.expected) == Some(FLOAT) && text.parse::<i64>().is_ok();
    is_wanted_as_float.then(|| format!("as a float, it is written `{text}.`"))
}

/// `one` comes from an operator that is for the wrong type.
fn operator(checker: &mut Checker<'_>, one: Ty, other: Ty) -> Option<String> {
    let written = source_of(checker, one);
    let plain = written.strip_suffix('.').unwrap_or(&written);
    let is_arithmetic = ARITHMETIC.contains(&plain);
    Some(match (id_of(checker, one)?, id_of(checker, other)?) {
        (INT, FLOAT) if is_arithmetic => {
            format!(
                "`{plain}` is for integers, and `{plain}.` for floats; `float_of_int` makes a float of an integer"
            )
        }
        (FLOAT, INT) if is_arithmetic && !ARITHMETIC.contains(&&*source_of(checker, other)) => {
            format!(
                "`{plain}.` is for floats, and `{plain}` for integers; `float_of_int` makes a float of an integer"
            )
        }
        (INT, STRING) if written == "+" => {
            "`+` is for integers: `int_of_string` makes one of a string, and `^` joins strings"
                .to_owned()
        }
        (STRING, INT) if written == "^" => {
            "`string_of_int` makes a string of an integer".to_owned()
        }
        _ => return None,
    })
}

/// The parameters that a function needs, up to its result.
fn required(checker: &mut Checker<'_>, mut ty: Ty) -> Vec<(Label, Ty)> {
    const MOST: usize = 100;
    let mut parameters = Vec::new();
    for _ in 0..MOST {
        let Node::Arrow(label, parameter, result) = head(checker.store, ty) else {
            break;
        };
        if !matches!(label, Label::Optional(_)) {
            parameters.push((label, parameter));
        }
        ty = result;
    }
    parameters
}

fn missing_argument(checker: &mut Checker<'_>, found: Ty, expected: Ty) -> Option<String> {
    let wanted = required(checker, found);
    let missing = wanted
        .len()
        .checked_sub(required(checker, expected).len())?;
    Some(match &wanted[..missing] {
        [] => return None,
        [(Label::Named(name), _)] => {
            format!("it is a function that is still missing its argument `~{name}`")
        }
        [(_, only)] if id_of(checker, *only) == Some(UNIT) => {
            "it is a function that has not been called: put `()` after it".to_owned()
        }
        _ => format!(
            "it is a function that is still missing {}",
            counted(missing as u64, "argument")
        ),
    })
}

fn reference(checker: &mut Checker<'_>, found: Ty, expected: Ty) -> Option<String> {
    let mut is_reference =
        |ty| id_of(checker, ty).is_some_and(|id| &*checker.store.declaration(id).path == "ref");
    match (is_reference(found), is_reference(expected)) {
        (true, false) => Some("`!` gives what a ref holds".to_owned()),
        (false, true) => {
            Some("only a ref can be read with `!` or set with `:=`; `ref` makes one".to_owned())
        }
        _ => None,
    }
}

fn missing_else(checker: &mut Checker<'_>, mismatch: &Mismatch) -> Option<String> {
    [mismatch.expected, mismatch.found]
        .into_iter()
        .find_map(|ty| {
            let is_conditional =
                id_of(checker, ty) == Some(UNIT) && source_of(checker, ty).starts_with("if ");
            is_conditional.then(|| "an `if` with no `else` gives `()`".to_owned())
        })
}
