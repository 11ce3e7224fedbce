//! Waiting for a file for a short time only, so that the user can interrupt.

use filedescriptor::{POLLIN, POLLOUT, poll, pollfd};
use std::os::fd::AsRawFd;
use std::time::Duration;

/// How long a wait lasts before the user gets a chance to interrupt it.
pub const PATIENCE: Duration = Duration::from_millis(5);

/// Whether one of the files becomes ready, or hangs up. On macOS the system's own `poll` does not work on terminals, so
/// this one uses `select` there.
fn wait(files: &[&dyn AsRawFd], events: i16, patience: Duration) -> bool {
    let entry = |file: &&dyn AsRawFd| pollfd {
        fd: file.as_raw_fd(),
        events,
        revents: 0,
    };
    let mut entries: Vec<_> = files.iter().map(entry).collect();
    poll(&mut entries, Some(patience)).is_ok_and(|ready| ready > 0)
}

pub fn can_read(files: &[&dyn AsRawFd], patience: Duration) -> bool {
    wait(files, POLLIN, patience)
}

pub fn can_write(file: &impl AsRawFd, patience: Duration) -> bool {
    wait(&[file], POLLOUT, patience)
}
