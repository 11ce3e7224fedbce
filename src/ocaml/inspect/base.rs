//! The maps, sets and hash tables of Jane Street's Base, shown as their contents. Each is known by its record's fields.

use super::collections::contents;
use crate::engine::{Cell, Cells, Miss, Word};
use crate::language::{Child, Shape};
use crate::ocaml::fields::with_record;
use crate::ocaml::machine::Reader;
use crate::ocaml::program::ShapeId;
use crate::ocaml::value::{Constant, Kind, UNIT};
use std::ops::Range;

/// A balanced tree of any size that a machine can hold is shallower than this. One that is not is no tree of Base's.
const DEEPEST: usize = 128;

/// One constructor of a tree: the trees on its two sides, and what is between them.
type Node = (Option<Word>, Child, Option<Word>);

/// A constructor's arguments, which later versions of Base keep in an inline record. An empty tree has none.
fn arguments<C: Cells>(reader: &Reader<'_, C>, tree: Word) -> Result<Vec<Word>, Miss> {
    let Some(cell) = reader
        .cell(tree)?
        .filter(|cell| Kind::of(cell.tag) == Kind::Constructor)
    else {
        return Ok(Vec::new());
    };
    match reader.cell(cell.words[with_record::RECORD])? {
        Some(record) if reader.program.types.constructor(cell.tag).has_record => {
            (0..record.words.len())
                .map(|index| reader.part(cell.words[with_record::RECORD], record, index))
                .collect()
        }
        _ => Ok(cell.words.to_vec()),
    }
}

fn map_or_set_node(arguments: &[Word]) -> Option<Node> {
    Some(match *arguments {
        [element] => (None, Child::Plain(element), None),
        [key, value] => (None, Child::Pair(key, value), None),
        [left, element, right, height, _] if height.as_int().is_some() => {
            (Some(left), Child::Plain(element), Some(right))
        }
        [left, key, value, right, _] => (Some(left), Child::Pair(key, value), Some(right)),
        _ => return None,
    })
}

fn bucket_node(arguments: &[Word]) -> Option<Node> {
    Some(match *arguments {
        [key, value] => (None, Child::Pair(key, value), None),
        [left, key, value, _, right] => (Some(left), Child::Pair(key, value), Some(right)),
        _ => return None,
    })
}

/// Adds a tree's elements in order, until there are `limit`.
fn in_order<C: Cells>(
    reader: &Reader<'_, C>,
    tree: Word,
    node: fn(&[Word]) -> Option<Node>,
    limit: usize,
    children: &mut Vec<Child>,
) -> Result<(), Miss> {
    let mut above = Vec::new();
    let mut next = Some(tree);
    while children.len() < limit && above.len() < DEEPEST {
        let arguments = next.map_or(Ok(Vec::new()), |tree| arguments(reader, tree))?;
        if let Some((left, child, right)) = node(&arguments) {
            above.push((child, right));
            next = left;
        } else if let Some((child, right)) = above.pop() {
            children.push(child);
            next = right;
        } else {
            break;
        }
    }
    Ok(())
}

pub fn shape<C: Cells>(
    reader: &Reader<'_, C>,
    value: Word,
    cell: Cell<'_>,
    parts: Range<usize>,
) -> Result<Option<Shape>, Miss> {
    let program = reader.program;
    let fields: Vec<&str> = program
        .types
        .shape(ShapeId::of_tag(cell.tag))
        .fields
        .iter()
        .take(8)
        .map(|&name| program.names.text(name))
        .collect();
    let limit = parts.end + 1;
    let mut children = Vec::new();
    let name = match fields[..] {
        ["comparator", "tree"] | ["comparator", "tree", "length"] => {
            let is_tree = reader.cell(cell.words[1])?.map_or(
                matches!(Constant::of(cell.words[1]), Some(Constant::Constructor(_))),
                |tree| Kind::of(tree.tag) == Kind::Constructor,
            );
            if !is_tree {
                return Ok(None);
            }
            in_order(reader, cell.words[1], map_or_set_node, limit, &mut children)?;
            if fields.len() == 3 || matches!(children.first(), Some(Child::Pair(..))) {
                "map"
            } else {
                "set"
            }
        }
        ["table", "length", .., "hashable", "mutation_allowed"] => {
            let table = reader.part(value, cell, 0)?;
            let Some(buckets) = reader
                .cell(table)?
                .filter(|buckets| Kind::of(buckets.tag) == Kind::Array)
            else {
                return Ok(None);
            };
            let limit = limit.min(reader.part(value, cell, 1)?.as_int().unwrap_or(0) as usize);
            for index in 0..reader.length(buckets) {
                if children.len() >= limit {
                    break;
                }
                in_order(
                    reader,
                    reader.part(table, buckets, index)?,
                    bucket_node,
                    limit,
                    &mut children,
                )?;
            }
            // A hash set is a table of `()`.
            let keys: Option<Vec<Child>> = children
                .iter()
                .map(|child| {
                    if let Child::Pair(key, UNIT) = *child {
                        Some(Child::Plain(key))
                    } else {
                        None
                    }
                })
                .collect();
            match keys.filter(|keys| !keys.is_empty()) {
                Some(keys) => return Ok(Some(contents("hash_set", keys, parts))),
                None => "hashtbl",
            }
        }
        _ => return Ok(None),
    };
    Ok(Some(contents(name, children, parts)))
}
