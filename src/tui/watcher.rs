//! The UI's side of a command under way: it draws progress, lets Esc cancel, and asks for the program's input.

use super::keys::Action;
use super::nodes;
use super::panes::{Id, Row, Target, View};
use super::prompt::{Edit, Prompt, Purpose};
use super::screen::Screen;
use super::surface::Surface;
use super::theme::Role;
use crate::debugger::{Console, Input, Notice, Observer, Stream, text};
use crate::engine::{Progress, Tock};
use crate::source::to_text;
use crossterm::event::Event;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

/// Work that passes this shows progress.
const QUIET: Duration = Duration::from_millis(100);
const FRAME: Duration = Duration::from_millis(50);
/// What the Debug view may spend on replay for one thing that it draws.
const GLANCE: Duration = Duration::from_millis(3);
const TAIL_BYTES: usize = 8 << 10;

/// What a busy debugger cannot be asked for: the latest of what the program has printed, and cekr's own warnings.
#[derive(Clone, Default)]
pub struct Tails(Rc<RefCell<[VecDeque<u8>; 2]>>);

#[derive(Clone, Copy)]
pub enum Tail {
    Printed,
    Warnings,
}

impl Console for Tails {
    fn warn_at_once(&mut self, text: &str) -> bool {
        self.notify(Notice::Warning, text);
        true
    }

    fn notify(&mut self, notice: Notice, text: &str) {
        match notice {
            Notice::Working => crate::terminal::overwrite_last_line(text),
            Notice::Warning => self.push(Tail::Warnings, format!("warning: {text}\n").as_bytes()),
        }
    }

    fn write(&mut self, _: Stream, bytes: &[u8]) {
        self.push(Tail::Printed, bytes);
    }

    fn is_terminal(&self, _: Option<Stream>) -> bool {
        true
    }
}

impl Tails {
    fn push(&self, tail: Tail, bytes: &[u8]) {
        let tail = &mut self.0.borrow_mut()[tail as usize];
        tail.extend(&bytes[bytes.len().saturating_sub(TAIL_BYTES)..]);
        tail.drain(..tail.len().saturating_sub(TAIL_BYTES));
    }

    pub fn rows(&self, tail: Tail) -> Vec<Row> {
        to_text(self.0.borrow_mut()[tail as usize].make_contiguous())
            .lines()
            .map(|line| Row::new(Role::Text, line))
            .collect()
    }

    pub fn clear(&self, tail: Tail) {
        self.0.borrow_mut()[tail as usize].clear();
    }
}

/// Lets a look at the run replay for a moment, and takes placeholders for the rest.
pub struct Glance(pub Instant);

impl Observer for Glance {
    fn progress(&mut self, _: &Progress<'_>) -> bool {
        self.0.elapsed() < GLANCE
    }

    fn takes_placeholders(&self) -> bool {
        true
    }
}

pub struct Watcher<'a> {
    pub screen: &'a mut Screen,
    pub surface: &'a mut Surface,
    pub tails: &'a Tails,
    pub next_frame: Instant,
    pub found: usize,
    /// The work is a run, which can be stopped for a change of setting and then taken up again.
    pub is_resumable: bool,
    /// The change that the run was stopped for.
    pub setting: Option<Action>,
}

pub fn found_row(tock: Tock, row: &str) -> Row {
    Row::new(Role::Dim, format!("{:>13}  ", text::tock(tock)))
        .and(Role::Text, row)
        .to(Target::Moment(tock))
}

impl<'a> Watcher<'a> {
    pub fn new(screen: &'a mut Screen, surface: &'a mut Surface, tails: &'a Tails) -> Watcher<'a> {
        Watcher {
            screen,
            surface,
            tails,
            next_frame: Instant::now() + QUIET,
            found: 0,
            is_resumable: false,
            setting: None,
        }
    }

    fn draw(&mut self) {
        let (rows, output) = (
            self.tails.rows(Tail::Printed),
            &mut self.screen.panes[Id::Output],
        );
        if !rows.is_empty() {
            output.cursor = rows.len() - 1;
            output.rows = rows;
        }
        self.surface.draw(self.screen);
    }

    fn ask(&mut self, label: &str, advice: &str) -> Input {
        self.screen.prompt = Some(Prompt::new(Purpose::Answer, label, "", advice));
        let answer = loop {
            self.draw();
            let (Some(event), Some(prompt)) =
                (self.surface.next_event(None), &mut self.screen.prompt)
            else {
                break Input::Cancel;
            };
            match prompt.edit(&event, &[]) {
                Edit::Submit => break Input::Line(prompt.input.value().to_owned()),
                Edit::Cancel => break Input::Cancel,
                Edit::EndOfInput => break Input::End,
                Edit::Suspend => self.surface.suspend(),
                Edit::Typing | Edit::Complete | Edit::Arrow(_) => {}
            }
        };
        self.screen.prompt = None;
        answer
    }
}

impl Observer for Watcher<'_> {
    fn progress(&mut self, progress: &Progress<'_>) -> bool {
        if Instant::now() < self.next_frame {
            return true;
        }
        self.screen.is_busy = true;
        self.screen.location.tock = progress.tock();
        self.screen.read_residency(progress.residency());
        self.screen
            .enlarged
            .read(progress.residency(), Tock(0), self.screen.stats.end_tock);
        self.screen.samples = progress.residency().samples().to_vec();
        if self.screen.view == View::Memory {
            self.screen.anchor = progress.tock();
            nodes::read(self.screen, progress.residency(), progress.tock());
            // Reading a cell takes the debugger, which is busy, and the old ones would be those of another node.
            let notice = Row::new(Role::Dim, " shown when the run stops");
            self.screen.panes[Id::Cells].fill("Cells", vec![notice]);
            self.screen.panes[Id::Pointers].fill("Pointers", Vec::new());
        }
        self.draw();
        self.next_frame = Instant::now() + FRAME;
        let keys = &self.surface.look.clone().keys;
        let action = |event: &Event| event.as_key_press_event().and_then(|key| keys.action(key));
        let is_setting = |event: &Event| {
            matches!(
                action(event),
                Some(Action::Budget(_) | Action::Policy | Action::Thinning)
            )
        };
        if self.is_resumable
            && let Some(event) = self.surface.pick_event(is_setting)
        {
            self.setting = action(&event);
            return false;
        }
        match self.surface.pick_event(|event| {
            matches!(
                action(event),
                Some(Action::Dismiss | Action::Quit | Action::Suspend)
            )
        }) {
            Some(event) if action(&event) == Some(Action::Suspend) => self.surface.suspend(),
            Some(event) => {
                self.surface.replace_events(
                    Some(event).filter(|event| action(event) == Some(Action::Quit)),
                );
                return false;
            }
            None => {}
        }
        !crate::terminal::take_interrupt()
    }

    fn input(&mut self) -> Input {
        let answer = self.ask(
            "input> ",
            "the program reads a line: Enter sends it, Ctrl-D ends the input, Esc cancels",
        );
        if matches!(answer, Input::Line(_)) {
            self.tails.clone().write(Stream::Output, b"\n");
        }
        answer
    }

    fn confirm(&mut self, question: &str) -> bool {
        matches!(self.ask("y or n? ", question), Input::Line(answer) if answer.trim().to_lowercase().starts_with('y'))
    }

    fn found(&mut self, tock: Tock, row: &str) {
        let results = &mut self.screen.panes[Id::Results];
        if self.found == 0 {
            results.fill("Searching", Vec::new());
        }
        self.found += 1;
        results.rows.push(found_row(tock, row));
    }
}
