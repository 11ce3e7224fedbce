//! What takes the place of a view: the help, and the error of a file that does not load.

use super::Canvas;
use crate::source::columns;
use crate::tui::help::{self, Sign, Task};
use crate::tui::panes::Row;
use crate::tui::theme::Role;
use ratatui::layout::{Constraint, Margin, Rect};

const HELP_COLUMN: u16 = 26;

fn sign_rows(heading: &str, signs: &[Sign]) -> Vec<Row> {
    let row = |&(role, sign, meaning): &Sign| {
        let padding = " ".repeat(4usize.saturating_sub(columns(sign)));
        let row = Row::new(Role::Text, padding).and(role, sign);
        row.and(Role::Text, format!(" {meaning}"))
    };
    let heading = Row::new(Role::Title, format!(" {heading}"));
    std::iter::once(heading)
        .chain(signs.iter().map(row))
        .collect()
}

fn task_rows(canvas: &Canvas<'_>, &(heading, hints): &Task) -> Vec<Row> {
    let mut rows = vec![Row::new(Role::Title, format!(" {heading}"))];
    for (label, names) in hints {
        let keys = canvas.look.keys.label(names);
        rows.push(Row::new(Role::Key, format!(" {keys:>3} ")).and(Role::Text, label));
    }
    rows
}

/// Deals sections, in order, into some columns that are as short as they can be.
fn in_columns(sections: Vec<Vec<Row>>, count: usize) -> Vec<Vec<Row>> {
    let dealt = |height: usize| {
        let mut columns: Vec<Vec<Row>> = Vec::new();
        for section in &sections {
            match columns.last_mut() {
                Some(last) if last.len() + section.len() <= height => {
                    last.extend_from_slice(section)
                }
                _ => columns.push(section.clone()),
            }
        }
        columns
    };
    let fitting = (1..).map(dealt).find(|columns| columns.len() <= count);
    fitting.unwrap_or_default()
}

pub fn help(canvas: &mut Canvas<'_>, area: Rect) {
    let Some(scroll) = canvas.screen.help else {
        return;
    };
    let view = canvas.screen.view;
    let count = (area.width.saturating_sub(2) / HELP_COLUMN).clamp(1, 3);
    let column_width = (area.width.saturating_sub(2) / count).min(HELP_COLUMN + 8);
    let mut sections = vec![
        sign_rows(&format!("In the {view:?} view"), help::signs(view)),
        sign_rows("On the timeline", help::TIMELINE_SIGNS),
    ];
    sections.extend(help::tasks(view).iter().map(|task| task_rows(canvas, task)));
    let columns = in_columns(sections, count.into());
    let rows = columns.iter().map(Vec::len).max().unwrap_or(0);
    let area = area.centered(
        Constraint::Length(column_width * count + 2),
        Constraint::Length(rows as u16 + 2),
    );
    canvas.clear(area);
    let title = "Help. Lower case goes forwards, upper case back. 10s steps ten times";
    let inner = canvas.frame(area, title, true);
    let hidden = rows.saturating_sub(inner.height.into());
    let scroll = scroll.min(hidden);
    canvas.screen.help = Some(scroll);
    for (index, column) in (0..).zip(&columns) {
        for (row, line) in column.iter().skip(scroll).zip(inner.rows()) {
            let area = Rect {
                x: line.x + index * column_width,
                width: column_width,
                ..line
            };
            canvas.row(area, &row.within(column_width.into()));
        }
    }
    if scroll < hidden {
        let key = canvas.look.keys.label(&["down"]);
        let more = Row::new(Role::Key, format!(" {key}")).and(Role::Dim, " shows more ");
        canvas.row_at_right(super::bottom_border(inner), &more);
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
    let reload = Row::new(Role::Dim, "Fix it, then ")
        .and(Role::Key, canvas.look.keys.label(&["reload"]))
        .and(Role::Dim, " reloads.");
    rows.extend([Row::default(), reload]);
    rows.iter()
        .zip(inner.rows())
        .for_each(|(row, line)| canvas.row(line, row));
}
