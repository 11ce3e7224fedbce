//! An installed library, as the files that it was compiled to describe it. Its sources do not say which flags they were
//! compiled with, or that they were preprocessed. The header of each `.cmt` file does, and the archive has the order.

use super::description::{Module, Preprocessor, Recipe, Source};
use super::flags::CompilerCall;
use super::freshness;
use super::tools::{self};
use crate::language::{Disk, Tool};
use crate::source::to_text;
use std::path::{Path, PathBuf};

/// This changes whenever what an earlier cekr has kept would be read wrongly.
const FORMAT: &str = "1";

fn run(disk: &dyn Disk, command: &[&str], folder: &Path) -> Option<String> {
    let tool = Tool {
        is_routine: true,
        ..Tool::new(command, folder, "read an installed library")
    };
    Some(to_text(&tools::run(disk, &tool).ok()?.text).into_owned())
}

/// The `.cmt` and `.cmti` files of a library, by their paths from its folder. dune keeps those of private modules apart.
fn typed_files(disk: &dyn Disk, folder: &Path) -> Vec<String> {
    let in_folder = |inner: &'static str| {
        let names = disk
            .list(&folder.join(inner))
            .into_iter()
            .map(move |entry| format!("{inner}{}", entry.name));
        names.filter(|name| name.ends_with(".cmt") || name.ends_with(".cmti"))
    };
    in_folder("./").chain(in_folder(".private/")).collect()
}

/// The installed copy of the file that the compiler knew as `compiled`. dune drops the folders above the library's own.
fn installed_copy(disk: &dyn Disk, folder: &Path, compiled: &str) -> Option<PathBuf> {
    let name = compiled.replace(".pp.", ".").replace(".ml-gen", ".ml");
    let tails = std::iter::successors(Some(name.as_str()), |tail| Some(tail.split_once('/')?.1));
    tails
        .map(|tail| folder.join(tail))
        .find(|path| disk.modified(path).is_some())
}

/// Adds to `modules` what one `.cmt` or `.cmti` file says. `report` is what `ocamlcmt -info` has printed for it.
fn add_report(
    disk: &dyn Disk,
    folder: &Path,
    typed: &str,
    report: &str,
    modules: &mut Vec<Module>,
) {
    let field = |name: &str| {
        report
            .lines()
            .find_map(|line| line.strip_prefix(name))
            .unwrap_or_default()
            .trim()
    };
    let (unit, compiled) = (
        report.lines().next().unwrap_or_default().trim(),
        field("sourcefile:"),
    );
    // The words of the command are not quoted, so those of a preprocessor's own command cannot be told from flags.
    let mut words: Vec<&str> = field("command:").split(' ').skip(1).collect();
    let mut is_preprocessed = compiled.contains(".pp.");
    while let Some(start) = words.iter().position(|word| ["-pp", "-ppx"].contains(word)) {
        let is_known = |word: &&str| {
            ["-o", "-c", "-I", "-open", "-pp", "-ppx", "-no-alias-deps"].contains(word)
        };
        let length = words[start + 1..]
            .iter()
            .position(is_known)
            .unwrap_or(words.len() - start - 1);
        words.drain(start..=start + length);
        is_preprocessed = true;
    }
    let flags = CompilerCall::parse(words).flags;

    let typed_path = folder.join(typed).to_string_lossy().into_owned();
    let is_interface = typed.ends_with(".cmti");
    let mut source = match installed_copy(disk, folder, compiled) {
        Some(path) => Source::written(path.to_string_lossy().into_owned()),
        None => Source::new(
            format!("{typed_path}.ml"),
            Recipe::Typed(typed_path.clone()),
        ),
    };
    if is_preprocessed && source.recipe == Recipe::Written {
        source.preprocessor = Some(Preprocessor::Typed(typed_path));
    }
    source.compiled_as = Some(compiled.replace(".pp.", "."));
    let module = match modules
        .iter()
        .position(|module| module.unit.as_deref() == Some(unit))
    {
        Some(index) => &mut modules[index],
        None => modules.push_mut(Module::of_unit(unit)),
    };
    if is_interface {
        module.interface = Some(source);
        module.flags.get_or_insert(flags);
    } else {
        module.implementation = Some(source);
        module.flags = Some(flags);
    }
}

