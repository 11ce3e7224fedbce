//! Code for `let rec`. Tocks are predictable, so cells that point to each other are made in one transition.

use super::Generated;
use super::builder::Builder;
use crate::engine::Tag;
use crate::language::{Events, VariableId};
use crate::ocaml::lower::term::{Form, Pattern, Statement, Term};
use crate::ocaml::program::{KnotCell, Op, Slot};
use crate::ocaml::value::{CONS, Kind};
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

impl Builder<'_> {
    pub fn knot(&mut self, bindings: &[(VariableId, Term)]) -> Generated {
        let mut plan = Plan {
            open: bindings.iter().map(|&(variable, _)| variable).collect(),
            ..Plan::default()
        };
        let (span, scope) = (bindings[0].1.span, self.scope);
        for (variable, value) in bindings {
            let part = self.plan(value, &mut plan)?;
            plan.values.push((*variable, part));
            self.scope = scope;
        }
        let mut slots = Vec::new();
        for &(variable, part) in &plan.values {
            slots.push((variable, self.slot_of(part, span)?));
            self.slots.extend(slots.last().copied());
        }
        let cells = plan.cells.iter().map(|(to, tag, parts)| {
            let fields = parts
                .iter()
                .map(|&part| self.slot_of(part, span))
                .collect::<Generated<_>>()?;
            Ok(KnotCell {
                to: *to,
                tag: *tag,
                fields,
            })
        });
        let cells = cells.collect::<Generated<_>>()?;
        self.program.knots.push(cells);
        self.emit(
            Op::Knot {
                knot: self.program.knots.len() as u32 - 1,
            },
            span,
        );
        self.after(Events::NONE, span);
        slots
            .into_iter()
            .for_each(|(variable, slot)| self.bind(variable, slot));
        Ok(())
    }

    fn slot_of(&self, part: Part, span: Span) -> Generated<Slot> {
        match part {
            Part::Ready(slot) => Ok(slot),
            Part::Variable(variable) => self.variable(variable, span),
        }
    }

    fn plan_cell(
        &mut self,
        tag: Tag,
        parts: Vec<Part>,
        span: Span,
        plan: &mut Plan,
    ) -> Generated<Part> {
        let to = self.temporary(span)?;
        plan.cells.push((to, tag, parts));
        Ok(Part::Ready(to))
    }

    /// Evaluates what a term needs ahead of the knot, and adds its cells to the plan.
    fn plan(&mut self, term: &Term, plan: &mut Plan) -> Generated<Part> {
        with_stack(|| match &*term.form {
            Form::Local(variable) => Ok(Part::Variable(*variable)),
            Form::Closure(id) if self.program.functions[*id as usize].has_closure => {
                let parts = self.program.functions[*id as usize]
                    .captures
                    .iter()
                    .map(|&it| Part::Variable(it))
                    .collect();
                self.plan_cell(Kind::Closure.tag(*id), parts, term.span, plan)
            }
            Form::Make(tag, fields) => {
                let mut parts = fields
                    .iter()
                    .rev()
                    .map(|field| self.plan(field, plan))
                    .collect::<Generated<Vec<_>>>()?;
                parts.reverse();
                self.plan_cell(*tag, parts, term.span, plan)
            }
            Form::List(heads, tail) => {
                heads
                    .iter()
                    .rev()
                    .try_fold(self.plan(tail, plan)?, |rest, head| {
                        let head = self.plan(head, plan)?;
                        self.plan_cell(CONS, vec![head, rest], term.span, plan)
                    })
            }
            Form::Block(statements, last) => {
                for statement in statements {
                    match statement {
                        Statement::Bind {
                            pattern: Pattern::Bind(variable, _),
                            value,
                            ..
                        } if self.needs(value, plan) => {
                            let part = self.plan(value, plan)?;
                            plan.open.push(*variable);
                            plan.values.push((*variable, part));
                        }
                        _ => self.statement(statement)?,
                    }
                }
                self.plan(last, plan)
            }
            _ => self.operand(term).map(Part::Ready),
        })
    }

    /// Whether a term is a cell that points to a variable being defined.
    fn needs(&self, term: &Term, plan: &Plan) -> bool {
        with_stack(|| match &*term.form {
            Form::Local(variable) => plan.open.contains(variable),
            Form::Closure(id) => self.program.functions[*id as usize]
                .captures
                .iter()
                .any(|it| plan.open.contains(it)),
            Form::Make(_, parts) => parts.iter().any(|part| self.needs(part, plan)),
            Form::List(heads, tail) => heads
                .iter()
                .chain([tail])
                .any(|part| self.needs(part, plan)),
            _ => false,
        })
    }
}
