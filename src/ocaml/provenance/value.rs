//! Following one value back through all that only carried it.

use super::applications::{Call, Source};
use super::shortcuts::{Carries, unwritten};
use super::{Cursor, Evidence, Inquiry, Move, Transition, shown_span};
use crate::engine::{Cells, Miss, Snapshot, Tock, Word};
use crate::language::{Cause, CauseKind, Lead, Pass};
use crate::ocaml::machine::{Globals, State, original_of, other};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{NameId, Op, Pc, Program, Register, SiteId, Slot, writes};
use crate::ocaml::value::{FALSE, Kind, TRUE};
use crate::source::Span;

/// Which part of a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Key {
    Index(u32),
    Field(NameId),
}

/// Where the value is, in the state after the transition that is being looked at.
#[derive(Clone, Copy)]
pub(super) enum Holder {
    Slot(Slot),
    /// A slot of a frame that is saved in the cell that is being jumped to.
    Saved(Slot),
    /// A part that cannot change, of the cell that is being jumped to.
    Part(Key),
    /// A part of the tuple that the frame has just made in this slot, for an array to be filled from.
    Listed(Slot, Key),
    Mutable(Word, Key),
    /// An argument in the cell of them that is being jumped to.
    Held(usize),
    /// The value is the cell that is being jumped to.
    Itself,
    /// The top-level value whose definition is being jumped to.
    Global,
    /// The value is about to be returned.
    InHand,
    /// The value is an exception that is looking for a handler.
    Raised,
    /// The value is the boolean that the code at this place has made of a test.
    Truth(Span),
}

/// What one transition means for the value.
pub(super) enum Step {
    Unrelated,
    /// Before it, the value was here.
    From(Holder),
    /// The value was in this holder after the transition that took this tock.
    Jump(Tock, Holder),
    Found(Cause),
}

pub struct ValueWalk {
    cursor: Cursor,
    trail: Trail,
    carries: Carries,
    /// The changes to top-level values in the state that the walk started at. A query's own tocks do not tell which are in force.
    patches: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Trail {
    pub(super) holder: Holder,
    /// The value is this part of a constant, and it is the constant that is being followed.
    pub(super) literal: Option<Span>,
    /// The earliest raise or rejection so far, if the value is an exception.
    pub(super) raise: Option<Cause>,
    /// This trace has had a write to another part of the object that holds it.
    pub(super) is_busy: bool,
    /// The earliest read of it from an object that the program starts with, such as `Sys.argv`.
    pub(super) first_read: Option<Cause>,
}

/// A transition, and all that is needed to understand it.
pub(super) struct Scene<'a, C> {
    pub(super) evidence: &'a Evidence<'a, C>,
    pub(super) program: &'a Program,
    pub(super) transition: &'a Transition,
    pub(super) patches: u32,
}

/// Where the source has the operand of an instruction that is in a slot.
fn operand_span(program: &Program, pc: Pc, slot: Slot) -> Option<Span> {
    let mut sources = program.notes.operands_of(pc).iter();
    let own = shown_span(program, pc)?;
    Some(
        sources
            .find(|source| source.slot == slot)
            .map_or(own, |source| source.span),
    )
}

impl ValueWalk {
    fn new(state: &State, holder: Holder, jump: Option<Tock>) -> ValueWalk {
        ValueWalk {
            cursor: Cursor {
                jump,
                ..Cursor::at(state)
            },
            trail: Trail {
                holder,
                literal: None,
                raise: None,
                is_busy: false,
                first_read: None,
            },
            carries: Carries::new(),
            patches: state.patches,
        }
    }

    pub fn of_exception(state: &State) -> Inquiry {
        Inquiry::Value(ValueWalk::new(state, Holder::Raised, None))
    }

    /// `made` is the value's cell, unless the way that it came is what matters.
    pub fn of_slot(
        at: &Snapshot<State>,
        slot: Slot,
        made: Option<Tock>,
        program: &Program,
        globals: &Globals,
    ) -> Inquiry {
        let (holder, jump) = match made {
            Some(tock) => (Holder::Itself, Some(tock)),
            None if slot.is_in_frame() => (Holder::Slot(slot), None),
            None => match globals.set_at(slot.register(), at.tock, at.state.patches) {
                Some(before) => (Holder::Global, Some(Tock(before.0 + 1))),
                None => {
                    return Inquiry::Answered(Cause {
                        transitions: at.transitions,
                        kind: CauseKind::Constant,
                        span: operand_span(program, at.state.pc, slot),
                    });
                }
            },
        };
        Inquiry::Value(ValueWalk::new(&at.state, holder, jump))
    }

