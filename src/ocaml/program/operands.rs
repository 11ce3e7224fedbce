//! What each instruction reads and writes, for the analyses of slots and of liveness.

use super::FunctionId;
use super::{Function, Op, Pc, Program, Slot};

/// Calls `visit` with each register that an instruction reads.
pub fn reads(
    program: &Program,
    function: &Function,
    id: FunctionId,
    op: Op,
    visit: &mut impl FnMut(Slot),
) {
    match op {
        Op::Nothing
        | Op::Load { .. }
        | Op::Defined { .. }
        | Op::Jump { .. }
        | Op::PushHandler { .. }
        | Op::PopHandler => {}
        Op::Move { from: slot, .. }
        | Op::Define { from: slot, .. }
        | Op::IfTrue { test: slot, .. } => visit(slot),
        Op::MatchConstant { subject: slot, .. }
        | Op::Unpack { subject: slot, .. }
        | Op::Field { record: slot, .. } => visit(slot),
        Op::Return { value: slot } | Op::Raise { exception: slot } | Op::Halt { value: slot } => {
            visit(slot)
        }
        Op::Add { left, right, .. }
        | Op::Subtract { left, right, .. }
        | Op::Multiply { left, right, .. }
        | Op::Divide { left, right, .. }
        | Op::Modulo { left, right, .. }
        | Op::Compare { left, right, .. }
        | Op::IfLess { left, right, .. }
        | Op::IfLessOrEqual { left, right, .. }
        | Op::IfEqual { left, right, .. }
        | Op::IfSame { left, right, .. }
        | Op::Loop {
            index: left,
            limit: right,
            ..
        }
        | Op::TailApply {
            function: left,
            arguments: right,
        }
        | Op::SetField {
            record: left,
            value: right,
            ..
        } => [left, right].into_iter().for_each(visit),
        Op::Mismatch {
            subject,
            sample,
            exception,
        } => [subject, sample, exception].into_iter().for_each(visit),
        Op::Primitive {
            primitive,
            operands,
            ..
        } => operands.into_iter().take(primitive.arity()).for_each(visit),
        Op::Make { fields: list, .. } | Op::With { operands: list, .. } => {
            program.slots(list).iter().copied().for_each(visit)
        }
        Op::Knot { knot } => {
            let cells = &program.knots[knot];
            let fields = cells.iter().flat_map(|cell| cell.fields.iter().copied());
            fields
                .filter(|&field| cells.iter().all(|cell| cell.to != field))
                .for_each(visit);
        }
        Op::Call { site }
        | Op::CallKnown { site }
        | Op::TailCall { site }
        | Op::TailCallKnown { site } => {
            let site = &program.sites[site];
            site.arguments.iter().copied().for_each(&mut *visit);
            match site.known {
                None => visit(site.callee),
                // A function that calls itself leaves its closure and its captures where they are.
                Some(callee) if callee == id && function.has_closure => {
                    (0..=function.captures.len())
                        .map(|offset| function.closure_slot().plus(offset))
                        .for_each(visit);
                }
                Some(_) => {}
            }
        }
    }
}

/// Calls `visit` with each slot that an instruction sets on its way to the next one.
pub fn writes(program: &Program, op: Op, visit: &mut impl FnMut(Slot)) {
    match op {
        Op::Move { to, .. }
        | Op::Load { to, .. }
        | Op::Make { to, .. }
        | Op::Field { to, .. }
        | Op::With { to, .. } => visit(to),
        Op::Add { to, .. }
        | Op::Subtract { to, .. }
        | Op::Multiply { to, .. }
        | Op::Divide { to, .. } => visit(to),
        Op::Modulo { to, .. } | Op::Compare { to, .. } | Op::Primitive { to, .. } => visit(to),
        Op::Unpack { first, count, .. } => (0..usize::from(count))
            .map(|offset| first.plus(offset))
            .for_each(visit),
        Op::Knot { knot } => program.knots[knot].iter().for_each(|cell| visit(cell.to)),
        Op::Call { site } | Op::CallKnown { site } => visit(program.sites[site].result),
        Op::Nothing
        | Op::Define { .. }
        | Op::Defined { .. }
        | Op::Jump { .. }
        | Op::IfTrue { .. }
        | Op::IfLess { .. }
        | Op::IfLessOrEqual { .. }
        | Op::IfEqual { .. }
        | Op::IfSame { .. }
        | Op::Loop { .. }
        | Op::MatchConstant { .. }
        | Op::Mismatch { .. }
        | Op::SetField { .. }
        | Op::TailCall { .. }
        | Op::TailCallKnown { .. }
        | Op::TailApply { .. }
        | Op::Return { .. }
        | Op::PushHandler { .. }
        | Op::PopHandler
        | Op::Raise { .. }
        | Op::Halt { .. } => {}
    }
}

/// Calls `visit` with each register that holds one of the source's own operands of an instruction.
#[inline]
pub fn uses(program: &Program, pc: Pc, visit: &mut impl FnMut(Slot)) {
    let op = program.code[pc].op;
    match op.call_site() {
        Some(site) => program.sites[site]
            .arguments
            .iter()
            .copied()
            .for_each(visit),
        None => reads(
            program,
            program.function_at(pc),
            FunctionId::NONE,
            op,
            visit,
        ),
    }
}
