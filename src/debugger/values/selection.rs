//! Where the run is, and the frame that is being looked at. It is worked out once after each move, so that commands
//! that must not replay need not.

use super::frames::{self, UserFrame};
use super::printer::{self, PRINT_PARTS};
use crate::debugger::interface::{Observer, Result, Status, StopLocation, ValuePage, not_found};
use crate::debugger::travel::Run;
use crate::engine::{Progress, Tock};
use crate::language::{Anatomy, Exceptions, Language, Outcome};
use crate::source::{Sources, Span};

/// Saying where the run is may replay this many transitions, even after an interrupt: a fraction of a second.
const LOCATING_WORK: u64 = 20_000_000;

/// A result is all that a program of the calculus gives, so it is printed far beyond the usual limits.
const WHOLE_RESULT: ValuePage = ValuePage {
    skip: 0,
    doublings: 4,
};

/// Lets work go on for a while, whatever the user does.
#[derive(Default)]
pub struct Deadline {
    work: Option<u64>,
}

impl Observer for Deadline {
    fn progress(&mut self, progress: &Progress<'_>) -> bool {
        progress.work < *self.work.get_or_insert(progress.work + LOCATING_WORK)
    }

    fn takes_placeholders(&self) -> bool {
        true
    }
}

#[derive(Default)]
pub struct Selection {
    location: StopLocation,
    /// `None` if it could not be found in time.
    selected: Option<UserFrame>,
    /// Where the run has been seen to fail.
    failure: Option<Tock>,
}

/// All of a stop's location that does not depend on the frame.
fn locate<L: Anatomy + Exceptions>(run: &mut Run<'_, L>) -> StopLocation {
    let now = run.snapshot().clone();
    let mut location = StopLocation {
        tock: now.tock,
        rule: L::SHOWS_RULES.then(|| run.machine().registers(&now).rule),
        ..StopLocation::default()
    };
    match run.outcome() {
        Outcome::Running => {}
        Outcome::Finished { value, exit_code } => {
            location.status = Status::Finished;
            location.exit_code = Some(exit_code);
            if let Some(word) = value
                && L::SHOWS_RULES
            {
                let printed = printer::print(run, &now.state, word, PRINT_PARTS, WHOLE_RESULT);
                location.result = printed.ok().map(|printed| printed.value);
            }
        }
        Outcome::Failed { message, value } => {
            let value = value.and_then(|word| printer::failure_value(run, &now.state, word).ok());
            location.status = Status::Failed;
            location.failure = Some(match &value {
                Some(value) => format!("{message} {value}"),
                None => message,
            });
            location.exception = run.machine().raised(&now.state).and(value);
        }
    }
    location
}

impl Selection {
    pub fn location(&self) -> &StopLocation {
        &self.location
    }

    pub fn failure(&self) -> Option<Tock> {
        self.failure
    }

    pub fn forget_failure(&mut self) {
        self.failure = None;
    }

    /// The place whose file a bare line number is in. Before the run has started there is none, so it is the main file.
    pub fn line_context(&self) -> Option<Span> {
        self.location.span.filter(|_| self.location.tock > Tock(0))
    }

    /// The frame that is being looked at, if that is known without a replay.
    pub fn known_frame(&self) -> Option<&UserFrame> {
        self.selected.as_ref()
    }

    /// The frame that is being looked at or, if the run has since moved, the innermost.
    pub fn frame<L: Language>(&self, run: &mut Run<'_, L>) -> Result<UserFrame> {
        match &self.selected {
            Some(selected) if self.location.tock == run.now().tock => Ok(selected.clone()),
            _ => frames::numbered(run, 0),
        }
    }

    pub fn frame_number(&self) -> usize {
        self.known_frame().map_or(0, |selected| selected.number)
    }

    pub fn depth<L: Language>(&self, run: &Run<'_, L>) -> u64 {
        self.known_frame()
            .map_or(run.position().depth, |selected| selected.depth)
    }

    /// Turns to the innermost frame of the present.
    pub fn refresh<L: Anatomy + Exceptions>(&mut self, run: &mut Run<'_, L>) {
        let mut deadline = Deadline::default();
        let run = &mut run.observed_by(&mut deadline);
        self.location = locate(run);
        if self.location.status == Status::Failed {
            self.failure = Some(self.location.tock);
        }
        self.selected = None;
        if let Ok(innermost) = frames::numbered(run, 0) {
            self.select(innermost, run.machine().sources());
        }
    }

    pub fn select(&mut self, selected: UserFrame, sources: &Sources) {
        self.location.function = Some(selected.frame.function.clone());
        self.show_span(selected.frame.span, sources);
        self.selected = Some(selected);
    }

    /// Shows some code of the frame's other than the next to run.
    pub fn point_at(&mut self, span: Span, sources: &Sources) {
        self.show_span(Some(span), sources);
    }

    fn show_span(&mut self, span: Option<Span>, sources: &Sources) {
        let location = &mut self.location;
        location.span = span;
        location.place = location.span.map(|span| sources.place(span));
        location.line = location.place.as_ref().map(|place| place.line);
        location.column = location.place.as_ref().map(|place| place.column);
        location.file = location.place.as_ref().map(|place| place.file.clone());
        location.short_file = location
            .file
            .as_ref()
            .map_or("", |file| sources.short_name(file))
            .to_owned();
    }

    /// The frame that is `count` further out, or as far as there are frames.
    pub fn frame_by<L: Language>(&self, run: &mut Run<'_, L>, count: i64) -> Result<UserFrame> {
        let selected = self.frame(run)?;
        if count > 0 && selected.frame.caller.is_none() {
            return Err(not_found("this is the outermost frame"));
        }
        if count < 0 && selected.number == 0 {
            return Err(not_found("this is the innermost frame"));
        }
        frames::numbered(run, selected.number.saturating_add_signed(count as isize))
    }
}
