//! How the sources of two programs correspond, so that a place in one can be found in the other.

use crate::source::{File, Origin, Sources, Span, file_name};
use rustc_hash::FxHashMap;
use similar::{Algorithm, DiffTag, capture_diff_slices};
use std::ops::Range;

/// One file, as one of the two programs has it.
#[derive(Clone, Default)]
struct FileEdits {
    name_now: String,
    /// The line that each line has become, or `u32::MAX` if it is gone. It is empty in the newer program.
    lines: Vec<u32>,
    /// The lines of the newer program that have been changed or added. A range is empty where lines have only gone.
    touched: Vec<Range<u32>>,
    /// The bytes of this file that the other does not have, or the places where only the other has some.
    changed: Vec<Range<usize>>,
}

/// What an edit means for one of the two programs. Names and lines *now* are those of the newer.
#[derive(Clone, Default)]
pub struct Edits {
    /// By name, the files that differ in name or in text.
    files: FxHashMap<String, FileEdits>,
    /// The programs also differ in a file that has no counterpart, or that is not the user's.
    pub has_other_changes: bool,
}

fn own_files(sources: &Sources) -> Vec<&File> {
    sources
        .files()
        .map(|(_, file)| file)
        .filter(|file| file.origin == Origin::Program)
        .collect()
}

/// A file goes by its path, or else by a name that only it has, or else by being the main file.
fn counterpart<'n>(before: &File, old: &[&File], new: &[&'n File]) -> Option<&'n File> {
    let is_namesake = |file: &&&File| file_name(&file.name) == file_name(&before.name);
    let shared_ending = |file: &&&File| {
        file.name
            .rsplit('/')
            .zip(before.name.rsplit('/'))
            .take_while(|(a, b)| a == b)
            .count()
    };
    let namesake = new
        .iter()
        .filter(is_namesake)
        .max_by_key(|file| (file.name == before.name, shared_ending(file)));
    namesake
        .or(new.first().filter(|_| old[0].name == before.name))
        .copied()
}

/// The bytes of some lines, which are counted from 0.
fn bytes_of(file: &File, lines: Range<usize>) -> Range<usize> {
    let start_of = |index: usize| match index as u32 {
        index if index < file.line_count() => file.line_range(index + 1).start,
        _ => file.bytes.len(),
    };
    start_of(lines.start)..start_of(lines.end)
}

/// The older file's edits, and the newer one's.
fn compare(before: &File, after: &File) -> [FileEdits; 2] {
    let [old_lines, new_lines] = [before, after].map(|file| {
        (1..=file.line_count())
            .map(|line| file.bytes[file.line_range(line)].trim_ascii())
            .collect::<Vec<_>>()
    });
    let mut new = FileEdits {
        name_now: after.name.clone(),
        ..FileEdits::default()
    };
    let mut old = FileEdits {
        lines: vec![u32::MAX; old_lines.len()],
        ..new.clone()
    };
    for operation in capture_diff_slices(Algorithm::Myers, &old_lines, &new_lines) {
        for (from, to) in operation.old_range().zip(operation.new_range()) {
            old.lines[from] = to as u32 + 1;
        }
        let (from, to) = (
            bytes_of(before, operation.old_range()),
            bytes_of(after, operation.new_range()),
        );
        let (gone, come) = (&before.bytes[from.clone()], &after.bytes[to.clone()]);
        if operation.tag() != DiffTag::Equal && gone.trim_ascii() != come.trim_ascii() {
            let start = gone.iter().zip(come).take_while(|(a, b)| a == b).count();
            let ends = gone[start..].iter().rev().zip(come[start..].iter().rev());
            let end = ends.take_while(|(a, b)| a == b).count();
            old.changed.push(from.start + start..from.end - end);
            new.changed.push(to.start + start..to.end - end);
            new.touched
                .push(operation.new_range().start as u32 + 1..operation.new_range().end as u32 + 1);
        }
    }
    old.touched.clone_from(&new.touched);
    [old, new]
}

impl Edits {
    /// The edits as the older program has them, and as the newer has.
    pub fn of_both(old: &Sources, new: &Sources) -> [Edits; 2] {
        let (old_files, new_files) = (own_files(old), own_files(new));
        let others: FxHashMap<_, _> = new
            .files()
            .map(|(_, file)| (&file.name, &file.bytes))
            .collect();
        let has_other_changes = old_files.len() != new_files.len()
            || old.files().any(|(_, file)| {
                !file.origin.is_users()
                    && others
                        .get(&file.name)
                        .is_some_and(|&bytes| *bytes != file.bytes)
            });
        let mut both = [(); 2].map(|()| Edits {
            has_other_changes,
            ..Edits::default()
        });
        for before in &old_files {
            match counterpart(before, &old_files, &new_files) {
                Some(after) if (&after.name, &after.bytes) == (&before.name, &before.bytes) => {}
                Some(after) => {
                    let [older, newer] = compare(before, after);
                    both[0].files.insert(before.name.clone(), older);
                    both[1].files.insert(after.name.clone(), newer);
                }
                None => both
                    .iter_mut()
                    .for_each(|edits| edits.has_other_changes = true),
            }
        }
        both
    }

    /// The edits as the older program has them.
    pub fn between(old: &Sources, new: &Sources) -> Edits {
        let [older, _] = Edits::of_both(old, new);
        older
    }

    pub fn name_now<'n>(&'n self, file: &'n str) -> &'n str {
        self.files.get(file).map_or(file, |edits| &edits.name_now)
    }

    /// `None` if the line is gone.
    pub fn line_now(&self, file: &str, line: u32) -> Option<u32> {
        let edited = self
            .files
            .get(file)
            .and_then(|edits| edits.lines.get(line as usize - 1));
        Some(*edited.unwrap_or(&line)).filter(|&line| line != u32::MAX)
    }

    /// Whether the line that some code starts in is within so many lines of one that has been edited.
    pub fn is_near(&self, span: Span, lines: u32, sources: &Sources) -> bool {
        let name = &sources.file(span.file).name;
        let Some(edits) = self.files.get(name) else {
            return false;
        };
        self.line_now(name, sources.line(span)).is_none_or(|now| {
            edits
                .touched
                .iter()
                .any(|touched| touched.start <= now + lines && now < touched.end + lines)
        })
    }

    /// The bytes of a file that have been edited.
    pub fn changed_in(&self, file: &str) -> &[Range<usize>] {
        self.files.get(file).map_or(&[], |edits| &edits.changed)
    }
}
