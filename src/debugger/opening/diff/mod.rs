//! `diff`: the first value and the first step in which two timelines differ, and how their output, their files and their
//! outcome do.

mod series;
mod texts;
mod values;

use super::{Opened, Options, Programs};
use crate::debugger::interface::{
    Body, Difference, FirstDifference, Observer, Pair, PathStep, Result, refused,
};
use crate::debugger::questions::edits::Edits;
use crate::debugger::questions::paths::Series;
use crate::debugger::questions::readings::Reading;
use crate::debugger::session::timelines::cannot_keep;
use crate::debugger::session::{Ending, Session};
use crate::debugger::world::History;
use crate::language::TimelineId;
use series::{HERE, Runs, THERE};
use std::ops::Range;

/// The comparison starts this many transitions before a fork, or steps before an edit or another input can matter, since
/// the last step in common is there.
const LEAD_IN: u64 = 1 << 14;
const LEAD_IN_STEPS: u64 = 16;

/// The last step that two timelines have in common, and those that they take next.
type Parting = (Option<PathStep>, Pair<Option<PathStep>>);

fn parting(
    runs: &mut Runs<'_>,
    stretches: [Range<u64>; 2],
    observer: &mut dyn Observer,
) -> Result<Option<Parting>> {
    let Some(mismatch) = runs.first_mismatch(stretches, Series::Steps, observer)? else {
        return Ok(None);
    };
    let mut describe =
        |index: usize, steps: [Option<_>; 2]| runs.side(index).0.describe_step(steps[index]?);
    let next = Pair {
        there: describe(THERE, mismatch.next),
        here: describe(HERE, mismatch.next),
    };
    let parted = describe(HERE, mismatch.agreed)
        .or(next.here.clone())
        .or(next.there.clone());
    Ok(Some((parted, next)))
}

/// The bytes at the start of two logs that have the same entries.
fn common_log(logs: [&History; 2]) -> std::io::Result<u64> {
    let mut position = 0;
    while position < logs[0].len().min(logs[1].len()) {
        let (own, other) = (logs[0].entry_at(position)?, logs[1].entry_at(position)?);
        if (own.end, &own.answer) != (other.end, &other.answer) {
            break;
        }
        position = own.end;
    }
    Ok(position)
}

/// Whether two programs are built and started in the same way, and have had no change but their edits.
fn start_alike(runs: &mut Runs<'_>) -> bool {
    let [own, other] = [HERE, THERE].map(|index| {
        let session = runs.side(index).0;
        (
            session.project(),
            session.world().borrow().arguments.clone(),
        )
    });
    own == other && runs.timelines == [TimelineId(0); 2] && !runs.edits[HERE].has_other_changes
}

/// The transitions before which two runs are known to do the same.
fn starts(
    runs: &mut Runs<'_>,
    endings: [&Ending; 2],
    observer: &mut dyn Observer,
) -> Result<[u64; 2]> {
    if runs.there.is_none() {
        let other = runs.timelines[THERE];
        return Ok([runs
            .side(HERE)
            .0
            .shared_transitions(other)
            .saturating_sub(LEAD_IN); 2]);
    }
    let logged = common_log(endings.map(|ending| &ending.history)).map_err(cannot_keep)?;
    let mut steps = if start_alike(runs) { u64::MAX } else { 0 };
    for index in [HERE, THERE] {
        if steps > LEAD_IN_STEPS {
            let (session, edits) = runs.side(index);
            steps = steps.min(session.unaffected_steps(edits, logged, observer)?);
        }
    }
    let mut start = |index| match steps.checked_sub(LEAD_IN_STEPS) {
        Some(step @ 1..) => runs.side(index).0.start_of_step(step, observer),
        _ => Ok(0),
    };
    Ok([start(HERE)?, start(THERE)?])
}

fn first_difference([own, other]: [Reading; 2]) -> FirstDifference {
    FirstDifference {
        step: own.step,
        values: [own.input.value, other.input.value],
        other: other.step,
        lines: [own.lines, other.lines],
    }
}

