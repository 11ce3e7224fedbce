//! What keys, the mouse and idle time do in the Run view.

use super::app::App;
use super::chart::{Chart, Task};
use super::keys::Action;
use super::panes::{Id, Target, View};
use crate::debugger::{Body, Command, Direction};
use crate::engine::Interruption;
use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use std::time::{Duration, Instant};

/// Fifteen keys lead from ten billion tocks to ten.
const KEY_ZOOM: u64 = 4;
const WHEEL_ZOOM: u64 = 2;
/// A key moves the cursor to the next bar, but across no more than the width divided by this.
const STRIDE_SHARE: usize = 16;
/// At an edge it slides the window by the width divided by this.
const PAN_SHARE: usize = 4;
/// A call that is zoomed to has its length divided by this on each side.
const MARGIN_SHARE: u64 = 16;
const FRAME: Duration = Duration::from_millis(40);

fn move_sideways(chart: &mut Chart, direction: Direction) {
    let width = chart.width();
    let stride = (width / STRIDE_SHARE).max(1);
    let slide = (width / PAN_SHARE).max(1) as isize;
    let own = chart.column..chart.column + 1;
    let bar = chart.chosen_segment().filter(|bar| !bar.is_crowd);
    let bar = bar.map_or(own, |bar| bar.columns);
    match direction {
        Direction::Forwards if chart.column + 1 >= width => chart.pan(slide),
        Direction::Backwards if chart.column == 0 => chart.pan(-slide),
        Direction::Forwards => chart.column = bar.end.min(chart.column + stride).min(width - 1),
        Direction::Backwards => {
            chart.column = bar
                .start
                .saturating_sub(1)
                .max(chart.column.saturating_sub(stride))
        }
    }
}

/// Works on the chart until it is sharp or `interruption` comes, and draws it as it goes.
pub fn sharpen(app: &mut App, interruption: &Interruption) {
    let kind = |task: &Task| match task {
        Task::Sample(_, effort) => (std::mem::discriminant(task), Some(*effort)),
        _ => (std::mem::discriminant(task), None),
    };
    let mut drawn = Instant::now();
    let mut undrawn = None;
    while !interruption.has_come() {
        let task = app.screen.chart.next_task();
        // The next kind of task may take far longer than the last did.
        if undrawn.is_some() && (undrawn != task.as_ref().map(kind) || drawn.elapsed() > FRAME) {
            app.screen.read_residency(app.debugger.residency());
            app.redraw();
            drawn = Instant::now();
        }
        let Some(task) = task else { return };
        undrawn = Some(kind(&task));
        let command = app.screen.chart.command(&task);
        let reply = app
            .debugger
            .glance_while_idle(command, interruption.clone());
        if reply.interrupted {
            return;
        }
        app.screen.chart.done(task, reply.body);
    }
}

fn go_to_chosen_call(app: &mut App) -> bool {
    let Some((tock, level)) = app.screen.chart.chosen() else {
        return false;
    };
    app.perform(Command::GotoCall(tock, level.innermost.clone()))
        .ok
}

fn zoom_to_call(app: &mut App) {
    let Some((tock, level)) = app.screen.chart.chosen() else {
        return;
    };
    let call = level.innermost.clone();
    let known = app.screen.chart.extent().cloned();
    let end = app.screen.stats.end_tock;
    let extent = match known {
        _ if call.depth == 0 => return app.screen.chart.show(0, end.0),
        Some(extent) => extent,
        None => match app.perform(Command::DescribeCall(tock, call)).body {
            Body::Call { call: extent } => extent,
            _ => return,
        },
    };
    let length = extent.end.unwrap_or(end).0 - extent.row.tock.0;
    let margin = length / MARGIN_SHARE + 1;
    let chart = &mut app.screen.chart;
    chart.show(
        extent.row.tock.0.saturating_sub(margin),
        length + margin * 2,
    );
    chart.column = chart.column_of(tock).unwrap_or(0);
}

