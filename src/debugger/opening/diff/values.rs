//! The first value that two runs compute differently.

use super::series::{HERE, Mismatch, Runs, THERE};
use crate::debugger::interface::{Observer, Result};
use crate::debugger::questions::paths::{Outline, Series, Step};
use crate::debugger::questions::readings::Reading;
use std::ops::{ControlFlow, Range};

/// So many mismatches are passed over: calls that only one run makes, and values that differ in what is never printed, such
/// as the bits of a NaN.
const MOST_PASSED_OVER: usize = 64;
/// Two branches of a call are followed to its end for at most this many transitions.
const LONGEST_BRANCH: u64 = 1 << 22;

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

/// Gives the transitions at which both runs are next at this depth or less, if they are at the same code then.
fn rejoin(
    runs: &mut Runs<'_>,
    stretches: [Range<u64>; 2],
    depth: u32,
    series: Series<'_>,
    observer: &mut dyn Observer,
) -> Result<Option<[u64; 2]>> {
    let returned = on_both(|index| {
        let mut returned = None;
        let mut visit = |steps: &[Step]| {
            returned = steps.iter().copied().find(|step| step.depth <= depth);
            returned.map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
        };
        let (session, edits) = runs.side(index);
        session.follow(
            stretches[index].clone(),
            (edits, series),
            &mut visit,
            observer,
        )?;
        Ok(returned)
    })?;
    Ok(match returned {
        [Some(own), Some(other)] if own.key == other.key => {
            Some([own.transitions, other.transitions])
        }
        _ => None,
    })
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
        let last_tests = tests
            .each_ref()
            .map(|all| Vec::from_iter(all.last().cloned()));
        if let Some(tests) = first_unequal(tests) {
            return Ok(Some(tests));
        }
        if next[HERE].map(|step| step.key) != next[THERE].map(|step| step.key) {
            let [Some(own), Some(other)] = next else {
                break;
            };
            let rests = [HERE, THERE].map(|index| until(index)..stretches[index].end);
            let depth = own.depth.min(other.depth);
            // One run may be inside a call that the other does not make, or has been made to leave.
            let mut starts = rejoin(runs, rests.clone(), depth, series, observer)?;
            if starts.is_none() {
                // An edit may have added a test to a condition, or taken one away. The last has chosen the branch.
                if let Some(tests) = first_unequal(last_tests) {
                    return Ok(Some(tests));
                }
                // The branches of one call meet again in its caller.
                let near = rests.map(|rest| rest.start..rest.end.min(rest.start + LONGEST_BRANCH));
                starts = rejoin(runs, near, depth.saturating_sub(1), series, observer)?;
            }
            let Some(starts) = starts else {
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
