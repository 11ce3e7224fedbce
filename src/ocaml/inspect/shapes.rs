//! Values as OCaml's toplevel prints them, but with nothing abstract.

use crate::engine::{Cell, Cells, Miss, Word};
use crate::language::{Child, Shape, Style};
use crate::ocaml::elaborate::is_private;
use crate::ocaml::fields::{self, lazy, partial};
use crate::ocaml::machine::Reader;
use crate::ocaml::numbers;
use crate::ocaml::program::is_hidden;
use crate::ocaml::program::{FunctionId, NameId, Program, ShapeId};
use crate::ocaml::syntax::ast::Width;
use crate::ocaml::value::{self, BIG, Constant, FLOAT, FORCED, Kind, Label, STRING, payload};
use crate::source::Origin;
use rustc_hash::FxHashSet;
use std::ops::Range;

/// A string counts as one part for each so many bytes.
const BYTES_PER_PART: usize = 16;

/// The text of a word that has no cell.
pub fn atom(program: &Program, word: Word) -> String {
    match Constant::of(word) {
        Some(Constant::Char(byte)) => format!("'{}'", numbers::escaped(&[byte], b'\'')),
        Some(Constant::Constructor(tag)) => program.types.constructor(tag).name.to_string(),
        Some(Constant::Function(id)) => {
            format!(
                "<fun {}>",
                program.functions[id].name.as_deref().unwrap_or("")
            )
        }
        Some(Constant::Static(index)) => {
            raw(program.static_cell(index), 2).map_or(format!("constant {index}"), |(text, _)| text)
        }
        Some(Constant::Nothing) => "none".to_owned(),
        None => value::as_unboxed(word).map_or_else(|| format!("{word:?}"), numbers::float_literal),
    }
}

/// The text of a string, a float or a wide integer, and whether it was cut.
pub fn raw(cell: Cell<'_>, parts: usize) -> Option<(String, bool)> {
    match (cell.tag, Width::of(cell.tag)) {
        (STRING, _) => Some(cut_string(cell.bytes(), cell.bytes().len(), parts)),
        (BIG, _) => {
            let digits = crate::ocaml::machine::big_in(cell.words)?.to_string();
            let shown = digits
                .get(..bytes_shown(parts))
                .filter(|shown| shown.len() < digits.len());
            Some(shown.map_or((digits.clone(), false), |shown| {
                (
                    format!(
                        "{shown}… (* {} digits *)",
                        digits.trim_start_matches('-').len()
                    ),
                    true,
                )
            }))
        }
        (FLOAT, _) => Some((numbers::float_literal(fields::float_in(cell)), false)),
        (_, width) => Some((
            format!(
                "{}{}",
                cell.words.first()?.0 as i64,
                ["l", "L", "n"][width? as usize]
            ),
            false,
        )),
    }
}

pub fn bytes_shown(parts: usize) -> usize {
    parts.saturating_add(4).saturating_mul(BYTES_PER_PART)
}

/// A string of `length` bytes, of which `start` has at least those that are shown.
pub fn cut_string(start: &[u8], length: usize, parts: usize) -> (String, bool) {
    let shown = &start[..start.len().min(bytes_shown(parts))];
    let text = numbers::string_literal(shown);
    if shown.len() < length {
        (format!("{text}… (* {length} bytes *)"), true)
    } else {
        (text, false)
    }
}

fn function<C: Cells>(
    reader: &Reader<'_, C>,
    id: FunctionId,
    captured: &[Word],
    given: Vec<Child>,
    parts: Range<usize>,
) -> Shape {
    let (program, function) = (reader.program, &reader.program.functions[id]);
    let names = function
        .captures
        .iter()
        .map(|&variable| &program.variable(variable).name);
    let named = names
        .zip(captured)
        .filter(|(name, _)| !name.is_empty() && !is_hidden(name));
    let children = named
        .map(|(name, &word)| Child::Named(name.to_string(), word))
        .chain(given)
        .collect();
    let place = Some(function.span)
        .filter(|_| {
            !function.origin.is_standard_library()
                && program.sources.origin(function.span) != Origin::Generated
        })
        .map(|span| program.sources.place(span));
    Shape::closure(function.name.as_deref(), place, children, parts)
}

