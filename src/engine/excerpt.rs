//! A few checkpoints with the cells that they reach, from which another engine can take up the same run.

use super::cells::{Cell, Pack, Tock, Word};
use super::machine::{Demand, Machine, Marker};
use super::resident::Resident;
use super::settings::Thinning;
use super::tier::DiskTier;
use super::tree::{History, Node, Snapshot, Usage};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use typed_arena::Arena;

/// Besides those for the moments that are asked for, this many checkpoints are spread over the run.
const SPREAD: u64 = 16;
/// What it takes to note one marked cell, with the spare room of the tables.
const BYTES_PER_MARK: usize = 40;
/// Marking may take what is free of the budget, and the budget divided by this.
const SLACK_SHARE: usize = 16;
/// A replay copies the part of a node that it does not replace, so the cells are cut into nodes of about this many words.
const NODE_WORDS: usize = 16 << 10;

/// A state, with some of the cells made since the state before it.
pub struct ExcerptNode<State> {
    pub snapshot: Snapshot<State>,
    /// The excerpt has all the cells that the state reaches.
    pub is_checkpoint: bool,
    /// Oldest first, each cell's tock, its tag with its length above that, and its words.
    pub words: Vec<Word>,
}

impl<State> ExcerptNode<State> {
    /// The cells, as far as they are complete.
    pub fn cells(&self) -> impl Iterator<Item = (Tock, Cell<'_>)> + Clone {
        let mut rest = &self.words[..];
        std::iter::from_fn(move || {
            let (&[tock, header], after) = rest.split_first_chunk()?;
            let (words, after) = after.split_at_checked((header.0 >> 32) as usize)?;
            rest = after;
            let tag = super::Tag(header.0 as u32);
            Some((Tock(tock.0), Cell { tag, words }))
        })
    }
}

/// Marks cells whether they are in memory or on disk, until one is in neither or the room is spent.
struct Gatherer<'a, State> {
    history: &'a History<State>,
    tier: &'a mut DiskTier,
    arena: &'a Arena<Pack>,
    /// The blocks that have been read from the disk, by their first tocks.
    blocks: BTreeMap<Tock, &'a Pack>,
    marks: FxHashMap<Tock, Demand>,
    flagged: BTreeSet<Tock>,
    queue: Vec<Tock>,
    room: usize,
    has_failed: bool,
}

impl<'a, State> Gatherer<'a, State> {
    fn spend(&mut self, bytes: usize) {
        self.has_failed |= bytes > self.room;
        self.room = self.room.saturating_sub(bytes);
    }

    fn find(&mut self, tock: Tock) -> Option<Cell<'a>> {
        let resident = self
            .history
            .peek(tock)
            .and_then(|node| node.pack.cell(tock));
        // A block of replayed cells may overlap one of recorded cells.
        let mut near = self.blocks.range(..=tock).rev().take(2);
        if let Some(cell) = resident.or_else(|| near.find_map(|(_, block)| block.cell(tock))) {
            return Some(cell);
        }
        let block: &'a Pack = self.arena.alloc(self.tier.read_block(tock).ok()??);
        self.spend(block.bytes());
        self.blocks.insert(block.first(), block);
        block.cell(tock)
    }

    fn mark(&mut self, tock: Tock, demand: Demand) {
        if self.marks.insert(tock, demand).is_none() {
            self.spend(BYTES_PER_MARK);
        }
    }

    fn demand(&self, tock: Tock) -> Demand {
        self.marks.get(&tock).copied().unwrap_or(Demand::NONE)
    }

    fn needed(&mut self, tock: Tock) -> Option<Cell<'a>> {
        let cell = if self.has_failed {
            None
        } else {
            self.find(tock)
        };
        self.has_failed |= cell.is_none();
        cell
    }
}

impl<'a, State> Marker<'a> for Gatherer<'a, State> {
    fn reach_joining(&mut self, word: Word, demand: Demand, join: impl FnOnce(Demand) -> Demand) {
        if let Some(tock) = word.as_pointer()
            && !self.has_failed
            && let Some(raised) = self.demand(tock).raised(demand, join)
        {
            self.mark(tock, raised);
            self.queue.push(tock);
        }
    }

    fn next(&mut self) -> Option<(Tock, Cell<'a>, Demand)> {
        let tock = self.queue.pop()?;
        Some((tock, self.needed(tock)?, self.demand(tock)))
    }

    fn keep(&mut self, word: Word) -> Option<(Cell<'a>, bool)> {
        let tock = word.as_pointer()?;
        let (cell, before) = (self.needed(tock)?, self.demand(tock));
        self.mark(tock, before.max(Demand::SHALLOW));
        Some((cell, before == Demand::NONE))
    }

    fn is_marked(&self, word: Word) -> bool {
        word.as_pointer()
            .is_some_and(|tock| self.marks.contains_key(&tock))
    }

    fn flag(&mut self, tock: Tock) {
        self.mark(tock, Demand::FLAGGED);
        self.flagged.insert(tock);
    }

    fn any_flagged(&self, tocks: Range<Tock>) -> bool {
        self.flagged
            .range(tocks.start..)
            .next()
            .is_some_and(|&tock| tock < tocks.end)
    }

    fn horizon(&self) -> Tock {
        Tock(0)
    }

    fn is_collection(&self) -> bool {
        true
    }
}

