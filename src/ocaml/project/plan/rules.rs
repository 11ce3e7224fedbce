//! The rules that `dune rules` prints. dune 2 and dune 3 lay them out differently, and this hides the difference.

use crate::ocaml::project::paths::normalized;
use crate::ocaml::project::sexp::{self, Sexp, atoms};
use crate::ocaml::project::tools::Failure;
use crate::ocaml::project::workspace::BUILD_FOLDER;
use crate::source::{File, FileId, Origin};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

pub struct Rule(Sexp);

/// A file that a rule names.
#[derive(Debug, PartialEq, Eq)]
pub enum Place {
    /// By its path from the workspace's root.
    Source(String),
    /// By its path from the build folder, which mirrors the root.
    Built(String),
    External(PathBuf),
}

impl Place {
    /// The file that `name` means to a command that runs in `folder`, which is given from the root.
    pub fn of(folder: &Path, name: &str) -> Place {
        let path = normalized(&folder.join(name));
        let text = |path: &Path| path.to_string_lossy().into_owned();
        match path.strip_prefix(BUILD_FOLDER) {
            Ok(inside) => Place::Built(text(inside)),
            Err(_) if path.is_absolute() => Place::External(path),
            Err(_) => Place::Source(text(&path)),
        }
    }
}

/// An action with nothing around it, and what the actions around it have set up.
pub struct Step<'r> {
    pub action: &'r Sexp,
    /// From the root.
    pub folder: PathBuf,
    pub variables: Vec<(String, String)>,
    /// The file that standard input comes from.
    pub input: Option<&'r str>,
}

impl<'r> Step<'r> {
    /// The program and its arguments, if the step runs one.
    pub fn command(&self) -> Option<Vec<&'r str>> {
        (self.action.head() == "run").then(|| atoms(self.action.arguments()))
    }

    fn with(&self, action: &'r Sexp) -> Step<'r> {
        Step {
            action,
            folder: self.folder.clone(),
            variables: self.variables.clone(),
            input: self.input,
        }
    }

    fn flatten(self, all: &mut Vec<Step<'r>>) {
        let arguments = self.action.arguments();
        let word = |index: usize| {
            arguments
                .get(index)
                .and_then(Sexp::atom)
                .unwrap_or_default()
        };
        let head = self.action.head();
        if matches!(head, "progn" | "concurrent") || head.starts_with("pipe-") {
            return arguments
                .iter()
                .for_each(|inner| self.with(inner).flatten(all));
        }
        let wraps = matches!(head, "chdir" | "setenv" | "no-infer")
            || head.starts_with("with-")
            || head.starts_with("ignore-");
        let (true, Some(inner)) = (wraps, arguments.last()) else {
            return all.push(self);
        };
        let mut step = self.with(inner);
        match head {
            "chdir" => step.folder = normalized(&self.folder.join(word(0))),
            "setenv" => step
                .variables
                .push((word(0).to_owned(), word(1).to_owned())),
            "with-stdin-from" => step.input = Some(word(0)),
            _ => {}
        }
        step.flatten(all);
    }
}

impl Rule {
    fn field(&self, name: &str) -> &[Sexp] {
        let field = self.0.parts().iter().find(|part| part.head() == name);
        field.map_or(&[], Sexp::arguments)
    }

    /// The files in the build folder that the rule reads.
    pub fn dependencies(&self) -> Vec<String> {
        let all = self.field("deps").iter().flat_map(Sexp::parts);
        let files = all.filter(|dependency| dependency.head() == "File");
        in_build_folder(files.flat_map(|file| atoms(file.arguments())))
    }

    /// What the rule does, in order.
    pub fn steps(&self) -> Vec<Step<'_>> {
        let mut all = Vec::new();
        for action in self.field("action") {
            let whole = Step {
                action,
                folder: PathBuf::new(),
                variables: Vec::new(),
                input: None,
            };
            whole.flatten(&mut all);
        }
        all
    }
}

fn in_build_folder<'w>(words: impl IntoIterator<Item = &'w str>) -> Vec<String> {
    let inside = |word: &str| {
        Some(
            word.strip_prefix(BUILD_FOLDER)?
                .strip_prefix('/')?
                .to_owned(),
        )
    };
    words.into_iter().filter_map(inside).collect()
}

pub struct Rules {
    all: Vec<Rule>,
    /// The rule that makes each file of the build folder.
    by_target: FxHashMap<String, usize>,
}

impl Rules {
    pub fn parse(text: Vec<u8>) -> Result<Rules, Failure> {
        let parsed = sexp::parse(&File::new("", Origin::Generated, text), FileId::default());
        let parsed = parsed.map_err(|problem| {
            Failure::Other(format!("cannot read dune's rules: {}", problem.message))
        })?;
        let all: Vec<Rule> = parsed.into_iter().map(Rule).collect();
        let mut by_target = FxHashMap::default();
        for (index, rule) in all.iter().enumerate() {
            let targets = in_build_folder(atoms(rule.field("targets")));
            by_target.extend(targets.into_iter().map(|target| (target, index)));
        }
        Ok(Rules { all, by_target })
    }

    pub fn maker(&self, target: &str) -> Option<&Rule> {
        Some(&self.all[*self.by_target.get(target)?])
    }

    pub fn targets(&self) -> impl Iterator<Item = &str> {
        self.by_target.keys().map(String::as_str)
    }

    /// The file that `target` is only a copy of, and whether a line directive in the copy names that file.
    pub fn copied_from(&self, target: &str) -> Option<(Place, bool)> {
        let [step] = &self.maker(target)?.steps()[..] else {
            return None;
        };
        let from = step.action.arguments().first()?.atom()?;
        let folder = match step.action.head() {
            "copy" | "copy#" | "copy-line-directive" | "hardlink" => step.folder.clone(),
            // dune 3 prints a link's contents, which are relative to the link.
            "symlink" if from.starts_with("../") => {
                Path::new(BUILD_FOLDER).join(target).with_file_name("")
            }
            "symlink" => step.folder.clone(),
            _ => return None,
        };
        let has_directive = matches!(step.action.head(), "copy#" | "copy-line-directive");
        Some((Place::of(&folder, from), has_directive))
    }
}
