//! Running dune: which target to ask about for a file, and building what the program is made from.

use super::mirror::Mirror;
use super::program::Reader;
use super::rules::Rules;
use super::test_run::Probe;
use super::{Part, Plan, selects};
use crate::language::{Disk, Tool};
use crate::ocaml::project::findlib::Installed;
use crate::ocaml::project::paths::module_name;
use crate::ocaml::project::stanzas::{self, Component};
use crate::ocaml::project::tools::{self, Failure};
use crate::ocaml::project::workspace::{BUILD_FOLDER, Workspace};
use crate::source::{Span, file_name};
use std::path::{Path, PathBuf};

/// The folder of an empty executable that links a library. Its rules then give all that the library needs, in order.
const LINKER: &str = "cekr-linker";

/// An executable that may have the main file, with the stanzas that the mirror needs to answer for it.
struct Candidate {
    /// From the root.
    executable: PathBuf,
    linker: Option<String>,
    probe: Option<Probe>,
}

fn candidates_of(
    workspace: &Workspace<'_>,
    component: Component<'_>,
    main: &Path,
) -> Vec<Candidate> {
    let folder = workspace.inside(&workspace.folders[component.folder].path);
    let stanza = component.stanza;
    let mut names = component.names();
    if component.is_library() {
        let has_tests = stanzas::has_inline_tests(workspace.disk, &workspace.root.join(main));
        let candidate = |name: &str| Candidate {
            executable: folder.join(LINKER).join("linker.exe"),
            linker: Some(format!(
                "(include_subdirs no) (rule (write-file linker.ml \"\")) (executable (name linker) (flags) (libraries {name}))"
            )),
            probe: match stanza.field("inline_tests") {
                Some(fields) if has_tests => Some(Probe::new(workspace, &folder, fields, None)),
                _ => None,
            },
        };
        return names.into_iter().map(candidate).collect();
    }
    let own = module_name(file_name(&main.to_string_lossy()));
    names.sort_by_key(|name| module_name(name) != own);
    let candidate = |name: &str| {
        let executable = format!(
            "{name}.{}",
            if component.is_native() { "exe" } else { "bc" }
        );
        let test = if component.is_test() {
            Some(stanza)
        } else {
            stanzas::test_rule(workspace, component, &executable)
        };
        let test = test.filter(|_| module_name(name) == own);
        Candidate {
            probe: test.map(|fields| Probe::new(workspace, &folder, fields, Some(&executable))),
            executable: folder.join(executable),
            linker: None,
        }
    };
    names.into_iter().map(candidate).collect()
}

/// The executables to ask about, likeliest first. The stanzas are only hints, since dune has the last word.
fn candidates(workspace: &Workspace<'_>, main: &Path) -> Vec<Candidate> {
    let path = workspace.root.join(main);
    let Some(folder) = workspace.folder_of(&path) else {
        return Vec::new();
    };
    let components = stanzas::likely_owners(workspace, folder, &workspace.name(&path));
    let mut all: Vec<_> = components
        .into_iter()
        .flat_map(|each| candidates_of(workspace, each, main))
        .collect();
    if all.is_empty() && workspace.folders[folder].may_have_unread_stanzas() {
        all.push(Candidate {
            executable: main.with_extension("exe"),
            linker: None,
            probe: None,
        });
    }
    all
}

pub(super) struct Dune<'a> {
    disk: &'a dyn Disk,
    mirror: &'a Path,
    variables: Vec<(&'static str, String)>,
}

