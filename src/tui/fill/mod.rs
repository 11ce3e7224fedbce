//! Filling the panes of the view on show with what the debugger says.

mod debug;
mod machine;
mod memory;
mod run;

pub use debug::variables;

use super::panes::{Id, Path, View};
use super::screen::{Screen, Source};
use super::watcher::Glance;
use crate::debugger::Body;
use crate::debugger::Debugger;
use crate::debugger::{Command, Reply};
use crate::engine::Tock;
use crate::source::{File, FileId, Origin, Span, file_name};
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;
use std::time::Instant;

const FIRST_FRAMES: usize = 1500;

/// How the variables are being looked at.
#[derive(Default)]
pub struct Variables {
    /// The values that are open, each with the number of its parts that are shown.
    pub open: BTreeMap<Path, usize>,
    pub filter: String,
    /// What each showed at the moment before this one, and at this one.
    pub shown: [HashMap<Path, String>; 2],
    pub shown_at: Tock,
    /// The frame's variables, each as `name = value` with the place that binds it.
    pub bound: Vec<(Span, String)>,
}

/// What the user has chosen to look at.
pub struct Viewing {
    pub variables: Variables,
    pub most_frames: usize,
    pub run: run::RunViewing,
    pub wants_hits: bool,
    /// The number of files that there were when the Files pane was filled.
    pub files: usize,
    /// The file that the finder has turned the source pane to.
    pub browsed: Option<FileId>,
    /// How many times the Memory view's timeline has been enlarged fourfold.
    pub zoom: u32,
    /// The cell that a pointer has led to.
    pub followed: Option<Tock>,
    /// The user has asked which cells are live, though that takes a collection's time.
    pub wants_liveness: bool,
    pub last_path: Option<crate::engine::Path>,
    /// The run has moved, so the cursors should go to where it is.
    pub has_moved: bool,
    /// The lines that the present pass leaves out have been asked for.
    pub has_read_pass: bool,
    /// How far the run had gone when its tests were last listed.
    pub tests_read_at: Option<Tock>,
    /// The number of the failing test that was last gone to.
    pub last_failure: usize,
}

impl Default for Viewing {
    fn default() -> Viewing {
        Viewing {
            variables: Variables::default(),
            most_frames: FIRST_FRAMES,
            run: Default::default(),
            wants_hits: false,
            files: 0,
            browsed: None,
            zoom: 0,
            followed: None,
            wants_liveness: false,
            last_path: None,
            has_moved: true,
            has_read_pass: false,
            tests_read_at: None,
            last_failure: 0,
        }
    }
}

/// In bytes, which is near enough to columns for laying panes out.
fn longest_line(file: &File) -> usize {
    let lines = (1..=file.line_count()).map(|line| file.line_range(line).len());
    lines.max().unwrap_or(0)
}

pub struct Filler<'a> {
    pub debugger: &'a mut Debugger,
    pub screen: &'a mut Screen,
    pub viewing: &'a mut Viewing,
}

impl Filler<'_> {
    fn glance(&mut self, command: Command) -> Reply {
        self.debugger.glance(command, &mut Glance(Instant::now()))
    }

    pub fn fill(mut self) {
        self.read_position();
        match self.screen.view {
            View::Debug if self.screen.location.rule.is_some() => {
                // The registers come first, so that they show what was resident before the variables were read.
                machine::read(&mut self);
                debug::read(&mut self);
            }
            View::Debug => debug::read(&mut self),
            View::Machine => machine::read(&mut self),
            View::Memory => memory::read(&mut self),
            View::Run => run::read(&mut self),
        }
        self.read_line_hits();
        self.screen.read_residency(self.debugger.residency());
        self.viewing.has_moved = false;
    }

    fn read_line_hits(&mut self) {
        let shown = self.screen.source.as_ref().map(|source| source.id);
        let known = self.screen.line_hits.as_ref().map(|(file, _)| *file);
        let Some(file) = shown.filter(|_| self.viewing.wants_hits && shown != known) else {
            return;
        };
        if let Body::Hits { hits } = self.glance(Command::KnownHits(file)).body {
            let counts = hits.iter().map(|row| (row.line, row.count));
            self.screen.line_hits = Some((file, counts.collect()));
        }
    }

    /// Where the replay that `micro` has under way is, in the view that shows it.
    fn replay_span(&mut self) -> Option<(u32, Span)> {
        if self.screen.view != View::Machine {
            return None;
        }
        let Body::State { replaying, .. } = self.glance(Command::State).body else {
            return None;
        };
        let span = replaying?.span?;
        Some((self.debugger.sources().line(span), span))
    }

    fn read_source(&mut self, id: FileId) -> Source {
        let highlights = match self.glance(Command::Highlights(id)).body {
            Body::Highlights { highlights } => highlights,
            _ => Vec::new(),
        };
        let sources = self.debugger.sources();
        let file = sources.file(id);
        Source {
            id,
            title: sources.short_name(&file.name).to_owned(),
            file: file.clone(),
            width: longest_line(file),
            highlights,
        }
    }

    fn read_position(&mut self) {
        self.screen.replay_span = self.replay_span();
        self.screen.line_values.clear();
        let status = self.glance(Command::Landmarks);
        let screen = &mut *self.screen;
        let location = status.location;
        let place = screen.replay_span.or(location.line.zip(location.span));
        screen.timeline_number = status.timeline;
        screen.stretch = status.focus;
        let sources = self.debugger.sources();
        screen.name = self
            .debugger
            .name()
            .map_or("toplevel", file_name)
            .to_owned();
        screen.location = location;
        if let Body::Landmarks {
            marks,
            stops,
            fails_at,
            tests,
            failed_tests,
            has_threads,
        } = status.body
        {
            screen.marks = marks;
            screen.hits = stops;
            screen.failure = fails_at;
            screen.tests = tests;
            screen.failed_tests = failed_tests;
            screen.lanes.are_wanted = has_threads;
        }

        let main = sources
            .files()
            .find(|(_, file)| file.origin == Origin::Program)
            .map(|(id, _)| id);
        if self.viewing.has_moved {
            self.viewing.browsed = None;
            self.viewing.has_read_pass = false;
            screen.lines_not_taken.clear();
        }
        let here = place.map(|(_, span)| span.file);
        let id = self.viewing.browsed.or(here).or(main);
        if id.is_none_or(|id| {
            screen
                .source
                .as_ref()
                .is_none_or(|source| !Rc::ptr_eq(&source.file, sources.file(id)))
        }) {
            self.screen.source = id.map(|id| self.read_source(id));
        }
        if let Some((line, _)) = place
            && self.viewing.has_moved
        {
            self.screen.panes[Id::Source].cursor = line as usize - 1;
        }
        let Body::Breakpoints { breakpoints } = self.glance(Command::Breakpoints).body else {
            return;
        };
        let sources = self.debugger.sources();
        let spans = breakpoints
            .iter()
            .flat_map(|row| row.spans.iter().map(|&span| (span, row.number)));
        self.screen.breakpoints = spans
            .filter(|(span, _)| Some(span.file) == id)
            .map(|(span, number)| (sources.line(span), number))
            .collect();
    }
}
