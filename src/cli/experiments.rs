//! `cekr explore` and `cekr shrink`: their progress, their questions and their reports.

use super::arguments::TrialFlags;
use super::{COMMAND_FAILED, INTERRUPTED};
use crate::debugger::experiments::{self, Exploration, Overseer, Recipe, Search, Subject};
use crate::debugger::{Command, Debugger, Options, Program, check_target, text};
use crate::repl::{Printer, Rendering, Watcher};
use crate::source::{Diagnostic, counted, grouped, printable, to_text};
use crate::terminal;
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

/// A search as the command line describes it.
pub struct Setup<'s> {
    pub program: Program,
    pub options: &'s (dyn Fn() -> Options + Sync),
    pub flags: TrialFlags,
    pub is_json: bool,
    pub printer: &'s Printer,
}

struct User<'u> {
    printer: &'u Printer,
    started: Instant,
    timeout: Option<Duration>,
    can_answer: bool,
    has_interrupted: bool,
}

impl Overseer for User<'_> {
    fn progress(&mut self, line: &str) -> bool {
        self.printer
            .show_progress(&format!("{line}; Ctrl-C ends the search"));
        self.has_interrupted |= terminal::take_interrupt();
        !self.has_interrupted
            && self
                .timeout
                .is_none_or(|limit| self.started.elapsed() < limit)
    }

    fn confirm(&mut self, question: &str) -> bool {
        self.printer.make_way();
        let asked = Instant::now();
        let mut answer = String::new();
        if self.can_answer {
            eprint!("{} [y/N] ", printable(question));
            let _ = std::io::stdin().read_line(&mut answer);
        }
        self.started += asked.elapsed();
        answer.trim().to_lowercase().starts_with('y')
    }
}

impl Setup<'_> {
    /// Opens the program, has `search` done, and saves the run that it leaves if it says that there is one.
    fn carry_out<T>(
        &self,
        search: impl FnOnce(&mut Debugger, &Recipe<'_>, &mut User<'_>) -> Result<(T, bool), Diagnostic>,
    ) -> Result<(Debugger, T, Option<Diagnostic>), Diagnostic> {
        let watcher = &mut Watcher::new(self.printer);
        self.flags
            .record
            .iter()
            .try_for_each(|path| check_target(path, watcher))?;
        let options = (self.options)();
        options.console.replace(Box::new(self.printer.clone()));
        let mut user = User {
            printer: self.printer,
            started: Instant::now(),
            timeout: options.timeout,
            can_answer: std::io::stdin().is_terminal() && std::io::stderr().is_terminal(),
            has_interrupted: false,
        };
        let opened = Debugger::start(self.program.clone(), options, watcher);
        self.printer.make_way();
        let mut debugger = opened?;
        for warning in debugger.take_warnings() {
            self.printer
                .aside(&format!("warning: {}", printable(&warning)));
        }
        let recipe = Recipe {
            program: self.program.clone(),
            options: self.options,
            has_effects: self.flags.allow_effects,
        };
        let searched = search(&mut debugger, &recipe, &mut user);
        self.printer.make_way();
        let (result, has_run) = searched?;
        let path = self.flags.record.clone().filter(|_| has_run);
        let unsaved = path.and_then(|path| debugger.perform(Command::Save(path), watcher).error);
        self.printer.make_way();
        Ok((debugger, result, unsaved))
    }
}

fn thread_name(number: u32) -> String {
    match number {
        0 => "the main thread".to_owned(),
        _ => format!("thread {number}"),
    }
}

