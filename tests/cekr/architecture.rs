//! The direction of imports, as `docs/architecture.md` gives it.

use crate::support::{project, read};
use std::path::{Path, PathBuf};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                sources(&path)
            } else {
                vec![path]
            }
        })
        .filter(|path| path.extension().unwrap() == "rs")
        .collect()
}

/// The first names of all `crate::…` paths.
fn imports(text: &str) -> Vec<&str> {
    fn name(path: &str) -> &str {
        path.trim_start()
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .next()
            .unwrap()
    }
    let paths = text.split("crate::").skip(1);
    paths
        .flat_map(|path| {
            path.strip_prefix('{').map_or(vec![path], |list| {
                list.split('}').next().unwrap().split(',').collect()
            })
        })
        .map(name)
        .collect()
}

#[test]
fn each_folder_imports_only_what_the_docs_allow() {
    let docs = read(project("docs/architecture.md"));
    for folder in std::fs::read_dir(project("src"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir())
    {
        let room = folder.file_name().unwrap().to_str().unwrap();
        let row = docs
            .lines()
            .find(|line| line.starts_with(&format!("| `{room}` |")))
            .unwrap_or_else(|| panic!("{room} is not in the docs"));
        let allowed = row.trim_end_matches('|').rsplit('|').next().unwrap();
        for file in sources(&folder) {
            let text = read(&file);
            assert!(
                text.starts_with("//! "),
                "{} does not say why it exists",
                file.display()
            );
            for import in imports(&text).into_iter().filter(|import| *import != room) {
                assert!(
                    allowed.contains(&format!("`{import}`")),
                    "{} imports {import}",
                    file.display()
                );
                assert!(
                    !["lambda", "ocaml"].contains(&import)
                        || file.ends_with("debugger/languages.rs"),
                    "{} names a language",
                    file.display()
                );
            }
            let does_output = ["std::fs", "std::io", "println!"]
                .iter()
                .any(|name| text.contains(name));
            assert!(
                !does_output || !["engine", "lambda", "ocaml", "language"].contains(&room),
                "{} does I/O",
                file.display()
            );
        }
    }
}
