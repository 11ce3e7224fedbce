//! The variables of a frame, and the parts of a value, as rows.

use super::evaluate::{self, Evaluated, progress, value_of};
use super::printer::{self, placeholder, unless_given_up};
use super::{PageSize, Selection};
use crate::debugger::interface::{
    Binding, Body, Reply, Result, Value, ValuePage, is_halt, not_found,
};
use crate::debugger::travel::Run;
use crate::engine::Word;
use crate::language::{Child, PartName, Purpose, Shape, Types, Variables};
use crate::source::to_text;
use std::ops::Range;

/// At the top level, `locals` shows this many of the latest values.
const MOST_GLOBALS: usize = 60;

/// A name as code can use it, which for an operator is in brackets.
fn as_expression(name: &str) -> String {
    if name.starts_with(|c: char| c.is_alphabetic() || "_$".contains(c)) {
        name.to_owned()
    } else {
        format!("( {name} )")
    }
}

fn binding<L: Variables>(
    run: &mut Run<'_, L>,
    state: &L::State,
    name: String,
    (word, ty): (Word, Option<&str>),
    size: PageSize,
) -> Result<Binding> {
    let printed = printer::print_as(run, state, (word, ty), size.row_parts, ValuePage::default())?;
    let quiet = run.engine().quiet_view();
    let length = run.machine().element_count(state, word, &quiet);
    Ok(Binding {
        word: Some(word),
        length: length.unwrap_or_default(),
        opens: !printed.value.parts.is_empty(),
        evicted: printed.evicted,
        ..Binding::new(name, printed.value)
    })
}

pub fn of_frame<L: Types>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    size: PageSize,
) -> Result<Body> {
    let selected = selection.frame(run)?;
    let mut point = Some(selected.frame.point);
    let mut found = Vec::new();
    for variable in run.machine().variables(selected.frame.point) {
        let value = value_of(run, &variable, selected.id);
        match unless_given_up(run, value) {
            Ok(word) => found.push((variable.name.clone(), word, Some(variable))),
            Err(error) if is_halt(&error) => return Err(error),
            // It has no value yet.
            Err(_) => {}
        }
    }
    if selected.frame.caller.is_none() && found.is_empty() {
        point = None;
        let globals = run.machine().globals(run.snapshot(), MOST_GLOBALS);
        found.extend(
            globals
                .into_iter()
                .map(|(name, word)| (name, Some(word), None)),
        );
    }
    let progress = progress(run);
    let state = run.state().clone();
    let names: Vec<&str> = found.iter().map(|(name, ..)| name.as_str()).collect();
    let mut types = run
        .machine_mut()
        .variable_types(point, progress, &names)
        .into_iter()
        .flatten();
    let mut locals = Vec::new();
    for (name, word, variable) in found {
        let ty = types.next();
        let is_unboxed = variable.as_ref().is_some_and(|variable| variable.unboxed);
        let mut local = match word {
            Some(word) => binding(
                run,
                &state,
                name,
                (word, ty.as_deref().filter(|_| !is_unboxed)),
                size,
            )?,
            None => Binding::evicted(name, Value::text("‹evicted›")),
        };
        let code = as_expression(&local.name);
        local.expression = Some(if is_unboxed {
            format!("(!{code})")
        } else {
            code
        });
        local.span = variable.as_ref().and_then(|variable| variable.span);
        if is_unboxed {
            local.value = Value::around("{contents = ", local.value, "}");
        }
        local.dead = variable.is_some_and(|variable| variable.dead);
        locals.push(Binding { ty, ..local });
    }
    for name in run.machine().members(selected.frame.point) {
        match row_of_code(run, selection, name.clone(), size) {
            Ok(row) => locals.push(Binding {
                expression: Some(name),
                ..row
            }),
            Err(error) if is_halt(&error) => return Err(error),
            // The object is still being made.
            Err(_) => {}
        }
    }
    Ok(Body::Locals { locals })
}

/// Some of a value's parts, each named by its field or its index.
pub fn parts<L: Variables>(
    run: &mut Run<'_, L>,
    state: &L::State,
    (whole, expression): (Word, Option<String>),
    range: Range<usize>,
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    let mut locals = Vec::new();
    match printer::shape(run, state, whole, range.clone())? {
        None => locals.push(Binding::evicted("", placeholder(whole))),
        Some(Shape::Atom { .. }) => {}
        Some(Shape::Group { parts, more, .. }) => {
            reply.more = more;
            for (index, child) in range.zip(parts) {
                let (name, word) = match child {
                    Child::Plain(word) => (index.to_string(), word),
                    Child::Named(name, word) | Child::Labelled(name, word) => (name, word),
                    Child::Pair(key, word) => (printer::show(run, key, size)?.to_string(), word),
                    Child::Cycle => break,
                };
                let mut part = binding(run, state, name, (word, None), size)?;
                if let Some(expression) = &expression {
                    let name = PartName {
                        whole: expression,
                        index,
                        name: &part.name,
                    };
                    let code = run.inspect(|machine, cells| {
                        machine.part_expression(state, whole, &name, cells)
                    });
                    part.expression = unless_given_up(run, code)?.flatten();
                }
                locals.push(part);
            }
        }
    }
    Ok(Body::Locals { locals })
}

fn row_of_code<L: Types>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    code: String,
    size: PageSize,
) -> Result<Binding> {
    let (query, frame) = evaluate::compile_here(run, selection, &code, Purpose::Value)?;
    let Evaluated { word, state } = evaluate::evaluate(run, &query, frame, u64::MAX)?.value()?;
    let expression = Some(format!("({code})"));
    let row = binding(run, &state, code, (word, query.ty.as_deref()), size)?;
    Ok(Binding {
        ty: query.ty,
        expression,
        ..row
    })
}

/// An expression's value as one row.
pub fn of_code<L: Types>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    code: String,
    size: PageSize,
    reply: &mut Reply,
) -> Result<Body> {
    let row = row_of_code(run, selection, code, size);
    reply.printed = to_text(&run.world().take_aside()).into_owned();
    Ok(Body::Locals { locals: vec![row?] })
}

/// The part of an expression's value that some indexes lead to.
pub fn part_of_code<L: Types>(
    run: &mut Run<'_, L>,
    selection: &Selection,
    code: &str,
    path: &[usize],
) -> Result<Evaluated<L::State>> {
    let (query, frame) = evaluate::compile_here(run, selection, code, Purpose::Value)?;
    let mut found = evaluate::evaluate(run, &query, frame, u64::MAX)?.value()?;
    for &index in path {
        let shape = printer::shape(run, &found.state, found.word, index..index + 1)?;
        found.word = match shape {
            Some(Shape::Group { parts, .. })
                if let [Child::Plain(word) | Child::Named(_, word) | Child::Pair(_, word)] =
                    parts[..] =>
            {
                word
            }
            _ => return Err(not_found("the value has no such part")),
        };
    }
    Ok(found)
}
