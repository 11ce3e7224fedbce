//! What the code tells of a call: its arguments, and the tail calls that have led to it.

use super::frames::Activation;
use super::grammars;
use crate::engine::Word;
use crate::language::Events;
use crate::ocaml::program::{FunctionId, Op, Pc, Program, Slot};
use crate::ocaml::value::{Constant, Label};
use rustc_hash::FxHashMap;

/// A longer chain of tail calls is not looked for.
const MOST_SEARCHED: usize = 200;

/// Each with its label, as a call would write it. A grammar's action has none: they would be the generator's.
pub fn arguments(program: &Program, activation: &Activation<'_>) -> Vec<(String, Word)> {
    let function = program.function_at(activation.pc);
    if grammars::is_action(program, function, program.details[activation.pc].span) {
        return Vec::new();
    }
    let argument = |index: usize| {
        let label = function
            .labels
            .get(index)
            .copied()
            .unwrap_or(Label::POSITIONAL);
        let mark = if label.is_optional() { '?' } else { '~' };
        let label = label
            .name()
            .map(|name| format!("{mark}{}:", program.names.text(name)));
        Some((
            label.unwrap_or_default(),
            activation.get(Slot(index as u16))?,
        ))
    };
    (0..function.arity).filter_map(argument).collect()
}

/// The function that an instruction calls, if the code alone says.
pub fn callee(program: &Program, op: Op) -> Option<FunctionId> {
    let site = &program.sites[op.call_site()?];
    let constant = || match Constant::of(program.registers[site.callee.index()]) {
        Some(Constant::Function(id)) if !site.callee.is_in_frame() => Some(id),
        _ => None,
    };
    site.known.or_else(constant)
}

/// The functions that one calls in tail position, itself aside. `None` stands for one that the code does not name.
fn tail_callees(program: &Program, id: FunctionId) -> Vec<Option<FunctionId>> {
    let function = &program.functions[id];
    let code = &program.code[function.entry.index()..function.end.index()];
    let tail_calls = code
        .iter()
        .filter(|each| each.events().intersects(Events::TAIL_CALL));
    let mut callees: Vec<_> = tail_calls.map(|each| callee(program, each.op)).collect();
    callees.retain(|&each| each != Some(id));
    callees.sort();
    callees.dedup();
    callees
}

/// Of the functions that tail calls can lead to from `first`, those that can go on to `last`, each with its callees
/// that can. An unknown callee is taken to.
fn ways(
    program: &Program,
    first: FunctionId,
    last: FunctionId,
) -> FxHashMap<FunctionId, Vec<Option<FunctionId>>> {
    let mut callees = FxHashMap::default();
    let mut pending = vec![first];
    while let Some(id) = pending.pop()
        && callees.len() < MOST_SEARCHED
    {
        if id != last && !callees.contains_key(&id) {
            let own = tail_callees(program, id);
            pending.extend(own.iter().flatten());
            callees.insert(id, own);
        }
    }
    let mut leading: Vec<FunctionId> = pending.into_iter().chain([last]).collect();
    let goes_on = |leading: &[FunctionId], callee: &Option<FunctionId>| {
        callee.is_none_or(|id| leading.contains(&id))
    };
    while let Some((&id, _)) = callees.iter().find(|(id, own)| {
        !leading.contains(id) && own.iter().any(|callee| goes_on(&leading, callee))
    }) {
        leading.push(id);
    }
    for own in callees.values_mut() {
        own.retain(|callee| goes_on(&leading, callee));
    }
    callees
}

/// Where there are several ways, the chain ends in `…`.
pub fn tail_calls(program: &Program, caller: Pc, reached: Pc) -> Vec<String> {
    let last = program.details[reached].function;
    let whole = super::binds::whole_function(program, last);
    let Some(first) =
        callee(program, program.code[caller].op).filter(|&id| id != last && id != whole)
    else {
        return Vec::new();
    };
    let ways = ways(program, first, whole);
    let mut chain = vec![first];
    let is_certain = loop {
        match ways.get(&chain[chain.len() - 1]).map(Vec::as_slice) {
            Some(&[Some(next)]) if next == whole => break true,
            Some(&[Some(next)]) if !chain.contains(&next) => chain.push(next),
            _ => break false,
        }
    };
    let functions = chain.into_iter().map(|id| &program.functions[id]);
    let shown = functions.filter(|function| program.is_shown(function.span));
    let mut names: Vec<String> = shown
        .map(|function| function.name.as_deref().unwrap_or("<fun>").to_owned())
        .collect();
    if !is_certain && !names.is_empty() {
        names.push("…".to_owned());
    }
    names
}
