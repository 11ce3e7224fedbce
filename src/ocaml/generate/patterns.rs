//! Code for patterns, `match` and `try`. Cases are tried in order, and a variable is bound to the slot that its
//! part of the value was unpacked to.

use super::builder::{Builder, Label};
use super::{Generated, Target};
use crate::engine::{Tag, Word};
use crate::language::{Events, VariableId};
use crate::ocaml::lower::term::{Case, Form, Match, Pattern, Term};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Op, Site, Slot};
use crate::ocaml::value::{CONS, Constant, NIL, NOTHING, TUPLE, character};
use crate::source::{Span, with_stack};

/// What is being matched. A tuple that is written in place is not allocated.
#[derive(Clone)]
enum Subject {
    Whole(Slot),
    Parts(Vec<Slot>),
}

/// One attempt to match.
struct Attempt {
    failure: Label,
    can_fail: bool,
    span: Span,
    bound: Vec<(VariableId, Slot)>,
}

/// The constructors that a pattern can match, or `None` if there is no telling.
fn constructors(pattern: &Pattern) -> Option<Vec<Tag>> {
    match pattern {
        Pattern::Constant(tag) | Pattern::Unpack(tag, _) => Some(vec![*tag]),
        Pattern::Bind(_, inner) => with_stack(|| constructors(inner)),
        Pattern::Or(alternatives, _) => Some(
            with_stack(|| {
                alternatives
                    .iter()
                    .map(constructors)
                    .collect::<Option<Vec<_>>>()
            })?
            .concat(),
        ),
        _ => None,
    }
}

/// A constant of the type that a pattern expects.
pub fn sample(pattern: &Pattern) -> Option<Word> {
    match pattern {
        Pattern::Same(word) => Some(*word),
        Pattern::Range(first, _) => Some(character(*first)),
        Pattern::List(..) => Some(NIL),
        Pattern::Constant(tag) | Pattern::Unpack(tag, _) if *tag != TUPLE => {
            Some(Constant::Constructor(*tag).word())
        }
        _ => None,
    }
}

