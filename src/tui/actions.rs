//! What each action does.

use super::app::App;
use super::keys::Action;
use super::panes::{IDS, Id, Target, View};
use super::prompt::{Prompt, Purpose};
use super::theme::Role;
use super::{causes, run_view};
use crate::debugger::Switch;
use crate::debugger::{Command, Destination, Direction, Handle, Location, Setting, Stride};
use crate::engine::{Bytes, Policy, Thinning, Tock};
use crate::source::to_text;

/// The parts that opening a value shows at first.
const FIRST_PARTS: usize = 20;
const SIDEWAYS_COLUMNS: isize = 8;
/// In the Memory view a beat of play is this share of the budget in transitions, so that eviction comes soon.
const PLAY_SHARE: u64 = 128;

fn sign(direction: Direction) -> isize {
    if direction == Direction::Forwards {
        1
    } else {
        -1
    }
}

fn after<T: Copy + PartialEq>(all: &[T], current: T, by: isize) -> T {
    let index = all
        .iter()
        .position(|&each| each == current)
        .map_or(0, |index| index as isize + by);
    all.get(index.rem_euclid(all.len().max(1) as isize) as usize)
        .copied()
        .unwrap_or(current)
}

impl App {
    pub fn act(&mut self, action: Action, count: u64) {
        let (focus, settings) = (self.screen.focus, self.debugger.settings().clone());
        let works_unloaded = matches!(
            action,
            Action::Reload
                | Action::Quit
                | Action::Help
                | Action::Type("")
                | Action::Suspend
                | Action::Repl
        );
        let command = match action {
            // After a failed reload, the program as it was is still there.
            Action::Dismiss
                if self.debugger.name().is_some() && self.screen.load_error.take().is_some() =>
            {
                return;
            }
            _ if self.screen.load_error.is_some() && !works_unloaded => return,
            _ if self.shows_chart() && run_view::act_in_chart(self, action, count) => return,
            Action::Failure => {
                return self.go_to_failure(Some(count as usize).filter(|&count| count > 1));
            }
            Action::Narrow => return self.narrow(),
            Action::OtherPass(direction) => Command::OtherPass(direction),
            Action::Diff => Command::Diff(None),
            Action::Timelines => Command::Timeline(None),
            Action::Hits if self.screen.line_hits.take().is_some() => {
                self.viewing.wants_hits = false;
                return;
            }
            Action::Hits => return self.show_hits(),
            Action::Move(stride, direction) => Command::Move(stride, direction, count),
            Action::Micro => Command::Micro(count),
            Action::MicroToMiss => Command::MicroToMiss,
            Action::Rewind => {
                // The other views replay in order to draw, which would do the rewind's work unseen.
                if self.screen.view != View::Memory {
                    self.act(Action::Show(View::Machine), 1);
                }
                Command::Rewind
            }
            Action::Scrub(hundredths) => {
                return self.scrub(hundredths.saturating_mul(count.min(100) as i64));
            }
            Action::Retrace(direction) => Command::Retrace(direction),
            Action::Evict => match self.screen.panes[Id::Nodes].target() {
                Target::Node(from, _) if self.screen.view == View::Memory => {
                    Command::Evict(from, from)
                }
                _ => return self.say(Role::Dim, "choose a node in the Memory view first"),
            },
            Action::EvictAll => Command::Evict(Tock(0), self.debugger.residency().stats().end_tock),
            Action::Budget(direction) => {
                let bytes = if direction == Direction::Forwards {
                    settings.budget.0 * 2
                } else {
                    settings.budget.0 / 2
                };
                Command::Set(Some(Setting::Budget(
                    Bytes(bytes).clamp(Bytes::LEAST_BUDGET, Bytes(1 << 40)),
                )))
            }
            Action::Policy => Command::Set(Some(Setting::Policy(after(
                Policy::ALL,
                settings.policy,
                1,
            )))),
            Action::Thinning => Command::Set(Some(Setting::Thinning(after(
                Thinning::ALL,
                settings.thinning,
                1,
            )))),
            Action::Reload => Command::Reload,
            _ => return self.act_on_screen(action, focus, count),
        };
        self.perform(command);
    }

