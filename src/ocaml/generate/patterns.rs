//! Code for patterns, `match` and `try`. Cases are tried in order, and a variable is bound to the slot that its
//! part of the value was unpacked to.

use super::builder::{Builder, Label};
use super::{Generated, Target};
use super::{calls, primitives};
use crate::engine::{Tag, Word};
use crate::language::{Events, VariableId};
use crate::ocaml::lower::term::{Case, Form, Match, MatchKind, Pattern, Term};
use crate::ocaml::primitive::Primitive;
use crate::ocaml::program::{Op, Pc, Site, Slot};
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

fn evaluate_subject(
    builder: &mut Builder<'_>,
    term: &Term,
    left_to_right: bool,
) -> Generated<Subject> {
    match &*term.form {
        Form::Make(TUPLE, parts) if left_to_right => parts
            .iter()
            .map(|part| builder.operand(part))
            .collect::<Generated<_>>()
            .map(Subject::Parts),
        _ => builder.operand(term).map(Subject::Whole),
    }
}

fn whole_subject(builder: &mut Builder<'_>, subject: &Subject, span: Span) -> Generated<Slot> {
    match subject {
        Subject::Whole(slot) => Ok(*slot),
        Subject::Parts(parts) => builder
            .temporary(span)
            .inspect(|&to| builder.make(to, TUPLE, parts, span)),
    }
}

fn begin_attempt(builder: &mut Builder<'_>, span: Span) -> Attempt {
    Attempt {
        failure: builder.label(),
        can_fail: false,
        span,
        bound: Vec::new(),
    }
}

fn emit_test(builder: &mut Builder<'_>, attempt: &mut Attempt, op: impl FnOnce(Pc) -> Op) {
    attempt.can_fail = true;
    builder.emit(op(attempt.failure.pending()), attempt.span);
    let parts = std::mem::take(&mut builder.matched_parts);
    builder.note_sources_at(builder.last_pc(), parts);
}

fn unpack(
    builder: &mut Builder<'_>,
    subject: Slot,
    tag: Tag,
    count: usize,
    attempt: &mut Attempt,
) -> Generated<Slot> {
    let first = builder.temporaries(count, attempt.span)?;
    if tag == TUPLE {
        let next = builder.label();
        builder.emit(
            Op::Unpack {
                subject,
                tag,
                first,
                count: count as u16,
                target: next.pending(),
            },
            attempt.span,
        );
        builder.place(next);
    } else {
        emit_test(builder, attempt, |target| Op::Unpack {
            subject,
            tag,
            first,
            count: count as u16,
            target,
        });
    }
    Ok(first)
}

fn match_part(
    builder: &mut Builder<'_>,
    pattern: &Pattern,
    slot: Slot,
    attempt: &mut Attempt,
) -> Generated {
    with_stack(|| match_pattern(builder, pattern, &Subject::Whole(slot), attempt))
}

