//! Questions about the run as a whole. Each is answered by replaying, so recording pays nothing for any of them.

pub mod causes;
pub mod census;
pub mod listing;
pub mod memory;
pub mod surveys;
