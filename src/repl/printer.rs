//! The one writer to standard output and standard error, so that the program's output, replies and the progress
//! line never run into each other.

use crate::debugger::text::{self, Ink};
use crate::debugger::{Console, Notice, Reply, Stream};
use crate::engine::{Progress, Tock};
use crate::source::{Diagnostic, clipped, printable, to_text, whole_characters};
use crate::terminal;
use std::cell::RefCell;
use std::io::{IsTerminal, Write, stderr, stdout};
use std::rc::Rc;
use std::time::{Duration, Instant};

/// How often output is passed on, and the progress line redrawn, while work goes on.
const BEAT: Duration = Duration::from_millis(50);
/// Work that is shorter than this shows no progress.
const QUIET: Duration = Duration::from_millis(300);
const BUFFER: usize = 32 << 10;
/// As a shell reports a process that SIGPIPE has ended.
const PIPE_CLOSED: i32 = 141;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rendering {
    Text,
    /// Standard output has the replies and nothing else.
    Json,
    /// Standard output is the program's, byte for byte.
    Raw,
    /// As `Raw`, except on a terminal, where control characters are shown as text.
    Guarded,
}

struct State {
    rendering: Rendering,
    unwritten: Vec<u8>,
    /// What the program has printed since its last newline.
    unfinished_line: String,
    started: Instant,
    last_beat: Instant,
    shows_progress: bool,
    has_warned: bool,
    /// This is a session, and not a single run.
    takes_commands: bool,
}

#[derive(Clone)]
pub struct Printer(Rc<RefCell<State>>);

/// Nobody is reading any more, so there is nothing left to do.
fn or_leave(written: std::io::Result<()>) {
    if written.is_err() {
        crate::debugger::clean_up();
    }
    match written {
        Ok(()) => {}
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => {
            std::process::exit(PIPE_CLOSED)
        }
        Err(error) => {
            let _ = writeln!(stderr(), "error: cannot write the output: {error}");
            std::process::exit(2)
        }
    }
}

impl State {
    fn show_progress(&mut self, line: &str) {
        if stderr().is_terminal() && !terminal::is_dumb() {
            let _ = write!(stderr(), "\r{}\x1b[K", clipped(line, terminal::width() - 1));
            self.shows_progress = true;
        }
    }

    fn clear_progress(&mut self) {
        if std::mem::take(&mut self.shows_progress) {
            let _ = write!(stderr(), "\r\x1b[K");
        }
    }

    fn put(&mut self, bytes: &[u8]) {
        self.clear_progress();
        or_leave(stdout().write_all(bytes).and_then(|()| stdout().flush()));
    }

    fn put_error(&mut self, bytes: &[u8]) {
        self.clear_progress();
        let _ = stderr().write_all(bytes);
    }

    fn flush(&mut self) {
        let mut bytes = std::mem::take(&mut self.unwritten);
        if self.rendering == Rendering::Text
            || (self.rendering == Rendering::Guarded && stdout().is_terminal())
        {
            self.unwritten = bytes.split_off(whole_characters(&bytes));
            let text = printable(&to_text(&bytes)).into_owned();
            self.unfinished_line.push_str(&text);
            let line = self.unfinished_line.rsplit('\n').next().unwrap_or_default();
            self.unfinished_line = clipped(line, 200).into_owned();
            bytes = text.into();
        }
        if !bytes.is_empty() {
            self.put(&bytes);
        }
    }
}

impl Console for Printer {
    fn notify(&mut self, notice: Notice, text: &str) {
        let label = if notice == Notice::Warning {
            "warning"
        } else {
            "cekr"
        };
        self.aside(&format!("{label}: {}", printable(text)));
    }

    fn warn_at_once(&mut self, text: &str) -> bool {
        // In JSON a warning is a field of the reply.
        let is_read_by_person = self.0.borrow().rendering != Rendering::Json;
        if is_read_by_person {
            self.notify(Notice::Warning, text);
        }
        is_read_by_person
    }

    fn is_terminal(&self, stream: Option<Stream>) -> bool {
        self.0.borrow().rendering != Rendering::Json
            && match stream {
                None => terminal::is_interactive(),
                Some(Stream::Output) => stdout().is_terminal(),
                Some(Stream::Error) => stderr().is_terminal(),
            }
    }

    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        let state = &mut *self.0.borrow_mut();
        match (stream, state.rendering) {
            (Stream::Output, Rendering::Json) => {}
            (Stream::Output, _) => {
                for piece in bytes.chunks(BUFFER) {
                    state.unwritten.extend(piece);
                    if state.unwritten.len() >= BUFFER {
                        state.flush();
                    }
                }
            }
            (Stream::Error, Rendering::Raw) => {
                state.flush();
                state.put_error(bytes);
            }
            // Showing controls as text makes it several times as long, so a long text goes in pieces.
            (Stream::Error, _) => {
                state.flush();
                let mut rest = bytes;
                while !rest.is_empty() {
                    let length = if rest.len() > BUFFER {
                        whole_characters(&rest[..BUFFER])
                    } else {
                        rest.len()
                    };
                    state.put_error(printable(&to_text(&rest[..length])).as_bytes());
                    rest = &rest[length..];
                }
            }
        }
    }
}

