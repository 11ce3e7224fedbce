//! A collection's marking: from the running states, and then from as many checkpoints as fit.

use super::markers::{HistoryMarker, Marks};
use crate::engine::cells::{Pack, Tock};
use crate::engine::machine::Machine;
use crate::engine::policies::spread;
use crate::engine::resident::{Lane, Resident, share};
use crate::engine::settings::Thinning;
use crate::engine::tree::{History, Id};

/// With checkpoints in half of the room for cells, a collection marks no more than it frees.
const KEEP_PERCENT: usize = 50;
/// With fewer checkpoints than this a jump replays over 1% of the run, so they are given more.
const FEW_CHECKPOINTS: usize = 48;
const FEW_PERCENT: usize = 65;
/// Beyond this many they save a jump less than their marking costs, so they get only a little over the live data.
const PLENTY_OF_CHECKPOINTS: usize = 96;
const PLENTY_PERCENT: usize = 15;
/// With this many in memory no jump replays 2% of the run, and the disk is left alone.
const ENOUGH_WITHOUT_DISK: usize = 192;

/// A marking of the young nodes alone is not worth its time if it finds this share of them live.
const MOSTLY_PERCENT: usize = 90;

/// Which checkpoints a marking keeps the cells of, besides those of the running states.
#[derive(Clone, Copy)]
pub enum Checkpoints {
    /// As many as fit. They may be half of the limit on nodes, if there is one.
    AsFit(Option<usize>),
    /// Only the running state's own.
    Newest,
}

pub struct Marking {
    /// The marking says nothing of the cells before this tock.
    pub horizon: Tock,
    pub marks: Marks,
    /// The latest missing cell that a running state reaches. Behind it nothing is marked, however live.
    pub missing: Option<Tock>,
    /// The running states alone take all the room that checkpoints could have, or nearly all of the young nodes.
    pub is_mostly_live: bool,
    /// The running states take under half of the cells that it looked at.
    pub is_mostly_dead: bool,
    /// Too few checkpoints fit for jumps to be short.
    pub wants_disk: bool,
    /// The checkpoints whose cells it had no room for.
    unmarked: Vec<Id>,
}

impl Marking {
    /// The checkpoints whose cells were not marked become plain states, unless the disk has taken them since.
    pub fn give_up_checkpoints<State>(&self, history: &mut History<State>) {
        for &id in &self.unmarked {
            history.tree[id].closed = history.tree[id].closed_on_disk;
        }
    }
}

/// Copies of the open nodes, which are marked like any other.
fn open_packs<State>(resident: &Resident<State>) -> Vec<Pack> {
    let cursors = resident.lanes.cursors.iter();
    cursors.map(|cursor| cursor.nursery.pack()).collect()
}

/// The checkpoints, from the most worth keeping. They may be half of `most_nodes`.
fn ranked_checkpoints<State: Clone>(
    resident: &Resident<State>,
    lane: Lane,
    most_nodes: Option<usize>,
) -> Vec<Id> {
    let tree = &resident.history.tree;
    let closed = resident
        .history
        .evictable()
        .filter(|&id| tree[id].closed && !tree[id].closed_on_disk);
    let states = closed.map(|id| (id, tree[id].to()));
    let mut ranked = spread::by_worth(states, &resident.foci(lane), resident.frontier().tock);
    if let Some(most) = most_nodes {
        ranked.truncate(most / 2);
    }
    ranked
}

