//! Compiles hot instructions to x86-64 code. The interpreter stays the definition of what an instruction means.
//!
//! The code for an instruction covers only its common cases. On anything else it changes nothing and returns, and the
//! interpreter runs that one instruction. The code keeps every slot in memory and counts every transition, step and cell,
//! so either of the two can take over at any instruction, and no tock depends on which one ran.

// The assembler's macro converts each register that is chosen at run time, whatever its type.
#![allow(clippy::useless_conversion)]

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

/// The distance of a field from the start of the [`Context`].
macro_rules! field {
    ($($name:tt)*) => {
        std::mem::offset_of!($crate::ocaml::native::context::Context, $($name)*) as i32
    };
}

mod alternation;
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
mod tallying;

use super::machine::Interpreter;
use crate::engine::MachineCode;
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
const LEAST_FUEL: u64 = 64;
/// The interpreter runs this many transitions of code that is not compiled before it looks for machine code again.
const BURST: u64 = 32;
/// Machine code returns on arriving at an instruction that has one of these, so that a watch can be tested.
const STOPPING_EVENTS: Events = Events::BREAK.union(Events::EFFECT).union(Events::TEST_HOOK);
/// A long function is compiled in chunks of this many instructions, since a top level's hot loop is a small part of it.
const CHUNK_LENGTH: u32 = 1024;
/// Compiling costs about what this many bursts lose, and one more for each instruction.
const BURSTS_TO_PAY: u32 = 48;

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
    compiled: Option<Compiled>,
    hints: Hints,
    /// How often machine code has returned.
    returns: u32,
    /// The bursts that have started in each chunk, by the chunk's first instruction.
    heat: FxHashMap<Pc, u32>,
    /// Each time that the code outgrows its room, chunks have to be twice as hot.
    overflows: u32,
    /// The system has refused to make memory executable.
    is_refused: bool,
    /// The version of the tally that the code keeps.
    tally_version: u32,
}

fn chunk_at(program: &Program, pc: Pc) -> Range<Pc> {
    let function = program.function_at(pc);
    let start = pc - (pc - function.entry) % CHUNK_LENGTH;
    start..function.end.min(start + CHUNK_LENGTH)
}

impl Native {
    /// Notes that a burst starts at the state's instruction. Compiles the code there if that has become worth it, and
    /// tells whether it has.
    fn warm(&mut self, machine: &Interpreter<'_, '_, '_>) -> bool {
        let (program, pc) = (machine.program, machine.state.pc);
        // A query's code is taken off the program again.
        if program.function_at(pc).in_query || self.is_refused {
            return false;
        }
        let chunk = chunk_at(program, pc);
        let heat = self.heat.entry(chunk.start).or_default();
        *heat = heat.saturating_add(1);
        let price = match machine.heap.machine_code() {
            MachineCode::All if self.overflows == 0 => 0,
            _ => u64::from(BURSTS_TO_PAY + (chunk.end - chunk.start)) << self.overflows,
        };
        if u64::from(*heat) <= price {
            return false;
        }
        let Err(failure) = self.compile(machine, chunk) else {
            return true;
        };
        self.compiled = None;
        self.heat.clear();
        self.overflows = (self.overflows + 1).min(u32::BITS);
        self.is_refused = matches!(failure, region::Failure::Refused);
        false
    }

    fn compile(
        &mut self,
        machine: &Interpreter<'_, '_, '_>,
        chunk: Range<Pc>,
    ) -> Result<(), region::Failure> {
        let (program, room) = (machine.program, machine.heap.code_room());
        let compiled = match &mut self.compiled {
            Some(compiled) => compiled,
            None => self.compiled.insert(Compiled::new(machine, room)?),
        };
        let address = compiled.region.next_address();
        let inputs = emitter::Inputs {
            program,
            registers: machine.registers,
            hints: &self.hints,
            trace: machine.cold.trace,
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
    fn bytes(&self) -> usize {
        self.region.used() + self.tables.bytes() + self.found.bytes() + size_of::<Context>()
    }

    fn new(machine: &Interpreter<'_, '_, '_>, room: usize) -> Result<Compiled, region::Failure> {
        let (program, has_tally) = (machine.program, !machine.cold.trace.tally.keys.is_empty());
        let mut region = Region::reserve(room)?;
        let found = FoundCells::new(room);
        let (routines, bytes) = Routines::assemble(region.next_address(), found.bits(), has_tally);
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
