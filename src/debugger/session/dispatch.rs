//! What happens around every command, and which code carries out each.

use super::internal::internal;
use super::rewind::{self, Reach};
use super::{SessionState, moves, timelines, toplevel, whatif};
use crate::debugger::interface::{
    Body, Command, Direction, Internal, Reply, Result, Setting, Stride, ValuePage, is_halt,
    is_interrupt, not_found, refused,
};
use crate::debugger::questions::surveys::Survey;
use crate::debugger::questions::{bisect, calltree, causes, hits, listing, memory, output, why};
use crate::debugger::stops::{Trigger, Watched};
use crate::debugger::travel::{Run, Visit};
use crate::debugger::values::frames::{self, UserFrame};
use crate::debugger::values::{evaluate, fibers, locals};
use crate::engine::{Engine, Settings};
use crate::language::{Debuggable, Language, Outcome, Stepping};
use crate::source::{Diagnostic, counted};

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
    // These make history, which an interrupt does not take back.
    let keeps_ground = command.is_code()
        || matches!(
            command,
            Command::Move(Stride::Run, Direction::Forwards, _)
                | Command::Internal(Internal::Resume)
        );
    let retraces = matches!(command, Command::Retrace(_));
    let visit = visit_of(run, state);
    let timeline_id = state.timelines.current();
    let frame_to_retrace = match command {
        Command::Retrace(direction) => state.trail.frame_ahead(direction),
        _ => 0,
    };
    let mut reply = Reply::default();
    let only_evaluates = command.only_evaluates();
    if only_evaluates {
        run.machine_mut().begin_passing_queries();
    }
    let is_watched = matches!(
        command,
        Command::Rewind | Command::Micro(_) | Command::MicroToMiss
    );
    run.engine_mut().take_replayed();
    let mut result = dispatch(run, state, command, &mut reply);
    let replayed = run.engine_mut().take_replayed();
    // A moment of one timeline means nothing in another.
    let mut has_switched = state.timelines.current() != timeline_id;
    // Where a move has led is part of its answer, so finding that may take as long as the move itself may.
    let mut arrival_frame = None;
    if result.is_ok() && (run.now().tock != before.tock || has_switched || retraces) {
        match frames::numbered(run, frame_to_retrace) {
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
    } else if result.is_err() && !keeps_ground && run.now().tock != before.tock {
        run.engine_mut().restore(&before);
    }
    let is_elsewhere = run.now().tock != before.tock && !state.timelines.is_displaced;
    let has_moved = is_elsewhere || has_switched || (retraces && result.is_ok());
    run.engine_mut().drop_branch();
    if only_evaluates && run.now().tock == before.tock {
        run.engine_mut().forget_branch_states();
        run.machine_mut().end_passing_queries();
    }
    match result {
        Ok(body) => reply.body = body,
        Err(error) if is_interrupt(&error) => {
            reply.interrupted = true;
            if !keeps_ground {
                reply.error = Some(error);
            }
        }
        Err(error) => reply.error = Some(error),
    }
    if has_switched {
        state.rewinding = Default::default();
    } else if has_moved && !is_watched {
        state.rewinding.after_move(before.tock, run.now(), replayed);
    }
    if has_moved {
        if !retraces && !has_switched {
            state.trail.leave(visit);
        }
        state.pager.leave_moment();
        after_move(run, state, arrival_frame, &mut reply);
    }
    if let Some(span) = reply.subject.filter(|_| reply.error.is_none()) {
        if state
            .focus
            .known_frame()
            .is_none_or(|frame| frame.number > 0)
        {
            state.focus.refresh(run);
        }
        state.focus.point_at(span, run.machine().sources());
    }
    state.pager.follow(&mut reply);
    reply.warnings = std::mem::take(&mut run.world().warnings);
    reply
}

fn visit_of<L: Language>(run: &Run<'_, L>, state: &SessionState) -> Visit {
    Visit::new(
        run.now(),
        state.focus.frame_number(),
        state.focus.location(),
    )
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
    if has_failed && !reply.interrupted && run.world().effects.output.is_some() {
        reply.notes.extend(why::first_raise(run).ok().flatten());
    }
    state.focus.refresh(run);
    if let Some(frame) = arrival_frame {
        state.focus.select(frame, run.machine().sources());
    }
    reply.thrashing = run.engine().residency().thrashing();
    if let Ok(Some(defined)) = state.toplevel.settle_if_finished(run, reply)
        && let Body::Nothing = reply.body
    {
        reply.body = defined;
    }
    if !reply.interrupted {
        reply.displays = state.displays.rows(run, &state.focus, state.page_size);
    }
}

