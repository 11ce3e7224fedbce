//! Moments to come back to: those that the user has named, and those that they have been at.

use super::{Moment, Run};
use crate::debugger::interface::{
    Direction, HistoryRow, MarkRow, Result, StopLocation, not_found, refused,
};
use crate::language::Language;
use crate::source::nearest;
use std::collections::BTreeMap;

/// The moves that `undo` remembers.
const LONGEST_TRAIL: usize = 1000;

#[derive(Clone, Default)]
pub struct Marks {
    by_name: BTreeMap<String, Moment>,
}

impl Marks {
    pub fn set(&mut self, name: String, moment: Moment) {
        self.by_name.insert(name, moment);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, Moment)> {
        self.by_name
            .iter()
            .map(|(name, &moment)| (name.as_str(), moment))
    }

    /// The marks that are no later than a moment.
    pub fn up_to(&self, moment: Moment) -> Marks {
        let mut marks = self.clone();
        marks.by_name.retain(|_, own| own.tock <= moment.tock);
        marks
    }

    pub fn find(&self, name: &str) -> Result<Moment> {
        if let Some(&moment) = self.by_name.get(name) {
            return Ok(moment);
        }
        let known = self.iter().map(|(name, _)| name).chain(["start", "end"]);
        let help = match nearest(name, known) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "write `goto TOCK|N%|start|end|MARK`".into(),
        };
        Err(not_found(format!("there is no mark `{name}`")).help(help))
    }

    /// Earliest first.
    pub fn rows(&self) -> Vec<MarkRow> {
        let row = |(name, moment): (&str, Moment)| MarkRow {
            name: name.to_owned(),
            tock: moment.tock,
        };
        let mut rows: Vec<_> = self.iter().map(row).collect();
        rows.sort_by_key(|row| row.tock);
        rows
    }
}

/// A moment that the user has been at.
#[derive(Clone)]
pub struct Visit {
    pub moment: Moment,
    /// The number of the frame that was being looked at.
    frame: usize,
    pub row: HistoryRow,
}

impl Visit {
    pub fn new(moment: Moment, frame: usize, location: &StopLocation) -> Visit {
        let row = HistoryRow {
            tock: moment.tock,
            file: location.short_file.clone(),
            line: location.line,
            function: location.function.clone(),
            current: false,
        };
        Visit { moment, frame, row }
    }
}

/// The moments that `undo` and `redo` lead to, nearest last.
#[derive(Default)]
pub struct Trail {
    undo: Vec<Visit>,
    redo: Vec<Visit>,
}

impl Trail {
    /// Notes the moment that a new move has left.
    pub fn leave(&mut self, visit: Visit) {
        self.undo
            .drain(..self.undo.len().saturating_sub(LONGEST_TRAIL));
        self.undo.push(visit);
        self.redo.clear();
    }

    /// The frame that was being looked at where `undo` or `redo` leads.
    pub fn frame_ahead(&self, direction: Direction) -> usize {
        let ahead = match direction {
            Direction::Backwards => &self.undo,
            Direction::Forwards => &self.redo,
        };
        ahead.last().map_or(0, |visit| visit.frame)
    }

    pub fn retrace<L: Language>(
        &mut self,
        run: &mut Run<'_, L>,
        direction: Direction,
        here: Visit,
    ) -> Result {
        let (ahead, behind, verb) = match direction {
            Direction::Backwards => (&mut self.undo, &mut self.redo, "undo"),
            Direction::Forwards => (&mut self.redo, &mut self.undo, "redo"),
        };
        let Some(target) = ahead.last() else {
            return Err(refused(format!("there is no move to {verb}")));
        };
        run.go_to(target.moment.transitions)?;
        ahead.pop();
        behind.push(here);
        Ok(())
    }

    /// In the order in which they were visited.
    pub fn rows(&self, mut here: Visit) -> Vec<HistoryRow> {
        here.row.current = true;
        let all = self
            .undo
            .iter()
            .chain([&here])
            .chain(self.redo.iter().rev());
        all.map(|visit| visit.row.clone()).collect()
    }
}
