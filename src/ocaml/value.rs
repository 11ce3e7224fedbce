//! How OCaml values are laid out as words and cells. Constants keep their identity, so that any value can be
//! printed in full without its type.

use super::numbers::Width;
use crate::engine::{Tag, Word};

/// A function, in `Program::functions`.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
)]
pub struct FunctionId(pub u32);

impl FunctionId {
    /// Stands for the owner of a variable that no function binds.
    pub const NONE: FunctionId = FunctionId(u32::MAX);

    /// The function of a closure with this tag.
    #[inline(always)]
    pub fn of_tag(tag: Tag) -> FunctionId {
        FunctionId(payload(tag))
    }

    /// The position in a table that has an entry for each function.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn closure_tag(self) -> Tag {
        Kind::Closure.tag(self.0)
    }
}

/// The name of a field, a label or a member, in `Program::names`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NameId(pub u32);

impl NameId {
    /// The form in which a cell holds it.
    pub fn word(self) -> Word {
        Word::int(self.0.into())
    }

    /// The name that a cell holds. An ill-typed program may have put anything there, which then names `contents`.
    pub fn of_word(word: Word) -> NameId {
        word.as_int()
            .map_or(CONTENTS, |number| NameId(number as u32))
    }
}

/// What a cell is. The rest of its tag is a payload: a constructor, a record shape, a function or a call site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    Constructor,
    Tuple,
    Record,
    /// The cell holds the closure's captured variables.
    Closure,
    /// A function and the arguments so far. With payload 1, each argument follows its label.
    Partial,
    /// The next continuation, then the slots that its call site saves.
    Continuation,
    /// Labels and arguments that wait for a function to be returned. With a payload it is one of the cells of
    /// `machine/fibers.rs`, and starts with the next continuation.
    Rest,
    /// The continuation, the handler and the depth to go back to, then the slots that its site saves.
    Handler,
    /// A part of the persistent store.
    Store,
    /// What a long comparison has yet to do.
    Work,
    /// The cells of the remaining kinds hold first values. Later ones are in the store.
    MutableRecord,
    /// The cell holds the length, then one value for all elements (an even payload) or a tuple of them (payload 1). With a payload
    /// above 1 it is a block that `Obj` or `Marshal` made, which may stand for any structured value.
    Array,
    /// Like an array, with a string in place of the tuple.
    Bytes,
    /// A thunk, a value or an exception, then which of these it is.
    Lazy,
    /// An object: its members' names and values in turn.
    Members,
    /// Bytes. The payload tells strings, floats and wide integers apart.
    Raw,
}

/// How OCaml lays out the values of a record or a constructor. cekr gives each a cell, whichever it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Layout {
    #[default]
    Block,
    /// A record of floats, which is laid out like an array of them.
    Flat,
    /// `[@@unboxed]`: the value is its one part.
    Unboxed,
    /// A block that only C can look into, such as a channel.
    Custom,
    /// An ordinary block that is the installed standard library's own type `t` of a container.
    Container(Container),
}

/// The modules of the standard library whose values the debugger shows by their contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::EnumString)]
pub enum Container {
    Set,
    Map,
    Hashtbl,
    Queue,
    Stack,
    Buffer,
}

const PAYLOAD_BITS: u32 = 27;

impl Kind {
    #[inline(always)]
    pub const fn tag(self, payload: u32) -> Tag {
        let raw = if matches!(self, Kind::Raw) {
            Tag::RAW
        } else {
            0
        };
        Tag(raw | ((self as u32) << PAYLOAD_BITS) | payload)
    }

    #[inline(always)]
    pub fn of(tag: Tag) -> Kind {
        match (tag.0 >> PAYLOAD_BITS) & 15 {
            0 => Kind::Constructor,
            1 => Kind::Tuple,
            2 => Kind::Record,
            3 => Kind::Closure,
            4 => Kind::Partial,
            5 => Kind::Continuation,
            6 => Kind::Rest,
            7 => Kind::Handler,
            8 => Kind::Store,
            9 => Kind::Work,
            10 => Kind::MutableRecord,
            11 => Kind::Array,
            12 => Kind::Bytes,
            13 => Kind::Lazy,
            14 => Kind::Members,
            _ => Kind::Raw,
        }
    }

