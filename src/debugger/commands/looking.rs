//! The commands about the stack, the source, and the program's input and output at this moment.

use super::syntax::{Read, Syntax, bare, count, literal, location, number, optional, table};
use crate::debugger::interface::text::{Ink, Page, marker, output_lines};
use crate::debugger::interface::{
    Body, Command, FiberRow, FrameRow, Location, Looking, LookingText, OutputPiece, Result,
    SourceLine, Values, not_found, printed_pieces, refused,
};
use crate::debugger::questions::{listing, output};
use crate::debugger::session::Context;
use crate::debugger::values::backtrace::{self, FramePage};
use crate::debugger::values::fibers;
use crate::debugger::values::frames::{self, UserFrame};
use crate::language::{Debuggable, Outcome};
use crate::source::{FileId, to_text};
use std::ops::Range;

pub const SYNTAX: &[Syntax] = table! {
    "backtrace" | "bt" | "where" "[N]" "the calls under way, innermost first; -N gives the outermost" "backtrace 5"
        => read_backtrace,
    "fibers" "" "the fibers, domains and threads, each with its place" "fibers"
        => |rest| bare(rest, Command::Fibers),
    "up" "[N]" "looks at the caller" "up"
        => |rest| Ok(Command::FrameBy(count(rest)?.unwrap_or(1))),
    "down" "[N]" "looks at the callee" "down"
        => |rest| Ok(Command::FrameBy(-count::<i64>(rest)?.unwrap_or(1))),
    "frame" "N" "looks at that frame of the backtrace" "frame 2"
        => read_frame,
    "list" "[LINE|FUNCTION]" "the source around here" "list 20"
        => |rest| optional(rest, location).map(Command::List),
    "output" "" "what the program has printed up to this moment" "output"
        => |rest| bare(rest, Command::Output),
    "input" "TEXT" "gives the program a line to read" "input 42"
        => |rest| Ok(Command::Input(literal(rest))),
};

fn read_backtrace(rest: &str) -> Read {
    match rest.strip_prefix('-') {
        Some(outermost) => number(outermost, "a count").map(Command::OuterFrames),
        None => count(rest).map(Command::Backtrace),
    }
}

fn read_frame(rest: &str) -> Read {
    let number = optional(rest, |rest| number(rest, "a frame's number"))?;
    Ok(number.map_or(Command::FrameBy(0), Command::Frame))
}

fn select<L: Debuggable>(context: &mut Context<'_, '_, L>, frame: UserFrame) -> Body {
    context.reply.moved = true;
    context.reply.note(format!("frame {}", frame.number));
    context
        .state
        .selection
        .select(frame, context.run.machine().sources());
    Body::Nothing
}

impl<L: Debuggable> Looking for Context<'_, '_, L> {
    fn backtrace(&mut self, most: Option<usize>) -> Result<Body> {
        self.frames(0, most, true)
    }

    fn outer_frames(&mut self, count: usize) -> Result<Body> {
        let all = frames::numbered(self.run, usize::MAX)?.number + 1;
        self.frames(all.saturating_sub(count), Some(count), true)
    }

    fn frames(&mut self, skip: usize, most: Option<usize>, with_arguments: bool) -> Result<Body> {
        let page = FramePage {
            skip,
            most,
            selected: self.state.selection.frame_number(),
            with_arguments,
        };
        backtrace::page(self.run, page, self.state.page_size, self.reply)
    }

    fn frame_by(&mut self, count: i64) -> Result<Body> {
        let frame = self.state.selection.frame_by(self.run, count)?;
        Ok(select(self, frame))
    }

    fn frame(&mut self, number: usize) -> Result<Body> {
        let frame = frames::numbered(self.run, number)?;
        if frame.number != number {
            let help = format!("the outermost is frame {}", frame.number);
            return Err(not_found(format!("there is no frame {number}")).help(help));
        }
        Ok(select(self, frame))
    }

    fn fibers(&mut self) -> Result<Body> {
        fibers::list(self.run, self.reply)
    }