    pub fn shows_chart(&self) -> bool {
        self.screen.view == View::Run && !self.screen.shows_call_tree
    }

    /// The run is counted once, and then any file's counts are at hand.
    fn show_hits(&mut self) {
        self.viewing.wants_hits = true;
        self.is_stale = true;
        self.redraw();
        if self.screen.line_hits.is_none() {
            self.perform(Command::Hits(None));
        }
    }

    fn act_on_screen(&mut self, action: Action, focus: Id, count: u64) {
        // These go by the rows, which earlier keys of the same burst may have outdated.
        if matches!(
            action,
            Action::Search
                | Action::SearchAgain(_)
                | Action::Break
                | Action::Origin
                | Action::Why
                | Action::WhyNot
                | Action::Whatif
                | Action::Remove
                | Action::Choose
                | Action::Cursor(_)
                | Action::Sideways(_)
                | Action::Focus(_)
        ) {
            self.redraw();
        }
        match action {
            Action::Play(direction) => {
                (self.screen.playing, self.play_stride) = (Some(direction), count)
            }
            Action::Type(text) => {
                let advice = if text == "goto " {
                    "a tock, a share such as 50%, start, end or a mark"
                } else {
                    "Tab completes, Up recalls, Esc cancels"
                };
                self.screen.prompt = Some(Prompt::new(Purpose::Command, ":", text, advice));
            }
            Action::Search if focus == Id::Variables => {
                self.screen.prompt = Some(Prompt::new(
                    Purpose::Filter,
                    "filter: ",
                    "",
                    "only names that have this",
                ))
            }
            Action::Search => self.screen.prompt = Some(Prompt::new(Purpose::Search, "/", "", "")),
            Action::SearchAgain(direction) => self.find_in_source(direction, 1),
            Action::Find => self.open_finder(),
            Action::Break => self.toggle_breakpoint(),
            Action::Origin => self.origin(),
            Action::Why => causes::why(self),
            Action::WhyNot => self.ask_why_not(),
            Action::Whatif => causes::whatif(self),
            Action::CallTree => run_view::toggle_call_tree(self),
            Action::Remove => match self.screen.panes[focus].target() {
                Target::Breakpoint(number) => drop(self.perform(Command::Delete(Some(number)))),
                Target::Display(number) => drop(self.perform(Command::Undisplay(Some(number)))),
                _ => self.say(Role::Dim, "choose a breakpoint or a display first"),
            },
            Action::Show(view) => {
                self.screen.is_maximized = false;
                self.screen.view = view;
                self.is_stale = true;
                self.viewing.has_moved = true;
                self.screen.focus = match view {
                    View::Debug => Id::Source,
                    View::Machine => Id::Control,
                    View::Memory => Id::Nodes,
                    View::Run if self.screen.shows_call_tree => Id::CallTree,
                    View::Run => Id::Chart,
                };
            }
            Action::Focus(direction) => {
                if std::mem::take(&mut self.screen.is_maximized) {
                    self.redraw();
                }
                let shown: Vec<Id> = IDS
                    .iter()
                    .copied()
                    .filter(|&id| !self.screen.panes[id].area.is_empty())
                    .collect();
                self.screen.focus = after(&shown, focus, sign(direction));
            }
            Action::Cursor(by) => {
                self.move_cursor(focus, by.saturating_mul(count.min(1 << 30) as isize))
            }
            Action::Sideways(direction) => self.sideways(focus, direction),
            Action::Choose => self.choose(focus),
            Action::Dismiss => {
                self.screen.message = None;
                self.is_stale = true;
                if self.screen.panes[Id::Results].rows.is_empty() {
                    causes::close(self);
                }
                self.screen.panes[Id::Results].rows.clear();
                self.screen.search.clear();
                self.viewing.variables.filter.clear();
            }
            Action::Zoom(direction) => {
                (self.viewing.zoom, self.is_stale) = (
                    self.viewing
                        .zoom
                        .saturating_add_signed(sign(direction) as i32),
                    true,
                )
            }
            Action::Maximize => {
                (self.screen.is_maximized, self.is_stale) = (!self.screen.is_maximized, true)
            }
            Action::Liveness => (self.viewing.wants_liveness, self.is_stale) = (true, true),
            Action::Repl => self.leaving = Some(Switch::Repl),
            Action::Quit => self.leaving = Some(Switch::Quit),
            Action::Help => self.screen.help = Some(0),
            Action::Suspend => self.surface.suspend(),
            _ => {}
        }
    }

