//! What a written type says of how its values look. C makes bare integers and blocks. With their *form* the library turns
//! them into the constructors, records and characters that the debugger can show.
//!
//! A form is a letter, a tag, the number of its parts, and those parts. Each number ends in a space.
//!
//! | Letter | Type | Parts |
//! |---|---|---|
//! | `_` | unknown | |
//! | `0`, `c`, `f`, `s`, `y` | `int`, `char`, `float`, `string`, `bytes` | |
//! | `i`, `j`, `n` | `int32`, `int64`, `nativeint` | |
//! | `l`, `a` | a list, an array | the element |
//! | `>` | a function | the parameter and the result |
//! | `v` | a variant, a record or a tuple | a `k` for each constructor, with its tag and its arguments |

use super::scope::{Entry, Scope, Space};
use super::{Elaborator, written_types};
use crate::engine::Tag;
use crate::ocaml::syntax::ast::{Label, Type, TypeKind};
use crate::ocaml::value::{FALSE_TAG, NONE_TAG, SOME, TRUE_TAG, TUPLE, UNIT_TAG};
use crate::source::with_stack;
use std::rc::Rc;

#[derive(Debug)]
pub struct Form {
    letter: char,
    tag: Tag,
    parts: Vec<Rc<Form>>,
}

/// Types that share their parts can be far larger written out than declared, so a text has at most this many.
const MOST_WRITTEN: usize = 600;

fn form(letter: char, parts: Vec<Rc<Form>>) -> Rc<Form> {
    Rc::new(Form {
        letter,
        tag: Tag(0),
        parts,
    })
}

impl Form {
    pub fn unknown() -> Rc<Form> {
        form('_', Vec::new())
    }

    /// The form of a type with these constructors. A record or a tuple has just one.
    pub fn variant(constructors: impl IntoIterator<Item = (Tag, Vec<Rc<Form>>)>) -> Rc<Form> {
        let constructor = |(tag, parts)| {
            Rc::new(Form {
                letter: 'k',
                tag,
                parts,
            })
        };
        form('v', constructors.into_iter().map(constructor).collect())
    }

    pub fn letter(&self) -> char {
        self.letter
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        self.write(&mut text, &mut { MOST_WRITTEN });
        text
    }

    fn write(&self, text: &mut String, room: &mut usize) {
        if *room == 0 && self.letter != 'k' {
            return text.push_str("_0 0 ");
        }
        *room = room.saturating_sub(1);
        *text += &format!("{}{} {} ", self.letter, self.tag.0, self.parts.len());
        for part in &self.parts {
            part.write(text, room);
        }
    }
}

/// The form of what a function is given for a parameter.
pub fn of_parameter(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    (label, written): &(Label, Type),
) -> Rc<Form> {
    let own = of(elaborator, scope, written);
    if matches!(label, Label::Optional(_)) {
        option(own)
    } else {
        own
    }
}

fn option(element: Rc<Form>) -> Rc<Form> {
    Form::variant([(NONE_TAG, Vec::new()), (SOME, vec![element])])
}

pub fn of_all<'t>(
    elaborator: &mut Elaborator<'_>,
    scope: &Scope,
    types: impl IntoIterator<Item = &'t Type>,
) -> Vec<Rc<Form>> {
    types
        .into_iter()
        .map(|each| with_stack(|| of(elaborator, scope, each)))
        .collect()
}

pub fn of(elaborator: &mut Elaborator<'_>, scope: &Scope, written: &Type) -> Rc<Form> {
    let (path, arguments) = match &*written.kind {
        TypeKind::Named(path, arguments) => (&path.path, arguments),
        TypeKind::Tuple(parts) => {
            return Form::variant([(TUPLE, of_all(elaborator, scope, parts))]);
        }
        TypeKind::Alias(inner, _) | TypeKind::Forall(_, inner) => {
            return of(elaborator, scope, inner);
        }
        TypeKind::Arrow(parameters, result) => {
            let result = with_stack(|| of(elaborator, scope, result));
            let add = |result, parameter| {
                form(
                    '>',
                    vec![
                        with_stack(|| of_parameter(elaborator, scope, parameter)),
                        result,
                    ],
                )
            };
            return parameters.iter().rev().fold(result, add);
        }
        _ => return Form::unknown(),
    };
    let name = match (&path.modules[..], &*path.name) {
        ([.., module], "t")
            if [
                "Int",
                "Int32",
                "Int64",
                "Nativeint",
                "Float",
                "String",
                "Bytes",
            ]
            .contains(&&**module) =>
        {
            module.to_lowercase()
        }
        (modules, name) => match written_types::follow(elaborator, scope, Space::Type, path) {
            Some(Entry::Type(_, form)) => return form.unwrap_or_else(Form::unknown),
            _ if modules.is_empty() => name.to_owned(),
            _ => return Form::unknown(),
        },
    };
    let letter = match (&*name, &of_all(elaborator, scope, arguments)[..]) {
        ("unit", _) => return Form::variant([(UNIT_TAG, Vec::new())]),
        ("bool", _) => return Form::variant([(FALSE_TAG, Vec::new()), (TRUE_TAG, Vec::new())]),
        ("option", [element]) => return option(element.clone()),
        ("list", [element]) => return form('l', vec![element.clone()]),
        ("array", [element]) => return form('a', vec![element.clone()]),
        ("int", _) => '0',
        ("char", _) => 'c',
        ("float", _) => 'f',
        ("string", _) => 's',
        ("bytes", _) => 'y',
        ("int32", _) => 'i',
        ("int64", _) => 'j',
        ("nativeint", _) => 'n',
        _ => '_',
    };
    form(letter, Vec::new())
}
