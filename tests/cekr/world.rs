//! The outside world happens once.

use crate::support::{CEKR, Folder, read};
use std::io::{BufRead, BufReader, Write};

pub const CHATTY: &str = r#"let note text = let file = open_out_gen [ Open_append; Open_creat ] 0o644 "notes" in output_string file text; close_out file
let () = Random.self_init ()
let secret = (Random.bits (), Sys.time (), Sys.argv.(1))
let () =
  try while true do
    let line = read_line () in
    note line; prerr_string "."; print_endline (String.uppercase_ascii line)
  done with End_of_file -> ()
"#;

#[test]
fn replay_reads_the_log_and_repeats_no_effect() {
    let folder = Folder::new();
    folder.write("a.ml", CHATTY).write("input", "one\ntwo\n");
    let commands = "run\nprint secret\nevict all\nprinted ONE\noutput\nprint note \"typed\"\nprint read_line ()\ngoto 0\nrun\nprint secret\noutput";
    let replies = folder.replies(
        "a.ml --input input --max-nodes 20 --node-size 50 -- word",
        commands,
    );
    assert_eq!(read(folder.path("notes")), "onetwo");
    assert_eq!(replies[1]["value"], replies[9]["value"]);
    assert!(replies[1]["value"].as_str().unwrap().ends_with("\"word\")"));
    assert_eq!(
        (&replies[4]["output"], &replies[10]["output"]),
        (&"ONE\n".into(), &"ONE\nTWO\n".into())
    );
    for refused in &replies[5..=6] {
        let error = refused["error"].as_str().unwrap();
        assert!(error.contains("outside world"), "{error}");
    }
    assert_eq!(
        folder
            .cekr(
                "repl a.ml --input input -- word",
                "run\nevict all\nreverse\nrun"
            )
            .err,
        ".."
    );
}

#[test]
fn run_has_the_exit_status_of_ocaml() {
    let run = |text: &str| Folder::new().write("a.ml", text).cekr("run a.ml", "");
    assert_eq!(run("let () = print_string \"a\"; exit 7").code, 7);
    let failed = run(
        "let () = at_exit (fun () -> print_string \"bye\"); Format.printf \"@[kept\"; raise Not_found",
    );
    assert!(
        failed.code == 2
            && failed.out == "byekept"
            && failed.err.starts_with("Exception: Not_found.\n"),
        "{failed:?}"
    );
}

#[test]
fn an_interrupt_cancels_an_endless_run_and_a_read_that_waits() {
    let folder = Folder::new();
    folder.write("a.ml", "let rec spin n = spin (n + 1)\nlet () = prerr_endline \"started\"; if Array.length Sys.argv > 1 then spin 0 else ignore (read_line ())");
    assert_eq!(folder.run("mkfifo", &["pipe"], "").code, 0);
    let _open_and_silent = std::fs::File::options()
        .read(true)
        .write(true)
        .open(folder.path("pipe"))
        .unwrap();
    for last in [["--", "spin"], ["--input", "pipe"]] {
        let mut child = folder
            .command(CEKR)
            .args(["repl", "a.ml", "--json"])
            .args(last)
            .spawn()
            .unwrap();
        writeln!(child.stdin.take().unwrap(), "run\nbackstep").unwrap();
        BufReader::new(child.stderr.as_mut().unwrap())
            .read_line(&mut String::new())
            .unwrap();
        rustix::process::kill_process(
            rustix::process::Pid::from_child(&child),
            rustix::process::Signal::INT,
        )
        .unwrap();
        let replies = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
        let replies: Vec<serde_json::Value> = replies
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect();
        assert!(
            replies[0]["interrupted"] == true
                && replies[1]["tock"].as_u64() < replies[0]["tock"].as_u64(),
            "{replies:?}"
        );
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    let ran = folder
        .write("a.ml", "let () = while true do print_endline \"y\" done")
        .run(
            "/bin/sh",
            &["-c", &format!("{CEKR} run a.ml | head -n 1")],
            "",
        );
    assert_eq!((&*ran.out, &*ran.err), ("y\n", ""));
}

#[test]
fn a_log_that_cannot_be_kept_stops_the_run_and_loses_nothing() {
    let folder = Folder::new();
    folder
        .write("a.ml", "let () = while true do ignore (read_line ()) done")
        .write("input", format!("{}\n", "x".repeat(999)).repeat(500));
    let ran = folder.run(
        "/bin/sh",
        &[
            "-c",
            &format!("TMPDIR=nowhere {CEKR} repl a.ml --input input"),
        ],
        "run\ngoto 50%\nstep",
    );
    assert!(
        ran.code == 1
            && ran
                .err
                .starts_with("error: the run is paused, since its input and output cannot be kept")
            && ran.err.matches("error:").count() == 1,
        "{ran:?}"
    );
}

#[test]
fn temporary_files_have_no_name() {
    let folder = Folder::new();
    folder.write("temporary/other", "").write(
        "a.ml",
        "let () = print_string (String.make 500_000 'x'); print_newline ()\nlet seen = Sys.readdir \"temporary\"",
    );
    let ran = folder.run(
        "/bin/sh",
        &["-c", &format!("TMPDIR=temporary {CEKR} repl a.ml")],
        "run\nprint seen",
    );
    assert!(ran.out.ends_with("[|\"other\"|]\n"));
}

#[test]
fn control_sequences_are_shown_as_text() {
    let folder = Folder::new();
    folder.write(
        "a.ml",
        "(* \x1b[2J *) let s = \"\x1b]0;x\x07\u{9b}\" let () = print_string s; prerr_string s; failwith s",
    );
    let ran = folder.cekr(
        "repl a.ml",
        "run\nlist\noutput\nprint s\nlocals\nbreak \x1b[1m",
    );
    assert!(!(ran.out + &ran.err).contains(['\x1b', '\x07', '\u{9b}']));
}

#[test]
fn local_time_has_the_offset_of_the_moment_that_is_asked_about() {
    let folder = Folder::new();
    folder.write(
        "a.ml",
        r#"let () = Unix.putenv "TZ" "CET-1CEST,M3.5.0,M10.5.0/3"
let show time =
  let local = Unix.localtime time in
  Printf.printf "%d %b %b\n" local.tm_hour local.tm_isdst (fst (Unix.mktime local) = time)
let () = List.iter show [ 1704067200.; 1719792000. ]"#,
    );
    assert_eq!(
        folder.cekr("run a.ml", "").out,
        "1 false true\n2 true true\n"
    );
}

#[test]
fn an_error_is_told_by_its_errno_and_not_by_its_words() {
    let folder = Folder::new();
    folder.write("file", "").write(
        "a.ml",
        r#"let show work = try ignore (work ()) with Unix.Unix_error (error, _, _) -> print_endline (Unix.error_message error)
let () = show (fun () -> Unix.stat "File exists")
let () = show (fun () -> Unix.stat "file/inside")
let () = show (fun () -> Unix.mkdir "file" 0o755)
let () = Unix.symlink "loop" "loop"; show (fun () -> Unix.stat "loop")"#,
    );
    let expected = "No such file or directory\nNot a directory\nFile exists\nToo many levels of symbolic links\n";
    assert_eq!(folder.cekr("run a.ml", "").out, expected);
}
