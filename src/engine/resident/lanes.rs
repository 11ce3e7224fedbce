//! The states that are being run, each with its open node.

use super::spacing::Spacing;
use crate::engine::cells::{HeldCell, Nursery, Tock};
use crate::engine::machine::Handed;
use crate::engine::tree::{History, Node, Snapshot};

/// Which of the engine's cursors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// Where the user is.
    Main,
    /// A branch, or a look at another moment. It leaves the user's open node alone.
    Aside,
    /// The innermost replay.
    Replay,
}

/// A state to run from.
pub struct Start<State> {
    pub snapshot: Snapshot<State>,
    /// All that the state reaches is resident.
    pub closed: bool,
}

impl<State> Start<State> {
    /// A state that may reach missing cells.
    pub fn unclosed(snapshot: Snapshot<State>) -> Self {
        Start {
            snapshot,
            closed: false,
        }
    }
}

impl<State: Clone> From<&Node<State>> for Start<State> {
    fn from(node: &Node<State>) -> Self {
        Start {
            snapshot: node.snapshot.clone(),
            closed: node.closed,
        }
    }
}

/// An earlier state inside the open node, from which a step back replays only a few transitions.
pub struct Foothold<State> {
    pub snapshot: Snapshot<State>,
    /// The words of the open node that were then used.
    pub words: usize,
}

/// Enough to halve the distance to a target all the way from a node's start, twice over.
const MOST_FOOTHOLDS: usize = 32;

pub struct Cursor<State> {
    pub snapshot: Snapshot<State>,
    pub nursery: Nursery,
    /// All that the state reaches is resident.
    pub closed: bool,
    pub handed: Handed,
    /// The words of the open node that replace words of the node before.
    pub rewritten_words: usize,
    /// The transitions before the open node.
    opened_at: u64,
    pub spacing: Spacing,
    /// Oldest first.
    footholds: Vec<Foothold<State>>,
}

impl<State: Clone> Cursor<State> {
    fn new(snapshot: Snapshot<State>) -> Self {
        Cursor {
            opened_at: snapshot.transitions,
            snapshot,
            nursery: Nursery::default(),
            closed: true,
            handed: Handed::new(),
            rewritten_words: 0,
            spacing: Spacing::default(),
            footholds: Vec::new(),
        }
    }

    /// Moves to another state, giving up the open node.
    pub fn place(&mut self, start: Start<State>) {
        self.snapshot = start.snapshot;
        self.closed = start.closed;
        self.handed.clear();
        self.restart();
    }

    pub fn restart(&mut self) {
        self.nursery.restart(self.snapshot.tock);
        self.rewritten_words = 0;
        self.opened_at = self.snapshot.transitions;
        self.footholds.clear();
    }

    /// Gives up the open node, and the room that it took.
    pub fn release(&mut self) {
        self.nursery = Nursery::default();
        self.spacing = Spacing::default();
        self.restart();
    }

    /// Whether transitions have been made since the last node was stored.
    pub fn is_open(&self) -> bool {
        self.nursery.base != self.snapshot.tock
    }

    pub fn open_transitions(&self) -> u64 {
        self.snapshot.transitions - self.opened_at
    }

    pub fn open_node(&self) -> Option<(&Nursery, Tock)> {
        self.is_open()
            .then_some((&self.nursery, self.snapshot.tock))
    }

    pub fn footholds(&self) -> &[Foothold<State>] {
        &self.footholds
    }

    /// Remembers this state for as long as its node is open, among at most `room` others.
    pub fn lay_foothold(&mut self, room: usize) {
        let is_new = |last: &Foothold<State>| last.snapshot.tock < self.snapshot.tock;
        if !self.is_open() || room < 2 || !self.footholds.last().is_none_or(is_new) {
            return;
        }
        if self.footholds.len() >= MOST_FOOTHOLDS.min(room) {
            self.footholds.remove(self.footholds.len() / 2);
        }
        self.footholds.push(Foothold {
            snapshot: self.snapshot.clone(),
            words: self.nursery.used_words(),
        });
    }

    /// Goes back to the last foothold that is `early_enough`, unless that is before `earliest`. Tells whether it did.
    pub fn back_to_foothold(
        &mut self,
        early_enough: impl Fn(&Snapshot<State>) -> bool,
        earliest: Tock,
    ) -> bool {
        self.footholds
            .retain(|foothold| early_enough(&foothold.snapshot));
        match self.footholds.last() {
            Some(foothold) if foothold.snapshot.tock >= earliest => {
                self.nursery.truncate(foothold.words);
                self.snapshot = foothold.snapshot.clone();
                self.handed.clear();
                true
            }
            _ => false,
        }
    }

    fn bytes(&self, history: &History<State>) -> usize {
        let held = self.footholds.iter().map(|foothold| &foothold.snapshot);
        let states: usize = held
            .chain([&self.snapshot])
            .map(|snapshot| size_of_val(snapshot) + history.owned_bytes(&snapshot.state))
            .sum();
        let handed: usize = self.handed.values().map(HeldCell::bytes).sum();
        self.nursery.bytes() + states + handed
    }
}

/// A cursor for each [`Lane`].
pub struct Lanes<State> {
    pub cursors: [Cursor<State>; 3],
    /// The first state of the branch being evaluated. It is to the branch what the root is to the run.
    pub branch_root: Option<Snapshot<State>>,
}

impl<State: Clone> Lanes<State> {
    pub fn new(root: &Snapshot<State>) -> Self {
        Lanes {
            cursors: std::array::from_fn(|_| Cursor::new(root.clone())),
            branch_root: None,
        }
    }

    pub fn bytes(&self, history: &History<State>) -> usize {
        self.cursors
            .iter()
            .map(|cursor| cursor.bytes(history))
            .sum()
    }
}

impl<State> std::ops::Index<Lane> for Lanes<State> {
    type Output = Cursor<State>;

    fn index(&self, lane: Lane) -> &Cursor<State> {
        &self.cursors[lane as usize]
    }
}

impl<State> std::ops::IndexMut<Lane> for Lanes<State> {
    fn index_mut(&mut self, lane: Lane) -> &mut Cursor<State> {
        &mut self.cursors[lane as usize]
    }
}
