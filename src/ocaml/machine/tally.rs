//! Adding up a series of keys and values as the run goes, so that two runs can be compared without a trace. Machine code
//! does the same sums, in `native/tallying.rs`.

use super::registers::Interpreter;
use super::run::Exit;
use super::store::GOLDEN_RATIO;
use crate::engine::Miss;
use crate::language::{Milestone, TALLY_BLOCK};
use crate::ocaml::program::Pc;

/// Mixes both halves of a product, so that no bit of the number is lost on the sum.
pub fn fold(number: u64) -> u64 {
    let product = u128::from(number) * u128::from(GOLDEN_RATIO);
    product as u64 ^ (product >> u64::BITS) as u64
}

#[derive(Default)]
pub struct Tally {
    /// By instruction. It is empty while nothing is tallied.
    pub keys: Vec<Option<i32>>,
    /// Changes with the keys, since machine code is made for one set of them.
    pub version: u32,
    pub sum: u64,
    /// The entries until the next milestone. Each entry is mixed with this, so their order counts.
    pub left: u64,
    /// The transitions that have been taken in. One that has to be tried again is not taken in twice.
    pub done: u64,
    pub milestones: Vec<Milestone>,
}

impl Tally {
    pub fn restart(&mut self, keys: &[Option<u64>]) {
        *self = Tally {
            keys: keys
                .iter()
                .map(|key| key.map(|key| fold(key) as i32))
                .collect(),
            version: self.version.wrapping_add(1),
            left: TALLY_BLOCK,
            ..Tally::default()
        };
    }

    pub fn key(&self, pc: Pc) -> Option<i32> {
        *self.keys.get(pc.index())?
    }
}

impl Interpreter<'_, '_, '_> {
    /// A replay is not watched, and is no part of a tally.
    pub fn is_tallying(&self) -> bool {
        !self.cold.trace.tally.keys.is_empty() && self.heap.is_watched()
    }

    /// Takes in the instruction that is about to run.
    fn tally_next(&mut self) -> Result<(), Miss> {
        let (pc, now, trace) = (self.state.pc, self.heap.transitions(), &*self.cold.trace);
        let Some(key) = trace.tally.key(pc).filter(|_| now >= trace.tally.done) else {
            return Ok(());
        };
        let mut entry = trace.tally.left ^ i64::from(key) as u64;
        let (scrutiny, slots) = trace.digester.looked_at(self.program, pc);
        for &slot in &slots {
            entry = fold(entry ^ self.tallied_value(self.get(slot), scrutiny)?);
        }
        let tally = &mut self.cold.trace.tally;
        tally.sum = tally
            .sum
            .wrapping_add(if slots.is_empty() { fold(entry) } else { entry });
        tally.left -= 1;
        tally.done = now + 1;
        if tally.left == 0 {
            tally.left = TALLY_BLOCK;
            tally.milestones.push(Milestone {
                sum: tally.sum,
                transitions: now + 1,
            });
        }
        Ok(())
    }

    /// Does what [`Interpreter::interpret`] does, and keeps the tally.
    pub fn interpret_tallying(&mut self, count: u64) -> Exit {
        for _ in 0..count {
            if let Err(miss) = self.tally_next() {
                return Exit::Trap(miss.into());
            }
            match self.interpret(1) {
                Exit::Interpreted => {}
                exit => return exit,
            }
        }
        Exit::Interpreted
    }
}
