//! Frames and their variables, as the user is shown them.

use super::{binds, fibers, grammars, points};
use crate::engine::{Cells, Miss, Tock, Word};
use crate::language::{Events, Found, Frame, FrameId, Routine, Variable, VariableId};
use crate::ocaml::compiler::Compiler;
use crate::ocaml::elaborate::tree::Access;
use crate::ocaml::elaborate::{Entry, Layer, Space};
use crate::ocaml::fields::{continuation, fiber_bottom, preempted};
use crate::ocaml::lower::{Known, Place};
use crate::ocaml::machine::{BOTTOM, Globals, Mode, PREEMPTED, Reader, State};
use crate::ocaml::program::{FunctionId, NameId, Pc, ScopeId, is_hidden};
use crate::ocaml::program::{Op, Program, SiteId, Slot, writes};
use crate::ocaml::value::{Constant, Kind, NOTHING};
use crate::source::{Origin, Span};
use rustc_hash::FxHashSet;

/// One call's place in the code, and the slots that it holds.
pub struct Activation<'a> {
    pub pc: Pc,
    /// Where it is saved, if it waits.
    pub cell: Option<Tock>,
    slots: &'a [Slot],
    words: &'a [Word],
    continuation: Word,
    /// The fiber that it has resumed, if that is what it waits for.
    fiber: Option<Word>,
}

fn reader<'a, C: Cells>(program: &'a Program, state: &'a State, cells: &'a C) -> Reader<'a, C> {
    Reader::new(program, &state.store, cells)
}

impl<'a> Activation<'a> {
    pub fn of(
        program: &'a Program,
        state: &'a State,
        frame: FrameId,
        cells: &'a impl Cells,
    ) -> Result<Activation<'a>, Miss> {
        let FrameId::Waiting(mut tock) = frame else {
            let slots = &program.kept(state.pc).slots;
            return Ok(Activation {
                pc: state.pc,
                cell: None,
                slots,
                words: &state.frame,
                continuation: state.continuation,
                fiber: None,
            });
        };
        let mut cell = cells.cell(tock)?;
        let mut fiber = None;
        while Kind::of(cell.tag) == Kind::Rest && cell.tag != PREEMPTED {
            let mut next = cell.words[continuation::NEXT];
            if cell.tag == BOTTOM {
                fiber = Some(cell.words[fiber_bottom::FIBER]);
                next = reader(program, state, cells)
                    .parent(cell.words[fiber_bottom::FIBER])?
                    .map_or(NOTHING, |parent| parent.continuation);
            }
            match next.as_pointer() {
                Some(next) => {
                    tock = next;
                    cell = cells.cell(next)?;
                }
                None => return Activation::of(program, state, FrameId::Current, cells),
            }
        }
        if cell.tag == PREEMPTED {
            let pc = Pc::of_word(cell.words[preempted::PC]);
            return Ok(Activation {
                pc,
                cell: Some(tock),
                slots: &program.kept(pc).slots,
                words: &cell.words[preempted::SAVED..],
                continuation: cell.words[continuation::NEXT],
                fiber,
            });
        }
        let site = &program.sites[SiteId::of_tag(cell.tag)];
        Ok(Activation {
            pc: site.pc,
            cell: Some(tock),
            slots: &site.saved.slots,
            words: &cell.words[continuation::SAVED..],
            continuation: cell.words[continuation::NEXT],
            fiber,
        })
    }

    /// The frame that it returns to. A thread's first has none.
    fn caller(
        &self,
        reader: &Reader<'_, impl Cells>,
        state: &State,
    ) -> Result<Option<FrameId>, Miss> {
        let mut next = self.continuation;
        // Without fibers, no cell need be looked at.
        while state.stack.fiber != NOTHING
            && let Some(cell) = reader
                .cell(next)?
                .filter(|cell| Kind::of(cell.tag) == Kind::Rest && cell.tag != PREEMPTED)
        {
            next = match cell.tag {
                BOTTOM => reader
                    .parent(cell.words[fiber_bottom::FIBER])?
                    .map_or(NOTHING, |parent| parent.continuation),
                _ => cell.words[continuation::NEXT],
            };
        }
        Ok(next
            .as_pointer()
            .and(self.continuation.as_pointer())
            .map(FrameId::Waiting))
    }

    pub fn get(&self, slot: Slot) -> Option<Word> {
        self.slots
            .iter()
            .zip(self.words)
            .find(|&(&each, _)| each == slot)
            .map(|(_, &word)| word)
    }
}

