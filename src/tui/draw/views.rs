//! Where each view puts its panes.

use super::Canvas;
use crate::tui::panes::{Id, View};
use ratatui::layout::Constraint::{Fill, Length, Percentage};
use ratatui::layout::{Layout, Rect};

/// From this width on there is room for a third column.
const WIDE: u16 = 150;

impl Canvas<'_> {
    /// The height that a pane's rows and border need, up to `most`. An empty pane needs none.
    pub(super) fn height_of(&self, id: Id, most: u16) -> u16 {
        let rows = self.screen.panes[id].rows.len();
        if rows == 0 {
            0
        } else {
            most.min(rows.min(1000) as u16 + 2)
        }
    }

    pub(super) fn body(&mut self, area: Rect) {
        if self.screen.load_error.is_some() {
            return self.load_error(area);
        }
        let [area, results] = Layout::vertical([
            Fill(1),
            Length(self.height_of(Id::Results, area.height * 2 / 5)),
        ])
        .areas(area);
        self.pane(Id::Results, results);
        match self.screen.view {
            View::Debug => self.debug(area, results.is_empty()),
            View::Machine => self.machine(area),
            View::Memory => self.memory(area),
        }
    }

    fn debug(&mut self, area: Rect, has_room: bool) {
        let [left, right] =
            Layout::horizontal([Percentage(if area.width < WIDE { 58 } else { 52 }), Fill(1)])
                .areas(area);
        let output = if has_room || area.height > 24 {
            self.height_of(Id::Output, (area.height / 4).max(4)).max(3)
        } else {
            0
        };
        let lines = self.screen.length(Id::Source).min(1000) as u16 + 2;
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
            self.height_of(Id::Calls, area.height / 3)
                .max(area.height / 4),
            self.height_of(Id::Stops, area.height / 4),
        );
        let [variables, calls, stops] =
            Layout::vertical([Fill(1), Length(calls), Length(stops)]).areas(right);
        self.source(source);
        [
            (Id::Output, output),
            (Id::Variables, variables),
            (Id::Calls, calls),
            (Id::Stops, stops),
        ]
        .into_iter()
        .for_each(|(id, area)| self.pane(id, area));
    }

    fn machine(&mut self, area: Rect) {
        let [source, machine] = match area.width < WIDE {
            true => Layout::vertical([
                Length((area.height / 3).min(self.screen.length(Id::Source).min(1000) as u16 + 2)),
                Fill(1),
            ])
            .areas(area),
            false => Layout::horizontal([Percentage(38), Fill(1)]).areas(area),
        };
        let [top, bottom] =
            Layout::vertical([Length((machine.height / 3).max(6)), Fill(1)]).areas(machine);
        let [control, environment] = Layout::horizontal([Percentage(62), Fill(1)]).areas(top);
        let [continuation, replay] = Layout::horizontal([Percentage(48), Fill(1)]).areas(bottom);
        self.source(source);
        let panes = [
            (Id::Control, control),
            (Id::Environment, environment),
            (Id::Continuation, continuation),
            (Id::Replay, replay),
        ];
        panes.into_iter().for_each(|(id, area)| self.pane(id, area));
    }
}
