//! The code of one function as it grows: slots, labels, and the events and steps attached to instructions.

use super::{Generated, slots};
use crate::engine::{Tag, Word};
use crate::language::{Events, VariableId};
use crate::ocaml::lower::term::Term;
use crate::ocaml::program::{
    Detail, Expression, ExpressionKind, FRAME_SLOTS, FunctionId, IndexOf, Instruction, KeptId,
    Notes, Op, OperandSource, Pc, Program, Register, ScopeId, Site, SiteId, Slot, Slots, reads,
};
use crate::source::{Origin, Problem, Span};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Default)]
pub struct Label(u32);

impl Label {
    /// What an instruction has as its target until `Builder::finish` puts the label's place there.
    pub fn pending(self) -> Pc {
        Pc(self.0)
    }
}

/// The slots and variables in use, to go back to when a scope ends.
#[derive(Clone, Copy)]
pub struct ScopeStart {
    next_slot: usize,
    kept: Option<u32>,
    scope: ScopeId,
    sources: usize,
}

/// What the last instruction did, which the debugger must be able to stop just after, on the same line.
#[derive(Clone, Copy)]
struct LastEffect {
    events: Events,
    span: Span,
    assigned: Option<VariableId>,
}

pub struct Builder<'a> {
    pub program: &'a mut Program,
    pub function: FunctionId,
    pub in_user_code: bool,
    /// The code can be stepped through, as the installed standard library's can once the user enters it.
    has_steps: bool,
    pub code: Vec<Instruction>,
    pub details: Vec<Detail>,
    /// For each instruction, the innermost of the slots that it keeps for the debugger.
    pub kept_at: Vec<Option<u32>>,
    /// Those slots, each with the one outside it.
    pub kept_chain: Vec<(Slot, Option<u32>)>,
    pub slots: FxHashMap<VariableId, Slot>,
    pub most_slots: usize,
    pub scope: ScopeId,
    /// Events for the next instruction.
    pub pending: Events,
    /// Every way to here has passed the point at which the call counts as entered.
    pub has_entered: bool,
    /// With the function's own numbers for its instructions.
    pub notes: Notes,
    /// The expressions whose values wait in slots to be read, latest last.
    sources: Vec<(Slot, Span)>,
    /// The parts of a tuple that is being matched, until its first test has named them all.
    pub matched_parts: Vec<Slot>,
    /// How many operations the code that is being generated is inside.
    operations: usize,
    next_slot: usize,
    kept: Option<u32>,
    labels: Vec<Pc>,
    step: Option<(Span, bool)>,
    last_effect: Option<LastEffect>,
}

impl<'a> Builder<'a> {
    pub fn new(program: &'a mut Program, function: FunctionId, scope: ScopeId) -> Self {
        Builder {
            in_user_code: !program.functions[function].origin.is_standard_library(),
            has_steps: program.functions[function].origin != Origin::Library,
            program,
            function,
            code: Vec::new(),
            details: Vec::new(),
            kept_at: Vec::new(),
            kept_chain: Vec::new(),
            slots: FxHashMap::default(),
            most_slots: 0,
            scope,
            pending: Events::empty(),
            has_entered: false,
            notes: Notes::default(),
            sources: Vec::new(),
            matched_parts: Vec::new(),
            operations: 0,
            next_slot: 0,
            kept: None,
            labels: Vec::new(),
            step: None,
            last_effect: None,
        }
    }

    pub fn temporary(&mut self, span: Span) -> Generated<Slot> {
        self.temporaries(1, span)
    }

    /// The first of `count` slots in a row.
    pub fn temporaries(&mut self, count: usize, span: Span) -> Generated<Slot> {
        self.next_slot += count;
        self.most_slots = self.most_slots.max(self.next_slot);
        if self.next_slot > FRAME_SLOTS {
            let message =
                format!("one function holds more than the limit of {FRAME_SLOTS} values at once");
            return Err(Problem::new(span, message)
                .help("split it, or move some definitions to the top level"));
        }
        Ok(Slot((self.next_slot - count) as u16))
    }

