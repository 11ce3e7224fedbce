//! Turns one function's terms into instructions.

mod builder;
mod calls;
mod deferred;
mod patterns;
mod primitives;
mod recursive_values;
mod slots;
mod terms;

pub use deferred::{Deferred, Placement};

use super::lower::term::{Body, TopLevel};
use super::program::{FunctionId, Op, Program, ScopeId, Slot};
use super::value::REF;
use crate::language::{Events, VariableId};
use crate::source::Problem;
use builder::Builder;

type Generated<T = ()> = Result<T, Problem>;

/// Where a term's value goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Return,
    Into(Slot),
    Discard,
}

pub fn function(program: &mut Program, body: &Body) -> Generated {
    let mut builder = begin(program, body.function, &body.parameters, body.scope)?;
    builder.term(&body.term, Target::Return)?;
    builder.finish();
    Ok(())
}

pub fn top_level(program: &mut Program, code: &TopLevel) -> Generated {
    let TopLevel {
        function,
        scope,
        statements,
        value,
    } = code;
    let mut builder = begin(program, *function, &[], *scope)?;
    statements
        .iter()
        .try_for_each(|statement| builder.statement(statement))?;
    let slot = builder.operand(value)?;
    builder.settle_step();
    builder.emit(
        Op::Halt { value: slot },
        builder.latest_span().unwrap_or(value.span),
    );
    builder.finish();
    Ok(())
}

fn begin<'a>(
    program: &'a mut Program,
    id: FunctionId,
    parameters: &[VariableId],
    scope: ScopeId,
) -> Generated<Builder<'a>> {
    let function = program.functions[id].clone();
    let mut builder = Builder::new(program, id, scope);
    for &parameter in parameters {
        let slot = builder.temporary(function.span)?;
        builder.bind(parameter, slot);
        // A backtrace shows those with no name too.
        builder.keep(slot);
    }
    let closure = builder.temporary(function.span)?;
    builder.slots.extend(function.own.map(|own| (own, closure)));
    if function.has_closure {
        // It is the way back to the scope that made it.
        builder.keep(closure);
    }
    for &captured in &function.captures {
        let slot = builder.temporary(function.span)?;
        builder.slots.insert(captured, slot);
        // A query gets the contents of an unboxed `ref`, and works on a copy.
        if function.is_top_level && builder.program.variable(captured).unboxed {
            builder.make(slot, REF, &[slot], function.span);
        }
    }
    builder.pending |= Events::START;
    builder.has_entered = function.is_top_level || !builder.in_user_code;
    Ok(builder)
}
