//! Which instructions count when the values of two runs are compared.

use super::{Ocaml, causes};
use crate::engine::Word;
use crate::language::{Digests, Milestone, Point, Register, Scrutiny, Usage};
use crate::ocaml::machine::{Digester, State};
use crate::ocaml::program::{Op, uses};
use crate::ocaml::value::Kind;
use crate::source::Origin;

impl Digests for Ocaml {
    fn usage(&self, point: Point) -> Option<Usage> {
        let program = self.program();
        let function = program.function_at(point);
        let is_users = program.sources.origin(program.details[point].own_span) == Origin::Program;
        if function.origin != Origin::Program || function.in_query || !is_users {
            return None;
        }
        // What the source does not spell out, such as the making of a module, changes with edits elsewhere.
        let is_written = !program.notes.operands_of(point).is_empty();
        Some(match program.code[point].op {
            Op::Call { .. }
            | Op::CallKnown { .. }
            | Op::TailCall { .. }
            | Op::TailCallKnown { .. } => Usage::Call,
            Op::Return { .. } | Op::Define { .. } | Op::SetField { .. } => Usage::Export,
            Op::Primitive { primitive, .. } if primitive.writes() => Usage::Export,
            Op::IfTrue { .. }
            | Op::IfLess { .. }
            | Op::IfLessOrEqual { .. }
            | Op::IfEqual { .. }
            | Op::IfSame { .. } => Usage::Test,
            Op::Make { tag, .. } if Kind::of(tag) == Kind::Closure || !is_written => return None,
            Op::Field { .. } if !is_written => return None,
            Op::Add { .. }
            | Op::Subtract { .. }
            | Op::Multiply { .. }
            | Op::Divide { .. }
            | Op::Modulo { .. }
            | Op::Compare { .. }
            | Op::Primitive { .. }
            | Op::Loop { .. }
            | Op::MatchConstant { .. }
            | Op::Unpack { .. }
            | Op::Make { .. }
            | Op::Field { .. }
            | Op::With { .. }
            | Op::Raise { .. } => Usage::Other,
            Op::Nothing
            | Op::Move { .. }
            | Op::Load { .. }
            | Op::Defined { .. }
            | Op::Jump { .. }
            | Op::Mismatch { .. }
            | Op::Knot { .. }
            | Op::TailApply { .. }
            | Op::PushHandler { .. }
            | Op::PopHandler
            | Op::Halt { .. } => return None,
        })
    }

    fn scrutinize(&mut self, table: Vec<Scrutiny>) {
        self.runtime.trace.digester = Digester::new(self.program(), table);
    }

    fn digests(&self) -> &[u64] {
        &self.runtime.trace.digester.digests
    }

    fn start_tally(&mut self, keys: &[Option<u64>]) -> bool {
        self.runtime.trace.tally.restart(keys);
        true
    }

    fn milestones(&self) -> &[Milestone] {
        &self.runtime.trace.tally.milestones
    }

    fn used_values(&self, state: &State) -> Vec<(Register, Word)> {
        let mut values = Vec::new();
        uses(self.program(), state.pc, &mut |slot| {
            let register = Register(slot.0.into());
            values.extend(causes::held_in(self, state, register).map(|word| (register, word)));
        });
        values
    }
}