impl Builder<'_> {
    fn subject(&mut self, term: &Term, left_to_right: bool) -> Generated<Subject> {
        match &*term.form {
            Form::Make(TUPLE, parts) if left_to_right => parts
                .iter()
                .map(|part| self.operand(part))
                .collect::<Generated<_>>()
                .map(Subject::Parts),
            _ => self.operand(term).map(Subject::Whole),
        }
    }

    fn whole(&mut self, subject: &Subject, span: Span) -> Generated<Slot> {
        match subject {
            Subject::Whole(slot) => Ok(*slot),
            Subject::Parts(parts) => self
                .temporary(span)
                .inspect(|&to| self.make(to, TUPLE, parts, span)),
        }
    }

    fn attempt(&mut self, span: Span) -> Attempt {
        Attempt {
            failure: self.label(),
            can_fail: false,
            span,
            bound: Vec::new(),
        }
    }

    fn test(&mut self, attempt: &mut Attempt, op: impl FnOnce(u32) -> Op) {
        attempt.can_fail = true;
        self.emit(op(attempt.failure.0), attempt.span);
    }

    fn unpack(
        &mut self,
        subject: Slot,
        tag: Tag,
        count: usize,
        attempt: &mut Attempt,
    ) -> Generated<Slot> {
        let first = self.temporaries(count, attempt.span)?;
        if tag == TUPLE {
            let next = self.label();
            self.emit(
                Op::Unpack {
                    subject,
                    tag,
                    first,
                    count: count as u16,
                    target: next.0,
                },
                attempt.span,
            );
            self.place(next);
        } else {
            self.test(attempt, |target| Op::Unpack {
                subject,
                tag,
                first,
                count: count as u16,
                target,
            });
        }
        Ok(first)
    }

    fn part(&mut self, pattern: &Pattern, slot: Slot, attempt: &mut Attempt) -> Generated {
        with_stack(|| self.pattern(pattern, &Subject::Whole(slot), attempt))
    }

    fn pattern(
        &mut self,
        pattern: &Pattern,
        subject: &Subject,
        attempt: &mut Attempt,
    ) -> Generated {
        let span = attempt.span;
        match (pattern, subject) {
            (Pattern::Any, _) => return Ok(()),
            (Pattern::Or(alternatives, variables), _) => {
                return self.alternatives(alternatives, variables, subject, attempt);
            }
            (Pattern::Unpack(TUPLE, patterns), Subject::Parts(parts))
                if parts.len() == patterns.len() =>
            {
                return patterns
                    .iter()
                    .zip(parts)
                    .try_for_each(|(pattern, &slot)| self.part(pattern, slot, attempt));
            }
            _ => {}
        }
        let left = self.whole(subject, span)?;
        match pattern {
            Pattern::Any | Pattern::Or(..) => {}
            Pattern::Bind(variable, inner) => {
                self.part(inner, left, attempt)?;
                attempt.bound.push((*variable, left));
            }
            Pattern::Same(word) | Pattern::Equal(word) => {
                let right = self.constant(*word, span)?;
                self.test(attempt, |target| Op::IfEqual {
                    left,
                    right,
                    sense: false,
                    target,
                });
            }
            Pattern::Identical(term) => {
                let right = self.operand(term)?;
                self.test(attempt, |target| Op::IfSame {
                    left,
                    right,
                    sense: false,
                    target,
                });
            }
            Pattern::Extension(slot, patterns) => {
                let found = self.temporary(span)?;
                self.operation(Primitive::ExtensionOf, found, &[left], span);
                let right = self.operand(slot)?;
                self.test(attempt, |target| Op::IfSame {
                    left: found,
                    right,
                    sense: false,
                    target,
                });
                self.indexed_parts(Primitive::PartGet, left, patterns, attempt)?;
            }
            Pattern::Range(first, last) => {
                let (first, last) = (
                    self.constant(character(*first), span)?,
                    self.constant(character(*last), span)?,
                );
                self.test(attempt, |target| Op::IfLess {
                    left,
                    right: first,
                    sense: true,
                    target,
                });
                self.test(attempt, |target| Op::IfLess {
                    left: last,
                    right: left,
                    sense: true,
                    target,
                });
            }
            Pattern::Constant(tag) => self.test(attempt, |target| Op::MatchConstant {
                subject: left,
                tag: *tag,
                target,
            }),
            Pattern::Unpack(tag, patterns) => {
                let first = self.unpack(left, *tag, patterns.len(), attempt)?;
                patterns
                    .iter()
                    .enumerate()
                    .try_for_each(|(index, pattern)| {
                        self.part(pattern, first.plus(index), attempt)
                    })?;
            }
            Pattern::List(heads, tail) => {
                let rest = heads.iter().try_fold(left, |list, head| {
                    let first = self.unpack(list, CONS, 2, attempt)?;
                    self.part(head, first, attempt).map(|()| first.plus(1))
                })?;
                self.part(tail, rest, attempt)?;
            }
            Pattern::Fields(fields) => {
                for (field, pattern) in fields {
                    let to = self.temporary(span)?;
                    self.field(to, left, *field, span);
                    self.part(pattern, to, attempt)?;
                }
            }
            Pattern::Array(patterns) => {
                let (length, right) = (
                    self.temporary(span)?,
                    self.constant(Word::int(patterns.len() as i64), span)?,
                );
                self.operation(Primitive::ArrayLength, length, &[left], span);
                self.test(attempt, |target| Op::IfEqual {
                    left: length,
                    right,
                    sense: false,
                    target,
                });
                self.indexed_parts(Primitive::ArrayGet, left, patterns, attempt)?;
            }
            Pattern::Lazy(force, inner) => {
                let (result, callee) = (self.temporary(span)?, self.constant(*force, span)?);
                self.step(span);
                self.call_site(
                    Site {
                        result,
                        callee,
                        arguments: [left].into(),
                        ..Site::default()
                    },
                    span,
                );
                self.part(inner, result, attempt)?;
            }
        }
        Ok(())
    }

    /// Matches the parts of `whole` that `get` reads by their indices.
    fn indexed_parts(
        &mut self,
        get: Primitive,
        whole: Slot,
        patterns: &[Pattern],
        attempt: &mut Attempt,
    ) -> Generated {
        for (index, pattern) in (0..).zip(patterns) {
            let to = self.temporary(attempt.span)?;
            let index = self.constant(Word::int(index), attempt.span)?;
            self.operation(get, to, &[whole, index], attempt.span);
            self.part(pattern, to, attempt)?;
        }
        Ok(())
    }

    fn alternatives(
        &mut self,
        patterns: &[Pattern],
        variables: &[VariableId],
        subject: &Subject,
        outer: &mut Attempt,
    ) -> Generated {
        let (first, matched) = (self.temporaries(variables.len(), outer.span)?, self.label());
        let home = |variable| {
            first.plus(
                variables
                    .iter()
                    .position(|&each| each == variable)
                    .unwrap_or(0),
            )
        };
        for (index, pattern) in patterns.iter().enumerate() {
            let (mark, mut attempt, is_last) = (
                self.mark(),
                self.attempt(outer.span),
                index + 1 == patterns.len(),
            );
            if is_last {
                attempt.failure = outer.failure;
            }
            with_stack(|| self.pattern(pattern, subject, &mut attempt))?;
            attempt.bound.iter().for_each(|&(variable, from)| {
                self.emit(
                    Op::Move {
                        to: home(variable),
                        from,
                    },
                    outer.span,
                )
            });
            self.release_slots(mark);
            if is_last {
                outer.can_fail |= attempt.can_fail;
            } else {
                self.jump(matched, outer.span);
                self.place(attempt.failure);
            }
        }
        self.place(matched);
        outer
            .bound
            .extend(variables.iter().map(|&variable| (variable, home(variable))));
        Ok(())
    }

    fn bind_all(&mut self, attempt: &Attempt) {
        attempt
            .bound
            .iter()
            .for_each(|&(variable, slot)| self.bind(variable, slot));
    }

    fn mismatch(
        &mut self,
        subject: &Subject,
        first: Option<&Pattern>,
        failure: Word,
        span: Span,
    ) -> Generated {
        let exception = self.constant(failure, span)?;
        let (subject, sample) = match (subject, first.and_then(sample)) {
            (Subject::Whole(slot), Some(sample)) => (*slot, sample),
            _ => (exception, NOTHING),
        };
        let sample = self.constant(sample, span)?;
        self.emit(
            Op::Mismatch {
                subject,
                sample,
                exception,
            },
            span,
        );
        Ok(())
    }

    /// `let pattern = value`.
    pub fn destructure(
        &mut self,
        pattern: &Pattern,
        value: &Term,
        failure: Word,
        span: Span,
    ) -> Generated {
        if matches!(
            pattern,
            Pattern::Any | Pattern::Constant(crate::ocaml::value::UNIT_TAG)
        ) {
            return self.term(value, Target::Discard);
        }
        let subject = match (&*value.form, pattern) {
            (Form::Make(TUPLE, parts), Pattern::Unpack(TUPLE, _)) => {
                let mut slots = parts
                    .iter()
                    .rev()
                    .map(|part| self.operand(part))
                    .collect::<Generated<Vec<_>>>()?;
                slots.reverse();
                Subject::Parts(slots)
            }
            _ => self.subject(value, false)?,
        };
        let mut attempt = self.attempt(span);
        self.pattern(pattern, &subject, &mut attempt)?;
        self.settle_step();
        if attempt.can_fail {
            let matched = self.label();
            self.jump(matched, span);
            self.place(attempt.failure);
            self.mismatch(&subject, Some(pattern), failure, span)?;
            self.place(matched);
        }
        self.bind_all(&attempt);
        Ok(())
    }

    /// Tries each case. Says whether control can fall out of the last.
    fn cases(
        &mut self,
        cases: &[Case],
        subject: &Subject,
        target: Target,
        done: Label,
    ) -> Generated<bool> {
        for case in cases {
            let (mark, mut attempt) = (self.mark(), self.attempt(case.span));
            self.pattern(&case.pattern, subject, &mut attempt)?;
            self.settle_step();
            self.bind_all(&attempt);
            self.scope = case.scope;
            if let Some(guard) = &case.guard {
                self.step(guard.span);
                self.branch(guard, false, attempt.failure)?;
            }
            self.arm(&case.body, target)?;
            self.leave(target, done, case.body.span);
            self.release(mark);
            self.place(attempt.failure);
            if !attempt.can_fail && case.guard.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn value_cases(
        &mut self,
        term: &Match,
        subject: &Subject,
        target: Target,
        done: Label,
        span: Span,
    ) -> Generated {
        match &term.cases {
            Some(cases) if self.cases(cases, subject, target, done)? => self.mismatch(
                subject,
                cases.first().map(|case| &case.pattern),
                term.failure,
                span,
            ),
            None => {
                let value = self.whole(subject, span)?;
                self.deliver(value, target, term.subject.span);
                self.leave(target, done, term.subject.span);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    pub fn match_term(&mut self, term: &Match, target: Target, span: Span) -> Generated {
        let done = self.label();
        if term.handlers.is_empty() {
            if term.is_step {
                self.step(term.subject.span);
            }
            let subject = self.subject(&term.subject, true)?;
            self.value_cases(term, &subject, target, done, span)?;
            self.place(done);
            return Ok(());
        }
        let (handler, result) = (self.label(), self.temporary(span)?);
        let catches = term
            .handlers
            .iter()
            .map(|case| constructors(&case.pattern))
            .collect::<Option<Vec<_>>>();
        let site = self.site(Site {
            resume: handler.0,
            result,
            catches: catches.map(|it| it.concat().into()),
            ..Site::default()
        });
        self.emit(Op::PushHandler { site }, span);
        self.arm(&term.subject, Target::Into(result))?;
        self.emit(Op::PopHandler, self.latest_span().unwrap_or(span));
        self.value_cases(term, &Subject::Whole(result), target, done, span)?;
        self.place(handler);
        self.pending |= Events::CAUGHT;
        self.emit(Op::Nothing, term.handlers[0].span);
        if self.cases(&term.handlers, &Subject::Whole(result), target, done)? {
            self.emit(Op::Raise { exception: result }, span);
        }
        self.place(done);
        Ok(())
    }
}
