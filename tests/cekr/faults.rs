//! The promises when the world is slow, full or hostile.

use crate::support::process::Process;
use crate::support::terminal::Terminal;
use crate::support::{CEKR, Folder, Session, options, read};
use cekr::engine::Thinning;
use rustix::process::{Pid, Resource, Rlimit, Signal, kill_process, prlimit};
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;

fn start(folder: &Folder, program: &str, flags: &str) -> Process {
    Process::start(folder.write("a.ml", program), &format!("a.ml {flags}"))
}

#[test]
fn reverse_stops_at_the_latest_hit_or_failure_in_any_budget() {
    let program = "let f i = i + 1\nlet () = for i = 0 to 50000 do ignore (f i) done";
    for budget in ["256KiB", "1MiB", "8MiB", "256MiB"] {
        let mut session = Session::new("a.ml", program, options(budget, Thinning::Live));
        session.ok("run");
        session.ok("break f if 100000 / (i - 49590) / (i - 49000) >= 0 && i = 49990");
        for (index, is_hit) in [("49990", true), ("49590", false), ("49000", false)] {
            assert_eq!(session.ask("reverse")["ok"], is_hit);
            assert_eq!(session.ok("print i")["value"], index);
        }
    }
}

#[test]
fn a_watch_that_outgrows_its_limit_stops_at_the_same_places_in_any_budget() {
    let program = "let all = ref []
let () = for i = 1 to 40 do all := List.init (if i mod 8 < 3 then 30_000 else i) Fun.id done";
    let stops = |budget| {
        let mut session = Session::new("a.ml", program, options(budget, Thinning::Live));
        session.ok("next");
        session.ok("watch all");
        session.ok("goto 100000000");
        [(); 12]
            .map(|()| session.ask("reverse"))
            .map(|reply| (reply["tock"].clone(), reply["ok"].clone()))
    };
    let expected = stops("1GiB");
    assert!(
        expected.iter().any(|(_, ok)| ok == true) && expected.iter().any(|(_, ok)| ok == false)
    );
    assert_eq!(stops("4MiB"), expected);
}

const COUNTING: &str = "let () = for i = 1 to 3000 do Printf.printf \"%999d\\n\" i done";

fn assert_output_is_whole(cekr: &mut Process) {
    assert_eq!(cekr.ok("run")["status"], "finished");
    let page = cekr.ok("output");
    assert_eq!(
        page["from"].as_u64().unwrap() + page["output"].as_str().unwrap().len() as u64,
        3_000_000
    );
    cekr.ok("printed \" 1500\"");
    assert_eq!(cekr.ok("print i")["value"], "1500");
}

#[test]
fn the_run_pauses_at_the_log_limit_and_goes_on_when_it_is_raised() {
    let folder = Folder::new();
    let mut cekr = start(&folder, COUNTING, "--log-limit 1MiB");
    assert!(cekr.error("run").contains("log limit of 1 MiB"));
    assert_eq!(cekr.ok("print i")["value"], "1049");
    cekr.ok("goto 50%");
    cekr.ok("set log-limit 4MiB");
    assert_output_is_whole(&mut cekr);
}

#[test]
fn the_run_pauses_while_no_file_can_grow() {
    let folder = Folder::new();
    let mut cekr = start(&folder, COUNTING, "--budget 256KiB");
    cekr.ok("");
    let pid = Some(cekr.pid());
    let limit = |current| {
        prlimit(
            pid,
            Resource::Fsize,
            Rlimit {
                current,
                maximum: None,
            },
        )
        .unwrap()
    };
    limit(Some(200_000));
    assert!(cekr.error("run").contains("File too large"));
    cekr.ok("goto 50%");
    limit(None);
    assert_output_is_whole(&mut cekr);
}

#[test]
fn an_interrupt_ends_any_wait_and_the_call_then_goes_on() {
    for (waiting, freeing, result) in [
        (
            "string_of_int (Sys.command \"read line < fifo; exit 3\")",
            "echo > fifo",
            "3",
        ),
        ("input_line (open_in \"fifo\")", "echo sent > fifo", "sent"),
        (
            "let out = open_out \"fifo\" in output_string out (String.make 900_000 'x'); close_out out; \"sent\"",
            "cat fifo > /dev/null",
            "sent",
        ),
        (
            "let out = Unix.open_process_out \"read line < fifo; cat > /dev/null\" in output_string out (String.make 900_000 'x'); flush out; \"sent\"",
            "echo > fifo",
            "sent",
        ),
    ] {
        let folder = Folder::new();
        folder.run("mkfifo", &["fifo"], "");
        let mut cekr = start(&folder, &format!("let result = {waiting}"), "");
        assert_eq!(cekr.interrupt("run")["status"], "paused");
        let mut other = folder.command("sh").args(["-c", freeing]).spawn().unwrap();
        assert_eq!(cekr.ok("run")["status"], "finished");
        assert_eq!(cekr.ok("print result")["value"], format!("{result:?}"));
        other.wait().unwrap();
    }
}

