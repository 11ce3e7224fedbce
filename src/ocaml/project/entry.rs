//! Where a program starts: from what the user names to a main file, and from that to the project around it.

use super::description::{
    CURRENT_FORMAT, Description, Kind, Library, Module, Preprocessor, Recipe, Rules, Source,
};
use super::findlib::Installed;
use super::paths::{self, module_name, normalized, split_source_name};
use super::tools::{self, Failure, Toolbox};
use super::workspace::{BUILD_FOLDER, Workspace, root_of};
use super::{
    Project, dune, folders, link, plan, preprocess, sourceless, standard, stanzas, test_files,
};
use crate::language::{Choices, Disk, EntryPoint, Opening, SharedHost};
use crate::source::{Diagnostic, ErrorKind, File, Origin, Sources, Span, file_name};
use std::path::{Path, PathBuf};

/// The project that a main file is part of.
pub fn open(main: Option<&File>, host: &SharedHost) -> Result<Project, Diagnostic> {
    let name = main.map_or("", |main| &main.name);
    let opening = host.borrow().opening().clone();
    let description = match opening {
        Opening::RecordedVersion1 => Description {
            rules: Rules::Version1,
            format: 1,
            ..plain(name)
        },
        Opening::Recorded(description) => {
            let description = serde_json::from_value(description)
                .ok()
                .filter(Description::is_whole);
            let description = description.ok_or_else(|| {
                Diagnostic::new("the recording is damaged: its project makes no sense")
            })?;
            return Ok(Project::new(description, host.clone(), true));
        }
        Opening::Fresh(choices) => {
            let disk = host.borrow().disk().expect("a fresh program has the disk");
            let mut description = {
                // An empty main file may stand for one that a rule makes.
                let is_on_disk = disk.modified(&disk.current_folder().join(name)).is_some();
                let may_be_claimed = main.is_some_and(|main| is_on_disk || main.bytes.is_empty());
                let claimed = if may_be_claimed {
                    in_workspace(name, &*disk, host)?
                } else {
                    None
                };
                claimed.unwrap_or_else(|| plain(name))
            };
            description.current_folder = disk.current_folder();
            description.stack_limit = choices.stack_limit;
            description.seed = choices.seed;
            description.is_guided = choices.is_guided;
            description.format = CURRENT_FORMAT;
            let parameters = disk.variable("OCAMLRUNPARAM").unwrap_or_default();
            let mut backtraces = parameters.split(',').filter(|each| each.starts_with('b'));
            description.records_backtraces =
                backtraces.next_back().is_some_and(|each| each != "b=0");
            description.stack_words = stack_words(&parameters);
            choose_ocaml(&mut description, &*disk, &choices);
            extend(&mut description, &*disk, &choices)?;
            description
        }
    };
    Ok(Project::new(description, host.clone(), false))
}

/// The `l` of `OCAMLRUNPARAM`.
fn stack_words(parameters: &str) -> Option<u64> {
    let size = parameters
        .rsplit(',')
        .find_map(|each| each.strip_prefix("l="))?;
    let (digits, shift) = [("k", 10), ("M", 20), ("G", 30)]
        .into_iter()
        .find_map(|(unit, shift)| Some((size.strip_suffix(unit)?, shift)))
        .unwrap_or((size, 0));
    digits.parse::<u64>().ok()?.checked_mul(1 << shift)
}

/// Settles which OCaml to behave as, and whose standard library runs.
fn choose_ocaml(description: &mut Description, disk: &dyn Disk, choices: &Choices) {
    let project = description
        .root
        .as_ref()
        .unwrap_or(&description.current_folder);
    let installed = Installed::new(disk, project);
    description.version = choices.version.unwrap_or_else(|| installed.version());
    let Some(folder) = installed
        .standard_folder()
        .filter(|_| description.version == installed.version())
    else {
        return;
    };
    description.release = standard::release(disk, &folder);
    if let Some(release) = description.release
        && !choices.has_built_in_library
    {
        description.standard = standard::library(disk, folder, release);
    }
}

/// A file, with whatever lies beside it.
fn plain(main: &str) -> Description {
    let name = module_name(file_name(main));
    let module = if main.ends_with(".mll") || main.ends_with(".mly") {
        folders::generated(&name, main.to_owned())
    } else {
        Module {
            name: name.to_string(),
            implementation: Some(Source::written(main.to_owned())),
            ..Module::default()
        }
    };
    let folder = Path::new(main)
        .parent()
        .unwrap_or(Path::new(""))
        .to_string_lossy()
        .into_owned();
    let library = Library {
        kind: Kind::Folders(vec![folder]),
        modules: vec![module],
        ..Library::default()
    };
    Description {
        libraries: vec![library],
        ..Description::default()
    }
}

