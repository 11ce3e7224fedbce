//! Names and paths, operators among them.

use super::ast::{Name, Path};
use super::lexer::Kind;
use super::{Parsed, Tokens};

pub fn lower(input: Tokens<'_>) -> Parsed<'_, Name> {
    match input.peek(0) {
        Kind::Lower(name) => Ok((input.skip(1), name.clone())),
        _ => Err(input.expected("a name that starts with a small letter")),
    }
}

pub fn upper(input: Tokens<'_>) -> Parsed<'_, Name> {
    match input.peek(0) {
        Kind::Upper(name) => Ok((input.skip(1), name.clone())),
        _ => Err(input.expected("a name that starts with a capital")),
    }
}

/// A module's name, or `_`.
pub fn module_name(input: Tokens<'_>) -> Parsed<'_, Name> {
    if input.word() == "_" {
        Ok((input.skip(1), "_".into()))
    } else {
        upper(input)
    }
}

/// A name of either case.
pub fn any_name(input: Tokens<'_>) -> Parsed<'_, Name> {
    upper(input).or_else(|_| lower(input))
}

/// The brackets that a user-defined index operator may have.
pub fn index_brackets(open: &str) -> Option<&'static str> {
    [("(", ")"), ("[", "]"), ("{", "}")]
        .into_iter()
        .find(|&(each, _)| each == open)
        .map(|(_, close)| close)
}

/// `( + )`, `( let* )` or `( .%() )`, if that comes next.
pub fn operator_name(input: Tokens<'_>) -> Option<(Tokens<'_>, Name)> {
    let is_operator = matches!(input.peek(1), Kind::Operator(_))
        || matches!(
            input.word_at(1),
            ":=" | "or" | "mod" | "land" | "lor" | "lxor" | "lsl" | "lsr" | "asr"
        );
    if input.word() != "(" || !is_operator {
        return None;
    }
    let (mut name, mut rest) = (input.word_at(1).to_owned(), input.skip(2));
    let is_multiple = (rest.word_at(1), rest.word_at(2)) == (";", "..");
    let close = rest.skip(if is_multiple { 3 } else { 1 });
    if name.starts_with('.') && index_brackets(rest.word()) == Some(close.word()) {
        let between = if is_multiple { ";.." } else { "" };
        name = format!("{name}{}{between}{}", rest.word(), close.word());
        let assigns;
        (rest, assigns) = close.skip(1).eat("<-");
        name.push_str(if assigns { "<-" } else { "" });
    }
    (rest.word() == ")").then(|| (rest.skip(1), name.into()))
}

pub fn value_name(input: Tokens<'_>) -> Parsed<'_, Name> {
    operator_name(input).map_or_else(|| lower(input), Ok)
}

/// The `A.B.` at the start of a path.
pub fn qualifiers(mut input: Tokens<'_>) -> (Tokens<'_>, Vec<Name>) {
    let mut modules = Vec::new();
    while let (Kind::Upper(name), ".") = (input.peek(0), input.word_at(1)) {
        modules.push(name.clone());
        input = input.skip(2);
    }
    (input, modules)
}

/// Module names and then what `last` reads.
pub fn path<'a>(
    last: fn(Tokens<'a>) -> Parsed<'a, Name>,
) -> impl Fn(Tokens<'a>) -> Parsed<'a, Path> {
    move |start| {
        let (input, modules) = qualifiers(start);
        let (rest, name) = last(input)?;
        Ok((
            rest,
            Path {
                modules,
                name,
                span: rest.since(start),
            },
        ))
    }
}

/// The module that some qualifiers name, for a local `open`.
pub fn opened(mut modules: Vec<Name>, span: crate::source::Span) -> Path {
    let name = modules.pop().unwrap_or_default();
    Path {
        modules,
        name,
        span,
    }
}

/// `true`, `false`, `()`, `[]`, `(::)` or a polymorphic variant's tag, if one comes next.
pub fn special_constructor(input: Tokens<'_>) -> Option<(Tokens<'_>, Name)> {
    let (length, name) = match (input.word(), input.word_at(1), input.peek(1)) {
        (word @ ("true" | "false"), ..) => (1, word.into()),
        ("(", ")", _) => (2, "()".into()),
        ("[", "]", _) => (2, "[]".into()),
        ("(", "::", _) if input.word_at(2) == ")" => (3, "::".into()),
        ("`", _, Kind::Upper(name) | Kind::Lower(name)) => (2, format!("`{name}").into()),
        _ => return None,
    };
    Some((input.skip(length), name))
}
