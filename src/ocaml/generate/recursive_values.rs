//! Code for `let rec`. Tocks are predictable, so cells that point to each other are made in one transition.

use super::Generated;
use super::builder::Builder;
use crate::engine::Tag;
use crate::language::{Events, VariableId};
use crate::ocaml::lower::term::{Form, Pattern, Statement, Term};
use crate::ocaml::program::{IndexOf, KnotCell, KnotId, Op, Slot};
use crate::ocaml::value::CONS;
use crate::source::{Span, with_stack};

/// A field of a cell, which may be a variable that has no value yet.
#[derive(Clone, Copy)]
enum Part {
    Ready(Slot),
    Variable(VariableId),
}

#[derive(Default)]
struct Plan {
    cells: Vec<(Slot, Tag, Vec<Part>)>,
    /// The variables being defined.
    open: Vec<VariableId>,
    values: Vec<(VariableId, Part)>,
}

impl Plan {
    /// What a part comes to, if it is another name for a variable that is being defined.
    fn followed(&self, part: Part) -> Part {
        let next = |part: &Part| match part {
            Part::Variable(name) => Some(self.values.iter().find(|(each, _)| each == name)?.1),
            Part::Ready(_) => None,
        };
        let chain = std::iter::successors(Some(part), next);
        chain.take(self.values.len() + 1).last().unwrap_or(part)
    }
}

pub fn define(builder: &mut Builder<'_>, bindings: &[(VariableId, Term)]) -> Generated {
    let mut plan = Plan {
        open: bindings.iter().map(|&(variable, _)| variable).collect(),
        ..Plan::default()
    };
    let (span, scope) = (bindings[0].1.span, builder.scope);
    for (variable, value) in bindings {
        let part = plan_term(builder, value, &mut plan)?;
        plan.values.push((*variable, part));
        builder.scope = scope;
    }
    let mut slots = Vec::new();
    for &(variable, part) in &plan.values {
        slots.push((variable, slot_of(builder, plan.followed(part), span)?));
        builder.slots.extend(slots.last().copied());
    }
    let cells = plan.cells.iter().map(|(to, tag, parts)| {
        let fields = parts
            .iter()
            .map(|&part| slot_of(builder, part, span))
            .collect::<Generated<_>>()?;
        Ok(KnotCell {
            to: *to,
            tag: *tag,
            fields,
        })
    });
    let cells = cells.collect::<Generated<_>>()?;
    let knot = KnotId::push(&mut builder.program.knots, cells);
    builder.emit(Op::Knot { knot }, span);
    builder.after(Events::empty(), span);
    slots
        .into_iter()
        .for_each(|(variable, slot)| builder.bind(variable, slot));
    Ok(())
}

fn slot_of(builder: &Builder<'_>, part: Part, span: Span) -> Generated<Slot> {
    match part {
        Part::Ready(slot) => Ok(slot),
        Part::Variable(variable) => builder.variable(variable, span),
    }
}

fn plan_cell(
    builder: &mut Builder<'_>,
    tag: Tag,
    parts: Vec<Part>,
    span: Span,
    plan: &mut Plan,
) -> Generated<Part> {
    let to = builder.temporary(span)?;
    plan.cells.push((to, tag, parts));
    Ok(Part::Ready(to))
}

/// Evaluates what a term needs ahead of the knot, and adds its cells to the plan.
fn plan_term(builder: &mut Builder<'_>, term: &Term, plan: &mut Plan) -> Generated<Part> {
    with_stack(|| match &*term.form {
        Form::Local(variable) => Ok(Part::Variable(*variable)),
        Form::Closure(id) if builder.program.functions[*id].has_closure => {
            let parts = builder.program.functions[*id]
                .captures
                .iter()
                .map(|&it| Part::Variable(it))
                .collect();
            plan_cell(builder, id.closure_tag(), parts, term.span, plan)
        }
        Form::Make(tag, fields) => {
            let mut parts = fields
                .iter()
                .rev()
                .map(|field| plan_term(builder, field, plan))
                .collect::<Generated<Vec<_>>>()?;
            parts.reverse();
            plan_cell(builder, *tag, parts, term.span, plan)
        }
        Form::List(heads, tail) => {
            heads
                .iter()
                .rev()
                .try_fold(plan_term(builder, tail, plan)?, |rest, head| {
                    let head = plan_term(builder, head, plan)?;
                    plan_cell(builder, CONS, vec![head, rest], term.span, plan)
                })
        }
        Form::Block(statements, last) => {
            for statement in statements {
                match statement {
                    Statement::Bind {
                        pattern: Pattern::Bind(variable, _),
                        value,
                        ..
                    } if needs(builder, value, plan) => {
                        let part = plan_term(builder, value, plan)?;
                        plan.open.push(*variable);
                        plan.values.push((*variable, part));
                    }
                    Statement::Recursive(bindings) if statement_needs(builder, statement, plan) => {
                        plan.open
                            .extend(bindings.iter().map(|&(variable, _)| variable));
                        for (variable, value) in bindings {
                            let part = plan_term(builder, value, plan)?;
                            plan.values.push((*variable, part));
                        }
                    }
                    _ => builder.statement(statement)?,
                }
            }
            plan_term(builder, last, plan)
        }
        _ => builder.operand(term).map(Part::Ready),
    })
}

/// Whether a term is a cell that points to a variable being defined.
fn needs(builder: &Builder<'_>, term: &Term, plan: &Plan) -> bool {
    with_stack(|| match &*term.form {
        Form::Local(variable) => plan.open.contains(variable),
        Form::Closure(id) => builder.program.functions[*id]
            .captures
            .iter()
            .any(|it| plan.open.contains(it)),
        Form::Make(_, parts) => parts.iter().any(|part| needs(builder, part, plan)),
        Form::List(heads, tail) => heads
            .iter()
            .chain([tail])
            .any(|part| needs(builder, part, plan)),
        Form::Block(statements, last) => {
            needs(builder, last, plan)
                || statements
                    .iter()
                    .any(|each| statement_needs(builder, each, plan))
        }
        _ => false,
    })
}

fn statement_needs(builder: &Builder<'_>, statement: &Statement, plan: &Plan) -> bool {
    match statement {
        Statement::Bind { value, .. } => needs(builder, value, plan),
        Statement::Recursive(bindings) => bindings
            .iter()
            .any(|(_, value)| needs(builder, value, plan)),
        _ => false,
    }
}
