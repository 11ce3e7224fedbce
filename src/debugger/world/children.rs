//! Each process that a program starts leads a group of its own. So Ctrl-C pauses the run without killing the child,
//! whose death the program would otherwise take for a result. The exception is a program that has the terminal as its
//! standard input: only the terminal's own group may read it, so its children stay in that.

use rustix::process::{Pid, Signal, kill_process, kill_process_group, test_kill_process_group};
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Started {
    /// A group that may still have members.
    Group(Pid),
    /// A process in cekr's own group that has not been waited for.
    Process(Pid),
}

/// The list is global so that a thread that handles signals can end them.
static STARTED: Mutex<Vec<Started>> = Mutex::new(Vec::new());

static PREPARATION: OnceLock<fn()> = OnceLock::new();

fn started() -> MutexGuard<'static, Vec<Started>> {
    STARTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Has `prepare` called before a child or a temporary folder is made, so that a run with neither pays nothing for it.
pub fn before_clean_up_is_needed(prepare: fn()) {
    PREPARATION.get_or_init(|| prepare);
}

pub(super) fn prepare_for_ending() {
    if let Some(prepare) = PREPARATION.get() {
        prepare();
    }
}

pub fn spawn(command: &mut Command, has_terminal: bool) -> io::Result<Child> {
    prepare_for_ending();
    let mut started = started();
    started.retain(|&each| match each {
        Started::Group(group) => test_kill_process_group(group).is_ok(),
        Started::Process(_) => true,
    });
    if !has_terminal {
        command.process_group(0);
    }
    let child = command.spawn()?;
    let id = Pid::from_child(&child);
    started.push(if has_terminal {
        Started::Process(id)
    } else {
        Started::Group(id)
    });
    Ok(child)
}

/// A child's status, if it has ended.
pub fn try_wait(child: &mut Child) -> io::Result<Option<ExitStatus>> {
    let status = child.try_wait()?;
    if status.is_some() {
        started().retain(|&each| each != Started::Process(Pid::from_child(child)));
    }
    Ok(status)
}

/// Ends a child that has not been waited for, with all that it has started.
pub fn end(child: &mut Child) {
    // It may have ended by itself.
    let _ = kill_process_group(Pid::from_child(child), Signal::KILL);
    let _ = child.kill();
    let _ = child.wait();
    let _ = try_wait(child);
}

/// Ends every process that any program has started, those in the background too.
pub fn end_all_children() {
    for each in started().drain(..) {
        let _ = match each {
            Started::Group(group) => kill_process_group(group, Signal::KILL),
            Started::Process(process) => kill_process(process, Signal::KILL),
        };
    }
}
