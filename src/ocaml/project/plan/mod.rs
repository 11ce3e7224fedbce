//! The plan of a build, as dune gives it: the units with their flags and sources, the order of linking, and how a test
//! is run. dune is asked once, in a mirror of the workspace, and its answer is kept until an input changes.

mod asking;
pub mod cram;
mod mirror;
mod program;
mod rules;
mod selects;
mod test_run;

pub use asking::build;
pub use test_run::TestRun;

use super::description::OwnCode;
use super::description::{Description, Kind, Library, Recipe, Source};
use super::findlib::Installed;
use super::freshness;
use super::paths::{normalized, shown};
use super::tools::{self, Failure};
use crate::language::Disk;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// This changes whenever a plan that an earlier cekr has kept would be read wrongly.
const PLAN_FORMAT: &str = "4";

/// One thing that the linker is given.
#[derive(Serialize, Deserialize)]
enum Part {
    /// An archive that the workspace builds, or the executable's own units. The names of its files are from the root.
    Own {
        library: Box<Library>,
        /// The folders that its compiled files are in.
        folders: BTreeSet<PathBuf>,
        /// The folders in which the compiler looked for the units that these name.
        sees: BTreeSet<PathBuf>,
    },
    /// An installed archive.
    Installed(PathBuf),
}

#[derive(Serialize, Deserialize)]
pub struct Plan {
    /// In the order of linking.
    parts: Vec<Part>,
    /// The part that has the main file, and the file's module in it.
    entry: (usize, usize),
    /// The executable, from the root, unless the main file is only there to be called.
    executable: Option<String>,
    is_native: bool,
    links_all: bool,
    c_code: OwnCode,
    pub test: Option<TestRun>,
}

/// What is kept in the cache for one main file.
#[derive(Serialize, Deserialize)]
struct Kept {
    /// A digest of everything that dune's answer depends on.
    inputs: String,
    /// Each file that dune has built for the plan, with a digest of it.
    built: Vec<(String, Option<String>)>,
    answer: Result<Option<Plan>, Failure>,
}

/// The plan for the program that has the file `main`, given from the root. `None` if no program has it.
pub fn of(disk: &dyn Disk, root: &Path, main: &Path) -> Result<Option<Plan>, Failure> {
    let Some(dune) = freshness::tool_version(disk, "dune") else {
        return Err(Failure::missing("dune", "plan the build"));
    };
    let mirror = tools::mirror(disk, root)?;
    let build = mirror.join(super::workspace::BUILD_FOLDER);
    let _lock = disk.lock(&mirror);
    let name = freshness::digest([main.as_os_str().as_encoded_bytes()]);
    let path = mirror.with_file_name(format!("plan-{name}.json"));
    let compiler = freshness::tool_version(disk, "ocamlc").unwrap_or_default();
    let libraries = Installed::new(disk, root).version_of_all();
    let inputs = freshness::workspace_version(disk, root).map(|files| {
        freshness::digest([PLAN_FORMAT, &dune, &compiler, &libraries, &files].map(str::as_bytes))
    });

    let kept = disk
        .read_bytes(&path)
        .and_then(|bytes| serde_json::from_slice::<Kept>(&bytes).ok());
    if let Some(kept) = kept {
        let mut is_intact = true;
        for (file, digest) in &kept.built {
            // dune goes by sizes and times, so it could take a damaged file for the one that it made.
            if disk.content_digest(&build.join(file)) != *digest {
                disk.remove(&build.join(file));
                is_intact = false;
            }
        }
        if is_intact && Some(kept.inputs) == inputs {
            return kept.answer;
        }
    }

    let (answer, built) = match asking::ask(disk, root, &mirror, main) {
        Ok(Some((plan, built))) => (Ok(Some(plan)), built),
        Ok(None) => (Ok(None), Vec::new()),
        Err(failure @ Failure::Refused { .. }) => (Err(failure), Vec::new()),
        Err(failure) => return Err(failure),
    };
    let sealed = |file: String| {
        let digest = disk.content_digest(&build.join(&file));
        (file, digest)
    };
    let kept = Kept {
        inputs: inputs.unwrap_or_default(),
        built: built.into_iter().map(sealed).collect(),
        answer,
    };
    // A plan that cannot be kept is only asked for again.
    let _ = disk.write(&path, &serde_json::to_vec(&kept).unwrap_or_default());
    kept.answer
}

/// Gives a source the name by which the user would call it.
fn rename(source: &mut Source, name_of: &dyn Fn(&str) -> String) {
    source.name = name_of(&source.name);
    if let Recipe::Built { inputs, .. } = &mut source.recipe {
        for input in inputs {
            *input = name_of(input);
        }
    }
}

impl Plan {
    /// The program as the rest of cekr knows it. Its first library is the part that has the main file.
    pub fn describe(self, disk: &dyn Disk, root: &Path) -> Description {
        let current_folder = disk.current_folder();
        let name_of = |name: &str| shown(&normalized(&root.join(name)), &current_folder);
        let mut installed = Installed::new(disk, root);
        let mut libraries = vec![Library::default()];
        // Each part so far, by its place among the libraries, with the folders through which others see it.
        let mut linked: Vec<(usize, BTreeSet<PathBuf>)> = Vec::new();
        for (index, part) in self.parts.into_iter().enumerate() {
            match part {
                Part::Installed(archive) => {
                    let place = installed.add_archive(&archive, &mut libraries);
                    linked.push((
                        place,
                        archive.parent().map(Path::to_owned).into_iter().collect(),
                    ));
                }
                Part::Own {
                    mut library,
                    folders,
                    sees,
                } => {
                    for module in &mut library.modules {
                        for source in module
                            .implementation
                            .iter_mut()
                            .chain(&mut module.interface)
                        {
                            rename(source, &name_of);
                        }
                    }
                    let is_entry = index == self.entry.0;
                    let needed = linked
                        .iter()
                        .filter(|(_, folders)| is_entry || !folders.is_disjoint(&sees));
                    library.requires = needed.map(|&(place, _)| place).collect();
                    if is_entry {
                        libraries[0] = *library;
                        break;
                    }
                    linked.push((libraries.len(), folders));
                    libraries.push(*library);
                }
            }
        }
        for library in &mut libraries {
            library.flags.links_all |= self.links_all && library.kind != Kind::Executable;
        }
        let command = match (&self.test, &self.executable) {
            (Some(test), _) if !test.command.is_empty() => test.command.clone(),
            (_, Some(executable)) => vec![name_of(&format!(
                "{}/{executable}",
                super::workspace::BUILD_FOLDER
            ))],
            (_, None) => Vec::new(),
        };
        Description {
            libraries,
            entry: self.entry.1,
            is_compiled: true,
            is_native: self.is_native,
            links_whole_executable: self.executable.is_some(),
            command,
            c_code: self.c_code,
            root: Some(root.to_owned()),
            current_folder,
            ..Description::default()
        }
    }
}
