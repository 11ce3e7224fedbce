//! Monadic binds, which are to be stepped through as a `let` is.

use crate::engine::{Cells, Miss, Word};
use crate::language::{BindRole, Events, Point};
use crate::ocaml::machine::State;
use crate::ocaml::program::{FunctionId, Op, Pc, Program};
use crate::ocaml::value::Kind;

/// The function that one is the rest of, through any number of binds.
pub fn whole_function(program: &Program, id: FunctionId) -> FunctionId {
    let outer = |&id: &FunctionId| program.functions[id].continues;
    std::iter::successors(Some(id), outer).last().unwrap_or(id)
}

pub fn role(program: &Program, pc: Pc) -> Option<BindRole> {
    let is_bind = |pc: Pc| program.notes.binds.contains_key(&pc);
    match program.code[pc].op {
        _ if is_bind(pc) => Some(BindRole::Call),
        Op::Make { tag, .. } if Kind::of(tag) == Kind::Closure => {
            let function = &program.functions[FunctionId::of_tag(tag)];
            function.continues.map(|_| BindRole::Start)
        }
        Op::Return { .. } => {
            let before = Pc::each(program.function_at(pc).entry..pc)
                .rfind(|&each| program.code[each].op != Op::Nothing);
            before.is_some_and(is_bind).then_some(BindRole::Return)
        }
        _ => None,
    }
}

pub fn continuation(program: &Program, state: &State) -> Option<(Word, Vec<Point>)> {
    let bind = program.notes.binds.get(&state.pc)?;
    let function = &program.functions[bind.continuation];
    let is_entry = |&pc: &Pc| program.code[pc].events().intersects(Events::ENTRY);
    let entries = function.pcs().filter(is_entry).collect();
    Some((state.slot(program, bind.slot)?, entries))
}

/// A constructor such as `None` or `Error` is an outcome. A function or a record may be work that is still to do.
pub fn may_run_later(result: Word, cells: &impl Cells) -> Result<bool, Miss> {
    let is_work = |tag| {
        matches!(
            Kind::of(tag),
            Kind::Closure | Kind::Partial | Kind::Record | Kind::MutableRecord | Kind::Lazy
        )
    };
    let Some(cell) = cells.cell_of(result)? else {
        return Ok(false);
    };
    // A constructor may only wrap a function, as those of state monads and parsers do.
    let wrapped = match cell.words {
        &[only] if Kind::of(cell.tag) == Kind::Constructor => cells.cell_of(only)?,
        _ => None,
    };
    Ok(is_work(cell.tag) || wrapped.is_some_and(|inner| Kind::of(inner.tag) == Kind::Closure))
}
