//! `changes`: every value that an expression over mutable objects has had.
//!
//! The expression's names stand for what they are now. It is evaluated again only after a write to something that it read.

use super::inquiries::users_step;
use super::surveys::{PAGE_BYTES, Survey};
use super::why::{contents_of, is_reference};
use crate::debugger::interface::{Body, ChangeRow, Command, Reply, Result, Value};
use crate::debugger::travel::Run;
use crate::debugger::travel::search::back_to;
use crate::debugger::travel::stepping::RETURNS;
use crate::debugger::values::evaluate::{self, Ending, PATIENCE, compile_here};
use crate::debugger::values::{Selection, printer};
use crate::engine::{Stop, Tock, Word};
use crate::language::{
    Debuggable, Events, FrameId, Point, Purpose, Query, Strand, Watch, WriteFilter,
};

/// Two values count as the same if they agree this far.
const COMPARED_PARTS: usize = 20_000;

/// Where the values come from.
#[derive(Clone)]
enum Source {
    Objects {
        /// What the query needs.
        values: Vec<Word>,
        /// The object and the index, if the expression names one element.
        element: Option<(Word, u32)>,
    },
    /// A ref that lives in a slot of one frame. The first point is where it is made, and the rest assign it.
    Slot {
        points: Vec<Point>,
        depth: u64,
        strand: Strand,
    },
}

/// An expression that `changes` follows, which `more` goes on with.
#[derive(Clone)]
pub struct Followed {
    text: String,
    query: Query,
    source: Source,
    /// The first transition at which it has a value.
    born: u64,
}

impl Followed {
    pub fn new<L: Debuggable>(
        run: &mut Run<'_, L>,
        selection: &Selection,
        text: &str,
    ) -> Result<Followed> {
        let text = if is_reference(run, selection, text)? {
            contents_of(text)
        } else {
            text.to_owned()
        };
        let (query, frame) = compile_here(run, selection, &text, Purpose::Value)?;
        let values = evaluate::values_for(run, &query, frame)?;
        let (source, born) = if let Some(variable) = query.unboxed {
            let points = run.machine().points_assigning(variable);
            let (depth, strand) = (selection.frame(run)?.depth, run.position().strand);
            let making = Watch::in_callers(Events::BREAK, depth, strand);
            run.machine_mut().set_breaks(&points[..points.len().min(1)]);
            let born = run.and_return(|run| {
                if !run.would_stop(making) {
                    back_to(run, making)?;
                }
                Ok(run.now().transitions)
            })?;
            (
                Source::Slot {
                    points,
                    depth,
                    strand,
                },
                born,
            )
        } else {
            let element = element_named(run, selection, &text);
            let born = run.and_return(|run| birth(run, &query, &values))?;
            (Source::Objects { values, element }, born)
        };
        Ok(Followed {
            text,
            query,
            source,
            born,
        })
    }

    /// The value at this moment, as far as it is compared and as a row shows it, or why there is none.
    fn sample<L: Debuggable>(
        &self,
        run: &mut Run<'_, L>,
        survey: &Survey,
    ) -> Result<std::result::Result<[Value; 2], String>> {
        let values = match &self.source {
            Source::Objects { values, .. } => values.clone(),
            Source::Slot { .. } => evaluate::values_for(run, &self.query, FrameId::Current)?,
        };
        let (state, tock) = (run.state().clone(), run.now().tock);
        let ending = evaluate::run_query(run, &self.query, &values, &state, PATIENCE);
        Ok(
            match ending
                .map_err(|error| evaluate::blame(error, &format!("`{}`", self.text), tock))?
            {
                Ending::Failure(failure) => Err(failure),
                Ending::Value(it) => {
                    let whole = printer::print(
                        run,
                        &it.state,
                        it.word,
                        COMPARED_PARTS,
                        Default::default(),
                    )?;
                    Ok([whole.value, it.show(run, survey.size)?])
                }
            },
        )
    }

    /// Moves on to where the value may be another, and gives the transition that may have changed it.
    fn next_write<L: Debuggable>(&self, run: &mut Run<'_, L>, end: u64) -> Result<Option<u64>> {
        loop {
            let fuel = end.saturating_sub(run.now().transitions + 1);
            let watch = match self.source {
                Source::Objects { .. } => Watch::anywhere(Events::WRITTEN),
                Source::Slot { depth, strand, .. } => {
                    Watch::in_callers(Events::BREAK | Events::TAIL_CALL | RETURNS, depth, strand)
                }
            };
            if run.forward(Some(watch), fuel)? != Stop::Watch {
                return Ok(None);
            }
            let here = run.position();
            let is_relevant = match &self.source {
                Source::Objects { element, .. } => {
                    let written = run.machine().written(run.state());
                    !element
                        .zip(written)
                        .is_some_and(|((object, index), (target, range))| {
                            object == target && !range.contains(&index)
                        })
                }
                Source::Slot { depth, points, .. }
                    if here.depth < *depth || points.first() == Some(&here.point) =>
                {
                    return Ok(None);
                }
                Source::Slot { .. } => run.is_at(Events::BREAK),
            };
            if is_relevant {
                return Ok(Some(run.now().transitions - 1));
            }
        }
    }