    pub fn scope_start(&self) -> ScopeStart {
        ScopeStart {
            next_slot: self.next_slot,
            kept: self.kept,
            scope: self.scope,
            sources: self.sources.len(),
        }
    }

    pub fn release(&mut self, scope_start: ScopeStart) {
        // A step that has no instruction yet belongs to the scope that is ending.
        if self.scope != scope_start.scope && (self.step.is_some() || self.last_effect.is_some()) {
            self.settle();
        }
        self.next_slot = scope_start.next_slot;
        self.kept = scope_start.kept;
        self.scope = scope_start.scope;
        self.sources.truncate(scope_start.sources);
    }

    /// Frees the slots taken since `scope_start`, up to which nothing has been bound.
    pub fn release_slots(&mut self, scope_start: ScopeStart) {
        self.next_slot = scope_start.next_slot;
    }

    /// Keeps a slot in states and continuations even once it is dead. The library's are not worth the room.
    pub fn keep(&mut self, slot: Slot) {
        if self.in_user_code {
            self.kept_chain.push((slot, self.kept));
            self.kept = Some(self.kept_chain.len() as u32 - 1);
        }
    }

    pub fn bind(&mut self, variable: VariableId, slot: Slot) {
        self.slots.insert(variable, slot);
        self.program.variables[variable.0 as usize].slot = Some(slot);
        if !self.program.variable(variable).name.is_empty() {
            self.keep(slot);
        }
    }

    pub fn is_unboxed(&self, variable: VariableId) -> bool {
        let variable = self.program.variable(variable);
        variable.unboxed && variable.owner == self.function
    }

    pub fn register(&mut self, register: Register, span: Span) -> Generated<Slot> {
        if let Some(slot) = register.slot() {
            return Ok(slot);
        }
        let to = self.temporary(span)?;
        self.emit(Op::Load { to, register }, span);
        Ok(to)
    }

    pub fn constant(&mut self, word: Word, span: Span) -> Generated<Slot> {
        let register = self.program.constant_register(word);
        let slot = self.register(register, span)?;
        self.note_source(slot, span);
        Ok(slot)
    }

    /// Says which expression the next instruction to read a slot has its value from.
    pub fn note_source(&mut self, slot: Slot, span: Span) {
        /// Slots that nothing reads pile up in a long block, so no more than this many are looked through.
        const RECENT: usize = 2 * FRAME_SLOTS;
        if self.in_user_code && self.sources.len() < RECENT {
            self.sources.push((slot, span));
        }
    }

    /// Notes the expressions of the operands of the instruction that is about to be added.
    fn note_operands(&mut self, op: Op) {
        let function = &self.program.functions[self.function];
        let mut slots = Vec::new();
        reads(self.program, function, self.function, op, &mut |slot| {
            slots.push(slot)
        });
        self.note_sources_at(Pc::next(&self.code), slots);
    }

    /// Makes the expressions that gave some slots their values the operands of an instruction.
    pub fn note_sources_at(&mut self, pc: Pc, slots: Vec<Slot>) {
        for slot in slots {
            if let Some(index) = self.sources.iter().rposition(|&(each, _)| each == slot) {
                let (slot, span) = self.sources.remove(index);
                // An operand that nobody wrote is no input to show.
                if span != Span::default() {
                    self.notes.operands.push(OperandSource { pc, slot, span });
                }
            }
        }
    }

    /// Generates an expression, and notes its instructions if a timeline's change could fall in the middle of it.
    pub fn expression(
        &mut self,
        kind: ExpressionKind,
        span: Span,
        generate: impl FnOnce(&mut Self) -> Generated,
    ) -> Generated {
        let is_operation = kind == ExpressionKind::Operation;
        if !self.in_user_code || !(is_operation || self.operations > 0) {
            return generate(self);
        }
        let start = Pc::next(&self.code);
        let index = self.notes.expressions.len();
        self.notes.expressions.push(Expression {
            code: start..start,
            span,
            kind,
        });
        self.operations += usize::from(is_operation);
        let generated = generate(self);
        self.operations -= usize::from(is_operation);
        self.notes.expressions[index].code.end = Pc::next(&self.code);
        if Pc::next(&self.code) == start {
            self.notes.expressions.truncate(index);
        }
        generated
    }

