//! Passing quickly over the transitions that can only carry a value, which are nearly all of a long walk.

use super::value::Key;
use crate::engine::Word;
use crate::language::Pass;
use crate::ocaml::program::{Op, Program, Slot, writes};

/// More than the instructions of most loops.
const REMEMBERED: usize = 1 << 12;

/// What an instruction does for a slot whenever it runs.
#[derive(Clone, Copy)]
struct Carry {
    point: u32,
    before: Slot,
    after: Slot,
}

/// The slot from which an instruction takes the value that it leaves in `slot`, if the code alone says.
fn slot_before(program: &Program, point: u32, slot: Slot) -> Option<Slot> {
    let before = match program.code.get(point as usize)?.op {
        Op::Return { .. } | Op::Call { .. } | Op::TailCall { .. } | Op::TailApply { .. } => None,
        Op::CallKnown { site } | Op::TailCallKnown { site } => {
            let arguments = &program.sites[site].arguments;
            Some(arguments.get(slot.index()).copied().unwrap_or(slot))
        }
        Op::Move { to, from } if to == slot => Some(from),
        Op::Loop { index, .. } if index == slot => None,
        op => {
            let mut is_written = false;
            writes(program, op, &mut |each| is_written |= each == slot);
            (!is_written).then_some(slot)
        }
    };
    before.filter(|before| before.is_in_frame())
}

/// The latest [`Carry`] of each instruction, in a cache by its point.
pub(super) struct Carries(Box<[Carry; REMEMBERED]>);

impl Carries {
    pub(super) fn new() -> Carries {
        let unused = Carry {
            point: u32::MAX,
            before: Slot(0),
            after: Slot(0),
        };
        Carries(Box::new([unused; REMEMBERED]))
    }

    /// Follows a slot back through the last of `passes`. Gives how many carried it, and where it was before them.
    #[inline(always)]
    pub(super) fn follow(
        &mut self,
        program: &Program,
        passes: &[Pass],
        mut slot: Slot,
    ) -> (usize, Slot) {
        for (count, pass) in passes.iter().rev().enumerate() {
            let carry = &mut self.0[pass.point as usize % REMEMBERED];
            if carry.point != pass.point || carry.after != slot {
                let Some(before) = slot_before(program, pass.point, slot) else {
                    return (count, slot);
                };
                *carry = Carry {
                    point: pass.point,
                    before,
                    after: slot,
                };
            }
            slot = carry.before;
        }
        (passes.len(), slot)
    }
}

/// A run of transitions that leave a part of a mutable object alone.
pub(super) struct UnwrittenStretch {
    pub(super) length: usize,
    pub(super) writes_other_parts: bool,
}

/// The unwritten stretch at the end of `passes`. It ends before whatever may have made the object or written the part.
#[inline(always)]
pub(super) fn unwritten(
    program: &Program,
    (passes, operands): (&[Pass], &[[Word; 2]]),
    object: Word,
    key: Key,
) -> UnwrittenStretch {
    let made = object.as_pointer().unwrap_or_default();
    let mut writes_other_parts = false;
    let mut is_other_write = |is_other: bool| {
        writes_other_parts |= is_other;
        is_other
    };
    let is_unrelated = |&(pass, &[target, index]): &(&Pass, &[Word; 2])| {
        if pass.point >= Pass::FIRST_OTHER || pass.tock < made {
            return false;
        }
        if target != object {
            return true;
        }
        match program.code[pass.at()].op {
            Op::SetField { name, .. } => is_other_write(key != Key::Field(name)),
            Op::Primitive { primitive, .. } if primitive.writes() => is_other_write(
                matches!(key, Key::Index(own) if !primitive.writes_part(index, own as usize)),
            ),
            _ => true,
        }
    };
    let newest_first = passes.iter().zip(operands).rev();
    let length = newest_first.take_while(is_unrelated).count();
    UnwrittenStretch {
        length,
        writes_other_parts,
    }
}
