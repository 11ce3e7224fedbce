//! What the debugger asks about tests.

use super::{Ocaml, causes};
use crate::engine::{Cells, Miss, Word};
use crate::language::{Causes, Hook, HookPass, Input, Point, Register, Testing};
use crate::ocaml::machine::State;
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Function, Op};
use crate::ocaml::value::{Kind, UNIT};

impl Testing for Ocaml {
    const DESCRIBES_EXCEPTION: &'static str = "Stdlib.Printexc.to_string";

    fn hook_passes(&self) -> &[HookPass] {
        self.runtime.coverage.hook_passes()
    }

    fn hook_at(&self, point: Point) -> Option<(&'static str, Hook)> {
        self.program().hook_of(self.program().function_at(point))
    }

    fn hook_points(&self, is_wanted: fn(Hook) -> bool) -> Vec<Point> {
        let program = self.program();
        let is_hook = |function: &&Function| {
            function.is_generated()
                && program
                    .hook_of(function)
                    .is_some_and(|(_, hook)| is_wanted(hook))
        };
        let hooks = program.functions.iter().filter(is_hook);
        let mut points: Vec<Point> = hooks
            .map(|function| program.entry_with_arguments(function))
            .collect();
        points.sort();
        points
    }

    fn argument_from_last(&self, state: &State, index: usize) -> Option<(Register, Word)> {
        let arity = self.program().function_at(state.pc).arity;
        let register = Register(arity.checked_sub(index + 1)? as u32);
        Some((register, causes::held_in(self, state, register)?))
    }

    fn compared(&self, state: &State) -> Option<[Input; 2]> {
        let program = self.program();
        let mut operands = self.operands(state);
        let is_equality = match program.code[state.pc].op {
            Op::IfEqual { .. } | Op::IfSame { .. } => true,
            Op::Primitive { primitive, .. } => primitive == Primitive::Equal,
            op if op.call_site().is_some() => {
                let call = program.sources.excerpt(program.details[state.pc].own_span);
                let callee = call
                    .trim_start_matches('(')
                    .split(' ')
                    .next()
                    .unwrap_or_default();
                let name = callee.rsplit('.').next().unwrap_or_default();
                let is_infix = matches!(&operands[..], [left, right] if call.contains(&format!("{} = {}", left.text, right.text)));
                is_infix || name.contains("equal") || name == "eq"
            }
            _ => false,
        };
        let last_two = operands.split_off(operands.len().checked_sub(2)?);
        last_two.try_into().ok().filter(|_| is_equality)
    }

    fn calls_helper(&self, state: &State) -> bool {
        let (program, op) = (self.program(), self.program().code[state.pc].op);
        let callee = super::calls::callee(program, op)
            .filter(|&id| id != program.details[state.pc].function);
        callee.is_some()
            && self
                .operands(state)
                .iter()
                .any(|operand| operand.value != UNIT)
    }

    fn code_for_part(
        &self,
        state: &State,
        value: Word,
        whole: &str,
        index: usize,
        cells: &impl Cells,
    ) -> Result<Option<String>, Miss> {
        let reader = self.reader(state, cells);
        let is_container = super::collections::shape(&reader, value, 0..0)?.is_some();
        let Some(cell) = reader.cell(value)?.filter(|_| !is_container) else {
            return Ok(None);
        };
        Ok(Some(match Kind::of(cell.tag) {
            Kind::Constructor if self.program().types.is_list_cell(cell.tag) => {
                format!("(Stdlib.List.nth {whole} {index})")
            }
            Kind::Array => format!("(Stdlib.Array.get {whole} {index})"),
            _ => format!("(Stdlib.Obj.field {whole} {index})"),
        }))
    }
}
