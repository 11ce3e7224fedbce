//! Moves, from the request that starts one to the event that says where it stopped. A move gives way to the client's
//! other requests, and is then taken up again.

use super::breakpoints;
use super::watcher::Work;
use super::wire::Refusal;
use super::{Adapter, Answer, Phase, explained, stack};
use crate::debugger::{Body, Command, Destination, Direction, Reply, Status, Stride};
use crate::engine::Tock;
use dapts::{
    ExitedEvent, OutputEventCategory, RestartFrameArguments, StoppedEvent, StoppedEventReason,
    event,
};

/// As OCaml's own, for an uncaught exception.
const FAILED: u64 = 2;

enum Plan {
    /// The move has been made, and only the client has yet to be told.
    Announce(StoppedEventReason),
    End,
    Step(Command),
    Run(Direction),
    /// A step has passed over calls and ended at this tock, but a breakpoint in them comes first.
    Revisit(Tock),
}

pub struct Motion {
    plan: Plan,
    /// `None` until it has begun.
    work: Option<Work>,
    /// The present state may be a stop that has not been looked into.
    is_untested: bool,
}

impl Motion {
    fn new(plan: Plan) -> Option<Motion> {
        Some(Motion {
            plan,
            work: None,
            is_untested: false,
        })
    }

    pub fn is_instant(&self) -> bool {
        matches!(self.plan, Plan::Announce(_) | Plan::End)
    }
}

fn now(adapter: &mut Adapter) -> Answer<Reply> {
    adapter.perform(Command::Status)
}

pub fn begin_program(adapter: &mut Adapter) {
    let is_recording = adapter
        .debugger()
        .is_ok_and(|debugger| debugger.is_recording());
    let launch = adapter.launch.as_ref().filter(|launch| !launch.no_debug);
    adapter.motion = if launch.is_some_and(|launch| launch.stop_on_entry || is_recording) {
        Motion::new(Plan::Announce(StoppedEventReason::Entry))
    } else {
        Motion::new(Plan::Run(Direction::Forwards))
    };
}

pub fn start(adapter: &mut Adapter, stride: Stride, direction: Direction) -> Answer<()> {
    stack::select(adapter, None)?;
    let has_ended = now(adapter)?.status() != Status::Paused;
    adapter.motion = Motion::new(match (stride, direction) {
        (Stride::Run, Direction::Forwards) if has_ended => Plan::End,
        (Stride::Run, _) => Plan::Run(direction),
        _ => Plan::Step(Command::Move(stride, direction, 1)),
    });
    Ok(())
}

pub fn restart_frame(adapter: &mut Adapter, arguments: RestartFrameArguments) -> Answer<()> {
    stack::select_own(adapter, Some(arguments.frame_id))?;
    adapter.motion = Motion::new(Plan::Step(Command::RestartFrame));
    Ok(())
}

/// Has the editor look at the run afresh, once the request that has moved it has been answered.
pub fn announce(adapter: &mut Adapter) {
    adapter.motion = Motion::new(Plan::Announce(StoppedEventReason::Step));
}

pub fn abandon(adapter: &mut Adapter) {
    if let Some(work) = adapter.motion.take().and_then(|motion| motion.work) {
        work.end(&adapter.link.outbox);
    }
    adapter.handles = Default::default();
}

pub fn pause(adapter: &mut Adapter) {
    if adapter
        .motion
        .as_ref()
        .is_some_and(|motion| !motion.is_instant())
    {
        abandon(adapter);
        adapter.motion = Motion::new(Plan::Announce(StoppedEventReason::Pause));
    }
}

pub fn end_session(adapter: &mut Adapter) {
    abandon(adapter);
    adapter.motion = Motion::new(Plan::End);
}

fn terminate(adapter: &mut Adapter) {
    let location = now(adapter).map(|reply| reply.location).unwrap_or_default();
    let outbox = &adapter.link.outbox;
    if location.status != Status::Paused {
        let exit_code = location
            .exit_code
            .map_or(FAILED, |code| u64::from(code as u8));
        outbox.event::<event::Exited>(ExitedEvent { exit_code });
    }
    outbox.event::<event::Terminated>(dapts::TerminatedEvent { restart: None });
    adapter.phase = Phase::Ended;
    adapter.debugger = None;
}

fn stop_for(reason: StoppedEventReason) -> StoppedEvent {
    StoppedEvent {
        reason,
        ..StoppedEvent::default()
    }
}

/// A stop that no breakpoint has made. The run's ends say what they are.
fn arrival(reply: &Reply, usual: StoppedEventReason) -> StoppedEvent {
    let described = |reason, description: &str| StoppedEvent {
        description: Some(description.to_owned()),
        ..stop_for(reason)
    };
    match reply.status() {
        Status::Failed => StoppedEvent {
            text: reply.location.failure.clone(),
            ..described(StoppedEventReason::Exception, "The program has failed")
        },
        Status::Finished => described(
            usual,
            "The program has finished: go back, or continue to end the session",
        ),
        Status::Paused if reply.tock() == Tock(0) => {
            described(StoppedEventReason::Entry, "The start of the run")
        }
        Status::Paused => stop_for(usual),
    }
}

