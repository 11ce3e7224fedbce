//! The commands that read and write files, and those that concern the front end.

use super::debugger::Request;
use super::help;
use super::syntax::{Read, Syntax, bare, name, optional, path, table};
use crate::debugger::interface::text::{Ink, Page};
use crate::debugger::interface::{Body, Command, Files, FilesText, Reply, Result, Switch, refused};
use crate::debugger::opening::{self, Program, Programs, reload, saving};
use crate::source::{read_file, to_text};
use std::path::PathBuf;

const DEEPEST_SCRIPT: usize = 16;

pub const SYNTAX: &[Syntax] = table! {
    "load" "FILE" "opens a program or a recording" "load sort.ml"
        => |rest| path(rest).map(Command::Load),
    "reload" "[same]" "runs the edited program to the same place; `same` repeats all input" "reload"
        => read_reload,
    "save" "FILE" "writes a recording" "save bug.cekr"
        => |rest| path(rest).map(Command::Save),
    "source" "FILE" "runs the commands in a file" "source hunt.txt"
        => |rest| path(rest).map(Command::Source),
    "tui" "" "goes to the terminal UI" "tui"
        => |rest| bare(rest, Command::Switch(Switch::Tui)),
    "repl" "" "goes from the terminal UI to the REPL" "repl"
        => |rest| bare(rest, Command::Switch(Switch::Repl)),
    "help" "[COMMAND]" "this list, or an example" "help break"
        => |rest| optional(rest, |rest| name(rest, "a command")).map(Command::Help),
    "quit" | "q" | "exit" "" "leaves" "quit"
        => |rest| bare(rest, Command::Switch(Switch::Quit)),
};

fn read_reload(rest: &str) -> Read {
    if rest == "same" {
        return Ok(Command::ReloadWithSameInput);
    }
    bare(rest, Command::Reload)
}

/// Opens a program that is to follow the present one.
fn open_next(request: &mut Request<'_>, program: Program) -> Result<Programs> {
    let debugger = &mut *request.debugger;
    let current = &debugger.programs.current;
    debugger.options.settings = current.settings_to_pass_on(&debugger.options.settings);
    debugger.programs.make_room()?;
    opening::open(program, &debugger.options, request.observer)
}

fn open_again(request: &mut Request<'_>, has_same_input: bool) -> Result<Reply> {
    let program = Program::clone(&request.debugger.programs.current.program);
    if let Program::None = program {
        return Err(refused("no file is loaded").help("`load FILE` opens one"));
    }
    let new = open_next(request, program)?;
    reload::take_up(
        &mut request.debugger.programs,
        new,
        has_same_input,
        request.observer,
    )
}

impl Files for Request<'_> {
    fn load(&mut self, path: PathBuf) -> Result<Reply> {
        let new = open_next(self, Program::File(path))?;
        let mut reply = Reply::default();
        reply.notes.extend(self.debugger.programs.load(new));
        // The permission was given for another program.
        self.debugger.options.allowance.has_effects_on.set(false);
        reply.warnings = self.debugger.take_warnings();
        reply.moved = true;
        Ok(reply)
    }

    fn reload(&mut self) -> Result<Reply> {
        open_again(self, false)
    }

    fn reload_with_same_input(&mut self) -> Result<Reply> {
        open_again(self, true)
    }

    fn save(&mut self, path: PathBuf) -> Result<Reply> {
        let debugger = &mut *self.debugger;
        let mut reply = Reply::default();
        reply.note(saving::save(
            &mut debugger.programs,
            &path,
            &debugger.options,
            self.observer,
        )?);
        Ok(reply)
    }

    /// Runs a file's commands up to the first that fails.
    fn source(&mut self, path: PathBuf) -> Result<Reply> {
        let debugger = &mut *self.debugger;
        let name = path.display();
        if debugger.script_depth == DEEPEST_SCRIPT {
            return Err(refused(format!(
                "{name} sources itself, or scripts are nested more than {DEEPEST_SCRIPT} deep"
            )));
        }
        let text = read_file(&path)?;
        let mut whole = Reply::default();
        let mut replies = Vec::new();
        debugger.script_depth += 1;
        for (line, piece) in debugger.split(&to_text(&text)) {
            let reply = replies.push_mut(debugger.execute(&piece, self.observer));
            whole.interrupted = reply.interrupted;
            if let Some(mut error) = reply.error.take() {
                error.message = format!("{name}:{line}: {}", error.message);
                whole.error = Some(error);
            }
            if whole.interrupted || whole.error.is_some() || reply.switch() == Some(Switch::Quit) {
                break;
            }
        }
        debugger.script_depth -= 1;
        whole.body = Body::Script { replies };
        Ok(whole)
    }

    fn help(&mut self, topic: Option<String>) -> Result<Reply> {
        let text = help::text(topic.as_deref())?;
        Ok(Body::Text { text }.into())
    }

    fn switch(&mut self, to: Switch) -> Result<Reply> {
        Ok(Body::Switch { to }.into())
    }
}

impl FilesText for Page {
    fn text(&mut self, text: &String) {
        self.add(Ink::Plain, text);
    }

    fn script(&mut self, replies: &Vec<Reply>) {
        for reply in replies {
            self.nested(reply);
        }
    }
}
