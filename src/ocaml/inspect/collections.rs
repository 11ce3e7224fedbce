//! The library's containers, shown as their contents. Each is known by a constructor or a first field that no
//! program would name so, and this file knows how the library lays it out.

use super::shapes::{bytes_shown, cut_string, list};
use crate::engine::{Cell, Cells, Miss, Word};
use crate::language::{Child, Shape, Style};
use crate::ocaml::machine::Reader;
use crate::ocaml::program::ShapeId;
use crate::ocaml::value::{Constant, Kind, Layout, STRING};
use std::ops::Range;

pub fn contents(
    name: &str,
    children: impl IntoIterator<Item = Child>,
    parts: Range<usize>,
) -> Shape {
    Shape::group(
        Style {
            applied: true,
            ..Style::brackets(format!("{name} ["), ";", "]")
        },
        children,
        parts,
    )
}

/// A big array is written as an array, or as an array of arrays. `elements` are its first, in the order of storage.
fn big_array<C: Cells>(
    reader: &Reader<'_, C>,
    array: Word,
    dimensions: &[usize],
    elements: Vec<Word>,
    parts: Range<usize>,
) -> Result<Shape, Miss> {
    if dimensions.len() < 2 || elements.is_empty() {
        return Ok(Shape::group(
            Style::brackets("[|", ";", "|]"),
            elements.into_iter().map(Child::Plain),
            parts,
        ));
    }
    let layout = reader
        .named_field(array, "layout'")?
        .map(|layout| super::shapes::atom(reader.program, layout));
    let is_by_columns = layout.as_deref() == Some("Fortran_layout");
    let mut texts = Vec::new();
    for &element in &elements {
        let Shape::Atom { text, .. } = super::shapes::shape(reader, element, 0..1)? else {
            let sizes: Vec<String> = dimensions.iter().map(usize::to_string).collect();
            let style = Style::brackets(format!("(* {} *) [|", sizes.join(" × ")), ";", "|]");
            return Ok(Shape::group(
                style,
                elements.into_iter().map(Child::Plain),
                parts,
            ));
        };
        texts.push(text);
    }
    let more = elements.len() < dimensions.iter().product();
    texts.extend(more.then(|| "…".to_owned()));
    let mut innermost_first = dimensions.to_vec();
    if !is_by_columns {
        innermost_first.reverse();
    }
    for length in innermost_first {
        texts = texts
            .chunks(length)
            .map(|row| format!("[|{}|]", row.join("; ")))
            .collect();
    }
    let text = if is_by_columns {
        "(* by columns *) "
    } else {
        ""
    }
    .to_owned()
        + &texts.join("; ");
    Ok(Shape::Atom {
        text,
        applied: false,
        more,
    })
}

pub fn shape<C: Cells>(
    reader: &Reader<'_, C>,
    value: Word,
    parts: Range<usize>,
) -> Result<Option<Shape>, Miss> {
    let (program, cell, limit) = (reader.program, reader.cell(value)?, parts.end + 1);
    let tag = match Constant::of(value) {
        Some(Constant::Constructor(tag)) => Some(tag),
        _ => cell.map(|cell| cell.tag),
    };
    if let Some(Layout::Container(container)) = tag.map(|tag| program.types.layout(tag)) {
        return super::installed::shape(reader, container, value, parts);
    }
    if let Some(array) = cell.and_then(|cell| reader.big_array(cell)) {
        let dimensions = reader.dimensions(array)?;
        let shown = 0..limit.min(dimensions.iter().product());
        let elements = shown
            .map(|index| reader.element(array, index))
            .collect::<Result<Vec<_>, _>>()?;
        return big_array(reader, value, &dimensions, elements, parts).map(Some);
    }
    if let Some(shape) = super::promises::shape(reader, value, parts.clone())? {
        return Ok(Some(shape));
    }
    if cell.is_some_and(|cell| reader.handle(cell).is_some()) {
        return handle(reader, value).map(Some);
    }
    if let Some(record) =
        cell.filter(|cell| matches!(Kind::of(cell.tag), Kind::Record | Kind::MutableRecord))
        && let Some(shape) = super::base::shape(reader, value, record, parts.clone())?
    {
        return Ok(Some(shape));
    }
    let name = match (
        Constant::of(value),
        cell.map(|cell| (Kind::of(cell.tag), cell.tag)),
    ) {
        (Some(Constant::Constructor(tag)), _) | (_, Some((Kind::Constructor, tag))) => {
            &program.types.constructor(tag).name
        }
        (_, Some((Kind::MutableRecord, tag))) => program
            .names
            .text(program.types.shape(ShapeId::of_tag(tag)).fields[0]),
        _ => return Ok(None),
    };
    let field = |index| cell.map_or(Ok(value), |cell| reader.part(value, cell, index));
    let mut elements = Vec::new();
    let name = match name {
        "Set_empty'" | "Set_node'" => {
            return Ok(Some(contents(
                "set",
                in_order(reader, value, limit)?,
                parts,
            )));
        }
        "Map_empty'" | "Map_node'" => {
            return Ok(Some(contents(
                "map",
                in_order(reader, value, limit)?,
                parts,
            )));
        }
        "hashtbl_size'" => {
            return Ok(Some(contents(
                "hashtbl",
                bindings(reader, field(0)?, field(1)?, limit)?,
                parts,
            )));
        }
        "buffer_length'" => return buffer(reader, field(0)?, field(1)?, parts.end).map(Some),
        "stack_items'" => {
            list(reader, field(0)?, limit, &mut elements)?;
            "stack"
        }
        "queue_count'" => {
            let mut link = field(1)?;
            let is_link = |cell: &Cell<'_>| cell.fields().len() == 2;
            while let Some(cell) = reader.cell(link)?.filter(is_link)
                && elements.len() < limit
            {
                elements.push(cell.words[0]);
                link = reader.part(link, cell, 1)?;
            }
            "queue"
        }
        other => return super::fibers::synchronizer(reader, value, other),
    };
    Ok(Some(contents(
        name,
        elements.into_iter().map(Child::Plain),
        parts,
    )))
}

