//! The digests of a trace of values. They go by names and contents, never by tags or tocks, which an edit changes. They are
//! made as the instruction runs, since afterwards its cells may be gone.

use super::registers::Interpreter;
use super::store::GOLDEN_RATIO;
use super::tally::fold;
use crate::engine::{Miss, Tag, Word};
use crate::language::Scrutiny;
use crate::ocaml::program::{Pc, Program, Slot, uses};
use crate::ocaml::value::{Constant, FLOAT, Kind, TUPLE, as_unboxed};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use std::cell::Cell;
use std::hash::BuildHasher;

/// A deep look at a value takes in this many of its parts.
const DEEP_PARTS: u32 = 64;
const REMEMBERED: usize = 1 << 13;

/// What is looked at before one instruction. Most have so few operands that they are listed here.
#[derive(Clone, Copy)]
enum Look {
    Nothing,
    Pair(Scrutiny, [Slot; 2]),
    All(Scrutiny),
}

#[derive(Default)]
pub struct Digester {
    /// By instruction.
    table: Vec<Look>,
    pub digests: Vec<u64>,
    shallow: Remembered,
    deep: Remembered,
    names: Remembered,
}

/// The latest digests, so that a long string or a large value is not read at each use.
#[derive(Default)]
struct Remembered(Vec<Cell<(Word, u64)>>);

impl Remembered {
    fn new() -> Remembered {
        Remembered(vec![Cell::new((Word::int(0), 0)); REMEMBERED])
    }

    /// A word's digest, which is made only if its one entry holds another's.
    fn get_or_make(
        &self,
        word: Word,
        make: impl FnOnce() -> Result<u64, Miss>,
    ) -> Result<u64, Miss> {
        let entry = &self.0[(mix(0, word.0) >> (u64::BITS - REMEMBERED.ilog2())) as usize];
        if entry.get().0 != word {
            entry.set((word, make()?));
        }
        Ok(entry.get().1)
    }
}

impl Digester {
    pub fn new(program: &Program, table: Vec<Scrutiny>) -> Digester {
        let look = |(pc, scrutiny)| {
            let mut slots = Vec::new();
            if scrutiny != Scrutiny::Skipped {
                uses(program, Pc(pc), &mut |slot| slots.push(slot));
            }
            match slots[..] {
                [] => Look::Nothing,
                [only] => Look::Pair(scrutiny, [only; 2]),
                [first, second] => Look::Pair(scrutiny, [first, second]),
                _ => Look::All(scrutiny),
            }
        };
        Digester {
            table: (0..).zip(table).map(look).collect(),
            digests: vec![0; crate::language::TRACE_LENGTH as usize],
            shallow: Remembered::new(),
            deep: Remembered::new(),
            names: Remembered::new(),
        }
    }

    /// The slots whose values count at an instruction, and how closely.
    pub fn looked_at(&self, program: &Program, pc: Pc) -> (Scrutiny, SmallVec<[Slot; 4]>) {
        let mut slots = SmallVec::new();
        match self.table.get(pc.index()) {
            None | Some(Look::Nothing) => (Scrutiny::Skipped, slots),
            Some(&(Look::Pair(scrutiny, _) | Look::All(scrutiny))) => {
                uses(program, pc, &mut |slot| slots.push(slot));
                (scrutiny, slots)
            }
        }
    }
}

#[inline(always)]
fn mix(digest: u64, next: u64) -> u64 {
    (digest.rotate_left(23) ^ next).wrapping_mul(GOLDEN_RATIO)
}

impl Interpreter<'_, '_, '_> {
    fn name_digest(&self, tag: Tag) -> Result<u64, Miss> {
        let names = &self.cold.trace.digester.names;
        names.get_or_make(Constant::Constructor(tag).word(), || {
            Ok(FxBuildHasher.hash_one(&*self.program.types.constructor(tag).name))
        })
    }

    /// Takes in a value and as many of its parts as `parts` has left. Functions and mutable objects give 0.
    fn digest_of(&self, word: Word, parts: &mut u32) -> Result<u64, Miss> {
        if let Some(float) = as_unboxed(word) {
            return Ok(float.to_bits());
        }
        let Some(cell) = self.reader().cell(word)? else {
            return Ok(match Constant::of(word) {
                Some(Constant::Constructor(tag)) => self.name_digest(tag)?,
                Some(Constant::Function(_)) => 0,
                _ => word.0,
            });
        };
        let mut digest = match Kind::of(cell.tag) {
            Kind::Raw if cell.tag == FLOAT => return Ok(cell.words[0].0),
            Kind::Raw => {
                return Ok(cell
                    .words
                    .iter()
                    .fold(1, |digest, word| mix(digest, word.0)));
            }
            Kind::Constructor => self.name_digest(cell.tag)?,
            Kind::Record => 0,
            _ if cell.tag == TUPLE => 0,
            _ => return Ok(0),
        };
        for &part in cell.words {
            let Some(left) = parts.checked_sub(1) else {
                break;
            };
            *parts = left;
            digest = mix(digest, self.digest_of(part, parts)?);
        }
        Ok(digest)
    }

    #[inline(never)]
    fn digest_of_other(&self, word: Word, scrutiny: Scrutiny) -> Result<u64, Miss> {
        let digester = &self.cold.trace.digester;
        let (remembered, mut parts) = match scrutiny {
            Scrutiny::Deep => (&digester.deep, DEEP_PARTS),
            Scrutiny::Shallow | Scrutiny::Skipped => (&digester.shallow, 0),
        };
        remembered.get_or_make(word, || self.digest_of(word, &mut parts))
    }

    /// What a value counts as in a tally. It is never 0.
    #[inline(always)]
    pub fn tallied_value(&self, word: Word, scrutiny: Scrutiny) -> Result<u64, Miss> {
        match word.as_int() {
            Some(_) => Ok(word.0),
            None => Ok(fold(self.digest_of_other(word, scrutiny)?) | 1),
        }
    }

    #[inline(always)]
    fn digest_in(&mut self, slot: Slot, scrutiny: Scrutiny) -> Result<u64, Miss> {
        match self.get(slot) {
            word if word.as_int().is_some() => Ok(word.0),
            word => self.digest_of_other(word, scrutiny),
        }
    }

    #[inline(never)]
    fn digest_of_all(&mut self, pc: Pc, scrutiny: Scrutiny) -> Result<u64, Miss> {
        let mut digest = Ok(0);
        uses(self.program, pc, &mut |slot| {
            digest = digest.and_then(|digest| Ok(mix(digest, self.digest_in(slot, scrutiny)?)));
        });
        digest
    }

    /// Notes the digest of the instruction that is about to run.
    #[inline(always)]
    pub fn note_values(&mut self, index: usize, pc: Pc) -> Result<(), Miss> {
        self.cold.trace.digester.digests[index] =
            match self.cold.trace.digester.table.get(pc.index()) {
                None | Some(Look::Nothing) => 0,
                Some(&Look::Pair(scrutiny, [first, second])) => mix(
                    mix(0, self.digest_in(first, scrutiny)?),
                    self.digest_in(second, scrutiny)?,
                ),
                Some(&Look::All(scrutiny)) => self.digest_of_all(pc, scrutiny)?,
            };
        Ok(())
    }
}
