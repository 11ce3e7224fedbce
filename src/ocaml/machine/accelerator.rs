//! A faster way to run instructions than the interpreter's loop, which the machine is given and knows nothing more of.

use super::State;
use super::registers::Interpreter;
use super::run::Exit;
use crate::engine::Heap;
use crate::ocaml::program::{Pc, Program};

pub trait Accelerator {
    /// The bytes that it holds, which count as part of the program.
    fn bytes(&self) -> usize;

    /// Gets ready for a slice, in which `breaks` have breakpoints.
    fn before_slice(&mut self, program: &Program, breaks: &[Pc], heap: &Heap<'_, State>);

    /// Says that some of the program's constant cells have been freed.
    fn forget_cells(&mut self);

    /// Does just what [`Interpreter::interpret`] would do with all the fuel.
    fn run(&mut self, machine: &mut Interpreter<'_, '_, '_>) -> Exit;
}
