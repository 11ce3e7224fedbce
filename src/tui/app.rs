//! The UI's state between events, and how it has a command carried out and shows the reply.

use super::panes::{Id, Path, Row, Target, View};
use super::screen::Screen;
use super::surface::Surface;
use super::theme::Role;
use super::watcher::{Tails, Watcher, found_row};
use crate::debugger::reply::{Body, Switch};
use crate::debugger::text::{self, Ink};
use crate::debugger::{Command, Debugger, Reply, Stream, parse};
use crate::engine::Tock;
use crate::source::counted;
use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

/// Rows in a page of results, and the parts of a value in one row.
const PAGES: (usize, usize) = (200, 40);
pub const FIRST_FRAMES: usize = 1500;

/// How the variables are being looked at.
#[derive(Default)]
pub struct Variables {
    /// The values that are open, each with the number of its parts that are shown.
    pub open: BTreeMap<Path, usize>,
    pub filter: String,
    /// What each showed at the moment before this one, and at this one.
    pub shown: [HashMap<Path, String>; 2],
    pub shown_at: Tock,
}

pub struct App {
    pub debugger: Debugger,
    pub screen: Screen,
    pub surface: Surface,
    pub tails: Tails,
    pub history: Vec<String>,
    pub history_file: Option<std::path::PathBuf>,
    pub variables: Variables,
    pub most_frames: usize,
    /// What the finder chooses among, while it is open.
    pub candidates: Vec<super::finder::Candidate>,
    /// The file that the finder has turned the source pane to.
    pub browsed: Option<crate::source::FileId>,
    /// How many times the Memory view's timeline has been enlarged fourfold.
    pub zoom: u32,
    /// The cell that a pointer has led to.
    pub followed: Option<Tock>,
    /// The user has asked which cells are live, though that takes a collection's time.
    pub wants_liveness: bool,
    pub last_path: Option<crate::engine::Path>,
    /// The run has moved, so the cursors should go to where it is.
    pub has_moved: bool,
    /// The panes no longer show what the debugger would say.
    pub is_stale: bool,
    /// A digit that switches the view unless more keys show it to be a count: when it came, and the view it left.
    pub undecided: Option<(Instant, View)>,
    pub play_stride: u64,
    pub is_dragging: bool,
    pub leaving: Option<Switch>,
}

fn brief(time: Duration) -> String {
    if time.as_secs() > 0 {
        format!("{:.1} s", time.as_secs_f64())
    } else {
        format!(
            "{:.*} ms",
            if time.as_millis() > 0 { 1 } else { 2 },
            time.as_secs_f64() * 1e3
        )
    }
}

impl App {
    pub fn new(mut debugger: Debugger, surface: Surface) -> App {
        let tails = Tails::default();
        debugger.set_console(tails.clone());
        debugger.set_pages(PAGES);
        App {
            debugger,
            screen: Screen::default(),
            surface,
            tails,
            history: Vec::new(),
            history_file: None,
            variables: Variables::default(),
            most_frames: FIRST_FRAMES,
            candidates: Vec::new(),
            browsed: None,
            zoom: 0,
            followed: None,
            wants_liveness: false,
            last_path: None,
            has_moved: true,
            is_stale: true,
            undecided: None,
            play_stride: 1,
            is_dragging: false,
            leaving: None,
        }
    }

    pub fn say(&mut self, role: Role, message: impl AsRef<str>) {
        self.screen.message = Some(Row::new(role, message));
    }

    pub fn perform(&mut self, command: Command) -> Reply {
        let (started, before) = (Instant::now(), self.debugger.session().residency().stats());
        let loads = matches!(command, Command::Load(_) | Command::Reload);
        let reply = self.debugger.perform(
            command,
            &mut Watcher::new(&mut self.screen, &mut self.surface, &self.tails),
        );
        (self.screen.is_busy, self.is_stale, self.screen.message) = (false, true, None);
        self.last_path = if let Body::Micro { path, .. } = reply.body {
            Some(path)
        } else {
            None
        };
        if loads {
            self.browsed = None;
            self.screen.load_error = reply
                .error
                .clone()
                .filter(|error| error.place.is_some() || self.screen.load_error.is_some());
            self.tails.clear(Stream::Output);
        }
        if reply.moved || reply.tock() != self.screen.standing.tock || self.last_path.is_some() {
            let after = self.debugger.session().residency().stats();
            let (run, replayed) = (
                after.steps_run.saturating_sub(before.steps_run),
                after.steps_replayed.saturating_sub(before.steps_replayed),
            );
            let (verb, count) = if run > replayed {
                ("ran", run)
            } else {
                ("replayed", replayed)
            };
            self.screen.last_move = format!(
                "{verb} {} in {}",
                counted(count, "transition"),
                brief(started.elapsed())
            );
            (self.has_moved, self.wants_liveness) = (true, false);
        }
        self.screen.standing = reply.standing.clone();
        self.leaving = reply.switch().filter(|&to| to != Switch::Tui);
        self.show_reply(&reply);
        reply
    }