fn read_workspace<'a>(disk: &'a dyn Disk, root: PathBuf) -> Result<Workspace<'a>, Diagnostic> {
    Workspace::read(disk, root).map_err(|(problem, sources)| sources.diagnose(problem))
}

/// The description of a file that some dune file claims.
fn in_workspace(
    main: &str,
    disk: &dyn Disk,
    host: &SharedHost,
) -> Result<Option<Description>, Diagnostic> {
    let path = normalized(&disk.current_folder().join(main));
    let Some(root) = path.parent().and_then(|folder| root_of(disk, folder)) else {
        return Ok(None);
    };
    let inside = path.strip_prefix(&root).unwrap_or(&path);
    let failure = match plan::of(disk, &root, inside) {
        Ok(Some(plan)) => return planned(plan, main, &root, disk, host).map(Some),
        Ok(None) => return Ok(None),
        Err(failure) => failure,
    };
    // A project that dune cannot plan, as one with a syntax error, may still be plain enough for cekr's own reader.
    let read = by_own_reader(main, root.clone(), disk, host);
    let needs_dune = match &read {
        Ok(description) => description.as_ref().is_some_and(has_files_by_dune),
        Err(error) => error.kind() == ErrorKind::Refused,
    };
    if needs_dune && !matches!(failure, Failure::MissingTool { .. }) {
        return Err(diagnose_failure(failure, &root, disk));
    }
    read
}

/// Whether only dune can make the text of some module.
fn has_files_by_dune(description: &Description) -> bool {
    let mut modules = description
        .libraries
        .iter()
        .flat_map(|library| &library.modules);
    modules.any(|module| {
        module.preprocessor == Some(Preprocessor::Dune)
            || module
                .sources()
                .any(|source| matches!(source.recipe, Recipe::Rule(_)))
    })
}

/// What dune has said, at the place in the workspace that it names.
fn diagnose_failure(failure: Failure, root: &Path, disk: &dyn Disk) -> Diagnostic {
    let cause = failure.cause();
    let mut sources = Sources::default();
    let mut files = Vec::new();
    for named in cause
        .split("File \"")
        .skip(1)
        .filter_map(|rest| Some(rest.split_once('"')?.0))
    {
        let path = root.join(named);
        if let Ok(bytes) = disk.read(&path) {
            let name = paths::shown(&path, &disk.current_folder());
            files.push(sources.add(File::new(name, Origin::Program, bytes)));
        }
    }
    let Some(&file) = files.first() else {
        return Diagnostic::of_kind(ErrorKind::Source, cause);
    };
    let inputs = files.iter().map(|&id| (id, &**sources.file(id)));
    sources.diagnose(failure.into_problem(
        inputs,
        Span {
            file,
            start: 0,
            end: 0,
        },
    ))
}

/// The main file keeps the name that the user gave it.
fn keep_name(description: &mut Description, main: &str) {
    let own_name = paths::shown(
        &normalized(&description.current_folder.join(main)),
        &description.current_folder,
    );
    if let Some(source) = &mut description.libraries[0].modules[description.entry].implementation
        && source.name == own_name
    {
        source.name = main.to_owned();
    }
}

/// Whether a test is to run as `dune test` would run it. With arguments it runs as under `dune exec`, where they name
/// files from the user's own folder.
fn runs_as_test(host: &SharedHost) -> bool {
    host.borrow().arguments().len() == 1
}

fn planned(
    mut plan: plan::Plan,
    main: &str,
    root: &Path,
    disk: &dyn Disk,
    host: &SharedHost,
) -> Result<Description, Diagnostic> {
    if !runs_as_test(host) {
        plan.test = None;
    }
    if let Some(test) = &plan.test {
        if let Some(cause) = &test.lack {
            disk.warn(&format!(
                "the test lacks some of the files that it depends on: {cause}"
            ));
        }
        let mirror =
            tools::mirror(disk, root).map_err(|failure| Diagnostic::new(failure.cause()))?;
        let copy = test_files::planned_copy(disk, root, &mirror.join(BUILD_FOLDER), test);
        host.borrow_mut()
            .start_in_copy(&copy)
            .map_err(Diagnostic::new)?;
    }
    let mut description = plan.describe(disk, root);
    keep_name(&mut description, main);
    Ok(description)
}

