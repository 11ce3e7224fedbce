//! The resident nodes: finding a cell or a state among them, storing new ones, and counting their bytes.

use super::blocks::Blocks;
use super::splay::{Id, Tree};
use super::usage::{Ageing, Usage};
use crate::engine::cells::{Cell, Pack, Tock};
use crate::engine::settings::Settings;

/// A state with its place in the run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot<State> {
    /// The moment.
    pub tock: Tock,
    /// The number of transitions that led here.
    pub transitions: u64,
    /// The machine's state.
    pub state: State,
}

/// The cells of a stretch of transitions, and the state that it arrived at.
pub struct Node<State> {
    /// Where the stretch starts. It is the state's own tock in the root, and once the cells have been evicted.
    pub from: Tock,
    pub pack: Pack,
    pub usage: Usage,
    pub snapshot: Snapshot<State>,
    /// The node holds every cell of its stretch that a later moment can read.
    pub whole: bool,
    /// All that its state reaches is resident or on disk, so a replay from here needs no other: it is a checkpoint.
    pub closed: bool,
    /// All that its state reaches is on disk, so it stays a checkpoint whatever memory forgets.
    pub closed_on_disk: bool,
    /// The node's cells have been written to the disk, so memory forgets them first.
    pub copied: bool,
}

impl<State> Node<State> {
    /// Whether forgetting its cells could cost a replay, though there is a disk.
    pub fn is_only_in_memory(&self) -> bool {
        self.pack.count() > 0 && !self.copied && !self.closed_on_disk
    }

    #[inline(always)]
    pub fn to(&self) -> Tock {
        self.snapshot.tock
    }

    /// The cells that later stretches have read, if those are few. They are what a replay of those stretches will
    /// want, and without them one miss leads to another.
    pub fn few_read(&self) -> Vec<Tock> {
        const TOCKS_PER_READ: u64 = 64;
        let count = self.pack.read_count() as u64;
        let tocks = (1..=(self.to().0 - self.from.0) / TOCKS_PER_READ)
            .contains(&count)
            .then(|| self.pack.tocks().enumerate());
        tocks
            .into_iter()
            .flatten()
            .filter(|&(rank, _)| self.pack.is_read(rank))
            .map(|(_, tock)| tock)
            .collect()
    }

    #[inline(always)]
    fn covers(&self, tock: Tock) -> bool {
        self.from < tock && tock <= self.to()
    }
}

/// What a node costs besides its entry: the allocator's headers for its pack and state, and its rows in the
/// tables that a collection builds.
const NODE_OVERHEAD: usize = 80;

pub struct History<State> {
    /// Keyed by the tock of each node's state.
    pub tree: Tree<Node<State>>,
    pub ageing: Ageing,
    pub blocks: Blocks,
    /// Live data has been evicted, so it is worth noting which cells are read.
    pub notes_reads: bool,
    /// The transitions in a node, as the settings have it.
    pub stretch: u64,
    /// For each bucket of tocks, the node last found there. It serves nearly every lookup without the tree.
    cache: Box<[std::cell::Cell<Id>]>,
    cache_shift: u32,
    /// How often a pack has been dropped or replaced.
    moves: u64,
    pack_bytes: usize,
    state_bytes: usize,
    measure_state: fn(&State) -> usize,
}

impl<State> History<State> {
    pub fn new(
        root: Snapshot<State>,
        measure_state: fn(&State) -> usize,
        settings: &Settings,
    ) -> Self {
        let mut history = History {
            tree: Tree::new(),
            ageing: Ageing::new(settings.seed),
            blocks: Blocks::default(),
            notes_reads: false,
            stretch: settings.stretch(),
            cache: Box::default(),
            cache_shift: 0,
            moves: 0,
            pack_bytes: 0,
            state_bytes: 0,
            measure_state,
        };
        history.configure(settings);
        let usage = Usage::default();
        history.add(Node {
            from: Tock(0),
            pack: Pack::default(),
            usage,
            snapshot: root,
            whole: true,
            closed: true,
            closed_on_disk: false,
            copied: false,
        });
        history
    }

    pub fn configure(&mut self, settings: &Settings) {
        self.notes_reads = false;
        self.stretch = settings.stretch();
        self.blocks = Blocks::default();
        self.cache_shift = (settings.stretch() / 2).max(1).ilog2();
        let entries = (settings.budget_bytes() / 1024)
            .min(1 << 16)
            .next_power_of_two();
        self.cache = vec![std::cell::Cell::new(Id::MAX); entries].into();
    }

