//! The signals that end the process, which must leave neither a raw terminal nor a child behind.

use super::{FIRST_MODES, restore};
use signal_hook::consts::{SIGHUP, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;
use std::ffi::c_int;
use std::io::{IsTerminal, stderr};
use std::sync::Once;

/// From here on, a signal that ends the process calls `clean_up` first. That takes a thread.
pub fn catch_endings(clean_up: fn()) {
    static CAUGHT: Once = Once::new();
    CAUGHT.call_once(|| {
        let fatal = [SIGTERM, SIGHUP, SIGQUIT].into_iter();
        let Ok(mut signals) = Signals::new(fatal.filter(|&signal| !is_ignored(signal))) else {
            return;
        };
        std::thread::spawn(move || {
            if let Some(signal) = signals.forever().next() {
                end_by(signal, clean_up);
            }
        });
    });
}

/// Ends the process as `signal` would have.
pub(super) fn end_by(signal: c_int, clean_up: fn()) {
    if FIRST_MODES.get().is_some() {
        restore();
    }
    clean_up();
    let _ = emulate_default_handler(signal);
}

/// Whether the process was started with it ignored, as `nohup` does, so that catching it would make it fatal again.
fn is_ignored(signal: c_int) -> bool {
    match ignored_signals() {
        Some(mask) => (mask >> (signal - 1)) & 1 == 1,
        // Only Linux tells without `unsafe`. Elsewhere the sign of `nohup` is that it leaves no terminal to write to.
        None => signal == SIGHUP && !stderr().is_terminal(),
    }
}

fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}
