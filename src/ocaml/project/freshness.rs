//! Whether a generated file may be used again. Times of writing cannot tell, since `mv`, `tar` and `rsync` keep old
//! ones, and nothing in a cache is safe from damage. So a file is trusted only while a digest of it and of its
//! inputs stays the same.

use super::workspace::{BUILD_FOLDER, DEEPEST_FOLDER};
use crate::language::Disk;
use crate::source::to_text;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// A digest of some byte strings, which tells where each ends.
pub fn digest<'p>(parts: impl IntoIterator<Item = &'p [u8]>) -> String {
    let mut digest = md5::Context::new();
    for part in parts {
        digest.consume(part.len().to_le_bytes());
        digest.consume(part);
    }
    format!("{:x}", digest.finalize())
}

/// A small file that vouches for a generated one.
pub struct Seal<'a> {
    pub disk: &'a dyn Disk,
    pub path: PathBuf,
    pub output: &'a Path,
    /// A digest of the inputs, unless the name of the seal's folder is one.
    pub inputs: &'a str,
}

impl Seal<'_> {
    fn expected(&self) -> Option<String> {
        Some(format!(
            "{} {}\n",
            self.inputs,
            self.disk.content_digest(self.output)?
        ))
    }

    pub fn is_intact(&self) -> bool {
        let written = self.disk.read(&self.path).ok();
        written.is_some() && written == self.expected().map(String::into_bytes)
    }

    pub fn renew(&self) -> Result<(), String> {
        self.disk
            .write(&self.path, self.expected().unwrap_or_default().as_bytes())
    }
}

/// Every file of a workspace that dune could read.
fn sources(disk: &dyn Disk, root: &Path) -> Vec<PathBuf> {
    let (mut files, mut seen) = (Vec::new(), BTreeSet::new());
    let mut folders = vec![(root.to_owned(), 0)];
    while let Some((folder, depth)) = folders.pop() {
        // Links may lead to one folder by many paths.
        if depth > DEEPEST_FOLDER || !seen.insert(disk.version(&folder)) {
            continue;
        }
        for entry in disk.list(&folder) {
            let path = folder.join(&entry.name);
            if entry.is_folder && !entry.name.starts_with(['.', '_']) {
                folders.push((path, depth + 1));
            } else if !entry.is_folder && !entry.name.ends_with(".cekr") {
                files.push(path);
            }
        }
    }
    files
}

/// The words of a dune file, which include the names of the files and the variables that it uses.
fn words_of_dune_file(disk: &dyn Disk, file: &Path) -> Vec<String> {
    let is_dune_file = file
        .file_name()
        .is_some_and(|name| name.to_string_lossy().starts_with("dune"));
    let text = if is_dune_file {
        disk.read(file).unwrap_or_default()
    } else {
        Vec::new()
    };
    let text = to_text(&text);
    let words = text.split(|each: char| each.is_whitespace() || "(){}:=\"%".contains(each));
    words
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// A digest of all that a rule may depend on: the workspace's files, and the variables that its dune files name.
/// `None` if a rule asks to be run every time.
pub fn workspace_version(disk: &dyn Disk, root: &Path) -> Option<String> {
    let mut parts = vec![disk.variable("PATH").unwrap_or_default()];
    for file in sources(disk, root) {
        parts.extend([
            file.to_string_lossy().into_owned(),
            disk.version(&file).unwrap_or_default(),
        ]);
        for word in words_of_dune_file(disk, &file) {
            if word == "universe" {
                return None;
            }
            parts.extend(disk.variable(&word).map(|value| format!("{word}={value}")));
        }
    }
    Some(digest(parts.iter().map(String::as_bytes)))
}

/// Whether the user's own `_build` was made from the sources as they are now. dune copies there each source that a
/// rule reads, and writes its targets afterwards. `made` is the target that is wanted.
pub fn is_build_current(disk: &dyn Disk, root: &Path, made: &Path) -> bool {
    let build = root.join(BUILD_FOLDER);
    let Some(made_at) = disk.modified(made) else {
        return false;
    };
    sources(disk, root).iter().all(|source| {
        let copy = build.join(source.strip_prefix(root).unwrap_or(source));
        match disk.content_digest(&copy) {
            Some(copied) => disk.content_digest(source) == Some(copied),
            // dune keeps no copy of its own files, so only their times can speak for them.
            None => {
                words_of_dune_file(disk, source).is_empty()
                    || disk.modified(source) <= Some(made_at)
            }
        }
    }) && !has_lost_source(disk, root, made)
}

/// Whether a rule beside `made` depends on a file that only `_build` still has.
fn has_lost_source(disk: &dyn Disk, root: &Path, made: &Path) -> bool {
    let built = made.parent().unwrap_or(made);
    let Ok(inside) = built.strip_prefix(root.join(BUILD_FOLDER)) else {
        return false;
    };
    let folder = root.join(inside);
    let words = words_of_dune_file(disk, &folder.join("dune"));
    let is_target = |name: &str| {
        let markers = ["target", "targets", "with-stdout-to", "write-file"];
        let is_named = words
            .windows(2)
            .any(|pair| markers.contains(&&*pair[0]) && pair[1] == name);
        is_named
            || [".ml", ".mli", ".exe", ".bc"]
                .iter()
                .any(|ending| name.ends_with(ending))
    };
    words.iter().any(|name| {
        !is_target(name)
            && disk.modified(&folder.join(name)).is_none()
            && disk.content_digest(&built.join(name)).is_some()
    })
}
