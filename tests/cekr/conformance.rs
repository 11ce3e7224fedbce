//! Programs of our own, with what `ocaml` printed for them.

use crate::support::{CEKR, Folder, Ran, files, programs, read};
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
fn under_constant_eviction() {
    check(CEKR, &["run", "--budget", "256KiB", "--max-nodes", "12"]);
    check(
        CEKR,
        &[
            "run", "--budget", "256KiB", "--thin", "live", "--policy", "random",
        ],
    );
}

#[test]
fn every_module_of_the_library_compiles() {
    let names = files("src/ocaml/library", "ml")
        .into_iter()
        .map(|file| file.file_stem().unwrap().to_str().unwrap().to_owned());
    let capital = |word: &str| word[..1].to_uppercase() + &word[1..];
    let module = |name: String| {
        if name.ends_with("labels") {
            name.split('_').map(capital).collect()
        } else {
            capital(&name)
        }
    };
    let text: String = names
        .filter(|name| !name.starts_with("internal"))
        .map(|name| format!("module M = {}\n", module(name)))
        .collect();
    assert_eq!(
        Folder::new()
            .write("all.ml", text)
            .cekr("run all.ml", "")
            .err,
        ""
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
