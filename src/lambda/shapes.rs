//! How the values of the calculus print. Lists and closures have short forms, since written out they fill a screen.

use super::cells::{Env, Value};
use super::machine::Lambda;
use super::syntax::Binding;
use crate::engine::{Cells, Miss, Word};
use crate::language::{Child, Shape, Style};
use std::ops::Range;

fn look(value: Word, cells: &impl Cells) -> Result<Option<Value>, Miss> {
    Ok(cells.cell_of(value)?.and_then(Value::decode))
}

/// The head and the tail of `Right (head, tail)`.
fn link(value: Word, cells: &impl Cells) -> Result<Option<(Word, Word)>, Miss> {
    let Some(Value::Right(inner)) = look(value, cells)? else {
        return Ok(None);
    };
    Ok(match look(inner, cells)? {
        Some(Value::Prod(head, tail)) => Some((head, tail)),
        _ => None,
    })
}

fn is_empty_list(value: Word, cells: &impl Cells) -> Result<bool, Miss> {
    Ok(look(value, cells)? == Some(Value::Left(Word::int(0))))
}

/// `Right (1, Right (2, Left 0))` as `[1; 2]`. A chain that ends in anything else shows that as its `rest`.
fn list(value: Word, parts: Range<usize>, cells: &impl Cells) -> Result<Option<Shape>, Miss> {
    let Some((_, tail)) = link(value, cells)? else {
        return Ok(None);
    };
    if !is_empty_list(tail, cells)? && link(tail, cells)?.is_none() {
        return Ok(None);
    }
    let mut children = Vec::new();
    let mut rest = value;
    for index in 0..=parts.end {
        let Some((head, tail)) = link(rest, cells)? else {
            if index >= parts.start && !is_empty_list(rest, cells)? {
                children.push(Child::Named("rest".into(), rest));
            }
            break;
        };
        if index >= parts.start {
            children.push(Child::Plain(head));
        }
        rest = tail;
    }
    let style = Style::brackets("[", ";", "]");
    Ok(Some(Shape::group(style, children, 0..parts.len())))
}

impl Lambda {
    pub(super) fn shape_of(
        &self,
        value: Word,
        parts: Range<usize>,
        cells: &impl Cells,
    ) -> Result<Shape, Miss> {
        if let Some(list) = list(value, parts.clone(), cells)? {
            return Ok(list);
        }
        let side = |name, inner| {
            Shape::group(
                Style::constructor(name, 1),
                [Child::Plain(inner)],
                parts.clone(),
            )
        };
        Ok(match look(value, cells)? {
            None => Shape::atom(format!("{value:?}")),
            Some(Value::Prod(a, b)) => Shape::group(
                Style::brackets("(", ",", ")"),
                [a, b].map(Child::Plain),
                parts,
            ),
            Some(Value::Left(inner)) => side("Left", inner),
            Some(Value::Right(inner)) => side("Right", inner),
            Some(Value::Clos(env, binding)) => self.closure(&env, binding, parts, cells)?,
        })
    }

    /// A closure shows the data that it has captured, and not the functions. With those, a function made by a fixed-point
    /// combinator would show most of the program.
    fn closure(
        &self,
        env: &Env,
        binding: Binding,
        parts: Range<usize>,
        cells: &impl Cells,
    ) -> Result<Shape, Miss> {
        let function = self.program.expr(binding.body).function;
        let function = function.map(|id| self.program.expr(id));
        let name = function.and_then(|expr| expr.name);
        let place = function.map(|expr| self.sources.place(expr.span));
        let mut captured = Vec::new();
        for &(id, value) in &env.bindings {
            if !matches!(look(value, cells)?, Some(Value::Clos(..))) {
                captured.push(Child::Named(self.program.name(id).into(), value));
            }
        }
        let name = name.map(|name| self.program.name(name));
        Ok(Shape::closure(name, place, captured, parts))
    }
}
