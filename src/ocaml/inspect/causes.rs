//! Starting the walks of `provenance`, and naming the operands of what they find.

use super::{Ocaml, approaches, frames, points};
use crate::engine::{Cells, Miss, Snapshot, Tock, Word};
use crate::language::{
    Approach, CauseKind, Causes, Events, FrameId, Input, Lead, Point, Question, Register,
    VariableId,
};
use crate::ocaml::machine::{Mode, State};
use crate::ocaml::program::{Op, OperandSource, Slot};
use crate::ocaml::provenance::{ContextWalk, Evidence, Inquiry, ValueWalk};
use crate::ocaml::value::Kind;
use crate::source::Span;

const IMPLICIT_OPERAND: &str = "what it was";

fn slot_of(Register(register): Register) -> Slot {
    Slot(register as u16)
}

fn value_in(ocaml: &Ocaml, state: &State, slot: Slot) -> Option<Word> {
    if slot.is_in_frame() {
        state.slot(ocaml.program(), slot)
    } else {
        Some(
            ocaml
                .runtime
                .globals
                .value(ocaml.program(), slot.register(), state),
        )
    }
}

pub(super) fn held_in(ocaml: &Ocaml, state: &State, register: Register) -> Option<Word> {
    value_in(ocaml, state, slot_of(register))
}

fn follow_slot(
    ocaml: &Ocaml,
    at: &Snapshot<State>,
    slot: Slot,
    cells: &impl Cells,
) -> Result<Option<Inquiry>, Miss> {
    let Some(value) = value_in(ocaml, &at.state, slot) else {
        return Ok(None);
    };
    let program = ocaml.program();
    let tag = cells.cell_of(value)?.map(|cell| cell.tag);
    let is_exception = tag
        .is_some_and(|tag| Kind::of(tag) == Kind::Constructor && program.types.is_exception(tag));
    let made = if !is_exception {
        value.as_pointer()
    } else {
        None
    };
    Ok(Some(ValueWalk::of_slot(
        at,
        slot,
        made,
        program,
        &ocaml.runtime.globals,
    )))
}

/// What to call an operand. One that the source does not write out has the place of the whole.
fn name_of(ocaml: &Ocaml, source: &OperandSource, value: Word) -> String {
    let program = ocaml.program();
    let function = program.function_at(source.pc);
    let is_whole_function = |argument| {
        program.variable(argument).slot == Some(source.slot)
            && program
                .sources
                .excerpt(source.span)
                .starts_with("function ")
    };
    match function.matched {
        Some(argument) if source.span == function.span || is_whole_function(argument) => {
            program.variable(argument).name.to_string()
        }
        _ if source.span != program.details[source.pc].own_span => {
            let text = program.sources.excerpt(source.span);
            // The tail of a list that is written out has only its closing bracket.
            let is_tail =
                text.ends_with(']') && text.matches(']').count() > text.matches('[').count();
            if is_tail { format!("[ {text}") } else { text }
        }
        _ if program.is_constant(source.slot) => super::shapes::atom(program, value),
        _ if let Op::IfTrue { .. } = program.code[source.pc].op => {
            program.sources.excerpt(source.span)
        }
        _ => IMPLICIT_OPERAND.to_owned(),
    }
}

impl Causes for Ocaml {
    type Inquiry = Inquiry;

    fn inquire(
        &self,
        at: &Snapshot<State>,
        question: Question,
        cells: &impl Cells,
    ) -> Result<Option<Inquiry>, Miss> {
        let program = self.program();
        Ok(match (question, program.code[at.state.pc].op) {
            (Question::Register(register), _) => follow_slot(self, at, slot_of(register), cells)?,
            (Question::Result, Op::Halt { value }) => follow_slot(self, at, value, cells)?,
            (Question::Result, _) => None,
            (Question::Exception, _) => matches!(at.state.mode, Mode::Raising { .. })
                .then(|| ValueWalk::of_exception(&at.state)),
            (Question::Step, _) => Some(ContextWalk::start(at, false, program)),
            (Question::Tests, _) => Some(ContextWalk::start(at, true, program)),
        })
    }

    fn walk_back(&self, inquiry: &mut Inquiry, cells: &impl Cells) -> Result<Lead, Miss> {
        inquiry.walk_back(&Evidence {
            program: self.program(),
            globals: &self.runtime.globals,
            trace: &self.runtime.trace,
            cells,
        })
    }