fn match_pattern(
    builder: &mut Builder<'_>,
    pattern: &Pattern,
    subject: &Subject,
    attempt: &mut Attempt,
) -> Generated {
    let span = attempt.span;
    match (pattern, subject) {
        (Pattern::Any, _) => return Ok(()),
        (Pattern::Or(alternatives, variables), _) => {
            return match_alternatives(builder, alternatives, variables, subject, attempt);
        }
        (Pattern::Unpack(TUPLE, patterns), Subject::Parts(parts))
            if parts.len() == patterns.len() =>
        {
            return patterns
                .iter()
                .zip(parts)
                .try_for_each(|(pattern, &slot)| match_part(builder, pattern, slot, attempt));
        }
        _ => {}
    }
    let left = whole_subject(builder, subject, span)?;
    match pattern {
        Pattern::Any | Pattern::Or(..) => {}
        Pattern::Bind(variable, inner) => {
            match_part(builder, inner, left, attempt)?;
            attempt.bound.push((*variable, left));
        }
        Pattern::Same(word) | Pattern::Equal(word) => {
            let right = builder.constant(*word, span)?;
            emit_test(builder, attempt, |target| Op::IfEqual {
                left,
                right,
                sense: false,
                target,
            });
        }
        Pattern::Identical(term) => {
            let right = builder.operand(term)?;
            emit_test(builder, attempt, |target| Op::IfSame {
                left,
                right,
                sense: false,
                target,
            });
        }
        Pattern::Extension(slot, patterns) => {
            let found = builder.temporary(span)?;
            primitives::operation(builder, Primitive::ExtensionOf, found, &[left], span);
            let right = builder.operand(slot)?;
            emit_test(builder, attempt, |target| Op::IfSame {
                left: found,
                right,
                sense: false,
                target,
            });
            indexed_parts(builder, Primitive::PartGet, left, patterns, attempt)?;
        }
        Pattern::Range(first, last) => {
            let (first, last) = (
                builder.constant(character(*first), span)?,
                builder.constant(character(*last), span)?,
            );
            emit_test(builder, attempt, |target| Op::IfLess {
                left,
                right: first,
                sense: true,
                target,
            });
            emit_test(builder, attempt, |target| Op::IfLess {
                left: last,
                right: left,
                sense: true,
                target,
            });
        }
        Pattern::Constant(tag) => emit_test(builder, attempt, |target| Op::MatchConstant {
            subject: left,
            tag: *tag,
            target,
        }),
        Pattern::Unpack(tag, patterns) => {
            let first = unpack(builder, left, *tag, patterns.len(), attempt)?;
            patterns
                .iter()
                .enumerate()
                .try_for_each(|(index, pattern)| {
                    match_part(builder, pattern, first.plus(index), attempt)
                })?;
        }
        Pattern::List(heads, tail) => {
            let rest = heads.iter().try_fold(left, |list, head| {
                let first = unpack(builder, list, CONS, 2, attempt)?;
                match_part(builder, head, first, attempt).map(|()| first.plus(1))
            })?;
            match_part(builder, tail, rest, attempt)?;
        }
        Pattern::Fields(fields) => {
            for (field, pattern) in fields {
                let to = builder.temporary(span)?;
                builder.field(to, left, *field, span);
                match_part(builder, pattern, to, attempt)?;
            }
        }
        Pattern::Array(patterns) => {
            let (length, right) = (
                builder.temporary(span)?,
                builder.constant(Word::int(patterns.len() as i64), span)?,
            );
            primitives::operation(builder, Primitive::ArrayLength, length, &[left], span);
            emit_test(builder, attempt, |target| Op::IfEqual {
                left: length,
                right,
                sense: false,
                target,
            });
            indexed_parts(builder, Primitive::ArrayGet, left, patterns, attempt)?;
        }
        Pattern::Lazy(force, inner) => {
            let (result, callee) = (builder.temporary(span)?, builder.constant(*force, span)?);
            builder.step(span);
            calls::call_site(
                builder,
                Site {
                    result,
                    callee,
                    arguments: [left].into(),
                    ..Site::default()
                },
                span,
            );
            match_part(builder, inner, result, attempt)?;
        }
    }
    Ok(())
}

/// Matches the parts of `whole` that `get` reads by their indices.
fn indexed_parts(
    builder: &mut Builder<'_>,
    get: Primitive,
    whole: Slot,
    patterns: &[Pattern],
    attempt: &mut Attempt,
) -> Generated {
    for (index, pattern) in (0..).zip(patterns) {
        let to = builder.temporary(attempt.span)?;
        let index = builder.constant(Word::int(index), attempt.span)?;
        primitives::operation(builder, get, to, &[whole, index], attempt.span);
        match_part(builder, pattern, to, attempt)?;
    }
    Ok(())
}

