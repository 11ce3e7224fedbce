//! Programs of our own, with what `ocaml` printed for them.

use crate::support::oracle::Oracle;
use crate::support::{CEKR, Folder, Library, Ran, files, programs, read};
use std::path::Path;

fn run(program: &str, arguments: &[&str], file: &Path) -> Ran {
    let (folder, name) = (Folder::new(), file.file_name().unwrap().to_str().unwrap());
    let input = std::fs::read(file.with_extension("in")).unwrap_or_default();
    folder.write(name, std::fs::read(file).unwrap()).run(
        program,
        &[arguments, &[name]].concat(),
        input,
    )
}

fn check(program: &str, arguments: &[&str]) {
    for file in files("tests/ocaml", "ml") {
        let ran = run(program, arguments, &file);
        assert_eq!(
            (ran.out, ran.code),
            (read(file.with_extension("out")), 0),
            "{}: {}",
            file.display(),
            ran.err
        );
    }
}

#[test]
fn in_a_large_budget() {
    check(CEKR, &["run"]);
}

#[test]
fn in_the_least_budget() {
    check(CEKR, &["run", "--budget", "256KiB", "--max-nodes", "12"]);
    check(
        CEKR,
        &[
            "run", "--budget", "256KiB", "--thin", "live", "--policy", "random",
        ],
    );
}

#[test]
#[ignore = "needs ocaml"]
fn ocaml_prints_the_checked_in_outputs() {
    check("ocaml", &["-w", "-a"]);
}

#[test]
#[ignore = "needs ocaml"]
fn ocaml_agrees_on_generated_programs() {
    for seed in 0..200 {
        let (folder, text) = (Folder::new(), programs::ocaml(seed, 30));
        let theirs = folder
            .write("a.ml", &text)
            .run("ocaml", &["-w", "-a", "a.ml"], "");
        assert_eq!(
            folder.cekr("run a.ml --budget 256KiB", ""),
            theirs,
            "{text}"
        );
    }
}

/// A module is compiled when one of its values is named, so the programs here name them.
#[test]
fn every_primitive_that_the_library_lists_can_be_declared() {
    let table = read(crate::support::project("src/ocaml/library/externals.txt"));
    let rows = table
        .lines()
        .take_while(|&line| line != "#")
        .filter(|line| !line.starts_with('#'));
    let primitives = rows.flat_map(|row| row.split(' ').skip(1));
    // A name that is replaced within one unit starts with that unit's.
    let primitives = primitives.filter(|name| !name.starts_with(char::is_uppercase));
    let declare = |primitive: &str| {
        let (name, types) = primitive.split_once(':').unwrap_or((primitive, "t"));
        let (declarations, written) = match types {
            "*" => (String::new(), "'a * 'b -> 'c".into()),
            _ if types.contains('>') => (
                types
                    .split('>')
                    .map(|each| format!("module M = struct type {each} end open M "))
                    .collect(),
                types.replace('>', " -> "),
            ),
            _ => (format!("type {types} "), format!("{types} -> 'c")),
        };
        format!("{declarations}external f : {written} = {name:?}\nlet _ = f\n")
    };
    let text = primitives.map(declare).collect::<String>() + "let () = print_string \"all\"";
    let ran = Folder::new().write("all.ml", text).cekr("run all.ml", "");
    assert_eq!((&*ran.out, &*ran.err), ("all", ""));
}

#[test]
fn every_module_of_the_library_compiles() {
    let table = read(crate::support::project("src/ocaml/library/mod.rs"));
    let public = table.lines().filter_map(|row| {
        let row = row.trim_start();
        let rest = row
            .strip_prefix("Stdlib \"")
            .or(row.strip_prefix("Runtime \""))
            .or(row.strip_prefix("Linked \""))?;
        rest.split('"').next()
    });
    let pack = |name: &str| {
        format!("module type S = module type of {name}\nlet _ = (module {name} : S)\n")
    };
    let text: String = public.filter(|&name| name != "Stdlib").map(pack).collect();
    assert!(text.contains("Unix") && text.contains("List"));
    let ran = Folder::new().write("all.ml", text).cekr("run all.ml", "");
    assert_eq!((ran.code, &*ran.err), (0, ""));
}

/// Each is a small program on which a plausible implementation is wrong. Those of OCaml 5 start with `v5_`,
/// and those of 5.4 or 5.5, whose outputs are from OCaml 5.5.0, with `v55_`.
#[test]
fn corners_of_the_language_and_the_library() {
    let mut wrong = Vec::new();
    for file in files("tests/corners", "ml") {
        let is_later = file
            .file_name()
            .unwrap()
            .to_str()
            .unwrap()
            .starts_with("v5");
        let ran = run(
            CEKR,
            &["run", "--ocaml", if is_later { "5" } else { "4" }],
            &file,
        );
        if ran.out != read(file.with_extension("out")) {
            wrong.push((file, ran));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
#[ignore = "needs ocaml and ocaml 5"]
fn programs_and_corners_are_the_same_with_the_installed_library() {
    let mut wrong = Vec::new();
    for file in ["tests/ocaml", "tests/corners", "tests/runtime"]
        .into_iter()
        .flat_map(|folder| files(folder, "ml"))
    {
        let name = file.file_name().unwrap().to_str().unwrap();
        let oracle = if name.starts_with("v5") {
            Oracle::Five
        } else {
            Oracle::Four
        };
        let text = std::fs::read(&file).unwrap();
        let folder = Folder::with(Library::Installed);
        folder.write(name, text).write(
            "input",
            std::fs::read(file.with_extension("in")).unwrap_or_default(),
        );
        // A program that needs a library starts with its name.
        let package = [
            "astring", "cmdliner", "dynlink", "fmt", "num", "ppxlib", "zarith",
        ]
        .into_iter()
        .find(|package| name.starts_with(&format!("{package}_")));
        let flag = package
            .map(|package| format!("--package {package}"))
            .unwrap_or_default();
        let ran = oracle.cekr(&folder, &format!("run {name} {flag} < input"));
        if ran.out != read(file.with_extension("out")) {
            wrong.push((file, ran));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn fibers_and_threads_replay_in_the_least_budget() {
    for name in ["v5_effects", "v5_domains"] {
        let file = crate::support::project(&format!("tests/corners/{name}.ml"));
        for seed in ["1", "2", "3"] {
            let ran = run(
                CEKR,
                &["run", "--ocaml", "5", "--budget", "256KiB", "--seed", seed],
                &file,
            );
            assert_eq!(
                (ran.out, &*ran.err),
                (read(file.with_extension("out")), ""),
                "{name} {seed}"
            );
        }
    }
}
