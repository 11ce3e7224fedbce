//! A dune workspace on disk: its root, its folders, and the stanzas in each.

use super::paths::{normalized, shown};
use super::sexp::{self, Sexp, atoms};
use crate::language::{Disk, FolderEntry};
use crate::source::{File, FileId, Origin, Problem, ReadError, Sources, Span, to_text};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Where dune's copy of the workspace is, from its root.
pub const BUILD_FOLDER: &str = "_build/default";

/// Bounds on folders within folders, and on files that include files. A loop of links would have no other.
pub const DEEPEST_FOLDER: usize = 32;
const DEEPEST_INCLUDE: usize = 16;

pub struct Folder {
    pub path: PathBuf,
    pub parent: Option<usize>,
    pub files: Vec<String>,
    pub stanzas: Vec<Sexp>,
    /// Why its dune file could not be read. That matters only if something in the folder is needed.
    pub problem: Option<Problem>,
    /// What its dune files have that was passed over, for a warning.
    pub omissions: Vec<String>,
    /// The version of dune's language, if a project starts here.
    pub project_version: Option<(u32, u32)>,
    /// The stanzas of its `dune-project`, if it has one.
    pub project: Option<Vec<Sexp>>,
}

impl Folder {
    /// Whether dune may find stanzas here that were not read, as in a dune file that is written in OCaml.
    pub fn may_have_unread_stanzas(&self) -> bool {
        let is_dynamic = self
            .stanzas
            .iter()
            .any(|stanza| stanza.head() == "dynamic_include");
        is_dynamic
            || self.problem.is_some()
            || !self.omissions.is_empty()
            || self.files.iter().any(|file| file == "dune-file")
    }
}

pub struct Workspace<'a> {
    pub disk: &'a dyn Disk,
    pub root: PathBuf,
    pub current_folder: PathBuf,
    /// Each comes after its parent.
    pub folders: Vec<Folder>,
    /// The stanzas of `dune-workspace`.
    pub settings: Vec<Sexp>,
    /// The dune files, for the places of problems.
    pub sources: Sources,
    /// What has been left out of the folder that is being read.
    omissions: Vec<String>,
    /// What tells apart the folders around the one that is being read.
    around: Vec<Option<String>>,
}

/// The top of the workspace that a folder is in: the outermost `dune-workspace`, or else the outermost
/// `dune-project`, or else the outermost of the folders with a `dune` file around it, or their parent.
pub fn root_of(disk: &dyn Disk, folder: &Path) -> Option<PathBuf> {
    let has = |folder: &Path, name: &str| disk.modified(&folder.join(name)).is_some();
    let outermost = |name| folder.ancestors().filter(|each| has(each, name)).last();
    let by_dune_files = || {
        let last = folder
            .ancestors()
            .take_while(|each| has(each, "dune"))
            .last()?;
        let has_siblings = matches!(
            last.file_name()?.to_str()?,
            "bin" | "lib" | "src" | "test" | "tests"
        );
        if has_siblings {
            last.parent()
        } else {
            Some(last)
        }
    };
    outermost("dune-workspace")
        .or_else(|| outermost("dune-project"))
        .or_else(by_dune_files)
        .map(Path::to_owned)
}

/// Whether a name fits a pattern in which `*` stands for anything and `{a,b}` for either.
pub fn fits_glob(pattern: &str, name: &str) -> bool {
    if let Some((before, rest)) = pattern.split_once('{')
        && let Some((choices, after)) = rest.split_once('}')
    {
        return choices
            .split(',')
            .any(|choice| fits_glob(&format!("{before}{choice}{after}"), name));
    }
    let mut pieces = pattern.split('*');
    let Some(mut rest) = pieces.next().and_then(|first| name.strip_prefix(first)) else {
        return false;
    };
    let Some(last) = pieces.next_back() else {
        return rest.is_empty();
    };
    for piece in pieces {
        let Some(found) = rest.find(piece) else {
            return false;
        };
        rest = &rest[found + piece.len()..];
    }
    rest.ends_with(last)
}

/// Whether dune's language for sets has `name` in `set`, where `is_standard` says whether `:standard` has it.
pub fn is_in_set(set: &[Sexp], is_standard: bool, fits: &impl Fn(&str) -> bool) -> bool {
    if let Some(minus) = set.iter().position(|each| each.atom() == Some("\\")) {
        return is_in_set(&set[..minus], is_standard, fits)
            && !is_in_set(&set[minus + 1..], is_standard, fits);
    }
    set.iter().any(|each| match each.atom() {
        Some(":standard") => is_standard,
        Some(atom) => fits(atom),
        None => is_in_set(each.parts(), is_standard, fits),
    })
}

