//! A server that speaks on its standard streams, as a process: its streams are kept from the program, and no child outlives it.

use rustix::io::Errno;
use rustix::process::{
    Signal, getpid, kill_current_process_group, setpgid, test_kill_process_group,
};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// Whether every other process in its group is one that it has started.
static OWNS_GROUP: AtomicBool = AtomicBool::new(false);

/// Gives the protocol's input and output. From now on nothing else can read the one or write to the other.
pub fn take_streams(clean_up: fn()) -> io::Result<(File, File)> {
    let input = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    let output = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    rustix::stdio::dup2_stdin(File::open("/dev/null")?)?;
    rustix::stdio::dup2_stdout(io::stderr())?;

    OWNS_GROUP.store(claim_group(&input), SeqCst);
    let mut signals = signal_hook::iterator::Signals::new([SIGTERM, SIGHUP, SIGINT])?;
    std::thread::spawn(move || {
        signals.forever().next();
        leave(clean_up)
    });
    Ok((input, output))
}

/// Gives the server a process group of its own where that does no harm, and says whether it has one.
fn claim_group(input: &File) -> bool {
    let leads_group = test_kill_process_group(getpid()).is_ok();
    if leads_group {
        // The group may be a shell's pipeline, unless the server leads the session too. Only then is this refused.
        return setpgid(None, None) == Err(Errno::PERM);
    }
    // A new group would lose the terminal.
    !input.is_terminal() && setpgid(None, None).is_ok()
}

/// Ends the server and its children, whatever it is doing.
pub fn leave(clean_up: fn()) -> ! {
    clean_up();
    if OWNS_GROUP.swap(false, SeqCst) {
        // The server catches this signal itself, so its own status stays 0.
        let _ = kill_current_process_group(Signal::TERM);
    }
    std::process::exit(0)
}
