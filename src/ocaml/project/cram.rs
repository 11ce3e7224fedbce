//! Opening a cram test, which stands for the program that one of its commands runs.

use super::paths::{normalized, shown};
use super::plan::cram;
use super::workspace::root_of;
use crate::language::{Disk, WorkingCopy};
use crate::source::Diagnostic;
use std::path::{Path, PathBuf};

pub use cram::is_test as is_cram_test;

/// A program, as a command of a cram test starts it.
pub struct CramCommand {
    pub executable: PathBuf,
    pub arguments: Vec<Vec<u8>>,
    pub copy: WorkingCopy,
}

/// The cram tests in a folder itself. Each is a file, or a folder that has a `run.t`.
pub fn tests_in(disk: &dyn Disk, folder: &Path) -> Vec<PathBuf> {
    let paths = disk
        .list(folder)
        .into_iter()
        .map(|entry| (folder.join(entry.name), entry.is_folder));
    let is_whole =
        |path: &Path, is_folder: bool| !is_folder || disk.modified(&path.join("run.t")).is_some();
    let tests = paths.filter(|(path, is_folder)| is_cram_test(path) && is_whole(path, *is_folder));
    tests.map(|(path, _)| path).collect()
}

/// Runs a test with dune to find its first failing command that runs one of the project's programs, and says which that is.
pub fn cram_command(disk: &dyn Disk, given: &Path) -> Result<CramCommand, Diagnostic> {
    let inner = given.join("run.t");
    let given = if disk.modified(&inner).is_some() {
        &inner
    } else {
        given
    };
    let name = given.display();
    let path = normalized(&disk.current_folder().join(given));
    disk.read(&path)?;
    let root = path.parent().and_then(|folder| root_of(disk, folder));
    let root =
        root.ok_or_else(|| Diagnostic::new(format!("the cram test {name} is in no dune project")))?;
    let found = cram::invocation(disk, &root, path.strip_prefix(&root).unwrap_or(&path));
    let (invocation, fails) =
        found.map_err(|failure| Diagnostic::new(format!("{name}: {}", failure.cause())))?;
    let (line, command) = &invocation.command;
    let which = if fails {
        "its first failing command"
    } else {
        "its first command, since none that runs a program fails"
    };
    disk.warn(&format!("{name}:{line} is opened, {which}: {command}"));
    Ok(CramCommand {
        executable: shown(&root.join(&invocation.executable), &disk.current_folder()).into(),
        arguments: invocation.arguments,
        copy: invocation.copy,
    })
}
