//! What a language's liveness analysis says about a function, for people to read.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LiveParameters {
    /// The function's.
    pub name: String,
    pub line: u32,
    pub parameters: Vec<LiveParameter>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LiveParameter {
    pub name: String,
    /// The paths that may be read, in words.
    pub live: String,
    /// The live paths as an automaton, from its first state. A cell is live if its path leads to any state.
    pub automaton: Vec<LiveState>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LiveState {
    /// All that can be reached from here is live.
    pub everything: bool,
    /// Fields, each with the state that it leads to.
    pub edges: Vec<(String, usize)>,
}
