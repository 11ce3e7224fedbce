//! One loaded program, in any language: what is remembered between commands, and the way from a command to the
//! code that carries it out.

use super::command::{Command, Direction, Stride};
use super::observer::Observer;
use super::recording::{Recording, Typed};
use super::reply::{Body, Reply, Standing};
use super::stops::Breakpoint;
use super::world::World;
use crate::engine::{Engine, Halt, Residency, Settings, Snapshot, Tock};
use crate::language::{Frame, FrameId, Language, Stepping};
use crate::source::{Diagnostic, File, Highlight, Sources};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

/// Why a command did not complete.
#[derive(Debug)]
pub enum Error {
    Halt(Halt),
    Wrong(Diagnostic),
}

pub type Outcome<T = ()> = Result<T, Error>;

impl From<Halt> for Error {
    fn from(halt: Halt) -> Error {
        Error::Halt(halt)
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error::Wrong(diagnostic)
    }
}

pub fn wrong<T>(message: impl Into<String>) -> Outcome<T> {
    Err(Diagnostic::new(message).into())
}

pub fn wrong_with<T>(message: impl Into<String>, help: impl Into<String>) -> Outcome<T> {
    Err(Diagnostic::new(message).help(help).into())
}

/// A moment, by both of its counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Moment {
    pub tock: Tock,
    pub transitions: u64,
}

impl<State> From<&Snapshot<State>> for Moment {
    fn from(snapshot: &Snapshot<State>) -> Moment {
        Moment {
            tock: snapshot.tock,
            transitions: snapshot.transitions,
        }
    }
}

/// The frame that is being looked at.
#[derive(Clone, Debug)]
pub struct Selected {
    /// In the backtrace, which leaves the library's frames out.
    pub number: usize,
    pub id: FrameId,
    pub frame: Frame,
    pub depth: u64,
}

/// What the debugger remembers. None of it is part of the run, so none of it is ever evicted or replayed.
#[derive(Default)]
pub struct Notes {
    pub breakpoints: Vec<Breakpoint>,
    pub last_breakpoint: u32,
    pub displays: BTreeMap<u32, String>,
    /// What `enter` and `skip` have been told, oldest first.
    pub stepping: Vec<(String, Stepping)>,
    pub marks: BTreeMap<String, Moment>,
    /// The moments that `undo` and `redo` lead to, nearest last.
    pub trail: [Vec<Moment>; 2],
    /// The moments at which breakpoints have stopped the run, newest last.
    pub hits: Vec<Tock>,
    pub failure: Option<Tock>,
    pub phrases: Vec<Typed>,
    /// The last phrase, or the file, has yet to be seen to end.
    pub unsettled: bool,
    /// The last phrase was interrupted, so the next one may take its place at the end of history.
    pub abandoned: bool,
    /// The write that the last search or watchpoint stopped after.
    pub shown_write: Option<Tock>,
    pub selected: Option<Selected>,
    pub standing: Standing,
    /// The command that gives the next page.
    pub more: Option<Command>,
    /// The rows in a page.
    pub page: usize,
    /// The parts of a value that one row of a list shows.
    pub row_parts: usize,
}

/// A loaded program whose language is no longer known.
pub trait Session {
    fn execute(&mut self, command: Command, observer: &mut dyn Observer) -> Reply;
    fn notes(&self) -> &Notes;
    fn notes_mut(&mut self) -> &mut Notes;
    fn world(&self) -> &RefCell<World>;
    fn residency(&self) -> &dyn Residency;
    fn settings(&self) -> &Settings;
    fn sources(&self) -> &Sources;
    fn highlight(&self, file: &File) -> Vec<(Range<usize>, Highlight)>;
    fn is_unfinished(&self, text: &str) -> bool;
    fn last_rites(&self) -> Option<&'static str>;
    /// The names in scope that start with `prefix`.
    fn complete(&mut self, prefix: &str) -> Vec<String>;
    fn function_names(&self) -> Vec<String>;
    fn library_names(&self) -> Vec<String>;
    fn project(&self) -> Option<serde_json::Value>;
    fn record(&mut self, recording: &mut Recording, observer: &mut dyn Observer) -> Outcome;
    fn resume(&mut self, recording: &Recording, observer: &mut dyn Observer) -> Outcome;
}

pub struct Loaded<L: Language> {
    engine: Engine<L>,
    world: Rc<RefCell<World>>,
    notes: Notes,
}

/// One command's use of a session. Each family of commands adds its methods in a file of its own.
pub struct Work<'a, L: Language> {
    pub engine: &'a mut Engine<L>,
    pub world: &'a RefCell<World>,
    pub notes: &'a mut Notes,
    pub observer: &'a mut dyn Observer,
    pub reply: Reply,
    /// A backward search need not look before this tock.
    pub earliest: Tock,
}

