//! The commands about the tests that the program runs.

use super::syntax::{Syntax, bare, count, table};
use crate::debugger::interface::text::{Ink, Page, found};
use crate::debugger::interface::{
    Body, CUT, Command, Result, TestFailure, TestOutcome, TestRow, Tests, TestsText, usage,
};
use crate::debugger::questions::failure;
use crate::debugger::session::Context;
use crate::debugger::travel::traces;
use crate::language::Debuggable;
use crate::source::{clipped, columns, printable};

pub const SYNTAX: &[Syntax] = table! {
    "tests" "" "the run's tests, each with its outcome" "tests"
        => |rest| bare(rest, Command::Tests),
    "failure" "[N]" "to the check that failed in the Nth failing test" "failure 2"
        => |rest| Ok(Command::Failure(count(rest)?.unwrap_or(1))),
};

/// A failure's message is cut to this many lines, so that it leaves its place on the screen.
const MESSAGE_LINES: usize = 8;

impl<L: Debuggable> Tests for Context<'_, '_, L> {
    fn tests(&mut self) -> Result<Body> {
        let known = self
            .state
            .known_tests
            .of_timeline(self.state.timelines.number());
        known.list(self.run, self.reply)
    }

    fn known_tests(&mut self) -> Result<Body> {
        let mut tests = Vec::new();
        if !self.run.machine().hook_passes().is_empty() {
            let known = self
                .state
                .known_tests
                .of_timeline(self.state.timelines.number());
            known.gather(self.run, &mut tests)?;
        }
        Ok(Body::Tests { tests })
    }

    fn failure(&mut self, number: usize) -> Result<Body> {
        if number == 0 {
            return Err(usage("failing tests are numbered from 1"));
        }
        traces::check_support::<L>("failure")?;
        let known = self
            .state
            .known_tests
            .of_timeline(self.state.timelines.number());
        failure::failure(
            self.run,
            known,
            &mut self.state.listed_inputs,
            number,
            self.reply,
        )
    }
}

/// As much of two texts as fits in `width`, around where they first differ, and a line that marks how far they differ.
fn side_by_side(texts: [String; 2], width: usize) -> ([String; 2], String) {
    let [left, right] = texts.map(|text| {
        printable(&text)
            .replace('\n', " ")
            .chars()
            .collect::<Vec<_>>()
    });
    let same = |pair: &(&char, &char)| pair.0 == pair.1;
    let before = left.iter().zip(&right).take_while(same).count();
    let after = left[before..]
        .iter()
        .rev()
        .zip(right[before..].iter().rev())
        .take_while(same)
        .count();
    let is_long = left.len().max(right.len()) > width && before > width / 2;
    let (first, cut) = if is_long {
        (before - width / 3, CUT)
    } else {
        (0, "")
    };
    let text = |letters: &[char]| letters.iter().collect::<String>();
    let indent = columns(cut) + columns(&text(&right[first..before]));
    let differing = columns(&text(&right[before..right.len() - after]))
        .clamp(1, width.saturating_sub(indent).max(1));
    let marks = if left == right {
        String::new()
    } else {
        " ".repeat(indent) + &"^".repeat(differing)
    };
    let shown = [left, right]
        .map(|letters| clipped(&(cut.to_owned() + &text(&letters[first..])), width).into_owned());
    (shown, marks)
}

impl TestsText for Page {
    fn test_rows(&mut self, tests: &Vec<TestRow>) {
        let mut failures = 0;
        for test in tests {
            let (ink, outcome) = match test.outcome {
                TestOutcome::Passed => (Ink::Plain, "passed".to_owned()),
                TestOutcome::Skipped => (Ink::Dim, "skipped".to_owned()),
                TestOutcome::Failed => {
                    failures += 1;
                    (Ink::Error, format!("FAILED {failures}"))
                }
            };
            self.add(
                ink,
                found(test.from, &format!("{outcome:<9} {}", test.name)),
            );
        }
        let count = crate::source::counted(tests.len() as u64, "test");
        self.add(
            Ink::Accent,
            match failures {
                0 => format!("{count}, and none fails"),
                1 => format!("1 of {count} fails; `failure` goes to it"),
                _ => format!("{failures} of {count} fail; `failure N` goes to the Nth"),
            },
        );
    }

    fn test_failure(&mut self, failure: &Box<TestFailure>) {
        const LEAD: usize = "  expected  ".len();
        let width = self.width().max(2 * LEAD) - LEAD;
        self.add(Ink::Error, format!("{} fails", failure.test));
        if let Some(input) = &failure.counterexample {
            self.add(
                Ink::Plain,
                format!("  on        {}", clipped(&input.to_string(), width)),
            );
        }
        if let (Some(expected), Some(actual)) = (&failure.expected, &failure.actual) {
            let ([expected, actual], marks) =
                side_by_side([expected.to_string(), actual.to_string()], width);
            self.add(
                Ink::Plain,
                format!("  expected  {expected}\n  actual    {actual}"),
            );
            if !marks.is_empty() {
                self.add(Ink::Error, format!("{:LEAD$}{marks}", ""));
            }
        }
        if let Some(part) = &failure.differing_part {
            const HINT: &str = "   (`why $3` follows it)";
            let part = clipped(
                &part.to_string(),
                width.saturating_sub(HINT.len()).max(LEAD),
            )
            .into_owned();
            self.add(Ink::Plain, format!("  differs   {part}{HINT}"));
        }
        let mut lines = failure
            .message
            .iter()
            .flat_map(|text| text.lines())
            .filter(|line| !line.trim().is_empty());
        for line in lines.by_ref().take(MESSAGE_LINES) {
            self.add(Ink::Plain, format!("  {}", clipped(line, 2 * width)));
        }
        if lines.next().is_some() {
            self.add(Ink::Dim, format!("  {CUT}"));
        }
    }
}
