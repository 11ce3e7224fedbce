//! Code typed at the prompt. At the end of history it becomes part of the run; anywhere else it is thrown away.

use super::{SessionState, moves};
use crate::debugger::interface::{
    Binding, Body, Command, Handle, Paging, Reply, Result, Value, ValuePage, evaluation_failed,
    is_interrupt,
};
use crate::debugger::travel::Run;
use crate::debugger::values::printer::{self, PRINT_PARTS};
use crate::debugger::values::{Selection, evaluate};
use crate::engine::{Tock, Word};
use crate::language::{Debuggable, Defined, Language, Outcome, Phrases, Purpose, Variable};
use crate::source::Diagnostic;

/// A phrase that is part of history.
#[derive(Clone, Debug)]
pub struct Phrase {
    pub text: String,
    /// The transitions before it.
    pub at: u64,
    /// The phrase has cut short what came before. Otherwise it starts where that ended.
    pub interrupts: bool,
}

#[derive(Default)]
pub struct Toplevel {
    phrases: Vec<Phrase>,
    /// The last phrase, or the file, has been seen to end.
    is_settled: bool,
    /// The last phrase was interrupted, so the next one may take its place at the end of history.
    is_abandoned: bool,
}

fn has_finished<L: Language>(run: &Run<'_, L>) -> bool {
    matches!(run.outcome(), Outcome::Finished { .. })
}

impl Toplevel {
    pub fn phrases(&self) -> &[Phrase] {
        &self.phrases
    }

    /// The top level of a timeline that leaves this one after so many transitions.
    pub fn up_to(&self, transitions: u64) -> Toplevel {
        let phrases = self.phrases.iter().filter(|phrase| phrase.at < transitions);
        Toplevel {
            phrases: phrases.cloned().collect(),
            ..Toplevel::default()
        }
    }

    /// Lets the next phrase take the place of the last, if there is one.
    pub fn abandon(&mut self) {
        self.is_abandoned = !self.phrases.is_empty();
    }

    fn would_join_history<L: Phrases>(
        &self,
        run: &mut Run<'_, L>,
        selection: &Selection,
        text: &str,
    ) -> Result<bool> {
        if run.now().tock != run.end_tock() || !(run.has_ended() || self.is_abandoned) {
            return Ok(false);
        }
        // Where the run stopped short its frames are still there, and a question about their variables is meant for them.
        let point = selection.frame(run)?.frame.point;
        let locals = run.machine().variables(point);
        if has_finished(run) || locals.is_empty() {
            return Ok(true);
        }
        let is_local = |need: &Variable| locals.iter().any(|local| local.id == need.id);
        let query = evaluate::compile(run, text, Purpose::Value, Some(point));
        Ok(!query.is_ok_and(|query| query.needs.iter().any(is_local)))
    }

    /// Makes a phrase the next thing that happens after this moment, which is the furthest.
    pub fn append<L: Phrases>(&mut self, run: &mut Run<'_, L>, text: &str) -> Result {
        let end = run.snapshot().clone();
        let interrupts = !run.has_ended();
        if !self.is_settled {
            self.is_settled = true;
            run.machine_mut().settle(&end);
        }
        run.machine_mut().append(text, &end)?;
        self.phrases.push(Phrase {
            text: text.to_owned(),
            at: end.transitions,
            interrupts,
        });
        self.is_settled = false;
        self.is_abandoned = false;
        Ok(())
    }

    /// If the last phrase has just run to its end, keeps its definitions and gives their values.
    pub fn settle_if_finished<L: Phrases>(
        &mut self,
        run: &mut Run<'_, L>,
        reply: &mut Reply,
    ) -> Result<Option<Body>> {
        if self.is_settled || self.phrases.is_empty() || !has_finished(run) {
            return Ok(None);
        }
        self.is_settled = true;
        self.is_abandoned = false;
        let end = run.snapshot().clone();
        let mut defined = Vec::new();
        reply.paging = Paging::Done;
        for each in run.machine_mut().settle(&end) {
            match each {
                Defined::Value { name, ty, word } => {
                    let value =
                        print_defined(run, (word, ty.as_deref()), ValuePage::default(), reply)?;
                    defined.push(Binding {
                        ty,
                        ..Binding::new(name, value)
                    });
                }
                Defined::Other(text) => reply.note(text),
            }
        }
        Ok(Some(Body::Value {
            value: defined.last().map(|last| last.value.clone()),
            ty: defined.last().and_then(|last| last.ty.clone()),
            is_announced: true,
            defined,
        }))
    }
}

/// A page of a value that a phrase gave.
pub fn print_defined<L: Language>(
    run: &mut Run<'_, L>,
    (word, ty): (Word, Option<&str>),
    page: ValuePage,
    reply: &mut Reply,
) -> Result<Value> {
    let state = run.state().clone();
    let printed = printer::print_as(run, &state, (word, ty), PRINT_PARTS, page)?;
    reply.offer(
        printed
            .rest
            .map(|rest| Command::DefinedPage(Handle(word), rest)),
    );
    Ok(printed.value)
}

/// A library is opened to be called, so the first code that is typed waits for its definitions to be made.
pub fn load_library<L: Debuggable>(run: &mut Run<'_, L>, selection: &mut Selection) -> Result {
    if run.machine().is_library() && run.end_tock() == Tock(0) {
        run.forward(None, u64::MAX)?;
        selection.refresh(run);
    }
    Ok(())
}

/// Runs typed code. If it does not compile, `explain` may improve the error.
pub fn code<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    text: &str,
    explain: impl FnOnce(Diagnostic) -> Diagnostic,
    reply: &mut Reply,
) -> Result<Body> {
    if state
        .toplevel
        .would_join_history(run, &state.selection, text)?
    {
        state.toplevel.append(run, text).map_err(explain)?;
        return run_phrase(run, state, reply);
    }
    evaluate::compile_here(run, &state.selection, text, Purpose::Value).map_err(explain)?;
    let mut body = evaluate::print(run, &state.selection, text, ValuePage::default(), reply)?;
    if let Body::Value { is_announced, .. } = &mut body {
        *is_announced = true;
    }
    if L::is_definition(text) == Ok(true) {
        reply.note("this is not the end of history, so the definition is thrown away");
    }
    Ok(body)
}

fn run_phrase<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    reply: &mut Reply,
) -> Result<Body> {
    let stopped = moves::run_on(run, state, reply).inspect_err(|error| {
        state.toplevel.abandon();
        reply.moved = is_interrupt(error);
    })?;
    if let Outcome::Failed { message, value } = run.outcome() {
        let end = run.state().clone();
        let failure = printer::describe_failure(run, &end, &message, value)?;
        reply.moved = true;
        return Err(evaluation_failed(failure));
    }
    Ok(state
        .toplevel
        .settle_if_finished(run, reply)?
        .unwrap_or(stopped))
}
