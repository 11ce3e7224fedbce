//! Expressions typed at some moment. Each runs in a branch: it reads the run, and can change nothing.

use super::printer::{self, PRINT_PARTS};
use super::{PageSize, Selection};
use crate::debugger::interface::{
    Body, Command, Reply, Result, Value, ValuePage, evaluation_failed, is_halt, refused,
};
use crate::debugger::travel::Run;
use crate::engine::{Tock, Word};
use crate::language::{
    CellFilter, Expressions, Found, FrameId, Language, Outcome, Point, Purpose, Query, Variable,
    Variables,
};
use crate::source::{Diagnostic, grouped, to_text};
use std::cell::RefCell;
use std::rc::Rc;

/// A condition or a display that takes more transitions than this, about a second's worth, is taken not to end.
pub const PATIENCE: u64 = 100_000_000;

/// What an expression gave, and the state in which to read it. It lasts until the next evaluation.
pub struct Evaluated<State> {
    pub word: Word,
    pub state: State,
}

impl<State> Evaluated<State> {
    pub fn show<L: Language<State = State>>(
        &self,
        run: &mut Run<'_, L>,
        size: PageSize,
    ) -> Result<Value> {
        Ok(printer::print(
            run,
            &self.state,
            self.word,
            size.row_parts,
            ValuePage::default(),
        )?
        .value)
    }
}

/// How an evaluation ended.
pub enum Ending<State> {
    Value(Evaluated<State>),
    Failure(String),
}

impl<State> Ending<State> {
    pub fn value(self) -> Result<Evaluated<State>> {
        match self {
            Ending::Value(evaluated) => Ok(evaluated),
            Ending::Failure(failure) => Err(evaluation_failed(failure)),
        }
    }
}

/// The top-level definitions that have been made by now.
pub fn progress<L: Expressions>(run: &Run<'_, L>) -> u32 {
    run.machine().top_level_progress(run.snapshot())
}

/// Compiles text in the scope of `point`, or of the top level.
pub fn compile<L: Expressions>(
    run: &mut Run<'_, L>,
    text: &str,
    purpose: Purpose,
    point: Option<Point>,
) -> Result<Query> {
    let progress = progress(run);
    run.machine_mut().query(text, purpose, point, progress)
}

/// Compiles text in the scope of the frame that is being looked at.
pub fn compile_here<L: Expressions>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    text: &str,
    purpose: Purpose,
) -> Result<(Query, FrameId)> {
    let selected = selection.frame(run)?;
    let query = compile(run, text, purpose, Some(selected.frame.point))?;
    Ok((query, selected.id))
}

/// The value of a variable. One that the frame no longer holds is read from the moment that had it.
pub fn value_of<L: Variables>(
    run: &mut Run<'_, L>,
    variable: &Variable,
    mut frame: FrameId,
) -> Result<Word> {
    let mut state = run.state().clone();
    loop {
        match run.inspect(|machine, cells| machine.find(&state, frame, variable.id, cells))? {
            Found::Here(word) => return Ok(word),
            Found::Earlier(tock) => {
                state = run.state_at(tock)?.state;
                frame = FrameId::Current;
            }
            Found::Nowhere => {
                return Err(refused(format!(
                    "`{}` has no value yet at this moment",
                    variable.name
                )));
            }
        }
    }
}

pub fn values_for<L: Variables>(
    run: &mut Run<'_, L>,
    query: &Query,
    frame: FrameId,
) -> Result<Vec<Word>> {
    query
        .needs
        .iter()
        .map(|variable| value_of(run, variable, frame))
        .collect()
}

/// Runs a query that looks at `state`, for at most `fuel` transitions.
pub fn run_query<L: Expressions>(
    run: &mut Run<'_, L>,
    query: &Query,
    values: &[Word],
    state: &L::State,
    fuel: u64,
) -> Result<Ending<L::State>> {
    let start = run.machine().start_query(query, values, state);
    let end = run.branch(start, fuel)?;
    Ok(match run.machine().outcome(&end) {
        Outcome::Finished {
            value: Some(word), ..
        } => Ending::Value(Evaluated {
            word,
            state: end.state,
        }),
        Outcome::Finished { exit_code, .. } => {
            Ending::Failure(format!("it calls `exit {exit_code}`"))
        }
        Outcome::Failed { message, value } => {
            Ending::Failure(printer::describe_failure(run, &end.state, &message, value)?)
        }
        Outcome::Running => {
            return Err(evaluation_failed(format!(
                "it had not ended after {} transitions",
                grouped(fuel)
            )));
        }
    })
}

/// Runs a query in a frame of the present.
pub fn evaluate<L: Expressions>(
    run: &mut Run<'_, L>,
    query: &Query,
    frame: FrameId,
    fuel: u64,
) -> Result<Ending<L::State>> {
    if progress(run) < query.ready_at {
        let message = format!("`{}` is not defined yet at this moment", query.latest_name);
        return Err(refused(message).help("`run` or `next` goes on to its definition"));
    }
    let values = values_for(run, query, frame)?;
    let state = run.state().clone();
    run_query(run, query, &values, &state, fuel)
}