pub(super) fn dispatch<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    command: Command,
    reply: &mut Reply,
) -> Result<Body> {
    let size = state.page_size;
    if command.is_code() || matches!(command, Command::Print(_)) {
        toplevel::load_library(run, &mut state.focus)?;
    }
    reply.moved = matches!(
        command,
        Command::Move(..) | Command::Goto(_) | Command::Frame(_) | Command::FrameBy(_)
    );
    // A command that has something to show returns it.
    match command {
        Command::Status => {}
        Command::Move(stride, direction, count) => {
            return moves::make(run, state, stride, direction, count, reply);
        }
        Command::Micro(count) => {
            return rewind::micro(run, &mut state.rewinding, Reach::Moves(count), reply);
        }
        Command::MicroToMiss => {
            return rewind::micro(run, &mut state.rewinding, Reach::NextMissOrReturn, reply);
        }
        Command::Rewind => rewind::rewind(run, &mut state.rewinding, reply)?,
        Command::Goto(destination) => moves::goto(run, &state.marks, &destination, reply)?,
        Command::Retrace(direction) => {
            let here = visit_of(run, state);
            state.trail.retrace(run, direction, here)?
        }
        Command::History => {
            let history = state.trail.rows(visit_of(run, state));
            return Ok(Body::History { history });
        }
        Command::Whatif(target, value) => whatif::whatif(run, state, Some(target), value, reply)?,
        Command::WhatifReturn(value) => whatif::whatif(run, state, None, value, reply)?,
        Command::Mark(None) => {
            return Ok(Body::Marks {
                marks: state.marks.rows(),
            });
        }
        Command::Mark(Some(name)) => {
            reply.note(format!(
                "`goto {name}` comes back to tock {}",
                run.now().tock
            ));
            state.marks.set(name, run.now());
        }
        Command::Stepping(name, stepping) => {
            let files = state.step_filter.add(run.machine_mut(), &name, stepping)?;
            let way = if stepping == Stepping::Enter {
                "into"
            } else {
                "over"
            };
            reply.note(format!(
                "steps go {way} {name} ({})",
                counted(files as u64, "file")
            ));
            state.focus.refresh(run);
        }

        Command::Break(location, condition) => {
            let trigger = Trigger::at(run, &state.focus, &location, condition)?;
            return Ok(add_breakpoint(run, state, trigger));
        }
        Command::Catch(exception) => {
            let trigger = Trigger::catch(run.machine(), exception)?;
            return Ok(add_breakpoint(run, state, trigger));
        }
        Command::Watch(text) => {
            let trigger = Trigger::Watch(Box::new(Watched::new(run, &state.focus, text)?));
            return Ok(add_breakpoint(run, state, trigger));
        }
        Command::Delete(number) => state.breakpoints.delete(number)?,
        Command::Breakpoints => {
            return Ok(Body::Breakpoints {
                breakpoints: state.breakpoints.rows(run.machine()),
            });
        }

        Command::Print(text) => {
            return evaluate::print(run, &state.focus, &text, ValuePage::default(), reply);
        }
        Command::Whatis(text) => return evaluate::whatis(run, &state.focus, &text),
        Command::Code(text) => return toplevel::code(run, state, &text, None, reply),
        Command::Display(text) => {
            if let Some(text) = text {
                state.displays.add::<L>(text)?;
            }
            reply.displays = state.displays.rows(run, &state.focus, size);
        }
        Command::Undisplay(number) => state.displays.remove(number)?,
        Command::Locals => return locals::of_frame(run, &state.focus, size),
        Command::Backtrace(most) => {
            return internal(
                run,
                state,
                Internal::Frames {
                    skip: 0,
                    most,
                    with_arguments: true,
                },
                reply,
            );
        }
        Command::InstallPrinter(name) => {
            let point = state.focus.frame(run)?.frame.point;
            let progress = evaluate::progress(run);
            let ty = run
                .machine_mut()
                .install_printer(&name, Some(point), progress)?;
            reply.note(format!("values of the type {ty} are shown by `{name}`"));
        }
        Command::RemovePrinter(name) => {
            if !run.machine_mut().remove_printer(&name) {
                return Err(not_found(format!("no printer `{name}` is installed")));
            }
        }
        Command::Fibers => return fibers::list(run, reply),
        Command::FrameBy(count) => {
            let frame = state.focus.frame_by(run, count)?;
            select(run, state, frame, reply);
        }
        Command::Frame(number) => {
            let frame = frames::numbered(run, number)?;
            if frame.number != number {
                let help = format!("the outermost is frame {}", frame.number);
                return Err(not_found(format!("there is no frame {number}")).help(help));
            }
            select(run, state, frame, reply);
        }
        Command::List(location) => {
            let here = if location.is_some() {
                state.focus.line_context()
            } else {
                state.focus.location().span
            };
            return listing::source(run.machine(), &state.breakpoints, location, here, reply);
        }
        Command::Output => {
            return output::page(run, L::printed(run.state()), size, reply);
        }

        Command::Why(text) => {
            return why::why(
                run,
                &state.focus,
                &mut state.listed_inputs,
                text.as_deref(),
                size,
                reply,
            );
        }
        Command::Hits(file) => {
            let tally = (&mut state.tally, state.timelines.number());
            return hits::hits(run, &state.focus, file.as_deref(), tally, reply);
        }
        Command::Calltree(function, file) => {
            return calltree::calltree(run, function, file.as_deref(), reply);
        }
        Command::Origin(text) => {
            causes::origin(run, &state.focus, &mut state.hits, &text, size, reply)?
        }
        Command::Last(text) => {
            causes::last_write(run, &state.focus, &mut state.hits, &text, reply)?
        }
        Command::Printed(text) => {
            output::printed(run, &text)?;
            reply.moved = true;
        }
        Command::Bisect(text) => {
            bisect::bisect(run, &text, size, reply)?;
            reply.moved = true;
        }
        Command::Calls(function, condition) => {
            return Survey { from: 0, size }.calls(run, &state.focus, function, condition, reply);
        }
        Command::Log(location, text) => {
            return Survey { from: 0, size }.log(run, &state.focus, location, text, reply);
        }

        Command::State => return Ok(memory::state(run.engine())),
        Command::Nodes(from, to) => return Ok(memory::nodes(run.engine(), from, to, size, reply)),
        Command::Cell(tock) => return memory::cell(run.engine(), tock),
        Command::Stats => {
            return Ok(Body::Stats {
                stats: run.engine().stats(),
            });
        }
        Command::Evict(from, to) => match run.engine_mut().evict(from, to) {
            0 => reply.note("nothing there is resident, but for the root, which stays"),
            count => reply.note(format!("evicted {}", counted(count as u64, "node"))),
        },
        Command::Set(setting) => set(run, setting, reply)?,
        Command::Input(line) => {
            if !run
                .world()
                .effects
                .feed(Some(format!("{line}\n").as_bytes()))
            {
                return Err(refused("the program's input comes from a file"));
            }
        }
        Command::More => {
            let next = state.pager.take_next()?;
            return dispatch(run, state, next, reply);
        }
        Command::Internal(command) => return internal(run, state, command, reply),
        Command::Load(_)
        | Command::Reload
        | Command::ReloadWithSameInput
        | Command::Timeline(_)
        | Command::DeleteTimeline(_)
        | Command::Diff(_)
        | Command::Save(_)
        | Command::Source(_)
        | Command::Help(_) => {
            unreachable!("the debugger carries these out itself")
        }
    }
    Ok(Body::Nothing)
}