impl<'a> Dune<'a> {
    pub(super) fn new(disk: &'a dyn Disk, root: &Path, mirror: &'a Path) -> Dune<'a> {
        let mut variables = vec![("DUNE_CACHE", "disabled".to_owned())];
        // The mirror has no lock directory, so that dune never downloads. It is told where the packages already are.
        variables.extend(
            Installed::new(disk, root)
                .path_with_dune_packages()
                .map(|path| ("OCAMLPATH", path)),
        );
        Dune {
            disk,
            mirror,
            variables,
        }
    }

    pub(super) fn run(
        &self,
        verb: &[&str],
        targets: &[String],
        purpose: &str,
        is_routine: bool,
    ) -> Result<Vec<u8>, Failure> {
        let targets: Vec<String> = targets.iter().map(|target| format!("./{target}")).collect();
        let mut command = [
            &["dune"],
            verb,
            &[
                "--root",
                ".",
                "--build-dir",
                "_build",
                "--disable-promotion",
            ],
        ]
        .concat();
        command.extend(targets.iter().map(String::as_str));
        let tool = Tool {
            variables: &self.variables,
            is_routine,
            ..Tool::new(&command, self.mirror, purpose)
        };
        Ok(tools::run(self.disk, &tool)?.text)
    }
}

/// Gives each library the public name by which the user knows it.
fn name_libraries(plan: &mut Plan, workspace: &Workspace<'_>) {
    let all =
        (0..workspace.folders.len()).flat_map(|folder| stanzas::components(workspace, folder));
    let named: Vec<_> = all
        .filter(|component| component.is_library())
        .filter_map(|component| {
            Some((
                component.stanza.value("name")?,
                component.stanza.value("public_name")?,
            ))
        })
        .collect();
    for part in &mut plan.parts {
        if let Part::Own { library, .. } = part
            && let Some((_, public)) = named.iter().find(|(name, _)| *name == library.name)
        {
            library.name = (*public).to_owned();
        }
    }
}

/// When dune 2 prints rules it passes over a library that is not there.
fn check_libraries(plan: &Plan, workspace: &Workspace<'_>) -> Result<(), Failure> {
    let all: Vec<_> = (0..workspace.folders.len())
        .flat_map(|folder| stanzas::components(workspace, folder))
        .collect();
    let is_planned = |component: &&Component<'_>| {
        let folder = workspace.inside(&workspace.folders[component.folder].path);
        plan.parts.iter().any(|part| {
            matches!(part, Part::Own { library, folders, .. } if component.names().contains(&&*library.name)
                && folders.iter().any(|objects| objects.ancestors().nth(2) == Some(&folder)))
        })
    };
    let mut installed = Installed::new(workspace.disk, &workspace.root);
    let is_local = |name: &str| {
        let stanzas = workspace.folders.iter().flat_map(|folder| &folder.stanzas);
        let fields = ["name", "public_name", "old_public_name"];
        stanzas
            .flat_map(|stanza| fields.map(|field| stanza.value(field)))
            .any(|own| own == Some(name))
    };
    let may_be_unread = workspace
        .folders
        .iter()
        .any(|folder| folder.may_have_unread_stanzas());
    let needed = all
        .iter()
        .filter(is_planned)
        .flat_map(|component| component.stanza.values("libraries"));
    let mut names = needed
        .filter_map(|entry| entry.atom())
        .filter(|name| !name.contains('%'));
    match names.find(|name| !may_be_unread && !is_local(name) && !installed.has(name)) {
        Some(name) => Err(Failure::Refused {
            tool: "dune".to_owned(),
            message: format!("the library `{name}` is not in this project, and is not installed"),
        }),
        None => Ok(()),
    }
}

/// What each `(select …)` of the workspace comes to, as changes to its dune files.
fn choices(dune: &Dune<'_>, workspace: &Workspace<'_>) -> Result<Vec<(Span, String)>, Failure> {
    let all = selects::all(workspace);
    if all.is_empty() {
        return Ok(Vec::new());
    }
    let build = dune.mirror.join(BUILD_FOLDER);
    let targets: Vec<String> = all.iter().map(|select| select.target.clone()).collect();
    for target in &targets {
        dune.disk.remove(&build.join(target));
    }
    Mirror::of(workspace, Vec::new()).lay_out(dune.disk, &workspace.root, dune.mirror)?;
    // A select that has no choice may be no part of this program, and dune still builds the others.
    let _ = dune.run(&["build"], &targets, "plan the build", true);
    Ok(all
        .iter()
        .filter_map(|select| select.settled(workspace, &build))
        .collect())
}

