//! The commands, a file for each family: how they are typed, what they do, and how their answers read.
//!
//! `interface/protocol.rs` declares each family as a trait, which its file here implements.

mod charting;
mod complete;
mod debugger;
mod files;
mod help;
mod lines;
mod looking;
mod memory;
mod moving;
mod parse;
mod searching;
mod stopping;
mod syntax;
mod tests;
mod timelines;
mod timeout;
mod values;

pub use debugger::Debugger;
pub use parse::{LONGEST_COMMAND, is_phrase, parse};
pub use timeout::parse_seconds;
