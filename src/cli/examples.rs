//! The examples that are built into the binary. The comment on each one's first line says what it shows.

use crate::debugger::Program;
use crate::source::{Diagnostic, nearest};
use std::path::PathBuf;

macro_rules! examples {
    ($($file:literal),*) => { &[$(($file, include_str!(concat!("../../examples/", $file)))),*] };
}

const EXAMPLES: &[(&str, &str)] = examples![
    "sort.ml",
    "rewind.ml",
    "crash.ml",
    "ill_typed.ml",
    "generator.ml",
    "race.ml",
    "tickets.ml",
    "settings.ml",
    "payroll.ml",
    "split_bill.ml",
    "ledger.ml",
    "tariff.ml",
    "shop.ml",
    "big.ml",
    "guess.ml",
    "drag.ml",
    "factorial.lz",
    "miss.lz",
    "tower.lz",
    "stuck.lz"
];

/// The files of the examples that are projects.
const PROJECT_FILES: &[(&str, &str)] = examples![
    "trip/bin/main.ml",
    "trip/bin/dune",
    "trip/dune-project",
    "trip/lib/dune",
    "trip/lib/balances.ml",
    "trip/lib/expense.ml",
    "trip/lib/money.ml",
    "trip/lib/money.mli",
    "calculator/bin/main.ml",
    "calculator/bin/dune",
    "calculator/dune-project",
    "calculator/lib/dune",
    "calculator/lib/eval.ml",
    "calculator/lib/eval.mli",
    "calculator/lib/formula.ml",
    "calculator/lib/lexer.mll",
    "calculator/lib/parser.mly"
];

fn main_files() -> impl Iterator<Item = &'static (&'static str, &'static str)> {
    PROJECT_FILES
        .iter()
        .filter(|(file, _)| file.ends_with("/main.ml"))
}

/// A project is read from the disk, so its files are put in the cache. Gives where its main file is.
fn unpack_project(main: &str) -> std::io::Result<PathBuf> {
    let folders =
        directories::ProjectDirs::from("", "", "cekr").ok_or(std::io::ErrorKind::NotFound)?;
    let folder = folders.cache_dir().join("examples");
    for (name, text) in PROJECT_FILES
        .iter()
        .filter(|(file, _)| stem(file) == stem(main))
    {
        let path = folder.join(name);
        std::fs::create_dir_all(path.parent().unwrap_or(&folder))?;
        std::fs::write(path, text)?;
    }
    Ok(folder.join(main))
}

fn stem(file: &str) -> &str {
    file.split(['.', '/']).next().unwrap_or(file)
}

pub fn list() -> String {
    let row = |(file, text): &(&str, &str)| {
        let about = text
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("(* ")
            .trim_end_matches(" *)");
        let shown = file.split_inclusive('/').next().unwrap_or(file);
        format!("{:<10} {shown:<13} {about}\n", stem(file))
    };
    EXAMPLES
        .iter()
        .chain(main_files())
        .map(row)
        .collect::<String>()
        + "\nOpen one with `cekr examples NAME`.\n"
}

pub fn find(name: &str) -> Result<Program, Diagnostic> {
    if let Some((main, _)) = main_files().find(|(file, _)| stem(file) == name.trim_end_matches('/'))
    {
        return unpack_project(main).map(Program::File).map_err(|error| {
            Diagnostic::new(format!(
                "cannot unpack the example into the cache folder: {error}"
            ))
        });
    }
    let found = EXAMPLES
        .iter()
        .find(|(file, _)| *file == name || stem(file) == name);
    found
        .map(|&(file, text)| Program::Text(file.into(), text.into()))
        .ok_or_else(|| {
            let near = nearest(
                name,
                EXAMPLES
                    .iter()
                    .chain(main_files())
                    .map(|(file, _)| stem(file)),
            );
            let help = near.map_or("`cekr examples` lists them".into(), |near| {
                format!("did you mean `{near}`?")
            });
            Diagnostic::new(format!("there is no example `{name}`")).help(help)
        })
}
