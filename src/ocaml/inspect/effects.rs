//! What the debugger asks about exceptions and about writes to mutable objects.

use super::{Ocaml, causes, collections, points, promises};
use crate::engine::{Cell, Cells, Miss, Word};
use crate::language::{Events, Exceptions, Mutation, Point, Register, VariableId};
use crate::ocaml::fields::handler;
use crate::ocaml::machine::{Mode, State};
use crate::ocaml::program::{Function, NameId, Pc, ShapeId, SiteId};
use crate::ocaml::value::{Kind, NOTHING};
use crate::source::Span;

impl Exceptions for Ocaml {
    fn raised(&self, state: &State) -> Option<Word> {
        if let Mode::Raising { exception, .. } = state.mode {
            Some(exception)
        } else {
            None
        }
    }

    fn rejection_points(&self) -> Vec<Point> {
        promises::rejection_points(self.program())
    }

    fn rejecting(
        &self,
        state: &State,
        cells: &impl Cells,
    ) -> Result<Option<(Register, Word)>, Miss> {
        let program = self.program();
        Ok(
            match crate::ocaml::provenance::rejected_at(program, state.pc) {
                Some(register) if !promises::is_passing_on(program, state, cells)? => {
                    causes::held_in(self, state, register).map(|exception| (register, exception))
                }
                _ => None,
            },
        )
    }

    fn reporting_points(&self) -> Vec<Point> {
        let is_reporter = |function: &&Function| {
            let name = function.name.as_deref().unwrap_or_default();
            name.trim_start_matches("Stdlib.") == "Printexc.to_string" && function.is_generated()
        };
        let reporters = self.program().functions.iter().filter(is_reporter);
        reporters.map(|function| function.entry).collect()
    }

    fn reporting(&self, state: &State) -> Option<(Register, Word)> {
        let argument = Register(0);
        causes::held_in(self, state, argument).map(|exception| (argument, exception))
    }

    fn exception_name(&self, value: Word, cells: &impl Cells) -> Result<Option<String>, Miss> {
        let tag = self
            .tag_of(value, cells)?
            .filter(|&tag| Kind::of(tag) == Kind::Constructor);
        Ok(tag.map(|tag| self.program().types.constructor(tag).name.to_string()))
    }

    fn is_internal(&self, state: &State, cells: &impl Cells) -> Result<bool, Miss> {
        let program = self.program();
        let is_library = |pc| program.function_at(pc).origin.is_standard_library();
        if !is_library(state.pc) {
            return Ok(false);
        }
        let Some(exception) = self.raised(state) else {
            return Ok(false);
        };
        let raised = self.tag_of(exception, cells)?;
        let mut next = state.handler;
        while let Some(handler) = cells
            .cell_of(next)?
            .filter(|cell| Kind::of(cell.tag) == Kind::Handler)
        {
            let site = &program.sites[SiteId::of_tag(handler.tag)];
            // A handler of every exception only tidies up, and raises it again.
            let Some(catches) = site.catches.as_ref().filter(|_| is_library(site.pc)) else {
                break;
            };
            if raised.is_some_and(|raised| {
                catches
                    .iter()
                    .any(|&tag| program.types.matches(tag, raised))
            }) {
                return Ok(true);
            }
            next = handler.words[handler::OUTER];
        }
        Ok(false)
    }

    fn exception_names(&self) -> Vec<String> {
        self.program()
            .types
            .exception_names()
            .map(String::from)
            .collect()
    }
}

impl Mutation for Ocaml {
    fn written(&self, state: &State) -> Option<(Word, std::ops::Range<u32>)> {
        let place = state.store.latest;
        let end = place.index.saturating_add(state.store.latest_count.into());
        (place.object != NOTHING).then_some((place.object, place.index..end))
    }

    fn place(&self, value: Word, cells: &impl Cells) -> Result<Option<(Word, Option<u32>)>, Miss> {
        let Some(Cell {
            words: &[mut object, index, name],
            ..
        }) = self.cell_of(value, cells)?
        else {
            return Ok(None);
        };
        let mut index = index.as_int().map(|index| index as u32);
        if let (Some(name), Some(cell)) = (name.as_int(), self.cell_of(object, cells)?)
            && matches!(Kind::of(cell.tag), Kind::Record | Kind::MutableRecord)
        {
            let shape = self.program().types.shape(ShapeId::of_tag(cell.tag));
            match shape.index_of(NameId(name as u32)) {
                Some(field) if shape.mutable[field] => index = Some(field as u32),
                // The field cannot change, so what is meant is the object in it.
                Some(field) => object = cell.words[field],
                None => return Ok(None),
            }
        }
        Ok(self.is_mutable(object, cells)?.then_some((object, index)))
    }

    fn is_mutable(&self, value: Word, cells: &impl Cells) -> Result<bool, Miss> {
        Ok(self
            .cell_of(value, cells)?
            .is_some_and(|cell| Kind::of(cell.tag).is_mutable()))
    }

    fn span_of_write(&self, state: &State) -> Option<Span> {
        let program = self.program();
        let has_written = program.code[state.pc].events().intersects(Events::WRITTEN)
            || program.details[state.pc].assigned.is_some();
        let before = program.details[Pc(state.pc.0.checked_sub(1)?)].own_span;
        (has_written && program.is_shown(before)).then_some(before)
    }

    fn storage(
        &self,
        state: &State,
        container: Word,
        cells: &impl Cells,
    ) -> Result<Option<Word>, Miss> {
        let reader = self.reader(state, cells);
        let Some(cell) = reader
            .cell(container)?
            .filter(|cell| Kind::of(cell.tag) == Kind::MutableRecord)
        else {
            return Ok(None);
        };
        // The library's own records have fields that no program would name so.
        let first = self.program().types.shape(ShapeId::of_tag(cell.tag)).fields[0];
        if !self.program().names.text(first).ends_with('\'')
            && collections::shape(&reader, container, 0..0)?.is_none()
        {
            return Ok(None);
        }
        for index in 0..reader.length(cell) {
            let part = reader.part(container, cell, index)?;
            if reader
                .cell(part)?
                .is_some_and(|inner| Kind::of(inner.tag) == Kind::Array)
            {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    fn points_assigning(&self, variable: VariableId) -> Vec<Point> {
        points::in_owner(self.program(), variable, |_, detail| {
            detail.assigned == Some(variable)
        })
    }
}
