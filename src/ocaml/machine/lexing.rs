//! The inner loop of the automaton that runs ocamllex's tables. The library does the rest: refilling the buffer, the end
//! of the input, and lexers with named parts.

use super::read::{Expected, OUT_OF_BOUNDS, Trap, integer};
use super::registers::Interpreter;
use super::store::NARROW_SHIFT;
use crate::engine::Word;
use crate::ocaml::value::TUPLE;

/// The buffer is read a page of the store at a time.
const PIECE: usize = 1 << NARROW_SHIFT;
/// One transition reads at most this many pieces.
const MOST_PIECES: usize = 8;
/// The state that stands for having found the longest match.
const FINISHED: i64 = -1;

/// A table is a string of signed 16-bit numbers, low byte first.
#[inline(always)]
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
        let [state, place, last, action, end] = self.five_fields(progress)?;
        let (mut state, mut place, end) = (integer(state)?, integer(place)?, integer(end)?);
        let (mut last, mut action) = (integer(last)?, integer(action)?);
        self.bring_in(buffer, place as usize)?;
        let reader = self.reader();
        let [bases, accepted, defaults, moves, checks] = self.five_fields(tables)?;
        let (bases, accepted) = (reader.string(bases)?, reader.string(accepted)?);
        let (defaults, moves) = (reader.string(defaults)?, reader.string(moves)?);
        let checks = reader.string(checks)?;
        let (bases, accepted, defaults) = (&*bases, &*accepted, &*defaults);
        let (moves, checks) = (&*moves, &*checks);
        'pieces: for _ in 0..MOST_PIECES {
            let start = usize::try_from(place).map_err(|_| OUT_OF_BOUNDS)?;
            let length = ((end - place).max(0) as usize).min(PIECE - start % PIECE);
            let piece = reader.substring(buffer, start..start + length)?;
            for &symbol in piece.iter() {
                let base = entry(bases, state)?;
                if base < 0 {
                    (state, last, action) = (FINISHED, place, -base - 1);
                    break 'pieces;
                }
                if let accepts @ 0.. = entry(accepted, state)? {
                    (last, action) = (place, accepts);
                }
                let index = base + i64::from(symbol);
                let is_listed = entry(checks, index)? == state;
                state = if is_listed {
                    entry(moves, index)?
                } else {
                    entry(defaults, state)?
                };
                if state < 0 {
                    break 'pieces;
                }
                place += 1;
            }
            if place >= end {
                break;
            }
        }
        let int = Word::int;
        let progress = [int(state), int(place), int(last), int(action), int(end)];
        Ok(self.heap.allocate_array(TUPLE, progress))
    }

    #[inline(always)]
    fn five_fields(&self, value: Word) -> Result<[Word; 5], Trap> {
        let fields = self
            .reader()
            .cell(value)?
            .and_then(|cell| cell.fields().first_chunk());
        fields
            .copied()
            .ok_or_else(|| Expected::Tuple(5).found(value))
    }
}
