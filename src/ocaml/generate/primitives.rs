//! Code for primitives, and for tests that branch without making a boolean.

use super::builder::{Builder, Label};
use super::{Generated, Target};
use crate::language::Events;
use crate::ocaml::lower::term::{Form, Term};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Op, Slot};
use crate::ocaml::value::{FALSE, TRUE, TUPLE, UNIT, boolean};
use crate::source::{Span, with_stack};

/// The jump that tests a comparison.
fn comparison(
    primitive: Primitive,
    left: Slot,
    right: Slot,
    sense: bool,
    label: Label,
) -> Option<Op> {
    let target = label.pending();
    Some(match primitive {
        Primitive::Less => Op::IfLess {
            left,
            right,
            sense,
            target,
        },
        Primitive::Greater => Op::IfLess {
            left: right,
            right: left,
            sense,
            target,
        },
        Primitive::LessOrEqual => Op::IfLessOrEqual {
            left,
            right,
            sense,
            target,
        },
        Primitive::GreaterOrEqual => Op::IfLessOrEqual {
            left: right,
            right: left,
            sense,
            target,
        },
        Primitive::Equal => Op::IfEqual {
            left,
            right,
            sense,
            target,
        },
        Primitive::NotEqual => Op::IfEqual {
            left,
            right,
            sense: !sense,
            target,
        },
        Primitive::Same => Op::IfSame {
            left,
            right,
            sense,
            target,
        },
        Primitive::NotSame => Op::IfSame {
            left,
            right,
            sense: !sense,
            target,
        },
        _ => return None,
    })
}

fn is_comparison(primitive: Primitive) -> bool {
    comparison(primitive, Slot(0), Slot(0), true, Label::default()).is_some()
}

pub fn is_step(primitive: Primitive) -> bool {
    primitive.writes() || primitive == Primitive::Raise
}

fn note_condition(builder: &mut Builder<'_>, is_opposite: bool) {
    if builder.in_user_code {
        builder
            .notes
            .conditions
            .insert(builder.last_pc(), is_opposite);
    }
}

/// Jumps to `label` if the test comes out as `sense`.
pub fn branch(builder: &mut Builder<'_>, test: &Term, sense: bool, label: Label) -> Generated {
    let scope_start = builder.scope_start();
    match &*test.form {
        Form::Constant(word) if *word == boolean(sense) => builder.emit(
            Op::Jump {
                target: label.pending(),
            },
            test.span,
        ),
        Form::Constant(word) if *word == boolean(!sense) => {}
        Form::Primitive(Primitive::Not, operands) => {
            with_stack(|| branch(builder, &operands[0], !sense, label))?
        }
        Form::Primitive(primitive @ (Primitive::And | Primitive::Or), operands) => {
            let decisive = *primitive == Primitive::Or;
            let skip = if decisive == sense {
                label
            } else {
                builder.label()
            };
            with_stack(|| branch(builder, &operands[0], decisive, skip))?;
            with_stack(|| branch(builder, &operands[1], sense, label))?;
            if decisive != sense {
                builder.place(skip);
            }
        }
        Form::Primitive(primitive, operands) if is_comparison(*primitive) => {
            let slots = builder.operands(operands)?;
            comparison(*primitive, slots[0], slots[1], sense, label)
                .into_iter()
                .for_each(|op| builder.emit(op, test.span));
            note_condition(
                builder,
                matches!(primitive, Primitive::NotEqual | Primitive::NotSame),
            );
        }
        _ => {
            let slot = builder.fleeting_operand(test)?;
            builder.emit(
                Op::IfTrue {
                    test: slot,
                    sense,
                    target: label.pending(),
                },
                test.span,
            );
            note_condition(builder, false);
        }
    }
    builder.release_slots(scope_start);
    Ok(())
}

