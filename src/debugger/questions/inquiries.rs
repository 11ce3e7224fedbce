//! Giving an inquiry the traces that it asks for. The run is replayed backwards a trace at a time, so nothing is noted
//! while it is recorded.

use crate::debugger::interface::{Result, not_found};
use crate::debugger::travel::search::back_to_where;
use crate::debugger::travel::{Run, traces};
use crate::engine::{Snapshot, Tock, Word};
use crate::language::{
    Cause, Causes, Debuggable, Events, Lead, Question, TRACE_LENGTH, TraceDetail, Watch,
};

/// An object's writes count as rare after this many transitions without one. A jump leaves a short trace, which says
/// nothing about that, so a busy object would need a jump for each write.
const LEAST_UNWRITTEN: u64 = TRACE_LENGTH / 2;

pub fn inquire<L: Causes>(
    run: &mut Run<'_, L>,
    at: &Snapshot<L::State>,
    question: Question,
) -> Result<L::Inquiry> {
    let inquiry = run.inspect(|machine, cells| machine.inquire(at, question, cells))?;
    inquiry.ok_or_else(|| not_found("that has no value at this moment"))
}

pub fn walk_back<L: Causes>(run: &mut Run<'_, L>, inquiry: &mut L::Inquiry) -> Result<Lead> {
    run.inspect(|machine, cells| machine.walk_back(inquiry, cells))
}

/// Moves to just after an object was last written or made, by the transition `end`. That is quicker than tracing.
fn back_to_change<L: Debuggable>(run: &mut Run<'_, L>, end: u64, object: Word) -> Result {
    let writes = Watch {
        objects: Some([object; 2]),
        ..Watch::anywhere(Events::WRITTEN)
    };
    let made = object.as_pointer().unwrap_or_default();
    run.go_to(end)?;
    let is_its_write = |run: &Run<'_, L>| {
        let written = run.machine().written(run.state());
        written.is_some_and(|(written, _)| written == object)
    };
    let is_here = run.would_stop(writes) && is_its_write(run);
    if !is_here && !back_to_where(run, writes, made, is_its_write)? && made > Tock(0) {
        run.seek(Tock(made.0 - 1))?;
        run.forward(None, 1)?;
    }
    Ok(())
}

/// Whether tracing on backwards reaches a tock as soon as a jump would. A jump leaves a short trace, so a value that is
/// passed from cell to cell would need one for each.
fn is_just_before_trace(machine: &impl Causes, tock: Tock) -> bool {
    let first = machine.trace().first();
    first.is_some_and(|first| first.tock.0.saturating_sub(tock.0) < TRACE_LENGTH / 2)
}

/// Gives an inquiry that is at the present the traces that it asks for, until it has its answer.
pub fn pursue<L: Debuggable>(run: &mut Run<'_, L>, mut inquiry: L::Inquiry) -> Result<Vec<Cause>> {
    let mut start = run.now().transitions;
    traces::forward(run, 0, TraceDetail::Data)?;
    let mut unwritten = 0;
    loop {
        let lead = walk_back(run, &mut inquiry)?;
        let awaited = run.machine().awaited_object(&inquiry);
        unwritten = awaited.map_or(0, |_| unwritten + run.machine().trace().len() as u64);
        let end = match lead {
            Lead::Found(causes) => return Ok(causes),
            Lead::Earlier if start == 0 => {
                return Err(not_found(
                    "it has had that value since before the program started",
                ));
            }
            Lead::Earlier
                if let Some(object) = awaited
                    && unwritten >= LEAST_UNWRITTEN =>
            {
                unwritten = 0;
                back_to_change(run, start, object)?;
                let now = run.snapshot().clone();
                run.inspect(|machine, cells| {
                    machine.resume_inquiry(&mut inquiry, &now, None, cells)
                })?;
                now.transitions
            }
            Lead::Earlier => start,
            Lead::Made(tock) if is_just_before_trace(run.machine(), tock) => start,
            Lead::Made(tock) => {
                run.seek(Tock(tock.0 - 1))?;
                run.now().transitions + 1
            }
        };
        start = traces::ending_at(run, end)?;
    }
}

pub fn ask<L: Debuggable>(run: &mut Run<'_, L>, question: Question) -> Result<Vec<Cause>> {
    let now = run.snapshot().clone();
    let inquiry = inquire(run, &now, question)?;
    pursue(run, inquiry)
}

pub fn only(causes: Vec<Cause>) -> Result<Cause> {
    causes
        .first()
        .copied()
        .ok_or_else(|| not_found("cekr cannot tell where that value came from"))
}

/// The user's step that the transition after this many is part of. The run is left anywhere.
pub fn users_step<L: Debuggable>(run: &mut Run<'_, L>, transitions: u64) -> Result<Option<Cause>> {
    run.go_to(transitions)?;
    Ok(ask(run, Question::Step)?.first().copied())
}
