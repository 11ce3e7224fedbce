//! The requests about files whose operands take some decoding: locks, owners, times and named pipes.

use super::calls::numbers;
use super::perform::{Attempt, done};
use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;
use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, UTIME_NOW};
use rustix::io::Errno;
use std::fs::File;
use std::io;
use std::path::Path;

/// `text` has the kind of lock and its length from the file's position. The kinds are 0 to give a lock up, 1 for
/// reading, 2 for writing, and 3 only to ask. A lock that another process holds is an error, and is never waited for.
pub fn lock(file: &File, text: &[u8]) -> Attempt {
    let [kind, length] = numbers(text)?;
    let mut region = libc::flock {
        l_type: match kind {
            0 => libc::F_UNLCK,
            1 => libc::F_RDLCK,
            _ => libc::F_WRLCK,
        } as _,
        l_whence: libc::SEEK_CUR as _,
        l_start: length.min(0),
        l_len: length.abs(),
        l_pid: 0,
    };
    if kind != 3 {
        return done(fcntl(file, FcntlArg::F_SETLK(&region)));
    }
    fcntl(file, FcntlArg::F_GETLK(&mut region))?;
    let is_free = region.l_type == libc::F_UNLCK as libc::c_short;
    done(if is_free { Ok(()) } else { Err(Errno::ACCESS) })
}

/// A user and a group, where -1 leaves either as it is.
pub fn owner(text: &[u8]) -> io::Result<[Option<u32>; 2]> {
    Ok(numbers(text)?.map(|id| u32::try_from(id).ok()))
}

/// `text` has the times of access and of change in microseconds. Two zeros stand for now.
pub fn set_times(path: &Path, text: &[u8]) -> Attempt {
    const MILLION: i64 = 1_000_000;
    let given = numbers(text)?;
    let [last_access, last_modification] = given.map(|time| Timespec {
        tv_sec: time.div_euclid(MILLION),
        tv_nsec: if given == [0, 0] {
            UTIME_NOW
        } else {
            time.rem_euclid(MILLION) * 1000
        },
    });
    let times = Timestamps {
        last_access,
        last_modification,
    };
    done(rustix::fs::utimensat(CWD, path, &times, AtFlags::empty()))
}

pub fn make_pipe(path: &Path, permissions: i64) -> Attempt {
    done(nix::unistd::mkfifo(
        path,
        nix::sys::stat::Mode::from_bits_truncate(permissions as _),
    ))
}
