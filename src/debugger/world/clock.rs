//! The time of day, and the processor time that a program is told it has used.

use rustix::time::{ClockId, clock_gettime};
use std::cell::Cell;
use std::time::{Duration, SystemTime};

/// Microseconds since 1970.
pub fn wall_time() -> i64 {
    let elapsed = SystemTime::UNIX_EPOCH.elapsed();
    elapsed.unwrap_or_default().as_micros() as i64
}

/// The process's own processor time, less what the debugger spent before the run and on looking into its past.
pub struct ProcessorClock {
    left_out: Cell<Duration>,
}

fn process_time() -> Duration {
    let time = clock_gettime(ClockId::ProcessCPUTime);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

impl Default for ProcessorClock {
    fn default() -> ProcessorClock {
        ProcessorClock {
            left_out: Cell::new(process_time()),
        }
    }
}

impl ProcessorClock {
    pub fn read(&self) -> Duration {
        process_time().saturating_sub(self.left_out.get())
    }

    /// Goes back to an earlier reading, since the work in between was not the program's.
    pub fn set_back(&self, reading: Duration) {
        self.left_out.set(process_time().saturating_sub(reading));
    }
}
