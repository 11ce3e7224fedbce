//! Getting about in a run. Every move and search is made of three things: on to an event, to a count of steps or
//! transitions, and back to the last state that passes a test.

mod binds;
mod focus;
mod marks;
pub mod passes;
mod run;
pub mod search;
pub mod stepping;
pub mod traces;

pub use focus::{Focus, FocusKind, Limits};
pub use marks::{Marks, Trail, Visit};
pub use run::{Moment, Run};
