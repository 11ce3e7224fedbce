//! cekr in 64 MiB beside a tuned ocamldebug, each through its prompt.

use crate::drive::{
    JUMPS, TWELVE, Tour, chosen, mebibytes, scratch, seconds_of, timed, tour, workload,
};
use crate::table::{self, figure, geometric_mean, mean, time, times};
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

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
    peer.ask("set bigstep 1000000");
    peer.ask("set processcount 30");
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
            .extend((0..5).map(|_| peer.ask("backstep").0));
        tour.peak = tour.peak.max(memory_of(&program));
    }
    peer.0
        .stdin
        .take()
        .unwrap()
        .write_all(b"quit\ny\n")
        .unwrap();
    peer.0.wait().unwrap();
    tour
}

pub fn side_by_side() {
    table::head(&[
        "Workload",
        "Record",
        "peer",
        "ratio",
        "Jump",
        "peer",
        "ratio",
        "Step back",
        "peer",
        "ratio",
        "Peak MiB",
        "peer",
    ]);
    let mut ratios = Vec::new();
    for name in chosen(&TWELVE) {
        let (ours, theirs) = (tour(name), peer_tour(name));
        let [our_times, their_times] =
            [&ours, &theirs].map(|tour| [tour.record, mean(&tour.jumps), mean(&tour.steps_back)]);
        let pairs = our_times.into_iter().zip(their_times);
        ratios.push(
            pairs
                .clone()
                .map(|(ours, theirs)| theirs / ours)
                .collect::<Vec<_>>(),
        );
        let cells =
            pairs.flat_map(|(ours, theirs)| [time(ours), time(theirs), times(theirs / ours)]);
        table::row(name, cells.chain([figure(ours.peak), figure(theirs.peak)]));
    }
    let means = (0..3).flat_map(|column| {
        [
            String::new(),
            String::new(),
            format!(
                "**{}**",
                times(geometric_mean(ratios.iter().map(|row| row[column])))
            ),
        ]
    });
    table::row(
        "geometric mean",
        means.chain([String::new(), String::new()]),
    );
}