fn match_alternatives(
    builder: &mut Builder<'_>,
    patterns: &[Pattern],
    variables: &[VariableId],
    subject: &Subject,
    outer: &mut Attempt,
) -> Generated {
    let (first, matched) = (
        builder.temporaries(variables.len(), outer.span)?,
        builder.label(),
    );
    let home = |variable| {
        first.plus(
            variables
                .iter()
                .position(|&each| each == variable)
                .unwrap_or(0),
        )
    };
    for (index, pattern) in patterns.iter().enumerate() {
        let (scope_start, mut attempt, is_last) = (
            builder.scope_start(),
            begin_attempt(builder, outer.span),
            index + 1 == patterns.len(),
        );
        if is_last {
            attempt.failure = outer.failure;
        }
        with_stack(|| match_pattern(builder, pattern, subject, &mut attempt))?;
        attempt.bound.iter().for_each(|&(variable, from)| {
            builder.emit(
                Op::Move {
                    to: home(variable),
                    from,
                },
                outer.span,
            )
        });
        builder.release_slots(scope_start);
        if is_last {
            outer.can_fail |= attempt.can_fail;
        } else {
            builder.jump(matched, outer.span);
            builder.place(attempt.failure);
        }
    }
    builder.place(matched);
    outer
        .bound
        .extend(variables.iter().map(|&variable| (variable, home(variable))));
    Ok(())
}

fn bind_all(builder: &mut Builder<'_>, attempt: &Attempt) {
    attempt
        .bound
        .iter()
        .for_each(|&(variable, slot)| builder.bind(variable, slot));
}

fn mismatch(
    builder: &mut Builder<'_>,
    subject: &Subject,
    first: Option<&Pattern>,
    failure: Word,
    span: Span,
) -> Generated {
    let exception = builder.constant(failure, span)?;
    let (slot, sample) = match subject {
        Subject::Whole(slot) => (*slot, first.and_then(sample).unwrap_or(NOTHING)),
        Subject::Parts(_) => (exception, NOTHING),
    };
    let sample = builder.constant(sample, span)?;
    // A call that fails to match its argument is a call all the same.
    if !builder.has_entered {
        builder.pending |= Events::ENTRY;
    }
    builder.emit(
        Op::Mismatch {
            subject: slot,
            sample,
            exception,
        },
        span,
    );
    if let Subject::Whole(slot) = subject {
        builder.name_operand(builder.last_pc(), "unmatched", *slot);
    }
    Ok(())
}

/// `let pattern = value`.
pub fn destructure(
    builder: &mut Builder<'_>,
    pattern: &Pattern,
    value: &Term,
    failure: Word,
    span: Span,
) -> Generated {
    if matches!(
        pattern,
        Pattern::Any | Pattern::Constant(crate::ocaml::value::UNIT_TAG)
    ) {
        return builder.term(value, Target::Discard);
    }
    let subject = match (&*value.form, pattern) {
        (Form::Make(TUPLE, parts), Pattern::Unpack(TUPLE, _)) => {
            let mut slots = parts
                .iter()
                .rev()
                .map(|part| builder.operand(part))
                .collect::<Generated<Vec<_>>>()?;
            slots.reverse();
            Subject::Parts(slots)
        }
        _ => evaluate_subject(builder, value, false)?,
    };
    let mut attempt = begin_attempt(builder, span);
    match_pattern(builder, pattern, &subject, &mut attempt)?;
    builder.settle_step();
    if attempt.can_fail {
        let matched = builder.label();
        builder.jump(matched, span);
        builder.place(attempt.failure);
        mismatch(builder, &subject, Some(pattern), failure, span)?;
        builder.place(matched);
    }
    bind_all(builder, &attempt);
    Ok(())
}