#[test]
fn ctrl_c_at_a_terminal_leaves_the_child_alive() {
    let folder = Folder::new();
    let fifo = folder.path("fifo");
    folder.run("mkfifo", &["fifo"], "");
    let program = format!(
        "let () = Printf.printf \"status %d\\n\" (Sys.command {:?})",
        format!("echo wait''ing; read line < {fifo:?}")
    );
    let file = folder.write("a.ml", program).path("a.ml");
    let mut terminal = Terminal::start(CEKR, &["repl", file.to_str().unwrap()], (100, 30), &[]);
    terminal.wait_for("(cekr)");
    terminal.send_and_wait("run\r", "waiting");
    terminal.send_and_wait("\x03", "interrupted");
    std::fs::write(fifo, "\n").unwrap();
    terminal.send_and_wait("run\r", "status 0");
}

/// Sends signals to a shell command while cekr waits for a child. Gives the signal that ended it, and what the child
/// wrote afterwards.
fn end_with(command: &str, signals: &[Signal]) -> (Option<i32>, String) {
    let folder = Folder::new();
    folder.run("mkfifo", &["fifo"], "");
    let program = "let _ = Sys.command \"(sleep 60; echo outlived) > fifo\"";
    folder.write("a.ml", program);
    let mut shell = folder.command("sh");
    let mut cekr = shell.args(["-c", command, CEKR]).spawn().unwrap();
    cekr.stdin.as_mut().unwrap().write_all(b"run\n").unwrap();
    let mut from_child = std::fs::File::open(folder.path("fifo")).unwrap();
    for &signal in signals {
        kill_process(Pid::from_child(&cekr), signal).unwrap();
    }
    let mut written = String::new();
    from_child.read_to_string(&mut written).unwrap();
    (cekr.wait().unwrap().signal(), written)
}

#[test]
fn a_signal_that_ends_cekr_ends_its_children_unless_it_was_ignored() {
    let terminated = (Some(Signal::TERM.as_raw()), String::new());
    for command in ["exec \"$0\" run a.ml", "exec \"$0\" repl a.ml"] {
        assert_eq!(end_with(command, &[Signal::TERM]), terminated);
    }
    let ignoring = "trap '' HUP; exec \"$0\" run a.ml";
    assert_eq!(end_with(ignoring, &[Signal::HUP, Signal::TERM]), terminated);
}

