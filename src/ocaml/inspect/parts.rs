//! Expressions for the parts of a value, so that one that is chosen on a screen can be asked about.

use crate::engine::{Cells, Miss, Word};
use crate::language::PartName;
use crate::ocaml::machine::Reader;
use crate::ocaml::program::ShapeId;
use crate::ocaml::value::Kind;

pub fn element_count<C: Cells>(reader: &Reader<'_, C>, value: Word) -> Result<Option<usize>, Miss> {
    let cell = reader.cell(value)?;
    let array = cell.filter(|cell| Kind::of(cell.tag) == Kind::Array);
    Ok(array.map(|cell| reader.length(cell)))
}

/// A pattern for a tuple of `length` that names one part.
fn picking(index: usize, length: usize) -> String {
    let mut parts = vec!["_"; length];
    parts[index] = "it";
    format!("({})", parts.join(", "))
}

pub fn expression<C: Cells>(
    reader: &Reader<'_, C>,
    value: Word,
    part: &PartName<'_>,
) -> Result<Option<String>, Miss> {
    let PartName { whole, index, name } = *part;
    let Some(cell) = reader.cell(value)? else {
        return Ok(None);
    };
    let program = reader.program;
    let length = reader.length(cell);
    let is_container = super::collections::shape(reader, value, 0..0)?.is_some();
    let is_hash_table = || {
        let first = program.types.shape(ShapeId::of_tag(cell.tag)).fields[0];
        program.names.text(first) == "hashtbl_size'"
    };
    Ok(Some(match Kind::of(cell.tag) {
        Kind::MutableRecord if is_hash_table() => format!("(Hashtbl.find {whole} ({name}))"),
        _ if is_container => return Ok(None),
        Kind::Constructor if program.types.is_list_cell(cell.tag) => {
            format!("(List.nth {whole} {index})")
        }
        Kind::Constructor if index < length => {
            let constructor = &program.types.constructor(cell.tag).name;
            let pattern = picking(index, length);
            format!("(match {whole} with {constructor} {pattern} -> it)")
        }
        Kind::Tuple if index < length => {
            format!("(match {whole} with {} -> it)", picking(index, length))
        }
        Kind::Record if let Some(labels) = program.tuple_labels(ShapeId::of_tag(cell.tag)) => {
            let part = |(place, &label): (usize, &&str)| {
                let pattern = if place == index { "it" } else { "_" };
                match label {
                    "" => pattern.to_owned(),
                    _ => format!("~{label}:{pattern}"),
                }
            };
            let parts: Vec<String> = labels.iter().enumerate().map(part).collect();
            format!("(match {whole} with ({}) -> it)", parts.join(", "))
        }
        Kind::Array => format!("{whole}.({index})"),
        Kind::Record | Kind::MutableRecord => format!("{whole}.{name}"),
        Kind::Lazy => format!("(Lazy.force {whole})"),
        _ => return Ok(None),
    }))
}
