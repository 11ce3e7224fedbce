//! The variables of a frame, and the parts of a value, as rows.

use super::evaluate::{progress, value_of};
use super::printer::{self, placeholder, unless_given_up};
use super::{Focus, PageSize};
use crate::debugger::interface::{Binding, Body, Reply, Result, Value, ValuePage, is_halt};
use crate::debugger::travel::Run;
use crate::engine::Word;
use crate::language::{Child, Language, Shape, Types};
use std::ops::Range;

/// At the top level, `locals` shows this many of the latest values.
const MOST_GLOBALS: usize = 60;

fn binding<L: Language>(
    run: &mut Run<'_, L>,
    name: String,
    word: Word,
    size: PageSize,
) -> Result<Binding> {
    let state = run.state().clone();
    let printed = printer::print(run, &state, word, size.row_parts, ValuePage::default())?;
    Ok(Binding {
        word: Some(word),
        opens: !printed.value.parts.is_empty(),
        evicted: printed.evicted,
        ..Binding::new(name, printed.value)
    })
}

pub fn of_frame<L: Types>(run: &mut Run<'_, L>, focus: &Focus, size: PageSize) -> Result<Body> {
    let selected = focus.frame(run)?;
    let mut locals = Vec::new();
    for variable in run.machine().variables(selected.frame.point) {
        let value = value_of(run, &variable, selected.id);
        let mut local = match unless_given_up(run, value) {
            Ok(Some(word)) => binding(run, variable.name, word, size)?,
            Ok(None) => Binding::evicted(variable.name, Value::text("‹evicted›")),
            Err(error) if is_halt(&error) => return Err(error),
            // It has no value yet.
            Err(_) => continue,
        };
        if variable.unboxed {
            local.value = Value::around("{contents = ", local.value, "}");
        }
        local.dead = variable.dead;
        locals.push(local);
    }
    let mut point = Some(selected.frame.point);
    if selected.frame.caller.is_none() && locals.is_empty() {
        point = None;
        for (name, word) in run.machine().globals(run.snapshot(), MOST_GLOBALS) {
            locals.push(binding(run, name, word, size)?);
        }
    }
    let progress = progress(run);
    let names: Vec<&str> = locals.iter().map(|local| local.name.as_str()).collect();
    let types = run.machine_mut().variable_types(point, progress, &names);
    for (local, ty) in locals.iter_mut().zip(types.into_iter().flatten()) {
        local.ty = Some(ty);
    }
    Ok(Body::Locals { locals })
}

/// Some of a value's parts, each named by its field or its index.
pub fn parts<L: Language>(
    run: &mut Run<'_, L>,
    word: Word,
    range: Range<usize>,
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    let state = run.state().clone();
    let mut locals = Vec::new();
    match printer::shape(run, &state, word, range.clone())? {
        None => locals.push(Binding::evicted("", placeholder(word))),
        Some(Shape::Atom { .. }) => {}
        Some(Shape::Group { parts, more, .. }) => {
            reply.more = more;
            for (index, child) in range.zip(parts) {
                let (name, word) = match child {
                    Child::Plain(word) => (index.to_string(), word),
                    Child::Named(name, word) => (name, word),
                    Child::Pair(key, word) => (printer::show(run, key, size)?.to_string(), word),
                };
                locals.push(binding(run, name, word, size)?);
            }
        }
    }
    Ok(Body::Locals { locals })
}
