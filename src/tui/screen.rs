//! Everything that is drawn. It holds copies, so that it can be drawn while the debugger is busy.

use super::chart::Chart;
use super::keys::Keys;
use super::panes::{Id, Panes, Row, View};
use super::prompt::Prompt;
use super::theme::Theme;
use crate::debugger::Direction;
use crate::debugger::{FocusRow, StopLocation};
use crate::engine::{Changes, Residency, Sample, Stats, StretchKind, Thrashing, Tock};
use crate::source::{File, FileId, Highlight, Span};
use ratatui::layout::Rect;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

pub struct Look {
    pub theme: Theme,
    pub keys: Keys,
    pub ascii: bool,
}

pub struct Source {
    pub id: FileId,
    /// As much of the path as tells the file from the others.
    pub title: String,
    pub file: Rc<File>,
    /// The width of the file's longest line.
    pub width: usize,
    pub highlights: Vec<(Range<usize>, Highlight)>,
}

/// A part of the run, a column at a time.
#[derive(Default)]
pub struct Bar {
    pub from: Tock,
    pub to: Tock,
    pub kinds: Vec<StretchKind>,
    /// For each column, whether the disk has cells of it. Only the Memory view reads it.
    pub on_disk: Vec<bool>,
    /// Where it was last drawn.
    pub area: Rect,
}

impl Bar {
    pub fn read(&mut self, residency: &dyn Residency, from: Tock, to: Tock) {
        (self.from, self.to, self.kinds) = (
            from,
            to,
            residency.timeline(from, to, if from < to { self.area.width.into() } else { 0 }),
        );
    }

    /// The tocks of a column.
    pub fn tocks_of(&self, column: u16) -> (Tock, Tock) {
        let length = u128::from(self.to.0 - self.from.0);
        let edge = |column: u16| {
            self.from.0 + (length * u128::from(column) / u128::from(self.area.width.max(1))) as u64
        };
        (
            Tock(edge(column)),
            Tock(edge(column + 1).max(edge(column) + 1)),
        )
    }

    pub fn column_of(&self, tock: Tock) -> Option<u16> {
        let share = u128::from(tock.0.checked_sub(self.from.0)?) * u128::from(self.area.width)
            / u128::from((self.to.0 - self.from.0).max(1));
        (tock <= self.to).then_some((share as u16).min(self.area.width.checked_sub(1)?))
    }

    /// The first column is the start, and the last is the end.
    pub fn tock_at(&self, x: u16) -> Tock {
        let (width, column) = (
            u128::from(self.area.width.max(1)),
            u128::from(x.saturating_sub(self.area.x)),
        );
        match column {
            0 => self.from,
            _ if column + 1 >= width => self.to,
            _ => Tock(
                self.from.0
                    + (u128::from(self.to.0 - self.from.0) * (column * 2 + 1) / (width * 2)) as u64,
            ),
        }
    }
}

/// When each thread runs, in the columns of the timeline.
#[derive(Default)]
pub struct Lanes {
    pub are_wanted: bool,
    /// The timeline, the end of the run and the width that the columns are for.
    pub made_for: (u32, Tock, u16),
    /// For each column that has been read, the threads that run in it.
    pub columns: Vec<Vec<u32>>,
    pub threads: BTreeSet<u32>,
}

impl Lanes {
    /// The lanes take at most one line in this many of the screen's.
    const SHARE: u16 = 6;

    /// The lines that they take on a screen of some height. If the threads have too few, the last is for all the rest.
    pub fn height(&self, screen_height: u16) -> u16 {
        let lines = self.threads.len().min((screen_height / Self::SHARE).into()) as u16;
        if lines > 1 && self.are_wanted {
            lines
        } else {
            0
        }
    }
}

#[derive(Default)]
pub struct Screen {
    pub view: View,
    pub focus: Id,
    pub panes: Panes,
    /// The pane that has the focus takes the whole view.
    pub is_maximized: bool,
    pub name: String,
    pub location: StopLocation,
    pub stats: Stats,
    pub thrashing: Option<Thrashing>,
    pub source: Option<Source>,
    /// The lines of the source that have a breakpoint, each with its number.
    pub breakpoints: Vec<(u32, u32)>,
    /// The line that each row of the source pane was last drawn for, from 0.
    pub source_rows: Vec<usize>,
    /// What to write beside the lines of the source.
    pub line_values: BTreeMap<u32, Vec<String>>,
    /// How often each line of a file ran, while that is shown.
    pub line_hits: Option<(FileId, BTreeMap<u32, u64>)>,
    /// The code that the replay under way is at.
    pub replay_span: Option<(u32, Span)>,
    pub timeline_number: u32,
    pub chart: Chart,
    /// The Run view has that in place of the chart.
    pub shows_call_tree: bool,
    /// What the last command evicted and replayed.
    pub changes: Changes,
    pub search: String,
    pub timeline: Bar,
    pub lanes: Lanes,
    pub marks: Vec<Tock>,
    pub hits: Vec<Tock>,
    pub failure: Option<Tock>,
    /// Where each test starts, and where those that fail end.
    pub tests: Vec<Tock>,
    pub failed_tests: Vec<Tock>,
    /// The stretch that searches are limited to.
    pub stretch: Option<FocusRow>,
    /// The lines of the present pass that it does not run.
    pub lines_not_taken: Vec<u32>,
    /// A source that has changed on the disk since it was loaded.
    pub edited: Option<String>,
    /// The Memory view's own timeline.
    pub enlarged: Bar,
    /// The depth of each node in the tock tree, before it last changed and now.
    pub tree_depths: [BTreeMap<Tock, usize>; 2],
    pub settings: String,
    pub samples: Vec<Sample>,
    /// The tock that the Memory view is looking at.
    pub anchor: Tock,
    pub last_move: String,
    pub message: Option<Row>,
    /// Why the file did not load.
    pub load_error: Option<crate::source::Diagnostic>,
    pub prompt: Option<Prompt>,
    pub count: Option<u64>,
    pub playing: Option<Direction>,
    pub is_busy: bool,
    /// The help is open, scrolled by this many rows.
    pub help: Option<usize>,
    pub tabs: [Rect; super::panes::VIEWS.len()],
}

impl Screen {
    pub fn read_residency(&mut self, residency: &dyn Residency) {
        self.stats = residency.stats();
        self.thrashing = residency.thrashing();
        self.timeline.read(residency, Tock(0), self.stats.end_tock);
    }

    /// The number of rows in a pane.
    pub fn length(&self, id: Id) -> usize {
        match &self.source {
            Some(source) if id == Id::Source => source.file.line_count() as usize,
            _ => self.panes[id].rows.len(),
        }
    }
}
