//! What the Debug view works out while nobody is waiting: the run's tests, and the lines that this pass leaves out. It
//! also has the keys that go with them.

use super::app::App;
use super::panes::{Id, Row, Target};
use super::theme::Role;
use crate::debugger::{Body, Command, FocusOn, Location, Status, TestOutcome, TestRow};
use crate::engine::Interruption;

/// A row for each test. Those that fail come first, since those are what the user has come for.
pub fn test_rows(tests: &[TestRow]) -> Vec<Row> {
    let (failed, others): (Vec<_>, Vec<_>) = tests
        .iter()
        .partition(|test| test.outcome == TestOutcome::Failed);
    let failed = failed.into_iter().zip(1..).map(|(test, number)| {
        Row::new(Role::Error, format!(" ✖ {}", test.name)).to(Target::Failure(number))
    });
    let others = others.into_iter().map(|test| {
        let row = match test.outcome {
            TestOutcome::Passed => Row::new(Role::Success, " ✓ ").and(Role::Text, &test.name),
            _ => Row::new(Role::Dim, format!(" - {}", test.name)),
        };
        row.to(Target::Test(test.from))
    });
    failed.chain(others).collect()
}

impl App {
    /// Tells whether the screen has more to show.
    pub fn read_while_idle(&mut self, interruption: &Interruption) -> bool {
        let end = self.debugger.residency().stats().end_tock;
        let mut has_news = self.read_lanes(interruption);
        if self.viewing.tests_read_at != Some(end) && !self.screen.tests.is_empty() {
            let reply = self
                .debugger
                .glance_while_idle(Command::KnownTests, interruption.clone());
            self.viewing.tests_read_at = (!reply.interrupted).then_some(end);
            if let Body::Tests { tests } = reply.body {
                let failures = tests
                    .iter()
                    .filter(|test| test.outcome == TestOutcome::Failed)
                    .count();
                let title = format!("Tests: {failures} of {} fail", tests.len());
                self.screen.panes[Id::Tests].fill(title, test_rows(&tests));
                has_news = true;
            }
        }
        let is_under_way = self.screen.location.status != Status::Finished;
        if is_under_way
            && !self.viewing.has_read_pass
            && !self.has_just_evicted
            && !self.debugger.is_experiment()
        {
            let reply = self
                .debugger
                .glance_while_idle(Command::LinesNotTaken, interruption.clone());
            self.viewing.has_read_pass = !reply.interrupted;
            if let Body::LinesNotTaken { lines } = reply.body {
                has_news |= !lines.is_empty();
                self.screen.lines_not_taken = lines;
            }
        }
        has_news
    }

    /// Goes to the failing test with this number, or else to the one after the last, and then round again.
    pub fn go_to_failure(&mut self, number: Option<usize>) {
        let next = self.viewing.last_failure % self.screen.failed_tests.len().max(1) + 1;
        let number = number.unwrap_or(next);
        if self.perform(Command::Failure(number)).ok {
            self.viewing.last_failure = number;
            self.screen.panes[Id::Tests].cursor = number - 1;
        }
    }

    pub fn ask_why_not(&mut self) {
        if let Some(source) = &self.screen.source {
            let file = Some(source.file.name.clone());
            let line = self.screen.panes[Id::Source].cursor as u32 + 1;
            self.perform(Command::WhyNot(Location::Line { file, line }));
        }
    }

    /// Turns the focus to this call, then to the test around it, then off.
    pub fn narrow(&mut self) {
        let before = self.screen.stretch;
        let on = match before {
            None => FocusOn::Call,
            Some(stretch)
                if self.screen.tests.is_empty() || self.screen.tests.contains(&stretch.from) =>
            {
                FocusOn::Off
            }
            Some(_) => FocusOn::Test,
        };
        if !self.perform(Command::Focus(Some(on))).ok && before.is_some() {
            self.perform(Command::Focus(Some(FocusOn::Off)));
        }
    }
}
