//! Every figure in `docs/benchmarks.md`. `cargo bench --bench measure -- [SECTION…] [WORKLOAD…]` prints the tables.
//! Programs are driven from the outside, and times are only ever compared within one run.

mod answers;
mod bounded;
mod disk;
mod drive;
mod forgetting;
mod hunting;
mod opening;
mod peer;
mod plot;
mod recordings;
mod screen;
mod searching;
mod serving;
mod speed;
mod table;
mod travel;

const SECTIONS: &[(&str, fn())] = &[
    ("peer", peer::side_by_side),
    ("plain", travel::beside_ocaml),
    ("applications", speed::applications),
    ("builds", speed::small_programs),
    ("scattered", travel::scattered_writes),
    ("projects", opening::projects),
    ("recordings", recordings::opening),
    ("stub", serving::stub),
    ("http", serving::http),
    ("walk", travel::walk),
    ("search", searching::searches),
    ("conditions", searching::conditions),
    ("answers", answers::whole_run),
    ("explore", hunting::explore),
    ("shrink", hunting::shrink),
    ("diff", hunting::diff),
    ("screen", screen::keys),
    ("bounded", bounded::longer_runs),
    ("mutation", bounded::mutation_and_input),
    ("cliff", bounded::cliff),
    ("disk", disk::out_of_core),
    ("tier", disk::against_none),
    ("diskless", travel::without_disk),
    ("long", bounded::ten_billion),
    ("policies", forgetting::policies),
    ("liveness", forgetting::liveness),
    ("drag", forgetting::liveness_with_disk),
];

fn main() {
    let named = |name: &str| std::env::args().any(|argument| argument == name);
    let all = !SECTIONS.iter().any(|(name, _)| named(name));
    for (name, section) in SECTIONS.iter().filter(|(name, _)| all || named(name)) {
        println!("\n## {name}\n");
        section();
    }
}
