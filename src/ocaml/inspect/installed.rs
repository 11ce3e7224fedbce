//! The containers of the installed standard library, shown as their contents. Their fields are found by name, and a
//! container that has none of the expected names is shown as the record that it is.

use super::collections::contents;
use super::shapes::{bytes_shown, cut_string, list};
use crate::engine::{Cells, Miss, Word};
use crate::language::{Child, Shape};
use crate::ocaml::fields::with_record;
use crate::ocaml::machine::Reader;
use crate::ocaml::value::{Container, Kind, UNIT};
use std::ops::Range;

struct Walk<'a, 'r, C> {
    reader: &'a Reader<'r, C>,
    limit: usize,
    children: Vec<Child>,
}

impl<C: Cells> Walk<'_, '_, C> {
    /// The inline record of a node. An empty tree or the end of a chain has none.
    fn node(&self, value: Word) -> Result<Option<Word>, Miss> {
        let cell = self
            .reader
            .cell(value)?
            .filter(|cell| Kind::of(cell.tag) == Kind::Constructor);
        Ok(cell.map(|cell| cell.words[with_record::RECORD]))
    }

    fn field(&self, record: Word, name: &str) -> Result<Word, Miss> {
        Ok(self.reader.named_field(record, name)?.unwrap_or(UNIT))
    }

    fn has_room(&self) -> bool {
        self.children.len() < self.limit
    }

    /// Adds a node's element, or its key and its value.
    fn add(&mut self, node: Word, first: &str, second: &str) -> Result<(), Miss> {
        let first = self.field(node, first)?;
        let second = self.reader.named_field(node, second)?;
        self.children
            .push(second.map_or(Child::Plain(first), |second| Child::Pair(first, second)));
        Ok(())
    }

    fn tree(&mut self, mut tree: Word) -> Result<(), Miss> {
        let mut above = Vec::new();
        while self.has_room() {
            if let Some(node) = self.node(tree)? {
                above.push(node);
                tree = self.field(node, "l")?;
            } else if let Some(node) = above.pop() {
                self.add(node, "v", "d")?;
                tree = self.field(node, "r")?;
            } else {
                break;
            }
        }
        Ok(())
    }

    fn chain(&mut self, mut link: Word, first: &str, second: &str) -> Result<(), Miss> {
        while self.has_room()
            && let Some(node) = self.node(link)?
        {
            self.add(node, first, second)?;
            link = self.field(node, "next")?;
        }
        Ok(())
    }

    /// In the order of `Hashtbl.iter`.
    fn table(&mut self, table: Word) -> Result<(), Miss> {
        let buckets = self.field(table, "data")?;
        self.limit = self
            .limit
            .min(self.field(table, "size")?.as_int().unwrap_or(0) as usize);
        let Some(array) = self.reader.cell(buckets)? else {
            return Ok(());
        };
        for index in 0..self.reader.length(array) {
            if !self.has_room() {
                break;
            }
            self.chain(self.reader.part(buckets, array, index)?, "key", "data")?;
        }
        Ok(())
    }

    fn buffer(&self, buffer: Word, parts: usize) -> Result<Option<Shape>, Miss> {
        // OCaml 5 keeps the bytes in a record of their own.
        let inner = self.reader.named_field(buffer, "inner")?.unwrap_or(buffer);
        let bytes = self.field(inner, "buffer")?;
        let (Some(cell), Some(position)) = (
            self.reader.cell(bytes)?,
            self.field(buffer, "position")?.as_int(),
        ) else {
            return Ok(None);
        };
        let length = self.reader.length(cell).min(position as usize);
        let start = self
            .reader
            .bytes(bytes, cell, 0..length.min(bytes_shown(parts)))?;
        let (text, more) = cut_string(&start, length, parts);
        Ok(Some(Shape::Atom {
            text: format!("buffer {text}"),
            applied: true,
            more,
        }))
    }
}

pub fn shape<C: Cells>(
    reader: &Reader<'_, C>,
    container: Container,
    value: Word,
    parts: Range<usize>,
) -> Result<Option<Shape>, Miss> {
    let mut walk = Walk {
        reader,
        limit: parts.end + 1,
        children: Vec::new(),
    };
    let (name, telling) = match container {
        Container::Set => ("set", None),
        Container::Map => ("map", None),
        Container::Hashtbl => ("hashtbl", Some("data")),
        Container::Queue => ("queue", Some("first")),
        Container::Stack => ("stack", Some("c")),
        Container::Buffer => return walk.buffer(value, parts.end),
    };
    let inner = match telling {
        Some(field) => reader.named_field(value, field)?,
        // A node's own record has the container's layout too.
        None => reader.named_field(value, "l")?.is_none().then_some(value),
    };
    let Some(inner) = inner else {
        return Ok(None);
    };
    match container {
        Container::Hashtbl => walk.table(value)?,
        Container::Queue => walk.chain(inner, "content", "")?,
        Container::Stack => {
            let mut elements = Vec::new();
            list(reader, inner, walk.limit, &mut elements)?;
            walk.children.extend(elements.into_iter().map(Child::Plain));
        }
        _ => walk.tree(inner)?,
    }
    Ok(Some(contents(name, walk.children, parts)))
}