    /// One beat of playing.
    pub fn play(&mut self, direction: Direction) {
        let (settings, before) = (self.debugger.settings(), self.screen.location.tock);
        let beat = settings.node_size.unwrap_or(settings.budget.0 / PLAY_SHARE);
        let reply = self.perform(match (self.screen.view, direction) {
            (View::Debug | View::Run, _) => {
                Command::Move(Stride::Step, direction, self.play_stride)
            }
            (View::Machine, Direction::Forwards) => Command::Micro(self.play_stride),
            (View::Machine, _) => Command::Move(Stride::Transition, direction, self.play_stride),
            (View::Memory, _) => Command::Move(
                Stride::Transition,
                direction,
                self.play_stride.saturating_mul(beat),
            ),
        });
        let is_replaying = matches!(
            reply.body,
            crate::debugger::Body::Micro {
                replay_depth: 1..,
                ..
            }
        );
        let has_arrived =
            matches!(reply.body, crate::debugger::Body::Micro { .. }) && !reply.notes.is_empty();
        if !reply.ok
            || reply.interrupted
            || has_arrived
            || (reply.tock() == before && !is_replaying)
        {
            self.screen.playing = None;
        }
    }

    fn scrub(&mut self, hundredths: i64) {
        let (now, end) = (
            self.screen.location.tock,
            self.debugger.residency().stats().end_tock,
        );
        let distance = ((end.0 / 100).max(1) as i64).saturating_mul(hundredths);
        let reply = self.perform(Command::Goto(Destination::Tock(
            Tock(now.0.saturating_add_signed(distance)).min(end),
        )));
        // The next state may be further off than a hundredth of a short run.
        if reply.ok && reply.tock() == now && hundredths > 0 && now < end {
            self.perform(Command::Move(Stride::Transition, Direction::Forwards, 1));
        }
    }

    pub fn move_cursor(&mut self, id: Id, by: isize) {
        let (last, pane) = (
            self.screen.length(id).saturating_sub(1),
            &mut self.screen.panes[id],
        );
        pane.cursor = pane.cursor.saturating_add_signed(by).min(last);
        match (id, pane.target()) {
            (Id::Nodes, Target::Node(_, to)) => self.look_at(to, None),
            (Id::Cells, _) => self.is_stale = true,
            _ => {}
        }
    }

    /// Turns the Memory view to a tock, or to the cell there.
    pub fn look_at(&mut self, tock: Tock, cell: Option<Tock>) {
        self.screen.anchor = tock;
        self.viewing.followed = cell;
        self.is_stale = true;
        self.screen.panes[Id::Cells].cursor = 0;
    }

    fn sideways(&mut self, id: Id, direction: Direction) {
        let pane = &mut self.screen.panes[id];
        match (id, pane.target()) {
            (Id::CallTree, _) => run_view::open_branch(self, direction),
            (Id::Causes, Target::Input { link, input }) if direction == Direction::Forwards => {
                causes::follow(self, link, input)
            }
            (Id::Causes, _) if direction == Direction::Backwards => causes::go_back(self),
            (Id::Timeline, _) => self.scrub(sign(direction) as i64),
            (Id::Nodes, _) => {
                let bar = &self.screen.enlarged;
                let distance =
                    ((bar.to.0 - bar.from.0) / 16).max(1) as i64 * sign(direction) as i64;
                self.look_at(
                    Tock(self.screen.anchor.0.saturating_add_signed(distance))
                        .min(self.screen.stats.end_tock),
                    None,
                );
            }
            (
                _,
                Target::Variable {
                    path, opens: true, ..
                },
            ) if self.viewing.variables.open.contains_key(&path)
                != (direction == Direction::Forwards) =>
            {
                self.choose(id);
            }
            _ => {
                pane.scroll.1 = pane
                    .scroll
                    .1
                    .saturating_add_signed(sign(direction) * SIDEWAYS_COLUMNS)
                    .min(1000)
            }
        }
    }

