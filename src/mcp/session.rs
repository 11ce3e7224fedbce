//! What each tool does: a few of the debugger's commands, within one limit of time.

use super::answer::Answer;
use super::tools::{self, Question};
use crate::debugger::{
    Body, Command, Debugger, Destination, Direction, Observer, Options, PageSize, Reply, Stride,
    TestOutcome, parse, printed_pieces,
};
use crate::engine::{Progress, Tock};
use crate::source::{Diagnostic, to_text};
use std::time::{Duration, Instant};

const USUAL_TIMEOUT: Duration = Duration::from_secs(30);
const PAGE_SIZE: PageSize = PageSize {
    rows: 20,
    row_parts: 30,
};
const MOST_FRAMES: usize = 8;
const MOST_TESTS: usize = 20;
const RUN: Command = Command::Move(Stride::Run, Direction::Forwards, 1);

struct Clock<'c> {
    started: Instant,
    limit: Duration,
    is_cancelled: &'c dyn Fn() -> bool,
}

impl Clock<'_> {
    fn has_run_out(&self) -> bool {
        self.started.elapsed() >= self.limit
    }
}

impl Observer for Clock<'_> {
    fn progress(&mut self, _: &Progress<'_>) -> bool {
        !self.has_run_out() && !(self.is_cancelled)()
    }
}

/// One call of a tool. An `Err` ends it, with what the answer has by then.
struct Inquiry<'i, 'c> {
    debugger: &'i mut Debugger,
    clock: &'i mut Clock<'c>,
    answer: &'i mut Answer,
}

/// The answer already says why.
struct Ended;

impl Inquiry<'_, '_> {
    /// Carries out a command whose reply is only shown if it goes wrong.
    fn quietly(&mut self, command: Command) -> Result<Reply, Ended> {
        let reply = self.debugger.perform(command, self.clock);
        if reply.error().is_some() || reply.is_interrupted() {
            self.answer.add(&reply);
            return Err(Ended);
        }
        Ok(reply)
    }

    fn show(&mut self, command: Command) -> Result<(), Ended> {
        self.quietly(command).map(|reply| self.answer.add(&reply))
    }

    /// Shows a command whose argument has a syntax of its own.
    fn show_typed(&mut self, line: String) -> Result<(), Ended> {
        let command = parse(&line).map_err(|error| {
            *self.answer = refusal(&error);
            Ended
        })?;
        self.show(command)
    }

    fn go_to(&mut self, moment: Option<u64>, frame: Option<usize>) -> Result<(), Ended> {
        let end = self.debugger.residency().stats().end_tock;
        if let Some(moment) = moment.filter(|&moment| Tock(moment) > end) {
            *self.answer = Answer::refusal(format!(
                "there is no moment {moment}: the run ends at {end}"
            ));
            return Err(Ended);
        }
        let moves = moment.map(|tock| Command::Goto(Destination::Tock(Tock(tock))));
        moves
            .into_iter()
            .chain(frame.map(Command::Frame))
            .try_for_each(|command| self.quietly(command).map(drop))
    }

    fn show_place(&mut self) -> Result<(), Ended> {
        let status = self.quietly(Command::Status)?;
        self.answer.add(&Reply {
            moved: true,
            ..status
        });
        Ok(())
    }

    fn run(&mut self) -> Result<(), Ended> {
        let ended = self.quietly(RUN).map(|reply| {
            self.answer.add(&Reply {
                moved: true,
                ..reply
            })
        });
        if let Body::Output {
            output,
            stderr,
            interleaved,
            ..
        } = self.debugger.perform(Command::Output, &mut ()).body()
        {
            let pieces = printed_pieces(output, stderr, interleaved, None);
            self.answer.output = pieces
                .into_iter()
                .map(|(_, bytes)| to_text(bytes))
                .collect();
        }
        ended
    }

    /// Tells whether any test fails.
    fn list_failures(&mut self) -> Result<bool, Ended> {
        let Body::Tests { tests } = self.quietly(Command::Tests)?.body else {
            return Ok(false);
        };
        let failed: Vec<_> = tests
            .iter()
            .filter(|test| test.outcome == TestOutcome::Failed)
            .collect();
        self.answer
            .say(format!("{} of {} tests fail", failed.len(), tests.len()));
        for (test, number) in failed.iter().zip(1..=MOST_TESTS) {
            self.answer.say(format!(
                "  {number}. {}, from tock {} to {}",
                test.name, test.from, test.to
            ));
        }
        Ok(!failed.is_empty())
    }

    fn evaluate(&mut self, asked: tools::Evaluate) -> Result<(), Ended> {
        self.go_to(asked.moment, asked.frame)?;
        match (asked.expression, asked.location) {
            (expression, Some(location)) => self.show_typed(format!(
                "log {location} {}",
                expression.as_deref().unwrap_or("()")
            )),
            (Some(expression), None) => self
                .show_place()
                .and_then(|()| self.show(Command::Print(expression))),
            (None, None) => {
                self.show_place()?;
                self.show(Command::Locals)?;
                self.show(Command::Backtrace(Some(MOST_FRAMES)))
            }
        }
    }

