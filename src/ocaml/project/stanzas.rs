//! What a folder's stanzas say about modules: which files make them, and which library or executable has each.

use super::description::{Module, Recipe, Source};
use super::paths::{module_name, normalized, split_source_name};
use super::sexp::{Sexp, atoms};
use super::workspace::{Workspace, fits_glob, is_in_set};
use std::collections::BTreeMap;
use std::path::Path;

/// A stanza that has modules.
#[derive(Clone, Copy)]
pub struct Component<'w> {
    pub folder: usize,
    pub stanza: &'w Sexp,
}

impl<'w> Component<'w> {
    pub fn is_library(self) -> bool {
        self.stanza.head() == "library"
    }

    pub fn is_test(self) -> bool {
        self.stanza.head().starts_with("test")
    }

    /// Whether the native compiler builds it.
    pub fn is_native(self) -> bool {
        let modes = atoms(self.stanza.values("modes"));
        modes.is_empty()
            || modes
                .iter()
                .any(|mode| ["exe", "native", "best"].contains(mode))
    }

    /// The library's name, or the names of the programs.
    pub fn names(self) -> Vec<&'w str> {
        let names = self
            .stanza
            .field("name")
            .or(self.stanza.field("names"))
            .or(self.stanza.field("public_name"));
        names.map_or(Vec::new(), |names| atoms(names.arguments()))
    }
}

pub fn components<'w>(
    workspace: &'w Workspace<'_>,
    folder: usize,
) -> impl Iterator<Item = Component<'w>> {
    let stanzas = workspace.folders[folder].stanzas.iter();
    let has_modules = |stanza: &&Sexp| {
        matches!(
            stanza.head(),
            "library" | "executable" | "executables" | "test" | "tests"
        )
    };
    stanzas
        .filter(has_modules)
        .map(move |stanza| Component { folder, stanza })
}

/// The components that may have a file, likeliest first. A program that starts there beats one that shares its folder.
pub fn likely_owners<'w>(
    workspace: &'w Workspace<'_>,
    folder: usize,
    file: &str,
) -> Vec<Component<'w>> {
    let owner = owner(workspace, folder);
    let name = module_name(crate::source::file_name(file));
    let mut all: Vec<_> = components(workspace, owner).collect();
    all.sort_by_cached_key(|&component| {
        let starts_there = !component.is_library()
            && component
                .names()
                .into_iter()
                .any(|each| module_name(each) == name);
        (!starts_there, !has_file(workspace, component, file))
    });
    all
}

pub fn has_file(workspace: &Workspace<'_>, component: Component<'_>, file: &str) -> bool {
    modules(workspace, component.folder)
        .of(component)
        .iter()
        .any(|module| module.is_written_in(file))
}

/// The stanza by which `dune test` runs a private executable with no arguments, which makes that a test too.
pub fn test_rule<'w>(
    workspace: &'w Workspace<'_>,
    component: Component<'_>,
    executable: &str,
) -> Option<&'w Sexp> {
    let is_public = ["public_name", "public_names"]
        .iter()
        .any(|name| component.stanza.field(name).is_some());
    let names_it = |part: &Sexp| {
        workspace
            .text_of(part)
            .split(|c| "(){}: /\n".contains(c))
            .any(|word| word == executable)
    };
    workspace.folders[component.folder].stanzas.iter().filter(|_| !is_public).find(|stanza| {
        let alias = stanza.value(if stanza.head() == "alias" { "name" } else { "alias" });
        let [action] = stanza.values("action") else { return false };
        let is_named_dependency = |program: &Sexp| {
            let binds_it = |it: &Sexp| program.atom() == Some(&format!("%{{{}}}", it.head().trim_start_matches(':'))) && names_it(it);
            stanza.values("deps").iter().any(binds_it)
        };
        let runs_it = matches!(action.arguments(), [program] if names_it(program) || is_named_dependency(program));
        alias == Some("runtest") && action.head() == "run" && runs_it
    })
}

pub fn has_inline_tests(disk: &dyn crate::language::Disk, file: &Path) -> bool {
    let text = disk.read(file).unwrap_or_default();
    let text = String::from_utf8_lossy(&text);
    text.contains("%test") || text.contains("%expect_test")
}

/// The mode of `include_subdirs` that a folder itself gives.
fn subfolder_mode<'w>(workspace: &'w Workspace<'_>, folder: usize) -> Option<&'w str> {
    let stanza = workspace.folders[folder]
        .stanzas
        .iter()
        .find(|stanza| stanza.head() == "include_subdirs")?;
    stanza.arguments().first()?.atom()
}

