//! The terminal as the UI uses it: something to draw on, and the only reader of events.

use super::screen::{Look, Screen};
use crate::engine::Interruption;
use crate::terminal;
use crossterm::event::{self, Event};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use std::collections::VecDeque;
use std::io::{BufWriter, Stdout, stdout};
use std::rc::Rc;
use std::time::Duration;

pub struct Surface {
    pub look: Rc<Look>,
    /// Without one, as in tests, drawing goes to `buffer` and events come only from the queue.
    terminal: Option<Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    pub buffer: Buffer,
    events: VecDeque<Event>,
}

impl Surface {
    pub fn detached(look: Rc<Look>, area: Rect) -> Surface {
        Surface {
            look,
            terminal: None,
            buffer: Buffer::empty(area),
            events: VecDeque::new(),
        }
    }

    pub fn attach(&mut self) -> std::io::Result<()> {
        self.terminal = Some(Terminal::new(CrosstermBackend::new(
            BufWriter::with_capacity(1 << 16, stdout()),
        ))?);
        terminal::take_screen();
        Ok(())
    }

    pub fn size(&self) -> Rect {
        self.terminal
            .as_ref()
            .and_then(|terminal| terminal.size().ok())
            .map_or(self.buffer.area, Rect::from)
    }

    pub fn draw(&mut self, screen: &mut Screen) {
        let Some(terminal) = &mut self.terminal else {
            self.buffer.reset();
            super::draw::screen(screen, &self.look, &mut self.buffer);
            return;
        };
        if terminal::take_screen_lost() {
            // Resizing forgets what is on the screen without asking the terminal anything.
            let _ = terminal
                .size()
                .and_then(|size| terminal.resize(size.into()));
        }
        // A terminal that cannot be written to has hung up, which ends the process by another way.
        let _ = terminal.draw(|frame| {
            let cursor = super::draw::screen(screen, &self.look, frame.buffer_mut());
            cursor
                .into_iter()
                .for_each(|cursor| frame.set_cursor_position(cursor));
        });
    }

    pub fn suspend(&mut self) {
        terminal::suspend();
    }

    fn read(&mut self, patience: Option<Duration>) -> Option<Event> {
        self.terminal.as_ref()?;
        if patience.is_none_or(|patience| event::poll(patience).unwrap_or(false)) {
            event::read()
                .inspect_err(|_| terminal::yield_to_hang_up())
                .ok()
        } else {
            None
        }
    }

    /// The next event, waiting for at most `patience` or else for ever.
    pub fn next_event(&mut self, patience: Option<Duration>) -> Option<Event> {
        self.events.pop_front().or_else(|| self.read(patience))
    }

    pub fn next_event_comes(&self) -> Interruption {
        let is_attached = self.terminal.is_some();
        Interruption::when(move || !is_attached || event::poll(Duration::ZERO).unwrap_or(true))
    }

    /// The events that have come and not been taken.
    pub fn pending(&mut self) -> &mut VecDeque<Event> {
        while let Some(event) = self.read(Some(Duration::ZERO)) {
            self.events.push_back(event);
        }
        &mut self.events
    }

    /// Takes the first pending event that passes a test, unless it may be text for the command line.
    pub fn pick_event(&mut self, test: impl Fn(&Event) -> bool) -> Option<Event> {
        let look = self.look.clone();
        let opens_prompt = |event: &Event| {
            let action = event
                .as_key_press_event()
                .and_then(|key| look.keys.action(key));
            matches!(
                action,
                Some(super::keys::Action::Type(_) | super::keys::Action::Search)
            )
        };
        let is_character = |event: &Event| {
            event
                .as_key_event()
                .is_some_and(|key| super::keys::spell(key).chars().count() == 1)
        };
        let events = self.pending();
        let typing_from = events.iter().position(opens_prompt).unwrap_or(events.len());
        let index = events.iter().enumerate().position(|(index, event)| {
            test(event) && (index < typing_from || !is_character(event))
        })?;
        events.remove(index)
    }

    pub fn replace_events(&mut self, events: impl IntoIterator<Item = Event>) {
        self.events = events.into_iter().collect();
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        if self.terminal.take().is_some() {
            terminal::restore();
        }
    }
}
