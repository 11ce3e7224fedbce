//! cekr's own reading of a plain dune workspace, for when dune cannot be asked: one program's modules, and every library
//! that it needs. `limits.rs` refuses whatever this does not model.

use super::description::{Kind, Library, Module, Preprocessor, Source};
use super::findlib::Installed;
use super::flags::CompilerCall;
use super::limits;
use super::paths::module_name;
use super::preprocess;
use super::sexp::{Sexp, atoms};
use super::stanzas::{self, Component};
use super::workspace::Workspace;
use crate::source::{Problem, Span, nearest};

type Read<T> = Result<T, Problem>;

pub struct Resolver<'w> {
    workspace: &'w Workspace<'w>,
    installed: Installed<'w>,
    /// The workspace's own libraries.
    available: Vec<Component<'w>>,
    pub libraries: Vec<Library>,
    /// The stanzas that have been added, with their places among `libraries`.
    added: Vec<(Span, usize)>,
    /// The libraries whose dependencies are being added, outermost first.
    underway: Vec<usize>,
}

/// The component that has a file, if any does. A program that starts there beats one that only shares its folder.
pub fn component_of<'w>(
    workspace: &'w Workspace<'_>,
    folder: usize,
    file: &str,
) -> Read<Option<Component<'w>>> {
    let owner = stanzas::owner(workspace, folder);
    let project = workspace.project_of(folder);
    if let Some(problem) = [Some(folder), Some(owner), project]
        .into_iter()
        .flatten()
        .find_map(|each| workspace.folders[each].problem.clone())
    {
        return Err(problem);
    }
    let mut components = stanzas::likely_owners(workspace, folder, file).into_iter();
    Ok(components.find(|&component| stanzas::has_file(workspace, component, file)))
}