fn say_error(adapter: &Adapter, reply: &Reply) {
    if let Some(error) = &reply.error {
        adapter
            .link
            .outbox
            .say(OutputEventCategory::Important, &explained(error));
    }
}

fn has_hit(adapter: &mut Adapter, after: Tock, before: Tock) -> Answer<bool> {
    if adapter.breakpoints.is_empty() || after.0 + 1 >= before.0 {
        return Ok(false);
    }
    let found = adapter
        .ask(Command::FirstHit(Tock(after.0 + 1)..before))?
        .body;
    Ok(matches!(found, Body::FirstHit { hit: Some(_) }))
}

fn step(
    adapter: &mut Adapter,
    motion: &mut Motion,
    command: Command,
) -> Answer<Option<StoppedEvent>> {
    let from = now(adapter)?.tock();
    let reply = adapter.perform(command.clone())?;
    if reply.interrupted {
        return Ok(None);
    }
    say_error(adapter, &reply);
    let passes_calls = matches!(
        command,
        Command::Move(Stride::Over | Stride::Out, Direction::Forwards, _)
    );
    if passes_calls
        && adapter
            .without_giving_way(|adapter| has_hit(adapter, from, reply.tock()))
            .unwrap_or(false)
    {
        adapter.with_debugger(|debugger, _| {
            debugger.perform(Command::Goto(Destination::Tock(from)), &mut ())
        })?;
        motion.plan = Plan::Revisit(reply.tock());
        return Ok(None);
    }
    let stop = arrival(&reply, StoppedEventReason::Step);
    if let Body::Returned { returned } = reply.body {
        adapter.handles.returned = Some(returned.to_string());
    }
    Ok(Some(stop))
}

/// Makes a move that breakpoints can stop. `end` is the tock at which a step would have ended without them.
fn run(
    adapter: &mut Adapter,
    motion: &mut Motion,
    direction: Direction,
    end: Option<Tock>,
) -> Answer<Option<StoppedEvent>> {
    let from = now(adapter)?.tock();
    let reply = adapter.perform(match (direction, end) {
        (Direction::Forwards, _) if motion.is_untested => Command::Resume(end),
        (_, Some(end)) => Command::RunTo(end),
        (_, None) => Command::Move(Stride::Run, direction, 1),
    })?;
    if reply.interrupted {
        motion.is_untested |= reply.tock() != from;
        return Ok(None);
    }
    motion.is_untested = false;
    say_error(adapter, &reply);
    let Body::Stopped { breakpoint } = reply.body else {
        let usual = end.map_or(StoppedEventReason::Pause, |_| StoppedEventReason::Step);
        return Ok(Some(arrival(&reply, usual)));
    };
    let (reason, id) = breakpoints::reason_for(adapter, breakpoint);
    Ok(Some(StoppedEvent {
        hit_breakpoint_ids: id.map(|id| vec![id]),
        text: reply.notes.first().cloned(),
        ..stop_for(reason)
    }))
}

/// Makes the next leg of a move. `None` if there is more to do.
fn leg(adapter: &mut Adapter, motion: &mut Motion) -> Answer<Option<StoppedEvent>> {
    match &motion.plan {
        Plan::Announce(reason) => Ok(Some(arrival(&now(adapter)?, reason.clone()))),
        Plan::Step(command) => step(adapter, motion, command.clone()),
        &Plan::Run(direction) => run(adapter, motion, direction, None),
        &Plan::Revisit(end) => run(adapter, motion, Direction::Forwards, Some(end)),
        Plan::End => Ok(None),
    }
}

/// Works on the move that is under way, until it ends or has to give way.
pub fn advance(adapter: &mut Adapter) {
    let Some(mut motion) = adapter.motion.take() else {
        return;
    };
    if let Plan::End = motion.plan {
        return terminate(adapter);
    }
    adapter.work = motion.work.take().unwrap_or_else(|| adapter.work.as_move());
    adapter.handles = Default::default();
    let stop = loop {
        match leg(adapter, &mut motion) {
            Ok(Some(stop)) => break stop,
            Err(Refusal::Because(cause)) => {
                adapter
                    .link
                    .outbox
                    .say(OutputEventCategory::Important, &cause);
                break stop_for(StoppedEventReason::Pause);
            }
            _ if adapter
                .with_debugger(|_, watcher| watcher.listen())
                .unwrap_or(false) => {}
            _ if adapter.work.is_cancelled && adapter.link.waiting.is_empty() => {
                break stop_for(StoppedEventReason::Pause);
            }
            _ => {
                motion.work = Some(adapter.work.clone());
                adapter.motion = Some(motion);
                return;
            }
        }
    };
    adapter.work.end(&adapter.link.outbox);
    adapter.work = adapter.work.after_move();
    if adapter
        .launch
        .as_ref()
        .is_some_and(|launch| launch.no_debug)
    {
        if let Some(failure) = &stop.text {
            adapter
                .link
                .outbox
                .say(OutputEventCategory::Stderr, failure);
        }
        return terminate(adapter);
    }
    let thread = stack::read_threads(adapter);
    adapter.work.end(&adapter.link.outbox);
    stack::announce_threads(adapter);
    adapter.link.outbox.event::<event::Stopped>(StoppedEvent {
        thread_id: Some(thread),
        all_threads_stopped: Some(true),
        ..stop
    });
}
