//! The tests of a run, from the moments at which it has passed the hooks of their frameworks. A run that uses no
//! framework is one test, as it is to its build tool.

use crate::debugger::interface::{
    Body, Reply, Result, TestOutcome, TestRow, is_halt, is_interrupt,
};
use crate::debugger::travel::{Moment, Run};
use crate::debugger::values::evaluate::{self, Ending, PATIENCE};
use crate::debugger::values::{Deadline, frames};
use crate::engine::{Tock, Word};
use crate::language::{
    Debuggable, FrameId, Hook, HookPass, MOST_HOOK_PASSES, Outcome, Purpose, Testing,
};
use crate::source::{Origin, file_name};
use std::collections::BTreeMap;

fn moment(pass: HookPass) -> Moment {
    Moment {
        tock: pass.tock,
        transitions: pass.transitions,
    }
}

/// A test, as far as the passes alone tell.
#[derive(Clone, Default)]
pub struct Case {
    /// `None` for the run as a whole.
    start: Option<HookPass>,
    pub from: Moment,
    pub to: Moment,
    /// The last pass of its own framework that ends it.
    end: Option<HookPass>,
    /// The first sign that it has gone wrong from its own framework, and the first from one that runs inside it.
    pub trouble: Option<HookPass>,
    pub inner_trouble: Option<HookPass>,
    /// The run has not come to its end, nor to the start of another.
    pub is_open: bool,
}

impl Case {
    /// Whether it can have failed, without a look at any state.
    fn is_suspect(&self, machine: &impl Testing) -> bool {
        let verdict = self.end.and_then(|end| machine.hook_at(end.point));
        self.trouble.is_some()
            || self.is_open
            || matches!(
                verdict,
                Some((
                    _,
                    Hook::End {
                        has_failed: Some(_)
                    }
                ))
            )
    }
}

/// The tests that have started so far.
pub fn cases<L: Testing>(run: &Run<'_, L>) -> Vec<Case> {
    let machine = run.machine();
    let mut hooks = BTreeMap::new();
    let mut cases: Vec<Case> = Vec::new();
    let mut own_framework = "";
    for &pass in machine.hook_passes() {
        let Some((framework, hook)) = *hooks
            .entry(pass.point)
            .or_insert_with(|| machine.hook_at(pass.point))
        else {
            continue;
        };
        let is_own = framework == own_framework;
        match (hook, cases.last_mut()) {
            (Hook::Start { .. }, Some(outer)) if outer.is_open && !is_own => {}
            (Hook::Start { .. }, last) => {
                if let Some(last) = last.filter(|last| last.is_open) {
                    last.to = moment(pass);
                    last.is_open = false;
                }
                own_framework = framework;
                cases.push(Case {
                    start: Some(pass),
                    from: moment(pass),
                    is_open: true,
                    ..Case::default()
                });
            }
            (Hook::Raised | Hook::Refuted { .. }, Some(case)) if !is_own => {
                case.inner_trouble = case.inner_trouble.or(Some(pass))
            }
            (_, Some(case)) if is_own => {
                match hook {
                    Hook::End { .. } => case.end = Some(pass),
                    _ => case.trouble = case.trouble.or(Some(pass)),
                }
                case.to = moment(pass);
                case.is_open = false;
            }
            _ => {}
        }
    }
    if let Some(last) = cases.last_mut().filter(|last| last.is_open) {
        last.to = frontier(run);
    }
    cases
}

/// The test that is under way after so many transitions.
pub fn around<L: Testing>(run: &Run<'_, L>, transitions: u64) -> Option<Case> {
    let mut cases = cases(run).into_iter();
    cases.rfind(|case| (case.from.transitions..=case.to.transitions).contains(&transitions))
}

pub fn frontier<L: Testing>(run: &Run<'_, L>) -> Moment {
    let (tock, transitions) = run.engine().frontier();
    Moment { tock, transitions }
}

/// The value of one of a hook's expressions, if it has one with this version of the framework.
fn at_hook<L: Debuggable>(run: &mut Run<'_, L>, text: &str) -> Result<Option<Word>> {
    let query = evaluate::compile(run, text, Purpose::Value, Some(run.position().point));
    match query.and_then(|query| evaluate::evaluate(run, &query, FrameId::Current, PATIENCE)) {
        Ok(Ending::Value(evaluated)) => Ok(Some(evaluated.word)),
        Err(error) if is_halt(&error) => Err(error),
        _ => Ok(None),
    }
}

