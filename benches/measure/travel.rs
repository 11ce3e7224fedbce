//! What recording, jumping and walking cost.

use crate::drive::{
    CEKR, Cekr, TRIES, groups, median_tour, scaled, scratch, seconds_of, timed, tour, workload,
};
use crate::table::{self, figure, geometric_mean, mean, quantile, time, times};
use cekr::debugger::{Debugger, Options, Status};
use cekr::engine::Bytes;
use std::process::Command;

/// Prints the rows of some workloads, and then their means.
fn group_beside_ocaml(group: &str, names: &[&str], flags: &str) {
    let percentage = |share: f64| format!("{}%", figure(share * 100.0));
    let (mut ratios, mut shares) = (Vec::new(), Vec::new());
    for name in names {
        let plain = || seconds_of(Command::new("ocaml").arg(workload(name)));
        let (tours, plains) = (0..TRIES).map(|_| (tour(name, flags), plain())).unzip();
        let tour = median_tour(tours);
        let plain = quantile(plains, 0.5);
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

fn table_beside_ocaml(flags: &str) {
    table::head(&[
        "Workload",
        "Recording over `ocaml FILE`",
        "A jump replays",
        "Worst move over recording",
        "Median step back",
        "Peak MiB",
    ]);
    for (group, names) in groups() {
        group_beside_ocaml(group, &names, flags);
    }
}

pub fn without_disk() {
    table_beside_ocaml("--disk 0");
}

pub fn beside_ocaml() {
    table_beside_ocaml("");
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

/// The worst cases for recording: nearly every write stores a page, and there is little other work.
const SCATTERED: [(&str, &str); 3] = [
    (
        "Union-find by size, in two arrays of a million",
        "let n = 1_000_000
         let parent = Array.init n Fun.id and size = Array.make n 1
         let rec find i = if parent.(i) = i then i else (let root = find parent.(i) in parent.(i) <- root; root)
         let link small large = parent.(small) <- large; size.(large) <- size.(small) + size.(large)
         let () = for _ = 1 to n do
           let a = find (Random.int n) and b = find (Random.int n) in
           if a <> b then if size.(a) < size.(b) then link a b else link b a
         done",
    ),
    (
        "Transfers among 100,000 mutable records",
        "type account = { mutable balance : int; mutable moves : int }
         let accounts = Array.init 100_000 (fun _ -> { balance = 100; moves = 0 })
         let seed = ref 1
         let draw () = seed := (!seed * 1103515245 + 12345) land 0x3fffffff; accounts.((!seed lsr 4) mod 100_000)
         let () = for _ = 1 to 2_000_000 do
           let payer = draw () and payee = draw () in
           payer.balance <- payer.balance - 3; payee.balance <- payee.balance + 3; payer.moves <- payer.moves + 1
         done",
    ),
    (
        "An array of a million, and nothing else",
        "let all = Array.make 1_000_000 0
         let () = for i = 1 to 10_000_000 do all.(i * 7919 mod 1_000_000) <- i done",
    ),
];

pub fn scattered_writes() {
    table::head(&[
        "Writes at random",
        "Recording over `ocaml FILE`",
        "Peak MiB",
        "In 16 MiB, over 64",
        "Peak MiB",
        "In 8 MiB, over 64",
        "Peak MiB",
    ]);
    for (name, program) in SCATTERED {
        let file = scratch("scatter.ml", program);
        let plain = seconds_of(Command::new("ocaml").arg(&file));
        let [(record, peak), smaller @ ..] = [64, 16, 8].map(|budget| {
            let mut cekr = Cekr::open(&file, &format!("--budget {budget}MiB"));
            let record = cekr.time("run");
            // It replays the whole run, which churns the disk more than recording does.
            cekr.time("hits");
            (record, cekr.peak())
        });
        let mut cells = vec![times(record / plain), figure(peak)];
        for (seconds, peak) in smaller {
            cells.extend([times(seconds / record), figure(peak)]);
        }
        table::row(name, cells);
    }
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
        options.settings.disk = Some(Bytes(0));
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
