//! A compiled program: its instructions, and the tables beside them. It only ever grows, so that typed phrases and
//! queries can be added without disturbing the history.

mod code;
mod extent;
mod frameworks;
mod ids;
mod notes;
mod operands;
mod types;

pub use super::value::{FunctionId, NameId};
pub use code::{
    Detail, FRAME_SLOTS, FieldList, Function, Instruction, Kept, KnotCell, Op, Relation, Site,
    Slot, Slots,
};
pub use extent::Extent;
pub(super) use ids::tables;
pub use ids::{FieldListId, IndexOf, KeptId, KnotId, Pc, Register, ScopeId, ShapeId, SiteId};
pub use notes::{Bind, Expression, ExpressionKind, Notes, OperandSource};
pub use operands::{reads, uses, writes};
pub use types::{ConstructorKind, Names, Types, Variant, too_many_constructors};

use super::legacy::Legacy;
use super::value::{Constant, FALSE, NOTHING, PREDEFINED_EXCEPTIONS, TRUE, TUPLE, UNIT};
use crate::engine::{Cell, Tag, Word};
use crate::language::{Events, VariableId};
use crate::source::Name;
use crate::source::{File, FileId, Origin, Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};

/// Slots are 16 bits wide, so an array of this size needs no bounds checks.
pub const REGISTERS: usize = 1 << 16;

pub const APPLIER_SITE: SiteId = SiteId(0);

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    /// The function that binds it.
    pub owner: FunctionId,
    /// The variable is a `ref` that never escapes, so its slot holds the contents.
    pub unboxed: bool,
    /// Where the owner keeps it.
    pub slot: Option<Slot>,
    /// Where the source names it, if it does.
    pub span: Option<Span>,
}

pub struct Program {
    pub sources: Sources,
    pub code: Vec<Instruction>,
    /// For each instruction, what only the debugger needs.
    pub details: Vec<Detail>,
    pub functions: Vec<Function>,
    pub sites: Vec<Site>,
    /// The operands of instructions that have many.
    pub slot_lists: Vec<Slot>,
    /// The fields that `With` instructions name.
    pub field_lists: Vec<FieldList>,
    pub knots: Vec<Box<[KnotCell]>>,
    pub kept_sets: Vec<Kept>,
    pub variables: Vec<Variable>,
    pub types: Types,
    pub notes: Notes,
    /// Of fields, labels and members.
    pub names: Names,
    /// The frame's slots, then constants and top-level values. Those are written once, so they live here and not in
    /// every state, and an operand can name one as it names a slot.
    pub registers: Vec<Word>,
    /// The top-level values that functions with no code yet may read.
    pub read_by_deferred_code: FxHashSet<Register>,
    /// The files that the user has asked to step into, or over, against the rule that their own are stepped into.
    pub entered: FxHashMap<FileId, bool>,
    pub legacy: Legacy,
    registers_used: usize,
    constants: FxHashMap<Word, Register>,
    statics: Vec<(Tag, Box<[Word]>)>,
    /// For each phrase, the definitions before it and the constant cells up to its end.
    phrase_statics: Vec<(u32, u32)>,
}

impl Program {
    /// The labels of a shape that is a labelled tuple's. A part that has none has an empty one.
    pub fn tuple_labels(&self, shape: ShapeId) -> Option<Vec<&str>> {
        let fields = self.types.shape(shape).fields.iter();
        fields
            .map(|&field| Some(self.names.text(field).strip_prefix('~')?.split_once(':')?.0))
            .collect()
    }

    pub fn new() -> Program {
        let mut names = Names::default();
        let mut sources = Sources::default();
        // The default span is in this file, and stands for code that nobody wrote.
        sources.add(File::new("", Origin::Library, Vec::new()));
        let mut program = Program {
            sources,
            read_by_deferred_code: FxHashSet::default(),
            entered: FxHashMap::default(),
            code: Vec::new(),
            details: Vec::new(),
            functions: Vec::new(),
            sites: Vec::new(),
            slot_lists: Vec::new(),
            field_lists: Vec::new(),
            knots: Vec::new(),
            kept_sets: Vec::new(),
            variables: Vec::new(),
            types: Types::new(&mut names),
            notes: Notes::default(),
            names,
            registers: bytemuck::zeroed_vec(REGISTERS),
            legacy: Legacy::default(),
            registers_used: FRAME_SLOTS,
            constants: FxHashMap::default(),
            phrase_statics: Vec::new(),
            statics: vec![(
                super::value::Kind::Array.tag(0),
                [Word::int(0), UNIT].into(),
            )],
        };
        // Any function's code may name these, whatever its terms do.
        for word in [UNIT, FALSE, TRUE, NOTHING] {
            program.constant_register(word);
        }
        program.add_applier();
        for (tag, number) in PREDEFINED_EXCEPTIONS.into_iter().zip(1..) {
            program.give_identity(tag, -number);
        }
        program
    }