    pub fn list<L: Debuggable>(
        &self,
        run: &mut Run<'_, L>,
        survey: &Survey,
        reply: &mut Reply,
    ) -> Result<Body> {
        let mut changes = Vec::new();
        let mut next_page = None;
        survey.conduct(run, reply, |run| {
            run.go_to(run.now().transitions.max(self.born))?;
            let mut write = Some(run.now().transitions.saturating_sub(1));
            let mut last = None;
            let mut bytes = 0;
            while let Some(transitions) = write {
                // A library may pass through states that no code of the user's can see, as a table does while it grows.
                run.arrive_at(Events::USER)?;
                let (sample, read) = evaluate::noting_reads(run, |run| self.sample(run, survey))?;
                let [whole, value] = match sample {
                    Ok(values) => values.map(Some),
                    // An entry that has yet to be added has had no value.
                    Err(failure) => [(); 2].map(|()| {
                        last.as_ref().map(|_| {
                            Value::text(format!(
                                "‹{}›",
                                failure.replacen("uncaught exception", "raises", 1)
                            ))
                        })
                    }),
                };
                if let Some(value) = value.filter(|_| whole != last) {
                    if changes.len() == survey.size.rows || bytes > PAGE_BYTES {
                        next_page = Some(transitions + 1);
                        break;
                    }
                    bytes += value.bytes();
                    let row = changes.push_mut(row(run, value, transitions)?);
                    run.observer().found(row.tock, &row.to_string());
                    last = whole;
                }
                if let Source::Slot { points, .. } = &self.source {
                    run.machine_mut().set_breaks(points);
                }
                let filter =
                    matches!(self.source, Source::Objects { .. }).then_some(WriteFilter::To(read));
                run.machine_mut().filter_writes(filter);
                let next = self.next_write(run, survey.limits.end);
                run.machine_mut().filter_writes(None);
                write = next?;
            }
            Ok(())
        })?;
        reply.offer(next_page.map(Command::ChangesPage));
        Ok(Body::Changes { changes })
    }
}

fn element_named<L: Debuggable>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    text: &str,
) -> Option<(Word, u32)> {
    // An index that is read from another element may change with that.
    if text.matches(".(").count() != 1 {
        return None;
    }
    let (query, frame) = compile_here(run, selection, text, Purpose::Place).ok()?;
    let word = evaluate::evaluate(run, &query, frame, PATIENCE)
        .ok()?
        .value()
        .ok()?
        .word;
    let (object, index) = run
        .inspect(|machine, cells| machine.place(word, cells))
        .ok()??;
    Some((object, index.filter(|_| !text.contains('!'))?))
}

/// The first transition at which all that a query names exists.
fn birth<L: Debuggable>(run: &mut Run<'_, L>, query: &Query, values: &[Word]) -> Result<u64> {
    let mut born = 0;
    if let Some(tock) = values.iter().filter_map(|word| word.as_pointer()).max() {
        run.seek(Tock(tock.0.saturating_sub(1)))?;
        born = run.now().transitions + 1;
    }
    run.go_to(born)?;
    let is_defined = |run: &mut Run<'_, L>| Ok(evaluate::progress(run) >= query.ready_at);
    if !is_defined(run)? {
        super::bisect::halve(run, run.steps(), is_defined)?;
        // The definition was made after the step before this one.
        run.go_to_step(run.steps().saturating_sub(1))?;
        while !is_defined(run)? && run.on_to(Watch::anywhere(Events::USER))? {}
    }
    Ok(run.now().transitions)
}

/// The row for a value of this moment, which the transition after so many has given it.
fn row<L: Debuggable>(run: &mut Run<'_, L>, value: Value, transitions: u64) -> Result<ChangeRow> {
    let tock = run.now().tock;
    let is_just_written = run.is_at(Events::WRITTEN) && run.now().transitions == transitions + 1;
    let span = match run
        .machine()
        .span_of_write(run.state())
        .filter(|_| is_just_written)
    {
        Some(span) => Some(span),
        None => run
            .and_return(|run| users_step(run, transitions))?
            .and_then(|step| step.span),
    };
    let sources = run.machine().sources();
    Ok(ChangeRow {
        tock,
        value,
        file: span
            .map_or("", |span| sources.short_name(&sources.file(span.file).name))
            .to_owned(),
        line: span.map(|span| sources.line(span)),
    })
}