impl Printer {
    pub fn new(rendering: Rendering) -> Printer {
        let (unwritten, unfinished_line, now) = (Vec::new(), String::new(), Instant::now());
        let state = State {
            rendering,
            unwritten,
            unfinished_line,
            started: now,
            last_beat: now,
            shows_progress: false,
            has_warned: false,
            takes_commands: false,
        };
        Printer(Rc::new(RefCell::new(state)))
    }

    pub fn for_session(rendering: Rendering) -> Printer {
        let printer = Printer::new(rendering);
        printer.0.borrow_mut().takes_commands = true;
        printer
    }

    pub fn start_command(&self) {
        let state = &mut *self.0.borrow_mut();
        state.started = Instant::now();
        state.has_warned = false;
    }

    pub fn progress(&self, progress: &Progress<'_>) {
        let state = &mut *self.0.borrow_mut();
        if state.last_beat.elapsed() < BEAT {
            return;
        }
        state.last_beat = Instant::now();
        state.flush();
        if let Some(thrashing) = progress.thrashing()
            && !state.has_warned
        {
            let limit = text::thrashing_limit(&thrashing);
            let remedy = if state.takes_commands {
                format!("Ctrl-C, then `set {limit}`")
            } else {
                format!("--{limit}")
            };
            state.put_error(format!("cekr is {thrashing} ({remedy})\n").as_bytes());
            state.has_warned = true;
        }
        let has_room = state.rendering == Rendering::Text && state.unfinished_line.is_empty();
        if has_room && state.started.elapsed() > QUIET {
            let (tock, stats) = (text::tock(progress.tock()), progress.stats());
            state.show_progress(&format!(
                "tock {tock}, {} of {}, {} replayed; Ctrl-C interrupts",
                stats.resident_bytes,
                stats.budget_bytes,
                crate::source::grouped(stats.steps_replayed)
            ));
        }
    }

    pub fn show_progress(&self, line: &str) {
        self.0.borrow_mut().show_progress(line);
    }

    /// Passes the program's output on, and leaves the cursor at the start of an empty line.
    pub fn make_way(&self) {
        let state = &mut *self.0.borrow_mut();
        state.flush();
        state.clear_progress();
        if !std::mem::take(&mut state.unfinished_line).is_empty() {
            state.put(b"\n");
        }
    }

    /// The program's own prompt, for a line editor to draw again.
    pub fn take_unfinished_line(&self) -> String {
        let state = &mut *self.0.borrow_mut();
        state.flush();
        state.clear_progress();
        state.put(b"\r");
        Some(std::mem::take(&mut state.unfinished_line))
            .filter(|line| !line.is_empty())
            .unwrap_or("input> ".into())
    }

    pub fn lines(&self, lines: &[(Ink, String)]) {
        let styled = terminal::wants_colour() && stdout().is_terminal();
        let paint = |(ink, line): &(Ink, String)| match ink {
            Ink::Dim if styled => format!("\x1b[2m{line}\x1b[0m\n"),
            Ink::Accent if styled => format!("\x1b[36m{line}\x1b[0m\n"),
            Ink::Error if styled => format!("\x1b[31m{line}\x1b[0m\n"),
            _ => format!("{line}\n"),
        };
        self.make_way();
        self.0
            .borrow_mut()
            .put(lines.iter().map(paint).collect::<String>().as_bytes());
    }

    /// Text that is safe already, as it stands.
    pub fn text(&self, text: &str) {
        self.0.borrow_mut().put(text.as_bytes());
    }

    pub fn hint(&self, hint: &str) {
        self.lines(&[(Ink::Dim, printable(hint).into_owned())]);
    }

    pub fn found(&self, tock: Tock, row: &str) {
        if self.0.borrow().rendering == Rendering::Text {
            self.lines(&[(Ink::Plain, printable(&text::found(tock, row)).into_owned())]);
        }
    }

    /// A line on standard error.
    pub fn aside(&self, line: &str) {
        self.make_way();
        self.0
            .borrow_mut()
            .put_error(format!("{line}\n").as_bytes());
    }

    pub fn error(&self, error: &Diagnostic) {
        self.aside(&error.render(terminal::wants_colour() && stderr().is_terminal()));
    }

    pub fn json(&self, value: &impl serde::Serialize) {
        self.0.borrow_mut().clear_progress();
        or_leave(super::json::write_line(stdout().lock(), value));
    }

    pub fn reply(&self, reply: &Reply, streamed: usize) {
        if self.0.borrow().rendering == Rendering::Json {
            return self.json(reply);
        }
        // A failure comes before its place, and any other error after what was found.
        let (first, last) = if reply.moved {
            (reply.error(), None)
        } else {
            (None, reply.error())
        };
        first.into_iter().for_each(|error| self.error(error));
        self.lines(&reply.page(terminal::width(), streamed).lines);
        last.into_iter().for_each(|error| self.error(error));
    }
}