/// Gives `take` the nodes of an excerpt, oldest first. It has a checkpoint before each of `moments`, which are counts of
/// transitions, for as long as there is room. Only states that pass `is_portable` are in it.
pub fn make<M: Machine, E>(
    machine: &mut M,
    resident: &mut Resident<M::State>,
    moments: &[u64],
    is_portable: impl Fn(&M, &Snapshot<M::State>) -> bool,
    mut take: impl FnMut(&M, ExcerptNode<M::State>) -> Result<(), E>,
) -> Result<(), E> {
    let budget = resident.settings.budget_bytes();
    let room = budget.saturating_sub(resident.bytes()) + budget / SLACK_SHARE;
    let (arena, history) = (Arena::new(), &resident.history);
    let nodes = history.evictable().map(|id| &history.tree[id]);
    let nodes: Vec<_> = nodes
        .filter(|node| !node.to().is_in_branch() && is_portable(machine, &node.snapshot))
        .collect();
    let end = nodes.last().map_or(0, |node| node.snapshot.transitions);
    let mut gatherer = Gatherer {
        history,
        tier: &mut resident.tier,
        arena: &arena,
        blocks: BTreeMap::new(),
        marks: FxHashMap::default(),
        flagged: BTreeSet::new(),
        queue: Vec::new(),
        room,
        has_failed: false,
    };
    // In this order, the checkpoints so far are evenly spread whenever the room runs out.
    let mut shares: Vec<u64> = (1..SPREAD).collect();
    shares.sort_by_key(|share| std::cmp::Reverse(share.trailing_zeros()));
    let spread = shares.into_iter().map(|share| end / SPREAD * share);
    let mut checkpoints = BTreeSet::new();
    machine.begin_collection(Thinning::Live);
    for moment in [end]
        .into_iter()
        .chain(moments.iter().copied())
        .chain(spread)
    {
        let earlier = &nodes[..nodes.partition_point(|node| node.snapshot.transitions <= moment)];
        let Some(node) = earlier.iter().rfind(|node| node.closed) else {
            continue;
        };
        machine.mark(&node.snapshot, &mut gatherer);
        if gatherer.has_failed {
            break;
        }
        checkpoints.insert(node.to());
    }

    let mut tocks: Vec<Tock> = std::mem::take(&mut gatherer.marks).into_keys().collect();
    tocks.sort_unstable();
    let mut tocks = tocks.into_iter().peekable();
    let (mut words, mut from) = (Vec::new(), Tock(0));
    for node in nodes
        .iter()
        .take_while(|node| checkpoints.last() >= Some(&node.to()))
    {
        while let Some(tock) = tocks.next_if(|&tock| tock <= node.to()) {
            if let Some(cell) = gatherer.find(tock) {
                let header = u64::from(cell.tag.0) | ((cell.words.len() as u64) << 32);
                words.extend([Word(tock.0), Word(header)]);
                words.extend_from_slice(cell.words);
            }
        }
        let is_checkpoint = checkpoints.contains(&node.to());
        if is_checkpoint
            || words.len() >= NODE_WORDS
            || node.to().0 - from.0 > Pack::LONGEST_SPAN / 2
        {
            from = node.to();
            let (snapshot, words) = (node.snapshot.clone(), std::mem::take(&mut words));
            take(
                machine,
                ExcerptNode {
                    snapshot,
                    is_checkpoint,
                    words,
                },
            )?;
        }
    }
    Ok(())
}

/// Whether the states and the cells of an excerpt come in order, and its pointers lead to no later node.
pub fn is_in_order<State>(nodes: &[ExcerptNode<State>]) -> bool {
    let (mut tock, mut transitions) = (Tock(0), 0);
    nodes.iter().all(|node| {
        let (from, to) = (tock, node.snapshot.tock);
        let has_cells_in_order = node.cells().all(|(next, cell)| {
            let points_back = cell
                .fields()
                .iter()
                .all(|word| word.as_pointer() <= Some(to));
            std::mem::replace(&mut tock, next) < next && next <= to && points_back
        });
        tock = to;
        let is_later = std::mem::replace(&mut transitions, node.snapshot.transitions) < transitions;
        let is_near = from < to && to.0 - from.0 <= Pack::LONGEST_SPAN;
        has_cells_in_order && is_later && is_near && transitions <= to.0 && !to.is_in_branch()
    })
}

/// Stores an excerpt that [is in order](is_in_order) in a run that has yet to start.
pub fn adopt<State: Clone>(resident: &mut Resident<State>, nodes: Vec<ExcerptNode<State>>) {
    for node in nodes {
        let from = resident.frontier().tock;
        resident.extend_frontier(&node.snapshot);
        resident.history.store(Node {
            from,
            pack: Pack::new(node.cells()),
            usage: Usage::default(),
            snapshot: node.snapshot,
            whole: false,
            closed: node.is_checkpoint,
            closed_on_disk: false,
            copied: false,
        });
    }
}
