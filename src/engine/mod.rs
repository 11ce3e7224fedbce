//! Keeps a run as a cache: cells are named by tocks, and whatever is forgotten is replayed on demand.
//! It is generic over a [`Machine`], knows no language and does no I/O.

mod cells;
mod excerpt;
mod machine;
mod policies;
mod replay;
mod reports;
mod resident;
mod settings;
#[cfg(test)]
mod tests;
mod thinning;
mod tier;
mod travel;
mod tree;

pub use cells::{Cell, Tag, Tock, Word};
pub use machine::{Cells, Demand, Heap, Machine, Marker, Miss, Pause, View};
pub use replay::{Halt, Pace, Stop};
pub use reports::{NodeReport, Progress, Stats, Stretch, StretchKind, Thrashing};
pub use resident::Sample;
pub use settings::{Bytes, MachineCode, Policy, SettingError, Settings, Thinning};
pub use travel::Engine;
pub use tree::Snapshot;

pub(crate) use excerpt::ExcerptNode;
pub(crate) use machine::RawHeap;
pub(crate) use replay::Path;
pub(crate) use reports::{MOST_SCORED, OpenNode, Residency, TreeRow};
pub(crate) use resident::{Changes, Interruption, Ranges};
pub(crate) use tier::{Disk, DiskFault};
