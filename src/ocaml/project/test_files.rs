//! The files that `dune test` would give a test: its own sources, and what its stanza lists in `deps`.

use super::limits;
use super::paths::{normalized, split_source_name};
use super::plan::TestRun;
use super::sexp::Sexp;
use super::stanzas::Component;
use super::tools::Toolbox;
use super::workspace::{BUILD_FOLDER, DEEPEST_FOLDER, Workspace, fits_glob};
use crate::language::{Disk, FileTree, WorkingCopy};
use crate::source::Problem;
use std::path::{Path, PathBuf};

/// The kinds of dependency that name no file of the workspace.
const WITHOUT_FILES: [&str; 6] = [
    "alias",
    "alias_rec",
    "env_var",
    "package",
    "sandbox",
    "universe",
];

struct Gatherer<'a> {
    workspace: &'a Workspace<'a>,
    toolbox: &'a Toolbox<'a>,
    /// The test's folder, which its dependencies are named from.
    folder: &'a Path,
    /// The folder that `%{project_root}` stands for.
    project: &'a Path,
    files: Vec<(PathBuf, PathBuf)>,
    /// The first file that the test depends on, and that only dune can make.
    lacking: Option<String>,
}

/// The copy for a test to run in. As under dune, the project's own files are three folders up from the copy's root.
pub fn working_copy(
    workspace: &Workspace<'_>,
    test: Component<'_>,
    toolbox: &Toolbox<'_>,
) -> Result<WorkingCopy, Problem> {
    let folder = &workspace.folders[test.folder];
    let project = workspace.project_of(test.folder);
    let mut gatherer = Gatherer {
        workspace,
        toolbox,
        folder: &folder.path,
        project: project.map_or(&workspace.root, |place| &workspace.folders[place].path),
        files: Vec::new(),
        lacking: None,
    };
    gatherer.add_folder(&folder.path, 0, &is_source);
    let stanza = test.stanza.field("inline_tests").unwrap_or(test.stanza);
    gatherer.add_dependencies(stanza.values("deps"));
    if let Some(name) = &gatherer.lacking {
        return Err(limits::needs_dune(
            stanza,
            &format!("how this test's `{name}` is made"),
        ));
    }
    Ok(WorkingCopy {
        start: gatherer.in_copy(&folder.path).unwrap_or_default(),
        tree: tree_with(workspace.disk, &workspace.root, gatherer.files),
        variables: Vec::new(),
        input: None,
    })
}

/// The copy for a test that dune has planned. `build` is the folder in which dune has made the test's files.
pub fn planned_copy(disk: &dyn Disk, root: &Path, build: &Path, test: &TestRun) -> WorkingCopy {
    let in_copy = |inside: &Path| Path::new(BUILD_FOLDER).join(inside);
    let built = test
        .files
        .iter()
        .map(|file| (in_copy(file.as_ref()), build.join(file)));
    let mut files: Vec<_> = built
        .filter(|(_, real)| disk.content_digest(real).is_some())
        .collect();
    for entry in disk.list(&root.join(&test.folder)) {
        let inside = test.folder.join(&entry.name);
        if !entry.is_folder
            && is_source(&entry.name)
            && disk.modified(&root.join(&inside)).is_some()
        {
            files.push((in_copy(&inside), root.join(inside)));
        }
    }
    WorkingCopy {
        start: in_copy(&test.folder),
        tree: tree_with(disk, root, files),
        variables: test.variables.clone(),
        input: test.input.clone(),
    }
}

/// Whether dune would have copied a file beside the test in order to build it, or to check its output.
fn is_source(name: &str) -> bool {
    split_source_name(name).is_some() || name.ends_with(".expected")
}

