//! OCaml as the debugger sees it.

mod collections;
mod describe;
mod points;
mod shapes;

use super::Ocaml;
use super::machine::{Mode, Reader, Sequel, State};
use super::program::{Op, Program, Slot};
use super::resolve::{Compiler, Entry, Layer, Space, Value, is_hidden};
use super::value::{Constant, FALSE, Kind, NOTHING, TRUE, UNIT, payload};
use crate::engine::{Cell, Cells, Miss, Snapshot, Word};
use crate::language::{
    CellText, Events, Found, Frame, FrameId, Language, Outcome, Point, Position, Purpose, Query,
    Registers, Shape, SharedHost, Target, Variable, VariableId, Watch,
};
use crate::source::{Diagnostic, File, Highlight, Origin, Sources, Span, parse_typed};
use rustc_hash::FxHashSet;
use std::ops::Range;

/// One call's place in the code, and the slots that it holds.
struct Activation<'a> {
    pc: u32,
    slots: &'a [Slot],
    words: &'a [Word],
    continuation: Word,
}

impl Activation<'_> {
    fn get(&self, slot: Slot) -> Option<Word> {
        self.slots
            .iter()
            .zip(self.words)
            .find(|&(&each, _)| each == slot)
            .map(|(_, &word)| word)
    }
}

impl Ocaml {
    fn program(&self) -> &Program {
        &self.compiler.program
    }

    fn reader<'a, C>(&'a self, state: &'a State, cells: &'a C) -> Reader<'a, C> {
        Reader {
            program: self.program(),
            store: &state.store,
            cells,
        }
    }

    /// The cell of a value, as it was made.
    fn cell_of<'a>(&'a self, value: Word, cells: &'a impl Cells) -> Result<Option<Cell<'a>>, Miss> {
        match Constant::of(value) {
            Some(Constant::Static(index)) => Ok(Some(self.program().static_cell(index))),
            _ => cells.cell_of(value),
        }
    }

    fn activation<'a>(
        &'a self,
        state: &'a State,
        frame: FrameId,
        cells: &'a impl Cells,
    ) -> Result<Activation<'a>, Miss> {
        let FrameId::Waiting(tock) = frame else {
            let slots = &self.program().kept(state.pc).slots;
            return Ok(Activation {
                pc: state.pc,
                slots,
                words: &state.frame,
                continuation: state.continuation,
            });
        };
        let mut cell = cells.cell(tock)?;
        while let (Kind::Rest, Some(next)) = (Kind::of(cell.tag), cell.words[0].as_pointer()) {
            cell = cells.cell(next)?;
        }
        let site = &self.program().sites[payload(cell.tag) as usize];
        Ok(Activation {
            pc: site.pc,
            slots: &site.saved.slots,
            words: &cell.words[1..],
            continuation: cell.words[0],
        })
    }

    /// The word of a top-level value, if reading it takes no running.
    fn word_of(&self, value: &Value) -> Option<Word> {
        match *value {
            Value::Global(register) => Some(self.program().registers[register as usize]),
            Value::Constant(word) | Value::Primitive(_, word) => Some(word),
            _ => None,
        }
    }

    fn is_over(&self, snapshot: &Snapshot<State>) -> bool {
        self.next_sequel(snapshot.transitions)
            .is_none_or(|sequel| sequel.transitions != snapshot.transitions)
    }
}

impl Language for Ocaml {
    const SHOWS_RULES: bool = false;

    fn load(file: Option<File>, host: SharedHost) -> Result<(Ocaml, State), Diagnostic> {
        let mut compiler = Compiler::new(host.clone())?;
        let phrase =
            compiler.phrase(file.unwrap_or_else(|| File::new("", Origin::Typed, Vec::new())))?;
        let ocaml = Ocaml {
            compiler,
            host,
            sequels: Vec::new(),
            globals: Vec::new(),
            scratch: Vec::new(),
            notes: Default::default(),
            watch: Watch::default(),
            breaks: Vec::new(),
            queries: Default::default(),
            unsettled: None,
        };
        Ok((ocaml, State::start(phrase.entry)))
    }

    fn sources(&self) -> &Sources {
        &self.program().sources
    }

    fn highlight(file: &File) -> Vec<(Range<usize>, Highlight)> {
        super::syntax::highlight(file)
    }