/// The instruction that stands for the one at `pc`, which may be in code that the user does not look at. While the
/// libraries start, that is the user's first step; in what a preprocessor has added to a function, the nearest before.
fn shown_instruction(program: &Program, pc: Pc) -> Option<Pc> {
    let function = program.function_at(pc);
    let is_shown = |&each: &Pc| program.code[each].events().intersects(Events::USER);
    let before = || Pc::each(function.entry..pc).rev().find(is_shown);
    match () {
        () if is_shown(&pc) => Some(pc),
        () if function.is_top_level => Pc::each(pc..function.end).find(is_shown).or_else(before),
        () if program.is_shown(function.span) => {
            before().or_else(|| Pc::each(pc..function.end).find(is_shown))
        }
        () => None,
    }
}

/// What the top-level module that has a closure calls it: `Ints.add`, where its functor's body only says `Make.add`.
fn name_in_module(
    compiler: &Compiler,
    state: &State,
    function: FunctionId,
    closure: Word,
    cells: &impl Cells,
) -> Result<Option<String>, Miss> {
    let program = &compiler.program;
    for application in compiler
        .layout
        .applications
        .iter()
        .filter(|each| each.location.ready_at <= state.progress)
    {
        let (Place::Global(register), Known::Module(members)) =
            (&application.location.place, &application.location.known)
        else {
            continue;
        };
        let is_it = |(_, (_, known)): &(usize, &(NameId, Known))| matches!(known, Known::Function(id) if *id == function);
        for (index, (name, _)) in members.in_order.iter().enumerate().filter(is_it) {
            if cells
                .cell_of(program.registers[*register])?
                .and_then(|module| module.words.get(index))
                == Some(&closure)
            {
                return Ok(Some(format!(
                    "{}.{}",
                    application.name,
                    program.names.text(*name)
                )));
            }
        }
    }
    Ok(None)
}

fn function_name(
    compiler: &Compiler,
    state: &State,
    activation: &Activation<'_>,
    span: Span,
    cells: &impl Cells,
) -> Result<String, Miss> {
    let program = &compiler.program;
    let id = program.details[activation.pc].function;
    let function = &program.functions[id];
    let file = program.sources.file(span.file);
    let special = match activation.get(function.closure_slot()) {
        _ if grammars::is_action(program, function, span) => grammars::rule_at(file, span.start),
        Some(closure) if function.has_closure && program.is_shown(span) => {
            name_in_module(compiler, state, id, closure, cells)?
        }
        _ => None,
    };
    let whole = &program.functions[binds::whole_function(program, id)];
    let name = match whole.name.as_deref() {
        Some(name) if name.starts_with("Internal_threads.") => "the scheduler",
        name => name.unwrap_or("<fun>"),
    };
    Ok(special.unwrap_or_else(|| name.to_owned()))
}

