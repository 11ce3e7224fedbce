//! The things that can be true of a state and that a move can stop for.

/// A set of events.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Events(pub u16);

impl Events {
    pub const NONE: Events = Events(0);
    /// A source-level step in the user's code. It is the lowest bit so that a machine can count steps by adding it.
    pub const STEP: Events = Events(1);
    /// A point given to `set_breaks`.
    pub const BREAK: Events = Events(1 << 1);
    /// The first state of a call, or of a top-level definition.
    pub const START: Events = Events(1 << 2);
    /// A call has its arguments bound.
    pub const ENTRY: Events = Events(1 << 3);
    /// A call has just returned to here.
    pub const RESUME: Events = Events(1 << 4);
    /// An exception has just been caught here.
    pub const CAUGHT: Events = Events(1 << 5);
    /// An exception has just been raised.
    pub const RAISE: Events = Events(1 << 6);
    /// A mutable object has just been written.
    pub const WRITTEN: Events = Events(1 << 7);
    /// The outside world has just been spoken to.
    pub const EFFECT: Events = Events(1 << 8);
    /// The next transition is a tail call.
    pub const TAIL_CALL: Events = Events(1 << 9);
    /// Any state in code that the user looks at: their own, or a library that they have entered.
    pub const USER: Events = Events(1 << 10);
    /// A source-level step in an installed library. It is not counted, since whether it matters can change.
    pub const LIBRARY_STEP: Events = Events(1 << 11);
    /// A step of either kind, in code that the user looks at.
    pub const SHOWN_STEP: Events = Events(1 << 12);

    #[inline(always)]
    pub const fn meets(self, other: Events) -> bool {
        self.0 & other.0 != 0
    }

    pub const fn without(self, other: Events) -> Events {
        Events(self.0 & !other.0)
    }
}

impl std::ops::BitOr for Events {
    type Output = Events;

    #[inline(always)]
    fn bitor(self, other: Events) -> Events {
        Events(self.0 | other.0)
    }
}

impl std::ops::BitOrAssign for Events {
    fn bitor_assign(&mut self, other: Events) {
        self.0 |= other.0;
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
        events.meets(self.anywhere) || (events.meets(self.shallow) && depth <= self.depth)
    }
}
