//! Where each view puts its panes.

use super::Canvas;
use super::{memory, overlays, source};
use crate::tui::panes::{Id, View};
use ratatui::layout::Constraint::{Fill, Length, Percentage};
use ratatui::layout::{Layout, Rect};

/// From this width on there is room for a third column.
const WIDE: u16 = 150;

/// The height that a pane's rows and border need, up to `most`. An empty pane needs none.
pub fn height_of(canvas: &Canvas<'_>, id: Id, most: u16) -> u16 {
    let rows = canvas.screen.panes[id].rows.len();
    if rows == 0 {
        0
    } else {
        most.min(rows.min(1000) as u16 + 2)
    }
}

pub fn body(canvas: &mut Canvas<'_>, area: Rect) {
    if canvas.screen.load_error.is_some() {
        return overlays::load_error(canvas, area);
    }
    let [area, results] = Layout::vertical([
        Fill(1),
        Length(height_of(canvas, Id::Results, area.height * 2 / 5)),
    ])
    .areas(area);
    canvas.pane(Id::Results, results);
    match canvas.screen.view {
        View::Debug => debug(canvas, area, results.is_empty()),
        View::Machine => machine(canvas, area),
        View::Memory => memory::view(canvas, area),
    }
}

fn debug(canvas: &mut Canvas<'_>, area: Rect, has_room: bool) {
    let [left, right] =
        Layout::horizontal([Percentage(if area.width < WIDE { 58 } else { 52 }), Fill(1)])
            .areas(area);
    let output = if has_room || area.height > 24 {
        height_of(canvas, Id::Output, (area.height / 4).max(4)).max(3)
    } else {
        0
    };
    let lines = canvas.screen.length(Id::Source).min(1000) as u16 + 2;
    // A short program leaves the rest of its column to its output.
    let [source, output] = Layout::vertical([
        Fill(1),
        Length(output.max(if output > 0 {
            area.height.saturating_sub(lines.max(12))
        } else {
            0
        })),
    ])
    .areas(left);
    let (calls, stops) = (
        height_of(canvas, Id::Calls, area.height / 3).max(area.height / 4),
        height_of(canvas, Id::Stops, area.height / 4),
    );
    let [variables, calls, stops] =
        Layout::vertical([Fill(1), Length(calls), Length(stops)]).areas(right);
    source::pane(canvas, source);
    [
        (Id::Output, output),
        (Id::Variables, variables),
        (Id::Calls, calls),
        (Id::Stops, stops),
    ]
    .into_iter()
    .for_each(|(id, area)| canvas.pane(id, area));
}

fn machine(canvas: &mut Canvas<'_>, area: Rect) {
    let [source, machine] = match area.width < WIDE {
        true => Layout::vertical([
            Length((area.height / 3).min(canvas.screen.length(Id::Source).min(1000) as u16 + 2)),
            Fill(1),
        ])
        .areas(area),
        false => Layout::horizontal([Percentage(38), Fill(1)]).areas(area),
    };
    let [top, bottom] =
        Layout::vertical([Length((machine.height / 3).max(6)), Fill(1)]).areas(machine);
    let [control, environment] = Layout::horizontal([Percentage(62), Fill(1)]).areas(top);
    let [continuation, replay] = Layout::horizontal([Percentage(48), Fill(1)]).areas(bottom);
    source::pane(canvas, source);
    let panes = [
        (Id::Control, control),
        (Id::Environment, environment),
        (Id::Continuation, continuation),
        (Id::Replay, replay),
    ];
    panes
        .into_iter()
        .for_each(|(id, area)| canvas.pane(id, area));
}
