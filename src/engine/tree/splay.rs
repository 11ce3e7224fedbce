//! The tock tree: a splay tree in an arena, its entries also linked in order.
//! It answers "the last entry at or before this tock". Links are `Cell`s so that a lookup can splay while
//! other values are borrowed.

use crate::engine::cells::Tock;
use std::cell::Cell;

pub type Id = u32;
const NONE: Id = Id::MAX;

struct Entry<T> {
    key: Tock,
    children: [Cell<Id>; 2],
    previous: Id,
    /// In a free entry, the next free one.
    next: Id,
    value: Option<T>,
}

pub struct Tree<T> {
    entries: Vec<Entry<T>>,
    root: Cell<Id>,
    first: Id,
    free: Id,
    len: usize,
}

fn present(id: Id) -> Option<Id> {
    (id != NONE).then_some(id)
}

impl<T> Tree<T> {
    pub const ENTRY_BYTES: usize = size_of::<Entry<T>>();

    pub fn new() -> Self {
        Tree {
            entries: Vec::new(),
            root: Cell::new(NONE),
            first: NONE,
            free: NONE,
            len: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// One more than the highest id.
    pub fn id_limit(&self) -> usize {
        self.entries.len()
    }

    pub fn capacity(&self) -> usize {
        self.entries.capacity()
    }

    /// The entries by which the arena will grow at the next insertion.
    pub fn growth(&self) -> usize {
        if self.len == self.capacity() {
            self.len / 8 + 4
        } else {
            0
        }
    }

    /// The value at `id`, unless it has been removed.
    #[inline(always)]
    pub fn get(&self, id: Id) -> Option<&T> {
        self.entries.get(id as usize)?.value.as_ref()
    }

    pub fn next(&self, id: Id) -> Option<Id> {
        present(self.entry(id).next)
    }

    pub fn previous(&self, id: Id) -> Option<Id> {
        present(self.entry(id).previous)
    }

    /// Every id in order of key.
    pub fn ids(&self) -> impl Iterator<Item = Id> {
        std::iter::successors(present(self.first), |&id| self.next(id))
    }

    /// Every id with its depth, from left to right as the tree itself has them. It does not splay.
    pub fn descend_in_order(&self) -> impl Iterator<Item = (Id, usize)> {
        let mut above = Vec::new();
        let mut next = self.root().map(|root| (root, 0));
        std::iter::from_fn(move || {
            while let Some((id, depth)) = next {
                above.push((id, depth));
                next = self.children(id)[0].map(|left| (left, depth + 1));
            }
            let (id, depth) = above.pop()?;
            next = self.children(id)[1].map(|right| (right, depth + 1));
            Some((id, depth))
        })
    }

    /// The ids at each depth, down as far as they number at most `most`. It does not splay.
    pub fn top_levels(&self, most: usize) -> Vec<Vec<Id>> {
        let mut levels = vec![Vec::from_iter(self.root())];
        let mut count = 1;
        loop {
            let parents = levels[levels.len() - 1].iter();
            let next: Vec<Id> = parents
                .flat_map(|&id| self.children(id))
                .flatten()
                .collect();
            count += next.len();
            if next.is_empty() || count > most {
                return levels;
            }
            levels.push(next);
        }
    }

    pub fn has_children(&self, id: Id) -> bool {
        self.children(id) != [None, None]
    }

    fn root(&self) -> Option<Id> {
        present(self.root.get())
    }

    fn children(&self, id: Id) -> [Option<Id>; 2] {
        self.entry(id)
            .children
            .each_ref()
            .map(|child| present(child.get()))
    }

    pub fn key(&self, id: Id) -> Tock {
        self.entry(id).key
    }

    fn entry(&self, id: Id) -> &Entry<T> {
        &self.entries[id as usize]
    }

    /// The last entry whose key is at or before `key`.
    pub fn floor(&self, key: Tock) -> Option<Id> {
        self.splay(key);
        let root = self.root()?;
        if self.entry(root).key <= key {
            Some(root)
        } else {
            self.previous(root)
        }
    }

    /// The last entry that passes `test`, which must pass every entry up to some point and none after it.
    /// It leaves the shape alone unless the descent was long, so that looking at a small tree does not change it.
    pub fn last_where(&self, test: impl Fn(&T) -> bool) -> Option<Id> {
        let (mut at, mut found, mut lowest, mut depth) = (self.root(), None, NONE, 0);
        while let Some(id) = at {
            let passes = test(&self[id]);
            found = if passes { Some(id) } else { found };
            at = self.children(id)[usize::from(passes)];
            lowest = id;
            depth += 1;
        }
        if depth > 48 {
            self.splay(self.entry(lowest).key);
        }
        found
    }

    /// The entries that a search for the last one at or before `key` looks at, from the root down.
    pub fn search_path(&self, key: Tock) -> impl Iterator<Item = Id> {
        let next = move |&id: &Id| self.children(id)[usize::from(self.key(id) <= key)];
        std::iter::successors(self.root(), next)
    }

    /// Top-down splaying: brings `key`, or a neighbour of it, to the root.
    fn splay(&self, key: Tock) {
        let Some(mut top) = self.root() else { return };
        // The trees of entries passed on the way down: [those after the key, those before it].
        let passed = [Cell::new(NONE), Cell::new(NONE)];
        let mut hooks = passed.each_ref();
        while self.entry(top).key != key {
            let side = usize::from(key > self.entry(top).key);
            let Some(child) = self.children(top)[side] else {
                break;
            };
            let child_key = self.entry(child).key;
            if child_key != key && usize::from(key > child_key) == side {
                self.entry(top).children[side]
                    .set(self.entry(child).children[1 - side].replace(top));
                top = child;
            }
            let Some(below) = self.children(top)[side] else {
                break;
            };
            hooks[side].set(top);
            hooks[side] = &self.entry(top).children[side];
            top = below;
        }
        for side in 0..2 {
            let link = &self.entry(top).children[1 - side];
            hooks[side].set(link.get());
            link.set(passed[side].get());
        }
        self.root.set(top);
    }

    /// Adds an entry whose key is not in the tree.
    pub fn insert(&mut self, key: Tock, value: T) -> Id {
        let previous = self.floor(key).unwrap_or(NONE);
        let next = present(previous).map_or(self.first, |id| self.entry(id).next);
        let children = [Cell::new(NONE), Cell::new(NONE)];
        if let Some(root) = self.root() {
            let side = usize::from(self.entry(root).key > key);
            children[side].set(root);
            children[1 - side].set(self.entry(root).children[1 - side].replace(NONE));
        }
        let entry = Entry {
            key,
            children,
            previous,
            next,
            value: Some(value),
        };
        let id = match present(self.free) {
            Some(id) => {
                self.free = std::mem::replace(&mut self.entries[id as usize], entry).next;
                id
            }
            None => {
                self.entries.reserve_exact(self.growth());
                self.entries.push(entry);
                self.entries.len() as Id - 1
            }
        };
        self.link(previous, id);
        self.link(id, next);
        self.root.set(id);
        self.len += 1;
        id
    }

    fn link(&mut self, before: Id, after: Id) {
        match present(before) {
            Some(id) => self.entries[id as usize].next = after,
            None => self.first = after,
        }
        if let Some(id) = present(after) {
            self.entries[id as usize].previous = before;
        }
    }

    pub fn remove(&mut self, id: Id) -> T {
        let key = self.entry(id).key;
        self.splay(key);
        let [left, right] = self.entry(id).children.each_ref().map(Cell::get);
        self.root.set(left);
        self.splay(key);
        match self.root() {
            Some(last_before) => self.entry(last_before).children[1].set(right),
            None => self.root.set(right),
        }
        self.link(self.entry(id).previous, self.entry(id).next);
        let entry = &mut self.entries[id as usize];
        entry.next = std::mem::replace(&mut self.free, id);
        self.len -= 1;
        entry
            .value
            .take()
            .expect("only ids in the tree are removed")
    }

    /// Gives back the room of removed entries. Ids change.
    pub fn compact(&mut self) {
        self.entries.retain(|entry| entry.value.is_some());
        self.entries.sort_unstable_by_key(|entry| entry.key);
        self.entries.shrink_to_fit();
        let count = self.len as Id;
        for (id, entry) in (0..count).zip(&mut self.entries) {
            entry.previous = id.wrapping_sub(1);
            entry.next = if id + 1 < count { id + 1 } else { NONE };
        }
        self.first = if count == 0 { NONE } else { 0 };
        self.free = NONE;
        self.root.set(self.balance(0, count));
    }

    fn balance(&self, from: Id, to: Id) -> Id {
        if from == to {
            return NONE;
        }
        let middle = from + (to - from) / 2;
        self.entry(middle).children[0].set(self.balance(from, middle));
        self.entry(middle).children[1].set(self.balance(middle + 1, to));
        middle
    }
}

impl<T> std::ops::Index<Id> for Tree<T> {
    type Output = T;

    fn index(&self, id: Id) -> &T {
        self.get(id).expect("the id is in the tree")
    }
}

impl<T> std::ops::IndexMut<Id> for Tree<T> {
    fn index_mut(&mut self, id: Id) -> &mut T {
        self.entries[id as usize]
            .value
            .as_mut()
            .expect("the id is in the tree")
    }
}
