//! What a recording holds. Opening one runs the program again against the log, from a checkpoint if it can. Every version
//! that was ever written must open, so a field may be added with a default, and none may change its meaning.

pub mod archive;
pub mod checkpoints;
mod when;

pub use when::When;

use super::interface::Location;
use super::stops::Filter;
use super::values::Displays;
use crate::language::Stepping;
use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Bytes in JSON: text if they are UTF-8, and otherwise `{"base64": …}`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Spelling", into = "Spelling")]
pub struct Blob(pub Vec<u8>);

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Spelling {
    Text(String),
    Bytes { base64: String },
}

impl From<Blob> for Spelling {
    fn from(Blob(bytes): Blob) -> Spelling {
        String::from_utf8(bytes).map_or_else(
            |not| Spelling::Bytes {
                base64: BASE64_STANDARD.encode(not.as_bytes()),
            },
            Spelling::Text,
        )
    }
}

impl TryFrom<Spelling> for Blob {
    type Error = base64::DecodeError;

    fn try_from(spelling: Spelling) -> Result<Blob, Self::Error> {
        match spelling {
            Spelling::Text(text) => Ok(Blob(text.into())),
            Spelling::Bytes { base64 } => BASE64_STANDARD.decode(base64).map(Blob),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SavedTrigger {
    At {
        location: Location,
        condition: Option<String>,
    },
    Catch(Option<String>),
    Watch {
        expression: String,
        set_at: When,
        frame: usize,
    },
}

/// What each timeline has.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SavedCourse {
    #[serde(default)]
    pub number: u32,
    /// The user has deleted the timeline, which is kept only because another was forked from it.
    #[serde(default)]
    pub is_deleted: bool,
    /// Without those that it has from the timeline that it leaves.
    pub phrases: Vec<(When, String)>,
    pub marks: BTreeMap<String, When>,
    pub now: When,
    pub furthest: When,
}

/// A what-if.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedTimeline {
    /// The number of the timeline that it leaves, and where.
    pub parent: u32,
    pub at: When,
    pub frame: usize,
    pub target: Option<String>,
    pub value: String,
    /// In version 2, its whole log, if it has had something from the world that the original has not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub log: Option<Blob>,
    #[serde(flatten)]
    pub timeline_id: SavedCourse,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Recording {
    pub language: String,
    /// The name and the text of the main file.
    pub main: Option<(String, Blob)>,
    pub sources: BTreeMap<String, Blob>,
    /// How the sources make a program, in the language's own terms. Version 1 has none.
    #[serde(default)]
    pub project: Option<serde_json::Value>,
    /// The libraries and modules that were entered or skipped, in order.
    #[serde(default)]
    pub stepping: Vec<(String, Stepping)>,
    pub arguments: Vec<Blob>,
    /// The one that the program started in.
    #[serde(default)]
    pub folder: Option<Blob>,
    /// The run's folder was a temporary copy.
    #[serde(default)]
    pub ran_in_copy: bool,
    /// The program's first timeline.
    #[serde(flatten)]
    pub original: SavedCourse,
    /// Each after the one that it leaves.
    #[serde(default)]
    pub timelines: Vec<SavedTimeline>,
    /// The number of the one that was being looked at.
    #[serde(default)]
    pub current: u32,
    /// The program as it was before or after a `reload`. In version 2, each has its log beside it.
    #[serde(default)]
    pub other_programs: Vec<(Recording, Blob)>,
    #[serde(default)]
    pub printers: Vec<String>,
    pub breakpoints: Vec<(u32, SavedTrigger)>,
    /// The filters of those breakpoints that have one, by their numbers.
    #[serde(default)]
    pub filters: BTreeMap<u32, Filter>,
    pub displays: Displays,
    /// From version 3 on, a timeline without a log has made exactly the requests that its parent did.
    #[serde(default)]
    pub has_timeline_logs: bool,
    /// The logs that follow the header: the timeline of each, in any of the programs, and its length.
    #[serde(default)]
    pub logs: Vec<(u32, u64)>,
    /// Checkpoints follow the checksum.
    #[serde(default)]
    pub has_checkpoints: bool,
    /// Before version 3, only the original's log follows the header. This is its length.
    #[serde(default, skip_serializing)]
    pub log_bytes: Option<u64>,
}

impl Recording {
    /// The numbers of this program's timelines.
    pub fn numbers(&self) -> impl Iterator<Item = u32> {
        let timelines = self.timelines.iter().map(|timeline| &timeline.timeline_id);
        timelines
            .chain([&self.original])
            .map(|timeline_id| timeline_id.number)
    }
}
