//! The digests of a trace of values. They go by names and contents, never by tags or tocks, which an edit changes. They are
//! made as the instruction runs, since afterwards its cells may be gone.

use super::registers::Interpreter;
use crate::engine::{Miss, Tag, Word};
use crate::language::Scrutiny;
use crate::ocaml::program::{Pc, uses};
use crate::ocaml::value::{Constant, FLOAT, Kind, TUPLE, as_unboxed};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// A deep look at a value takes in this many of its parts.
const DEEP_PARTS: u32 = 64;
const REMEMBERED: usize = 1 << 10;

#[derive(Default)]
pub struct Digester {
    /// By instruction.
    table: Vec<Scrutiny>,
    pub digests: Vec<u64>,
    /// The latest shallow digests, so that a long string is not read at each use.
    remembered: Vec<(Word, u64)>,
}

impl Digester {
    pub fn new(table: Vec<Scrutiny>) -> Digester {
        Digester {
            table,
            digests: vec![0; crate::language::TRACE_LENGTH as usize],
            remembered: vec![(Word::int(0), 0); REMEMBERED],
        }
    }
}

#[inline(always)]
fn mix(digest: u64, next: u64) -> u64 {
    (digest.rotate_left(23) ^ next).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Interpreter<'_, '_, '_> {
    fn name_digest(&self, tag: Tag) -> u64 {
        FxBuildHasher.hash_one(&*self.program.types.constructor(tag).name)
    }

    /// Takes in a value and as many of its parts as `parts` has left. Functions and mutable objects give 0.
    fn digest_of(&self, word: Word, parts: &mut u32) -> Result<u64, Miss> {
        if let Some(float) = as_unboxed(word) {
            return Ok(float.to_bits());
        }
        let Some(cell) = self.reader().cell(word)? else {
            return Ok(match Constant::of(word) {
                Some(Constant::Constructor(tag)) => self.name_digest(tag),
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
            Kind::Constructor => self.name_digest(cell.tag),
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
    fn digest_of_other(&mut self, word: Word, scrutiny: Scrutiny) -> Result<u64, Miss> {
        if scrutiny == Scrutiny::Deep {
            return self.digest_of(word, &mut { DEEP_PARTS });
        }
        let place = (mix(0, word.0) >> (u64::BITS - REMEMBERED.ilog2())) as usize;
        if self.cold.trace.digester.remembered[place].0 != word {
            self.cold.trace.digester.remembered[place] = (word, self.digest_of(word, &mut 0)?);
        }
        Ok(self.cold.trace.digester.remembered[place].1)
    }

    /// Notes the digest of the instruction that is about to run.
    #[inline(always)]
    pub fn note_values(&mut self, index: usize, pc: Pc) -> Result<(), Miss> {
        let scrutiny = match self.cold.trace.digester.table.get(pc.index()) {
            None | Some(Scrutiny::Skipped) => {
                self.cold.trace.digester.digests[index] = 0;
                return Ok(());
            }
            Some(&scrutiny) => scrutiny,
        };
        let (mut digest, mut miss) = (0, Ok(()));
        uses(self.program, pc, &mut |slot| {
            let word = self.get(slot);
            let own = match word.as_int() {
                Some(_) => Ok(word.0),
                None => self.digest_of_other(word, scrutiny),
            };
            match own {
                Ok(own) => digest = mix(digest, own),
                Err(missed) => miss = Err(missed),
            }
        });
        self.cold.trace.digester.digests[index] = digest;
        miss
    }
}
