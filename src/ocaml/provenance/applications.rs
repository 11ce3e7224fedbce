//! Where each argument of a call came from, when partial applications and labels have rearranged them.

use super::{Evidence, Transition};
use crate::engine::{Cells, Miss, Tock, Word};
use crate::ocaml::fields::partial;
use crate::ocaml::machine::{Application, Argument, held_arguments};
use crate::ocaml::program::{FunctionId, Op, Slot};
use crate::ocaml::value::{Constant, Kind, Label};

#[derive(Clone, Copy)]
pub enum Source {
    /// In the caller's frame.
    Slot(Slot),
    /// The argument with this index in a cell of them.
    Held(Tock, usize),
}

/// A call whose arguments stand for their sources: each is an index into `sources`.
pub struct Call {
    sources: Vec<Source>,
    application: Application,
    /// The function itself, and the slot that has it unless it is part of a partial application.
    pub closure: (Word, Option<Slot>),
    is_tail_call: bool,
}

impl Call {
    /// `None` if the transition is no call of a function that was looked up.
    pub fn of(
        transition: &Transition,
        evidence: &Evidence<'_, impl Cells>,
    ) -> Result<Option<Call>, Miss> {
        let Evidence { program, cells, .. } = evidence;
        let [mut closure, spare] = transition.operands;
        let mut given = Vec::new();
        let mut add = |label, source| given.push((label, source));
        let mut add_held = |word: Word| -> Result<(), Miss> {
            if let Some(tock) = word.as_pointer() {
                for (index, argument) in held_arguments(cells.cell(tock)?).iter().enumerate() {
                    add(argument.label, Source::Held(tock, index));
                }
            }
            Ok(())
        };
        let (slot, site) = match transition.op(program) {
            Some(Op::Call { site } | Op::TailCall { site }) => {
                let site = &program.sites[site];
                (site.callee, Some(site))
            }
            Some(Op::TailApply { function, .. }) => (function, None),
            _ => return Ok(None),
        };
        let mut slot = Some(slot);
        let mut earlier = 0;
        if let Some(partial) = cells
            .cell_of(closure)?
            .filter(|cell| Kind::of(cell.tag) == Kind::Partial)
        {
            add_held(closure)?;
            earlier = held_arguments(partial).len();
            closure = partial.words[partial::FUNCTION];
            slot = None;
        }
        match site {
            None => add_held(spare)?,
            Some(site) => {
                for (index, &slot) in site.arguments.iter().enumerate() {
                    let label = site.labels.get(index).copied().unwrap_or(Label::POSITIONAL);
                    given.push((label, Source::Slot(slot)));
                }
            }
        }
        let function = match (Constant::of(closure), cells.cell_of(closure)?) {
            (Some(Constant::Function(id)), _) => id,
            (_, Some(cell)) if Kind::of(cell.tag) == Kind::Closure => FunctionId::of_tag(cell.tag),
            _ => return Ok(None),
        };
        let token = |(index, &(label, _))| Argument {
            label,
            value: Word::int(index),
        };
        let tokens: Vec<Argument> = (0..).zip(&given).map(token).collect();
        Ok(Some(Call {
            application: Application::new(&program.functions[function], &tokens, earlier),
            sources: given.into_iter().map(|(_, source)| source).collect(),
            closure: (closure, slot),
            is_tail_call: !matches!(transition.op(program), Some(Op::Call { .. })),
        }))
    }

    fn source(&self, token: Argument) -> Option<Source> {
        self.sources.get(token.value.as_int()? as usize).copied()
    }

    /// `None` if the call itself has made the value, as for an optional parameter.
    pub fn parameter(&self, index: usize) -> Option<Source> {
        let argument = (*self.application.filled.get(index)?)?;
        self.source(argument)
            .filter(|_| self.application.to_wrap(index).is_none())
    }

    /// The source of an argument in the cell of them that the call has made.
    pub fn held(&self, kind: Kind, index: usize) -> Option<Source> {
        match kind {
            Kind::Partial => self.sources.get(index).copied(),
            _ => self.source(*self.application.rest.get(index)?),
        }
    }

    /// The source of what is in a `Some` that the call has made, after this many other cells.
    pub fn wrapped(&self, earlier_cells: u64) -> Option<Source> {
        let Application { filled, rest, .. } = &self.application;
        // The continuation comes first, and then the spare arguments with the frame that will apply them.
        let before = u64::from(!self.is_tail_call) + if rest.is_empty() { 0 } else { 2 };
        let mut wrapped = (0..filled.len()).filter_map(|index| self.application.to_wrap(index));
        self.source(wrapped.nth(earlier_cells.checked_sub(before)? as usize)?)
    }
}