/// The unit that a line of what `ocamlobjinfo` prints is the heading of.
fn unit_named(line: &str) -> Option<&str> {
    line.strip_prefix("Unit name: ")
        .or(line.strip_prefix("Name: "))
}

/// Drops the modules that belong to the other archives in an archive's folder. `logs` and `logs.fmt` share one, and a
/// program that has both must not get two of `Logs`.
pub fn drop_neighbours(disk: &dyn Disk, archive: &Path, modules: &mut Vec<Module>) {
    let folder = archive.parent().unwrap_or(archive);
    let entries = disk.list(folder);
    let archives = entries.iter().filter(|entry| entry.name.ends_with(".cma"));
    if archives.count() > 1
        && let Some(report) = run(disk, &["ocamlobjinfo", &archive.to_string_lossy()], folder)
    {
        let is_own = |name: &str| {
            let mut units = report.lines().filter_map(unit_named);
            units.any(|unit| Module::of_unit(unit).name == name)
        };
        modules.retain(|module| is_own(&module.name));
    }
}

/// Puts the modules in the archive's order, and notes those that are always linked.
fn follow_archive(report: &str, modules: &mut [Module]) {
    let mut order: Vec<&str> = Vec::new();
    for line in report.lines() {
        if let Some(unit) = unit_named(line) {
            order.push(unit);
        } else if line.eq_ignore_ascii_case("Force link: yes")
            && let Some(module) = modules
                .iter_mut()
                .find(|module| module.unit.as_deref() == order.last().copied())
        {
            module.flags.get_or_insert_default().links_all = true;
        }
    }
    modules.sort_by_key(|module| {
        order
            .iter()
            .position(|unit| module.unit.as_deref() == Some(unit))
    });
}

fn read(disk: &dyn Disk, folder: &Path, archive: Option<&Path>) -> Option<Vec<Module>> {
    let typed = typed_files(disk, folder);
    if typed.is_empty() {
        return None;
    }
    let command: Vec<&str> = ["ocamlcmt", "-info"]
        .into_iter()
        .chain(typed.iter().map(String::as_str))
        .collect();
    let reports = run(disk, &command, folder)?;
    let mut modules = Vec::new();
    for (typed, report) in typed.iter().zip(reports.split("module name:").skip(1)) {
        add_report(
            disk,
            folder,
            typed.trim_start_matches("./"),
            report,
            &mut modules,
        );
    }
    if let Some(archive) = archive {
        let report = run(disk, &["ocamlobjinfo", &archive.to_string_lossy()], folder)?;
        follow_archive(&report, &mut modules);
    }
    Some(modules)
}

/// The modules of the library that dune has installed in a folder. `None` if its compiled files cannot be read, as when
/// OCaml's tools are missing or are those of another version.
pub fn modules(disk: &dyn Disk, folder: &Path, archive: Option<&Path>) -> Option<Vec<Module>> {
    let versions = [Some(folder), archive]
        .map(|path| path.and_then(|path| disk.version(path)).unwrap_or_default());
    let key = [
        FORMAT,
        &folder.to_string_lossy(),
        &versions[0],
        &versions[1],
    ]
    .map(|part| part.as_bytes().to_vec());
    let name = format!("{}.json", freshness::digest(key.iter().map(Vec::as_slice)));
    let path = disk.cache_folder("installed").ok()?.join(name);
    if let Some(kept) = disk
        .read_bytes(&path)
        .and_then(|bytes| serde_json::from_slice(&bytes).ok())
    {
        return Some(kept);
    }
    let modules = read(disk, folder, archive)?;
    // What cannot be kept is only read again.
    let _ = disk.write(&path, &serde_json::to_vec(&modules).unwrap_or_default());
    Some(modules)
}
