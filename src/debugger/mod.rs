//! The debugger: one command in, one reply out. It prints nothing and reads no keys, so every front end has all of it.

mod archive;
mod causes;
pub(crate) mod census;
mod command;
mod complete;
mod evaluate;
mod frames;
pub(crate) mod help;
mod languages;
mod listing;
mod memory;
mod moves;
mod observer;
mod open;
mod parse;
mod printer;
mod recording;
pub(crate) mod reply;
mod script;
mod session;
mod stops;
mod surveys;
pub(crate) mod text;
mod toplevel;
mod travel;
mod value;
mod watch;
mod world;

pub use languages::Lang;
pub use observer::{Input, Observer};
pub use reply::{Reply, Status};

pub(crate) use command::{Command, Destination, Direction, Location, Setting, Stride};
pub(crate) use open::Program;
pub(crate) use parse::parse;
pub(crate) use session::Session;
pub(crate) use world::{Console, Notice, Stream};

use crate::engine::{Halt, Settings};
use crate::source::Diagnostic;
use reply::{Body, Switch};
use session::{Error, Outcome};
use std::cell::RefCell;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// How a program is to be run. Start from [`Options::default`] and change what you need.
#[derive(Clone)]
pub struct Options {
    /// The budget and the policy.
    pub settings: Settings,
    /// The language, where no file name tells it.
    pub lang: Option<Lang>,
    /// The program's arguments.
    pub arguments: Vec<OsString>,
    /// A file to be the program's standard input. Without one, the [`Observer`] is asked.
    pub input: Option<PathBuf>,
    /// More folders to look for modules in, where no dune file says.
    pub folders: Vec<PathBuf>,
    /// Installed libraries to use, by their findlib names.
    pub packages: Vec<String>,
    pub(crate) console: world::SharedConsole,
    /// The program is only run to its end: it has this process's input, and its output is not kept.
    pub(crate) is_batch: bool,
    /// The rows in a page, and the parts of a value in one row.
    pub(crate) pages: (usize, usize),
}

impl Default for Options {
    fn default() -> Options {
        let (settings, lang, arguments, input) = Default::default();
        Options {
            settings,
            lang,
            arguments,
            input,
            folders: Vec::new(),
            packages: Vec::new(),
            console: Rc::new(RefCell::new(Box::new(()))),
            is_batch: false,
            pages: (2000, 300),
        }
    }
}

/// A program that can be taken to any moment of its run, and asked about it.
pub struct Debugger {
    opened: open::Opened,
    program: Program,
    options: Options,
    script_depth: usize,
}

impl Debugger {
    /// Opens a source file at tock 0, or a recording at the moment that it was saved, which takes a run to there.
    pub fn open(
        path: impl AsRef<Path>,
        options: Options,
        observer: &mut dyn Observer,
    ) -> Result<Debugger, Diagnostic> {
        Debugger::start(Program::File(path.as_ref().into()), options, observer)
    }

    /// Opens source text. The extension of `name` tells its language.
    pub fn open_text(
        name: &str,
        text: impl Into<Vec<u8>>,
        options: Options,
    ) -> Result<Debugger, Diagnostic> {
        Debugger::start(Program::Text(name.into(), text.into()), options, &mut ())
    }

    pub(crate) fn start(
        program: Program,
        options: Options,
        observer: &mut dyn Observer,
    ) -> Result<Debugger, Diagnostic> {
        match open::open(&program, &options, observer) {
            Ok(opened) => Ok(Debugger {
                opened,
                program,
                options,
                script_depth: 0,
            }),
            Err(Error::Wrong(diagnostic)) => Err(diagnostic),
            Err(Error::Halt(halt)) => Err(Diagnostic::new(halt.to_string())),
        }
    }

    /// Carries out a command or some code, as typed at the REPL. Pass `&mut ()` if nobody is watching.
    pub fn execute(&mut self, line: &str, observer: &mut dyn Observer) -> Reply {
        match parse(line) {
            Ok(command) => self.perform(command, observer),
            Err(error) => Reply {
                error: Some(error),
                standing: self.session().notes().standing.clone(),
                ..Reply::default()
            },
        }
    }

    pub(crate) fn perform(&mut self, command: Command, observer: &mut dyn Observer) -> Reply {
        let mut reply = Reply::default();
        match crate::source::with_stack(|| self.dispatch(command, &mut reply, observer)) {
            Ok(()) => {}
            Err(Error::Wrong(diagnostic)) => reply.error = Some(diagnostic),
            Err(Error::Halt(halt)) => {
                (reply.error, reply.interrupted) = (
                    Some(Diagnostic::new(halt.to_string())),
                    halt == Halt::Cancelled,
                )
            }
        }
        Reply {
            ok: reply.error.is_none(),
            standing: self.session().notes().standing.clone(),
            ..reply
        }
    }

    fn dispatch(
        &mut self,
        command: Command,
        reply: &mut Reply,
        observer: &mut dyn Observer,
    ) -> Outcome {
        match command {
            Command::Load(path) => {
                reply.moved = self.load(Program::File(path), observer).map(|_| true)?
            }
            Command::Reload => (reply.notes, reply.moved) = (self.reload(observer)?, true),
            Command::Save(path) => reply.notes.push(self.save(&path, observer)?),
            Command::Source(path) => self.source(&path, reply, observer)?,
            Command::Help(topic) => {
                reply.body = Body::Text {
                    text: help::text(topic.as_deref())?,
                }
            }
            Command::Tui => reply.body = Body::Switch { to: Switch::Tui },
            Command::Repl => reply.body = Body::Switch { to: Switch::Repl },
            Command::Quit => reply.body = Body::Switch { to: Switch::Quit },
            command => *reply = self.opened.session.execute(command, observer),
        }
        Ok(())
    }

    pub(crate) fn session(&self) -> &dyn Session {
        &*self.opened.session
    }

    /// The name of the main file.
    pub(crate) fn name(&self) -> Option<&str> {
        self.opened.main.as_ref().map(|(name, _)| name.as_str())
    }

    pub(crate) fn set_console(&mut self, console: impl Console + 'static) {
        self.options.console.replace(Box::new(console));
    }

    /// Names the file that `reload` is to open, after it has failed to load.
    pub(crate) fn expect(&mut self, program: Program) {
        self.program = program;
    }

    /// Sets the rows in a page, and the parts of a value in one row.
    pub(crate) fn set_pages(&mut self, pages: (usize, usize)) {
        let notes = self.opened.session.notes_mut();
        (self.options.pages, (notes.page, notes.row_parts)) = (pages, pages);
    }

    /// Carries out a command that only looks, and leaves alone the page that `more` is to give.
    pub(crate) fn glance(&mut self, command: Command, observer: &mut dyn Observer) -> Reply {
        let more = self.opened.session.notes_mut().more.take();
        let reply = self.perform(command, observer);
        self.opened.session.notes_mut().more = more;
        reply
    }
}
