//! Building the helper process that runs a program's C code, with the user's own OCaml. The helper itself is the same for
//! every program. It loads the stubs as shared libraries: those that installed libraries come with, and one that is linked
//! here from the project's own.

use super::description::{Description, Kind, OwnCode};
use super::findlib::Installed;
use super::freshness::{self, Seal};
use super::tools::{self, Failure};
use super::workspace::BUILD_FOLDER;
use crate::language::{BuildHelper, Disk, NoHelper, Tool};
use std::path::{Path, PathBuf};

/// In the order of linking.
const SOURCES: [(&str, &str); 4] = [
    ("shim.c", include_str!("shim.c")),
    ("system.ml", include_str!("system.ml")),
    ("wire.ml", include_str!("wire.ml")),
    ("main.ml", include_str!("main.ml")),
];

const PURPOSE: &str = "build the program's C code";

/// Where a program's C code is.
struct Recipe {
    project: PathBuf,
    /// The installed libraries, each after those that it needs.
    packages: Vec<String>,
    /// The folders of files that have no build description.
    folders: Vec<PathBuf>,
    own: OwnCode,
}

pub fn builder(description: &Description) -> BuildHelper {
    let mut recipe = Recipe {
        project: description
            .root
            .as_ref()
            .unwrap_or(&description.current_folder)
            .clone(),
        packages: Vec::new(),
        folders: Vec::new(),
        own: description.c_code.clone(),
    };
    let all = 0..description.libraries.len();
    for index in
        super::link::dependencies_first(all, |each| description.libraries[each].requires.clone())
    {
        let library = &description.libraries[index];
        match &library.kind {
            Kind::Installed => recipe.packages.push(library.name.clone()),
            Kind::Folders(folders) => recipe.folders.extend(
                folders
                    .iter()
                    .map(|folder| description.current_folder.join(folder)),
            ),
            Kind::Executable | Kind::Library => {}
        }
    }
    Box::new(move |disk| {
        recipe.build(disk).map_err(|failure| match failure {
            Failure::Interrupted { .. } => NoHelper::Interrupted,
            failure => NoHelper::Failed(failure.cause()),
        })
    })
}

