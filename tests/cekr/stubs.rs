//! Programs that call C. `tests/stubs/` has the C code, and a program that calls all of it.

use crate::support::oracle::Oracle;
use crate::support::process::Process;
use crate::support::{CEKR, Folder, Library, project, read};
use rustix::process::{Pid, Signal, kill_process};

const COUNTERS: &str = r#"type counter
external counter : int -> counter = "counter"
external bump : counter -> int = "bump"
external add : int -> int -> int = "add"
external crash : int -> int = "crash"
external write_to : Unix.file_descr -> string -> int = "write_to"
"#;

fn beside_stubs(program: &str) -> Folder {
    let folder = Folder::with(Library::Installed);
    folder
        .write("stubs.c", read(project("tests/stubs/stubs.c")))
        .write("values.ml", program);
    folder
}

fn all_values() -> (Folder, (String, i32)) {
    let folder = beside_stubs(&read(project("tests/stubs/values.ml")));
    (folder, (read(project("tests/stubs/values.out")), 3))
}

fn helper_of(debugger: &Process) -> Pid {
    let id = debugger.pid().as_raw_nonzero();
    let threads = std::fs::read_dir(format!("/proc/{id}/task")).unwrap();
    let children: String = threads
        .map(|thread| read(thread.unwrap().path().join("children")))
        .collect();
    Pid::from_raw(children.trim().parse().unwrap()).unwrap()
}

#[test]
#[ignore = "needs ocaml and dune"]
fn a_dune_project_does_what_its_build_does() {
    let (folder, expected) = all_values();
    let stanza = "(executable (name values) (libraries unix) (flags -w -a) (foreign_stubs (language c) (names stubs)))";
    folder
        .write("dune-project", "(lang dune 2.0)")
        .write("dune", stanza);
    for ran in [
        folder.cekr("run values.ml", ""),
        folder.shell("dune exec --root . ./values.exe"),
    ] {
        assert_eq!((ran.out, ran.code), expected, "{}", ran.err);
    }
}

#[test]
#[ignore = "needs ocaml 5"]
fn so_does_a_lone_file_under_ocaml_5() {
    let (folder, expected) = all_values();
    let ran = Oracle::Five.cekr(&folder, "run values.ml");
    assert_eq!((ran.out, ran.code), expected, "{}", ran.err);
}

#[test]
#[ignore = "needs ocaml"]
fn the_helper_is_built_once_and_a_recording_needs_none() {
    let (folder, expected) = all_values();
    assert!(
        folder
            .cekr("run values.ml", "")
            .err
            .contains("build the program's C code")
    );
    let again = folder.cekr("repl values.ml --budget 1MiB", "run\nsave run.cekr\n");
    assert!(!again.err.contains("build"), "{}", again.err);
    let elsewhere = Folder::new();
    elsewhere.write("run.cekr", std::fs::read(folder.path("run.cekr")).unwrap());
    let ran = elsewhere.shell(&format!("PATH=/nowhere {CEKR} run run.cekr"));
    assert_eq!((ran.out, ran.code), expected, "{}", ran.err);
}

#[test]
#[ignore = "needs ocaml"]
fn each_call_happens_once_and_why_stops_at_it() {
    let program = "let log = Unix.openfile \"log\" [ O_WRONLY; O_CREAT ] 0o600
        let tally = counter 10
        let () = for _ = 1 to 3 do ignore (write_to log (string_of_int (bump tally))) done
        let sum = add (bump tally) 100";
    let folder = beside_stubs(&format!("{COUNTERS}{program}"));
    let replies = folder.replies(
        "values.ml",
        "run\nevict all\ngoto 0\nrun\nprint tally\nwhy sum\n",
    );
    assert_eq!(read(folder.path("log")), "111213");
    assert_eq!(replies[4]["value"], "<C value 1, from counter>");
    assert_eq!(replies[5]["expression"], "add (bump tally) 100");
    assert_eq!(replies[5]["inputs"][0]["value"], "14");
}

