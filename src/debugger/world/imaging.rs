//! Copying a real file into the journal before the program first changes it, so that a timeline from an earlier moment
//! still finds it as it was.

use super::calls;
use super::kept::{History, Image, ImageKind, Quota};
use crate::language::{Call, Concern, Request};
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::fs::{self, File, Metadata};
use std::hash::BuildHasher;
use std::io::{self, Read};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// A larger file is not copied. This many bytes take about a twentieth of a second.
pub const LARGEST_COPY: u64 = 64 << 20;
/// Copies stop when the quota has less than this share of its limit left, so that they never pause a run.
const RESERVED_QUARTERS: u64 = 3;
/// The files of a folder that is renamed are copied too, up to this many.
const MOST_IN_FOLDER: usize = 1000;
/// Past this many paths the list of those that have been copied starts again, which only costs more copies.
const MOST_REMEMBERED: usize = 1 << 14;

pub fn changed_at(file: &Metadata) -> i64 {
    file.ctime() * 1_000_000 + file.ctime_nsec() / 1000
}

/// When a path last changed. For one that names nothing, that is when its folder did.
pub fn last_change(path: &Path) -> i64 {
    let nearest = path
        .ancestors()
        .find_map(|each| each.symlink_metadata().ok());
    nearest.as_ref().map_or(0, changed_at)
}

/// An absolute path without `..` or symbolic links, as far as the real file system has its parts.
pub fn real_path(path: &Path, follows_link: bool) -> PathBuf {
    let whole = if follows_link {
        path.canonicalize().ok()
    } else {
        None
    };
    whole.unwrap_or_else(|| match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => real_path(parent, true).join(name),
        _ => path.canonicalize().unwrap_or_else(|_| path.to_owned()),
    })
}

#[derive(Default)]
pub struct Imaging {
    /// Hashes of the paths whose every change since their image is in the journal.
    copied: FxHashSet<u64>,
}

impl Imaging {
    /// Copies whatever a request is about to change. `folder` is the program's current one.
    pub fn before(
        &mut self,
        request: Request<'_>,
        folder: &Path,
        (history, quota): (&History, &Quota),
    ) -> io::Result<()> {
        // A child or C code may change any file, and the journal would not know.
        let has_child = matches!(
            request.call.row().concern,
            Concern::Process | Concern::Foreign
        );
        if has_child || self.copied.len() > MOST_REMEMBERED {
            self.copied.clear();
        }
        for operand in calls::paths(request) {
            if !operand.is_changed {
                continue;
            }
            let mut paths = vec![real_path(&folder.join(operand.path), operand.follows_link)];
            let mut room_in_folder = MOST_IN_FOLDER;
            while let Some(path) = paths.pop() {
                let mut is_listed = true;
                if request.call == Call::Rename && path.is_dir() && !path.is_symlink() {
                    let entries = fs::read_dir(&path).into_iter().flatten().flatten();
                    let inside: Vec<_> = entries.take(room_in_folder + 1).collect();
                    is_listed = inside.len() <= room_in_folder;
                    if is_listed {
                        room_in_folder -= inside.len();
                        paths.extend(inside.iter().map(fs::DirEntry::path));
                    }
                }
                let hash = FxBuildHasher.hash_one(&path);
                if !self.copied.contains(&hash) {
                    keep_image(path, is_listed, history, quota)?;
                    self.copied.insert(hash);
                }
            }
        }
        Ok(())
    }
}

fn keep_image(path: PathBuf, is_listed: bool, history: &History, quota: &Quota) -> io::Result<()> {
    let mut image = Image {
        kind: ImageKind::Absent,
        mode: 0,
        length: 0,
        modified_at: 0,
        changed_at: last_change(&path),
        offset: 0,
        path,
    };
    let mut contents: Box<dyn Read> = Box::new(io::empty());
    if let Ok(found) = image.path.symlink_metadata() {
        image.mode = found.mode();
        image.length = found.len();
        image.modified_at = found.mtime() * 1_000_000 + found.mtime_nsec() / 1000;
        let reserved = quota.limit.get().0 / 4 * RESERVED_QUARTERS;
        let has_room = image.length <= LARGEST_COPY.min(quota.room().saturating_sub(reserved));
        if found.is_dir() && is_listed {
            image.kind = ImageKind::Folder;
        } else if found.is_dir() {
            image.kind = ImageKind::UncopiedFolder;
        } else if let Ok(target) = image.path.read_link() {
            let target = target.into_os_string().into_vec();
            image.kind = ImageKind::Link;
            image.length = target.len() as u64;
            contents = Box::new(io::Cursor::new(target));
        } else if !found.is_file() {
            // A device or a named pipe has no contents to lose.
            return Ok(());
        } else if has_room && let Ok(file) = File::open(&image.path) {
            image.kind = ImageKind::File;
            contents = Box::new(file);
        } else {
            image.kind = ImageKind::UncopiedFile;
        }
    }
    history.keep_image(&image, contents)
}
