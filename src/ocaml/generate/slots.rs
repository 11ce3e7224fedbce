//! Which slots are live at each instruction. A state or a continuation holds those, and the variables in scope; only
//! the live ones hold on to memory.

use super::builder::Builder;
use crate::language::Events;
use crate::ocaml::program::{Kept, KeptId, Op, Pc, Slot, reads, writes};

fn set(bits: &mut [u64], slot: Slot, live: bool) {
    if let Some(word) = bits.get_mut(slot.index() / 64)
        && slot.is_in_frame()
    {
        *word = (*word & !(1 << (slot.index() % 64))) | (u64::from(live) << (slot.index() % 64));
    }
}

/// The slots live before each instruction, `width` words for each.
fn solve(builder: &Builder<'_>, entry: Pc, width: usize) -> Vec<u64> {
    let program = &*builder.program;
    let function = &program.functions[builder.function];
    let mut live = vec![0; (builder.code.len() + 1) * width];
    let (mut bits, mut edge) = (vec![0; width], vec![0; width]);
    let loops = (entry.0..)
        .map(Pc)
        .zip(&builder.code)
        .any(|(pc, it)| { it.op }.target_mut().is_some_and(|target| *target <= pc));
    loop {
        let mut changed = false;
        for (index, instruction) in builder.code.iter().enumerate().rev() {
            let (op, pc) = (instruction.op, entry + index as u32);
            bits.fill(0);
            program.successors(op, pc, |next| {
                edge.copy_from_slice(&live[(next - entry) as usize * width..][..width]);
                match op {
                    Op::PushHandler { site } if next != pc + 1 => {
                        set(&mut edge, program.sites[site].result, false)
                    }
                    _ if next == pc + 1 => {
                        writes(program, op, &mut |slot| set(&mut edge, slot, false))
                    }
                    _ => {}
                }
                bits.iter_mut()
                    .zip(&edge)
                    .for_each(|(bits, edge)| *bits |= edge);
            });
            reads(program, function, builder.function, op, &mut |slot| {
                set(&mut bits, slot, true)
            });
            if instruction.events().intersects(Events::ENTRY) && builder.in_user_code {
                (0..function.arity)
                    .for_each(|argument| set(&mut bits, Slot(argument as u16), true));
            }
            changed |= live[index * width..][..width] != bits;
            live[index * width..][..width].copy_from_slice(&bits);
        }
        if !changed || !loops {
            return live;
        }
    }
}

/// The live slots, then the other slots that are kept for the debugger from `chain` outwards.
fn kept(builder: &Builder<'_>, live: &[u64], chain: Option<u32>, also: Option<Slot>) -> Kept {
    let mut slots = Vec::new();
    for (index, mut word) in live.iter().copied().enumerate() {
        while word != 0 {
            slots.push(Slot((index * 64) as u16 + word.trailing_zeros() as u16));
            word &= word - 1;
        }
    }
    let count = slots.len();
    let links = std::iter::successors(chain, |&link| builder.kept_chain[link as usize].1);
    let mut dead: Vec<_> = links
        .map(|link| builder.kept_chain[link as usize].0)
        .chain(also)
        .collect();
    dead.retain(|slot| {
        slot.is_in_frame() && live[slot.index() / 64] >> (slot.index() % 64) & 1 == 0
    });
    dead.sort_unstable();
    dead.dedup();
    slots.extend(dead);
    Kept {
        slots: slots.into(),
        live: count,
    }
}

/// Fills in what each instruction and each site of a finished function keeps.
pub fn analyse(builder: &mut Builder<'_>, entry: Pc) {
    let width = builder.most_slots.div_ceil(64);
    let live = solve(builder, entry, width);
    let before = |pc: Pc| &live[(pc - entry) as usize * width..][..width];
    let mut result = None;
    for index in 0..builder.code.len() {
        // Just after a call, its result can be shown even if nothing reads it.
        let here = kept(
            builder,
            before(entry + index as u32),
            builder.kept_at[index],
            result.take(),
        );
        if builder.program.kept_sets.last() != Some(&here) {
            builder.program.kept_sets.push(here);
        }
        builder.details[index].kept = KeptId(builder.program.kept_sets.len() as u32 - 1);
        let op = builder.code[index].op;
        if let Op::Call { site } | Op::CallKnown { site } | Op::PushHandler { site } = op {
            let &crate::ocaml::program::Site {
                resume,
                result: slot,
                ..
            } = &builder.program.sites[site];
            let mut after = before(resume).to_vec();
            set(&mut after, slot, false);
            builder.program.sites[site].saved = kept(builder, &after, builder.kept_at[index], None);
            result = Some(slot).filter(|_| !matches!(op, Op::PushHandler { .. }));
        }
    }
}
