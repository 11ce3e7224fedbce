//! Type expressions, and annotations with them.

use super::ast::{
    Bound, Component, Expr, ExprKind, Label, Name, Path, Pattern, PatternKind, Row, Type, TypeKind,
    TypePath, Variance, unlabelled,
};
use super::lexer::Kind;
use super::names::{any_name, lower, module_name, special_constructor};
use super::{Parsed, Tokens, closing, extensions, semicolon_list, signatures};
use crate::source::{expect, nested, token};
use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::preceded;

fn made<'a>(start: Tokens<'a>, rest: Tokens<'a>, kind: TypeKind) -> Parsed<'a, Type> {
    Ok((
        rest,
        Type {
            kind: kind.into(),
            span: rest.since(start),
        },
    ))
}

/// `: t`, `:> t`, both or neither.
#[derive(Default)]
pub struct Annotation {
    pub declared: Option<Type>,
    pub coerced: Option<Type>,
}

impl Annotation {
    pub fn around(self, mut expr: Expr) -> Expr {
        let span = expr.span;
        if let Some(declared) = self.declared {
            expr = Expr::new(ExprKind::Constraint(expr, declared), span);
        }
        if let Some(coerced) = self.coerced {
            expr = Expr::new(ExprKind::Coerce(expr, coerced), span);
        }
        expr
    }

    pub fn around_pattern(self, pattern: Pattern) -> Pattern {
        let span = pattern.span;
        match self.coerced.or(self.declared) {
            Some(declared) => Pattern::new(PatternKind::Constraint(pattern, declared), span),
            None => pattern,
        }
    }
}