/// A value that only C can look into, by its number and the function that made it.
fn handle<C: Cells>(reader: &Reader<'_, C>, value: Word) -> Result<Shape, Miss> {
    let number = reader.named_field(value, "handle'")?.and_then(Word::as_int);
    let maker = super::fibers::text(reader, value, "made_by'")?;
    let number = number.unwrap_or_default() + 1;
    Ok(Shape::atom(format!("<C value {number}, from {maker}>")))
}

/// The first elements of a set's or a map's tree.
fn in_order<C: Cells>(
    reader: &Reader<'_, C>,
    mut tree: Word,
    limit: usize,
) -> Result<Vec<Child>, Miss> {
    let (mut children, mut above) = (Vec::new(), Vec::new());
    while children.len() < limit {
        (tree, _) = match reader.cell(tree)? {
            Some(Cell {
                words: &[left, element, right, _],
                ..
            }) => (left, above.push((Child::Plain(element), right))),
            Some(Cell {
                words: &[left, key, value, right, _],
                ..
            }) => (left, above.push((Child::Pair(key, value), right))),
            _ => match above.pop() {
                Some((child, right)) => (right, children.push(child)),
                None => break,
            },
        };
    }
    Ok(children)
}

/// The first bindings of a hash table, in the order of `Hashtbl.iter`.
fn bindings<C: Cells>(
    reader: &Reader<'_, C>,
    size: Word,
    buckets: Word,
    limit: usize,
) -> Result<Vec<Child>, Miss> {
    let (mut children, limit) = (Vec::new(), limit.min(size.as_int().unwrap_or(0) as usize));
    let Some(array) = reader.cell(buckets)? else {
        return Ok(children);
    };
    for index in 0..reader.length(array) {
        if children.len() >= limit {
            break;
        }
        let mut bucket = reader.part(buckets, array, index)?;
        while let Some(Cell {
            words: &[key, value, rest],
            ..
        }) = reader.cell(bucket)?.filter(|_| children.len() < limit)
        {
            children.push(Child::Pair(key, value));
            bucket = rest;
        }
    }
    Ok(children)
}

/// A buffer is a list of strings and characters, last first.
fn buffer<C: Cells>(
    reader: &Reader<'_, C>,
    length: Word,
    pieces: Word,
    parts: usize,
) -> Result<Shape, Miss> {
    let (mut all, mut bytes) = (Vec::new(), Vec::new());
    list(reader, pieces, usize::MAX, &mut all)?;
    while let Some(piece) = all.pop()
        && bytes.len() < bytes_shown(parts)
    {
        match (Constant::of(piece), reader.cell(piece)?) {
            (Some(Constant::Char(byte)), _) => bytes.push(byte),
            (_, Some(cell)) if cell.tag == STRING => {
                bytes.extend(cell.bytes().iter().take(bytes_shown(parts)))
            }
            _ => {}
        }
    }
    // Within an addition the stored length is ahead of the pieces.
    let length = match length.as_int() {
        Some(length) if bytes.len() >= bytes_shown(parts) => length as usize,
        _ => bytes.len(),
    };
    let (text, more) = cut_string(&bytes, length, parts);
    Ok(Shape::Atom {
        text: format!("buffer {text}"),
        applied: true,
        more,
    })
}