    fn give_identity(&mut self, tag: Tag, number: i64) {
        let name = self.types.constructor(tag).name.clone();
        let pair = [self.add_string(name.as_bytes()), Word::int(number)];
        let pair = self.add_static(TUPLE, pair);
        self.types.set_identity(tag, (number, pair));
    }

    /// Declares an exception. `None` if there are too many constructors.
    pub fn add_exception(
        &mut self,
        variant: &Variant,
        full_name: Name,
        local: bool,
    ) -> Option<Tag> {
        let tag =
            self.types
                .add_constructor(variant, full_name, ConstructorKind::Exception { local })?;
        self.types.exceptions += 1;
        self.give_identity(tag, self.types.exceptions);
        Some(tag)
    }

    /// Notes that the constants so far are those of a phrase that starts after `progress` definitions.
    pub fn end_phrase(&mut self, progress: u32) {
        self.phrase_statics
            .push((progress, self.statics.len() as u32));
    }

    /// How many constant cells the code that runs after `progress` definitions can name. Queries add more at any time.
    pub fn statics_at(&self, progress: u32) -> u32 {
        let latest = self
            .phrase_statics
            .iter()
            .rfind(|(start, _)| *start <= progress);
        latest.map_or(0, |&(_, count)| count)
    }

    /// Adds the function that waits at [`APPLIER_SITE`] while a call with arguments to spare is under way, and then
    /// gives them to its result. Its call is never run: the machine makes the continuation itself.
    fn add_applier(&mut self) {
        let (function, arguments) = (Slot(0), Slot(1));
        let kept = |slots: &[Slot]| Kept {
            slots: slots.into(),
            live: slots.len(),
        };
        self.kept_sets.push(kept(&[function, arguments]));
        self.sites.push(Site {
            resume: Pc(1),
            result: function,
            saved: kept(&[arguments]),
            ..Site::default()
        });
        for (op, events) in [
            (Op::Call { site: APPLIER_SITE }, Events::empty()),
            (
                Op::TailApply {
                    function,
                    arguments,
                },
                Events::RESUME,
            ),
        ] {
            self.code.push(Instruction {
                op,
                events: events.into(),
            });
            self.details.push(Detail::default());
        }
        self.functions.push(Function {
            end: Pc(2),
            arity: 2,
            name: Some("".into()),
            origin: Origin::Library,
            ..Function::default()
        });
    }

    pub fn registers_used(&self) -> usize {
        self.registers_used
    }

    /// Whether the user looks at the code at `span`.
    pub fn is_shown(&self, span: Span) -> bool {
        self.entered
            .get(&span.file)
            .copied()
            .unwrap_or_else(|| self.sources.origin(span).is_users())
    }

    /// The events of an instruction at `span`, with those that say whether the user looks at it.
    pub fn with_visibility(&self, events: Events, span: Span) -> Events {
        let hidden = events.difference(Events::USER | Events::SHOWN_STEP);
        match (
            self.is_shown(span),
            events.intersects(Events::STEP | Events::LIBRARY_STEP),
        ) {
            (true, true) => hidden | Events::USER | Events::SHOWN_STEP,
            (true, false) => hidden | Events::USER,
            (false, _) => hidden,
        }
    }

    /// The bytes of a constant string.
    pub fn string(&self, word: Word) -> &[u8] {
        match Constant::of(word) {
            Some(Constant::Static(index)) => self.static_cell(index).bytes(),
            _ => &[],
        }
    }

    /// A register for a top-level value.
    pub fn add_global(&mut self) -> Register {
        self.registers_used += 1;
        self.registers
            .resize(self.registers.len().max(self.registers_used), UNIT);
        self.registers[self.registers_used - 1] = UNIT;
        Register(self.registers_used as u32 - 1)
    }

    /// The register that holds a constant.
    pub fn constant_register(&mut self, word: Word) -> Register {
        if let Some(&register) = self.constants.get(&word) {
            return register;
        }
        let register = self.add_global();
        self.registers[register] = word;
        self.constants.insert(word, register);
        register
    }

    /// The slot that names a constant, if one does.
    pub fn slot_of_constant(&self, word: Word) -> Option<Slot> {
        self.constants.get(&word)?.slot()
    }

    pub fn is_constant(&self, slot: Slot) -> bool {
        self.constants.get(&self.registers[slot.index()]) == Some(&slot.register())
    }

