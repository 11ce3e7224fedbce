//! The `Primitive` instruction: numbers here, and the way to strings, objects and the outside world.
//! Each primitive does all its lookups before it allocates or has any effect, so that a miss can try it again.

use super::Mode;
use super::depth::frames_in_words;
use super::read::{Expected, Trap, byte, integer};
use super::registers::Interpreter;
use crate::engine::Word;
use crate::ocaml::numbers;
use crate::ocaml::numbers::Width;
use crate::ocaml::primitive::{FLOAT_BINARY, FLOAT_UNARY, Primitive};
use crate::ocaml::value::{self, Constant, DIVISION_BY_ZERO, FLOAT, Kind, UNIT};
use crate::source::to_text;

/// A float as an integer of `bits` bits. Out of range, OCaml gives what the processor does: the least integer.
fn truncate(value: f64, bits: u32) -> i64 {
    let least = i64::MIN >> (64 - bits);
    if value.trunc() >= least as f64 && value < -(least as f64) {
        value as i64
    } else {
        least
    }
}

impl Interpreter<'_, '_, '_> {
    #[inline(always)]
    pub fn float(&mut self, value: f64) -> Word {
        self.heap.allocate_array(FLOAT, [Word(value.to_bits())])
    }

    /// A cell for a float that was unboxed, as OCaml makes one when it reads from an array of floats.
    #[inline(never)]
    pub fn boxed(&mut self, word: Word) -> Word {
        value::as_unboxed(word).map_or(word, |value| self.float(value))
    }

    /// The arithmetic that the loop does not leave to [`primitive`](Self::primitive).
    #[inline(never)]
    pub fn float_arithmetic(
        &mut self,
        primitive: Primitive,
        left: Word,
        right: Word,
        may_be_unboxed: bool,
    ) -> Result<Word, Trap> {
        let (left, right) = (self.reader().float(left)?, self.reader().float(right)?);
        let result = match primitive {
            Primitive::FloatAdd => left + right,
            Primitive::FloatSubtract => left - right,
            Primitive::FloatMultiply => left * right,
            _ => left / right,
        };
        Ok(match value::unboxed(result) {
            Some(word) if may_be_unboxed => word,
            _ => self.float(result),
        })
    }

    #[inline(always)]
    pub fn wide(&mut self, width: Width, value: i64) -> Word {
        self.heap
            .allocate_array(width.tag(), [Word(width.wrap(value) as u64)])
    }

    #[inline(always)]
    fn on_floats(
        &mut self,
        a: Word,
        b: Word,
        operation: impl FnOnce(f64, f64) -> f64,
    ) -> Result<Word, Trap> {
        let value = operation(self.reader().float(a)?, self.reader().float(b)?);
        Ok(self.float(value))
    }

    #[inline(never)]
    pub fn primitive(&mut self, primitive: Primitive, [a, b, c]: [Word; 3]) -> Result<Word, Trap> {
        let on_integers =
            |operation: fn(i64, i64) -> i64| Ok(Word::int(operation(integer(a)?, integer(b)?)));
        match primitive {
            Primitive::Abs => Ok(Word::int(integer(a)?.abs())),
            Primitive::BitAnd => on_integers(|a, b| a & b),
            Primitive::BitOr => on_integers(|a, b| a | b),
            Primitive::BitXor => on_integers(|a, b| a ^ b),
            Primitive::ShiftLeft => on_integers(|a, b| a.wrapping_shl(b as u32)),
            Primitive::ShiftRight => on_integers(|a, b| (a & i64::MAX).wrapping_shr(b as u32)),
            Primitive::ShiftRightSigned => on_integers(|a, b| a.wrapping_shr(b as u32)),
            Primitive::FloatAdd
            | Primitive::FloatSubtract
            | Primitive::FloatMultiply
            | Primitive::FloatDivide => self.float_arithmetic(primitive, a, b, false),
            Primitive::FloatUnary(index) => {
                self.on_floats(a, a, |a, _| FLOAT_UNARY[usize::from(index)].1(a))
            }
            Primitive::FloatBinary(index) => {
                self.on_floats(a, b, FLOAT_BINARY[usize::from(index)].1)
            }
            Primitive::FloatOfInt => integer(a).map(|value| self.float(value as f64)),
            Primitive::IntOfFloat => Ok(Word::int(truncate(self.reader().float(a)?, 64))),
            Primitive::CharCode => Ok(Word::int(byte(a)?.into())),
            Primitive::CharOfCode => Ok(value::character(integer(a)? as u8)),
            Primitive::ArrayMake => self.filled(Kind::Array, a, b),
            Primitive::BytesMake => self.filled(Kind::Bytes, a, b),
            Primitive::ArrayLength => Ok(Word::int(
                self.reader().length(self.reader().array(a)?) as i64
            )),
            Primitive::BytesWrite => self.write_bytes(a, b, c),
            Primitive::ArrayGet => self.array_get(a, b).map(|value| self.boxed(value)),
            Primitive::ArraySet => self.array_set(a, b, c),
            Primitive::PartSet => match self.any_part(a, b)? {
                (cell, index) if Kind::of(cell.tag).is_mutable() => self.write(a, index, c),
                _ => Err(Expected::Mutable.found(a)),
            },
            Primitive::Cast => {
                let value = if self.program.types.has_unboxed {
                    self.reader().unwrapped(a)?
                } else {
                    a
                };
                self.state.has_cast = true;
                Ok(value)
            }
            Primitive::Wide => self.wide_operation(byte(a)?, b, c),
            Primitive::Convert => self.convert(a, b),
            Primitive::StringGet => self.string_get(a, b),
            Primitive::Hash => {
                let hashing = self.start_hash(a, b, c)?;
                self.conclude_hash(hashing)
            }
            _ if primitive.is_question() => self.question(primitive, a, b),
            _ => self.rare_primitive(primitive, a, b, c),
        }
    }

    /// The result of a primitive that [is a question](Primitive::is_question), if it takes no more than reading.
    #[inline(always)]
    pub fn answer(&self, primitive: Primitive, [a, b, c]: [Word; 3]) -> Option<Word> {
        match primitive {
            Primitive::Hash => self.start_hash(a, b, c).ok()?.result(),
            _ => self.question(primitive, a, b).ok(),
        }
    }

    #[inline(always)]
    fn question(&self, primitive: Primitive, a: Word, b: Word) -> Result<Word, Trap> {
        /// What `Obj.tag` gives for an integer.
        const INTEGER_TAG: i64 = 1000;
        let reader = self.reader();
        match primitive {
            Primitive::KindOf => self.kind_of(a),
            Primitive::MemberIndex => self.member_index(a, b),
            Primitive::StringLength => self.string_length(a),
            Primitive::BytesOfView => Ok(reader.text(a)?.0),
            Primitive::PartGet => {
                let (cell, index) = self.any_part(a, b)?;
                Ok(reader.part(a, cell, index)?)
            }
            Primitive::BlockTag => Ok(Word::int(
                reader.block(a)?.map_or(INTEGER_TAG, |block| block.tag),
            )),
            Primitive::BlockSize => Ok(Word::int(self.block_of(a)?.size() as i64)),
            Primitive::Address => Ok(Word::int(a.0 as i64)),
            Primitive::AllocatedAt => {
                let tock = reader.unwrapped(a)?.as_pointer();
                Ok(Word::int(tock.map_or(-1, |tock| tock.0 as i64)))
            }
            _ => unreachable!("{primitive:?} is no question"),
        }
    }

    #[inline(never)]
    fn rare_primitive(
        &mut self,
        primitive: Primitive,
        a: Word,
        b: Word,
        c: Word,
    ) -> Result<Word, Trap> {
        match primitive {
            _ if self.cold.is_guarding && primitive.reaches_world() => Err(Trap::Blocked),
            Primitive::FusedMultiplyAdd => self
                .reader()
                .float(c)
                .and_then(|c| self.on_floats(a, b, |a, b| a.mul_add(b, c))),
            Primitive::Scale => integer(b)
                .and_then(|exponent| self.on_floats(a, a, |a, _| numbers::scale(a, exponent))),
            Primitive::FloatBits => match (self.reader().float(a)?, integer(b)?) {
                (value, 32) => Ok(self.wide(Width::Int32, (value as f32).to_bits().into())),
                (value, _) => Ok(self.wide(Width::Int64, value.to_bits() as i64)),
            },
            Primitive::FloatOfBits => match self.reader().wide(a)? {
                (Width::Int32, bits) => Ok(self.float(f32::from_bits(bits as u32).into())),
                (_, bits) => Ok(self.float(f64::from_bits(bits as u64))),
            },
            Primitive::PartCount => Ok(Word::int(
                self.reader()
                    .cell(a)?
                    .map_or(0, |cell| self.reader().length(cell)) as i64,
            )),
            Primitive::MembersMake => self.make_members(a),
            Primitive::ConstructorName => self.constructor_name(a),
            Primitive::ConstructorRank => Ok(Word::int(super::hash::immediate(self.program, a))),
            Primitive::HashMix => super::hash::mix(&self.reader(), integer(a)? as u32, b),
            Primitive::Marshal => self.marshal(a, b),
            Primitive::Unmarshal => self.unmarshal(a),
            Primitive::Big => self.big_operation(a, b, c),
            Primitive::BlockGet
            | Primitive::BlockSet
            | Primitive::BlockMake
            | Primitive::BlockCopy
            | Primitive::CellMake
            | Primitive::CanChange
            | Primitive::ExtensionOf
            | Primitive::ExtensionMake => self.object_primitive(primitive, a, b, c),
            Primitive::FiberCurrent
            | Primitive::FiberBase
            | Primitive::FiberDepth
            | Primitive::FiberHere
            | Primitive::FiberStart
            | Primitive::FiberSwitch
            | Primitive::FiberLeave
            | Primitive::StepsTaken
            | Primitive::ThreadSwitch
            | Primitive::ThreadQuantum => self.fiber_primitive(primitive, a, b),
            Primitive::BacktraceGet
            | Primitive::BacktraceSet
            | Primitive::ContinuationHere
            | Primitive::WaitingFrame
            | Primitive::PlaceOf => self.backtrace_primitive(primitive, a),
            Primitive::Stop => {
                let reason = to_text(&self.reader().string(a)?).into_owned();
                Err(Expected::Nothing.found(self.cold.stop_reasons.number(&reason.into()).word()))
            }
            Primitive::LexerScan => self.lexer_scan(a, b, c),
            Primitive::Root => self.root(integer(a)?, integer(b)? as usize),
            Primitive::HeldCount => self.held_count(a, b == value::TRUE),
            Primitive::LimitStack => {
                self.state.most_frames = Some(frames_in_words(integer(a)?.max(0) as u64));
                Err(Trap::Deepened)
            }
            Primitive::SetLastResort => match Constant::of(a) {
                Some(Constant::Function(function)) => {
                    self.state.last_resort = Some(function);
                    Ok(UNIT)
                }
                _ => Err(Expected::Function.found(a)),
            },
            Primitive::Lacking => Err(Expected::Lacking.found(a)),
            Primitive::Reserve => self.check_size(integer(a)?.max(0) as usize).map(|()| UNIT),
            Primitive::Print => self.print(a),
            Primitive::LastError => Ok(Word::int(self.state.last_error.0.into())),
            Primitive::System => self.system(a, b, c),
            Primitive::Exit => {
                self.state.mode = Mode::Exited(integer(a)? as i32 & 0xff);
                Err(Trap::Switched)
            }
            _ => self.string_primitive(primitive, a, b, c),
        }
    }

    /// Arithmetic on `Int32.t`, `Int64.t` and `Nativeint.t`, named by a character.
    fn wide_operation(&mut self, operation: u8, left: Word, right: Word) -> Result<Word, Trap> {
        let (width, left) = self.reader().wide(left)?;
        let right = if matches!(operation, b'<' | b'>' | b'}') {
            integer(right)?
        } else {
            self.reader().wide(right)?.1
        };
        let (mask, shift) = (
            u64::MAX >> (64 - width.bits()),
            right as u32 & (width.bits() - 1),
        );
        let value = match operation {
            b'/' | b'%' | b'q' | b'r' if right == 0 => {
                return Err(Trap::Raise(Constant::Constructor(DIVISION_BY_ZERO).word()));
            }
            b'+' => left.wrapping_add(right),
            b'-' => left.wrapping_sub(right),
            b'*' => left.wrapping_mul(right),
            b'/' => left.wrapping_div(right),
            b'%' => left.wrapping_rem(right),
            b'q' => ((left as u64 & mask) / (right as u64 & mask)) as i64,
            b'r' => ((left as u64 & mask) % (right as u64 & mask)) as i64,
            b'&' => left & right,
            b'|' => left | right,
            b'^' => left ^ right,
            b'<' => left << shift,
            b'>' => left >> shift,
            _ => ((left as u64 & mask) >> shift) as i64,
        };
        Ok(self.wide(width, value))
    }

    /// Any number as one of the same type as `sample`.
    fn convert(&mut self, sample: Word, number: Word) -> Result<Word, Trap> {
        let reader = self.reader();
        let tag = reader.cell(sample)?.map(|cell| cell.tag);
        let width = tag.and_then(Width::of);
        let value = match number.as_int() {
            Some(value) => value,
            _ if let Some(float) = reader.as_float(number)? => {
                truncate(float, width.map_or(64, Width::bits))
            }
            _ => reader.wide(number)?.1,
        };
        Ok(match width {
            Some(width) => self.wide(width, value),
            None if tag == Some(FLOAT) => self.float(value as f64),
            None => Word::int(value),
        })
    }
}
