//! Noting each transition, for the questions that need more than a state. The instruction loop has a copy of its own
//! for this, so an ordinary run pays nothing.

use super::State;
use super::registers::Interpreter;
use crate::engine::{Cells, Heap, Word};
use crate::language::{Pass, TRACE_LENGTH, TraceDetail};
use crate::ocaml::program::{Op, Pc};
use crate::ocaml::value::{Kind, NOTHING, boolean};

/// The transitions that run no instruction, and what is noted of each.
pub mod other {
    use crate::language::Pass;

    /// The instruction that is interrupted.
    pub const BEGINS_CHANGE: u32 = Pass::BEGINS_CHANGE;
    pub const ENDS_CHANGE: u32 = Pass::ENDS_CHANGE;
    /// The handler that is tried.
    pub const UNWINDS: u32 = Pass::FIRST_OTHER + 2;
    /// The continuation.
    pub const RETURNS: u32 = Pass::FIRST_OTHER + 3;
    /// The frame that had been interrupted.
    pub const RESUMES: u32 = Pass::FIRST_OTHER + 4;
    /// The instruction that is interrupted.
    pub const PREEMPTS: u32 = Pass::FIRST_OTHER + 5;
    pub const COMPARES: u32 = Pass::FIRST_OTHER + 6;
    pub const OVERFLOWS: u32 = Pass::FIRST_OTHER + 7;
    pub const STARTS_PHRASE: u32 = Pass::FIRST_OTHER + 8;
}

#[derive(Default)]
pub struct Trace {
    /// `None` between traces.
    pub detail: Option<TraceDetail>,
    /// The transitions before the first pass.
    pub first: u64,
    pub length: usize,
    pub passes: Vec<Pass>,
    /// For each pass, the cell that it reads or writes a part of, and the index of that part. For a call, the
    /// callee and whether that is a partial application.
    pub operands: Vec<[Word; 2]>,
    pub digester: super::Digester,
    pub tally: super::tally::Tally,
}

impl Trace {
    pub fn start(&mut self, first: u64, detail: TraceDetail) {
        self.detail = Some(detail);
        self.first = first;
        self.passes.resize(TRACE_LENGTH as usize, Pass::default());
        self.operands.resize(TRACE_LENGTH as usize, [NOTHING; 2]);
    }

    /// A replay is not watched, and is no part of a trace.
    pub fn is_on(&self, heap: &Heap<'_, State>) -> bool {
        self.detail.is_some() && heap.is_watched()
    }

    /// Notes that the next transition is one of the [`other`]s.
    pub fn note_other(&mut self, kind: u32, operand: Word, state: &State, heap: &Heap<'_, State>) {
        if self.is_on(heap) {
            let index = (heap.transitions() - self.first) as usize;
            self.passes[index] = Pass {
                point: kind,
                depth: state.depth as u32,
                tock: heap.now(),
            };
            self.operands[index][0] = operand;
        }
    }

    /// Says that the transition under way, which was noted as a return, has gone back to an interrupted frame.
    pub fn note_resumption(&mut self, heap: &Heap<'_, State>) {
        if self.is_on(heap) {
            self.passes[(heap.transitions() - self.first) as usize].point = other::RESUMES;
        }
    }
}

impl Interpreter<'_, '_, '_> {
    /// Notes the instruction that is about to run, with `fuel` left.
    #[inline(always)]
    pub fn note_pass(&mut self, index: usize, pc: Pc, fuel: u64) {
        self.cold.trace.passes[index] = Pass {
            point: pc.0,
            depth: self.state.depth as u32,
            tock: self.heap.now_with(fuel),
        };
    }

    #[inline(always)]
    pub fn note_operands(&mut self, index: usize, op: &Op) {
        self.cold.trace.operands[index] = match *op {
            Op::Field { record: cell, .. }
            | Op::SetField { record: cell, .. }
            | Op::Unpack { subject: cell, .. } => [self.get(cell), NOTHING],
            Op::Primitive {
                operands: [first, second, _],
                ..
            }
            | Op::TailApply {
                function: first,
                arguments: second,
            } => [self.get(first), self.get(second)],
            Op::With { operands, .. } => [self.get(self.program.slots(operands)[0]), NOTHING],
            Op::Call { site } | Op::TailCall { site } => {
                let callee = self.get(self.program.sites[site].callee);
                let cell = self.heap.cell_of(callee).ok().flatten();
                [
                    callee,
                    boolean(cell.is_some_and(|cell| Kind::of(cell.tag) == Kind::Partial)),
                ]
            }
            Op::Return { .. } => [self.state.continuation, NOTHING],
            Op::Nothing
            | Op::Move { .. }
            | Op::Load { .. }
            | Op::Define { .. }
            | Op::Defined { .. }
            | Op::Add { .. }
            | Op::Subtract { .. }
            | Op::Multiply { .. }
            | Op::Divide { .. }
            | Op::Modulo { .. }
            | Op::Compare { .. }
            | Op::Jump { .. }
            | Op::IfTrue { .. }
            | Op::IfLess { .. }
            | Op::IfLessOrEqual { .. }
            | Op::IfEqual { .. }
            | Op::IfSame { .. }
            | Op::Loop { .. }
            | Op::MatchConstant { .. }
            | Op::Mismatch { .. }
            | Op::Make { .. }
            | Op::Knot { .. }
            | Op::CallKnown { .. }
            | Op::TailCallKnown { .. }
            | Op::PushHandler { .. }
            | Op::PopHandler
            | Op::Raise { .. }
            | Op::Halt { .. } => return,
        };
    }
}
