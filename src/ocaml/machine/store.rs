//! Mutation. Cells never change, so a write goes to a persistent trie of ordinary cells whose root is in the state,
//! keyed by the object and the index. Old versions are evicted like anything else.
//!
//! The trie has sixteen ways a level and skips levels with one child. A small buffer in the state takes the writes
//! first, so that a hot `ref` costs no cells, and neighbouring elements share one copy of their path.

use crate::engine::{Cell, Cells, Heap, Miss, Tag, Tock, Word};
use crate::ocaml::value::{Constant, FALSE, Kind, NOTHING, TRUE, boolean, character};

/// An object's key, then a 32-bit index.
pub type Key = u128;

pub const INDEX_BITS: u32 = 32;
/// The library's constant objects take the keys below this, and heap objects their tock above it.
pub const FIRST_HEAP_OBJECT: u64 = 1 << 32;

#[inline(always)]
pub fn key(object: Word, index: u32) -> Key {
    let object = match (object.as_pointer(), Constant::of(object)) {
        (Some(tock), _) => tock.0 + FIRST_HEAP_OBJECT,
        (_, Some(Constant::Static(index))) => index.into(),
        _ => 0,
    };
    (Key::from(object) << INDEX_BITS) | Key::from(index)
}

/// The tock of the first heap object whose keys are at or after `key`.
pub fn tock_at(key: Key) -> Tock {
    Tock(
        u64::try_from(key >> INDEX_BITS)
            .unwrap_or(u64::MAX)
            .saturating_sub(FIRST_HEAP_OBJECT),
    )
}

/// A leaf whose values are all small integers, all characters or all booleans packs them a byte each.
#[inline(always)]
fn unpacked(packing: u32, byte: u8) -> Word {
    match packing {
        0 => Word::int(byte.into()),
        1 => character(byte),
        _ => boolean(byte != 0),
    }
}

fn packed(word: Word) -> Option<(u32, u8)> {
    match (word.as_int(), Constant::of(word)) {
        (Some(value), _) => Some((0, u8::try_from(value).ok()?)),
        (_, Some(Constant::Char(byte))) => Some((1, byte)),
        _ => [FALSE, TRUE]
            .contains(&word)
            .then_some((2, u8::from(word == TRUE))),
    }
}

/// A cell of the trie. Its tag holds which ways are present, its level and its packing; its words are the two halves
/// of the keys' common prefix, then the children or, in a leaf, the values.
#[derive(Clone, Copy)]
pub struct Branch<'a>(pub Cell<'a>);

