//! Commands and replies as types, and as the text that people type and read. Nothing here knows how a run works.

mod answers;
mod census;
mod command;
mod error;
pub mod help;
mod observer;
mod overview;
mod parse;
mod reply;
mod rows;
pub mod text;
mod value;

pub use answers::{
    CallNode, Difference, DifferentFile, Explanation, HistoryRow, HitRow, InputRow, OutputPiece,
    Pair, PathStep, TimelineRow,
};
pub use census::{Census, Count, Dragged, Site};
pub use command::{
    Command, Destination, Direction, Internal, Location, Setting, Stride, ValuePage,
};
pub use error::{Result, evaluation_failed, file_error, is_halt, is_interrupt, not_found, refused};
pub use observer::{Input, Observer};
pub use overview::{CallExtent, CodeOrigin, Effort, Level, Overview, SeenCall, StackSample};
pub use parse::{LONGEST_COMMAND, first_word, parse};
pub use reply::{Body, Paging, Reply, Status, StopLocation, Switch};
pub use rows::{
    Binding, BreakpointRow, CallRow, CellRow, DisplayRow, FiberRow, FrameRow, HoleRow, LogRow,
    MarkRow, Pointer, Replaying, SourceLine,
};
pub use value::{CUT, Value};
