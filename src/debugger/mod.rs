//! The debugger: one command in, one reply out. It prints nothing and reads no keys, so every front end has all of it.
//!
//! [`Debugger::execute`] takes a line as the REPL does. [`Debugger::perform`] takes a [`Command`]:
//!
//! ```
//! use cekr::debugger::{Body, Command, Debugger, Direction, Location, Options, Stride};
//! use cekr::source::ErrorKind;
//!
//! let program = "let rec sum n = if n = 0 then 0 else n + sum (n - 1)\nlet _ = sum 5";
//! let mut debugger = Debugger::open_text("sum.ml", program, Options::default())?;
//! let mut perform = |command| debugger.perform(command, &mut ());
//!
//! perform(Command::Break(Location::Function("sum".into()), Some("n = 2".into())));
//! let stop = perform(Command::Move(Stride::Run, Direction::Forwards, 1));
//! assert_eq!(stop.location().function.as_deref(), Some("sum"));
//!
//! let reply = perform(Command::Locals);
//! let Body::Locals { locals, .. } = reply.body() else { panic!("{reply}") };
//! assert_eq!(format!("{} = {}", locals[0].name, locals[0].value), "n = 2");
//!
//! let reply = perform("print m".parse()?);
//! assert_eq!(reply.error().map(|error| error.kind()), Some(ErrorKind::Unbound));
//! # Ok::<(), cekr::source::Diagnostic>(())
//! ```

mod interface;
mod opening;
mod questions;
mod recordings;
mod session;
mod stops;
mod travel;
mod values;
mod world;

pub use crate::language::{OcamlVersion, Stepping, Stream};
pub(crate) use crate::language::{RuleText, Triple};
pub use interface::{
    Binding, Body, BreakpointRow, CallNode, CallRow, Command, Destination, Difference,
    DifferentFile, Direction, DisplayRow, Explanation, FiberRow, FrameRow, HistoryRow, HitRow,
    Input, InputRow, Location, LogRow, MarkRow, Observer, OutputPiece, Pair, PathStep, Reply,
    Setting, SourceLine, Status, StopLocation, Stride, TimelineRow, Value,
};
pub use opening::{Lang, Options};

pub(crate) use interface::{
    CallExtent, CellRow, Census, CodeOrigin, Effort, Internal, LONGEST_COMMAND, Level, Overview,
    Pointer, SeenCall, StackSample, Switch, help, parse, text,
};
pub(crate) use opening::Program;
pub(crate) use opening::saving::check_target;
pub(crate) use session::Session;
pub(crate) use values::PageSize;
pub(crate) use world::{Console, Notice, before_clean_up_is_needed, clean_up};

use crate::engine::{Changes, Interruption, Settings};
use crate::source::{Diagnostic, read_file, to_text, with_stack};
use interface::{is_interrupt, refused};
use opening::{Programs, diff, reload, saving};
use session::lines;
use std::path::Path;

const DEEPEST_SCRIPT: usize = 16;

/// A program that can be taken to any moment of its run, and asked about it.
pub struct Debugger {
    programs: Programs,
    options: Options,
    script_depth: usize,
    /// The commands of which the user has been told that the program has the same name.
    clashes: Vec<String>,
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

    /// Carries out a command or some code, as typed at the REPL. Pass `&mut ()` if nobody is watching.
    pub fn execute(&mut self, line: &str, observer: &mut dyn Observer) -> Reply {
        let command = match parse(line) {
            Ok(command) => command,
            Err(error) => return self.conclude(Err(error)),
        };
        let clash = self.note_clash(line, &command);
        let mut reply = self.perform(command, observer);
        reply.notes.extend(clash);
        // In OCaml's toplevel this is how one leaves.
        let (word, status) = interface::first_word(line.trim().trim_end_matches(';').trim_end());
        if word == "exit" && status.parse::<u8>().is_ok() && reply.ok {
            reply.body = Body::Switch { to: Switch::Quit };
        }
        reply
    }

    /// What to say, the first time, of a line that is taken as a command although its word is a name of the program's.
    fn note_clash(&mut self, line: &str, command: &Command) -> Option<String> {
        let word = interface::first_word(line.trim()).0;
        let is_news = !command.is_code()
            && !self.clashes.iter().any(|told| told == word)
            && self.session().defines(word);
        is_news.then(|| {
            self.clashes.push(word.to_owned());
            format!("`{word}` was taken as a command, but the program has that name too; end the line with `;;` to run it as code")
        })
    }

