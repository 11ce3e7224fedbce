//! OCaml's machine. Control is an instruction, the environment a flat frame of slots, and the continuation a tock.

mod bignums;
mod calls;
mod casts;
mod compare;
mod exceptions;
mod hash;
mod layout;
mod mark;
mod mark_live;
mod objects;
mod primitives;
mod read;
mod registers;
mod run;
mod store;
mod strings;

pub use read::{Expected, Fault, Reader};
pub use store::Store;

use super::Ocaml;
use super::program::{Program, REGISTERS};
use super::value::{NOTHING, UNIT};
use crate::engine::{Heap, Machine, Marker, Pause, Snapshot, Thinning, Word};
use crate::language::Events;
use registers::{Run, Seldom};

/// What the next transition does, when that is not simply the instruction at `pc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Running,
    /// Goes on with the comparison at `pc`, from these cells of work.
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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    pub pc: u32,
    /// The top-level definitions that have been made.
    pub progress: u32,
    /// The calls that wait.
    pub depth: u64,
    /// The source-level steps that have been left behind.
    pub steps: u64,
    pub continuation: Word,
    pub handler: Word,
    /// The values of the slots that are kept at `pc`, in that order.
    pub frame: Vec<Word>,
    pub mode: Mode,
    /// The program has cast a value, so that one of any type may stand for another.
    pub has_cast: bool,
    pub store: Store,
    /// The bytes printed to standard output.
    pub printed: u64,
    /// The program has sent its standard output to a file, so printing is a request like any other.
    pub is_output_redirected: bool,
    /// The position in the log of what came in.
    pub log_position: u64,
}

impl State {
    pub fn start(pc: u32) -> State {
        State {
            pc,
            progress: 0,
            depth: 0,
            steps: 0,
            continuation: NOTHING,
            handler: NOTHING,
            frame: Vec::new(),
            mode: Mode::Running,
            has_cast: false,
            is_output_redirected: false,
            store: Store::new(),
            printed: 0,
            log_position: 0,
        }
    }

    /// Drops every frame, and goes to the start of a phrase or a query. The store and the world stay.
    pub fn restart(&mut self, pc: u32) {
        (
            self.pc,
            self.depth,
            self.continuation,
            self.handler,
            self.mode,
        ) = (pc, 0, NOTHING, NOTHING, Mode::Running);
        self.frame.clear();
    }

    pub fn events(&self, program: &Program) -> Events {
        let here = program.code[self.pc as usize].events;
        match self.mode {
            Mode::Running => here,
            Mode::Raising { fresh: true, .. } => Events::RAISE,
            _ => Events::NONE,
        }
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

    /// The word that the mode holds.
    fn in_hand(&self) -> Word {
        match self.mode {
            Mode::Comparing(word)
            | Mode::Returning(word)
            | Mode::Raising {
                exception: word, ..
            } => word,
            Mode::Faulted(fault) => fault.found,
            Mode::Running | Mode::Exited(_) => UNIT,
        }
    }
}

/// The top-level values that are pointers: the tock that defined each, and its register.
pub type Globals = Vec<(crate::engine::Tock, u32)>;

/// A phrase typed at the end of history. The state after `transitions` goes on to it, whatever it was doing.
pub struct Sequel {
    pub transitions: u64,
    pub entry: u32,
    pub progress: u32,
}

/// A function that has been called, and has no code yet.
struct Ungenerated(u32);

impl Ocaml {
    /// Runs the code that there is. A call of a function that has none takes no transition.
    fn run_generated(
        &mut self,
        state: &mut State,
        heap: &mut Heap<'_, State>,
    ) -> Result<Pause, Ungenerated> {
        let mut all = std::mem::take(&mut self.compiler.program.registers);
        let program = &self.compiler.program;
        let (registers, far) = all
            .split_first_chunk_mut::<REGISTERS>()
            .expect("the table starts at this size");
        for (slot, &word) in program.kept(state.pc).slots.iter().zip(&state.frame) {
            registers[slot.index()] = word;
        }
        let watch = if heap.is_watched() {
            self.watch
        } else {
            Default::default()
        };
        let seldom = &mut Seldom {
            far,
            host: &self.host,
            watch,
            globals: &mut self.globals,
            scratch: &mut self.scratch,
        };
        let pause = Run {
            program,
            registers,
            state,
            heap,
            seldom,
        }
        .run();
        state.frame.clear();
        state.frame.extend(
            program
                .kept(state.pc)
                .slots
                .iter()
                .map(|slot| all[slot.index()]),
        );
        self.compiler.program.registers = all;
        pause
    }

    /// The first sequel at or after a transition.
    pub(super) fn next_sequel(&self, transitions: u64) -> Option<&Sequel> {
        self.sequels.get(
            self.sequels
                .partition_point(|sequel| sequel.transitions < transitions),
        )
    }
}

impl Machine for Ocaml {
    type State = State;

    fn run(&mut self, state: &mut State, heap: &mut Heap<'_, State>) -> Pause {
        if let Some(sequel) = self
            .next_sequel(heap.transitions())
            .filter(|_| heap.fuel() > 0)
        {
            if sequel.transitions == heap.transitions() {
                let program = &self.compiler.program;
                state.steps += u64::from(state.events(program).meets(Events::STEP));
                state.restart(sequel.entry);
                state.progress = sequel.progress;
                heap.tick();
                let stops = heap.is_watched() && self.watch.stops(state.events(program), 0);
                return if stops { Pause::Watch } else { Pause::Fuel };
            }
            heap.limit_fuel(sequel.transitions - heap.transitions());
        }
        loop {
            match self.run_generated(state, heap) {
                Ok(pause) => return pause,
                Err(Ungenerated(function)) => self.compiler.generate(function),
            }
        }
    }

    fn roots(&self, state: &State, visit: &mut dyn FnMut(Word)) {
        let live = &state.frame[..self
            .compiler
            .program
            .kept(state.pc)
            .live
            .min(state.frame.len())];
        [state.handler, state.continuation, state.in_hand()]
            .iter()
            .chain(live)
            .copied()
            .for_each(visit);
    }

    fn state_bytes(state: &State) -> usize {
        size_of_val(&*state.frame) + state.store.bytes()
    }

    fn mark<'a>(&mut self, snapshot: &Snapshot<State>, marker: &mut impl Marker<'a>) {
        self.mark_state(snapshot, marker);
    }

    fn begin_collection(&mut self, thinning: Thinning) {
        self.prepare_marking(thinning);
    }
}

pub use mark::Notes;
