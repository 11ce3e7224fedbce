//! Libraries that are installed without their sources. Those come from a folder that the user names, or else from a
//! stand-in. Either way the installed interface says what a module has, and whatever is left without code is a stop.

use super::description::{Description, Kind, Library, Module, Recipe, Source};
use super::paths::{module_name, split_source_name, uncapitalized};
use crate::language::Disk;
use crate::ocaml::library::{self, Visibility};
use std::path::Path;

fn lacks_source(module: &Module) -> bool {
    let is_built_in = library::find(&module.name)
        .is_some_and(|built_in| built_in.visibility == Visibility::Linked);
    module.implementation.is_none() && module.unit.is_none() && !is_built_in
}

fn installed(libraries: &mut [Library]) -> impl Iterator<Item = &mut Library> {
    libraries
        .iter_mut()
        .filter(|library| library.kind == Kind::Installed)
}

/// The modules that are written in a folder.
fn modules_in(disk: &dyn Disk, folder: &Path) -> Vec<Module> {
    let written = |name: String| {
        let path = folder.join(name);
        disk.modified(&path)
            .map(|_| Source::written(path.to_string_lossy().into_owned()))
    };
    let module = |stem: &str| Module {
        name: module_name(stem).to_string(),
        implementation: written(format!("{stem}.ml")),
        interface: written(format!("{stem}.mli")),
        ..Module::default()
    };
    disk.list(folder)
        .iter()
        .filter_map(|entry| split_source_name(&entry.name))
        .filter(|&(_, extension)| extension == "ml")
        .map(|(stem, _)| module(stem))
        .collect()
}

/// Takes the missing sources that a folder has, and tells whether it had any. A library also gets the modules there that
/// no installed interface names, since those are its private ones.
pub fn supply_from(libraries: &mut [Library], disk: &dyn Disk, folder: &Path) -> bool {
    let mut found = modules_in(disk, folder);
    let mut owner = None;
    for (index, library) in libraries.iter_mut().enumerate() {
        let is_installed = library.kind == Kind::Installed;
        for module in &mut library.modules {
            if let Some(place) = found.iter().position(|each| each.name == module.name)
                && is_installed
                && lacks_source(module)
            {
                module.implementation = found.swap_remove(place).implementation;
                // The others in the folder need the one with the shortest name, as `Bos_setup` needs `Bos`.
                owner = owner.into_iter().chain([(module.name.len(), index)]).min();
            }
        }
    }
    if let Some((_, owner)) = owner {
        libraries[owner].modules.extend(found);
    }
    owner.is_some()
}

/// Gives a stand-in to each module that still has no source, if there is one for its library's version.
pub fn supply_stand_ins(libraries: &mut [Library]) {
    for Library {
        modules, version, ..
    } in installed(libraries)
    {
        for module in modules.iter_mut().filter(|module| lacks_source(module)) {
            module.implementation = library::stand_in(&module.name, version).map(|text| {
                let name = format!("{}.ml (stand-in)", uncapitalized(&module.name));
                Source::new(name, Recipe::Text(text.to_owned()))
            });
        }
    }
}

/// Why a value such as `Logs.Src.create` has no code and what to do about it, if a library's sources are the cause.
pub fn cause_of_absence(description: &Description, path: &str) -> Option<String> {
    let name = path.split('.').next()?;
    let is_without_source = |module: &Module| {
        let is_stand_in = |source: &Source| matches!(source.recipe, Recipe::Text(_));
        module.name == name
            && (lacks_source(module) || module.implementation.as_ref().is_some_and(is_stand_in))
    };
    let library = description.libraries.iter().find(|library| {
        library.kind == Kind::Installed && library.modules.iter().any(is_without_source)
    })?;
    let version = match &*library.version {
        "" => "the same version".to_owned(),
        version => format!("version {version}"),
    };
    Some(format!(
        "the library `{}` is installed without its sources. Get those of {version}, and name the folder that has {}.ml with `-I FOLDER`",
        library.name,
        uncapitalized(name)
    ))
}
