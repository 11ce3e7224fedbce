//! The disk and the tools on it, as a language sees them while it works out what a program is made of.

use crate::source::ReadError;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use thiserror::Error;

pub struct FolderEntry {
    pub name: String,
    pub is_folder: bool,
}

/// A file from which a program or a suite of tests is opened.
pub struct EntryPoint {
    pub path: PathBuf,
    pub is_test: bool,
}

pub struct Tool<'a> {
    /// The program, and then its arguments.
    pub command: &'a [&'a str],
    pub folder: &'a Path,
    /// What it is run for. This completes "to …".
    pub purpose: &'a str,
    /// What it gets beside cekr's own variables.
    pub variables: &'a [(&'a str, String)],
    /// The run is quick, and generates nothing of the user's, so only a terminal is told of it.
    pub is_routine: bool,
}

impl<'a> Tool<'a> {
    pub fn new(command: &'a [&'a str], folder: &'a Path, purpose: &'a str) -> Tool<'a> {
        Tool {
            command,
            folder,
            purpose,
            variables: &[],
            is_routine: false,
        }
    }
}

/// Files to be laid out in a new folder.
#[derive(Default)]
pub struct FileTree {
    /// Each path in the folder, with the real file that is copied there.
    pub files: Vec<(PathBuf, PathBuf)>,
    /// Each path in the folder that only leads to a real file or folder.
    pub links: Vec<(PathBuf, PathBuf)>,
}

pub struct ToolOutput {
    pub succeeded: bool,
    pub text: Vec<u8>,
    pub errors: Vec<u8>,
}

#[derive(Debug, Error)]
pub enum ToolError {
    #[error("is not installed")]
    Missing,
    #[error("was interrupted")]
    Interrupted,
    #[error("could not be started: {0}")]
    System(String),
}

pub trait Disk {
    fn read(&self, path: &Path) -> Result<Vec<u8>, ReadError>;
    /// Reads a file that cekr or a tool has written, and that need not be text.
    fn read_bytes(&self, path: &Path) -> Option<Vec<u8>>;
    /// What is in a folder, in order of name. Nothing, if it cannot be read.
    fn list(&self, folder: &Path) -> Vec<FolderEntry>;
    /// When a file or a folder last changed. `None` if there is none.
    fn modified(&self, path: &Path) -> Option<SystemTime>;
    /// A text that changes whenever a file or a folder is changed or replaced, even if its old time is put back.
    fn version(&self, path: &Path) -> Option<String>;
    /// A digest of an ordinary file's bytes, whatever they are.
    fn content_digest(&self, path: &Path) -> Option<String>;
    fn variable(&self, name: &str) -> Option<String>;
    fn current_folder(&self) -> PathBuf;
    /// A folder of this name in cekr's cache, made if need be.
    fn cache_folder(&self, name: &str) -> Result<PathBuf, String>;
    /// Writes a file in the cache, whole or not at all.
    fn write(&self, path: &Path, bytes: &[u8]) -> Result<(), String>;
    /// Removes a file from the cache, if it is there.
    fn remove(&self, path: &Path);
    /// Makes a folder in the cache hold these files, and nothing else but the entry that is spared.
    fn lay_out(&self, folder: &Path, tree: &FileTree, spared: &str) -> Result<(), String>;
    /// Waits until no other cekr works in a folder of the cache, and keeps others out until the result is dropped.
    fn lock(&self, folder: &Path) -> Box<dyn std::any::Any>;
    /// Runs a tool to its end, and tells the user so.
    fn run(&self, tool: &Tool<'_>) -> Result<ToolOutput, ToolError>;
    fn warn(&self, text: &str);
}
