//! Cram tests: the first failing command that runs one of the project's programs, and what that program is given.
//!
//! dune runs the test in the mirror, twice, with each of the programs behind a script. The first run tells which commands
//! fail and which of them start a program. In the second, the script keeps a copy of all that the program starts with.

use super::asking::Dune;
use super::mirror::Mirror;
use crate::language::{Disk, FileTree, WorkingCopy};
use crate::ocaml::project::stanzas;
use crate::ocaml::project::tools::{self, Failure};
use crate::ocaml::project::workspace::{BUILD_FOLDER, Workspace};
use crate::source::to_text;
use std::path::{Path, PathBuf};

/// This script is sourced as the test's first command, with the folder of the notes and the way up to the root of the sandbox.
const SETUP: &str = include_str!("cram_setup.sh");
/// The start of the command that comes before each of the test's own, and names it.
const MARKER: &str = "  $ export CEKR_COMMAND=";

/// How a command of a cram test starts a program.
pub struct Invocation {
    /// From the root.
    pub executable: PathBuf,
    pub arguments: Vec<Vec<u8>>,
    pub copy: WorkingCopy,
    /// The command's line in the test, and its text.
    pub command: (usize, String),
}

/// A command with its continuation lines and its output, as the test has them.
struct Block {
    line: usize,
    text: String,
}

fn blocks(test: &str) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    let mut is_open = false;
    for (text, line) in test.lines().zip(1..) {
        is_open = text.starts_with("  $ ") || (is_open && text.starts_with("  "));
        if text.starts_with("  $ ") {
            blocks.push(Block {
                line,
                text: String::new(),
            });
        }
        if let Some(block) = blocks.last_mut().filter(|_| is_open) {
            block.text.extend([text, "\n"]);
        }
    }
    blocks
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// A line for each of the project's programs: its path from the root, and its public name or `-`.
fn programs(workspace: &Workspace<'_>) -> String {
    let mut lines = String::new();
    for folder in 0..workspace.folders.len() {
        for component in stanzas::components(workspace, folder).filter(|each| !each.is_library()) {
            let public = ["public_name", "public_names"]
                .into_iter()
                .flat_map(|field| component.stanza.values(field));
            let mut public = public.filter_map(|name| name.atom());
            for name in component.names() {
                let path = workspace
                    .inside(&workspace.folders[folder].path)
                    .join(format!("{name}.exe"));
                lines += &format!("{} {}\n", public.next().unwrap_or("-"), path.display());
            }
        }
    }
    lines
}

struct Trial<'a> {
    workspace: &'a Workspace<'a>,
    mirror: PathBuf,
    /// The folder in which the scripts leave what they find.
    notes: PathBuf,
    /// The file that has the commands, from the root.
    file: &'a Path,
}

