//! What the instructions that machine code keeps giving up have been seen to work on, so that the next code can expect it.
//! The standard library's code has no types, so it may name the wrong one of two records or constructors that share a name.

use crate::engine::Tag;
use crate::ocaml::machine::Interpreter;
use crate::ocaml::program::{FunctionId, NameId, Op, Pc, ShapeId};
use crate::ocaml::value::{Constant, Kind, Layout};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub enum Hint {
    /// A record with this tag has the instruction's field at this index.
    Field {
        tag: Tag,
        index: u16,
        is_mutable: bool,
    },
    /// This constructor matches the instruction's own.
    Namesake(Tag),
    /// The call is of this function, and labels are involved.
    Labelled(FunctionId),
}

pub type Hints = FxHashMap<Pc, Hint>;

/// A hint from the operands of the instruction that is about to run. It holds whether or not the program casts.
pub fn observe(machine: &Interpreter<'_, '_, '_>) -> Option<Hint> {
    let op = machine.program.code[machine.state.pc].op;
    let tag_in = |slot| match (
        Constant::of(machine.get(slot)),
        machine.reader().cell(machine.get(slot)),
    ) {
        (Some(Constant::Constructor(tag)), _) => Some(tag),
        (Some(Constant::Function(id)), _) => Some(id.closure_tag()),
        (_, cell) => Some(cell.ok()??.tag),
    };
    match op {
        Op::Field {
            record,
            name,
            guess,
            index,
            ..
        }
        | Op::SetField {
            record,
            name,
            guess,
            index,
            ..
        } => field_hint(machine, tag_in(record)?, name, (guess, index)),
        Op::MatchConstant { subject, tag, .. } | Op::Unpack { subject, tag, .. } => {
            namesake_hint(machine, tag_in(subject)?, tag)
        }
        Op::Call { site } | Op::TailCall { site } => {
            let site = &machine.program.sites[site];
            let tag = tag_in(site.callee).filter(|&tag| Kind::of(tag) == Kind::Closure)?;
            let id = FunctionId::of_tag(tag);
            let function = &machine.program.functions[id];
            let has_labels = !site.labels.is_empty() || !function.labels.is_empty();
            (has_labels && function.is_generated() && !function.in_query)
                .then_some(Hint::Labelled(id))
        }
        _ => None,
    }
}

fn field_hint(
    machine: &Interpreter<'_, '_, '_>,
    tag: Tag,
    name: NameId,
    (guess, guessed): (Tag, u16),
) -> Option<Hint> {
    if tag == guess || !matches!(Kind::of(tag), Kind::Record | Kind::MutableRecord) {
        return None;
    }
    let shape = machine.program.types.shape(ShapeId::of_tag(tag));
    let index = shape.index_of(name)?;
    let goes_by_name = index == usize::from(guessed) || !machine.goes_by_position(guess, name);
    let is_ordinary = !matches!(shape.layout, Layout::Unboxed | Layout::Custom);
    (goes_by_name && is_ordinary).then_some(Hint::Field {
        tag,
        index: u16::try_from(index).ok()?,
        is_mutable: shape.mutable[index],
    })
}

fn namesake_hint(machine: &Interpreter<'_, '_, '_>, found: Tag, wanted: Tag) -> Option<Hint> {
    let types = &machine.program.types;
    let is_constructor = Kind::of(Tag(found.0 | wanted.0)) == Kind::Constructor;
    if found == wanted || !is_constructor || !types.matches(found, wanted) {
        return None;
    }
    let is_plain = |tag| {
        let constructor = types.constructor(tag);
        !types.is_exception(tag) && !constructor.has_record && constructor.layout == Layout::Block
    };
    let has_one_layout = types.number_of(found) == types.number_of(wanted)
        && types.constructor(found).arity == types.constructor(wanted).arity;
    (is_plain(found) && is_plain(wanted) && has_one_layout).then_some(Hint::Namesake(found))
}