    /// The instruction that has just been emitted.
    pub fn last_pc(&self) -> Pc {
        Pc::next(&self.code) - 1
    }

    /// Lets the debugger show one of the operands of an instruction under a name.
    pub fn name_operand(&mut self, pc: Pc, name: &str, slot: Slot) {
        if self.in_user_code {
            let variable = self
                .program
                .add_variable(name.into(), self.function, Some(slot));
            self.notes.unnamed.insert(pc, variable);
        }
    }

    /// Where a step for a term is shown. Version 1 counted steps by the line of a pipeline's last stage.
    pub fn start_of(&self, term: &Term) -> Span {
        if self.program.legacy.steps_at_last_stage {
            term.span
        } else {
            term.first_span()
        }
    }

    pub fn list(&mut self, slots: &[Slot]) -> Slots {
        let start = self.program.slot_lists.len() as u32;
        self.program.slot_lists.extend(slots);
        Slots {
            start,
            length: slots.len() as u16,
        }
    }

    pub fn site(&mut self, site: Site) -> SiteId {
        SiteId::push(&mut self.program.sites, site)
    }

    pub fn make(&mut self, to: Slot, tag: Tag, fields: &[Slot], span: Span) {
        let fields = self.list(fields);
        self.emit(Op::Make { to, tag, fields }, span);
        self.after(Events::empty(), span);
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(Pc::default());
        Label(self.labels.len() as u32 - 1)
    }

    pub fn place(&mut self, label: Label) {
        self.settle();
        self.labels[label.0 as usize] = Pc::next(&self.code);
    }

    pub fn jump(&mut self, label: Label, span: Span) {
        let span = self
            .last_effect
            .map_or(span, |last_effect| last_effect.span);
        self.emit(
            Op::Jump {
                target: label.pending(),
            },
            span,
        );
    }

    fn same_line(&self, first: Span, second: Span) -> bool {
        first.file == second.file
            && self.program.sources.line(first) == self.program.sources.line(second)
    }

    /// Makes the next instruction a source-level step. Of two that would share it, the inner one wins, unless they
    /// are on different lines.
    pub fn step(&mut self, span: Span) {
        self.step_defining(span, false);
    }

    pub fn step_defining(&mut self, span: Span, defines_function: bool) {
        if !self.has_steps
            || matches!(
                self.program.sources.origin(span),
                Origin::Library | Origin::Generated
            )
        {
            return;
        }
        if self
            .step
            .is_some_and(|(earlier, _)| !self.same_line(earlier, span))
        {
            self.settle();
        }
        self.step = Some((span, defines_function));
    }

    /// Emits instructions that leave a pending step, and a call's entry, to the instruction after them.
    pub fn ahead_of_step(&mut self, emit: impl FnOnce(&mut Self)) {
        let step = self.step.take();
        let entry = self.pending & Events::ENTRY;
        self.pending = self.pending.difference(Events::ENTRY);
        emit(self);
        self.step = step;
        self.pending |= entry;
    }

    /// Gives a pending step an instruction, so that it is seen before what is about to be bound.
    pub fn settle_step(&mut self) {
        if self.step.is_some() {
            self.settle();
        }
    }

    /// Whether the next instruction is a step.
    pub fn is_at_step(&self) -> bool {
        self.step.is_some()
    }

    pub fn latest_span(&self) -> Option<Span> {
        self.details.last().map(|detail| detail.span)
    }

