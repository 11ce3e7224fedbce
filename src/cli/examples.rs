//! The examples that are built into the binary. The comment on each one's first line says what it shows.

use crate::debugger::Program;
use crate::source::{Diagnostic, nearest};

macro_rules! examples {
    ($($file:literal),*) => { &[$(($file, include_str!(concat!("../../examples/", $file)))),*] };
}

const EXAMPLES: &[(&str, &str)] = examples![
    "sort.ml",
    "rewind.ml",
    "crash.ml",
    "ledger.ml",
    "big.ml",
    "guess.ml",
    "drag.ml",
    "factorial.lz",
    "miss.lz",
    "tower.lz",
    "stuck.lz"
];

fn stem(file: &str) -> &str {
    file.split('.').next().unwrap_or(file)
}

pub fn list() -> String {
    let row = |(file, text): &(&str, &str)| {
        let about = text
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("(* ")
            .trim_end_matches(" *)");
        format!("{:<10} {:<13} {about}\n", stem(file), file)
    };
    EXAMPLES.iter().map(row).collect::<String>() + "\nOpen one with `cekr examples NAME`.\n"
}

pub fn find(name: &str) -> Result<Program, Diagnostic> {
    let found = EXAMPLES
        .iter()
        .find(|(file, _)| *file == name || stem(file) == name);
    found
        .map(|&(file, text)| Program::Text(file.into(), text.into()))
        .ok_or_else(|| {
            let near = nearest(name, EXAMPLES.iter().map(|(file, _)| stem(file)));
            let help = near.map_or("`cekr examples` lists them".into(), |near| {
                format!("did you mean `{near}`?")
            });
            Diagnostic::new(format!("there is no example `{name}`")).help(help)
        })
}
