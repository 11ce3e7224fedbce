//! What is resident, summed up in the columns of a timeline.

use super::StretchKind;
use crate::engine::cells::Tock;
use crate::engine::resident::{Lane, Resident};

/// A column with more nodes is judged by its first ones, so that drawing costs no more as the run gets longer.
const MOST_NODES_IN_COLUMN: usize = 128;

pub fn columns<State: Clone>(
    resident: &Resident<State>,
    from: Tock,
    to: Tock,
    count: usize,
) -> Vec<StretchKind> {
    let edge =
        |index: usize| from.0 + (u128::from(to.0 - from.0) * index as u128 / count as u128) as u64;
    let kind = |index| {
        let end = edge(index + 1).max(edge(index) + 1);
        column(resident, Tock(edge(index)), Tock(end))
    };
    (0..count).map(kind).collect()
}

/// The kind that most of the tocks have. A checkpoint among evicted ones shows too.
fn column<State: Clone>(resident: &Resident<State>, start: Tock, mut end: Tock) -> StretchKind {
    let main = &resident.lanes[Lane::Main];
    if main.is_open() && main.nursery.base < end && start < main.snapshot.tock {
        return StretchKind::Whole;
    }
    let tree = &resident.history.tree;
    let first = tree
        .last_where(|node| node.to() <= start)
        .and_then(|id| tree.next(id));
    let nodes = std::iter::successors(first, |&id| tree.next(id)).map(|id| &tree[id]);
    let mut whole = 0;
    let mut held = 0;
    let mut has_checkpoint = false;
    for (count, node) in nodes.enumerate() {
        if node.from >= end || count == MOST_NODES_IN_COLUMN {
            end = end.min(node.from);
            break;
        }
        let tocks = node.to().min(end).0 - node.from.max(start).0;
        held += tocks;
        if node.whole {
            whole += tocks;
        }
        has_checkpoint |= node.closed && node.to() <= end;
    }
    match end.0 - start.0 {
        span if whole * 2 > span => StretchKind::Whole,
        span if held * 2 > span || has_checkpoint => StretchKind::Thinned,
        _ => StretchKind::Evicted,
    }
}