fn truth_at_hook<L: Debuggable>(run: &mut Run<'_, L>, text: Option<&str>) -> Result<Option<bool>> {
    match text.map(|text| at_hook(run, text)).transpose()?.flatten() {
        Some(word) => run.inspect(|machine, cells| machine.truth(word, cells)),
        None => Ok(None),
    }
}

fn name_at_start<L: Debuggable>(run: &mut Run<'_, L>, names: &[&str]) -> Result<Option<String>> {
    let mut word = run
        .machine()
        .argument_from_last(run.state(), 0)
        .map(|(_, word)| word);
    for text in names {
        word = at_hook(run, text)?;
        if word.is_some() {
            break;
        }
    }
    word.map_or(Ok(None), |word| {
        run.inspect(|machine, cells| machine.text_of(word, cells))
    })
}

/// The outcome of a test that has not been skipped from the start. `None` while it is still running.
fn outcome<L: Debuggable>(run: &mut Run<'_, L>, case: &Case) -> Result<Option<TestOutcome>> {
    let judged = |has_failed| {
        Some(if has_failed {
            TestOutcome::Failed
        } else {
            TestOutcome::Passed
        })
    };
    if case.is_open {
        run.go_to(case.to.transitions)?;
        return Ok(match run.outcome() {
            Outcome::Running => None,
            Outcome::Finished { exit_code, .. } => judged(exit_code != 0),
            Outcome::Failed { .. } => judged(true),
        });
    }
    if let Some(end) = case.end
        && let Some((
            _,
            Hook::End {
                has_failed: text @ Some(_),
            },
        )) = run.machine().hook_at(end.point)
    {
        run.go_to(end.transitions)?;
        if let Some(has_failed) = truth_at_hook(run, text)? {
            return Ok(judged(has_failed));
        }
    }
    let Some(trouble) = case.trouble else {
        return Ok(judged(false));
    };
    run.go_to(trouble.transitions)?;
    if let Some((_, exception)) = run.machine().argument_from_last(run.state(), 0) {
        let name = run.inspect(|machine, cells| machine.exception_name(exception, cells))?;
        let is_skip = |name: String| {
            name.ends_with(".Skip")
                && ["Alcotest", "OUnit", "Core"]
                    .iter()
                    .any(|part| name.contains(part))
        };
        if name.is_some_and(is_skip) {
            return Ok(Some(TestOutcome::Skipped));
        }
    }
    Ok(judged(true))
}

/// What the run as a whole is called, at its end.
fn name_of_run<L: Debuggable>(run: &mut Run<'_, L>) -> Result<String> {
    let exception = match run.machine().raised(run.state()) {
        Some(word) => run.inspect(|machine, cells| machine.exception_name(word, cells))?,
        None => None,
    };
    let span = frames::numbered(run, 0)?.frame.span;
    let sources = run.machine().sources();
    Ok(match span {
        Some(span) if exception.as_deref() == Some("Assert_failure") => {
            format!(
                "assert at {}:{}",
                sources.short_name(&sources.file(span.file).name),
                sources.line(span)
            )
        }
        _ => {
            let main = sources
                .files()
                .find(|(_, file)| file.origin == Origin::Program);
            main.map_or("the program", |(_, file)| file_name(&file.name))
                .to_owned()
        }
    })
}

/// The rows of the tests that have ended, by the transition at which each starts. Each costs a jump or two to make.
#[derive(Default)]
pub struct KnownTests {
    timeline: u32,
    rows: BTreeMap<u64, TestRow>,
}

impl KnownTests {
    pub fn of_timeline(&mut self, timeline: u32) -> &mut KnownTests {
        if std::mem::replace(&mut self.timeline, timeline) != timeline {
            self.rows.clear();
        }
        self
    }

    /// Where each test that is known to have failed ends.
    pub fn failures(&self) -> Vec<Tock> {
        let failed = self
            .rows
            .values()
            .filter(|row| row.outcome == TestOutcome::Failed);
        failed.map(|row| row.to).collect()
    }

    /// A test's name, and whether it is skipped from the start. The run is left anywhere.
    pub fn name<L: Debuggable>(&self, run: &mut Run<'_, L>, case: &Case) -> Result<(String, bool)> {
        let hook = case
            .start
            .and_then(|start| run.machine().hook_at(start.point));
        let Some((framework, Hook::Start { names, is_skipped })) = hook else {
            run.go_to(case.to.transitions)?;
            return Ok((name_of_run(run)?, false));
        };
        run.go_to(case.from.transitions)?;
        let name = name_at_start(run, names)?.unwrap_or_else(|| format!("a test of {framework}'s"));
        Ok((name, truth_at_hook(run, is_skipped)? == Some(true)))
    }

