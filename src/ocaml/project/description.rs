//! A project as plain data: its libraries, their modules, and where each module's text comes from. Recordings hold
//! this, so a field may be added with a default, and none may change its meaning.

use super::flags::Flags;
use crate::language::OcamlVersion;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// How the files of a program are found and started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rules {
    /// As the compiler and the linker do it.
    #[default]
    Compiler,
    /// As `Compiler`, but the standard library's modules beat the files beside the program, as they do under `ocaml FILE`.
    Script,
    /// As for a recording of version 1: like a script, but a file starts just before the definition that first
    /// names it, no `.mli` is read, and functors are expanded where they are applied.
    Version1,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Description {
    pub rules: Rules,
    /// The first is the one that has the main file.
    pub libraries: Vec<Library>,
    /// The main file's module, in the first library.
    pub entry: usize,
    /// The program sees itself as compiled, and not as a script, in the names of its exceptions and files.
    pub is_compiled: bool,
    /// The folder that the names of files are relative to.
    pub current_folder: PathBuf,
    /// The top of the dune workspace, if there is one.
    pub root: Option<PathBuf>,
    #[serde(default)]
    pub version: OcamlVersion,
    /// As `--stack-limit` gave it.
    #[serde(default)]
    pub stack_limit: Option<u64>,
    /// What the scheduler's choices come from.
    #[serde(default)]
    pub seed: u64,
    /// The scheduler asks the debugger for its choices, and does not use the seed.
    #[serde(default)]
    pub is_guided: bool,
    /// The format of recordings whose rules the run follows. Saving an old recording again does not change this.
    #[serde(default = "format_before_this_field")]
    pub format: u32,
    /// `OCAMLRUNPARAM` has asked for backtraces from the start.
    #[serde(default)]
    pub records_backtraces: bool,
    /// The program is built by the native compiler, and so has the system's stack.
    #[serde(default)]
    pub is_native: bool,
    /// Every module of the first library is linked, whether or not the main file names it.
    #[serde(default)]
    pub links_whole_executable: bool,
    /// What takes the place of the main file's name at the start of `Sys.argv`, if anything does.
    #[serde(default)]
    pub command: Vec<String>,
    /// The installed standard library, unless the built-in one runs.
    #[serde(default)]
    pub standard: Option<StandardLibrary>,
    /// The release of the installed compiler, such as `(5, 3)`, if that is the one to behave as.
    #[serde(default)]
    pub release: Option<(u32, u32)>,
    /// The size of the stack, as `OCAMLRUNPARAM` gave it.
    #[serde(default)]
    pub stack_words: Option<u64>,
    /// A recording has the answers of the C code, and so does not say where that is.
    #[serde(skip)]
    pub c_code: OwnCode,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StandardLibrary {
    pub folder: PathBuf,
    /// The modules that are run from their sources there.
    pub modules: Vec<String>,
}

pub const CURRENT_FORMAT: u32 = 3;

fn format_before_this_field() -> u32 {
    2
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// Files with no build description, which are looked for in these folders as they are named.
    Folders(Vec<String>),
    Executable,
    #[default]
    Library,
    Installed,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Library {
    pub name: String,
    pub kind: Kind,
    /// The version of an installed library, such as `1.1.1`, if it has said.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub version: String,
    /// The one module through which others see its modules.
    pub wrapper: Option<String>,
    pub modules: Vec<Module>,
    /// The libraries that it names, by their places in the description.
    pub requires: Vec<usize>,
    /// The flags of those of its modules that have none of their own.
    #[serde(flatten)]
    pub flags: Flags,
    /// What rewrites the modules that are found later, in a library of folders.
    pub preprocessor: Option<Preprocessor>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Module {
    pub name: String,
    /// The modules that its folders are, under `(include_subdirs qualified)`.
    pub group: Vec<String>,
    pub implementation: Option<Source>,
    pub interface: Option<Source>,
    pub preprocessor: Option<Preprocessor>,
    /// The compiler's own name for it, such as `Shop__Cart`, if that is known. Others then find it by that name alone,
    /// and the modules of its library are listed in the order of linking.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flags: Option<Flags>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub recipe: Recipe,
    /// The name by which the compiler knows the file, if that is not its path from the root.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compiled_as: Option<String>,
    /// What rewrites this file in place of its module's preprocessor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preprocessor: Option<Preprocessor>,
}

/// How a file comes to be.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Recipe {
    Written,
    Ocamllex(String),
    Ocamlyacc(String),
    /// In a plain folder, by ocamlyacc or, if that refuses the grammar, by Menhir.
    AnyParser(String),
    Menhir {
        grammars: Vec<String>,
        flags: Vec<String>,
    },
    /// By a rule in this dune file, which only dune can run.
    Rule(String),
    /// dune has built it at this path in its build folder, from these lexers or grammars if from any.
    Built {
        path: String,
        inputs: Vec<String>,
    },
    /// It is this text.
    Text(String),
    /// It is printed from the typed tree in this `.cmt` or `.cmti` file.
    Typed(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Preprocessor {
    /// Installed ppx rewriters.
    Rewriters {
        packages: Vec<String>,
        flags: Vec<String>,
    },
    /// Something that only dune knows how to run.
    Dune,
    /// dune has built the preprocessed file, at this path in its build folder.
    Built(String),
    /// The preprocessed file is printed from the typed tree in this `.cmt` or `.cmti` file.
    Typed(String),
}

impl Source {
    pub fn new(name: String, recipe: Recipe) -> Source {
        Source {
            name,
            recipe,
            compiled_as: None,
            preprocessor: None,
        }
    }

    pub fn written(name: String) -> Source {
        Source::new(name, Recipe::Written)
    }
}

impl Recipe {
    /// The user's files that a tool makes it from.
    pub fn inputs(&self) -> &[String] {
        match self {
            Recipe::Written | Recipe::Rule(_) | Recipe::Text(_) | Recipe::Typed(_) => &[],
            Recipe::Built { inputs, .. } => inputs,
            Recipe::Ocamllex(input) | Recipe::Ocamlyacc(input) | Recipe::AnyParser(input) => {
                std::slice::from_ref(input)
            }
            Recipe::Menhir { grammars, .. } => grammars,
        }
    }
}

impl Module {
    /// The module that the compiler calls `unit`, with no files yet.
    pub fn of_unit(unit: &str) -> Module {
        let own = unit.rsplit("__").next().filter(|own| !own.is_empty());
        Module {
            name: own.unwrap_or(unit).to_owned(),
            unit: Some(unit.to_owned()),
            ..Module::default()
        }
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.implementation.iter().chain(&self.interface)
    }

    /// Whether it is written in the file of this name.
    pub fn is_written_in(&self, file: &str) -> bool {
        self.sources().any(|source| {
            source.name == file || source.recipe.inputs().iter().any(|input| input == file)
        })
    }
}

impl Description {
    /// Whether every place that it gives is one that exists. A recording's may be anything.
    pub fn is_whole(&self) -> bool {
        let has_entry = self
            .libraries
            .first()
            .is_some_and(|first| self.entry < first.modules.len());
        has_entry
            && self
                .libraries
                .iter()
                .flat_map(|library| &library.requires)
                .all(|&each| each < self.libraries.len())
    }

    pub fn is_at_least(&self, release: (u32, u32)) -> bool {
        let reference = match self.version {
            OcamlVersion::Four => (4, 13),
            OcamlVersion::Five => (5, 3),
        };
        self.release.unwrap_or(reference) >= release
    }

    /// A library's dependencies, direct or not, each after its own, and then itself.
    pub fn closure(&self, library: usize) -> Vec<usize> {
        super::link::dependencies_first([library], |each| self.libraries[each].requires.clone())
    }
}

impl Description {
    /// A recording may be given away, so it does not say where a script lay, which the run cannot tell.
    pub fn for_recording(&self) -> Description {
        let mut description = self.clone();
        if self.root.is_none() && !self.is_compiled {
            description.current_folder = PathBuf::new();
        }
        description
    }

    /// A file's name as the program sees it, in `Assert_failure`.
    pub fn compiled_file_name(&self, name: &str) -> String {
        let Description {
            root,
            current_folder,
            is_compiled,
            ..
        } = self;
        let modules = self.libraries.iter().flat_map(|library| &library.modules);
        let mut sources = modules
            .flat_map(Module::sources)
            .filter(|source| source.name == name);
        if let Some(compiled) = sources.find_map(|source| source.compiled_as.clone()) {
            return compiled;
        }
        if let Some(root) = root {
            let path = super::paths::normalized(&current_folder.join(name));
            return path
                .strip_prefix(root)
                .map_or(crate::source::file_name(name).into(), |inside| {
                    inside.to_string_lossy().into_owned()
                });
        }
        let is_explicit = ["/", "./", "../", "<"]
            .iter()
            .any(|start| name.starts_with(start));
        if is_explicit || *is_compiled {
            name.to_owned()
        } else {
            format!("./{name}")
        }
    }
}

/// The C code that dune would link into a program. Files are named from the top of its build folder.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct OwnCode {
    pub objects: Vec<String>,
    /// The archives whose objects are not known.
    pub archives: Vec<String>,
    /// What the C linker is given besides.
    pub flags: Vec<String>,
}
