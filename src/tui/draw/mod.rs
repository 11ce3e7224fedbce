//! Drawing the screen. Every size is allowed: what has no room is left out.

mod chrome;
mod memory;
mod overlays;
mod source;
mod views;

use super::panes::{IDS, Id, Row, View};
use super::screen::{Look, Screen};
use super::theme::Role;
use crate::engine::StretchKind;
use crate::source::columns;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Position, Rect};
use ratatui::style::Style;
use ratatui::widgets::{Block, BorderType, Widget};

/// Shape tells the kinds apart as well as colour does.
pub fn shade(kind: StretchKind) -> (Role, &'static str) {
    [
        (Role::Evicted, "·"),
        (Role::Thinned, "▒"),
        (Role::Whole, "█"),
    ][kind as usize]
}

pub struct Canvas<'a> {
    screen: &'a mut Screen,
    look: &'a Look,
    buffer: &'a mut Buffer,
}

/// The header, the body, the timeline, the status line and the hints.
fn bands(area: Rect) -> [Rect; 5] {
    let line = Constraint::Length(1);
    Layout::vertical([line, Constraint::Fill(1), line, line, line]).areas(area)
}

/// Works out where the timelines will be.
pub fn measure(screen: &mut Screen, area: Rect) {
    let [_, body, timeline, ..] = bands(area);
    screen.timeline.area = chrome::bar_area(timeline);
    screen.enlarged.area = if screen.view == View::Memory {
        memory::bar_area(body)
    } else {
        Rect::ZERO
    };
}

/// Gives the place for the terminal's cursor, if something is being typed.
pub fn screen(screen: &mut Screen, look: &Look, buffer: &mut Buffer) -> Option<Position> {
    let (area, [header, body, timeline, status, hints]) = (buffer.area, bands(buffer.area));
    measure(screen, area);
    IDS.into_iter()
        .for_each(|id| screen.panes[id].area = Rect::ZERO);
    buffer.set_style(area, look.theme[Role::Text]);
    let canvas = &mut Canvas {
        screen,
        look,
        buffer,
    };
    chrome::header(canvas, header);
    views::body(canvas, body);
    chrome::timeline(canvas, timeline);
    chrome::status(canvas, status);
    let cursor = chrome::hints(canvas, hints);
    overlays::help(
        canvas,
        Rect {
            height: hints.y - body.y,
            ..body
        },
    );
    if screen.focus == Id::Results && screen.panes[Id::Results].rows.is_empty() {
        screen.focus = IDS
            .into_iter()
            .find(|&id| !screen.panes[id].area.is_empty())
            .unwrap_or_default();
    }
    if look.ascii {
        buffer
            .content
            .iter_mut()
            .filter(|cell| !cell.symbol().is_ascii())
            .for_each(|cell| {
                cell.set_char(in_ascii(cell.symbol()));
            });
    }
    cursor
}

fn in_ascii(symbol: &str) -> char {
    const LIKENESSES: [(&str, char); 12] = [
        ("─┄▔", '-'),
        ("│", '|'),
        ("╭╮╰╯▒▸", '+'),
        ("█▁▂▃▄▅▆▇", '#'),
        ("·…", '.'),
        ("▶›→⏎", '>'),
        ("‹◂", '<'),
        ("◆", '@'),
        ("●✓", '*'),
        ("▾▼", 'v'),
        ("▲", '^'),
        ("×✖", 'x'),
    ];
    LIKENESSES
        .iter()
        .find(|(symbols, _)| symbols.contains(symbol))
        .map_or(if symbol == "○" { 'o' } else { '?' }, |&(_, like)| like)
}

