//! The process's size as the system counts it. The engine knows by it when to give freed memory back.

/// The resident memory that no file backs. Only Linux tells.
pub fn anonymous_bytes() -> Option<usize> {
    let sizes = std::fs::read_to_string("/proc/self/statm").ok()?;
    let mut pages = sizes.split(' ').skip(1).map(str::parse::<usize>);
    let resident = pages.next()?.ok()?;
    let of_files = pages.next()?.ok()?;
    Some(resident.saturating_sub(of_files) * rustix::param::page_size())
}

/// Takes cekr's own code out of the process's resident memory, so that only what is used again comes back. Compiling a
/// program touches megabytes of code that running it does not need, and Linux maps each page's neighbours with it.
#[cfg(target_os = "linux")]
pub fn release_code(budget: usize) {
    /// From this budget on, the 15% by which the process may exceed it has room for all of cekr's code.
    const AMPLE_BUDGET: usize = 64 << 20;
    if budget >= AMPLE_BUDGET {
        return;
    }
    if let Some(code) = mapping_of_code() {
        let start = std::ptr::without_provenance_mut(code.start);
        // SAFETY: the range is a whole mapping of a file, and is not writable. So it holds nothing that the file does not,
        // and the system reads each page from there again when it is next used.
        let _ =
            unsafe { rustix::mm::madvise(start, code.len(), rustix::mm::Advice::LinuxDontNeed) };
    }
}

#[cfg(not(target_os = "linux"))]
pub fn release_code(_budget: usize) {}

/// The addresses at which the executable's code is mapped from its file.
#[cfg(target_os = "linux")]
fn mapping_of_code() -> Option<std::ops::Range<usize>> {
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
