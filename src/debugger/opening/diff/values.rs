//! The first value that two runs compute differently.

use super::series::{HERE, Mismatch, Runs, THERE};
use crate::debugger::interface::{Observer, Result};
use crate::debugger::questions::paths::{Outline, Series};
use crate::debugger::questions::readings::Reading;
use std::ops::Range;

/// Values may differ in what is never printed, such as the bits of a NaN. So many of those are passed over.
const MOST_UNSEEN: usize = 16;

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

/// `None` if the runs use the same values for as long as they run the same code.
pub fn first_difference(
    runs: &mut Runs<'_>,
    mut stretches: [Range<u64>; 2],
    agreed: &Outline,
    observer: &mut dyn Observer,
) -> Result<Option<[Reading; 2]>> {
    for _ in 0..MOST_UNSEEN {
        let Some(Mismatch { agreed, next, .. }) = runs.first_mismatch(
            stretches.clone(),
            Series::Values {
                agreed,
                with_steps: false,
            },
            observer,
        )?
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
            break;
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
