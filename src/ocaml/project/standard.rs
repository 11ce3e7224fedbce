//! The standard library that OCaml has installed, whose sources cekr runs in place of its own.

use super::description::StandardLibrary;
use super::paths::{module_name, normalized, uncapitalized};
use super::{freshness, tools};
use crate::language::{Disk, Tool};
use crate::ocaml::library::{self, Visibility};
use crate::ocaml::syntax::ast::{Item, ItemKind, ModuleKind, ModuleType, Specification};
use crate::source::to_text;
use std::path::{Path, PathBuf};

/// Earlier libraries lean on primitives that cekr does not have.
const OLDEST_RELEASE: (u32, u32) = (4, 11);

/// The compiler's own code for objects, lazy values and recursive modules. cekr has another way with each.
const OF_THE_COMPILER: [&str; 3] = ["CamlinternalLazy", "CamlinternalMod", "CamlinternalOO"];

/// The folder of the standard library of the compiler on the path.
pub fn folder(disk: &dyn Disk) -> Option<PathBuf> {
    let is_it = |folder: &PathBuf| disk.modified(&folder.join("stdlib.cma")).is_some();
    let compiler =
        freshness::find_tool(disk, "ocamlc").or_else(|| freshness::find_tool(disk, "ocaml"))?;
    let beside = normalized(&compiler.join("../../lib/ocaml"));
    let asked = || {
        let here = disk.current_folder();
        let tool = Tool {
            is_routine: true,
            ..Tool::new(&["ocamlc", "-where"], &here, "find the standard library")
        };
        Some(PathBuf::from(
            to_text(&tools::run(disk, &tool).ok()?.text).trim_end(),
        ))
    };
    let chosen = disk.variable("OCAMLLIB").map(PathBuf::from);
    chosen
        .into_iter()
        .chain([beside])
        .find(is_it)
        .or_else(|| asked().filter(is_it))
}

/// The release that the library in a folder belongs to, such as `(4, 14)`.
pub fn release(disk: &dyn Disk, folder: &Path) -> Option<(u32, u32)> {
    let text = disk.read(&folder.join("sys.ml")).ok()?;
    let text = to_text(&text);
    let mut numbers = text.split_once("let ocaml_version = \"")?.1.split('.');
    Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
}

/// The library in a folder, if its sources are there and cekr can run them.
pub fn library(disk: &dyn Disk, folder: PathBuf, release: (u32, u32)) -> Option<StandardLibrary> {
    let files: Vec<String> = disk
        .list(&folder)
        .into_iter()
        .map(|entry| entry.name)
        .collect();
    let has = |name: String| files.iter().any(|file| file.eq_ignore_ascii_case(&name));
    let is_part = |stem: &&str| {
        let name = module_name(stem);
        let is_compiled = *stem == "stdlib"
            || stem.starts_with("camlinternal")
            || has(format!("stdlib__{stem}.cmi"));
        let is_ours =
            library::find(&name).is_some_and(|module| module.visibility == Visibility::Runtime);
        // OCaml 4 installs the interface of an old library of that name over this module's own.
        let has_interface =
            has(format!("{stem}.mli")) && (*stem != "bigarray" || release >= (5, 0));
        is_compiled && has_interface && !is_ours && !OF_THE_COMPILER.contains(&&*name)
    };
    let stems = files.iter().filter_map(|file| file.strip_suffix(".ml"));
    let modules: Vec<String> = stems
        .filter(is_part)
        .map(|stem| module_name(stem).to_string())
        .collect();
    let is_whole = modules.iter().any(|name| name == "Stdlib");
    (is_whole && release >= OLDEST_RELEASE).then_some(StandardLibrary { folder, modules })
}

impl StandardLibrary {
    pub fn file(&self, module: &str, extension: &str) -> String {
        let name = format!("{}.{extension}", uncapitalized(module));
        self.folder.join(name).to_string_lossy().into_owned()
    }
}

/// Whether an item is `module List = List`, as those that end `Stdlib` are. cekr finds these modules as units, so that the
/// program's own can take their names.
pub fn is_own_alias(item: &Item) -> bool {
    matches!(&item.kind, ItemKind::Module(name, module) if matches!(&*module.kind, ModuleKind::Path(path) if path.name == *name))
}

pub fn specifies_own_alias(specification: &Specification) -> bool {
    matches!(specification, Specification::Module(name, ModuleType::Alias(path)) if path.name == *name)
}
