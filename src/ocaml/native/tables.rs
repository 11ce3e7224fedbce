//! Where the machine code of each instruction, function and call site is.

use super::routines::Routines;
use crate::ocaml::program::{FunctionId, Pc, Program, SiteId};

/// How a function is entered through a closure.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Callable {
    pub address: usize,
    /// No call has this many arguments unless the function is compiled and has no labels.
    pub arity: u64,
}

/// A way into a chunk of code.
pub enum Entrance {
    Instruction(Pc, usize),
    Closure(FunctionId, Callable),
    /// Takes a value that is returned to a continuation of this site.
    Return(SiteId, usize),
}

pub struct Tables {
    /// The address of the routine that leaves machine code.
    origin: usize,
    /// For each instruction, how far its code is from the origin. So a jump to one that has no code leaves.
    instructions: Vec<u32>,
    functions: Vec<Callable>,
    returns: Vec<usize>,
}

/// The tables, as machine code reads them.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct RawTables {
    pub origin: usize,
    pub instructions: *const u32,
    pub functions: *const Callable,
    pub function_count: usize,
    pub returns: *const usize,
    pub return_count: usize,
}

impl Tables {
    pub fn new(origin: usize) -> Tables {
        Tables {
            origin,
            instructions: Vec::new(),
            functions: Vec::new(),
            returns: Vec::new(),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.instructions)
            + size_of_val(&*self.functions)
            + size_of_val(&*self.returns)
    }

    /// Gives each table an entry for all that the program now has.
    pub fn fit(&mut self, program: &Program, routines: &Routines) {
        let uncallable = Callable {
            address: 0,
            arity: u64::MAX,
        };
        self.instructions.resize(program.code.len(), 0);
        self.functions.resize(program.functions.len(), uncallable);
        self.returns.resize(program.sites.len(), routines.give_up);
    }

    #[inline(always)]
    pub fn has_code(&self, pc: Pc) -> bool {
        self.address(pc).is_some()
    }

    #[inline(always)]
    pub fn address(&self, pc: Pc) -> Option<usize> {
        match self.instructions.get(pc.index()) {
            None | Some(0) => None,
            Some(&distance) => Some(self.origin + distance as usize),
        }
    }

    pub fn add(&mut self, entrances: &[Entrance]) {
        for entrance in entrances {
            match *entrance {
                Entrance::Instruction(pc, address) => {
                    self.instructions[pc.index()] = (address - self.origin) as u32
                }
                Entrance::Closure(id, callable) => self.functions[id.index()] = callable,
                Entrance::Return(site, address) => self.returns[site.0 as usize] = address,
            }
        }
    }

    #[inline(always)]
    pub fn raw(&self) -> RawTables {
        RawTables {
            origin: self.origin,
            instructions: self.instructions.as_ptr(),
            functions: self.functions.as_ptr(),
            function_count: self.functions.len(),
            returns: self.returns.as_ptr(),
            return_count: self.returns.len(),
        }
    }
}
