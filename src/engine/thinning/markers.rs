//! Where marks are kept: in one open node as it is sealed, and across all nodes in a collection.

use crate::engine::cells::{Cell, Nursery, Pack, Tock, Word};
use crate::engine::machine::{Demand, Marker};
use crate::engine::resident::Interruption;
use crate::engine::tree::{History, Id};
use std::ops::Range;

/// Marks within one open node.
pub struct NurseryMarker<'a> {
    nursery: &'a Nursery,
    /// By tock, less the nursery's base.
    marks: Vec<u8>,
    queue: Vec<u32>,
}

impl<'a> NurseryMarker<'a> {
    pub fn new(nursery: &'a Nursery, end: Tock) -> Self {
        let tocks = if nursery.used_words() == 0 {
            0
        } else {
            (end.0 - nursery.base.0) as usize
        };
        NurseryMarker {
            nursery,
            marks: vec![0; tocks.next_multiple_of(8)],
            queue: Vec::new(),
        }
    }

    #[inline(always)]
    fn position(&self, word: Word) -> Option<usize> {
        let position = word.as_pointer()?.0.wrapping_sub(self.nursery.base.0) as usize;
        (position < self.marks.len()).then_some(position)
    }

    #[inline(always)]
    fn tock(&self, position: usize) -> Tock {
        Tock(self.nursery.base.0 + position as u64)
    }

    /// The marked cells.
    pub fn pack(mut self) -> Pack {
        self.queue.clear();
        for (group, marks) in self.marks.as_chunks::<8>().0.iter().enumerate() {
            let mut bytes = u64::from_le_bytes(*marks);
            while bytes != 0 {
                let byte = bytes.trailing_zeros() / 8;
                self.queue.push(group as u32 * 8 + byte);
                bytes &= !(0xff << (byte * 8));
            }
        }
        let tocks = self
            .queue
            .iter()
            .map(|&position| self.tock(position as usize));
        Pack::new(tocks.filter_map(|tock| Some((tock, self.nursery.cell(tock)?))))
    }
}

impl<'a> Marker<'a> for NurseryMarker<'a> {
    #[inline(always)]
    fn reach_joining(&mut self, word: Word, demand: Demand, join: impl FnOnce(Demand) -> Demand) {
        if let Some(position) = self.position(word)
            && let Some(raised) = Demand(self.marks[position]).raised(demand, join)
        {
            self.marks[position] = raised.0;
            self.queue.push(position as u32);
        }
    }

    #[inline(always)]
    fn next(&mut self) -> Option<(Tock, Cell<'a>, Demand)> {
        let position = self.queue.pop()? as usize;
        Some((
            self.tock(position),
            self.nursery.cell(self.tock(position))?,
            Demand(self.marks[position]),
        ))
    }

    fn keep(&mut self, word: Word) -> Option<(Cell<'a>, bool)> {
        let position = self.position(word)?;
        let fresh = self.marks[position] == 0;
        self.marks[position] = self.marks[position].max(Demand::SHALLOW.0);
        Some((self.nursery.cell(self.tock(position))?, fresh))
    }

    fn is_marked(&self, word: Word) -> bool {
        self.position(word)
            .is_some_and(|position| self.marks[position] != 0)
    }

    fn flag(&mut self, tock: Tock) {
        if let Some(position) = self.position(Word::pointer(tock)) {
            self.marks[position] = Demand::FLAGGED.0;
        }
    }

    fn any_flagged(&self, tocks: Range<Tock>) -> bool {
        let clamp = |tock: Tock| {
            (tock.0.saturating_sub(self.nursery.base.0) as usize).min(self.marks.len())
        };
        self.marks[clamp(tocks.start)..clamp(tocks.end)].contains(&Demand::FLAGGED.0)
    }

    fn horizon(&self) -> Tock {
        Tock(self.nursery.base.0 + 1)
    }
}

/// The marks of one node.
#[derive(Clone, Copy, Default)]
struct Area {
    /// Where its marks start in the table of all marks.
    start: usize,
    marked: u32,
    flagged: bool,
    /// The node has marked cells that the full queue could not take, so all its marked cells are visited again.
    overflowed: bool,
}

/// The outcome of a collection's marking.
pub struct Marks {
    areas: Vec<Area>,
    marks: Vec<u8>,
}

