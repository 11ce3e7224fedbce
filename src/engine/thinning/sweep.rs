//! Thinning the disk: some states stay checkpoints, and the cells that none of them reaches are dropped.
//!
//! Pointers go backwards, so one pass from the newest segment to the oldest finds them all. Between two checkpoints
//! only the later one's pointers matter, since what it reaches before the earlier one, that one reaches too.

use super::release::Release;
use crate::engine::cells::{Cell, Pack, Tock, Word};
use crate::engine::machine::{Demand, Machine, Marker};
use crate::engine::policies::spread;
use crate::engine::resident::{Lane, Resident};
use crate::engine::tier::{DiskTier, Draft, Loss, Source};
use crate::engine::tree::{Id, Snapshot};
use std::collections::BinaryHeap;
use std::ops::Range;

pub struct Sweep<State> {
    source: Source,
    /// The checkpoints that it has yet to reach, oldest first.
    checkpoints: Vec<Snapshot<State>>,
    /// The segments from this tock on are done.
    position: Tock,
    /// The cells in earlier segments that are known to be reached, back to the next checkpoint.
    reached: BinaryHeap<Tock>,
    /// From the next checkpoint up to this tock everything is kept, because neither `reached` nor the disk had room.
    unexamined: Tock,
    /// What has been kept and not yet written, newest first.
    kept: Vec<Pack>,
}

impl<State: Clone> Sweep<State> {
    /// Chooses the checkpoints. The other states cease to be checkpoints.
    pub fn start(resident: &mut Resident<State>, most: usize) -> Self {
        let history = &resident.history;
        let newest = history.floor(resident.tier.horizon);
        let position = history.tree[newest].to();
        let on_disk: Vec<Id> = history
            .evictable()
            .filter(|&id| history.tree[id].closed_on_disk && id != newest)
            .collect();
        let states = on_disk.iter().map(|&id| (id, history.tree[id].to()));
        let ranked = spread::by_worth(states, &resident.foci(Lane::Main), position);
        let (chosen, others) = ranked.split_at(most.min(ranked.len()));
        let tree = &mut resident.history.tree;
        let mut checkpoints: Vec<_> = chosen
            .iter()
            .chain([&newest])
            .map(|&id| tree[id].snapshot.clone())
            .collect();
        checkpoints.sort_by_key(|snapshot| snapshot.tock);
        for &id in others {
            tree[id].closed_on_disk = false;
            tree[id].closed = false;
        }
        Sweep::new(Source::Recording, checkpoints, position)
    }

    /// Keeps of the replayed cells before a state only those that it reaches.
    pub fn of_replay(state: Snapshot<State>) -> Self {
        let position = state.tock;
        Sweep::new(Source::Replay, vec![state], position)
    }

    fn new(source: Source, checkpoints: Vec<Snapshot<State>>, position: Tock) -> Self {
        Sweep {
            source,
            checkpoints,
            position,
            reached: BinaryHeap::new(),
            unexamined: Tock(0),
            kept: Vec::new(),
        }
    }

