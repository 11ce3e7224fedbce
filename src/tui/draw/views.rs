//! Where each view puts its panes.

use super::Canvas;
use super::{chart, memory, overlays, source};
use crate::tui::panes::{Id, View};
use crate::tui::screen::Screen;
use ratatui::layout::Constraint::{Fill, Length, Percentage};
use ratatui::layout::{Layout, Rect};

/// From this width on there is room for a third column.
const WIDE: u16 = 150;

/// From this width on there is room for the files.
const WITH_FILES: u16 = 120;
const FILES_WIDTH: u16 = 20;
/// From this height on the Run view has the source under it.
const TALL: u16 = 26;

/// The height that a pane's rows and border need, up to `most`. An empty pane needs none.
fn height_of(screen: &Screen, id: Id, most: u16) -> u16 {
    let rows = screen.panes[id].rows.len();
    if rows == 0 {
        0
    } else {
        most.min(rows.min(1000) as u16 + 2)
    }
}

/// The view, and under it the results or else the chain of causes.
fn split_answers(screen: &Screen, area: Rect) -> (Rect, Id, Rect) {
    let has_results = !screen.panes[Id::Results].rows.is_empty();
    let id = if has_results { Id::Results } else { Id::Causes };
    let height = height_of(screen, id, area.height * 9 / 20);
    let [view, answers] = Layout::vertical([Fill(1), Length(height)]).areas(area);
    (view, id, answers)
}

fn split_run(area: Rect) -> [Rect; 2] {
    let source = if area.height >= TALL {
        area.height * 2 / 5
    } else {
        0
    };
    Layout::vertical([Fill(1), Length(source)]).areas(area)
}

pub fn chart_area(screen: &Screen, body: Rect) -> Rect {
    if screen.is_maximized && screen.focus == Id::Chart {
        return body;
    }
    split_run(split_answers(screen, body).0)[0]
}

pub fn body(canvas: &mut Canvas<'_>, area: Rect) {
    if canvas.screen.load_error.is_some() {
        return overlays::load_error(canvas, area);
    }
    match canvas.screen.focus {
        _ if !canvas.screen.is_maximized => {}
        Id::Source => return source::pane(canvas, area),
        Id::Chart => return chart::pane(canvas, area),
        id if canvas.screen.panes[id].rows.is_empty() => {}
        id => return canvas.pane(id, area),
    }
    let (area, id, answers) = split_answers(canvas.screen, area);
    canvas.pane(id, answers);
    match canvas.screen.view {
        View::Debug => debug(canvas, area, answers.is_empty()),
        View::Machine => machine(canvas, area),
        View::Memory => memory::view(canvas, area),
        View::Run => run(canvas, area),
    }
}

fn run(canvas: &mut Canvas<'_>, area: Rect) {
    let [calls, source] = split_run(area);
    if canvas.screen.shows_call_tree {
        canvas.pane(Id::CallTree, calls);
    } else {
        chart::pane(canvas, calls);
    }
    source::pane(canvas, source);
}

fn debug(canvas: &mut Canvas<'_>, area: Rect, has_room: bool) {
    let has_files = area.width >= WITH_FILES && !canvas.screen.panes[Id::Files].rows.is_empty();
    let files = if has_files { FILES_WIDTH } else { 0 };
    let [files, area] = Layout::horizontal([Length(files), Fill(1)]).areas(area);
    let [left, right] =
        Layout::horizontal([Percentage(if area.width < WIDE { 58 } else { 52 }), Fill(1)])
            .areas(area);
    let output = if has_room || area.height > 24 {
        height_of(canvas.screen, Id::Output, (area.height / 4).max(4)).max(3)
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
    // Each takes what it needs of what is left, and the variables are left half.
    let mut room = area.height - area.height * 2 / 5;
    let mut take = |id, most: u16| {
        let height = height_of(canvas.screen, id, most.max(3));
        let height = if height <= room { height } else { 0 };
        room -= height;
        Length(height)
    };
    let calls = take(Id::Calls, area.height / 3);
    let fibers = take(Id::Fibers, area.height / 4);
    let stops = take(Id::Stops, area.height / 4);
    let [variables, calls, fibers, stops] =
        Layout::vertical([Fill(1), calls, fibers, stops]).areas(right);
    source::pane(canvas, source);
    [
        (Id::Output, output),
        (Id::Variables, variables),
        (Id::Calls, calls),
        (Id::Fibers, fibers),
        (Id::Stops, stops),
        (Id::Files, files),
    ]
    .into_iter()
    .for_each(|(id, area)| canvas.pane(id, area));
}

fn machine(canvas: &mut Canvas<'_>, area: Rect) {
    let [source, machine] = match area.width < WIDE {
        true => Layout::vertical([
            Length(
                (area.height.saturating_sub(15).min(area.height / 3))
                    .min(canvas.screen.length(Id::Source).min(1000) as u16 + 2),
            ),
            Fill(1),
        ])
        .areas(area),
        false => Layout::horizontal([Percentage(38), Fill(1)]).areas(area),
    };
    let registers = Length((machine.height / 4).max(5));
    let [rule, top, bottom] = Layout::vertical([Length(5), registers, Fill(1)]).areas(machine);
    let [control, environment] = Layout::horizontal([Percentage(62), Fill(1)]).areas(top);
    let [continuation, replay] = Layout::horizontal([Percentage(48), Fill(1)]).areas(bottom);
    source::pane(canvas, source);
    let panes = [
        (Id::Rule, rule),
        (Id::Control, control),
        (Id::Environment, environment),
        (Id::Continuation, continuation),
        (Id::Replay, replay),
    ];
    panes
        .into_iter()
        .for_each(|(id, area)| canvas.pane(id, area));
}
