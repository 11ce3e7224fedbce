//! Installed libraries, found where findlib would find them, but with no tool: by opam's switch, by `OCAMLPATH`, and
//! in the system's folders.

use super::description::{Kind, Library, Module, Source};
use super::meta::{self, Package};
use super::paths::{module_name, normalized, split_source_name};
use super::{compiled, standard};
use crate::language::{Disk, OcamlVersion};
use crate::source::to_text;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The libraries that come with the compiler. cekr has them built in.
const PARTS_OF_OCAML: [&str; 8] = [
    "stdlib",
    "unix",
    "str",
    "threads",
    "threads.posix",
    "bigarray",
    "bytes",
    "dynlink",
];

/// The other libraries that cekr has built in, or that only make old compilers look like new ones.
const NOT_NEEDED: [&str; 8] = [
    "either",
    "seq",
    "stdlib-shims",
    "uchar",
    "num",
    "num.core",
    "zarith",
    "runtime_events",
];

fn is_built_in(name: &str) -> bool {
    PARTS_OF_OCAML.contains(&name) || NOT_NEEDED.contains(&name)
}

/// The predicates that hold when a program is linked, and when a preprocessor is.
const LINKING: [&str; 4] = ["byte", "mt", "mt_posix", "custom_ppx"];
const PREPROCESSING: [&str; 2] = ["byte", "ppx_driver"];

struct Found {
    package: Package,
    folder: PathBuf,
}

pub struct Installed<'a> {
    disk: &'a dyn Disk,
    folders: Vec<PathBuf>,
    has_dune_packages: bool,
    standard: OnceCell<Option<PathBuf>>,
    /// The packages that have been looked for, by their first names.
    metas: BTreeMap<String, Option<(Package, PathBuf)>>,
}

/// The folders of the current opam switch: one in the project, the shell's, or opam's own choice.
fn opam_folders(disk: &dyn Disk, project: &Path) -> Vec<PathBuf> {
    let local = project.ancestors().map(|folder| folder.join("_opam"));
    let current = disk.variable("OPAM_SWITCH_PREFIX").map(PathBuf::from);
    let chosen = || {
        let root = disk
            .variable("OPAMROOT")
            .map(PathBuf::from)
            .or_else(|| Some(Path::new(&disk.variable("HOME")?).join(".opam")))?;
        let config = disk.read(&root.join("config")).ok()?;
        let switch = to_text(&config).lines().find_map(|line| {
            Some(
                line.strip_prefix("switch:")?
                    .trim()
                    .trim_matches('"')
                    .to_owned(),
            )
        })?;
        Some(root.join(switch))
    };
    local
        .chain(current.or_else(chosen))
        .map(|prefix| prefix.join("lib"))
        .collect()
}

/// The folders into which dune has installed the packages of a project's lock directory.
fn dune_package_folders(disk: &dyn Disk, project: &Path) -> Vec<PathBuf> {
    let packages = project.join("_build/_private/default/.pkg");
    disk.list(&packages)
        .into_iter()
        .map(|package| packages.join(package.name).join("target/lib"))
        .collect()
}

/// The archive that a package is linked from.
fn archive_of(disk: &dyn Disk, found: &Found) -> Option<PathBuf> {
    let named = [["byte"], ["native"]]
        .into_iter()
        .flat_map(|mode| found.package.names("archive", &mode));
    named
        .map(|name| found.folder.join(name))
        .find(|path| disk.modified(path).is_some())
}

/// The folders of the OCaml that is on the path, and of the system's.
fn system_folders(disk: &dyn Disk) -> Vec<PathBuf> {
    let configuration = disk
        .variable("OCAMLFIND_CONF")
        .unwrap_or("/etc/ocamlfind.conf".into());
    let configured = disk
        .read(configuration.as_ref())
        .ok()
        .and_then(|bytes| meta::parse(&bytes).value("path", &[]));
    let mut folders: Vec<PathBuf> = configured.iter().flat_map(std::env::split_paths).collect();
    let path = disk.variable("PATH").unwrap_or_default();
    for prefix in std::env::split_paths(&path)
        .filter(|folder| disk.modified(&folder.join("ocamlc")).is_some())
    {
        folders.extend(
            [
                "../lib",
                "../lib/ocaml",
                "../lib64/ocaml",
                "../lib/ocaml/site-lib",
            ]
            .map(|inside| normalized(&prefix.join(inside))),
        );
    }
    folders
}

