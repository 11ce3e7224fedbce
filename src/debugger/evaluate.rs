//! Expressions typed at some moment. Each runs in a branch: it reads the run, and can change nothing.

use super::command::{Command, Opening};
use super::printer::PRINT_PARTS;
use super::reply::{Body, Display};
use super::session::{Error, Outcome, Work, wrong, wrong_with};
use super::value::Value;
use crate::engine::{Halt, Snapshot, Tock, Word};
use crate::language::{self, Found, FrameId, Language, Point, Purpose, Query, Variable};
use crate::source::{Diagnostic, grouped};

/// A condition or a display that takes more transitions than this, about a second's worth, is taken not to end.
pub const PATIENCE: u64 = 100_000_000;

/// What an expression gave, and the state in which to read it. It lasts until the next evaluation.
pub struct Evaluated<State> {
    pub word: Word,
    pub state: State,
}

/// How an evaluation ended.
pub enum Ending<State> {
    Value(Evaluated<State>),
    Failure(String),
}

impl<L: Language> Work<'_, L> {
    pub fn progress(&self) -> u32 {
        self.engine.machine().top_level_progress(self.engine.now())
    }

    /// Compiles text in the scope of `point`, or of the top level.
    pub fn compile(
        &mut self,
        text: &str,
        purpose: Purpose,
        point: Option<Point>,
    ) -> Result<Query, Diagnostic> {
        let progress = self.progress();
        self.engine
            .machine_mut()
            .query(text, purpose, point, progress)
    }

    /// Compiles text in the scope of the frame that is being looked at.
    pub fn compile_here(&mut self, text: &str, purpose: Purpose) -> Outcome<(Query, FrameId)> {
        let selected = self.selected()?;
        Ok((
            self.compile(text, purpose, Some(selected.frame.point))?,
            selected.id,
        ))
    }

    /// The value of a variable. One that the frame no longer holds is read from the moment that had it.
    pub fn value_of(&mut self, variable: &Variable, mut frame: FrameId) -> Outcome<Word> {
        let mut state = self.engine.now().state.clone();
        loop {
            let pace = &mut self.observer.pace();
            match self.engine.inspect(pace, |machine, cells| {
                machine.find(&state, frame, variable.id, cells)
            })? {
                Found::Here(word) => return Ok(word),
                Found::Earlier(tock) => {
                    (state, frame) = (self.engine.state_at(tock, pace)?.state, FrameId::Current)
                }
                Found::Nowhere => {
                    return wrong(format!(
                        "`{}` has no value yet at this moment",
                        variable.name
                    ));
                }
            }
        }
    }

    pub fn values_for(&mut self, query: &Query, frame: FrameId) -> Outcome<Vec<Word>> {
        query
            .needs
            .iter()
            .map(|variable| self.value_of(variable, frame))
            .collect()
    }

    /// Runs a query from `state`, for at most `fuel` transitions.
    pub fn run_query(
        &mut self,
        query: &Query,
        values: &[Word],
        state: &L::State,
        fuel: u64,
    ) -> Outcome<Ending<L::State>> {
        self.engine
            .start_branch(self.engine.machine().start_query(query, values, state));
        let state = self
            .engine
            .advance_branch(fuel, &mut self.observer.pace())?
            .clone();
        let end = Snapshot {
            tock: Tock::BRANCH,
            transitions: Tock::BRANCH.0,
            state,
        };
        Ok(match self.engine.machine().outcome(&end) {
            language::Outcome::Finished {
                value: Some(word), ..
            } => Ending::Value(Evaluated {
                word,
                state: end.state,
            }),
            language::Outcome::Finished { exit_code, .. } => {
                Ending::Failure(format!("it calls `exit {exit_code}`"))
            }
            language::Outcome::Failed { message, value } => {
                Ending::Failure(self.describe_failure(&end.state, message, value)?)
            }
            language::Outcome::Running => {
                return wrong(format!(
                    "it had not ended after {} transitions",
                    grouped(fuel)
                ));
            }
        })
    }

    pub fn describe_failure(
        &mut self,
        state: &L::State,
        message: String,
        value: Option<Word>,
    ) -> Outcome<String> {
        let Some(word) = value else {
            return Ok(message);
        };
        Ok(format!(
            "{message} {}",
            self.print(state, word, PRINT_PARTS / 4, Opening::default())?
                .value
        ))
    }

    pub fn try_evaluate(
        &mut self,
        query: &Query,
        frame: FrameId,
        fuel: u64,
    ) -> Outcome<Ending<L::State>> {
        if self.progress() < query.ready_at {
            let message = format!("`{}` is not defined yet at this moment", query.latest_name);
            return wrong_with(message, "`run` or `next` goes on to its definition");
        }
        let (values, state) = (
            self.values_for(query, frame)?,
            self.engine.now().state.clone(),
        );
        self.run_query(query, &values, &state, fuel)
    }

    pub fn evaluate(
        &mut self,
        query: &Query,
        frame: FrameId,
        fuel: u64,
    ) -> Outcome<Evaluated<L::State>> {
        match self.try_evaluate(query, frame, fuel)? {
            Ending::Value(evaluated) => Ok(evaluated),
            Ending::Failure(failure) => wrong(failure),
        }
    }

    pub fn show_evaluated(&mut self, evaluated: &Evaluated<L::State>) -> Outcome<Value> {
        Ok(self
            .print(
                &evaluated.state,
                evaluated.word,
                self.notes.row_parts,
                Opening::default(),
            )?
            .value)
    }

    /// Whether a condition holds in the current frame. An error says that it was the condition's, and when.
    pub fn holds(&mut self, text: &str, query: &Query) -> Outcome<bool> {
        let held = self
            .evaluate(query, FrameId::Current, PATIENCE)
            .and_then(|evaluated| {
                let truth = self
                    .engine
                    .inspect(&mut self.observer.pace(), |machine, cells| {
                        machine.truth(evaluated.word, cells)
                    })?;
                truth.map_or_else(
                    || {
                        wrong(format!(
                            "it gives {}, which is neither true nor false",
                            self.show_evaluated(&evaluated)?
                        ))
                    },
                    Ok,
                )
            });
        held.map_err(|error| self.blame(&format!("the condition `{text}`"), error))
    }

    pub fn blame(&self, what: &str, error: Error) -> Error {
        let Error::Wrong(mut diagnostic) = error else {
            return error;
        };
        diagnostic.message = format!(
            "{what} fails at tock {}: {}",
            self.now().tock,
            diagnostic.message
        );
        diagnostic.into()
    }

    /// Whether an optional condition holds at the current point.
    pub fn passes(&mut self, condition: Option<&str>) -> Outcome<bool> {
        let Some(text) = condition else {
            return Ok(true);
        };
        let query = self.compile(text, Purpose::Value, Some(self.position().point))?;
        self.holds(text, &query)
    }

    pub fn print_expression(&mut self, text: &str, opening: Opening) -> Outcome<Body> {
        let (query, frame) = self.compile_here(text, Purpose::Value)?;
        let Evaluated { word, state } = self.evaluate(&query, frame, u64::MAX)?;
        let printed = self.print(&state, word, PRINT_PARTS, opening)?;
        self.offer(
            printed
                .rest
                .map(|rest| Command::Print(text.to_owned(), rest)),
        );
        Ok(Body::Value {
            value: Some(printed.value),
            defined: Vec::new(),
        })
    }

    pub fn add_display(&mut self, text: Option<String>) -> Outcome<Body> {
        if let Some(text) = text {
            // A name may be out of scope here and still worth showing elsewhere, but bad syntax never is.
            L::is_definition(&text)?;
            let number = self
                .notes
                .displays
                .last_key_value()
                .map_or(1, |(last, _)| last + 1);
            self.notes.displays.insert(number, text);
        }
        self.reply.displays = self.displays();
        Ok(Body::Nothing)
    }

    pub fn remove_display(&mut self, number: Option<u32>) -> Outcome<Body> {
        match number {
            Some(number) if self.notes.displays.remove(&number).is_none() => {
                return wrong(format!("there is no display {number}"));
            }
            Some(_) => {}
            None => self.notes.displays.clear(),
        }
        Ok(Body::Nothing)
    }

    pub fn displays(&mut self) -> Vec<Display> {
        let displays = self.notes.displays.clone();
        let display = |(number, expression): (u32, String)| {
            let value =
                self.compile_here(&expression, Purpose::Value)
                    .and_then(|(query, frame)| {
                        let evaluated = self.evaluate(&query, frame, PATIENCE)?;
                        self.show_evaluated(&evaluated)
                    });
            let (value, error) = match value {
                Ok(value) => (Some(value), None),
                Err(Error::Wrong(diagnostic)) => (None, Some(diagnostic.message)),
                Err(Error::Halt(Halt::Cancelled)) => (None, Some("not worked out yet".to_owned())),
                Err(Error::Halt(halt)) => (None, Some(halt.to_string())),
            };
            Display {
                number,
                expression,
                value,
                error,
            }
        };
        let shown = displays.into_iter().map(display).collect();
        self.engine.drop_branch();
        shown
    }
}
