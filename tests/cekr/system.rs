//! Unix, threads that wait and Lwt: the programs of `tests/system/`, with what their native builds printed.

use crate::support::oracle::Oracle;
use crate::support::{Folder, Library, files, read};
use std::path::PathBuf;

/// Each program in a folder of its own, as `main.ml`, with its output and the library that it needs.
fn programs(library: Library) -> impl Iterator<Item = (Folder, String, &'static str)> {
    let prepare = move |file: PathBuf| {
        let folder = Folder::with(library);
        folder.write("main.ml", read(&file));
        let is_lwt = file.to_string_lossy().contains("/lwt_");
        (
            folder,
            read(file.with_extension("out")),
            if is_lwt { "lwt.unix" } else { "unix" },
        )
    };
    files("tests/system", "ml").into_iter().map(prepare)
}

fn without_lwt(library: Library) -> impl Iterator<Item = (Folder, String, &'static str)> {
    programs(library).filter(|(.., package)| *package == "unix")
}

#[test]
fn each_prints_what_its_native_build_does_and_replays_from_a_recording() {
    for (folder, expected, _) in without_lwt(Library::BuiltIn) {
        let replies = folder.replies("main.ml --budget 512KiB", "run\noutput\nsave run.cekr\n");
        assert_eq!(replies[1]["output"], expected, "{}", replies[0]);
        let elsewhere = Folder::new();
        elsewhere.write("run.cekr", std::fs::read(folder.path("run.cekr")).unwrap());
        assert_eq!(elsewhere.cekr("run run.cekr", "").out, expected);
        assert_eq!(elsewhere.shell("ls").out, "run.cekr\n");
    }
}

#[test]
fn threads_that_wait_do_so_under_any_schedule() {
    let file = crate::support::project("tests/system/threads.ml");
    for seed in 1..=4 {
        let ran = Folder::new()
            .write("main.ml", read(&file))
            .cekr(&format!("run main.ml --seed {seed}"), "");
        assert_eq!((ran.out, &*ran.err), (read(file.with_extension("out")), ""));
    }
}

#[test]
#[ignore = "needs ocaml and lwt"]
fn the_native_builds_and_the_installed_library_print_the_same() {
    for (folder, expected, package) in programs(Library::Installed) {
        let build =
            format!("ocamlfind ocamlopt -w -a -thread -package {package},threads.posix -linkpkg");
        let native = folder.shell(&format!(
            "mkdir native; cp main.ml native; cd native; {build} main.ml && ./a.out"
        ));
        assert_eq!(native.out, expected, "{}", native.err);
        let ran = folder.cekr(&format!("run main.ml --package {package}"), "");
        assert_eq!(ran.out, expected, "{}", ran.err);
    }
}

#[test]
#[ignore = "needs ocaml 5"]
fn they_print_the_same_under_ocaml_5() {
    for (folder, expected, _) in without_lwt(Library::Installed) {
        let ran = Oracle::Five.cekr(&folder, "run main.ml");
        assert_eq!(ran.out, expected, "{}", ran.err);
    }
}
