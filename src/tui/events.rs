//! From keys, clicks and pasted text to actions.

use super::app::App;
use super::finder::Finder;
use super::keys::Action;
use super::panes::{IDS, Id, Target, VIEWS, View};
use super::prompt::{Edit, Prompt, Purpose};
use super::run_view;
use crate::debugger::{Command, Destination, Direction, Switch};
use crossterm::event::{Event, KeyEvent, KeyEventKind, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;
use std::time::{Duration, Instant};

/// `1` to `4` switch the view at once. A move or a digit that comes within this time makes them a count.
const COUNT_TIME: Duration = Duration::from_millis(600);
/// A key's action that takes longer than this cannot keep up with its repeats, which are then dropped.
const KEY_REPEAT: Duration = Duration::from_millis(25);
const WHEEL_ROWS: isize = 3;

/// Slow enough to follow by eye.
const PLAY_BEAT: Duration = Duration::from_millis(200);
/// While keys keep coming, the screen is drawn this often and no more.
const BUSY_FRAME: Duration = Duration::from_millis(30);

impl App {
    /// Handles events until the user leaves, and tells where to.
    pub fn run(&mut self) -> Switch {
        let mut drawn = Instant::now();
        self.redraw();
        loop {
            self.use_idle_time();
            let patience = self
                .screen
                .playing
                .map(|_| PLAY_BEAT.saturating_sub(drawn.elapsed()));
            let event = if patience.is_some() {
                self.surface.next_event(patience)
            } else {
                self.wait_for_event()
            };
            match (event, self.screen.playing) {
                (Some(event), _) => self.handle(event),
                (None, Some(direction)) => self.play(direction),
                (None, None) => return Switch::Quit,
            }
            if let Some(switch) = self.leaving {
                return switch;
            }
            if self.surface.pending().is_empty() || drawn.elapsed() > BUSY_FRAME {
                self.redraw();
                drawn = Instant::now();
            }
        }
    }

    /// Waits for the user, and meanwhile says so if a source is edited. `None` if the terminal has gone.
    fn wait_for_event(&mut self) -> Option<Event> {
        while self.screen.edited.is_none() && !self.stamps.is_empty() {
            let started = Instant::now();
            let event = self.surface.next_event(Some(super::edits::PERIOD));
            if event.is_some() || started.elapsed() < super::edits::PERIOD {
                return event;
            }
            if let Some(name) = self.stamps.edited() {
                self.screen.edited = Some(crate::source::file_name(name).to_owned());
                self.screen.message = None;
                self.redraw();
            }
        }
        self.surface.next_event(None)
    }

    /// The Machine and Memory views must not change while they are being read.
    fn use_idle_time(&mut self) {
        if self.shows_chart() && self.screen.playing.is_none() && self.surface.pending().is_empty()
        {
            let interruption = self.surface.next_event_comes();
            let before = self.steps_replayed();
            run_view::sharpen(self, &interruption);
            return self.own_up_to_replay(before);
        }
        let is_idle = self.screen.view == View::Debug && self.screen.playing.is_none();
        if is_idle && self.surface.pending().is_empty() {
            let interruption = self.surface.next_event_comes();
            if self.read_while_idle(&interruption) {
                self.is_stale = true;
                self.redraw();
            }
        }
        if is_idle
            && self.surface.pending().is_empty()
            && self.debugger.use_idle_time(self.surface.next_event_comes())
        {
            self.is_stale = true;
            if self.surface.pending().is_empty() {
                self.redraw();
            }
        }
    }

    pub fn handle(&mut self, event: Event) {
        if self.screen.prompt.is_some() {
            return self.edit_prompt(&event);
        }
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => {
                let started = Instant::now();
                self.press(key);
                if started.elapsed() > KEY_REPEAT && self.screen.prompt.is_none() {
                    let pending = self.surface.pending();
                    pending.drain(..pending.iter().take_while(|&next| *next == event).count());
                }
            }
            Event::Mouse(mouse) => self.point(mouse),
            Event::Resize(..) => self.is_stale = true,
            Event::Paste(_) => self.say(
                super::theme::Role::Dim,
                "pasted text goes on the command line: open that first",
            ),
            _ => {}
        }
    }

    fn press(&mut self, key: KeyEvent) {
        let action = self.surface.look.keys.action(key);
        if let Some(scroll) = self.screen.help.take()
            && action != Some(Action::Suspend)
        {
            self.screen.help = if let Some(Action::Cursor(by)) = action {
                Some(scroll.saturating_add_signed(by))
            } else {
                None
            };
            return;
        }
        if self.screen.playing.take().is_some()
            && matches!(action, Some(Action::Play(_) | Action::Dismiss))
        {
            return;
        }
        let digit = key
            .code
            .as_char()
            .and_then(|c| c.to_digit(10))
            .filter(|_| action.is_none());
        let takes_count = matches!(
            action,
            Some(
                Action::Move(..)
                    | Action::Micro
                    | Action::Failure
                    | Action::Cursor(_)
                    | Action::Scrub(_)
                    | Action::Play(_)
            )
        );
        match self.undecided.take() {
            Some((when, view))
                if when.elapsed() < COUNT_TIME && (takes_count || digit.is_some()) =>
            {
                self.act(Action::Show(view), 1)
            }
            Some(_) => self.screen.count = None,
            None => {}
        }
        let count = self.screen.count.take();
        match (digit, count) {
            (Some(digit @ 1..), None) if digit as usize <= VIEWS.len() => {
                self.undecided = Some((Instant::now(), self.screen.view));
                self.act(Action::Show(VIEWS[digit as usize - 1]), 1);
                self.screen.count = Some(digit.into());
            }
            (Some(digit), _) => {
                self.screen.count = Some(
                    count
                        .unwrap_or(0)
                        .saturating_mul(10)
                        .saturating_add(digit.into()),
                )
            }
            (None, _) => action
                .into_iter()
                .for_each(|action| self.act(action, count.unwrap_or(1).max(1))),
        }
    }

    fn edit_prompt(&mut self, event: &Event) {
        let Some(mut prompt) = self.screen.prompt.take() else {
            return;
        };
        let edit = prompt.edit(
            event,
            if prompt.purpose == Purpose::Command {
                &self.history
            } else {
                &[]
            },
        );
        let text = if edit == Edit::Cancel {
            String::new()
        } else {
            prompt.input.value().to_owned()
        };
        self.is_stale |= matches!(event, Event::Resize(..));
        match (prompt.purpose, &edit) {
            (_, Edit::Suspend) => self.surface.suspend(),
            (Purpose::Command, Edit::Submit) => self.execute(&text),
            (Purpose::Command, Edit::Complete) => {
                let (start, choices) = self.debugger.complete(prompt.around_cursor().0);
                prompt.complete(start, &choices);
            }
            (Purpose::Find, _) => self.edit_finder(&edit, &text),
            (Purpose::Search, _) => {
                self.screen.search = text;
                self.find_in_source(Direction::Forwards, 0);
            }
            (Purpose::Filter, _) => (self.viewing.variables.filter, self.is_stale) = (text, true),
            _ => {}
        }
        if !matches!(edit, Edit::Submit | Edit::Cancel | Edit::EndOfInput) {
            self.screen.prompt = Some(prompt);
        }
    }

    pub fn open_finder(&mut self) {
        self.finder = Some(Finder::new(&mut self.debugger));
        let advice = "a few letters of a file or a function; Up and Down choose, Enter opens";
        self.screen.prompt = Some(Prompt::new(Purpose::Find, "find: ", "", advice));
        self.edit_finder(&Edit::Typing, "");
    }

    fn edit_finder(&mut self, edit: &Edit, typed: &str) {
        let Some(finder) = &self.finder else { return };
        match edit {
            Edit::Typing => {
                self.show_results("Files and functions", finder.rows(typed));
                self.screen.focus = Id::Results;
            }
            Edit::Arrow(rows) => self.move_cursor(Id::Results, *rows),
            Edit::Submit | Edit::Cancel | Edit::EndOfInput => {
                let chosen = self.screen.panes[Id::Results].target();
                self.screen.panes[Id::Results].rows.clear();
                self.finder = None;
                if let (Edit::Submit, Target::Source(location)) = (edit, chosen) {
                    self.browse(location);
                }
            }
            Edit::Complete | Edit::Suspend => {}
        }
    }

    fn point(&mut self, mouse: MouseEvent) {
        // A click means what is under it once earlier events have been drawn.
        if self.is_stale && matches!(mouse.kind, MouseEventKind::Down(_)) {
            self.redraw();
        }
        let at = Position::new(mouse.column, mouse.row);
        let pane = IDS
            .iter()
            .copied()
            .rfind(|&id| self.screen.panes[id].area.contains(at));
        let is_chart = pane == Some(Id::Chart) && !self.is_dragging && self.screen.help.is_none();
        match (mouse.kind, pane) {
            (MouseEventKind::Up(_), _) if self.is_dragging => self.is_dragging = false,
            _ if is_chart || self.grip.is_some() => run_view::point(self, mouse),
            (MouseEventKind::Down(MouseButton::Left), _) => {
                self.screen.playing = None;
                self.screen.help = None;
                self.is_dragging = pane == Some(Id::Timeline);
                self.click(at, pane);
            }
            (MouseEventKind::Drag(MouseButton::Left), _) if self.is_dragging => {
                let is_drag = |event: &Event| {
                    event
                        .as_mouse_event()
                        .is_some_and(|next| next.kind == mouse.kind)
                };
                if !self.surface.pending().front().is_some_and(is_drag) {
                    self.click(at, Some(Id::Timeline));
                }
            }
            (MouseEventKind::ScrollUp, Some(id)) => self.scroll(id, -WHEEL_ROWS),
            (MouseEventKind::ScrollDown, Some(id)) => self.scroll(id, WHEEL_ROWS),
            _ => {}
        }
    }

    fn scroll(&mut self, id: Id, by: isize) {
        let pane = &mut self.screen.panes[id];
        pane.scroll.0 = pane.scroll.0.saturating_add_signed(by);
        self.move_cursor(id, by);
    }

    fn click(&mut self, at: Position, pane: Option<Id>) {
        if let Some(index) = self.screen.tabs.iter().position(|tab| tab.contains(at))
            && !self.is_dragging
        {
            return self.act(Action::Show(VIEWS[index]), 1);
        }
        let Some(id) = pane else {
            if self.screen.enlarged.area.contains(at) {
                self.look_at(self.screen.enlarged.tock_at(at.x), None);
            }
            return;
        };
        if id == Id::Timeline {
            self.perform(Command::Goto(Destination::Tock(
                self.screen.timeline.tock_at(at.x),
            )));
            return;
        }
        let (was_focused, pane) = (
            std::mem::replace(&mut self.screen.focus, id) == id,
            &self.screen.panes[id],
        );
        let row =
            at.y.checked_sub(pane.area.y + 1)
                .filter(|_| at.y + 1 < pane.area.bottom())
                .and_then(|row| match id {
                    Id::Source => self.screen.source_rows.get(usize::from(row)).copied(),
                    _ => Some(pane.scroll.0 + usize::from(row)),
                });
        let Some(row) = row.filter(|&row| row < self.screen.length(id)) else {
            return;
        };
        let is_second = was_focused && pane.cursor == row;
        self.move_cursor(id, row as isize - pane.cursor as isize);
        // A node or a cell is first picked, and a second click acts on it.
        if id == Id::CallTree && !is_second {
            run_view::open_branch(self, Direction::Forwards);
        } else if is_second || !matches!(id, Id::Nodes | Id::Cells) {
            self.act(Action::Choose, 1);
        }
    }
}
