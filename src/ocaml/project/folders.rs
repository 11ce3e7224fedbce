//! Programs with no build description. As for `ocamlc`, a module is whichever file has its name, in the main file's
//! folder or in one that `-I` gives.

use super::description::{Description, Kind, Module, Recipe, Rules, Source};
use super::paths::{uncapitalized, with_extension};
use crate::language::SharedHost;
use crate::source::{Problem, ReadError, Span};
use std::path::Path;

/// The module that a lexer or a grammar is made into.
pub fn generated(name: &str, input: String) -> Module {
    let source = |extension, recipe| Some(Source::new(with_extension(&input, extension), recipe));
    let mut module = Module {
        name: name.to_owned(),
        ..Module::default()
    };
    if input.ends_with(".mll") {
        module.implementation = source("ml", Recipe::Ocamllex(input.clone()));
    } else {
        module.implementation = source("ml", Recipe::AnyParser(input.clone()));
        module.interface = source("mli", Recipe::AnyParser(input.clone()));
    }
    module
}

/// The module of this name, if it is in one of the library's folders and has not been found before.
pub fn look_for(
    description: &Description,
    library: usize,
    name: &str,
    host: &SharedHost,
    span: Span,
) -> Result<Option<Module>, Problem> {
    let library = &description.libraries[library];
    let Kind::Folders(folders) = &library.kind else {
        return Ok(None);
    };
    if library.modules.iter().any(|module| module.name == name) {
        return Ok(None);
    }
    let stems = folders.iter().flat_map(|folder| {
        [uncapitalized(name), name.to_owned()].map(|stem| Path::new(folder).join(stem))
    });
    // An interface alone may be shared by implementations in other folders, such as one for each platform.
    let mut found = Module::default();
    for stem in stems {
        let module = module_at(description.rules, name, &stem.to_string_lossy(), host)
            .map_err(|error| Problem::new(span, error.to_string()))?;
        found = Module {
            interface: module.interface.or(found.interface),
            preprocessor: library.preprocessor.clone(),
            ..module
        };
        if found.implementation.is_some() {
            break;
        }
    }
    let links_menhir = |&required: &usize| description.libraries[required].name == "menhirLib";
    if library.requires.iter().any(links_menhir) {
        use_menhir_tables(&mut found);
    }
    let exists = found.implementation.is_some() || found.interface.is_some();
    Ok(exists.then_some(found))
}

/// Only the parsers of Menhir's table back end need its library, and only they have its incremental interface.
fn use_menhir_tables(module: &mut Module) {
    for source in module
        .implementation
        .iter_mut()
        .chain(&mut module.interface)
    {
        if let Recipe::AnyParser(grammar) = &source.recipe {
            source.recipe = Recipe::Menhir {
                grammars: vec![grammar.clone()],
                flags: vec!["--table".to_owned()],
            };
        }
    }
}

/// With neither an implementation nor an interface, if no file has this stem.
fn module_at(rules: Rules, name: &str, stem: &str, host: &SharedHost) -> Result<Module, ReadError> {
    let find = |extension: &str| {
        let file = format!("{stem}.{extension}");
        match host.borrow_mut().source(&file) {
            _ if rules == Rules::Version1 && extension != "ml" => Ok(None),
            Ok(_) => Ok(Some(file)),
            Err(ReadError::Missing(_)) => Ok(None),
            Err(error) => Err(error),
        }
    };
    let written = find("ml")?;
    // What `make` has generated serves while it is up to date, and then no tool is needed.
    let is_stale = |input: &String| match (&written, host.borrow().disk()) {
        (Some(output), Some(disk)) => {
            disk.modified(output.as_ref()) < disk.modified(input.as_ref())
        }
        (output, _) => output.is_none(),
    };
    let mut module = match find("mll")?.or(find("mly")?).filter(is_stale) {
        Some(input) => generated(name, input),
        None => Module {
            name: name.to_owned(),
            implementation: written.map(Source::written),
            ..Module::default()
        },
    };
    if module.interface.is_none() {
        module.interface = find("mli")?.map(Source::written);
    }
    Ok(module)
}