    pub fn is_mutable(self) -> bool {
        matches!(
            self,
            Kind::MutableRecord | Kind::Array | Kind::Bytes | Kind::Lazy | Kind::Members
        )
    }
}

#[inline(always)]
pub const fn payload(tag: Tag) -> u32 {
    tag.0 & ((1 << PAYLOAD_BITS) - 1)
}

pub const TUPLE: Tag = Kind::Tuple.tag(0);
/// A string that is some bytes under another type, and so changes when they do. The cell holds the bytes.
pub const VIEW: Tag = Kind::Tuple.tag(1);
/// The constructor of an exception that is declared inside a function. The cell holds the declaration's constant.
pub const SLOT: Tag = Kind::Tuple.tag(2);
pub const STRING: Tag = Kind::Raw.tag(0);
pub const FLOAT: Tag = Kind::Raw.tag(1);
/// An integer of any size, as its digits and its sign.
pub const BIG: Tag = Kind::Raw.tag(5);
/// The record shape `{ mutable contents }` is the first, and so is the name of its field.
pub const REF: Tag = Kind::MutableRecord.tag(0);
pub const CONTENTS: NameId = NameId(0);
pub const LAZY: Tag = Kind::Lazy.tag(0);
/// The state of a lazy value that holds its result.
pub const FORCED: Word = Word::int(1);

impl Width {
    pub const ALL: [Width; 3] = [Width::Int32, Width::Int64, Width::Native];

    pub fn tag(self) -> Tag {
        Kind::Raw.tag(2 + self as u32)
    }

    #[inline(always)]
    pub fn of(tag: Tag) -> Option<Width> {
        let index = tag.0.wrapping_sub(Width::ALL[0].tag().0);
        Width::ALL.get(index as usize).copied()
    }

    pub fn bits(self) -> u32 {
        if self == Width::Int32 { 32 } else { 64 }
    }

    pub fn wrap(self, value: i64) -> i64 {
        if self == Width::Int32 {
            i64::from(value as i32)
        } else {
            value
        }
    }
}

/// A constructor's tag is the number of its name, then its number among the constructors so named. Without types
/// the wrong one of these may be picked, so matching and equality go by the name.
pub const NAMESAKE_BITS: u32 = 10;
pub const MOST_CONSTRUCTOR_NAMES: usize = 1 << (PAYLOAD_BITS - NAMESAKE_BITS);

#[inline(always)]
pub fn same_name(first: Tag, second: Tag) -> bool {
    (first.0 ^ second.0) >> NAMESAKE_BITS == 0
}

macro_rules! predefined {
    ($($number:literal $constant:ident $name:literal $arity:literal,)*) => {
        $(pub const $constant: Tag = Tag($number << NAMESAKE_BITS);)*
        /// The name and arity of each constructor that the machine itself needs. The exceptions come last.
        pub const PREDEFINED: &[(Tag, &str, usize)] = &[$(($constant, $name, $arity)),*];
    };
}

predefined! {
    0 UNIT_TAG "()" 0,
    1 FALSE_TAG "false" 0,
    2 TRUE_TAG "true" 0,
    3 NIL_TAG "[]" 0,
    4 CONS "::" 2,
    5 NONE_TAG "None" 0,
    6 SOME "Some" 1,
    7 FAILURE "Failure" 1,
    8 INVALID_ARGUMENT "Invalid_argument" 1,
    9 DIVISION_BY_ZERO "Division_by_zero" 0,
    10 END_OF_FILE "End_of_file" 0,
    11 SYS_ERROR "Sys_error" 1,
    12 MATCH_FAILURE "Match_failure" 1,
    13 ASSERT_FAILURE "Assert_failure" 1,
    14 OUT_OF_MEMORY "Out_of_memory" 0,
    15 NOT_FOUND "Not_found" 0,
    16 STACK_OVERFLOW "Stack_overflow" 0,
    17 SYS_BLOCKED_IO "Sys_blocked_io" 0,
    18 UNDEFINED_RECURSIVE_MODULE "Undefined_recursive_module" 1,
}

/// In the order of the numbers that OCaml gives them, from -1 downwards. Their hashes show these.
pub const PREDEFINED_EXCEPTIONS: [Tag; 12] = [
    OUT_OF_MEMORY,
    SYS_ERROR,
    FAILURE,
    INVALID_ARGUMENT,
    END_OF_FILE,
    DIVISION_BY_ZERO,
    NOT_FOUND,
    MATCH_FAILURE,
    STACK_OVERFLOW,
    SYS_BLOCKED_IO,
    ASSERT_FAILURE,
    UNDEFINED_RECURSIVE_MODULE,
];

