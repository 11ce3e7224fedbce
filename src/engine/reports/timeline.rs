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

/// A column is evicted only if nothing in it is resident, however small. It is whole if most of what is resident is.
fn column<State: Clone>(resident: &Resident<State>, start: Tock, end: Tock) -> StretchKind {
    let main = &resident.lanes[Lane::Main];
    if main.is_open() && main.nursery.base < end && start < main.snapshot.tock {
        return StretchKind::Whole;
    }
    let tree = &resident.history.tree;
    let first = tree
        .last_where(|node| node.to() <= start)
        .and_then(|id| tree.next(id));
    let nodes = std::iter::successors(first, |&id| tree.next(id)).map(|id| &tree[id]);
    let inside = nodes
        .take(MOST_NODES_IN_COLUMN)
        .take_while(|node| node.from < end);
    let (mut whole, mut held) = (0, 0);
    for node in inside {
        // A node that is only a state has no tocks, and counts as one.
        let tocks = (node.to().min(end).0 - node.from.max(start).0).max(1);
        held += tocks;
        if node.whole {
            whole += tocks;
        }
    }
    match held {
        0 => StretchKind::Evicted,
        _ if whole * 2 > held => StretchKind::Whole,
        _ => StretchKind::Thinned,
    }
}
