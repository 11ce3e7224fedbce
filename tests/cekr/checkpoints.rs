//! A recording's checkpoints save a replay, and change no answer.

use crate::support::Folder;
use serde_json::Value;

/// It reads, writes a file, prints to both streams, and calls a library's functions at different times.
const PROGRAM: &str = r#"let table = Hashtbl.create 16
let scale = int_of_string (read_line ())
let log = open_out "log.txt"
let rec spin n sum = if n = 0 then sum else spin (n - 1) (sum + n mod 7)
let round i =
  let value = spin 20_000 i * scale in
  Hashtbl.replace table (i mod 50) value;
  if i = 100 then prerr_endline (Helper.early i);
  if i = 250 then print_endline (Helper.late i);
  Printf.fprintf log "%d\n" value;
  Printf.printf "%d " i
let () =
  for i = 1 to 300 do round i done;
  close_out log;
  failwith (string_of_int (Hashtbl.length table))
"#;

const QUESTIONS: &str = "where\nlocals\noutput\nprint Hashtbl.find table 7\ngoto half\nlocals\nprint i\n\
    backtrace\nbreak 9\nreverse\nprint i, scale\ndelete\nprinted \"120 \"\nwhy i\ncalls Helper.early\n\
    whatif scale = 2\nrun\noutput\ntimeline 0\ngoto 0\nstep 3\n";

fn folder() -> Folder {
    let folder = Folder::new();
    let helper = "let early n = string_of_int n\nlet late n = String.make 2 'x' ^ early n\n";
    folder
        .write("a.ml", PROGRAM)
        .write("helper.ml", helper)
        .write("input", "3\n");
    folder
}

/// The transitions that opening a recording runs, and the answers to the questions.
fn open(folder: &Folder, arguments: &str) -> (u64, Vec<Value>) {
    let mut replies = folder.replies(arguments, &format!("stats\n{QUESTIONS}"));
    let stats = replies.remove(0)["stats"].take();
    let count = |name: &str| stats[name].as_u64().unwrap();
    (count("steps_run") + count("steps_replayed"), replies)
}

/// Writes a copy of a recording whose checkpoints are changed.
fn damaged(folder: &Folder, change: impl FnOnce(&mut Vec<u8>)) -> &'static str {
    let mut bytes = std::fs::read(folder.path("a.cekr")).unwrap();
    change(&mut bytes);
    folder.write("damaged.cekr", bytes);
    "damaged.cekr"
}

fn flip_last_byte(bytes: &mut Vec<u8>) {
    let last = bytes.pop().unwrap();
    bytes.push(!last);
}

#[test]
fn a_recording_opens_from_its_checkpoints_with_the_answers_of_a_replay() {
    let folder = folder();
    let commands =
        "break 6 if i = 150\nrun\nmark half\nprint List.rev [ i ]\ndelete\nrun\nsave a.cekr\n";
    let saved = folder.replies("a.ml --input input", commands);
    assert!(saved.iter().all(|reply| reply["ok"] == true), "{saved:?}");
    std::fs::remove_file(folder.path("log.txt")).unwrap();

    let (whole, expected) = open(&folder, damaged(&folder, flip_last_byte));
    let (cached, found) = open(&folder, "a.cekr");
    assert!(cached * 10 < whole, "{cached} of {whole}");
    assert_eq!(found, expected);
    assert_eq!(expected[6]["value"], "150");
    let cut = damaged(&folder, |bytes| bytes.truncate(bytes.len() - 1000));
    assert_eq!(open(&folder, cut).1, expected);
    assert_eq!(open(&folder, "a.cekr --budget 256KiB").1, expected);
    assert!(!folder.path("log.txt").exists());
}

#[test]
fn a_batch_run_records_checkpoints_too() {
    let folder = folder();
    let ran = folder.cekr("run a.ml --record a.cekr", "3\n");
    assert_eq!(ran.code, 2, "{}", ran.err);
    let (whole, expected) = open(&folder, damaged(&folder, flip_last_byte));
    let (cached, found) = open(&folder, "a.cekr");
    assert!(cached * 10 < whole, "{cached} of {whole}");
    assert_eq!(found, expected);
    assert_eq!(folder.cekr("run a.cekr", "").out, ran.out);
}

#[test]
fn checkpoints_end_where_the_user_has_changed_the_run() {
    let folder = folder();
    let commands =
        "break 6 if i = 200\nrun\nmark half\ndelete\nwhatif scale = 5\nrun\nsave a.cekr\n";
    folder.replies("a.ml --input input", commands);
    let (whole, expected) = open(&folder, damaged(&folder, flip_last_byte));
    let (cached, found) = open(&folder, "a.cekr");
    assert!(cached < whole, "{cached} of {whole}");
    assert_eq!(found, expected);
}

#[test]
fn checkpoints_are_gathered_from_the_disk() {
    let folder = Folder::new();
    let program = "let cells = Array.make 20_000 []\nlet () =\n  for i = 1 to 1_500_000 do\n    \
        cells.(i * 7919 mod 20_000) <- [ i ]\n  done\n";
    folder.write("a.ml", program);
    let saved = folder.replies(
        "a.ml --budget 32MiB",
        "run\ngoto 9000000\nprint cells.(5)\nstats\nsave a.cekr\n",
    );
    assert!(saved[3]["stats"]["disk_bytes"].as_u64() > Some(0));
    let opened = folder.replies("a.cekr", "print cells.(5)\nstats\n");
    assert_eq!(opened[0]["value"], saved[2]["value"]);
    let steps = |reply: &Value, name: &str| reply["stats"][name].as_u64().unwrap();
    let work = steps(&opened[1], "steps_run") + steps(&opened[1], "steps_replayed");
    assert!(work * 5 < steps(&saved[3], "steps_run"), "{}", opened[1]);
}