/// Some copies, and links to everything at the top of the workspace.
fn tree_with(disk: &dyn Disk, root: &Path, files: Vec<(PathBuf, PathBuf)>) -> FileTree {
    let entries = disk
        .list(root)
        .into_iter()
        .filter(|entry| entry.name != "_build");
    let links = entries.map(|entry| (PathBuf::from(&entry.name), root.join(&entry.name)));
    FileTree {
        files,
        links: links.collect(),
    }
}

impl Gatherer<'_> {
    fn in_copy(&self, path: &Path) -> Option<PathBuf> {
        let inside = path.strip_prefix(&self.workspace.root).ok()?;
        Some(Path::new(BUILD_FOLDER).join(inside))
    }

    fn resolve(&self, name: &str) -> PathBuf {
        let name = name
            .replace("%{project_root}", &self.project.to_string_lossy())
            .replace("%{workspace_root}", &self.workspace.root.to_string_lossy());
        let inner = ["%{dep:", "%{exe:"]
            .iter()
            .find_map(|start| name.strip_prefix(start)?.strip_suffix('}'));
        normalized(&self.folder.join(inner.unwrap_or(&name)))
    }

    fn add_dependencies(&mut self, dependencies: &[Sexp]) {
        for dependency in dependencies {
            let argument = dependency.arguments().first().and_then(Sexp::atom);
            match (dependency.head(), dependency.atom().or(argument)) {
                (name, _) if name.starts_with(':') => self.add_dependencies(dependency.arguments()),
                (kind, _) if WITHOUT_FILES.contains(&kind) => {}
                ("" | "file", Some(name)) => self.add_file(name),
                ("source_tree", Some(name)) => {
                    self.add_folder(&self.resolve(name), DEEPEST_FOLDER, &|_| true)
                }
                ("glob_files", Some(pattern)) => self.add_matches(pattern, 0),
                ("glob_files_rec", Some(pattern)) => self.add_matches(pattern, DEEPEST_FOLDER),
                // Only dune can tell what any other form names, and too many files do less harm than too few.
                _ => self.add_folder(self.folder, DEEPEST_FOLDER, &|_| true),
            }
        }
    }

    fn add_matches(&mut self, pattern: &str, depth: usize) {
        let (folder, pattern) = pattern.rsplit_once('/').unwrap_or((".", pattern));
        let has_class = pattern.contains(['?', '[']);
        self.add_folder(&self.resolve(folder), depth, &|name| {
            has_class || fits_glob(pattern, name)
        });
    }

    /// Adds the files that are wanted in a folder, and in the folders up to `depth` levels inside it.
    fn add_folder(&mut self, folder: &Path, depth: usize, is_wanted: &dyn Fn(&str) -> bool) {
        for entry in self.workspace.disk.list(folder) {
            let path = folder.join(&entry.name);
            if !entry.is_folder {
                // A link that leads nowhere has no time, and dune passes over it too.
                if is_wanted(&entry.name) && self.workspace.disk.modified(&path).is_some() {
                    self.files
                        .extend(self.in_copy(&path).map(|inside| (inside, path)));
                }
            } else if depth > 0 && !entry.name.starts_with(['.', '_']) {
                self.add_folder(&path, depth - 1, is_wanted);
            }
        }
    }

    /// Adds a source file, or else one that the user's own build has made.
    fn add_file(&mut self, name: &str) {
        let path = self.resolve(name);
        let disk = self.workspace.disk;
        // A variable such as `%{bin:ls}` names a program that is installed.
        if path.to_string_lossy().contains("%{") {
            return;
        }
        let Some(inside) = self.in_copy(&path) else {
            return;
        };
        if disk.modified(&path).is_some() {
            return if disk.list(&path).is_empty() {
                self.files.push((inside, path));
            } else {
                self.add_folder(&path, DEEPEST_FOLDER, &|_| true);
            };
        }
        match self.toolbox.already_built(&self.workspace.name(&path)) {
            Some(built) => self.files.push((inside, built)),
            None => self.lacking = self.lacking.take().or(Some(name.to_owned())),
        }
    }
}
