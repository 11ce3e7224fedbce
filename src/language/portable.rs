//! Handing checkpoints to another process that has compiled the same program with the same build of cekr.

use super::Language;
use crate::engine::{Cell, Snapshot};
use serde_json::Value;

/// A language whose recordings carry checkpoints. What is imported comes from a file, so it is checked.
pub trait Portable: Language {
    /// Whether a state can be exported, and comes before all that the user has typed or changed.
    fn is_portable(&self, _snapshot: &Snapshot<Self::State>) -> bool {
        false
    }

    fn export_state(&self, _state: &Self::State) -> Option<Value> {
        None
    }

    fn import_state(&self, _saved: Value) -> Option<Self::State> {
        None
    }

    /// What the machine has come to know by running, apart from its states and cells.
    fn export_context(&mut self) -> Option<String> {
        None
    }

    /// Makes a machine that has yet to run as it would be after running to `last`.
    fn import_context(&mut self, _saved: &[u8], _last: &Snapshot<Self::State>) -> Option<()> {
        None
    }

    fn is_possible_state(&self, _snapshot: &Snapshot<Self::State>) -> bool {
        false
    }

    fn is_possible_cell(&self, _cell: Cell<'_>) -> bool {
        false
    }
}
