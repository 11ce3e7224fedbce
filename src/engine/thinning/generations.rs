//! How much a collection marks. While the disk has the checkpoints, only the running state is marked, and most of what
//! it reached last time it reaches still. So most collections look only at the nodes made since the last.

use crate::engine::cells::Tock;
use crate::engine::resident::{Lane, Resident, share};

/// All is marked only when what earlier collections left takes this share of the room for cells,
const OLD_PERCENT: usize = 55;
/// and this share has survived since it last was.
const FIRST_PATIENCE_PERCENT: usize = 20;
/// Each time that frees little, twice as many survivors are waited for, up to this share.
const MOST_PATIENCE_PERCENT: usize = 640;
/// A marking has freed little if it leaves this share of the room in use.
const CROWDED_PERCENT: usize = 80;
/// Everything is marked when the last collection left less than this share of the room. That costs little, and it frees
/// what only an old and dead object holds, such as the passed part of a stream.
const CHEAP_PERCENT: usize = 5;
/// One checkpoint for each collection is enough once the run is this many times as long as the time between two.
const LEAST_CHECKPOINTS: u64 = 128;

#[derive(Default)]
pub struct Generations {
    /// Where the run was at the last collection, if it was recording.
    tenured: Option<Tock>,
    /// The bytes of the cells that were then left.
    old_bytes: usize,
    /// The bytes that have survived since all was last marked.
    promoted: usize,
    /// The markings of everything in a row that have freed little.
    disappointments: u32,
    /// The transitions before the last collection.
    collected_at: u64,
    /// The run is being recorded, and is long beside the time between collections.
    is_frequent: bool,
    /// The last marking found most of what it looked at dead.
    pub is_mostly_dead: bool,
}

fn is_recording<State: Clone>(resident: &Resident<State>, lane: Lane) -> bool {
    lane == Lane::Main && resident.now().tock == resident.frontier().tock
}

impl Generations {
    /// The first tock that the next marking is to look at.
    pub fn horizon<State: Clone>(&self, resident: &Resident<State>, lane: Lane) -> Tock {
        let patience = (FIRST_PATIENCE_PERCENT << self.disappointments).min(MOST_PATIENCE_PERCENT);
        let room = resident.room_for_cells();
        let is_patient =
            self.old_bytes < share(room, OLD_PERCENT) || self.promoted < share(room, patience);
        let is_cheap = self.old_bytes < share(room, CHEAP_PERCENT);
        match self.tenured {
            Some(tock) if is_patient && !is_cheap && is_recording(resident, lane) => {
                Tock(tock.0 + 1)
            }
            _ => Tock(0),
        }
    }

    /// Whether nodes wait for the next collection, and go to the disk thinned. The disk then gets one checkpoint for
    /// each collection, which is plenty when those are frequent, and none of the cells that have died since the last.
    pub fn thins_before_copying<State: Clone>(
        &self,
        resident: &Resident<State>,
        lane: Lane,
    ) -> bool {
        self.is_frequent
            && self.is_mostly_dead
            && resident.overflow().is_none()
            && is_recording(resident, lane)
    }

    /// Whether marking everything freed much when it was last done.
    pub fn is_hopeful(&self) -> bool {
        self.disappointments == 0
    }

    pub fn after_thinning<State: Clone>(&mut self, resident: &Resident<State>, horizon: Tock) {
        let bytes = resident.history.pack_bytes();
        if horizon > Tock(0) {
            self.promoted += bytes.saturating_sub(self.old_bytes);
            return;
        }
        self.promoted = 0;
        self.disappointments = if bytes > share(resident.room_for_cells(), CROWDED_PERCENT) {
            (self.disappointments + 1).min(u8::BITS)
        } else {
            0
        };
    }

    pub fn after_collection<State: Clone>(&mut self, resident: &Resident<State>, lane: Lane) {
        let now = resident.now();
        let is_copied = is_recording(resident, lane) && resident.tier.horizon >= now.tock;
        self.tenured = is_copied.then_some(now.tock);
        let period = now.transitions.saturating_sub(self.collected_at);
        self.is_frequent = is_copied && period <= now.transitions / LEAST_CHECKPOINTS;
        self.collected_at = now.transitions;
        self.old_bytes = resident.history.pack_bytes();
    }
}
