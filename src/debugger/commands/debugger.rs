//! [`Debugger`], the one way in for every front end.

use super::parse::parse;
use super::timeout::Timed;
use super::{complete, lines};
use crate::debugger::interface::{
    Body, Command, Observer, Reply, Switch, first_word, is_interrupt,
};
use crate::debugger::opening::{self, Options, Program, Programs};
use crate::debugger::session::Session;
use crate::debugger::values::PageSize;
use crate::debugger::world::Console;
use crate::engine::{Changes, Interruption, Residency, Settings};
use crate::source::{Diagnostic, Sources, with_stack};
use std::path::{Path, PathBuf};

/// A program that can be taken to any moment of its run, and asked about it.
pub struct Debugger {
    pub(super) programs: Programs,
    pub(super) options: Options,
    pub(super) script_depth: usize,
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
        let (word, status) = first_word(line.trim().trim_end_matches(';').trim_end());
        if word == "exit" && status.parse::<u8>().is_ok() && reply.ok {
            reply.body = Body::Switch { to: Switch::Quit };
        }
        reply
    }

    /// What to say, the first time, of a line that is taken as a command although its word is a name of the program's.
    fn note_clash(&mut self, line: &str, command: &Command) -> Option<String> {
        let word = first_word(line.trim()).0;
        let is_news = !matches!(command, Command::Code(_))
            && !self.clashes.iter().any(|told| told == word)
            && self.session().defines(word);
        is_news.then(|| {
            self.clashes.push(word.to_owned());
            format!("`{word}` was taken as a command, but the program has that name too; end the line with `;;` to run it as code")
        })
    }

    /// Carries out a command. Pass `&mut ()` if nobody is watching.
    pub fn perform(&mut self, command: Command, observer: &mut dyn Observer) -> Reply {
        // Each command of a script has the time to itself.
        let is_script = matches!(command, Command::Source(_));
        let Some(limit) = self.options.allowance.timeout.get().filter(|_| !is_script) else {
            return self.perform_untimed(command, observer);
        };
        let mut timed = Timed::new(observer, limit);
        let mut reply = self.perform_untimed(command, &mut timed);
        if timed.has_expired && reply.interrupted {
            let seconds = limit.as_secs_f64();
            reply.note(format!(
                "the timeout of {seconds} s has passed; `set timeout` changes it"
            ));
        }
        reply
    }

    fn perform_untimed(&mut self, command: Command, observer: &mut dyn Observer) -> Reply {
        let mut request = Request {
            debugger: self,
            observer,
        };
        let result = with_stack(|| command.dispatch_in_debugger(&mut request, Request::in_session));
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
        reply.partial = reply.interrupted && reply.body.is_list();
        reply.focus = self
            .session()
            .state()
            .focus
            .as_ref()
            .map(|focus| focus.row());
        reply.timeline = self.session().state().timelines.number();
        reply.location = self.session().state().selection.location().clone();
        reply
    }
}

/// The debugger while it carries out one command. The families that work on whole programs are implemented on this.
pub struct Request<'r> {
    pub debugger: &'r mut Debugger,
    pub observer: &'r mut dyn Observer,
}

impl Request<'_> {
    /// Has the run that is being looked at carry a command out.
    fn in_session(&mut self, command: Command) -> Reply {
        let programs = &mut self.debugger.programs;
        programs.share_numbers();
        let advice = match &command {
            Command::Code(code) => programs.current.lang.advice_on_foreign(code),
            _ => None,
        };
        let mut reply = programs.current.session.execute(command, self.observer);
        if let (Some(advice), Some(error)) = (advice, &mut reply.error) {
            error.help.get_or_insert_with(|| advice.to_owned());
        }
        reply
    }
}

/// How cekr's own front ends set the debugger up, and the read-only views that they draw from.
impl Debugger {
    pub(crate) fn start(
        program: Program,
        mut options: Options,
        observer: &mut dyn Observer,
    ) -> Result<Debugger, Diagnostic> {
        options.allowance = Default::default();
        options.allowance.timeout.set(options.timeout);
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

    /// Opens two recordings, whose timelines are numbered in that order, and looks at the second. Also gives the number of
    /// the timeline that the first was saved in.
    pub(crate) fn open_both(
        [first, second]: [PathBuf; 2],
        options: Options,
        observer: &mut dyn Observer,
    ) -> Result<(Debugger, u32), Diagnostic> {
        let mut debugger = Debugger::start(Program::File(second), options, observer)?;
        let (programs, options) = (&mut debugger.programs, &debugger.options);
        let first = programs.at_half_budget(options, |options| {
            opening::open(Program::File(first), options, observer)
        })?;
        let against = first.current.session.state().timelines.number();
        with_stack(|| programs.put_behind(first))?;
        Ok((debugger, against))
    }

    /// Starts the run afresh under other settings. It reads the log of the run so far, and has no effects.
    pub(crate) fn rerun(&mut self, settings: Settings) -> Result<(), Diagnostic> {
        self.options.settings = settings;
        self.programs.current = self.programs.current.rerun(&self.options)?;
        Ok(())
    }

    /// Does work of the debugger's own on the run that is being looked at.
    pub(in crate::debugger) fn with_session<T>(
        &mut self,
        work: impl FnOnce(&mut dyn Session) -> T,
    ) -> T {
        with_stack(|| work(&mut *self.programs.current.session))
    }

    fn session(&self) -> &dyn Session {
        &*self.programs.current.session
    }

    /// The program's files, to which the spans in replies refer. They are lent, since a reply would have to copy them.
    pub(crate) fn sources(&self) -> &Sources {
        self.session().sources()
    }

    /// What is resident. This is the same read-only view that an [`Observer`] has while a command runs.
    pub(crate) fn residency(&self) -> &dyn Residency {
        self.session().residency()
    }

    pub(crate) fn settings(&self) -> &Settings {
        self.session().settings()
    }

    /// Whether the program's sources and input come from a recording.
    pub(crate) fn is_recording(&self) -> bool {
        self.session().world().borrow().is_recorded()
    }

    /// Whether the user is watching the nodes, which then must not change unasked.
    pub(crate) fn is_experiment(&self) -> bool {
        self.programs.current.is_experiment()
    }

    /// Makes the next moves quicker while nobody is waiting, and tells whether that changed what is resident.
    pub(crate) fn use_idle_time(&mut self, interruption: Interruption) -> bool {
        !self.programs.current.is_experiment()
            && with_stack(|| self.programs.current.session.lay_checkpoints(interruption))
    }

    /// Carries out a command that only looks, and gives it up as soon as it is interrupted.
    pub(crate) fn glance_while_idle(
        &mut self,
        command: Command,
        interruption: Interruption,
    ) -> Reply {
        let session = &mut self.programs.current.session;
        let reply = with_stack(|| session.execute_while_idle(command, interruption));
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
    pub(crate) fn glance(&mut self, command: Command, observer: &mut dyn Observer) -> Reply {
        let pager = self.session().state().pager.clone();
        let reply = self.perform(command, observer);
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
        complete::complete(&mut *self.programs.current.session, line)
    }
}