impl Marks {
    /// How many of a node's cells are marked, and the mark of each.
    pub fn of(&self, id: Id, pack: &Pack) -> (usize, &[u8]) {
        let area = self.areas[id as usize];
        (
            area.marked as usize,
            &self.marks[area.start..area.start + pack.count()],
        )
    }
}

/// A cell's header, its share of a node's index and its mark.
const CELL_OVERHEAD: usize = 12;

/// A cell whose pointers have yet to be followed, and the place of its mark.
type Queued<'a> = (Tock, Cell<'a>, usize);

/// Marks across all resident nodes.
pub struct HistoryMarker<'a, State> {
    history: &'a History<State>,
    /// Copies of the open nodes, which take the ids after the tree's.
    open: &'a [Pack],
    /// Where the last cell was found. The next is most often there too.
    recent: (&'a Pack, Id),
    table: Marks,
    queue: Vec<Queued<'a>>,
    queue_limit: usize,
    overflowed: Vec<Id>,
    rescan: Vec<Queued<'a>>,
    /// Marking gives up when the marked cells pass this many bytes.
    pub byte_limit: usize,
    /// Cells before this tock are left as they are.
    pub horizon: Tock,
    pub interruption: Interruption,
    /// The marker looks for an interruption when the marked cells pass this many bytes.
    next_look: usize,
    pub bytes: usize,
    pub cells: u64,
    /// The latest cell that a pointer has led to and that is not resident.
    pub missing: Option<Tock>,
}

impl<'a, State> HistoryMarker<'a, State> {
    pub fn new(history: &'a History<State>, open: &'a [Pack], queue_bytes: usize) -> Self {
        let ids = history.tree.id_limit();
        let stored = (0..ids).map(|id| {
            history
                .tree
                .get(id as Id)
                .map_or(0, |node| node.pack.count())
        });
        let mut total = 0;
        let areas = stored.chain(open.iter().map(Pack::count)).map(|count| {
            total += count;
            Area {
                start: total - count,
                ..Area::default()
            }
        });
        let areas = areas.collect();
        HistoryMarker {
            history,
            open,
            recent: (&open[0], ids as Id),
            table: Marks {
                areas,
                marks: vec![0; total],
            },
            queue: Vec::new(),
            queue_limit: queue_bytes / size_of::<Queued<'_>>() / 2,
            overflowed: Vec::new(),
            rescan: Vec::new(),
            byte_limit: usize::MAX,
            interruption: Interruption::default(),
            horizon: Tock(0),
            next_look: 0,
            bytes: 0,
            cells: 0,
            missing: None,
        }
    }

    pub fn finish(self) -> Marks {
        self.table
    }

    #[inline(always)]
    fn locate(&self, tock: Tock) -> Option<(&'a Pack, Id, usize)> {
        if let Some((id, node)) = self.history.locate(tock)
            && let Some(rank) = node.pack.rank(tock)
        {
            return Some((&node.pack, id, rank));
        }
        self.open_packs()
            .find_map(|(id, pack)| Some((pack, id, pack.rank(tock)?)))
    }

    /// Locates a cell that the state needs.
    #[inline(always)]
    fn find(&mut self, tock: Tock) -> Option<(&'a Pack, Id, usize)> {
        if tock < self.horizon {
            return None;
        }
        let (pack, id) = self.recent;
        pack.rank(tock)
            .map(|rank| (pack, id, rank))
            .or_else(|| self.find_elsewhere(tock))
    }

    #[inline(never)]
    fn find_elsewhere(&mut self, tock: Tock) -> Option<(&'a Pack, Id, usize)> {
        let found = self.locate(tock);
        if found.is_none() {
            self.missing = self.missing.max(Some(tock));
        }
        found.inspect(|&(pack, id, _)| self.recent = (pack, id))
    }

