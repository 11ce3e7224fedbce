//! The debugger: one command in, one reply out. It prints nothing and reads no keys, so every front end has all of it.
//!
//! [`Debugger::execute`] takes a line as the REPL does. [`Debugger::perform`] takes a [`Command`]:
//!
//! ```
//! use cekr::debugger::{Body, Command, Debugger, Direction, Location, Options, Stride};
//! use cekr::source::ErrorKind;
//!
//! let program = "let rec sum n = if n = 0 then 0 else n + sum (n - 1)\nlet _ = sum 5";
//! let mut debugger = Debugger::open_text("sum.ml", program, Options::default())?;
//! let mut perform = |command| debugger.perform(command, &mut ());
//!
//! perform(Command::Break(Location::Function("sum".into()), Some("n = 2".into())));
//! let stop = perform(Command::Move(Stride::Run, Direction::Forwards, 1));
//! assert_eq!(stop.location().function.as_deref(), Some("sum"));
//!
//! let reply = perform(Command::Locals);
//! let Body::Locals { locals, .. } = reply.body() else { panic!("{reply}") };
//! assert_eq!(format!("{} = {}", locals[0].name, locals[0].value), "n = 2");
//!
//! let reply = perform("print m".parse()?);
//! assert_eq!(reply.error().map(|error| error.kind()), Some(ErrorKind::Unbound));
//! # Ok::<(), cekr::source::Diagnostic>(())
//! ```

mod commands;
pub(crate) mod experiments;
mod interface;
mod opening;
mod questions;
mod recordings;
mod session;
mod stops;
mod travel;
mod trials;
mod values;
mod world;

pub use crate::language::{OcamlVersion, Stepping, Stream};
pub use commands::Debugger;
pub use interface::{
    Binding, Body, BreakpointRow, CallExtent, CallNode, CallRow, CellRow, Census, ChangeRow,
    CodeOrigin, Command, Destination, Difference, DifferentFile, Direction, DisplayRow, Effort,
    Explanation, FiberRow, FirstDifference, FocusOn, FocusRow, FrameRow, GuardRow, Handle,
    HistoryRow, HitRow, HitRule, HoleRow, Input, InputRow, Level, Location, LogRow, MarkRow,
    Observer, OutputPiece, Pair, PathStep, Pointer, Replaying, Reply, SeenCall, Setting,
    SourceLine, StackSample, Status, StopLocation, Stride, Switch, TestFailure, TestOutcome,
    TestRow, TimelineRow, Value, ValuePage,
};
pub use opening::{Lang, Options};

pub(crate) use crate::language::{RuleText, Triple};
pub(crate) use commands::{LONGEST_COMMAND, is_phrase, parse, parse_seconds};
pub(crate) use interface::{printed_pieces, text};
pub(crate) use opening::Program;
pub(crate) use opening::saving::check_target;
pub(crate) use values::PageSize;
pub(crate) use world::{Console, Notice, before_clean_up_is_needed, clean_up, offer_signal};
