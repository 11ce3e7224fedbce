//! Programs of many files, some of which the user would rather step over.

use super::{Events, Language};
use crate::source::Diagnostic;

/// Whether `step` goes into some code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stepping {
    /// Stepping goes into the code.
    Enter,
    /// Stepping passes over the code.
    Skip,
}

pub trait Libraries: Language {
    /// What `step` stops at. If that is not [`Events::STEP`], it does not go by the count of steps.
    fn step_events(&self) -> Events {
        Events::STEP
    }

    /// Steps into, or over, a library or a module. Gives the number of its files.
    fn set_stepping(&mut self, _name: &str, _stepping: Stepping) -> Result<usize, Diagnostic> {
        Err(Diagnostic::new("this language has no libraries"))
    }

    fn library_names(&self) -> Vec<String> {
        Vec::new()
    }

    /// What a recording needs, besides the sources, to open the program with no disk.
    fn project(&self) -> Option<serde_json::Value> {
        None
    }

    /// Whether the program only defines things, to be called at the prompt.
    fn is_library(&self) -> bool {
        false
    }
}