fn report(found: &Exploration) -> Vec<String> {
    let Some(failure) = &found.failure else {
        let ending = if found.partial {
            ", when the search was cut short"
        } else {
            ""
        };
        return vec![format!(
            "no failure in {}{ending}",
            counted(found.runs, "run")
        )];
    };
    let mut lines = vec![format!("run {} fails: {failure}", grouped(found.runs))];
    lines.push(match found.switches {
        0 => "it needs no forced switch".to_owned(),
        1 => "it needs 1 forced switch".to_owned(),
        count => format!("it needs {count} forced switches"),
    });
    lines.extend(found.schedule.iter().map(|row| {
        let (from, to, step) = (thread_name(row.from), thread_name(row.to), &row.before);
        format!(
            "  tock {}  from {from} to {to}, before {}:{}  {}",
            text::tock(step.tock),
            step.file,
            step.line,
            step.expression
        )
    }));
    lines.extend(
        found
            .race
            .iter()
            .map(|_| "these two accesses race, and are marked `first` and `second`".to_owned()),
    );
    lines.extend(found.race.iter().flatten().map(|access| {
        let (thread, step) = (thread_name(access.thread), &access.step);
        let verb = if access.writes { "writes" } else { "reads" };
        format!(
            "  tock {}  {thread} {verb} at {}:{}  {}",
            text::tock(step.tock),
            step.file,
            step.line,
            step.expression
        )
    }));
    lines
}

/// A debugger that is at a failure, and the lines that sum that up.
type Found = (Debugger, Vec<String>);

/// Gives the exit status, and what there is to look at.
pub fn explore(setup: &Setup<'_>, search: Search) -> Result<(u8, Option<Found>), Diagnostic> {
    let (debugger, found, unsaved) = setup.carry_out(|debugger, recipe, user| {
        let found = experiments::explore(debugger, recipe, search, user)?;
        let has_run = found.found;
        Ok((found, has_run))
    })?;
    let lines = [report(&found), found.notes.clone()].concat();
    if setup.is_json {
        Printer::new(Rendering::Json).json(&found);
    } else {
        lines
            .iter()
            .for_each(|line| setup.printer.text(&format!("{}\n", printable(line))));
    }
    unsaved.map_or(Ok(()), Err)?;
    Ok(match found {
        Exploration { found: true, .. } => (COMMAND_FAILED, Some((debugger, lines))),
        Exploration { partial: true, .. } if (setup.options)().timeout.is_none() => {
            (INTERRUPTED, None)
        }
        _ => (0, None),
    })
}

pub fn shrink(setup: &Setup<'_>, subject: &Subject) -> Result<u8, Diagnostic> {
    let started = Instant::now();
    let (_, shrunk, unsaved) = setup.carry_out(|debugger, recipe, user| {
        Ok((
            experiments::shrink(
                debugger,
                recipe,
                subject,
                setup.flags.record.is_some(),
                user,
            )?,
            true,
        ))
    })?;
    if setup.is_json {
        Printer::new(Rendering::Json).json(&serde_json::json!({
            "input": to_text(&shrunk.input),
            "bytes": shrunk.input.len(),
            "original_bytes": shrunk.original_bytes,
            "trials": shrunk.trials,
            "seconds": started.elapsed().as_secs_f64(),
            "failure": shrunk.failure,
            "partial": shrunk.is_partial,
        }));
    } else {
        let mut output = std::io::stdout();
        if output.is_terminal() {
            to_text(&shrunk.input)
                .lines()
                .for_each(|line| setup.printer.text(&format!("{}\n", printable(line))));
        } else {
            let written = output
                .write_all(&shrunk.input)
                .and_then(|()| output.flush());
            written.map_err(|error| Diagnostic::new(format!("cannot write the input: {error}")))?;
        }
        let ending = if shrunk.is_partial {
            ", when the search was cut short"
        } else {
            ""
        };
        setup.printer.aside(&format!(
            "from {} to {} in {}{ending}: {}",
            grouped(shrunk.original_bytes as u64),
            counted(shrunk.input.len() as u64, "byte"),
            counted(shrunk.trials, "trial"),
            printable(&shrunk.failure)
        ));
    }
    unsaved.map_or(Ok(0), Err)
}
