//! The Memory view: the timeline enlarged, memory over the run, and the panes of nodes and cells.

use super::Canvas;
use super::chrome;
use crate::debugger::text::tock;
use crate::engine::Tock;
use crate::tui::panes::{Id, Row};
use crate::tui::theme::Role;
use ratatui::layout::Constraint::{Fill, Length, Percentage};
use ratatui::layout::{Layout, Margin, Rect};

fn strip_height(body: Rect) -> u16 {
    if body.height > 30 { 6 } else { 4 }
}

pub fn bar_area(body: Rect) -> Rect {
    let inner = Rect {
        height: strip_height(body).min(body.height),
        ..body
    }
    .inner(Margin::new(1, 1));
    Rect {
        height: inner.height.saturating_sub(1),
        ..inner
    }
}

pub fn view(canvas: &mut Canvas<'_>, area: Rect) {
    let strip = canvas.screen.enlarged.area.height + 3;
    let [strip, rest] = Layout::vertical([Length(strip), Fill(1)]).areas(area);
    let [left, right] =
        Layout::horizontal([Percentage(if area.width > 140 { 40 } else { 60 }), Fill(1)])
            .areas(rest);
    let [nodes, chart] = Layout::vertical([Fill(1), Length((rest.height / 3).min(14))]).areas(left);
    let [cells, below] = Layout::vertical([Fill(1), Length(chart.height)]).areas(right);
    let tree_width = if canvas.screen.panes[Id::Tree].rows.is_empty() {
        0
    } else {
        (right.width * 2 / 5).min(30)
    };
    let [cells, tree] = Layout::horizontal([
        Fill(1),
        Length(if right.width > 50 { tree_width } else { 0 }),
    ])
    .areas(cells);
    let [pointers, small_tree] = Layout::horizontal([
        Fill(1),
        Length(if tree.is_empty() { tree_width } else { 0 }),
    ])
    .areas(below);
    enlarged(canvas, strip);
    memory_chart(canvas, chart);
    let tree = if tree.is_empty() { small_tree } else { tree };
    [
        (Id::Nodes, nodes),
        (Id::Cells, cells),
        (Id::Pointers, pointers),
        (Id::Tree, tree),
    ]
    .into_iter()
    .for_each(|(id, area)| canvas.pane(id, area));
}

fn enlarged(canvas: &mut Canvas<'_>, area: Rect) {
    let bar = &canvas.screen.enlarged;
    let title = format!(
        "Tocks {} to {}, {}",
        tock(bar.from),
        tock(bar.to),
        canvas.screen.settings
    );
    let (bar_area, chosen) = (bar.area, bar.column_of(canvas.screen.anchor));
    let inner = canvas.frame(area, &title, false);
    chrome::residency_bar(canvas, |screen| &screen.enlarged);
    let Some(column) = chosen.filter(|_| inner.height > bar_area.height) else {
        return;
    };
    let label = tock(canvas.screen.anchor);
    let fits = usize::from(column) + label.len() + 2 <= inner.width.into();
    let (start, text) = if fits {
        (column, format!("▲ {label}"))
    } else {
        (
            column.saturating_sub(label.len() as u16 + 1),
            format!("{label} ▲"),
        )
    };
    canvas.row(
        Rect::new(inner.x + start, bar_area.bottom(), inner.width - start, 1),
        &Row::new(Role::Accent, text),
    );
}

fn memory_chart(canvas: &mut Canvas<'_>, area: Rect) {
    const EIGHTHS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
    let (budget, end) = (
        canvas.screen.stats.budget_bytes,
        canvas.screen.stats.end_tock,
    );
    let frame = canvas.frame(
        area,
        &format!("Memory over the run, under ┄ {budget}"),
        false,
    );
    // The top row is left to the budget's line, unless that has been lowered.
    let inner = Rect {
        y: frame.y + frame.height.min(1),
        height: frame.height.saturating_sub(1),
        ..frame
    };
    let top = budget.max(canvas.screen.stats.peak_bytes);
    if top == budget {
        canvas.row(frame, &Row::new(Role::Dim, "┄".repeat(frame.width.into())));
    }
    let eighths = |bytes: u64| {
        (u128::from(bytes) * u128::from(inner.height) * 8).div_ceil(top.0.max(1).into()) as u16
    };
    for column in 0..inner.width {
        let at =
            Tock((u128::from(end.0) * u128::from(column + 1) / u128::from(inner.width)) as u64);
        let samples = &canvas.screen.samples;
        let sample = samples
            .get(samples.partition_point(|sample| sample.tock < at))
            .or(samples.last());
        let height = eighths(sample.map_or(0, |sample| sample.resident_bytes.0));
        for level in 0..inner.height {
            let (role, symbol) = match height.saturating_sub(level * 8).min(8) {
                0 if top > budget && level == eighths(budget.0).saturating_sub(1) / 8 => {
                    (Role::Dim, "┄")
                }
                filled => (Role::Thinned, EIGHTHS[usize::from(filled)]),
            };
            canvas.pieces(
                Rect::new(inner.x + column, inner.bottom() - 1 - level, 1, 1),
                0,
                [(canvas.style(role), symbol)],
            );
        }
    }
}
