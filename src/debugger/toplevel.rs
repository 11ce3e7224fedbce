//! Code typed at the prompt. At the end of history it becomes part of the run; anywhere else it is thrown away.

use super::command::{Command, Opening};
use super::help;
use super::parse::first_word;
use super::printer::PRINT_PARTS;
use super::recording::Typed;
use super::reply::{Binding, Body};
use super::session::{Error, Outcome, Work, wrong};
use crate::engine::{Halt, Word};
use crate::language::{self, Language, Purpose};
use crate::source::{Diagnostic, nearest};

impl<L: Language> Work<'_, L> {
    /// A library is opened to be called, so the first code that is typed waits for its definitions to be made.
    pub fn load_library(&mut self) -> Outcome {
        if self.engine.machine().is_library() && self.engine.end_tock().0 == 0 {
            self.forward(None, u64::MAX)?;
            self.take_stock();
        }
        Ok(())
    }

    pub fn code(&mut self, text: &str, as_command: Option<Diagnostic>) -> Outcome<Body> {
        let compiled = match self.joins_history(text)? {
            true => self.append(text).map(|()| true),
            false => self.compile_here(text, Purpose::Value).map(|_| false),
        };
        match compiled {
            Ok(true) => self.run_phrase(),
            Ok(false) => self
                .print_expression(text, Opening::default())
                .inspect(|_| {
                    if L::is_definition(text) == Ok(true) {
                        self.note(
                            "this is not the end of history, so the definition is thrown away",
                        );
                    }
                }),
            Err(Error::Wrong(diagnostic)) => Err(as_command
                .unwrap_or_else(|| suggest_command(text, diagnostic))
                .into()),
            Err(halt) => Err(halt),
        }
    }

    fn joins_history(&mut self, text: &str) -> Outcome<bool> {
        if self.now().tock != self.engine.end_tock() || !(self.has_ended() || self.notes.abandoned)
        {
            return Ok(false);
        }
        // Where the run stopped short its frames are still there, and a question about their variables is meant for them.
        let point = self.selected()?.frame.point;
        let locals = self.engine.machine().variables(point);
        let finished = matches!(
            self.engine.machine().outcome(self.engine.now()),
            language::Outcome::Finished { .. }
        );
        let uses_locals = |query: language::Query| {
            query
                .needs
                .iter()
                .any(|need| locals.iter().any(|local| local.id == need.id))
        };
        Ok(finished
            || locals.is_empty()
            || !self
                .compile(text, Purpose::Value, Some(point))
                .is_ok_and(uses_locals))
    }

    /// Makes a phrase the next thing that happens after this moment, which is the furthest.
    pub fn append(&mut self, text: &str) -> Outcome {
        let (end, after_end) = (self.engine.now().clone(), self.has_ended());
        if std::mem::take(&mut self.notes.unsettled) {
            self.engine.machine_mut().settle(&end);
        }
        self.engine.machine_mut().append(text, &end)?;
        self.notes.phrases.push(Typed {
            text: text.to_owned(),
            after: end.transitions,
            after_end,
        });
        (self.notes.unsettled, self.notes.abandoned) = (true, false);
        Ok(())
    }

    fn run_phrase(&mut self) -> Outcome<Body> {
        let stopped = self.run().inspect_err(|error| {
            self.notes.abandoned = true;
            self.reply.moved = matches!(error, Error::Halt(Halt::Cancelled));
        })?;
        match self.engine.machine().outcome(self.engine.now()) {
            language::Outcome::Failed { message, value } => {
                let failure =
                    self.describe_failure(&self.engine.now().state.clone(), message, value)?;
                self.reply.moved = true;
                wrong(failure)
            }
            _ => Ok(self.settle_if_ended()?.unwrap_or(stopped)),
        }
    }

    /// Another page of a value that a phrase gave.
    pub fn open(&mut self, word: Word, opening: Opening) -> Outcome<Body> {
        let printed = self.print(&self.engine.now().state.clone(), word, PRINT_PARTS, opening)?;
        self.offer(printed.rest.map(|rest| Command::Open(word, rest)));
        Ok(Body::Value {
            value: Some(printed.value),
            defined: Vec::new(),
        })
    }

    /// If the last phrase has just run to its end, keeps its definitions and gives their values.
    pub fn settle_if_ended(&mut self) -> Outcome<Option<Body>> {
        let end = self.engine.now().clone();
        let finished = matches!(
            self.engine.machine().outcome(&end),
            language::Outcome::Finished { .. }
        );
        if !finished || self.notes.phrases.is_empty() || !std::mem::take(&mut self.notes.unsettled)
        {
            return Ok(None);
        }
        self.notes.abandoned = false;
        let (mut defined, mut more) = (Vec::new(), None);
        for (name, word) in self.engine.machine_mut().settle(&end) {
            let Some(word) = word else {
                self.note(name);
                continue;
            };
            let printed = self.print(&end.state, word, PRINT_PARTS, Opening::default())?;
            more = printed.rest.map(|rest| Command::Open(word, rest));
            defined.push(Binding::new(name, printed.value));
        }
        self.offer(more);
        Ok(Some(Body::Value {
            value: defined.last().map(|last| last.value.clone()),
            defined,
        }))
    }
}

/// A mistyped command looks like an unbound name at the start of the line.
fn suggest_command(text: &str, diagnostic: Diagnostic) -> Diagnostic {
    let word = first_word(text).0;
    let at_start = diagnostic
        .place
        .as_ref()
        .is_some_and(|place| place.line == 1 && place.column == 1);
    let unbound = diagnostic.message.starts_with("unbound") && at_start;
    let misparsed = !diagnostic.message.starts_with("unbound") && word.len() > 3;
    match nearest(word, help::names().filter(|name| name.len() > 2)) {
        _ if text.ends_with(";;") => diagnostic,
        Some(near) if unbound || misparsed => {
            let also = diagnostic
                .help
                .as_ref()
                .map_or(String::new(), |help| format!("{help} Or "));
            let did = if also.is_empty() { "did you mean " } else { "" };
            diagnostic.help(format!("{also}{did}the command `{near}`?"))
        }
        None if unbound && diagnostic.help.is_none() => {
            diagnostic.help("it is not a command either; `help` lists them")
        }
        _ => diagnostic,
    }
}
