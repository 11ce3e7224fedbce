//! Inference: what `cekr check` prints, and that OCaml agrees with it.

use crate::support::oracle::Oracle;
use crate::support::{Folder, files, read};
use crate::transcripts::expect;
use std::path::PathBuf;

fn well_typed_programs() -> Vec<PathBuf> {
    let folders = ["tests/types", "tests/ocaml", "tests/corners", "examples"];
    let mut all: Vec<_> = folders
        .iter()
        .flat_map(|folder| files(folder, "ml"))
        .collect();
    all.retain(|file| !file.ends_with("slips.ml") && !file.ends_with("ill_typed.ml"));
    all
}

/// The items of a printed signature that could be written in one.
fn writable(signature: &str) -> Vec<String> {
    let mut items: Vec<String> = Vec::new();
    for line in signature.lines() {
        match items.last_mut() {
            Some(item) if line.starts_with([' ', '}']) || line.starts_with("and ") => {
                item.extend(["\n", line])
            }
            _ => items.push(line.into()),
        }
    }
    items.retain(|item| !item.contains("'_weak") && !item.contains("unknown"));
    items
}

/// Each of the two must accept the other's signature for a program, so neither's is more general. Gives how many
/// items cekr's has.
pub fn agree(oracle: Oracle, name: &str, program: &str) -> usize {
    let folder = Folder::new();
    let check = format!("check a.ml {}", oracle.flag());
    let ours = folder.write("a.ml", program).cekr(&check, "");
    let theirs = oracle.run(&folder, "ocamlc", "-i a.ml");
    assert_eq!(
        (ours.code, theirs.code),
        (0, 0),
        "{name}: {}{}",
        ours.err,
        theirs.err
    );
    let sealed = |signature: &str| {
        format!(
            "module Sealed_ : sig\n{}\nend = struct\n{program}\nend",
            writable(signature).join("\n")
        )
    };
    let ran = oracle.run(folder.write("a.ml", sealed(&ours.out)), "ocamlc", "-i a.ml");
    let lines: Vec<&str> = ran.err.lines().collect();
    assert_eq!(
        ran.code,
        0,
        "{name}: {}",
        lines[lines.len().saturating_sub(14)..].join("\n")
    );
    let ran = folder.write("a.ml", sealed(&theirs.out)).cekr(&check, "");
    assert_eq!((ran.code, &*ran.err), (0, ""), "{name}");
    writable(&ours.out).len()
}

#[test]
fn signatures_and_errors_are_as_written() {
    for file in files("tests/types", "ml") {
        let ran = Folder::new()
            .write("a.ml", read(&file))
            .cekr("check a.ml --ocaml 4", "");
        assert_eq!(ran.code, if ran.err.is_empty() { 0 } else { 2 });
        expect(&file.with_extension("out"), &(ran.out + &ran.err));
    }
}

#[test]
fn programs_that_ocaml_accepts_have_no_errors() {
    for file in well_typed_programs() {
        let is_for_5 = file
            .file_name()
            .unwrap()
            .to_string_lossy()
            .starts_with("v5_");
        let call = if is_for_5 {
            "check a.ml --ocaml 5"
        } else {
            "check a.ml --ocaml 4"
        };
        let ran = Folder::new()
            .write("a.ml", std::fs::read(&file).unwrap())
            .cekr(call, "");
        assert_eq!((ran.code, &*ran.err), (0, ""), "{}", file.display());
    }
}

#[test]
#[ignore = "needs ocaml"]
fn ocaml_agrees_with_the_signatures() {
    for file in files("tests/types", "ml")
        .iter()
        .filter(|file| !file.ends_with("slips.ml"))
    {
        let count = agree(Oracle::Four, &file.display().to_string(), &read(file));
        assert!(count > 15, "{}", file.display());
    }
}

#[test]
fn types_that_explode_stop_neither_the_program_nor_later_types() {
    let doubling = (1..40).map(|n| format!("let f{n} x = f{0} (f{0} x)\n", n - 1));
    let nesting = (1..40).map(|n| {
        format!(
            "module type S{n} = sig module A : S{0} module B : S{0} end\n",
            n - 1
        )
    });
    for start in [
        String::from("let f0 x = (x, x)\n") + &doubling.collect::<String>(),
        String::from("module type S0 = sig type t end\n") + &nesting.collect::<String>(),
    ] {
        let folder = Folder::new();
        let ran = folder
            .write("a.ml", start + "let last = 1 let () = print_int last")
            .cekr("run a.ml", "");
        assert_eq!((&*ran.out, &*ran.err), ("1", ""));
        let checked = folder.cekr("check a.ml", "");
        assert!(checked.out.ends_with("val last : int\n"));
    }
}
