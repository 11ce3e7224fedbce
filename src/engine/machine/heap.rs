//! What a machine sees of the engine while it runs: lookups that may miss, allocation, and its fuel.

use super::Pause;
use crate::engine::cells::{Cell, HeldCell, Nursery, Pack, Tag, Tock, Word};
use crate::engine::settings::Settings;
use crate::engine::tree::History;
use std::collections::BTreeMap;

/// A lookup found nothing resident at this tock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Miss(pub Tock);

/// Something in which cells can be looked up.
pub trait Cells {
    /// The cell allocated at `tock`.
    fn cell(&self, tock: Tock) -> Result<Cell<'_>, Miss>;

    /// The cell that `word` points to, if it is a pointer.
    #[inline(always)]
    fn cell_of(&self, word: Word) -> Result<Option<Cell<'_>>, Miss> {
        match word.as_pointer() {
            Some(tock) => Ok(Some(self.cell(tock)?)),
            None => Ok(None),
        }
    }
}

/// The cells that replays have handed to a waiting transition. Evicting them again cannot undo its progress.
pub type Handed = BTreeMap<Tock, HeldCell>;

/// The resident cells, to read.
pub struct View<'a, State> {
    pub(in crate::engine) history: &'a History<State>,
    /// The open nodes of the other lanes, each with the tock that it has reached.
    pub(in crate::engine) open: [Option<(&'a Nursery, Tock)>; 3],
    pub(in crate::engine) handed: &'a Handed,
    /// Lookups leave no trace on the policy.
    pub(in crate::engine) quiet: bool,
}

impl<State> View<'_, State> {
    fn outside_history(&self, tock: Tock) -> Result<Cell<'_>, Miss> {
        let open = self
            .open
            .iter()
            .flatten()
            .find(|(nursery, end)| nursery.base < tock && tock < *end);
        open.and_then(|(nursery, _)| nursery.cell(tock))
            .or_else(|| self.history.blocks.peek(tock)?.cell(tock))
            .or_else(|| self.handed.get(&tock).map(HeldCell::cell))
            .ok_or(Miss(tock))
    }
}

impl<State> Cells for View<'_, State> {
    fn cell(&self, tock: Tock) -> Result<Cell<'_>, Miss> {
        let stored = if self.quiet {
            self.history
                .peek(tock)
                .and_then(|node| node.pack.cell(tock))
        } else {
            self.history.cell(tock)
        };
        stored.map_or_else(|| self.outside_history(tock), Ok)
    }
}

/// The cells of a run in progress, and its clock.
pub struct Heap<'a, State> {
    pub(in crate::engine) nursery: Nursery,
    pub(in crate::engine) older: View<'a, State>,
    pub(in crate::engine) fuel: u64,
    /// The tock that the run would reach by spending its fuel and allocating nothing.
    pub(in crate::engine) deadline: u64,
    /// The transition count that the run would reach by spending its fuel.
    pub(in crate::engine) last_transition: u64,
    pub(in crate::engine) word_limit: usize,
    pub(in crate::engine) settings: &'a Settings,
    /// The bytes of copies of cells at which the machine drops them, and at which it pauses.
    pub(in crate::engine) cache_room: usize,
    pub(in crate::engine) cache_limit: usize,
    pub(in crate::engine) has_overflowed_cache: bool,
    /// What the copies took when `after_cache_growth` was last told.
    pub(in crate::engine) cache_bytes_seen: usize,
    /// Copies leave a hole whenever they move to grow, which within one slice can come to five times their size.
    pub(in crate::engine) after_cache_growth: &'a dyn Fn(usize),
    /// The cell that this replay is for, or else tock 0.
    pub(in crate::engine) wanted: Tock,
    /// The words of filled cells that replace cells of the node before. One longer node would have saved them.
    pub(in crate::engine) rewritten_words: usize,
    pub(in crate::engine) watched: bool,
    pub(in crate::engine) tracer: Option<&'a dyn Fn(Tock)>,
    /// The open node's base, unless lookups are traced. So the commonest lookup needs no test for that.
    pub(in crate::engine) untraced_after: Tock,
    /// Where the last older cell was found, unless lookups are traced.
    pub(in crate::engine) recent: std::cell::Cell<Option<&'a Pack>>,
}

