//! The disk tier: a copy of the run's older cells, which a miss reads before it replays.
//!
//! It holds segments in order of tock, each a row of small packs, the blocks. Memory keeps only where each block
//! starts, or in a small budget only where each page of that index does. It is a cache, so whatever goes wrong with the disk loses cells and nothing else.

mod overflow;
mod page;
mod segment;
mod shelf;
mod space;

pub use segment::Draft;
pub use space::{Disk, DiskFault};

use super::cells::{Cell, Pack, Tock};
use super::settings::{Bytes, Settings};
use shelf::Shelf;
use space::Space;

/// The index may take the budget divided by this. Once it takes half of that, it moves to pages on the disk.
const INDEX_SHARE: usize = 8;

/// Cells from this tock on were lost, because they could not be read or written.
pub struct Loss(pub Tock);

/// There is no room, or no disk.
pub struct Refusal;

/// What made some cells. Each has a shelf of its own.
#[derive(Clone, Copy)]
pub enum Source {
    Recording,
    Replay,
}

#[derive(Default)]
pub struct DiskTier {
    space: Space,
    /// The cap when the settings name none.
    default_cap: Bytes,
    /// What the run made when it was recorded, less what sweeps have dropped.
    recorded: Shelf,
    /// What replays have made again of that, for as long as there is room.
    replayed: Shelf,
    index_room: usize,
    segment_bytes: usize,
    /// The nodes up to this tock have been copied.
    pub horizon: Tock,
}

impl DiskTier {
    pub fn attach(&mut self, disk: Box<dyn Disk>, default_cap: Bytes) {
        self.space = Space::new(disk);
        self.default_cap = default_cap;
    }

    /// If what it holds no longer fits, it starts again empty.
    pub fn configure(&mut self, settings: &Settings) -> Result<(), Loss> {
        self.drop_set_aside(Source::Recording);
        self.segment_bytes = settings.segment_bytes();
        self.index_room = settings.budget_bytes() / INDEX_SHARE;
        self.space
            .set_cap(settings.disk.unwrap_or(self.default_cap));
        self.page_out();
        if !self.space.is_over_cap() && self.index_bytes() <= self.index_room {
            return Ok(());
        }
        self.recorded.clear();
        self.replayed.clear();
        self.space.clear();
        self.horizon = Tock(0);
        Err(Loss(Tock(1)))
    }

    pub fn is_available(&self) -> bool {
        self.space.room() > Bytes(0)
    }

    pub fn is_in_use(&self) -> bool {
        self.horizon > Tock(0)
    }

    pub fn disk_bytes(&self) -> Bytes {
        self.space.used()
    }

    pub fn cap(&self) -> Bytes {
        self.space.cap()
    }

    /// What it takes in memory.
    pub fn index_bytes(&self) -> usize {
        self.recorded.index_bytes() + self.replayed.index_bytes() + self.space.index_bytes()
    }

    /// Of its room on disk or of its room in memory, whichever is fuller.
    pub fn percent_full(&self) -> u64 {
        let on_disk = self.space.used().0 * 100 / self.space.room().0.max(1);
        on_disk.max((self.index_bytes() * 100 / self.index_room.max(1)) as u64)
    }

    /// Whether it is worth drafting a segment of about this size.
    pub fn has_room_for(&self, bytes: usize) -> bool {
        self.space.has_room_for(bytes) && self.index_bytes() < self.index_room
    }

    pub fn reads(&self) -> u64 {
        self.recorded.reads + self.replayed.reads
    }

    fn shelf(&mut self, source: Source) -> (&mut Shelf, &mut Space) {
        let shelf = match source {
            Source::Recording => &mut self.recorded,
            Source::Replay => &mut self.replayed,
        };
        (shelf, &mut self.space)
    }

    /// Adds cells among which that shelf has none.
    pub fn add(&mut self, source: Source, draft: Draft) -> Result<(), Refusal> {
        let (shelf, space) = self.shelf(source);
        shelf.add(draft, space)?;
        self.page_out();
        Ok(())
    }

    /// Moves a shelf's entries to the disk once the index takes half of its room, unless they are a small part of that.
    fn page_out(&mut self) {
        if self.index_bytes() <= self.index_room / 2 {
            return;
        }
        for shelf in [&mut self.recorded, &mut self.replayed] {
            if shelf.listed_bytes() > self.index_room / 8 {
                // Entries that the disk refuses stay in memory, where they count towards the next sweep.
                let _ = shelf.page_out(&mut self.space);
            }
        }
    }

