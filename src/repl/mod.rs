//! The REPL: lines in and replies out, at a terminal, through a pipe or as JSON.

mod editor;
mod json;
mod printer;

pub use printer::{Printer, Rendering};

use crate::debugger::PageSize;
use crate::debugger::Switch;
use crate::debugger::{
    Command, Debugger, Input, LONGEST_COMMAND, Observer, Reply, Stride, is_phrase, parse,
};
use crate::engine::{Progress, Tock};
use crate::source::{decoded, to_text};
use crate::terminal;
use editor::{Editor, Typed};
use std::cell::RefCell;
use std::io::{BufRead, BufReader, Read};
use std::rc::Rc;

/// At a terminal: rows in a page, and the parts of a value in one row.
const PAGE_SIZE: PageSize = PageSize {
    rows: 40,
    row_parts: 60,
};

type Ask<'a> = dyn FnMut(&str) -> Typed + 'a;

/// A command under way, as the REPL follows it.
pub struct Watcher<'a> {
    printer: &'a Printer,
    /// Reads the answer to a prompt, if someone is there to be asked.
    ask: Option<Box<Ask<'a>>>,
    /// The rows of a search that have been printed already.
    streamed: usize,
}

impl Watcher<'_> {
    pub fn new(printer: &Printer) -> Watcher<'_> {
        terminal::take_interrupt();
        printer.start_command();
        Watcher {
            printer,
            ask: None,
            streamed: 0,
        }
    }
}

impl Observer for Watcher<'_> {
    fn progress(&mut self, progress: &Progress<'_>) -> bool {
        self.printer.progress(progress);
        !terminal::take_interrupt()
    }

    fn input(&mut self) -> Input {
        match self
            .ask
            .as_mut()
            .map(|ask| ask(&self.printer.take_unfinished_line()))
        {
            Some(Typed::Line(line)) => Input::Line(line),
            Some(Typed::Interrupt) => Input::Cancel,
            Some(Typed::End) | None => Input::End,
        }
    }

    fn confirm(&mut self, question: &str) -> bool {
        self.printer.make_way();
        let is_yes = |typed| matches!(typed, Typed::Line(answer) if answer.trim().to_lowercase().starts_with('y'));
        self.ask
            .as_mut()
            .is_some_and(|ask| is_yes(ask(&format!("{question} [y/N] "))))
    }

    fn found(&mut self, tock: Tock, text: &str) {
        self.streamed += 1;
        self.printer.found(tock, text);
    }
}

fn carry_out(
    debugger: &mut Debugger,
    text: &str,
    printer: &Printer,
    editor: Option<&mut Editor<'_>>,
) -> Reply {
    let mut watcher = Watcher::new(printer);
    // The REPL's own editor does the asking, since it holds whatever has been typed ahead.
    watcher.ask = editor.map(|editor| Box::new(|prompt: &str| editor.read_line(prompt)) as _);
    let reply = debugger.execute(text, &mut watcher);
    printer.reply(&reply, watcher.streamed);
    reply
}

/// A line as people's editors and shells send it.
fn read_line(input: &mut impl BufRead) -> Option<String> {
    let mut bytes = Vec::new();
    let mut start = input.by_ref().take(LONGEST_COMMAND as u64 + 3);
    start
        .read_until(b'\n', &mut bytes)
        .ok()
        .filter(|&count| count > 0)?;
    // The debugger refuses a line that is so long, and needs none of the rest of it.
    if bytes.len() > LONGEST_COMMAND && !bytes.ends_with(b"\n") {
        input.skip_until(b'\n').ok()?;
    }
    Some(to_text(&bytes).trim_end_matches(['\n', '\r']).to_owned())
}

/// Input in which every line ends in LF, whether it came with that, with CR or with both.
struct Newlines<R> {
    input: R,
    is_after_return: bool,
}

