//! What must be true of the engine between any two operations, checked the slow way. It never splays, so checking
//! changes nothing that can be seen.

use crate::engine::cells::Tock;
use crate::engine::resident::{Lane, Resident};
use thiserror::Error;

#[derive(Debug, Error, PartialEq, Eq)]
pub enum Violation {
    #[error("the root is gone, or is not a bare checkpoint at tock 0")]
    Root,
    #[error("the tree's shape, its links and its keys are not in the same order")]
    TreeOrder,
    #[error("the node at {0} overlaps the one before it")]
    Overlap(Tock),
    #[error("the node at {0} has a cell outside its stretch")]
    StrayCell(Tock),
    #[error("a state at {0} is beyond the furthest, or in a branch that is over")]
    Beyond(Tock),
    #[error("the running count of {0} bytes is not their sum")]
    Bytes(&'static str),
    #[error("{0} nodes are more than the limit")]
    TooManyNodes(usize),
    #[error("the footholds of {0:?} are out of order, or outside its open node")]
    Footholds(Lane),
    #[error("the replay for the cell at {0} is not earlier than the one that waits for it")]
    Nesting(Tock),
}

fn require(holds: bool, otherwise: Violation) -> Result<(), Violation> {
    if holds { Ok(()) } else { Err(otherwise) }
}

pub fn check_invariants<State: Clone>(resident: &Resident<State>) -> Result<(), Violation> {
    check_order(resident)?;
    check_stretches(resident)?;
    check_bytes(resident)?;
    check_running_states(resident)
}

fn check_order<State>(resident: &Resident<State>) -> Result<(), Violation> {
    let tree = &resident.history.tree;
    let by_shape = tree.descend_in_order().map(|(id, _)| id);
    let is_keyed = |id| tree.key(id) == tree[id].to();
    let follows = |id| {
        tree.next(id)
            .is_none_or(|next| tree.previous(next) == Some(id) && tree.key(id) < tree.key(next))
    };
    let is_ordered = by_shape.eq(tree.ids())
        && tree.ids().count() == tree.len()
        && tree.ids().all(|id| is_keyed(id) && follows(id));
    require(is_ordered, Violation::TreeOrder)
}

fn check_reached<State>(resident: &Resident<State>, tock: Tock) -> Result<(), Violation> {
    let is_in_live_branch = tock.is_in_branch() && resident.lanes.branch_root.is_some();
    require(
        tock <= resident.frontier().tock || is_in_live_branch,
        Violation::Beyond(tock),
    )
}

/// With the evicted gaps between them, the nodes tile the run.
fn check_stretches<State>(resident: &Resident<State>) -> Result<(), Violation> {
    let tree = &resident.history.tree;
    let root = tree.ids().next().map(|id| &tree[id]);
    require(
        root.is_some_and(|root| root.to() == Tock(0) && root.closed),
        Violation::Root,
    )?;
    let mut end = Tock(0);
    for node in tree.ids().map(|id| &tree[id]) {
        require(
            (end..=node.to()).contains(&node.from),
            Violation::Overlap(node.to()),
        )?;
        let inside = node.pack.count_before(node.to()) - node.pack.count_before(node.from);
        require(inside == node.pack.count(), Violation::StrayCell(node.to()))?;
        check_reached(resident, node.to())?;
        end = node.to();
    }
    let most = resident.settings.max_nodes.unwrap_or(usize::MAX);
    require(
        tree.len() <= most.max(1),
        Violation::TooManyNodes(tree.len()),
    )
}

fn check_bytes<State>(resident: &Resident<State>) -> Result<(), Violation> {
    let history = &resident.history;
    let nodes = || history.tree.ids().map(|id| &history.tree[id]);
    let cells: usize = nodes().map(|node| node.pack.bytes()).sum();
    require(cells == history.pack_bytes(), Violation::Bytes("cells'"))?;
    let all: usize = nodes().map(|node| history.node_bytes(node)).sum();
    require(
        all == cells + history.bare_bytes(),
        Violation::Bytes("states'"),
    )?;
    require(resident.tier.adds_up(), Violation::Bytes("the disk's"))?;
    require(resident.stack.adds_up(), Violation::Bytes("waiters'"))
}

/// What no eviction may touch is still in place: the user's open node, and the states that wait for replays.
fn check_running_states<State: Clone>(resident: &Resident<State>) -> Result<(), Violation> {
    check_reached(resident, resident.now().tock)?;
    for lane in [Lane::Main, Lane::Aside, Lane::Replay] {
        let cursor = &resident.lanes[lane];
        let footholds = cursor
            .footholds()
            .iter()
            .map(|foothold| foothold.snapshot.tock);
        let tocks = std::iter::once(cursor.nursery.base)
            .chain(footholds)
            .chain([cursor.snapshot.tock]);
        require(tocks.is_sorted(), Violation::Footholds(lane))?;
    }
    for (depth, hole) in resident.stack.holes().iter().enumerate() {
        let is_sound = match hole.waiting_state() {
            None => depth == 0,
            Some(waiting) => {
                depth > 0 && waiting.transitions <= resident.stack.holes()[depth - 1].limit
            }
        };
        require(is_sound, Violation::Nesting(hole.wanted))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::cells::{Cell, Pack, Tag};
    use crate::engine::settings::Settings;
    use crate::engine::tree::{Id, Node, Snapshot};

    fn one_cell(tock: u64) -> Pack {
        Pack::new(
            [(
                Tock(tock),
                Cell {
                    tag: Tag(0),
                    words: &[],
                },
            )]
            .into_iter(),
        )
    }

    /// What is found after `damage` is done to a run of two nodes. It is given the second.
    fn after(damage: impl FnOnce(&mut Resident<()>, Id)) -> Result<(), Violation> {
        let mut resident = Resident::new((), |()| 0, Settings::default(), 0);
        for from in [0, 10] {
            let snapshot = Snapshot {
                tock: Tock(from + 10),
                transitions: from + 9,
                state: (),
            };
            resident.history.store(Node {
                from: Tock(from),
                pack: one_cell(from + 5),
                usage: Default::default(),
                snapshot,
                whole: true,
                closed: true,
                closed_on_disk: false,
                copied: false,
            });
        }
        // The main lane runs to the second node, which moves the frontier there.
        let second = resident.history.floor(Tock(20));
        resident.lanes[Lane::Main].place((&resident.history.tree[second]).into());
        resident.count(Lane::Main, Tock(0), 19);
        damage(&mut resident, second);
        check_invariants(&resident)
    }

    #[test]
    fn each_kind_of_damage_is_found() {
        let end = Tock(20);
        assert_eq!(after(|_, _| ()), Ok(()));
        assert_eq!(
            after(|run, _| drop(run.history.remove(0))),
            Err(Violation::Root)
        );
        assert_eq!(
            after(|run, id| run.history.tree[id].snapshot.tock = Tock(19)),
            Err(Violation::TreeOrder)
        );
        assert_eq!(
            after(|run, id| run.history.tree[id].from = Tock(9)),
            Err(Violation::Overlap(end))
        );
        assert_eq!(
            after(|run, id| run.history.set_pack(id, one_cell(9))),
            Err(Violation::StrayCell(end))
        );
        assert_eq!(
            after(|run, _| run.history.store_state(Snapshot {
                tock: Tock(21),
                transitions: 20,
                state: ()
            })),
            Err(Violation::Beyond(Tock(21)))
        );
        assert_eq!(
            after(|run, id| run.history.tree[id].pack = Pack::default()),
            Err(Violation::Bytes("cells'"))
        );
        assert_eq!(
            after(|run, _| run.settings.max_nodes = Some(2)),
            Err(Violation::TooManyNodes(3))
        );
        assert_eq!(
            after(|run, _| run.lanes[Lane::Main].nursery.base = Tock(21)),
            Err(Violation::Footholds(Lane::Main))
        );
    }
}
