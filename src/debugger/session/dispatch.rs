//! What happens around every command: a command that fails is taken back, and one that moves updates the view.

use super::{SessionState, timelines, whatif};
use crate::debugger::interface::{
    Body, Command, Handle, Reply, Result, is_halt, is_interrupt, not_found,
};
use crate::debugger::questions::why;
use crate::debugger::travel::{Run, Visit};
use crate::debugger::values::frames::{self, UserFrame};
use crate::engine::Word;
use crate::language::{Debuggable, Language, Outcome};
use crate::source::FileId;

/// A session while it carries out one command. Each family in `debugger/commands/` is implemented on this.
pub struct Context<'c, 'r, L: Language> {
    pub run: &'c mut Run<'r, L>,
    pub state: &'c mut SessionState,
    /// The reply so far. The command adds its notes here, and returns its body.
    pub reply: &'c mut Reply,
    exceptions: Exceptions,
}

/// The ways in which a command has asked not to be treated as most are.
#[derive(Default)]
struct Exceptions {
    stays_where_interrupted: bool,
    discards_compiled_code: bool,
    keeps_rewinding: bool,
    /// For `undo` and `redo`, the frame that was being looked at where they lead.
    retraced_frame: Option<usize>,
}

impl<L: Debuggable> Context<'_, '_, L> {
    /// The command makes history, which neither an interrupt nor an error takes back.
    pub fn stay_where_interrupted(&mut self) {
        self.exceptions.stays_where_interrupted = true;
    }

    /// Nothing that the command compiles from here on is needed afterwards, unless it moves the run.
    pub fn discard_compiled_code_afterwards(&mut self) {
        self.exceptions.discards_compiled_code = true;
        self.run.machine_mut().begin_passing_queries();
    }

    /// The command's move is part of a `rewind`, and does not end it.
    pub fn keep_rewinding(&mut self) {
        self.exceptions.keeps_rewinding = true;
    }

    /// The command goes back to an earlier visit, at which this frame was being looked at.
    pub fn retrace_to_frame(&mut self, number: usize) {
        self.exceptions.retraced_frame = Some(number);
    }

    /// The present moment and frame, as `undo` would come back to them.
    pub fn visit(&self) -> Visit {
        let selection = &self.state.selection;
        Visit::new(
            self.run.now(),
            selection.frame_number(),
            selection.location(),
        )
    }

    /// The value that a handle stands for, unless the client has kept it from a later moment.
    pub fn value_of(&self, Handle(value): Handle) -> Result<Word> {
        match value.as_pointer() {
            Some(tock) if tock > self.run.now().tock => {
                Err(not_found("that value does not exist at this moment"))
            }
            _ => Ok(value),
        }
    }

    pub fn check_file(&self, file: FileId) -> Result {
        if self
            .run
            .machine()
            .sources()
            .files()
            .all(|(id, _)| id != file)
        {
            return Err(not_found(format!("there is no file {}", file.0)));
        }
        Ok(())
    }
}

pub fn execute<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    command: Command,
) -> Reply {
    // These must work even where the way back cannot be replayed in the present budget.
    let needs_no_place = matches!(command, Command::Status | Command::Set(_) | Command::Stats);
    if !needs_no_place && let Err(error) = timelines::catch_up(run, state) {
        return Reply {
            interrupted: is_interrupt(&error),
            error: Some(error),
            ..Reply::default()
        };
    }
    let before = run.snapshot().clone();
    let timeline_id = state.timelines.current();
    let mut reply = Reply::default();
    run.engine_mut().take_replayed();
    let mut context = Context {
        run,
        state,
        reply: &mut reply,
        exceptions: Exceptions::default(),
    };
    let visit = context.visit();
    let mut result = command.dispatch_in_session(&mut context);
    let exceptions = context.exceptions;
    let retraces = exceptions.retraced_frame.is_some();
    let replayed = run.engine_mut().take_replayed();
    // A moment of one timeline means nothing in another.
    let mut has_switched = state.timelines.current() != timeline_id;
    // Where a move has led is part of its answer, so finding that may take as long as the move itself may.
    let mut arrival_frame = None;
    if result.is_ok() && (run.now().tock != before.tock || has_switched || retraces) {
        match frames::numbered(run, exceptions.retraced_frame.unwrap_or(0)) {
            Ok(frame) => arrival_frame = Some(frame),
            Err(error) if is_halt(&error) => result = Err(error),
            Err(_) => {}
        }
    }
    if has_switched && result.is_err() {
        whatif::abandon(run, state, timeline_id, &mut reply);
        has_switched = false;
    } else if has_switched {
        timelines::arrive(
            state,
            run.machine().shared_transitions(timeline_id),
            &mut reply,
        );
    } else if result.is_err()
        && !exceptions.stays_where_interrupted
        && run.now().tock != before.tock
    {
        run.engine_mut().restore(&before);
    }
    let is_elsewhere = run.now().tock != before.tock && !state.timelines.is_displaced;
    let has_moved = is_elsewhere || has_switched || (retraces && result.is_ok());
    run.engine_mut().drop_branch();
    if exceptions.discards_compiled_code && run.now().tock == before.tock {
        run.engine_mut().forget_branch_states();
        run.machine_mut().end_passing_queries();
    }
    match result {
        Ok(body) => reply.body = body,
        Err(error) if is_interrupt(&error) => {
            reply.interrupted = true;
            if !exceptions.stays_where_interrupted {
                reply.error = Some(error);
            }
        }
        Err(error) => reply.error = Some(error),
    }
    if has_switched {
        state.rewinding = Default::default();
    } else if has_moved && !exceptions.keeps_rewinding {
        state.rewinding.after_move(before.tock, run.now(), replayed);
    }
    if has_moved {
        if !retraces && !has_switched {
            state.trail.leave(visit);
        }
        state.pager.leave_moment();
        after_move(run, state, arrival_frame, &mut reply);
    }
    if let Some(span) = reply.subject
        && reply.error.is_none()
    {
        if state
            .selection
            .known_frame()
            .is_none_or(|frame| frame.number > 0)
        {
            state.selection.refresh(run);
        }
        state.selection.point_at(span, run.machine().sources());
    }
    state.pager.follow(&mut reply);
    reply.warnings = std::mem::take(&mut run.world().warnings);
    reply
}

fn after_move<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    arrival_frame: Option<UserFrame>,
    reply: &mut Reply,
) {
    reply.moved |= !matches!(reply.body, Body::Value { .. });
    run.world().effects.flush();
    // It is only a hint, so a failure to find it is no failure of the move.
    let has_failed = matches!(run.outcome(), Outcome::Failed { .. });
    if has_failed && !reply.interrupted && run.world().effects.may_go_back() {
        reply.notes.extend(why::first_raise(run).ok().flatten());
    }
    state.selection.refresh(run);
    if let Some(frame) = arrival_frame {
        state.selection.select(frame, run.machine().sources());
    }
    reply.thrashing = run.engine().residency().thrashing();
    if let Ok(Some(defined)) = state.toplevel.settle_if_finished(run, reply)
        && let Body::Nothing = reply.body
    {
        reply.body = defined;
    }
    if !reply.interrupted {
        reply.displays = state.displays.rows(run, &state.selection, state.page_size);
    }
}
