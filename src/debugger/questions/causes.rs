//! Jumping to a cause: where a value was made or written.

use crate::debugger::interface::{Reply, Result, not_found, refused};
use crate::debugger::stops::Hits;
use crate::debugger::travel::Run;
use crate::debugger::travel::search::back_to_where;
use crate::debugger::values::evaluate::{compile_here, evaluate};
use crate::debugger::values::{PageSize, Selection, printer};
use crate::engine::{Tock, Word};
use crate::language::{Debuggable, Events, Language, Point, Purpose, Watch};

fn is_made_in_branch(word: Word) -> bool {
    word.as_pointer().is_some_and(Tock::is_in_branch)
}

pub fn origin<L: Debuggable>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    hits: &mut Hits,
    text: &str,
    size: PageSize,
    reply: &mut Reply,
) -> Result {
    let (query, frame) = compile_here(run, selection, text, Purpose::Value)?;
    let word = evaluate(run, &query, frame, u64::MAX)?.value()?.word;
    if !is_made_in_branch(word) {
        return origin_of(run, word, size, reply);
    }
    let Some(variable) = query.unboxed else {
        // A float is held flat in its array, so reading it makes a new one. What made it is the write.
        if is_element(run, selection, text)? {
            return last_write(run, selection, hits, text, reply);
        }
        return Err(refused(format!(
            "`{text}` makes a new value, which has no origin in the run"
        )));
    };
    let mut making = run.machine().points_assigning(variable);
    making.truncate(1);
    reply.moved = back_to_assignment(run, selection, hits, &making)?;
    Ok(())
}

/// Whether an expression names a part of one of the run's mutable objects.
fn is_element<L: Debuggable>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    text: &str,
) -> Result<bool> {
    let (query, frame) = compile_here(run, selection, text, Purpose::Place)?;
    let word = evaluate(run, &query, frame, u64::MAX)?.value()?.word;
    let place = run.inspect(|machine, cells| machine.place(word, cells))?;
    Ok(place.is_some_and(|(object, index)| index.is_some() && !is_made_in_branch(object)))
}

pub fn origin_of<L: Language>(
    run: &mut Run<'_, L>,
    word: Word,
    size: PageSize,
    reply: &mut Reply,
) -> Result {
    let Some(tock) = word.as_pointer() else {
        let message = format!(
            "{} is a constant, so it has no origin",
            printer::show(run, word, size)?
        );
        let help = "only values that the run allocates have one; try `last`, `watch` or `bisect`";
        return Err(not_found(message).help(help));
    };
    run.seek(tock)?;
    run.forward(None, 1)?;
    run.arrive_at(Events::USER)?;
    reply.moved = true;
    Ok(())
}

/// Moves back to one of the points at which a ref that lives in a slot is made or assigned.
fn back_to_assignment<L: Debuggable>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    hits: &mut Hits,
    points: &[Point],
) -> Result<bool> {
    let watch = Watch::in_callers(
        Events::BREAK,
        selection.frame(run)?.depth,
        run.position().strand,
    );
    run.machine_mut().set_breaks(points);
    back_to_write(run, hits, watch, Tock(0), |_| true)
}

/// Tells whether there was a write. One that has just been made counts, unless it is what was last shown.
fn back_to_write<L: Language>(
    run: &mut Run<'_, L>,
    hits: &mut Hits,
    watch: Watch,
    earliest: Tock,
    test: impl Fn(&Run<'_, L>) -> bool,
) -> Result<bool> {
    let is_here = run.would_stop(watch) && test(run) && !hits.has_shown_write(run.now().tock);
    let is_found = is_here || back_to_where(run, watch, earliest, test)?;
    hits.show_write(run.now().tock);
    Ok(is_found)
}

pub fn last_write<L: Debuggable>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    hits: &mut Hits,
    text: &str,
    reply: &mut Reply,
) -> Result {
    let (query, frame) = compile_here(run, selection, text, Purpose::Place)?;
    if let Some(variable) = query.unboxed {
        let points = run.machine().points_assigning(variable);
        reply.moved = back_to_assignment(run, selection, hits, &points)?;
        if points.first() == Some(&run.position().point) {
            reply.note("it has not been written since it was made here");
        } else {
            reply.subject = run.machine().span_of_write(run.state());
        }
        return Ok(());
    }
    let word = evaluate(run, &query, frame, u64::MAX)?.value()?.word;
    let place = run.inspect(|machine, cells| machine.place(word, cells))?;
    let Some((object, index)) = place.filter(|&(object, _)| !is_made_in_branch(object)) else {
        let message = format!("`{text}` is not a ref, a mutable field or an array element");
        return Err(refused(message)
            .help("`why` finds the step that computed a value, and `origin` where it was made"));
    };
    let state = run.state().clone();
    let storage = run.inspect(|machine, cells| machine.storage(&state, object, cells))?;
    let watch = Watch {
        objects: Some([
            object,
            storage.filter(|_| index.is_none()).unwrap_or(object),
        ]),
        ..Watch::anywhere(Events::WRITTEN)
    };
    let is_wanted = |run: &Run<'_, L>| {
        let written = run.machine().written(run.state());
        written.is_some_and(|(target, at)| {
            watch.objects.iter().flatten().any(|&own| own == target)
                && index.is_none_or(|index| at.contains(&index))
        })
    };
    // Nothing can have written to the object before it was made.
    let earliest = object.as_pointer().unwrap_or_default();
    if !back_to_write(run, hits, watch, earliest, is_wanted)? {
        return Err(not_found(format!("`{text}` has no earlier write"))
            .help("`origin` goes to where it was made"));
    }
    reply.subject = run.machine().span_of_write(run.state());
    reply.moved = true;
    Ok(())
}
