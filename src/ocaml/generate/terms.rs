//! Code for terms and statements. Operands are evaluated right to left, as OCaml's bytecode does it.

use super::builder::{Builder, Label};
use super::{Generated, Target};
use super::{calls, patterns, primitives, recursive_values};
use crate::engine::{Tag, Word};
use crate::language::{Events, VariableId};
use crate::ocaml::lower::term::{FieldName, Form, Pattern, Statement, Term};
use crate::ocaml::program::{
    ExpressionKind, FieldList, FieldListId, FunctionId, IndexOf, Op, Slot,
};
use crate::ocaml::value::{CONS, Constant, REF, UNIT};
use crate::source::{Problem, Span, with_stack};

/// No cell has this tag.
const NO_GUESS: Tag = Tag(u32::MAX);

impl Builder<'_> {
    pub fn variable(&self, variable: VariableId, span: Span) -> Generated<Slot> {
        self.slots.get(&variable).copied().ok_or_else(|| {
            let name = &self.program.variable(variable).name;
            Problem::new(
                span,
                format!("`{name}` is used before `let rec` has given it a value"),
            )
        })
    }

    /// The slot of the unboxed `ref` that a term names.
    pub fn unboxed(&self, term: &Term) -> Option<(VariableId, Slot)> {
        let Form::Local(variable) = *term.form else {
            return None;
        };
        Some((variable, *self.slots.get(&variable)?)).filter(|_| self.is_unboxed(variable))
    }

    /// A register that holds the term's value, and will go on holding it.
    pub fn operand(&mut self, term: &Term) -> Generated<Slot> {
        let slot = match *term.form {
            Form::Constant(word) => return self.constant(word, term.span),
            Form::Global(register) => self.register(register, term.span)?,
            Form::Local(variable) => self.variable(variable, term.span)?,
            _ => {
                let slot = self.temporary(term.span)?;
                self.term(term, Target::Into(slot))?;
                slot
            }
        };
        self.note_source(slot, term.first_span().to(term.span));
        Ok(slot)
    }

    /// A register that holds the term's value until an unboxed `ref` is next assigned.
    pub fn fleeting_operand(&mut self, term: &Term) -> Generated<Slot> {
        match &*term.form {
            Form::Field(record, _) if let Some((_, slot)) = self.unboxed(record) => {
                self.note_source(slot, term.span);
                Ok(slot)
            }
            _ => self.operand(term),
        }
    }

    /// Whether evaluating a term certainly assigns nothing.
    fn is_inert(term: &Term, depth: u32) -> bool {
        match &*term.form {
            Form::Constant(_) | Form::Global(_) | Form::Local(_) => true,
            Form::Field(inner, _) | Form::Member(inner, _) => {
                depth > 0 && Self::is_inert(inner, depth - 1)
            }
            Form::Primitive(_, operands) => {
                depth > 0 && operands.iter().all(|it| Self::is_inert(it, depth - 1))
            }
            _ => false,
        }
    }

    pub fn operands<'t>(
        &mut self,
        terms: impl IntoIterator<Item = &'t Term>,
    ) -> Generated<Vec<Slot>> {
        let terms: Vec<&Term> = terms.into_iter().collect();
        let inert = terms
            .iter()
            .take_while(|term| Self::is_inert(term, 3))
            .count();
        let mut slots = vec![Slot(0); terms.len()];
        for (index, term) in terms.into_iter().enumerate().rev() {
            slots[index] = if index <= inert {
                self.fleeting_operand(term)?
            } else {
                self.operand(term)?
            };
        }
        Ok(slots)
    }

    /// Sends a value that is in a register to its target.
    pub fn deliver(&mut self, value: Slot, target: Target, span: Span) {
        match target {
            Target::Return => {
                self.step(span);
                self.emit(Op::Return { value }, span);
            }
            Target::Into(to) if to != value => self.emit(Op::Move { to, from: value }, span),
            Target::Into(_) | Target::Discard => {}
        }
    }

    pub fn deliver_constant(&mut self, word: Word, target: Target, span: Span) -> Generated {
        if target != Target::Discard {
            let slot = self.constant(word, span)?;
            self.deliver(slot, target, span);
        }
        Ok(())
    }

    /// Runs `compute`, which must set the slot that it is given, and sends that to the target.
    pub fn computed(
        &mut self,
        target: Target,
        span: Span,
        compute: impl FnOnce(&mut Self, Slot) -> Generated,
    ) -> Generated {
        let slot = if let Target::Into(slot) = target {
            slot
        } else {
            self.temporary(span)?
        };
        compute(self, slot)?;
        self.deliver(slot, target, span);
        Ok(())
    }

    /// A branch's arm or a statement: somewhere that the user expects to be able to stop.
    pub fn arm(&mut self, term: &Term, target: Target) -> Generated {
        let steps_anyway = match &*term.form {
            Form::Block(..)
            | Form::If(..)
            | Form::Match(_)
            | Form::While(..)
            | Form::For { .. }
            | Form::Entry(_) => true,
            Form::Call { .. } | Form::SetField(..) => true,
            Form::Primitive(primitive, _) if super::primitives::is_step(*primitive) => true,
            _ => target == Target::Return,
        };
        if !steps_anyway {
            self.step(term.span);
        }
        self.term(term, target)
    }

    pub fn term(&mut self, term: &Term, target: Target) -> Generated {
        let scope_start = self.scope_start();
        let kind = match &*term.form {
            Form::While(..) | Form::For { .. } => ExpressionKind::Loop,
            Form::Block(..) | Form::If(..) | Form::Match(_) | Form::Entry(_) => {
                ExpressionKind::Block
            }
            _ => ExpressionKind::Operation,
        };
        let span = term.first_span();
        with_stack(|| self.expression(kind, span, |builder| builder.form(term, target)))?;
        self.release(scope_start);
        Ok(())
    }

    fn form(&mut self, term: &Term, target: Target) -> Generated {
        let span = term.span;
        match &*term.form {
            Form::Constant(word) => self.deliver_constant(*word, target, span),
            Form::Local(_) | Form::Global(_) => self
                .operand(term)
                .map(|slot| self.deliver(slot, target, span)),
            Form::Closure(id) if !self.program.functions[*id].has_closure => {
                self.deliver_constant(Constant::Function(*id).word(), target, span)
            }
            Form::Closure(id) => self.computed(target, span, |builder, to| {
                let captures = builder.captures(*id, span)?;
                builder.make(to, id.closure_tag(), &captures, span);
                Ok(())
            }),
            Form::Make(tag, fields) => self.computed(target, span, |builder, to| {
                builder
                    .operands(fields)
                    .map(|it| builder.make(to, *tag, &it, span))
            }),
            Form::List(heads, tail) => self.computed(target, span, |builder, to| {
                builder.cons_all(heads, tail, to, span)
            }),
            Form::Field(record, field) => match self.unboxed(record) {
                Some((_, slot)) => {
                    self.deliver(slot, target, span);
                    Ok(())
                }
                None => self.computed(target, span, |builder, to| {
                    builder
                        .operand(record)
                        .map(|it| builder.field(to, it, *field, span))
                }),
            },
            Form::Member(module, field) => self.computed(target, span, |builder, to| {
                let module = builder.operand(module)?;
                builder.ahead_of_step(|builder| builder.field(to, module, *field, span));
                Ok(())
            }),
            Form::SetField(record, field, value) => {
                self.set_field(record, *field, value, span)?;
                self.deliver_constant(UNIT, target, span)
            }
            Form::With(base, guess, fields) => self.computed(target, span, |builder, to| {
                let mut operands = vec![builder.operand(base)?];
                operands.extend(builder.operands(fields.iter().map(|(_, value)| value))?);
                let names = fields.iter().map(|&(name, _)| name).collect();
                let names = FieldListId::push(
                    &mut builder.program.field_lists,
                    FieldList {
                        names,
                        guess: *guess,
                    },
                );
                let operands = builder.list(&operands);
                builder.emit(
                    Op::With {
                        to,
                        names,
                        operands,
                    },
                    span,
                );
                builder.after(Events::empty(), span);
                Ok(())
            }),
            Form::Primitive(primitive, operands) => {
                primitives::apply(self, term, *primitive, operands, target)
            }
            Form::Call {
                callee,
                arguments,
                labels,
                kind,
            } => {
                let first = self.code.len();
                calls::call(self, callee, arguments, labels, *kind, target, span)?;
                calls::annotate(self, term, first);
                Ok(())
            }
            Form::Block(statements, last) => {
                statements
                    .iter()
                    .try_for_each(|statement| self.statement(statement))?;
                if statements
                    .iter()
                    .any(|it| matches!(it, Statement::Step(..) | Statement::Do(_)))
                {
                    return self.arm(last, target);
                }
                self.term(last, target)
            }
            Form::If(test, then, otherwise) => {
                self.conditional(test, then, otherwise.as_ref(), target, span)
            }
            Form::Match(cases) => patterns::match_term(self, cases, target, span),
            Form::While(test, body) => {
                let (again, done) = (self.label(), self.label());
                self.place(again);
                self.step(test.span);
                self.test(test, done)?;
                self.arm(body, Target::Discard)?;
                self.jump(again, span);
                self.place(done);
                self.deliver_constant(UNIT, target, span)
            }
            Form::For {
                index,
                from,
                to,
                upwards,
                body,
            } => {
                self.count(*index, [from, to], *upwards, body, span)?;
                self.deliver_constant(UNIT, target, span)
            }
            Form::Entry(body) => {
                if !std::mem::replace(&mut self.has_entered, true) {
                    self.pending |= Events::ENTRY;
                }
                let first = match &*body.form {
                    Form::Block(statements, _) => statements.iter().find_map(Statement::step_span),
                    _ => None,
                };
                self.step(first.unwrap_or(self.start_of(body)));
                self.term(body, target)
            }
        }
    }

    pub fn captures(&mut self, function: FunctionId, span: Span) -> Generated<Vec<Slot>> {
        self.program.functions[function]
            .captures
            .iter()
            .map(|&it| self.variable(it, span))
            .collect()
    }

    /// Builds a list from its end, in one slot however long it is.
    fn cons_all(&mut self, heads: &[Term], tail: &Term, to: Slot, span: Span) -> Generated {
        let mut rest = self.operand(tail)?;
        let partial = self.temporary(span)?;
        for (index, head) in heads.iter().enumerate().rev() {
            let scope_start = self.scope_start();
            let (head, list) = (
                self.fleeting_operand(head)?,
                if index == 0 { to } else { partial },
            );
            self.make(list, CONS, &[head, rest], span);
            self.release_slots(scope_start);
            rest = list;
            if index > 0 {
                self.note_source(rest, heads[index].span.to(span));
            }
        }
        Ok(())
    }

    /// The tag that a record with this field most likely has, the field's index there, and whether it is mutable.
    fn guess(&self, field: FieldName) -> (Tag, u16, bool) {
        let shape = self.program.types.shape(field.shape);
        match shape.index_of(field.name) {
            Some(index) => (shape.tag, index as u16, shape.mutable[index]),
            None => (NO_GUESS, 0, false),
        }
    }

    pub fn field(&mut self, to: Slot, record: Slot, field: FieldName, span: Span) {
        let (guess, index, is_mutable) = self.guess(field);
        let name = field.name;
        self.emit(
            Op::Field {
                to,
                record,
                name,
                guess,
                index,
                is_mutable,
            },
            span,
        );
    }

    fn set_field(
        &mut self,
        record: &Term,
        field: FieldName,
        value: &Term,
        span: Span,
    ) -> Generated {
        if let Some((variable, slot)) = self.unboxed(record) {
            if Self::is_inert(value, 3) {
                self.step(span);
                self.term(value, Target::Into(slot))?;
            } else {
                let from = self.operand(value)?;
                self.step(span);
                self.emit(Op::Move { to: slot, from }, span);
            }
            self.settle_step();
            self.after_assigning(variable, span);
            return Ok(());
        }
        let operands = self.operands([record, value])?;
        let (guess, index, is_mutable) = self.guess(field);
        self.step(span);
        self.emit(
            Op::SetField {
                guess: if is_mutable { guess } else { NO_GUESS },
                index,
                record: operands[0],
                name: field.name,
                value: operands[1],
            },
            span,
        );
        self.after(Events::WRITTEN, span);
        Ok(())
    }

    /// Goes on if a condition holds, and otherwise jumps.
    fn test(&mut self, condition: &Term, otherwise: Label) -> Generated {
        self.expression(
            ExpressionKind::Operation,
            condition.first_span(),
            |builder| primitives::branch(builder, condition, false, otherwise),
        )
    }

    fn conditional(
        &mut self,
        test: &Term,
        then: &Term,
        otherwise: Option<&Term>,
        target: Target,
        span: Span,
    ) -> Generated {
        let (other, done) = (self.label(), self.label());
        self.step(self.start_of(test));
        self.test(test, other)?;
        self.arm(then, target)?;
        if otherwise.is_some() || target != Target::Discard {
            self.leave(target, done, then.span);
        }
        self.place(other);
        match otherwise {
            Some(otherwise) => self.arm(otherwise, target)?,
            None => self.deliver_constant(UNIT, target, span)?,
        }
        self.place(done);
        Ok(())
    }

    /// Ends one arm of several.
    pub fn leave(&mut self, target: Target, done: Label, span: Span) {
        if target != Target::Return {
            self.jump(done, span);
        }
    }

    fn count(
        &mut self,
        index: VariableId,
        [from, to]: [&Term; 2],
        upwards: bool,
        body: &Term,
        span: Span,
    ) -> Generated {
        let (head, scope_start) = (
            Span {
                end: to.span.end,
                ..span
            },
            self.scope_start(),
        );
        let (again, done, slot) = (self.label(), self.label(), self.temporary(span)?);
        self.step(head);
        self.term(from, Target::Into(slot))?;
        let mut limit = self.operand(to)?;
        // The limit is worked out once, so a timeline that changes its variable later must not change the loop.
        if self.in_user_code && matches!(*to.form, Form::Local(_) | Form::Global(_)) {
            let from = std::mem::replace(&mut limit, self.temporary(span)?);
            self.emit(Op::Move { to: limit, from }, head);
        }
        let (left, right) = if upwards {
            (limit, slot)
        } else {
            (slot, limit)
        };
        self.emit(
            Op::IfLess {
                left,
                right,
                sense: true,
                target: done.pending(),
            },
            head,
        );
        self.bind(index, slot);
        self.place(again);
        // The body is a block that starts by entering the index's scope, and the next round is still in it.
        let Form::Block(statements, last) = &*body.form else {
            return self.arm(body, Target::Discard);
        };
        statements
            .iter()
            .try_for_each(|statement| self.statement(statement))?;
        self.arm(last, Target::Discard)?;
        self.step(head);
        self.emit(
            Op::Loop {
                index: slot,
                limit,
                step: if upwards { 1 } else { -1 },
                target: again.pending(),
            },
            head,
        );
        self.release(scope_start);
        self.place(done);
        Ok(())
    }

    pub fn statement(&mut self, statement: &Statement) -> Generated {
        match statement {
            Statement::Do(term) => self.arm(term, Target::Discard)?,
            Statement::Bind {
                pattern,
                value,
                failure,
                span,
            } => match (pattern, &*value.form) {
                (Pattern::Bind(variable, _), Form::Make(REF, contents))
                    if self.is_unboxed(*variable) =>
                {
                    let slot = self.temporary(*span)?;
                    self.term(&contents[0], Target::Into(slot))?;
                    self.settle_step();
                    self.bind(*variable, slot);
                    self.after_assigning(*variable, value.span);
                }
                // With a slot of its own, a timeline can change it and nothing else.
                (
                    Pattern::Bind(variable, inner),
                    Form::Constant(_) | Form::Local(_) | Form::Global(_),
                ) if self.program.functions[self.function].origin.is_users()
                    && matches!(**inner, Pattern::Any)
                    && self.is_at_step() =>
                {
                    let slot = self.temporary(*span)?;
                    self.term(value, Target::Into(slot))?;
                    self.bind(*variable, slot);
                }
                _ => patterns::destructure(self, pattern, value, *failure, *span)?,
            },
            Statement::Recursive(bindings) => recursive_values::define(self, bindings)?,
            Statement::Define(register, value) => {
                let from = self.operand(value)?;
                self.emit(
                    Op::Define {
                        register: *register,
                        from,
                    },
                    value.span,
                );
            }
            Statement::Step(span, defines_function) => self.step_defining(*span, *defines_function),
            Statement::Scope(scope) => self.scope = *scope,
            Statement::Item {
                statements,
                progress,
                span,
            } => {
                let scope_start = self.scope_start();
                self.pending |= Events::START;
                statements
                    .iter()
                    .try_for_each(|statement| self.statement(statement))?;
                let span = self.latest_span().unwrap_or(*span);
                self.emit(
                    Op::Defined {
                        progress: *progress,
                    },
                    span,
                );
                self.release(scope_start);
            }
        }
        Ok(())
    }
}
