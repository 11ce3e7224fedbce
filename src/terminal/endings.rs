//! The signals that end the process, which must leave neither a raw terminal nor a child behind.

use super::{FIRST_MODES, INTERRUPTED, restore};
use signal_hook::consts::{SIGHUP, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;
use std::ffi::c_int;
use std::io::{IsTerminal, stderr};
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};
use std::sync::{Once, OnceLock};

static IS_DEFERRING: AtomicBool = AtomicBool::new(false);
/// The signal that has been put off, or 0.
static DEFERRED: AtomicI32 = AtomicI32::new(0);

/// Tells whether the program that is being run has taken a signal.
static OFFER: OnceLock<fn(c_int) -> bool> = OnceLock::new();

/// From here on, an interrupt or a request to end is first offered to the program, as if that were the process.
pub fn offer_signals(offer: fn(c_int) -> bool) {
    OFFER.get_or_init(|| offer);
}

pub(super) fn is_taken_by_program(signal: c_int) -> bool {
    OFFER.get().is_some_and(|offer| offer(signal))
}

/// From here on, a request to end or a hang-up only interrupts the work in hand, so that a run can be saved first.
pub fn defer_endings(clean_up: fn()) {
    IS_DEFERRING.store(true, SeqCst);
    catch_endings(clean_up);
}

/// Whether a signal is waiting to end the process.
pub fn is_ending() -> bool {
    DEFERRED.load(SeqCst) != 0
}

/// Ends the process by the signal that was put off, if one was.
pub fn end_if_asked(clean_up: fn()) {
    IS_DEFERRING.store(false, SeqCst);
    if is_ending() {
        end_by(DEFERRED.load(SeqCst), clean_up);
    }
}

/// From here on, a signal that ends the process calls `clean_up` first. That takes a thread.
pub fn catch_endings(clean_up: fn()) {
    static CAUGHT: Once = Once::new();
    CAUGHT.call_once(|| {
        let fatal = [SIGTERM, SIGHUP, SIGQUIT].into_iter();
        let Ok(mut signals) = Signals::new(fatal.filter(|&signal| !is_ignored(signal))) else {
            return;
        };
        std::thread::spawn(move || {
            for signal in signals
                .forever()
                .filter(|&signal| !is_taken_by_program(signal))
            {
                if signal == SIGQUIT || !IS_DEFERRING.load(SeqCst) {
                    end_by(signal, clean_up);
                }
                // A supervisor may send the signal twice, and the second must not cancel the saving.
                if DEFERRED.swap(signal, SeqCst) == 0 {
                    INTERRUPTED.store(true, SeqCst);
                }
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
