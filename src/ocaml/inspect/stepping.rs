//! Which libraries and modules the user steps into. It changes only where moves stop, and never the run.

use crate::language::Stepping;
use crate::ocaml::compiler::Compiler;
use crate::ocaml::program::FunctionId;
use crate::source::{Diagnostic, FileId, Origin, nearest};
use std::collections::BTreeSet;

/// The names that a file goes by: its library's, and those of the modules that it is in.
fn names_of(compiler: &Compiler, file: FileId) -> Vec<String> {
    let project = &compiler.project;
    let Some(unit) = project.unit_of(file) else {
        return Vec::new();
    };
    let path = project.path(unit);
    let outer = path.match_indices('.').map(|(dot, _)| &path[..dot]);
    let library = project
        .library_name(unit)
        .into_iter()
        .flat_map(|name| [name, name.split('.').next().unwrap_or(name)]);
    library
        .chain(outer)
        .chain([&*path, project.name(unit)])
        .map(String::from)
        .collect()
}

/// The names that `enter` and `skip` take.
pub fn names(compiler: &Compiler) -> BTreeSet<String> {
    compiler
        .program
        .sources
        .files()
        .flat_map(|(id, _)| names_of(compiler, id))
        .collect()
}

/// Steps into, or over, the library or the module of this name. Gives the number of its files.
pub fn set(compiler: &mut Compiler, name: &str, stepping: Stepping) -> Result<usize, Diagnostic> {
    let sources = &compiler.program.sources;
    let is_named = |id: FileId| names_of(compiler, id).iter().any(|each| each == name);
    let is_code = |file: &crate::source::File| {
        file.origin != Origin::Generated && !file.name.ends_with(".mli")
    };
    let files: Vec<FileId> = sources
        .files()
        .filter(|&(id, file)| is_code(file) && is_named(id))
        .map(|(id, _)| id)
        .collect();
    if files.is_empty() {
        let known = names(compiler);
        let help = match nearest(name, known.iter().map(String::as_str)) {
            _ if compiler
                .project
                .standard_module(name)
                .is_some_and(|unit| compiler.project.origin(unit) == Origin::Library) =>
            {
                "that module is built in and has no steps; `stepi` goes through it".to_owned()
            }
            Some(near) => format!("did you mean `{near}`?"),
            None => "give a library's name as the dune file has it, or a module's".to_owned(),
        };
        return Err(Diagnostic::new(format!(
            "the program has no library or module `{name}` to step through"
        ))
        .help(help));
    }
    let is_shown = stepping == Stepping::Enter;
    let program = &mut compiler.program;
    for &file in &files {
        program.entered.remove(&file);
        if program.sources.file(file).origin.is_users() != is_shown {
            program.entered.insert(file, is_shown);
        }
    }
    for pc in 0..program.code.len() {
        let events = &program.code[pc].events;
        events.set(program.with_visibility(events.get(), program.details[pc].span));
    }
    // A breakpoint needs code to be set on.
    for id in 0..compiler.program.functions.len() {
        if compiler
            .program
            .is_shown(compiler.program.functions[id].span)
        {
            compiler.generate(FunctionId(id as u32));
        }
    }
    Ok(files.len())
}
