//! OCaml's machine. Control is an instruction, the environment a flat frame of slots, and the continuation a tock.

mod accelerator;
mod amendments;
mod arithmetic;
mod backtraces;
mod bignums;
mod calls;
mod casts;
mod compare;
mod coverage;
mod decision;
mod depth;
mod digests;
mod exceptions;
mod fibers;
mod globals;
mod guards;
mod hash;
mod layout;
mod lexing;
mod mark;
mod mark_live;
mod marshal;
mod mutation;
mod objects;
mod primitives;
mod read;
mod registers;
mod roots;
mod run;
mod runtime;
mod script;
pub mod store;
mod strings;
mod tally;
mod trace;
mod world;

pub use accelerator::Accelerator;
pub use amendments::{Amendment, Destination, original_of};
pub use bignums::big_in;
pub use calls::{Application, Argument, PLAIN_PARTIAL, held_arguments};
pub use coverage::{Coverage, ends_block};
pub use depth::{DepthLimit, frames_in_ocaml, frames_in_words};
pub use digests::Digester;
pub use fibers::{BOTTOM, CONTEXT, Context, PREEMPTED, Stack};
pub use globals::{Definition, Globals};
pub use guards::{Guard, WriteGuard};
pub use read::{Expected, Fault, Reader};
pub use registers::Interpreter;
pub use run::Exit;
pub use runtime::{Runtime, Ungenerated};
pub use script::{AppendedPhrase, Script};
pub use store::{Store, is_possible_branch};
pub use trace::{Trace, other};

use super::program::{FunctionId, Pc, Program};
use super::value::{FALSE, NOTHING, UNIT};
use crate::engine::Word;
use crate::language::{ErrorCode, Events, Watch};

/// What the next transition does, when that is not simply the instruction at `pc`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Running,
    /// As `Running`, in a frame that has just been returned to after it was preempted.
    Resumed,
    /// Goes on with the comparison or the hash at `pc`, from these cells of work.
    Comparing(Word),
    /// Returns a value that a tail call gave without entering a function.
    Returning(Word),
    /// Looks for a handler, one a transition. The frames stay as they were until one is found.
    Raising {
        exception: Word,
        fresh: bool,
    },
    /// A value had the wrong shape.
    Faulted(Fault),
    Exited(i32),
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct State {
    pub pc: Pc,
    /// The top-level definitions that have been made.
    pub progress: u32,
    /// The top-level values that timelines have changed.
    pub patches: u32,
    /// The calls that wait.
    pub depth: u64,
    /// The source-level steps that have been left behind.
    pub steps: u64,
    pub continuation: Word,
    pub handler: Word,
    pub stack: Stack,
    /// The values of the slots that are kept at `pc`, in that order.
    pub frame: Vec<Word>,
    /// Only states that are running are exported.
    #[serde(skip)]
    pub mode: Mode,
    /// The program has cast a value, so that one of any type may stand for another.
    pub has_cast: bool,
    pub store: Store,
    /// The bytes printed, to both streams together.
    pub printed: u64,
    /// By stream: the program has sent it to a file, so printing there is a request like any other.
    pub is_redirected: [bool; 2],
    /// `false` unless `Printexc` records backtraces. Then it is `true`, or that of the last exception to be caught.
    pub backtrace: Word,
    /// The position in the log of what came in.
    pub log_position: u64,
    /// The errno of the last request that failed.
    pub last_error: ErrorCode,
    /// The limit on the stack's depth, once that is no longer the one that the run began with.
    pub most_frames: Option<u64>,
    /// The library's function that takes an exception which nothing else catches, if the program has asked for one.
    pub last_resort: Option<FunctionId>,
}

impl State {
    pub fn start(pc: Pc) -> State {
        State {
            pc,
            progress: 0,
            patches: 0,
            depth: 0,
            steps: 0,
            continuation: NOTHING,
            handler: NOTHING,
            stack: Stack::NEW,
            frame: Vec::new(),
            mode: Mode::Running,
            has_cast: false,
            is_redirected: [false; 2],
            backtrace: FALSE,
            store: Store::new(),
            printed: 0,
            log_position: 0,
            last_error: ErrorCode::default(),
            most_frames: None,
            last_resort: None,
        }
    }

    /// Drops every frame, and goes to the start of a phrase or a query. The store and the world stay.
    pub fn restart(&mut self, pc: Pc) {
        self.pc = pc;
        self.depth = 0;
        self.continuation = NOTHING;
        self.handler = NOTHING;
        self.stack.fiber = self.stack.root;
        self.stack.base = 0;
        self.mode = Mode::Running;
        self.frame.clear();
    }

    pub fn events(&self, program: &Program) -> Events {
        match self.mode {
            Mode::Running | Mode::Resumed => self.events_around_preemption(program),
            Mode::Raising { fresh: true, .. } => Events::RAISE,
            _ => Events::empty(),
        }
    }

    /// Whether a watch stops at this state, which has these events.
    #[inline(always)]
    fn is_stopped_by(&self, watch: &Watch, events: Events) -> bool {
        let events = watch.narrowed(events, || Some(self.store.latest.object));
        watch.stops(events, self.depth, self.stack.strand())
    }

    /// The value of a register, if the state holds it.
    pub fn slot(&self, program: &Program, slot: super::program::Slot) -> Option<Word> {
        if !slot.is_in_frame() {
            return Some(program.registers[slot.index()]);
        }
        program
            .kept(self.pc)
            .slots
            .iter()
            .position(|&each| each == slot)
            .and_then(|index| self.frame.get(index).copied())
    }

    /// The words that the state may still read.
    pub fn roots(&self, program: &Program) -> impl Iterator<Item = Word> {
        let live = self.frame.iter().copied().take(program.kept(self.pc).live);
        [
            self.stack.root,
            self.stack.fiber,
            self.handler,
            self.continuation,
            self.in_hand(),
            self.backtrace,
        ]
        .into_iter()
        .chain(live)
    }

    /// The word that the mode holds.
    fn in_hand(&self) -> Word {
        match self.mode {
            Mode::Comparing(word)
            | Mode::Returning(word)
            | Mode::Raising {
                exception: word, ..
            } => word,
            Mode::Faulted(fault) => fault.found,
            Mode::Running | Mode::Resumed | Mode::Exited(_) => UNIT,
        }
    }
}
