//! Moments in terms that outlast an edit: a test by its name, a call by its number in that test, and a step by its line.

use super::SessionState;
use crate::debugger::interface::{Reply, Result, TestOutcome, TestRow};
use crate::debugger::questions::edits::Edits;
use crate::debugger::questions::focusing;
use crate::debugger::questions::tests::{self, Case, KnownTests};
use crate::debugger::travel::search::{self, back_to};
use crate::debugger::travel::stepping::RETURNS;
use crate::debugger::travel::{Focus, FocusKind, Moment, Run};
use crate::debugger::values::frames;
use crate::language::{Debuggable, Events, Outcome, Point, Routine, Target, Watch};
use crate::source::{Span, counted};
use std::ops::ControlFlow;

/// More changes of outcome than this are only counted.
const MOST_TESTS_NAMED: usize = 5;

/// One of the things that are written on a line.
#[derive(Clone)]
struct Spot {
    file: String,
    line: u32,
    /// Among those of its kind on the line.
    order: usize,
}

#[derive(Clone)]
struct Call {
    function: String,
    written_at: Spot,
    /// The calls of the function before this one, since the test or the run began.
    earlier: u64,
    /// The step is in the call's own frame, and not in the rest of it after a bind.
    has_own_frame: bool,
}

#[derive(Clone)]
enum Bookmark {
    Start,
    End,
    Step {
        /// The test's name, and how many earlier tests have that too.
        test: Option<(String, usize)>,
        /// `None` at the top level.
        call: Option<Call>,
        step: Spot,
        /// The passes over the step before this one, since the call began.
        passes: u64,
    },
}

/// What the user has in a run, to be found again in that of an edited program.
pub struct Bookmarks {
    here: Bookmark,
    /// Where the test under way starts, or else 0, and the present moment.
    pub way_here: std::ops::Range<u64>,
    marks: Vec<(String, Bookmark)>,
    focus: Option<(FocusKind, [Bookmark; 2])>,
    tests: Vec<TestRow>,
    has_ended: bool,
}

/// Where the place that the user was at has gone.
pub enum Whereabouts {
    Found(Moment),
    /// The runs part before it. They can be compared from this transition of the new one, if that has the same test.
    Lost(Option<u64>),
}

/// The functions of a file that have a name, in the order of the source, each with its entries.
fn namesakes<L: Debuggable>(
    machine: &L,
    name: &str,
    file: &str,
) -> Vec<(Span, Routine, Vec<Point>)> {
    let mut found: Vec<(Span, Routine, Vec<Point>)> = Vec::new();
    for point in (0..machine.point_count()).map(Point) {
        let role = machine.role(point);
        let Some(routine) = role.routine.filter(|_| role.is_entry) else {
            continue;
        };
        match (found.last_mut(), machine.describe_routine(routine)) {
            (Some((_, last, entries)), _) if *last == routine => entries.push(point),
            (_, (own, Some(span)))
                if own == name && machine.sources().file(span.file).name == file =>
            {
                found.push((span, routine, vec![point]))
            }
            _ => {}
        }
    }
    found.sort_by_key(|(span, ..)| span.start);
    found
}

