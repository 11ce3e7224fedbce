//! What `cekr liveness` reports.

use crate::engine::Tock;
use crate::language::LiveParameters;
use serde::Serialize;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Census {
    pub functions: Vec<LiveParameters>,
    pub analysis_seconds: f64,
    /// The counts are of one cell in this many, scaled up.
    pub sampled_one_in: u64,
    pub samples: Vec<Count>,
    pub dragged: Dragged,
    pub sites: Vec<Site>,
    /// Cells that were read after the analysis had called them dead.
    pub dead_reads: u64,
    /// The reachable cells did not all fit the budget, so the counts are too low.
    pub over_budget: bool,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Count {
    pub tock: Tock,
    pub reachable: u64,
    pub kept: u64,
    pub used: u64,
}

/// Cells that are held after their last use, on average over the run, under each way of thinning.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Dragged {
    pub reachable: u64,
    pub live: u64,
}

/// A place that allocates, and the drag of its cells.
#[derive(Clone, Debug, Serialize)]
pub struct Site {
    pub function: String,
    pub line: u32,
    pub dragged: Dragged,
}
