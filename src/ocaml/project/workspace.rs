//! A dune workspace on disk: its root, its folders, and the stanzas in each.

use super::paths::{normalized, shown};
use super::sexp::{self, Sexp, atoms};
use crate::language::{Disk, FolderEntry};
use crate::source::{File, Origin, Problem, ReadError, Sources, Span};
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
                let name = self.name(path);
                self.omissions.push(format!("{name} is written in OCaml, which cekr does not run, so what it would say is left out"));
                Ok(Vec::new())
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

    fn project_version(&mut self, folder: &Path) -> Result<(u32, u32), Problem> {
        let stanzas = self.parse(&folder.join("dune-project"), None)?;
        let version = stanzas
            .iter()
            .find(|stanza| stanza.head() == "lang")
            .and_then(|lang| lang.arguments().get(1)?.atom()?.split_once('.'));
        Ok(version
            .and_then(|(major, minor)| Some((major.parse().ok()?, minor.parse().ok()?)))
            .unwrap_or((2, 0)))
    }

    /// Adds a folder and those in it. `stanzas` are what the dune files above it say of it, with `subdir`.
    fn scan(&mut self, path: PathBuf, parent: Option<usize>, mut stanzas: Vec<Sexp>, depth: usize) {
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
        let version = has("dune-project")
            .then(|| self.project_version(&path))
            .transpose();
        let problem = own.as_ref().err().or(version.as_ref().err()).cloned();
        stanzas.extend(own.unwrap_or_default());

        let of_kind =
            |kind: &'static str| stanzas.iter().filter(move |stanza| stanza.head() == kind);
        let mut inner = Vec::new();
        for FolderEntry { name, .. } in subfolders.iter().filter(|_| depth < DEEPEST_FOLDER) {
            let is_standard = !name.starts_with(['.', '_']);
            let fits = |pattern: &str| fits_glob(pattern, name);
            let is_wanted = of_kind("dirs").next().map_or(is_standard, |dirs| {
                is_in_set(dirs.arguments(), is_standard, &fits)
            });
            let is_data = of_kind("data_only_dirs")
                .chain(of_kind("ignored_subdirs"))
                .any(|dirs| atoms(dirs.arguments()).into_iter().any(fits));
            if is_wanted && !is_data {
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
            project_version: version.unwrap_or_default(),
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

/// The stanzas that `(subdir a/b …)` gives the folder `name`.
fn passed_down(subdir: &Sexp, name: &str) -> Vec<Sexp> {
    let Some((target, stanzas)) = subdir.arguments().split_first() else {
        return Vec::new();
    };
    match target.atom().and_then(|path| path.strip_prefix(name)) {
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
