//! cekr in 64 MiB beside a tuned ocamldebug, each through its prompt.

use crate::drive::{
    JUMPS, STEPS_BACK, TRIES, Tour, groups, mebibytes, median_tour, scratch, seconds_of, timed,
    tour, workload,
};
use crate::table::{self, figure, geometric_mean, mean, time, times};
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

/// The spacing of its checkpoints while it records and while it jumps, and how many it keeps.
const TUNING: [&str; 3] = [
    "set bigstep 1000000",
    "set smallstep 50000",
    "set processcount 30",
];

struct Ocamldebug(Child);

impl Ocamldebug {
    fn until_prompt(&mut self) -> String {
        let (mut text, mut buffer) = (Vec::new(), [0; 4096]);
        while !text.ends_with(b"(ocd) ") {
            let count = self.0.stdout.as_mut().unwrap().read(&mut buffer).unwrap();
            assert!(
                count > 0,
                "ocamldebug has gone: {}",
                String::from_utf8_lossy(&text)
            );
            text.extend(&buffer[..count]);
        }
        String::from_utf8_lossy(&text).into_owned()
    }

    fn ask(&mut self, command: &str) -> (f64, String) {
        timed(|| {
            self.0
                .stdin
                .as_mut()
                .unwrap()
                .write_all(format!("{command}\n").as_bytes())
                .unwrap();
            self.until_prompt()
        })
    }
}

/// The proportional set sizes of the debugger and all its checkpoints, so that shared pages count once.
fn memory_of(program: &Path) -> f64 {
    let processes = std::fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .map(|entry| entry.path());
    let runs_it = |process: &std::path::PathBuf| {
        std::fs::read_to_string(process.join("cmdline"))
            .is_ok_and(|line| line.contains(program.to_str().unwrap()))
    };
    processes
        .filter(runs_it)
        .map(|process| mebibytes(&format!("{}/smaps_rollup", process.display()), "Pss:"))
        .sum()
}

fn peer_tour(name: &str) -> Tour {
    let source = scratch(
        &format!("peer_{name}.ml"),
        &std::fs::read_to_string(workload(name)).unwrap(),
    );
    let program = source.with_extension("byte");
    seconds_of(
        Command::new("ocamlc")
            .arg("-g")
            .arg(&source)
            .arg("-o")
            .arg(&program),
    );
    let mut command = Command::new("ocamldebug");
    command
        .arg(&program)
        .env("OCAMLRUNPARAM", "l=1000M")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut peer = Ocamldebug(command.spawn().unwrap());
    peer.until_prompt();
    for setting in TUNING {
        peer.ask(setting);
    }
    let (record, said) = peer.ask("run");
    let end: u64 = said
        .split("Time: ")
        .nth(1)
        .and_then(|rest| rest.split_whitespace().next()?.parse().ok())
        .expect(&said);
    let mut tour = Tour {
        record,
        peak: memory_of(&program),
        ..Tour::default()
    };
    for percent in JUMPS {
        tour.jumps
            .push(peer.ask(&format!("goto {}", end * percent / 100)).0);
        tour.steps_back
            .extend((0..STEPS_BACK).map(|_| peer.ask("backstep").0));
        tour.peak = tour.peak.max(memory_of(&program));
    }
    let moves = tour.jumps.iter().chain(&tour.steps_back);
    tour.worst_move = moves.copied().fold(0.0, f64::max);
    peer.0
        .stdin
        .take()
        .unwrap()
        .write_all(b"quit\ny\n")
        .unwrap();
    peer.0.wait().unwrap();
    tour
}

const MEASURES: [&str; 4] = ["Record", "Jump", "Step back", "Worst move"];

fn measures(tour: &Tour) -> [f64; MEASURES.len()] {
    [
        tour.record,
        mean(&tour.jumps),
        mean(&tour.steps_back),
        tour.worst_move,
    ]
}

/// Prints a workload's row, and gives the peer's time over cekr's for each measure.
fn compare(name: &str) -> Vec<f64> {
    let (ours, theirs) = (0..TRIES)
        .map(|_| (tour(name, ""), peer_tour(name)))
        .unzip();
    let (ours, theirs) = (median_tour(ours), median_tour(theirs));
    let mut cells = Vec::new();
    let mut ratios = Vec::new();
    for (ours, theirs) in measures(&ours).into_iter().zip(measures(&theirs)) {
        cells.extend([time(ours), time(theirs), times(theirs / ours)]);
        ratios.push(theirs / ours);
    }
    cells.extend([figure(ours.peak), figure(theirs.peak)]);
    table::row(name, cells);
    ratios
}

pub fn side_by_side() {
    let mut columns = vec!["Workload"];
    columns.extend(
        MEASURES
            .iter()
            .flat_map(|measure| [measure, "peer", "ratio"]),
    );
    columns.extend(["Peak MiB", "peer"]);
    table::head(&columns);
    for (group, names) in groups() {
        let ratios: Vec<_> = names.into_iter().map(compare).collect();
        let mut cells = Vec::new();
        for column in 0..MEASURES.len() {
            let mean = geometric_mean(ratios.iter().map(|row| row[column]));
            cells.extend([String::new(), String::new(), format!("**{}**", times(mean))]);
        }
        cells.extend([String::new(), String::new()]);
        table::row(&format!("**{group}**"), cells);
    }
}