#[test]
#[ignore = "needs ocaml"]
fn a_crash_is_a_failure_that_can_be_walked_back() {
    let folder = beside_stubs(&format!(
        "{COUNTERS}let address = add 3 5\nlet _ = crash address"
    ));
    let replies = folder.replies("values.ml", "run\nwhy address\nrun\n");
    for reply in [&replies[0], &replies[2]] {
        assert!(
            reply
                .to_string()
                .contains("`crash` has crashed with SIGSEGV"),
            "{reply}"
        );
        assert_eq!(reply["line"], 8);
    }
    assert_eq!(replies[1]["expression"], "add 3 5");
}

#[test]
#[ignore = "needs ocaml"]
fn the_helper_ends_with_cekr_and_its_own_end_loses_nothing() {
    let program = "let tally = counter 0\nlet first = bump tally\nlet second = bump tally";
    let folder = beside_stubs(&format!("{COUNTERS}{program}"));
    let at_second_call = || {
        let mut debugger = Process::start(&folder, "values.ml");
        debugger.ok("break 9");
        debugger.ok("run");
        let helper = helper_of(&debugger);
        (debugger, helper)
    };
    let (mut debugger, helper) = at_second_call();
    kill_process(helper, Signal::KILL).unwrap();
    assert!(debugger.ask("run").to_string().contains("ended by SIGKILL"));
    for command in ["goto 0", "evict all", "run"] {
        debugger.ok(command);
    }
    assert_eq!(debugger.ok("print first")["value"], "1");

    let (debugger, helper) = at_second_call();
    drop(debugger);
    assert!(rustix::process::test_kill_process(helper).is_err());
}

#[test]
#[ignore = "needs ocaml"]
fn a_timeline_asks_before_it_calls_c_and_then_has_the_state_of_its_own_past() {
    let program = "let tally = counter 0
        let more step = add (bump tally) step
        let () = ignore (bump tally); print_int (more 10); ignore (bump tally)";
    let folder = beside_stubs(&format!("{COUNTERS}{program}"));
    let mut debugger = Process::start(&folder, "values.ml");
    for command in ["run", "break more", "reverse", "whatif step = 20"] {
        debugger.ok(command);
    }
    assert!(debugger.error("run").contains("add"));
    debugger.ok("set effects on");
    debugger.ok("run");
    assert_eq!(debugger.ok("output")["output"], "22");
}

#[test]
#[ignore = "needs sqlite3 and cstruct"]
fn installed_libraries_need_no_work() {
    let folder = Folder::with(Library::Installed);
    let query = r#"let db = Sqlite3.db_open ":memory:"
        let () = Sqlite3.create_fun1 db "twice" (fun x -> INT (Int64.mul 2L (Sqlite3.Data.to_int64_exn x)))
        let _ = Sqlite3.exec_not_null_no_headers db "select twice(21), 'x'" ~cb:(Array.iter print_string)
        let () = try ignore (Sqlite3.prepare db "nonsense") with Sqlite3.Error _ -> print_string " refused""#;
    assert_eq!(
        folder
            .write("query.ml", query)
            .cekr("run query.ml --package sqlite3", "")
            .out,
        "42x refused"
    );
    folder.write(
        "buffer.ml",
        "let () = print_string Cstruct.(to_string (append (of_string \"a\") (of_hex \"62\")))",
    );
    let ran = folder.cekr("run buffer.ml --package cstruct", "");
    assert_eq!((&*ran.out, &*ran.err), ("ab", ""));
}

#[test]
#[ignore = "needs ocaml"]
fn a_function_that_no_c_code_has_is_a_stop_that_names_it() {
    let folder = beside_stubs(
        "external crc : string -> int = \"my_crc\" let () = print_string \"so far\"; exit (crc \"a\")",
    );
    let ran = folder.cekr("run values.ml", "");
    assert_eq!((&*ran.out, ran.code), ("so far", 2));
    assert!(
        ran.err
            .contains("`crc`: no C code of the program has \"my_crc\""),
        "{}",
        ran.err
    );
}