impl<'a> Installed<'a> {
    /// The folder of the standard library. The compiler on the path has the first say.
    pub fn standard_folder(&self) -> Option<PathBuf> {
        let mut folders = self
            .folders
            .iter()
            .flat_map(|folder| [folder.clone(), folder.join("ocaml")]);
        let has_library =
            |folder: &PathBuf| self.disk.modified(&folder.join("stdlib.cma")).is_some();
        self.standard
            .get_or_init(|| standard::folder(self.disk).or_else(|| folders.find(has_library)))
            .clone()
    }

    /// Only OCaml 5's standard library has effects.
    pub fn version(&self) -> OcamlVersion {
        match self.standard_folder() {
            Some(folder)
                if self
                    .disk
                    .modified(&folder.join("stdlib__Effect.cmi"))
                    .is_some() =>
            {
                OcamlVersion::Five
            }
            _ => OcamlVersion::Four,
        }
    }

    pub fn new(disk: &'a dyn Disk, project: &Path) -> Installed<'a> {
        let mut folders: Vec<PathBuf> = disk
            .variable("OCAMLPATH")
            .iter()
            .flat_map(std::env::split_paths)
            .collect();
        let dune_packages = dune_package_folders(disk, project);
        folders.extend(dune_packages.iter().cloned());
        folders.extend(opam_folders(disk, project));
        folders.extend(system_folders(disk));
        Installed {
            disk,
            folders,
            has_dune_packages: !dune_packages.is_empty(),
            standard: OnceCell::new(),
            metas: BTreeMap::new(),
        }
    }

    fn find(&mut self, name: &str) -> Option<Found> {
        let mut names = name.split('.');
        let first = names
            .next()
            .filter(|first| !first.is_empty() && !first.contains('/'))?;
        let read = |folder: &PathBuf| {
            Some((
                meta::parse(&self.disk.read(&folder.join(first).join("META")).ok()?),
                folder.join(first),
            ))
        };
        let (top, folder) = self
            .metas
            .entry(first.to_owned())
            .or_insert_with(|| self.folders.iter().find_map(read))
            .as_ref()?;
        // `^` and `+` stand for the compiler's own folder, which is beside the packages or is `ocaml` among them.
        let compiler = folder.parent().map(|all| {
            if all.ends_with("ocaml") {
                all.to_owned()
            } else {
                all.join("ocaml")
            }
        })?;
        let inside = |package: &Package, outer: PathBuf| match package.value("directory", &[]) {
            Some(own) if own.starts_with(['^', '+']) => compiler.join(&own[1..]),
            Some(own) => outer.join(own),
            None => outer,
        };
        let mut package = top;
        let mut folder = inside(top, folder.clone());
        for name in names {
            package = &package.packages.iter().find(|(each, _)| each == name)?.1;
            folder = inside(package, folder);
        }
        let has_code = package.value("archive", &LINKING).is_some()
            && normalized(&folder) != normalized(&compiler);
        Some(Found {
            package: package.clone(),
            folder: if has_code {
                normalized(&folder)
            } else {
                PathBuf::new()
            },
        })
    }

    /// A text that changes whenever the package is installed again.
    pub fn version_of(&mut self, name: &str) -> Option<String> {
        let found = self.find(name)?;
        self.disk.version(&found.folder)
    }

    /// A text that changes whenever any package is installed or removed.
    pub fn version_of_all(&self) -> String {
        self.folders
            .iter()
            .filter_map(|folder| self.disk.version(folder))
            .collect()
    }

    /// The value of `OCAMLPATH` under which tools find the packages that dune has installed, if there are any.
    pub fn path_with_dune_packages(&self) -> Option<String> {
        let joined = self
            .has_dune_packages
            .then(|| std::env::join_paths(&self.folders))?;
        joined.ok()?.into_string().ok()
    }

    /// The name of the package that has an archive.
    fn package_of(&mut self, archive: &Path) -> Option<String> {
        let folder = archive.parent()?;
        let top = folder
            .ancestors()
            .find(|each| self.disk.modified(&each.join("META")).is_some())?;
        let first = top.file_name()?.to_str()?.to_owned();
        let whole = meta::parse(&self.disk.read(&top.join("META")).ok()?);
        // dune has chosen this installation, whichever cekr would have found first.
        self.metas
            .insert(first.clone(), Some((whole.clone(), top.to_owned())));
        let mut pending = vec![(first, &whole)];
        while let Some((name, package)) = pending.pop() {
            let own = self
                .find(&name)
                .and_then(|found| archive_of(self.disk, &found));
            if own.is_some_and(|own| own.with_extension("") == archive.with_extension("")) {
                return Some(name);
            }
            pending.extend(
                package
                    .packages
                    .iter()
                    .map(|(inner, package)| (format!("{name}.{inner}"), package)),
            );
        }
        None
    }

    /// Adds the library that has an archive, as [`Installed::add`] does.
    pub fn add_archive(&mut self, archive: &Path, libraries: &mut Vec<Library>) -> usize {
        let stem = archive
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let name = self.package_of(archive).unwrap_or(stem);
        self.add(&name, libraries).unwrap_or_else(|| {
            let library = libraries.push_mut(Library {
                name,
                kind: Kind::Installed,
                ..Library::default()
            });
            // The compiler's own folder holds the standard library too, which is no part of this archive.
            if let Some(folder) = archive.parent()
                && self.disk.modified(&folder.join("stdlib.cma")).is_none()
            {
                read_folder(self.disk, folder, library);
            }
            libraries.len() - 1
        })
    }

    pub fn has(&mut self, name: &str) -> bool {
        is_built_in(name) || self.find(name).is_some()
    }

    /// Whether dune would find a library. It knows nothing of those that cekr has built in and OCaml has not.
    pub fn is_there_for_dune(&mut self, name: &str) -> bool {
        let comes_with_ocaml = match name {
            "runtime_events" => self.version() == OcamlVersion::Five,
            _ => PARTS_OF_OCAML.contains(&name),
        };
        comes_with_ocaml || self.find(name).is_some()
    }

    /// Adds a library and those that it needs, unless it is there already, and gives its place.
    pub fn add(&mut self, name: &str, libraries: &mut Vec<Library>) -> Option<usize> {
        if let Some(known) = libraries
            .iter()
            .position(|library| library.kind == Kind::Installed && library.name == name)
        {
            return Some(known);
        }
        let found = if is_built_in(name) {
            None
        } else {
            Some(self.find(name)?)
        };
        let place = libraries.len();
        libraries.push(Library {
            name: name.to_owned(),
            kind: Kind::Installed,
            ..Library::default()
        });
        if let Some(found) = found {
            let is_by_dune =
                |folder: &Path| self.disk.modified(&folder.join("dune-package")).is_some();
            let described = (found.folder.is_absolute()
                && found.folder.ancestors().any(is_by_dune))
            .then(|| {
                compiled::modules(
                    self.disk,
                    &found.folder,
                    archive_of(self.disk, &found).as_deref(),
                )
            });
            match described.flatten() {
                Some(modules) => libraries[place].modules = modules,
                None => {
                    read_folder(self.disk, &found.folder, &mut libraries[place]);
                    if let Some(archive) = archive_of(self.disk, &found) {
                        compiled::drop_neighbours(
                            self.disk,
                            &archive,
                            &mut libraries[place].modules,
                        );
                    }
                }
            }
            let version = found.package.value("version", &[]).unwrap_or_default();
            let version = version.trim_start_matches('v');
            // Some packages are installed with the mark that their release should have filled in.
            if !version.starts_with('%') {
                libraries[place].version = version.to_owned();
            }
            let requires = found
                .package
                .names("requires", &LINKING)
                .iter()
                .filter_map(|each| self.add(each, libraries))
                .collect();
            libraries[place].requires = requires;
        }
        Some(place)
    }

    /// The shared libraries of a package's C stubs. Each has an archive of the same name among the package's files.
    pub fn stub_libraries(&mut self, name: &str) -> Vec<PathBuf> {
        let standard = self.standard_folder();
        // Other libraries' C code works on Zarith's integers, so it needs Zarith's own.
        let Some(found) = self.find(name).filter(|found| {
            (name == "zarith" || !is_built_in(name)) && Some(&found.folder) != standard.as_ref()
        }) else {
            return Vec::new();
        };
        let around = found.folder.ancestors().chain(standard.as_deref());
        let mut places = vec![found.folder.clone()];
        places.extend(around.map(|folder| folder.join("stublibs")));
        places.extend(std::env::split_paths(
            &self
                .disk
                .variable("CAML_LD_LIBRARY_PATH")
                .unwrap_or_default(),
        ));
        let shared = |entry: crate::language::FolderEntry| {
            let file = format!(
                "dll{}.so",
                entry.name.strip_prefix("lib")?.strip_suffix(".a")?
            );
            places
                .iter()
                .map(|place| place.join(&file))
                .find(|path| self.disk.modified(path).is_some())
        };
        self.disk
            .list(&found.folder)
            .into_iter()
            .filter_map(shared)
            .collect()
    }

    pub fn is_rewriter(&mut self, name: &str) -> bool {
        let kind = self
            .find(name)
            .and_then(|found| found.package.value("library_kind", &[]));
        kind.is_some_and(|kind| kind.starts_with("ppx"))
    }

    /// The packages that a rewriter is made of.
    pub fn parts_of_rewriter(&mut self, name: &str) -> Vec<String> {
        self.find(name).map_or(Vec::new(), |found| {
            found.package.names("requires", &PREPROCESSING)
        })
    }

    /// The libraries that the code which some rewriters write needs.
    pub fn runtime_of_rewriters(&mut self, names: &[String]) -> Vec<String> {
        let mut all = names.to_vec();
        let mut needed = Vec::new();
        let mut next = 0;
        while let Some(name) = all.get(next).cloned() {
            next += 1;
            needed.extend(
                self.find(&name)
                    .into_iter()
                    .flat_map(|found| found.package.names("ppx_runtime_deps", &[])),
            );
            let fresh: Vec<String> = self
                .parts_of_rewriter(&name)
                .into_iter()
                .filter(|part| !all.contains(part))
                .collect();
            all.extend(fresh);
        }
        needed
    }
}

/// Fills in a library from the files in its folder. dune installs the sources beside what it compiled them to, and
/// the names of the latter tell whether the library is wrapped.
fn read_folder(disk: &dyn Disk, folder: &Path, library: &mut Library) {
    const DEEPEST: usize = 8;
    let mut modules: BTreeMap<String, Module> = BTreeMap::new();
    let mut pending = if folder.is_absolute() {
        vec![(folder.to_owned(), 0)]
    } else {
        Vec::new()
    };
    while let Some((folder, depth)) = pending.pop() {
        let entries = disk.list(&folder);
        let compiled = || {
            entries
                .iter()
                .filter_map(|entry| entry.name.strip_suffix(".cmi"))
        };
        // A folder with compiled files of its own is another package.
        if depth > 0 && compiled().next().is_some() {
            continue;
        }
        let is_source = |stem: &str| {
            entries
                .iter()
                .any(|entry| entry.name.strip_prefix(stem) == Some(".ml"))
        };
        let wrapped = compiled()
            .filter(|stem| !is_source(stem) || stem.ends_with("__"))
            .find_map(|stem| stem.split_once("__"));
        if let Some((wrapper, _)) = wrapped {
            library.wrapper = Some(module_name(wrapper).to_string());
        }
        for entry in &entries {
            let path = folder.join(&entry.name);
            match split_source_name(&entry.name) {
                _ if entry.is_folder && depth < DEEPEST => pending.push((path, depth + 1)),
                Some((stem, extension @ ("ml" | "mli"))) if !stem.ends_with("__") => {
                    let name = module_name(stem).to_string();
                    let module = modules.entry(name.clone()).or_insert(Module {
                        name,
                        ..Module::default()
                    });
                    let part = if extension == "ml" {
                        &mut module.implementation
                    } else {
                        &mut module.interface
                    };
                    *part = Some(Source::written(path.to_string_lossy().into_owned()));
                }
                _ => {}
            }
        }
    }
    library.modules = modules.into_values().collect();
}