    /// Adds the cells after the horizon of packs that come oldest first. The horizon follows, so after a refusal it may
    /// lie within a node.
    pub fn add_recorded<'a>(
        &mut self,
        packs: impl Iterator<Item = &'a Pack> + Clone,
    ) -> Result<(), Refusal> {
        /// A node that rewrites a large array is cut up, since a sweep holds several copies of a segment at once.
        const LARGEST_IN_USUAL_SEGMENTS: usize = 4;
        let largest = self.segment_bytes * LARGEST_IN_USUAL_SEGMENTS;
        let last = Draft::in_pieces(packs, self.horizon, largest, |piece| self.add_next(piece))?;
        self.add_next(last)
    }

    fn add_next(&mut self, draft: Draft) -> Result<(), Refusal> {
        let horizon = draft.tocks().map_or(self.horizon, |tocks| *tocks.end());
        self.add(Source::Recording, draft)?;
        self.horizon = horizon;
        Ok(())
    }

    /// Adds cells from before the horizon, oldest first.
    pub fn add_replayed(&mut self, cells: &[(Tock, Cell<'_>)]) -> Result<(), Refusal> {
        self.replayed
            .merge(cells, self.segment_bytes, &mut self.space)?;
        self.page_out();
        Ok(())
    }

    /// A measure of how much replays have put here.
    pub fn replayed_size(&self) -> usize {
        self.replayed.slot_count()
    }

    /// Drops the replayed segments that meet these tocks.
    pub fn forget_replayed(&mut self, from: Tock, to: Tock) {
        self.replayed.forget(from, to, &mut self.space);
    }

    /// Tells whether there was one.
    pub fn drop_oldest_replayed(&mut self) -> bool {
        self.replayed.drop_oldest(&mut self.space)
    }

    /// Reads the block that has the cell at `tock`.
    pub fn read_block(&mut self, tock: Tock) -> Result<Option<Pack>, Loss> {
        match self.replayed.read_block(tock, &mut self.space) {
            Ok(Some(block)) => Ok(Some(block)),
            // No checkpoint relies on those cells, so their loss is nothing to report.
            Ok(None) | Err(_) => self.recorded.read_block(tock, &mut self.space),
        }
    }

    /// Removes the last segment that starts before `tock`, and gives its first tock and its blocks.
    pub fn take_before(
        &mut self,
        source: Source,
        tock: Tock,
    ) -> Option<Result<(Tock, Vec<Pack>), Loss>> {
        let (shelf, space) = self.shelf(source);
        shelf.take_before(tock, space)
    }

    /// Keeps some of a sweep's pointers until it takes them back.
    pub fn set_aside(&mut self, source: Source, sorted: &[Tock]) -> Result<(), Refusal> {
        let (shelf, space) = self.shelf(source);
        shelf.overflow.add(sorted, space)
    }

    /// Moves those from `first` on to `taken`.
    pub fn take_back(&mut self, source: Source, first: Tock, taken: &mut Vec<Tock>) {
        let (shelf, space) = self.shelf(source);
        shelf.overflow.take_from(first, taken, space);
    }

    pub fn drop_set_aside(&mut self, source: Source) {
        let (shelf, space) = self.shelf(source);
        shelf.overflow.clear(space);
    }

    /// Whether a segment meets the tocks after `from`, up to `to`.
    pub fn holds_any(&self, from: Tock, to: Tock) -> bool {
        self.recorded.holds_any(from, to) || self.replayed.holds_any(from, to)
    }

    /// Drops every segment that meets `from..=to`.
    pub fn forget(&mut self, from: Tock, to: Tock) -> Option<Loss> {
        self.forget_replayed(from, to);
        self.recorded.forget(from, to, &mut self.space)
    }

    /// Drops the cells after `tock`, and no others.
    pub fn cut(&mut self, tock: Tock) -> Result<(), Loss> {
        let after = Tock(tock.0 + 1);
        self.forget_replayed(after, Tock::BRANCH);
        self.horizon = self.horizon.min(tock);
        let spanning = self.recorded.take_before(after, &mut self.space);
        self.recorded.forget(after, Tock::BRANCH, &mut self.space);
        let Some((first, blocks)) = spanning.transpose()? else {
            return Ok(());
        };
        let kept: Vec<_> = blocks
            .iter()
            .flat_map(Pack::cells)
            .filter(|&(each, _)| each < after)
            .collect();
        let pack = Pack::new(kept.iter().copied());
        self.add(Source::Recording, Draft::new([&pack].into_iter()))
            .map_err(|Refusal| Loss(first))
    }

    pub fn adds_up(&self) -> bool {
        self.recorded.adds_up(self.horizon)
            && self.replayed.adds_up(self.horizon)
            && self.recorded.slot_count() + self.replayed.slot_count() == self.space.slots_used()
    }
}
