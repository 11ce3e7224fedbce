//! Keeping little of cekr's own code resident, since it would fill most of what a process is allowed beside its budget.
//! Compiling a program touches megabytes of code that running it does not need, and with each page Linux maps up to two
//! megabytes of its neighbours.

use rustix::mm::{Advice, madvise};
use std::ops::Range;
use std::sync::LazyLock;

/// From this budget on, the 15% by which the process may exceed it has room for all of the code.
const AMPLE_BUDGET: usize = 64 << 20;
/// Smaller pieces save a little more, but their page faults slow the start down.
const PIECE: usize = 32 << 10;

/// Neighbours are mapped only within one mapping. Every other piece gets a flag that changes nothing for code, since
/// that makes each a mapping of its own.
static CODE_IN_PIECES: LazyLock<Option<Range<usize>>> = LazyLock::new(|| {
    let code = mapping_of_code()?;
    for start in code.clone().step_by(2 * PIECE) {
        advise(start..code.end.min(start + PIECE), Advice::LinuxDontDump);
    }
    Some(code)
});

/// Takes the code out of resident memory, so that only what is used again comes back.
pub fn release_code(budget: usize) {
    if budget < AMPLE_BUDGET
        && let Some(code) = CODE_IN_PIECES.clone()
    {
        advise(code, Advice::LinuxDontNeed);
    }
}

/// Advice that is refused costs only memory.
fn advise(code: Range<usize>, advice: Advice) {
    // SAFETY: The range is within a mapping of a file that is not writable. So it holds nothing that the file does not,
    // and the system reads each page from there again when it is next used.
    let _ = unsafe {
        madvise(
            std::ptr::without_provenance_mut(code.start),
            code.len(),
            advice,
        )
    };
}

/// The addresses at which the executable's code is mapped from its file.
fn mapping_of_code() -> Option<Range<usize>> {
    let own = (mapping_of_code as *const ()).addr();
    let mappings = std::fs::read_to_string("/proc/self/maps").ok()?;
    mappings.lines().find_map(|line| {
        let (addresses, _) = line
            .split_once(" r-xp ")
            .filter(|(_, rest)| rest.contains('/'))?;
        let (start, end) = addresses.split_once('-')?;
        let range = usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?;
        range.contains(&own).then_some(range)
    })
}
