//! Breakpoints, catchpoints and watchpoints. They live outside the run, so they hold in both directions and are never
//! evicted.

mod filter;
mod list;
pub mod places;
mod search;
mod watch;

pub use filter::{Filter, Sweep};
pub use list::{Breakpoint, BreakpointList, Trigger};
pub use search::{Departure, Hit, Hits, first_among};
pub use watch::Watched;