    /// Thins some segments into one, and gives the bytes that it read. `None` if the sweep is over.
    pub fn step<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        resident: &mut Resident<State>,
        release: &mut Release,
    ) -> Option<usize> {
        /// However little is kept, a step ends after this many segments.
        const MOST_SEGMENTS: usize = 32;
        let mut read = None;
        let end = self.position;
        for _ in 0..MOST_SEGMENTS {
            let (first, blocks) = match resident.tier.take_before(self.source, self.position) {
                Some(Ok(segment)) => segment,
                Some(Err(loss)) => {
                    self.note_loss(resident, loss);
                    continue;
                }
                None => break,
            };
            let bytes = blocks.iter().map(Pack::bytes).sum();
            release.before_moving_segment(bytes, resident);
            *read.get_or_insert(0) += bytes;
            if end.0 - first.0 > Pack::LONGEST_SPAN / 2 {
                self.write(resident);
            }
            let mut roots = Vec::new();
            resident.tier.take_back(self.source, first, &mut roots);
            self.thin_segment(machine, first, &blocks, roots);
            let most = resident.settings.sweep_room() / size_of::<Tock>();
            self.limit_reached(most, &mut resident.tier);
            if self.kept.iter().map(Pack::bytes).sum::<usize>() >= resident.settings.segment_bytes()
            {
                break;
            }
        }
        self.write(resident);
        if read.is_none() {
            resident.tier.drop_set_aside(self.source);
        }
        read
    }

    /// No checkpoint relies on replayed cells.
    fn note_loss(&self, resident: &mut Resident<State>, loss: Loss) {
        if let Source::Recording = self.source {
            resident.note_loss(loss);
        }
    }

    fn write(&mut self, resident: &mut Resident<State>) {
        let draft = Draft::new(self.kept.iter().rev());
        self.kept.clear();
        if let Some(tocks) = draft.tocks()
            && resident.tier.add(self.source, draft).is_err()
        {
            self.note_loss(resident, Loss(*tocks.start()));
        }
    }

    fn horizon(&self) -> Tock {
        self.checkpoints.last().map_or(Tock(0), |next| next.tock)
    }

    fn thin_segment<M: Machine<State = State>>(
        &mut self,
        machine: &mut M,
        first: Tock,
        blocks: &[Pack],
        mut roots: Vec<Tock>,
    ) {
        // The cells that were copied after the sweep began are for later states, of which it knows nothing.
        let mut spared = vec![
            self.position..Tock(u64::MAX),
            self.horizon()..self.unexamined,
        ];
        while let Some(checkpoint) = self.checkpoints.pop_if(|next| next.tock > first) {
            machine.mark(
                &checkpoint,
                &mut Roots {
                    tocks: &mut roots,
                    horizon: self.horizon(),
                },
            );
            self.unexamined = Tock(0);
        }
        spared.retain(|tocks| !tocks.is_empty());
        while let Some(&tock) = self.reached.peek().filter(|&&tock| tock >= first) {
            self.reached.pop();
            roots.push(tock);
        }
        let mut marks: Vec<Vec<bool>> = blocks
            .iter()
            .map(|block| vec![false; block.count()])
            .collect();
        let floor = self.horizon().max(self.unexamined);
        while let Some(tock) = roots.pop() {
            let Some(index) = blocks
                .partition_point(|block| block.first() <= tock)
                .checked_sub(1)
            else {
                self.reached.extend((tock >= floor).then_some(tock));
                continue;
            };
            if let Some(rank) = blocks[index].rank(tock)
                && !std::mem::replace(&mut marks[index][rank], true)
            {
                let fields = blocks[index].at(rank).fields().iter();
                roots.extend(fields.filter_map(|word| word.as_pointer()));
            }
        }
        let marked = blocks
            .iter()
            .zip(&marks)
            .flat_map(|(block, marks)| block.cells().zip(marks));
        let is_spared = |tock: &Tock| spared.iter().any(|tocks| tocks.contains(tock));
        let kept: Vec<_> = marked
            .filter(|((tock, _), mark)| **mark || is_spared(tock))
            .map(|(cell, _)| cell)
            .collect();
        self.kept.push(Pack::new(kept.iter().copied()));
        self.position = first;
    }

    /// If too many cells are reached, sets the older ones aside on the disk, or else keeps all that is so old.
    fn limit_reached(&mut self, most: usize, tier: &mut DiskTier) {
        if self.reached.len() <= most / 2 {
            return;
        }
        let mut tocks = std::mem::take(&mut self.reached).into_vec();
        tocks.sort_unstable();
        tocks.dedup();
        if let Some(excess @ 1..) = tocks.len().checked_sub(most / 8 + 1) {
            if tier.set_aside(self.source, &tocks[..excess]).is_err() {
                self.unexamined = self.unexamined.max(tocks[excess]);
            }
            tocks.drain(..excess);
        }
        self.reached = tocks.into();
    }
}

/// Lists what a state itself points to.
struct Roots<'r> {
    tocks: &'r mut Vec<Tock>,
    horizon: Tock,
}

impl<'a> Marker<'a> for Roots<'_> {
    fn reach_joining(&mut self, word: Word, _: Demand, _: impl FnOnce(Demand) -> Demand) {
        self.tocks.extend(word.as_pointer());
    }

    fn next(&mut self) -> Option<(Tock, Cell<'a>, Demand)> {
        None
    }

    fn keep(&mut self, word: Word) -> Option<(Cell<'a>, bool)> {
        self.tocks.extend(word.as_pointer());
        None
    }

    fn is_marked(&self, _: Word) -> bool {
        false
    }

    fn flag(&mut self, _: Tock) {}

    fn any_flagged(&self, _: Range<Tock>) -> bool {
        true
    }

    fn horizon(&self) -> Tock {
        Tock(self.horizon.0 + 1)
    }
}
