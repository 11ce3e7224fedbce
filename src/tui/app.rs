//! The UI's state between events, and how it has a command carried out and shows the reply.

use super::causes;
use super::edits::Stamps;
use super::fill::{self, Filler, Viewing};
use super::finder::Finder;
use super::keys::Action;
use super::panes::{Id, Row, View};
use super::replies;
use super::screen::Screen;
use super::surface::Surface;
use super::theme::Role;
use super::watcher::{Tails, Watcher};
use crate::debugger::PageSize;
use crate::debugger::{Body, Switch};
use crate::debugger::{Command, Debugger, Direction, Location, Reply, Stride, parse};
use crate::source::counted;
use std::time::{Duration, Instant};

/// Rows in a page of results, and the parts of a value in one row.
const PAGE_SIZE: PageSize = PageSize {
    rows: 200,
    row_parts: 40,
};

pub struct App {
    pub debugger: Debugger,
    pub screen: Screen,
    pub surface: Surface,
    pub tails: Tails,
    pub history: Vec<String>,
    pub history_file: Option<std::path::PathBuf>,
    pub viewing: Viewing,
    /// While it is open.
    pub finder: Option<Finder>,
    /// The panes no longer show what the debugger would say.
    pub is_stale: bool,
    /// The last command was `evict`.
    pub has_just_evicted: bool,
    /// The transitions that drawing has replayed since then.
    replayed_for_drawing: u64,
    /// A digit that switches the view unless more keys show it to be a count: when it came, and the view it left.
    pub undecided: Option<(Instant, View)>,
    pub play_stride: u64,
    pub is_dragging: bool,
    pub grip: Option<super::run_view::Grip>,
    /// Oldest first.
    pub causes: Vec<causes::Link>,
    pub leaving: Option<Switch>,
    pub stamps: Stamps,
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

/// A recording has its own sources, which nobody edits.
fn stamps_of(debugger: &Debugger) -> Stamps {
    if debugger.is_recording() {
        Stamps::default()
    } else {
        Stamps::of(debugger.sources())
    }
}

impl App {
    pub fn new(mut debugger: Debugger, surface: Surface) -> App {
        let tails = Tails::default();
        debugger.set_console(tails.clone());
        debugger.set_page_size(PAGE_SIZE);
        App {
            stamps: stamps_of(&debugger),
            debugger,
            screen: Screen::default(),
            surface,
            tails,
            history: Vec::new(),
            history_file: None,
            viewing: Viewing::default(),
            finder: None,
            is_stale: true,
            has_just_evicted: false,
            replayed_for_drawing: 0,
            undecided: None,
            play_stride: 1,
            is_dragging: false,
            grip: None,
            causes: Vec::new(),
            leaving: None,
        }
    }

    pub fn say(&mut self, role: Role, message: impl AsRef<str>) {
        self.screen.message = Some(Row::new(role, message));
    }

    /// Brings the panes up to date, and draws.
    pub fn redraw(&mut self) {
        if std::mem::take(&mut self.is_stale) {
            // The timelines are read a column at a time, so their widths are needed first.
            super::draw::measure(&mut self.screen, self.surface.size());
            let before = self.steps_replayed();
            let filler = Filler {
                debugger: &mut self.debugger,
                screen: &mut self.screen,
                viewing: &mut self.viewing,
            };
            filler.fill();
            self.own_up_to_replay(before);
        }
        self.surface.draw(&mut self.screen);
    }

    pub fn steps_replayed(&self) -> u64 {
        self.debugger.residency().stats().steps_replayed
    }

    /// Tells the user of a replay that drawing has caused, where it may have brought back what they had just evicted.
    pub fn own_up_to_replay(&mut self, before: u64) {
        let replayed = self.steps_replayed().saturating_sub(before);
        if replayed > 0 && self.has_just_evicted {
            self.replayed_for_drawing += replayed;
            let count = counted(self.replayed_for_drawing, "transition");
            self.say(
                Role::Changed,
                format!("drawing replayed {count}, which brought nodes back"),
            );
        }
    }

    /// Replays whatever the variables need, however long that takes.
    pub fn replay_variables(&mut self) {
        let now = self.screen.location.tock;
        let watcher = &mut Watcher::new(&mut self.screen, &mut self.surface, &self.tails);
        let (title, rows) = fill::variables(
            &mut self.debugger,
            watcher,
            &mut self.viewing.variables,
            now,
        );
        self.screen.panes[Id::Variables].fill(title, rows);
        self.screen.is_busy = false;
        // What has just been replayed may not all fit the budget, so it is not read a second time.
        self.is_stale = false;
    }

    pub fn read_more_frames(&mut self) {
        self.viewing.most_frames = self.viewing.most_frames.saturating_mul(4);
        let command = Command::Frames(0, Some(self.viewing.most_frames), false);
        let watcher = &mut Watcher::new(&mut self.screen, &mut self.surface, &self.tails);
        self.debugger.glance(command, watcher);
        self.screen.is_busy = false;
    }