/// Carries out an action in the chart, and tells whether it means anything there.
pub fn act_in_chart(app: &mut App, action: Action, count: u64) -> bool {
    let chart = &mut app.screen.chart;
    let factor = KEY_ZOOM.saturating_pow(count.min(u32::MAX.into()) as u32);
    match action {
        Action::Zoom(Direction::Forwards) => chart.zoom_in(factor),
        Action::Zoom(Direction::Backwards) => chart.zoom_out(factor),
        Action::ZoomToCall => zoom_to_call(app),
        _ if app.screen.focus != Id::Chart => return false,
        Action::Sideways(direction) => move_sideways(chart, direction),
        Action::Cursor(by) => {
            let rows = by.saturating_mul(count.min(1 << 30) as isize);
            chart.level = chart.chosen_row().saturating_add_signed(rows);
            chart.level = chart.chosen_row();
        }
        Action::Choose => {
            if go_to_chosen_call(app) {
                app.act(Action::Show(View::Debug), 1);
            }
        }
        _ => return false,
    }
    true
}

/// A press of the button in the chart, which is a click unless the mouse is dragged.
#[derive(Clone, Copy)]
pub struct Grip {
    x: u16,
    has_moved: bool,
}

pub fn point(app: &mut App, mouse: MouseEvent) {
    let chart = &mut app.screen.chart;
    let column = usize::from(mouse.column.saturating_sub(chart.area.x));
    let column = column.min(chart.width().saturating_sub(1));
    let x = mouse.column;
    match (mouse.kind, app.grip) {
        (MouseEventKind::ScrollUp, _) => {
            chart.column = column;
            chart.zoom_in(WHEEL_ZOOM);
        }
        (MouseEventKind::ScrollDown, _) => {
            chart.column = column;
            chart.zoom_out(WHEEL_ZOOM);
        }
        (MouseEventKind::Down(MouseButton::Left), _) => {
            let row = mouse.row.checked_sub(chart.area.y);
            chart.column = column;
            chart.level = row.map_or(0, |row| chart.first_level + usize::from(row));
            app.screen.focus = Id::Chart;
            app.grip = Some(Grip {
                x,
                has_moved: false,
            });
        }
        (MouseEventKind::Drag(MouseButton::Left), Some(grip)) if grip.x != x => {
            chart.pan(grip.x as isize - x as isize);
            chart.column = column;
            app.grip = Some(Grip { x, has_moved: true });
        }
        (MouseEventKind::Up(MouseButton::Left), Some(grip)) => {
            app.grip = None;
            if !grip.has_moved {
                go_to_chosen_call(app);
            }
        }
        _ => {}
    }
}

/// Turns from the chart to the call tree, which takes a run to count, or back.
pub fn toggle_call_tree(app: &mut App) {
    let wants_tree = app.screen.view != View::Run || !app.screen.shows_call_tree;
    if wants_tree && app.viewing.run.call_tree.is_none() {
        // Its reply turns to it.
        app.perform(Command::Calltree(None, None));
        return;
    }
    app.screen.shows_call_tree = wants_tree;
    app.act(Action::Show(View::Run), 1);
}

/// Opens the chosen branch of the call tree, or closes it. One that is closed already leads to its parent.
pub fn open_branch(app: &mut App, direction: Direction) {
    let pane = &mut app.screen.panes[Id::CallTree];
    let Target::Branch(path, _) = pane.target() else {
        return;
    };
    let open = &mut app.viewing.run.open_branches;
    app.is_stale = true;
    if direction == Direction::Forwards {
        open.insert(path);
    } else if !open.remove(&path)
        && let Some((_, parent)) = path.split_last()
    {
        let is_parent = |target: &Target| matches!(target, Target::Branch(own, _) if own == parent);
        let found = pane.rows.iter().position(|row| is_parent(&row.target));
        pane.cursor = found.unwrap_or(0);
    }
}