impl Canvas<'_> {
    fn style(&self, role: Role) -> Style {
        // The background is laid once, so that plain text does not paint over a selection.
        if role == Role::Text {
            Style::new()
        } else {
            self.look.theme[role]
        }
    }

    /// Draws styled text on the first line of `area`, less its first `skip` columns. An overflow ends in `…`.
    fn pieces<'t>(
        &mut self,
        area: Rect,
        mut skip: usize,
        pieces: impl IntoIterator<Item = (Style, &'t str)>,
    ) {
        let area = area.intersection(self.buffer.area);
        let mut x = area.x;
        for (style, mut text) in pieces.into_iter().take_while(|_| !area.is_empty()) {
            while let Some(first) = text.chars().next().filter(|_| skip > 0) {
                let (head, rest) = text.split_at(first.len_utf8());
                (skip, text) = (skip.saturating_sub(columns(head)), rest);
            }
            let room = usize::from(area.right() - x);
            x = self.buffer.set_stringn(x, area.y, text, room, style).0;
            if columns(text) > room {
                self.buffer
                    .set_stringn(area.right() - 1, area.y, "…", 1, style);
                return;
            }
        }
    }

    fn row(&mut self, area: Rect, row: &Row) {
        self.scrolled_row(area, 0, row);
    }

    fn scrolled_row(&mut self, area: Rect, skip: usize, row: &Row) {
        let pieces: Vec<_> = row
            .pieces
            .iter()
            .map(|(role, text)| (self.style(*role), text.as_str()))
            .collect();
        self.pieces(area, skip, pieces);
    }

    fn row_at_right(&mut self, area: Rect, row: &Row) -> Rect {
        let [rest, own] =
            Layout::horizontal([Constraint::Fill(1), Constraint::Length(row.width() as u16)])
                .areas(area);
        self.row(own, row);
        rest
    }

    /// Draws a border with a title, and gives the room inside.
    fn frame(&mut self, area: Rect, title: &str, is_focused: bool) -> Rect {
        let border = self.style(if is_focused {
            Role::BorderFocused
        } else {
            Role::Border
        });
        Block::bordered()
            .border_type(BorderType::Rounded)
            .border_style(border)
            .render(area, self.buffer);
        let title = Row::new(Role::Title, format!(" {title} "));
        let top = Rect {
            width: area.width.saturating_sub(2).min(title.width() as u16),
            height: area.height.min(1),
            x: area.x + 1,
            ..area
        };
        self.clear(top);
        self.row(top, &title);
        if is_focused {
            self.buffer.set_style(top, border);
        }
        area.inner(Margin::new(1, 1))
    }

    fn clear(&mut self, area: Rect) {
        ratatui::widgets::Clear.render(area.intersection(self.buffer.area), self.buffer);
        self.buffer.set_style(area, self.look.theme[Role::Text]);
    }

    /// Draws a pane's frame, and gives each row that is in sight with its place.
    fn open_pane(&mut self, id: Id, area: Rect, title: &str) -> Vec<(usize, Rect)> {
        let (inner, length) = (
            self.frame(area, title, self.screen.focus == id),
            self.screen.length(id),
        );
        let pane = &mut self.screen.panes[id];
        pane.area = area;
        pane.reveal(inner.height.into(), length);
        let (rows, position) = (
            (pane.scroll.0..length).zip(inner.rows()).collect(),
            pane.cursor + 1,
        );
        if length > inner.height.into() && !inner.is_empty() && id != Id::Nodes {
            let bottom = Rect {
                y: inner.bottom(),
                height: 1,
                ..inner
            };
            self.row_at_right(
                bottom,
                &Row::new(Role::Dim, format!(" {position}/{length} ")),
            );
        }
        rows
    }

    fn pane(&mut self, id: Id, area: Rect) {
        let title = self.screen.panes[id].title.clone();
        for (index, line) in self.open_pane(id, area, &title) {
            let pane = &self.screen.panes[id];
            let (row, skip, is_chosen) = (
                pane.rows[index].clone(),
                pane.scroll.1,
                index == pane.cursor,
            );
            self.scrolled_row(line, skip, &row);
            let leads = matches!(id, Id::Nodes | Id::Cells) && row.target != Default::default();
            if is_chosen && (self.screen.focus == id || leads) {
                self.buffer.set_style(
                    line,
                    self.style(if self.screen.focus == id {
                        Role::Selection
                    } else {
                        Role::CurrentLine
                    }),
                );
            }
        }
    }
}
