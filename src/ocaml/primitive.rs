//! The operations that the library is written over, by the names that its `external` declarations give.

use crate::engine::Word;
use std::ops::Range;

/// The indices that `bytes_write` is given as one integer, `start * 512 + count`.
pub fn stretch(place: i64) -> Range<usize> {
    let start = place as usize >> 9;
    start..start + place as usize % 512
}

macro_rules! primitives {
    ($($variant:ident $name:literal $arity:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Primitive {
            $($variant,)*
            /// An index into [`FLOAT_UNARY`].
            FloatUnary(u8),
            /// An index into [`FLOAT_BINARY`].
            FloatBinary(u8),
        }

        impl Primitive {
            pub fn named(name: &str) -> Option<Primitive> {
                match name {
                    $($name => Some(Primitive::$variant),)*
                    _ => {
                        let unary = FLOAT_UNARY.iter().position(|(each, _)| *each == name);
                        let binary = FLOAT_BINARY.iter().position(|(each, _)| *each == name);
                        let binary = binary.map(|index| Primitive::FloatBinary(index as u8));
                        unary.map(|index| Primitive::FloatUnary(index as u8)).or(binary)
                    }
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Primitive::$variant => $name,)*
                    Primitive::FloatUnary(index) => FLOAT_UNARY[usize::from(index)].0,
                    Primitive::FloatBinary(index) => FLOAT_BINARY[usize::from(index)].0,
                }
            }

            pub fn arity(self) -> usize {
                match self {
                    $(Primitive::$variant => $arity,)*
                    Primitive::FloatUnary(_) => 1,
                    Primitive::FloatBinary(_) => 2,
                }
            }
        }
    };
}

primitives! {
    // These are lowered to other terms or to instructions of their own.
    Identity "%identity" 1,
    Ignore "%ignore" 1,
    Apply "%apply" 2,
    Pipe "%revapply" 2,
    And "%sequand" 2,
    Or "%sequor" 2,
    Not "%boolnot" 1,
    MakeRef "make_ref" 1,
    Dereference "dereference" 1,
    Assign "assign" 2,
    Increment "increment" 1,
    Decrement "decrement" 1,
    First "first" 1,
    Second "second" 1,
    Raise "%raise" 1,
    Negate "%negint" 1,
    Add "%addint" 2,
    Subtract "%subint" 2,
    Multiply "%mulint" 2,
    Divide "%divint" 2,
    Modulo "%modint" 2,
    Equal "%equal" 2,
    NotEqual "%notequal" 2,
    Less "%lessthan" 2,
    Greater "%greaterthan" 2,
    LessOrEqual "%lessequal" 2,
    GreaterOrEqual "%greaterequal" 2,
    Same "%eq" 2,
    NotSame "%noteq" 2,
    Compare "%compare" 2,
    Min "min" 2,
    Max "max" 2,
    // The rest are run by the `Primitive` instruction.
    Abs "abs" 1,
    BitAnd "%andint" 2,
    BitOr "%orint" 2,
    BitXor "%xorint" 2,
    ShiftLeft "%lslint" 2,
    ShiftRight "%lsrint" 2,
    ShiftRightSigned "%asrint" 2,
    FloatAdd "%addfloat" 2,
    FloatSubtract "%subfloat" 2,
    FloatMultiply "%mulfloat" 2,
    FloatDivide "%divfloat" 2,
    FloatOfInt "%floatofint" 1,
    IntOfFloat "%intoffloat" 1,
    FusedMultiplyAdd "fma" 3,
    Scale "ldexp" 2,
    FloatBits "float_bits" 2,
    FloatOfBits "float_of_bits" 1,
    Wide "wide" 3,
    Convert "convert" 2,
    FormatNumber "format_number" 3,
    ParseNumber "parse_number" 2,
    FormatAsC "caml_format_int" 2,
    NumberText "number_text" 1,
    CharCode "char_code" 1,
    CharOfCode "char_of_code" 1,
    StringLength "%string_length" 1,
    StringGet "%string_safe_get" 2,
    StringAppend "string_append" 2,
    StringSub "string_sub" 3,
    StringRepeat "string_repeat" 2,
    StringJoin "string_join" 1,
    StringJoinIfSmall "string_join_if_small" 1,
    StringFind "string_find" 3,
    StringEscape "string_escape" 2,
    Digest "digest" 1,
    Blake2 "blake2" 3,
    AddressText "address_text" 1,
    AddressBytes "address_bytes" 1,
    LexerScan "lexer_scan" 3,
    ArrayMake "array_make" 2,
    BytesMake "bytes_make" 2,
    BytesOfString "bytes_of_string" 1,
    BytesView "bytes_view" 1,
    BytesOfView "%bytes_of_string" 1,
    BytesWrite "bytes_write" 3,
    BytesChunk "bytes_chunk" 3,
    ArrayLength "%array_length" 1,
    ArrayGet "%array_safe_get" 2,
    ArraySet "%array_safe_set" 3,
    PartGet "part_get" 2,
    PartSet "part_set" 3,
    PartCount "part_count" 1,
    MembersMake "members_make" 1,
    MemberIndex "member_index" 2,
    KindOf "kind_of" 1,
    ConstructorName "constructor_name" 1,
    ConstructorRank "constructor_rank" 1,
    Hash "hash" 3,
    HashMix "hash_mix" 2,
    Big "big" 3,
    Marshal "marshal" 2,
    Unmarshal "unmarshal" 1,
    Cast "cast" 1,
    BlockTag "block_tag" 1,
    BlockSize "block_size" 1,
    BlockGet "block_get" 2,
    BlockSet "block_set" 3,
    BlockMake "block_make" 2,
    BlockCopy "block_copy" 1,
    CellMake "cell_make" 2,
    CanChange "can_change" 1,
    Address "address" 1,
    ExtensionOf "extension_of" 1,
    ExtensionMake "extension_make" 2,
    FiberCurrent "fiber_current" 1,
    FiberBase "fiber_base" 1,
    FiberDepth "fiber_depth" 1,
    FiberHere "fiber_here" 1,
    FiberStart "fiber_start" 1,
    FiberSwitch "fiber_switch" 2,
    FiberLeave "fiber_leave" 1,
    ThreadSwitch "thread_switch" 2,
    ThreadQuantum "thread_quantum" 2,
    StepsTaken "steps_taken" 1,
    BacktraceGet "backtrace_get" 1,
    BacktraceSet "backtrace_set" 1,
    ContinuationHere "continuation_here" 1,
    WaitingFrame "waiting_frame" 1,
    PlaceOf "place_of" 1,
    Root "root" 2,
    AllocatedAt "allocated_at" 1,
    HeldCount "held_count" 2,
    LimitStack "limit_stack" 1,
    SetLastResort "set_last_resort" 1,
    Reserve "reserve" 1,
    Stop "stop" 1,
    Lacking "lacking" 1,
    Print "print" 1,
    System "system" 3,
    LastError "last_error" 1,
    Exit "exit" 1,
}

