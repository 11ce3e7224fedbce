//! What each policy is worth, and what thinning by liveness is worth.

use crate::drive::{CEKR, Cekr, DRAG, chosen, scaled, scratch, workload};
use crate::table::{self, geometric_mean, time, times};
use serde_json::Value;
use std::path::Path;
use std::process::Command;

const POLICIES: [&str; 4] = ["cost", "gdsf", "lru", "random"];
const BUDGETS: &str = "256KiB,512KiB,1MiB,2MiB,4MiB";

fn report(arguments: &[&str], file: &Path) -> Value {
    serde_json::from_slice(
        &Command::new(CEKR)
            .args(arguments)
            .arg("--json")
            .arg(file)
            .output()
            .unwrap()
            .stdout,
    )
    .unwrap()
}

pub fn policies() {
    let names = chosen(&[
        "policies/red_black",
        "policies/pascal",
        "policies/fft",
        "policies/ski",
        "policies/there_and_back",
    ]);
    let reports: Vec<Value> = names
        .iter()
        .map(|name| report(&["compare", "--budgets", BUDGETS], &workload(name)))
        .collect();
    let work = |reports: &[Value], keep: &dyn Fn(&Value) -> bool| {
        let runs = reports
            .iter()
            .flat_map(|report| report["runs"].as_array().unwrap());
        geometric_mean(
            runs.filter(|run| keep(run))
                .map(|run| run["work"].as_f64().unwrap()),
        )
    };
    let columns = || {
        ["live", "off"]
            .into_iter()
            .flat_map(|thin| POLICIES.map(|policy| (thin, policy)))
    };
    let cells = |reports: &[Value]| -> Vec<String> {
        let is_wanted = |run: &Value, thin, policy| run["thin"] == thin && run["policy"] == policy;
        columns()
            .map(|(thin, policy): (&str, &str)| {
                times(work(reports, &|run| is_wanted(run, thin, policy)))
            })
            .collect()
    };
    table::head(
        &[
            &["Work, over all budgets"][..],
            &POLICIES,
            &["cost, whole", "gdsf, whole", "lru, whole", "random, whole"],
        ]
        .concat(),
    );
    names
        .iter()
        .zip(reports.chunks(1))
        .for_each(|(name, report)| table::row(name.trim_start_matches("policies/"), cells(report)));
    table::row("geometric mean", cells(&reports));

    let line = |thin: &str, policy: &str| {
        (18..23)
            .map(|shift| {
                work(&reports, &|run| {
                    run["thin"] == thin
                        && run["policy"] == policy
                        && run["budget_bytes"] == 1 << shift
                })
            })
            .collect()
    };
    let panels = [("With thinning", "live"), ("Whole nodes only", "off")]
        .map(|(title, thin)| (title, POLICIES.map(|policy| line(thin, policy)).into()));
    let plot = crate::plot::work_against_budget(
        &BUDGETS.split(',').map(String::from).collect::<Vec<_>>(),
        &POLICIES,
        &panels,
    );
    std::fs::write(
        Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/pictures/policies.svg"),
        plot,
    )
    .unwrap();
}

/// Counted by valgrind, since a difference of a few percent is lost in the noise of a clock.
fn instructions(file: &Path, thin: &str) -> f64 {
    let counts = scratch("instructions.txt", "");
    let mut command = Command::new("valgrind");
    command.args([
        "--tool=cachegrind",
        "--cache-sim=no",
        &format!("--cachegrind-out-file={}", counts.display()),
    ]);
    command
        .args([
            CEKR, "run", "--disk", "0", "--budget", "8MiB", "--thin", thin,
        ])
        .arg(file)
        .output()
        .expect("this needs valgrind");
    let text = std::fs::read_to_string(counts).unwrap();
    text.lines()
        .find_map(|line| line.strip_prefix("summary: ")?.trim().parse().ok())
        .unwrap()
}

pub fn liveness() {
    table::head(&[
        "Workload",
        "Budget",
        "Cells kept",
        "Collections",
        "Replayed",
        "Dragged cells",
        "Suspensions by reachability: cells kept",
    ]);
    let drag = DRAG.map(|name| (name.to_owned(), "32MiB"));
    let paper =
        ["lcss", "nqueens", "huffman", "treejoin"].map(|name| (format!("liveness/{name}"), "4MiB"));
    for (name, budget) in drag.into_iter().chain(paper) {
        let [reachable, live, mixed] = ["reachable", "live", "live-mixed"].map(|thin| {
            let mut cekr = Cekr::open(
                &workload(&name),
                &format!("--budget {budget} --thin {thin} --disk 0"),
            );
            cekr.time("run");
            ["cells_kept", "collections", "steps_replayed"].map(|counter| cekr.counter(counter))
        });
        let dragged = &report(&["liveness"], &workload(&name))["dragged"];
        let dragged = ["reachable", "live"].map(|way| dragged[way].as_f64().unwrap());
        let change = |before: f64, after: f64| format!("{before} → {after}");
        let counters = (0..3).map(|index| change(reachable[index], live[index]));
        table::row(
            &name,
            [budget.into()]
                .into_iter()
                .chain(counters)
                .chain([change(dragged[0], dragged[1]), mixed[0].to_string()]),
        );
    }

    println!();
    table::head(&[
        "Workload, scaled to 8 MiB",
        "Instructions, `live` over `reachable`",
    ]);
    // The others never reach their budget, and so run the same code either way.
    for name in chosen(&[
        "adjoint", "deep", "memo", "pipeline", "sieve", "sort", "tree", "triangle",
    ]) {
        let file = scaled(name, if name == "triangle" { "n / 3" } else { "n / 8" });
        table::row(
            name,
            [times(
                instructions(&file, "live") / instructions(&file, "reachable"),
            )],
        );
    }

    let programs = ["interpreter", "parser", "puzzle", "graphs", "simulation"].map(|name| {
        let text = std::fs::read_to_string(
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/ocaml/{name}.ml")),
        )
        .unwrap();
        format!("module Of_{name} = struct\n{text}\nend\n")
    });
    let analysed = report(&["liveness"], &scratch("five.ml", &programs.concat()));
    println!(
        "\nThe analysis of {} lines takes {}.",
        programs.concat().lines().count(),
        time(analysed["analysis_seconds"].as_f64().unwrap())
    );
}

/// With the default disk, `reachable` need not mark what it has written there, so it counts fewer cells as kept.
pub fn liveness_with_disk() {
    table::head(&["Workload, in 32 MiB", "Cells kept", "share", "MiB on disk"]);
    for name in chosen(&DRAG) {
        let [reachable, live] = ["reachable", "live"].map(|thin| {
            let mut cekr = Cekr::open(&workload(name), &format!("--budget 32MiB --thin {thin}"));
            cekr.time("run");
            let mebibytes = cekr.counter("disk_bytes") as u64 >> 20;
            (cekr.counter("cells_kept"), mebibytes)
        });
        table::row(
            name,
            [
                format!("{} → {}", reachable.0, live.0),
                format!("{:.1}%", live.0 / reachable.0 * 100.0),
                format!("{} → {}", reachable.1, live.1),
            ],
        );
    }
}
