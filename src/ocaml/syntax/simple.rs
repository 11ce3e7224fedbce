//! The expressions that can be an argument without parentheses: atoms, with their fields, indexes and methods.

use super::ast::{Expr, ExprKind, Item, ItemKind, ModuleExpr, ModuleKind, Name, Path};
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
    suffixed(start, Suffixes::All)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Suffixes {
    All,
    /// Fields and indexes, which bind more tightly than an operator that starts with `#`.
    Dotted,
}

fn suffixed(start: Tokens<'_>, suffixes: Suffixes) -> Parsed<'_, Expr> {
    nested(start, |input| {
        let (mut input, mut left) = prefixed(input)?;
        loop {
            let (word, after) = (input.word(), input.skip(1));
            let (rest, kind) = match (word, index_brackets(after.word())) {
                (".", Some(close)) => index(left, input, close)?,
                _ if let Some((modules, dot, close)) = own_index_operator(input) => {
                    own_index(left, modules, dot, close)?
                }
                (".", None) => {
                    path(lower)(after).map(|(rest, field)| (rest, ExprKind::Field(left, field)))?
                }
                _ if suffixes == Suffixes::Dotted => return Ok((input, left)),
                // A directive after an expression with no `;;` is not a method call.
                ("#", _) if !is_directive(input) => {
                    lower(after).map(|(rest, name)| (rest, ExprKind::Send(left, name)))?
                }
                _ if word.starts_with('#') && word.len() > 1 => {
                    let (rest, right) = suffixed(after, Suffixes::Dotted)?;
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

/// `a.(i)`, `a.[i]` or `a.{i, j}`, which is a call of a function.
fn index<'a>(subject: Expr, dot: Tokens<'a>, close: &'static str) -> Parsed<'a, ExprKind> {
    let open = dot.skip(1);
    let (rest, (mut index, ())) = (sequence, closing(open, close)).parse(open.skip(1))?;
    let span = index.span;
    let (modules, indices): (&[&str], _) = match (close, &mut *index.kind) {
        (")", _) => (&["Array"], vec![index]),
        ("]", _) => (&["String"], vec![index]),
        (_, ExprKind::Tuple(indices)) => match std::mem::take(indices) {
            two if two.len() == 2 => (&["Bigarray", "Array2"], two),
            three if three.len() == 3 => (&["Bigarray", "Array3"], three),
            more => (
                &["Bigarray", "Genarray"],
                vec![Expr::new(ExprKind::Array(more), span)],
            ),
        },
        _ => (&["Bigarray", "Array1"], vec![index]),
    };
    let get = Path {
        modules: modules.iter().map(|&module| module.into()).collect(),
        name: "get".into(),
        span: dot.span(),
    };
    Ok((rest, indexing(get, subject, indices)))
}

/// If `.%(` or `.M.%(` comes next: the modules, the input at the operator, and the bracket that closes it.
fn own_index_operator(input: Tokens<'_>) -> Option<(Vec<Name>, Tokens<'_>, &'static str)> {
    let (mut dot, mut modules) = (input, Vec::new());
    while let (".", Kind::Upper(module)) = (dot.word(), dot.peek(1)) {
        modules.push(module.clone());
        dot = dot.skip(2);
    }
    let is_operator = dot.word().starts_with('.') && !matches!(dot.word(), "." | "..");
    if !is_operator {
        return None;
    }
    let close = index_brackets(dot.word_at(1))?;
    Some((modules, dot, close))
}

/// `a.%(i)` or `a.%(i; j)`, with an operator that the program defines. Several indices are passed as an array.
fn own_index<'a>(
    subject: Expr,
    modules: Vec<Name>,
    dot: Tokens<'a>,
    close: &'static str,
) -> Parsed<'a, ExprKind> {
    let open = dot.skip(1);
    let (mut input, mut indices) = (open.skip(1), Vec::new());
    loop {
        let (rest, index) = expression(input)?;
        indices.push(index);
        let (rest, more) = rest.eat(";");
        input = rest;
        if !more || input.word() == close {
            break;
        }
    }
    let (rest, ()) = closing(open, close)(input)?;
    let between = if indices.len() > 1 { ";.." } else { "" };
    if indices.len() > 1 {
        indices = vec![Expr::new(ExprKind::Array(indices), rest.since(open))];
    }
    let operator = Path {
        modules,
        name: format!("{}{}{between}{close}", dot.word(), open.word()).into(),
        span: dot.span(),
    };
    Ok((rest, indexing(operator, subject, indices)))
}

fn indexing(function: Path, subject: Expr, mut operands: Vec<Expr>) -> ExprKind {
    let span = function.span;
    operands.insert(0, subject);
    *Expr::call(Expr::new(ExprKind::Name(function), span), operands, span).kind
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