#[test]
fn a_command_prints_into_the_run_and_its_background_child_is_not_waited_for() {
    let folder = Folder::new();
    folder.run("mkfifo", &["fifo"], "");
    let program = "let () = print_endline \"before\"
let _ = Sys.command \"echo from-command; echo complaint >&2; read line < fifo &\"
let () = print_endline \"after\"";
    let mut cekr = start(&folder, program, "");
    assert_eq!(cekr.ok("run")["status"], "finished");
    std::fs::write(folder.path("fifo"), "\n").unwrap();
    assert_eq!(cekr.ok("output")["output"], "before\nfrom-command\nafter\n");
    cekr.ok("save a.cekr");
    assert_eq!(cekr.ok("printed from-command")["line"], 2);
    assert_eq!(cekr.ok("printed complaint")["line"], 2);
    assert_eq!(
        folder.cekr("run a.cekr", "").out,
        "before\nfrom-command\nafter\n"
    );
    assert_eq!(
        folder
            .path("a.cekr")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
}

#[test]
fn a_resumed_recording_opens_its_files_where_they_were_or_says_why_not() {
    let folder = Folder::new();
    let program = "let source = open_in \"in.txt\" and copy = open_out \"out.txt\"
let () = output_string copy (input_line source)
let () = output_string copy (input_line source); close_out copy";
    folder.write("a.ml", program).write("in.txt", "one\ntwo\n");
    folder.replies("a.ml", "break 3\nrun\nsave a.cekr");
    std::fs::rename(folder.path("in.txt"), folder.path("moved.txt")).unwrap();
    let mut cekr = Process::start(&folder, "a.cekr");
    cekr.ok("set effects on");
    assert!(
        cekr.error("run")
            .contains("in.txt open here, which cannot be opened again")
    );
    folder.write("in.txt", "o");
    assert!(cekr.error("run").contains("the program was at byte 4"));
    folder.write("in.txt", "one\ntwo\n");
    assert_eq!(cekr.ok("run")["status"], "finished");
    assert_eq!(read(folder.path("out.txt")), "onetwo");
}

/// Changes a recording's line of JSON, and puts its checksum right.
fn edit_recording(folder: &Folder, edit: impl FnOnce(&mut serde_json::Value)) {
    let bytes = std::fs::read(folder.path("a.cekr")).unwrap();
    let [title, header, log] = bytes[..bytes.len() - 4]
        .splitn(3, |&byte| byte == b'\n')
        .collect::<Vec<_>>()[..]
    else {
        panic!("it has no header")
    };
    let mut header = serde_json::from_slice(header).unwrap();
    edit(&mut header);
    let body = [title, header.to_string().as_bytes(), log].join(&b'\n');
    folder.write(
        "a.cekr",
        [&body[..], &crc32fast::hash(&body).to_le_bytes()].concat(),
    );
}

#[test]
fn a_moment_keeps_its_place_when_steps_are_counted_differently() {
    let folder = Folder::new();
    let program = "let f i =\n  i + 1\nlet () = for i = 1 to 90000 do ignore (f i) done";
    folder
        .write("a.ml", program)
        .replies("a.ml", "break f if i = 70000\nrun\nsave a.cekr");
    // More steps in each round stand for a later cekr that counts more.
    edit_recording(&folder, |header| {
        header["main"][1] = program
            .replace("ignore (f i)", "ignore (abs i); ignore (f i)")
            .into()
    });
    assert_eq!(folder.replies("a.cekr", "print i")[0]["value"], "70000");
    edit_recording(&folder, |header| {
        header["main"][1] = program.replace("90000", "9").into()
    });
    assert!(
        folder
            .cekr("repl a.cekr", "")
            .err
            .contains("pass 70000 over a.ml:2")
    );
}

#[test]
fn a_replay_that_parts_from_its_log_says_where() {
    let folder = Folder::new();
    let program = "let first = Sys.file_exists \"a\"\nlet second = Sys.file_exists \"b\"";
    folder
        .write("a.ml", program)
        .cekr("run a.ml --record a.cekr", "");
    edit_recording(&folder, |header| {
        header["main"][1] = program.replace("\"b\"", "\"c\"").into()
    });
    let error = folder.cekr("repl a.cekr", "").err;
    assert!(
        error.contains("parts from its log") && error.contains("a.ml:2:"),
        "{error}"
    );
}

#[test]
fn nothing_in_a_recording_reaches_a_terminal_as_a_control() {
    let folder = Folder::new();
    let name = "\x1b]0;name\x07.ml";
    folder.write(name, "let () = print_endline \"\\027]0;out\\007\"; prerr_endline \"\\027]0;err\\007\"\nlet _ = failwith \"\x1b]0;source\x07\u{9b}\"");
    folder.run(CEKR, &["run", name, "--record", "a.cekr"], "");
    let recording = folder.path("a.cekr");
    let commands = "backtrace\rlist\routput\rbreak 1\rinfo breakpoints\rhistory\rhits\rcalltree\rwhy\rprint x\rquit\r";
    for (arguments, keys) in [
        (&["run"][..], ""),
        (&["repl"], commands),
        (&["repl", "--json"], commands),
        (&[], "Oq\x1b4a2q"),
    ] {
        let mut terminal = Terminal::start(
            CEKR,
            &[arguments, &[recording.to_str().unwrap()]].concat(),
            (100, 30),
            &[],
        );
        terminal.settle();
        for key in keys.split_inclusive(['\r', '\x1b']) {
            terminal.send(key);
            if key.ends_with('\x1b') {
                terminal.settle();
            }
        }
        terminal.finish();
        let written = String::from_utf8_lossy(&terminal.bytes);
        assert!(
            written.contains("]0;") && !written.contains("\x1b]") && !written.contains('\u{9b}'),
            "{written:?}"
        );
    }
}

#[test]
fn a_closed_pipe_ends_cekr_quietly_and_a_script_may_end_its_lines_with_returns() {
    let folder = Folder::new();
    folder.write("a.ml", "let () = while true do print_endline \"y\" done");
    let mut child = folder.command(CEKR).args(["run", "a.ml"]).spawn().unwrap();
    drop(child.stdout.take());
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(141), Vec::new()));
    assert_eq!(
        folder.cekr("repl", "print 1\rprint 2\r\nprint 3\r").out,
        "1\n2\n3\n"
    );
}
