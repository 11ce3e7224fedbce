//! The inputs of a step, and what `$1`, `$2` and so on stand for once they have been listed.

use crate::debugger::interface::{InputRow, Result, Value, not_found};
use crate::debugger::travel::Run;
use crate::debugger::values::{PageSize, printer};
use crate::engine::Word;
use crate::language::{Cause, CauseKind, Debuggable, Register};
use crate::source::counted;
use std::collections::VecDeque;

/// The name that the code for a part has for the value that it is a part of.
pub const WHOLE: &str = "whole_value";

/// A value that `why` can follow.
#[derive(Clone)]
pub struct ListedInput {
    /// The transitions before the one that reads the input.
    pub transitions: u64,
    /// `None` if it is the outcome of that transition's test.
    pub register: Option<Register>,
    /// If only a part of the register's value is meant: code for that part, which calls the value [`WHOLE`], and the value.
    pub part: Option<(String, Word)>,
    pub value: Value,
}

/// What one command has listed.
struct List {
    /// The transition that the command went to.
    at: u64,
    inputs: Vec<ListedInput>,
    /// What `why` alone follows there.
    subject: Option<ListedInput>,
}

/// Oldest first.
#[derive(Default)]
pub struct ListedInputs(VecDeque<List>);

impl ListedInputs {
    const MOST_LISTS: usize = 1000;

    pub fn add(&mut self, at: u64, inputs: Vec<ListedInput>, subject: Option<ListedInput>) {
        if self.0.len() == Self::MOST_LISTS {
            self.0.pop_front();
        }
        self.0.push_back(List {
            at,
            inputs,
            subject,
        });
    }

    pub fn subject_at(&self, now: u64) -> Option<ListedInput> {
        self.0
            .iter()
            .rev()
            .filter(|list| list.at == now)
            .find_map(|list| list.subject.clone())
    }

    /// Looks among those that were listed at this moment, as after `undo`, or else among the last.
    pub fn named(&self, name: &str, now: u64) -> Result<ListedInput> {
        let list = self.0.iter().rfind(|list| list.at == now).or(self.0.back());
        let listed = list.map_or(&[][..], |list| &list.inputs);
        let index = name
            .parse::<usize>()
            .ok()
            .and_then(|number| number.checked_sub(1));
        index
            .and_then(|index| listed.get(index))
            .cloned()
            .ok_or_else(|| {
                let help = match listed.len() {
                    0 => "`why EXPR` lists the inputs of the step that computed a value".to_owned(),
                    count => format!("the last `why` listed {}", counted(count as u64, "input")),
                };
                not_found(format!("there is no input ${name}")).help(help)
            })
    }
}

/// The inputs of a step, or the one that a test has looked at.
pub fn of_step<L: Debuggable>(
    run: &mut Run<'_, L>,
    step: Cause,
    size: PageSize,
) -> Result<Vec<(InputRow, ListedInput)>> {
    run.go_to(step.transitions)?;
    let is_test = matches!(step.kind, CauseKind::Test(_) | CauseKind::Match);
    let tested_at = step
        .span
        .filter(|_| is_test)
        .map(|span| run.machine().sources().line(span));
    let input = |expression, register, value: Value| {
        let listed = ListedInput {
            transitions: step.transitions,
            register,
            part: None,
            value: value.clone(),
        };
        (
            InputRow {
                expression,
                value,
                tested_at,
            },
            listed,
        )
    };
    if let (CauseKind::Test(holds), Some(span)) = (step.kind, step.span) {
        return Ok(vec![input(
            run.machine().sources().excerpt(span),
            None,
            Value::text(holds.to_string()),
        )]);
    }
    let operands = run.machine().operands(run.state());
    let shown = |operand: crate::language::Input| {
        Ok(input(
            operand.text,
            Some(operand.register),
            printer::show(run, operand.value, size)?,
        ))
    };
    let mut inputs: Vec<_> = operands.into_iter().map(shown).collect::<Result<_>>()?;
    // After the values that are matched comes the pattern's own constant.
    if is_test && inputs.len() > 1 {
        inputs.pop_if(|(row, _)| {
            row.expression == row.value.to_string() || row.expression.starts_with(['"', '\''])
        });
    }
    Ok(inputs)
}
