//! Filling the panes of the view on show with what the debugger says.

mod debug;
mod machine;
mod memory;

use super::app::App;
use super::panes::{Id, View};
use super::screen::Source;
use super::watcher::Glance;
use crate::debugger::reply::Body;
use crate::debugger::{Command, Reply};
use crate::source::{Origin, file_name};
use std::rc::Rc;
use std::time::Instant;

impl App {
    pub fn glance(&mut self, command: Command) -> Reply {
        self.debugger.glance(command, &mut Glance(Instant::now()))
    }

    /// Brings the panes up to date, and draws.
    pub fn redraw(&mut self) {
        if std::mem::take(&mut self.is_stale) {
            // The timelines are read a column at a time, so their widths are needed first.
            super::draw::measure(&mut self.screen, self.surface.size());
            self.read_position();
            match self.screen.view {
                View::Debug => self.read_debug(),
                View::Machine => self.read_machine(),
                View::Memory => self.read_memory(),
            }
            self.screen
                .read_residency(self.debugger.session().residency());
            self.has_moved = false;
        }
        self.surface.draw(&mut self.screen);
    }

    fn read_position(&mut self) {
        let (session, screen) = (self.debugger.session(), &mut self.screen);
        let (notes, sources) = (session.notes(), session.sources());
        screen.name = self
            .debugger
            .name()
            .map_or("toplevel", file_name)
            .to_owned();
        screen.standing = notes.standing.clone();
        screen.marks = notes.marks.values().map(|moment| moment.tock).collect();
        (screen.hits, screen.failure) = (notes.hits.clone(), notes.failure);

        let main = sources
            .files()
            .find(|(_, file)| file.origin == Origin::Program)
            .map(|(id, _)| id);
        if self.has_moved {
            self.browsed = None;
        }
        let here = notes.standing.span.map(|span| span.file);
        let id = self.browsed.or(here).or(main);
        if id.is_none_or(|id| {
            screen
                .source
                .as_ref()
                .is_none_or(|source| !Rc::ptr_eq(&source.file, sources.file(id)))
        }) {
            screen.source = id.map(|id| Source {
                id,
                title: sources.short_name(&sources.file(id).name).to_owned(),
                file: sources.file(id).clone(),
                highlights: session.highlight(sources.file(id)),
            });
        }
        if let Some(line) = notes.standing.line.filter(|_| self.has_moved) {
            screen.panes[Id::Source].cursor = line as usize - 1;
        }
        let Body::Breakpoints { breakpoints } = self.glance(Command::Breakpoints).body else {
            return;
        };
        let sources = self.debugger.session().sources();
        let spans = breakpoints
            .iter()
            .flat_map(|row| row.spans.iter().map(|&span| (span, row.number)));
        self.screen.breakpoints = spans
            .filter(|(span, _)| Some(span.file) == id)
            .map(|(span, number)| (sources.line(span), number))
            .collect();
    }
}
