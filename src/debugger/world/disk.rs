//! The real disk, and the cache in which tools generate a project's files.

use super::console::{Notice, SharedConsole};
use crate::language::{Disk, FileTree, FolderEntry, Tool, ToolError, ToolOutput};
use crate::source::{ReadError, file_name, read_file};
use std::cell::{Cell, RefCell};
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, SystemTime};

/// When the cache has grown past this, what was used longest ago is removed. A ppx driver takes about 20 MiB.
const LARGEST_CACHE: u64 = 512 << 20;

/// What was used more lately than this is spared, since another cekr may be working in it.
const IN_USE_FOR: Duration = Duration::from_secs(3600);

pub struct RealDisk {
    console: SharedConsole,
    has_pruned: Cell<bool>,
    /// What the user was last told, which two runs of one tool need not repeat.
    announced: RefCell<String>,
}

impl RealDisk {
    pub fn new(console: SharedConsole) -> RealDisk {
        RealDisk {
            console,
            has_pruned: Cell::new(false),
            announced: RefCell::default(),
        }
    }
}

pub fn own_cache() -> PathBuf {
    let own = directories::ProjectDirs::from("", "", "cekr")
        .map(|folders| folders.cache_dir().to_owned());
    own.unwrap_or_else(|| {
        std::env::temp_dir().join(format!("cekr-{}", rustix::process::getuid().as_raw()))
    })
}

fn cache() -> PathBuf {
    own_cache().join("generated")
}

fn size_of_tree(path: &Path) -> u64 {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::read_dir(path)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| size_of_tree(&entry.path()))
            .sum(),
        found => found.map_or(0, |found| found.len()),
    }
}

fn prune(cache: &Path) {
    let entries = fs::read_dir(cache).into_iter().flatten().flatten();
    let mut folders: Vec<_> = entries
        .filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path())))
        .collect();
    folders.sort_by(|a, b| b.cmp(a));
    let mut total = 0;
    for (used, folder) in folders {
        total += size_of_tree(&folder);
        if total > LARGEST_CACHE && used.elapsed().is_ok_and(|age| age > IN_USE_FOR) {
            // What cannot be removed only takes room.
            let _ = fs::remove_dir_all(folder);
        }
    }
}

/// Adds copies and links to a folder.
pub(super) fn fill(folder: &Path, tree: &FileTree) -> io::Result<()> {
    let prepare = |inside: &Path| {
        let place = folder.join(inside);
        fs::create_dir_all(place.parent().unwrap_or(folder)).map(|()| place)
    };
    for (inside, real) in &tree.files {
        let place = prepare(inside)?;
        if !place.exists() {
            let blame = |error: io::Error| {
                io::Error::new(error.kind(), format!("{}: {error}", real.display()))
            };
            fs::copy(real, place).map_err(blame)?;
        }
    }
    for (inside, real) in &tree.links {
        std::os::unix::fs::symlink(real, prepare(inside)?)?;
    }
    Ok(())
}

impl Disk for RealDisk {
    fn read_bytes(&self, path: &Path) -> Option<Vec<u8>> {
        fs::read(path).ok()
    }