impl Trial<'_> {
    /// Has dune run some commands in place of the test's, and gives the test as dune would correct it, if it would.
    /// `kept` is the number of the command whose programs are copied.
    fn run(&self, commands: &[Block], kept: Option<usize>) -> Result<Option<String>, Failure> {
        let (disk, root, notes) = (self.workspace.disk, &self.workspace.root, &self.notes);
        disk.lay_out(notes, &FileTree::default(), "")
            .map_err(Failure::Other)?;
        let corrected = notes.join("corrected");
        let keep_correction = format!(
            "cp \"$2\" {}; exit 1\n",
            quoted(&corrected.to_string_lossy())
        );
        for (name, text) in [
            ("setup.sh", SETUP),
            ("programs", &programs(self.workspace)),
            ("diff.sh", &keep_correction),
        ] {
            disk.write(&notes.join(name), text.as_bytes())
                .map_err(Failure::Other)?;
        }
        let folder = self.file.parent().unwrap_or(Path::new(""));
        let notes = quoted(&notes.to_string_lossy());
        // dune runs a test again only if it has changed, which the last word makes sure of.
        let mut text = format!(
            "  $ CEKR_NOTES={notes} CEKR_UP=./{} CEKR_KEPT={}; . {notes}/setup.sh # {}\n",
            "../".repeat(folder.iter().count()),
            kept.map_or("none".to_owned(), |number| number.to_string()),
            fastrand::u64(..),
        );
        for (number, block) in commands.iter().enumerate() {
            text += &format!("{MARKER}{number}\n{}", block.text);
        }
        let mut mirror = Mirror::of(self.workspace, Vec::new());
        mirror.replace(self.file, text.into());
        // cekr's own reader lets stanzas share the first line, which dune refuses.
        let project = disk.read(&root.join("dune-project")).unwrap_or_default();
        if let Some((first, rest)) = to_text(&project).split_once(')')
            && rest.trim_start_matches(' ').starts_with('(')
        {
            mirror.replace(
                Path::new("dune-project"),
                format!("{first})\n{rest}").into(),
            );
        }
        mirror.lay_out(disk, root, &self.mirror)?;
        let test = if self.file.ends_with("run.t") && is_test(folder) {
            folder
        } else {
            self.file
        };
        let alias = format!("@@{}", test.with_extension("").display());
        let verb = [
            "build",
            "--diff-command",
            &format!("sh {notes}/diff.sh"),
            &alias,
        ];
        let outcome =
            Dune::new(disk, root, &self.mirror).run(&verb, &[], "run the cram test", false);
        match disk.read_bytes(&corrected) {
            Some(text) => Ok(Some(to_text(&text).into_owned())),
            None => outcome.map(|_| None),
        }
    }

    /// The folders of the programs that a command has started, oldest first.
    fn starts(&self, command: usize) -> Vec<PathBuf> {
        let folders = (0..).map(|count| self.notes.join(format!("{command}.{count}")));
        folders
            .take_while(|folder| self.workspace.disk.modified(folder).is_some())
            .collect()
    }

    fn read(&self, start: &Path, command: &Block) -> Invocation {
        let disk = self.workspace.disk;
        let bytes = |name: &str| disk.read_bytes(&start.join(name)).unwrap_or_default();
        let text = |name| to_text(&bytes(name)).trim_end_matches('\n').to_owned();
        let mut tree = FileTree::default();
        let mut folders = vec![PathBuf::new()];
        while let Some(folder) = folders.pop() {
            for entry in disk.list(&start.join("files").join(&folder)) {
                let inside = folder.join(entry.name);
                match entry.is_folder {
                    true => folders.push(inside),
                    false => tree.files.push((
                        Path::new(BUILD_FOLDER).join(&inside),
                        start.join("files").join(inside),
                    )),
                }
            }
        }
        let folder = Path::new(BUILD_FOLDER).join(text("folder").trim_start_matches('/'));
        tree.files.push(("input".into(), start.join("input")));
        let (before, own) = (text("../variables"), text("variables"));
        let is_set_by_test = |line: &&str| {
            !before.lines().any(|earlier| earlier == *line)
                && !["CEKR_", "PWD=", "OLDPWD=", "_=", "SHLVL=", "PATH="]
                    .iter()
                    .any(|name| line.starts_with(name))
        };
        let variables = own
            .lines()
            .filter(is_set_by_test)
            .filter_map(|line| line.split_once('='));
        // The variables may hold secrets, which have no place in a cache.
        disk.remove(&start.join("variables"));
        disk.remove(&self.notes.join("variables"));
        let mut arguments: Vec<Vec<u8>> = bytes("arguments")
            .split(|&byte| byte == 0)
            .map(Vec::from)
            .collect();
        arguments.pop();
        let input = Some("../".repeat(folder.iter().count()) + "input");
        let variables = variables
            .map(|(name, value)| (name.to_owned(), value.to_owned()))
            .collect();
        Invocation {
            executable: text("program").into(),
            arguments,
            copy: WorkingCopy {
                tree,
                start: folder,
                variables,
                input,
            },
            command: (
                command.line,
                command
                    .text
                    .lines()
                    .next()
                    .unwrap_or_default()
                    .trim()
                    .to_owned(),
            ),
        }
    }
}

/// Whether a file or a folder has the name of a cram test.
pub fn is_test(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "t")
}

/// `file` is from the root. If no command fails, the first that starts a program is taken, and the second result is false.
pub fn invocation(
    disk: &dyn Disk,
    root: &Path,
    file: &Path,
) -> Result<(Invocation, bool), Failure> {
    let other = |message: &str| Failure::Other(message.to_owned());
    let workspace = Workspace::read(disk, root.to_owned())
        .map_err(|_| other("the workspace cannot be read"))?;
    let test = disk
        .read(&root.join(file))
        .map_err(|error| other(&error.to_string()))?;
    let commands = blocks(&to_text(&test));
    let mirror = tools::mirror(disk, root)?;
    let _lock = disk.lock(&mirror);
    let trial = Trial {
        workspace: &workspace,
        notes: mirror.with_file_name("cram"),
        mirror,
        file,
    };
    let corrected = trial.run(&commands, None)?.unwrap_or_default();
    let results: Vec<Block> = blocks(&corrected)
        .into_iter()
        .skip(1)
        .filter(|block| !block.text.starts_with(MARKER))
        .collect();
    let fails = |&number: &usize| {
        results
            .get(number)
            .is_some_and(|result| result.text != commands[number].text)
    };
    let mut with_programs = (0..commands.len()).filter(|&number| !trial.starts(number).is_empty());
    let failing = with_programs.clone().find(fails);
    let number = failing
        .or(with_programs.next())
        .ok_or_else(|| other("no command of the test runs one of the project's programs"))?;
    trial.run(&commands[..=number], Some(number))?;
    // Of several programs in one command, one that has failed is the likeliest, and then the last.
    let starts = trial.starts(number);
    let has_failed = |start: &&PathBuf| {
        disk.read_bytes(&start.join("status"))
            .is_some_and(|status| status.trim_ascii() != b"0")
    };
    let start = starts
        .iter()
        .find(has_failed)
        .or(starts.last())
        .ok_or_else(|| other("the test does not run the same twice"))?;
    let invocation = trial.read(start, &commands[number]);
    starts
        .iter()
        .for_each(|start| disk.remove(&start.join("variables")));
    Ok((invocation, failing.is_some()))
}
