//! What recording, jumping, walking and searching cost.

use crate::drive::{CEKR, Cekr, JUMPS, groups, scaled, scratch, seconds_of, timed, tour, workload};
use crate::table::{self, figure, geometric_mean, mean, quantile, time, times};
use cekr::debugger::{Debugger, Options, Status};
use std::process::Command;

/// Prints the rows of some workloads, and then their means.
fn group_beside_ocaml(group: &str, names: &[&str]) {
    let percentage = |share: f64| format!("{}%", figure(share * 100.0));
    let (mut ratios, mut shares) = (Vec::new(), Vec::new());
    for name in names {
        let tour = tour(name);
        let plain = seconds_of(Command::new("ocaml").arg(workload(name)));
        ratios.push(tour.record / plain);
        shares.push(tour.share);
        table::row(
            name,
            [
                times(tour.record / plain),
                percentage(tour.share),
                percentage(tour.worst_move / tour.record),
                time(quantile(tour.steps_back, 0.5)),
                figure(tour.peak),
            ],
        );
    }
    let mut means = vec![times(geometric_mean(ratios)), percentage(mean(&shares))];
    means.resize(5, String::new());
    table::row(&format!("**{group}**"), means);
}

pub fn beside_ocaml() {
    table::head(&[
        "Workload",
        "Recording over `ocaml FILE`",
        "A jump replays",
        "Worst move over recording",
        "Median step back",
        "Peak MiB",
    ]);
    for (group, names) in groups() {
        group_beside_ocaml(group, &names);
    }

    let line = scratch(
        "line.ml",
        "module M = Map.Make (Int) let () = Printf.printf \"%d\\n\" (M.cardinal (M.singleton 1 2))",
    );
    let median = |program: &[&str]| {
        quantile(
            (0..21)
                .map(|_| seconds_of(Command::new(program[0]).args(&program[1..]).arg(&line)))
                .collect(),
            0.5,
        )
    };
    let (ours, theirs) = (median(&[CEKR, "run"]), median(&["ocaml"]));
    println!(
        "\nA one-line program with `Printf` and `Map` takes {}, against {} under `ocaml`.",
        time(ours),
        time(theirs)
    );
}

/// The fewest steps that reverse `steps` steps with so many checkpoints: t·n − C(s+t, s+1), for the least t with
/// C(s+t, s) ≥ n.
fn griewank(steps: f64, checkpoints: f64) -> f64 {
    let (mut passes, mut reach) = (0.0, 1.0);
    while reach < steps {
        passes += 1.0;
        reach *= (checkpoints + passes) / passes;
    }
    passes * steps - reach * passes / (checkpoints + 1.0)
}

/// Through the library, since a pipe would cost more than the steps and hide their price.
pub fn walk() {
    table::head(&[
        "Workload, in 1 MiB",
        "Steps",
        "Back over forwards, in time",
        "Replayed per transition",
        "States kept",
        "Griewank's least",
    ]);
    for (name, n) in [
        ("fib", "26"),
        ("loop", "500_000"),
        ("sort", "3000"),
        ("tree", "3000"),
        ("deep", "300_000"),
        ("sieve", "50_000"),
    ] {
        let mut options = Options::default();
        options.settings.budget = "1MiB".parse().unwrap();
        let (mut debugger, mut steps) = (
            Debugger::open(scaled(name, n), options, &mut ()).unwrap(),
            1,
        );
        let counter = |debugger: &mut Debugger, name: &str| {
            serde_json::to_value(debugger.execute("stats", &mut ())).unwrap()["stats"][name]
                .as_f64()
                .unwrap()
        };
        let (forwards, ()) = timed(|| {
            while debugger.execute("step", &mut ()).status() == Status::Paused {
                steps += 1;
            }
        });
        let [transitions, before, states] = ["steps_run", "steps_replayed", "resident_nodes"]
            .map(|name| counter(&mut debugger, name));
        let (backwards, ()) = timed(|| while debugger.execute("backstep", &mut ()).tock().0 > 0 {});
        let replayed = (counter(&mut debugger, "steps_replayed") - before) / transitions;
        table::row(
            name,
            [
                steps.to_string(),
                times(backwards / forwards),
                figure(replayed),
                states.to_string(),
                figure(griewank(transitions, states) / transitions),
            ],
        );
    }
}

pub fn searches() {
    table::head(&[
        "Workload",
        "Run with a breakpoint that is not hit",
        "`reverse` to the start, over recording",
        "`origin`, over a jump",
    ]);
    for (name, function, value) in [
        ("fib", "", ""),
        ("sort", "merge", "a"),
        ("tree", "balance", "l"),
        ("triangle", "next_row", "rest"),
    ] {
        let text = std::fs::read_to_string(workload(name)).unwrap();
        let file = scratch(
            "search.ml",
            &format!("let never x = x + 1\nlet first x = x + 1\nlet _ = first 1\n{text}"),
        );
        let record = |before: &str| {
            let mut cekr = Cekr::open(&file, "--budget 64MiB");
            cekr.time(before);
            (cekr.time("run"), cekr)
        };
        let pairs: Vec<(f64, f64)> = (0..7)
            .map(|_| (record("stats").0, record("break never").0))
            .collect();
        let least = |pick: fn(&(f64, f64)) -> f64| quantile(pairs.iter().map(pick).collect(), 0.0);
        let (plain, mut cekr) = (least(|pair| pair.0), record("stats").1);
        cekr.time("break first");
        let reverse = cekr.time("reverse");

        let (mut jumps, mut origins, mut cekr) = (Vec::new(), Vec::new(), record("stats").1);
        for percent in JUMPS.into_iter().filter(|_| !function.is_empty()) {
            jumps.push(cekr.time(&format!("goto {percent}%")) + cekr.time("locals"));
            cekr.time(&format!("break {function}"));
            cekr.time("run");
            cekr.time("delete");
            // The value is not in scope, or is a constant, at some stops.
            let found = (0..20)
                .map(|_| {
                    (
                        cekr.time("step"),
                        timed(|| cekr.ask(&format!("origin {value}"))),
                    )
                })
                .find(|(_, (_, reply))| reply["ok"] == true);
            origins.extend(found.map(|(_, (seconds, _))| seconds + cekr.time("locals")));
        }
        let origin = if origins.is_empty() {
            String::new()
        } else {
            times(mean(&origins) / mean(&jumps))
        };
        table::row(
            name,
            [
                times(least(|pair| pair.1) / plain),
                times(reverse / plain),
                origin,
            ],
        );
    }
}
