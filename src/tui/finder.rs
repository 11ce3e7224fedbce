//! The fuzzy finder, which turns the source pane to any of the program's files or functions.

use super::panes::{Row, Target};
use super::theme::Role;
use crate::debugger::{Body, Command, Debugger, Location};
use crate::source::Origin;
use nucleo_matcher::pattern::{CaseMatching, Normalization, Pattern};
use nucleo_matcher::{Config, Matcher, Utf32Str};

/// More than anyone scrolls through before typing another letter.
const MOST_ROWS: usize = 200;

/// A file or a function that can be found.
struct Candidate {
    name: String,
    kind: &'static str,
    location: Location,
}

/// The candidates that match, best first. Equals keep their order.
fn ranked<'c>(candidates: &'c [Candidate], typed: &str) -> Vec<&'c Candidate> {
    let pattern = Pattern::parse(typed, CaseMatching::Smart, Normalization::Smart);
    let mut matcher = Matcher::new(Config::DEFAULT.match_paths());
    let mut characters = Vec::new();
    let mut scored: Vec<_> = candidates
        .iter()
        .filter_map(|candidate| {
            let name = Utf32Str::new(&candidate.name, &mut characters);
            Some((pattern.score(name, &mut matcher)?, candidate))
        })
        .collect();
    scored.sort_by_key(|&(score, _)| std::cmp::Reverse(score));
    scored.into_iter().map(|(_, candidate)| candidate).collect()
}

pub struct Finder {
    candidates: Vec<Candidate>,
}

impl Finder {
    /// The user's files, then their functions, then the files of libraries.
    pub fn new(debugger: &mut Debugger) -> Finder {
        let names = match debugger.glance(Command::Functions, &mut ()).body {
            Body::Functions { functions } => functions,
            _ => Vec::new(),
        };
        let files = |origin: Origin, kind: &'static str| {
            let files = debugger.sources().files();
            files
                .filter(move |(_, file)| file.origin == origin && !file.bytes.is_empty())
                .map(move |(_, file)| Candidate {
                    name: file.name.clone(),
                    kind,
                    location: Location::Line {
                        file: Some(file.name.clone()),
                        line: 1,
                    },
                })
        };
        let functions = names.into_iter().map(|name| Candidate {
            location: Location::Function(name.clone()),
            kind: "function",
            name,
        });
        let candidates = files(Origin::Program, "file")
            .chain(functions)
            .chain(files(Origin::Installed, "library"))
            .collect();
        Finder { candidates }
    }

    pub fn rows(&self, typed: &str) -> Vec<Row> {
        let matches = ranked(&self.candidates, typed);
        if matches.is_empty() {
            return vec![Row::new(Role::Dim, " nothing matches")];
        }
        let row = |candidate: &Candidate| {
            Row::new(Role::Dim, format!(" {:<9}", candidate.kind))
                .and(Role::Text, &candidate.name)
                .to(Target::Source(candidate.location.clone()))
        };
        matches.into_iter().take(MOST_ROWS).map(row).collect()
    }
}
