//! The fuzzy finder, which turns the source pane to any of the program's files or functions.

use super::app::App;
use super::panes::{Id, Row, Target, View};
use super::prompt::{Edit, Prompt, Purpose};
use super::theme::Role;
use crate::debugger::reply::Body;
use crate::debugger::{Command, Location};
use crate::source::Origin;
use nucleo_matcher::pattern::{CaseMatching, Normalization, Pattern};
use nucleo_matcher::{Config, Matcher, Utf32Str};

/// More than anyone scrolls through before typing another letter.
const MOST_ROWS: usize = 200;

/// A file or a function that can be found.
pub struct Candidate {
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

impl App {
    /// The user's files, then their functions, then the files of libraries.
    fn read_candidates(&self) -> Vec<Candidate> {
        let session = self.debugger.session();
        let files = |origin: Origin, kind: &'static str| {
            let files = session.sources().files();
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
        let mut names = session.function_names();
        names.sort();
        names.dedup();
        let functions = names.into_iter().map(|name| Candidate {
            location: Location::Function(name.clone()),
            kind: "function",
            name,
        });
        files(Origin::Program, "file")
            .chain(functions)
            .chain(files(Origin::Installed, "library"))
            .collect()
    }

    pub fn open_finder(&mut self) {
        self.candidates = self.read_candidates();
        let advice = "a few letters of a file or a function; Up and Down choose, Enter opens";
        self.screen.prompt = Some(Prompt::new(Purpose::Find, "find: ", "", advice));
        self.list_matches("");
    }

    fn list_matches(&mut self, typed: &str) {
        let matches = ranked(&self.candidates, typed);
        let row = |candidate: &&Candidate| {
            Row::new(Role::Dim, format!(" {:<9}", candidate.kind))
                .and(Role::Text, &candidate.name)
                .to(Target::Source(candidate.location.clone()))
        };
        let mut rows: Vec<Row> = matches.iter().take(MOST_ROWS).map(row).collect();
        if rows.is_empty() {
            rows.push(Row::new(Role::Dim, " nothing matches"));
        }
        self.show_results("Files and functions", rows);
        self.screen.focus = Id::Results;
    }

    pub fn edit_finder(&mut self, edit: &Edit, typed: &str) {
        match edit {
            Edit::Typing => self.list_matches(typed),
            Edit::Arrow(rows) => self.move_cursor(Id::Results, *rows),
            Edit::Submit | Edit::Cancel | Edit::EndOfInput => {
                let chosen = self.screen.panes[Id::Results].target();
                self.screen.panes[Id::Results].rows.clear();
                self.candidates.clear();
                if let (Edit::Submit, Target::Source(location)) = (edit, chosen) {
                    self.browse(location);
                }
            }
            Edit::Complete | Edit::Suspend => {}
        }
    }

    /// Shows a place in the source until the run next moves.
    pub fn browse(&mut self, location: Location) {
        if let Body::Listing { file, centre, .. } = self.glance(Command::List(Some(location))).body
        {
            self.browsed = Some(file);
            self.has_moved = false;
            self.is_stale = true;
            self.screen.view = View::Debug;
            self.screen.focus = Id::Source;
            self.screen.panes[Id::Source].cursor = centre as usize - 1;
        }
    }
}