impl Branch<'_> {
    #[inline(always)]
    pub fn ways(self) -> u32 {
        self.0.tag.0 & 0xffff
    }

    /// The key bits below those that choose its way. It is zero in a leaf.
    #[inline(always)]
    pub fn shift(self) -> u32 {
        ((self.0.tag.0 >> 16) & 31) * 4
    }

    #[inline(always)]
    pub fn prefix(self) -> Key {
        (Key::from(self.0.words[0].0 >> 1) << INDEX_BITS) | Key::from(self.0.words[1].0 >> 1)
    }

    #[inline(always)]
    pub fn child(self, way: u32) -> Option<Word> {
        if (self.ways() >> way) & 1 == 0 {
            return None;
        }
        Some(match self.0.tag.is_raw() {
            true => unpacked(
                self.packing(),
                self.0.words[2 + way as usize / 8].0.to_le_bytes()[way as usize % 8],
            ),
            false if self.ways() == 0xffff => self.0.words[2 + way as usize],
            false => self.0.words[2 + (self.ways() & ((1 << way) - 1)).count_ones() as usize],
        })
    }

    #[inline(always)]
    fn packing(self) -> u32 {
        (self.0.tag.0 >> 21) & 3
    }

    fn children(self) -> [Word; 16] {
        self.0
            .fields()
            .get(2..)
            .and_then(|all| all.try_into().ok())
            .unwrap_or_else(|| {
                let mut children = [NOTHING; 16];
                for (rank, way) in each_way(self.ways()).enumerate() {
                    children[way] = if self.0.tag.is_raw() {
                        self.child(way as u32).unwrap_or(NOTHING)
                    } else {
                        self.0.words[2 + rank]
                    };
                }
                children
            })
    }

    /// A packed leaf with more values, if they are of its kind.
    fn repacked(self, entries: &[(Key, Word)]) -> Option<(Tag, [Word; 4])> {
        let (mut tag, mut words): (_, [Word; 4]) = (
            Some(self.0.tag).filter(|tag| tag.is_raw())?,
            self.0.words.try_into().ok()?,
        );
        for &(key, value) in entries {
            let (way, (_, byte)) = (
                key as usize % 16,
                packed(value).filter(|&(packing, _)| packing == self.packing())?,
            );
            let (half, place) = (&mut words[2 + way / 8].0, way % 8 * 8);
            (*half, tag.0) = (
                *half & !(0xff << place) | (u64::from(byte) << place),
                tag.0 | (1 << way),
            );
        }
        Some((tag, words))
    }

    /// The child on the way to `key`.
    #[inline(always)]
    pub fn towards(self, key: Key) -> Option<Word> {
        // The two halves are kept apart, since shifts of 128 bits are slow.
        let (object, index, shift) = (
            (key >> INDEX_BITS) as u64 ^ (self.0.words[0].0 >> 1),
            u64::from(key as u32) ^ (self.0.words[1].0 >> 1),
            self.shift(),
        );
        let way = if shift >= INDEX_BITS {
            object >> (shift - INDEX_BITS)
        } else {
            (index >> shift) | (u64::from(object != 0) << 4)
        };
        if way < 16 {
            self.child(way as u32)
        } else {
            None
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Write {
    pub object: Word,
    pub index: u32,
    pub value: Word,
}

/// Larger buffers share little more, and every stored state carries a copy.
const BUFFERED_WRITES: usize = 32;
const BUCKETS: usize = BUFFERED_WRITES * 4;

#[derive(Clone, Debug, PartialEq, Eq)]
struct Buffer {
    writes: Vec<Write>,
    /// An open-addressed index of `writes`, counting from 1.
    buckets: [u8; BUCKETS],
    latest: usize,
}

impl Buffer {
    /// The write to a place, or the bucket in which it would go.
    #[inline(always)]
    fn find(&self, object: Word, index: u32) -> Result<usize, usize> {
        let mut bucket = ((object.0 ^ (u64::from(index) << 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            >> 57) as usize;
        loop {
            let Some(position) = usize::from(self.buckets[bucket % BUCKETS]).checked_sub(1) else {
                return Err(bucket % BUCKETS);
            };
            if self.writes[position].object == object && self.writes[position].index == index {
                return Ok(position);
            }
            bucket += 1;
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Store {
    pub root: Word,
    buffer: Option<Box<Buffer>>,
}

impl Store {
    pub fn new() -> Store {
        Store {
            root: NOTHING,
            buffer: None,
        }
    }

    pub fn bytes(&self) -> usize {
        self.buffer.as_ref().map_or(0, |buffer| {
            size_of::<Buffer>() + size_of_val(&*buffer.writes) + 32
        })
    }

    /// The writes that are not yet in the trie.
    pub fn buffered(&self) -> &[Write] {
        self.buffer.as_ref().map_or(&[], |buffer| &buffer.writes)
    }

    pub fn latest(&self) -> Option<Write> {
        self.buffer
            .as_ref()
            .map(|buffer| buffer.writes[buffer.latest])
    }

    #[inline(always)]
    pub fn read_buffered(&self, object: Word, index: u32) -> Option<Word> {
        let buffer = self.buffer.as_ref()?;
        buffer
            .find(object, index)
            .ok()
            .map(|position| buffer.writes[position].value)
    }

    /// The latest value written to a place, if any has been.
    #[inline(never)]
    pub fn read(&self, cells: &impl Cells, object: Word, index: u32) -> Result<Option<Word>, Miss> {
        if let Some(value) = self.read_buffered(object, index) {
            return Ok(Some(value));
        }
        let (key, mut at) = (key(object, index), self.root);
        // An object that is younger than the root cannot be in it.
        if at
            .as_pointer()
            .is_none_or(|root| object.as_pointer() > Some(root))
        {
            return Ok(None);
        }
        while let Some(tock) = at.as_pointer() {
            let branch = Branch(cells.cell(tock)?);
            match branch.towards(key) {
                Some(child) if branch.shift() > 0 => at = child,
                found => return Ok(found),
            }
        }
        Ok(None)
    }

    /// If this misses, nothing has changed.
    #[inline]
    pub fn write<State>(&mut self, heap: &mut Heap<'_, State>, write: Write) -> Result<(), Miss> {
        let buffer = self.buffer.get_or_insert_with(|| {
            Box::new(Buffer {
                writes: Vec::new(),
                buckets: [0; BUCKETS],
                latest: 0,
            })
        });
        let mut place = buffer.find(write.object, write.index);
        if place.is_err() && buffer.writes.len() == BUFFERED_WRITES {
            self.root = flush(heap, self.root, &buffer.writes)?;
            buffer.writes.clear();
            buffer.buckets.fill(0);
            place = buffer.find(write.object, write.index);
        }
        buffer.latest = place.unwrap_or_else(|bucket| {
            buffer.writes.push(write);
            buffer.buckets[bucket] = buffer.writes.len() as u8;
            buffer.writes.len() - 1
        });
        buffer.writes[buffer.latest].value = write.value;
        Ok(())
    }
}

#[inline(never)]
fn flush<State>(heap: &mut Heap<'_, State>, root: Word, writes: &[Write]) -> Result<Word, Miss> {
    let mut entries: [_; BUFFERED_WRITES] =
        std::array::from_fn(|at| (key(writes[at].object, writes[at].index), writes[at].value));
    entries.sort_unstable_by_key(|&(key, _)| key);
    heap.attempt(|heap| insert(heap, root, &entries))
}

/// A copy of the subtree at `old` with `entries`, which are sorted, or `old` itself if it has them all already.
/// It recurses at most once for each level.
fn insert<State>(
    heap: &mut Heap<'_, State>,
    old: Word,
    entries: &[(Key, Word)],
) -> Result<Word, Miss> {
    let branch = heap.cell_of(old)?.map(Branch);
    let first = entries[0].0;
    let differing =
        (first ^ entries[entries.len() - 1].0) | branch.map_or(0, |branch| first ^ branch.prefix());
    let shift = ((differing | 1).ilog2() / 4 * 4).max(branch.map_or(0, Branch::shift));
    let way_of = |key: Key| (key >> shift) as usize % 16;
    let (mut children, mut ways, mut changed) = ([NOTHING; 16], 0, false);
    match branch {
        Some(leaf)
            if shift == 0
                && entries
                    .iter()
                    .all(|&(key, value)| leaf.child(way_of(key) as u32) == Some(value)) =>
        {
            return Ok(old);
        }
        Some(leaf)
            if shift == 0
                && let Some((tag, words)) = leaf.repacked(entries) =>
        {
            return Ok(heap.allocate(tag, words));
        }
        Some(branch) if branch.shift() == shift => {
            (children, ways) = (branch.children(), branch.ways())
        }
        Some(branch) => {
            (children[way_of(branch.prefix())], ways) = (old, 1 << way_of(branch.prefix()))
        }
        None => {}
    }
    for group in entries.chunk_by(|a, b| way_of(a.0) == way_of(b.0)) {
        let way = way_of(group[0].0);
        let child = if shift == 0 {
            group[0].1
        } else {
            insert(heap, children[way], group)?
        };
        (changed, children[way], ways) =
            (changed || child != children[way], child, ways | (1 << way));
    }
    if !changed {
        return Ok(old);
    }
    let prefix = first >> shift >> 4 << 4 << shift;
    let prefix = [
        Word::int((prefix >> INDEX_BITS) as i64),
        Word::int(i64::from(prefix as u32)),
    ];
    let tag = Kind::Store.tag(ways | ((shift / 4) << 16));
    if let Some((packing, [low, high])) = (shift == 0 && ways.count_ones() > 1)
        .then(|| pack(&children, ways))
        .flatten()
    {
        return Ok(heap.allocate(
            Tag(tag.0 | Tag::RAW | (packing << 21)),
            [prefix[0], prefix[1], low, high],
        ));
    }
    let (pointer, words) = heap.allocate_unfilled(tag, 2 + ways.count_ones() as usize);
    words[..2].copy_from_slice(&prefix);
    match ways {
        0xffff => words[2..].copy_from_slice(&children),
        _ => words[2..]
            .iter_mut()
            .zip(each_way(ways))
            .for_each(|(word, way)| *word = children[way]),
    }
    Ok(pointer)
}

fn each_way(mut ways: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let way = (ways != 0).then_some(ways.trailing_zeros() as usize % 16);
        ways &= ways.wrapping_sub(1);
        way
    })
}

/// A leaf's values as sixteen bytes, if they are all of one small kind.
fn pack(values: &[Word; 16], ways: u32) -> Option<(u32, [Word; 2])> {
    let (packing, _) = packed(values[ways.trailing_zeros() as usize])?;
    let mut bytes = [0; 16];
    for way in each_way(ways) {
        bytes[way] = packed(values[way]).filter(|&(each, _)| each == packing)?.1;
    }
    let bytes = u128::from_le_bytes(bytes);
    Some((packing, [Word(bytes as u64), Word((bytes >> 64) as u64)]))
}