    fn lay_out(&self, folder: &Path, tree: &FileTree, spared: &str) -> Result<(), String> {
        let lay_out = || -> io::Result<()> {
            fs::create_dir_all(folder)?;
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                // Neither way of removing follows a link, so the real files are safe.
                match entry.file_type()?.is_dir() {
                    _ if entry.file_name() == spared => {}
                    true => fs::remove_dir_all(entry.path())?,
                    false => fs::remove_file(entry.path())?,
                }
            }
            fill(folder, tree)
        };
        lay_out().map_err(|error| format!("cannot fill {}: {error}", folder.display()))
    }

    fn lock(&self, folder: &Path) -> Box<dyn std::any::Any> {
        // Where a file system has no locks, the tool's own must do.
        let file = File::create(folder.with_extension("lock"));
        Box::new(file.and_then(|file| file.lock().map(|()| file)))
    }

    fn read(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        read_file(path)
    }

    fn list(&self, folder: &Path) -> Vec<FolderEntry> {
        let entry = |entry: fs::DirEntry| {
            let kind = entry.file_type().ok()?;
            Some(FolderEntry {
                name: entry.file_name().into_string().ok()?,
                is_folder: kind.is_dir() || (kind.is_symlink() && entry.path().is_dir()),
            })
        };
        let mut entries: Vec<_> = fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(entry)
            .collect();
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        entries
    }

    fn modified(&self, path: &Path) -> Option<SystemTime> {
        path.metadata().and_then(|found| found.modified()).ok()
    }

    fn version(&self, path: &Path) -> Option<String> {
        let found = path.metadata().ok()?;
        let changed = (found.ctime(), found.ctime_nsec());
        Some(format!(
            "{:?}",
            (found.dev(), found.ino(), found.len(), changed)
        ))
    }

    fn content_digest(&self, path: &Path) -> Option<String> {
        let mut file = path.is_file().then(|| File::open(path).ok())??;
        let mut digest = md5::Context::new();
        io::copy(&mut file, &mut digest).ok()?;
        Some(format!("{:x}", digest.finalize()))
    }

    fn remove(&self, path: &Path) {
        let _ = fs::remove_file(path);
    }

    fn variable(&self, name: &str) -> Option<String> {
        std::env::var(name).ok()
    }

    fn current_folder(&self) -> PathBuf {
        std::env::current_dir().unwrap_or_default()
    }

    fn cache_folder(&self, name: &str) -> Result<PathBuf, String> {
        let folder = cache().join(name);
        if !folder.exists() && !self.has_pruned.replace(true) {
            prune(&cache());
        }
        let made = fs::DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&folder);
        made.map_err(|error| {
            format!("cannot make the cache folder {}: {error}", folder.display())
        })?;
        // A cache that cannot be written to is still good for reading.
        let _ = File::open(&folder).and_then(|opened| opened.set_modified(SystemTime::now()));
        Ok(folder)
    }

    fn write(&self, path: &Path, bytes: &[u8]) -> Result<(), String> {
        let write = || -> io::Result<()> {
            let folder = path.parent().ok_or(io::ErrorKind::InvalidInput)?;
            fs::create_dir_all(folder)?;
            let mut temporary = tempfile::NamedTempFile::new_in(folder)?;
            temporary.write_all(bytes)?;
            temporary
                .persist(path)
                .map(drop)
                .map_err(|refused| refused.error)
        };
        write().map_err(|error| format!("cannot write {}: {error}", path.display()))
    }

    fn run(&self, tool: &Tool<'_>) -> Result<ToolOutput, ToolError> {
        let mut command = Command::new(tool.command[0]);
        command.args(&tool.command[1..]).current_dir(tool.folder);
        command.envs(tool.variables.iter().cloned());
        let child = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(|error| match error.kind() {
                io::ErrorKind::NotFound => ToolError::Missing,
                _ => ToolError::System(error.to_string()),
            })?;
        let text = format!("running {} to {}", file_name(tool.command[0]), tool.purpose);
        let is_told = !tool.is_routine || io::stderr().is_terminal();
        if is_told && self.announced.replace(text.clone()) != text {
            self.console.borrow_mut().notify(Notice::Working, &text);
        }
        let done = child
            .wait_with_output()
            .map_err(|error| ToolError::System(error.to_string()))?;
        if done.status.code().is_none() {
            return Err(ToolError::Interrupted);
        }
        Ok(ToolOutput {
            succeeded: done.status.success(),
            text: done.stdout,
            errors: done.stderr,
        })
    }

    fn warn(&self, text: &str) {
        self.console.borrow_mut().notify(Notice::Warning, text);
    }
}
