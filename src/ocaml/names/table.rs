//! The definitions of one module or one block, in order.

use crate::source::Name;
use rustc_hash::FxHashMap;

/// Most tables are those of a function or a case, and have a row or two. Up to this many rows, a table has no spare
/// room and no index, which would take more memory than the rows do.
const LONGEST_UNINDEXED: usize = 8;

/// The kinds of thing that can share a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Value,
    Constructor,
    /// Exceptions are constructors too. This space finds one that a variant's constructor hides.
    Exception,
    Field,
    Type,
    Module,
    ModuleType,
    Class,
    /// Each class is a class type too.
    ClassType,
}

impl Space {
    pub fn noun(self) -> &'static str {
        match self {
            Space::Value => "value",
            Space::Constructor | Space::Exception => "constructor",
            Space::Field => "record field",
            Space::Type => "type",
            Space::Module => "module",
            Space::ModuleType => "module type",
            Space::Class => "class",
            Space::ClassType => "class type",
        }
    }
}

#[derive(Clone)]
pub struct Row<Item> {
    pub space: Space,
    pub name: Name,
    pub item: Item,
    /// The row before this that has the same name.
    earlier: Option<u32>,
}

/// Rows are only ever added, so the first rows of a table are what an earlier place in the source saw.
#[derive(Clone)]
pub struct Table<Item> {
    rows: Vec<Row<Item>>,
    /// The last row of each name, among those after the first [`LONGEST_UNINDEXED`].
    latest: Option<Box<FxHashMap<Name, u32>>>,
}

impl<Item> Default for Table<Item> {
    fn default() -> Self {
        Table {
            rows: Vec::new(),
            latest: None,
        }
    }
}

impl<Item> Table<Item> {
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    fn last_named(&self, name: &str) -> Option<u32> {
        let indexed = self.latest.as_ref().and_then(|latest| latest.get(name));
        indexed.copied().or_else(|| {
            let mut first_rows = self.rows.iter().take(LONGEST_UNINDEXED);
            Some(first_rows.rposition(|row| &*row.name == name)? as u32)
        })
    }

    pub fn add(&mut self, space: Space, name: Name, item: Item) {
        let earlier = self.last_named(&name);
        if self.rows.len() < LONGEST_UNINDEXED {
            self.rows.reserve_exact(1);
        } else {
            let latest = self.latest.get_or_insert_default();
            latest.insert(name.clone(), self.rows.len() as u32);
        }
        self.rows.push(Row {
            space,
            name,
            item,
            earlier,
        });
    }

    pub fn row(&self, index: usize) -> &Row<Item> {
        &self.rows[index]
    }

    /// The positions of the rows that define a name, latest first.
    fn positions(&self, space: Space, name: &str) -> impl Iterator<Item = usize> + use<'_, Item> {
        std::iter::successors(self.last_named(name), |&index| {
            self.row(index as usize).earlier
        })
        .map(|index| index as usize)
        .filter(move |&index| self.row(index).space == space)
    }

    /// The position of the latest definition of a name among the first `count` rows.
    pub fn position(&self, space: Space, name: &str, count: usize) -> Option<usize> {
        self.positions(space, name).find(|&index| index < count)
    }

    /// What a name means, and then each meaning that this one shadows.
    pub fn meanings(
        &self,
        space: Space,
        name: &str,
    ) -> impl Iterator<Item = &Item> + use<'_, Item> {
        self.positions(space, name)
            .map(|index| &self.row(index).item)
    }

    pub fn find(&self, space: Space, name: &str) -> Option<&Item> {
        self.meanings(space, name).next()
    }

    /// Every row, oldest first.
    pub fn rows(&self) -> impl Iterator<Item = &Row<Item>> {
        self.rows.iter()
    }

    /// Whether a later row defines the same name as the row at `index`.
    pub fn is_shadowed(&self, index: usize) -> bool {
        let row = self.row(index);
        self.positions(row.space, &row.name).next() != Some(index)
    }
}
