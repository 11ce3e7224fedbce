//! What another process needs, besides states and cells, to take up this run at a checkpoint.

use super::Ocaml;
use crate::engine::{Cell, Snapshot, Word};
use crate::language::Portable;
use crate::ocaml::compiler::Placement;
use crate::ocaml::fields::{array, continuation, handler};
use crate::ocaml::machine::{Coverage, Definition, Mode, State};
use crate::ocaml::program::Program;
use crate::ocaml::value::{Constant, Kind, STRING, payload};
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Serialize, Deserialize)]
struct Context {
    /// States and continuations name instructions and sites by their numbers, which depend on when code was generated.
    placements: Vec<Placement>,
    globals: Vec<Definition>,
    coverage: Coverage,
    largest_value: usize,
}

fn is_known_word(program: &Program, word: Word) -> bool {
    match Constant::of(word) {
        Some(Constant::Static(index)) => program.has_static(index),
        Some(Constant::Function(id)) => id.index() < program.functions.len(),
        Some(Constant::Constructor(tag)) => program.types.has_constructor(tag),
        _ => true,
    }
}

impl Portable for Ocaml {
    fn is_portable(&self, snapshot: &Snapshot<State>) -> bool {
        let first_change = self.runtime.script.next_intervention(0);
        snapshot.state.mode == Mode::Running
            && first_change.is_none_or(|change| snapshot.transitions <= change)
    }

    fn export_state(&self, state: &State) -> Option<Value> {
        serde_json::to_value(state).ok()
    }

    fn import_state(&self, saved: Value) -> Option<State> {
        serde_json::from_value(saved).ok()
    }

    fn export_context(&mut self) -> Option<String> {
        let program = &self.compiler.program;
        let context = Context {
            placements: self.compiler.placements().to_vec(),
            globals: self.runtime.globals.definitions(program),
            coverage: self.runtime.coverage.export(program),
            largest_value: self.runtime.largest_value.get(),
        };
        serde_json::to_string(&context).ok()
    }

    fn import_context(&mut self, saved: &[u8], last: &Snapshot<State>) -> Option<()> {
        let context: Context = serde_json::from_slice(saved).ok()?;
        self.compiler.generate_as_placed(&context.placements)?;
        let (program, runtime) = (&mut self.compiler.program, &mut self.runtime);
        for definition in context
            .globals
            .into_iter()
            .filter(|each| each.tock < last.tock)
        {
            let Definition {
                tock,
                register,
                value,
            } = definition;
            let is_possible = register.index() < program.registers_used()
                && is_known_word(program, value)
                && value.as_pointer() <= Some(tock);
            is_possible.then_some(())?;
            program.registers[register] = value;
            runtime.globals.define(register, value, tock);
        }
        runtime
            .coverage
            .import(context.coverage, program, last.transitions)?;
        runtime.largest_value.set(context.largest_value);
        Some(())
    }

    fn is_possible_state(&self, Snapshot { tock, state, .. }: &Snapshot<State>) -> bool {
        let program = self.program();
        let is_possible =
            |word: Word| is_known_word(program, word) && word.as_pointer() <= Some(*tock);
        state.pc.index() < program.code.len()
            && state.frame.len() == program.kept(state.pc).slots.len()
            && state
                .roots(program)
                .chain(state.frame.iter().copied())
                .chain([state.store.root])
                .all(is_possible)
    }

    /// Machine code trusts a cell to have as many words as its tag says.
    fn is_possible_cell(&self, cell: Cell<'_>) -> bool {
        let (program, number, length) =
            (self.program(), payload(cell.tag) as usize, cell.words.len());
        let saved = program.sites.get(number).map(|site| site.saved.slots.len());
        let kind = Kind::of(cell.tag);
        let has_its_length = match kind {
            Kind::Constructor => program.types.has_constructor(cell.tag),
            Kind::Record | Kind::MutableRecord => {
                program.types.field_count(cell.tag) == Some(length)
            }
            Kind::Closure => program
                .functions
                .get(number)
                .is_some_and(|it| it.captures.len() <= length),
            Kind::Continuation => saved.is_some_and(|saved| continuation::SAVED + saved == length),
            Kind::Handler => saved.is_some_and(|saved| handler::SAVED + saved == length),
            Kind::Array | Kind::Bytes => length > array::FIRST_CONTENTS,
            Kind::Raw if cell.tag == STRING => {
                cell.words.last().is_some_and(|last| last.0 >> 56 < 8)
            }
            Kind::Raw | Kind::Partial | Kind::Rest | Kind::Lazy | Kind::Work => length > 0,
            Kind::Store => crate::ocaml::machine::is_possible_branch(cell),
            Kind::Tuple | Kind::Members => true,
        };
        let is_raw_as_due = kind == Kind::Store || cell.tag.is_raw() == (kind == Kind::Raw);
        has_its_length
            && is_raw_as_due
            && cell
                .fields()
                .iter()
                .all(|&word| is_known_word(program, word))
    }
}
