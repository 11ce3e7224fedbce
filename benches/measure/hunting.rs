//! The searches that take many runs, and the comparison of two long ones.

use crate::drive::{CEKR, Cekr, chosen, scratch, timed, workload};
use crate::table::{self, figure, time, times};
use serde_json::Value;
use std::path::Path;
use std::process::{Command, Output};

const CONCURRENT: [&str; 13] = [
    "lost_update",
    "overdraft",
    "cache_eviction",
    "lost_wakeup",
    "stolen_wakeup",
    "lock_order",
    "philosophers",
    "aba",
    "linked_queue",
    "ring_buffer",
    "double_check",
    "use_after_close",
    "spin_lock",
];
const RUNS: u64 = 1000;
const SEARCHES: u64 = 10;
const INPUT_BYTES: usize = 1_000_000;

fn cekr(verb: &str, file: &Path, rest: &[&str]) -> Output {
    Command::new(CEKR)
        .arg(verb)
        .arg(file)
        .args(rest)
        .output()
        .unwrap()
}

fn json(output: Output) -> Value {
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The first of the plain seeds that fails, or prints what the mended program does not.
fn plain_seeds(file: &Path) -> Option<u64> {
    // The built-in library starts sooner, and has the same steps.
    let right = cekr("run", file, &["--built-in-library", "--", "mended"]).stdout;
    (1..=RUNS).find(|seed| {
        let run = cekr(
            "run",
            file,
            &["--built-in-library", "--seed", &seed.to_string()],
        );
        !run.status.success() || run.stdout != right
    })
}

pub fn explore() {
    table::head(&[
        "Program",
        "Runs, median",
        "worst",
        "Most switches",
        "Plain seeds",
        "Mended: found",
        "in",
    ]);
    for name in chosen(&CONCURRENT) {
        let file = workload(&format!("concurrent/{name}"));
        let search = |seed: u64| {
            json(cekr(
                "explore",
                &file,
                &["--json", "--seed", &seed.to_string()],
            ))
        };
        let finds: Vec<Value> = (0..SEARCHES).map(search).collect();
        let runs = finds.iter().map(|it| {
            it["runs"]
                .as_f64()
                .filter(|_| it["found"] == true)
                .unwrap_or(f64::INFINITY)
        });
        let switches = finds
            .iter()
            .filter_map(|it| it["switches"].as_u64())
            .max()
            .unwrap();
        let (seconds, mended) = timed(|| json(cekr("explore", &file, &["--json", "--", "mended"])));
        assert_eq!(mended["runs"], RUNS, "{mended}");
        let [median, worst] =
            [0.5, 1.0].map(|share| table::quantile(runs.clone().collect(), share).to_string());
        let plain = plain_seeds(&file).map_or(format!("over {RUNS}"), |seed| seed.to_string());
        let found = if mended["found"] == true {
            "a failure"
        } else {
            "nothing"
        };
        table::row(
            name,
            [
                median,
                worst,
                switches.to_string(),
                plain,
                found.into(),
                time(seconds),
            ],
        );
    }
}

/// Nested records, with one number that the parser fails on.
fn document(separator: &str) -> String {
    let random = &mut fastrand::Rng::with_seed(1);
    let mut records = Vec::new();
    while records.len() * 90 < INPUT_BYTES {
        let odd = if records.len() == 7777 { "e+2" } else { "" };
        let [id, first, second] = [(); 3].map(|()| random.u32(10_000..99_999));
        let fields = format!(
            r#""id": {id},{separator}"name": "sensor {id}",{separator}"readings": [{first}e-1, {{"peak": {second}{odd}}}], "tags": []"#
        );
        records.push(format!("{{{separator}{fields}{separator}}}"));
    }
    format!(
        r#"{{"version": 2, "sensors": [{}]}}"#,
        records.join(&format!(",{separator}"))
    )
}

/// Each line uses an earlier one, and three that are far apart lead to a division by zero.
fn script() -> String {
    let random = &mut fastrand::Rng::with_seed(1);
    let mut text = "let v0 = 1\n".to_owned();
    for line in 1.. {
        text += &match line {
            5_000 => "let limit = 40 + 2\n".to_owned(),
            19_000 => "let room = limit - 42\n".to_owned(),
            _ if text.len() >= INPUT_BYTES => return text + "print 100 / room\n",
            _ => format!(
                "let v{} = v{} + {} / 3\n",
                line.min(4_999),
                random.usize(..line.min(4_999)),
                random.u32(..999)
            ),
        };
    }
    text
}

pub fn shrink() {
    table::head(&["Input", "Bytes", "Smallest", "Trials", "Time", "One run"]);
    let cases = [
        ("JSON in lines", "json", document("\n")),
        ("JSON in one line", "json", document(" ")),
        ("A script", "interpreter", script()),
    ];
    for (name, program, text) in cases {
        let (file, input) = (
            workload(&format!("shrinking/{program}")),
            scratch("to_shrink", &text),
        );
        let input = input.to_str().unwrap();
        let flags = if program == "json" {
            vec!["--json", "--input", input]
        } else {
            vec!["--json", "--file", input, "--", input]
        };
        let (seconds, shrunk) = timed(|| json(cekr("shrink", &file, &flags)));
        let one_run = timed(|| {
            cekr(
                "run",
                &file,
                if program == "json" {
                    &flags[1..]
                } else {
                    &flags[3..]
                },
            )
        })
        .0;
        let smallest = format!("`{}`", shrunk["input"].as_str().unwrap().escape_debug());
        table::row(
            name,
            [
                text.len().to_string(),
                smallest,
                shrunk["trials"].to_string(),
                time(seconds),
                time(one_run),
            ],
        );
    }
}

/// About a billion tocks.
const LONG: &str = "let mix state i =
  if i = -1 then 0 else (state * 31 + i) land 0xffffff
let report total =
  total * 2
let () =
  let state = ref 1 in
  for i = 1 to 100_000_000 do
    state := mix !state i
  done;
  let extra = try read_int () with End_of_file -> 0 in
  print_int (report (!state + extra))
";

/// About a billion tocks, most of which take a tree apart or put it together.
const TREES: &str = "type tree = Leaf | Node of tree * int * tree
let rec insert x = function
  | Leaf -> Node (Leaf, x, Leaf)
  | Node (l, y, r) as t -> if x < y then Node (insert x l, y, r) else if x > y then Node (l, y, insert x r) else t
let key round i =
  if round = -1 then 0 else (i * 7919 + round) mod 10007
let () =
  for round = 1 to 3000 do
    let t = ref Leaf in
    for i = 1 to 3000 do t := insert (key round i) !t done
  done
";

pub fn diff() {
    table::head(&[
        "The runs differ in",
        "Tocks",
        "One run",
        "`diff`",
        "ratio",
        "Peak MiB",
    ]);
    let cases = [
        (
            "code that runs late",
            LONG,
            Some(("total * 2", "total * 3")),
        ),
        ("input that is read late", LONG, None),
        (
            "the hot function, late",
            LONG,
            Some(("i = -1", "i = 99_000_000")),
        ),
        ("the hot function, at once", LONG, Some(("* 31", "* 33"))),
        (
            "a hot function beside trees, late",
            TREES,
            Some(("= -1", "= 2990")),
        ),
    ];
    for (name, text, edit) in cases {
        let (file, input) = (scratch("long.ml", text), scratch("long.txt", "1\n"));
        let mut cekr = Cekr::open(
            &file,
            &format!("--budget 64MiB --input {}", input.display()),
        );
        let run = cekr.time("run");
        match edit {
            Some((old, new)) => scratch("long.ml", &text.replace(old, new)),
            None => scratch("long.txt", "2\n"),
        };
        cekr.time("goto 0");
        cekr.time("reload");
        let tocks = cekr.ask("run")["tock"].to_string();
        let (seconds, reply) = timed(|| cekr.ask("diff"));
        assert!(reply["first_difference"].is_object(), "{reply}");
        table::row(
            name,
            [
                tocks,
                time(run),
                time(seconds),
                times(seconds / run),
                figure(cekr.peak()),
            ],
        );
    }
}