impl<R: Read> Read for Newlines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        loop {
            let count = self.input.read(buffer)?;
            let mut kept = 0;
            for index in 0..count {
                let byte = buffer[index];
                let is_second_half = self.is_after_return && byte == b'\n';
                self.is_after_return = byte == b'\r';
                if !is_second_half {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

/// The decoder waits for three bytes, and a program at the other end may send a shorter command and wait for the reply.
/// So only input that may start with a byte-order mark goes through it.
fn standard_input() -> Box<dyn Read> {
    let mut input = std::io::stdin().lock();
    match input.fill_buf() {
        Ok([first, ..]) if !first.is_ascii() => Box::new(decoded(input)),
        _ => Box::new(input),
    }
}

/// Reads commands from a pipe until it ends, and tells whether they all succeeded.
pub fn serve(debugger: &mut Debugger, rendering: Rendering) -> bool {
    let printer = Printer::for_session(rendering);
    let mut input = BufReader::new(Newlines {
        input: standard_input(),
        is_after_return: false,
    });
    let mut all_ok = true;
    debugger.set_console(printer.clone());
    while let Some(mut text) = read_line(&mut input) {
        // Only what has arrived is looked at, so that a program at the other end never waits for its reply.
        while rendering != Rendering::Json
            && debugger.continues(&text, read_line(&mut input.buffer()).as_deref())
        {
            let Some(next) = read_line(&mut input) else {
                break;
            };
            text.extend(["\n", &next]);
        }
        let mut reply = carry_out(debugger, &text, &printer, None);
        match reply.switch() {
            Some(Switch::Quit) => break,
            Some(Switch::Tui) if rendering != Rendering::Json => {
                reply.error = Some(crate::source::Diagnostic::new(
                    "the terminal UI needs a terminal",
                ));
                printer.reply(&reply, 0);
            }
            _ => {}
        }
        all_ok &= reply.error.is_none();
    }
    all_ok
}

/// Reads commands at a terminal until the user leaves, and tells where to.
pub fn interact(mut debugger: Debugger) -> (Debugger, Switch) {
    let printer = Printer::for_session(Rendering::Text);
    debugger.set_console(printer.clone());
    debugger.set_page_size(PAGE_SIZE);
    let mut status = debugger.perform(Command::Status, &mut ());
    status.moved = debugger.name().is_some() || status.tock() > Tock(0);
    printer.hint("`help` lists the commands, Tab completes, and Ctrl-D leaves.");
    printer.reply(&status, 0);

    let shared = Rc::new(RefCell::new(debugger));
    let switch = converse(&shared, &printer);
    (
        Rc::into_inner(shared)
            .expect("the editor has been dropped")
            .into_inner(),
        switch,
    )
}

fn converse(debugger: &Rc<RefCell<Debugger>>, printer: &Printer) -> Switch {
    let (mut editor, mut again) = (Editor::new(debugger.clone(), printer), String::new());
    // The last phrase, unless `;;` has ended it.
    let mut open_phrase: Option<String> = None;
    loop {
        let mut text = match editor.read() {
            Typed::Line(text) if text.trim().is_empty() => again.clone(),
            Typed::Line(text) => text,
            Typed::Interrupt => continue,
            Typed::End => return Switch::Quit,
        };
        let debugger = &mut *debugger.borrow_mut();
        if let Some(phrase) = open_phrase.take()
            && debugger.continues(&phrase, Some(&text))
            && is_phrase(&text)
        {
            printer.hint("this goes on from the last phrase, which is run again with it");
            text = format!("{phrase}\n{text}");
        }
        for (_, piece) in debugger.split(&text) {
            open_phrase = is_phrase(&piece).then(|| piece.clone());
            let reply = carry_out(debugger, &piece, printer, Some(&mut editor));
            match parse(&piece) {
                Ok(Command::Move(stride, ..)) if stride != Stride::Run || !reply.interrupted => {
                    again = piece
                }
                Ok(Command::Micro(_) | Command::MicroToMiss) => again = piece,
                // An empty line among code, typed or pasted, must not move away from the end of history.
                Ok(Command::Code(_)) => again.clear(),
                _ => {}
            }
            match reply.switch() {
                Some(to @ (Switch::Quit | Switch::Tui)) => return to,
                _ if reply.interrupted => break,
                _ => {}
            }
        }
    }
}
