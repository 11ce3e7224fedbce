//! The protocol: commands, replies and errors as types, with their JSON. Nothing here knows how a run works.

mod answers;
mod arguments;
mod census;
mod error;
mod error_fields;
mod handle;
mod observer;
mod overview;
mod protocol;
mod reply;
mod rows;
mod tables;
pub mod text;
mod value;

pub use answers::{
    CallNode, ChangeRow, Difference, DifferentFile, Explanation, FirstDifference, FocusRow,
    GuardRow, HistoryRow, HitRow, InputRow, OutputPiece, Pair, PathStep, TestFailure, TestOutcome,
    TestRow, TimelineRow,
};
pub use arguments::{
    Destination, Direction, FocusOn, HitRule, Location, Setting, Stride, Switch, ValuePage,
    first_word,
};
pub use census::{Census, Count, Dragged, Site};
pub use error::{
    Result, evaluation_failed, file_error, is_halt, is_interrupt, not_found, refused, usage,
};
pub use handle::Handle;
pub use observer::{Input, Observer};
pub use overview::{CallExtent, CodeOrigin, Effort, Level, SeenCall, StackSample};
pub use protocol::*;
pub use reply::{Paging, Reply, Status, StopLocation, printed_pieces};
pub use rows::{
    Binding, BreakpointRow, CallRow, CellRow, DisplayRow, FiberRow, FrameRow, HoleRow, LogRow,
    MarkRow, Pointer, Replaying, SourceLine,
};
pub use value::{CUT, Value};