fn text(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

/// The file `name` in the cache folder for `key`. It is made again by `make` unless it comes from the same `inputs`.
fn cached(
    disk: &dyn Disk,
    [key, inputs]: [&str; 2],
    name: &str,
    make: impl FnOnce(&Path) -> Result<(), Failure>,
) -> Result<String, Failure> {
    let compiler = freshness::tool_version(disk, "ocamlc")
        .ok_or_else(|| Failure::missing("ocamlc", PURPOSE))?;
    let folder = disk
        .cache_folder(&freshness::digest(
            [name, key, &compiler].map(str::as_bytes),
        ))
        .map_err(Failure::Other)?;
    let _lock = disk.lock(&folder.join("work"));
    let output = folder.join(name);
    let seal = Seal {
        disk,
        path: folder.join("seal"),
        output: &output,
        inputs,
    };
    if !seal.is_intact() {
        make(&folder)?;
        seal.renew().map_err(Failure::Other)?;
    }
    Ok(text(&output))
}

fn helper_program(disk: &dyn Disk) -> Result<String, Failure> {
    let key = freshness::digest(SOURCES.map(|(_, source)| source.as_bytes()));
    cached(disk, [&key, ""], "cekr-helper", |folder| {
        // The C libraries that the runtime needs may be installed beside OCaml's own folder, as conda's are.
        let start = "ocamlc -custom -w -a -I +.. -I +unix -I +threads unix.cma threads.cma -cclib -ldl -ccopt -rdynamic -o cekr-helper";
        let mut command: Vec<_> = start.split(' ').collect();
        for (name, source) in SOURCES {
            disk.write(&folder.join(name), source.as_bytes())
                .map_err(Failure::Other)?;
            command.push(name);
        }
        tools::run(
            disk,
            &Tool::new(&command, folder, "build the helper that runs C code"),
        )
        .map(drop)
    })
}

/// Links objects into `dllstubs.so` in the folder `output`.
fn link(
    disk: &dyn Disk,
    from: &Path,
    output: &Path,
    objects: &[String],
    flags: &[String],
) -> Result<(), Failure> {
    let name = text(&output.join("stubs"));
    let mut command = vec!["ocamlmklib", "-oc", &name];
    command.extend(objects.iter().map(String::as_str));
    command.extend(flags.iter().flat_map(|flag| ["-ldopt", flag]));
    tools::run(
        disk,
        &Tool {
            is_routine: true,
            ..Tool::new(&command, from, PURPOSE)
        },
    )
    .map(drop)
}

impl Recipe {
    fn build(&self, disk: &dyn Disk) -> Result<Vec<String>, Failure> {
        let mut command = vec![helper_program(disk)?];
        let mut installed = Installed::new(disk, &self.project);
        for package in &self.packages {
            for library in installed
                .stub_libraries(package)
                .iter()
                .map(|path| text(path))
            {
                if !command.contains(&library) {
                    command.push(library);
                }
            }
        }
        command.extend(self.planned_stubs(disk)?);
        command.extend(self.loose_stubs(disk)?);
        Ok(command)
    }

    /// The library of the stubs that dune builds.
    fn planned_stubs(&self, disk: &dyn Disk) -> Result<Option<String>, Failure> {
        let OwnCode {
            objects,
            archives,
            flags,
        } = &self.own;
        if objects.is_empty() && archives.is_empty() {
            return Ok(None);
        }
        let targets = [&objects[..], archives].concat();
        let key = format!("{} {targets:?} {flags:?}", self.project.display());
        // A workspace that has no version is built every time.
        let version = freshness::workspace_version(disk, &self.project)
            .unwrap_or_else(|| fastrand::u64(..).to_string());
        let make = |folder: &Path| {
            let mirror = super::plan::build(disk, &self.project, &targets, PURPOSE)?;
            // With no stubs of the project's to ask for them, an archive's functions must all be taken.
            let whole = objects.is_empty().then(|| WHOLE_ARCHIVES.map(String::from));
            let [before, after] = whole.unwrap_or_default();
            let flags = [&[before][..], archives, &[after], flags].concat();
            link(disk, &mirror.join(BUILD_FOLDER), folder, objects, &flags)
        };
        cached(disk, [&key, &version], "dllstubs.so", make).map(Some)
    }

    /// The library of the C files that lie beside files with no build description, and that are written for OCaml.
    fn loose_stubs(&self, disk: &dyn Disk) -> Result<Option<String>, Failure> {
        let listed = self.folders.iter().flat_map(|folder| {
            disk.list(folder)
                .into_iter()
                .map(|entry| folder.join(entry.name))
        });
        let has_extension =
            |path: &PathBuf, wanted: &str| path.extension().is_some_and(|own| own == wanted);
        let files: Vec<_> = listed
            .filter(|path| has_extension(path, "c") || has_extension(path, "h"))
            .collect();
        let is_stub = |path: &&PathBuf| {
            has_extension(path, "c")
                && disk
                    .read_bytes(path)
                    .is_some_and(|bytes| memchr::memmem::find(&bytes, b"caml/").is_some())
        };
        let stubs: Vec<_> = files
            .iter()
            .filter(is_stub)
            .map(|path| text(path))
            .collect();
        if stubs.is_empty() {
            return Ok(None);
        }
        let digests: Vec<_> = files
            .iter()
            .filter_map(|path| disk.content_digest(path))
            .collect();
        let make = |folder: &Path| {
            let objects: Vec<_> = (0..stubs.len())
                .map(|index| format!("stub{index}.o"))
                .collect();
            for (stub, object) in stubs.iter().zip(&objects) {
                tools::run(
                    disk,
                    &Tool::new(&["ocamlc", "-c", stub, "-o", object], folder, PURPOSE),
                )?;
            }
            link(disk, folder, folder, &objects, &["-lm".to_owned()])
        };
        cached(
            disk,
            [&stubs.join(" "), &digests.join(" ")],
            "dllstubs.so",
            make,
        )
        .map(Some)
    }
}

/// What the linker is given before and after archives of which it is to take all.
const WHOLE_ARCHIVES: [&str; 2] = if cfg!(target_os = "macos") {
    ["-Wl,-all_load", ""]
} else {
    ["-Wl,--whole-archive", "-Wl,--no-whole-archive"]
};