    fn open_packs(&self) -> impl Iterator<Item = (Id, &'a Pack)> + use<'a, State> {
        (self.history.tree.id_limit() as Id..).zip(self.open)
    }

    #[inline(always)]
    fn mark_of(&mut self, id: Id, rank: usize) -> &mut u8 {
        &mut self.table.marks[self.table.areas[id as usize].start + rank]
    }

    #[inline(always)]
    fn count(&mut self, id: Id, cell: Cell<'_>) {
        self.table.areas[id as usize].marked += 1;
        self.bytes += CELL_OVERHEAD + size_of_val(cell.words);
        self.cells += 1;
    }

    #[cold]
    #[inline(never)]
    fn is_interrupted(&mut self) -> bool {
        /// Marking this much takes about a millisecond.
        const BETWEEN_LOOKS: usize = 128 << 10;
        let has_come = self.interruption.has_come();
        if !has_come {
            self.next_look = self.bytes + BETWEEN_LOOKS;
        }
        has_come
    }

    #[cold]
    #[inline(never)]
    fn requeue_overflowed(&mut self) {
        let next = self.next_overflowed();
        self.queue.extend(next);
    }

    fn next_overflowed(&mut self) -> Option<Queued<'a>> {
        while self.rescan.is_empty() {
            let id = self.overflowed.pop()?;
            self.table.areas[id as usize].overflowed = false;
            let open = || {
                self.open_packs()
                    .find(|&(open, _)| open == id)
                    .map(|(_, pack)| pack)
            };
            let pack = self
                .history
                .tree
                .get(id)
                .map(|node| &node.pack)
                .or_else(open)?;
            let start = self.table.areas[id as usize].start;
            let marked = pack
                .tocks()
                .zip(0..)
                .zip(self.table.of(id, pack).1)
                .filter(|&(_, &mark)| mark > 1);
            self.rescan = marked
                .map(|((tock, rank), _)| (tock, pack.at(rank), start + rank))
                .collect();
        }
        self.rescan.pop()
    }
}

impl<'a, State> Marker<'a> for HistoryMarker<'a, State> {
    #[inline(always)]
    fn reach_joining(&mut self, word: Word, demand: Demand, join: impl FnOnce(Demand) -> Demand) {
        if demand == Demand::NONE {
            return;
        }
        let Some(tock) = word.as_pointer() else {
            return;
        };
        let Some((pack, id, rank)) = self.find(tock) else {
            return;
        };
        let place = self.table.areas[id as usize].start + rank;
        let mark = &mut self.table.marks[place];
        let Some(raised) = Demand(*mark).raised(demand, join) else {
            return;
        };
        let (earlier, cell) = (std::mem::replace(mark, raised.0), pack.at(rank));
        if earlier == 0 {
            self.count(id, cell);
        }
        if self.queue.len() < self.queue_limit {
            self.queue.push((tock, cell, place));
        } else if !std::mem::replace(&mut self.table.areas[id as usize].overflowed, true) {
            self.overflowed.push(id);
        }
    }

    #[inline(always)]
    fn next(&mut self) -> Option<(Tock, Cell<'a>, Demand)> {
        if self.bytes > self.byte_limit || (self.bytes > self.next_look && self.is_interrupted()) {
            return None;
        }
        if self.queue.is_empty() {
            self.requeue_overflowed();
        }
        let (tock, cell, place) = self.queue.pop()?;
        Some((tock, cell, Demand(self.table.marks[place])))
    }

    fn keep(&mut self, word: Word) -> Option<(Cell<'a>, bool)> {
        let (pack, id, rank) = self.find(word.as_pointer()?)?;
        let mark = self.mark_of(id, rank);
        let fresh = *mark == 0;
        if fresh {
            *mark = Demand::SHALLOW.0;
            self.count(id, pack.at(rank));
        }
        Some((pack.at(rank), fresh))
    }

    fn is_marked(&self, word: Word) -> bool {
        let found = word.as_pointer().and_then(|tock| self.locate(tock));
        found.is_some_and(|(pack, id, rank)| self.table.of(id, pack).1[rank] != 0)
    }

    fn flag(&mut self, tock: Tock) {
        if let Some((_, id, rank)) = self.find(tock) {
            *self.mark_of(id, rank) = Demand::FLAGGED.0;
            self.table.areas[id as usize].flagged = true;
        }
    }

    fn any_flagged(&self, tocks: Range<Tock>) -> bool {
        let tree = &self.history.tree;
        let stored = std::iter::successors(self.history.after(tocks.start), |&id| tree.next(id));
        let stored = stored
            .take_while(|&id| tree[id].from < tocks.end)
            .map(|id| (id, &tree[id].pack));
        stored
            .chain(self.open_packs())
            .filter(|&(id, _)| self.table.areas[id as usize].flagged)
            .any(|(id, pack)| {
                let ranks = pack.count_before(tocks.start)..pack.count_before(tocks.end);
                self.table.of(id, pack).1[ranks].contains(&Demand::FLAGGED.0)
            })
    }

    fn horizon(&self) -> Tock {
        self.horizon
    }

    fn is_collection(&self) -> bool {
        true
    }
}
