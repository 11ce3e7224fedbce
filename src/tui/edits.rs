//! Noticing that a source has been edited since it was loaded.

use crate::source::{Origin, Sources};
use std::time::{Duration, SystemTime};

/// The sources are looked at this often while the user does nothing.
pub const PERIOD: Duration = Duration::from_millis(500);

type Stamp = Option<(SystemTime, u64)>;

fn stamp(name: &str) -> Stamp {
    let found = std::fs::metadata(name).ok()?;
    Some((found.modified().ok()?, found.len()))
}

/// The user's files, each with the time and the size that it had when it was loaded.
#[derive(Default)]
pub struct Stamps(Vec<(String, Stamp)>);

impl Stamps {
    pub fn of(sources: &Sources) -> Stamps {
        let own = sources
            .files()
            .filter(|(_, file)| file.origin == Origin::Program);
        let stamps = own.map(|(_, file)| (file.name.clone(), stamp(&file.name)));
        Stamps(stamps.filter(|(_, stamp)| stamp.is_some()).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The first file that has changed.
    pub fn edited(&self) -> Option<&str> {
        let changed = self.0.iter().find(|(name, loaded)| stamp(name) != *loaded);
        changed.map(|(name, _)| name.as_str())
    }
}
