//! The run as a list of stretches, each whole, thinned or evicted.

use super::{NodeReport, Stretch, StretchKind};
use crate::engine::cells::{Tock, Word};
use crate::engine::policies::{Eviction, Victims};
use crate::engine::resident::{Lane, Resident};
use crate::engine::settings::{Bytes, Thinning};
use crate::engine::tree::{Id, Snapshot};
use std::collections::HashMap;
use std::ops::RangeInclusive;

/// What the policy thinks of the nodes.
#[derive(Default)]
pub struct Scores {
    by_node: HashMap<Id, f64>,
    next_victim: Option<Id>,
}

/// The policy's score of each node. This takes a pass over all the nodes.
pub fn scores<State>(resident: &Resident<State>) -> Scores {
    let settings = &resident.settings;
    let eviction = if settings.thinning == Thinning::Off || settings.max_nodes.is_some() {
        Eviction::WholeNodes
    } else {
        Eviction::CellsOnly
    };
    let mut victims = Victims::new(&resident.history, settings.policy, eviction);
    Scores {
        by_node: victims.scores().collect(),
        next_victim: victims.next(&resident.history).map(|(id, _)| id),
    }
}

/// The first `most` of the stretches that tile the run and meet `tocks`.
pub fn stretches<State: Clone>(
    resident: &Resident<State>,
    tocks: RangeInclusive<Tock>,
    most: usize,
    scores: &Scores,
) -> Vec<Stretch> {
    let (from, to) = tocks.into_inner();
    let tree = &resident.history.tree;
    let in_run = |&id: &Id| !tree[id].to().is_in_branch();
    let before = tree.last_where(|node| node.to() <= from && from > Tock(0));
    let mut end = before.map_or(Tock(0), |id| tree[id].to());
    let mut next = before
        .map_or_else(|| tree.ids().next(), |id| tree.next(id))
        .filter(in_run);
    let mut stretches = Vec::new();
    while let Some(id) = next
        && end <= to
        && stretches.len() < most
    {
        stretches.extend(gap(resident, end, tree[id].from));
        stretches.push(stored(resident, id, scores));
        end = tree[id].to();
        next = tree.next(id).filter(in_run);
    }
    if next.is_none() {
        stretches.extend(gap(resident, end, resident.end_tock()));
    }
    stretches.retain(|stretch| stretch.from <= to && (stretch.to > from || stretch.from >= from));
    stretches.truncate(most);
    stretches
}

fn stored<State>(resident: &Resident<State>, id: Id, scores: &Scores) -> Stretch {
    let node = &resident.history.tree[id];
    Stretch {
        from: node.from,
        to: node.to(),
        kind: if node.whole {
            StretchKind::Whole
        } else {
            StretchKind::Thinned
        },
        bytes: Bytes(resident.history.node_bytes(node) as u64),
        on_disk: node.closed_on_disk || resident.tier.holds_any(node.from, node.to()),
        node: Some(NodeReport {
            cells: node.pack.count(),
            checkpoint: node.closed,
            score: scores.by_node.get(&id).copied(),
            next_victim: scores.next_victim == Some(id),
        }),
    }
}

/// Tocks that no node holds are evicted, except where the user's open node covers them.
fn gap<State>(resident: &Resident<State>, from: Tock, to: Tock) -> Vec<Stretch> {
    let evicted = |from, to| Stretch {
        from,
        to,
        kind: StretchKind::Evicted,
        bytes: Bytes(0),
        on_disk: resident.tier.holds_any(from, to),
        node: None,
    };
    let main = &resident.lanes[Lane::Main];
    let start = main.nursery.base.clamp(from, to);
    let end = main.snapshot.tock.clamp(from, to);
    let mut parts = if start == end {
        vec![evicted(from, to)]
    } else {
        let bytes = main.nursery.used_words() * size_of::<Word>() + size_of::<Snapshot<State>>();
        let open = Stretch {
            kind: StretchKind::Whole,
            bytes: Bytes(bytes as u64),
            ..evicted(start, end)
        };
        vec![evicted(from, start), open, evicted(end, to)]
    };
    parts.retain(|part| part.from < part.to);
    parts
}