fn add_breakpoint<L: Debuggable>(
    run: &Run<'_, L>,
    state: &mut SessionState,
    trigger: Trigger,
) -> Body {
    Body::Breakpoints {
        breakpoints: vec![state.breakpoints.add(trigger).row(run.machine())],
    }
}

fn select<L: Language>(
    run: &Run<'_, L>,
    state: &mut SessionState,
    frame: UserFrame,
    reply: &mut Reply,
) {
    reply.note(format!("frame {}", frame.number));
    state.focus.select(frame, run.machine().sources());
}

fn set<L: Language>(run: &mut Run<'_, L>, setting: Option<Setting>, reply: &mut Reply) -> Result {
    let mut settings = run.engine().settings().clone();
    match setting {
        Some(Setting::Budget(budget)) => {
            Engine::<L>::check_room(budget, run.machine().largest_value()).map_err(|halt| {
                let error = Diagnostic::from(halt);
                let message = format!(
                    "the run could not be replayed in {budget}: {}",
                    error.message
                );
                Diagnostic { message, ..error }
            })?;
            settings.budget = budget;
        }
        Some(Setting::LogLimit(limit)) => {
            run.world().effects.allowance.quota.limit.set(limit);
            reply.note(format!("log-limit {limit}"));
            return Ok(());
        }
        Some(Setting::Disk(cap)) => settings.disk = Some(cap),
        Some(Setting::Policy(policy)) => settings.policy = policy,
        Some(Setting::MaxNodes(most)) => settings.max_nodes = most,
        Some(Setting::NodeSize(size)) => settings.node_size = size,
        Some(Setting::Seed(seed)) => settings.seed = seed,
        Some(Setting::Thinning(thinning)) => settings.thinning = thinning,
        Some(Setting::Effects(are_allowed)) => {
            let effects = &mut run.world().effects;
            effects.allowance.has_effects_on.set(are_allowed);
            effects.guarded |= !are_allowed;
            return Ok(());
        }
        None => {}
    }
    let Settings {
        budget,
        policy,
        thinning,
        seed,
        ..
    } = settings;
    let nodes = settings
        .max_nodes
        .map_or("off".into(), |most| most.to_string());
    let size = settings
        .node_size
        .map_or("auto".into(), |size| size.to_string());
    let disk = settings.disk.unwrap_or(run.engine().stats().disk_cap_bytes);
    reply.note(format!("budget {budget}, policy {policy}, thin {thinning}, max-nodes {nodes}, node-size {size}, seed {seed}, disk {disk}"));
    if settings != *run.engine().settings() {
        run.engine_mut().configure(settings);
    }
    Ok(())
}
