//! Questions about the run as a whole. Each is answered by replaying, so recording pays nothing for any of them.

pub mod bisect;
pub mod calltree;
pub mod causes;
pub mod census;
pub mod hits;
pub mod listing;
pub mod memory;
pub mod output;
pub mod overview;
pub mod paths;
pub mod surveys;
pub mod why;
