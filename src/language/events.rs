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
        /// For a machine's own use: it has yet to note that this point has run of late.
        const UNNOTED = 1 << 13;
        /// A test framework starts or ends a test here. The machine notes each pass, so tests are found without a search.
        const TEST_HOOK = 1 << 14;
        /// The events that a machine must notice, whatever is watched.
        const FOR_COVERAGE = Events::UNNOTED.bits() | Events::TEST_HOOK.bits();
    }
}

/// The thread and the fiber that a state is in. A language that has neither is always in the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Strand {
    pub thread: u32,
    /// 0 for the thread's outermost.
    pub fiber: u64,
    /// The depth at which the fiber starts. It may be another each time that the fiber is resumed.
    pub base: u64,
    /// The latest exception has left the fiber that raised it.
    pub has_escaped: bool,
}

/// Whose depths a watch compares.
#[derive(Clone, Copy, Debug)]
pub enum Within {
    /// Depths within a thread, in which a handler is above the code that performs an effect.
    Thread(u32),
    /// Depths within one fiber, in which a call ends only when it returns or raises.
    Fiber(Strand),
}

impl Default for Within {
    fn default() -> Within {
        Within::Thread(0)
    }
}

/// What a move stops for. A machine tests each state that it arrives at.
#[derive(Clone, Copy, Debug, Default)]
pub struct Watch {
    pub anywhere: Events,
    /// These count only at `depth` or less.
    pub shallow: Events,
    pub depth: u64,
    pub within: Within,
    /// Of [`Events::WRITTEN`], only writes to these objects count.
    pub objects: Option<[crate::engine::Word; 2]>,
}

impl Watch {
    pub fn anywhere(events: Events) -> Watch {
        Watch {
            anywhere: events,
            ..Watch::default()
        }
    }

    /// The events count in this thread, at `depth` or less.
    pub fn shallow(events: Events, depth: u64, strand: Strand) -> Watch {
        Watch {
            shallow: events,
            depth,
            within: Within::Thread(strand.thread),
            ..Watch::default()
        }
    }

    /// The events count at `depth` or less in the frames that are now under way, and not in a handler that runs while they wait.
    pub fn in_callers(events: Events, depth: u64, strand: Strand) -> Watch {
        let mut watch = Watch::shallow(events, depth, strand);
        if depth >= strand.base {
            watch.within = Within::Fiber(strand);
        }
        watch
    }

    /// The events without a write, if it was to another object than the one that is watched.
    #[inline(always)]
    pub fn narrowed(
        &self,
        events: Events,
        written: impl FnOnce() -> Option<crate::engine::Word>,
    ) -> Events {
        let is_other = |objects: [_; 2]| !written().is_some_and(|object| objects.contains(&object));
        if self.objects.is_some_and(is_other) {
            events.difference(Events::WRITTEN)
        } else {
            events
        }
    }

    #[inline(always)]
    pub fn stops(&self, events: Events, depth: u64, strand: Strand) -> bool {
        events.intersects(self.anywhere)
            || (events.intersects(self.shallow) && self.is_shallow(events, depth, strand))
    }

    /// The least depth from which no step in this strand can have an event that counts only when it is shallow.
    #[inline(always)]
    pub fn least_unwatched_depth(&self, strand: Strand) -> u64 {
        match self.within {
            _ if self.shallow.is_empty() => 0,
            Within::Thread(_) => self.depth.saturating_add(1),
            Within::Fiber(_) => self.depth.saturating_add(strand.base + 1),
        }
    }

    #[inline(always)]
    fn is_shallow(&self, events: Events, depth: u64, strand: Strand) -> bool {
        match self.within {
            Within::Thread(thread) => depth <= self.depth && strand.thread == thread,
            Within::Fiber(own) if own.fiber == strand.fiber => {
                depth + own.base <= self.depth + strand.base
                    && (own.fiber != 0 || own.thread == strand.thread)
            }
            Within::Fiber(own) => {
                strand.has_escaped
                    && events.intersects(Events::CAUGHT)
                    && own.thread == strand.thread
                    && depth <= own.base
            }
        }
    }
}
