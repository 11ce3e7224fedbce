//! The first value in which two runs differ.

use crate::support::Folder;
use serde_json::{Value, json};

const PROGRAM: &str = "type item = { name : string; price : float; count : int }
let rate = 20
let items = [ { name = \"tea\"; price = 2.5; count = 3 }; { name = \"egg\"; price = 4.; count = 10 } ]
let discount item =
  if item.count > 10 then 0.5 else 1.0
let cost item =
  let gross = item.price *. float item.count in
  gross *. discount item
let names () =
  let sorted = List.sort compare (List.map (fun item -> item.name) items) in
  String.concat \",\" sorted
let rec spin n = if n > 0 then spin (n - 1)
let less a b = a - b
let () =
  spin 30_000;
  let total = truncate (List.fold_left (fun sum item -> sum +. cost item) 0. items) in
  Printf.printf \"%s %d\\n\" (names ()) (less total 7);
  print_int (total * rate)
";

fn summary(reply: &Value) -> Value {
    match &reply["first_difference"] {
        Value::Null => reply["ok"]
            .as_bool()
            .filter(|&ok| ok)
            .map_or(reply.clone(), |_| Value::Null),
        first => json!([first["line"], first["expression"], first["values"]]),
    }
}

/// Records two programs, each with an input, and compares the second with the first.
fn compared(folder: &Folder, runs: [(&str, &str, &str); 2], flags: &str) -> Value {
    for ((name, text, input), recording) in runs.into_iter().zip(["a.cekr", "b.cekr"]) {
        folder
            .write(name, text)
            .cekr(&format!("run {name} --record {recording}"), input);
    }
    let ran = folder.cekr(&format!("diff a.cekr b.cekr --json {flags}"), "");
    serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}"))
}

#[test]
fn an_edit_is_found_by_the_first_value_that_it_changes() {
    let edits = [
        (
            "> 10",
            ">= 10",
            json!([5, "item.count >= 10", ["true", "false"]]),
        ),
        (
            "> 10",
            "> 10 || item.price = 4.",
            json!([5, "item.price = 4.", ["true", "false"]]),
        ),
        (
            "item.count > 10",
            "not (item.count > 10)",
            json!([5, "0.5", ["0.5", "1."]]),
        ),
        ("rate = 20", "rate = 21", json!([2, "21", ["21", "20"]])),
        (
            "price *.",
            "price +.",
            json!([7, "item.price +. float item.count", ["5.5", "7.5"]]),
        ),
        ("a - b", "a + b", json!([13, "a + b", ["54", "40"]])),
        (
            "  gross *.",
            "  let gross = gross +. 1. in\n  gross *.",
            json!([8, "gross +. 1.", ["8.5", "7.5"]]),
        ),
        (
            "List.sort compare",
            "List.filter (( <> ) \"\")",
            json!([
                10,
                "List.filter (( <> ) \"\") (List.map (fun item -> item.name) items)",
                ["[\"tea\"; \"egg\"]", "[\"egg\"; \"tea\"]"]
            ]),
        ),
        // These compute the same in another way.
        ("a - b", "-b + a", Value::Null),
        (
            "let cost",
            "type unused = A | B\nlet helper x = x + 1\nlet cost",
            Value::Null,
        ),
        (
            "  gross *. discount item",
            "  let share = discount item in\n  share *. gross",
            Value::Null,
        ),
    ];
    let folder = Folder::new();
    for (old, new, expected) in edits {
        let edited = PROGRAM.replace(old, new);
        // In one case the runs go at full speed up to the edit, and in the other they are traced from their start.
        for (name, flags) in [("p.ml", ""), ("q.ml", "--budget 1MiB --disk 0")] {
            let reply = compared(&folder, [("p.ml", PROGRAM, ""), (name, &edited, "")], flags);
            assert_eq!(summary(&reply), expected, "{new} in {name}");
        }
    }
}

#[test]
fn two_recordings_first_differ_where_their_inputs_do() {
    let program = "let rec sum total = match read_line () with
  | line -> sum (total + String.length line)
  | exception End_of_file -> total
let () = print_int (sum 0)";
    let [one, other] = ["cat", "dog"].map(|word| "same\n".repeat(3000) + word);
    let reply = compared(
        &Folder::new(),
        [("p.ml", program, &one), ("p.ml", program, &other)],
        "",
    );
    assert_eq!(
        summary(&reply),
        json!([1, "read_line ()", ["\"dog\"", "\"cat\""]])
    );
    assert_eq!(
        json!([
            reply["timeline"],
            reply["against"],
            reply["parted"],
            reply["same_output"]
        ]),
        json!([1, 0, null, true])
    );
    let same = compared(&Folder::new(), [("p.ml", program, &one); 2], "");
    assert_eq!(summary(&same), Value::Null);
}

#[test]
fn why_goes_on_from_the_first_difference_of_a_timeline() {
    let folder = Folder::new();
    folder.write("p.ml", PROGRAM);
    let replies = folder.replies(
        "p.ml",
        "break less\nrun\ndelete\nwhatif b = 8\ndiff\nwhy $1\n",
    );
    assert_eq!(summary(&replies[4]), json!([13, "b", ["8", "7"]]));
    assert_eq!(replies[4]["tock"], replies[3]["tock"]);
    assert_eq!(replies[5]["cause"], "changed");
}

#[test]
fn a_call_that_one_run_leaves_early_is_passed_over() {
    let folder = Folder::new();
    folder.write("p.ml", PROGRAM);
    let replies = folder.replies(
        "p.ml",
        "break discount\nrun\ndelete\nwhatif return 2.\ndiff\n",
    );
    assert_eq!(
        summary(&replies[4]),
        json!([8, "discount item", ["2.", "1."]])
    );
}

#[test]
fn one_odd_value_is_found_in_the_middle_of_a_long_run() {
    let kinds = [
        ("1", "2", "Fun.id"),
        ("1.5", "-1.5", "truncate"),
        ("\"a\"", "\"b\"", "String.length"),
        ("Some 1", "Some 2", "Hashtbl.hash"),
    ];
    for (usual, odd, user) in kinds {
        let program = |value: &str| {
            format!(
                "let pick i =\n  if i = 123_456 then {value} else {usual}\n\
                 let () = for i = 1 to 150_000 do ignore ({user} (pick i)) done"
            )
        };
        let runs = [("a.ml", &*program(usual), ""), ("a.ml", &program(odd), "")];
        let first = summary(&compared(&Folder::new(), runs, ""));
        assert_eq!(
            json!([first[0], first[2]]),
            json!([2, [odd, usual]]),
            "{first}"
        );
    }
}
