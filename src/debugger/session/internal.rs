//! Which code carries out each of the commands that only cekr's own front ends give.

use super::{SessionState, toplevel};
use crate::debugger::interface::{Body, Internal, Overview, Reply, Result, not_found};
use crate::debugger::questions::surveys::Survey;
use crate::debugger::questions::{causes, census, memory, output, overview, why};
use crate::debugger::stops::{self, Departure};
use crate::debugger::travel::{Run, stepping};
use crate::debugger::values::backtrace::{self, FramePage};
use crate::debugger::values::{evaluate, fibers, frames, locals, printer};
use crate::language::Debuggable;

pub(super) fn internal<L: Debuggable>(
    run: &mut Run<'_, L>,
    state: &mut SessionState,
    command: Internal,
    reply: &mut Reply,
) -> Result<Body> {
    let size = state.page_size;
    let focus = &state.focus;
    match command {
        Internal::Switch(to) => Ok(Body::Switch { to }),
        Internal::CodeOrMisfit(text, misfit) => {
            toplevel::code(run, state, &text, Some(misfit), reply)
        }
        Internal::Print(text, page) => evaluate::print(run, focus, &text, page, reply),
        Internal::Value(word, page) => toplevel::print_defined(run, (word, None), page, reply)
            .map(|value| Body::value(value, None)),
        Internal::Frames {
            skip,
            most,
            with_arguments,
        } => {
            let selected = focus.frame_number();
            backtrace::page(
                run,
                FramePage {
                    skip,
                    most,
                    selected,
                    with_arguments,
                },
                size,
                reply,
            )
        }
        Internal::OuterFrames(count) => {
            let skip = (frames::numbered(run, usize::MAX)?.number + 1).saturating_sub(count);
            internal(
                run,
                state,
                Internal::Frames {
                    skip,
                    most: Some(count),
                    with_arguments: true,
                },
                reply,
            )
        }
        Internal::Output(end) => output::page(run, end, size, reply),
        Internal::Calls {
            function,
            condition,
            from,
        } => Survey { from, size }.calls(run, focus, function, condition, reply),
        Internal::Log {
            location,
            expression,
            from,
        } => Survey { from, size }.log(run, focus, location, expression, reply),
        Internal::PrintedByte(count) => {
            output::printed_byte(run, count)?;
            reply.moved = true;
            Ok(Body::Nothing)
        }
        Internal::WhyPrinted(count) => {
            why::why_printed(run, &mut state.listed_inputs, count, size, reply)
        }
        Internal::Parts(word, expression, range) => {
            let now = run.state().clone();
            locals::parts(run, &now, (word, expression), range, size, reply)
        }
        Internal::Evaluate(code) => {
            toplevel::load_library(run, &mut state.focus)?;
            locals::of_code(run, &state.focus, code, size, reply)
        }
        Internal::PartsOf {
            code,
            path,
            expression,
            range,
        } => {
            let found = locals::part_of_code(run, focus, &code, &path)?;
            locals::parts(
                run,
                &found.state,
                (found.word, expression),
                range,
                size,
                reply,
            )
        }
        Internal::FiberFrames(fiber, numbers) => {
            let mut found = fibers::frames_of(run, fiber, numbers.end)?;
            reply.more = found.iter().any(|frame| frame.number == numbers.end);
            found.retain(|frame| numbers.contains(&frame.number));
            let row = |frame| backtrace::row(frame, Vec::new(), run.machine().sources());
            Ok(Body::Frames {
                frames: found.into_iter().map(row).collect(),
                selected: 0,
                depth: 0,
            })
        }
        Internal::FiberFrame(fiber, number) => {
            let frame = fibers::frames_of(run, fiber, number)?.pop();
            let frame = frame.ok_or_else(|| not_found("the fiber has no frame"))?;
            state.focus.select(frame, run.machine().sources());
            Ok(Body::Nothing)
        }
        Internal::RestartFrame => {
            let depth = focus.frame(run)?.call_depth;
            stepping::restart_call(run, depth).map(|()| Body::Nothing)
        }
        Internal::Resume => {
            let hit = stops::forwards(run, &state.breakpoints, Departure::Tested, size)?;
            Ok(state.hits.report(hit, run, reply))
        }
        Internal::CountHits(number, tocks) => {
            let count = stops::count_among(run, &state.breakpoints, number, tocks, size)?;
            Ok(Overview::HitCount(count).into())
        }
        Internal::Raised => match run.machine().raised(run.state()) {
            Some(word) => Ok(Body::value(printer::show(run, word, size)?, None)),
            None => Err(not_found("no exception is under way")),
        },
        Internal::KnownHits(file) => {
            Ok(state
                .tally
                .lines(run.machine(), file, state.timelines.number()))
        }
        Internal::Operands => why::operands(run, size),
        Internal::Stack {
            tock,
            effort,
            unfolded_from,
        } => {
            let stacks = state.stacks.of_timeline(state.timelines.number());
            let sample = overview::stack(run, stacks, tock, effort, unfolded_from)?;
            Ok(Overview::Stack(sample).into())
        }
        Internal::GotoCall(tock, call) => {
            reply.moved = true;
            overview::go_to_call(run, tock, &call).map(|()| Body::Nothing)
        }
        Internal::DescribeCall(tock, call) => {
            Ok(Overview::Call(overview::describe_call(run, tock, &call, size)?).into())
        }
        Internal::FirstHit(tocks) => {
            let hit = stops::first_among(run, &state.breakpoints, tocks, size)?;
            Ok(Overview::Hit(hit).into())
        }
        Internal::OriginOf(word) => {
            causes::origin_of(run, word, size, reply).map(|()| Body::Nothing)
        }
        Internal::Census { runs } => {
            let mut census = census::analyse(run.machine_mut());
            if runs {
                census::measure(run, &mut census)?;
            }
            Ok(Body::Census(census.into()))
        }
        Internal::Cells { from, marked } => {
            let mut cells = memory::cells(run.engine(), from);
            if marked {
                memory::mark_live(run.engine_mut(), &mut cells);
            }
            Ok(Body::Cells { cells })
        }
    }
}
