//! Whether a generated file may be used again. Times of writing cannot tell, since `mv`, `tar` and `rsync` keep old
//! ones, and nothing in a cache is safe from damage. So a file is trusted only while a digest of it and of its
//! inputs stays the same.

use super::workspace::{BUILD_FOLDER, DEEPEST_FOLDER};
use crate::language::Disk;
use crate::source::to_text;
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

/// All that a workspace holds, apart from what tools keep there.
#[derive(Default)]
pub struct Contents {
    pub files: Vec<PathBuf>,
    /// The folders that dune passes over unless it is told otherwise, such as `.git`.
    pub hidden_folders: Vec<PathBuf>,
}

/// What dune and opam keep in a workspace. dune would download whatever a lock directory names.
const TOOL_FOLDERS: [&str; 4] = ["_build", "_opam", "dune.lock", "node_modules"];

fn walk_into(
    disk: &dyn Disk,
    folder: &Path,
    around: &mut Vec<Option<String>>,
    contents: &mut Contents,
) {
    // A link may lead to a folder that it is in.
    let identity = disk.version(folder);
    if around.len() > DEEPEST_FOLDER || around.contains(&identity) {
        return;
    }
    around.push(identity);
    for entry in disk.list(folder) {
        let path = folder.join(&entry.name);
        match entry.is_folder {
            true if TOOL_FOLDERS.contains(&&*entry.name) => {}
            true if entry.name.starts_with(['.', '_']) => contents.hidden_folders.push(path),
            true => walk_into(disk, &path, around, contents),
            false if entry.name.ends_with(".cekr") => {}
            false => contents.files.push(path),
        }
    }
    around.pop();
}

pub fn walk(disk: &dyn Disk, root: &Path) -> Contents {
    let mut contents = Contents::default();
    walk_into(disk, root, &mut Vec::new(), &mut contents);
    contents
}

/// The file that runs for a command, if one is on the path.
pub fn find_tool(disk: &dyn Disk, name: &str) -> Option<PathBuf> {
    let path = disk.variable("PATH")?;
    std::env::split_paths(&path)
        .map(|folder| folder.join(name))
        .find(|file| disk.modified(file).is_some())
}

/// A text that changes whenever another build of a tool is the one on the path.
pub fn tool_version(disk: &dyn Disk, name: &str) -> Option<String> {
    disk.version(&find_tool(disk, name)?)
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
    let settings = [
        "PATH",
        "OCAMLPATH",
        "OCAMLPARAM",
        "DUNE_PROFILE",
        "DUNE_WORKSPACE",
    ];
    let mut parts: Vec<String> = settings
        .map(|name| disk.variable(name).unwrap_or_default())
        .into();
    for file in walk(disk, root).files {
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
    walk(disk, root).files.iter().all(|source| {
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