fn partial<C: Cells>(
    reader: &Reader<'_, C>,
    cell: Cell<'_>,
    parts: Range<usize>,
) -> Result<Shape, Miss> {
    let (closure, rest) = (
        cell.words[partial::FUNCTION],
        &cell.words[partial::ARGUMENTS..],
    );
    let given: Vec<(Label, Word)> = match payload(cell.tag) {
        0 => rest.iter().map(|&word| (Label::POSITIONAL, word)).collect(),
        _ => rest
            .as_chunks()
            .0
            .iter()
            .map(|&[label, word]| (Label::of(label), word))
            .collect(),
    };
    let name = |index: usize, label: Label| {
        label
            .name()
            .map_or(format!("argument {}", index + 1), |name| {
                format!("~{}", reader.program.names.text(name))
            })
    };
    let given = given
        .into_iter()
        .enumerate()
        .map(|(index, (label, word))| Child::Named(name(index, label), word))
        .collect();
    Ok(match (Constant::of(closure), reader.cell(closure)?) {
        (Some(Constant::Function(id)), _) => function(reader, id, &[], given, parts),
        (_, Some(inner)) => function(
            reader,
            FunctionId::of_tag(inner.tag),
            inner.words,
            given,
            parts,
        ),
        _ => Shape::atom("<fun>"),
    })
}

pub fn list<C: Cells>(
    reader: &Reader<'_, C>,
    mut list: Word,
    limit: usize,
    elements: &mut Vec<Word>,
) -> Result<(), Miss> {
    while elements.len() < limit
        && let Some((head, tail)) = reader.cons(list)?
    {
        elements.push(head);
        list = tail;
    }
    Ok(())
}

/// Some elements of a list that may go round.
fn elements<C: Cells>(
    reader: &Reader<'_, C>,
    mut list: Word,
    indexes: Range<usize>,
) -> Result<Vec<Child>, Miss> {
    let limit = indexes.len();
    for _ in 0..indexes.start {
        match reader.cons(list)? {
            Some((_, tail)) => list = tail,
            None => break,
        }
    }
    let mut elements = Vec::new();
    let mut seen = FxHashSet::default();
    while elements.len() < limit
        && let Some((head, tail)) = reader.cons(list)?
    {
        if !seen.insert(list) {
            elements.push(Child::Cycle);
            break;
        }
        elements.push(Child::Plain(head));
        list = tail;
    }
    Ok(elements)
}

