//! From a failing test to its cause, with the real frameworks, and the limit on a command's time.

use crate::support::{Folder, Library, project, read};
use serde_json::{Value, json};

fn replies(name: &str, flags: &str, commands: &str) -> Vec<Value> {
    let library = if flags.contains("--package") {
        Library::Installed
    } else {
        Library::BuiltIn
    };
    let folder = Folder::with(library);
    folder.write("t.ml", read(project("tests/hunting").join(name)));
    folder.replies(&format!("t.ml {flags}"), commands)
}

fn outcomes(reply: &Value) -> Vec<String> {
    let row = |test: &Value| {
        format!(
            "{} {}",
            test["name"].as_str().unwrap(),
            test["outcome"].as_str().unwrap()
        )
    };
    reply["tests"].as_array().unwrap().iter().map(row).collect()
}

/// The line of a failure, what was expected, and what came.
fn check(reply: &Value) -> Value {
    json!([reply["line"], reply["expected"], reply["actual"]])
}

#[test]
#[ignore = "needs ocaml and alcotest"]
fn alcotest_has_its_failures_found_in_the_frame_of_the_test() {
    let commands = "tests\nfailure\nprint got\nwhy\nfailure 2\nfailure 3\n";
    let replies = replies("with_alcotest.ml", "--package alcotest", commands);
    assert_eq!(
        outcomes(&replies[0]),
        [
            "maths: double failed",
            "maths: fine passed",
            "maths: helper failed",
            "more: slow skipped",
            "more: by hand failed"
        ]
    );
    assert_eq!(check(&replies[1]), json!([5, "10", "7"]));
    assert_eq!(replies[2]["value"], "7");
    assert_eq!(replies[3]["expression"], "n + 2");
    assert_eq!(check(&replies[4]), json!([9, "6", "5"]));
    assert_eq!(check(&replies[5]), json!([10, "2", "3"]));
}

#[test]
#[ignore = "needs ocaml and ounit2"]
fn ounit_has_its_failures_errors_and_skips_told_apart() {
    let commands = "tests\nfailure\nfailure 2\nfailure 3\nfailure 4\nwhy $3\n";
    let replies = replies("with_ounit.ml", "--package ounit2", commands);
    assert_eq!(
        outcomes(&replies[0])[..4],
        [
            "s:0:ok passed",
            "s:1:fact failed",
            "s:2:skip skipped",
            "s:3:raise failed"
        ]
    );
    assert_eq!(check(&replies[1]), json!([6, "24", "10"]));
    assert_eq!(
        json!([replies[2]["line"], replies[2]["message"]]),
        json!([8, "Not_found"])
    );
    assert_eq!(check(&replies[3]), json!([9, "true", "false"]));
    assert_eq!(
        json!([replies[4]["line"], replies[4]["differing_part"]]),
        json!([12, "0"])
    );
    assert_eq!(replies[5]["guards"][0]["expression"], "x = 41");
}

#[test]
#[ignore = "needs ocaml and qcheck"]
fn qcheck_has_its_shrunk_counterexample_found_and_kept_over_a_reload() {
    let replies = replies(
        "with_qcheck.ml",
        "--package qcheck",
        "failure\nprint List.length l\nprint l\nreload\nprint l\n",
    );
    assert_eq!(
        json!([replies[0]["test"], replies[0]["function"]]),
        json!(["sorts", "prop"])
    );
    assert_eq!(replies[1]["value"], "2");
    assert_eq!(replies[2]["value"], replies[0]["counterexample"]);
    assert_eq!(
        json!([replies[4]["value"], replies[4]["timeline"]]),
        json!([replies[2]["value"], 1])
    );
}

#[test]
#[ignore = "needs ocaml and dune"]
fn a_cram_test_opens_at_its_first_failing_command_that_runs_a_program() {
    let folder = Folder::with(Library::Installed);
    let program = "let first = input_line (open_in Sys.argv.(1))\nlet () = print_endline (first ^ read_line () ^ Sys.getenv \"END\")\n";
    let test = "Joins.\n  $ export END=.\n  $ echo a > f\n  $ echo b | ../tool.exe f\n  ab.\n  $ echo wrong\n  right\n  $ mkdir in; cd in; echo c > 'g h'\n  $ echo d |\n  > tool 'g h'\n  c d.\n";
    folder
        .write("dune-project", "(lang dune 2.7)\n(cram enable)\n")
        .write("tool.opam", "")
        .write("dune", "(executable (name tool) (public_name tool))")
        .write("tool.ml", program)
        .write("test/dune", "(cram (deps ../tool.exe %{bin:tool}))")
        .write("test/join.t", test);
    for named in ["test/join.t", "test"] {
        let replies = folder.replies(named, "run\noutput\n");
        assert_eq!(replies[1]["output"], "cd.\n", "{replies:?}");
    }
    assert_eq!(read(folder.path("test/join.t")), test);
    assert!(!folder.path("_build").exists());
}

#[test]
fn a_timeout_ends_each_question_about_an_endless_run_and_keeps_its_rows() {
    let commands = "goto 1000\ncalls stride\nchanges i\nhits\nbisect !i > 3\nrun\nset timeout off\nfocus 0 1000\ncalls stride\n";
    let replies = replies("endless.ml", "--timeout 0.3", commands);
    for (reply, list) in replies[1..].iter().zip(["calls", "changes", "hits"]) {
        assert_eq!(
            json!([reply["partial"], reply["tock"]]),
            json!([true, 1000])
        );
        assert!(reply[list][0].is_object(), "{reply}");
    }
    assert_eq!(replies[4]["ok"], false);
    assert_eq!(replies[5]["interrupted"], true);
    assert_eq!(
        json!([replies[8]["calls"][0]["result"], replies[8]["partial"]]),
        json!(["0", null])
    );
    assert_eq!(replies[8]["focus"], json!({"from": 0, "to": 1000}));
}