    fn fiber_frames(&mut self, fiber: usize, numbers: Range<usize>) -> Result<Body> {
        let mut found = fibers::frames_of(self.run, fiber, numbers.end)?;
        self.reply.more = found.iter().any(|frame| frame.number == numbers.end);
        found.retain(|frame| numbers.contains(&frame.number));
        let row = |frame| backtrace::row(frame, Vec::new(), self.run.machine().sources());
        Ok(Body::Frames {
            frames: found.into_iter().map(row).collect(),
            selected: 0,
            depth: 0,
        })
    }

    fn fiber_frame(&mut self, fiber: usize, number: usize) -> Result<Body> {
        let frame = fibers::frames_of(self.run, fiber, number)?.pop();
        let frame = frame.ok_or_else(|| not_found("the fiber has no frame"))?;
        self.state
            .selection
            .select(frame, self.run.machine().sources());
        Ok(Body::Nothing)
    }

    fn list(&mut self, location: Option<Location>) -> Result<Body> {
        let selection = &self.state.selection;
        let here = match location {
            Some(_) => selection.line_context(),
            None => selection.location().span,
        };
        listing::source(
            self.run.machine(),
            &self.state.breakpoints,
            location,
            here,
            self.reply,
        )
    }

    fn highlights(&mut self, file: FileId) -> Result<Body> {
        self.check_file(file)?;
        let highlights = L::highlight(self.run.machine().sources().file(file));
        Ok(Body::Highlights { highlights })
    }

    fn lines_not_taken(&mut self) -> Result<Body> {
        let selected = self.state.selection.frame(self.run)?;
        let place = (selected.frame.point, selected.depth);
        let lines = match selected.frame.span {
            Some(span) => crate::debugger::travel::passes::lines_not_taken(self.run, place, span)?,
            None => Vec::new(),
        };
        Ok(Body::LinesNotTaken { lines })
    }

    fn functions(&mut self) -> Result<Body> {
        let mut functions = self.run.machine().function_names();
        functions.sort();
        functions.dedup();
        Ok(Body::Functions { functions })
    }

    fn output(&mut self) -> Result<Body> {
        self.output_page(L::printed(self.run.state()))
    }

    fn output_page(&mut self, end: u64) -> Result<Body> {
        output::page(self.run, end, self.state.page_size, self.reply)
    }

    fn input(&mut self, line: String) -> Result<Body> {
        let line = format!("{line}\n");
        if !self.run.world().effects.feed(Some(line.as_bytes())) {
            return Err(refused("the program's input comes from a file"));
        }
        Ok(Body::Nothing)
    }

    fn run_exit_hooks(&mut self) -> Result<Body> {
        match (self.run.outcome(), self.run.machine().exit_hook()) {
            (Outcome::Failed { .. }, Some(phrase)) => self.code(phrase.to_owned()),
            _ => Ok(Body::Nothing),
        }
    }
}

impl LookingText for Page {
    fn frames(&mut self, frames: &Vec<FrameRow>, selected: &usize, _depth: &u64) {
        self.backtrace(frames, *selected);
    }

    fn fibers(&mut self, fibers: &Vec<FiberRow>) {
        let rows = fibers.iter().map(ToString::to_string);
        self.rows(rows, "this language has no fibers");
    }

    fn listing(&mut self, listing: &Vec<SourceLine>, _file: &FileId, _centre: &u32) {
        for row in listing {
            let stop = if row.breakpoint { '*' } else { ' ' };
            let ink = if row.current { Ink::Accent } else { Ink::Plain };
            let text = format!(
                "{stop}{}{:>3} | {}",
                marker(row.current),
                row.line,
                row.text
            );
            self.add(ink, text.trim_end());
        }
    }

    /// A line that has anything from standard error in it is shown as an error.
    fn output(
        &mut self,
        output: &String,
        stderr: &String,
        _from: &u64,
        interleaved: &Vec<OutputPiece>,
        _start: &u64,
        latin_1: &Option<Vec<u8>>,
    ) {
        let pieces = printed_pieces(output, stderr, interleaved, latin_1.as_deref());
        if pieces.is_empty() {
            self.add(Ink::Dim, "nothing has been printed up to this moment");
        }
        for line in output_lines(&pieces) {
            let ink = if line.has_errors {
                Ink::Error
            } else {
                Ink::Plain
            };
            self.add(
                ink,
                to_text(line.bytes.strip_suffix(b"\n").unwrap_or(&line.bytes)),
            );
        }
    }
}
