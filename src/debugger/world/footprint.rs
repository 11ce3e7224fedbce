//! The process's size as the system counts it, by which the engine knows when to give freed memory back.

/// The resident memory that no file backs. Only Linux tells.
pub fn anonymous_bytes() -> Option<usize> {
    let sizes = std::fs::read_to_string("/proc/self/statm").ok()?;
    let mut pages = sizes.split(' ').skip(1).map(str::parse::<usize>);
    let resident = pages.next()?.ok()?;
    let of_files = pages.next()?.ok()?;
    Some(resident.saturating_sub(of_files) * rustix::param::page_size())
}
