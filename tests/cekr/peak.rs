//! The process's real peak, as the kernel counts it, against the promise: 1.15 × budget + 16 MiB.

use crate::support::{CEKR, Folder};
use std::io::{BufRead, BufReader, Write};

/// Each makes several times as much live data as the budgets below can hold.
const PROGRAMS: [&str; 2] = [
    "let rec upto i = if i = 0 then [] else i :: upto (i - 1)\nlet total = List.fold_left ( + ) 0 (upto 1_200_000)",
    "let rec fill i all = if i = 0 then all else fill (i - 1) (String.make (i mod 9000) 'x' :: all)\n\
     let total = List.fold_left (fun sum text -> sum + String.length text) 0 (fill 20_000 [])",
];

/// The promise is about the release build. With its checks compiled in, the executable alone keeps
/// this much more resident, whatever it runs.
const LARGER_EXECUTABLE: f64 = if cfg!(debug_assertions) { 4.5 } else { 0.0 };

fn promised_mebibytes(budget: u32) -> f64 {
    1.15 * f64::from(budget) + 16.0 + LARGER_EXECUTABLE
}

/// After a run and some jumps.
fn peak_mebibytes(program: &str, budget: u32) -> f64 {
    let folder = Folder::new();
    let mut command = folder.write("a.ml", program).command(CEKR);
    let budget = format!("{budget}MiB");
    let mut child = command
        .args(["repl", "--json", "a.ml", "--budget", &budget])
        .spawn()
        .unwrap();
    let mut replies = BufReader::new(child.stdout.take().unwrap()).lines();
    for command in [
        "run", "goto 60%", "locals", "goto 20%", "backstep", "goto end",
    ] {
        writeln!(child.stdin.as_ref().unwrap(), "{command}").unwrap();
        let reply = replies.next().unwrap().unwrap();
        assert!(reply.starts_with(r#"{"ok":true"#), "{command}: {reply}");
    }
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    child.wait().unwrap();
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .unwrap();
    line.trim().trim_end_matches(" kB").parse::<f64>().unwrap() / 1024.0
}

#[test]
fn the_process_stays_within_what_its_budget_allows() {
    for program in PROGRAMS {
        for budget in [2, 12, 32] {
            let peak = peak_mebibytes(program, budget);
            assert!(
                peak <= promised_mebibytes(budget),
                "{peak} MiB in {budget}: {program}"
            );
        }
        let unbounded = peak_mebibytes(program, 1024);
        assert!(
            unbounded > promised_mebibytes(32),
            "{unbounded} MiB would fit anyway: {program}"
        );
    }
}
