//! What is resident, summed up in the columns of a timeline.

use super::cursor::Lane;
use super::{Engine, Machine, StretchKind, Tock};

/// A column with more nodes is judged by its first ones, so that drawing costs no more as the run gets longer.
const MOST_NODES_IN_COLUMN: usize = 128;

impl<M: Machine> Engine<M> {
    pub(super) fn timeline(&self, from: Tock, to: Tock, columns: usize) -> Vec<StretchKind> {
        let edge = |column: usize| {
            from.0 + (u128::from(to.0 - from.0) * column as u128 / columns as u128) as u64
        };
        let bounds = |column| {
            (
                Tock(edge(column)),
                Tock(edge(column + 1).max(edge(column) + 1)),
            )
        };
        (0..columns)
            .map(bounds)
            .map(|(start, end)| self.column(start, end))
            .collect()
    }

    /// The kind that most of the tocks have. A checkpoint among evicted ones shows too.
    fn column(&self, start: Tock, mut end: Tock) -> StretchKind {
        let (tree, main) = (&self.history.tree, self.cursor(Lane::Main));
        if main.is_open() && main.nursery.base < end && start < main.snapshot.tock {
            return StretchKind::Whole;
        }
        let first = tree
            .last_where(|node| node.to() <= start)
            .and_then(|id| tree.next(id));
        let nodes = std::iter::successors(first, |&id| tree.next(id)).map(|id| &tree[id]);
        let (mut whole, mut resident, mut has_checkpoint) = (0, 0, false);
        for (count, node) in nodes.enumerate() {
            if node.from >= end || count == MOST_NODES_IN_COLUMN {
                end = end.min(node.from);
                break;
            }
            let tocks = node.to().min(end).0 - node.from.max(start).0;
            (whole, resident) = (whole + if node.whole { tocks } else { 0 }, resident + tocks);
            has_checkpoint |= node.closed && node.to() <= end;
        }
        match end.0 - start.0 {
            span if whole * 2 > span => StretchKind::Whole,
            span if resident * 2 > span || has_checkpoint => StretchKind::Thinned,
            _ => StretchKind::Evicted,
        }
    }
}