    /// Shows a place in the source until the run next moves.
    pub fn browse(&mut self, location: Location) {
        let listed = self.debugger.glance(Command::List(Some(location)), &mut ());
        if let Body::Listing { file, centre, .. } = listed.body {
            self.viewing.browsed = Some(file);
            self.viewing.has_moved = false;
            self.is_stale = true;
            self.screen.view = View::Debug;
            self.screen.focus = Id::Source;
            self.screen.panes[Id::Source].cursor = centre as usize - 1;
        }
    }

    /// Carries out a command. A run is stopped for each key that changes a setting, and then goes on.
    pub fn perform(&mut self, mut command: Command) -> Reply {
        loop {
            let (reply, setting) = self.perform_once(command);
            let Some(action) = setting else { return reply };
            self.act(action, 1);
            if !reply.interrupted {
                return reply;
            }
            self.redraw();
            command = Command::Resume(None);
        }
    }

    fn perform_once(&mut self, command: Command) -> (Reply, Option<Action>) {
        let (started, before) = (Instant::now(), self.debugger.residency().stats());
        let loads = matches!(
            command,
            Command::Load(_) | Command::Reload | Command::ReloadWithSameInput
        );
        let follows_input = matches!(&command, Command::Why(text) if text.as_ref().is_none_or(|text| text.starts_with('$')));
        let asked_at = follows_input.then_some(self.screen.location.tock);
        self.has_just_evicted = matches!(&command, Command::Evict(..));
        self.replayed_for_drawing = 0;
        let timeline = self.screen.timeline_number;
        let is_whatif = matches!(&command, Command::Whatif(..) | Command::WhatifReturn(_));
        self.debugger.take_changes();
        let mut watcher = Watcher::new(&mut self.screen, &mut self.surface, &self.tails);
        watcher.is_resumable = matches!(
            command,
            Command::Move(Stride::Run, Direction::Forwards, 1) | Command::Resume(_)
        );
        let reply = self.debugger.perform(command, &mut watcher);
        let setting = watcher.setting;
        self.screen.is_busy = false;
        self.is_stale = true;
        self.screen.message = None;
        self.screen.changes = self.debugger.take_changes();
        if loads || reply.timeline != self.screen.timeline_number {
            // What was known of one run says nothing of another.
            self.screen.timeline_number = reply.timeline;
            self.screen.chart = Default::default();
            self.screen.shows_call_tree = false;
            self.screen.line_hits = None;
            self.viewing.run = Default::default();
            self.viewing.files = 0;
            self.viewing.tests_read_at = None;
            self.viewing.last_failure = 0;
            self.screen.panes[Id::Tests].rows.clear();
            self.viewing.has_moved = true;
            causes::close(self);
        }
        if reply.focus != self.screen.stretch {
            // The counts were of another stretch.
            self.screen.stretch = reply.focus;
            self.screen.line_hits = None;
            self.screen.shows_call_tree = false;
            self.viewing.run.call_tree = None;
        }
        causes::extend(self, &reply, asked_at);
        self.viewing.last_path = if let Body::Micro { path, .. } = reply.body {
            Some(path)
        } else {
            None
        };
        if loads {
            if reply.ok {
                self.stamps = stamps_of(&self.debugger);
                self.screen.edited = None;
            }
            self.viewing.browsed = None;
            self.screen.load_error = reply
                .error
                .clone()
                .filter(|error| error.place.is_some() || self.screen.load_error.is_some());
            self.tails.clear(super::watcher::Tail::Printed);
        }
        if reply.moved
            || reply.tock() != self.screen.location.tock
            || self.viewing.last_path.is_some()
        {
            let after = self.debugger.residency().stats();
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
            self.viewing.has_moved = true;
            self.viewing.wants_liveness = false;
        }
        self.screen.location = reply.location.clone();
        self.leaving = reply.switch().filter(|&to| to != Switch::Tui);
        replies::show(
            self,
            &reply,
            is_whatif && reply.ok && reply.timeline != timeline,
        );
        (reply, setting)
    }

    /// One line goes to the status line, and more than that to the results.
    pub fn show_warnings(&mut self, warnings: &[String]) {
        match warnings {
            [] => {}
            [only] if !only.contains('\n') => self.say(Role::Accent, format!("warning: {only}")),
            _ => {
                let lines = warnings
                    .iter()
                    .flat_map(|warning| warning.lines().enumerate());
                let row = |(index, line)| {
                    Row::new(if index == 0 { Role::Accent } else { Role::Text }, line)
                };
                self.show_results("Warnings; Esc closes this", lines.map(row).collect());
            }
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
                    return replies::show(
                        self,
                        &Reply {
                            error: Some(error),
                            ..Reply::default()
                        },
                        false,
                    );
                }
            };
            if !reply.ok || reply.interrupted || self.leaving.is_some() {
                break;
            }
        }
    }
}