    fn what_if(&mut self, asked: tools::WhatIf) -> Result<(), Ended> {
        self.go_to(asked.moment, asked.frame)?;
        let original = self.quietly(Command::Status)?.timeline();
        let forked = self.quietly(match asked.target.as_str() {
            "return" => Command::WhatifReturn(asked.value),
            _ => Command::Whatif(asked.target, asked.value),
        })?;
        self.answer.say(format!(
            "With the change (here), against the real run (timeline {original}):"
        ));
        let compared = self
            .quietly(Command::Diff(Some(original)))
            .map(|mut reply| {
                // The timeline is dropped, so its first value cannot be followed.
                if let Body::Difference(difference) = &mut reply.body {
                    difference.first_difference = None;
                }
                self.answer.add(&reply);
            });
        let listed = compared.and_then(|()| self.list_failures().map(drop));
        self.debugger
            .perform(Command::DeleteTimeline(forked.timeline()), &mut ());
        listed
    }

    fn compare_after_edit(&mut self) -> Result<(), Ended> {
        let before = self.quietly(Command::Status)?.timeline();
        let reloaded = self.quietly(Command::Reload)?;
        reloaded
            .warnings()
            .iter()
            .chain(reloaded.notes())
            .for_each(|remark| self.answer.say(remark));
        self.show(Command::Diff(Some(before)))?;
        self.list_failures().map(drop)
    }

    fn carry_out(&mut self, question: Question) -> Result<(), Ended> {
        match question {
            Question::Open(_) => {
                self.answer.next = "`failing_tests` if tests fail, `why` for an exception, or `printed` for a wrong line of output.";
                self.run()
            }
            Question::FailingTests(asked) => {
                if self.list_failures()? {
                    self.answer.next =
                        "`why` follows the actual value, and `evaluate` shows the variables here.";
                    self.show(Command::Failure(asked.number.unwrap_or(1).max(1)))?;
                }
                Ok(())
            }
            Question::Why(asked) => {
                self.answer.next =
                    "`why` with a `$N` follows that input. `what_if` tries another value.";
                self.go_to(asked.moment, asked.frame)?;
                self.show(Command::Why(asked.expression))
            }
            Question::WhyNot(asked) => {
                self.answer.next = "`why` with a `$N` follows that input of the test.";
                self.go_to(asked.moment, None)?;
                self.show_typed(format!("whynot {}", asked.location))
            }
            Question::Calls(asked) => {
                self.answer.next =
                    "`evaluate` or `why` at the moment of a call, or `calls` with a condition.";
                self.show(Command::Calls(asked.function, asked.condition))
            }
            Question::Changes(asked) => {
                self.answer.next = "`why` for the same expression at the moment of a change.";
                self.go_to(asked.moment, asked.frame)?;
                self.show(Command::Changes(asked.expression))
            }
            Question::Evaluate(asked) => {
                self.answer.next = "`why` for a value that is wrong.";
                self.evaluate(asked)
            }
            Question::Printed(asked) => {
                self.answer.next = "`evaluate` shows the variables here, and `why` follows one.";
                self.show(Command::Printed(asked.text.into()))
            }
            Question::WhatIf(asked) => {
                self.answer.next =
                    "The real run is unchanged. Edit the source, then `compare_after_edit`.";
                self.what_if(asked)
            }
            Question::CompareAfterEdit(_) => {
                self.answer.next = "`why` with `$1` follows the first value that differs. `failing_tests` goes to what still fails.";
                self.compare_after_edit()
            }
        }
    }
}

fn refusal(error: &Diagnostic) -> Answer {
    Answer::refusal(error.render(false))
}

pub struct Session {
    options: Options,
    limit: Duration,
    debugger: Option<Debugger>,
}

impl Session {
    pub fn new(mut options: Options) -> Session {
        options.page_size = PAGE_SIZE;
        Session {
            limit: options.timeout.take().unwrap_or(USUAL_TIMEOUT),
            options,
            debugger: None,
        }
    }

    pub fn answer(&mut self, question: Question, is_cancelled: &dyn Fn() -> bool) -> Answer {
        let clock = &mut Clock {
            started: Instant::now(),
            limit: self.limit,
            is_cancelled,
        };
        if let Question::Open(asked) = &question {
            let mut options = self.options.clone();
            options.arguments = asked.arguments.iter().flatten().map(Into::into).collect();
            options.input.clone_from(&asked.input);
            match Debugger::open(&asked.path, options, clock) {
                Ok(debugger) => self.debugger = Some(debugger),
                Err(error) => return refusal(&error),
            }
        }
        let Some(debugger) = &mut self.debugger else {
            return Answer::refusal("no program is open; call `open` first".into());
        };
        let mut answer = Answer::default();
        let outcome = Inquiry {
            debugger,
            clock,
            answer: &mut answer,
        }
        .carry_out(question);
        if outcome.is_err() && clock.has_run_out() {
            answer.say(format!(
                "The limit of {} s for a call has passed. What has run so far can be asked about.",
                self.limit.as_secs_f64()
            ));
        }
        answer
    }
}
