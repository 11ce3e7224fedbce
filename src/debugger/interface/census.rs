//! What `cekr liveness` reports.

use crate::engine::Tock;
use crate::language::LiveParameters;
use serde::{Deserialize, Serialize};

/// What liveness finds in a program, and what that saves.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Census {
    /// What each function may read of its parameters.
    pub functions: Vec<LiveParameters>,
    /// How long the analysis took.
    pub analysis_seconds: f64,
    /// The counts are of one cell in this many, scaled up.
    pub sampled_one_in: u64,
    /// Counts of cells at moments across the run.
    pub samples: Vec<Count>,
    /// The drag of the whole run.
    pub dragged: Dragged,
    /// The places whose cells are dragged most.
    pub sites: Vec<Site>,
    /// Cells that were read after the analysis had called them dead.
    pub dead_reads: u64,
    /// The reachable cells did not all fit the budget, so the counts are too low.
    pub over_budget: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Count {
    pub tock: Tock,
    pub reachable: u64,
    pub kept: u64,
    pub used: u64,
}

/// Cells that are held after their last use, on average over the run, under each way of thinning.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Dragged {
    pub reachable: u64,
    pub live: u64,
}

/// A place that allocates, and the drag of its cells.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Site {
    pub function: String,
    pub line: u32,
    pub dragged: Dragged,
}