    pub fn slot(&self) -> Option<Slot> {
        match self.trail.holder {
            Holder::Slot(slot) if self.cursor.jump.is_none() => Some(slot),
            _ => None,
        }
    }

    /// The mutable object that holds the value, if the last trace never wrote to it.
    pub fn quiet_object(&self) -> Option<Word> {
        match self.trail.holder {
            Holder::Mutable(object, _) if !self.trail.is_busy => Some(object),
            _ => None,
        }
    }

    /// What it has found when there is nothing earlier. As with other input, that is where it was read.
    pub fn first_read(&self) -> Option<Cause> {
        self.trail.first_read
    }

    /// Goes on at a state of the run. It may be given a slot to follow there, with the cell of its frame if that waits.
    pub fn resume(&mut self, state: &State, slot: Option<(Slot, Option<Tock>)>) {
        let mut jump = self.cursor.jump;
        if let Some((slot, frame)) = slot {
            self.trail.holder = if frame.is_some() {
                Holder::Saved(slot)
            } else {
                Holder::Slot(slot)
            };
            jump = frame;
        }
        self.cursor = Cursor {
            jump,
            ..Cursor::at(state)
        };
    }

    pub(super) fn walk_back(&mut self, evidence: &Evidence<'_, impl Cells>) -> Result<Lead, Miss> {
        let trail = &mut self.trail;
        trail.is_busy = false;
        let carries = &mut self.carries;
        let patches = self.patches;
        self.cursor.walk(evidence.trace, |transition| {
            let scene = Scene {
                evidence,
                program: evidence.program,
                transition,
                patches,
            };
            Ok(match scene.step(trail)? {
                Step::Unrelated => scene.take_shortcut(trail, carries),
                Step::From(holder) => {
                    trail.holder = holder;
                    scene.take_shortcut(trail, carries)
                }
                Step::Jump(tock, holder) => {
                    trail.holder = holder;
                    Move::To(tock)
                }
                Step::Found(mut cause) => {
                    if cause.kind == CauseKind::Constant && cause.span.is_some() {
                        cause.span = trail.literal.or(cause.span);
                    }
                    Move::Stop(vec![trail.raise.unwrap_or(cause)])
                }
            })
        })
    }
}