    /// One line goes to the status line, and more than that to the results.
    fn show_reply(&mut self, reply: &Reply) {
        let role = |ink| match ink {
            Ink::Plain => Role::Text,
            Ink::Dim => Role::Dim,
            Ink::Accent => Role::Accent,
            Ink::Error => Role::Error,
        };
        let width = usize::from(self.surface.size().width).saturating_sub(4);
        let mut rows: Vec<Row> = match &reply.body {
            Body::Calls { calls } if !calls.is_empty() => calls
                .iter()
                .map(|call| found_row(call.tock, &call.to_string()))
                .collect(),
            Body::Entries { entries } if !entries.is_empty() => entries
                .iter()
                .map(|it| found_row(it.tock, &it.value.to_string()))
                .collect(),
            Body::Marks { marks } if !marks.is_empty() => marks
                .iter()
                .map(|mark| found_row(mark.tock, &mark.name))
                .collect(),
            Body::Micro { path, .. } => vec![Row::new(Role::Accent, text::describe_path(*path))],
            _ => reply
                .body_page(width, 0)
                .lines
                .into_iter()
                .map(|(ink, line)| Row::new(role(ink), line))
                .collect(),
        };
        rows.extend(
            reply
                .more
                .then(|| Row::new(Role::Dim, "… Enter here shows more").to(Target::MoreResults)),
        );
        let is_list = rows
            .first()
            .is_some_and(|row| row.target != Target::Nothing);
        if rows.len() > 1 || is_list {
            self.show_results("Results", rows);
            self.screen.focus = if is_list {
                Id::Results
            } else {
                self.screen.focus
            };
        } else {
            self.screen.message = rows.pop();
        }
        match &reply.error {
            Some(_) if self.screen.load_error.is_some() => {}
            Some(error) => {
                let help = error
                    .help
                    .as_ref()
                    .map_or(String::new(), |help| format!("  {help}"));
                self.screen.message =
                    Some(Row::new(Role::Error, &error.message).and(Role::Dim, help));
            }
            None if reply.interrupted => self.say(Role::Accent, "interrupted"),
            None if reply.moved && reply.standing.failure.is_some() => {}
            None if !reply.warnings.is_empty() => self.say(
                Role::Accent,
                format!("warning: {}", reply.warnings.join("; ")),
            ),
            None if !reply.notes.is_empty() => self.say(Role::Accent, reply.notes.join("; ")),
            None => {}
        }
        let errors = self.tails.rows(Stream::Error);
        if !errors.is_empty() {
            self.tails.clear(Stream::Error);
            self.show_results("Standard error", errors);
        }
    }

    pub fn show_results(&mut self, title: &str, rows: Vec<Row>) {
        let results = &mut self.screen.panes[Id::Results];
        (results.cursor, results.scroll) = Default::default();
        results.fill(title, rows);
    }

    /// Carries out what has been typed after `:`.
    pub fn execute(&mut self, text: &str) {
        if !text.trim().is_empty() && self.history.last().is_none_or(|last| last != text) {
            self.history.push(text.to_owned());
            if let Some(Err(complaint)) = self
                .history_file
                .as_ref()
                .map(|path| crate::terminal::append_history(path, text))
            {
                self.show_results("History", vec![Row::new(Role::Error, complaint)]);
                self.history_file = None;
            }
        }
        for (_, piece) in self.debugger.split(text) {
            let reply = match parse(&piece) {
                Ok(command) => self.perform(command),
                Err(error) => {
                    return self.show_reply(&Reply {
                        error: Some(error),
                        ..Reply::default()
                    });
                }
            };
            if !reply.ok || reply.interrupted || self.leaving.is_some() {
                break;
            }
        }
    }
}