impl<State> Heap<'_, State> {
    /// Makes one transition after another, for as long as the engine wants them. A transition that pauses is not
    /// counted, and must leave the state as it was.
    pub fn repeat(&mut self, mut transition: impl FnMut(&mut Self) -> Result<(), Pause>) -> Pause {
        while self.fuel > 0 && !self.is_full() {
            if let Err(pause) = self.attempt(&mut transition) {
                return pause;
            }
            self.tick();
        }
        Pause::Fuel
    }

    /// The transitions that the machine may still make.
    #[inline(always)]
    pub fn fuel(&self) -> u64 {
        self.fuel
    }

    /// Ends a transition.
    #[inline(always)]
    pub fn tick(&mut self) {
        self.fuel -= 1;
    }

    /// Ends several transitions at once, for a machine that counts its fuel down in a register.
    #[inline(always)]
    pub fn set_fuel(&mut self, left: u64) {
        self.fuel = left;
    }

    /// The number of transitions that led here.
    pub fn transitions(&self) -> u64 {
        self.last_transition - self.fuel
    }

    /// Gives back all but `most` of the fuel, for a machine that has something to do at a certain transition.
    pub fn limit_fuel(&mut self, most: u64) {
        let excess = self.fuel.saturating_sub(most);
        self.fuel -= excess;
        self.deadline -= excess;
        self.last_transition -= excess;
    }

    /// The current tock. The next cell will be at the tock after it.
    #[inline(always)]
    pub fn now(&self) -> Tock {
        Tock(self.deadline - self.fuel)
    }

    /// The current tock, for a machine that has counted its fuel down to `fuel` in a register.
    #[inline(always)]
    pub(crate) fn now_with(&self, fuel: u64) -> Tock {
        Tock(self.deadline - fuel)
    }

    /// Whether the open node has all the cells that it should. The machine should then pause between transitions.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.nursery.used_words() >= self.word_limit
    }

    /// Whether the user is moving, so that [`Pause::Watch`] is wanted. A replay is not watched.
    pub fn is_watched(&self) -> bool {
        self.watched
    }

    /// The size in bytes of the largest cell that the budget has room for.
    pub fn largest_cell(&self) -> usize {
        self.settings.largest_cell()
    }

    /// Makes a cell, and gives the pointer to it.
    #[inline(always)]
    pub fn allocate(
        &mut self,
        tag: Tag,
        words: impl IntoIterator<Item = Word, IntoIter: ExactSizeIterator>,
    ) -> Word {
        let words = words.into_iter();
        let (pointer, target) = self.allocate_unfilled(tag, words.len());
        for (target, word) in target.iter_mut().zip(words) {
            *target = word;
        }
        pointer
    }

    /// Allocates a cell of a few words, faster than `allocate` does.
    #[inline(always)]
    pub(crate) fn allocate_array<const LENGTH: usize>(
        &mut self,
        tag: Tag,
        words: [Word; LENGTH],
    ) -> Word {
        self.deadline += 1;
        let tock = self.now();
        self.nursery.push_array(tock, tag, words);
        Word::pointer(tock)
    }

    /// Makes a cell of raw bytes. `tag` must have [`Tag::RAW`] set.
    pub fn allocate_bytes(&mut self, tag: Tag, bytes: &[u8]) -> Word {
        let (pointer, target) = self.allocate_unfilled(tag, Word::padded_length(bytes));
        Word::pad_bytes(bytes, target);
        pointer
    }

    /// Makes a cell of `length` words, all of which the caller must set.
    #[inline(always)]
    pub(crate) fn allocate_unfilled(&mut self, tag: Tag, length: usize) -> (Word, &mut [Word]) {
        self.deadline += 1;
        let tock = self.now();
        (Word::pointer(tock), self.nursery.push(tock, tag, length))
    }

    /// Makes up to `fuel` transitions that are no part of the run, and takes back their tocks and cells.
    pub(crate) fn aside<T>(&mut self, fuel: u64, action: impl FnOnce(&mut Self) -> T) -> T {
        let Heap {
            fuel: fuel_left,
            deadline,
            last_transition,
            word_limit,
            ..
        } = *self;
        let words = self.nursery.used_words();
        self.deadline = self.now().0 + fuel;
        self.last_transition = self.transitions() + fuel;
        self.fuel = fuel;
        let result = action(self);
        self.fuel = fuel_left;
        self.deadline = deadline;
        self.last_transition = last_transition;
        self.word_limit = word_limit;
        self.nursery.truncate(words);
        result
    }

    /// Runs part of a transition that both allocates and looks up. If it fails, its cells are taken back.
    pub fn attempt<T, E>(
        &mut self,
        action: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let (deadline, words) = (self.deadline, self.nursery.used_words());
        action(self).inspect_err(|_| {
            self.deadline = deadline;
            self.nursery.truncate(words);
        })
    }
}