pub fn shape<C: Cells>(
    reader: &Reader<'_, C>,
    value: Word,
    parts: Range<usize>,
) -> Result<Shape, Miss> {
    let program = reader.program;
    if let Some(shape) = super::collections::shape(reader, value, parts.clone())? {
        return Ok(shape);
    }
    let cell = match (Constant::of(value), reader.cell(value)?) {
        (Some(Constant::Function(id)), _) => {
            return Ok(function(reader, id, &[], Vec::new(), parts));
        }
        (_, None) => return Ok(Shape::atom(atom(program, value))),
        (_, Some(cell)) => cell,
    };
    let length = reader.length(cell);
    let children = |style: Style, child: &dyn Fn(usize, Word) -> Child| {
        let shown = (parts.start..parts.end.min(length))
            .map(|index| Ok(child(index, reader.part(value, cell, index)?)));
        Ok(Shape::Group {
            style,
            parts: shown.collect::<Result<_, Miss>>()?,
            more: parts.end < length,
        })
    };
    let plain = |_, word| Child::Plain(word);
    match Kind::of(cell.tag) {
        Kind::Constructor if program.types.is_list_cell(cell.tag) => {
            let elements = elements(reader, value, parts.start..parts.end + 1)?;
            Ok(Shape::group(
                Style::brackets("[", ";", "]"),
                elements,
                0..parts.len(),
            ))
        }
        Kind::Constructor if length == 0 => {
            Ok(Shape::atom(&*program.types.constructor(cell.tag).name))
        }
        Kind::Constructor => children(
            Style::constructor(&program.types.constructor(cell.tag).name, length),
            &plain,
        ),
        _ if cell.tag == value::VIEW
            || (cell.tag == STRING && !reader.is_plain_string(value, cell)) =>
        {
            let object = if cell.tag == STRING {
                value
            } else {
                cell.words[0]
            };
            let cell = reader.cell(object)?.unwrap_or(cell);
            let length = reader.length(cell);
            let (text, more) = cut_string(
                &reader.bytes(object, cell, 0..length.min(bytes_shown(parts.end)))?,
                length,
                parts.end,
            );
            Ok(Shape::Atom {
                text,
                applied: false,
                more,
            })
        }
        Kind::Tuple => children(Style::brackets("(", ",", ")"), &plain),
        Kind::Array if payload(cell.tag) > 1 => children(
            Style::brackets(
                format!("<block {}: ", (payload(cell.tag) >> 1) - 1),
                ",",
                ">",
            ),
            &plain,
        ),
        Kind::Record if program.types.shape(ShapeId::of_tag(cell.tag)).is_module => {
            let names = program
                .types
                .shape(ShapeId::of_tag(cell.tag))
                .fields
                .iter()
                .map(|&name| program.names.text(name));
            let shown = names
                .zip(cell.words)
                .filter(|(name, _)| !is_hidden(name) && !is_private(name));
            Ok(with_members(
                "module",
                shown
                    .map(|(name, &word)| Child::Named(name.to_owned(), word))
                    .collect(),
                parts,
            ))
        }
        Kind::Array => children(Style::brackets("[|", ";", "|]"), &plain),
        Kind::Record if let Some(labels) = program.tuple_labels(ShapeId::of_tag(cell.tag)) => {
            children(
                Style::brackets("(", ",", ")"),
                &|index, word| match labels[index] {
                    "" => Child::Plain(word),
                    label => Child::Labelled(label.to_owned(), word),
                },
            )
        }
        Kind::Record | Kind::MutableRecord => {
            let fields = &program.types.shape(ShapeId::of_tag(cell.tag)).fields;
            children(Style::brackets("{", ";", "}"), &|index, word| {
                Child::Named(program.names.text(fields[index]).to_owned(), word)
            })
        }
        Kind::Bytes => {
            let (text, more) = cut_string(
                &reader.bytes(value, cell, 0..length.min(bytes_shown(parts.end)))?,
                length,
                parts.end,
            );
            Ok(Shape::Atom {
                text: format!("Bytes.of_string {text}"),
                applied: true,
                more,
            })
        }
        Kind::Lazy if reader.part(value, cell, lazy::STATE)? == FORCED => Ok(Shape::group(
            Style::constructor("lazy", 1),
            [Child::Plain(reader.part(value, cell, lazy::CONTENT)?)],
            parts,
        )),
        Kind::Lazy => Ok(Shape::atom("<lazy>")),
        Kind::Closure => Ok(function(
            reader,
            FunctionId::of_tag(cell.tag),
            cell.words,
            Vec::new(),
            parts,
        )),
        Kind::Partial => partial(reader, cell, parts),
        Kind::Members => members(reader, value, cell, parts),
        _ => Ok(match raw(cell, parts.end) {
            Some((text, more)) => Shape::Atom {
                applied: text.starts_with('-'),
                text,
                more,
            },
            None => Shape::atom(format!("{value:?}")),
        }),
    }
}

/// An object, by its instance variables.
fn members<C: Cells>(
    reader: &Reader<'_, C>,
    value: Word,
    cell: Cell<'_>,
    parts: Range<usize>,
) -> Result<Shape, Miss> {
    let mut children = Vec::new();
    for (index, name) in cell.words.iter().enumerate().step_by(2) {
        if let Some(name) = reader
            .program
            .names
            .text(NameId::of_word(*name))
            .strip_prefix("val ")
        {
            children.push(Child::Named(
                name.to_owned(),
                reader.part(value, cell, index + 1)?,
            ));
        }
    }
    Ok(with_members("obj", children, parts))
}

fn with_members(noun: &str, children: Vec<Child>, parts: Range<usize>) -> Shape {
    if children.is_empty() {
        Shape::atom(format!("<{noun}>"))
    } else {
        Shape::group(
            Style::brackets(format!("<{noun} "), ";", ">"),
            children,
            parts,
        )
    }
}
