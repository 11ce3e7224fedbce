//! The flame chart. Time runs across and depth down. `█` is one call, and `▒` a crowd of short ones.

use super::Canvas;
use crate::debugger::text::tock;
use crate::debugger::{CodeOrigin, SeenCall};
use crate::source::{columns, counted, grouped};
use crate::tui::chart::{Chart, Segment};
use crate::tui::panes::{Id, Row};
use crate::tui::theme::Role;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Modifier;
use std::collections::BTreeMap;

/// A module keeps its colour at every zoom. In a program of one file, each function does.
const HUES: [Role; 4] = [Role::Constructor, Role::String, Role::Keyword, Role::Number];
/// The marks above the calls, and the output and the description below them.
const OTHER_ROWS: u16 = 3;

/// Where the calls go, in a pane that takes `area`.
pub fn calls_area(area: Rect) -> Rect {
    let inner = area.inner(Margin::new(1, 1));
    Rect {
        y: inner.y + 1,
        height: inner.height.saturating_sub(OTHER_ROWS),
        ..inner
    }
}

/// The height that the pane needs in order to show every row.
pub fn height(chart: &Chart) -> u16 {
    const FEWEST_ROWS: usize = 3;
    chart.deepest.clamp(FEWEST_ROWS, 1000) as u16 + OTHER_ROWS + 2
}

/// The index of the module that a function is in, if the program has several.
fn module_of(chart: &Chart, call: &SeenCall) -> Option<usize> {
    let is_its_own = |&(id, _): &_| call.code == CodeOrigin::User(Some(id));
    chart.modules.iter().position(is_its_own)
}

fn hue(chart: &Chart, call: &SeenCall) -> Role {
    if call.code == CodeOrigin::Library {
        return Role::Dim;
    }
    let by_name = || call.function.bytes().map(usize::from).sum();
    HUES[module_of(chart, call).unwrap_or_else(by_name) % HUES.len()]
}

/// The colour of each module that has a bar in sight.
fn legend(chart: &Chart) -> Row {
    let samples = (0..chart.width()).filter_map(|column| chart.sample(column));
    let levels = samples.flat_map(|sample| &sample.levels);
    let named = levels.filter_map(|level| {
        let call = &level.innermost;
        let name = match call.code {
            CodeOrigin::Library => "libraries",
            _ => &chart.modules[module_of(chart, call)?].1,
        };
        Some((name, hue(chart, call)))
    });
    let entries = named.collect::<BTreeMap<_, _>>().into_iter();
    entries.fold(Row::default(), |row, (name, hue)| {
        row.and(hue, " █").and(Role::Dim, format!(" {name} "))
    })
}

/// The functions of a bar, the most seen first, and the most calls that one of its columns has under way.
fn contents(chart: &Chart, row: usize, segment: &Segment) -> (Vec<String>, u64) {
    let mut seen: Vec<(&str, usize)> = Vec::new();
    let mut calls = 0;
    for level in segment
        .columns
        .clone()
        .filter_map(|column| chart.level_at(column, row))
    {
        let function = &*level.innermost.function;
        calls = calls.max(level.calls);
        match seen.iter_mut().find(|(each, _)| *each == function) {
            Some((_, count)) => *count += 1,
            None => seen.push((function, 1)),
        }
    }
    seen.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    (
        seen.into_iter().map(|(name, _)| name.to_owned()).collect(),
        calls,
    )
}

/// The text on a bar that has this many columns for it.
fn label(chart: &Chart, row: usize, segment: &Segment, room: usize) -> String {
    let (functions, calls) = contents(chart, row, segment);
    let first = functions.first().map_or("", String::as_str);
    let mut labels: Vec<String> = (1..=functions.len())
        .rev()
        .map(|count| functions[..count].join(" "))
        .collect();
    if calls > 1 && functions.len() == 1 {
        labels.insert(0, format!("{first} × {}", grouped(calls)));
    }
    labels.extend(first.rsplit('.').next().map(String::from));
    match labels.iter().find(|label| columns(label) <= room) {
        Some(label) => label.clone(),
        None if room < 2 => String::new(),
        None => labels[labels.len() - 1]
            .chars()
            .take(room - 1)
            .chain(['…'])
            .collect(),
    }
}

/// Each column has the colour of its own call, and the label is cut out of that.
fn bar(canvas: &mut Canvas<'_>, chart: &Chart, row: usize, segment: &Segment, line: Rect) {
    // The last column is left empty, to part it from the next bar.
    let room = (segment.columns.len() - 1).max(1);
    let label = Row::new(Role::Text, label(chart, row, segment, room));
    let is_chosen = row == chart.chosen_row() && segment.columns.contains(&chart.column);
    let place =
        |column: usize, width: usize| Rect::new(line.x + column as u16, line.y, width as u16, 1);
    let hue_at = |column| Some(hue(chart, &chart.level_at(column, row)?.innermost));
    let fill = if segment.is_crowd { "▒" } else { "█" };
    for column in segment.columns.clone().take(room) {
        if let Some(hue) = hue_at(column) {
            canvas.row(place(column, 1), &Row::new(hue, fill));
        }
    }
    let hue = hue_at(segment.columns.start).unwrap_or(Role::Dim);
    let mut style = canvas.style(hue).patch(canvas.style(Role::Call));
    if is_chosen {
        style = style.add_modifier(Modifier::BOLD | Modifier::UNDERLINED);
    }
    let area = place(segment.columns.start, label.width().min(room));
    canvas.clear(area);
    canvas.row(area, &label);
    canvas.buffer.set_style(area, style);
}