    fn awaited_variable(&self, inquiry: &Inquiry) -> Option<usize> {
        // A query has no arguments, so its captures follow the slot for its closure.
        match inquiry {
            Inquiry::Value(walk) => walk.slot()?.index().checked_sub(1),
            _ => None,
        }
    }

    fn awaited_object(&self, inquiry: &Inquiry) -> Option<Word> {
        match inquiry {
            Inquiry::Value(walk) => walk.quiet_object(),
            _ => None,
        }
    }

    fn resume_inquiry(
        &self,
        inquiry: &mut Inquiry,
        at: &Snapshot<State>,
        variable: Option<(FrameId, VariableId)>,
        cells: &impl Cells,
    ) -> Result<Option<Tock>, Miss> {
        let Inquiry::Value(walk) = inquiry else {
            return Ok(None);
        };
        let Some((frame, variable)) = variable else {
            walk.resume(&at.state, None);
            return Ok(None);
        };
        let program = self.program();
        let activation = frames::Activation::of(program, &at.state, frame, cells)?;
        let function = program.details[activation.pc].function;
        match points::slot_of(program, function, variable) {
            Some(slot) if activation.get(slot).is_some() => {
                walk.resume(&at.state, Some((slot, activation.cell)))
            }
            Some(slot) if !slot.is_in_frame() => {
                *inquiry = ValueWalk::of_slot(at, slot, None, program, &self.runtime.globals)
            }
            // The frame no longer holds it, but the one that made its closure did.
            _ => {
                let closure = activation.get(program.functions[function].closure_slot());
                return Ok(closure.and_then(Word::as_pointer));
            }
        }
        Ok(None)
    }

    fn approaches(&self, targets: &[Point]) -> Vec<Approach> {
        approaches::approaches(self.program(), targets)
    }

    fn uses_of_functions(&self, points: &[Point]) -> Vec<Point> {
        approaches::uses_of_functions(self.program(), points)
    }

    fn outcome_of_test(&self, test: Point, next: Point) -> (CauseKind, Point) {
        approaches::outcome_of_test(self.program(), test, next)
    }

    fn own_span(&self, point: Point) -> Option<Span> {
        let is_shown = self.program().code[point].events().intersects(Events::USER);
        is_shown.then(|| self.program().details[point].own_span)
    }

    fn result_register(&self, state: &State) -> Option<Register> {
        let call = self.program().code.get(state.pc.index().checked_sub(1)?)?;
        let site = &self.program().sites[call.op.call_site()?];
        Some(Register(site.result.0.into()))
    }

    fn operands(&self, state: &State) -> Vec<Input> {
        let program = self.program();
        let op = program.code[state.pc].op;
        let callee = op
            .call_site()
            .map(|site| &program.sites[site])
            .filter(|site| site.known.is_none());
        let mut sources = program.notes.operands_of(state.pc).to_vec();
        sources.retain(|source| match op {
            Op::Mismatch { subject, .. } => source.slot == subject,
            Op::Make { tag, .. } if Kind::of(tag) == Kind::Closure => false,
            // Nobody wrote the exception of an `assert`.
            Op::Raise { .. } => source.span != program.details[state.pc].own_span,
            _ => callee.is_none_or(|site| source.slot != site.callee || source.slot.is_in_frame()),
        });
        sources.sort_by_key(|source| source.span.start);
        let operand = |source: &OperandSource| {
            let value = value_in(self, state, source.slot)?;
            let text = name_of(self, source, value);
            let is_in_name = |c: char| c.is_alphanumeric() || "_'".contains(c);
            Some(Input {
                is_computed: source.slot.is_in_frame()
                    && text != IMPLICIT_OPERAND
                    && !text.chars().all(is_in_name),
                text,
                register: Register(source.slot.0.into()),
                value,
            })
        };
        sources.iter().filter_map(operand).collect()
    }

    fn may_be_raised_again(&self, state: &State) -> bool {
        let code = &self.program().code;
        let Op::Raise { exception } = code[state.pc].op else {
            return false;
        };
        let is_made = |op| matches!(op, Op::Make { to, .. } if to == exception);
        let is_fresh = code[..state.pc.index()]
            .iter()
            .rev()
            .take(2)
            .any(|before| is_made(before.op));
        matches!(state.mode, Mode::Raising { .. }) && exception.is_in_frame() && !is_fresh
    }
}
