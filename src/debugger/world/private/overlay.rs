//! A timeline's own layer over the file system. Whatever it changes is first copied into a temporary folder that
//! mirrors the real paths, and the system's own calls then work on the copy.
//!
//! Paths are resolved here, a component at a time, so no symbolic link or `..` can lead a change out of that folder.

use super::originals::{Original, Originals, Sighting};
use crate::debugger::world::imaging::LARGEST_COPY;
use crate::debugger::world::kept::{History, Image, ImageKind};
use crate::debugger::world::scratch::Scratch;
use crate::language::{Answer, Call};
use rustc_hash::FxHashMap;
use rustix::io::Errno;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// As on Linux.
const MOST_LINKS: usize = 40;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Absent,
    File,
    Folder,
    Link(PathBuf),
    /// A device, a named pipe or a socket.
    Special,
    Unknown,
}

/// Why a path leads nowhere.
pub enum Failure {
    /// The program would get this error.
    Refused(Errno),
    /// The answer depends on a file of which too little is known.
    Unknown,
    /// The overlay itself cannot be read or written.
    Broken(io::Error),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Broken(error)
    }
}

/// A copy of a file whose original is known only in part.
#[derive(Clone, Copy, Default)]
pub struct Partial {
    /// The bytes at its start that are the original's.
    pub known: u64,
    pub has_length: bool,
}

pub struct Overlay {
    pub originals: Originals,
    scratch: Option<Scratch>,
    /// The paths whose originals are hidden, with all that was inside them.
    pub removed: BTreeSet<PathBuf>,
    /// The paths that have been copied only to be read.
    pub unchanged: BTreeSet<PathBuf>,
    /// By the inode of the copy.
    pub partial: FxHashMap<u64, Partial>,
    /// The bytes of real files that may still be copied.
    room: u64,
}

fn kind_of(file: &Metadata, path: &Path) -> io::Result<Kind> {
    Ok(match file.file_type() {
        kind if kind.is_dir() => Kind::Folder,
        kind if kind.is_file() => Kind::File,
        kind if kind.is_symlink() => Kind::Link(path.read_link()?),
        _ => Kind::Special,
    })
}

fn target_of(link: &Image, history: &History) -> io::Result<PathBuf> {
    let mut target = Vec::new();
    history.copy_image(link, &mut target)?;
    Ok(OsString::from_vec(target).into())
}

/// Makes a file out of what a run read of it, and tells how much is missing.
fn write_reads(sighting: &Sighting, file: &File) -> io::Result<Option<Partial>> {
    let Some((mut records, channel)) = sighting.reads.clone() else {
        return Ok(Some(Partial::default()));
    };
    let mut writer = io::BufWriter::new(file);
    let mut position = 0;
    let mut known = 0;
    let mut length = None;
    while let Some(record) = records.read_next()? {
        match (record.call, &record.answer) {
            _ if record.channel != channel => {}
            (Call::Close | Call::Write | Call::Truncate, _) => break,
            (Call::Seek, Answer::Number(_)) => position = record.number as u64,
            (Call::Length, &Answer::Number(bytes)) => length = Some(bytes as u64),
            _ if record.bytes_read() == Some(0) && position == known => {
                length.get_or_insert(known);
            }
            (_, Answer::Text(text)) if let Some(count) = record.bytes_read() => {
                if (position..position + count).contains(&known) {
                    let whole = [text, &b"\n"[..]].concat();
                    writer.write_all(&whole[(known - position) as usize..count as usize])?;
                    known = position + count;
                }
                position += count;
            }
            _ => {}
        }
    }
    writer.flush()?;
    file.set_len(length.unwrap_or(known))?;
    let is_whole = length.is_some_and(|length| length <= known);
    Ok((!is_whole).then_some(Partial {
        known,
        has_length: length.is_some(),
    }))
}

/// Makes a file of the right length, whose contents are not known.
fn write_nothing(file: &File, length: u64) -> io::Result<Option<Partial>> {
    file.set_len(length)?;
    Ok(Some(Partial {
        known: 0,
        has_length: true,
    }))
}

fn write_image(image: &Image, history: &History, copy: &Path) -> io::Result<Option<Partial>> {
    match image.kind {
        ImageKind::Absent => Ok(None),
        ImageKind::Folder | ImageKind::UncopiedFolder => fs::create_dir(copy).map(|()| None),
        ImageKind::Link => symlink(target_of(image, history)?, copy).map(|()| None),
        ImageKind::File | ImageKind::UncopiedFile => {
            let mut file = File::create_new(copy)?;
            let mut partial = None;
            if image.kind == ImageKind::File {
                history.copy_image(image, &mut file)?;
            } else {
                partial = write_nothing(&file, image.length)?;
            }
            let since_1970 = Duration::from_micros(image.modified_at.max(0) as u64);
            file.set_modified(SystemTime::UNIX_EPOCH + since_1970)?;
            file.set_permissions(Permissions::from_mode(image.mode & 0o777))?;
            Ok(partial)
        }
    }
}

