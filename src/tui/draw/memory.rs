//! The Memory view: the timeline enlarged, memory over the run, and the panes of nodes and cells.

use super::Canvas;
use super::chrome;
use crate::debugger::text::tock;
use crate::engine::{Bytes, Changes, Ranges, Tock};
use crate::source::counted;
use crate::tui::panes::{Id, Row};
use crate::tui::screen::Screen;
use crate::tui::theme::Role;
use ratatui::layout::Constraint::{Fill, Length, Percentage};
use ratatui::layout::{Layout, Margin, Rect};

pub fn bar_area(body: Rect) -> Rect {
    let inner = body.inner(Margin::new(1, 1));
    let height = if body.height > 30 { 3 } else { 1 };
    Rect {
        height: inner.height.min(height),
        ..inner
    }
}

fn has_disk(canvas: &Canvas<'_>) -> bool {
    canvas.screen.stats.disk_bytes.0 > 0
}

pub fn view(canvas: &mut Canvas<'_>, area: Rect) {
    let strip = canvas.screen.enlarged.area.height + 3 + u16::from(has_disk(canvas));
    let [strip, rest] = Layout::vertical([Length(strip), Fill(1)]).areas(area);
    let lower = (rest.height * 2 / 5).min(16);
    let [top, bottom] = Layout::vertical([Fill(1), Length(lower)]).areas(rest);
    let [nodes, tree] =
        Layout::horizontal([Length((area.width * 7 / 10).min(72)), Fill(1)]).areas(top);
    let [cells, chart] = Layout::horizontal([Length(nodes.width), Fill(1)]).areas(bottom);
    let [cells, pointers] = Layout::horizontal([Percentage(56), Fill(1)]).areas(cells);
    enlarged(canvas, strip);
    memory_chart(canvas, chart);
    canvas.pane(Id::Nodes, nodes);
    canvas.pane(Id::Cells, cells);
    canvas.pane(Id::Pointers, pointers);
    canvas.pane(Id::Tree, tree);
}

/// What the last command did, in words.
fn news(changes: &Changes) -> Row {
    let place = |ranges: &Ranges| {
        ranges.extent().map_or(String::new(), |extent| {
            format!(" in {} to {}", tock(extent.start), tock(extent.end))
        })
    };
    let mut row = Row::default();
    if changes.evictions > 0 {
        let nodes = counted(changes.evictions, "node");
        row = row
            .and(Role::Error, format!(" × evicted {nodes}"))
            .and(Role::Dim, place(&changes.evicted) + " ");
    }
    if changes.replayed_transitions > 0 {
        let count = counted(changes.replayed_transitions, "transition");
        row = row
            .and(Role::Changed, format!(" ↻ replayed {count}"))
            .and(Role::Dim, place(&changes.replayed) + " ");
    }
    row
}

fn enlarged(canvas: &mut Canvas<'_>, area: Rect) {
    let Screen {
        enlarged: bar,
        changes,
        stats,
        settings,
        anchor,
        ..
    } = &*canvas.screen;
    let mut title = format!("Tocks {} to {}, {settings}", tock(bar.from), tock(bar.to));
    let mut rows = Vec::new();
    if has_disk(canvas) {
        title = format!(
            "{title}, ▄ disk {} of {}",
            stats.disk_bytes, stats.disk_cap_bytes
        );
        let symbols = bar
            .on_disk
            .iter()
            .map(|&is_there| if is_there { '▄' } else { ' ' });
        rows.push(Row::new(Role::Success, String::from_iter(symbols)));
    }
    let mut marks = Row::default();
    for column in 0..bar.area.width {
        let (from, to) = bar.tocks_of(column);
        marks = if bar.column_of(*anchor) == Some(column) {
            marks.and(Role::Accent, "▲")
        } else if changes.replayed.meets(from, to) {
            marks.and(Role::Changed, "↻")
        } else if changes.evicted.meets(from, to) {
            marks.and(Role::Error, "×")
        } else {
            marks.and(Role::Text, " ")
        };
    }
    rows.push(marks);
    let news = news(changes);
    let first = bar.area.bottom();
    let inner = canvas.frame(area, &title, false);
    chrome::residency_bar(canvas, |screen| &screen.enlarged);
    for (row, y) in rows.iter().zip(first..inner.bottom()) {
        canvas.row(
            Rect {
                y,
                height: 1,
                ..inner
            },
            row,
        );
    }
    let border = super::bottom_border(inner);
    canvas.row(border, &news.within(inner.width.into()));
}