    /// Every word that the code or a constant cell holds.
    pub fn constant_words(&self) -> impl Iterator<Item = Word> {
        let fields = self
            .statics
            .iter()
            .flat_map(|(tag, words)| Cell { tag: *tag, words }.fields());
        self.constants.keys().chain(fields).copied()
    }

    pub fn add_static(&mut self, tag: Tag, words: impl Into<Box<[Word]>>) -> Word {
        self.statics.push((tag, words.into()));
        Constant::Static(self.statics.len() as u32 - 1).word()
    }

    pub fn add_string(&mut self, bytes: &[u8]) -> Word {
        let mut words = vec![UNIT; Word::padded_length(bytes)];
        Word::pad_bytes(bytes, &mut words);
        self.add_static(super::value::STRING, words)
    }

    pub fn has_static(&self, index: u32) -> bool {
        (index as usize) < self.statics.len()
    }

    /// Adds instructions and sites that nothing leads to, until there are so many of each.
    pub fn pad(&mut self, instructions: usize, sites: usize) {
        let unused = Instruction {
            op: Op::Halt { value: Slot(0) },
            events: Events::empty().into(),
        };
        self.code.resize(instructions, unused);
        self.details.resize(instructions, Detail::default());
        self.sites.resize(sites, Site::default());
    }

    #[inline]
    pub fn static_cell(&self, index: u32) -> Cell<'_> {
        let (tag, words) = &self.statics[index as usize];
        Cell { tag: *tag, words }
    }

    #[inline(always)]
    pub fn slots(&self, list: Slots) -> &[Slot] {
        &self.slot_lists[list.start as usize..][..usize::from(list.length)]
    }

    pub fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id.0 as usize]
    }

    pub fn add_variable(
        &mut self,
        name: Name,
        owner: FunctionId,
        slot: Option<Slot>,
    ) -> VariableId {
        self.variables.push(Variable {
            name,
            owner,
            unboxed: false,
            slot,
            span: None,
        });
        VariableId(self.variables.len() as u32 - 1)
    }

    /// The values at an instruction that the source gives no name, and the debugger does.
    pub fn unnamed(&self, pc: Pc) -> Vec<VariableId> {
        let function = self.function_at(pc);
        let argument = if !function.origin.is_standard_library() {
            function.matched
        } else {
            None
        };
        let slot = |id: VariableId| self.variable(id).slot;
        let operand = self.notes.unnamed.get(&pc).copied();
        let operand =
            operand.filter(|&id| argument.is_none_or(|argument| slot(argument) != slot(id)));
        argument.into_iter().chain(operand).collect()
    }

    pub fn function_at(&self, pc: Pc) -> &Function {
        &self.functions[self.details[pc].function]
    }

    /// The first instruction at which a function that has code has its arguments, by their names if it keeps those.
    pub fn entry_with_arguments(&self, function: &Function) -> Pc {
        let is_entry = |&pc: &Pc| self.code[pc].events().intersects(Events::ENTRY);
        let named = function.pcs().find(is_entry);
        named
            .filter(|_| function.matched.is_none())
            .unwrap_or(function.entry)
    }

    /// The slots that a state at `pc` holds.
    pub fn kept(&self, pc: Pc) -> &Kept {
        &self.kept_sets[self.details[pc].kept]
    }

    /// Calls `visit` with each instruction that can come after the one at `pc` in the same call.
    pub fn successors(&self, op: Op, pc: Pc, mut visit: impl FnMut(Pc)) {
        match op {
            Op::Jump { target } => visit(target),
            Op::Return { .. }
            | Op::TailCall { .. }
            | Op::TailCallKnown { .. }
            | Op::TailApply { .. } => {}
            Op::Raise { .. } | Op::Halt { .. } | Op::Mismatch { .. } => {}
            Op::PushHandler { site } => [pc + 1, self.sites[site].resume]
                .into_iter()
                .for_each(visit),
            Op::IfTrue { target, .. }
            | Op::IfLess { target, .. }
            | Op::IfLessOrEqual { target, .. }
            | Op::IfEqual { target, .. }
            | Op::IfSame { target, .. }
            | Op::Loop { target, .. }
            | Op::MatchConstant { target, .. }
            | Op::Unpack { target, .. } => [pc + 1, target].into_iter().for_each(visit),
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
            | Op::Make { .. }
            | Op::Knot { .. }
            | Op::Field { .. }
            | Op::SetField { .. }
            | Op::With { .. }
            | Op::Call { .. }
            | Op::CallKnown { .. }
            | Op::PopHandler => visit(pc + 1),
        }
    }
}

/// Whether a name is one that the compiler made up. No program can write one.
pub fn is_hidden(name: &str) -> bool {
    name.strip_prefix('%')
        .is_some_and(|rest| rest.starts_with(char::is_alphabetic))
}
