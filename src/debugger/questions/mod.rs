//! Questions about the run as a whole. Each is answered by replaying, so recording pays nothing for any of them.

pub mod bisect;
pub mod calls;
pub mod calltree;
pub mod causes;
pub mod census;
pub mod changes;
mod differences;
pub mod edits;
pub mod failure;
pub mod focusing;
pub mod hits;
pub mod inputs;
pub mod inquiries;
pub mod lanes;
pub mod listing;
pub mod memory;
pub mod output;
pub mod overview;
pub mod paths;
pub mod readings;
pub mod surveys;
pub mod tests;
pub mod unaffected;
pub mod why;
pub mod whynot;
