//! What the tests share: sessions, the binary, and generated programs.

pub mod carriers;
pub mod oracle;
#[cfg(target_os = "linux")]
pub mod process;
pub mod programs;
pub mod session;
pub mod terminal;

pub use session::{Session, any_settings, defaults, options, options_with_disk};

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const CEKR: &str = env!("CARGO_BIN_EXE_cekr");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files in a folder of the project that have an extension, in order.
pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(project(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut found: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|each| each == extension))
        .collect();
    assert!(!found.is_empty(), "{folder} has no .{extension} file");
    found.sort();
    found
}

pub fn read(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned()
}

#[derive(Debug, PartialEq)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

/// An empty folder that is the current one and the home of whatever runs in it.
pub struct Folder(tempfile::TempDir, Library);

/// Which standard library cekr runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Library {
    /// This one is the same on every machine, and so are the tocks of a run.
    BuiltIn,
    /// That of the OCaml on the path, as for a user.
    Installed,
}

impl Library {
    pub const BOTH: [Library; 2] = [Library::BuiltIn, Library::Installed];
}

impl Folder {
    pub fn new() -> Folder {
        Folder::with(Library::BuiltIn)
    }

    pub fn with(library: Library) -> Folder {
        Folder(tempfile::tempdir().unwrap(), library)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Folder {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env("HOME", self.0.path())
            .env(
                "CEKR_BUILT_IN_LIBRARY",
                (self.1 == Library::BuiltIn).to_string(),
            )
            .env_remove("XDG_CONFIG_HOME")
            .env_remove("XDG_DATA_HOME")
            .env_remove("XDG_CACHE_HOME");
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, program: &str, arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.command(program).args(arguments).spawn().unwrap();
        let (mut pipe, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
        std::thread::spawn(move || pipe.write_all(&input));
        let done = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Ran {
            code: done.status.code().unwrap_or(-1),
            out: text(&done.stdout),
            err: text(&done.stderr),
        }
    }

    pub fn shell(&self, line: &str) -> Ran {
        self.run("/bin/sh", &["-c", line], "")
    }

    pub fn cekr(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        self.run(
            CEKR,
            &arguments.split_whitespace().collect::<Vec<_>>(),
            input,
        )
    }

    /// The JSON replies to some commands.
    pub fn replies(&self, arguments: &str, commands: &str) -> Vec<serde_json::Value> {
        let ran = self.cekr(&format!("repl --json {arguments}"), commands);
        assert_eq!(ran.out.lines().count(), commands.lines().count(), "{ran:?}");
        ran.out
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }
}
