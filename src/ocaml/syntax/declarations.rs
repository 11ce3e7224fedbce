//! Declarations of types and exceptions.

use super::ast::{
    Arguments, ConstructorDeclaration, ExtensionConstructor, FieldDeclaration, ItemKind,
    Representation, Type, TypeDeclaration, TypeDefinition, TypeKind,
};
use super::attributes::Attributes;
use super::lexer::Kind;
use super::names::{lower, path, special_constructor, upper};
use super::types::{
    applied, equation, factors, quantifiers, starts_constructor, type_expression, type_parameters,
    type_path,
};
use super::{Parsed, Tokens, semicolon_list};
use crate::source::{expect, token};
use nom::Parser;
use nom::multi::{many0, separated_list1};
use nom::sequence::preceded;

/// What follows `type`.
pub fn type_definition(input: Tokens<'_>) -> Parsed<'_, ItemKind> {
    let (input, nonrec) = input.eat("nonrec");
    let (after_name, (parameters, extended)) = (type_parameters, type_path).parse(input)?;
    if after_name.word() == "+=" {
        let first = after_name.skip(1).eat("private").0.eat("|").0;
        let (rest, constructors) =
            separated_list1(token("|"), extension_constructor).parse(first)?;
        let parameters = parameters.into_iter().map(|(_, each)| each).collect();
        let extended = Type {
            kind: TypeKind::Named(extended, parameters).into(),
            span: after_name.since(input),
        };
        return Ok((rest, ItemKind::Constructors(Some(extended), constructors)));
    }
    let (rest, declarations) = separated_list1(token("and"), declaration).parse(input)?;
    Ok((
        rest,
        ItemKind::Types(TypeDefinition {
            recursive: !nonrec,
            declarations,
        }),
    ))
}

fn starts_variant(input: Tokens<'_>) -> bool {
    match input.peek(0) {
        Kind::Upper(_) => !starts_constructor(input),
        _ => special_constructor(input).is_some(),
    }
}

fn declaration(start: Tokens<'_>) -> Parsed<'_, TypeDeclaration> {
    let (mut input, (parameters, name)) = (type_parameters, lower).parse(start)?;
    let is_substitution = input.word() == ":=";
    let mut is_private = false;
    let mut manifest = None;
    let mut representation = Representation::Abstract;
    while matches!(input.word(), "=" | ":=") {
        let (body, has_keyword) = input.skip(1).eat("private");
        is_private |= has_keyword;
        let (first, has_bar) = body.eat("|");
        (input, representation) = match body.word() {
            "{" => fields.map(Representation::Record).parse(body)?,
            // The name of an external type only tells it from other types.
            "external" => (body.skip(2), Representation::Abstract),
            ".." => (body.skip(1), Representation::Extensible),
            _ if starts_variant(first) => separated_list1(token("|"), constructor)
                .map(Representation::Variant)
                .parse(first)?,
            _ if has_bar => (first, Representation::Variant(Vec::new())),
            _ => {
                let (rest, equal) = type_expression(body)?;
                manifest = Some(equal);
                (rest, Representation::Abstract)
            }
        };
    }
    let (rest, constraints) = many0(preceded(token("constraint"), equation)).parse(input)?;
    Ok((
        rest,
        TypeDeclaration {
            name,
            parameters,
            is_private,
            manifest,
            representation,
            constraints,
            is_substitution,
            layout: Attributes::before(rest, 1).layout(),
        },
    ))
}

fn fields(open: Tokens<'_>) -> Parsed<'_, Vec<FieldDeclaration>> {
    if open.word_at(1) == "}" {
        return Err(open.skip(1).expected("a field"));
    }
    semicolon_list(open, open.skip(1), "}", |input| {
        let (input, mutable) = input.eat("mutable");
        (lower, expect(":"), type_expression)
            .map(|(name, (), declared)| FieldDeclaration {
                name,
                mutable,
                declared,
            })
            .parse(input)
    })
}

fn constructor(start: Tokens<'_>) -> Parsed<'_, ConstructorDeclaration> {
    let (input, name) = special_constructor(start).map_or_else(|| upper(start), Ok)?;
    let is_generalized = input.word() == ":";
    let (first, _) = quantifiers(input.skip(1));
    let (mut rest, mut arguments) = match first.word() {
        _ if !is_generalized && input.word() != "of" => (input, Arguments::Tuple(Vec::new())),
        "{" => fields.map(Arguments::Record).parse(first)?,
        _ => factors.map(Arguments::Tuple).parse(first)?,
    };
    let mut result = None;
    if is_generalized && rest.word() == "->" {
        (rest, result) = applied.map(Some).parse(rest.skip(1))?;
    } else if is_generalized && let Arguments::Tuple(only) = &mut arguments {
        result = only.pop();
    }
    Ok((
        rest,
        ConstructorDeclaration {
            name,
            arguments,
            result,
            span: rest.since(start),
        },
    ))
}

/// What follows `exception`.
pub fn extension_constructor(input: Tokens<'_>) -> Parsed<'_, ExtensionConstructor> {
    if input.word_at(1) == "=" {
        return (upper, token("="), path(upper))
            .map(|(name, (), path)| ExtensionConstructor::Alias(name, path))
            .parse(input);
    }
    constructor.map(ExtensionConstructor::Fresh).parse(input)
}
