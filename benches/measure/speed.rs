//! The processor time of recording, start-up included, beside that of the native build and of the bytecode.

use crate::drive::{CEKR, TRIES, chosen, groups, seconds_of, workload};
use crate::table::{self, geometric_mean, time, times};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use std::path::{Path, PathBuf};
use std::process::Command;

const APPLICATIONS: [&str; 8] = [
    "bignum", "checksum", "json", "parser", "promises", "report", "snapshot", "words",
];

fn time_of_children() -> f64 {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).unwrap();
    (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
}

/// The least of a few tries. The shell lifts the limit on the native stack, which `deep` needs.
fn processor_time(command: &[&str]) -> f64 {
    let once = |_| {
        let before = time_of_children();
        seconds_of(
            Command::new("sh")
                .args(["-c", "ulimit -s unlimited; exec \"$@\"", "sh"])
                .args(command),
        );
        time_of_children() - before
    };
    (0..TRIES).map(once).fold(f64::MAX, f64::min)
}

/// The package that a workload's first line names.
fn package(source: &Path) -> Option<String> {
    let text = std::fs::read_to_string(source).unwrap();
    let (_, rest) = text.lines().next()?.split_once("Needs the package ")?;
    Some(rest.split('.').next()?.to_owned())
}

/// Builds a workload in `folder`, and gives its native program and its bytecode.
fn build(source: &Path, folder: &Path) -> [PathBuf; 2] {
    let (own_folder, name) = (source.parent().unwrap(), source.file_name().unwrap());
    let programs = ["exe", "bc"].map(|extension| folder.join(name).with_extension(extension));
    if own_folder.join("dune").exists() {
        let mut dune = Command::new("dune");
        dune.current_dir(own_folder)
            .args([
                "build",
                "--root",
                ".",
                "--profile",
                "release",
                "--build-dir",
            ])
            .arg(folder);
        seconds_of(&mut dune);
        return programs.map(|program| folder.join("default").join(program.file_name().unwrap()));
    }
    std::fs::copy(source, folder.join(name)).unwrap();
    for (compiler, program) in ["ocamlopt", "ocamlc"].into_iter().zip(&programs) {
        let mut command = Command::new("ocamlfind");
        command
            .current_dir(folder)
            .args([compiler, "-w", "-a", "-linkpkg"]);
        command.args(
            package(source)
                .iter()
                .flat_map(|package| ["-package", package]),
        );
        seconds_of(command.arg(name).arg("-o").arg(program));
    }
    programs
}

/// Prints a workload's row, and gives cekr's time over the native build's and over the bytecode's.
fn compare(name: &str, source: &Path) -> [f64; 2] {
    let folder = tempfile::tempdir().unwrap();
    let theirs =
        build(source, folder.path()).map(|program| processor_time(&[program.to_str().unwrap()]));
    let package = package(source);
    let mut command = vec![CEKR, "run", source.to_str().unwrap()];
    command.extend(package.iter().flat_map(|package| ["--package", package]));
    let ours = processor_time(&command);
    let ratios = theirs.map(|theirs| ours / theirs);
    table::row(
        name,
        [
            time(ours),
            time(theirs[0]),
            times(ratios[0]),
            time(theirs[1]),
            times(ratios[1]),
        ],
    );
    ratios
}

fn group(title: &str, names: &[&str], source: impl Fn(&str) -> PathBuf) {
    let rows: Vec<_> = names
        .iter()
        .map(|name| compare(name, &source(name)))
        .collect();
    let mean = |column: usize| {
        format!(
            "**{}**",
            times(geometric_mean(rows.iter().map(|row| row[column])))
        )
    };
    table::row(
        &format!("**{title}**"),
        [
            String::new(),
            String::new(),
            mean(0),
            String::new(),
            mean(1),
        ],
    );
}

const COLUMNS: [&str; 6] = [
    "Workload",
    "Recording",
    "Native",
    "ratio",
    "Bytecode",
    "ratio",
];

pub fn applications() {
    table::head(&COLUMNS);
    group(
        "the applications",
        &chosen(&APPLICATIONS),
        |name| match name {
            "parser" => workload("applications/parser/parser"),
            _ => workload(&format!("applications/{name}")),
        },
    );
}

pub fn small_programs() {
    table::head(&COLUMNS);
    for (title, names) in groups() {
        group(title, &names, workload);
    }
}