    pub fn bytes(&self) -> usize {
        let spare_entries = self.tree.capacity() - self.tree.len();
        self.pack_bytes
            + self.bare_bytes()
            + spare_entries * Tree::<Node<State>>::ENTRY_BYTES
            + self.cache.len() * 4
            + self.blocks.bytes()
    }

    /// The bytes by which the next node will grow the arena.
    pub fn growth_bytes(&self) -> usize {
        self.tree.growth() * Tree::<Node<State>>::ENTRY_BYTES
    }

    /// What the nodes would cost with no cells at all.
    pub fn bare_bytes(&self) -> usize {
        self.state_bytes + self.tree.len() * (Tree::<Node<State>>::ENTRY_BYTES + NODE_OVERHEAD)
    }

    /// As long as this stays the same, so does the address of every cell in a node.
    pub fn moves(&self) -> u64 {
        self.moves
    }

    pub fn pack_bytes(&self) -> usize {
        self.pack_bytes
    }

    /// What a state owns beyond its own size.
    pub fn owned_bytes(&self, state: &State) -> usize {
        (self.measure_state)(state)
    }

    pub fn node_bytes(&self, node: &Node<State>) -> usize {
        let state = (self.measure_state)(&node.snapshot.state);
        node.pack.bytes() + state + Tree::<Node<State>>::ENTRY_BYTES + NODE_OVERHEAD
    }

    #[inline(always)]
    fn cache_entry(&self, tock: Tock) -> &std::cell::Cell<Id> {
        &self.cache[(tock.0 >> self.cache_shift) as usize & (self.cache.len() - 1)]
    }

    /// The node whose stretch holds `tock`.
    #[inline(always)]
    pub fn locate(&self, tock: Tock) -> Option<(Id, &Node<State>)> {
        let id = self.cache_entry(tock).get();
        match self.tree.get(id) {
            Some(node) if node.covers(tock) => Some((id, node)),
            _ => self.locate_in_tree(tock),
        }
    }

    #[inline(never)]
    fn locate_in_tree(&self, tock: Tock) -> Option<(Id, &Node<State>)> {
        let cached = self.cache_entry(tock);
        let is_next = |id: Id| {
            let follows = |before: Id| self.tree[before].to() < tock;
            tock <= self.tree[id].to() && self.tree.previous(id).is_some_and(follows)
        };
        // A bucket that straddles a boundary holds the neighbour, which the ordered links reach at once.
        let near = self.tree.get(cached.get()).and_then(|node| {
            if tock > node.to() {
                self.tree.next(cached.get())
            } else if is_next(cached.get()) {
                Some(cached.get())
            } else {
                self.tree.previous(cached.get())
            }
        });
        let id = match near {
            Some(id) if is_next(id) => id,
            _ => self.tree.next(self.floor(Tock(tock.0.checked_sub(1)?)))?,
        };
        cached.set(id);
        Some((id, &self.tree[id])).filter(|(_, node)| node.covers(tock))
    }

