//! Module types, and the specifications in a signature or an `.mli` file.

use super::ast::{
    Item, ItemKind, ModuleType, Name, Representation, Shared, Sharing, Specification,
    TypeDeclaration,
};
use super::modules::{functor_parameter, module_expression};
use super::names::{any_name, lower, module_name, path, upper};
use super::types::{equation, type_expression, type_parameters, type_path};
use super::{Parsed, Tokens, classes, closing, extensions, items};
use crate::source::{expect, nested, token};
use nom::Parser;
use nom::multi::{many0, separated_list1};
use nom::sequence::preceded;

pub fn module_type(start: Tokens<'_>) -> Parsed<'_, ModuleType> {
    nested(start, |input| {
        let (mut input, mut whole) = match (input.word(), input.word_at(1), input.word_at(2)) {
            ("functor", ..) => return functor_type(input.skip(1), "->"),
            ("(", _, ":") | ("(", ")", _) => return functor_type(input, "->"),
            ("sig", ..) => (signature, closing(input, "end"))
                .map(|(it, ())| ModuleType::Signature(it.into()))
                .parse(input.skip(1))?,
            ("(", ..) => (module_type, closing(input, ")"))
                .map(|(it, ())| it)
                .parse(input.skip(1))?,
            ("module", ..) => (expect("type"), expect("of"), module_expression)
                .map(|(.., it)| ModuleType::Of(it))
                .parse(input.skip(1))?,
            ("[%", ..) => extensions::node
                .map(|_| ModuleType::Extension)
                .parse(input)?,
            _ => type_path.map(ModuleType::Path).parse(input)?,
        };
        let mut constraints = Vec::new();
        while matches!(input.word_at(1), "type" | "module")
            && (input.word() == "with" || input.word() == "and" && !constraints.is_empty())
        {
            let (rest, constraint) = sharing(input.skip(1))?;
            constraints.push(constraint);
            input = rest;
        }
        if !constraints.is_empty() {
            whole = ModuleType::With(whole.into(), constraints.into());
        }
        if input.word() != "->" {
            return Ok((input, whole));
        }
        let (rest, result) = module_type(input.skip(1))?;
        Ok((
            rest,
            ModuleType::Functor((Some(("_".into(), whole)), result).into()),
        ))
    })
}

/// Any number of functor parameters, then `joint` and the result's type.
fn functor_type<'a>(input: Tokens<'a>, joint: &'static str) -> Parsed<'a, ModuleType> {
    if input.word() != "(" {
        return preceded(expect(joint), module_type).parse(input);
    }
    let result = |input| nested(input, |input| functor_type(input, joint));
    (functor_parameter, result)
        .map(|parts| ModuleType::Functor(parts.into()))
        .parse(input)
}

fn sharing(start: Tokens<'_>) -> Parsed<'_, Sharing> {
    let (input, (parameters, target)) = match (start.word(), start.word_at(1)) {
        ("type", _) => (type_parameters, path(lower)).parse(start.skip(1))?,
        _ => path(any_name)
            .map(|target| (Vec::new(), target))
            .parse(start.skip(1).eat("type").0)?,
    };
    let (input, removes) = input.eat(":=");
    let input = if removes {
        input
    } else {
        expect("=")(input)?.0
    };
    let (rest, definition) = match (start.word(), start.word_at(1)) {
        ("type", _) => {
            let constraints = many0(preceded(token("constraint"), equation));
            let (input, is_private) = input.eat("private");
            let (rest, (equal, constraints)) = (type_expression, constraints).parse(input)?;
            let declaration = TypeDeclaration {
                layout: Default::default(),
                name: target.name.clone(),
                parameters,
                is_private,
                manifest: Some(equal),
                representation: Representation::Abstract,
                constraints,
                is_substitution: removes,
            };
            (rest, Shared::Type(declaration))
        }
        (_, "type") => type_path
            .map(ModuleType::Path)
            .parse(input)
            .or_else(|_| module_type(input))
            .map(|(rest, it)| (rest, Shared::ModuleType(it)))?,
        _ => type_path.map(Shared::Module).parse(input)?,
    };
    Ok((
        rest,
        Sharing {
            target,
            definition,
            removes,
        },
    ))
}

pub fn signature(mut input: Tokens<'_>) -> Parsed<'_, Vec<Specification>> {
    let mut all = Vec::new();
    loop {
        let start = input;
        let after = extensions::suffix(start.skip(1)).map_or(start.skip(1), |(rest, _)| rest);
        let item = |(rest, kind): (Tokens<'_>, ItemKind)| {
            Specification::Item(Item::new(kind, rest.since(start)))
        };
        let (rest, specification) = match (start.word(), after.word()) {
            (";;", _) => {
                input = after;
                continue;
            }
            ("val" | "external", _) => items::value_description
                .map(Specification::Value)
                .parse(after)?,
            ("include", _) => module_type.map(Specification::Include).parse(after)?,
            ("type" | "exception" | "open", _) | ("module" | "class", "type") => {
                items::definition(start, after).map(|read| (read.0, item(read)))?
            }
            ("module", _) if after.word_at(1) == ":=" => (upper, token(":="), type_path)
                .map(|(name, (), path)| Specification::ModuleSubstitution(name, path))
                .parse(after)?,
            ("module", "rec") => separated_list1(token("and"), module_specification)
                .map(Specification::RecursiveModules)
                .parse(after.skip(1))?,
            ("module", _) => module_specification
                .map(|(name, declared)| Specification::Module(name, declared))
                .parse(after)?,
            ("class", _) => {
                let each = (
                    classes::class_head,
                    preceded(expect(":"), classes::class_type),
                );
                separated_list1(token("and"), each)
                    .map(Specification::Classes)
                    .parse(after)?
            }
            _ if extensions::starts_item(start) => extensions::node
                .map(ItemKind::Extension)
                .parse(start)
                .map(|read| (read.0, item(read)))?,
            _ => return Ok((input, all)),
        };
        all.push(specification);
        input = rest;
    }
}

fn module_specification(input: Tokens<'_>) -> Parsed<'_, (Name, ModuleType)> {
    let (input, name) = module_name(input)?;
    let (rest, declared) = match input.word() {
        "=" => path(upper).map(ModuleType::Alias).parse(input.skip(1))?,
        _ => functor_type(input, ":")?,
    };
    Ok((rest, (name, declared)))
}
