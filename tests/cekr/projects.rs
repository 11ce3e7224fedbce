//! Projects as data. A file in `tests/projects/` has sections that start with `=== NAME`: the project's files, then
//! `programs`, whose output must be that of dune's build, and last `session`, a transcript.

use crate::support::{CEKR, Folder, Library, files, project, read};
use crate::transcripts::{expect, replay};
use std::path::{Path, PathBuf};

const NEEDING_NOTHING: &str = "tests/projects";
const NEEDING_TOOLS: &str = "tests/projects/with-tools";
const SESSION: &str = "=== session\n";

struct Unpacked {
    folder: Folder,
    programs: Vec<String>,
}

fn unpack(text: &str, library: Library) -> Unpacked {
    let folder = Folder::with(library);
    let mut programs = Vec::new();
    std::os::unix::fs::symlink(CEKR, folder.path("cekr")).unwrap();
    for section in text.split("\n=== ").skip(1) {
        match section.split_once('\n').unwrap_or((section, "")) {
            ("session", _) => {}
            ("programs", listed) => programs.extend(listed.lines().map(String::from)),
            (name, contents) => drop(folder.write(name, format!("{contents}\n"))),
        }
    }
    Unpacked { folder, programs }
}

fn check_session(path: &Path, library: Library) {
    let text = read(path);
    if let Some((before, session)) = text.split_once(SESSION) {
        let replayed = replay(&unpack(&text, library).folder, session);
        expect(path, &format!("{before}{SESSION}{replayed}"));
    }
}

fn module_cases() -> Vec<PathBuf> {
    let entries = std::fs::read_dir(project("tests/modules")).unwrap();
    entries.map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn folders_of_modules_print_what_they_do_when_compiled() {
    let cases = module_cases();
    assert_eq!(cases.len(), 9);
    for case in cases {
        let folder = Folder::new();
        for entry in std::fs::read_dir(&case).unwrap().map(Result::unwrap) {
            folder.write(entry.file_name().to_str().unwrap(), read(entry.path()));
        }
        let ran = folder.cekr("run main.ml", "");
        assert_eq!(ran.out, read(case.join("main.out")), "{case:?}: {ran:?}");
    }
}

#[test]
fn projects_open_with_no_tool() {
    for path in files(NEEDING_NOTHING, "txt") {
        check_session(&path, Library::BuiltIn);
    }
}

#[test]
#[ignore = "needs ocaml, dune, menhir and libraries"]
fn projects_open_with_their_tools() {
    for path in files(NEEDING_TOOLS, "txt") {
        check_session(&path, Library::Installed);
    }
}

#[test]
#[ignore = "needs ocaml, dune, menhir and libraries"]
fn programs_print_what_dune_builds_of_them_print() {
    for path in [files(NEEDING_NOTHING, "txt"), files(NEEDING_TOOLS, "txt")].concat() {
        let Unpacked { folder, programs } = unpack(&read(&path), Library::Installed);
        // cekr goes first, so that it cannot lean on what dune leaves behind.
        let run = |program: &String| folder.cekr(&format!("run {program} --budget 4MiB"), "");
        let ours: Vec<_> = programs.iter().map(run).collect();
        assert!(!folder.path("_build").exists(), "{path:?}");
        for (program, ours) in programs.iter().zip(ours) {
            let target = format!("./{program}");
            let arguments = ["exec", "--root", ".", "--profile", "release", &target];
            let theirs = folder.run("dune", &arguments, "");
            assert!(!theirs.out.is_empty(), "{path:?} {program}: {theirs:?}");
            assert_eq!(
                (ours.out, ours.code),
                (theirs.out, theirs.code),
                "{path:?} {program}: {}",
                ours.err
            );
        }
    }
}

#[test]
#[ignore = "needs ocamllex and ocamlyacc"]
fn a_project_s_files_may_be_saved_with_returns_a_byte_order_mark_or_latin_1() {
    let comments = [
        ("dune-project", "; café"),
        ("bin/dune", "; café"),
        ("bin/main.ml", "(* café *)"),
        ("lib/dune", "; café"),
        ("lib/eval.ml", "(* café *)"),
        ("lib/eval.mli", "(* café *)"),
        ("lib/formula.ml", "(* café *)"),
        ("lib/lexer.mll", "(* café *)"),
        ("lib/parser.mly", "/* café */"),
    ];
    let savings: [fn(String) -> Vec<u8>; 3] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.chars().map(|character| character as u8).collect(),
    ];
    for save in savings {
        let folder = Folder::new();
        for (name, comment) in comments {
            let text = read(project("examples/calculator").join(name));
            folder.write(name, save(format!("{text}{comment}\n")));
        }
        let ran = folder.cekr("run bin/main.ml", "");
        assert!(
            ran.code == 0 && ran.out.contains("cheese is 15\n"),
            "{ran:?}"
        );
    }
}
