//! What takes the place of a view: the help, and the error of a file that does not load.

use super::Canvas;
use crate::tui::panes::Row;
use crate::tui::theme::Role;
use ratatui::layout::{Constraint, Margin, Rect};

const HELP_COLUMN: u16 = 26;

pub fn help(canvas: &mut Canvas<'_>, area: Rect) {
    let Some(scroll) = canvas.screen.help else {
        return;
    };
    let bindings = &canvas.look.keys.0;
    let columns = usize::from((area.width.saturating_sub(2) / HELP_COLUMN).clamp(1, 3));
    let (rows, column_width) = (
        bindings.len().div_ceil(columns),
        (area.width.saturating_sub(2) / columns as u16).min(HELP_COLUMN + 8),
    );
    let area = area.centered(
        Constraint::Length(column_width * columns as u16 + 2),
        Constraint::Length(rows as u16 + 2),
    );
    canvas.clear(area);
    let inner = canvas.frame(
        area,
        "Keys: lower case goes forwards, upper case back; a count may come first",
        true,
    );
    let scroll = scroll.min(rows.saturating_sub(inner.height.into()));
    canvas.screen.help = Some(scroll);
    for (column, bindings) in (0..).zip(bindings.chunks(rows)) {
        let width = bindings
            .iter()
            .filter_map(|binding| binding.keys.first())
            .map(String::len)
            .max()
            .unwrap_or(0);
        for (binding, line) in bindings.iter().skip(scroll).zip(inner.rows()) {
            let key = binding.keys.first().map_or("", String::as_str);
            let row = Row::new(Role::Key, format!(" {key:>width$} ")).and(Role::Text, binding.help);
            canvas.row(
                Rect {
                    x: line.x + column * column_width,
                    width: column_width,
                    ..line
                },
                &row,
            );
        }
    }
}

pub fn load_error(canvas: &mut Canvas<'_>, area: Rect) {
    let Some(error) = canvas
        .screen
        .load_error
        .as_ref()
        .map(|error| error.render(false))
    else {
        return;
    };
    let inner = canvas
        .frame(area, "The file does not load", true)
        .inner(Margin::new(1, 1));
    let role = |line: &str| {
        if line.starts_with("error") || line.contains('^') && line.trim_start().starts_with('|') {
            Role::Error
        } else {
            Role::Text
        }
    };
    let characters = |line: &str| {
        line.chars()
            .collect::<Vec<_>>()
            .chunks(usize::from(inner.width).max(1))
            .map(String::from_iter)
            .collect::<Vec<_>>()
    };
    let mut rows: Vec<Row> = error
        .lines()
        .flat_map(|line| {
            characters(line)
                .into_iter()
                .map(|part| Row::new(role(line), part))
        })
        .collect();
    let reload = Row::new(Role::Dim, "Mend it, then ")
        .and(Role::Key, canvas.look.keys.label(&["reload"]))
        .and(Role::Dim, " reloads.");
    rows.extend([Row::default(), reload]);
    rows.iter()
        .zip(inner.rows())
        .for_each(|(row, line)| canvas.row(line, row));
}
