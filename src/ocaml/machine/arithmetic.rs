//! What the instructions on integers mean. The instruction loop and a breakpoint's condition both use these.
//!
//! The integer `n` is the word `2n + 1`, so most of them work without untagging. Both operands must be integers.

use crate::engine::Word;

#[inline(always)]
pub fn both_integers(left: Word, right: Word) -> bool {
    left.0 & right.0 & 1 == 1
}

#[inline(always)]
pub fn add(left: Word, right: Word) -> Word {
    Word(left.0.wrapping_add(right.0 - 1))
}

#[inline(always)]
pub fn subtract(left: Word, right: Word) -> Word {
    Word(left.0.wrapping_sub(right.0 - 1))
}

#[inline(always)]
pub fn multiply(left: Word, right: Word) -> Word {
    Word((left.0 >> 1).wrapping_mul(right.0 - 1) | 1)
}

#[inline(always)]
fn untagged(word: Word) -> i64 {
    word.0 as i64 >> 1
}

/// Gives `None` for a division by zero.
#[inline(always)]
pub fn divide(left: Word, right: Word) -> Option<Word> {
    untagged(left).checked_div(untagged(right)).map(Word::int)
}

/// Gives `None` for a division by zero.
#[inline(always)]
pub fn modulo(left: Word, right: Word) -> Option<Word> {
    untagged(left).checked_rem(untagged(right)).map(Word::int)
}

#[inline(always)]
pub fn shift_left(value: Word, count: Word) -> Word {
    Word((value.0 - 1).wrapping_shl((count.0 >> 1) as u32) | 1)
}

#[inline(always)]
pub fn shift_right(value: Word, count: Word) -> Word {
    Word(value.0.wrapping_shr((count.0 >> 1) as u32) | 1)
}
