//! The first value that two runs compute differently.

use super::series::{HERE, Mismatch, Runs, THERE};
use crate::debugger::interface::{Observer, Result};
use crate::debugger::questions::paths::{Outline, Series, Step};
use crate::debugger::questions::readings::Reading;
use std::ops::{ControlFlow, Range};

/// So many mismatches are passed over: calls that only one run makes, and values that differ in what is never printed, such
/// as the bits of a NaN.
const MOST_PASSED_OVER: usize = 64;

fn first_unequal(both: [Vec<Reading>; 2]) -> Option<[Reading; 2]> {
    let [own, other] = both;
    own.into_iter()
        .zip(other)
        .map(<[_; 2]>::from)
        .find(|[own, other]| own.input.value != other.input.value)
}

fn on_both<T>(mut work: impl FnMut(usize) -> Result<T>) -> Result<[T; 2]> {
    Ok([work(HERE)?, work(THERE)?])
}

pub fn agreed_outline(runs: &mut Runs<'_>) -> Outline {
    let [mut own, other] = [HERE, THERE].map(|index| {
        let (session, edits) = runs.side(index);
        session.outline(edits)
    });
    own.retain(|place, count| other.get(place) == Some(count));
    own
}

/// One run may be inside a call that the other does not make, or has been made to leave. Gives the transitions at which both
/// are at the same code once that has ended, if they are.
fn rejoin(
    runs: &mut Runs<'_>,
    next: [Step; 2],
    stretches: &[Range<u64>; 2],
    series: Series<'_>,
    observer: &mut dyn Observer,
) -> Result<Option<[u64; 2]>> {
    let (inner, outer) = if next[HERE].depth > next[THERE].depth {
        (HERE, THERE)
    } else {
        (THERE, HERE)
    };
    let mut returned = None;
    let mut visit = |steps: &[Step]| {
        returned = steps
            .iter()
            .copied()
            .find(|step| step.depth <= next[outer].depth);
        returned.map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
    };
    let (session, edits) = runs.side(inner);
    session.follow(
        next[inner].transitions..stretches[inner].end,
        (edits, series),
        &mut visit,
        observer,
    )?;
    Ok(returned
        .filter(|step| step.key == next[outer].key)
        .map(|step| {
            let mut starts = [next[outer].transitions; 2];
            starts[inner] = step.transitions;
            starts
        }))
}

/// `None` if the runs use the same values for as long as they run the same code.
pub fn first_difference(
    runs: &mut Runs<'_>,
    mut stretches: [Range<u64>; 2],
    agreed: &Outline,
    observer: &mut dyn Observer,
) -> Result<Option<[Reading; 2]>> {
    let series = Series::Values {
        agreed,
        with_steps: false,
    };
    for _ in 0..MOST_PASSED_OVER {
        let Some(Mismatch { agreed, next, .. }) =
            runs.first_mismatch(stretches.clone(), series, observer)?
        else {
            break;
        };
        let since =
            |index: usize| agreed[index].map_or(stretches[index].start, |step| step.transitions);
        let until = |index: usize| {
            next[index].map_or(stretches[index].end.saturating_sub(1), |step| {
                step.transitions
            })
        };
        // The tests of edited lines are not in the series, and one of them may have come out another way.
        let tests = on_both(|index| {
            runs.side(index)
                .0
                .tests_in(since(index)..until(index), observer)
        })?;
        if let Some(tests) = first_unequal(tests) {
            return Ok(Some(tests));
        }
        if next[HERE].map(|step| step.key) != next[THERE].map(|step| step.key) {
            let [Some(own), Some(other)] = next else {
                break;
            };
            let Some(starts) = rejoin(runs, [own, other], &stretches, series, observer)? else {
                break;
            };
            [stretches[HERE].start, stretches[THERE].start] = starts;
            continue;
        }
        let used = on_both(|index| runs.side(index).0.used_at(until(index), observer))?;
        if let Some(used) = first_unequal(used) {
            let sources = on_both(|index| {
                let (session, edits) = runs.side(index);
                session.at_source(used[index].clone(), since(index), edits, observer)
            });
            return sources.map(Some);
        }
        stretches = [HERE, THERE].map(|index| until(index) + 1..stretches[index].end);
    }
    Ok(None)
}
