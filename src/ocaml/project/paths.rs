//! Paths, and the names of modules, worked out from their text alone.

use std::path::{Component, Path, PathBuf};

/// The module that a file is: `Lexer` for `lexer.mll`.
pub fn module_name(file: &str) -> std::rc::Rc<str> {
    let mut name = file.split('.').next().unwrap_or(file).to_owned();
    if let Some(first) = name.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    name.into()
}

pub fn uncapitalized(name: &str) -> String {
    let mut name = name.to_owned();
    if let Some(first) = name.get_mut(..1) {
        first.make_ascii_lowercase();
    }
    name
}

/// The name before the extension and the extension, if the file's name is one that a module can have.
pub fn split_source_name(file: &str) -> Option<(&str, &str)> {
    let (stem, extension) = file.split_once('.')?;
    let is_name = stem.starts_with(|first: char| first.is_ascii_alphabetic())
        && stem
            .chars()
            .all(|each| each.is_ascii_alphanumeric() || "_'".contains(each));
    (is_name && matches!(extension, "ml" | "mli" | "mll" | "mly")).then_some((stem, extension))
}

/// The path with no `.` or `..` in it.
pub fn normalized(path: &Path) -> PathBuf {
    let mut whole = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if whole.file_name().is_some() => drop(whole.pop()),
            other => whole.push(other),
        }
    }
    whole
}

/// How to name an absolute path to someone in `folder`: by a relative one, if that is no longer.
pub fn shown(path: &Path, folder: &Path) -> String {
    let common = path
        .components()
        .zip(folder.components())
        .take_while(|(a, b)| a == b)
        .count();
    let up = folder
        .components()
        .skip(common)
        .map(|_| Component::ParentDir);
    let relative: PathBuf = up.chain(path.components().skip(common)).collect();
    let shorter = if relative.as_os_str().len() <= path.as_os_str().len() {
        &relative
    } else {
        path
    };
    shorter.to_string_lossy().into_owned()
}

/// The file of this name in the same folder as `other`.
pub fn beside(other: &str, name: &str) -> String {
    Path::new(other)
        .with_file_name(name)
        .to_string_lossy()
        .into_owned()
}

pub fn with_extension(file: &str, extension: &str) -> String {
    Path::new(file)
        .with_extension(extension)
        .to_string_lossy()
        .into_owned()
}