/// Does some work that evaluates, and notes each cell that it looks up.
pub fn noting_reads<L: Language, T>(
    run: &mut Run<'_, L>,
    work: impl FnOnce(&mut Run<'_, L>) -> Result<T>,
) -> Result<(T, CellFilter)> {
    let read = Rc::new(RefCell::new(CellFilter::default()));
    let noted = read.clone();
    // A machine's own copies of cells would hide lookups.
    run.machine_mut().drop_cache();
    let tracer = move |tock: Tock| noted.borrow_mut().insert(tock);
    run.engine_mut().trace_lookups(Some(Box::new(tracer)));
    let result = work(run);
    run.engine_mut().trace_lookups(None);
    Ok((result?, read.take()))
}

/// Makes an error say what it came from, and when. The engine's own are left alone.
pub fn blame(mut error: Diagnostic, what: &str, tock: Tock) -> Diagnostic {
    if !is_halt(&error) {
        error.message = format!("{what} fails at tock {tock}: {}", error.message);
    }
    error
}

/// Whether a compiled condition holds in the current frame.
pub fn holds<L: Expressions>(
    run: &mut Run<'_, L>,
    text: &str,
    query: &Query,
    size: PageSize,
) -> Result<bool> {
    let tock = run.now().tock;
    truth(run, query, size).map_err(|error| blame(error, &format!("the condition `{text}`"), tock))
}

fn truth<L: Expressions>(run: &mut Run<'_, L>, query: &Query, size: PageSize) -> Result<bool> {
    let evaluated = evaluate(run, query, FrameId::Current, PATIENCE)?.value()?;
    truth_of(run, &evaluated, size)
}

pub fn truth_of<L: Expressions>(
    run: &mut Run<'_, L>,
    evaluated: &Evaluated<L::State>,
    size: PageSize,
) -> Result<bool> {
    if let Some(truth) = run.inspect(|machine, cells| machine.truth(evaluated.word, cells))? {
        return Ok(truth);
    }
    let value = evaluated.show(run, size)?;
    Err(evaluation_failed(format!(
        "it gives {value}, which is neither true nor false"
    )))
}

/// Whether an optional condition holds at the current point.
pub fn passes<L: Expressions>(
    run: &mut Run<'_, L>,
    condition: Option<&str>,
    size: PageSize,
) -> Result<bool> {
    let Some(text) = condition else {
        return Ok(true);
    };
    let query = compile(run, text, Purpose::Value, Some(run.position().point))?;
    holds(run, text, &query, size)
}

/// Runs an expression in the innermost frame that the user wrote.
fn evaluate_in_user_frame<L: Expressions>(
    run: &mut Run<'_, L>,
    text: &str,
) -> Result<Evaluated<L::State>> {
    let frame = super::frames::numbered(run, 0)?;
    let query = compile(run, text, Purpose::Value, Some(frame.frame.point))?;
    evaluate(run, &query, frame.id, PATIENCE)?.value()
}

/// Whether a condition holds in the innermost frame that the user wrote.
pub fn holds_in_user_frame<L: Expressions>(
    run: &mut Run<'_, L>,
    text: &str,
    size: PageSize,
) -> Result<bool> {
    let tock = run.now().tock;
    evaluate_in_user_frame(run, text)
        .and_then(|evaluated| truth_of(run, &evaluated, size))
        .map_err(|error| blame(error, &format!("the condition `{text}`"), tock))
}

/// An expression's value in the innermost frame that the user wrote, as `print` would show it.
pub fn show_in_user_frame<L: Expressions>(run: &mut Run<'_, L>, text: &str) -> Result<Value> {
    let Evaluated { word, state } = evaluate_in_user_frame(run, text)?;
    Ok(printer::print(run, &state, word, PRINT_PARTS, ValuePage::default())?.value)
}

/// Has the machine test the condition of the break that it is at for itself from now on, as far as it can.
pub fn guard_break<L: Expressions>(run: &mut Run<'_, L>, condition: &str) -> Result {
    let point = run.position().point;
    let query = compile(run, condition, Purpose::Value, Some(point))?;
    let progress = progress(run);
    run.machine_mut().guard_break(point, &query, progress);
    Ok(())
}

pub fn print<L: Expressions>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    text: &str,
    page: ValuePage,
    reply: &mut Reply,
) -> Result<Body> {
    let (query, frame) = compile_here(run, selection, text, Purpose::Value)?;
    let ending = evaluate(run, &query, frame, u64::MAX)?;
    reply.printed = to_text(&run.world().take_aside()).into_owned();
    let Evaluated { word, state } = ending.value()?;
    let printed = printer::print_as(run, &state, (word, query.ty.as_deref()), PRINT_PARTS, page)?;
    reply.offer(
        printed
            .rest
            .map(|rest| Command::PrintPage(text.to_owned(), rest)),
    );
    Ok(Body::value(printed.value, query.ty))
}

pub fn whatis<L: Expressions>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    text: &str,
) -> Result<Body> {
    let (query, _) = compile_here(run, selection, text, Purpose::Value)?;
    if let Some(error) = query.type_error {
        return Err(error);
    }
    let ty = query
        .ty
        .ok_or_else(|| refused("this language has no types"))?;
    Ok(Body::Type { ty })
}
