//! Giving freed memory back to the system. glibc keeps the holes that nodes of many sizes leave, which under heavy
//! eviction adds half of the budget to the process, and the promise allows 15%.

use super::Bytes;

/// In a smaller budget the holes fit the slack that the process is allowed anyway.
const LEAST_BUDGET: Bytes = Bytes(12 << 20);
/// Holes gather slowly, and each page that is given back has to be faulted in again.
const EVERY: u32 = 3;

#[cfg(all(target_os = "linux", target_env = "gnu"))]
// SAFETY: `malloc_trim` has this signature in every glibc, takes any value, and touches only free memory.
unsafe extern "C" {
    safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
}

#[derive(Default)]
pub(super) struct Release(u32);

impl Release {
    pub fn after_freeing(&mut self, budget: Bytes) {
        self.0 = (self.0 + 1) % EVERY;
        if self.0 == 0 && budget >= LEAST_BUDGET {
            #[cfg(all(target_os = "linux", target_env = "gnu"))]
            malloc_trim(0);
        }
    }
}