impl<C: Cells> Scene<'_, C> {
    pub(super) fn found(&self, kind: CauseKind) -> Step {
        Step::Found(self.transition.cause(kind, self.program))
    }

    /// Goes back over the instructions before this one that need no closer look.
    #[inline(always)]
    fn take_shortcut(&self, trail: &mut Trail, carries: &mut Carries) -> Move {
        // Only before another instruction is it certain that one did not raise.
        if self.transition.pass.point >= Pass::FIRST_OTHER {
            return Move::Back;
        }
        let trace = self.evidence.trace;
        let earlier = (self.transition.count - trace.first) as usize;
        let passes = &trace.passes[..earlier];
        match trail.holder {
            Holder::Slot(slot) => {
                let (count, before) = carries.follow(self.program, passes, slot);
                trail.holder = Holder::Slot(before);
                Move::Over(count)
            }
            Holder::Mutable(object, key) => {
                let operands = &trace.operands[..earlier];
                let unwritten = unwritten(self.program, (passes, operands), object, key);
                trail.is_busy |= unwritten.writes_other_parts;
                Move::Over(unwritten.length)
            }
            _ => Move::Back,
        }
    }

    #[inline(always)]
    fn step(&self, trail: &mut Trail) -> Result<Step, Miss> {
        let Transition { pass, .. } = self.transition;
        let op = self.transition.op(self.program);
        Ok(match (trail.holder, op) {
            (Holder::Slot(slot), Some(op)) => self.instruction(op, slot, trail)?,
            (Holder::Slot(slot), None) => self.other_transition(slot)?,
            (Holder::Listed(slot, key), Some(op @ Op::Make { to, .. })) if to == slot => {
                self.first_value(op, key, trail)?
            }
            (Holder::Listed(..), _) => Step::Unrelated,
            (Holder::Mutable(object, key), _) => self.mutable(object, key, trail)?,
            (Holder::Saved(slot), _) if pass.point == other::ENDS_CHANGE => {
                self.copied_frame(slot)?
            }
            (Holder::Saved(slot), _) => Step::From(Holder::Slot(slot)),
            (_, _) if pass.point == other::ENDS_CHANGE => self.found(CauseKind::Changed),
            (Holder::Part(key), Some(op)) => self.first_value(op, key, trail)?,
            (Holder::Held(index), _) => self.held(index)?,
            (Holder::Global, Some(Op::Define { from, .. })) => self.read(from),
            // A float is held flat in its array, so reading it makes its cell.
            (
                Holder::Itself,
                Some(Op::Primitive {
                    primitive: Primitive::ArrayGet,
                    operands: [array, ..],
                    ..
                }),
            ) => self.element(array, trail),
            (Holder::Raised, Some(Op::Raise { exception })) => {
                trail.raise = Some(self.transition.cause(CauseKind::Raised, self.program));
                self.read(exception)
            }
            (Holder::Raised, _) if matches!(pass.point, other::UNWINDS | other::COMPARES) => {
                Step::Unrelated
            }
            (Holder::Raised, _) => {
                trail.raise = None;
                self.found(CauseKind::Raised)
            }
            (Holder::Truth(_), Some(Op::Nothing | Op::Jump { .. }) | None) => Step::Unrelated,
            (Holder::Truth(span), _) => Step::Found(Cause {
                span: Some(span),
                ..self.transition.cause(CauseKind::Computed, self.program)
            }),
            _ => self.found(CauseKind::Computed),
        })
    }

    /// The transition has taken the value from a register.
    pub(super) fn read(&self, slot: Slot) -> Step {
        if slot.is_in_frame() {
            return Step::From(Holder::Slot(slot));
        }
        self.read_register(slot.register(), slot)
    }

    fn read_register(&self, register: Register, slot: Slot) -> Step {
        let Transition { pass, count, .. } = *self.transition;
        if let Some(before) = self
            .evidence
            .globals
            .set_at(register, pass.tock, self.patches)
        {
            return Step::Jump(Tock(before.0 + 1), Holder::Global);
        }
        let span = operand_span(self.program, pass.at(), slot);
        let is_boolean = [TRUE, FALSE].contains(&self.program.registers[register]);
        match span {
            Some(span) if is_boolean && self.is_test(span) => Step::From(Holder::Truth(span)),
            _ => Step::Found(Cause {
                transitions: count,
                kind: CauseKind::Constant,
                span,
            }),
        }
    }

    /// Whether some code is more than a name or a literal.
    fn is_test(&self, span: Span) -> bool {
        let text = self.program.sources.file(span.file).bytes.get(span.range());
        let is_in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.'()".contains(byte);
        text.is_some_and(|text| !text.iter().all(is_in_name))
    }

    pub(super) fn source(&self, source: Option<Source>) -> Step {
        match source {
            Some(Source::Slot(slot)) => self.read(slot),
            Some(Source::Held(cell, index)) => Step::Jump(cell, Holder::Held(index)),
            None => self.found(CauseKind::Computed),
        }
    }

    #[inline(always)]
    fn instruction(&self, op: Op, slot: Slot, trail: &mut Trail) -> Result<Step, Miss> {
        let Transition {
            pass,
            next,
            operands: [cell, _],
            ..
        } = *self.transition;
        let Some(next) = next else {
            return Ok(Step::Unrelated);
        };
        Ok(match op {
            Op::Return { value } => match self.returned(slot) {
                Some(step) => step,
                None => self.read(value),
            },
            Op::CallKnown { site } | Op::TailCallKnown { site } => {
                // A function that calls itself leaves its closure and its captures where they are.
                let arguments = &self.program.sites[site].arguments;
                arguments
                    .get(slot.index())
                    .map_or(Step::Unrelated, |&from| self.read(from))
            }
            Op::Call { .. } | Op::TailCall { .. } | Op::TailApply { .. }
                if self.transition.has_entered(self.program) =>
            {
                self.entry(op, slot, next)?
            }
            Op::Move { to, from } if to == slot => self.read(from),
            Op::Load { to, register } if to == slot => self.read_register(register, to),
            Op::Loop { index, .. } if index == slot && next != pass.at() + 1 => {
                self.found(CauseKind::Computed)
            }
            Op::Unpack {
                subject,
                first,
                count,
                ..
            } => match slot.0.checked_sub(first.0) {
                Some(index) if index < count && next == pass.at() + 1 => {
                    self.part(cell, subject, Key::Index(index.into()), false, trail)
                }
                _ => Step::Unrelated,
            },
            Op::Field {
                to, record, name, ..
            } if to == slot => {
                let may_change = self.program.types.has_mutable_field(name);
                self.part(cell, record, Key::Field(name), may_change, trail)
            }
            Op::Primitive {
                primitive,
                to,
                operands: [first, ..],
                ..
            } if to == slot => match primitive {
                Primitive::ArrayGet | Primitive::PartGet => self.element(first, trail),
                Primitive::BlockGet => self.block_field(first, trail)?,
                Primitive::Cast | Primitive::BytesOfView => self.read(first),
                _ => self.found(CauseKind::Computed),
            },
            _ => {
                let mut is_written = false;
                writes(self.program, op, &mut |each| is_written |= each == slot);
                if is_written {
                    self.found(CauseKind::Computed)
                } else {
                    Step::Unrelated
                }
            }
        })
    }

    /// After a return, where a slot's value was unless it is the result.
    fn returned(&self, slot: Slot) -> Option<Step> {
        let call = self.program.code[self.transition.next? - 1].op;
        let is_result = self.program.sites[call.call_site()?].result == slot;
        (!is_result).then(|| self.saved(slot))
    }

    /// The slot has been put back from the frame in the transition's first operand.
    fn saved(&self, slot: Slot) -> Step {
        let frame = self.transition.operands[0].as_pointer();
        frame.map_or(Step::Unrelated, |frame| {
            Step::Jump(frame, Holder::Saved(slot))
        })
    }

    fn other_transition(&self, slot: Slot) -> Result<Step, Miss> {
        let Transition {
            pass,
            next,
            operands: [cell, _],
            ..
        } = *self.transition;
        Ok(match pass.point {
            _ if next.is_none() => Step::Unrelated,
            other::COMPARES => Step::Unrelated,
            other::RETURNS => self.returned(slot).unwrap_or(Step::From(Holder::InHand)),
            other::RESUMES => self.saved(slot),
            other::UNWINDS => match self.evidence.cells.cell_of(cell)? {
                Some(handler) if self.program.sites[SiteId::of_tag(handler.tag)].result == slot => {
                    Step::From(Holder::Raised)
                }
                _ => self.saved(slot),
            },
            Pass::BEGINS_CHANGE => self.found(CauseKind::Changed),
            _ => self.found(CauseKind::Computed),
        })
    }

    /// The frame is a copy that a timeline has made.
    fn copied_frame(&self, slot: Slot) -> Result<Step, Miss> {
        let copy = self
            .transition
            .made
            .map(|tock| self.evidence.cells.cell(tock))
            .transpose()?;
        Ok(match copy.and_then(|copy| original_of(copy.words)) {
            Some((original, changed))
                if changed != Some(slot)
                    && let Some(tock) = original.as_pointer() =>
            {
                Step::Jump(tock, Holder::Saved(slot))
            }
            _ => self.found(CauseKind::Changed),
        })
    }

    /// The call has led to `entry`, and given the slot its first value.
    fn entry(&self, op: Op, slot: Slot, entry: Pc) -> Result<Step, Miss> {
        let function = self.program.function_at(entry);
        // Nearly every call gives a function all its arguments as they are, and then no cell need be read.
        if let Some(site) = op.call_site().map(|site| &self.program.sites[site])
            && site.arguments.len() == function.arity
            && site.labels.is_empty()
            && function.labels.is_empty()
            && self.transition.operands[1] == FALSE
        {
            return Ok(match site.arguments.get(slot.index()) {
                Some(&argument) => self.read(argument),
                None => self.closure_part(
                    slot.index() - function.arity,
                    self.transition.operands[0],
                    Some(site.callee),
                ),
            });
        }
        let Some(call) = Call::of(self.transition, self.evidence)? else {
            return Ok(self.found(CauseKind::Computed));
        };
        Ok(match slot.index().checked_sub(function.arity) {
            None => self.source(call.parameter(slot.index())),
            Some(offset) => self.closure_part(offset, call.closure.0, call.closure.1),
        })
    }

    /// A frame has its closure, which the caller had in `callee`, and then what that captured.
    fn closure_part(&self, offset: usize, closure: Word, callee: Option<Slot>) -> Step {
        match (offset, callee, closure.as_pointer()) {
            (0, Some(callee), _) => self.read(callee),
            (1.., _, Some(tock)) => Step::Jump(tock, Holder::Part(Key::Index(offset as u32 - 1))),
            _ => self.found(CauseKind::Computed),
        }
    }

    fn held(&self, index: usize) -> Result<Step, Miss> {
        let cell = self
            .transition
            .made
            .map(|tock| self.evidence.cells.cell(tock))
            .transpose()?;
        let call = Call::of(self.transition, self.evidence)?;
        Ok(self.source(
            cell.zip(call)
                .and_then(|(cell, call)| call.held(Kind::of(cell.tag), index)),
        ))
    }
}
