//! The variables of a frame and of the top level, and where their values are.

use super::{Ocaml, frames, parts, points};
use crate::engine::{Cells, Miss, Snapshot, Word};
use crate::language::{Events, Found, FrameId, Point, Variable, VariableId, Variables};
use crate::ocaml::elaborate::{Entry, Space};
use crate::ocaml::machine::{Reader, State};
use crate::ocaml::names;
use crate::ocaml::program::{Op, ScopeId};

impl Variables for Ocaml {
    fn part_expression(
        &self,
        state: &State,
        value: Word,
        part: &crate::language::PartName<'_>,
        cells: &impl Cells,
    ) -> Result<Option<String>, Miss> {
        let reader = Reader::new(self.program(), &state.store, cells);
        parts::expression(&reader, value, part)
    }

    fn element_count(
        &self,
        state: &State,
        value: Word,
        cells: &impl Cells,
    ) -> Result<Option<usize>, Miss> {
        parts::element_count(&Reader::new(self.program(), &state.store, cells), value)
    }

    fn variables(&self, pc: Point) -> Vec<Variable> {
        frames::variables(&self.compiler, pc)
    }

    fn members(&self, pc: Point) -> Vec<String> {
        if self.program().legacy.omits_instance_variables {
            return Vec::new();
        }
        frames::members(&self.compiler, pc)
    }

    fn globals(&self, snapshot: &Snapshot<State>, most: usize) -> Vec<(String, Word)> {
        frames::globals(&self.compiler, &self.runtime.globals, &snapshot.state, most)
    }

    fn find(
        &self,
        state: &State,
        frame: FrameId,
        id: VariableId,
        cells: &impl Cells,
    ) -> Result<Found, Miss> {
        frames::find(self.program(), state, frame, id, cells)
    }

    fn points_seeing(&self, variable: VariableId) -> Vec<Point> {
        let name = &self.program().variable(variable).name;
        let sees = |scope: ScopeId| {
            let found = self.compiler.layout.scopes[scope]
                .scope
                .find(Space::Value, name);
            found.and_then(|entry| frames::local(&self.compiler, scope, &entry)) == Some(variable)
        };
        points::in_owner(self.program(), variable, |events, detail| {
            (events.intersects(Events::STEP | Events::LIBRARY_STEP) && sees(detail.scope))
                || detail.assigned == Some(variable)
        })
    }

    fn definition(&self, name: &str) -> Option<String> {
        frames::definition(&self.compiler, name)
    }

    fn defines(&self, name: &str) -> bool {
        let found = self.compiler.top_level.meanings(Space::Value, name).next();
        matches!(
            found,
            Some(names::Found {
                item: Entry::Value(_),
                through: None
            })
        )
    }

    fn returned(&self, state: &State) -> Option<Word> {
        let program = self.program();
        match program.code.get(state.pc.index().checked_sub(1)?)?.op {
            Op::Call { site } | Op::CallKnown { site } => {
                state.slot(program, program.sites[site].result)
            }
            _ => None,
        }
    }
}
