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
    Run,
}

pub const VIEWS: [View; 4] = [View::Debug, View::Machine, View::Memory, View::Run];

/// In the order in which Tab visits them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::VariantArray)]
pub enum Id {
    Chart,
    CallTree,
    #[default]
    Source,
    Variables,
    Calls,
    Fibers,
    Stops,
    Tests,
    Output,
    Files,
    Rule,
    Control,
    Environment,
    Continuation,
    Replay,
    Nodes,
    Cells,
    Pointers,
    Tree,
    Causes,
    Results,
    Timeline,
}

pub const IDS: &[Id] = <Id as strum::VariantArray>::VARIANTS;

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
        /// Code that gives it, if any can be written.
        expression: Option<String>,
        ty: Option<String>,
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
    Timeline(u32),
    /// The failing test with this number, from 1.
    Failure(usize),
    /// The test that starts at this tock.
    Test(Tock),
    /// An input of a link in the chain of causes, each counted from 0.
    Input {
        link: usize,
        input: usize,
    },
    /// A node of the call tree, by the index of each child on the way to it.
    Branch(Vec<usize>, Option<crate::debugger::Location>),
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

    /// As many whole words of it as fit, and then `…`.
    pub fn within(&self, width: usize) -> Row {
        if self.width() <= width {
            return self.clone();
        }
        let mut row = Row::default();
        let mut room = width.saturating_sub(1);
        for (role, text) in &self.pieces {
            for word in text.split_inclusive(' ') {
                match room.checked_sub(crate::source::columns(word)) {
                    Some(left) => room = left,
                    // A part of one long word says more than nothing does.
                    None if room > width / 2 => return self.clone(),
                    None => return row.and(Role::Dim, "…"),
                }
                row.pieces.push((*role, word.to_owned()));
            }
        }
        row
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