    /// `None` while the test is still running. The run is left anywhere.
    fn row<L: Debuggable>(&mut self, run: &mut Run<'_, L>, case: &Case) -> Result<Option<TestRow>> {
        if let Some(known) = self
            .rows
            .get(&case.from.transitions)
            .filter(|row| row.to == case.to.tock)
        {
            return Ok(Some(known.clone()));
        }
        let (name, is_skipped) = self.name(run, case)?;
        let outcome = if is_skipped {
            Some(TestOutcome::Skipped)
        } else {
            outcome(run, case)?
        };
        let to = if is_skipped {
            case.from.tock
        } else {
            case.to.tock
        };
        let row = outcome.map(|outcome| TestRow {
            name,
            outcome,
            from: case.from.tock,
            to,
        });
        self.rows
            .extend(row.clone().map(|row| (case.from.transitions, row)));
        Ok(row)
    }

    /// Shows `visit` each test that has ended and that `is_wanted`, until it returns false. A failure of the run outside
    /// any test comes last. The run is left anywhere.
    fn each<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        is_wanted: impl Fn(&Case, &L) -> bool,
        mut visit: impl FnMut(Case, TestRow) -> bool,
    ) -> Result {
        let cases = cases(run);
        let mut has_failure = false;
        let mut ends_in_test = false;
        for case in &cases {
            if is_wanted(case, run.machine())
                && let Some(row) = self.row(run, case)?
            {
                has_failure |= row.outcome == TestOutcome::Failed;
                ends_in_test = case.is_open && row.outcome != TestOutcome::Skipped;
                if !visit(case.clone(), row) {
                    return Ok(());
                }
            }
        }
        let to = frontier(run);
        run.go_to(to.transitions)?;
        let is_news = match run.outcome() {
            _ if cases.is_empty() => true,
            Outcome::Finished { exit_code: 0, .. } | Outcome::Running => false,
            // A framework reports its failures by the exit status, or by an exception.
            _ => !has_failure && !ends_in_test,
        };
        let whole = Case {
            to,
            is_open: true,
            ..Case::default()
        };
        if is_news && let Some(row) = self.row(run, &whole)? {
            visit(whole, row);
        }
        Ok(())
    }

    /// The failing test with this number, from 1, among those that have run. Otherwise it gives how many there are.
    pub fn failing<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        number: usize,
    ) -> Result<std::result::Result<(Case, TestRow), usize>> {
        let (mut count, mut found) = (0, None);
        self.each(run, Case::is_suspect, |case, row| {
            count += usize::from(row.outcome == TestOutcome::Failed);
            found = (count == number).then_some((case, row));
            found.is_none()
        })?;
        Ok(found.ok_or(count))
    }

    /// Adds a row for each test that has ended so far, and comes back.
    pub fn gather<L: Debuggable>(
        &mut self,
        run: &mut Run<'_, L>,
        rows: &mut Vec<TestRow>,
    ) -> Result {
        run.and_return(|run| {
            self.each(
                run,
                |_, _| true,
                |_, row| {
                    rows.push(row);
                    true
                },
            )
        })
    }

    /// Runs to the end, and lists the tests. If that is cut short, it lists those that have ended by then.
    pub fn list<L: Debuggable>(&mut self, run: &mut Run<'_, L>, reply: &mut Reply) -> Result<Body> {
        let mut tests = Vec::new();
        let listed = run
            .and_return(|run| run.go_to(u64::MAX))
            .and_then(|()| self.gather(run, &mut tests));
        match listed {
            Ok(()) => {}
            Err(error) if is_halt(&error) && !is_interrupt(&error) => return Err(error),
            Err(error) => {
                reply.interrupted = is_interrupt(&error);
                reply.error = Some(error).filter(|_| !reply.interrupted);
                tests.clear();
                let mut deadline = Deadline::default();
                let run = &mut run.observed_by(&mut deadline);
                let running = cases(run).pop().filter(|last| last.is_open);
                if self.gather(run, &mut tests).is_ok()
                    && let Some(case) = running
                    && let Ok((name, _)) = run.and_return(|run| self.name(run, &case))
                {
                    reply.note(format!(
                        "`{name}` has not ended; it starts at tock {}",
                        case.from.tock
                    ));
                }
            }
        }
        if run.machine().hook_passes().len() == MOST_HOOK_PASSES {
            reply.note("the run has more tests than cekr keeps track of; these are the first");
        }
        Ok(Body::Tests { tests })
    }
}
