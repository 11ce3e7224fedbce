//! The machine's instructions. Operands are registers, so only calls and handlers need a continuation.

use super::{FieldListId, KnotId, SiteId};
use super::{FunctionId, KeptId, NameId, Pc, Register, ScopeId};
use crate::engine::Tag;
use crate::language::{Events, VariableId};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::value::Label;
use crate::source::Name;
use crate::source::{Origin, Span};
use std::cell::Cell;

/// The most slots that one call can have in use at once.
pub const FRAME_SLOTS: usize = 4096;

/// A register: a slot of the frame or, from [`FRAME_SLOTS`] on, a constant or a top-level value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub u16);

impl Slot {
    #[inline(always)]
    pub fn index(self) -> usize {
        usize::from(self.0)
    }

    pub fn register(self) -> Register {
        Register(self.0.into())
    }

    pub fn is_in_frame(self) -> bool {
        self.index() < FRAME_SLOTS
    }

    pub fn plus(self, offset: usize) -> Slot {
        Slot(self.0 + offset as u16)
    }
}

/// A range of `Program::slot_lists`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, packed(2))]
pub struct Slots {
    pub start: u32,
    pub length: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    LessOrEqual,
    Equal,
}

/// No match that states a fact about instructions has a catch-all arm, so the compiler asks for each fact about a new one.
///
/// The conditional jumps go to `target` when their test comes out as `sense`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    /// A place for the debugger to stop.
    Nothing,
    Move {
        to: Slot,
        from: Slot,
    },
    /// Reads a register that a slot is too narrow to name.
    Load {
        to: Slot,
        register: Register,
    },
    /// Gives a top-level name its value.
    Define {
        register: Register,
        from: Slot,
    },
    /// Ends a top-level definition.
    Defined {
        progress: u32,
    },
    Add {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Subtract {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Multiply {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Divide {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Modulo {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Compare {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Primitive {
        primitive: Primitive,
        to: Slot,
        operands: [Slot; 3],
        /// The result goes straight into arithmetic or an array, so a float needs no cell.
        may_be_unboxed: bool,
    },
    Jump {
        target: Pc,
    },
    IfTrue {
        test: Slot,
        sense: bool,
        target: Pc,
    },
    IfLess {
        left: Slot,
        right: Slot,
        sense: bool,
        target: Pc,
    },
    IfLessOrEqual {
        left: Slot,
        right: Slot,
        sense: bool,
        target: Pc,
    },
    IfEqual {
        left: Slot,
        right: Slot,
        sense: bool,
        target: Pc,
    },
    IfSame {
        left: Slot,
        right: Slot,
        sense: bool,
        target: Pc,
    },
    /// Unless `index` has reached `limit`, moves it on and jumps back.
    Loop {
        index: Slot,
        limit: Slot,
        step: i8,
        target: Pc,
    },
    /// Jumps unless `subject` is the constant constructor.
    MatchConstant {
        subject: Slot,
        tag: Tag,
        target: Pc,
    },
    /// Jumps unless `subject` has the tag. If it has, its `count` fields go to the slots from `first`.
    Unpack {
        subject: Slot,
        tag: Tag,
        first: Slot,
        count: u16,
        target: Pc,
    },
    /// No case matched: fails if `subject` is not even of the type of `sample`, and otherwise raises `exception`.
    Mismatch {
        subject: Slot,
        sample: Slot,
        exception: Slot,
    },
    Make {
        to: Slot,
        tag: Tag,
        fields: Slots,
    },
    /// Makes cells that point to each other.
    Knot {
        knot: KnotId,
    },
    /// If the record has the tag `guess`, the field is at `index`.
    Field {
        to: Slot,
        record: Slot,
        name: NameId,
        guess: Tag,
        index: u16,
        is_mutable: bool,
    },
    /// If the record has the tag `guess`, the field is mutable and at `index`.
    SetField {
        record: Slot,
        name: NameId,
        value: Slot,
        guess: Tag,
        index: u16,
    },
    /// Copies the first operand, with the others as the values of the fields named in a `Program::field_lists`.
    With {
        to: Slot,
        names: FieldListId,
        operands: Slots,
    },
    Call {
        site: SiteId,
    },
    CallKnown {
        site: SiteId,
    },
    TailCall {
        site: SiteId,
    },
    TailCallKnown {
        site: SiteId,
    },
    /// A tail call whose labels and arguments are in a cell.
    TailApply {
        function: Slot,
        arguments: Slot,
    },
    Return {
        value: Slot,
    },
    PushHandler {
        site: SiteId,
    },
    PopHandler,
    Raise {
        exception: Slot,
    },
    Halt {
        value: Slot,
    },
}

impl Op {
    /// The site, if it is a call.
    pub fn call_site(self) -> Option<SiteId> {
        match self {
            Op::Call { site }
            | Op::CallKnown { site }
            | Op::TailCall { site }
            | Op::TailCallKnown { site } => Some(site),
            Op::Nothing
            | Op::Move { .. }
            | Op::Load { .. }
            | Op::Define { .. }
            | Op::Defined { .. }
            | Op::Add { .. }
            | Op::Subtract { .. }
            | Op::Multiply { .. }
            | Op::Divide { .. }
            | Op::Modulo { .. }
            | Op::Compare { .. }
            | Op::Primitive { .. }
            | Op::Jump { .. }
            | Op::IfTrue { .. }
            | Op::IfLess { .. }
            | Op::IfLessOrEqual { .. }
            | Op::IfEqual { .. }
            | Op::IfSame { .. }
            | Op::Loop { .. }
            | Op::MatchConstant { .. }
            | Op::Unpack { .. }
            | Op::Mismatch { .. }
            | Op::Make { .. }
            | Op::Knot { .. }
            | Op::Field { .. }
            | Op::SetField { .. }
            | Op::With { .. }
            | Op::TailApply { .. }
            | Op::Return { .. }
            | Op::PushHandler { .. }
            | Op::PopHandler
            | Op::Raise { .. }
            | Op::Halt { .. } => None,
        }
    }

    pub fn target_mut(&mut self) -> Option<&mut Pc> {
        match self {
            Op::Jump { target } | Op::IfTrue { target, .. } | Op::Loop { target, .. } => {
                Some(target)
            }
            Op::IfLess { target, .. } | Op::IfLessOrEqual { target, .. } => Some(target),
            Op::IfEqual { target, .. } | Op::IfSame { target, .. } => Some(target),
            Op::MatchConstant { target, .. } | Op::Unpack { target, .. } => Some(target),
            Op::Nothing
            | Op::Move { .. }
            | Op::Load { .. }
            | Op::Define { .. }
            | Op::Defined { .. }
            | Op::Add { .. }
            | Op::Subtract { .. }
            | Op::Multiply { .. }
            | Op::Divide { .. }
            | Op::Modulo { .. }
            | Op::Compare { .. }
            | Op::Primitive { .. }
            | Op::Mismatch { .. }
            | Op::Make { .. }
            | Op::Knot { .. }
            | Op::Field { .. }
            | Op::SetField { .. }
            | Op::With { .. }
            | Op::Call { .. }
            | Op::CallKnown { .. }
            | Op::TailCall { .. }
            | Op::TailCallKnown { .. }
            | Op::TailApply { .. }
            | Op::Return { .. }
            | Op::PushHandler { .. }
            | Op::PopHandler
            | Op::Raise { .. }
            | Op::Halt { .. } => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub op: Op,
    /// What is true of a state that is about to run it.
    pub events: Cell<Events>,
}

impl Instruction {
    #[inline(always)]
    pub fn events(&self) -> Events {
        self.events.get()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Detail {
    /// The step that it is part of, if it starts one.
    pub span: Span,
    /// The instruction's own expression, which is where it fails.
    pub own_span: Span,
    pub function: FunctionId,
    pub scope: ScopeId,
    pub kept: KeptId,
    /// The instruction is the step that defines a function, which a breakpoint on its line is not meant for.
    pub defines_function: bool,
    /// The unboxed `ref` that has just been made or assigned.
    pub assigned: Option<VariableId>,
}

/// The slots that a state or a continuation holds: the live ones, then the variables that only a viewer may want.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Kept {
    pub slots: Box<[Slot]>,
    pub live: usize,
}

/// A call, or a handler.
#[derive(Clone, Debug, Default)]
pub struct Site {
    /// Where the call returns to, or the handler starts.
    pub resume: Pc,
    /// The slot for the result or the exception.
    pub result: Slot,
    pub callee: Slot,
    /// The callee, if it is known and takes exactly these arguments.
    pub known: Option<FunctionId>,
    /// The local variable that holds the callee, if one does.
    pub named: Option<VariableId>,
    pub entry: Pc,
    pub arguments: Box<[Slot]>,
    pub saved: Kept,
    /// Empty if no argument has a label.
    pub labels: Box<[Label]>,
    /// The exceptions that a handler could catch, or `None` for any.
    pub catches: Option<Box<[Tag]>>,
    /// The instruction itself.
    pub pc: Pc,
}

/// The fields that a `with` sets.
#[derive(Clone, Debug)]
pub struct FieldList {
    pub names: Box<[NameId]>,
    /// The tag that the record most likely has.
    pub guess: Tag,
}

#[derive(Clone, Debug)]
pub struct KnotCell {
    pub to: Slot,
    pub tag: Tag,
    pub fields: Box<[Slot]>,
}

/// A function's frame starts with its arguments, then its own closure, then what that captured.
#[derive(Clone, Debug, Default)]
pub struct Function {
    pub entry: Pc,
    pub end: Pc,
    pub arity: usize,
    /// Empty if no parameter has a label.
    pub labels: Box<[Label]>,
    pub captures: Vec<VariableId>,
    /// Whether it is called through a cell. A constant function has none.
    pub has_closure: bool,
    /// The variable by which it calls itself.
    pub own: Option<VariableId>,
    pub name: Option<Name>,
    pub span: Span,
    /// Whose it is. The standard library's code has no steps, and keeps nothing for the debugger.
    pub origin: Origin,
    /// The function was typed to be looked at, and is no part of the program.
    pub in_query: bool,
    pub is_top_level: bool,
    /// The function that it is the rest of, after a monadic bind.
    pub continues: Option<FunctionId>,
    /// The argument that a `function` matches.
    pub matched: Option<VariableId>,
}

impl Function {
    /// Whether it has code yet.
    #[inline(always)]
    pub fn is_generated(&self) -> bool {
        self.end != Pc(0)
    }

    /// The function's instructions, in order.
    pub fn pcs(&self) -> impl DoubleEndedIterator<Item = Pc> + Clone + use<> {
        Pc::each(self.entry..self.end)
    }

    pub fn closure_slot(&self) -> Slot {
        Slot(self.arity as u16)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_instruction_stays_small() {
        assert_eq!(size_of::<super::Instruction>(), 20);
    }
}
