//! Everything that the debugger can be asked, and everything that it can answer, family by family.
//!
//! A family has a file of its own in `debugger/commands/`, with how its commands are typed, what they do, and how its
//! answers read. The tables are here so that `Command` and `Body` can each be one flat enum.

use super::answers::{
    CallNode, ChangeRow, Difference, Explanation, GuardRow, HistoryRow, HitRow, InputRow,
    OutputPiece, TestFailure, TestRow, TimelineRow,
};
use super::arguments::{
    Destination, Direction, FocusOn, HitRule, Location, Setting, Stride, Switch, ValuePage,
};
use super::census::Census;
use super::error::{Result, refused};
use super::handle::Handle;
use super::overview::{CallExtent, Effort, SeenCall, StackSample};
use super::reply::Reply;
use super::rows::{
    Binding, BreakpointRow, CallRow, CellRow, FiberRow, FrameRow, HoleRow, LogRow, MarkRow,
    Replaying, SourceLine,
};
use super::tables::{bodies, commands};
use super::value::Value;
use crate::engine::{Path, Stats, Stretch, StretchKind, Tock};
use crate::language::{Registers, Stepping};
use crate::source::{FileId, Highlight};
use std::ops::Range;
use std::path::PathBuf;

commands! {
    /// Something that the debugger can be asked. The manual describes those that have a name at the REPL, and a line
    /// parses into one with [`str::parse`]. Expressions and conditions are source text.
    in_session {
        /// Commands that move through the run.
        trait Moving {
            /// Only reports where the run is.
            Status => status,
            /// `step`, `previous`, `run` and their kin, this many times.
            Move(stride: Stride, direction: Direction, count: u64) => move_by,
            /// Like `run`, but stops at this tock at the latest.
            RunTo(end: Tock) => run_to,
            /// `until`.
            Until(location: Location) => until,
            /// Goes to the next or the previous pass over this step, as in another round of its loop.
            OtherPass(direction: Direction) => other_pass,
            /// Goes on with a `run` or a [`RunTo`](Command::RunTo) that was interrupted. A breakpoint may stop it at
            /// once, since the interrupt may have come before the present state was tested.
            Resume(end: Option<Tock>) => resume,
            /// Goes to the first step of the call that is being looked at.
            RestartFrame => restart_frame,
            /// `micro`, this many times.
            Micro(count: u64) => micro,
            /// `micro miss`: moves of the replaying machine, up to the next miss or return.
            MicroToMiss => micro_to_miss,
            /// `rewind`.
            Rewind => rewind,
            /// `goto`.
            Goto(destination: Destination) => goto,
            /// `mark`. Without a name, it lists the marks.
            Mark(name: Option<String>) => mark,
            /// `enter` or `skip`, for a library or a module.
            Stepping(name: String, stepping: Stepping) => set_stepping,
            /// `undo` goes backwards, and `redo` forwards.
            Retrace(direction: Direction) => retrace,
            /// `history`.
            History => history,
        }

        /// Commands about breakpoints, catchpoints and watchpoints.
        trait Stopping {
            /// `break`, with a condition.
            Break(location: Location, condition: Option<String>) => add_break,
            /// `tbreak`: a breakpoint that goes once it has stopped the run.
            TemporaryBreak(location: Location, condition: Option<String>) => add_temporary_break,
            /// `enable` or `disable`, for one breakpoint or for all.
            Enable(number: Option<u32>, is_enabled: bool) => enable,
            /// `catch`, for one exception or for all.
            Catch(exception: Option<String>) => add_catch,
            /// `watch`.
            Watch(expression: String) => add_watch,
            /// `condition`: gives a breakpoint another condition, or none.
            Condition(number: u32, condition: Option<String>) => set_condition,
            /// Makes a breakpoint stop only at some of its hits, or at all of them again.
            HitCount(number: u32, rule: Option<HitRule>) => set_hit_rule,
            /// Makes a breakpoint give a line to [`Observer::log`](super::Observer::log) instead of stopping. Each
            /// `{expression}` in the message stands for its value.
            LogPoint(number: u32, message: Option<String>) => set_log_message,
            /// `delete`, for one breakpoint or for all.
            Delete(number: Option<u32>) => delete,
            /// `info breakpoints`.
            Breakpoints => breakpoints,
            /// Finds the first hit of any breakpoint among these tocks, without going there.
            FirstHit(tocks: Range<Tock>) => first_hit,
        }

        /// Commands that show values.
        trait Values {
            /// A phrase or an expression, as typed at the prompt.
            Code(text: String) => code,
            /// `print`.
            Print(expression: String) => print,
            /// Another page of what `print` gave.
            PrintPage(expression: String, page: ValuePage) => print_page,
            /// Another page of a value that a phrase has defined.
            DefinedPage(value: Handle, page: ValuePage) => defined_page,
            /// `whatis`.
            Whatis(expression: String) => whatis,
            /// `display`. Without an expression, it shows those that there are.
            Display(expression: Option<String>) => display,
            /// `undisplay`, for one display or for all.
            Undisplay(number: Option<u32>) => undisplay,
            /// `locals`.
            Locals => locals,
            /// Gives an expression's value as one local, whose parts can then be asked for.
            Evaluate(expression: String) => evaluate,
            /// Lists some parts of a value of this moment. If there is an expression for the value, each part gets one.
            Parts(value: Handle, expression: Option<String>, range: Range<usize>) => parts,
            /// Evaluates `code`, follows a path from part to part, and lists some parts of the value at its end.
            PartsOf(code: String, path: Vec<usize>, expression: Option<String>, range: Range<usize>) => parts_of,
            /// Lists what the step that is under way has worked out so far.
            Operands => operands,
            /// Gives the exception that is under way.
            Raised => raised,
            /// `install_printer`.
            InstallPrinter(name: String) => install_printer,
            /// `remove_printer`.
            RemovePrinter(name: String) => remove_printer,
            /// `more`.
            More => more,
        }

        /// Commands about the stack, the source and the output at this moment.
        trait Looking {
            /// `backtrace`, of at most this many frames.
            Backtrace(most: Option<usize>) => backtrace,
            /// `backtrace -N`: this many of the outermost frames.
            OuterFrames(count: usize) => outer_frames,
            /// A page of the backtrace. Arguments may have been evicted, and then cost a replay.
            Frames(skip: usize, most: Option<usize>, with_arguments: bool) => frames,
            /// `up` is positive, and `down` negative.
            FrameBy(count: i64) => frame_by,
            /// `frame`.
            Frame(number: usize) => frame,
            /// `fibers`.
            Fibers => fibers,
            /// Lists some frames of one of the rows of `fibers`.
            FiberFrames(fiber: usize, numbers: Range<usize>) => fiber_frames,
            /// Looks at a frame of one of the rows of `fibers`.
            FiberFrame(fiber: usize, number: usize) => fiber_frame,
            /// `list`.
            List(location: Option<Location>) => list,
            /// Tells what each stretch of a file is, for colouring it.
            Highlights(file: FileId) => highlights,
            /// Lists the names of the user's functions.
            Functions => functions,
            /// Lists the lines around the place that this pass over them does not run, as far as the run has gone.
            LinesNotTaken => lines_not_taken,
            /// `output`.
            Output => output,
            /// The page of output that ends where both streams together had this many bytes.
            OutputPage(end: u64) => output_page,
            /// `input`: a line for the program to read.
            Input(line: String) => input,
            /// Runs what the program has registered for its exit, after a failure has kept it from doing so.
            RunExitHooks => run_exit_hooks,
        }

        /// Commands that search the run, or sum it up.
        trait Searching {
            /// `why`, of an expression or of `$N`. Without one, of the exception or the failure that the run is at.
            Why(expression: Option<String>) => why,
            /// Like `why`, for the step that brought the output to this many bytes.
            WhyPrinted(count: u64) => why_printed,
            /// `whynot`.
            WhyNot(location: Location) => why_not,
            /// `focus`. Without an argument, it says what is in focus.
            Focus(on: Option<FocusOn>) => focus,
            /// `changes`.
            Changes(expression: String) => changes,
            /// The page of `changes` that starts at a transition.
            ChangesPage(from: u64) => changes_page,
            /// `origin`.
            Origin(expression: String) => origin,
            /// Like `origin`, for a value of this moment.
            OriginOf(value: Handle) => origin_of,
            /// `last`.
            Last(expression: String) => last,
            /// `printed`.
            Printed(text: Vec<u8>) => printed,
            /// Goes to where the output first had this many bytes.
            PrintedByte(count: u64) => printed_byte,
            /// `calls` of a function, which may be given as `FILE:LINE`, with a condition.
            Calls(function: String, condition: Option<String>) => calls,
            /// The page of `calls` that starts at a transition.
            CallsPage(function: String, condition: Option<String>, from: u64) => calls_page,
            /// `log` of an expression.
            Log(location: Location, expression: String) => log,
            /// The page of `log` that starts at a transition.
            LogPage(location: Location, expression: String, from: u64) => log_page,
            /// The page of `log`, with a condition, that starts at a transition.
            LogIf(location: Location, expression: String, condition: Option<String>, from: u64) => log_if,
            /// `bisect`.
            Bisect(expression: String) => bisect,
            /// `hits`, for this file or else the one that is being looked at.
            Hits(file: Option<String>) => hits,
            /// Gives a file's lines as the last `hits` counted them, without running anything.
            KnownHits(file: FileId) => known_hits,
            /// `calltree`, from a function or else the top level. With a file, it writes folded stacks there too.
            Calltree(function: Option<String>, file: Option<PathBuf>) => calltree,
        }

        /// Commands about the tests that the program runs.
        trait Tests {
            /// `tests`.
            Tests => tests,
            /// Lists the tests that have run so far, without running on.
            KnownTests => known_tests,
            /// `failure`, for the failing test with this number, from 1.
            Failure(number: usize) => failure,
        }

        /// Commands from which a picture of the whole run is drawn.
        trait Charting {
            /// Gives the moments that a timeline would mark.
            Landmarks => landmarks,
            /// Samples the stack at a tock. Calls that began at `unfolded_from` or later are not folded.
            Stack(tock: Tock, effort: Effort, unfolded_from: Tock) => stack,
            /// Lists the threads that run among some tocks. Of a long stretch, only the start is looked at.
            Threads(tocks: Range<Tock>) => threads,
            /// Gives the arguments and the result of a call that a sample at this tock has seen.
            DescribeCall(tock: Tock, call: SeenCall) => describe_call,
            /// Goes to the start of such a call.
            GotoCall(tock: Tock, call: SeenCall) => goto_call,
        }

        /// Commands that open a timeline.
        trait Forking {
            /// `whatif`, with its target and its value.
            Whatif(target: String, value: String) => whatif,
            /// `whatif return`.
            WhatifReturn(value: String) => whatif_return,
        }

        /// Commands about the machine and what it keeps.
        trait Memory {
            /// `state`.
            State => state,
            /// `nodes`, from one tock to another.
            Nodes(from: Tock, to: Tock) => nodes,
            /// `cell`.
            Cell(tock: Tock) => cell,
            /// Lists the resident cells from a tock to the end of its node, and may tell the live from the dead.
            Cells(from: Tock, marks_live: bool) => cells,
            /// Reports what liveness finds. If it runs the program, it also reports what that is worth.
            Census(runs: bool) => census,
            /// `stats`.
            Stats => stats,
            /// `evict`, from one tock to another.
            Evict(from: Tock, to: Tock) => evict,
            /// `set`. Without a setting, it shows them all.
            Set(setting: Option<Setting>) => set,
        }
    }

    in_debugger {
        /// Commands about all the timelines, which may belong to several programs.
        trait Timelines {
            /// `timeline`. Without a number, it lists them.
            Timeline(number: Option<u32>) => timeline,
            /// `timeline delete`.
            DeleteTimeline(number: u32) => delete_timeline,
            /// `diff`, with this timeline or else the original.
            Diff(number: Option<u32>) => diff,
        }

        /// Commands that read and write files, or concern the front end.
        trait Files {
            /// `load`.
            Load(path: PathBuf) => load,
            /// `reload`.
            Reload => reload,
            /// `reload same`, which gives the new run the input of the old.
            ReloadWithSameInput => reload_with_same_input,
            /// `save`.
            Save(path: PathBuf) => save,
            /// `source`.
            Source(path: PathBuf) => source,
            /// `help`.
            Help(topic: Option<String>) => help,
            /// `tui`, `repl` or `quit`, which the front end then carries out.
            Switch(to: Switch) => switch,
        }
    }
}

