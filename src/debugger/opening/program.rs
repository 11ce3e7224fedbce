//! What the user names, and what that turns out to be.

use super::{Lang, Options, languages};
use crate::debugger::interface::{Result, not_found, refused};
use crate::debugger::recordings::archive;
use crate::debugger::world::RealDisk;
use crate::language::{EntryPoint, WorkingCopy};
use crate::source::read_file;
use std::path::{Path, PathBuf};

/// What is to be debugged.
#[derive(Clone, Debug, Default)]
pub enum Program {
    /// Only what is typed.
    #[default]
    None,
    /// A source file, a project or a recording.
    File(PathBuf),
    /// Source text, with a file name that tells its language.
    Text(String, Vec<u8>),
}

pub enum Contents {
    Nothing,
    Recording(PathBuf),
    Source {
        name: String,
        text: Vec<u8>,
        lang: Lang,
    },
    /// A program that a test starts with these arguments, among these files.
    Started(Box<Contents>, Vec<Vec<u8>>, Box<WorkingCopy>),
}

impl Program {
    pub(super) fn name(&self) -> String {
        match self {
            Program::None => "typed code".into(),
            Program::File(path) => path.display().to_string(),
            Program::Text(name, _) => name.clone(),
        }
    }

    /// The main files that a project's folder has. A file has none but itself.
    pub fn entry_points(&self, options: &Options) -> Result<Vec<EntryPoint>> {
        match self {
            Program::File(path) if names_project(path) && !path.join("run.t").is_file() => {
                languages::entry_points(&RealDisk::new(options.console.clone()), path)
            }
            _ => Ok(Vec::new()),
        }
    }

    pub fn is_recording(&self) -> bool {
        let is_named_so = |path: &Path| {
            path.extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("cekr"))
        };
        matches!(self, Program::File(path) if is_named_so(path) || archive::is_recording(path))
    }

    pub(super) fn contents(&self, options: &Options) -> Result<Contents> {
        let path = match self {
            Program::None => return Ok(Contents::Nothing),
            Program::Text(name, text) => return source(name.as_ref(), text.clone(), options),
            Program::File(path) => path,
        };
        if self.is_recording() {
            Ok(Contents::Recording(path.clone()))
        } else if let Some(command) =
            languages::cram_command(&RealDisk::new(options.console.clone()), path)
        {
            let command = command?;
            let program = Program::File(command.executable).contents(options)?;
            Ok(Contents::Started(
                program.into(),
                command.arguments,
                command.copy.into(),
            ))
        } else if names_project(path) {
            Program::File(only_one(self.entry_points(options)?, path)?).contents(options)
        } else if languages::is_generated(&RealDisk::new(options.console.clone()), path) {
            source(path, Vec::new(), options)
        } else {
            source(path, read_file(path)?, options)
        }
    }
}

fn source(path: &Path, text: Vec<u8>, options: &Options) -> Result<Contents> {
    let as_script = text.starts_with(b"#!").then_some(Lang::default());
    let Some(lang) = Lang::of_file(path).or(options.lang).or(as_script) else {
        let help = "cekr opens .ml, .lz and .cekr files and the folders of projects; or choose with --lang";
        return Err(refused(format!("cannot tell the language of {}", path.display())).help(help));
    };
    let name = path.to_string_lossy().into_owned();
    Ok(Contents::Source { name, text, lang })
}

/// Whether a path is a project's folder or an executable that is built from one, and not a file to read.
fn names_project(path: &Path) -> bool {
    path.is_dir()
        || languages::is_copy_in_build(path)
        || path
            .extension()
            .is_some_and(|extension| extension == "exe" || extension == "bc")
}

fn only_one(mut entry_points: Vec<EntryPoint>, folder: &Path) -> Result<PathBuf> {
    const MOST_LISTED: usize = 20;
    // A cram test only runs a program, so a folder with one program still means that.
    let is_cram = |each: &EntryPoint| {
        each.is_test
            && each
                .path
                .extension()
                .is_some_and(|extension| extension == "t")
    };
    if entry_points.iter().filter(|each| !is_cram(each)).count() == 1 {
        entry_points.retain(|each| !is_cram(each));
    }
    let folder = folder.display();
    match entry_points.len() {
        0 => Err(not_found(format!(
            "{folder} is a folder with no program or test in it"
        ))
        .help("name a file to open")),
        1 => Ok(entry_points.remove(0).path),
        count => {
            let listed = entry_points.iter().take(MOST_LISTED);
            let mut names: Vec<String> =
                listed.map(|each| each.path.display().to_string()).collect();
            if count > MOST_LISTED {
                names.push("…".into());
            }
            let message = format!("{folder} has {count} programs and tests");
            Err(refused(message).help(format!("name one: {}", names.join(", "))))
        }
    }
}
