//! The shape of the code, as `docs/architecture.md` gives it: which folder may import which, and how small types are.

use crate::support::{project, read};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

struct Source {
    /// From `src`, as in `engine/tree/splay.rs`.
    name: String,
    /// As in `engine/tree`.
    folder: String,
    text: String,
}

/// By module path.
type Sources = BTreeMap<Vec<String>, Source>;

fn add_sources(folder: &Path, sources: &mut Sources) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.strip_prefix(project("src")).unwrap().to_str().unwrap();
        if path.is_dir() {
            add_sources(&path, sources);
        } else if let Some((folder, _)) = name.rsplit_once('/')
            && let Some(module) = name.strip_suffix(".rs")
        {
            let module = module.trim_end_matches("/mod").split('/').map(String::from);
            let source = Source {
                name: name.into(),
                folder: folder.into(),
                text: read(&path),
            };
            sources.insert(module.collect(), source);
        }
    }
}

fn sources() -> Sources {
    let mut sources = Sources::new();
    add_sources(&project("src"), &mut sources);
    sources
}

/// The paths that `a::{b, c::d}` stands for, at the start of `text`.
fn expand(text: &str) -> Vec<Vec<String>> {
    let text = text.trim_start();
    if let Some(list) = text.strip_prefix('{') {
        let mut depth = 0;
        let mut starts = vec![0];
        for (index, character) in list.char_indices() {
            match character {
                '{' => depth += 1,
                '}' if depth == 0 => break,
                '}' => depth -= 1,
                ',' if depth == 0 => starts.push(index + 1),
                _ => {}
            }
        }
        let items = starts.into_iter().flat_map(|start| expand(&list[start..]));
        return items.filter(|path| !path[0].is_empty()).collect();
    }
    let length = text.find(|c: char| !c.is_alphanumeric() && c != '_');
    let (name, rest) = text.split_at(length.unwrap_or(text.len()));
    let tails = rest.strip_prefix("::").map_or(vec![Vec::new()], expand);
    tails
        .into_iter()
        .map(|tail| [vec![name.to_owned()], tail].concat())
        .collect()
}

/// The other files that a module's code names: from the crate's root, from its parent, or as its children.
fn imports<'s>(module: &[String], sources: &'s Sources) -> BTreeSet<&'s Vec<String>> {
    let text = sources[module]
        .text
        .split("#[cfg(test)]\nmod tests {")
        .next()
        .unwrap();
    let lines = text
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let code = lines
        .collect::<Vec<_>>()
        .join("\n")
        .replace("pub(in crate::", "pub(in ");
    let mut found = BTreeSet::new();
    for (start, _) in code.match_indices(|c: char| c.is_whitespace() || "(<[&|!".contains(c)) {
        for path in expand(&code[start + 1..])
            .into_iter()
            .filter(|path| path.len() > 1)
        {
            let mut full = module.to_vec();
            for name in path {
                match &*name {
                    "crate" => full.clear(),
                    "super" => drop(full.pop()),
                    _ => full.push(name),
                }
            }
            let longest = (1..=full.len())
                .rev()
                .find_map(|length| sources.get_key_value(&full[..length]));
            found.extend(
                longest
                    .map(|(target, _)| target)
                    .filter(|target| *target != module),
            );
        }
    }
    found
}

/// For each folder in the docs' tables, the folders beside it that it may import.
fn allowed_imports() -> BTreeMap<String, Vec<String>> {
    let docs = read(project("docs/architecture.md"));
    let row = |line: &str| {
        let folder = line.strip_prefix("| `")?.split_once("/` |")?.0;
        let last = line.trim_end_matches('|').rsplit('|').next()?;
        let allowed = last.split('`').skip(1).step_by(2).map(String::from);
        Some((folder.to_owned(), allowed.collect()))
    };
    docs.lines().filter_map(row).collect()
}

#[test]
fn each_folder_imports_only_what_the_docs_allow() {
    let sources = sources();
    let allowed = allowed_imports();
    let mut checked = 0;
    for (module, source) in &sources {
        assert!(
            allowed.contains_key(&source.folder),
            "{} is not in the docs",
            source.folder
        );
        let own: Vec<&str> = source.folder.split('/').collect();
        for target in imports(module, &sources)
            .into_iter()
            .map(|target| &sources[target])
        {
            let other: Vec<&str> = target.folder.split('/').collect();
            // The two part at the top, or inside one folder of the top.
            let Some(level) =
                (0..own.len().min(other.len())).find(|&level| own[level] != other[level])
            else {
                continue;
            };
            let may_import = &allowed[&own[..=level].join("/")];
            assert!(
                may_import.iter().any(|name| name == other[level]),
                "{} imports {}",
                source.name,
                target.name
            );
            let is_language = level == 0 && ["lambda", "ocaml"].contains(&other[0]);
            assert!(
                !is_language || source.name.ends_with("opening/languages.rs"),
                "{} names a language",
                source.name
            );
            checked += 1;
        }
    }
    assert!(checked > sources.len(), "only {checked} imports were found");
}

#[test]
fn no_circle_of_imports_leaves_its_folder() {
    let sources = sources();
    let edges: BTreeMap<_, _> = sources
        .keys()
        .map(|module| (module, imports(module, &sources)))
        .collect();
    for (&module, targets) in &edges {
        let leaves = |target: &&&Vec<String>| sources[**target].folder != sources[module].folder;
        for &target in targets.iter().filter(leaves) {
            let mut reached = BTreeSet::from([target]);
            let mut pending = vec![target];
            while let Some(next) = pending.pop() {
                pending.extend(
                    edges[next]
                        .iter()
                        .filter(|&&further| reached.insert(further)),
                );
            }
            let (from, to) = (&sources[module].name, &sources[target].name);
            assert!(
                !reached.contains(module),
                "{from} imports {to}, which leads back to it"
            );
        }
    }
}

#[test]
fn each_file_says_why_it_exists_and_the_core_does_no_io() {
    for (module, source) in sources() {
        assert!(
            source.text.starts_with("//! "),
            "{} does not say why it exists",
            source.name
        );
        let is_core = ["engine", "lambda", "ocaml", "language"].contains(&&*module[0]);
        let does_io = ["std::fs", "std::io", "println!"]
            .iter()
            .any(|name| source.text.contains(name));
        assert!(!(is_core && does_io), "{} does I/O", source.name);
    }
}

#[test]
fn the_library_is_as_wide_as_the_rust() {
    let library = project("src/ocaml/library");
    let folders = [
        "",
        "latest",
        "linked",
        "linked/unix",
        "../project/helper",
        "ocaml_5",
        "stand_ins",
        "version_2",
    ]
    .map(|name| library.join(name));
    let files = folders
        .iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap());
    for path in files.map(|entry| entry.unwrap().path()) {
        if path.extension().is_none_or(|extension| extension != "ml") {
            continue;
        }
        let mut is_comment = false;
        for line in read(&path).lines() {
            is_comment |= line.trim_start().starts_with("(*");
            let width = if is_comment { 120 } else { 100 };
            assert!(line.chars().count() <= width, "{}: {line}", path.display());
            is_comment &= !line.contains("*)");
        }
    }
}
