//! Every OCaml test program with misses forced on it, beside a run of it that forgets nothing.

use crate::support::{Folder, files, project, read};
use fastrand::Rng;
use std::path::Path;

const EVICTIONS: usize = 12;
const JUMPS: usize = 4;

/// A program's files, and the name of the main one.
struct Case {
    files: Vec<(String, Vec<u8>)>,
    main: String,
    output: String,
}

fn named(path: &Path) -> (String, Vec<u8>) {
    let name = path.file_name().unwrap().to_str().unwrap();
    (name.to_owned(), std::fs::read(path).unwrap())
}

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for path in files("tests/ocaml", "ml") {
        let input = std::fs::read(path.with_extension("in")).unwrap_or_default();
        cases.push(Case {
            files: vec![named(&path), ("input".into(), input)],
            main: named(&path).0,
            output: read(path.with_extension("out")),
        });
    }
    for folder in std::fs::read_dir(project("tests/modules")).unwrap() {
        let folder = folder.unwrap().path();
        let entries = std::fs::read_dir(&folder).unwrap();
        let own = entries.map(|entry| named(&entry.unwrap().path()));
        cases.push(Case {
            files: own.chain([("input".into(), Vec::new())]).collect(),
            main: "main.ml".into(),
            output: read(folder.join("main.out")),
        });
    }
    cases
}

impl Case {
    fn unpack(&self) -> Folder {
        let folder = Folder::new();
        for (name, bytes) in &self.files {
            folder.write(name, bytes);
        }
        folder
    }
}

/// Goes through the run in hops, and then jumps about in it, forgetting some or all of it before each move.
fn tour(end: u64, random: &mut Rng) -> Vec<String> {
    let mut hops: Vec<u64> = (0..EVICTIONS).map(|_| random.u64(..=end)).collect();
    hops.sort();
    let mut commands = Vec::new();
    for tock in hops {
        commands.push(format!("goto {tock}"));
        commands.push(if random.bool() {
            "evict all".into()
        } else {
            format!("evict {} {tock}", random.u64(..=tock))
        });
    }
    commands.extend(["run", "stats", "output"].map(String::from));
    for _ in 0..JUMPS {
        commands.push(format!("goto {}", random.u64(..=end)));
        commands.extend(["evict all", "locals", "backtrace", "backstep"].map(String::from));
    }
    commands
}

/// A reply without its remarks, which only a first run makes.
fn answer(reply: &serde_json::Value) -> serde_json::Value {
    let mut answer = reply.clone();
    answer.as_object_mut().unwrap().remove("warnings");
    answer
}

#[test]
fn each_program_answers_the_same_when_it_misses() {
    let mut missed = 0;
    let cases = cases();
    for (seed, case) in (0..).zip(&cases) {
        let random = &mut Rng::with_seed(seed);
        let program = format!("{} --input input", case.main);
        let end = case.unpack().replies(&program, "run")[0]["tock"]
            .as_u64()
            .unwrap();
        let commands = tour(end, random);
        let flags = format!(
            "--budget 16MiB --node-size {} --policy random --seed {seed}",
            random.u8(3..40)
        );
        let folder = case.unpack();
        let replies = folder.replies(
            &format!("{program} {flags}"),
            &format!("goto 0\n{}\nsave run.cekr", commands.join("\n")),
        );
        // From the recording, the other run has the same clock and the same temporary files.
        let is_eviction = |command: &String| command.starts_with("evict");
        let harmless = commands.iter().map(|command| {
            if is_eviction(command) {
                "stats"
            } else {
                command
            }
        });
        let harmless = harmless.collect::<Vec<_>>().join("\n");
        let expected = folder.replies(
            "run.cekr --budget 1GiB --thin off",
            &format!("goto 0\n{harmless}"),
        );

        for ((command, reply), expected) in commands.iter().zip(&replies[1..]).zip(&expected[1..]) {
            let context = format!("{} {flags}: {command}", case.main);
            if command == "stats" {
                // Up to here the run only went forwards, so whatever was replayed was missed.
                assert_eq!(expected["stats"]["max_replay_depth"], 0, "{context}");
                let has_missed = reply["stats"]["max_replay_depth"] != 0
                    && reply["stats"]["steps_replayed"] != 0;
                // A program of a few lines may never read a cell that it has made.
                assert!(has_missed || case.main == "main.ml", "{context}: {reply}");
                missed += usize::from(has_missed);
            } else if !is_eviction(command) {
                assert_eq!(answer(reply), answer(expected), "{context}");
            }
            if command == "output" {
                assert_eq!(reply["output"], case.output, "{context}");
            }
        }
    }
    assert!(
        missed > files("tests/ocaml", "ml").len(),
        "{missed} of {}",
        cases.len()
    );
}
