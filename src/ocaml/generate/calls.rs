//! Code for calls. A known function is entered directly, with all its arguments at once.

use super::builder::Builder;
use super::{Generated, Target};
use crate::language::Events;
use crate::ocaml::lower::term::{CallKind, Form, Term};
use crate::ocaml::program::{Bind, FunctionId, Op, Pc, Program, Site, Slot};
use crate::ocaml::value::{Constant, Label};
use crate::source::Span;

/// Whether a call gives a function exactly its arguments, so that it can be entered directly.
pub fn known_callee(
    program: &Program,
    id: FunctionId,
    arguments: &[Term],
    labels: &[Label],
) -> bool {
    let function = &program.functions[id];
    labels.is_empty() && function.labels.is_empty() && function.arity == arguments.len()
}

/// The function that a term certainly is, if it can be entered without reading a closure.
fn known_function(builder: &Builder<'_>, callee: &Term) -> Option<FunctionId> {
    match *callee.form {
        Form::Constant(word) => match Constant::of(word) {
            Some(Constant::Function(id)) => Some(id),
            _ => None,
        },
        Form::Local(variable)
            if builder.program.functions[builder.function].own == Some(variable) =>
        {
            Some(builder.function)
        }
        _ => None,
    }
}

pub fn call(
    builder: &mut Builder<'_>,
    callee: &Term,
    arguments: &[Term],
    labels: &[Label],
    kind: CallKind,
    target: Target,
    span: Span,
) -> Generated {
    let function = known_function(builder, callee).map(|id| (id, &builder.program.functions[id]));
    let known = known_function(builder, callee)
        .filter(|&id| known_callee(builder.program, id, arguments, labels));
    // Labelled arguments are evaluated as if they had been written in the order of the parameters.
    let mut order: Vec<usize> = (0..arguments.len()).collect();
    if let Some((_, function)) = function
        && !labels.is_empty()
    {
        let mut parameters: Vec<_> = function
            .labels
            .iter()
            .map(|label| Some(label.name()))
            .collect();
        let mut claim = |label: &Label| {
            parameters
                .iter_mut()
                .enumerate()
                .find_map(|(at, free)| free.take_if(|name| *name == label.name()).map(|_| at))
        };
        let places: Vec<usize> = labels
            .iter()
            .map(|label| claim(label).unwrap_or(usize::MAX))
            .collect();
        order.sort_by_key(|&index| places[index]);
    }
    let labels: Vec<Label> = order
        .iter()
        .filter_map(|&index| labels.get(index).copied())
        .collect();
    let named = if let Form::Local(variable) = *callee.form {
        Some(variable)
    } else {
        None
    };
    let slots = builder.operands(
        known
            .is_none()
            .then_some(callee)
            .into_iter()
            .chain(order.iter().map(|&index| &arguments[index])),
    )?;
    let (callee, arguments) = if known.is_none() {
        (slots[0], &slots[1..])
    } else {
        (Slot(0), &slots[..])
    };
    let site = Site {
        callee,
        known,
        named,
        arguments: arguments.into(),
        labels: labels.into(),
        ..Site::default()
    };
    if target != Target::Return || kind != CallKind::Ordinary {
        return builder.computed(target, span, |builder, result| {
            if kind != CallKind::Unseen {
                builder.step(span);
            }
            call_site(builder, Site { result, ..site }, span);
            Ok(())
        });
    }
    let site = builder.site(site);
    builder.step(span);
    builder.pending |= Events::TAIL_CALL;
    builder.emit(
        if known.is_some() {
            Op::TailCallKnown { site }
        } else {
            Op::TailCall { site }
        },
        span,
    );
    Ok(())
}

/// Tells the debugger of a call that is a stage of a pipeline or a monadic bind. Its code starts at `first`.
pub fn annotate(builder: &mut Builder<'_>, call: &Term, first: usize) {
    let Form::Call { arguments, .. } = &*call.form else {
        return;
    };
    let mut own = builder.code.iter().enumerate().skip(first).rev();
    let Some((pc, site)) =
        own.find_map(|(pc, instruction)| Some((Pc(pc as u32), instruction.op.call_site()?)))
    else {
        return;
    };
    let source_of = |term: &Term| {
        let span = term.first_span().to(term.span);
        let mut own = builder
            .notes
            .operands
            .iter()
            .rev()
            .take_while(|each| each.pc >= pc);
        let slot = own.find(|each| each.pc == pc && each.span == span)?.slot;
        builder.program.sites[site]
            .arguments
            .contains(&slot)
            .then_some(slot)
    };
    let piped = call.piped().and_then(source_of);
    if let Some(last) = arguments.last()
        && let Form::Closure(continuation) = *last.form
        && builder.program.functions[continuation].continues.is_some()
        && let Some(slot) = source_of(last)
    {
        builder.notes.binds.insert(pc, Bind { continuation, slot });
    }
    if let Some(slot) = piped {
        builder.name_operand(pc, "piped", slot);
    }
}

/// A call that returns here.
pub fn call_site(builder: &mut Builder<'_>, site: Site, span: Span) {
    let (known, site) = (site.known.is_some(), builder.site(site));
    builder.emit(
        if known {
            Op::CallKnown { site }
        } else {
            Op::Call { site }
        },
        span,
    );
    builder.after(Events::RESUME, span);
}
