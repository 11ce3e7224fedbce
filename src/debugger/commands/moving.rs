//! The commands that move through the run.

use super::syntax::{
    self, Misfit, Read, Syntax, bare, count, location, misfit, name, number, optional, table,
};
use crate::debugger::interface::text::{Ink, Page, describe_path, found, marker};
use crate::debugger::interface::{
    Body, Command, Destination, Direction, HistoryRow, HoleRow, Location, MarkRow, Moving,
    MovingText, Replaying, Result, Stride, Value, usage,
};
use crate::debugger::session::rewind::{self, Reach};
use crate::debugger::session::{Context, moves};
use crate::debugger::stops::Departure;
use crate::debugger::travel::{passes, stepping};
use crate::engine::{Path, Tock};
use crate::language::{Debuggable, Stepping};
use crate::source::counted;
use Direction::{Backwards, Forwards};

pub const SYNTAX: &[Syntax] = table! {
    "step" | "s" "[N]" "one source-level step" "step 10"
        => |rest| repeated(rest, Stride::Step, Forwards),
    "backstep" | "reverse-step" | "rs" "[N]" "one step back" "backstep 3"
        => |rest| repeated(rest, Stride::Step, Backwards),
    "next" | "n" "[N]" "one step, over calls" "next"
        => |rest| repeated(rest, Stride::Over, Forwards),
    "previous" | "reverse-next" | "rn" "[N]" "one step back, over calls" "previous 2"
        => |rest| repeated(rest, Stride::Over, Backwards),
    "finish" "" "to the end of this call, showing its result" "finish"
        => |rest| bare(rest, Command::Move(Stride::Out, Forwards, 1)),
    "start" | "reverse-finish" "" "back to the start of this call" "start"
        => |rest| bare(rest, Command::Move(Stride::Out, Backwards, 1)),
    "run" | "continue" | "c" "[N]" "on to the next breakpoint, failure or end" "run"
        => |rest| repeated(rest, Stride::Run, Forwards),
    "reverse" | "reverse-continue" | "rc" "[N]" "back to the last breakpoint, or the start" "reverse"
        => |rest| repeated(rest, Stride::Run, Backwards),
    "until" "[FILE:]LINE" "on to that line" "until 12"
        => |rest| location(rest).map(Command::Until),
    "stepi" | "si" "[N]" "one transition of the machine" "stepi 5"
        => |rest| repeated(rest, Stride::Transition, Forwards),
    "backstepi" | "reverse-stepi" "[N]" "one transition back" "backstepi"
        => |rest| repeated(rest, Stride::Transition, Backwards),
    "micro" "[N|miss]" "one move of the replaying machine, or on to its next miss or return" "micro"
        => read_micro,
    "rewind" "" "starts the last move backwards again, for `micro` to walk" "rewind"
        => |rest| bare(rest, Command::Rewind),
    "goto" "TOCK|N%|start|end|MARK" "to any moment" "goto 50%"
        => |rest| read_destination(rest).map(Command::Goto),
    "mark" "[NAME]" "names this moment, or lists the marks" "mark before_sort"
        => read_mark,
    "enter" "LIBRARY" "steps go into that library from now on" "enter base"
        => |rest| Ok(Command::Stepping(name(rest, "a library")?, Stepping::Enter)),
    "skip" "LIBRARY|MODULE" "steps go over it from now on" "skip Lexer"
        => |rest| Ok(Command::Stepping(name(rest, "a library or a module")?, Stepping::Skip)),
    "undo" "" "back to where the last move came from" "undo"
        => |rest| bare(rest, Command::Retrace(Backwards)),
    "redo" "" "takes back an undo" "redo"
        => |rest| bare(rest, Command::Retrace(Forwards)),
    "history" "" "the moments that undo and redo would visit" "history"
        => |rest| bare(rest, Command::History),
};

fn repeated(rest: &str, stride: Stride, direction: Direction) -> Read {
    Ok(Command::Move(stride, direction, count(rest)?.unwrap_or(1)))
}

fn read_micro(rest: &str) -> Read {
    if rest == "miss" {
        return Ok(Command::MicroToMiss);
    }
    Ok(Command::Micro(count(rest)?.unwrap_or(1)))
}

fn read_mark(rest: &str) -> Read {
    if rest == "start" || rest == "end" {
        return Err(Misfit(format!("`{rest}` already names a moment")));
    }
    optional(rest, |rest| name(rest, "a name")).map(Command::Mark)
}

pub fn read_destination(text: &str) -> Read<Destination> {
    match (text, text.strip_suffix('%')) {
        ("start", _) => Ok(Destination::Tock(Tock(0))),
        ("end", _) => Ok(Destination::Percent(100.0)),
        (_, Some(share)) => match number(share.trim(), "") {
            Ok(share @ 0.0..=100.0) => Ok(Destination::Percent(share)),
            _ => Err(misfit("a share from 0% to 100%", text)),
        },
        _ => syntax::tock(text)
            .map(Destination::Tock)
            .or_else(|_| name(text, "a tock, a share or a mark").map(Destination::Mark)),
    }
}