    /// Finds a cell, and tells the policy that its node was used.
    #[inline(always)]
    pub fn cell(&self, tock: Tock) -> Option<Cell<'_>> {
        self.pack_to_read(tock)?.read(tock)
    }

    /// The cells among which the one at `tock` would be. The policy is told that their node was used.
    #[inline(always)]
    pub fn pack_to_read(&self, tock: Tock) -> Option<&Pack> {
        let (_, node) = self.locate(tock)?;
        node.usage.touch(&self.ageing);
        Some(&node.pack)
    }

    /// The node whose stretch holds `tock`, found without splaying.
    pub fn peek(&self, tock: Tock) -> Option<&Node<State>> {
        let id = self
            .tree
            .next(self.tree.last_where(|node| node.to() < tock)?)?;
        Some(&self.tree[id]).filter(|node| node.covers(tock))
    }

    /// The last node whose state is at or before `tock`.
    pub fn floor(&self, tock: Tock) -> Id {
        self.tree
            .floor(tock)
            .expect("the root is at tock 0 and is never evicted")
    }

    /// The nodes whose states are at or before `tock`, latest first.
    pub fn back_from(&self, tock: Tock) -> impl Iterator<Item = &Node<State>> {
        std::iter::successors(Some(self.floor(tock)), |&id| self.tree.previous(id))
            .map(|id| &self.tree[id])
    }

    /// The first node whose state is after `tock`.
    pub fn after(&self, tock: Tock) -> Option<Id> {
        self.tree.next(self.floor(tock))
    }

    /// Stores a state that no stretch leads to.
    pub fn store_state(&mut self, snapshot: Snapshot<State>) {
        self.add(Node {
            from: snapshot.tock,
            pack: Pack::default(),
            usage: Usage::default(),
            snapshot,
            whole: false,
            closed: false,
            closed_on_disk: false,
            copied: false,
        });
    }

    /// Stores a freshly run stretch. It replaces what older nodes hold of the same tocks, and they keep the rest.
    pub fn store(&mut self, mut node: Node<State>) {
        let (from, to, mut read) = (node.from, node.to(), Vec::new());
        while let Some(id) = self.after(from).filter(|&id| self.tree[id].from < to) {
            let old = &self.tree[id];
            read.extend(old.few_read());
            let earlier = old.pack.count_before(from);
            if earlier > 0 && to.0 - old.from.0 <= Pack::LONGEST_SPAN {
                node.pack = Pack::new(old.pack.cells().take(earlier).chain(node.pack.cells()));
                node.from = old.from;
                node.whole = node.whole && old.whole;
            }
            if old.to() > to {
                let replaced = old.pack.count_before(to);
                if replaced > 0 {
                    let rest = Pack::new(old.pack.cells().skip(replaced));
                    self.set_pack(id, rest);
                }
                self.tree[id].from = to;
                break;
            }
            node.closed |= old.closed && old.to() == to;
            node.closed_on_disk |= old.closed_on_disk && old.to() == to;
            self.remove(id);
        }
        // A state whose cells were evicted has an empty stretch, so the loop passes it by.
        let same = self.floor(to);
        if self.tree[same].to() == to {
            node.closed_on_disk |= self.remove(same).closed_on_disk;
        }
        node.closed |= node.closed_on_disk;
        if self.notes_reads {
            node.pack.note_reads(&read);
        }
        node.usage.touch(&self.ageing);
        self.add(node);
    }

    fn add(&mut self, node: Node<State>) {
        self.pack_bytes += node.pack.bytes();
        self.state_bytes += (self.measure_state)(&node.snapshot.state);
        self.tree.insert(node.to(), node);
    }

    pub fn remove(&mut self, id: Id) -> Node<State> {
        let node = self.tree.remove(id);
        self.moves += 1;
        self.pack_bytes -= node.pack.bytes();
        self.state_bytes -= (self.measure_state)(&node.snapshot.state);
        node
    }

    pub fn set_pack(&mut self, id: Id, pack: Pack) {
        self.set_pack_with_reads(id, pack, &self.tree[id].few_read());
    }

    pub fn set_pack_with_reads(&mut self, id: Id, mut pack: Pack, read: &[Tock]) {
        if self.notes_reads {
            pack.note_reads(read);
        }
        self.pack_bytes = self.pack_bytes + pack.bytes() - self.tree[id].pack.bytes();
        self.tree[id].pack = pack;
        self.moves += 1;
    }

    /// Notes that the states from `tock` on may reach a cell that memory has lost. Gives the first state that is
    /// closed on disk, since neither that nor any after it needs the cell in memory.
    pub fn unclose_from(&mut self, tock: Tock) -> Tock {
        let mut next = self.after(Tock(tock.0 - 1));
        while let Some(id) = next {
            if self.tree[id].closed_on_disk {
                return self.tree[id].to();
            }
            self.tree[id].closed = false;
            next = self.tree.next(id);
        }
        Tock(u64::MAX)
    }

    /// Notes that the disk may lack a cell that the states from `tock` on reach.
    pub fn unclose_on_disk_from(&mut self, tock: Tock) {
        let mut next = self.after(Tock(tock.0 - 1));
        while let Some(id) = next {
            self.tree[id].closed_on_disk = false;
            next = self.tree.next(id);
        }
    }

    /// Every node but the root, oldest first.
    pub fn evictable(&self) -> impl Iterator<Item = Id> {
        self.tree.ids().skip(1)
    }
}