    fn is_definition(text: &str) -> Result<bool, Diagnostic> {
        let items = parse_typed(text, super::syntax::parse)?;
        Ok(items
            .last()
            .is_some_and(|item| !matches!(item.kind, super::syntax::ast::ItemKind::Expr(_))))
    }

    fn outcome(&self, snapshot: &Snapshot<State>) -> Outcome {
        let state = &snapshot.state;
        match (state.mode, self.program().code[state.pc as usize].op) {
            _ if !self.is_over(snapshot) => Outcome::Running,
            (Mode::Running, Op::Halt { value }) => Outcome::Finished {
                value: state.slot(self.program(), value),
                exit_code: 0,
            },
            (Mode::Exited(exit_code), _) => Outcome::Finished {
                value: None,
                exit_code,
            },
            (Mode::Raising { exception, .. }, _) if state.handler == NOTHING => Outcome::Failed {
                message: "uncaught exception".into(),
                value: Some(exception),
            },
            (Mode::Faulted(fault), _) => self.describe_fault(fault),
            _ => Outcome::Running,
        }
    }

    fn position(&self, state: &State) -> Position {
        let (program, point) = (self.program(), Point(state.pc));
        Position {
            events: state.events(program),
            depth: state.depth,
            point,
        }
    }

    fn steps(snapshot: &Snapshot<State>) -> u64 {
        snapshot.state.steps
    }

    fn printed(state: &State) -> u64 {
        state.printed
    }

    fn top_level_progress(&self, snapshot: &Snapshot<State>) -> u32 {
        snapshot.state.progress
    }

    fn set_watch(&mut self, watch: Watch) {
        self.watch = watch;
    }

    fn set_breaks(&mut self, points: &[Point]) {
        let code = &mut self.compiler.program.code;
        self.breaks.iter().for_each(|point| {
            code[point.0 as usize].events = code[point.0 as usize].events.without(Events::BREAK)
        });
        points
            .iter()
            .for_each(|point| code[point.0 as usize].events |= Events::BREAK);
        self.breaks = points.to_vec();
    }

    fn points(&self, target: &Target<'_>) -> Vec<Point> {
        points::of_target(self.program(), target)
    }

    fn points_seeing(&self, variable: VariableId) -> Vec<Point> {
        let name = &self.program().variable(variable).name;
        let sees = |scope: u32| matches!(self.compiler.scopes[scope as usize].find(Space::Value, name), Some(Entry::Value(Value::Local(it), _)) if it == variable);
        points::in_owner(self.program(), variable, |events, detail| {
            (events.meets(Events::STEP) && sees(detail.scope)) || detail.assigned == Some(variable)
        })
    }

    fn points_assigning(&self, variable: VariableId) -> Vec<Point> {
        points::in_owner(self.program(), variable, |_, detail| {
            detail.assigned == Some(variable)
        })
    }

    fn span_of(&self, point: Point) -> Option<Span> {
        Some(self.program().details[point.0 as usize].span)
            .filter(|span| !self.sources().file(span.file).bytes.is_empty())
    }

    fn function_names(&self) -> Vec<String> {
        points::user_functions(self.program())
            .filter_map(|function| Some(function.name.as_deref()?.to_owned()))
            .collect()
    }

    fn frame(&self, state: &State, frame: FrameId, cells: &impl Cells) -> Result<Frame, Miss> {
        let Activation {
            pc, continuation, ..
        } = self.activation(state, frame, cells)?;
        let function = self.program().function_at(pc);
        let has_failed = frame == FrameId::Current
            && matches!(state.mode, Mode::Raising { .. } | Mode::Faulted(_));
        Ok(Frame {
            function: function.name.as_deref().unwrap_or("<fun>").to_owned(),
            span: self.span_of(Point(pc)).map(|span| {
                if has_failed {
                    self.program().details[pc as usize].own_span
                } else {
                    span
                }
            }),
            in_library: function.in_library,
            point: Point(pc),
            callee: match self.program().code[pc as usize].op {
                Op::CallKnown { site } => self
                    .program()
                    .function_at(self.program().sites[site as usize].entry)
                    .name
                    .as_deref()
                    .map(String::from),
                _ => None,
            },
            caller: continuation.as_pointer().map(FrameId::Waiting),
        })
    }