/// The folder whose stanzas have the modules of `folder`.
pub fn owner(workspace: &Workspace<'_>, folder: usize) -> usize {
    let nearest = workspace
        .ancestors(folder)
        .find_map(|each| Some((each, subfolder_mode(workspace, each)?)));
    nearest
        .filter(|&(_, mode)| mode != "no")
        .map_or(folder, |(each, _)| each)
}

/// Modules by their groups and names, as they are gathered.
#[derive(Default)]
pub struct Modules(BTreeMap<(Vec<String>, String), Module>);

impl Modules {
    /// Notes how the file `file` of a group comes to be, unless that is known already.
    pub fn add(&mut self, group: &[String], file: &str, source: Source) {
        let Some((stem, extension @ ("ml" | "mli"))) = split_source_name(file) else {
            return;
        };
        let name = module_name(stem).to_string();
        let fresh = Module {
            name: name.clone(),
            group: group.to_vec(),
            ..Module::default()
        };
        let module = self.0.entry((group.to_vec(), name)).or_insert(fresh);
        let part = if extension == "ml" {
            &mut module.implementation
        } else {
            &mut module.interface
        };
        part.get_or_insert(source);
    }

    /// The modules that a component's `modules` field takes.
    pub fn of(self, component: Component<'_>) -> Vec<Module> {
        let Some(set) = component.stanza.field("modules") else {
            return self.0.into_values().collect();
        };
        let is_taken = |module: &Module| {
            let outermost = module.group.first().unwrap_or(&module.name);
            is_in_set(set.arguments(), true, &|atom| {
                *module_name(atom) == **outermost
            })
        };
        self.0.into_values().filter(is_taken).collect()
    }
}

/// The modules of a folder, and of the subfolders that it includes.
pub fn modules(workspace: &Workspace<'_>, top: usize) -> Modules {
    let mut modules = Modules::default();
    let mode = subfolder_mode(workspace, top).filter(|&mode| mode != "no");
    let inside = workspace.folders[top..]
        .iter()
        .take_while(|folder| folder.path.starts_with(&workspace.folders[top].path));
    for (index, folder) in (top..)
        .zip(inside)
        .filter(|&(index, _)| index == top || (mode.is_some() && owner(workspace, index) == top))
    {
        let path = folder
            .path
            .strip_prefix(&workspace.folders[top].path)
            .unwrap_or(Path::new(""));
        let names = path.iter().filter(|_| mode == Some("qualified"));
        let group: Vec<String> = names
            .map(|name| module_name(&name.to_string_lossy()).to_string())
            .collect();
        // A rule beats a file that is there, which it would promote, unless the rule is only a fallback.
        let is_fallback = |stanza: &&Sexp| {
            stanza.value("mode") == Some("fallback") || stanza.field("fallback").is_some()
        };
        let (fallbacks, rules): (Vec<_>, Vec<_>) = folder.stanzas.iter().partition(is_fallback);
        let made_by = |stanzas: Vec<&Sexp>| {
            stanzas
                .into_iter()
                .flat_map(|stanza| generated(workspace, index, stanza))
                .collect::<Vec<_>>()
        };
        let written = folder.files.iter().map(|file| {
            (
                file.clone(),
                Source::written(workspace.name(&folder.path.join(file))),
            )
        });
        for (file, source) in made_by(rules)
            .into_iter()
            .chain(written)
            .chain(made_by(fallbacks))
        {
            modules.add(&group, &file, source);
        }
    }
    modules
}

