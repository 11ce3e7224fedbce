//! Temporary folders: a timeline's private files, and the copy in which a test runs. Unlike a temporary file, a folder
//! must have a name, so it would outlive a process that is killed. Each is therefore locked while its owner lives, and
//! the next cekr removes those that are not.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

const PREFIX: &str = "cekr-scratch-";
/// A folder has this only once it is locked, so one that is still being made is never taken for abandoned.
const CONTENTS: &str = "files";

/// The folders of this process. The list is global so that a thread that handles signals can remove them.
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn folders() -> MutexGuard<'static, Vec<PathBuf>> {
    FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Scratch {
    top: PathBuf,
    contents: PathBuf,
    _lock: File,
}

impl Scratch {
    pub fn new() -> io::Result<Scratch> {
        static SWEPT: Once = Once::new();
        SWEPT.call_once(remove_abandoned);
        super::children::prepare_for_ending();
        let made = tempfile::Builder::new()
            .prefix(PREFIX)
            .permissions(fs::Permissions::from_mode(0o700))
            .tempdir()?;
        let lock = File::open(made.path())?;
        lock.lock()?;
        let top = made.path().canonicalize()?;
        let contents = top.join(CONTENTS);
        fs::create_dir(&contents)?;
        folders().push(top.clone());
        let _ = made.keep();
        Ok(Scratch {
            top,
            contents,
            _lock: lock,
        })
    }

    pub fn path(&self) -> &Path {
        &self.contents
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        folders().retain(|folder| *folder != self.top);
        // What cannot be removed now is tried again by the next cekr.
        let _ = fs::remove_dir_all(&self.top);
    }
}

/// Removes every folder of this process, which is about to end without dropping them.
pub fn remove_all() {
    for folder in folders().drain(..) {
        let _ = fs::remove_dir_all(folder);
    }
}

fn remove_abandoned() {
    let user = rustix::process::getuid().as_raw();
    let entries = fs::read_dir(std::env::temp_dir()).into_iter().flatten();
    for entry in entries.flatten() {
        let path = entry.path();
        let is_ours = entry.file_name().to_string_lossy().starts_with(PREFIX)
            && entry
                .metadata()
                .is_ok_and(|found| found.is_dir() && found.uid() == user)
            && path.join(CONTENTS).exists();
        if is_ours && File::open(&path).is_ok_and(|folder| folder.try_lock().is_ok()) {
            let _ = fs::remove_dir_all(path);
        }
    }
}
