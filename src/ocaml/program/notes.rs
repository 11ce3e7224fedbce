//! What the generator knows of the source, and only the debugger's questions need.

use super::Slot;
use super::{FunctionId, Pc};
use crate::language::VariableId;
use crate::source::Span;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The expression that gave an instruction one of its operands.
#[derive(Clone, Copy, Debug)]
pub struct OperandSource {
    pub pc: Pc,
    pub slot: Slot,
    pub span: Span,
}

/// The call of a monadic bind.
#[derive(Clone, Copy, Debug)]
pub struct Bind {
    /// The function that goes on after it.
    pub continuation: FunctionId,
    /// Where the call has that function.
    pub slot: Slot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExpressionKind {
    /// The expression's operands are all worked out, and then it is carried out.
    Operation,
    /// The expression has statements or branches.
    Block,
    Loop,
}

/// The instructions of an operation that has several, or of whatever is inside one.
#[derive(Clone, Debug)]
pub struct Expression {
    pub code: Range<Pc>,
    pub span: Span,
    pub kind: ExpressionKind,
}

#[derive(Default)]
pub struct Notes {
    /// In the order in which they start, each before those inside it.
    pub expressions: Vec<Expression>,
    /// In the order of their instructions.
    pub operands: Vec<OperandSource>,
    /// For each constant cell of the user's, where its fields are written.
    pub literals: FxHashMap<u32, Box<[Span]>>,
    /// The instructions that test a condition, and whether each tests its opposite, as for `<>`.
    pub conditions: FxHashMap<Pc, bool>,
    /// Values that the source gives no name, at the instructions where they matter.
    pub unnamed: FxHashMap<Pc, VariableId>,
    pub binds: FxHashMap<Pc, Bind>,
}

impl Notes {
    pub fn operands_of(&self, pc: Pc) -> &[OperandSource] {
        let first = self.operands.partition_point(|each| each.pc < pc);
        let count = self.operands[first..].partition_point(|each| each.pc == pc);
        &self.operands[first..first + count]
    }

    /// The expressions that start among some instructions.
    pub fn expressions_in(&self, code: Range<Pc>) -> &[Expression] {
        let first = self
            .expressions
            .partition_point(|each| each.code.start < code.start);
        let end = self
            .expressions
            .partition_point(|each| each.code.start < code.end);
        &self.expressions[first..end]
    }

    /// Adds those of a function whose code starts at `entry`.
    pub fn append(&mut self, own: Notes, entry: Pc) {
        self.expressions
            .extend(own.expressions.into_iter().map(|each| Expression {
                code: entry + each.code.start.0..entry + each.code.end.0,
                ..each
            }));
        self.operands
            .extend(own.operands.into_iter().map(|each| OperandSource {
                pc: entry + each.pc.0,
                ..each
            }));
        self.conditions.extend(
            own.conditions
                .into_iter()
                .map(|(pc, note)| (entry + pc.0, note)),
        );
        self.unnamed.extend(
            own.unnamed
                .into_iter()
                .map(|(pc, note)| (entry + pc.0, note)),
        );
        self.binds
            .extend(own.binds.into_iter().map(|(pc, note)| (entry + pc.0, note)));
    }
}
