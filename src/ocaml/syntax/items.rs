//! Structures, and the definitions in them.

use super::ast::NativeFunction;
use super::ast::{ExtensionNode, Item, ItemKind, Literal, ValueDescription};
use super::attributes::Attributes;
use super::declarations::{extension_constructor, type_definition};
use super::expressions::{binding, block, sequence, starts_expression};
use super::lexer::Kind;
use super::modules::{module_definition, module_expression};
use super::names::{any_name, lower, module_name, path, value_name};
use super::signatures::module_type;
use super::types::type_expression;
use super::{Parsed, Tokens, classes, extensions};
use crate::source::{Problem, expect, to_text, token};
use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::preceded;

pub fn structure(mut input: Tokens<'_>) -> Parsed<'_, Vec<Item>> {
    let (mut items, mut after_separator) = (Vec::new(), true);
    loop {
        let start = input;
        let (rest, kind) = match input.word() {
            ";;" => {
                input = input.skip(1);
                after_separator = true;
                continue;
            }
            "let" => match local_definition(input)? {
                (rest, item) if rest.word() == "in" && !after_separator => {
                    return Err(Tokens::fail(stray_let(&item)));
                }
                (rest, _) if rest.word() == "in" && input.word_at(1) == "%" => {
                    sequence.map(ItemKind::Expr).parse(input)?
                }
                (rest, item) if rest.word() == "in" => block(start, rest.skip(1), vec![item])
                    .map(|(rest, it)| (rest, ItemKind::Expr(it)))?,
                (rest, item) => (rest, item.kind),
            },
            "#" => directive(input.skip(1))?,
            "type" | "exception" | "external" | "module" | "open" | "include" | "class" => {
                let (rest, item) = extended(start, definition)?;
                (rest, item.kind)
            }
            _ if extensions::starts_item(input) => {
                extensions::node.map(ItemKind::Extension).parse(input)?
            }
            _ if after_separator && starts_expression(input) => {
                sequence.map(ItemKind::Expr).parse(input)?
            }
            _ => return Ok((input, items)),
        };
        after_separator = matches!(kind, ItemKind::Directive(..));
        items.push(Item::new(kind, rest.since(start)));
        input = rest;
    }
}

fn stray_let(item: &Item) -> Problem {
    Problem::new(
        item.span,
        "syntax error: `let … in` cannot follow a definition directly",
    )
    .help("put `;;` or `let () =` before it")
}

fn directive(input: Tokens<'_>) -> Parsed<'_, ItemKind> {
    let (input, name) = lower(input)?;
    Ok(match input.peek(0) {
        Kind::Literal(Literal::String(text)) => (
            input.skip(1),
            ItemKind::Directive(name, Some(to_text(text).into())),
        ),
        Kind::Literal(_) | Kind::Fixed("true" | "false") => {
            (input.skip(1), ItemKind::Directive(name, None))
        }
        Kind::Lower(_) | Kind::Upper(_) => {
            let (rest, argument) = path(any_name)(input)?;
            (
                rest,
                ItemKind::Directive(name, Some(argument.to_string().into())),
            )
        }
        _ => (input, ItemKind::Directive(name, None)),
    })
}

/// What starts with `let`, up to any `in`.
pub fn local_definition(start: Tokens<'_>) -> Parsed<'_, Item> {
    extended(start, |start, input| {
        after_let(start, input).map(|(rest, item)| (rest, item.kind))
    })
}

/// The item that `read` makes of the keyword at `start` and what follows any `%name` after it.
fn extended<'a>(
    start: Tokens<'a>,
    read: fn(Tokens<'a>, Tokens<'a>) -> Parsed<'a, ItemKind>,
) -> Parsed<'a, Item> {
    let suffix = extensions::suffix(start.skip(1));
    let (rest, kind) = read(
        start,
        suffix.as_ref().map_or(start.skip(1), |(input, _)| *input),
    )?;
    let span = rest.since(start);
    let kind = match suffix {
        Some((_, name)) => ItemKind::Extension(ExtensionNode {
            name,
            payload: Some(vec![Item::new(kind, span)]),
        }),
        None => kind,
    };
    Ok((rest, Item::new(kind, span)))
}

/// The definition that starts with the `let` at `start`, and goes on at `input`.
pub fn after_let<'a>(start: Tokens<'a>, input: Tokens<'a>) -> Parsed<'a, Item> {
    let (rest, kind) = if matches!(
        input.word(),
        "open" | "module" | "exception" | "type" | "external" | "class"
    ) {
        definition(input, input.skip(1))?
    } else {
        let (input, recursive) = input.eat("rec");
        let (rest, mut bindings) = separated_list1(token("and"), binding).parse(input)?;
        bindings[0].span = start.span().to(bindings[0].span);
        (
            rest,
            ItemKind::Let {
                recursive,
                bindings,
            },
        )
    };
    Ok((rest, Item::new(kind, rest.since(start))))
}

/// The definition that starts with the keyword at `start`, and goes on at `input`.
pub fn definition<'a>(start: Tokens<'a>, input: Tokens<'a>) -> Parsed<'a, ItemKind> {
    match (start.word(), input.word()) {
        ("type", _) => type_definition(input),
        ("exception", _) => extension_constructor
            .map(|it| ItemKind::Constructors(None, vec![it]))
            .parse(input),
        ("external", _) => value_description.map(ItemKind::External).parse(input),
        ("open", _) => module_expression
            .map(ItemKind::Open)
            .parse(input.eat("!").0),
        ("include", _) => module_expression.map(ItemKind::Include).parse(input),
        ("class", "type") => {
            let each = (
                classes::class_head,
                preceded(expect("="), classes::class_type),
            );
            separated_list1(token("and"), each)
                .map(ItemKind::ClassTypes)
                .parse(input.skip(1))
        }
        ("class", _) => separated_list1(token("and"), classes::definition)
            .map(ItemKind::Classes)
            .parse(input),
        (_, "type") => (
            any_name,
            opt(preceded(
                nom::branch::alt((token("="), token(":="))),
                module_type,
            )),
        )
            .map(|(name, signature)| ItemKind::ModuleType(name, signature))
            .parse(input.skip(1)),
        (_, "rec") => {
            let each = (
                module_name,
                preceded(expect(":"), module_type),
                preceded(expect("="), module_expression),
            );
            separated_list1(token("and"), each)
                .map(ItemKind::RecursiveModules)
                .parse(input.skip(1))
        }
        _ => (module_name, module_definition)
            .map(|(name, module)| ItemKind::Module(name, module))
            .parse(input),
    }
}

/// What follows `val` or `external`.
pub fn value_description(input: Tokens<'_>) -> Parsed<'_, ValueDescription> {
    let start = input;
    let (input, (name, declared)) =
        (value_name, preceded(expect(":"), type_expression)).parse(input)?;
    let (mut input, is_external) = input.eat("=");
    let primitive = match input.peek(0) {
        _ if !is_external => None,
        Kind::Literal(Literal::String(primitive)) => Some(to_text(primitive).into()),
        _ => return Err(input.expected("a string")),
    };
    let mut names = Vec::new();
    while is_external && let Kind::Literal(Literal::String(name)) = input.peek(0) {
        names.push(to_text(name).into_owned());
        input = input.skip(1);
    }
    // These two words are the old way to write `[@@noalloc]` and `[@@unboxed]`.
    names.retain(|name| name != "noalloc");
    let is_all_unboxed = names.get(2).is_some_and(|name| name == "float")
        || Attributes::before(input, 1).contains(Attributes::UNBOXED);
    let native = names.get(1).map(|name| {
        let tokens = (0..)
            .map(|count| start.skip(count))
            .take_while(|token| token.span().start < declared.span.end);
        let marked = tokens
            .filter(|token| Attributes::before(token.skip(1), 1).contains(Attributes::UNBOXED));
        let unboxed = if is_all_unboxed {
            vec![declared.span]
        } else {
            marked.map(Tokens::span).collect()
        };
        Box::new(NativeFunction {
            name: name.as_str().into(),
            unboxed,
        })
    });
    Ok((
        input,
        ValueDescription {
            name,
            declared,
            primitive,
            native,
        },
    ))
}