impl Overlay {
    pub fn new(originals: Originals, room: u64) -> Overlay {
        Overlay {
            originals,
            scratch: None,
            removed: BTreeSet::new(),
            unchanged: BTreeSet::new(),
            partial: FxHashMap::default(),
            room,
        }
    }

    pub fn room(&self) -> u64 {
        self.room
    }

    /// Where the copy of a resolved path is, or would be. `None` while nothing has been copied.
    fn place_of(&self, path: &Path) -> Option<PathBuf> {
        let inside = path.strip_prefix("/").unwrap_or(path);
        Some(self.scratch.as_ref()?.path().join(inside))
    }

    /// The copy of a resolved path, if there is one.
    pub fn copy_of(&self, path: &Path) -> Option<(PathBuf, Metadata)> {
        let place = self.place_of(path)?;
        let found = place.symlink_metadata().ok()?;
        Some((place, found))
    }

    /// Where the copy of a resolved path goes. The folders around it are made.
    pub fn make_place(&mut self, path: &Path) -> io::Result<PathBuf> {
        if self.scratch.is_none() {
            self.scratch = Some(Scratch::new()?);
        }
        let place = self.place_of(path).expect("the folder has just been made");
        fs::create_dir_all(place.parent().unwrap_or(&place))?;
        Ok(place)
    }

