//! Which states to keep when not all can be: evenly spread over the run, and denser around where work is going on.

use crate::engine::cells::Tock;

/// Orders `states`, given oldest first, from the most worth keeping to the least.
///
/// A state's rank is the largest power of two that has a multiple between it and the state before it. Keeping all
/// above some rank leaves an even grid, and the same states win again as the run grows. Near a focus the rank is
/// weighed against the distance, so that the gaps there grow with the distance from it.
pub fn by_worth<T>(states: impl Iterator<Item = (T, Tock)>, foci: &[Tock], end: Tock) -> Vec<T> {
    // Within a thirty-second of the run, about a quarter of the states go to the foci; a jump is no worse for it.
    let reach = (end.0 / 32).max(1);
    let mut previous = 0;
    let mut scored: Vec<(f32, T)> = states
        .map(|(state, tock)| {
            let rank = 1u64 << ((previous ^ tock.0) | 1).ilog2();
            let gap = tock.0 - std::mem::replace(&mut previous, tock.0);
            let distance = foci
                .iter()
                .map(|focus| focus.0.abs_diff(tock.0))
                .min()
                .unwrap_or(reach);
            (rank as f32 / (distance + gap).clamp(1, reach) as f32, state)
        })
        .collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().map(|(_, state)| state).collect()
}