impl<L: Debuggable> Moving for Context<'_, '_, L> {
    fn status(&mut self) -> Result<Body> {
        Ok(Body::Nothing)
    }

    fn move_by(&mut self, stride: Stride, direction: Direction, count: u64) -> Result<Body> {
        self.reply.moved = true;
        if (stride, direction) == (Stride::Run, Forwards) {
            self.stay_where_interrupted();
        }
        moves::make(self.run, self.state, stride, direction, count, self.reply)
    }

    fn run_to(&mut self, end: Tock) -> Result<Body> {
        self.reply.moved = true;
        self.stay_where_interrupted();
        moves::run_from(
            self.run,
            self.state,
            Departure::Passed,
            Some(end),
            self.reply,
        )
    }

    fn until(&mut self, location: Location) -> Result<Body> {
        self.reply.moved = true;
        self.stay_where_interrupted();
        moves::until(self.run, self.state, &location, self.reply)
    }

    fn other_pass(&mut self, direction: Direction) -> Result<Body> {
        let frame = self.state.selection.frame(self.run)?;
        passes::go_to_other(self.run, (frame.frame.point, frame.depth), direction)?;
        self.reply.moved = true;
        Ok(Body::Nothing)
    }

    fn resume(&mut self, end: Option<Tock>) -> Result<Body> {
        self.stay_where_interrupted();
        moves::run_from(self.run, self.state, Departure::Tested, end, self.reply)
    }

    fn restart_frame(&mut self) -> Result<Body> {
        let depth = self.state.selection.frame(self.run)?.call_depth;
        stepping::restart_call(self.run, depth)?;
        Ok(Body::Nothing)
    }

    fn micro(&mut self, count: u64) -> Result<Body> {
        self.keep_rewinding();
        let rewinding = &mut self.state.rewinding;
        rewind::micro(self.run, rewinding, Reach::Moves(count), self.reply)
    }

    fn micro_to_miss(&mut self) -> Result<Body> {
        self.keep_rewinding();
        let rewinding = &mut self.state.rewinding;
        rewind::micro(self.run, rewinding, Reach::NextMissOrReturn, self.reply)
    }

    fn rewind(&mut self) -> Result<Body> {
        self.keep_rewinding();
        rewind::rewind(self.run, &mut self.state.rewinding, self.reply)?;
        Ok(Body::Nothing)
    }

    fn goto(&mut self, destination: Destination) -> Result<Body> {
        if let Destination::Percent(share) = destination
            && !(0.0..=100.0).contains(&share)
        {
            return Err(usage(format!("{share} is not a share from 0 to 100")));
        }
        self.reply.moved = true;
        moves::goto(self.run, &self.state.marks, &destination, self.reply)?;
        Ok(Body::Nothing)
    }

    fn mark(&mut self, name: Option<String>) -> Result<Body> {
        let Some(name) = name else {
            let marks = self.state.marks.rows();
            return Ok(Body::Marks { marks });
        };
        let now = self.run.now();
        self.reply
            .note(format!("`goto {name}` comes back to tock {}", now.tock));
        self.state.marks.set(name, now);
        Ok(Body::Nothing)
    }

    fn set_stepping(&mut self, name: String, stepping: Stepping) -> Result<Body> {
        let filter = &mut self.state.step_filter;
        let files = filter.add(self.run.machine_mut(), &name, stepping)?;
        let way = match stepping {
            Stepping::Enter => "into",
            Stepping::Skip => "over",
        };
        let files = counted(files as u64, "file");
        self.reply.note(format!("steps go {way} {name} ({files})"));
        self.state.selection.refresh(self.run);
        Ok(Body::Nothing)
    }

    fn retrace(&mut self, direction: Direction) -> Result<Body> {
        self.retrace_to_frame(self.state.trail.frame_ahead(direction));
        let here = self.visit();
        self.state.trail.retrace(self.run, direction, here)?;
        Ok(Body::Nothing)
    }

    fn history(&mut self) -> Result<Body> {
        let history = self.state.trail.rows(self.visit());
        Ok(Body::History { history })
    }
}

impl MovingText for Page {
    fn returned(&mut self, returned: &Value) {
        self.value(Ink::Plain, "returned ", returned);
    }

    fn micro(
        &mut self,
        path: &Path,
        _depth: &usize,
        holes: &Vec<HoleRow>,
        replaying: &Option<Box<Replaying>>,
    ) {
        self.add(Ink::Accent, describe_path(*path));
        if replaying.is_some() {
            self.replay_stack(holes, replaying.as_deref());
        }
    }

    fn marks(&mut self, marks: &Vec<MarkRow>) {
        let rows = marks.iter().map(|mark| found(mark.tock, &mark.name));
        self.rows(rows, "no marks");
    }

    fn history(&mut self, history: &Vec<HistoryRow>) {
        for row in history {
            let mut place = String::new();
            if let Some(line) = row.line {
                place += &format!("{}:{line}", row.file);
            }
            if let Some(function) = &row.function {
                place += &format!("  in {function}");
            }
            let text = format!("{}{}", marker(row.current), found(row.tock, &place));
            self.add(Ink::Plain, text);
        }
    }
}
