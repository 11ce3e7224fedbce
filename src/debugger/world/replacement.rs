//! Replacing a file whole or not at all: the new one is written beside it, and then renamed.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use tempfile::{NamedTempFile, TempPath};

pub struct Replacement {
    target: PathBuf,
    pub file: File,
    /// On Linux the file has no name until it is whole, so a process that is killed leaves nothing behind.
    name: Option<TempPath>,
}

fn folder_of(path: &Path) -> &Path {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    folder.unwrap_or(Path::new("."))
}

#[cfg(target_os = "linux")]
fn nameless_in(folder: &Path) -> Option<File> {
    use rustix::fs::{Mode, OFlags};
    let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
    let file = rustix::fs::open(folder, flags, Mode::RUSR | Mode::WUSR).ok()?;
    Path::new("/proc/self/fd").exists().then(|| file.into())
}

#[cfg(not(target_os = "linux"))]
fn nameless_in(_folder: &Path) -> Option<File> {
    None
}

fn give_name(file: &File, folder: &Path) -> io::Result<TempPath> {
    use rustix::fs::{AtFlags, CWD, linkat};
    use std::os::fd::AsRawFd;
    let own = format!("/proc/self/fd/{}", file.as_raw_fd());
    let link = |name: &Path| Ok(linkat(CWD, &own, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
    Ok(tempfile::Builder::new()
        .make_in(folder, link)?
        .into_temp_path())
}

impl Replacement {
    /// Starts a file that only its owner can read. Dropping it leaves the target as it was.
    pub fn of(target: &Path) -> io::Result<Replacement> {
        let target = target.canonicalize().unwrap_or_else(|_| target.to_owned());
        let folder = folder_of(&target);
        if target.exists() && !target.is_file() {
            return Err(io::Error::other("it is not an ordinary file"));
        }
        if !folder.is_dir() {
            return Err(io::Error::other(format!(
                "there is no folder {}",
                folder.display()
            )));
        }
        if let Some(file) = nameless_in(folder) {
            return Ok(Replacement {
                target,
                file,
                name: None,
            });
        }
        // The error names the temporary file, which the user has never heard of.
        let named = NamedTempFile::new_in(folder).map_err(|error| io::Error::from(error.kind()))?;
        let (file, name) = named.into_parts();
        Ok(Replacement {
            target,
            file,
            name: Some(name),
        })
    }

    pub fn finish(self) -> io::Result<()> {
        self.file.sync_all()?;
        let name = match self.name {
            Some(name) => name,
            None => give_name(&self.file, folder_of(&self.target))?,
        };
        name.persist(self.target).map_err(|refused| refused.error)
    }
}
