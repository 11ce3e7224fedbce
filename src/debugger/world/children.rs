//! Each process that a program starts leads a group of its own. So Ctrl-C pauses the run without killing the child,
//! whose death the program would otherwise take for a result.

use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::sync::{Mutex, OnceLock, PoisonError};

/// Those that may still have members. It is global so that a thread that handles signals can end them.
static GROUPS: Mutex<Vec<Pid>> = Mutex::new(Vec::new());

static PREPARATION: OnceLock<fn()> = OnceLock::new();

/// Has `prepare` called before a child is started, so that a run without children pays nothing for it.
pub fn before_each_child(prepare: fn()) {
    PREPARATION.get_or_init(|| prepare);
}

pub fn spawn(command: &mut Command) -> io::Result<Child> {
    if let Some(prepare) = PREPARATION.get() {
        prepare();
    }
    let mut groups = GROUPS.lock().unwrap_or_else(PoisonError::into_inner);
    groups.retain(|&group| test_kill_process_group(group).is_ok());
    let child = command.process_group(0).spawn()?;
    groups.push(Pid::from_child(&child));
    Ok(child)
}

/// Ends a child that has not been waited for, with all that it has started.
pub fn end(child: &mut Child) {
    // It may have ended by itself.
    let _ = kill_process_group(Pid::from_child(child), Signal::KILL);
    let _ = child.wait();
}

/// Ends every process that any program has started, those in the background too.
pub fn end_all_children() {
    for group in GROUPS
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .drain(..)
    {
        let _ = kill_process_group(group, Signal::KILL);
    }
}
