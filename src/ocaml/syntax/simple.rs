//! The expressions that can be an argument without parentheses: atoms, with their fields, indexes and methods.

use super::ast::{Expr, ExprKind, Item, ItemKind, ModuleExpr, ModuleKind, Path};
use super::expressions::{expression, made, sequence};
use super::lexer::Kind;
use super::names::{
    self, index_brackets, lower, operator_name, path, qualifiers, special_constructor,
};
use super::types::annotation;
use super::{Parsed, Tokens, classes, closing, extensions, modules, semicolon_list, signatures};
use crate::source::{Problem, Span, nested, token};
use nom::Parser;
use nom::combinator::opt;
use nom::sequence::preceded;

fn is_prefix(word: &str) -> bool {
    (word.starts_with('!') && word != "!=") || (word.starts_with(['~', '?']) && word.len() > 1)
}

pub fn starts_simple(input: Tokens<'_>) -> bool {
    matches!(
        input.peek(0),
        Kind::Lower(_)
            | Kind::Upper(_)
            | Kind::Literal(_)
            | Kind::QuotedExtension { is_item: false, .. }
    ) || matches!(
        input.word(),
        "(" | "[" | "[%" | "[|" | "{" | "{<" | "`" | "true" | "false" | "begin" | "new" | "object"
    ) || is_prefix(input.word())
}

pub fn simple(start: Tokens<'_>) -> Parsed<'_, Expr> {
    nested(start, |input| {
        let (mut input, mut left) = prefixed(input)?;
        loop {
            let (word, after) = (input.word(), input.skip(1));
            let (rest, kind) = match (word, index_brackets(after.word())) {
                (_, Some(close)) if word.starts_with('.') && word != ".." => {
                    index(left, input, close)?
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

/// `a.(i)`, `a.[i]`, `a.{i, j}` or the like with the program's own operator, which is a call of a function.
fn index<'a>(subject: Expr, dot: Tokens<'a>, close: &'static str) -> Parsed<'a, ExprKind> {
    let (operator, open) = (dot.word(), dot.skip(1));
    let (rest, (mut index, ())) = (sequence, closing(open, close)).parse(open.skip(1))?;
    let span = index.span;
    let mut operands = vec![subject];
    let (modules, name) = match (operator, close, &mut *index.kind) {
        (".", ")", _) => (vec!["Array"], "get".to_owned()),
        (".", "]", _) => (vec!["String"], "get".to_owned()),
        (".", _, ExprKind::Tuple(indices)) if indices.len() > 3 => {
            index = Expr::new(ExprKind::Array(std::mem::take(indices)), span);
            (vec!["Bigarray", "Genarray"], "get".to_owned())
        }
        (".", _, ExprKind::Tuple(indices)) => {
            let module = if indices.len() == 2 {
                "Array2"
            } else {
                "Array3"
            };
            operands.append(indices);
            index = operands.remove(operands.len() - 1);
            (vec!["Bigarray", module], "get".to_owned())
        }
        (".", ..) => (vec!["Bigarray", "Array1"], "get".to_owned()),
        (_, _, ExprKind::Block(first, last))
            if first
                .iter()
                .all(|item| matches!(item.kind, ItemKind::Expr(_))) =>
        {
            let first = first.drain(..).filter_map(|item| {
                if let ItemKind::Expr(each) = item.kind {
                    Some(each)
                } else {
                    None
                }
            });
            index = Expr::new(ExprKind::Array(first.chain([last.clone()]).collect()), span);
            (Vec::new(), format!("{operator}{};..{close}", open.word()))
        }
        _ => (Vec::new(), format!("{operator}{}{close}", open.word())),
    };
    operands.push(index);
    let path = Path {
        modules: modules.into_iter().map(Into::into).collect(),
        name: name.into(),
        span: dot.span(),
    };
    let get = Expr::new(ExprKind::Name(path), dot.span());
    Ok((rest, *Expr::call(get, operands, dot.span()).kind))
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
                modules::module_expression,
                opt(preceded(token(":"), signatures::module_type)),
                closing(start, ")"),
            );
            inside
                .map(|(module, signature, ())| ExprKind::Pack(module, signature))
                .parse(input.skip(1))?
        }
        (_, "(", _) => {
            let (rest, (mut inner, annotation, ())) =
                (sequence, annotation, closing(start, ")")).parse(input)?;
            // `assert` and `match` report where they start, and `ocaml` counts their parentheses in.
            widen(&mut inner, rest.since(start));
            return Ok((rest, annotation.around(inner)));
        }
        (Kind::QuotedExtension { .. }, ..) | (_, "[%", _) => {
            extensions::node.map(extensions::expression).parse(start)?
        }
        (_, "begin", "%") if let Some((input, name)) = extensions::suffix(input) => {
            return (sequence, closing(start, "end"))
                .map(|(inner, ())| extensions::around(name.clone(), inner))
                .parse(input);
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
        _ => return Err(start.expected("an expression")),
    };
    made(start, rest, kind)
}

fn widen(expr: &mut Expr, span: Span) {
    if matches!(
        *expr.bare().kind,
        ExprKind::Assert(_) | ExprKind::Match(..) | ExprKind::Function(..)
    ) {
        expr.span = span;
        if let ExprKind::Constraint(inner, _)
        | ExprKind::Coerce(inner, _)
        | ExprKind::NewTypes(_, inner) = &mut *expr.kind
        {
            widen(inner, span);
        }
    }
}

/// What starts with a capital: a constructor, a module's value, or a local `open`.
fn qualified(start: Tokens<'_>) -> Parsed<'_, ExprKind> {
    let (input, modules) = qualifiers(start);
    match input.peek(0) {
        Kind::Upper(_) => path(names::upper)
            .map(|path| ExprKind::Constructor(path, None))
            .parse(start),
        Kind::Fixed("(")
            if let Some((rest, name)) =
                special_constructor(input).filter(|(_, name)| &**name == "::") =>
        {
            Ok((
                rest,
                ExprKind::Constructor(
                    Path {
                        modules,
                        name,
                        span: rest.since(start),
                    },
                    None,
                ),
            ))
        }
        Kind::Fixed("(" | "[" | "[|" | "{" | "{<") if operator_name(input).is_none() => {
            let span = input.since(start);
            let module = ModuleExpr {
                kind: ModuleKind::Path(names::opened(modules, span)).into(),
                span,
            };
            let (rest, inner) = atom(input)?;
            Ok((
                rest,
                ExprKind::Block(vec![Item::new(ItemKind::Open(module), span)], inner),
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
    let (rest, (name, annotation, given)) = (
        path(lower),
        annotation,
        opt(preceded(token("="), expression)),
    )
        .parse(input)?;
    let value = given.unwrap_or_else(|| Expr::name(name.name.clone(), name.span));
    Ok((rest, (name, annotation.around(value))))
}
