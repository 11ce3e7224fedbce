//! Putting a timeline's files in their real places, which the user has allowed, so that a child process can find them.

use super::overlay::Overlay;
use crate::debugger::world::channel::Channel;
use crate::debugger::world::system::System;
use crate::debugger::world::wait::Wait;
use rustc_hash::FxHashMap;
use rustix::fs::{Mode, OFlags};
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};

fn cannot_write(path: &Path, error: io::Error) -> Wait {
    Wait::Impossible(format!(
        "put its own {} in place for a child process, which fails: {}",
        path.display(),
        error.kind()
    ))
}

/// Makes the real files what the timeline has made them. Gives the real path of each copy, by its inode.
pub fn files(overlay: &Overlay) -> Result<FxHashMap<u64, PathBuf>, Wait> {
    let changed = || {
        overlay
            .copies()
            .filter(|(path, ..)| !overlay.unchanged.contains(path))
    };
    if let Some((path, ..)) = changed().find(|(.., copy)| overlay.partial.contains_key(&copy.ino()))
    {
        return Err(Wait::Impossible(format!(
            "show its own {} to a child process, but only part of that file was kept",
            path.display()
        )));
    }
    for path in overlay.removed.iter().rev() {
        // The original run has most often removed it too. A folder stays while it has files that the timeline never saw.
        if overlay.copy_of(path).is_none() {
            let _ = fs::remove_file(path).or_else(|_| fs::remove_dir(path));
        }
    }
    let mut real_paths = FxHashMap::default();
    for (path, place, copy) in changed() {
        let put = if copy.is_dir() {
            fs::create_dir_all(&path)
        } else if copy.is_symlink() {
            let _ = fs::remove_file(&path);
            place.read_link().and_then(|target| symlink(target, &path))
        } else {
            fs::copy(place, &path).map(drop)
        };
        put.map_err(|error| cannot_write(&path, error))?;
        real_paths.insert(copy.ino(), path);
    }
    Ok(real_paths)
}

/// Moves each open channel from a copy to its real file.
pub fn channels(system: &mut System, real_paths: &FxHashMap<u64, PathBuf>) -> io::Result<()> {
    // Duplicates of one channel must go on sharing their position.
    let mut reopened = FxHashMap::<(u64, u64, OFlags), File>::default();
    for channel in system.channels.values_mut() {
        let Some(file) = channel.shareable_file() else {
            continue;
        };
        let copy = file.metadata()?;
        if !copy.is_file() {
            continue;
        }
        let Some(path) = real_paths.get(&copy.ino()) else {
            continue;
        };
        let flags = rustix::fs::fcntl_getfl(file)? & (OFlags::RWMODE | OFlags::APPEND);
        let position = channel.position()?;
        let key = (copy.ino(), position, flags);
        let file = match reopened.get(&key) {
            Some(file) if flags.intersects(OFlags::WRONLY) => file.try_clone()?,
            _ => rustix::fs::open(path, flags | OFlags::CLOEXEC, Mode::empty())?.into(),
        };
        reopened.insert(key, file.try_clone()?);
        *channel = Channel::new(Some(file));
        channel.seek(position)?;
    }
    Ok(())
}
