//! The expressions that can be an argument without parentheses: atoms, with their fields, indexes and methods.

use super::ast::{Expr, ExprKind, Item, ItemKind, ModuleExpr, ModuleKind, Path};
use super::expressions::{expression, made, sequence};
use super::lexer::Kind;
use super::names::{
    self, index_brackets, lower, operator_name, path, qualifiers, special_constructor,
};
use super::types::annotation;
use super::{Parsed, Tokens, classes, closing, items, semicolon_list, unsupported};
use crate::source::{Problem, nested, token};
use nom::Parser;
use nom::combinator::opt;
use nom::sequence::preceded;

fn is_prefix(word: &str) -> bool {
    (word.starts_with('!') && word != "!=") || (word.starts_with(['~', '?']) && word.len() > 1)
}

pub fn starts_simple(input: Tokens<'_>) -> bool {
    matches!(
        input.peek(0),
        Kind::Lower(_) | Kind::Upper(_) | Kind::Literal(_)
    ) || matches!(
        input.word(),
        "(" | "[" | "[|" | "{" | "{<" | "`" | "true" | "false" | "begin" | "new" | "object"
    ) || is_prefix(input.word())
}

pub fn simple(start: Tokens<'_>) -> Parsed<'_, Expr> {
    nested(start, |input| {
        let (mut input, mut left) = prefixed(input)?;
        loop {
            let (word, after) = (input.word(), input.skip(1));
            let (rest, kind) = match (word, index_brackets(after.word())) {
                (".", Some("}")) => {
                    return Err(Tokens::fail(unsupported(after.span(), "Bigarray")));
                }
                (_, Some(close)) if word.starts_with('.') && word != ".." => {
                    let (rest, (index, ())) =
                        (sequence, closing(after, close)).parse(after.skip(1))?;
                    let (modules, name) = match (word, close) {
                        (".", ")") => (vec!["Array".into()], "get".to_owned()),
                        (".", _) => (vec!["String".into()], "get".to_owned()),
                        _ => (Vec::new(), format!("{word}{}{close}", after.word())),
                    };
                    let get = Expr::new(
                        ExprKind::Name(Path {
                            modules,
                            name: name.into(),
                            span: input.span(),
                        }),
                        input.span(),
                    );
                    (rest, *Expr::call(get, [left, index], input.span()).kind)
                }
                (".", None) => {
                    path(lower)(after).map(|(rest, field)| (rest, ExprKind::Field(left, field)))?
                }
                // A directive after an expression with no `;;` is not a method call.
                ("#", _) if !is_directive(input) => {
                    lower(after).map(|(rest, name)| (rest, ExprKind::Send(left, name)))?
                }
                _ if word.starts_with('#') && word.len() > 1 => {
                    let (rest, right) = prefixed(after)?;
                    (
                        rest,
                        *Expr::call(Expr::name(word, input.span()), [left, right], input.span())
                            .kind,
                    )
                }
                _ => return Ok((input, left)),
            };
            (input, left) = made(start, rest.deeper()?, kind)?;
        }
    })
}

fn is_directive(input: Tokens<'_>) -> bool {
    matches!(input.peek(1), Kind::Lower(name) if &**name == "mod_use")
        && matches!(input.peek(2), Kind::Literal(_))
}

/// `target <- value`, where `input` is at the arrow.
pub fn assignment(target: Expr, input: Tokens<'_>) -> Parsed<'_, Expr> {
    let (rest, value) = expression(input.skip(1))?;
    let span = target.span.to(value.span);
    let kind = match *target.kind {
        ExprKind::Field(record, field) => Some(ExprKind::SetField(record, field, value)),
        ExprKind::Name(path) if path.modules.is_empty() => Some(ExprKind::SetVariable(path, value)),
        ExprKind::Apply(mut function, mut arguments) => match &mut *function.kind {
            ExprKind::Name(path) if &*path.name == "get" || path.name.starts_with('.') => {
                path.name = if &*path.name == "get" {
                    "set".into()
                } else {
                    format!("{}<-", path.name).into()
                };
                arguments.push((super::ast::Label::Positional, value));
                Some(ExprKind::Apply(function, arguments))
            }
            _ => None,
        },
        _ => None,
    };
    let wrong = || {
        Problem::new(
            target.span,
            "syntax error: `<-` needs a field or an array element on its left",
        )
    };
    kind.map(|kind| (rest, Expr::new(kind, span)))
        .ok_or_else(|| Tokens::fail(wrong().help("a ref is set with `:=`")))
}

fn prefixed(start: Tokens<'_>) -> Parsed<'_, Expr> {
    if !is_prefix(start.word()) {
        return atom(start);
    }
    let (rest, inner) = nested(start.skip(1), prefixed)?;
    Ok((
        rest,
        Expr::call(
            Expr::name(start.word(), start.span()),
            [inner],
            rest.since(start),
        ),
    ))
}

fn atom(start: Tokens<'_>) -> Parsed<'_, Expr> {
    let input = start.skip(1);
    if let Some((rest, name)) = special_constructor(start) {
        return made(
            start,
            rest,
            ExprKind::Constructor(Path::local(name, rest.since(start)), None),
        );
    }
    if let Some((rest, name)) = operator_name(start) {
        return Ok((rest, Expr::name(name, rest.since(start))));
    }
    let (rest, kind) = match (start.peek(0), start.word(), input.word()) {
        (Kind::Lower(name), ..) => return Ok((input, Expr::name(name.clone(), start.span()))),
        (Kind::Upper(_), ..) => qualified(start)?,
        (Kind::Literal(literal), ..) => (input, ExprKind::Literal(literal.clone())),
        (_, "(", "module") => {
            let inside = (
                items::module_expression,
                opt(preceded(token(":"), items::module_type)),
                closing(start, ")"),
            );
            inside
                .map(|(module, signature, ())| ExprKind::Pack(module, signature))
                .parse(input.skip(1))?
        }
        (_, "(", _) => {
            let (rest, (mut inner, package, ())) =
                (sequence, annotation, closing(start, ")")).parse(input)?;
            if let ExprKind::Pack(_, signature @ None) = &mut *inner.kind {
                *signature = package;
            }
            // `assert` and `match` report where they start, and `ocaml` counts their parentheses in.
            let widens = matches!(
                *inner.kind,
                ExprKind::Assert(_) | ExprKind::Match(..) | ExprKind::Function(..)
            );
            return if widens {
                made(start, rest, *inner.kind)
            } else {
                Ok((rest, inner))
            };
        }
        (_, "begin", "end") => return Ok((input.skip(1), Expr::unit(input.skip(1).since(start)))),
        (_, "begin", _) => {
            return (sequence, closing(start, "end"))
                .map(|(inner, ())| inner)
                .parse(input);
        }
        (_, "[", _) => semicolon_list(start, input, "]", expression)
            .map(|(rest, all)| (rest, ExprKind::List(all, None)))?,
        (_, "[|", _) => semicolon_list(start, input, "|]", expression)
            .map(|(rest, all)| (rest, ExprKind::Array(all)))?,
        (_, "{", _) => record(start)?,
        (_, "{<", _) => semicolon_list(start, input, ">}", field)
            .map(|(rest, all)| (rest, ExprKind::Override(all)))?,
        (_, "new", _) => path(lower).map(ExprKind::New).parse(input)?,
        (_, "object", _) => classes::body.map(ExprKind::Object).parse(start)?,
        (_, "%", _) => {
            return Err(Tokens::fail(unsupported(
                start.span(),
                "extension nodes, which need a preprocessor",
            )));
        }
        _ => return Err(start.expected("an expression")),
    };
    made(start, rest, kind)
}

/// What starts with a capital: a constructor, a module's value, or a local `open`.
fn qualified(start: Tokens<'_>) -> Parsed<'_, ExprKind> {
    let (input, modules) = qualifiers(start);
    match input.peek(0) {
        Kind::Upper(_) => path(names::upper)
            .map(|path| ExprKind::Constructor(path, None))
            .parse(start),
        Kind::Fixed("(" | "[" | "[|" | "{") if operator_name(input).is_none() => {
            let span = input.since(start);
            let module = ModuleExpr {
                kind: ModuleKind::Path(names::opened(modules, span)).into(),
                span,
            };
            let (rest, inner) = atom(input)?;
            Ok((
                rest,
                ExprKind::Block(
                    vec![Item {
                        kind: ItemKind::Open(module),
                        span,
                    }],
                    inner,
                ),
            ))
        }
        _ => path(names::value_name).map(ExprKind::Name).parse(start),
    }
}

fn record(open: Tokens<'_>) -> Parsed<'_, ExprKind> {
    let input = open.skip(1);
    let starts_field =
        path(lower)(input).is_ok_and(|(after, _)| matches!(after.word(), "=" | ";" | "}" | ":"));
    let (input, base) = match starts_field {
        true => (input, None),
        false => (simple, crate::source::expect("with"))
            .map(|(base, ())| Some(base))
            .parse(input)?,
    };
    if input.word() == "}" {
        return Err(input.expected("a field"));
    }
    semicolon_list(open, input, "}", field)
        .map(|(rest, fields)| (rest, ExprKind::Record(fields, base)))
}

fn field(input: Tokens<'_>) -> Parsed<'_, (Path, Expr)> {
    let (rest, (name, _, given)) = (
        path(lower),
        annotation,
        opt(preceded(token("="), expression)),
    )
        .parse(input)?;
    let value = given.unwrap_or_else(|| Expr::name(name.name.clone(), name.span));
    Ok((rest, (name, value)))
}
