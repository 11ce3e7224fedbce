//! The user, the groups, the priority and the root folder of the process. The program shares these with the debugger, so
//! a server that gives up its privileges gives up cekr's too.

use super::calls::numbers;
use super::perform::Attempt;
use crate::language::Answer;
use nix::unistd::{self, Gid, Uid};
use rustix::io::Errno;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// The numbers of the groups, set apart by spaces.
pub fn groups() -> Attempt {
    let groups = rustix::process::getgroups()?;
    let numbers: Vec<_> = groups
        .iter()
        .map(|group| group.as_raw().to_string())
        .collect();
    Ok(Some(Answer::Text(numbers.join(" ").into())))
}

/// Gives the new priority if that is what changes, and otherwise 0.
pub fn change(what: &[u8], value: &[u8], folder: &Path) -> io::Result<i32> {
    let number = |text| numbers(text).map(|[number]| number);
    match what {
        b"priority" => return Ok(rustix::process::nice(number(value)? as i32)?),
        b"user" => unistd::setuid(Uid::from_raw(number(value)? as u32))?,
        b"group" => unistd::setgid(Gid::from_raw(number(value)? as u32))?,
        b"root folder" => std::os::unix::fs::chroot(folder.join(OsStr::from_bytes(value)))?,
        #[cfg(target_os = "linux")]
        b"groups" => {
            let words = value
                .split(|&byte| byte == b' ')
                .filter(|word| !word.is_empty());
            let groups = words.map(|word| Ok(Gid::from_raw(number(word)? as u32)));
            unistd::setgroups(&groups.collect::<io::Result<Vec<_>>>()?)?;
        }
        _ => return Err(Errno::NOSYS.into()),
    }
    Ok(0)
}