impl<L: Language> Loaded<L> {
    pub fn new(
        file: Option<File>,
        world: World,
        settings: Settings,
    ) -> Result<Loaded<L>, Diagnostic> {
        let world = Rc::new(RefCell::new(world));
        let (machine, state) = L::load(file, world.clone())?;
        let notes = Notes {
            unsettled: true,
            page: 1,
            row_parts: 1,
            ..Notes::default()
        };
        let mut loaded = Loaded {
            engine: Engine::new(machine, state, settings),
            world,
            notes,
        };
        loaded.work(&mut ()).take_stock();
        Ok(loaded)
    }

    fn work<'a>(&'a mut self, observer: &'a mut dyn Observer) -> Work<'a, L> {
        Work {
            engine: &mut self.engine,
            world: &self.world,
            notes: &mut self.notes,
            observer,
            reply: Reply::default(),
            earliest: Tock(0),
        }
    }
}

impl<L: Language> Session for Loaded<L> {
    fn execute(&mut self, command: Command, observer: &mut dyn Observer) -> Reply {
        self.work(observer).execute(command)
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }

    fn notes_mut(&mut self) -> &mut Notes {
        &mut self.notes
    }

    fn world(&self) -> &RefCell<World> {
        &self.world
    }

    fn residency(&self) -> &dyn Residency {
        &self.engine
    }

    fn settings(&self) -> &Settings {
        self.engine.settings()
    }

    fn sources(&self) -> &Sources {
        self.engine.machine().sources()
    }

    fn highlight(&self, file: &File) -> Vec<(Range<usize>, Highlight)> {
        L::highlight(file)
    }

    fn is_unfinished(&self, text: &str) -> bool {
        L::is_definition(text).is_err_and(|wrong| wrong.unfinished)
    }

    fn last_rites(&self) -> Option<&'static str> {
        self.engine.machine().last_rites()
    }

    fn complete(&mut self, prefix: &str) -> Vec<String> {
        let (machine, now) = (self.engine.machine(), self.engine.now());
        let point = self
            .notes
            .selected
            .as_ref()
            .map_or(machine.position(&now.state).point, |it| it.frame.point);
        let progress = machine.top_level_progress(now);
        self.engine.machine_mut().complete(prefix, point, progress)
    }

    fn library_names(&self) -> Vec<String> {
        self.engine.machine().library_names()
    }

    fn project(&self) -> Option<serde_json::Value> {
        self.engine.machine().project()
    }

    fn function_names(&self) -> Vec<String> {
        self.engine.machine().function_names()
    }

    fn record(&mut self, recording: &mut Recording, observer: &mut dyn Observer) -> Outcome {
        self.work(observer)
            .and_return(|work| work.record(recording))
    }

    fn resume(&mut self, recording: &Recording, observer: &mut dyn Observer) -> Outcome {
        let mut work = self.work(observer);
        work.resume(recording).map(|()| work.take_stock())
    }
}

/// The moves that `undo` remembers.
const LONGEST_TRAIL: usize = 1000;

