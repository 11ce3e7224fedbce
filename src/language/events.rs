//! The things that can be true of a state and that a move can stop for.

bitflags::bitflags! {
    /// A set of events.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Events: u16 {
        /// A source-level step in the user's code. It is the lowest bit so that a machine can count steps by adding it.
        const STEP = 1;
        /// A point given to `set_breaks`.
        const BREAK = 1 << 1;
        /// The first state of a call, or of a top-level definition.
        const START = 1 << 2;
        /// A call has its arguments bound.
        const ENTRY = 1 << 3;
        /// A call has just returned to here.
        const RESUME = 1 << 4;
        /// An exception has just been caught here.
        const CAUGHT = 1 << 5;
        /// An exception has just been raised.
        const RAISE = 1 << 6;
        /// A mutable object has just been written.
        const WRITTEN = 1 << 7;
        /// The outside world has just been spoken to.
        const EFFECT = 1 << 8;
        /// The next transition is a tail call.
        const TAIL_CALL = 1 << 9;
        /// Any state in code that the user looks at: their own, or a library that they have entered.
        const USER = 1 << 10;
        /// A source-level step in an installed library. It is not counted, since whether it matters can change.
        const LIBRARY_STEP = 1 << 11;
        /// A step of either kind, in code that the user looks at.
        const SHOWN_STEP = 1 << 12;
    }
}

/// What a move stops for. A machine tests each state that it arrives at.
#[derive(Clone, Copy, Debug, Default)]
pub struct Watch {
    pub anywhere: Events,
    /// These count only at `depth` or less.
    pub shallow: Events,
    pub depth: u64,
    /// Of [`Events::WRITTEN`], only writes to this object count.
    pub object: Option<crate::engine::Word>,
}

impl Watch {
    pub fn anywhere(events: Events) -> Watch {
        Watch {
            anywhere: events,
            ..Watch::default()
        }
    }

    pub fn shallow(events: Events, depth: u64) -> Watch {
        Watch {
            shallow: events,
            depth,
            ..Watch::default()
        }
    }

    #[inline(always)]
    pub fn stops(&self, events: Events, depth: u64) -> bool {
        events.intersects(self.anywhere) || (events.intersects(self.shallow) && depth <= self.depth)
    }
}