/// The version of dune's language that a `dune-project` asks for.
fn language_version(project: &[Sexp]) -> (u32, u32) {
    let language = project.iter().find(|stanza| stanza.head() == "lang");
    let version =
        language.and_then(|language| language.arguments().get(1)?.atom()?.split_once('.'));
    version
        .and_then(|(major, minor)| Some((major.parse().ok()?, minor.parse().ok()?)))
        .unwrap_or((2, 0))
}

impl<'a> Workspace<'a> {
    pub fn read(disk: &'a dyn Disk, root: PathBuf) -> Result<Workspace<'a>, (Problem, Sources)> {
        let current_folder = disk.current_folder();
        let mut workspace = Workspace {
            disk,
            root: root.clone(),
            current_folder,
            folders: Vec::new(),
            settings: Vec::new(),
            sources: Sources::default(),
            omissions: Vec::new(),
            around: Vec::new(),
        };
        match workspace.parse(&root.join("dune-workspace"), None) {
            Ok(settings) => workspace.settings = settings,
            Err(problem) => return Err((problem, workspace.sources)),
        }
        workspace.scan(root, None, Vec::new(), 0);
        Ok(workspace)
    }

    /// A path as the user would name it.
    pub fn name(&self, path: &Path) -> String {
        shown(&normalized(path), &self.current_folder)
    }

    /// A path from the root.
    pub fn inside(&self, path: &Path) -> PathBuf {
        path.strip_prefix(&self.root).unwrap_or(path).to_owned()
    }

    /// The path from the root to one of the dune files.
    pub fn path_of(&self, file: FileId) -> Option<PathBuf> {
        let path = normalized(&self.current_folder.join(&self.sources.file(file).name));
        Some(path.strip_prefix(&self.root).ok()?.to_owned())
    }

    /// An S-expression as its file has it.
    pub fn text_of(&self, sexp: &Sexp) -> String {
        to_text(&self.sources.file(sexp.span.file).bytes[sexp.span.range()]).into_owned()
    }

    /// The folder that a file is in, unless dune passes over that folder.
    pub fn folder_of(&self, file: &Path) -> Option<usize> {
        self.folders
            .iter()
            .position(|folder| Some(&*folder.path) == file.parent())
    }

    /// The `env` stanzas that hold in a folder, innermost first. They reach no further than the folder's own project.
    pub fn environments(&self, folder: usize) -> impl Iterator<Item = &Sexp> {
        let project = self.project_of(folder).unwrap_or(0);
        let folders = self
            .ancestors(folder)
            .take_while(move |&each| each >= project);
        let stanzas = folders.flat_map(|folder| &self.folders[folder].stanzas);
        stanzas
            .chain(&self.settings)
            .filter(|stanza| stanza.head() == "env")
    }

    /// The name of the build profile.
    pub fn profile(&self) -> String {
        let chosen = self
            .settings
            .iter()
            .find(|stanza| stanza.head() == "profile");
        let chosen = chosen.and_then(|stanza| stanza.arguments().first()?.atom());
        self.disk
            .variable("DUNE_PROFILE")
            .unwrap_or_else(|| chosen.unwrap_or("dev").to_owned())
    }

    /// The S-expressions in a file. `wanted_at` is the stanza that includes it.
    fn parse(&mut self, path: &Path, wanted_at: Option<Span>) -> Result<Vec<Sexp>, Problem> {
        let read = self.disk.read(path);
        if matches!(read, Err(ReadError::Missing(_) | ReadError::Folder(_))) {
            // A Makefile often writes such a file, with rules that no program needs.
            if let Some(place) = wanted_at.map(|span| self.sources.place(span)) {
                let name = self.name(path);
                self.omissions.push(format!(
                    "{}:{}: {name} is not there, so what it would say is left out",
                    place.file, place.line
                ));
            }
            return Ok(Vec::new());
        }
        let (bytes, error) =
            read.map_or_else(|error| (Vec::new(), Some(error)), |bytes| (bytes, None));
        let is_program = bytes.starts_with(b"(* -*- tuareg -*- *)");
        let file = self
            .sources
            .add(File::new(self.name(path), Origin::Program, bytes));
        let start = Span {
            file,
            start: 0,
            end: 0,
        };
        match error {
            Some(error) => Err(Problem::new(wanted_at.unwrap_or(start), error.to_string())),
            None if is_program => {
                let whole = Sexp {
                    kind: sexp::SexpKind::List(Vec::new()),
                    span: start,
                };
                Err(super::limits::needs_dune(
                    &whole,
                    "a dune file that is written in OCaml",
                ))
            }
            None => sexp::parse(self.sources.file(file), file),
        }
    }

    /// The stanzas in a file, with those of the files that it includes.
    fn stanzas(
        &mut self,
        path: &Path,
        wanted_at: Option<Span>,
        depth: usize,
    ) -> Result<Vec<Sexp>, Problem> {
        let mut all = Vec::new();
        for stanza in self.parse(path, wanted_at)? {
            match (stanza.head(), stanza.arguments()) {
                ("", _) => {
                    return Err(Problem::new(
                        stanza.span,
                        "expected a stanza, such as `(executable (name main))`",
                    ));
                }
                ("include", _) if depth == DEEPEST_INCLUDE => {
                    return Err(Problem::new(stanza.span, "this file includes itself"));
                }
                ("include", [file]) if let Some(name) = file.atom() => all.extend(self.stanzas(
                    &path.with_file_name(name),
                    Some(file.span),
                    depth + 1,
                )?),
                _ => all.push(stanza),
            }
        }
        Ok(all)
    }

    /// Adds a folder and those in it. `stanzas` are what the dune files above it say of it, with `subdir`.
    fn scan(&mut self, path: PathBuf, parent: Option<usize>, mut stanzas: Vec<Sexp>, depth: usize) {
        // A link may lead to a folder that it is in.
        let identity = self.disk.version(&path);
        self.around.truncate(depth);
        if depth > DEEPEST_FOLDER || (identity.is_some() && self.around.contains(&identity)) {
            return;
        }
        self.around.push(identity);
        let (subfolders, files): (Vec<FolderEntry>, Vec<FolderEntry>) = self
            .disk
            .list(&path)
            .into_iter()
            .partition(|entry| entry.is_folder);
        let files: Vec<String> = files.into_iter().map(|entry| entry.name).collect();
        let has = |name: &str| files.iter().any(|file| file == name);
        let own = if has("dune") {
            self.stanzas(&path.join("dune"), None, 0)
        } else {
            Ok(Vec::new())
        };
        let project = has("dune-project")
            .then(|| self.parse(&path.join("dune-project"), None))
            .transpose();
        let problem = own.as_ref().err().or(project.as_ref().err()).cloned();
        let project = project.unwrap_or_default();
        stanzas.extend(own.unwrap_or_default());

        let of_kind =
            |kind: &'static str| stanzas.iter().filter(move |stanza| stanza.head() == kind);
        let mut inner = Vec::new();
        // A `subdir` stanza may name a folder that only the build has.
        let named = of_kind("subdir")
            .filter_map(|subdir| Some(subdir_path(subdir)?.split('/').next()?.to_owned()));
        let names: BTreeSet<String> = subfolders
            .into_iter()
            .map(|entry| entry.name)
            .chain(named)
            .collect();
        for name in &names {
            let is_standard = !name.starts_with(['.', '_']);
            let fits = |pattern: &str| fits_glob(pattern, name);
            let is_wanted = of_kind("dirs").next().map_or(is_standard, |dirs| {
                is_in_set(dirs.arguments(), is_standard, &fits)
            });
            let is_data = of_kind("data_only_dirs")
                .chain(of_kind("ignored_subdirs"))
                .any(|dirs| atoms(dirs.arguments()).into_iter().any(fits));
            // What a cram test holds is only its data.
            let is_cram = name.ends_with(".t")
                && self.disk.modified(&path.join(name).join("run.t")).is_some();
            if is_wanted && !is_data && !is_cram {
                inner.push((
                    path.join(name),
                    of_kind("subdir")
                        .flat_map(|subdir| passed_down(subdir, name))
                        .collect(),
                ));
            }
        }
        let place = self.folders.len();
        self.folders.push(Folder {
            path,
            parent,
            files,
            stanzas,
            problem,
            omissions: std::mem::take(&mut self.omissions),
            project_version: project.as_deref().map(language_version),
            project,
        });
        for (path, stanzas) in inner {
            self.scan(path, Some(place), stanzas, depth + 1);
        }
    }

    /// A folder, and then those around it.
    pub fn ancestors(&self, folder: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(folder), |&each| self.folders[each].parent)
    }

    /// The folder at which the project that has `folder` starts.
    pub fn project_of(&self, folder: usize) -> Option<usize> {
        self.ancestors(folder)
            .find(|&each| self.folders[each].project_version.is_some())
    }
}

fn subdir_path(subdir: &Sexp) -> Option<&str> {
    Some(subdir.arguments().first()?.atom()?.trim_start_matches("./"))
}

/// The stanzas that `(subdir a/b …)` gives the folder `name`.
fn passed_down(subdir: &Sexp, name: &str) -> Vec<Sexp> {
    let Some((_, stanzas)) = subdir.arguments().split_first() else {
        return Vec::new();
    };
    match subdir_path(subdir).and_then(|path| path.strip_prefix(name)) {
        Some("" | "/") => stanzas.to_vec(),
        Some(rest) if let Some(deeper) = rest.strip_prefix('/') => {
            let mut parts = subdir.parts().to_vec();
            parts[1].kind = sexp::SexpKind::Atom(deeper.to_owned());
            vec![Sexp {
                kind: sexp::SexpKind::List(parts),
                span: subdir.span,
            }]
        }
        _ => Vec::new(),
    }
}