/// Tries each case. Says whether control can fall out of the last.
fn match_cases(
    builder: &mut Builder<'_>,
    cases: &[Case],
    subject: &Subject,
    target: Target,
    done: Label,
) -> Generated<bool> {
    for case in cases {
        let (scope_start, mut attempt) = (builder.scope_start(), begin_attempt(builder, case.span));
        let had_entered = builder.has_entered;
        // A guard may raise or never end, so the call is entered before it, and on the way round it too.
        let guard_failure = (case.guard.is_some() && !had_entered).then(|| builder.label());
        if let Subject::Parts(parts) = subject
            && std::ptr::eq(case, &cases[0])
        {
            builder.matched_parts.clone_from(parts);
        }
        match_pattern(builder, &case.pattern, subject, &mut attempt)?;
        builder.matched_parts.clear();
        builder.settle_step();
        bind_all(builder, &attempt);
        builder.scope = case.scope;
        if let Some(guard) = &case.guard {
            if !std::mem::replace(&mut builder.has_entered, true) {
                builder.pending |= Events::ENTRY;
            }
            builder.step(guard.span);
            primitives::branch(
                builder,
                guard,
                false,
                guard_failure.unwrap_or(attempt.failure),
            )?;
        }
        builder.arm(&case.body, target)?;
        builder.leave(target, done, case.body.span);
        builder.release(scope_start);
        builder.place(attempt.failure);
        builder.has_entered = had_entered || guard_failure.is_some();
        if let Some(label) = guard_failure {
            if attempt.can_fail {
                builder.pending |= Events::ENTRY;
                builder.emit(Op::Nothing, case.span);
            }
            builder.place(label);
        }
        if !attempt.can_fail && case.guard.is_none() {
            return Ok(false);
        }
    }
    Ok(true)
}

fn value_cases(
    builder: &mut Builder<'_>,
    term: &Match,
    subject: &Subject,
    target: Target,
    done: Label,
    span: Span,
) -> Generated {
    match &term.cases {
        Some(cases) if match_cases(builder, cases, subject, target, done)? => mismatch(
            builder,
            subject,
            cases.first().map(|case| &case.pattern),
            term.failure,
            span,
        ),
        None => {
            let value = whole_subject(builder, subject, span)?;
            builder.deliver(value, target, term.subject.span);
            builder.leave(target, done, term.subject.span);
            Ok(())
        }
        _ => Ok(()),
    }
}

pub fn match_term(
    builder: &mut Builder<'_>,
    term: &Match,
    target: Target,
    span: Span,
) -> Generated {
    let done = builder.label();
    if term.handlers.is_empty() {
        if term.kind == MatchKind::Written {
            builder.step(builder.start_of(&term.subject));
        }
        let subject = evaluate_subject(builder, &term.subject, true)?;
        // Code that gives an argument its default comes before the call is entered, and does not enter it.
        let had_entered = builder.has_entered;
        builder.has_entered |= term.kind != MatchKind::Function;
        value_cases(builder, term, &subject, target, done, span)?;
        builder.has_entered = had_entered;
        builder.place(done);
        return Ok(());
    }
    let (handler, result) = (builder.label(), builder.temporary(span)?);
    let catches = term
        .handlers
        .iter()
        .map(|case| constructors(&case.pattern))
        .collect::<Option<Vec<_>>>();
    let site = builder.site(Site {
        resume: handler.pending(),
        result,
        catches: catches.map(|it| it.concat().into()),
        ..Site::default()
    });
    builder.emit(Op::PushHandler { site }, span);
    builder.arm(&term.subject, Target::Into(result))?;
    builder.emit(Op::PopHandler, builder.latest_span().unwrap_or(span));
    value_cases(builder, term, &Subject::Whole(result), target, done, span)?;
    builder.place(handler);
    builder.pending |= Events::CAUGHT;
    builder.emit(Op::Nothing, term.handlers[0].span);
    if match_cases(
        builder,
        &term.handlers,
        &Subject::Whole(result),
        target,
        done,
    )? {
        builder.emit(Op::Raise { exception: result }, span);
    }
    builder.place(done);
    Ok(())
}
