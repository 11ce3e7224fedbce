//! The lines that the user has typed, kept in the platform's data folder: one JSON string a line.
//! The file is only ever appended to, a whole line at a time, so processes can share it and a failure loses nothing.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

pub const HISTORY_LINES: usize = 2000;
/// Only the end of the file is read, so that starting never gets slower.
const MOST_BYTES: u64 = 512 << 10;

pub fn history_file() -> Option<PathBuf> {
    Some(super::folders()?.data_dir().join("history"))
}

/// The latest lines, oldest first. Lines that are damaged are passed over.
pub fn read_history(path: &Path) -> Vec<String> {
    let mut bytes = Vec::new();
    let _ = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::Start(
            file.metadata()?.len().saturating_sub(MOST_BYTES),
        ))?;
        file.take(MOST_BYTES).read_to_end(&mut bytes)
    });
    let lines = bytes
        .split(|&byte| byte == b'\n')
        .filter_map(|line| serde_json::from_slice::<String>(line).ok());
    let mut lines: Vec<_> = lines
        .map(|line| crate::source::printable(&line).into_owned())
        .collect();
    lines.split_off(lines.len().saturating_sub(HISTORY_LINES))
}

/// On failure, gives what to tell the user.
pub fn append_history(path: &Path, line: &str) -> Result<(), String> {
    // The newline comes first, so that a line cut short by a full disk does not spoil the next.
    let entry = format!("\n{}", serde_json::Value::from(line));
    let appended = path
        .parent()
        .map_or(Ok(()), std::fs::create_dir_all)
        .and_then(|()| {
            File::options()
                .append(true)
                .create(true)
                .mode(0o600)
                .open(path)?
                .write_all(entry.as_bytes())
        });
    appended.map_err(|error| format!("cannot keep the history in {}: {error}", path.display()))
}
