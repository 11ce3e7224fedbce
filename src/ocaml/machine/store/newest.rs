//! Copies of the trie's newest cells, which a state carries with it.
//!
//! Without them a replay from a state whose node was evicted would miss on every counter that the program keeps, and so
//! would the replay for that, all the way back.

use super::trie::Branch;
use crate::engine::{Cell, Cells, Miss, Tag, Tock, Word};
use std::collections::BinaryHeap;
use std::rc::Rc;

/// The words before those of a cell: a pointer to it, and its tag with its length.
const HEADER_WORDS: usize = 2;

/// Newest first, so the root leads and each cell comes after its parent.
#[derive(Clone, Debug, Default)]
pub struct Newest(Option<Rc<[Word]>>);

/// The cells here are only copies, so two states are equal whatever they hold of them.
impl PartialEq for Newest {
    fn eq(&self, _: &Newest) -> bool {
        true
    }
}

impl Eq for Newest {}

impl Newest {
    fn words(&self) -> &[Word] {
        self.0.as_deref().unwrap_or_default()
    }

    pub fn bytes(&self) -> usize {
        self.0
            .as_deref()
            .map_or(0, |words| size_of_val(words) + 2 * size_of::<usize>())
    }

    fn cell(&self, tock: Tock) -> Option<Cell<'_>> {
        let mut rest = self.words();
        while let Some((&[pointer, header], after)) = rest.split_first_chunk()
            && pointer >= Word::pointer(tock)
        {
            let (words, after) = after.split_at((header.0 >> 32) as usize);
            if pointer == Word::pointer(tock) {
                return Some(Cell {
                    tag: Tag(header.0 as u32),
                    words,
                });
            }
            rest = after;
        }
        None
    }

    /// A cell of the trie. The copies come first, so that the policy does not keep nodes for their sake.
    #[inline(always)]
    pub fn find<'a>(&'a self, cells: &'a impl Cells, at: Word) -> Result<Option<Branch<'a>>, Miss> {
        let Some(tock) = at.as_pointer() else {
            return Ok(None);
        };
        Ok(Some(Branch(
            self.cell(tock).map_or_else(|| cells.cell(tock), Ok)?,
        )))
    }

    /// Takes as many of the newest cells under `root` as fit in `room` bytes.
    pub fn renew(&mut self, cells: &impl Cells, root: Word, room: usize) {
        if self.words().first() == Some(&root) || root.as_pointer().is_none() || room == 0 {
            return;
        }
        let mut words = Vec::new();
        let mut next = BinaryHeap::from([root]);
        while let Some(at) = next.pop() {
            let Ok(Some(branch)) = self.find(cells, at) else {
                continue;
            };
            let Cell { tag, words: own } = branch.0;
            if (words.len() + HEADER_WORDS + own.len()) * size_of::<Word>() > room {
                break;
            }
            words.extend([at, Word(u64::from(tag.0) | ((own.len() as u64) << 32))]);
            words.extend_from_slice(own);
            if !branch.is_page() {
                next.extend(branch.body());
            }
        }
        self.0 = Some(words.into());
    }
}