    /// Carries out a command. Pass `&mut ()` if nobody is watching.
    pub fn perform(&mut self, command: Command, observer: &mut dyn Observer) -> Reply {
        let result = with_stack(|| self.dispatch(command, observer));
        self.conclude(result)
    }

    /// Adds what every reply has.
    fn conclude(&self, result: Result<Reply, Diagnostic>) -> Reply {
        let mut reply = result.unwrap_or_else(|error| Reply {
            interrupted: is_interrupt(&error),
            error: Some(error),
            ..Reply::default()
        });
        reply.ok = reply.error.is_none();
        reply.timeline = self.session().state().timelines.number();
        reply.location = self.session().state().focus.location().clone();
        reply
    }

    fn dispatch(
        &mut self,
        command: Command,
        observer: &mut dyn Observer,
    ) -> Result<Reply, Diagnostic> {
        command.check()?;
        let mut reply = Reply::default();
        match command {
            Command::Load(path) => {
                let new = self.open_next(Program::File(path), observer)?;
                reply.notes.extend(self.programs.load(new));
                // The permission was given for another program.
                self.options.allowance.has_effects_on.set(false);
                reply.warnings = self.take_warnings();
                reply.moved = true;
            }
            Command::Reload => reply = self.reload(false, observer)?,
            Command::ReloadWithSameInput => reply = self.reload(true, observer)?,
            Command::Timeline(None) => reply.body = self.programs.list(),
            Command::Timeline(Some(number)) => {
                reply = self.programs.enter(number, &self.options, observer)?
            }
            Command::DeleteTimeline(number) => {
                reply = self.programs.delete(number, &self.options, observer)?
            }
            Command::Diff(number) => {
                reply.body = diff::diff(&mut self.programs, number, &self.options, observer)?
            }
            Command::Save(path) => reply.note(saving::save(
                &mut self.programs,
                &path,
                &self.options,
                observer,
            )?),
            Command::Source(path) => reply = self.source(&path, observer)?,
            Command::Help(topic) => {
                reply.body = Body::Text {
                    text: help::text(topic.as_deref())?,
                }
            }
            command => {
                self.programs.share_numbers();
                let code = if let Command::Code(code) = &command {
                    Some(code.clone())
                } else {
                    None
                };
                reply = self.programs.current.session.execute(command, observer);
                if let (Some(code), Some(error)) = (code, &mut reply.error)
                    && let Some(advice) = self.programs.current.lang.advice_on_foreign(&code)
                {
                    error.help.get_or_insert_with(|| advice.to_owned());
                }
            }
        }
        Ok(reply)
    }

    /// Opens a program that is to follow this one.
    fn open_next(
        &mut self,
        program: Program,
        observer: &mut dyn Observer,
    ) -> Result<Programs, Diagnostic> {
        self.options.settings = self
            .programs
            .current
            .settings_to_pass_on(&self.options.settings);
        self.programs.make_room()?;
        opening::open(program, &self.options, observer)
    }

    fn reload(
        &mut self,
        has_same_input: bool,
        observer: &mut dyn Observer,
    ) -> Result<Reply, Diagnostic> {
        let program = Program::clone(&self.programs.current.program);
        if let Program::None = program {
            return Err(refused("no file is loaded").help("`load FILE` opens one"));
        }
        let new = self.open_next(program, observer)?;
        reload::take_up(&mut self.programs, new, has_same_input, observer)
    }

    /// Runs a file's commands up to the first that fails.
    fn source(&mut self, path: &Path, observer: &mut dyn Observer) -> Result<Reply, Diagnostic> {
        let name = path.display();
        if self.script_depth == DEEPEST_SCRIPT {
            return Err(refused(format!(
                "{name} sources itself, or scripts are nested more than {DEEPEST_SCRIPT} deep"
            )));
        }
        let text = read_file(path)?;
        let mut whole = Reply::default();
        let mut replies = Vec::new();
        self.script_depth += 1;
        for (line, piece) in self.split(&to_text(&text)) {
            let reply = replies.push_mut(self.execute(&piece, observer));
            whole.interrupted = reply.interrupted;
            if let Some(mut error) = reply.error.take() {
                error.message = format!("{name}:{line}: {}", error.message);
                whole.error = Some(error);
            }
            if whole.interrupted || whole.error.is_some() || reply.switch() == Some(Switch::Quit) {
                break;
            }
        }
        self.script_depth -= 1;
        whole.body = Body::Script { replies };
        Ok(whole)
    }
}