fn by_own_reader(
    main: &str,
    root: PathBuf,
    disk: &dyn Disk,
    host: &SharedHost,
) -> Result<Option<Description>, Diagnostic> {
    let path = normalized(&disk.current_folder().join(main));
    let workspace = read_workspace(disk, root)?;
    let Some(place) = workspace.folder_of(&path) else {
        return Ok(None);
    };
    for folder in workspace.ancestors(place) {
        for omission in &workspace.folders[folder].omissions {
            disk.warn(omission);
        }
    }
    let diagnose = |problem| workspace.sources.diagnose(problem);
    let own_name = workspace.name(&path);
    let Some(component) = dune::component_of(&workspace, place, &own_name).map_err(diagnose)?
    else {
        return Ok(None);
    };
    let mut resolver = dune::Resolver::new(&workspace);
    resolver.add(component).map_err(diagnose)?;
    let libraries = resolver.libraries;
    let entry = libraries[0]
        .modules
        .iter()
        .position(|module| module.is_written_in(&own_name));
    let executable = workspace
        .root
        .join(BUILD_FOLDER)
        .join(workspace.inside(&path))
        .with_extension("exe");
    let mut description = Description {
        libraries,
        entry: entry.expect("the component was chosen for it"),
        is_compiled: true,
        is_native: component.is_native(),
        command: vec![workspace.name(&executable)],
        root: Some(workspace.root.clone()),
        current_folder: disk.current_folder(),
        ..Description::default()
    };
    keep_name(&mut description, main);
    let has_inline_tests =
        component.stanza.field("inline_tests").is_some() && stanzas::has_inline_tests(disk, &path);
    if (component.is_test() || has_inline_tests) && runs_as_test(host) {
        let toolbox = Toolbox {
            disk,
            description: &description,
        };
        let copy = test_files::working_copy(&workspace, component, &toolbox).map_err(diagnose)?;
        host.borrow_mut()
            .start_in_copy(&copy)
            .map_err(Diagnostic::new)?;
    }
    Ok(Some(description))
}

/// Whether a file that is not there is one that a dune rule makes.
pub fn is_made_by_rule(disk: &dyn Disk, file: &Path) -> bool {
    let path = normalized(&disk.current_folder().join(file));
    let root = path.parent().and_then(|folder| root_of(disk, folder));
    let Some(Ok(workspace)) = root.map(|root| read_workspace(disk, root)) else {
        return false;
    };
    let Some(folder) = workspace.folder_of(&path) else {
        return false;
    };
    let (name, module) = (
        workspace.name(&path),
        module_name(file_name(&path.to_string_lossy())),
    );
    stanzas::likely_owners(&workspace, folder, &name)
        .first()
        .is_some_and(|&component| {
            let starts_there = !component.is_library()
                && component
                    .names()
                    .into_iter()
                    .any(|each| module_name(each) == module);
            starts_there || stanzas::has_file(&workspace, component, &name)
        })
}

/// The source that a file in dune's build folder would be a copy of.
pub fn source_of_copy(path: &Path) -> Option<PathBuf> {
    let (before, after) = path.to_str()?.split_once("_build/default/")?;
    after
        .ends_with(".ml")
        .then(|| format!("{before}{after}").into())
}

/// Adds what `-I` and `--package` give, and then the stand-ins for the sources that are still missing.
fn extend(
    description: &mut Description,
    disk: &dyn Disk,
    choices: &Choices,
) -> Result<(), Diagnostic> {
    let mut packages = choices.packages.clone();
    let mut folders = Vec::new();
    for folder in &choices.folders {
        let name = folder.to_string_lossy();
        match name.strip_prefix('+') {
            Some(package) => packages.push(package.to_owned()),
            None if disk.modified(folder).is_none() => {
                return Err(Diagnostic::new(format!(
                    "-I {name}: there is no such folder"
                )));
            }
            None => folders.push(folder),
        }
    }
    add_packages(description, disk, &packages)?;
    let libraries = &mut description.libraries;
    for folder in folders {
        if sourceless::supply_from(libraries, disk, folder) {
            continue;
        }
        let name = folder.to_string_lossy().into_owned();
        let Kind::Folders(own) = &mut libraries[0].kind else {
            return Err(Diagnostic::new(format!(
                "-I {name}: a dune file says where this program's sources are, and no installed library lacks a source that is there"
            )));
        };
        own.push(name);
    }
    sourceless::supply_stand_ins(libraries);
    Ok(())
}

fn add_packages(
    description: &mut Description,
    disk: &dyn Disk,
    packages: &[String],
) -> Result<(), Diagnostic> {
    let libraries = &mut description.libraries;
    if packages.is_empty() {
        return Ok(());
    }
    let mut installed = Installed::new(disk, &description.current_folder);
    let (mut requires, mut rewriters) = (Vec::new(), Vec::new());
    for package in packages.iter().flat_map(|names| names.split(',')) {
        if preprocess::is_built_in(package) || installed.is_rewriter(package) {
            rewriters.push(package.to_owned());
            continue;
        }
        let missing = || {
            Diagnostic::new(format!("the library `{package}` is not installed"))
                .help(dune::installation_advice(package))
        };
        requires.push(installed.add(package, libraries).ok_or_else(missing)?);
    }
    if let Some(preprocessor) = preprocess::rewriters(
        &mut installed,
        rewriters,
        Vec::new(),
        libraries,
        &mut requires,
    ) {
        for module in &mut libraries[0].modules {
            module.preprocessor.get_or_insert(preprocessor.clone());
        }
        libraries[0].preprocessor = Some(preprocessor);
    }
    libraries[0].requires.extend(requires);
    description.is_compiled = true;
    Ok(())
}