/// Counts the passes over some points from here to the transition `end`. With `own`, only those in the frame of that depth
/// count, and its return ends the count. With `wanted`, it stops at the pass that has so many before it, and tells
/// whether there is one.
fn count_passes<L: Debuggable>(
    run: &mut Run<'_, L>,
    points: &[Point],
    own: Option<u64>,
    end: u64,
    wanted: Option<u64>,
) -> Result<(u64, bool)> {
    run.machine_mut().set_breaks(points);
    let strand = run.position().strand;
    let watch = own.map_or(Watch::anywhere(Events::BREAK), |depth| {
        Watch::in_callers(Events::BREAK | RETURNS, depth, strand)
    });
    let (mut count, mut is_found) = (0, false);
    search::scan(run, watch, end, |run| {
        let has_returned = own.is_some_and(|depth| run.position().depth < depth);
        let is_pass = !has_returned && run.is_at(Events::BREAK);
        is_found = is_pass && wanted == Some(count);
        count += u64::from(is_pass && !is_found);
        Ok(if has_returned || is_found {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    })?;
    Ok((count, is_found))
}

/// The call that the step at which the run is belongs to, and the transition at which it is entered.
fn call_here<L: Debuggable>(run: &mut Run<'_, L>, since: u64) -> Result<Option<(Call, u64)>> {
    let (here, machine) = (run.position(), run.machine());
    let routine = machine.role(here.point).routine;
    let Some((function, Some(span))) = routine.map(|routine| machine.describe_routine(routine))
    else {
        return Ok(None);
    };
    let (file, line) = (
        machine.sources().file(span.file).name.clone(),
        machine.sources().line(span),
    );
    let on_line = namesakes(machine, &function, &file)
        .into_iter()
        .filter(|(own, ..)| machine.sources().line(*own) == line);
    let Some((order, (.., entries))) = on_line
        .enumerate()
        .find(|(_, (_, own, _))| Some(*own) == routine)
    else {
        return Ok(None);
    };
    let has_own_frame = frames::numbered(run, 0)?.frame.continues.is_none();
    let entry = if has_own_frame {
        Watch::in_callers(Events::BREAK, here.depth, here.strand)
    } else {
        Watch::anywhere(Events::BREAK)
    };
    run.machine_mut().set_breaks(&entries);
    if !(run.would_stop(entry) || back_to(run, entry)?) || run.now().transitions < since {
        return Ok(None);
    }
    let entered = run.now().transitions;
    run.go_to(since)?;
    let (earlier, _) = count_passes(run, &entries, None, entered, None)?;
    Ok(Some((
        Call {
            function,
            written_at: Spot { file, line, order },
            earlier,
            has_own_frame,
        },
        entered,
    )))
}

impl Bookmark {
    /// A moment between two steps is taken for the first of them, unless a call or a test starts between. The run is left
    /// anywhere.
    fn of<L: Debuggable>(
        run: &mut Run<'_, L>,
        tests: &[TestRow],
        known: &KnownTests,
        transitions: u64,
    ) -> Result<Bookmark> {
        run.go_to(transitions)?;
        if transitions > 0 && matches!(run.outcome(), Outcome::Finished { .. }) {
            return Ok(Bookmark::End);
        }
        let test = tests::around(run, transitions);
        let since = test.as_ref().map_or(0, |case| case.from.transitions);
        let steps = Watch::anywhere(Events::STEP);
        let starts_call = run.is_at(Events::START) && !run.would_stop(steps);
        if transitions == 0 || !(run.would_stop(steps) || back_to(run, steps)?) {
            return Ok(Bookmark::Start);
        }
        if starts_call || run.now().transitions < since {
            run.go_to(transitions)?;
            run.forward(Some(steps), tests::frontier(run).transitions - transitions)?;
        }
        let (now, here) = (run.now().transitions, run.position());
        let machine = run.machine();
        let Some(span) = machine
            .span_of(here.point)
            .filter(|_| machine.role(here.point).is_step)
        else {
            return Ok(Bookmark::End);
        };
        let line = machine.sources().line(span);
        let order = machine
            .points(&Target::Steps(span.file, line))
            .iter()
            .position(|&each| each == here.point);
        let step = Spot {
            file: machine.sources().file(span.file).name.clone(),
            line,
            order: order.unwrap_or(0),
        };
        let call = call_here(run, since)?;
        run.go_to(call.as_ref().map_or(since, |&(_, entered)| entered))?;
        let own = call
            .as_ref()
            .is_some_and(|(call, _)| call.has_own_frame)
            .then_some(here.depth);
        let (passes, _) = count_passes(run, &[here.point], own, now, None)?;
        let test = match test {
            Some(case) => {
                let (name, _) = known.name(run, &case)?;
                let earlier = tests
                    .iter()
                    .filter(|row| row.name == name && row.from < case.from.tock)
                    .count();
                Some((name, earlier))
            }
            None => None,
        };
        Ok(Bookmark::Step {
            test,
            call: call.map(|(call, _)| call),
            step,
            passes,
        })
    }

    /// Finds it in the run of the edited program, which is left anywhere.
    fn find<L: Debuggable>(
        &self,
        run: &mut Run<'_, L>,
        known: &KnownTests,
        edits: &Edits,
        notes: &mut Vec<String>,
    ) -> Result<Whereabouts> {
        let (test, call, step, passes) = match self {
            Bookmark::Start => return Ok(Whereabouts::Found(Moment::default())),
            Bookmark::End => return run.go_to(u64::MAX).map(|()| Whereabouts::Found(run.now())),
            Bookmark::Step {
                test,
                call,
                step,
                passes,
            } => (test, call, step, *passes),
        };
        let (mut since, mut end) = (0, u64::MAX);
        if let Some((name, earlier)) = test {
            let Some(case) = find_test(run, known, name, *earlier)? else {
                notes.push(format!("the test `{name}` no longer runs"));
                return Ok(Whereabouts::Lost(None));
            };
            (since, end) = (case.from.transitions, case.to.transitions + 1);
        }
        run.go_to(since)?;
        let mut own = None;
        if let Some(call) = call {
            let entries = call.entries(run.machine(), edits);
            if !count_passes(run, &entries, None, end, Some(call.earlier))?.1 {
                notes.push(format!(
                    "call {} of `{}` no longer occurs",
                    call.earlier + 1,
                    call.function
                ));
                return Ok(Whereabouts::Lost(Some(since)));
            }
            own = call.has_own_frame.then_some(run.position().depth);
        }
        let line = edits.line_now(&step.file, step.line);
        let entered = run.now().transitions;
        let file = run
            .machine()
            .sources()
            .files()
            .rfind(|(_, file)| file.name == step.file)
            .map(|(id, _)| id);
        let on_line = file.zip(line).map_or(Vec::new(), |(id, line)| {
            run.machine().points(&Target::Steps(id, line))
        });
        let point = Vec::from_iter(on_line.get(step.order).or(on_line.last()).copied());
        if !point.is_empty() && count_passes(run, &point, own, end, Some(passes))?.1 {
            return Ok(Whereabouts::Found(run.now()));
        }
        notes.push(format!(
            "the step that was on line {} is not reached as before",
            step.line
        ));
        if call.is_none() {
            return Ok(Whereabouts::Lost(Some(since)));
        }
        notes.push("this is the start of the same call".to_owned());
        run.go_to(entered)?;
        Ok(Whereabouts::Found(run.now()))
    }
}

impl Call {
    /// The entries of the same function after an edit.
    fn entries<L: Debuggable>(&self, machine: &L, edits: &Edits) -> Vec<Point> {
        let Spot { file, line, order } = &self.written_at;
        let line = edits.line_now(file, *line);
        let all = namesakes(machine, &self.function, file);
        let mut on_line = all
            .iter()
            .filter(|(span, ..)| Some(machine.sources().line(*span)) == line);
        let found = on_line
            .nth(*order)
            .or(all.first().filter(|_| all.len() == 1));
        found.map_or(Vec::new(), |(.., entries)| entries.clone())
    }
}

/// Runs on until there are so many tests and the last of those has ended, and gives that one.
fn run_through_test<L: Debuggable>(run: &mut Run<'_, L>, index: usize) -> Result<Option<Case>> {
    loop {
        let case = tests::cases(run).into_iter().nth(index);
        if case.as_ref().is_some_and(|case| !case.is_open) {
            return Ok(case);
        }
        run.go_to(tests::frontier(run).transitions)?;
        if !run.on_to(Watch::anywhere(Events::TEST_HOOK))? {
            return Ok(tests::cases(run).into_iter().nth(index));
        }
    }
}

fn find_test<L: Debuggable>(
    run: &mut Run<'_, L>,
    known: &KnownTests,
    name: &str,
    mut earlier: usize,
) -> Result<Option<Case>> {
    let mut index = 0;
    while let Some(case) = run_through_test(run, index)? {
        if known.name(run, &case)?.0 == name {
            let Some(fewer) = earlier.checked_sub(1) else {
                return Ok(Some(case));
            };
            earlier = fewer;
        }
        index += 1;
    }
    Ok(None)
}

/// A note for each test that has another outcome than it had.
fn changed_outcomes(old: &[TestRow], new: &[TestRow]) -> Vec<String> {
    let mut unmatched: Vec<&TestRow> = old.iter().collect();
    let mut notes = Vec::new();
    for test in new {
        let before = unmatched
            .iter()
            .position(|own| own.name == test.name)
            .map(|index| unmatched.remove(index).outcome);
        let verb = match (before, test.outcome) {
            (before, now) if before == Some(now) => continue,
            (_, TestOutcome::Failed) => "fails",
            (None, _) => continue,
            (_, TestOutcome::Passed) => "passes",
            (_, TestOutcome::Skipped) => "is skipped",
        };
        notes.push(format!("`{}` now {verb}", test.name));
    }
    let left_out = notes.len().saturating_sub(MOST_TESTS_NAMED);
    notes.truncate(MOST_TESTS_NAMED);
    let failures = new
        .iter()
        .filter(|test| test.outcome == TestOutcome::Failed)
        .count();
    notes.extend(match (notes.len(), left_out) {
        (0, _) => Some(format!(
            "no test has changed its outcome: {failures} of {} fail",
            new.len()
        )),
        (_, 0) => None,
        _ => Some(format!(
            "{} more changed; `tests` lists them all",
            counted(left_out as u64, "test")
        )),
    });
    notes
}

impl Bookmarks {
    pub fn of<L: Debuggable>(run: &mut Run<'_, L>, state: &mut SessionState) -> Result<Bookmarks> {
        let known = state.known_tests.of_timeline(state.timelines.number());
        let now = run.now().transitions;
        let mut tests = Vec::new();
        if now > 0 {
            known.gather(run, &mut tests)?;
        }
        run.and_return(|run| {
            let mut of = |moment: u64| Bookmark::of(run, &tests, known, moment);
            let here = of(now)?;
            let marks = state
                .marks
                .iter()
                .map(|(name, moment)| Ok((name.to_owned(), of(moment.transitions)?)));
            let marks = marks.collect::<Result<_>>()?;
            let focus = match &state.focus {
                Some(focus) => Some((
                    focus.kind,
                    [of(focus.from.transitions)?, of(focus.to.transitions)?],
                )),
                None => None,
            };
            run.go_to(tests::frontier(run).transitions)?;
            // A program that has simply finished leaves nothing to come back to, and is not run again unasked.
            let is_done = matches!(here, Bookmark::End)
                && tests::cases(run).is_empty()
                && tests.iter().all(|test| test.outcome == TestOutcome::Passed);
            let here = if is_done { Bookmark::Start } else { here };
            let tests = if is_done { Vec::new() } else { tests.clone() };
            let way_here = tests::around(run, now).map_or(0, |case| case.from.transitions)..now + 1;
            Ok(Bookmarks {
                here,
                way_here,
                marks,
                focus,
                has_ended: run.has_ended(),
                tests,
            })
        })
    }

    /// Gives a fresh session the marks and the focus, and says what has become of the tests. The run stays where it is.
    pub fn find<L: Debuggable>(
        &self,
        run: &mut Run<'_, L>,
        state: &mut SessionState,
        edits: &Edits,
        reply: &mut Reply,
    ) -> Result<Whereabouts> {
        let known = state.known_tests.of_timeline(state.timelines.number());
        run.and_return(|run| {
            let mut remarks = Vec::new();
            let here = self.here.find(run, known, edits, &mut remarks)?;
            if !self.tests.is_empty() {
                match self.has_ended {
                    true => run.go_to(u64::MAX)?,
                    false => {
                        run_through_test(run, self.tests.len() - 1)?;
                    }
                }
                let mut now = Vec::new();
                known.gather(run, &mut now)?;
                reply.notes.extend(outcome_notes(run, &self.tests, &now));
            }
            let find = |run: &mut Run<'_, L>, bookmark: &Bookmark| match bookmark.find(
                run,
                known,
                edits,
                &mut Vec::new(),
            )? {
                Whereabouts::Found(moment) => Result::Ok(Some(moment)),
                Whereabouts::Lost(_) => Ok(None),
            };
            for (name, bookmark) in &self.marks {
                match find(run, bookmark)? {
                    Some(moment) => state.marks.set(name.clone(), moment),
                    None => reply.note(format!(
                        "the mark `{name}` is gone, since its place no longer occurs"
                    )),
                }
            }
            if let Some((kind, [first, last])) = &self.focus {
                state.focus = match (kind, find(run, first)?) {
                    (_, None) => None,
                    (FocusKind::Between, Some(from)) => find(run, last)?
                        .filter(|to| to.tock >= from.tock)
                        .map(|to| Focus::between(from, to)),
                    (kind, Some(from)) => {
                        run.go_to(from.transitions)?;
                        let frame = frames::numbered(run, 0)?;
                        match kind {
                            FocusKind::Test => focusing::on_test(run, known, reply).ok(),
                            _ => focusing::on_call(run, &frame, reply).ok(),
                        }
                    }
                };
                reply.notes.extend(
                    state
                        .focus
                        .is_none()
                        .then(|| "the focus is off, since its place no longer occurs".to_owned()),
                );
            }
            reply.notes.extend(remarks);
            Ok(here)
        })
    }
}

/// A run without a framework is one test, of which there is only news if it starts or stops failing.
fn outcome_notes<L: Debuggable>(run: &Run<'_, L>, old: &[TestRow], new: &[TestRow]) -> Vec<String> {
    match (old, new) {
        ([old], [new]) if tests::cases(run).is_empty() => match (old.outcome, new.outcome) {
            (TestOutcome::Failed, TestOutcome::Passed) => {
                vec![format!("`{}` now passes", old.name)]
            }
            (TestOutcome::Passed, TestOutcome::Failed) => vec![format!("`{}` now fails", new.name)],
            _ => Vec::new(),
        },
        _ => changed_outcomes(old, new),
    }
}
