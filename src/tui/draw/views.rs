//! Where each view puts its panes.

use super::{Canvas, SMALLEST_PANE};
use super::{chart, memory, overlays, source};
use crate::tui::panes::{Id, Row, View};
use crate::tui::screen::Screen;
use ratatui::layout::Constraint::{Fill, Length, Percentage};
use ratatui::layout::{Layout, Rect};

/// From this width on there is room for a third column.
const WIDE: u16 = 150;

/// From this width on there is room for the files.
const WITH_FILES: u16 = 120;
const FILES_WIDTH: u16 = 20;
/// The Run view has the source under it if this many rows are left.
const LEAST_SOURCE: u16 = 6;
/// The columns of a source line that its number, its signs and the border take.
const GUTTER: u16 = 8;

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

/// The calls get the rows that they need, and the source the rest.
fn split_run(screen: &Screen, area: Rect) -> [Rect; 2] {
    let calls = if screen.shows_call_tree {
        height_of(screen, Id::CallTree, area.height)
    } else {
        chart::height(&screen.chart)
    };
    let source = area.height.saturating_sub(calls);
    let source = if source < LEAST_SOURCE { 0 } else { source };
    Layout::vertical([Fill(1), Length(source)]).areas(area)
}

pub fn chart_area(screen: &Screen, body: Rect) -> Rect {
    if screen.is_maximized && screen.focus == Id::Chart {
        return body;
    }
    split_run(screen, split_answers(screen, body).0)[0]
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
    let [calls, source] = split_run(canvas.screen, area);
    if canvas.screen.shows_call_tree {
        canvas.pane(Id::CallTree, calls);
    } else {
        chart::pane(canvas, calls);
    }
    source::pane(canvas, source);
}

/// The source gets the width of its longest line, but leaves the variables three eighths, and half if it needs no more.
fn source_width(screen: &Screen, width: u16) -> u16 {
    let longest = screen.source.as_ref().map_or(0, |source| source.width);
    let wanted = longest.min(1000) as u16 + GUTTER;
    wanted.clamp(width / 2, width - width / 8 * 3)
}

/// The calculus prints nothing, so its Debug view has C, E and K in place of the output. Gives the room above them.
fn registers(canvas: &mut Canvas<'_>, area: Rect) -> Rect {
    let lines = canvas.screen.length(Id::Source).min(1000) as u16 + 2;
    let spare = area.height.saturating_sub(lines.max(area.height / 2));
    let height = spare.max(area.height / 4).max(5);
    let [rest, registers] = Layout::vertical([Fill(1), Length(height)]).areas(area);
    let [control, environment, continuation] =
        Layout::horizontal([Fill(5), Fill(3), Fill(5)]).areas(registers);
    canvas.pane(Id::Control, control);
    canvas.pane(Id::Environment, environment);
    canvas.pane(Id::Continuation, continuation);
    rest
}

fn debug(canvas: &mut Canvas<'_>, mut area: Rect, has_room: bool) {
    let has_room = has_room || area.height > 24;
    if has_room && canvas.screen.location.rule.is_some() {
        area = registers(canvas, area);
    }
    let screen = &*canvas.screen;
    let names = screen.panes[Id::Files].rows.iter().map(Row::width).max();
    let files = if area.width >= WITH_FILES {
        names
    } else {
        None
    };
    let files = files.map_or(0, |width| {
        (width as u16 + 3).clamp(SMALLEST_PANE.0, FILES_WIDTH)
    });
    let [files, area] = Layout::horizontal([Length(files), Fill(1)]).areas(area);
    let [left, right] =
        Layout::horizontal([Length(source_width(screen, area.width)), Fill(1)]).areas(area);
    // A short program leaves the rest of its column to its output.
    let lines = screen.length(Id::Source).min(1000) as u16 + 2;
    let most = (area.height / 4).max(area.height.saturating_sub(lines.max(12)));
    let output = if has_room {
        height_of(screen, Id::Output, most.max(4))
    } else {
        0
    };
    let [source, output] = Layout::vertical([Fill(1), Length(output)]).areas(left);
    // The variables are sure of two fifths if they need them. Each other pane takes what it needs of the rest.
    let mut room = area.height - height_of(screen, Id::Variables, area.height * 2 / 5);
    let mut take = |id, most: u16| {
        let height = height_of(screen, id, most.max(3).min(room));
        let height = if height < SMALLEST_PANE.1 { 0 } else { height };
        room -= height;
        Length(height)
    };
    let fibers = take(Id::Fibers, area.height / 4);
    let stops = take(Id::Stops, area.height / 5);
    let tests = take(Id::Tests, area.height * 3 / 10);
    let calls = take(Id::Calls, area.height);
    let [variables, calls, fibers, stops, tests] =
        Layout::vertical([Fill(1), calls, fibers, stops, tests]).areas(right);
    source::pane(canvas, source);
    canvas.pane(Id::Output, output);
    canvas.pane(Id::Variables, variables);
    canvas.pane(Id::Calls, calls);
    canvas.pane(Id::Fibers, fibers);
    canvas.pane(Id::Stops, stops);
    canvas.pane(Id::Tests, tests);
    canvas.pane(Id::Files, files);
}

fn machine(canvas: &mut Canvas<'_>, area: Rect) {
    let [source, machine] = if area.width < WIDE {
        let lines = canvas.screen.length(Id::Source).min(1000) as u16 + 2;
        let height = area
            .height
            .saturating_sub(15)
            .min(area.height / 3)
            .min(lines);
        let height = if height < SMALLEST_PANE.1 { 0 } else { height };
        Layout::vertical([Length(height), Fill(1)]).areas(area)
    } else {
        Layout::horizontal([Percentage(38), Fill(1)]).areas(area)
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