    pub fn original(&self, path: &Path) -> Original<'_> {
        if path.ancestors().any(|each| self.removed.contains(each)) {
            Original::Absent
        } else {
            self.originals.find(path)
        }
    }

    pub fn kind(&self, path: &Path) -> io::Result<Kind> {
        if let Some((place, found)) = self.copy_of(path) {
            return kind_of(&found, &place);
        }
        Ok(match self.original(path) {
            Original::Absent => Kind::Absent,
            Original::Real(found) => kind_of(&found, path)?,
            Original::Image(image, history) => match image.kind {
                ImageKind::Absent => Kind::Absent,
                ImageKind::File | ImageKind::UncopiedFile => Kind::File,
                ImageKind::Folder | ImageKind::UncopiedFolder => Kind::Folder,
                ImageKind::Link => Kind::Link(target_of(image, history)?),
            },
            Original::Seen(seen) if seen.is_folder => Kind::Folder,
            Original::Seen(_) if self.originals.known_inside(path).next().is_some() => Kind::Folder,
            Original::Seen(_) => Kind::File,
            Original::Folder => Kind::Folder,
            Original::Unknown => Kind::Unknown,
        })
    }

    /// An absolute path without `..` or symbolic links. With `is_known_to_resolve`, the request is one that has
    /// succeeded before, so each folder on the way is taken to exist.
    pub fn resolve(
        &self,
        path: &Path,
        follows_link: bool,
        is_known_to_resolve: bool,
    ) -> Result<PathBuf, Failure> {
        let names = |path: &Path| -> Vec<OsString> { path.iter().rev().map(Into::into).collect() };
        let mut left = names(path);
        let mut resolved = PathBuf::new();
        let mut links = 0;
        while let Some(name) = left.pop() {
            if name == ".." {
                resolved.pop();
                continue;
            }
            if name == "." {
                continue;
            }
            resolved.push(name);
            let is_last = left.is_empty();
            match self.kind(&resolved)? {
                Kind::Link(_) if links == MOST_LINKS => return Err(Failure::Refused(Errno::LOOP)),
                Kind::Link(target) if follows_link || !is_last => {
                    links += 1;
                    resolved.pop();
                    left.extend(names(&target));
                }
                Kind::Folder => {}
                _ if is_last => {}
                Kind::Absent | Kind::Unknown if is_known_to_resolve => {}
                Kind::Absent => return Err(Failure::Refused(Errno::NOENT)),
                Kind::Unknown => return Err(Failure::Unknown),
                _ => return Err(Failure::Refused(Errno::NOTDIR)),
            }
        }
        Ok(resolved)
    }

    /// The names in a folder: those of the original in its own order, and then the others.
    pub fn list(&self, folder: &Path) -> Result<Vec<OsString>, Failure> {
        let real_names = |folder: &Path| -> io::Result<Vec<OsString>> {
            let entries = fs::read_dir(folder)?;
            entries.map(|entry| Ok(entry?.file_name())).collect()
        };
        let seen = self.originals.sighting(folder);
        let listed = seen.map(|seen| seen.answer(Call::ListFolder, 0));
        let mut names = match (self.original(folder), listed.transpose()?.flatten()) {
            (Original::Absent, _) => Vec::new(),
            (_, Some(Answer::Text(names))) => {
                let names = names.split(|&byte| byte == b'/');
                let names = names.filter(|name| !name.is_empty());
                names.map(|name| OsString::from_vec(name.into())).collect()
            }
            (Original::Image(image, _), _) if image.kind == ImageKind::UncopiedFolder => {
                return Err(Failure::Unknown);
            }
            // The folder may since have been removed, in which case each file that it had has an image.
            (Original::Image(..), _) => real_names(folder).unwrap_or_default(),
            (Original::Real(_), _) if self.originals.trusts_real(folder) => real_names(folder)
                .map_err(|error| Errno::from_io_error(&error).unwrap_or(Errno::IO))
                .map_err(Failure::Refused)?,
            _ => return Err(Failure::Unknown),
        };
        let known = self.originals.known_names(folder);
        names.extend(known.into_iter().map(PathBuf::into_os_string));
        if let Some((place, _)) = self.copy_of(folder) {
            names.extend(real_names(&place)?);
        }
        let mut present = Vec::new();
        let mut met = BTreeSet::new();
        for name in names {
            if met.insert(name.clone()) && self.kind(&folder.join(&name))? != Kind::Absent {
                present.push(name);
            }
        }
        Ok(present)
    }

    fn note_copy(&mut self, path: &Path, partial: Option<Partial>) {
        if let Some((_, found)) = self.copy_of(path) {
            self.unchanged.insert(path.to_owned());
            // A new file may get the inode of one that has gone.
            self.partial.remove(&found.ino());
            self.partial
                .extend(partial.map(|partial| (found.ino(), partial)));
        }
    }

    /// Copies the original of a resolved path, unless there is a copy. Without `needs_contents`, a file is left empty.
    /// An original that is absent or unknown becomes a file of unknown contents.
    pub fn copy_up(&mut self, path: &Path, needs_contents: bool) -> io::Result<()> {
        if self.copy_of(path).is_some() {
            return Ok(());
        }
        let kind = self.kind(path)?;
        let copy = self.make_place(path)?;
        let mut copied = 0;
        let partial = match (kind, self.original(path)) {
            (Kind::Folder, _) => fs::create_dir(&copy).map(|()| None)?,
            (Kind::Link(target), _) => symlink(target, &copy).map(|()| None)?,
            (_, Original::Image(image, history)) => write_image(image, history, &copy)?,
            (_, Original::Seen(seen)) => write_reads(seen, &File::create_new(&copy)?)?,
            (Kind::File, Original::Real(real)) => {
                let mut file = File::create_new(&copy)?;
                let fits = needs_contents && real.len() <= LARGEST_COPY.min(self.room);
                let mut partial = None;
                if fits && let Ok(mut original) = File::open(path) {
                    copied = io::copy(&mut original, &mut file)?;
                } else {
                    partial = write_nothing(&file, real.len())?;
                }
                file.set_modified(real.modified()?)?;
                file.set_permissions(Permissions::from_mode(real.mode() & 0o777))?;
                partial
            }
            _ => File::create_new(&copy).map(|_| Some(Partial::default()))?,
        };
        self.room = self.room.saturating_sub(copied);
        self.note_copy(path, partial);
        Ok(())
    }

    /// Makes a path what an image from the timeline's own past shows, unless the timeline has changed it already.
    pub fn restore(&mut self, image: &Image, history: &History) -> io::Result<()> {
        if self.copy_of(&image.path).is_some() {
            return Ok(());
        }
        if image.kind == ImageKind::Absent {
            self.hide(&image.path);
            return Ok(());
        }
        let copy = self.make_place(&image.path)?;
        let partial = write_image(image, history, &copy)?;
        self.note_copy(&image.path, partial);
        Ok(())
    }

    pub fn hide(&mut self, path: &Path) {
        if !matches!(self.original(path), Original::Absent) {
            self.removed.insert(path.to_owned());
        }
    }

    /// Every copy, by its resolved path, each folder before what is in it.
    pub fn copies(&self) -> impl Iterator<Item = (PathBuf, PathBuf, Metadata)> {
        let mut left = vec![PathBuf::from("/")];
        std::iter::from_fn(move || {
            let path = left.pop()?;
            let (place, found) = self.copy_of(&path)?;
            if found.is_dir() {
                let entries = fs::read_dir(&place).into_iter().flatten().flatten();
                left.extend(entries.map(|entry| path.join(entry.file_name())));
            }
            Some((path, place, found))
        })
    }

    /// Goes back to the originals, since a child process may have changed any file. Files with these inodes stay.
    pub fn forget_changes(&mut self, spared: &BTreeSet<u64>) {
        let copies: Vec<_> = self.copies().skip(1).collect();
        for (_, place, found) in copies.into_iter().rev() {
            // A folder that holds a spared file cannot be removed, and must not be.
            if found.is_dir() {
                let _ = fs::remove_dir(place);
            } else if !spared.contains(&found.ino()) {
                let _ = fs::remove_file(place);
            }
        }
        self.removed.clear();
        self.unchanged.clear();
    }
}
