//! Drawing the screen. Every size is allowed: what has no room is left out.

mod chart;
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
use ratatui::style::{Modifier, Style};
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

/// The header, the body, the timeline, the lanes of the threads, the status line and the hints.
fn bands(screen: &Screen, area: Rect) -> [Rect; 6] {
    let (line, lanes) = (
        Constraint::Length(1),
        Constraint::Length(screen.lanes.height(area.height)),
    );
    Layout::vertical([line, Constraint::Fill(1), line, lanes, line, line]).areas(area)
}

/// The part of a frame's border that is under the room inside it.
fn bottom_border(inner: Rect) -> Rect {
    Rect {
        y: inner.bottom(),
        height: inner.height.min(1),
        ..inner
    }
}

/// Less than this has no room for a row and its border, or for a word.
const SMALLEST_PANE: (u16, u16) = (12, 3);

/// Works out where the timelines and the chart will be.
pub fn measure(screen: &mut Screen, area: Rect) {
    let [_, body, timeline, ..] = bands(screen, area);
    screen.timeline.area = chrome::bar_area(timeline);
    screen.enlarged.area = if screen.view == View::Memory {
        memory::bar_area(body)
    } else {
        Rect::ZERO
    };
    screen.chart.area = chart::calls_area(views::chart_area(screen, body));
}

/// Gives the place for the terminal's cursor, if something is being typed.
pub fn screen(screen: &mut Screen, look: &Look, buffer: &mut Buffer) -> Option<Position> {
    let (area, [header, body, timeline, lanes, status, hints]) =
        (buffer.area, bands(screen, buffer.area));
    measure(screen, area);
    for &id in IDS {
        screen.panes[id].area = Rect::ZERO;
    }
    buffer.set_style(area, look.theme[Role::Text]);
    let canvas = &mut Canvas {
        screen,
        look,
        buffer,
    };
    chrome::header(canvas, header);
    views::body(canvas, body);
    chrome::timeline(canvas, timeline);
    chrome::lanes(canvas, lanes);
    chrome::status(canvas, status);
    let cursor = chrome::hints(canvas, hints);
    overlays::help(
        canvas,
        Rect {
            height: hints.y - body.y,
            ..body
        },
    );
    let is_shown = |id: &Id| !screen.panes[*id].area.is_empty();
    if !is_shown(&screen.focus) && !matches!(screen.focus, Id::Source | Id::Chart) {
        let first = IDS.iter().copied().find(is_shown);
        screen.focus = first
            .filter(|&id| id != Id::Timeline)
            .unwrap_or(screen.focus);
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
    const LIKENESSES: [(&str, char); 14] = [
        ("─▔", '-'),
        ("┄", '~'),
        ("│▌", '|'),
        ("╭╮╰╯▒▸", '+'),
        ("━█▁▂▃▄▅▆▇", '#'),
        ("·…", '.'),
        ("▶›→⏎⇒↪", '>'),
        ("‹◂←", '<'),
        ("◆", '@'),
        ("●✓▪", '*'),
        ("▾▼", 'v'),
        ("╷", ','),
        ("▲↻", '^'),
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
        skip: usize,
        pieces: impl IntoIterator<Item = (Style, &'t str)>,
    ) {
        let area = area.intersection(self.buffer.area);
        if let (_, Some(style)) = self.start_of_pieces(area, skip, pieces) {
            self.buffer
                .set_stringn(area.right() - 1, area.y, "…", 1, style);
        }
    }

    /// Draws as much of styled text as fits. Gives the columns that it took, and the style of what it had no room for.
    fn start_of_pieces<'t>(
        &mut self,
        area: Rect,
        mut skip: usize,
        pieces: impl IntoIterator<Item = (Style, &'t str)>,
    ) -> (usize, Option<Style>) {
        let area = area.intersection(self.buffer.area);
        let mut x = area.x;
        for (style, mut text) in pieces.into_iter().take_while(|_| !area.is_empty()) {
            while let Some(first) = text.chars().next()
                && skip > 0
            {
                let (head, rest) = text.split_at(first.len_utf8());
                skip = skip.saturating_sub(columns(head));
                text = rest;
            }
            let room = usize::from(area.right() - x);
            x = self.buffer.set_stringn(x, area.y, text, room, style).0;
            if columns(text) > room {
                return (usize::from(x - area.x), Some(style));
            }
        }
        (usize::from(x - area.x), None)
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
        let title =
            Row::new(Role::Title, format!(" {title} ")).within(area.width.saturating_sub(2).into());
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
            self.row_at_right(
                bottom_border(inner),
                &Row::new(Role::Dim, format!(" {position}/{length} ")),
            );
        }
        rows
    }

    /// Marks a row as the chosen one by a bar in the border, so that its own colours can stay.
    fn point_at(&mut self, line: Rect) {
        let border = Rect {
            x: line.x - 1,
            width: 1,
            ..line
        };
        self.clear(border);
        self.row(border, &Row::new(Role::Key, "▌"));
    }

    fn pane(&mut self, id: Id, area: Rect) {
        if area.width < SMALLEST_PANE.0 || area.height < SMALLEST_PANE.1 {
            return;
        }
        let title = self.screen.panes[id].title.clone();
        let rows = self.open_pane(id, area, &title);
        let register = match id {
            Id::Control => Some(Role::Control),
            Id::Environment => Some(Role::Environment),
            Id::Continuation => Some(Role::Continuation),
            _ => None,
        };
        if let Some(role) = register {
            let name = title.split(',').next().unwrap_or_default();
            let own = Rect::new(area.x + 2, area.y, name.len() as u16, 1);
            self.buffer
                .set_style(own.intersection(area), self.style(role));
        }
        for (index, line) in rows {
            let pane = &self.screen.panes[id];
            let (row, skip, is_chosen) = (
                pane.rows[index].clone(),
                pane.scroll.1,
                index == pane.cursor,
            );
            self.scrolled_row(line, skip, &row);
            let leads =
                matches!(id, Id::Nodes | Id::Cells | Id::Files) && row.target != Default::default();
            if is_chosen && self.screen.focus == id {
                let readable = self.style(Role::Selection).remove_modifier(Modifier::DIM);
                self.buffer.set_style(line, readable);
                self.point_at(line);
            } else if is_chosen && leads {
                self.buffer.set_style(line, self.style(Role::CurrentLine));
                self.row(
                    Rect {
                        x: line.x - 1,
                        width: 1,
                        ..line
                    },
                    &Row::new(Role::Dim, "▸"),
                );
            }
        }
    }
}
