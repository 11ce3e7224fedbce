//! What the screen is made of: views, their panes, and rows that can be chosen.

use super::theme::Role;
use crate::engine::{Tock, Word};
use ratatui::layout::Rect;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum View {
    #[default]
    Debug,
    Machine,
    Memory,
}

pub const VIEWS: [View; 3] = [View::Debug, View::Machine, View::Memory];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Id {
    #[default]
    Source,
    Variables,
    Calls,
    Stops,
    Output,
    Control,
    Environment,
    Continuation,
    Replay,
    Nodes,
    Cells,
    Pointers,
    Tree,
    Results,
    Timeline,
}

pub const IDS: [Id; 15] = {
    use Id::*;
    [
        Source,
        Variables,
        Calls,
        Stops,
        Output,
        Control,
        Environment,
        Continuation,
        Replay,
        Nodes,
        Cells,
        Pointers,
        Tree,
        Results,
        Timeline,
    ]
};

/// The names that lead from a variable to one of its parts.
pub type Path = Vec<String>;

/// What choosing a row does.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Target {
    #[default]
    Nothing,
    Variable {
        path: Path,
        word: Option<Word>,
        opens: bool,
        evicted: bool,
    },
    MoreParts(Path),
    Frame(usize),
    MoreFrames,
    Breakpoint(u32),
    Display(u32),
    /// The moment at which the output had this many bytes.
    Printed(u64),
    Moment(Tock),
    MoreResults,
    Source(crate::debugger::Location),
    Node(Tock, Tock),
    Cell(Tock),
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    pub pieces: Vec<(Role, String)>,
    pub target: Target,
}

impl Row {
    pub fn new(role: Role, text: impl AsRef<str>) -> Row {
        Row::default().and(role, text)
    }

    /// Every piece of text on the screen comes through here or through a source line, and is made safe.
    pub fn and(mut self, role: Role, text: impl AsRef<str>) -> Row {
        const LONGEST: usize = 1000;
        let text = crate::source::printable(&crate::source::clipped(text.as_ref(), LONGEST))
            .replace('\n', " ");
        self.pieces.push((role, text));
        self
    }

    pub fn to(self, target: Target) -> Row {
        Row { target, ..self }
    }

    pub fn width(&self) -> usize {
        self.pieces
            .iter()
            .map(|(_, text)| crate::source::columns(text))
            .sum()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Pane {
    pub title: String,
    pub rows: Vec<Row>,
    pub cursor: usize,
    /// The first row and the first column that are shown.
    pub scroll: (usize, usize),
    /// Where it was last drawn, if it is on the screen.
    pub area: Rect,
}

impl Pane {
    pub fn fill(&mut self, title: impl Into<String>, rows: Vec<Row>) {
        (self.title, self.cursor, self.rows) = (
            title.into(),
            self.cursor.min(rows.len().saturating_sub(1)),
            rows,
        );
    }

    pub fn target(&self) -> Target {
        self.rows
            .get(self.cursor)
            .map(|row| row.target.clone())
            .unwrap_or_default()
    }

    /// Scrolls as little as keeps the cursor, and some rows around it, in sight.
    pub fn reveal(&mut self, height: usize, length: usize) {
        let (margin, top) = ((height / 4).min(3), &mut self.scroll.0);
        if !(top.saturating_sub(height)..*top + height * 2).contains(&self.cursor) {
            *top = self.cursor.saturating_sub(height / 2);
        }
        *top = (*top)
            .min(self.cursor.saturating_sub(margin))
            .max((self.cursor + margin + 1).saturating_sub(height));
        *top = (*top).min(length.saturating_sub(height));
    }
}

#[derive(Default)]
pub struct Panes([Pane; IDS.len()]);

impl std::ops::Index<Id> for Panes {
    type Output = Pane;

    fn index(&self, id: Id) -> &Pane {
        &self.0[id as usize]
    }
}

impl std::ops::IndexMut<Id> for Panes {
    fn index_mut(&mut self, id: Id) -> &mut Pane {
        &mut self.0[id as usize]
    }
}
