//! `cekr explore` and `cekr shrink`.

use crate::support::{Folder, files, project, read};
use serde_json::{Value, json};

fn folder_with(program: &str) -> Folder {
    let folder = Folder::new();
    folder.write("p.ml", program);
    folder
}

fn explore(folder: &Folder, flags: &str) -> Value {
    let ran = folder.cekr(&format!("explore p.ml --json {flags}"), "");
    let found: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}"));
    assert_eq!(ran.code, i32::from(found["found"] == true), "{ran:?}");
    found
}

fn failure(found: &Value) -> &str {
    found["failure"]
        .as_str()
        .unwrap_or_else(|| panic!("{found}"))
}

const LOST_UPDATE: &str = "let count = ref 0
let add () =
  let seen = !count in
  count := seen + 1
let () = List.iter Domain.join [ Domain.spawn add; Domain.spawn add ]
";

#[test]
fn each_known_race_is_found_and_its_mended_program_passes() {
    for file in files("workloads/concurrent", "ml") {
        let folder = folder_with(&read(&file));
        let found = explore(&folder, "");
        assert!(
            found["found"] == true && found["switches"].as_u64() <= Some(2),
            "{file:?}: {found}"
        );
        let mended = explore(&folder, "--runs 60 -- mended");
        assert_eq!(
            json!([mended["found"], mended["runs"]]),
            json!([false, 60]),
            "{file:?}: {mended}"
        );
    }
}

#[test]
fn the_racing_accesses_are_named_and_the_recording_opens_at_the_switch() {
    let folder = folder_with(&format!("{LOST_UPDATE}let () = print_int !count"));
    let found = explore(&folder, "--record r.cekr");
    assert!(
        failure(&found).contains("is `1`, where the first run has `2`"),
        "{found}"
    );
    assert_eq!(found["switches"], 1);
    let race = &found["race"];
    assert_ne!(race[0]["thread"], race[1]["thread"]);
    assert_eq!(json!([race[0]["line"], race[1]["line"]]), json!([4, 4]));
    let replies = folder.replies("r.cekr", "print seen\nrun\noutput\n");
    assert_eq!(
        json!([
            replies[0]["value"],
            replies[0]["line"],
            replies[2]["output"]
        ]),
        json!(["0", 4, "1"])
    );
    assert_eq!(explore(&folder, "--any-output --runs 50")["found"], false);
}

#[test]
fn a_search_does_not_depend_on_the_number_of_threads_that_it_has() {
    let folder = folder_with(&format!("{LOST_UPDATE}let () = assert (!count = 2)"));
    assert_eq!(explore(&folder, "--budget 4MiB"), explore(&folder, ""));
}

#[test]
fn every_kind_of_failure_is_found() {
    let endings = [
        ("if !count = 1 then exit 3", "exits with 3"),
        ("while !count = 1 do () done", "far longer"),
        (
            "Thread.join (Thread.create (fun () -> assert (!count = 2)) ())",
            "killed on uncaught exception",
        ),
    ];
    for (ending, text) in endings {
        let found = explore(&folder_with(&format!("{LOST_UPDATE}let () = {ending}")), "");
        assert!(failure(&found).contains(text), "{found}");
    }
}

#[test]
fn a_failing_seed_is_preferred_to_output_that_differs() {
    let program =
        "let () = Random.self_init (); let n = Random.int 40 in print_int n; assert (n <> 7)";
    let folder = folder_with(program);
    let found = explore(&folder, "--record r.cekr");
    assert!(
        failure(&found).contains("Assert_failure") && found["switches"] == 0,
        "{found}"
    );
    assert_eq!(folder.replies("r.cekr", "output\n")[0]["output"], "7");
}

#[test]
fn output_that_no_schedule_explains_is_not_a_failure() {
    let folder =
        folder_with("let () = Random.self_init (); Printf.printf \"%.6f\" (Unix.gettimeofday ())");
    assert_eq!(explore(&folder, "--runs 20")["found"], false);
}