impl Primitive {
    /// Whether it changes a mutable object.
    pub fn writes(self) -> bool {
        matches!(
            self,
            Primitive::ArraySet | Primitive::PartSet | Primitive::BlockSet | Primitive::BytesWrite
        )
    }

    /// Whether a write with this second operand changes the part at `index`.
    pub fn writes_part(self, operand: Word, index: usize) -> bool {
        match (self, operand.as_int()) {
            (Primitive::BytesWrite, Some(place)) => stretch(place).contains(&index),
            (_, written) => written == Some(index as i64),
        }
    }

    pub fn is_float_arithmetic(self) -> bool {
        matches!(
            self,
            Primitive::FloatAdd
                | Primitive::FloatSubtract
                | Primitive::FloatMultiply
                | Primitive::FloatDivide
        )
    }

    /// Whether a float that is this operand is used up, or kept as it would be if unboxed.
    pub fn takes_unboxed(self, operand: usize) -> bool {
        match self {
            Primitive::FloatUnary(_) | Primitive::FloatBinary(_) | Primitive::IntOfFloat => true,
            Primitive::ArraySet => operand == 2,
            _ => self.is_float_arithmetic(),
        }
    }

    /// Whether it only reads its operands, and makes no cell.
    pub fn only_reads(self) -> bool {
        matches!(
            self,
            Primitive::Abs
                | Primitive::BitAnd
                | Primitive::BitOr
                | Primitive::BitXor
                | Primitive::ShiftLeft
                | Primitive::ShiftRight
                | Primitive::ShiftRightSigned
                | Primitive::IntOfFloat
                | Primitive::CharCode
                | Primitive::CharOfCode
                | Primitive::ArrayLength
                | Primitive::StringLength
        )
    }

    /// Whether the machine can most often give its result without changing anything, so that machine code can ask for it.
    pub fn is_question(self) -> bool {
        use Primitive::*;
        matches!(
            self,
            Hash | KindOf
                | BlockTag
                | BlockSize
                | Address
                | AllocatedAt
                | BytesOfView
                | MemberIndex
                | PartGet
                | StringLength
        )
    }

    pub fn reaches_world(self) -> bool {
        matches!(self, Primitive::Print | Primitive::System)
    }
}

type Unary = (&'static str, fn(f64) -> f64);
type Binary = (&'static str, fn(f64, f64) -> f64);

pub const FLOAT_UNARY: [Unary; 29] = [
    ("%negfloat", |x| -x),
    ("%absfloat", f64::abs),
    ("sqrt", f64::sqrt),
    ("cbrt", f64::cbrt),
    ("exp", f64::exp),
    ("exp2", f64::exp2),
    ("expm1", f64::exp_m1),
    ("log", f64::ln),
    ("log2", f64::log2),
    ("log10", f64::log10),
    ("log1p", f64::ln_1p),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("asinh", libm::asinh),
    ("acosh", libm::acosh),
    ("atanh", libm::atanh),
    ("erf", libm::erf),
    ("erfc", libm::erfc),
    ("ceil", f64::ceil),
    ("floor", f64::floor),
    ("round", f64::round),
    ("trunc", f64::trunc),
];

pub const FLOAT_BINARY: [Binary; 6] = [
    ("pow", f64::powf),
    ("atan2", f64::atan2),
    ("hypot", f64::hypot),
    ("fmod", |x, y| x % y),
    ("copysign", f64::copysign),
    ("nextafter", libm::nextafter),
];