    /// Notes what the instruction just emitted has done.
    pub fn after(&mut self, events: Events, span: Span) {
        if self.in_user_code || events != Events::empty() {
            self.last_effect = Some(LastEffect {
                events,
                span,
                assigned: None,
            });
        }
    }

    pub fn after_assigning(&mut self, variable: VariableId, span: Span) {
        self.last_effect = Some(LastEffect {
            events: Events::empty(),
            span,
            assigned: Some(variable),
        });
    }

    /// Gives whatever is pending an instruction of its own.
    pub fn settle(&mut self) {
        let span = self
            .step
            .map(|(span, _)| span)
            .or(self.last_effect.map(|last_effect| last_effect.span));
        let span = span
            .or((self.pending != Events::empty())
                .then(|| self.program.functions[self.function].span));
        if let Some(span) = span {
            self.emit(Op::Nothing, span);
        }
    }

    pub fn emit(&mut self, op: Op, own_span: Span) {
        let (span, defines_function) = self.step.unwrap_or((own_span, false));
        let mut last_effect = self.last_effect.take();
        if let Some(earlier) =
            last_effect.take_if(|earlier| self.in_user_code && !self.same_line(earlier.span, span))
        {
            self.push(
                Op::Nothing,
                earlier.events,
                [earlier.span; 2],
                false,
                earlier.assigned,
            );
        }
        let step = match self.step.take().map(|_| self.program.sources.origin(span)) {
            Some(Origin::Installed | Origin::Standard) => Events::LIBRARY_STEP,
            Some(_) => Events::STEP,
            None => Events::empty(),
        };
        let events = step
            | std::mem::take(&mut self.pending)
            | last_effect.map_or(Events::empty(), |it| it.events);
        self.note_operands(op);
        self.push(
            op,
            events,
            [span, own_span],
            defines_function,
            last_effect.and_then(|it| it.assigned),
        );
    }

    fn push(
        &mut self,
        op: Op,
        events: Events,
        [span, own_span]: [Span; 2],
        defines_function: bool,
        assigned: Option<VariableId>,
    ) {
        let events = self.program.with_visibility(events, span);
        // No breakpoint can be set in the standard library, so no search asks when that ran.
        let unnoted = if self.in_user_code {
            Events::UNNOTED
        } else {
            Events::empty()
        };
        self.code.push(Instruction {
            op,
            events: (events | unnoted).into(),
        });
        self.details.push(Detail {
            span,
            own_span,
            function: self.function,
            scope: self.scope,
            kept: KeptId::default(),
            defines_function,
            assigned,
        });
        self.kept_at.push(self.kept);
    }

    /// Resolves the labels, works out what each instruction keeps, and appends the code to the program.
    pub fn finish(mut self) {
        let entry = Pc::next(&self.program.code);
        for (pc, instruction) in (entry.0..).map(Pc).zip(&mut self.code) {
            if let Some(target) = instruction.op.target_mut() {
                *target = entry + self.labels[target.index()].0;
            }
            match instruction.op {
                Op::PushHandler { site } => {
                    let site = &mut self.program.sites[site];
                    site.pc = pc;
                    site.resume = entry + self.labels[site.resume.index()].0;
                }
                Op::Call { site }
                | Op::CallKnown { site }
                | Op::TailCall { site }
                | Op::TailCallKnown { site } => {
                    let site = &mut self.program.sites[site];
                    site.pc = pc;
                    site.resume = pc + 1;
                }
                _ => {}
            }
        }
        slots::analyse(&mut self, entry);
        self.program.notes.append(self.notes, entry);
        self.program.code.append(&mut self.code);
        self.program.details.append(&mut self.details);
        let function = &mut self.program.functions[self.function];
        (function.entry, function.end) = (entry, Pc::next(&self.program.code));
        let function = &self.program.functions[self.function];
        if let Some((_, hook)) = self.program.hook_of(function)
            && hook.is_noted()
        {
            let events = &self.program.code[self.program.entry_with_arguments(function)].events;
            events.set(events.get() | Events::TEST_HOOK);
        }
    }
}
