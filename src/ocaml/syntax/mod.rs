//! OCaml's surface syntax: bytes to tokens to a tree. Only comments, and attributes that change nothing, are dropped.

pub mod ast;
mod attributes;
mod classes;
mod declarations;
mod directives;
mod expressions;
mod extensions;
mod items;
mod lexer;
mod literals;
mod modules;
mod monads;
mod names;
mod patterns;
mod signatures;
mod simple;
mod type_tree;
mod types;

pub use directives::{LineDirective, line_directives};
pub use lexer::{Kind as TokenKind, highlight, normalize_line_ends, tokens};

use crate::source::{self, File, FileId, Problem, finish};

pub type Token = source::Token<lexer::Kind>;
type Tokens<'a> = source::Tokens<'a, lexer::Kind>;
type Parsed<'a, T> = source::Parsed<'a, lexer::Kind, T>;

/// Parses a file, or a phrase typed at the prompt.
pub fn parse(file: &File, id: FileId) -> Result<Vec<ast::Item>, Problem> {
    parse_structure(&tokens(file, id)?)
}

/// Parses again the definition that an earlier parse of the file has found at `span`.
pub fn parse_part(file: &File, span: source::Span) -> Result<Vec<ast::Item>, Problem> {
    parse_structure(&lexer::tokens_in(file, span)?)
}

pub fn parse_structure(tokens: &[Token]) -> Result<Vec<ast::Item>, Problem> {
    let start = Tokens::new(tokens);
    finish(
        start,
        items::structure(start),
        "a definition, `;;` or the end of the text",
    )
}

/// Parses an `.mli` file.
pub fn parse_interface(tokens: &[Token]) -> Result<Vec<ast::Specification>, Problem> {
    let start = Tokens::new(tokens);
    finish(
        start,
        signatures::signature(start),
        "`val`, `type` or another specification",
    )
}

/// A refusal of something that cekr does not run.
pub fn unsupported(span: source::Span, what: &str) -> Problem {
    Problem::new(span, format!("cekr does not support {what}"))
}

/// Expects the bracket or keyword that closes the one at `open`.
fn closing<'a>(open: Tokens<'a>, word: &'static str) -> impl Fn(Tokens<'a>) -> Parsed<'a, ()> {
    move |input| match input.eat(word) {
        (rest, true) => Ok((rest, ())),
        _ if input.is_done() => {
            let message = format!(
                "syntax error: this `{}` is never closed by `{word}`",
                open.word()
            );
            Err(Tokens::fail(
                Problem::new(open.span(), message).unfinished(),
            ))
        }
        _ => Err(input.expected(&format!("`{word}` to close `{}`", open.word()))),
    }
}

/// Items set apart by `;`, with perhaps one more at the end, up to the `close` that matches `open`.
fn semicolon_list<'a, T>(
    open: Tokens<'a>,
    mut input: Tokens<'a>,
    close: &'static str,
    item: impl Fn(Tokens<'a>) -> Parsed<'a, T>,
) -> Parsed<'a, Vec<T>> {
    let (mut items, mut more) = (Vec::new(), true);
    while more && input.word() != close && !input.is_done() {
        let (rest, next) = item(input)?;
        items.push(next);
        (input, more) = rest.eat(";");
    }
    Ok((closing(open, close)(input)?.0, items))
}
