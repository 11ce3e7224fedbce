//! What a trace says of threads, and of the data that they may share.

use super::{Pass, Tracing};
use crate::engine::Word;

/// Something that can change: a part of a mutable object, or the world outside the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Resource {
    Part(Word, u64),
    World,
}

#[derive(Clone, Copy, Debug)]
pub enum Happening {
    /// This thread runs from here on.
    Turn(u32),
    /// The pass runs the user's code. A thread can be preempted only before one that is a step.
    UsersCode { is_step: bool },
    /// The pass runs a library's code.
    LibraryCode,
    Access {
        resource: Resource,
        is_write: bool,
        is_of_lock: bool,
    },
}

pub trait Sharing: Tracing {
    /// Whether any run so far has gone from one thread to another.
    fn has_threads(&self) -> bool {
        false
    }

    /// Goes through the latest trace, which must have its data. The scheduler's own accesses are left out.
    fn happenings(&self, _visit: &mut impl FnMut(Pass, Happening)) {}
}