pub fn mark<M: Machine>(
    machine: &mut M,
    resident: &mut Resident<M::State>,
    lane: Lane,
    horizon: Tock,
    wanted: Checkpoints,
) -> Marking {
    let (most_nodes, spared) = match wanted {
        Checkpoints::AsFit(most_nodes) => (most_nodes, None),
        Checkpoints::Newest => (None, Some(resident.lanes[lane].snapshot.tock)),
    };
    let mut checkpoints = ranked_checkpoints(resident, lane, most_nodes);
    checkpoints.retain(|&id| {
        let tock = resident.history.tree[id].to();
        tock >= horizon && Some(tock) != spared
    });
    let room = resident.room_for_cells();
    let usual_limit = share(room, KEEP_PERCENT);
    let open = open_packs(resident);
    let mut marker = HistoryMarker::new(
        &resident.history,
        &open,
        resident.settings.mark_stack_bytes(),
    );
    marker.horizon = horizon;
    marker.interruption = resident.interruption().clone();
    machine.begin_collection(resident.settings.thinning);
    resident.meter.collections += 1;

    let has_branch = resident.lanes.branch_root.is_some();
    let others = [Lane::Aside, Lane::Main].into_iter();
    let others = others.filter(|&other| other != lane && (other == Lane::Main || has_branch));
    for running in std::iter::once(lane).chain(others) {
        let cursor = &mut resident.lanes[running];
        machine.mark(&cursor.snapshot, &mut marker);
        cursor.closed |=
            horizon == Tock(0) && marker.missing.is_none() && !marker.interruption.has_come();
        if running == lane {
            resident.meter.cells_kept += marker.cells;
        }
    }
    // The states that wait on the replay stack keep their cells only while there is room.
    marker.byte_limit = usual_limit;
    for hole in resident.stack.holes().iter().rev() {
        if let Some(waiting) = hole.waiting_state() {
            machine.mark(waiting, &mut marker);
        }
    }
    let missing = marker.missing;
    let tree = &resident.history.tree;
    let young = resident
        .history
        .evictable()
        .filter(|&id| tree[id].from.0 + 1 >= horizon.0);
    let young_bytes = young.map(|id| tree[id].pack.bytes()).sum();
    let is_mostly_dead = marker.bytes < young_bytes / 2;
    let is_mostly_live = if horizon == Tock(0) {
        marker.bytes > usual_limit
    } else {
        marker.bytes > share(young_bytes, MOSTLY_PERCENT)
    };

    let modest_limit = (marker.bytes + share(room, PLENTY_PERCENT)).min(usual_limit);
    // Where the live data leaves no room for checkpoints, it would be a waste to start marking them.
    let leaves_them_to_disk =
        resident.tier.is_available() && !resident.tier.is_in_use() && marker.bytes > usual_limit;
    let mut kept = 0;
    let is_worth_trying = !leaves_them_to_disk && spared.is_none();
    for &id in checkpoints.iter().filter(|_| is_worth_trying) {
        marker.byte_limit = match kept {
            ..FEW_CHECKPOINTS => share(room, FEW_PERCENT),
            FEW_CHECKPOINTS..PLENTY_OF_CHECKPOINTS => usual_limit,
            _ => modest_limit,
        };
        if marker.bytes <= marker.byte_limit {
            machine.mark(&resident.history.tree[id].snapshot, &mut marker);
        }
        if marker.bytes > marker.byte_limit {
            break;
        }
        kept += 1;
    }
    Marking {
        horizon,
        marks: marker.finish(),
        missing,
        is_mostly_live,
        is_mostly_dead,
        wants_disk: spared.is_none()
            && (leaves_them_to_disk || kept < checkpoints.len().min(ENOUGH_WITHOUT_DISK)),
        unmarked: checkpoints.split_off(kept),
    }
}

/// Visits each cell that a collection would keep for the user's state, and tells whether none was missing.
/// It changes no residency.
pub fn each_marked<M: Machine>(
    machine: &mut M,
    resident: &Resident<M::State>,
    thinning: Thinning,
    mut visit: impl FnMut(Tock),
) -> bool {
    let open = open_packs(resident);
    let mut marker = HistoryMarker::new(
        &resident.history,
        &open,
        resident.settings.mark_stack_bytes(),
    );
    machine.begin_collection(thinning);
    machine.mark(resident.now(), &mut marker);
    let is_complete = marker.missing.is_none();
    let marks = marker.finish();

    let tree = &resident.history.tree;
    let stored = tree.ids().map(|id| (id, &tree[id].pack));
    for (id, pack) in stored.chain((tree.id_limit() as Id..).zip(&open)) {
        let (1.., marks) = marks.of(id, pack) else {
            continue;
        };
        for (tock, &mark) in pack.tocks().zip(marks) {
            if mark != 0 {
                visit(tock);
            }
        }
    }
    is_complete
}
