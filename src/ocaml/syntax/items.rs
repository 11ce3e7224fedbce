//! Structures, signatures and module expressions.

use super::ast::{
    Item, ItemKind, Literal, ModuleExpr, ModuleKind, ModuleType, Name, Specification,
};
use super::expressions::{binding, block, expression, sequence, starts_expression};
use super::lexer::Kind;
use super::names::{any_name, lower, module_name, path, upper, value_name};
use super::types::{
    annotation, extension, skip_brackets, skip_parameters, type_definition, type_expression,
};
use super::{Parsed, Tokens, classes, closing, unsupported};
use crate::source::{Problem, expect, nested, to_text, token};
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
                (input, after_separator) = (input.skip(1), true);
                continue;
            }
            "let" => match local_definition(input)? {
                (rest, item) if rest.word() == "in" && !after_separator => {
                    return Err(Tokens::fail(stray_let(&item)));
                }
                (rest, item) if rest.word() == "in" => block(start, rest.skip(1), vec![item])
                    .map(|(rest, it)| (rest, ItemKind::Expr(it)))?,
                (rest, item) => (rest, item.kind),
            },
            "#" => directive(input.skip(1))?,
            "type" | "exception" | "external" | "module" | "open" | "include" | "class" => {
                definition(input)?
            }
            _ if after_separator && starts_expression(input) => {
                sequence.map(ItemKind::Expr).parse(input)?
            }
            _ => return Ok((input, items)),
        };
        after_separator = matches!(kind, ItemKind::Directive(..));
        items.push(Item {
            kind,
            span: rest.since(start),
        });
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
            (path(any_name)(input)?.0, ItemKind::Directive(name, None))
        }
        _ => (input, ItemKind::Directive(name, None)),
    })
}