    fn variables(&self, Point(pc): Point) -> Vec<Variable> {
        let (program, mut seen) = (self.program(), FxHashSet::default());
        let (detail, kept, function) = (
            &program.details[pc as usize],
            program.kept(pc),
            program.function_at(pc),
        );
        let rows = self.compiler.scopes[detail.scope as usize].rows(|layer| layer == Layer::Local);
        let rows = rows.filter(|(space, name, _)| {
            *space == Space::Value && !is_hidden(name) && seen.insert(name.clone())
        });
        let locals = rows.filter_map(|(_, _, entry)| {
            if let Entry::Value(Value::Local(id), _) = entry {
                Some(id)
            } else {
                None
            }
        });
        let describe = |id| {
            let slot = points::slot_of(program, detail.function, id);
            let live = slot
                .is_some_and(|slot| !slot.is_in_frame() || kept.slots[..kept.live].contains(&slot));
            Variable {
                dead: !live && function.own != Some(id),
                ..self.compiler.describe_variable(id)
            }
        };
        let mut variables: Vec<_> = locals
            .map(describe)
            .filter(|variable| !(function.in_library && variable.dead))
            .collect();
        variables.reverse();
        variables
    }

    fn globals(&self, snapshot: &Snapshot<State>, most: usize) -> Vec<(String, Word)> {
        let mut seen = FxHashSet::default();
        let rows = self
            .compiler
            .scope_after(snapshot.state.progress)
            .rows(|layer| layer == Layer::TopLevel);
        let rows = rows.take(most * 20).filter(|(space, name, _)| {
            *space == Space::Value && !is_hidden(name) && seen.insert(name.clone())
        });
        let words = rows.filter_map(|(_, name, entry)| match entry {
            Entry::Value(value, ready_at) if ready_at <= snapshot.state.progress => {
                Some((name.to_string(), self.word_of(&value)?))
            }
            _ => None,
        });
        let mut globals: Vec<_> = words
            .filter(|(_, word)| !matches!(Constant::of(*word), Some(Constant::Function(_))))
            .take(most)
            .collect();
        globals.reverse();
        globals
    }