impl<'w> Resolver<'w> {
    pub fn new(workspace: &'w Workspace<'w>) -> Resolver<'w> {
        let all =
            (0..workspace.folders.len()).flat_map(|folder| stanzas::components(workspace, folder));
        Resolver {
            workspace,
            installed: Installed::new(workspace.disk, &workspace.root),
            available: all.filter(|component| component.is_library()).collect(),
            libraries: Vec::new(),
            added: Vec::new(),
            underway: Vec::new(),
        }
    }

    /// The workspace's library of this name, as `user` sees it: a private name counts only in its own project.
    fn local(&self, name: &str, user: Component<'_>) -> Option<Component<'w>> {
        let project = self.workspace.project_of(user.folder);
        let is_private = |each: &&Component<'_>| {
            each.stanza.value("name") == Some(name)
                && self.workspace.project_of(each.folder) == project
        };
        let is_public = |each: &&Component<'_>| each.stanza.value("public_name") == Some(name);
        self.available
            .iter()
            .find(is_private)
            .or_else(|| self.available.iter().find(is_public))
            .copied()
    }

    fn has(&mut self, name: &str, user: Component<'_>) -> Read<bool> {
        let local = self.local(name, user);
        local
            .map(|local| limits::check(self.workspace, local))
            .transpose()?;
        Ok(local.is_some() || self.installed.is_there_for_dune(name))
    }

    /// Adds the library that `user` names at `span`.
    fn require(&mut self, name: &str, user: Component<'_>, span: Span) -> Read<usize> {
        let Some(component) = self.local(name, user) else {
            return self
                .installed
                .add(name, &mut self.libraries)
                .ok_or_else(|| self.missing(name, span));
        };
        let Some(&(_, place)) = self
            .added
            .iter()
            .find(|(stanza, _)| *stanza == component.stanza.span)
        else {
            return self.add(component);
        };
        match self.underway.iter().position(|&each| each == place) {
            Some(first) => {
                let names: Vec<&str> = self.underway[first..]
                    .iter()
                    .chain([&place])
                    .map(|&each| &*self.libraries[each].name)
                    .collect();
                Err(Problem::new(
                    span,
                    format!(
                        "`{name}` needs itself, through a cycle of libraries: {}",
                        names.join(" -> ")
                    ),
                ))
            }
            None => Ok(place),
        }
    }

    fn missing(&self, name: &str, span: Span) -> Problem {
        // It may be in a dune file that could not be read.
        let names_it = |problem: &&Problem| {
            String::from_utf8_lossy(&self.workspace.sources.file(problem.span.file).bytes)
                .contains(name)
        };
        if let Some(problem) = self
            .workspace
            .folders
            .iter()
            .filter_map(|folder| folder.problem.as_ref())
            .find(names_it)
        {
            return problem.clone();
        }
        let help = match nearest(name, self.available.iter().flat_map(|each| each.names())) {
            Some(near) => format!("did you mean `{near}`?"),
            None => installation_advice(name),
        };
        Problem::new(
            span,
            format!("the library `{name}` is not in this project, and is not installed"),
        )
        .help(help)
    }

    /// Adds a library or an executable, and all that it needs. Gives its place.
    pub fn add(&mut self, component: Component<'w>) -> Read<usize> {
        limits::check(self.workspace, component)?;
        let stanza = component.stanza;
        let Some(&name) = component.names().first() else {
            return Err(Problem::new(
                stanza.parts()[0].span,
                format!("this `{}` has no `(name …)`", stanza.head()),
            ));
        };
        let place = self.libraries.len();
        let shown = if component.is_library() {
            stanza.value("public_name").unwrap_or(name)
        } else {
            name
        };
        self.libraries.push(Library {
            name: shown.to_owned(),
            ..Library::default()
        });
        self.added.push((stanza.span, place));
        self.underway.push(place);
        let mut modules = stanzas::modules(self.workspace, component.folder);
        let mut requires = Vec::new();
        for dependency in stanza.values("libraries") {
            for (name, span) in self.dependency(dependency, component, &mut modules)? {
                requires.push(self.require(name, component, span)?);
            }
        }
        let mut modules = modules.of(component);
        check_listed_modules(stanza, &modules)?;
        if let Some(specification) = stanza.values("preprocess").first() {
            self.preprocess(
                specification,
                component,
                &mut modules.iter_mut().collect::<Vec<_>>(),
                &mut requires,
            )?;
        }
        self.underway.pop();
        let library = &mut self.libraries[place];
        library.kind = if component.is_library() {
            Kind::Library
        } else {
            Kind::Executable
        };
        library.wrapper = wrapper(self.workspace, component, name);
        library.modules = modules;
        library.requires = requires;
        library.flags = CompilerCall::parse(flags(self.workspace, component)).flags;
        library.flags.links_all |= atoms(stanza.values("library_flags")).contains(&"-linkall");
        if atoms(stanza.values("link_flags")).contains(&"-linkall") {
            for library in &mut self.libraries[place + 1..] {
                library.flags.links_all = true;
            }
        }
        Ok(place)
    }

    /// The libraries that one entry of `libraries` names. A `select` also chooses a module's file.
    fn dependency(
        &mut self,
        entry: &'w Sexp,
        user: Component<'w>,
        modules: &mut stanzas::Modules,
    ) -> Read<Vec<(&'w str, Span)>> {
        let named = |all: &'w [Sexp]| {
            all.iter()
                .filter_map(|each| Some((each.atom()?, each.span)))
                .collect::<Vec<_>>()
        };
        let (target, choices) = match (entry.head(), entry.arguments()) {
            _ if entry.atom().is_some() => return Ok(named(std::slice::from_ref(entry))),
            ("re_export", names) => return Ok(named(names)),
            ("select", [target, from, choices @ ..]) if from.atom() == Some("from") => {
                (target.atom().unwrap_or_default(), choices)
            }
            _ => {
                return Err(Problem::new(
                    entry.span,
                    "expected the name of a library, `(re_export …)` or `(select … from …)`",
                ));
            }
        };
        for choice in choices {
            let words = named(choice.parts());
            let [conditions @ .., ("->", _), (file, _)] = &words[..] else {
                return Err(Problem::new(
                    choice.span,
                    "expected a choice such as `(unix -> clock.unix.ml)`",
                ));
            };
            let mut holds = true;
            for (name, _) in conditions {
                holds &= self.has(name.trim_start_matches('!'), user)? != name.starts_with('!');
            }
            if holds {
                modules.add(
                    &[],
                    target,
                    Source::written(
                        self.workspace
                            .name(&self.workspace.folders[user.folder].path.join(file)),
                    ),
                );
                return Ok(conditions
                    .iter()
                    .filter(|(name, _)| !name.starts_with('!'))
                    .copied()
                    .collect());
            }
        }
        Err(Problem::new(
            entry.span,
            format!("none of the choices for `{target}` has its libraries"),
        ))
    }

    /// Gives some modules their preprocessor, and adds the libraries that its output needs.
    fn preprocess(
        &mut self,
        specification: &'w Sexp,
        user: Component<'w>,
        modules: &mut [&mut Module],
        requires: &mut Vec<usize>,
    ) -> Read<()> {
        let preprocessor = match specification.head() {
            "pps" | "staged_pps" => self.rewriters(specification, user, requires)?,
            "action" => Some(Preprocessor::Dune),
            "per_module" => {
                for clause in specification.arguments() {
                    let Some((inner, names)) = clause.parts().split_first() else {
                        continue;
                    };
                    let is_named = |module: &&mut &mut Module| {
                        atoms(names)
                            .into_iter()
                            .any(|name| *module_name(name) == *module.name)
                    };
                    self.preprocess(
                        inner,
                        user,
                        &mut modules
                            .iter_mut()
                            .filter(is_named)
                            .map(|each| &mut **each)
                            .collect::<Vec<_>>(),
                        requires,
                    )?;
                }
                return Ok(());
            }
            _ => None,
        };
        for module in modules {
            module.preprocessor = preprocessor.clone();
        }
        Ok(())
    }

    fn rewriters(
        &mut self,
        specification: &'w Sexp,
        user: Component<'w>,
        requires: &mut Vec<usize>,
    ) -> Read<Option<Preprocessor>> {
        let (mut packages, mut flags, mut needs_dune) =
            (Vec::new(), Vec::new(), specification.head() == "staged_pps");
        let mut only_flags = false;
        for argument in specification.arguments() {
            match argument.atom().unwrap_or_default() {
                "--" => only_flags = true,
                flag if only_flags || flag.starts_with('-') => flags.push(flag.to_owned()),
                name if let Some(local) = self.local(name, user) => {
                    needs_dune = true;
                    for each in local.stanza.values("ppx_runtime_libraries") {
                        requires.push(self.require(
                            each.atom().unwrap_or_default(),
                            local,
                            each.span,
                        )?);
                    }
                }
                name if preprocess::is_built_in(name) || self.installed.has(name) => {
                    packages.push(name.to_owned())
                }
                name => return Err(self.missing(name, argument.span)),
            }
        }
        let found = preprocess::rewriters(
            &mut self.installed,
            packages,
            flags,
            &mut self.libraries,
            requires,
        );
        Ok(if needs_dune {
            Some(Preprocessor::Dune)
        } else {
            found
        })
    }
}