impl<L: Language> Work<'_, L> {
    pub fn now(&self) -> Moment {
        self.engine.now().into()
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.reply.notes.push(note.into());
    }

    /// Notes the command that gives the next page.
    pub fn offer(&mut self, more: Option<Command>) {
        self.reply.more = more.is_some();
        self.notes.more = more;
    }

    /// Does work that travels, and comes back.
    pub fn and_return<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let before = self.engine.now().clone();
        let result = work(self);
        if result.is_err() || self.go_to(before.transitions).is_err() {
            self.engine.restore(&before);
        }
        result
    }

    fn execute(mut self, command: Command) -> Reply {
        let before = self.engine.now().clone();
        let keeps_ground = matches!(
            command,
            Command::Move(Stride::Run, Direction::Forwards, _) | Command::Code(..)
        );
        let retraces = matches!(command, Command::Retrace(_));
        let result = self.dispatch(command);
        if result.is_err() && !keeps_ground && self.now().tock != before.tock {
            self.engine.restore(&before);
        }
        self.engine.drop_branch();
        match result {
            Ok(body) => self.reply.body = body,
            Err(Error::Wrong(diagnostic)) => self.reply.error = Some(diagnostic),
            Err(Error::Halt(Halt::Cancelled)) => self.reply.interrupted = true,
            Err(Error::Halt(halt)) => self.reply.error = Some(Diagnostic::new(halt.to_string())),
        }
        if self.reply.interrupted && !keeps_ground && matches!(self.reply.body, Body::Nothing) {
            self.reply.error = Some(Diagnostic::new("interrupted"));
        }
        let moved = self.now().tock != before.tock;
        if moved && !retraces {
            let [undo, redo] = &mut self.notes.trail;
            undo.drain(..undo.len().saturating_sub(LONGEST_TRAIL));
            undo.push((&before).into());
            redo.clear();
        }
        if moved {
            // A page that was offered at another moment may speak of cells that do not exist here.
            self.notes.more.take_if(|more| {
                !self.reply.more && !matches!(more, Command::Calls { .. } | Command::Log { .. })
            });
            self.reply.moved |= !matches!(self.reply.body, Body::Value { .. });
            self.after_move();
        }
        self.reply.warnings = std::mem::take(&mut self.world.borrow_mut().warnings);
        self.reply
    }

    fn after_move(&mut self) {
        self.world.borrow_mut().flush();
        self.take_stock();
        self.reply.thrashing = self.engine.thrashing();
        if let (Ok(Some(body)), Body::Nothing) = (self.settle_if_ended(), &self.reply.body) {
            self.reply.body = body;
        }
        if !self.reply.interrupted {
            self.reply.displays = self.displays();
        }
    }

    fn dispatch(&mut self, command: Command) -> Outcome<Body> {
        if matches!(command, Command::Code(..) | Command::Print(..)) {
            self.load_library()?;
        }
        self.reply.moved = matches!(
            command,
            Command::Move(..) | Command::Goto(_) | Command::Frame(_) | Command::FrameBy(_)
        );
        match command {
            Command::Move(stride, direction, count) => self.make_moves(stride, direction, count),
            Command::Micro(count) => self.micro(count),
            Command::Goto(destination) => self.goto(&destination),
            Command::Stepping(name, stepping) => self.set_stepping(name, stepping),
            Command::Mark(name) => Ok(self.mark(name)),
            Command::Retrace(direction) => self.retrace(direction),
            Command::Break(location, condition) => self.add_break(location, condition),
            Command::Catch(exception) => self.add_catch(exception),
            Command::Watch(expression) => self.add_watch(expression),
            Command::Delete(number) => self.delete(number),
            Command::Breakpoints => Ok(self.list_breakpoints()),
            Command::Print(text, opening) => self.print_expression(&text, opening),
            Command::Open(word, opening) => self.open(word, opening),
            Command::Display(text) => self.add_display(text),
            Command::Undisplay(number) => self.remove_display(number),
            Command::Code(text, as_command) => self.code(&text, as_command),
            Command::Locals => self.locals(),
            Command::Parts(word, range) => self.parts(word, range),
            Command::Backtrace { skip, most } => self.backtrace(skip, most),
            Command::FrameBy(count) => self.select_by(count),
            Command::Frame(number) => self.select(number, true),
            Command::List(location) => self.list(location),
            Command::Output(end) => self.output(end),
            Command::Origin(text) => self.origin(&text),
            Command::Last(text) => self.last_write(&text),
            Command::Printed(text) => self.printed(&text),
            Command::PrintedByte(count) => self.go_to_printed(count),
            Command::Bisect(text) => self.bisect(&text),
            Command::Calls {
                function,
                condition,
                from,
            } => self.calls(function, condition, from),
            Command::Log {
                location,
                expression,
                from,
            } => self.log(location, expression, from),
            Command::State => Ok(self.state()),
            Command::Nodes(from, to) => Ok(self.nodes(from, to)),
            Command::Cell(tock) => self.cell(tock),
            Command::Memory { around, most } => Ok(self.memory(around, most)),
            Command::Cells { from, marked } => Ok(self.cells(from, marked)),
            Command::OriginOf(word) => self.origin_of(word),
            Command::Census { runs } => self.census(runs).map(|census| Body::Census(census.into())),
            Command::Stats => Ok(Body::Stats {
                stats: self.engine.stats(),
            }),
            Command::Evict(from, to) => Ok(self.evict(from, to)),
            Command::Set(setting) => Ok(self.set(setting)),
            Command::Input(line) => match self
                .world
                .borrow_mut()
                .feed(Some(format!("{line}\n").as_bytes()))
            {
                true => Ok(Body::Nothing),
                false => wrong("the program's input comes from a file"),
            },
            Command::More => match self.notes.more.take() {
                Some(command) => self.dispatch(command),
                None => wrong("there is no more to show"),
            },
            // The rest are the debugger's own, which need only to be told where the run is.
            _ => Ok(Body::Nothing),
        }
    }
}