/// Also gives what `why $1` is to follow.
fn compare(
    runs: &mut Runs<'_>,
    against: u32,
    observer: &mut dyn Observer,
) -> Result<(Difference, Option<Reading>)> {
    let there = runs.side(THERE).0.ending(observer)?;
    let here = runs.side(HERE).0.ending(observer)?;
    let [own, other] = starts(runs, [&here, &there], observer)?;
    let mut stretches = [own..here.transitions, other..there.transitions];
    let agreed = &values::agreed_outline(runs);
    // As long as both the steps and the values are the same, one trace does for the two searches.
    let (mut values, mut parted) = (None, None);
    if let Some(mismatch) = runs.first_mismatch(
        stretches.clone(),
        Series::Values {
            agreed,
            with_steps: true,
        },
        observer,
    )? {
        [stretches[HERE].start, stretches[THERE].start] = mismatch.lead_in;
        values = values::first_difference(runs, stretches.clone(), agreed, observer)?;
        parted = parting(runs, stretches, observer)?;
    }
    let (parted, next) = parted.unzip();

    let goes_on = &mut || runs.here.report_progress(observer).is_ok();
    let (output_stream, line) = texts::different_output([&here, &there], goes_on)?.unzip();
    let (output_line, outputs) = line.unzip();
    let different_file = texts::different_file([&here, &there], goes_on)?;
    let followed = values.as_ref().map(|both| both[HERE].clone());
    let difference = Difference {
        against,
        first_difference: values.map(first_difference),
        parted: parted.flatten(),
        next,
        same_output: outputs.is_none(),
        output_stream,
        same_files: different_file.is_none(),
        different_file,
        output_line,
        outputs,
        same_outcome: here.outcome == there.outcome,
        outcomes: Pair {
            here: here.outcome,
            there: there.outcome,
        },
    };
    Ok((difference, followed))
}

/// Does some work on the present timelines of two programs, or on another of the second's, and takes the second back.
fn with_both<T>(
    here: &mut Opened,
    there: &mut Opened,
    timeline_id: Option<TimelineId>,
    work: impl FnOnce(&mut Runs<'_>) -> T,
) -> T {
    let current = |session: &dyn Session| session.state().timelines.current();
    let its_own = current(&*there.session);
    let [older, newer] = Edits::of_both(there.session.sources(), here.session.sources());
    let result = work(&mut Runs {
        timelines: [current(&*here.session), timeline_id.unwrap_or(its_own)],
        edits: [newer, older],
        here: &mut *here.session,
        there: Some(&mut *there.session),
    });
    there.session.come_back(its_own);
    result
}

/// Without a number, the other timeline is the first that the program's file has had.
pub fn diff(
    programs: &mut Programs,
    against: Option<u32>,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Body> {
    let first = programs.related_numbers().first().copied();
    let against = against.or(first).unwrap_or_default();
    let (is_other, timeline_id) = programs.find(against, options, observer)?;
    let session = &mut *programs.current.session;
    let own = session.state().timelines.current();
    if !is_other && timeline_id == own {
        let help = "`whatif` opens another, as does `reload`; `diff N` names one";
        return Err(refused(format!(
            "this is timeline {against}, so there is nothing to compare"
        ))
        .help(help));
    }
    session.hold_place();
    let compared = match is_other {
        false => {
            let mut runs = Runs {
                here: session,
                there: None,
                timelines: [own, timeline_id],
                edits: Default::default(),
            };
            compare(&mut runs, against, observer)
        }
        true => programs.with_other(|here, there| {
            with_both(here, there, Some(timeline_id), |runs| {
                compare(runs, against, observer)
            })
        }),
    };
    let session = &mut programs.current.session;
    session.come_back(own);
    let (difference, followed) = compared?;
    if let Some(Reading { input, .. }) = followed {
        let state = session.state_mut();
        state.listed_inputs.add(
            state.timelines.current_mut().left_at.transitions,
            vec![input],
            None,
        );
    }
    Ok(Body::Difference(difference.into()))
}

/// Where the run after a `reload` first takes another step than the one before did, in a stretch of each. The old run is not
/// taken past its stretch, so it has no new effects.
pub fn parting_after_reload(
    programs: &mut Programs,
    stretches: Pair<Range<u64>>,
    observer: &mut dyn Observer,
) -> Result<Option<PathStep>> {
    programs.with_other(|here, there| {
        here.session.hold_place();
        there.session.hold_place();
        let own = here.session.state().timelines.current();
        let found = with_both(here, there, None, |runs| {
            parting(runs, [stretches.here, stretches.there], observer)
        });
        here.session.come_back(own);
        Ok(found?.and_then(|(parted, _)| parted))
    })
}