pub fn installation_advice(library: &str) -> String {
    let package = library.split('.').next().unwrap_or(library);
    format!(
        "install it with `opam install {package}`, or on Debian look for `lib{}-ocaml-dev`",
        package.to_lowercase().replace('_', "-")
    )
}

fn check_listed_modules(stanza: &Sexp, modules: &[Module]) -> Read<()> {
    for listed in stanza
        .values("modules")
        .iter()
        .take_while(|each| each.atom() != Some("\\"))
    {
        let Some(name) = listed
            .atom()
            .filter(|name| name.starts_with(char::is_alphabetic))
            .map(module_name)
        else {
            continue;
        };
        if !modules
            .iter()
            .any(|module| **module.group.first().unwrap_or(&module.name) == *name)
        {
            return Err(Problem::new(
                listed.span,
                format!("no file in this folder, and no rule, makes the module `{name}`"),
            ));
        }
    }
    Ok(())
}

fn wrapper(workspace: &Workspace<'_>, component: Component<'_>, name: &str) -> Option<String> {
    if component.is_library() {
        return (component.stanza.value("wrapped") != Some("false"))
            .then(|| module_name(name).to_string());
    }
    let version = workspace
        .project_of(component.folder)
        .and_then(|project| workspace.folders[project].project_version);
    version
        .is_none_or(|version| version >= (2, 0))
        .then(|| "Dune__exe".to_owned())
}

/// The compiler's flags for a component: those of the `env` stanzas around it, and its own.
fn flags<'w>(workspace: &'w Workspace<'_>, component: Component<'w>) -> Vec<&'w str> {
    let profile = workspace.profile();
    let is_in_force = |settings: &&Sexp| [&*profile, "_"].contains(&settings.head());
    let environments = workspace.environments(component.folder);
    let profiles =
        environments.filter_map(|environment| environment.arguments().iter().find(is_in_force));
    let mut all = atoms(component.stanza.values("ocamlopt_flags"));
    for field in [component.stanza]
        .into_iter()
        .chain(profiles)
        .filter_map(|each| each.field("flags"))
    {
        let flags = atoms(field.arguments());
        // What follows a backslash is taken away from the set.
        let added = flags.split(|flag| *flag == "\\").next().unwrap_or_default();
        all.splice(0..0, added.iter().copied());
        if !flags.contains(&":standard") {
            break;
        }
    }
    all
}