fn calls(canvas: &mut Canvas<'_>, chart: &Chart) {
    let rows = chart.rows(chart.first_level + usize::from(chart.area.height));
    let shown = rows.iter().enumerate().skip(chart.first_level);
    for ((row, segments), line) in shown.zip(chart.area.rows()) {
        let part =
            |from: usize, width: usize| Rect::new(line.x + from as u16, line.y, width as u16, 1);
        for segment in segments {
            bar(canvas, chart, row, segment, line);
        }
        for column in 0..chart.width() {
            if row == 0 && chart.sample(column).is_some_and(|sample| !sample.is_whole) {
                canvas.row(part(column, 1), &Row::new(Role::Dim, "…"));
            }
            if !chart.is_sharp(column) {
                canvas.buffer.set_style(part(column, 1), Modifier::DIM);
            }
        }
        if row == chart.chosen_row() {
            let cursor = part(chart.column, 1);
            let under = canvas.buffer.cell(cursor.as_position());
            let symbol = under.map_or("", |cell| cell.symbol()).to_owned();
            let symbol = if "█▒ ".contains(&symbol) {
                "│"
            } else {
                &symbol
            };
            canvas.clear(cursor);
            canvas.row(cursor, &Row::new(Role::Match, symbol));
        }
    }
}

fn marks(canvas: &mut Canvas<'_>, chart: &Chart, line: Rect) {
    let screen = &*canvas.screen;
    let hits = chart.hits.iter().chain(&screen.hits);
    let mut marks: Vec<_> = hits.map(|&tock| (tock, Role::Breakpoint, "●")).collect();
    marks.extend(screen.marks.iter().map(|&tock| (tock, Role::Mark, "▼")));
    marks.push((screen.location.tock, Role::Now, "◆"));
    marks.extend(screen.failure.map(|tock| (tock, Role::Error, "✖")));
    for (tock, role, symbol) in marks {
        if let Some(column) = chart.column_of(tock) {
            canvas.row(
                Rect::new(line.x + column as u16, line.y, 1, 1),
                &Row::new(role, symbol),
            );
        }
    }
}

/// A mark in each column up to which the output has grown.
fn output(canvas: &mut Canvas<'_>, chart: &Chart, line: Rect) {
    let printed = |column| chart.sample(column).map(|sample| sample.printed);
    let last = chart.width().saturating_sub(1);
    let has_printed = |&column: &usize| {
        let before = if column == 0 {
            chart.printed_before()
        } else {
            printed(column - 1)
        };
        let after = if column == last {
            chart.printed_after()
        } else {
            printed(column)
        };
        before
            .zip(after)
            .is_some_and(|(before, after)| after > before)
    };
    let marked: Vec<usize> = (0..chart.width()).filter(has_printed).collect();
    const LABEL: &str = "output";
    let is_free = |start: &usize| {
        !marked
            .iter()
            .any(|column| (*start..=start + LABEL.len()).contains(column))
    };
    for column in &marked {
        canvas.row(
            Rect::new(line.x + *column as u16, line.y, 1, 1),
            &Row::new(Role::Success, "▪"),
        );
    }
    let start = (0..chart.width().saturating_sub(LABEL.len()))
        .find(is_free)
        .unwrap_or(0) as u16;
    canvas.row(
        Rect {
            x: line.x + start,
            width: line.width - start,
            ..line
        },
        &Row::new(Role::Dim, LABEL),
    );
}

fn description(chart: &Chart) -> Row {
    let Some((moment, level)) = chart.chosen() else {
        return Row::default();
    };
    let row = match chart.extent() {
        Some(extent) => {
            let end = extent
                .end
                .map_or("on".to_owned(), |end| format!("to {}", tock(end)));
            Row::new(
                Role::Dim,
                format!("tocks {} {end}  ", tock(extent.row.tock)),
            )
            .and(Role::Text, extent.row.to_string())
        }
        None => Row::new(Role::Dim, format!("tock {}  ", tock(moment)))
            .and(Role::Text, &level.innermost.function),
    };
    if level.calls == 1 {
        return row;
    }
    row.and(
        Role::Dim,
        format!("  the innermost of {}", counted(level.calls, "call")),
    )
}

pub fn pane(canvas: &mut Canvas<'_>, area: Rect) {
    let mut chart = std::mem::take(&mut canvas.screen.chart);
    let state = if chart.is_sharpening() {
        ", adding detail"
    } else {
        ""
    };
    let title = format!(
        "Calls over time, tocks {} to {}{state}",
        tock(chart.from),
        tock(chart.to)
    );
    let inner = canvas.frame(area, &title, canvas.screen.focus == Id::Chart);
    canvas.screen.panes[Id::Chart].area = area;
    if chart.from == chart.to {
        let key = canvas.look.keys.label(&["continue"]);
        canvas.row(
            inner,
            &Row::new(Role::Dim, " Nothing has run yet. ")
                .and(Role::Key, key)
                .and(Role::Dim, " records the run."),
        );
    } else if !chart.area.is_empty() {
        let height = usize::from(chart.area.height);
        let row = chart.chosen_row();
        chart.first_level = chart
            .first_level
            .clamp((row + 1).saturating_sub(height), row);
        let line = |y| Rect {
            y,
            height: 1,
            ..inner
        };
        marks(canvas, &chart, line(inner.y));
        calls(canvas, &chart);
        output(canvas, &chart, line(chart.area.bottom()));
        canvas.row(line(chart.area.bottom() + 1), &description(&chart));
        canvas.row(
            super::bottom_border(inner),
            &legend(&chart).within(inner.width.into()),
        );
    }
    canvas.screen.chart = chart;
}