/// The files that a stanza makes in its folder, and how.
fn generated(workspace: &Workspace<'_>, folder: usize, stanza: &Sexp) -> Vec<(String, Source)> {
    let path = &workspace.folders[folder].path;
    let name = |file: &str| workspace.name(&path.join(file));
    let made =
        |file: String, recipe: &Recipe| (file.clone(), Source::new(name(&file), recipe.clone()));
    // The compiler knows a copy by its own name, unless a line directive in it names the original.
    let copy = |file: &str, original: String, has_directive: bool| {
        let compiled = workspace
            .inside(&path.join(file))
            .to_string_lossy()
            .into_owned();
        let compiled_as = (!has_directive).then_some(compiled);
        (
            file.to_owned(),
            Source {
                compiled_as,
                ..Source::written(original)
            },
        )
    };
    let by_dune = Recipe::Rule(workspace.sources.file(stanza.span.file).name.clone());
    let listed = atoms(
        stanza
            .field("modules")
            .map_or(stanza.arguments(), Sexp::arguments),
    );
    // The file may have either case, and may itself come from a rule.
    let input = |stem: &str, extension: &str| {
        let mut files = workspace.folders[folder].files.iter();
        files
            .find(|file| {
                split_source_name(file).is_some_and(|(own, kind)| {
                    kind == extension && module_name(own) == module_name(stem)
                })
            })
            .map(|file| name(file))
    };
    let parser = |stem: &str, recipe: Recipe| {
        [
            made(format!("{stem}.ml"), &recipe),
            made(format!("{stem}.mli"), &recipe),
        ]
    };
    match stanza.head() {
        "ocamllex" => listed
            .iter()
            .map(|stem| {
                made(
                    format!("{stem}.ml"),
                    &input(stem, "mll").map_or(by_dune.clone(), Recipe::Ocamllex),
                )
            })
            .collect(),
        "ocamlyacc" => listed
            .iter()
            .flat_map(|stem| {
                parser(
                    stem,
                    input(stem, "mly").map_or(by_dune.clone(), Recipe::Ocamlyacc),
                )
            })
            .collect(),
        "menhir" => {
            let flags: Vec<String> = atoms(stanza.values("flags"))
                .into_iter()
                .filter(|&flag| flag != ":standard")
                .map(String::from)
                .collect();
            let recipe =
                |stems: &[&str]| match stems.iter().map(|stem| input(stem, "mly")).collect() {
                    Some(grammars) if !flags.iter().any(|flag| flag.contains("%{")) => {
                        Recipe::Menhir {
                            grammars,
                            flags: flags.clone(),
                        }
                    }
                    _ => by_dune.clone(),
                };
            match stanza.value("merge_into") {
                Some(whole) => parser(whole, recipe(&listed)).into(),
                None => listed
                    .iter()
                    .flat_map(|stem| parser(stem, recipe(&[stem])))
                    .collect(),
            }
        }
        "copy_files" | "copy_files#" => {
            let Some(pattern) = stanza
                .value("files")
                .or(stanza.arguments().first().and_then(Sexp::atom))
            else {
                return Vec::new();
            };
            let pattern = normalized(
                &path.join(pattern.replace("%{project_root}", &workspace.root.to_string_lossy())),
            );
            let from = pattern.parent().unwrap_or(path);
            let glob = pattern.file_name().unwrap_or_default().to_string_lossy();
            let files = workspace
                .disk
                .list(from)
                .into_iter()
                .filter(|entry| fits_glob(&glob, &entry.name));
            let has_directive = stanza.head().ends_with('#');
            files
                .map(|entry| {
                    copy(
                        &entry.name,
                        workspace.name(&from.join(&entry.name)),
                        has_directive,
                    )
                })
                .collect()
        }
        "rule" => match plain_copy(stanza)
            .filter(|(from, _)| workspace.disk.modified(&path.join(from)).is_some())
        {
            Some((from, to)) => vec![copy(
                to,
                name(from),
                atoms(stanza.arguments()).contains(&"copy#"),
            )],
            None => targets(stanza)
                .into_iter()
                .map(|target| made(target.to_owned(), &by_dune))
                .collect(),
        },
        _ => Vec::new(),
    }
}

/// The two files of a rule that only copies one to the other.
fn plain_copy(rule: &Sexp) -> Option<(&str, &str)> {
    let action = rule.field("action").unwrap_or(rule).arguments().first()?;
    let ("copy" | "copy#", [from, to]) = (action.head(), action.arguments()) else {
        return None;
    };
    let from = match from.atom()? {
        "%{deps}" => rule.value("deps")?,
        from => from
            .strip_prefix("%{dep:")
            .and_then(|rest| rest.strip_suffix('}'))
            .unwrap_or(from),
    };
    let to = rule
        .value("targets")
        .or(rule.value("target"))
        .or(to.atom())?;
    rule.field("enabled_if").is_none().then_some((from, to))
}

/// The files that a rule says that it makes, or that its action can be seen to.
fn targets(rule: &Sexp) -> Vec<&str> {
    if let Some(declared) = rule.field("targets").or(rule.field("target")) {
        return atoms(declared.arguments());
    }
    let own = match rule.head() {
        "with-stdout-to" | "with-outputs-to" | "with-stderr-to" | "write-file" => {
            rule.arguments().first()
        }
        "copy" | "copy#" => rule.arguments().get(1),
        _ => None,
    };
    own.and_then(Sexp::atom)
        .into_iter()
        .chain(rule.arguments().iter().flat_map(targets))
        .collect()
}
