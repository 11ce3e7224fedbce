//! What both front ends need of the process: the interrupt flag, and a terminal that is always put back as it was.

mod endings;
mod history;
pub mod server;

pub use endings::{catch_endings, defer_endings, end_if_asked, is_ending, offer_signals};
pub use history::{HISTORY_LINES, append_history, history_file, read_history};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::termios::{OptionalActions, Termios, tcgetattr, tcsetattr};
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGTSTP, SIGWINCH, SIGXFSZ};
use signal_hook::low_level::{emulate_default_handler, raise};
use std::io::{IsTerminal, Write, stdin, stdout};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, OnceLock};

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static FIRST_MODES: OnceLock<Termios> = OnceLock::new();
static HAS_SCREEN: AtomicBool = AtomicBool::new(false);
static SCREEN_LOST: AtomicBool = AtomicBool::new(false);

/// Whether the next SIGCONT ends a stop that [`suspend`] made, and so sees to.
static IS_OWN_STOP: AtomicBool = AtomicBool::new(false);

/// The other screen, no cursor, clicks and drags in the extended encoding, and bracketed paste.
const TAKE_SCREEN: &str = "\x1b[?1049h\x1b[?25l\x1b[?1002h\x1b[?1006h\x1b[?2004h";
const GIVE_SCREEN: &str = "\x1b[0m\x1b[?2004l\x1b[?1006l\x1b[?1002l\x1b[?25h\x1b[?1049l";

/// From here on, an interrupt signal only raises a flag.
pub fn catch_interrupts() {
    // Without the handler an interrupt ends the process, which is the next best thing.
    let _ = signal_hook::flag::register(SIGINT, INTERRUPTED.clone());
}

/// Makes a write past the limit on a file's size an error, which can be reported. Children keep the usual way.
pub fn survive_file_size_limit() {
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
}

/// Whether there has been an interrupt since the last call.
pub fn take_interrupt() -> bool {
    let has_come = INTERRUPTED.load(SeqCst) && INTERRUPTED.swap(false, SeqCst);
    has_come && (is_ending() || !endings::is_taken_by_program(SIGINT))
}

pub fn is_interactive() -> bool {
    stdin().is_terminal() && stdout().is_terminal()
}

pub fn is_dumb() -> bool {
    std::env::var_os("TERM").is_some_and(|name| name == "dumb")
}

pub fn wants_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) && !is_dumb()
}

pub fn width() -> usize {
    let size = rustix::termios::tcgetwinsize(stdout())
        .ok()
        .filter(|size| size.ws_col > 0);
    size.map_or(80, |size| size.ws_col.into())
}

pub fn folders() -> Option<directories::ProjectDirs> {
    directories::ProjectDirs::from("", "", "cekr")
}

/// Writes without the lock on standard output, which a signal may find held.
fn write_directly(text: &str) {
    let _ = rustix::io::write(rustix::stdio::stdout(), text.as_bytes());
}

fn set_modes(modes: Option<&Termios>) {
    let _ = modes.map(|modes| tcsetattr(stdin(), OptionalActions::Now, modes));
}

pub fn take_screen() {
    let mut modes = FIRST_MODES.get().cloned();
    modes.iter_mut().for_each(Termios::make_raw);
    set_modes(modes.as_ref());
    HAS_SCREEN.store(true, SeqCst);
    write_directly(TAKE_SCREEN);
}

/// Puts the terminal back as it was found, and tells whether the whole screen had been taken.
pub fn restore() -> bool {
    let had_screen = HAS_SCREEN.swap(false, SeqCst);
    write_directly(if had_screen {
        GIVE_SCREEN
    } else {
        "\x1b[?2004l"
    });
    set_modes(FIRST_MODES.get());
    had_screen
}

/// Whether something else has had the screen since the last call, so that all of it must be drawn again.
pub fn take_screen_lost() -> bool {
    SCREEN_LOST.swap(false, SeqCst)
}

/// Says something at the foot of the UI's screen, for work that gives the UI no turn to draw.
pub fn overwrite_last_line(text: &str) {
    if !HAS_SCREEN.load(SeqCst) {
        return;
    }
    let (columns, rows) = crossterm::terminal::size().unwrap_or_default();
    let text = crate::source::printable(text);
    let text = crate::source::clipped(&text, usize::from(columns).saturating_sub(3));
    let mut screen = stdout();
    // A terminal that cannot be written to has hung up, which ends the process by another way.
    let _ = write!(screen, "\x1b[{rows};1H\x1b[0m\x1b[2K {text}").and_then(|()| screen.flush());
    SCREEN_LOST.store(true, SeqCst);
}

/// Stops the process as Ctrl-Z does, with the terminal put back meanwhile.
pub fn suspend() {
    let modes = tcgetattr(stdin()).ok();
    let had_screen = restore();
    IS_OWN_STOP.store(true, SeqCst);
    let _ = emulate_default_handler(SIGTSTP);
    if had_screen {
        retake_screen()
    } else {
        set_modes(modes.as_ref())
    }
}

fn retake_screen() {
    take_screen();
    SCREEN_LOST.store(true, SeqCst);
    // The loop that draws is asleep until an event comes.
    let _ = raise(SIGWINCH);
}

/// Makes sure that no panic, signal or hang-up leaves the terminal raw, or the process running without one.
/// `clean_up` is called before a signal or a hang-up ends it.
pub fn guard(clean_up: fn()) {
    let Ok(modes) = tcgetattr(stdin()) else {
        return;
    };
    FIRST_MODES.get_or_init(|| modes);
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        restore();
        report(panic);
    }));
    catch_endings(clean_up);
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGTSTP, SIGCONT]) else {
        return;
    };
    std::thread::spawn(move || {
        for signal in signals.forever() {
            match signal {
                SIGTSTP => suspend(),
                // Taking the screen a second time would cut into the frame that is being drawn.
                SIGCONT if IS_OWN_STOP.swap(false, SeqCst) => {}
                SIGCONT if HAS_SCREEN.load(SeqCst) => retake_screen(),
                _ => {}
            }
        }
    });
    // crossterm spins on a closed terminal, and SIGHUP does not reach a process that is outside its session.
    std::thread::spawn(move || {
        wait_for_hang_up();
        endings::end_by(SIGHUP, clean_up);
    });
}

/// If the terminal has hung up, gives the thread that watches for that the time to end the process. Otherwise a failed read
/// could be taken for a quit, and the process would end as if all were well.
pub fn yield_to_hang_up() {
    if tcgetattr(stdin()).is_err() {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
}

fn wait_for_hang_up() {
    if cfg!(target_os = "linux") {
        while poll(&mut [PollFd::new(&stdin(), PollFlags::empty())], None).is_err() {}
        return;
    }
    // On macOS `poll` calls any terminal invalid, and `select` cannot tell a hang-up from a key.
    while tcgetattr(stdin()).is_ok() {
        std::thread::sleep(std::time::Duration::from_millis(500));
    }
}
