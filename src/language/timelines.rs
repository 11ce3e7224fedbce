//! Other ways for a run to go on from some moment. A machine follows one of them at a time.

use super::{Phrases, Point, Query, VariableId};
use crate::engine::{Snapshot, Word};
use crate::source::Diagnostic;

/// One of a machine's timelines, numbered from 0 as they are made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TimelineId(pub usize);

/// Where the value of a change goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Assignee {
    /// Nowhere: evaluating it has made the change.
    Nothing,
    Local(VariableId),
    Global(u32),
    /// The value is the result of the call.
    Result,
}

/// What a timeline starts with.
#[derive(Clone, Debug)]
pub struct Change {
    pub query: Query,
    pub assignee: Assignee,
    /// What the user should know of its reach.
    pub remark: Option<String>,
}

fn unsupported() -> Diagnostic {
    Diagnostic::new("this language has no timelines")
}

pub trait Timelines: Phrases {
    /// Compiles the change of `target` to `value` in the scope of `point`. With no target, the call returns the value.
    fn change(
        &mut self,
        _target: Option<&str>,
        _value: &str,
        _point: Point,
        _progress: u32,
    ) -> Result<Change, Diagnostic> {
        Err(unsupported())
    }

    /// The points that a change of `target` at `point` must go back to, outermost first, since the expression under way
    /// has used the old value. With `is_under_way`, the instruction at `point` has begun.
    fn starts_before_use(
        &self,
        _point: Point,
        _is_under_way: bool,
        _target: &Query,
        _change: &Change,
    ) -> Vec<Point> {
        Vec::new()
    }

    /// Whether a change can be the next transition.
    fn can_change(&self, _state: &Self::State) -> bool {
        true
    }

    /// Adds a timeline that leaves this one after `at`, with a change to the frame that is at a point and a depth.
    /// `values` are those that its query needs.
    fn fork(
        &mut self,
        _at: &Snapshot<Self::State>,
        _change: &Change,
        _values: &[Word],
        _frame: (Point, u64),
    ) -> Result<TimelineId, Diagnostic> {
        Err(unsupported())
    }

    /// The transitions that another timeline has in common with this one.
    fn shared_transitions(&self, _other: TimelineId) -> u64 {
        u64::MAX
    }

    /// Follows another timeline. All that is later than `at`, which they share, has been forgotten.
    fn follow(&mut self, _timeline_id: TimelineId, _at: &Snapshot<Self::State>) {}
}