#[test]
fn trials_neither_sleep_nor_touch_real_files_and_ask_before_a_process() {
    let folder = folder_with(
        "let () = Thread.join (Thread.create Thread.delay 3600.); Unix.sleep 3600
         let () = assert (not (Sys.file_exists \"made\")); close_out (open_out \"made\"); Sys.remove \"kept\"",
    );
    folder.write("kept", "");
    assert_eq!(explore(&folder, "--runs 10")["found"], false);
    assert!(folder.path("kept").exists() && !folder.path("made").exists());

    folder.write(
        "p.ml",
        "let _ = Random.self_init (); Sys.command \"echo >> made\"",
    );
    let refused = folder.cekr("explore p.ml --runs 3", "");
    assert!(
        refused.code == 2
            && refused.err.contains("--allow-effects")
            && !folder.path("made").exists(),
        "{refused:?}"
    );
    assert_eq!(explore(&folder, "--runs 3 --allow-effects")["found"], false);
    assert_eq!(read(folder.path("made")), "\n\n\n");
}

#[test]
fn a_program_with_nothing_to_vary_is_run_once() {
    assert_eq!(
        explore(&folder_with("let () = print_int (Random.int 9)"), "")["runs"],
        1
    );
}

#[test]
fn a_race_is_found_after_more_work_than_one_run_is_searched_for() {
    let work = "let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)\n";
    let program = LOST_UPDATE.replace("let seen", "ignore (fib 26); let seen");
    let found = explore(
        &folder_with(&format!("{work}{program}let () = assert (!count = 2)")),
        "",
    );
    assert_eq!(
        json!([found["found"], found["switches"]]),
        json!([true, 1]),
        "{found}"
    );
}

#[test]
fn a_thread_that_polls_under_a_lock_does_not_starve_the_one_that_it_waits_for() {
    let folder = folder_with(
        "let lock = Mutex.create () and flag = ref false
         let read pad () = for _ = 1 to pad do ignore (Sys.opaque_identity 0) done; !flag
         let () = for pad = 0 to 8 do
           flag := false;
           let polling = Domain.spawn (fun () -> while not (Mutex.protect lock (read pad)) do () done) in
           let setting = Domain.spawn (fun () -> Mutex.protect lock (fun () -> flag := true)) in
           List.iter Domain.join [ polling; setting ]
         done",
    );
    let found = explore(&folder, "--runs 10 --timeout 60");
    assert_eq!(json!([found["found"], found["runs"]]), json!([false, 10]));
}

#[test]
fn the_timeout_ends_a_search() {
    let found = explore(
        &folder_with("let () = while true do () done"),
        "--timeout 0.3",
    );
    assert_eq!(
        json!([found["found"], found["partial"]]),
        json!([false, true])
    );
}

fn shrunk(program: &str, input: &[u8]) -> String {
    let folder = folder_with(program);
    folder.write("data", input);
    let ran = folder.cekr("shrink p.ml --input data", "");
    assert_eq!(ran.code, 0, "{ran:?}");
    assert_eq!(std::fs::read(folder.path("data")).unwrap(), input);
    ran.out
}

#[test]
fn an_input_keeps_its_own_failure_and_nothing_else() {
    let lines = |check: &str| {
        format!("let check line = {check}\nlet () = List.iter check (In_channel.input_lines stdin)")
    };
    let cases = [
        // A shorter line fails too, at another place.
        (
            "ignore line.[2]; ignore (1 / Char.compare line.[2] '!')",
            "abcd\r\nxy!z\r\nefg\r\n",
            "xy!",
        ),
        // Both messages come from one place, and the name in one of them is the input's.
        (
            "failwith (if String.contains line '$' then \"unbound \" ^ line else \"no name\")",
            "a $price\n",
            "$",
        ),
        (
            "if String.length line > 2 then (prerr_string (if line.[0] = 'b' then \"bad\" else \"odd\"); exit 1)",
            "a\naaaaa\nb\nbbbb\n",
            "aaa",
        ),
        // Without its full stop, a line takes for ever.
        (
            "while not (String.contains line '.') do () done; assert (not (String.contains line '!'))",
            "a.\nb!c.\n",
            "!.",
        ),
    ];
    for (check, input, smallest) in cases {
        assert_eq!(shrunk(&lines(check), input.as_bytes()), smallest, "{check}");
    }
}

#[test]
fn a_failure_that_needs_no_input_leaves_none() {
    for input in ["", "a\nb\n"] {
        assert_eq!(shrunk("let () = assert false", input.as_bytes()), "");
    }
}

#[test]
fn a_nested_input_is_unwrapped() {
    let parser = read(project("workloads/shrinking/json.ml"));
    let input = r#"{"a": [1, 2, {"b": [[3, 4e+5], 6], "c": "d"}], "e": 7}"#;
    assert_eq!(shrunk(&parser, input.as_bytes()), "4e+");
}

#[test]
fn a_file_is_shrunk_without_being_changed() {
    let folder = folder_with(
        "let text = In_channel.with_open_bin \"./data\" In_channel.input_all
         let () = Out_channel.with_open_bin \"data\" ignore; Sys.remove \"data\"; assert (not (String.contains text 'x'))",
    );
    folder.write("data", "one\ntwo x\n").write("other", "x");
    let ran = folder.cekr("shrink p.ml --file data --json --record r.cekr", "");
    assert_eq!(
        serde_json::from_str::<Value>(&ran.out).unwrap()["input"],
        "x",
        "{ran:?}"
    );
    assert_eq!(read(folder.path("data")), "one\ntwo x\n");
    assert_eq!(
        folder.replies("r.cekr", "print text\n")[0]["value"],
        "\"x\""
    );
    folder.write("data", "fine");
    for (flags, message) in [
        ("--file other", "never opens other"),
        ("--file data", "does not fail"),
        ("", "needs an input"),
        ("--input none", "none"),
    ] {
        let ran = folder.cekr(&format!("shrink p.ml {flags}"), "");
        assert!(ran.code == 2 && ran.err.contains(message), "{ran:?}");
    }
}
