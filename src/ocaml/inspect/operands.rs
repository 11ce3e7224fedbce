//! How far back a timeline's change must be made. A step is shown after its operands have been worked out, so a change
//! made there would reach only a part of the expression, and give a result that no value could.

use crate::language::{Assignee, Events, Query, Target};
use crate::ocaml::compiler::Compiler;
use crate::ocaml::program::{Expression, ExpressionKind, Op, Pc, Program, Register, reads};
use std::ops::Range;

use super::points;

/// Calls `visit` with each register that an instruction reads.
fn each_read(program: &Program, pc: Pc, visit: &mut impl FnMut(Register)) {
    let op = program.code[pc].op;
    let function = program.details[pc].function;
    reads(
        program,
        program.function_at(pc),
        function,
        op,
        &mut |slot| visit(slot.register()),
    );
    if let Op::Load { register, .. } = op {
        visit(register);
    }
}

/// The registers through which the code at `pc` reaches what a target names.
fn registers_of(program: &Program, pc: Pc, target: &Query) -> Vec<Register> {
    let function = program.details[pc].function;
    let locals = target.needs.iter();
    let slots = locals.filter_map(|variable| points::slot_of(program, function, variable.id));
    let mut registers: Vec<Register> = slots.map(|slot| slot.register()).collect();
    for own in Pc::each(target.entry..program.function_at(target.entry).end) {
        each_read(program, own, &mut |register| {
            let slot = register.slot();
            if !slot.is_some_and(|slot| slot.is_in_frame() || program.is_constant(slot)) {
                registers.push(register);
            }
        });
    }
    registers
}

fn may_have_effect(op: Op) -> bool {
    match op {
        Op::SetField { .. } => true,
        Op::Primitive { primitive, .. } => primitive.writes() || primitive.reaches_world(),
        op => op.call_site().is_some(),
    }
}

/// The starts of the expressions under way at `pc` that a change of `target` must come before, outermost first. With
/// `is_under_way`, the instruction at `pc` has read its operands too.
pub fn starts_before_use(
    compiler: &Compiler,
    (pc, is_under_way): (Pc, bool),
    target: &Query,
    assignee: Assignee,
) -> Vec<Pc> {
    let program = &compiler.program;
    let all = program
        .notes
        .expressions_in(program.function_at(pc).entry..pc + 1);
    let around: Vec<&Expression> = all.iter().filter(|each| each.code.contains(&pc)).collect();
    let registers = registers_of(program, pc, target);
    let reads_target = |code: Range<Pc>| {
        let mut does = false;
        for pc in Pc::each(code) {
            each_read(program, pc, &mut |register| {
                does |= registers.contains(&register)
            });
        }
        does
    };
    let span = program.details[pc].span;
    let line = program.sources.line(span);
    let starts_line = !is_under_way
        && program.code[pc]
            .events()
            .intersects(Events::STEP | Events::LIBRARY_STEP)
        && points::of_target(compiler, &Target::Line(span.file, line)).contains(&pc);

    let mut starts = Vec::new();
    for (index, expression) in around.iter().enumerate() {
        if expression.kind != ExpressionKind::Operation {
            continue;
        }
        let inner = &around[index + 1..];
        let block = inner
            .iter()
            .find(|each| each.kind != ExpressionKind::Operation);
        let evaluated =
            expression.code.start..block.map_or(pc + u32::from(is_under_way), |it| it.code.start);
        // At the first stop on a line, the user takes nothing that starts on it to have been done.
        let is_on_new_line = starts_line
            && expression.span.file == span.file
            && program.sources.line(expression.span) >= line
            && inner.iter().all(|each| each.kind != ExpressionKind::Loop);
        if is_on_new_line || (assignee != Assignee::Nothing && reads_target(evaluated.clone())) {
            starts.push(expression.code.start);
        } else if assignee == Assignee::Nothing && block.is_none() {
            // A write between two calls is one that the program could make. It must only come before plain reads.
            let last_effect =
                Pc::each(evaluated.clone()).rfind(|&pc| may_have_effect(program.code[pc].op));
            let plain = last_effect.map_or(evaluated.start, |effect| effect + 1)..evaluated.end;
            let is_in_branch = |start: Pc| {
                let mut blocks = all
                    .iter()
                    .filter(|each| each.kind != ExpressionKind::Operation);
                blocks.any(|block| {
                    block.code.start < start && block.code.contains(&start) && block.code.end <= pc
                })
            };
            let operands = all.iter().map(|each| each.code.start);
            let mut operands =
                operands.filter(|start| plain.contains(start) && !is_in_branch(*start));
            starts.extend(operands.next().filter(|_| reads_target(plain)));
        }
    }
    starts
}
