//! How long each of a program's tables is, so that a query which has been run can be taken off their ends.

use super::Program;
use super::{FunctionId, Pc};
use crate::engine::Word;
use crate::ocaml::value::Constant;

#[derive(Clone, Copy)]
pub struct Extent {
    pub files: usize,
    pub code: usize,
    pub sites: usize,
    functions: usize,
    slot_lists: usize,
    field_lists: usize,
    knots: usize,
    kept_sets: usize,
    variables: usize,
    registers: usize,
    statics: usize,
    /// What no query can take back: declared types, names, and registers for top-level values.
    lasting: [usize; 3],
}

impl Extent {
    pub fn of(program: &Program) -> Extent {
        Extent {
            files: program.sources.files().count(),
            code: program.code.len(),
            sites: program.sites.len(),
            functions: program.functions.len(),
            slot_lists: program.slot_lists.len(),
            field_lists: program.field_lists.len(),
            knots: program.knots.len(),
            kept_sets: program.kept_sets.len(),
            variables: program.variables.len(),
            registers: program.registers_used,
            statics: program.statics.len(),
            lasting: [
                program.types.count(),
                program.names.count(),
                program.registers_used - program.constants.len(),
            ],
        }
    }

    /// Whether all that the program has gained since belongs to queries.
    pub fn has_only_queries_after(&self, program: &Program) -> bool {
        let is_own = |function: FunctionId| function.index() >= self.functions;
        Extent::of(program).lasting == self.lasting
            && program.functions[self.functions..]
                .iter()
                .all(|function| function.in_query)
            && program.details[self.code..]
                .iter()
                .all(|detail| is_own(detail.function))
    }

    /// Whether a word means the same after going back.
    pub fn holds(&self, word: Word) -> bool {
        !matches!(Constant::of(word), Some(Constant::Static(index)) if index as usize >= self.statics)
    }

    pub fn go_back(&self, program: &mut Program) {
        program.sources.truncate(self.files);
        program.code.truncate(self.code);
        program.details.truncate(self.code);
        program.sites.truncate(self.sites);
        program.functions.truncate(self.functions);
        program.slot_lists.truncate(self.slot_lists);
        program.field_lists.truncate(self.field_lists);
        program.knots.truncate(self.knots);
        program.kept_sets.truncate(self.kept_sets);
        program.variables.truncate(self.variables);
        for register in self.registers..program.registers_used {
            program.constants.remove(&program.registers[register]);
        }
        program.registers_used = self.registers;
        let notes = &mut program.notes;
        for index in self.statics..program.statics.len() {
            notes.literals.remove(&(index as u32));
        }
        program.statics.truncate(self.statics);
        let code = Pc(self.code as u32);
        notes
            .operands
            .truncate(notes.operands.partition_point(|each| each.pc < code));
        notes
            .expressions
            .truncate(notes.expressions_in(Pc(0)..code).len());
        notes.conditions.retain(|&pc, _| pc < code);
        notes.unnamed.retain(|&pc, _| pc < code);
        notes.binds.retain(|&pc, _| pc < code);
    }
}