/// Cells that take their tocks at once, and are made only if they still matter when the machine pauses. That lets a
/// machine change its own copy of a cell in place, while each change means a new cell.
impl<State> Heap<'_, State> {
    /// Takes the tocks for `count` cells, and gives the first. Before it pauses, the machine must
    /// [`fill`](Self::fill) each that its state can then reach, and it must not reserve again once the heap is full.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, count: u64) -> Tock {
        let first = Tock(self.now().0 + 1);
        self.deadline += count;
        self.nursery.reserve(first, count as usize);
        if self.wanted.0.wrapping_sub(first.0) < count {
            self.pause_soon();
        }
        first
    }

    /// Makes the cell for a reserved tock. The caller must set all of its `length` words.
    #[inline(always)]
    pub(crate) fn fill(&mut self, tock: Tock, tag: Tag, length: usize) -> &mut [Word] {
        self.nursery.fill(tock, tag, length)
    }

    /// Counts words that will be filled towards the size of the open node.
    pub(crate) fn promise_words(&mut self, words: usize) {
        self.word_limit = self.word_limit.saturating_sub(words);
    }

    /// Says that a cell of `words` words takes the place of an older one.
    pub(crate) fn note_replaced(&mut self, older: Word, words: usize) {
        let base = self.nursery.base.0;
        let node_before = base.saturating_sub(self.now().0 - base)..base;
        if older
            .as_pointer()
            .is_some_and(|tock| node_before.contains(&tock.0))
        {
            self.rewritten_words += words;
        }
    }

    /// Makes the heap full for the rest of this slice.
    pub(crate) fn pause_soon(&mut self) {
        self.word_limit = 0;
    }

    /// The bytes that [`Machine::cache_bytes`](super::Machine::cache_bytes) should stay within.
    pub fn cache_room(&self) -> usize {
        self.room_unless_traced(self.cache_room)
    }

    /// Has the machine pause soon if its copies of cells have grown too much for one stretch.
    pub(crate) fn note_cache_bytes(&mut self, bytes: usize) {
        const NOTABLE_GROWTH: usize = 192 << 10;
        if bytes > self.cache_bytes_seen + NOTABLE_GROWTH {
            self.cache_bytes_seen = bytes;
            (self.after_cache_growth)(bytes);
        }
        if bytes > self.room_unless_traced(self.cache_limit) {
            self.pause_soon();
        }
    }

    /// Says that the machine has dropped its copies of cells for lack of room.
    pub(crate) fn note_cache_overflow(&mut self) {
        self.has_overflowed_cache = self.tracer.is_none();
    }

    /// The bytes that a state may carry in copies of cells.
    pub(crate) fn state_room(&self) -> usize {
        self.room_unless_traced(self.settings.state_room())
    }

    /// Copies would hide lookups from a tracer.
    fn room_unless_traced(&self, room: usize) -> usize {
        if self.tracer.is_some() { 0 } else { room }
    }
}

impl<State> Cells for Heap<'_, State> {
    #[inline(always)]
    fn cell(&self, tock: Tock) -> Result<Cell<'_>, Miss> {
        let found = match self.recent.get() {
            _ if tock > self.untraced_after => self.nursery.cell(tock),
            Some(pack) => pack.read(tock),
            None => None,
        };
        // The rare way gives its cell in pieces. Were the two ways to meet in memory, the processor would stall on
        // reading as one word a tag that was written as half of one.
        let (tag, words) = match found {
            Some(cell) => (cell.tag, cell.words),
            None => self
                .older_cell(tock)
                .map(|(tag, words)| (Tag(tag as u32), words))
                .ok_or(Miss(tock))?,
        };
        Ok(Cell { tag, words })
    }
}

impl<State> Heap<'_, State> {
    #[inline(never)]
    fn older_cell(&self, tock: Tock) -> Option<(u64, &[Word])> {
        if self.tracer.is_none()
            && let Some(pack) = self.older.history.pack_to_read(tock)
            && let Some(cell) = pack.read(tock)
        {
            self.recent.set(Some(pack));
            return Some((cell.tag.0.into(), cell.words));
        }
        self.rare_cell(tock)
    }

    #[cold]
    #[inline(never)]
    fn rare_cell(&self, tock: Tock) -> Option<(u64, &[Word])> {
        if let Some(tracer) = self.tracer {
            tracer(tock);
        } else if let Some(pack) = self.older.history.blocks.pack_to_read(tock) {
            self.recent.set(Some(pack));
            return pack.cell(tock).map(|cell| (cell.tag.0.into(), cell.words));
        }
        let own = if tock > self.nursery.base {
            self.nursery.cell(tock)
        } else {
            None
        };
        own.or_else(|| self.older.cell(tock).ok())
            .map(|cell| (cell.tag.0.into(), cell.words))
    }
}