#[test]
fn a_reload_repeats_the_seed_and_what_was_typed() {
    let folder = Folder::new();
    folder.write(
        "t.ml",
        "let () = Random.self_init ()\nlet got = (Random.bits (), read_line ())\nlet () = failwith \"no\"\n",
    );
    let replies = folder.replies("t.ml", "input hello\nrun\nprint got\nreload\nprint got\n");
    assert!(
        replies[2]["value"]
            .as_str()
            .unwrap()
            .ends_with("\"hello\")")
    );
    assert_eq!(replies[4]["value"], replies[2]["value"]);
}

#[test]
fn calls_that_are_judged_by_their_results_come_in_order_however_deep_they_wait() {
    let folder = Folder::new();
    folder.write(
        "t.ml",
        "let rec depth n = if n = 0 then 0 else 1 + depth (n - 1)\nlet _ = depth 40_000\n",
    );
    let replies = folder.replies("t.ml", "calls depth if result mod 10_000 = 0\n");
    let rows = replies[0]["calls"].as_array().unwrap().iter();
    let rows: Value = rows
        .map(|call| json!([call["result"], call["depth"]]))
        .collect();
    assert_eq!(
        rows,
        json!([
            ["40000", 0],
            ["30000", 10000],
            ["20000", 20000],
            ["10000", 30000],
            ["0", 40000]
        ])
    );
}

#[test]
fn a_failure_in_a_long_recorded_run_costs_a_few_jumps() {
    let folder = Folder::new();
    let test =
        |number| format!("let%test \"{number}\" = fib 26 + {number} <> 121393 + 18 || 1 = 2\n");
    let tests: String = (0..20).map(test).collect();
    folder.write(
        "t.ml",
        format!("let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)\n{tests}"),
    );
    let replies = folder.replies("t.ml", "run\nstats\nfailure\nstats\n");
    assert_eq!(replies[2]["test"], "18");
    let count = |index: usize, name: &str| replies[index]["stats"][name].as_u64().unwrap();
    assert!(
        (count(3, "steps_replayed") - count(1, "steps_replayed")) * 50 < count(1, "steps_run"),
        "{replies:?}"
    );
}

#[test]
fn the_part_that_differs_is_followed_into_any_kind_of_block() {
    let cases = [
        (
            "List.rev [ (\"a\", \"b\"); (\"c\", \"d\") ]",
            "[ (\"c\", \"z\"); (\"a\", \"b\") ]",
            "\"d\"",
        ),
        ("List.rev [ (one, one + 1) ]", "[ (1, 3) ]", "one + 1"),
        (
            "Some { x = one; y = one * 5 }",
            "Some { x = 1; y = 2 }",
            "one * 5",
        ),
        (
            "let it = { x = one; y = 0 } in it.y <- one - 9; it",
            "{ x = 1; y = 2 }",
            "one - 9",
        ),
        ("Ok (ref (one * 7))", "Ok (ref 0)", "one * 7"),
    ];
    for (actual, expected, cause) in cases {
        let folder = Folder::new();
        folder.write("t.ml", format!("type t = {{ x : int; mutable y : int }}\nlet make one = {actual}\nlet () = assert (make 1 = {expected})"));
        assert_eq!(
            folder.replies("t.ml", "failure\nwhy $3\n")[1]["expression"],
            cause
        );
    }
}

#[test]
fn a_side_that_the_test_spells_out_is_the_expected_one() {
    let folder = Folder::new();
    let test = "let keep _ = []\nlet test () = let data = [ 1 ] in let back = keep data in assert (SIDES)\nlet () = test ()";
    for sides in ["data = back", "back = data"] {
        folder.write("t.ml", test.replace("SIDES", sides));
        assert_eq!(
            check(&folder.replies("t.ml", "failure\n")[0]),
            json!([2, "[1]", "[]"])
        );
    }
}

#[test]
#[ignore = "needs dune"]
fn an_executable_that_a_runtest_rule_runs_is_a_test() {
    let rules = [
        (
            "1.11",
            "(alias (name runtest) (deps (source_tree data) (:< check.exe)) (action (run %{<})))",
        ),
        (
            "2.0",
            "(rule (alias runtest) (deps data/word) (action (run ./check.exe)))",
        ),
        (
            "2.0",
            "(rule (alias runtest) (deps (:test check.exe) (glob_files data/*)) (action (run %{test})))",
        ),
        (
            "2.0",
            "(rule (alias runtest) (deps data/word) (action (run %{exe:check.exe})))",
        ),
    ];
    for (version, rule) in rules {
        let folder = Folder::with(Library::Installed);
        folder.write("dune-project", format!("(lang dune {version})"));
        folder.write("test/dune", format!("(executable (name check))\n{rule}"));
        folder.write("test/data/word", "found\n");
        folder.write(
            "test/check.ml",
            "let () = print_string (input_line (open_in \"data/word\"))",
        );
        let ran = folder.cekr("run test/check.ml", "");
        assert_eq!(ran.out, "found", "{rule}: {ran:?}");
    }
}
