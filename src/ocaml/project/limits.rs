//! The limits of cekr's own reader of dune files, which serves when dune cannot. Whatever the reader does not model is
//! refused by name, since passing over it could run another program than dune would build.

use super::paths::normalized;
use super::sexp::{Sexp, atoms};
use super::stanzas::Component;
use super::workspace::Workspace;
use crate::source::{ErrorKind, Problem};
use std::path::Path;

/// The stanzas that the reader models, or that have no bearing on a program.
#[rustfmt::skip]
const STANZAS: &[&str] = &[
    "alias", "cinaps", "copy_files", "copy_files#", "cram", "data_only_dirs", "deprecated_library_name", "dirs",
    "documentation", "env", "executable", "executables", "foreign_library", "ignored_subdirs", "include_subdirs",
    "install", "library", "mdx", "menhir", "ocamllex", "ocamlyacc", "rule", "subdir", "test", "tests", "toplevel",
    "vendored_dirs",
];

/// The same, for the fields of a library, an executable or a test.
#[rustfmt::skip]
const FIELDS: &[&str] = &[
    "allow_overlapping_dependencies", "c_flags", "c_library_flags", "c_names", "deps", "flags", "foreign_archives",
    "foreign_stubs", "inline_tests", "install_c_headers", "instrumentation", "js_of_ocaml", "libraries",
    "library_flags", "link_deps", "link_flags", "lint", "locks", "modes", "modules", "modules_without_implementation",
    "name", "names", "no_dynlink", "ocamlc_flags", "ocamlopt_flags", "package", "preprocess", "preprocessor_deps",
    "private_modules", "promote", "public_name", "public_names", "synopsis", "wrapped",
];

/// The fields whose values the reader needs, and which dune may compute.
const COMPUTED_FIELDS: [&str; 7] = [
    "flags",
    "libraries",
    "library_flags",
    "link_flags",
    "modules",
    "ocamlopt_flags",
    "preprocess",
];

/// What in a `dune-project` changes which files are modules, or what they are called.
const PROJECT_STANZAS: [&str; 3] = [
    "accept_alternative_dune_file_name",
    "dialect",
    "wrapped_executables",
];

const GENERATORS: [&str; 3] = ["menhir", "ocamllex", "ocamlyacc"];

/// The refusal of something that only dune understands.
pub fn needs_dune(place: &Sexp, what: &str) -> Problem {
    let span = place.parts().first().unwrap_or(place).span;
    let problem = Problem::new(span, format!("cekr needs dune to understand {what}"));
    Problem {
        kind: ErrorKind::Refused,
        ..problem
            .help("install it with `opam install dune`, or on Debian with `apt install ocaml-dune`")
    }
}

fn refuse(place: &Sexp) -> Result<(), Problem> {
    Err(needs_dune(place, &format!("`{}`", place.head())))
}

fn check_plain(field: &Sexp) -> Result<(), Problem> {
    match atoms(field.arguments())
        .into_iter()
        .find(|atom| atom.contains("%{") || *atom == ":include")
    {
        Some(computed) => Err(needs_dune(
            field,
            &format!("`{computed}` in `{}`", field.head()),
        )),
        None => Ok(()),
    }
}

fn check_environment(stanza: &Sexp, component: Component<'_>) -> Result<(), Problem> {
    for field in stanza.arguments().iter().flat_map(Sexp::arguments) {
        match field.head() {
            "flags" => check_plain(field)?,
            "link_flags" | "menhir" | "menhir_flags" => refuse(field)?,
            "ocamlopt_flags"
                if super::flags::CompilerCall::changes_meaning(&atoms(field.arguments())) =>
            {
                refuse(field)?
            }
            "env-vars" | "env_vars" if component.is_test() => refuse(field)?,
            _ => {}
        }
    }
    Ok(())
}

/// Checks a stanza in a folder whose modules a component may have.
fn check_stanza(workspace: &Workspace<'_>, folder: &Path, stanza: &Sexp) -> Result<(), Problem> {
    if !STANZAS.contains(&stanza.head()) {
        return refuse(stanza);
    }
    let is_copy = stanza.head().starts_with("copy_files");
    if let Some(condition) = stanza.field("enabled_if")
        && (is_copy || GENERATORS.contains(&stanza.head()))
    {
        return refuse(condition);
    }
    let is_pattern_known = |atom: &&str| {
        !atom
            .replace("%{project_root}", "")
            .contains(['?', '[', '%'])
    };
    if is_copy && !atoms(stanza.arguments()).iter().all(is_pattern_known) {
        return Err(needs_dune(stanza, "this pattern of `copy_files`"));
    }
    let generates = |pattern: &&str| {
        let source = workspace.folder_of(&normalized(&folder.join(pattern)));
        let mut stanzas = source
            .into_iter()
            .flat_map(|source| &workspace.folders[source].stanzas);
        stanzas.any(|stanza| GENERATORS.contains(&stanza.head()) || stanza.head() == "rule")
    };
    if is_copy
        && atoms(stanza.arguments())
            .iter()
            .filter(|atom| atom.contains('/'))
            .any(generates)
    {
        return Err(needs_dune(stanza, "a copy of files that may be generated"));
    }
    Ok(())
}

pub fn check(workspace: &Workspace<'_>, component: Component<'_>) -> Result<(), Problem> {
    for field in component.stanza.arguments() {
        match field.head() {
            "wrapped" if field.field("transition").is_some() => {
                return Err(needs_dune(field, "`transition`"));
            }
            name if COMPUTED_FIELDS.contains(&name) => check_plain(field)?,
            name if FIELDS.contains(&name) => {}
            _ => refuse(field)?,
        }
    }
    let own = &workspace.folders[component.folder];
    own.stanzas
        .iter()
        .try_for_each(|stanza| check_stanza(workspace, &own.path, stanza))?;
    for folder in workspace.ancestors(component.folder) {
        let folder = &workspace.folders[folder];
        let mut project = folder.project.iter().flatten();
        project
            .find(|stanza| PROJECT_STANZAS.contains(&stanza.head()))
            .map_or(Ok(()), refuse)?;
    }
    for environment in workspace.environments(component.folder) {
        check_environment(environment, component)?;
    }
    workspace
        .settings
        .iter()
        .find(|stanza| stanza.head() == "context")
        .map_or(Ok(()), refuse)
}