/// The main files that a path may mean: the programs and tests in a folder, or the source of an executable.
pub fn entry_points(disk: &dyn Disk, given: &Path) -> Result<Vec<EntryPoint>, Diagnostic> {
    let only = |path| {
        Ok(vec![EntryPoint {
            path,
            is_test: false,
        }])
    };
    if let Some(source) = source_of_copy(given) {
        return only(source);
    }
    if matches!(
        given.extension().and_then(|each| each.to_str()),
        Some("exe" | "bc")
    ) {
        let in_sources = given.to_string_lossy().replacen("_build/default/", "", 1);
        let sources =
            ["ml", "mll", "mly"].map(|extension| Path::new(&in_sources).with_extension(extension));
        return only(
            sources
                .iter()
                .find(|each| disk.modified(each).is_some())
                .unwrap_or(&sources[0])
                .clone(),
        );
    }
    let folder = normalized(&disk.current_folder().join(given));
    let workspace = read_workspace(disk, root_of(disk, &folder).unwrap_or(folder.clone()))?;
    let mut found = Vec::new();
    for (place, each) in workspace
        .folders
        .iter()
        .enumerate()
        .filter(|(_, each)| each.path.starts_with(&folder))
    {
        if let Some(problem) = each
            .problem
            .as_ref()
            .filter(|problem| problem.kind != ErrorKind::Refused)
        {
            return Err(workspace.sources.diagnose(problem.clone()));
        }
        for component in stanzas::components(&workspace, place) {
            let is_test = component.is_test() || component.is_library();
            found.extend(
                programs(&workspace, component)
                    .into_iter()
                    .map(|name| (is_test, name)),
            );
        }
        if !each.path.ancestors().any(super::is_cram_test) {
            let tests = super::cram::tests_in(disk, &each.path);
            found.extend(tests.iter().map(|path| (true, workspace.name(path))));
        }
    }
    if found.is_empty() {
        found.extend(
            unused_files(disk, given)
                .iter()
                .map(|path| (false, path.display().to_string())),
        );
    }
    found.sort_by_key(|&(is_test, _)| is_test);
    Ok(found
        .into_iter()
        .map(|(is_test, name)| EntryPoint {
            path: name.into(),
            is_test,
        })
        .collect())
}

/// The main files of a component's programs, or the files of a library that have inline tests.
fn programs(workspace: &Workspace<'_>, component: stanzas::Component<'_>) -> Vec<String> {
    if component.is_library() && component.stanza.field("inline_tests").is_none() {
        return Vec::new();
    }
    let names: Vec<_> = component.names().into_iter().map(module_name).collect();
    let file = |module: Module| {
        let source = module.implementation?;
        let file = source
            .recipe
            .inputs()
            .first()
            .unwrap_or(&source.name)
            .clone();
        let is_main = if component.is_library() {
            stanzas::has_inline_tests(workspace.disk, file.as_ref())
        } else {
            names.iter().any(|name| **name == *module.name)
        };
        is_main.then_some(file)
    };
    stanzas::modules(workspace, component.folder)
        .of(component)
        .into_iter()
        .filter_map(file)
        .collect()
}

/// The `.ml` files in a folder that no other there names.
fn unused_files(disk: &dyn Disk, folder: &Path) -> Vec<PathBuf> {
    let files: Vec<String> = disk
        .list(folder)
        .into_iter()
        .map(|entry| entry.name)
        .filter(|name| split_source_name(name).is_some())
        .collect();
    let mut named = std::collections::BTreeSet::new();
    for file in &files {
        let names = link::capitalized_names(disk.read(&folder.join(file)).unwrap_or_default());
        named.extend(
            names
                .into_iter()
                .filter(|name| **name != *module_name(file)),
        );
    }
    let is_generated = |file: &str| {
        ["mll", "mly"]
            .iter()
            .any(|extension| files.contains(&paths::with_extension(file, extension)))
    };
    let unused = files.iter().filter(|file| {
        file.ends_with(".ml") && !named.contains(&*module_name(file)) && !is_generated(file)
    });
    unused.map(|file| normalized(&folder.join(file))).collect()
}