/// A size in the few columns that an axis has for it.
fn axis_label(bytes: Bytes) -> String {
    bytes.to_string().replace(' ', "").replace("iB", "")
}

/// Memory as the run first reached each tock, and in the last column as it is now.
fn memory_chart(canvas: &mut Canvas<'_>, area: Rect) {
    const EIGHTHS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
    const NOW: &str = "now";
    let stats = canvas.screen.stats.clone();
    let (budget, end) = (stats.budget_bytes, stats.end_tock);
    let frame = canvas.frame(area, "Memory, ┄ budget", false);
    let samples = canvas
        .screen
        .samples
        .iter()
        .map(|sample| sample.resident_bytes);
    let top = samples.fold(budget.max(stats.resident_bytes), Ord::max);
    let gutter = axis_label(top).len().max(axis_label(budget).len()) as u16 + 1;
    let [upper, foot] = Layout::vertical([Fill(1), Length(1)]).areas(frame);
    let [labels, plot] = Layout::horizontal([Length(gutter), Fill(1)]).areas(upper);
    if plot.height == 0 || plot.width < 3 {
        return;
    }
    let eighths = |bytes: Bytes| {
        (u128::from(bytes.0) * u128::from(plot.height) * 8).div_ceil(top.0.max(1).into()) as u16
    };
    let budget_level = eighths(budget).saturating_sub(1) / 8;
    let history = plot.width - 2;
    for column in 0..plot.width {
        let at = Tock((u128::from(end.0) * u128::from(column + 1) / u128::from(history)) as u64);
        let samples = &canvas.screen.samples;
        let sample = samples
            .get(samples.partition_point(|sample| sample.tock < at))
            .or(samples.last());
        let (role, height) = match sample {
            _ if column == plot.width - 1 => (Role::Whole, eighths(stats.resident_bytes)),
            Some(sample) if column < history => (Role::Thinned, eighths(sample.resident_bytes)),
            _ => (Role::Thinned, 0),
        };
        for level in 0..plot.height {
            let filled = height.saturating_sub(level * 8).min(8);
            // The line crosses the bars from before the budget was lowered.
            let is_line = level == budget_level && (filled == 0 || height > (level + 1) * 8);
            let (role, symbol) = if is_line {
                (Role::Accent, "┄")
            } else {
                (role, EIGHTHS[usize::from(filled)])
            };
            let place = Rect::new(plot.x + column, plot.bottom() - 1 - level, 1, 1);
            canvas.pieces(place, 0, [(canvas.style(role), symbol)]);
        }
    }
    for (line, level) in labels.rows().zip((0..plot.height).rev()) {
        let (role, label) = match level {
            _ if level == budget_level => (Role::Accent, axis_label(budget)),
            _ if level == plot.height - 1 => (Role::Dim, axis_label(top)),
            0 => (Role::Dim, "0".to_owned()),
            _ => (Role::Dim, String::new()),
        };
        let width = usize::from(gutter - 1);
        canvas.row(
            line,
            &Row::new(role, format!("{label:>width$}")).and(Role::Border, "│"),
        );
    }
    let rest = canvas.row_at_right(foot, &Row::new(Role::Dim, format!("{} {NOW}", tock(end))));
    let start = format!("{:>1$} 0", "tock", usize::from(gutter - 1));
    if usize::from(rest.width) > start.len() {
        canvas.row(rest, &Row::new(Role::Dim, start));
    }
}
