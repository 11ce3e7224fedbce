//! Waiting for a file for a short time only, so that the user can interrupt.

use filedescriptor::{POLLIN, POLLOUT, poll, pollfd};
use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

/// How long a wait lasts before the user gets a chance to interrupt it.
pub const PATIENCE: Duration = Duration::from_millis(5);
/// A wait that ends by itself as soon as there is news can last this long, so that an idle server rests.
pub const LONG_PATIENCE: Duration = Duration::from_millis(50);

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

/// Does some work on a file as if that were non-blocking. `None` if the work would have had to wait.
pub fn without_waiting<T>(
    file: impl AsFd,
    work: impl FnOnce() -> io::Result<T>,
) -> io::Result<Option<T>> {
    let flags = fcntl_getfl(&file)?;
    let is_blocking = !flags.contains(OFlags::NONBLOCK);
    if is_blocking {
        fcntl_setfl(&file, flags | OFlags::NONBLOCK)?;
    }
    let outcome = work();
    if is_blocking {
        fcntl_setfl(&file, flags)?;
    }
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
        outcome => outcome.map(Some),
    }
}
