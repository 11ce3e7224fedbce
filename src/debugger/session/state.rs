//! What the debugger remembers. None of it is part of the run, so none of it is ever evicted or replayed.

use super::timelines::Timelines;
use super::toplevel::Toplevel;
use crate::debugger::interface::{Command, Paging, Reply, Result, refused};
use crate::debugger::questions::changes::Followed;
use crate::debugger::questions::hits::Tally;
use crate::debugger::questions::inputs::ListedInputs;
use crate::debugger::questions::overview::Stacks;
use crate::debugger::questions::tests::KnownTests;
use crate::debugger::stops::{BreakpointList, Hits};
use crate::debugger::travel::stepping::StepFilter;
use crate::debugger::travel::{Focus, Limits, Marks, Trail};
use crate::debugger::values::{Displays, PageSize, Selection};

/// Each part owns its state, and a command is handed only the parts that it needs.
#[derive(Default)]
pub struct SessionState {
    pub selection: Selection,
    pub focus: Option<Focus>,
    pub marks: Marks,
    pub trail: Trail,
    pub rewinding: super::rewind::Rewinding,
    pub step_filter: StepFilter,
    pub breakpoints: BreakpointList,
    pub hits: Hits,
    pub displays: Displays,
    pub toplevel: Toplevel,
    pub listed_inputs: ListedInputs,
    pub stacks: Stacks,
    pub tally: Tally,
    pub known_tests: KnownTests,
    /// The expression of the last `changes`.
    pub followed: Option<Followed>,
    /// The text of the last `printed`.
    pub sought_text: Vec<u8>,
    pub timelines: Timelines,
    pub pager: Pager,
    pub page_size: PageSize,
}

impl SessionState {
    pub fn limits(&self) -> Limits {
        Limits::of(self.focus.as_ref())
    }

    /// Adds to the number of each timeline, to make way for those of another program.
    pub fn shift_numbers(&mut self, by: u32) {
        self.timelines.shift_numbers(by);
        self.stacks = Stacks::default();
        self.tally = Tally::default();
    }
}

/// What `more` would show.
#[derive(Clone, Default)]
pub struct Pager {
    next: Option<Box<Command>>,
}

impl Pager {
    pub fn take_next(&mut self) -> Result<Command> {
        let next = self.next.take().map(|next| *next);
        next.ok_or_else(|| refused("there is no more to show"))
    }

    /// Takes up whatever a reply offers.
    pub(super) fn follow(&mut self, reply: &mut Reply) {
        match std::mem::take(&mut reply.paging) {
            Paging::Unchanged => {}
            Paging::Next(command) => self.next = Some(command),
            Paging::Done => self.next = None,
        }
    }

    /// A page that was offered at another moment may speak of cells that do not exist here. A survey's does not.
    pub(super) fn leave_moment(&mut self) {
        let is_survey = matches!(
            self.next.as_deref(),
            Some(Command::CallsPage(..) | Command::LogIf(..) | Command::ChangesPage(_))
        );
        if !is_survey {
            self.next = None;
        }
    }
}
