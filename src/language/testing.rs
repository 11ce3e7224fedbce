//! The tests that a program runs, as seen from the functions of its test framework.

use super::{Input, Language, Point, Register};
use crate::engine::{Cells, Miss, Tock, Word};

/// What it means that the run enters one of a framework's functions. Each expression is evaluated at the entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hook {
    /// A test starts.
    Start {
        /// Expressions for its name, of which the first that works is taken. With none, the last argument is the name.
        names: &'static [&'static str],
        is_skipped: Option<&'static str>,
    },
    /// A test ends. It has failed if the expression says so or, without one, if it has passed `Raised` or `Refuted`.
    End { has_failed: Option<&'static str> },
    /// The last argument is the exception that a test has ended with.
    Raised,
    /// The last argument is the input that a property is false of.
    Refuted { input_from_last: usize },
    /// A property is about to be tried on the last argument.
    Trial,
    /// The last two arguments are what a check expects and what it has got.
    Comparison,
    /// The last argument is a boolean that a check expects to be true.
    Assertion,
}

impl Hook {
    /// Whether the machine notes each pass. The other hooks are passed too often, and are searched for near a failure.
    pub fn is_noted(self) -> bool {
        !matches!(self, Hook::Trial | Hook::Comparison | Hook::Assertion)
    }
}

/// A moment at which the run has arrived at a hook.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct HookPass {
    pub transitions: u64,
    pub tock: Tock,
    pub point: Point,
}

/// The machine notes no more passes than this, since they are outside the budget. They take 3 MiB.
pub const MOST_HOOK_PASSES: usize = 1 << 17;

pub trait Testing: Language {
    /// The passes of the run so far over the hooks that are noted, in order.
    fn hook_passes(&self) -> &[HookPass] {
        &[]
    }

    /// The hook that a point is in, and the name of its framework.
    fn hook_at(&self, _point: Point) -> Option<(&'static str, Hook)> {
        None
    }

    /// The entries of the hooks that pass a test, in order.
    fn hook_points(&self, _is_wanted: fn(Hook) -> bool) -> Vec<Point> {
        Vec::new()
    }

    /// At the entry of a function, one of its arguments. The last is 0.
    fn argument_from_last(&self, _state: &Self::State, _index: usize) -> Option<(Register, Word)> {
        None
    }

    /// The two values that the next transition tests for equality or inequality, in the order of the source.
    fn compared(&self, _state: &Self::State) -> Option<[Input; 2]> {
        None
    }

    /// Whether the next transition calls a function of the user's by its name, other than one that is only given `()`.
    fn calls_helper(&self, _state: &Self::State) -> bool {
        false
    }

    /// Code for a part of a value, by the part's index, which means the same in any scope. `whole` is code for the value.
    fn code_for_part(
        &self,
        _state: &Self::State,
        _value: Word,
        _whole: &str,
        _index: usize,
        _cells: &impl Cells,
    ) -> Result<Option<String>, Miss> {
        Ok(None)
    }

    /// A function that turns an exception into text as the program would.
    const DESCRIBES_EXCEPTION: &'static str = "";
}
