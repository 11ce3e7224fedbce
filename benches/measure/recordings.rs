//! How long a recording takes to open at its saved moment, beside the run that it is of.

use crate::drive::{Cekr, groups, timed, workload};
use crate::table::{self, figure, time};
use std::path::Path;

const MEBIBYTE: f64 = (1 << 20) as f64;

/// From the start of the process to the first answer.
fn time_to_answer(file: &Path, command: &str) -> (f64, Cekr) {
    timed(|| {
        let mut cekr = Cekr::open(file, "");
        cekr.time(command);
        cekr
    })
}

pub fn opening() {
    table::head(&[
        "Workload",
        "Run",
        "of which start-up",
        "Open at the end",
        "share",
        "Open at 37%",
        "share",
        "MiB",
    ]);
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("saved.cekr");
    let save = format!("save {}", file.display());
    for name in groups().into_iter().flat_map(|(_, names)| names) {
        let (start, _) = time_to_answer(&workload(name), "where");
        let (run, mut cekr) = time_to_answer(&workload(name), "run");
        let mut cells = vec![time(run), time(start)];
        for place in ["goto 100%", "goto 37%"] {
            cekr.time(place);
            cekr.time(&save);
            let (open, _) = time_to_answer(&file, "where");
            cells.extend([time(open), format!("{}%", figure(100.0 * open / run))]);
        }
        cells.push(figure(file.metadata().unwrap().len() as f64 / MEBIBYTE));
        table::row(name, cells);
    }
}
