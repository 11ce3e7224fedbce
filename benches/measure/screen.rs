//! From a key to the redrawn screen, through a pseudo-terminal.

use crate::drive::{CEKR, groups, scaled, scratch, timed, workload};
use crate::table::{self, quantile, time};
use std::time::Duration;

#[path = "../../tests/cekr/support/terminal.rs"]
#[allow(dead_code)]
mod terminal;

pub fn keys() {
    let deep = "let rec upto i acc = if i = 0 then acc else upto (i - 1) (i :: acc)\n\
                let rec spin all i = if i = 0 then 0 else spin all (i - 1)\n\
                let rec down all = function [] -> spin all 100_000_000 | _ :: rest -> 1 + down all rest\n\
                let total = let all = upto 10_000_000 [] in down all all";
    let runs = [
        ("A million tocks", scaled("fib", "24")),
        ("A billion tocks", scaled("loop", "170_000_000")),
        (
            "A list and a stack of ten million",
            scratch("deep_list.ml", deep),
        ),
    ];
    table::head(&[
        "Run, at 200×60",
        "Median `s`",
        "99 in 100",
        "Median `S`",
        "99 in 100",
        "After 1 s of a held key",
        "CPU in 2 idle s",
    ]);
    for (name, file) in runs {
        let mut screen = terminal::Terminal::start(CEKR, &[file.to_str().unwrap()], (200, 60), &[]);
        screen.patience = Duration::from_secs(120);
        screen.wait_for("paused");
        screen.send_and_wait("c", "finished");
        screen.send_and_wait("g80%\r", "paused");
        screen.settle();
        let mut cells = Vec::new();
        for key in ["s", "S"] {
            let latencies: Vec<f64> = (0..200)
                .map(|_| timed(|| screen.send_and_see_header_change(key)).0)
                .collect();
            cells.extend([0.5, 0.99].map(|share| time(quantile(latencies.clone(), share))));
        }
        for _ in 0..100 {
            screen.send("S");
            std::thread::sleep(Duration::from_millis(10));
        }
        cells.push(time(timed(|| screen.send_and_wait("?", "Keys")).0));
        screen.settle();
        let before = screen.processor_ticks();
        std::thread::sleep(Duration::from_secs(2));
        cells.push(format!("{} ticks", screen.processor_ticks() - before));
        table::row(name, cells);
    }
    println!();
    views();
}

/// From a key until the frame that answers it has been drawn.
fn latency(screen: &mut terminal::Terminal, key: &str) -> f64 {
    timed(|| screen.send_and_see_frame(key)).0
}

/// Each view of each workload. The chart is zoomed in and out while it is still being sharpened.
fn views() {
    table::head(&[
        "Workload, at 200×60",
        "Debug",
        "Machine",
        "Memory",
        "Run",
        "First chart",
        "Sharp",
        "Peak MiB",
        "Idle ticks",
    ]);
    for name in groups().into_iter().flat_map(|(_, names)| names) {
        let file = workload(name);
        let arguments = [file.to_str().unwrap(), "--budget", "64MiB"];
        let mut screen = terminal::Terminal::start(CEKR, &arguments, (200, 60), &[]);
        screen.patience = Duration::from_secs(120);
        screen.wait_for("paused");
        screen.send_and_wait("c", "finished");
        screen.send_and_wait("g60%\r", "paused");
        let mut cells = Vec::new();
        for view in ["\x1bOP", "\x1bOQ", "\x1bOR"] {
            screen.send(view);
            screen.settle();
            let keys = ["s", "S", "i", "I"].iter().flat_map(|key| [key; 50]);
            let latencies = keys.map(|key| timed(|| screen.send_and_see_header_change(key)).0);
            cells.push(time(quantile(latencies.collect(), 0.99)));
        }
        let first = timed(|| screen.send_and_wait("\x1bOS", "│tock ")).0;
        let is_sharp = |screen: &terminal::Terminal| !screen.text().contains("adding detail");
        let sharp = first + timed(|| screen.wait_until("a sharp chart", is_sharp)).0;
        let mut latencies = Vec::new();
        for key in ["lllll", "++++++++++", "lllll", "----------"]
            .repeat(7)
            .concat()
            .chars()
        {
            std::thread::sleep(Duration::from_millis(15));
            latencies.push(latency(&mut screen, &key.to_string()));
        }
        cells.extend([quantile(latencies, 0.99), first, sharp].map(time));
        screen.wait_until("a sharp chart", is_sharp);
        screen.settle();
        let before = screen.processor_ticks();
        screen.settle();
        cells.push(table::figure(screen.peak_mebibytes()));
        cells.push((screen.processor_ticks() - before).to_string());
        table::row(name, cells);
    }
}
