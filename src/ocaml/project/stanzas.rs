//! What a folder's stanzas say about modules: which files make them, and which library or executable has each.

use super::description::{Module, Recipe, Source};
use super::paths::{module_name, normalized, split_source_name};
use super::sexp::{Sexp, atoms};
use super::workspace::{Workspace, fits_glob, is_in_set};
use std::collections::BTreeMap;
use std::path::Path;

/// The version that `%{ocaml_version}` stands for.
const OCAML_VERSION: &str = "4.13.1";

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
    let stanzas = workspace.folders[folder]
        .stanzas
        .iter()
        .filter(|stanza| is_enabled(stanza));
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

/// Whether a stanza's `enabled_if` holds. Only OCaml's version is known, and any other condition is taken to hold.
fn is_enabled(stanza: &Sexp) -> bool {
    stanza
        .values("enabled_if")
        .first()
        .and_then(truth)
        .unwrap_or(true)
}

fn truth(condition: &Sexp) -> Option<bool> {
    let version = |operand: &Sexp| -> Option<Vec<u32>> {
        let text = operand.atom()?.replace("%{ocaml_version}", OCAML_VERSION);
        text.split('.').map(|number| number.parse().ok()).collect()
    };
    let all = |parts: &[Sexp]| parts.iter().map(truth).collect::<Option<Vec<bool>>>();
    match (condition.head(), condition.arguments()) {
        ("", _) => condition.atom()?.parse().ok(),
        ("not", [inner]) => Some(!truth(inner)?),
        ("and", parts) => Some(!all(parts)?.contains(&false)),
        ("or", parts) => Some(all(parts)?.contains(&true)),
        (operator, [left, right]) => {
            let order = version(left)?.cmp(&version(right)?);
            Some(operator.contains(if order.is_lt() {
                '<'
            } else if order.is_gt() {
                '>'
            } else {
                '='
            }))
        }
        _ => None,
    }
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
        // A file that is there beats a rule for it, which can only be one that promotes or falls back.
        for file in &folder.files {
            modules.add(
                &group,
                file,
                Source::written(workspace.name(&folder.path.join(file))),
            );
        }
        for stanza in folder.stanzas.iter().filter(|stanza| is_enabled(stanza)) {
            for (file, source) in generated(workspace, index, stanza) {
                modules.add(&group, &file, source);
            }
        }
    }
    modules
}

/// The files that a stanza makes in its folder, and how.
fn generated(workspace: &Workspace<'_>, folder: usize, stanza: &Sexp) -> Vec<(String, Source)> {
    let path = &workspace.folders[folder].path;
    let name = |file: &str| workspace.name(&path.join(file));
    let made = |file: String, recipe: &Recipe| {
        (
            file.clone(),
            Source {
                name: name(&file),
                recipe: recipe.clone(),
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
            files
                .map(|entry| {
                    (
                        entry.name.clone(),
                        Source::written(workspace.name(&from.join(entry.name))),
                    )
                })
                .collect()
        }
        "rule" => match plain_copy(stanza)
            .filter(|(from, _)| workspace.disk.modified(&path.join(from)).is_some())
        {
            Some((from, to)) => vec![(to.to_owned(), Source::written(name(from)))],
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
    (rule
        .field("enabled_if")
        .is_none_or(|field| field.arguments().first().and_then(truth).is_some()))
    .then_some((from, to))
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
