//! The inner loop of the automaton that runs ocamllex's tables. The library does the rest: refilling the buffer, the end
//! of the input, and lexers with named parts.

use super::read::{Expected, OUT_OF_BOUNDS, Trap, integer};
use super::registers::Interpreter;
use crate::engine::Word;
use crate::ocaml::value::TUPLE;

/// The buffer is read in pieces of this size, since most tokens are short.
const PIECE: usize = 32;
/// One transition reads at most this many pieces.
const MOST_PIECES: usize = 64;
/// The state that stands for having found the longest match.
const FINISHED: i64 = -1;

/// A table is a string of signed 16-bit numbers, low byte first.
fn entry(table: &[u8], index: i64) -> Result<i64, Trap> {
    let pair = table
        .as_chunks()
        .0
        .get(index as usize)
        .ok_or(OUT_OF_BOUNDS)?;
    Ok(i16::from_le_bytes(*pair).into())
}

impl Interpreter<'_, '_, '_> {
    /// Takes the automaton as far as the buffer allows. `progress` has the state, the place in the buffer, the end and the
    /// action of the longest match so far, and the end of the buffer's contents. The result has the same.
    pub fn lexer_scan(&mut self, tables: Word, buffer: Word, progress: Word) -> Result<Word, Trap> {
        let reader = self.reader();
        let words = |value: Word| {
            let cell = reader.cell(value)?;
            cell.and_then(|cell| cell.fields().first_chunk::<5>())
                .ok_or(Expected::Tuple(5).found(value))
        };
        let [bases, accepted, defaults, moves, checks] =
            words(tables)?.map(|table| reader.string(table));
        let (bases, accepted, defaults, moves, checks) =
            (bases?, accepted?, defaults?, moves?, checks?);
        let [state, place, last, action, end] = words(progress)?.map(integer);
        let (mut state, mut place, mut last, mut action, end) =
            (state?, place?, last?, action?, end?);
        'pieces: for _ in 0..MOST_PIECES {
            let start = usize::try_from(place).map_err(|_| OUT_OF_BOUNDS)?;
            let piece = reader.substring(
                buffer,
                start..start + ((end - place).max(0) as usize).min(PIECE),
            )?;
            for &symbol in piece.iter() {
                let base = entry(&bases, state)?;
                if base < 0 {
                    (state, last, action) = (FINISHED, place, -base - 1);
                    break 'pieces;
                }
                if let accepts @ 0.. = entry(&accepted, state)? {
                    (last, action) = (place, accepts);
                }
                let index = base + i64::from(symbol);
                let is_listed = entry(&checks, index)? == state;
                state = if is_listed {
                    entry(&moves, index)?
                } else {
                    entry(&defaults, state)?
                };
                if state < 0 {
                    break 'pieces;
                }
                place += 1;
            }
            if piece.len() < PIECE {
                break;
            }
        }
        Ok(self
            .heap
            .allocate(TUPLE, [state, place, last, action, end].map(Word::int)))
    }
}