bodies! {
    /// What a command found. In JSON, `reply` names the variant, and its fields stand beside those of the [`Reply`].
    /// The few fields that only lay a reply out on a screen are left out of JSON.
    trait MovingText {
        /// From `finish`.
        #[non_exhaustive]
        Returned {
            /// The call's result.
            returned: Value,
        } => returned,
        /// From `micro`.
        #[non_exhaustive]
        Micro {
            /// Which kind of move the last one was.
            path: Path,
            /// How many states wait for a cell.
            replay_depth: usize,
            /// The innermost of those, outermost first.
            replay_stack: Vec<HoleRow>,
            /// The replay that is under way.
            replaying: Option<Box<Replaying>>,
        } => micro,
        /// From `mark`.
        #[non_exhaustive]
        Marks {
            /// Earliest first.
            marks: Vec<MarkRow>,
        } => marks,
        /// From `history`.
        #[non_exhaustive]
        History {
            /// In the order in which they were visited.
            history: Vec<HistoryRow>,
        } => history,
    }

    trait StoppingText {
        /// From `info breakpoints`, or from a command that sets or changes one.
        #[non_exhaustive]
        Breakpoints {
            /// All of them, or that one.
            breakpoints: Vec<BreakpointRow>,
        } => breakpoints,
    }

    trait ValuesText {
        /// From `print`, or from code.
        #[non_exhaustive]
        Value {
            /// The expression's value, or that of the last definition.
            #[serde(skip_serializing_if = "Option::is_none")]
            value: Option<Value>,
            /// The type of that value, as OCaml's toplevel would write it, or `unknown`.
            #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
            ty: Option<String>,
            /// The value is the answer to typed code, and so is shown with its type.
            #[serde(skip)]
            is_announced: bool,
            /// What a phrase has added to the top level.
            #[serde(default, skip_serializing_if = "Vec::is_empty")]
            defined: Vec<Binding>,
        } => values,
        /// From `whatis`.
        #[non_exhaustive]
        Type {
            /// As OCaml's toplevel would write it, or `unknown`.
            #[serde(rename = "type")]
            ty: String,
        } => ty,
        /// From `locals`, and from the commands that list parts.
        #[non_exhaustive]
        Locals {
            /// Oldest first.
            locals: Vec<Binding>,
        } => locals,
    }

    trait LookingText {
        /// From `backtrace`.
        #[non_exhaustive]
        Frames {
            /// Innermost first, without the libraries' own.
            frames: Vec<FrameRow>,
            /// The number of the one that is being looked at.
            selected: usize,
            /// All the calls that wait.
            depth: u64,
        } => frames,
        /// From `fibers`.
        #[non_exhaustive]
        Fibers {
            /// The threads, each after the fibers that run in it, and then the suspended fibers, latest first.
            fibers: Vec<FiberRow>,
        } => fibers,
        /// From `list`.
        #[non_exhaustive]
        Listing {
            /// The lines around the place.
            listing: Vec<SourceLine>,
            /// The file that they are from.
            #[serde(skip)]
            file: FileId,
            /// The line that was asked for.
            #[serde(skip)]
            centre: u32,
        } => listing,
        /// From `output`.
        #[non_exhaustive]
        Output {
            /// The last page of what has been printed to standard output.
            output: String,
            /// What was printed to standard error in the same stretch.
            stderr: String,
            /// The byte at which `output` starts in all that has been printed there.
            from: u64,
            /// The two in the order of printing, if the page has both.
            #[serde(default, skip_serializing_if = "Vec::is_empty")]
            interleaved: Vec<OutputPiece>,
            /// The bytes that both streams together had before the page.
            #[serde(skip)]
            start: u64,
            /// The exact bytes of a page of one stream, if they are not UTF-8.
            #[serde(skip)]
            latin_1: Option<Vec<u8>>,
        } => output,
    }

    trait SearchingText {
        /// From `why`.
        #[non_exhaustive]
        Cause {
            /// The source text of the step that the value comes from.
            expression: String,
            /// The value that was asked about.
            value: Value,
            /// What that step did.
            cause: Explanation,
            /// `why $1` follows the first.
            inputs: Vec<InputRow>,
            /// The tests that chose the step's branch, latest first. They are numbered after the inputs.
            #[serde(default)]
            guards: Vec<GuardRow>,
        } => cause,
        /// From `whynot`.
        #[non_exhaustive]
        TurnedAway {
            /// The source text of the test, or of the value that a pattern was tried on.
            expression: String,
            /// How the test came out, or that value.
            value: Value,
            /// `why $1` follows the first.
            inputs: Vec<InputRow>,
        } => turned_away,
        /// From `changes`.
        #[non_exhaustive]
        Changes {
            /// Oldest first.
            changes: Vec<ChangeRow>,
        } => changes,
        /// From `calls`.
        #[non_exhaustive]
        Calls {
            /// In the order in which they start.
            calls: Vec<CallRow>,
        } => calls,
        /// From `log`.
        #[non_exhaustive]
        Entries {
            /// Oldest first.
            entries: Vec<LogRow>,
        } => entries,
        /// From `hits`.
        #[non_exhaustive]
        Hits {
            /// One for each line that has code.
            hits: Vec<HitRow>,
        } => hits,
        /// From `calltree`.
        #[non_exhaustive]
        Tree {
            /// The top level, or the function that was asked for.
            tree: CallNode,
        } => tree,
    }

    trait TestsText {
        /// From `tests`.
        #[non_exhaustive]
        Tests {
            /// In the order in which they start.
            tests: Vec<TestRow>,
        } => test_rows,
        /// From `failure`.
        Failure(failure: Box<TestFailure>) => test_failure,
    }

    trait TimelinesText {
        /// From `timeline`.
        #[non_exhaustive]
        Timelines {
            /// Oldest first.
            timelines: Vec<TimelineRow>,
        } => timelines,
        /// From `diff`.
        Difference(difference: Box<Difference>) => difference,
    }

    trait MemoryText {
        /// From `state`.
        #[non_exhaustive]
        State {
            /// The registers, which are the same whatever has been forgotten.
            state: Registers,
            /// The chain of continuations, as far as it is resident.
            continuations: Vec<CellRow>,
            /// The innermost states that wait for a cell, outermost first.
            replay_stack: Vec<HoleRow>,
            /// The replay that is under way.
            #[serde(skip_serializing_if = "Option::is_none")]
            replaying: Option<Box<Replaying>>,
            /// The cells that the next transition reads.
            lookups: Vec<CellRow>,
        } => state,
        /// From `nodes`.
        #[non_exhaustive]
        Stretches {
            /// Oldest first.
            stretches: Vec<Stretch>,
            /// What is resident in the listed tocks, in columns of equal length.
            #[serde(skip)]
            timeline: Vec<StretchKind>,
        } => stretches,
        /// From `cell`.
        #[non_exhaustive]
        Cell {
            /// The cell, which may not be resident.
            cell: CellRow,
        } => cell,
        /// From `stats`.
        #[non_exhaustive]
        Stats {
            /// The counters.
            stats: Stats,
        } => stats,
    }

    trait FilesText {
        /// From `help`.
        #[non_exhaustive]
        Text {
            /// For a person to read.
            text: String,
        } => text,
        /// From `source`.
        #[non_exhaustive]
        Script {
            /// One for each command that was carried out.
            replies: Vec<Reply>,
        } => script,
    };

    without_text {
        /// The command only moved, or changed something.
        #[default]
        Nothing,
        /// From `run` or `reverse`, if a breakpoint stopped it.
        #[non_exhaustive]
        Stopped {
            /// The breakpoint's number.
            breakpoint: u32,
        },
        /// From [`Command::FirstHit`].
        #[non_exhaustive]
        FirstHit {
            /// The moment, if there is a hit.
            hit: Option<Tock>,
        },
        /// From [`Command::Highlights`].
        #[non_exhaustive]
        Highlights {
            /// Ranges of bytes, in order.
            highlights: Vec<(Range<usize>, Highlight)>,
        },
        /// From [`Command::Functions`].
        #[non_exhaustive]
        Functions {
            /// In alphabetical order.
            functions: Vec<String>,
        },
        /// From [`Command::Landmarks`].
        #[non_exhaustive]
        Landmarks {
            /// The moments that `mark` has named.
            marks: Vec<Tock>,
            /// The latest moments at which a breakpoint has stopped the run.
            stops: Vec<Tock>,
            /// Where the run fails, if that has been seen.
            fails_at: Option<Tock>,
            /// Where each test starts.
            #[serde(default)]
            tests: Vec<Tock>,
            /// Where the tests that are known to have failed end.
            #[serde(default)]
            failed_tests: Vec<Tock>,
            /// The run has more than one thread.
            #[serde(default)]
            has_threads: bool,
        },
        /// From [`Command::LinesNotTaken`].
        #[non_exhaustive]
        LinesNotTaken {
            /// In the file of the frame that is being looked at, in order.
            lines: Vec<u32>,
        },
        /// From [`Command::Threads`].
        #[non_exhaustive]
        Threads {
            /// Their numbers, in order. The main thread is 0.
            threads: Vec<u32>,
        },
        /// From [`Command::Stack`].
        #[non_exhaustive]
        Stack {
            /// The sample.
            stack: StackSample,
        },
        /// From [`Command::DescribeCall`].
        #[non_exhaustive]
        Call {
            /// The call, from its start to its end.
            call: CallExtent,
        },
        /// From [`Command::Cells`].
        #[non_exhaustive]
        Cells {
            /// Oldest first.
            cells: Vec<CellRow>,
        },
        /// From [`Command::Census`].
        Census(Box<Census>),
        /// From [`Command::Switch`].
        #[non_exhaustive]
        Switch {
            /// What the front end is to do.
            to: Switch,
        },
    }
}