fn ask_about(
    dune: &Dune<'_>,
    workspace: &Workspace<'_>,
    choices: &[(Span, String)],
    candidate: &Candidate,
    main: &Path,
) -> Result<Option<(Plan, Vec<String>)>, Failure> {
    let (disk, root) = (workspace.disk, &workspace.root);
    let folder = candidate.executable.parent().unwrap_or(Path::new(""));
    let mut mirror = Mirror::of(workspace, choices.to_vec());
    if let Some(stanzas) = &candidate.linker {
        mirror.append(disk, root, folder, stanzas);
    }
    if let Some(probe) = &candidate.probe {
        mirror.append(disk, root, probe.folder(), &probe.stanzas);
    }
    mirror.lay_out(disk, root, dune.mirror)?;

    let executable = candidate.executable.to_string_lossy().into_owned();
    let mut targets = vec![executable.clone()];
    targets.extend(candidate.probe.as_ref().and_then(Probe::to_print));
    let rules =
        Rules::parse(dune.run(&["rules", "--recursive"], &targets, "plan the build", true)?)?;
    let mut reader = Reader::new(&rules);
    let Some(mut plan) = reader.plan(&executable, &main.to_string_lossy())? else {
        return Ok(None);
    };
    name_libraries(&mut plan, workspace);

    check_libraries(&plan, workspace)?;

    let mut built: Vec<String> = reader.to_build.into_iter().collect();
    built.retain(|file| !Path::new(file).iter().any(|folder| folder == LINKER));
    if let Some(first) = built.first() {
        let purpose = match built.len() {
            1 => format!("generate {first}"),
            count => format!("generate {first} and {} more", count - 1),
        };
        dune.run(&["build"], &built, &purpose, false)?;
    }
    if let Some(probe) = &candidate.probe {
        let (mut test, targets) = probe.read_rules(&rules);
        // A test can often be debugged without all its files, so the lack of one is only a warning.
        if let Err(failure) = dune.run(&["build"], &targets, "make the test's files", true) {
            test.lack = Some(failure.cause());
        }
        probe.read_built(disk, &dune.mirror.join(BUILD_FOLDER), &mut test);
        built.extend(test.files.iter().cloned());
        plan.test = Some(test);
    }
    Ok(Some((plan, built)))
}

/// The plan for the program that has the file `main`, with the files that dune has built for it.
pub fn ask(
    disk: &dyn Disk,
    root: &Path,
    mirror: &Path,
    main: &Path,
) -> Result<Option<(Plan, Vec<String>)>, Failure> {
    let Ok(workspace) = Workspace::read(disk, root.to_owned()) else {
        return Err(Failure::Other("the workspace cannot be read".to_owned()));
    };
    let dune = Dune::new(disk, root, mirror);
    let choices = choices(&dune, &workspace)?;
    let mut first_failure = None;
    for candidate in candidates(&workspace, main) {
        match ask_about(&dune, &workspace, &choices, &candidate, main) {
            Ok(None) => {}
            Err(failure @ Failure::Refused { .. }) => drop(first_failure.get_or_insert(failure)),
            answer => return answer,
        }
    }
    first_failure.map_or(Ok(None), Err)
}

/// Has dune build some files of a workspace that it has planned, and gives the mirror in which it has.
pub fn build(
    disk: &dyn Disk,
    root: &Path,
    targets: &[String],
    purpose: &str,
) -> Result<PathBuf, Failure> {
    let mirror = tools::mirror(disk, root)?;
    let _lock = disk.lock(&mirror);
    Dune::new(disk, root, &mirror).run(&["build"], targets, purpose, false)?;
    Ok(mirror)
}
