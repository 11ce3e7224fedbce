//! Integers of any size, which `Z`, `Big_int` and `Num` are written over. One that fits a word is a plain integer.

use super::read::{Expected, Reader, Trap, byte, integer};
use super::registers::Interpreter;
use crate::engine::{Cells, Word};
use crate::ocaml::value::{BIG, Constant, DIVISION_BY_ZERO, INVALID_ARGUMENT, UNIT};
use num_bigint::{BigInt, Sign};
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, ToPrimitive};

/// The operations, by the characters that the library names them with.
#[derive(Clone, Copy)]
enum Operation {
    Add,
    Subtract,
    Multiply,
    Quotient,
    Remainder,
    And,
    Or,
    Xor,
    Gcd,
    ShiftLeft,
    ShiftRight,
    Root,
    Bits,
    Ones,
    ToText,
    OfText,
    ToFloat,
    OfFloat,
}

impl Operation {
    fn named(letter: u8) -> Option<Operation> {
        use Operation::*;
        Some(match letter {
            b'+' => Add,
            b'-' => Subtract,
            b'*' => Multiply,
            b'/' => Quotient,
            b'%' => Remainder,
            b'&' => And,
            b'|' => Or,
            b'^' => Xor,
            b'g' => Gcd,
            b'<' => ShiftLeft,
            b'>' => ShiftRight,
            b'r' => Root,
            b'b' => Bits,
            b'1' => Ones,
            b't' => ToText,
            b'p' => OfText,
            b'f' => ToFloat,
            b'F' => OfFloat,
            _ => return None,
        })
    }
}

/// Two numbers of a million bits take some tens of milliseconds to multiply. Past that the operation gives `()`, and the
/// library splits them, so that the work can be cancelled.
const LARGEST_PRODUCT_OF_BITS: u64 = 1 << 40;

const OUT_OF_DOMAIN: Trap = Trap::Fail(INVALID_ARGUMENT, &"Z: argument out of range");

/// A cell has the digits of the magnitude, lowest first, and then this word if the number is negative, or else 0.
const NEGATIVE: Word = Word(1);

pub fn big_in(words: &[Word]) -> Option<BigInt> {
    let (&sign, digits) = words.split_last()?;
    let sign = if sign == NEGATIVE {
        Sign::Minus
    } else {
        Sign::Plus
    };
    Some(BigInt::from_slice(sign, bytemuck::cast_slice(digits)))
}

impl<C: Cells> Reader<'_, C> {
    pub fn big(&self, value: Word) -> Result<BigInt, Trap> {
        match (value.as_int(), self.cell(value)?) {
            (Some(small), _) => Ok(small.into()),
            (_, Some(cell))
                if cell.tag == BIG
                    && let Some(big) = big_in(cell.words) =>
            {
                Ok(big)
            }
            _ => Err(Expected::Integer.found(value)),
        }
    }
}

impl Interpreter<'_, '_, '_> {
    fn big(&mut self, value: &BigInt) -> Result<Word, Trap> {
        if let Some(small) = value
            .to_i64()
            .filter(|&small| Word::int(small).as_int() == Some(small))
        {
            return Ok(Word::int(small));
        }
        self.check_size(value.bits() as usize / 8)?;
        let digits = value.iter_u64_digits();
        let (cell, words) = self.heap.allocate_unfilled(BIG, digits.len() + 1);
        words[digits.len()] = if value.is_negative() {
            NEGATIVE
        } else {
            Word(0)
        };
        for (word, digit) in words.iter_mut().zip(digits) {
            *word = Word(digit);
        }
        Ok(cell)
    }

    pub fn big_operation(&mut self, name: Word, first: Word, second: Word) -> Result<Word, Trap> {
        let operation = Operation::named(byte(name)?).ok_or_else(|| Expected::Char.found(name))?;
        let reader = self.reader();
        let count = || u32::try_from(integer(second)?).map_err(|_| OUT_OF_DOMAIN);
        let radix = || {
            count().and_then(|radix| {
                if (2..=36).contains(&radix) {
                    Ok(radix)
                } else {
                    Err(OUT_OF_DOMAIN)
                }
            })
        };
        let left = match operation {
            Operation::OfText => {
                BigInt::parse_bytes(&reader.string(first)?, radix()?).ok_or(OUT_OF_DOMAIN)?
            }
            Operation::OfFloat => BigInt::from_f64(reader.float(first)?).ok_or(OUT_OF_DOMAIN)?,
            _ => reader.big(first)?,
        };
        let right = || reader.big(second);
        let value = match operation {
            Operation::OfText | Operation::OfFloat => left,
            Operation::Add => left + right()?,
            Operation::Subtract => left - right()?,
            Operation::Multiply => {
                let right = right()?;
                if left.bits().saturating_mul(right.bits()) > LARGEST_PRODUCT_OF_BITS {
                    self.check_size((left.bits() + right.bits()) as usize / 8)?;
                    return Ok(UNIT);
                }
                left * right
            }
            Operation::Quotient | Operation::Remainder if second == Word::int(0) => {
                return Err(Trap::Raise(Constant::Constructor(DIVISION_BY_ZERO).word()));
            }
            Operation::Quotient => left / right()?,
            Operation::Remainder => left % right()?,
            Operation::And => left & right()?,
            Operation::Or => left | right()?,
            Operation::Xor => left ^ right()?,
            Operation::Gcd => left.gcd(&right()?),
            Operation::ShiftLeft => {
                self.check_size(count()? as usize / 8)?;
                left << count()?
            }
            Operation::ShiftRight => left >> integer(second)?.clamp(0, u32::MAX.into()),
            Operation::Root if count()? == 0 || (left.is_negative() && count()?.is_even()) => {
                return Err(OUT_OF_DOMAIN);
            }
            Operation::Root => left.nth_root(count()?),
            Operation::Bits => left.bits().into(),
            Operation::Ones => left.magnitude().count_ones().into(),
            Operation::ToText => return self.string(left.to_str_radix(radix()?).as_bytes()),
            Operation::ToFloat => return Ok(self.float(left.to_f64().unwrap_or(f64::NAN))),
        };
        self.big(&value)
    }
}