/// A word that is neither an integer, a pointer nor an [`unboxed`] float.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constant {
    Char(u8),
    Constructor(Tag),
    /// A function with nothing captured.
    Function(FunctionId),
    /// A cell that is part of the program, such as a string literal.
    Static(u32),
    /// The end of a chain of continuations, handlers or work.
    Nothing,
}

/// An unboxed float has the 8 middle bits of the exponent's 11, and so a magnitude from about 1e-38 to 1e38, or 0.
pub const EXPONENT_BIAS: u64 = 896 << 53;
pub const UNBOXED_BITS: u32 = 61;

/// A float as a constant, if it fits. Floats are kept so in arrays and between the operations of one expression, as
/// OCaml keeps them flat there. Elsewhere they are cells, which have an identity and an origin.
#[inline(always)]
pub fn unboxed(value: f64) -> Option<Word> {
    // The sign goes last, so that the two zeros are 0 and 1.
    let rotated = value.to_bits().rotate_left(1);
    let bits = if rotated <= 1 {
        rotated
    } else {
        rotated.wrapping_sub(EXPONENT_BIAS)
    };
    (bits >> UNBOXED_BITS == 0 && (bits > 1 || rotated <= 1))
        .then(|| Word::constant((bits << 1) | 1))
}

#[inline(always)]
pub fn as_unboxed(word: Word) -> Option<f64> {
    let bits = word.as_constant().filter(|bits| bits & 1 == 1)? >> 1;
    let rotated = if bits <= 1 {
        bits
    } else {
        bits + EXPONENT_BIAS
    };
    Some(f64::from_bits(rotated.rotate_right(1)))
}

impl Constant {
    #[inline(always)]
    pub const fn word(self) -> Word {
        let (kind, data) = match self {
            Constant::Char(byte) => (0, byte as u32),
            Constant::Constructor(tag) => (1, tag.0),
            Constant::Function(id) => (2, id.0),
            Constant::Static(index) => (3, index),
            Constant::Nothing => (4, 0),
        };
        Word::constant(((data as u64) << 4) | (kind << 1))
    }

    #[inline(always)]
    pub fn of(word: Word) -> Option<Constant> {
        let bits = word.as_constant().filter(|bits| bits & 1 == 0)? >> 1;
        let data = (bits >> 3) as u32;
        Some(match bits & 7 {
            0 => Constant::Char(data as u8),
            1 => Constant::Constructor(Tag(data)),
            2 => Constant::Function(FunctionId(data)),
            3 => Constant::Static(data),
            _ => Constant::Nothing,
        })
    }
}

/// There is only one, as `==` shows. It is the first constant of every program.
pub const EMPTY_ARRAY: Word = Constant::Static(0).word();
pub const UNIT: Word = Constant::Constructor(UNIT_TAG).word();
pub const FALSE: Word = Constant::Constructor(FALSE_TAG).word();
pub const TRUE: Word = Constant::Constructor(TRUE_TAG).word();
pub const NIL: Word = Constant::Constructor(NIL_TAG).word();
pub const NONE: Word = Constant::Constructor(NONE_TAG).word();
pub const NOTHING: Word = Constant::Nothing.word();

pub fn boolean(holds: bool) -> Word {
    if holds { TRUE } else { FALSE }
}

pub fn character(byte: u8) -> Word {
    Constant::Char(byte).word()
}

/// The label of a parameter or an argument, as a number that a cell can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

impl Label {
    pub const POSITIONAL: Label = Label(0);
    /// An argument that types have shown not to be for a labelled parameter, as it is in a full application.
    pub const STRICTLY_POSITIONAL: Label = Label(1);

    pub fn new(name: NameId, optional: bool) -> Label {
        Label(((name.0 + 1) << 1) | u32::from(optional))
    }

    pub fn name(self) -> Option<NameId> {
        (self.0 >> 1).checked_sub(1).map(NameId)
    }

    pub fn is_optional(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn word(self) -> Word {
        Word::int(self.0.into())
    }

    pub fn of(word: Word) -> Label {
        Label(word.as_int().unwrap_or(0) as u32)
    }
}
