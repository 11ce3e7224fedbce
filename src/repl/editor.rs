//! Editing lines at a terminal: history, completion, and phrases that go on over several lines.

use super::Printer;
use crate::debugger::Debugger;
use crate::engine::Interruption;
use crate::terminal;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context};
use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, Sender, channel};

const PROMPT: &str = "(cekr) ";
const NEXT_LINE_PROMPT: &str = "   ... ";

pub enum Typed {
    Line(String),
    Interrupt,
    End,
}

impl From<rustyline::Result<String>> for Typed {
    fn from(read: rustyline::Result<String>) -> Typed {
        match read {
            Ok(line) => Typed::Line(line),
            Err(ReadlineError::Interrupted) => Typed::Interrupt,
            // Bytes that are not UTF-8 lose the line, and no more.
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                Typed::Interrupt
            }
            Err(_) => Typed::End,
        }
    }
}

/// Where the last word starts, and what could take its place.
type Completions = (usize, Vec<String>);

/// What the thread that edits a line has for the one that owns the debugger.
enum Message {
    Complete(String, Sender<Completions>),
    Done(Typed),
}

#[derive(Clone)]
struct Helper {
    messages: Sender<Message>,
    /// A message is waiting, which ends the work that idle time was being used for.
    has_message: Arc<AtomicBool>,
}

impl Helper {
    fn send(&self, message: Message) {
        self.has_message.store(true, SeqCst);
        // The receiver outlives every thread that edits.
        let _ = self.messages.send(message);
    }
}

impl Completer for Helper {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<Completions> {
        let (sender, answer) = channel();
        self.send(Message::Complete(line[..position].to_owned(), sender));
        Ok(answer.recv().unwrap_or((position, Vec::new())))
    }
}

impl rustyline::hint::Hinter for Helper {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Helper {}
impl rustyline::validate::Validator for Helper {}
impl rustyline::Helper for Helper {}

pub struct Editor<'a> {
    editor: Option<rustyline::Editor<Helper, FileHistory>>,
    helper: Helper,
    messages: Receiver<Message>,
    debugger: Rc<RefCell<Debugger>>,
    printer: &'a Printer,
    /// Given up after its first failure, which is reported once.
    history: Option<PathBuf>,
    has_explained_ending: bool,
}

impl Editor<'_> {
    pub fn new(debugger: Rc<RefCell<Debugger>>, printer: &Printer) -> Editor<'_> {
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .max_history_size(terminal::HISTORY_LINES);
        let mut editor = config
            .and_then(|config| rustyline::Editor::with_config(config.build()))
            .ok();
        let (sender, messages) = channel();
        let helper = Helper {
            messages: sender,
            has_message: Arc::default(),
        };
        let history = terminal::history_file();
        if let Some(editor) = &mut editor {
            editor.set_helper(Some(helper.clone()));
            history
                .iter()
                .flat_map(|path| terminal::read_history(path))
                .for_each(|line| drop(editor.add_history_entry(line)));
        }
        Editor {
            editor,
            helper,
            messages,
            debugger,
            printer,
            history,
            has_explained_ending: false,
        }
    }

    /// The line is edited on another thread, so that this one can use the time.
    pub fn read_line(&mut self, prompt: &str) -> Typed {
        let Some(editor) = &mut self.editor else {
            return Typed::End;
        };
        let helper = &self.helper;
        // The debugger is busy when it is the program that asks for a line.
        let mut debugger = self.debugger.try_borrow_mut().ok();
        helper.has_message.store(false, SeqCst);
        std::thread::scope(|scope| {
            let edit = || helper.send(Message::Done(editor.readline(prompt).into()));
            if std::thread::Builder::new()
                .spawn_scoped(scope, edit)
                .is_err()
            {
                return Typed::End;
            }
            loop {
                if let Some(debugger) = &mut debugger {
                    let has_message = helper.has_message.clone();
                    debugger.use_idle_time(Interruption::when(move || has_message.load(SeqCst)));
                }
                match self.messages.recv() {
                    Ok(Message::Complete(line, answer)) => {
                        helper.has_message.store(false, SeqCst);
                        if let Some(debugger) = &mut debugger {
                            let _ = answer.send(debugger.complete(&line));
                        }
                    }
                    Ok(Message::Done(typed)) => return typed,
                    Err(_) => return Typed::End,
                }
            }
        })
    }

    /// Reads a command or a phrase. Once a phrase has gone past its first line, `;;` or an empty line ends it. So does
    /// a line at the margin, if the phrase is complete without it.
    pub fn read(&mut self) -> Typed {
        let mut text = match self.read_line(PROMPT) {
            Typed::Line(text) => text,
            other => return other,
        };
        let last = self.debugger.borrow().split(&text).pop();
        let mut goes_on =
            last.is_some_and(|(_, last)| self.debugger.borrow().continues(&last, None));
        if goes_on && !std::mem::replace(&mut self.has_explained_ending, true) {
            self.printer
                .hint("the phrase goes on; `;;` or an empty line ends it, and Ctrl-C drops it");
        }
        while goes_on {
            let next = match self.read_line(NEXT_LINE_PROMPT) {
                Typed::Line(next) => next,
                _ => return Typed::Interrupt,
            };
            let debugger = self.debugger.borrow();
            let open = debugger.split(&text).pop().unwrap_or_default().1;
            if !next.trim().is_empty() && !debugger.continues(&open, Some(&next)) {
                goes_on = debugger.continues(&next, None);
                text.extend(["\n", &next]);
                continue;
            }
            goes_on = !next.trim().is_empty() && !next.trim_end().ends_with(";;");
            // The indent keeps the lines together when they are cut into phrases again.
            text.extend((!next.trim().is_empty()).then(|| {
                format!(
                    "\n{}{next}",
                    if next.starts_with([' ', '\t']) {
                        ""
                    } else {
                        "  "
                    }
                )
            }));
        }
        self.remember(&text);
        Typed::Line(text)
    }

    fn remember(&mut self, text: &str) {
        let is_new = self
            .editor
            .as_mut()
            .is_some_and(|editor| editor.add_history_entry(text).unwrap_or(false));
        if let Some(Err(complaint)) = self
            .history
            .as_ref()
            .filter(|_| is_new)
            .map(|path| terminal::append_history(path, text))
        {
            self.printer.hint(&complaint);
            self.history = None;
        }
    }
}
