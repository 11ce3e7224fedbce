//! Lwt's promises. One is shown as its outcome, and rejecting one counts as raising its exception.

use crate::engine::{Cell, Cells, Miss, Word};
use crate::language::{Child, Point, Shape, Style};
use crate::ocaml::machine::{Reader, State};
use crate::ocaml::program::{Function, Program, SiteId};
use crate::ocaml::provenance::{is_lwts, rejected_at};
use crate::ocaml::value::Kind;
use std::ops::Range;

/// The functions of Lwt's in which a rejection starts. Its other functions only pass one on.
const REJECTING: [&str; 4] = ["fail", "fail_with", "fail_invalid_arg", "state_of_result"];

/// Lwt shortens a chain of proxies whenever it follows one, so a longer chain goes round.
const MOST_PROXIES: usize = 1 << 20;

/// The name of a promise's state, and what that holds.
fn state_of<'r, C: Cells>(
    reader: &Reader<'r, C>,
    promise: Word,
) -> Result<Option<(&'r str, Word)>, Miss> {
    let program = reader.program;
    let is_promise =
        |cell: &Cell<'_>| Kind::of(cell.tag) == Kind::MutableRecord && reader.length(*cell) == 1;
    if !reader.cell(promise)?.as_ref().is_some_and(is_promise) {
        return Ok(None);
    }
    let Some(state) = reader.named_field(promise, "state")? else {
        return Ok(None);
    };
    let is_state = |cell: &Cell<'_>| {
        let are_siblings = |other| program.types.are_siblings(cell.tag, other);
        Kind::of(cell.tag) == Kind::Constructor
            && cell.fields().len() == 1
            && ["Fulfilled", "Rejected", "Pending", "Proxy"]
                .iter()
                .all(|name| program.types.named(name).any(are_siblings))
    };
    let state = reader.cell(state)?.filter(is_state);
    Ok(state.map(|cell| (&*program.types.constructor(cell.tag).name, cell.words[0])))
}

pub fn shape<C: Cells>(
    reader: &Reader<'_, C>,
    mut promise: Word,
    parts: Range<usize>,
) -> Result<Option<Shape>, Miss> {
    for _ in 0..MOST_PROXIES {
        let (opening, outcome) = match state_of(reader, promise)? {
            Some(("Pending", _)) => return Ok(Some(Shape::atom("<promise, pending>"))),
            Some(("Fulfilled", value)) => ("<promise of ", value),
            Some(("Rejected", exception)) => ("<promise, rejected with ", exception),
            Some(("Proxy", other)) => {
                promise = other;
                continue;
            }
            _ => break,
        };
        let style = Style::brackets(opening, ";", ">");
        return Ok(Some(Shape::group(style, [Child::Plain(outcome)], parts)));
    }
    Ok(None)
}

pub fn rejection_points(program: &Program) -> Vec<Point> {
    let is_rejecting = |function: &&Function| {
        let name = function
            .name
            .as_deref()
            .and_then(|name| name.rsplit('.').next());
        name.is_some_and(|name| REJECTING.contains(&name)) && function.is_generated()
    };
    let points = program
        .functions
        .iter()
        .filter(is_rejecting)
        .flat_map(Function::pcs);
    let mut points: Vec<_> = points
        .filter(|&point| rejected_at(program, point).is_some())
        .collect();
    points.sort();
    points
}

/// Whether Lwt itself has called `fail`, as it does with an exception that it has caught.
pub fn is_passing_on(program: &Program, state: &State, cells: &impl Cells) -> Result<bool, Miss> {
    let caller = cells.cell_of(state.continuation)?;
    let site = caller
        .filter(|cell| Kind::of(cell.tag) == Kind::Continuation)
        .map(|cell| &program.sites[SiteId::of_tag(cell.tag)]);
    Ok(site.is_some_and(|site| {
        let callee = site
            .known
            .and_then(|known| program.functions[known].name.as_deref());
        callee.is_some_and(|name| name.ends_with(".fail"))
            && is_lwts(program, program.function_at(site.pc))
    }))
}
