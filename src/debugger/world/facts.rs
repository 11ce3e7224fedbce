//! What the system says of a file, of this process and of the time, in the forms that the log keeps.

use crate::language::Answer;
use rustix::process;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;

/// Numbers set apart by spaces: the device, the inode, the mode, the links, the owner, the group, the special device,
/// the size, and the three times in microseconds.
pub fn status(file: &Metadata) -> Answer {
    let time = |seconds: i64, nanoseconds: i64| seconds * 1_000_000 + nanoseconds / 1000;
    let numbers = [
        file.dev() as i64,
        file.ino() as i64,
        file.mode().into(),
        file.nlink() as i64,
        file.uid().into(),
        file.gid().into(),
        file.rdev() as i64,
        file.size() as i64,
        time(file.atime(), file.atime_nsec()),
        time(file.mtime(), file.mtime_nsec()),
        time(file.ctime(), file.ctime_nsec()),
    ];
    // The program's integers have 63 bits.
    Answer::Text(
        numbers
            .map(|number| ((number << 1) >> 1).to_string())
            .join(" ")
            .into(),
    )
}

/// The process, its parent, its user and its group, both real and effective, and the host's name, set apart by spaces.
pub fn identity() -> Answer {
    let parent = process::getppid().map_or(0, |pid| pid.as_raw_nonzero().get());
    let users = [process::getuid(), process::geteuid()].map(|user| user.as_raw());
    let groups = [process::getgid(), process::getegid()].map(|group| group.as_raw());
    let system = rustix::system::uname();
    let host = system.nodename().to_string_lossy();
    Answer::Text(
        format!(
            "{} {parent} {} {} {} {} {host}",
            std::process::id(),
            users[0],
            users[1],
            groups[0],
            groups[1]
        )
        .into(),
    )
}

/// Microseconds set apart by spaces: the user and system time of the program, and then of its children that have ended.
pub fn process_times(own: std::time::Duration) -> Answer {
    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;
    let children = getrusage(UsageWho::RUSAGE_CHILDREN).map_or([0; 2], |usage| {
        [usage.user_time(), usage.system_time()].map(|time| time.num_microseconds())
    });
    Answer::Text(format!("{} 0 {} {}", own.as_micros(), children[0], children[1]).into())
}

/// Twice the seconds by which local time is ahead at a moment, and one more if that is summer time.
pub fn local_offset(seconds: i64, zone: Option<&str>) -> Answer {
    let zone = zone
        .map_or_else(tz::TimeZone::local, tz::TimeZone::from_posix_tz)
        .unwrap_or_else(|_| tz::TimeZone::utc());
    Answer::Number(zone.find_local_time_type(seconds).map_or(0, |local| {
        i64::from(local.ut_offset()) * 2 + i64::from(local.is_dst())
    }))
}