    fn find(
        &self,
        state: &State,
        frame: FrameId,
        id: VariableId,
        cells: &impl Cells,
    ) -> Result<Found, Miss> {
        let (program, activation) = (self.program(), self.activation(state, frame, cells)?);
        let (function_id, function) = (
            program.details[activation.pc as usize].function,
            program.function_at(activation.pc),
        );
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

    fn arguments(&self, state: &State) -> Vec<Word> {
        (0..self.program().function_at(state.pc).arity)
            .filter_map(|index| state.slot(self.program(), Slot(index as u16)))
            .collect()
    }

    fn returned(&self, state: &State) -> Option<Word> {
        let program = self.program();
        match program.code.get((state.pc as usize).checked_sub(1)?)?.op {
            Op::Call { site } | Op::CallKnown { site } => {
                state.slot(program, program.sites[site as usize].result)
            }
            _ => None,
        }
    }

    fn raised(&self, state: &State) -> Option<Word> {
        if let Mode::Raising { exception, .. } = state.mode {
            Some(exception)
        } else {
            None
        }
    }

    fn exception_name(&self, value: Word, cells: &impl Cells) -> Result<Option<String>, Miss> {
        let constant = if let Some(Constant::Constructor(tag)) = Constant::of(value) {
            Some(tag)
        } else {
            None
        };
        let tag = constant
            .or(self.cell_of(value, cells)?.map(|cell| cell.tag))
            .filter(|&tag| Kind::of(tag) == Kind::Constructor);
        Ok(tag.map(|tag| self.program().types.constructor(tag).name.to_string()))
    }

    fn exception_names(&self) -> Vec<String> {
        self.program()
            .types
            .exception_names()
            .map(String::from)
            .collect()
    }

    fn written(&self, state: &State) -> Option<(Word, u32)> {
        state
            .store
            .latest()
            .map(|write| (write.object, write.index))
    }

    fn place(&self, value: Word, cells: &impl Cells) -> Result<Option<(Word, Option<u32>)>, Miss> {
        let Some(Cell {
            words: &[mut object, index, name],
            ..
        }) = self.cell_of(value, cells)?
        else {
            return Ok(None);
        };
        let mut index = index.as_int().map(|index| index as u32);
        if let (Some(name), Some(cell)) = (name.as_int(), self.cell_of(object, cells)?)
            && matches!(Kind::of(cell.tag), Kind::Record | Kind::MutableRecord)
        {
            let shape = self.program().types.shape(payload(cell.tag));
            match shape.index_of(name as u32) {
                Some(field) if shape.mutable[field] => index = Some(field as u32),
                // The field cannot change, so what is meant is the object in it.
                Some(field) => object = cell.words[field],
                None => return Ok(None),
            }
        }
        Ok(self.is_mutable(object, cells)?.then_some((object, index)))
    }

    fn is_mutable(&self, value: Word, cells: &impl Cells) -> Result<bool, Miss> {
        Ok(self
            .cell_of(value, cells)?
            .is_some_and(|cell| Kind::of(cell.tag).is_mutable()))
    }

    fn truth(&self, value: Word, _: &impl Cells) -> Result<Option<bool>, Miss> {
        Ok([TRUE, FALSE].contains(&value).then_some(value == TRUE))
    }

    fn shape(
        &self,
        state: &State,
        value: Word,
        parts: Range<usize>,
        cells: &impl Cells,
    ) -> Result<Shape, Miss> {
        shapes::shape(&self.reader(state, cells), value, parts)
    }

    fn registers(&self, snapshot: &Snapshot<State>) -> Registers {
        self.describe_state(&snapshot.state)
    }

    fn cell_text(&self, cell: Cell<'_>) -> CellText {
        self.describe_cell(cell)
    }

    fn query(
        &mut self,
        text: &str,
        purpose: Purpose,
        point: Option<Point>,
        progress: u32,
    ) -> Result<Query, Diagnostic> {
        let scope = point.map(|point| self.program().details[point.0 as usize].scope);
        let key = (text.to_owned(), purpose, scope, progress);
        if let Some(query) = self.queries.get(&key) {
            return Ok(query.clone());
        }
        let query = self.compiler.query(text, purpose, scope, progress)?;
        Ok(self.queries.entry(key).or_insert(query).clone())
    }

    fn start_query(&self, query: &Query, values: &[Word], state: &State) -> State {
        let mut start = state.clone();
        start.restart(query.entry);
        // A query has no arguments, so its captures follow the slot for its closure.
        let slots = self.program().kept(query.entry).slots.iter();
        start.frame.extend(slots.map(|slot| {
            slot.index()
                .checked_sub(1)
                .and_then(|index| values.get(index))
                .copied()
                .unwrap_or(UNIT)
        }));
        start
    }

    fn append(&mut self, text: &str, end: &Snapshot<State>) -> Result<(), Diagnostic> {
        let before = self.compiler.top_level.clone();
        let phrase = self.compiler.phrase(File::new(
            format!("<phrase {}>", self.sequels.len() + 1),
            Origin::Typed,
            text.into(),
        ))?;
        self.sequels
            .retain(|sequel| sequel.transitions < end.transitions);
        self.sequels.push(Sequel {
            transitions: end.transitions,
            entry: phrase.entry,
            progress: phrase.progress,
        });
        self.unsettled = Some((before, phrase));
        self.queries.clear();
        Ok(())
    }

    fn settle(&mut self, end: &Snapshot<State>) -> Vec<(String, Option<Word>)> {
        let finished = end.state.mode == Mode::Running
            && matches!(self.outcome(end), Outcome::Finished { .. });
        let unsettled = self.unsettled.take();
        self.queries.clear();
        if !finished {
            // After a file that stopped short, what it did define stays; of a phrase, nothing does.
            let defined = || self.compiler.scope_after(end.state.progress).clone();
            self.compiler.top_level = unsettled.map_or_else(defined, |(before, _)| before);
            return Vec::new();
        }
        let defines = unsettled.into_iter().flat_map(|(_, phrase)| phrase.defines);
        defines
            .map(|(name, value)| (name, value.and_then(|value| self.word_of(&value))))
            .collect()
    }

    fn last_rites(&self) -> Option<&'static str> {
        self.compiler
            .has_exit_work
            .then_some("Stdlib.do_at_exit ()")
    }

    fn liveness(&mut self) -> Vec<crate::language::LiveParameters> {
        super::liveness::Analysis::new(self.program()).describe(self.program())
    }

    fn complete(&mut self, prefix: &str, point: Point, progress: u32) -> Vec<String> {
        self.compiler.complete(
            prefix,
            self.program().details[point.0 as usize].scope,
            progress,
        )
    }
}
