//! Compiles hot instructions to x86-64 code. The interpreter stays the definition of what an instruction means.
//!
//! The code for an instruction covers only its common cases. On anything else it changes nothing and returns, and the
//! interpreter runs that one instruction. The code keeps every slot in memory and counts every transition, step and cell,
//! so either of the two can take over at any instruction, and no tock depends on which one ran.

/// Appends instructions to an emitter's code. The names stand for the registers that keep one meaning throughout.
macro_rules! emit {
    ($emitter:expr; $($code:tt)*) => {
        dynasmrt::dynasm!($emitter.code
            ; .arch x64
            ; .alias slots, rbx
            ; .alias steps, rbp
            ; .alias extents, r9
            ; .alias nursery, r10
            ; .alias continuation, r11
            ; .alias fuel, r12
            ; .alias context, r13
            ; .alias used, r14
            ; .alias deadline, r15
            ; $($code)*
        )
    };
}

/// The distance of a field from the start of the [`Context`](context::Context).
macro_rules! field {
    ($($name:tt)*) => {
        std::mem::offset_of!($crate::ocaml::machine::native::context::Context, $($name)*) as i32
    };
}

mod answers;
mod calls;
mod cells;
mod chunk;
mod context;
mod emitter;
mod found;
mod hints;
mod integers;
mod matching;
mod mutation;
mod numbers;
mod region;
mod routines;
mod tables;

use super::State;
use super::registers::Interpreter;
use crate::engine::{Heap, MachineCode, Word};
use crate::language::Events;
use crate::ocaml::program::{Pc, Program};
use context::Context;
use found::FoundCells;
use hints::Hints;
use region::Region;
use routines::Routines;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use tables::Tables;

/// Machine code tests its fuel only here and there, and leaves the last so many transitions to the interpreter.
pub const LEAST_FUEL: u64 = 64;
/// The interpreter runs this many transitions of code that is not compiled before it looks for machine code again.
pub const BURST: u64 = 32;
/// Machine code returns on arriving at an instruction that has one of these, so that a watch can be tested.
pub const STOPPING_EVENTS: Events = Events::BREAK.union(Events::EFFECT);
/// A long function is compiled in chunks of this many instructions, since a top level's hot loop is a small part of it.
const CHUNK_LENGTH: u32 = 1024;
/// Compiling costs about what this many bursts lose, and one more for each instruction.
const BURSTS_TO_PAY: u32 = 48;
/// One in this many of the instructions that are given up is looked at for a hint. It is prime, to fit no loop.
const RETURNS_PER_SAMPLE: u32 = 61;
/// Compiling this many bytes of code again costs about what the returns between two samples do.
const BYTES_PER_SAMPLE: usize = 512;

/// The compiled code, with all that it needs to run.
struct Compiled {
    /// The bytes that the budget had for code.
    room: usize,
    region: Region,
    routines: Routines,
    tables: Tables,
    context: Box<Context>,
    found: FoundCells,
    /// The instructions that have been given a hint since they were compiled.
    outdated: FxHashSet<Pc>,
    /// How many of the samples have been at those.
    outdated_samples: usize,
    /// The compiled instructions that had a breakpoint, in order.
    breaks: Vec<Pc>,
}

#[derive(Default)]
pub struct Native {
    compiled: Option<Box<Compiled>>,
    hints: Hints,
    /// How often machine code has returned.
    returns: u32,
    /// The bursts that have started in each chunk, by the chunk's first instruction.
    heat: FxHashMap<Pc, u32>,
    /// Each time that the code outgrows its room, chunks have to be twice as hot.
    overflows: u32,
    /// The system has refused to make memory executable.
    is_refused: bool,
}

fn chunk_at(program: &Program, pc: Pc) -> Range<Pc> {
    let function = program.function_at(pc);
    let start = pc - (pc - function.entry) % CHUNK_LENGTH;
    start..function.end.min(start + CHUNK_LENGTH)
}

impl Native {
    pub fn bytes(&self) -> usize {
        self.compiled.as_ref().map_or(0, |compiled| {
            compiled.region.used()
                + compiled.tables.bytes()
                + compiled.found.bytes()
                + size_of::<Context>()
        })
    }

    pub fn is_possible(&self) -> bool {
        cfg!(target_arch = "x86_64") && !self.is_refused
    }

    /// Says that some of the program's constant cells have been freed.
    pub fn forget_cells(&mut self) {
        if let Some(compiled) = &mut self.compiled {
            compiled.found.forget();
        }
    }

    /// Gets ready for a slice, in which `breaks` have breakpoints.
    pub fn before_slice(&mut self, program: &Program, breaks: &[Pc], heap: &Heap<'_, State>) {
        let Some(compiled) = &mut self.compiled else {
            return;
        };
        let compiled_breaks = breaks.iter().filter(|&&pc| compiled.tables.has_code(pc));
        let is_outdated = compiled.outdated_samples > compiled.region.used() / BYTES_PER_SAMPLE;
        if is_outdated || compiled.room != heap.code_room() || !compiled_breaks.eq(&compiled.breaks)
        {
            self.compiled = None;
            return;
        }
        compiled.tables.fit(program, &compiled.routines);
        compiled.found.follow(heap.moves());
    }

