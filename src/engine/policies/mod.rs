//! What to forget first. These only rank nodes, and change nothing.

pub mod spread;
mod victims;

pub use victims::{Eviction, Victims};