/// What starts with `let`, up to any `in`.
pub fn local_definition(start: Tokens<'_>) -> Parsed<'_, Item> {
    let input = start.skip(1);
    let (rest, kind) = match input.word() {
        "open" | "module" | "exception" => definition(input)?,
        "%" => {
            return Err(Tokens::fail(unsupported(
                input.span(),
                "extension nodes, which need a preprocessor",
            )));
        }
        _ => {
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
        }
    };
    Ok((
        rest,
        Item {
            kind,
            span: rest.since(start),
        },
    ))
}

fn definition(start: Tokens<'_>) -> Parsed<'_, ItemKind> {
    let input = start.skip(1);
    match (start.word(), input.word()) {
        ("type", _) => type_definition(input),
        ("exception", _) => extension
            .map(|it| ItemKind::Extensions(vec![it]))
            .parse(input),
        ("external", _) => external
            .map(|(name, primitive)| ItemKind::External(name, primitive))
            .parse(input),
        ("open", _) => module_expression
            .map(ItemKind::Open)
            .parse(input.eat("!").0),
        ("include", _) => module_expression.map(ItemKind::Include).parse(input),
        ("class", "type") => {
            let each = (classes::class_name, expect("="), classes::class_type);
            separated_list1(token("and"), each)
                .map(|_| ItemKind::Classes(Vec::new()))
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
            .map(|(name, signature)| {
                ItemKind::ModuleType(name, signature.unwrap_or(ModuleType::Abstract))
            })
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

fn external(input: Tokens<'_>) -> Parsed<'_, (Name, Name)> {
    let (mut input, (name, ..)) =
        (value_name, expect(":"), type_expression, expect("=")).parse(input)?;
    let Kind::Literal(Literal::String(primitive)) = input.peek(0) else {
        return Err(input.expected("a string"));
    };
    while let Kind::Literal(_) = input.peek(0) {
        input = input.skip(1);
    }
    Ok((input, (name, to_text(primitive).into())))
}

fn module<'a>(start: Tokens<'a>, rest: Tokens<'a>, kind: ModuleKind) -> Parsed<'a, ModuleExpr> {
    Ok((
        rest,
        ModuleExpr {
            kind: kind.into(),
            span: rest.since(start),
        },
    ))
}

/// `(X : S)` or `()`.
fn functor_parameter(open: Tokens<'_>) -> Parsed<'_, Option<(Name, ModuleType)>> {
    match open.skip(1).eat(")") {
        (rest, true) => Ok((rest, None)),
        (input, _) => (
            module_name,
            preceded(expect(":"), module_type),
            closing(open, ")"),
        )
            .map(|(name, it, ())| Some((name, it)))
            .parse(input),
    }
}

/// Any number of functor parameters, and then `body`.
fn functor<'a>(
    start: Tokens<'a>,
    body: fn(Tokens<'a>) -> Parsed<'a, ModuleExpr>,
) -> Parsed<'a, ModuleExpr> {
    if start.word() != "(" {
        return body(start);
    }
    let (rest, (parameter, inner)) = (functor_parameter, |input| {
        nested(input, |input| functor(input, body))
    })
        .parse(start)?;
    module(start, rest, ModuleKind::Functor(parameter, inner))
}

/// `(X : S) : T = body`.
fn module_definition(input: Tokens<'_>) -> Parsed<'_, ModuleExpr> {
    functor(input, |start| {
        match (
            opt(preceded(token(":"), module_type)),
            expect("="),
            module_expression,
        )
            .parse(start)?
        {
            (rest, (Some(signature), (), body)) => {
                module(start, rest, ModuleKind::Constraint(body, signature))
            }
            (rest, (None, (), body)) => Ok((rest, body)),
        }
    })
}

pub fn module_expression(start: Tokens<'_>) -> Parsed<'_, ModuleExpr> {
    nested(start, |input| {
        let (rest, kind) = match input.word() {
            "functor" => {
                return functor(input.skip(1), |input| {
                    preceded(expect("->"), module_expression).parse(input)
                });
            }
            "struct" => (structure, closing(input, "end"))
                .map(|(items, ())| ModuleKind::Structure(items))
                .parse(input.skip(1))?,
            "(" => {
                return parenthesized(input)
                    .and_then(|(rest, inner)| applications(start, rest, inner));
            }
            _ if matches!(input.peek(0), Kind::Upper(_)) => {
                path(upper).map(ModuleKind::Path).parse(input)?
            }
            _ => return Err(input.expected("a module")),
        };
        let (rest, head) = module(start, rest, kind)?;
        applications(start, rest, head)
    })
}

fn applications<'a>(
    start: Tokens<'a>,
    mut input: Tokens<'a>,
    mut head: ModuleExpr,
) -> Parsed<'a, ModuleExpr> {
    while input.word() == "(" {
        let (rest, argument) = if input.word_at(1) == ")" {
            (input.skip(2), None)
        } else {
            parenthesized.map(Some).parse(input)?
        };
        (input, head) = module(start, rest.deeper()?, ModuleKind::Apply(head, argument))?;
    }
    Ok((input, head))
}

fn parenthesized(open: Tokens<'_>) -> Parsed<'_, ModuleExpr> {
    let signature = || opt(preceded(token(":"), module_type));
    if open.word_at(1) == "val" {
        let (rest, (value, signature, ..)) =
            (expression, signature(), annotation, closing(open, ")")).parse(open.skip(2))?;
        return module(open, rest, ModuleKind::Unpack(value, signature));
    }
    match (module_expression, signature(), closing(open, ")")).parse(open.skip(1))? {
        (rest, (inner, Some(signature), ())) => {
            module(open, rest, ModuleKind::Constraint(inner, signature))
        }
        (rest, (inner, None, ())) => Ok((rest, inner)),
    }
}

pub fn module_type(start: Tokens<'_>) -> Parsed<'_, ModuleType> {
    nested(start, |input| {
        let (mut input, signature) = match (input.word(), input.word_at(2)) {
            ("functor", _) => return functor_type(input.skip(1), "->"),
            ("(", ":") => return functor_type(input, "->"),
            ("sig", _) => (signature, closing(input, "end"))
                .map(|(it, ())| it)
                .parse(input.skip(1))?,
            ("(", _) => (module_type, closing(input, ")"))
                .map(|(it, ())| it)
                .parse(input.skip(1))?,
            ("module", _) => (expect("type"), expect("of"), module_expression)
                .map(|(.., it)| ModuleType::Of(it))
                .parse(input.skip(1))?,
            _ => match path(any_name)(input)? {
                (rest, _) if rest.word() == "(" => (
                    preceded(expect("."), any_name)
                        .parse(skip_brackets(rest)?.0)?
                        .0,
                    ModuleType::Abstract,
                ),
                (rest, path) => (rest, ModuleType::Path(path)),
            },
        };
        let mut joint = "with";
        while matches!(input.word_at(1), "type" | "module")
            && (input.word() == joint || input.word() == "with")
        {
            (input, joint) = (sharing_constraint(input.skip(1))?.0, "and");
        }
        match input.eat("->") {
            (rest, true) => module_type
                .map(|result| ModuleType::Functor(result.into()))
                .parse(rest),
            _ => Ok((input, signature)),
        }
    })
}

/// Any number of functor parameters, then `joint` and the result's type.
fn functor_type<'a>(input: Tokens<'a>, joint: &'static str) -> Parsed<'a, ModuleType> {
    if input.word() != "(" {
        return preceded(expect(joint), module_type).parse(input);
    }
    let result = |input| nested(input, |input| functor_type(input, joint));
    preceded(functor_parameter, result)
        .map(|result| ModuleType::Functor(result.into()))
        .parse(input)
}

fn sharing_constraint(input: Tokens<'_>) -> Parsed<'_, ()> {
    let equals = || nom::branch::alt((token(":="), expect("=")));
    match (input.word(), input.word_at(1)) {
        ("type", _) => (
            skip_parameters,
            path(lower),
            equals(),
            opt(token("private")),
            type_expression,
        )
            .map(|_| ())
            .parse(input.skip(1)),
        (_, "type") => (path(any_name), equals(), module_type)
            .map(|_| ())
            .parse(input.skip(2)),
        _ => (path(upper), equals(), module_expression)
            .map(|_| ())
            .parse(input.skip(1)),
    }
}

fn signature(mut input: Tokens<'_>) -> Parsed<'_, ModuleType> {
    let mut all = Vec::new();
    loop {
        let after = input.skip(1);
        let (rest, more) = match (input.word(), after.word()) {
            (";;", _) => (after, Vec::new()),
            ("val", _) => (value_name, expect(":"), type_expression)
                .map(|(name, ..)| vec![Specification::Value(name)])
                .parse(after)?,
            ("external", _) => external
                .map(|(name, _)| vec![Specification::Value(name)])
                .parse(after)?,
            ("include", _) => module_type
                .map(|it| vec![Specification::Include(it)])
                .parse(after)?,
            ("type" | "exception" | "open", _) | ("module" | "class", "type") => {
                let (rest, kind) = definition(input)?;
                (
                    rest,
                    vec![Specification::Item(Item {
                        kind,
                        span: rest.since(input),
                    })],
                )
            }
            ("module", _) => {
                separated_list1(token("and"), module_specification).parse(after.eat("rec").0)?
            }
            ("class", _) => {
                let each = (classes::class_name, expect(":"), classes::class_type)
                    .map(|(name, ..)| Specification::Class(name));
                separated_list1(token("and"), each).parse(after)?
            }
            _ => return Ok((input, ModuleType::Signature(all.into()))),
        };
        all.extend(more);
        input = rest;
    }
}

fn module_specification(input: Tokens<'_>) -> Parsed<'_, Specification> {
    let (input, name) = module_name(input)?;
    let (rest, signature) = match input.word() {
        "=" | ":=" => module_expression
            .map(|_| ModuleType::Abstract)
            .parse(input.skip(1))?,
        _ => functor_type(input, ":")?,
    };
    Ok((rest, Specification::Module(name, signature)))
}