pub fn annotation(input: Tokens<'_>) -> Parsed<'_, Annotation> {
    let each = |sign| opt(preceded(token(sign), type_expression));
    (each(":"), each(":>"))
        .map(|(declared, coerced)| Annotation { declared, coerced })
        .parse(input)
}

pub fn type_expression(start: Tokens<'_>) -> Parsed<'_, Type> {
    nested(start, |input| {
        let (input, variables) = quantifiers(input);
        let (mut input, mut whole) = arrows(input)?;
        while input.word() == "as" {
            let (rest, name) = preceded(expect("'"), any_name).parse(input.skip(1).deeper()?)?;
            (input, whole) = made(start, rest, TypeKind::Alias(whole, name))?;
        }
        if variables.is_empty() {
            Ok((input, whole))
        } else if start.word() == "type" {
            made(start, input, TypeKind::NewTypes(variables, whole))
        } else {
            made(start, input, TypeKind::Forall(variables, whole))
        }
    })
}

fn arrows(start: Tokens<'_>) -> Parsed<'_, Type> {
    let (mut input, mut parameters) = (start, Vec::new());
    loop {
        let (after_label, label) = label(input);
        let is_dependent = [0, 1, 3].map(|at| after_label.word_at(at)) == ["(", "module", ":"];
        let (rest, last) = if is_dependent {
            dependent(input, label.clone(), after_label)?
        } else {
            let (rest, mut all) = components(after_label)?;
            // With no arrow after it, the label is that of a tuple's first part.
            if let Label::Named(name) = &label
                && rest.word() != "->"
            {
                all[0].0 = Some(name.clone());
            }
            tuple(after_label, rest, all)?
        };
        match rest.word() {
            "->" => parameters.push((label, last)),
            _ if parameters.is_empty() => return Ok((rest, last)),
            _ => return made(start, rest, TypeKind::Arrow(parameters, last)),
        }
        input = rest.skip(1);
    }
}

/// `a = b`, after `constraint`.
pub fn equation(input: Tokens<'_>) -> Parsed<'_, (Type, Type)> {
    (type_expression, preceded(expect("="), type_expression)).parse(input)
}

/// The names in `'a 'b.` or `type a b.`, if that comes next.
pub fn quantifiers(start: Tokens<'_>) -> (Tokens<'_>, Vec<Name>) {
    let (mut input, abstracts) = start.eat("type");
    let mut names = Vec::new();
    loop {
        let (at_name, quoted) = input.eat("'");
        match any_name(at_name) {
            Ok((rest, name)) if quoted || abstracts => {
                names.push(name);
                input = rest;
            }
            _ if input.word() == "." => return (input.skip(1), names),
            _ => return (start, Vec::new()),
        }
    }
}

/// `(type a b)`.
pub fn new_types(open: Tokens<'_>) -> Parsed<'_, Vec<Name>> {
    let (mut input, mut names) = (open.skip(2), Vec::new());
    while let Kind::Lower(name) = input.peek(0) {
        names.push(name.clone());
        input = input.skip(1);
    }
    Ok((closing(open, ")")(input)?.0, names))
}

/// The label of a parameter in an arrow type.
pub fn label(input: Tokens<'_>) -> (Tokens<'_>, Label) {
    let (named, optional) = input.eat("?");
    match named.peek(0) {
        Kind::OptionalLabel(name) => (named.skip(1), Label::Optional(name.clone())),
        Kind::Lower(name) if named.word_at(1) == ":" && optional => {
            (named.skip(2), Label::Optional(name.clone()))
        }
        Kind::Lower(name) if named.word_at(1) == ":" => (named.skip(2), Label::Named(name.clone())),
        _ => (input, Label::Positional),
    }
}

/// The types in `a * b`.
pub fn factors(input: Tokens<'_>) -> Parsed<'_, Vec<Type>> {
    separated_list1(token("*"), applied).parse(input)
}

fn components(input: Tokens<'_>) -> Parsed<'_, Vec<Component<Type>>> {
    let (mut input, first) = applied(input)?;
    let mut all = vec![(None, first)];
    while let (next, true) = input.eat("*") {
        let (rest, part) = match label(next) {
            (after, Label::Named(name)) => {
                applied.map(|it| (Some(name.clone()), it)).parse(after)?
            }
            _ => applied.map(|it| (None, it)).parse(next)?,
        };
        all.push(part);
        input = rest;
    }
    Ok((input, all))
}

fn tuple<'a>(
    start: Tokens<'a>,
    rest: Tokens<'a>,
    mut all: Vec<Component<Type>>,
) -> Parsed<'a, Type> {
    if all.len() == 1 {
        return Ok((rest, all.remove(0).1));
    }
    made(
        start,
        rest,
        unlabelled(all).map_or_else(TypeKind::LabelledTuple, TypeKind::Tuple),
    )
}

pub fn product(start: Tokens<'_>) -> Parsed<'_, Type> {
    let (rest, all) = components(start)?;
    tuple(start, rest, all)
}

/// `(module M : S) -> t`, whose bracket is at `open`.
fn dependent<'a>(start: Tokens<'a>, label: Label, open: Tokens<'a>) -> Parsed<'a, Type> {
    let parameter = (
        module_name,
        preceded(expect(":"), signatures::module_type),
        closing(open, ")"),
    );
    let result = preceded(expect("->"), |input| nested(input, arrows));
    let (rest, ((name, signature, ()), result)) = (parameter, result).parse(open.skip(2))?;
    made(
        start,
        rest,
        TypeKind::Dependent(label, name, signature, result),
    )
}

/// A type with the constructors that follow it, as in `int list array`.
pub fn applied(start: Tokens<'_>) -> Parsed<'_, Type> {
    nested(start, constructor_applications)
}

fn constructor_applications(start: Tokens<'_>) -> Parsed<'_, Type> {
    let (mut input, mut arguments) = match (start.word(), start.word_at(1)) {
        _ if starts_constructor(start) => (start, Vec::new()),
        ("(", word) if word != "module" => {
            let inside = separated_list1(token(","), type_expression);
            (inside, closing(start, ")"))
                .map(|(types, ())| types)
                .parse(start.skip(1))?
        }
        _ => atom.map(|only| vec![only]).parse(start)?,
    };
    while starts_constructor(input) {
        let (at_path, is_class) = input.eat("#");
        let (rest, path) = type_path(at_path.deeper()?)?;
        let kind = if is_class {
            TypeKind::Class(path, arguments)
        } else {
            TypeKind::Named(path, arguments)
        };
        arguments = vec![made(start, rest, kind)?.1];
        input = rest;
    }
    match arguments.pop() {
        Some(only) if arguments.is_empty() => Ok((input, only)),
        _ => Err(input.expected("the name of a type")),
    }
}

fn atom(start: Tokens<'_>) -> Parsed<'_, Type> {
    let input = start.skip(1);
    let (rest, kind) = match start.word() {
        "'" => any_name.map(TypeKind::Variable).parse(input)?,
        "_" => (input, TypeKind::Any),
        "(" => (signatures::module_type, closing(start, ")"))
            .map(|(it, ())| TypeKind::Package(it))
            .parse(input.skip(1))?,
        "[" | "[<" | "[>" => variants(start)?,
        "<" => object(start)?,
        word @ ("<>" | "<..>") => (
            input,
            TypeKind::Object {
                methods: Vec::new(),
                is_open: word == "<..>",
            },
        ),
        "[%" => extensions::node.map(|_| TypeKind::Extension).parse(start)?,
        _ => return Err(start.expected("a type")),
    };
    made(start, rest, kind)
}

fn object(open: Tokens<'_>) -> Parsed<'_, TypeKind> {
    let (rest, rows) = semicolon_list(open, open.skip(1), ">", |input| {
        match (input.word(), input.word_at(1)) {
            ("..", _) => Ok((input.skip(1), None)),
            (_, ":") => (lower, token(":"), type_expression)
                .map(|(name, (), it)| Some((Some(name), it)))
                .parse(input),
            _ => applied.map(|it| Some((None, it))).parse(input),
        }
    })?;
    let is_open = rows.iter().any(Option::is_none);
    Ok((
        rest,
        TypeKind::Object {
            methods: rows.into_iter().flatten().collect(),
            is_open,
        },
    ))
}

fn variants(open: Tokens<'_>) -> Parsed<'_, TypeKind> {
    let first = open.skip(1).eat("|").0;
    let (mut input, rows) = if first.word() == "]" {
        (first, Vec::new())
    } else {
        separated_list1(token("|"), row).parse(first)?
    };
    let mut least = Vec::new();
    input = input.eat(">").0;
    while let Some((rest, tag)) = special_constructor(input) {
        least.push(tag);
        input = rest;
    }
    let bound = match open.word() {
        "[<" => Bound::AtMost(least),
        "[>" => Bound::AtLeast,
        _ => Bound::Exact,
    };
    Ok((
        closing(open, "]")(input)?.0,
        TypeKind::Variants(bound, rows),
    ))
}

fn row(input: Tokens<'_>) -> Parsed<'_, Row> {
    let Some((input, tag)) = special_constructor(input) else {
        return type_expression.map(Row::Included).parse(input);
    };
    let arguments = preceded(
        (token("of"), opt(token("&"))),
        separated_list1(token("&"), type_expression),
    );
    let (rest, arguments) = opt(arguments).parse(input)?;
    Ok((rest, Row::Tag(tag, arguments.unwrap_or_default())))
}

pub fn starts_constructor(input: Tokens<'_>) -> bool {
    match input.peek(0) {
        Kind::Upper(_) => matches!(input.word_at(1), "." | "("),
        Kind::Fixed("#") => {
            matches!(input.peek(1), Kind::Lower(_) | Kind::Upper(_))
                && !matches!(input.peek(2), Kind::Literal(_))
        }
        kind => matches!(kind, Kind::Lower(_)),
    }
}

/// `A.F(B).t`, `A.F(B).S` or `A.F(B)`.
pub fn type_path(start: Tokens<'_>) -> Parsed<'_, TypePath> {
    let (mut input, mut modules, mut arguments) = (start, Vec::new(), Vec::new());
    loop {
        let is_module = matches!(input.peek(0), Kind::Upper(_));
        let (mut rest, name) = any_name(input)?;
        while is_module && rest.word() == "(" && matches!(rest.peek(1), Kind::Upper(_)) {
            let (after, argument) = nested(rest.skip(1), type_path)?;
            arguments.push((modules.len(), argument));
            rest = closing(rest, ")")(after)?.0;
        }
        if !is_module || rest.word() != "." {
            return Ok((
                rest,
                TypePath {
                    path: Path {
                        modules,
                        name,
                        span: rest.since(start),
                    },
                    arguments,
                },
            ));
        }
        modules.push(name);
        input = rest.skip(1);
    }
}

pub fn variance(mut input: Tokens<'_>) -> (Tokens<'_>, Variance) {
    let mut variance = Variance::Unmarked;
    loop {
        match input.word() {
            "+" | "+!" | "!+" => variance = Variance::Covariant,
            "-" | "-!" | "!-" => variance = Variance::Contravariant,
            "!" => {}
            _ => return (input, variance),
        }
        input = input.skip(1);
    }
}

/// The parameters before a declared type's name.
pub fn type_parameters(start: Tokens<'_>) -> Parsed<'_, Vec<(Variance, Type)>> {
    let each = |input| {
        let (input, variance) = variance(input);
        atom.map(|parameter| (variance, parameter)).parse(input)
    };
    match variance(start).0.word() {
        "(" => (separated_list1(token(","), each), closing(start, ")"))
            .map(|(all, ())| all)
            .parse(start.skip(1)),
        "'" | "_" => each.map(|only| vec![only]).parse(start),
        _ => Ok((start, Vec::new())),
    }
}
