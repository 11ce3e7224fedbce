//! Recordings open anywhere, in every later version, and are never half written.

use crate::support::{Folder, files, project, read};
use crate::world::CHATTY;
use serde_json::Value;

#[test]
fn a_recording_opens_at_the_same_moment_without_its_files_or_effects() {
    let (here, there) = (Folder::new(), Folder::new());
    here.write("a.ml", format!("{CHATTY}let last = Helper.twice 4"))
        .write("helper.ml", b"(* caf\xe9 *) let twice x = x * 2")
        .write("input", "one\ntwo\n");
    let look =
        "locals\nprint secret\noutput\ninfo breakpoints\nmark\nrun\ngoto end\nprint square last";
    let hunt = "run\nlet square x = x * x\nbreak 7 if line = \"two\"\nreverse\nmark there\nstepi 5\nsave bug.cekr";
    let original = here.replies("a.ml --input input -- word", &format!("{hunt}\n{look}"));
    assert!(
        original.iter().all(|reply| reply["ok"] == true),
        "{original:?}"
    );
    there.write("bug.cekr", std::fs::read(here.path("bug.cekr")).unwrap());
    assert_eq!(
        there.replies("bug.cekr --budget 256KiB", look),
        original[7..]
    );
    assert!(!there.path("notes").exists());
}

#[test]
fn going_past_the_log_needs_leave() {
    let folder = Folder::new();
    folder.write("a.ml", CHATTY).replies(
        "a.ml -- word",
        "input one\ninput two\nbreak 7\nrun\ndelete\nsave bug.cekr",
    );
    let replies = folder.replies("bug.cekr", "run\nprint Sys.argv");
    assert!(
        replies[0]["error"]
            .as_str()
            .unwrap()
            .contains("set effects on")
            && !folder.path("notes").exists()
    );
    assert_eq!(
        folder.replies("bug.cekr", "set effects on\nrun")[1]["status"],
        "finished"
    );
    assert_eq!(read(folder.path("notes")), "one");
}

#[test]
fn run_records_a_failure() {
    let folder = Folder::new();
    assert_eq!(
        folder
            .write("a.ml", "let f n = 10 / n\nlet _ = f (read_int ())")
            .cekr("run a.ml --record bug.cekr", "0\n")
            .code,
        2
    );
    let reply = &folder.replies("bug.cekr", "print n")[0];
    assert!(reply["status"] == "failed" && reply["value"] == "0");
}

#[test]
fn saving_spares_other_files() {
    let folder = Folder::new();
    let ran = folder.write("a.ml", "let x = 1").cekr(
        "repl a.ml",
        "save a.ml\nsave no/such/b.cekr\nsave .\nsave b.cekr\nsave b.cekr",
    );
    assert_eq!(
        (
            ran.err.matches("error: ").count(),
            ran.out.matches("saved").count()
        ),
        (3, 2)
    );
    assert_eq!(folder.cekr("run a.ml --record a.ml", "").code, 2);
    assert_eq!(read(folder.path("a.ml")), "let x = 1");

    let before = read(folder.path("b.cekr"));
    let full = folder.run(
        "/bin/sh",
        &[
            "-c",
            &format!(
                "trap '' XFSZ; ulimit -f 0; {} repl a.ml",
                crate::support::CEKR
            ),
        ],
        "run\nsave b.cekr",
    );
    assert!(full.err.contains("cannot save b.cekr") && read(folder.path("b.cekr")) == before);
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 2);
}

#[test]
fn a_cut_damaged_or_newer_recording_is_refused_with_the_reason() {
    let good = std::fs::read(project("tests/fixtures/version-1.cekr")).unwrap();
    let changed = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    let cases = [
        (good[..good.len() - 9].to_vec(), "cut short"),
        (good[..100].to_vec(), "cut short"),
        (Vec::new(), "cut short"),
        (changed(100, b'~'), "damaged"),
        (changed(good.len() - 6, 0xff), "damaged"),
        (changed(15, b'9'), "newer"),
        (b"let x = 1\n".to_vec(), "not a cekr recording"),
    ];
    for (bytes, reason) in cases {
        let ran = Folder::new().write("a.cekr", bytes).cekr("a.cekr", "");
        assert!(
            ran.code == 2 && ran.err.contains(reason),
            "{reason}: {ran:?}"
        );
    }
}

/// These files are never made again: every later version must open them as they are.
#[test]
fn the_files_of_version_1_open() {
    let folder = Folder::new();
    folder.write(
        "old.cekr",
        std::fs::read(project("tests/fixtures/version-1.cekr")).unwrap(),
    );
    folder.write(
        ".config/cekr/config.toml",
        read(project("tests/fixtures/version-1.toml")),
    );
    let replies = folder.replies(
        "old.cekr",
        "print guess, tries\noutput\ninfo breakpoints\ngoto first\nprint guess\ngoto end\nprint double 4\nstats",
    );
    let values = [0, 4, 6].map(|index| replies[index]["value"].as_str());
    assert_eq!(values, [Some("(101, 2)"), Some("0"), Some("8")]);
    assert_eq!(
        replies[1]["output"],
        "your guess, from 1 to 100? higher\nyour guess, from 1 to 100? "
    );
    assert_eq!(replies[2]["breakpoints"].as_array().unwrap().len(), 3);
    assert_eq!(replies[7]["stats"]["budget_bytes"], 48 << 20);
    assert_eq!(folder.cekr("--budget 1MiB", "set").err, "");
}

/// Whether `now` says all that `then` did. Tocks and counts of transitions hold only within one version.
fn says_as_much(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => then.iter().all(|(key, then)| {
            key == "tock" || now.get(key).is_some_and(|now| says_as_much(now, then))
        }),
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(a, b)| says_as_much(a, b))
        }
        // Version 1 unrolled a cycle, or cut it.
        (Value::String(now), Value::String(then))
            if let Some((start, _)) = now.split_once("<cycle>") =>
        {
            then.starts_with(start)
        }
        // Lists and closures of the calculus used to be written out in full.
        (Value::String(now), Value::String(then)) if then.contains("Right (") => {
            let numbers = |text: &str| {
                let words = text.split(|each: char| !each.is_ascii_digit());
                Vec::from_iter(words.filter_map(|word| word.parse::<u64>().ok()))
            };
            let (now, then) = (numbers(now), numbers(then));
            now.starts_with(then.strip_suffix(&[0]).unwrap_or(&then))
        }
        (Value::String(now), Value::String(then)) if now.contains(".lz:") => {
            then.starts_with(now.trim_end_matches('>'))
        }
        _ => now == then,
    }
}

/// Each was saved by the release that wrote its version, which gave the `.expected` replies to the `.commands`.
#[test]
fn released_recordings_keep_their_moments() {
    for file in files("tests/recordings", "cekr") {
        let folder = Folder::new();
        folder.write("old.cekr", std::fs::read(&file).unwrap());
        let commands = read(file.with_extension("commands"));
        let replies = folder.replies("old.cekr", &commands);
        let expected = read(file.with_extension("expected"));
        assert_eq!(replies.len(), expected.lines().count());
        for (now, then) in replies.iter().zip(expected.lines()) {
            let then = serde_json::from_str(then).unwrap();
            let name = file.display();
            assert!(says_as_much(now, &then), "{name}:\n{now}\n{then}");
        }
    }
}