    #[inline(always)]
    pub fn has_code(&self, pc: Pc) -> bool {
        self.compiled
            .as_ref()
            .is_some_and(|compiled| compiled.tables.has_code(pc))
    }

    /// Notes that a burst starts at `pc`, and compiles the code there if that has become worth it.
    pub fn warm(
        &mut self,
        program: &Program,
        registers: &[Word],
        pc: Pc,
        choice: MachineCode,
        room: usize,
    ) {
        // A query's code is taken off the program again.
        if program.function_at(pc).in_query {
            return;
        }
        let chunk = chunk_at(program, pc);
        let heat = self.heat.entry(chunk.start).or_default();
        *heat = heat.saturating_add(1);
        let price = match choice {
            MachineCode::All if self.overflows == 0 => 0,
            _ => u64::from(BURSTS_TO_PAY + (chunk.end - chunk.start)) << self.overflows,
        };
        if u64::from(*heat) <= price {
            return;
        }
        match self.compile(program, registers, chunk, room) {
            Ok(()) => {}
            Err(region::Failure::Full) => {
                self.compiled = None;
                self.heat.clear();
                self.overflows = (self.overflows + 1).min(u32::BITS);
            }
            Err(region::Failure::Refused) => {
                self.compiled = None;
                self.is_refused = true;
            }
        }
    }

    fn compile(
        &mut self,
        program: &Program,
        registers: &[Word],
        chunk: Range<Pc>,
        room: usize,
    ) -> Result<(), region::Failure> {
        let compiled = match &mut self.compiled {
            Some(compiled) => compiled,
            None => self
                .compiled
                .insert(Box::new(Compiled::new(program, room)?)),
        };
        let address = compiled.region.next_address();
        let inputs = emitter::Inputs {
            program,
            registers,
            hints: &self.hints,
            routines: &compiled.routines,
            tables: &compiled.tables,
        };
        let translation = chunk::translate(inputs, chunk.clone(), address);
        compiled.region.append(&translation.bytes)?;
        compiled.tables.add(&translation.entrances);
        let is_break = |pc: &Pc| program.code[*pc].events().intersects(Events::BREAK);
        compiled.breaks.extend(Pc::each(chunk).filter(is_break));
        compiled.breaks.sort_unstable();
        Ok(())
    }
}

impl Compiled {
    fn new(program: &Program, room: usize) -> Result<Compiled, region::Failure> {
        let mut region = Region::reserve(room)?;
        let found = FoundCells::new(room);
        let (routines, bytes) = Routines::assemble(region.next_address(), found.bits());
        region.append(&bytes)?;
        let mut tables = Tables::new(routines.leave);
        tables.fit(program, &routines);
        Ok(Compiled {
            region,
            routines,
            tables,
            context: Context::new(),
            room,
            found,
            outdated: FxHashSet::default(),
            outdated_samples: 0,
            breaks: Vec::new(),
        })
    }
}

impl Interpreter<'_, '_, '_> {
    /// Runs machine code from the state's instruction, which must have some, until the code returns. It does so at the
    /// latest when a call returns to a depth below `least_depth`.
    #[inline(always)]
    pub(super) fn run_machine_code(&mut self, least_depth: u64) {
        let Some(mut compiled) = self.cold.native.compiled.take() else {
            return;
        };
        let context = &mut *compiled.context;
        context.load_heap(self.heap);
        context.load_state(self.state, least_depth);
        context.store = self.pages.raw();
        context.tables = compiled.tables.raw();
        context.has_unboxed = self.program.types.has_unboxed;
        context.slots = self.registers.as_mut_ptr();
        context.far = self.cold.far.as_mut_ptr();
        context.entered = self.cold.coverage.entered_flags(self.program);
        context.found = compiled.found.as_mut_ptr();
        context.found_cells = &raw mut compiled.found;
        let pc = compiled
            .region
            .enter(compiled.routines.enter, context, self, self.state.pc);
        self.state.pc = pc;
        context.save(self.state, self.heap, least_depth);
        context.learn_tag(self.program);
        self.cold.native.returns = self.cold.native.returns.wrapping_add(1);
        if self.cold.native.returns.is_multiple_of(RETURNS_PER_SAMPLE)
            && compiled.tables.has_code(pc)
        {
            self.sample(&mut compiled);
        }
        self.cold.native.compiled = Some(compiled);
    }

    /// An instruction keeps its first hint, so that code is made again only so often.
    #[inline(never)]
    fn sample(&mut self, compiled: &mut Compiled) {
        let pc = self.state.pc;
        if self.cold.native.hints.contains_key(&pc) {
            compiled.outdated_samples += usize::from(compiled.outdated.contains(&pc));
        } else if let Some(hint) = self.hint() {
            self.cold.native.hints.insert(pc, hint);
            compiled.outdated.insert(pc);
        }
    }
}
