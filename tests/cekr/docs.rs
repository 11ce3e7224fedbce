//! Every call and command that the docs show is run.

use crate::support::{files, project, read};
use crate::transcripts::{expect, replay, workshop};

fn pages() -> impl Iterator<Item = std::path::PathBuf> {
    files("docs", "md")
        .into_iter()
        .chain([project("README.md")])
}

#[test]
fn console_blocks_are_real() {
    for page in pages() {
        let folder = workshop();
        let block = |block: &str| {
            block
                .strip_prefix("console\n")
                .map_or(block.to_owned(), |session| {
                    format!("console\n{}", replay(&folder, session))
                })
        };
        expect(
            &page,
            &read(&page)
                .split("```")
                .map(block)
                .collect::<Vec<_>>()
                .join("```"),
        );
    }
}

#[test]
fn the_manual_names_every_command_and_flag() {
    let (folder, manual) = (workshop(), read(project("docs/commands.md")));
    let (commands, flags) = (folder.cekr("", "help").out, folder.cekr("--help", "").out);
    let commands = commands
        .lines()
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let flags = flags
        .split_whitespace()
        .filter(|word| word.starts_with("--") && word.len() > 2);
    commands
        .chain(flags)
        .for_each(|name| assert!(manual.contains(&format!("`{name}")), "{name}"));
}

/// The anchor that a renderer gives a heading.
fn anchor(heading: &str) -> String {
    let kept = heading
        .trim()
        .chars()
        .filter(|&c| c.is_alphanumeric() || c == ' ' || c == '-');
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

#[test]
fn links_lead_somewhere() {
    for page in pages().chain([project("workloads/README.md")]) {
        for rest in read(&page).split("](").skip(1) {
            let link = rest.split(')').next().unwrap();
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            assert!(target.exists(), "{} links to {link}", page.display());
            let is_section = |line: &str| {
                line.starts_with('#') && anchor(line.trim_start_matches('#')) == section
            };
            assert!(
                section.is_empty() || read(&target).lines().any(is_section),
                "{} links to {link}",
                page.display()
            );
        }
    }
}

#[test]
fn the_pages_that_comments_name_exist() {
    let mut pending = ["src", "benches", "tests/cekr", "examples"]
        .map(project)
        .to_vec();
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        for quoted in read(&path)
            .split('`')
            .filter(|text| text.starts_with("docs/") && text.ends_with(".md"))
        {
            assert!(
                project(quoted).exists(),
                "{} names {quoted}",
                path.display()
            );
        }
    }
}

#[test]
fn every_example_opens_and_runs() {
    let folder = workshop();
    let listed = folder.cekr("examples", "").out;
    for file in [files("examples", "ml"), files("examples", "lz")].concat() {
        let name = file.file_name().unwrap().to_str().unwrap();
        // The server would wait for a client.
        let tock = if name == "shop.ml" { 200 } else { 200_000 };
        let ran = folder.cekr(
            &format!("examples {name}"),
            format!("goto {tock}\nbackstep\nlocals"),
        );
        assert!(
            listed.contains(name) && ran.code == 0 && ran.out.contains("tock"),
            "{name}: {ran:?}"
        );
    }
}