pub fn frame(
    compiler: &Compiler,
    state: &State,
    frame: FrameId,
    cells: &impl Cells,
) -> Result<Frame, Miss> {
    let program = &compiler.program;
    let activation = Activation::of(program, state, frame, cells)?;
    let has_failed = matches!(state.mode, Mode::Raising { .. } | Mode::Faulted(_));
    let shown = shown_instruction(program, activation.pc);
    // A failure while a library starts is in the library, and nowhere in the user's code.
    let is_top_level = program.function_at(activation.pc).is_top_level;
    let standing_for = shown
        .filter(|_| !(has_failed && is_top_level))
        .unwrap_or(activation.pc);
    let detail = &program.details[standing_for];
    let span = if has_failed && frame == FrameId::Current {
        detail.own_span
    } else {
        detail.span
    };
    let callee = match program.code[activation.pc].op {
        Op::CallKnown { site } => program
            .function_at(program.sites[site].entry)
            .name
            .as_deref(),
        _ => None,
    };
    let reader = reader(program, state, cells);
    Ok(Frame {
        function: function_name(compiler, state, &activation, span, cells)?,
        span: Some(span).filter(|span| !program.sources.file(span.file).bytes.is_empty()),
        in_library: shown.is_none(),
        point: if is_top_level {
            standing_for
        } else {
            activation.pc
        },
        callee: callee.map(String::from),
        continues: program
            .function_at(activation.pc)
            .continues
            .map(|_| Routine(program.details[activation.pc].function.0)),
        awaits: program
            .notes
            .binds
            .get(&activation.pc)
            .map(|bind| Routine(bind.continuation.0)),
        caller: activation.caller(&reader, state)?,
        handler: activation
            .fiber
            .map(|fiber| fibers::handler_span(&reader, fiber))
            .transpose()?
            .flatten(),
    })
}

/// The variable that a name means in a scope, if it is a local one.
pub fn local(compiler: &Compiler, scope: ScopeId, entry: &Entry) -> Option<VariableId> {
    let Entry::Value(access) = entry else {
        return None;
    };
    let location = compiler.layout.find(
        compiler.layout.scopes[scope].instance,
        access,
        &compiler.program,
    )?;
    if let Place::Local(variable) = location.place {
        Some(variable)
    } else {
        None
    }
}

pub fn variables(compiler: &Compiler, pc: Pc) -> Vec<Variable> {
    let program = &compiler.program;
    let detail = &program.details[pc];
    let function = program.function_at(pc);
    let kept = program.kept(pc);
    let is_generated =
        program.sources.origin(function.span) == Origin::Generated && !function.is_top_level;
    let scope = &compiler.layout.scopes[detail.scope].scope;
    let mut seen = FxHashSet::default();
    let rows = scope.rows(Layer::Local).filter(|(space, name, _)| {
        *space == Space::Value && !is_hidden(name) && seen.insert(name.clone())
    });
    let describe = |id| {
        let slot = points::slot_of(program, detail.function, id);
        let is_live =
            slot.is_some_and(|slot| !slot.is_in_frame() || kept.slots[..kept.live].contains(&slot));
        let variable = Variable {
            dead: !is_live && function.own != Some(id),
            ..compiler.describe_variable(id)
        };
        let name = if is_generated {
            grammars::shown_name(&variable.name)?
        } else {
            variable.name.clone()
        };
        Some(Variable { name, ..variable })
            .filter(|variable| !(function.origin.is_standard_library() && variable.dead))
    };
    let mut variables: Vec<_> = rows
        .filter_map(|(_, _, entry)| local(compiler, detail.scope, &entry))
        .filter_map(describe)
        .collect();
    variables.reverse();
    let is_named = |id| {
        variables.iter().any(|named: &Variable| {
            points::slot_of(program, detail.function, named.id) == program.variable(id).slot
        })
    };
    let is_free = |id| {
        scope
            .find(Space::Value, &program.variable(id).name)
            .is_none()
    };
    // The names that a case binds show enough of the argument that it has matched.
    let is_taken_apart = |id: VariableId| {
        function.matched == Some(id) && variables.iter().any(|named| named.id.0 > id.0)
    };
    let others = program
        .unnamed(pc)
        .into_iter()
        .filter(|&id| !is_generated && !is_named(id) && is_free(id) && !is_taken_apart(id));
    let others: Vec<_> = others.filter_map(describe).collect();
    variables.extend(others);
    variables
}

/// The instance variables that are in scope, oldest first.
pub fn members(compiler: &Compiler, pc: Pc) -> Vec<String> {
    let scope = compiler.program.details[pc].scope;
    let mut seen = FxHashSet::default();
    let rows = compiler.layout.scopes[scope].scope.rows(Layer::Local);
    let visible =
        rows.filter(|(space, name, _)| *space == Space::Value && seen.insert(name.clone()));
    let members = visible.filter(|(.., entry)| matches!(entry, Entry::Value(Access::Instance(..))));
    let mut names: Vec<String> = members.map(|(_, name, _)| name.to_string()).collect();
    names.reverse();
    names
}