    fn choose(&mut self, id: Id) {
        self.is_stale = true;
        let command = match self.screen.panes[id].target() {
            _ if id == Id::Source => return self.toggle_breakpoint(),
            Target::Variable { evicted: true, .. } => return self.replay_variables(),
            Target::Variable {
                path, opens: true, ..
            } => {
                if self.viewing.variables.open.remove(&path).is_none() {
                    self.viewing.variables.open.insert(path, FIRST_PARTS);
                }
                return;
            }
            Target::MoreParts(path) => {
                return *self.viewing.variables.open.entry(path).or_default() *= 2;
            }
            Target::Input { link, input } => return causes::follow(self, link, input),
            Target::Timeline(number) => {
                self.screen.panes[Id::Results].rows.clear();
                Command::Timeline(Some(number))
            }
            Target::Source(location) | Target::Branch(_, Some(location)) => {
                return self.browse(location);
            }
            Target::Failure(number) => return self.go_to_failure(Some(number)),
            Target::Test(start) => {
                self.perform(Command::Goto(Destination::Tock(start)));
                Command::Move(Stride::Step, Direction::Forwards, 1)
            }
            Target::MoreFrames => return self.read_more_frames(),
            Target::Cell(_) if id == Id::Cells => return self.screen.focus = Id::Pointers,
            Target::Cell(tock) => {
                if self.screen.view != View::Memory {
                    self.act(Action::Show(View::Memory), 1);
                    self.viewing.has_moved = false;
                    self.screen.focus = Id::Pointers;
                }
                return self.look_at(tock, Some(tock));
            }
            Target::Frame(number) => Command::Frame(number),
            Target::Printed(count) => Command::PrintedByte(count),
            Target::Moment(tock) | Target::Node(_, tock) => Command::Goto(Destination::Tock(tock)),
            Target::MoreResults => Command::More,
            _ => return,
        };
        self.perform(command);
    }

    fn toggle_breakpoint(&mut self) {
        let Some(source) = &self.screen.source else {
            return;
        };
        let (file, line) = (
            Some(source.file.name.clone()),
            self.screen.panes[Id::Source].cursor as u32 + 1,
        );
        self.perform(
            match self
                .screen
                .breakpoints
                .iter()
                .find(|(each, _)| *each == line)
            {
                Some(&(_, number)) => Command::Delete(Some(number)),
                None => Command::Break(Location::Line { file, line }, None),
            },
        );
    }

    fn origin(&mut self) {
        match self.screen.panes[Id::Variables].target() {
            Target::Variable { path, .. } if path.len() == 1 => {
                drop(self.perform(Command::Origin(format!("( {} )", path[0]))))
            }
            Target::Variable {
                word: Some(word), ..
            } => drop(self.perform(Command::OriginOf(Handle(word)))),
            _ => self.say(Role::Dim, "choose a variable in the Debug view first"),
        }
    }

    /// Moves the source's cursor to a line that has the search text, at least `skip` lines away.
    pub fn find_in_source(&mut self, direction: Direction, skip: isize) {
        if self.screen.search.is_empty() {
            return;
        }
        let Some(source) = self.screen.source.as_ref() else {
            return;
        };
        let (lines, from) = (
            source.file.line_count() as isize,
            self.screen.panes[Id::Source].cursor as isize,
        );
        let mut order =
            (skip..lines + skip).map(|step| (from + step * sign(direction)).rem_euclid(lines));
        match order.find(|&row| {
            to_text(&source.file.bytes[source.file.line_range(row as u32 + 1)])
                .contains(&self.screen.search)
        }) {
            Some(row) => {
                (self.screen.panes[Id::Source].cursor, self.screen.message) = (row as usize, None)
            }
            None => self.say(
                Role::Error,
                format!("`{}` is not in this file", self.screen.search),
            ),
        }
    }
}
