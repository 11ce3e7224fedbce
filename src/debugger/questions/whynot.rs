//! `whynot`: the last test that turned the run away from a line.
//!
//! The code alone tells which tests can, so the run is searched only at those. If the line's function was not called at
//! all, the same is asked of the places that call it.

use super::inputs::{self, ListedInputs};
use crate::debugger::interface::{
    Body, InputRow, Location, Reply, Result, Value, not_found, refused,
};
use crate::debugger::stops::places;
use crate::debugger::travel::search::{self, Find};
use crate::debugger::travel::{Limits, Run};
use crate::debugger::values::{PageSize, Selection};
use crate::language::{Approach, Cause, CauseKind, Debuggable, Events, Point, Watch};
use std::ops::ControlFlow;

/// The search goes out through this many callers that did not run either.
const MOST_CALLERS: usize = 8;

/// Moves to the last pass over some points, from the start of the limits to the transition `end`, that `judge` accepts.
/// `judge` may move forwards.
fn last_pass<L: Debuggable, T>(
    run: &mut Run<'_, L>,
    points: &[Point],
    Limits { first, end }: Limits,
    mut judge: impl FnMut(&mut Run<'_, L>) -> Result<Option<T>>,
) -> Result<Option<T>> {
    if points.is_empty() {
        return Ok(None);
    }
    let watch = Watch::anywhere(Events::BREAK);
    run.go_to(end)?;
    run.machine_mut().set_breaks(points);
    search::backwards(run, run.machine().visits(watch), first.tock, |run, end| {
        let mut last = None;
        search::scan(run, watch, end, |run| {
            // `judge` may stop at another of the points, which the scan would then pass over.
            while run.would_stop(watch) && run.now().transitions < end {
                let transitions = run.now().transitions;
                if let Some(found) = judge(run)?.filter(|_| transitions >= first.transitions) {
                    last = Some(Find { transitions, found });
                }
                if run.now().transitions == transitions {
                    break;
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(last)
    })
}

/// Moves to the last of some tests that went away, and gives where it went.
fn last_turn<L: Debuggable>(
    run: &mut Run<'_, L>,
    tests: &[Approach],
    limits: Limits,
) -> Result<Option<Point>> {
    let points: Vec<Point> = tests.iter().map(|test| test.point).collect();
    last_pass(run, &points, limits, |run| {
        let test = run.position().point;
        // A comparison of large values takes many transitions, during which the state stays at its point.
        run.forward(None, 1)?;
        if run.position().point == test {
            run.on_to(Watch::anywhere(Events::USER))?;
        }
        let away = points
            .binary_search(&test)
            .ok()
            .and_then(|index| tests[index].away);
        Ok(away.filter(|&away| away == run.position().point))
    })
}

/// What kept the run from some points.
enum Obstacle {
    /// The run is at a test, which goes on to this point.
    Turn(Point),
    /// The run is at the last step on the way, which did not come back.
    Step,
    /// Nothing did.
    None,
}

fn obstacle<L: Debuggable>(
    run: &mut Run<'_, L>,
    mut targets: Vec<Point>,
    limits: Limits,
    reply: &mut Reply,
) -> Result<Option<Obstacle>> {
    for callers in 0..=MOST_CALLERS {
        let approaches = run.machine().approaches(&targets);
        let turns = approaches
            .iter()
            .copied()
            .filter(|each| each.away.is_some());
        let (loop_ends, tests): (Vec<_>, Vec<_>) = turns.partition(|each| each.ends_loop);
        for tests in [tests, loop_ends] {
            if let Some(away) = last_turn(run, &tests, limits)? {
                return Ok(Some(Obstacle::Turn(away)));
            }
        }
        let mut way: Vec<Point> = approaches
            .iter()
            .map(|each| each.point)
            .chain(targets.clone())
            .collect();
        way.sort();
        match last_pass(run, &way, limits, |run| Ok(Some(run.position().point)))? {
            Some(last) if targets.contains(&last) && callers == 0 => {
                return Ok(Some(Obstacle::None));
            }
            Some(last) if targets.contains(&last) => {
                reply.note("the function is passed on here, and is never called");
                return Ok(Some(Obstacle::Step));
            }
            Some(_) => {
                reply.note("no test turned the run away: it did not get past this step");
                return Ok(Some(Obstacle::Step));
            }
            None => {}
        }
        let routine = targets
            .first()
            .and_then(|&point| run.machine().role(point).routine);
        let Some(routine) = routine else { break };
        reply.note(format!(
            "`{}` is not called",
            run.machine().describe_routine(routine).0
        ));
        targets = run.machine().uses_of_functions(&targets);
    }
    Ok(None)
}

pub fn why_not<L: Debuggable>(
    run: &mut Run<'_, L>,
    (selection, limits): (&Selection, Limits),
    listed_inputs: &mut ListedInputs,
    location: &Location,
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    let resolved = places::resolve_typed(run, selection, location)?;
    let place = places::spell(run.machine().sources(), &resolved.location);
    if L::SHOWS_RULES {
        return Err(refused("`whynot` is for OCaml programs").help("`hits` shows which lines ran"));
    }
    // What came before this moment is searched first, so that asking again goes to the test before.
    let now = run.now().transitions;
    let is_inside = limits.first.transitions < now && now < limits.end && !run.has_ended();
    let ends = [now, limits.end].into_iter().skip(usize::from(!is_inside));
    let mut found = None;
    for end in ends {
        reply.notes.clear();
        found = obstacle(
            run,
            resolved.points.clone(),
            Limits { end, ..limits },
            reply,
        )?;
        if let Some(Obstacle::Turn(_)) = found {
            break;
        }
    }
    let proviso = limits.proviso();
    let (kind, subject) = match found {
        Some(Obstacle::Turn(away)) => run.machine().outcome_of_test(run.position().point, away),
        Some(Obstacle::Step) => (CauseKind::Computed, run.position().point),
        Some(Obstacle::None) => {
            let message =
                format!("the run does come to {place}, and no test turns it away{proviso}");
            return Err(not_found(message).help(format!("`break {place}` stops there")));
        }
        None => {
            let reasons = std::mem::take(&mut reply.notes).join(", and ");
            let message = format!("the run never comes near {place}{proviso}");
            return Err(not_found(message).help(if reasons.is_empty() {
                "`hits` shows which lines ran".into()
            } else {
                reasons
            }));
        }
    };
    if subject != run.position().point {
        let here = run.position();
        run.machine_mut().set_breaks(&[subject]);
        search::back_to(
            run,
            Watch::in_callers(Events::BREAK, here.depth, here.strand),
        )?;
    }
    let span = run.machine().own_span(subject);
    let step = Cause {
        transitions: run.now().transitions,
        kind: if kind == CauseKind::Match {
            kind
        } else {
            CauseKind::Computed
        },
        span,
    };
    let (inputs, listed): (Vec<_>, Vec<_>) = inputs::of_step(run, step, size)?.into_iter().unzip();
    let inputs: Vec<_> = inputs
        .into_iter()
        .map(|input| InputRow {
            tested_at: None,
            ..input
        })
        .collect();
    let code = span.map_or(String::new(), |span| run.machine().sources().excerpt(span));
    let (expression, value) = match (kind, inputs.first()) {
        (CauseKind::Test(holds), _) => (code, Value::text(holds.to_string())),
        (CauseKind::Match, Some(matched)) if inputs.len() == 1 => {
            (matched.expression.clone(), matched.value.clone())
        }
        (CauseKind::Match, Some(_)) => {
            let parts = inputs.iter().map(|input| input.value.clone()).collect();
            let names: Vec<&str> = inputs.iter().map(|input| &*input.expression).collect();
            (
                names.join(", "),
                Value {
                    open: "(".into(),
                    parts,
                    separator: ",",
                    close: ")",
                },
            )
        }
        _ => (code, Value::text("‹did not lead on›")),
    };
    let only_input = listed.first().cloned().filter(|_| listed.len() == 1);
    listed_inputs.add(step.transitions, listed, only_input);
    reply.subject = span;
    reply.moved = true;
    Ok(Body::TurnedAway {
        expression,
        value,
        inputs,
    })
}
