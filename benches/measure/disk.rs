//! What the disk is worth where the data does not fit, and what it costs where it is not needed.

use crate::drive::{CHANGING, Cekr, DRAG, JUMPS, TRIES, TWELVE, chosen, scaled, timed, workload};
use crate::table::{self, figure, time, times};
use std::time::Duration;

const MEBIBYTE: f64 = (1 << 20) as f64;

/// A size and a budget in MiB. `sieve` has 256 MiB of live data in OCaml but a bit for each element in cekr, so it
/// is also run in a quarter of that.
const SCALED: [(&str, &str, u32); 5] = [
    ("sieve", "32_000_000", 64),
    ("sieve", "32_000_000", 2),
    ("memo", "1_500_000", 64),
    ("tree", "5_000_000", 64),
    ("maze", "1500", 64),
];

pub fn out_of_core() {
    table::head(&[
        "Workload",
        "n",
        "Budget",
        "In ample memory",
        "In it",
        "ratio",
        "Peak MiB",
        "MiB on disk",
        "Worst jump",
    ]);
    let names = chosen(&SCALED.map(|(name, ..)| name));
    for (name, n, budget) in SCALED.into_iter().filter(|(name, ..)| names.contains(name)) {
        let file = scaled(name, n);
        let mut ample = Cekr::open(&file, "--budget 8GiB --disk 0");
        let ample_time = ample.time("run");
        let output = ample.ask("output")["output"].clone();
        drop(ample);

        let mut cekr = Cekr::open(&file, &format!("--budget {budget}MiB"));
        let record = cekr.time("run");
        assert_eq!(cekr.ask("output")["output"], output);
        let on_disk = cekr.counter("disk_bytes") / MEBIBYTE;
        let jumps =
            JUMPS.map(|percent| cekr.time(&format!("goto {percent}%")) + cekr.time("locals"));
        table::row(
            name,
            [
                n.replace('_', ","),
                format!("{budget} MiB"),
                time(ample_time),
                time(record),
                times(record / ample_time),
                figure(cekr.peak()),
                figure(on_disk),
                time(jumps.into_iter().fold(0.0, f64::max)),
            ],
        );
    }
}

/// Without a disk, a run that takes longer than this is given up.
const PATIENCE: Duration = Duration::from_secs(8);

/// The time to record a workload, unless it is given up.
fn recording_time(name: &str, flags: &str, patience: Duration) -> Option<f64> {
    let mut cekr = Cekr::open(&workload(name), flags);
    let (seconds, reply) = timed(|| cekr.ask_for("run", patience));
    (reply["status"] == "finished").then_some(seconds)
}

/// The least time with the default disk over the least with none. A ratio near or over 1 is tried again.
fn cost_of_disk(name: &str, budget: u32) -> Option<f64> {
    const CLEARLY_NO_COST: f64 = 1.1;
    let flags = format!("--budget {budget}MiB");
    let (mut with, mut without) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..TRIES {
        without = without.min(recording_time(
            name,
            &format!("{flags} --disk 0"),
            PATIENCE,
        )?);
        with = with.min(recording_time(name, &flags, PATIENCE * 4).unwrap_or(f64::INFINITY));
        if with / without < CLEARLY_NO_COST {
            break;
        }
    }
    Some(with / without)
}

pub fn against_none() {
    table::head(&[
        "Default disk over none",
        "1 MiB",
        "4 MiB",
        "16 MiB",
        "64 MiB",
    ]);
    for name in chosen(&[&TWELVE[..], &CHANGING, &DRAG].concat()) {
        // What is given up in one budget would be in every smaller one.
        let ratios = [64, 16, 4, 1]
            .into_iter()
            .map_while(|budget| cost_of_disk(name, budget));
        let mut cells: Vec<String> = ratios.map(times).collect();
        cells.resize(4, "needs it".to_owned());
        table::row(name, cells.into_iter().rev());
    }
}