/// What only cekr's own front ends need.
impl Debugger {
    pub(crate) fn start(
        program: Program,
        mut options: Options,
        observer: &mut dyn Observer,
    ) -> Result<Debugger, Diagnostic> {
        options.allowance = Default::default();
        if let Some(limit) = options.log_limit {
            options.allowance.quota.limit.set(limit);
        }
        Ok(Debugger {
            programs: opening::open(program, &options, observer)?,
            clashes: Vec::new(),
            options,
            script_depth: 0,
        })
    }

    /// Starts the run afresh under other settings. It reads the log of the run so far, and has no effects.
    pub(crate) fn rerun(&mut self, settings: Settings) -> Result<(), Diagnostic> {
        self.options.settings = settings;
        self.programs.current = self.programs.current.rerun(&self.options)?;
        Ok(())
    }

    pub(crate) fn session(&self) -> &dyn Session {
        &*self.programs.current.session
    }

    /// Makes the next moves quicker while nobody is waiting, and tells whether that changed what is resident.
    pub(crate) fn use_idle_time(&mut self, interruption: Interruption) -> bool {
        !self.programs.current.is_experiment()
            && with_stack(|| self.programs.current.session.lay_checkpoints(interruption))
    }

    /// Carries out a command that only looks, and gives it up as soon as it is interrupted.
    pub(crate) fn glance_while_idle(
        &mut self,
        command: Internal,
        interruption: Interruption,
    ) -> Reply {
        let session = &mut self.programs.current.session;
        let reply = with_stack(|| session.execute_while_idle(command.into(), interruption));
        self.conclude(Ok(reply))
    }

    /// What has been evicted and replayed since this was last asked.
    pub(crate) fn take_changes(&mut self) -> Changes {
        self.programs.current.session.take_changes()
    }

    /// The warnings that no reply has carried yet, such as those from opening the program.
    pub(crate) fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.session().world().borrow_mut().warnings)
    }

    /// `None` if the language has no types.
    pub(crate) fn checked(&mut self) -> Option<crate::language::Checked> {
        self.programs.current.session.checked()
    }

    /// The name of the main file.
    pub(crate) fn name(&self) -> Option<&str> {
        self.programs.current.name()
    }

    pub(crate) fn set_console(&mut self, console: impl Console + 'static) {
        self.options.console.replace(Box::new(console));
    }

    /// Names the file that `reload` is to open, after it has failed to load.
    pub(crate) fn expect(&mut self, program: Program) {
        self.programs.current.program = program.into();
    }

    pub(crate) fn set_page_size(&mut self, size: PageSize) {
        self.options.page_size = size;
        self.programs.current.session.state_mut().page_size = size;
    }

    /// Carries out a command that only looks, and leaves alone the page that `more` is to give.
    pub(crate) fn glance(
        &mut self,
        command: impl Into<Command>,
        observer: &mut dyn Observer,
    ) -> Reply {
        let pager = self.session().state().pager.clone();
        let reply = self.perform(command.into(), observer);
        self.programs.current.session.state_mut().pager = pager;
        reply
    }

    /// Whether `text` is code that goes on. `next` is the line after it, if that is at hand.
    pub(crate) fn continues(&self, text: &str, next: Option<&str>) -> bool {
        lines::continues(self.session(), text, next)
    }

    /// Cuts text into commands and phrases, each with the number of its first line.
    pub(crate) fn split(&self, text: &str) -> Vec<(usize, String)> {
        lines::split(self.session(), text)
    }

    /// Where the last word of `line` starts, and what could take its place.
    pub(crate) fn complete(&mut self, line: &str) -> (usize, Vec<String>) {
        session::complete::complete(&mut *self.programs.current.session, line)
    }
}