/// Delivers `then` if `jump` falls through, and `otherwise` if it jumps to the label that it is given.
fn choose(
    builder: &mut Builder<'_>,
    jump: impl FnOnce(&mut Builder<'_>, Label) -> Generated,
    then: impl FnOnce(&mut Builder<'_>) -> Generated,
    otherwise: Slot,
    (target, span): (Target, Span),
) -> Generated {
    let (other, done) = (builder.label(), builder.label());
    jump(builder, other)?;
    then(builder)?;
    builder.leave(target, done, span);
    builder.place(other);
    builder.deliver(otherwise, target, span);
    builder.place(done);
    Ok(())
}

pub fn apply(
    builder: &mut Builder<'_>,
    term: &Term,
    primitive: Primitive,
    operands: &[Term],
    target: Target,
) -> Generated {
    let span = term.span;
    match primitive {
        Primitive::Ignore => {
            builder.term(&operands[0], Target::Discard)?;
            builder.deliver_constant(UNIT, target, span)
        }
        // The second operand is in tail position.
        Primitive::And | Primitive::Or => {
            let decisive = primitive == Primitive::Or;
            let decided = builder.constant(boolean(decisive), span)?;
            let jump =
                |builder: &mut Builder<'_>, label| branch(builder, &operands[0], decisive, label);
            choose(
                builder,
                jump,
                |builder| builder.term(&operands[1], target),
                decided,
                (target, span),
            )
        }
        _ if primitive == Primitive::Not || is_comparison(primitive) => {
            let no = builder.constant(FALSE, span)?;
            let jump = |builder: &mut Builder<'_>, label| branch(builder, term, false, label);
            choose(
                builder,
                jump,
                |builder| builder.deliver_constant(TRUE, target, span),
                no,
                (target, span),
            )
        }
        Primitive::Min | Primitive::Max => {
            let slots = builder.operands(operands)?;
            let (left, right) = if primitive == Primitive::Min {
                (slots[0], slots[1])
            } else {
                (slots[1], slots[0])
            };
            let jump = |builder: &mut Builder<'_>, target: Label| {
                builder.emit(
                    Op::IfLessOrEqual {
                        left,
                        right,
                        sense: false,
                        target: target.pending(),
                    },
                    span,
                );
                Ok(())
            };
            choose(
                builder,
                jump,
                |builder| {
                    builder.deliver(slots[0], target, span);
                    Ok(())
                },
                slots[1],
                (target, span),
            )
        }
        Primitive::First | Primitive::Second => {
            let (subject, first) = (
                builder.fleeting_operand(&operands[0])?,
                builder.temporaries(2, span)?,
            );
            let next = builder.label();
            builder.emit(
                Op::Unpack {
                    subject,
                    tag: TUPLE,
                    first,
                    count: 2,
                    target: next.pending(),
                },
                span,
            );
            builder.place(next);
            builder.deliver(
                first.plus(usize::from(primitive == Primitive::Second)),
                target,
                span,
            );
            Ok(())
        }
        Primitive::Raise => {
            let exception = builder.operand(&operands[0])?;
            builder.step(span);
            builder.emit(Op::Raise { exception }, span);
            Ok(())
        }
        _ => builder.computed(target, span, |builder, to| {
            let slots = builder.operands(operands)?;
            for (index, (operand, &slot)) in operands.iter().zip(&slots).enumerate() {
                if primitive.takes_unboxed(index) && gives_unboxed(operand) {
                    let_be_unboxed(builder, slot);
                }
            }
            operation(builder, primitive, to, &slots, span);
            Ok(())
        }),
    }
}

fn gives_unboxed(term: &Term) -> bool {
    matches!(*term.form, Form::Primitive(primitive, _) if primitive.is_float_arithmetic() || primitive == Primitive::ArrayGet)
}

/// Tells the primitive that has just computed an operand that nothing else will see it.
fn let_be_unboxed(builder: &mut Builder<'_>, slot: Slot) {
    /// An operand from further back than this is left boxed, so that generating stays linear.
    const NEAR: usize = 64;
    for instruction in builder.code.iter_mut().rev().take(NEAR) {
        if let Op::Primitive {
            to, may_be_unboxed, ..
        } = &mut instruction.op
            && *to == slot
        {
            *may_be_unboxed = true;
            return;
        }
    }
}

pub fn operation(
    builder: &mut Builder<'_>,
    primitive: Primitive,
    to: Slot,
    slots: &[Slot],
    span: Span,
) {
    let operands @ [left, right, _] =
        [0, 1, 2].map(|index| slots.get(index).copied().unwrap_or(slots[0]));
    let op = match primitive {
        Primitive::Add => Op::Add { to, left, right },
        Primitive::Subtract => Op::Subtract { to, left, right },
        Primitive::Multiply => Op::Multiply { to, left, right },
        Primitive::Divide => Op::Divide { to, left, right },
        Primitive::Modulo => Op::Modulo { to, left, right },
        Primitive::Compare => Op::Compare { to, left, right },
        _ => Op::Primitive {
            primitive,
            to,
            operands,
            may_be_unboxed: false,
        },
    };
    if primitive.writes() {
        builder.step(span);
    }
    builder.emit(op, span);
    match op {
        _ if primitive.writes() => builder.after(Events::WRITTEN, span),
        _ if primitive.reaches_world() => builder.after(Events::EFFECT, span),
        Op::Primitive { .. } => builder.after(Events::empty(), span),
        _ => {}
    }
}
