//! Signals that other processes send to the program. They only wait here: the library runs the handlers, at a moment
//! that the log fixes. The library numbers signals as Linux does, whatever the system is.

use rustix::process::Signal;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, PoisonError};

pub const CHILD: i32 = 17;

/// These have other numbers on macOS.
const RENUMBERED: [(i32, Signal); 10] = [
    (7, Signal::BUS),
    (10, Signal::USR1),
    (12, Signal::USR2),
    (CHILD, Signal::CHILD),
    (18, Signal::CONT),
    (19, Signal::STOP),
    (20, Signal::TSTP),
    (23, Signal::URG),
    (29, Signal::IO),
    (31, Signal::SYS),
];

/// The debugger has no use for these, so the program gets them under every front end.
const PROGRAMS_OWN: [Signal; 7] = [
    Signal::USR1,
    Signal::USR2,
    Signal::ALARM,
    Signal::WINCH,
    Signal::CONT,
    Signal::URG,
    Signal::IO,
];

/// A signal belongs to the whole process, so these are global. The masks have a bit for each of the library's numbers.
static WANTED: AtomicU64 = AtomicU64::new(0);
static OFFERED: AtomicU64 = AtomicU64::new(0);
static CAUGHT: Mutex<Vec<(i32, Arc<AtomicBool>)>> = Mutex::new(Vec::new());

pub fn of_library(number: i64) -> Option<Signal> {
    let renumbered = RENUMBERED.iter().find(|(own, _)| i64::from(*own) == number);
    renumbered
        .map(|&(_, signal)| signal)
        .or(Signal::from_named_raw(number as i32))
}

pub fn for_library(raw: i32) -> i32 {
    let renumbered = RENUMBERED.iter().find(|(_, signal)| signal.as_raw() == raw);
    renumbered.map_or(raw, |&(number, _)| number)
}

/// Notes whether the program handles, ignores or blocks a signal, and so wants to hear of it.
pub fn catch(number: i64, is_wanted: bool) -> io::Result<()> {
    let Some(signal) = of_library(number) else {
        return Ok(());
    };
    if !is_wanted {
        WANTED.fetch_and(!(1 << number), SeqCst);
        return Ok(());
    }
    super::children::prepare_for_ending();
    WANTED.fetch_or(1 << number, SeqCst);
    let mut caught = CAUGHT.lock().unwrap_or_else(PoisonError::into_inner);
    if PROGRAMS_OWN.contains(&signal) && caught.iter().all(|&(each, _)| i64::from(each) != number) {
        let (_, flag) = caught.push_mut((number as i32, Arc::default()));
        signal_hook::flag::register(signal.as_raw(), flag.clone())?;
    }
    Ok(())
}

/// Offers the program a signal that would otherwise interrupt or end cekr, and tells whether it took it.
pub fn offer_signal(raw: i32) -> bool {
    let bit = 1 << for_library(raw);
    let is_wanted = WANTED.load(SeqCst) & bit != 0;
    if is_wanted {
        OFFERED.fetch_or(bit, SeqCst);
    }
    is_wanted
}

/// The mask of the signals that have come since the last call.
pub fn take() -> u64 {
    let caught = CAUGHT.lock().unwrap_or_else(PoisonError::into_inner);
    let come = caught.iter().filter(|(_, flag)| flag.swap(false, SeqCst));
    come.fold(OFFERED.swap(0, SeqCst), |mask, (number, _)| {
        mask | (1 << number)
    })
}
