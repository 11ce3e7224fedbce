//! Code that is written in a `.mll` or a `.mly` file. It runs inside generated functions, whose names and variables
//! mean nothing to the user, so its frames are named after the rules that they are in.

use crate::ocaml::program::{Function, Program};
use crate::source::{File, Origin, Span, to_text};

pub fn is_grammar(file: &File) -> bool {
    file.name.ends_with(".mll") || file.name.ends_with(".mly")
}

/// Whether the code at `span` is an action, which the generator has put inside `function`.
pub fn is_action(program: &Program, function: &Function, span: Span) -> bool {
    program.sources.origin(function.span) == Origin::Generated
        && is_grammar(program.sources.file(span.file))
        && !function.is_top_level
}

/// The rule that starts on a line, if one does.
fn rule_on(file: &File, line: u32) -> Option<String> {
    let text = to_text(&file.bytes[file.line_range(line)]);
    let is_name = |each: char| each.is_alphanumeric() || each == '_' || each == '\'';
    let split = |text: &str| {
        let (name, rest) = text.split_at(text.find(|each| !is_name(each)).unwrap_or(text.len()));
        (name.to_owned(), rest.trim().to_owned())
    };
    if file.name.ends_with(".mll") {
        let (name, rest) = split(
            ["rule ", "and "]
                .iter()
                .find_map(|keyword| text.trim_start().strip_prefix(keyword))?
                .trim_start(),
        );
        let body = rest.split_once('=')?.1.trim_start();
        return (body.is_empty() || body.starts_with("parse") || body.starts_with("shortest"))
            .then_some(name);
    }
    let head = ["%public", "%inline", "let "]
        .iter()
        .fold(text.trim_start(), |head, word| {
            head.strip_prefix(word).unwrap_or(head).trim_start()
        });
    let (name, rest) = split(head);
    let rest = if rest.starts_with('(') {
        rest.split_once(')')?.1.trim_start()
    } else {
        &rest
    };
    let is_indented = text.starts_with(char::is_whitespace);
    let defines = (rest.starts_with(':')
        && !rest.starts_with("::")
        && !(is_indented && rest.starts_with(":=")))
        || (rest.starts_with("==") && !is_indented);
    (defines && !name.is_empty()).then_some(name)
}

/// The rule that a byte of a grammar is in.
pub fn rule_at(file: &File, offset: u32) -> Option<String> {
    (1..=file.line_of(offset))
        .rev()
        .find_map(|line| rule_on(file, line))
}

pub fn rules(file: &File) -> impl Iterator<Item = String> {
    (1..=file.line_count()).filter_map(|line| rule_on(file, line))
}

/// What the user calls a variable of a generated function, unless it is the generator's own.
pub fn shown_name(name: &str) -> Option<String> {
    match name.strip_prefix('_') {
        Some(number) if number.parse::<u32>().is_ok() => Some(format!("${number}")),
        Some(_) => None,
        None => Some(name.to_owned()),
    }
}

/// Resolved text with `$1` as the generator spells it.
pub fn as_generated(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    let mut in_string = false;
    for index in 0..bytes.len() {
        in_string ^= bytes[index] == b'"' && !text.as_bytes()[..index].ends_with(b"\\");
        if !in_string
            && bytes[index] == b'$'
            && bytes.get(index + 1).is_some_and(u8::is_ascii_digit)
        {
            bytes[index] = b'_';
        }
    }
    to_text(&bytes).into_owned()
}