/// The word of a top-level value, if reading it takes no running.
pub fn word_of(program: &Program, place: &Place) -> Option<Word> {
    match *place {
        Place::Global(register) => Some(program.registers[register]),
        Place::Constant(word) | Place::Primitive(_, word) => Some(word),
        _ => None,
    }
}

pub fn definition(compiler: &Compiler, name: &str) -> Option<String> {
    let program = &compiler.program;
    let Entry::Value(access) = compiler.top_level.find(Space::Value, name)? else {
        return None;
    };
    let Place::Global(own) = compiler
        .layout
        .find(Default::default(), &access, program)?
        .place
    else {
        return None;
    };
    let (pc, from) =
        program
            .code
            .iter()
            .enumerate()
            .find_map(|(pc, instruction)| match instruction.op {
                Op::Define { register, from } if register == own => Some((pc, from)),
                _ => None,
            })?;
    let sets_it = |&earlier: &usize| {
        let mut is_written = false;
        writes(program, program.code[earlier].op, &mut |slot| {
            is_written |= slot == from
        });
        is_written
    };
    Some(
        program
            .sources
            .excerpt(program.details[(0..pc).rfind(sets_it)?].own_span),
    )
}

pub fn globals(
    compiler: &Compiler,
    values: &Globals,
    state: &State,
    most: usize,
) -> Vec<(String, Word)> {
    let program = &compiler.program;
    // While the libraries start, nothing of the user's has a value.
    if program.function_at(state.pc).is_top_level
        && program.sources.origin(program.details[state.pc].span) == Origin::Installed
    {
        return Vec::new();
    }
    let at = compiler.scope_after(state.progress);
    let mut seen = FxHashSet::default();
    let rows = at.scope.rows(Layer::TopLevel).take(most * 20);
    let rows = rows.filter(|(space, name, _)| {
        *space == Space::Value && !is_hidden(name) && seen.insert(name.clone())
    });
    let words = rows.filter_map(|(_, name, entry)| {
        let Entry::Value(access) = entry else {
            return None;
        };
        let location = compiler
            .layout
            .find(at.instance, &access, program)
            .filter(|location| location.ready_at <= state.progress)?;
        let word = match location.place {
            Place::Global(register) => values.value(program, register, state),
            ref place => word_of(program, place)?,
        };
        Some((name.to_string(), word))
    });
    let is_function = |word: Word| matches!(Constant::of(word), Some(Constant::Function(_)));
    let mut globals: Vec<_> = words
        .filter(|&(_, word)| !is_function(word))
        .take(most)
        .collect();
    globals.reverse();
    globals
}

pub fn find(
    program: &Program,
    state: &State,
    frame: FrameId,
    id: VariableId,
    cells: &impl Cells,
) -> Result<Found, Miss> {
    let activation = Activation::of(program, state, frame, cells)?;
    let function_id = program.details[activation.pc].function;
    let function = program.function_at(activation.pc);
    let in_slot = |slot: Slot| {
        if slot.is_in_frame() {
            activation.get(slot)
        } else {
            Some(program.registers[slot.index()])
        }
    };
    if let Some(word) = points::slot_of(program, function_id, id).and_then(in_slot) {
        return Ok(Found::Here(word));
    }
    let closure = activation
        .get(function.closure_slot())
        .and_then(Word::as_pointer);
    let Some(closure) =
        closure.filter(|_| function.has_closure && program.variable(id).owner != function_id)
    else {
        return Ok(Found::Nowhere);
    };
    Ok(
        match function
            .captures
            .iter()
            .position(|&captured| captured == id)
        {
            Some(index) => Found::Here(cells.cell(closure)?.words[index]),
            None => Found::Earlier(closure),
        },
    )
}
