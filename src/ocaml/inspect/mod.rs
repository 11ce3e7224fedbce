//! OCaml as the debugger sees it.

mod base;
mod binds;
mod calls;
mod causes;
mod collections;
mod describe;
mod fibers;
mod frames;
mod grammars;
mod operands;
mod parts;
mod points;
mod printers;
mod prompt;
mod rules;
mod shapes;
mod stepping;
mod timelines;
mod tracing;
mod types;

use super::compiler::{Compiler, Phrase};
use super::inference;
use super::machine::{Mode, Reader, Runtime, State, Ungenerated};
use super::program::{Op, Program};
use super::typing::{Entry, Scope, Space};
use super::value::{Constant, Kind, NOTHING, payload};
use crate::engine::{
    Cell, Cells, Heap, Machine, Marker, Miss, Pause, Snapshot, Tag, Thinning, Word,
};
use crate::language::{
    Anatomy, BindRole, Breakpoints, CellText, Doubts, Events, Exceptions, Expressions, Found,
    Frame, FrameId, Language, Libraries, Mutation, Outcome, Point, Position, Purpose, Query,
    Registers, Shape, SharedHost, Stepping, Target, Variable, VariableId, Variables, Visits, Watch,
};
use crate::source::{Diagnostic, File, Highlight, Origin, Sources, Span};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A query's text, its scope, the top level's progress, and the values in reach that the source gives no name.
type QueryKey = (String, Purpose, Option<u32>, u32, Vec<VariableId>);

pub struct Ocaml {
    compiler: Compiler,
    runtime: Runtime,
    breaks: Vec<Point>,
    queries: FxHashMap<QueryKey, Query>,
    /// Where the queries start that only the command under way needs.
    passing: Option<super::compiler::Mark>,
    /// The phrase that is running: the top level before it, and what it defines.
    unsettled: Option<(Scope, Phrase)>,
    /// What the main file defines, and what is wrong with the types of the program.
    main: (inference::Defined, Doubts),
    host: SharedHost,
    courses: timelines::Courses,
    printers: Vec<printers::Printer>,
}

impl Machine for Ocaml {
    type State = State;

    fn run(&mut self, state: &mut State, heap: &mut Heap<'_, State>) -> Pause {
        loop {
            match self.runtime.run(&mut self.compiler.program, state, heap) {
                Ok(pause) => return pause,
                Err(Ungenerated(function)) => self.compiler.generate(function),
            }
        }
    }

    fn roots(&self, state: &State, visit: &mut dyn FnMut(Word)) {
        state.roots(self.program()).for_each(visit);
    }

    fn state_bytes(state: &State) -> usize {
        size_of_val(&*state.frame) + state.store.newest.bytes()
    }

    fn cache_bytes(&self) -> usize {
        self.runtime.cache_bytes()
    }

    fn program_bytes(&self) -> usize {
        /// As measured on the standard library.
        const BYTES_PER_SOURCE_BYTE: usize = 110;
        /// A program of up to this size counts whole, which is enough for all of a standard library.
        const MOST_COUNTED_WHOLE: usize = 12 << 20;
        /// What the process may take, beyond its budget, for each line of a larger program.
        const FREE_BYTES_PER_LINE: usize = 2 << 10;
        let (mut bytes, mut free) = (0, 0);
        for (_, file) in self.program().sources.files() {
            bytes += file.bytes.len() * BYTES_PER_SOURCE_BYTE;
            free += file.line_count() as usize * FREE_BYTES_PER_LINE;
        }
        bytes
            .min(MOST_COUNTED_WHOLE)
            .max(bytes.saturating_sub(free))
    }

    fn drop_cache(&mut self) {
        self.runtime.drop_cache();
    }

    fn mark<'a>(&mut self, snapshot: &Snapshot<State>, marker: &mut impl Marker<'a>) {
        self.runtime.mark(&self.compiler.program, snapshot, marker);
    }

    fn begin_collection(&mut self, thinning: Thinning) {
        self.runtime
            .begin_collection(&self.compiler.program, thinning);
    }
}

impl Ocaml {
    fn program(&self) -> &Program {
        &self.compiler.program
    }

    fn reader<'a, C: Cells>(&'a self, state: &'a State, cells: &'a C) -> Reader<'a, C> {
        Reader::new(self.program(), &state.store, cells)
    }

    /// The cell of a value, as it was made.
    fn cell_of<'a>(&'a self, value: Word, cells: &'a impl Cells) -> Result<Option<Cell<'a>>, Miss> {
        match Constant::of(value) {
            Some(Constant::Static(index)) => Ok(Some(self.program().static_cell(index))),
            _ => cells.cell_of(value),
        }
    }

    /// That of a value's cell, or of the constructor that it is.
    fn tag_of(&self, value: Word, cells: &impl Cells) -> Result<Option<Tag>, Miss> {
        Ok(match Constant::of(value) {
            Some(Constant::Constructor(tag)) => Some(tag),
            _ => self.cell_of(value, cells)?.map(|cell| cell.tag),
        })
    }

    fn is_over(&self, snapshot: &Snapshot<State>) -> bool {
        let Snapshot {
            transitions, state, ..
        } = snapshot;
        snapshot.tock.is_in_branch()
            || (self.runtime.script.next_intervention(*transitions) != Some(*transitions)
                && self
                    .runtime
                    .amendment_to_end(self.program(), state, *transitions)
                    .is_none())
    }
}

impl Language for Ocaml {
    fn load(file: Option<File>, host: SharedHost) -> Result<(Ocaml, State), Diagnostic> {
        let (mut compiler, phrase) = Compiler::open(file, &host)?;
        let doubts = compiler.take_doubts();
        types::warn(&host, &doubts);
        let mut ocaml = Ocaml {
            courses: timelines::Courses::new(compiler.top_level.clone()),
            printers: Vec::new(),
            runtime: Runtime::new(host.clone(), compiler.depth_limit()),
            compiler,
            breaks: Vec::new(),
            queries: Default::default(),
            passing: None,
            unsettled: None,
            main: (phrase.inferred, doubts),
            host,
        };
        prompt::obey_directives(&mut ocaml);
        let mut start = State::start(phrase.entry);
        if ocaml.compiler.project.description().records_backtraces {
            start.backtrace = super::value::TRUE;
        }
        Ok((ocaml, start))
    }

    fn sources(&self) -> &Sources {
        &self.program().sources
    }

    fn highlight(file: &File) -> Vec<(Range<usize>, Highlight)> {
        super::syntax::highlight(file)
    }

    fn outcome(&self, snapshot: &Snapshot<State>) -> Outcome {
        let state = &snapshot.state;
        match (state.mode, self.program().code[state.pc as usize].op) {
            _ if !self.is_over(snapshot) => Outcome::Running,
            (Mode::Running | Mode::Resumed, Op::Halt { value }) => Outcome::Finished {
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
            strand: state.stack.strand(),
            point,
        }
    }

    fn steps(snapshot: &Snapshot<State>) -> u64 {
        snapshot.state.steps
    }

    fn printed(state: &State) -> u64 {
        state.printed
    }

    fn logged(state: &State) -> u64 {
        state.log_position
    }

    fn tail_calls(&self, caller: Point, callee: Point) -> Vec<String> {
        calls::tail_calls(self.program(), caller.0, callee.0)
    }

    fn frame_arguments(
        &self,
        state: &State,
        frame: FrameId,
        cells: &impl Cells,
    ) -> Result<Vec<(String, Word)>, Miss> {
        let activation = frames::Activation::of(self.program(), state, frame, cells)?;
        Ok(calls::arguments(self.program(), &activation))
    }

    fn start_printer(
        &self,
        state: &State,
        value: Word,
        ty: Option<&str>,
        cells: &impl Cells,
    ) -> Result<Option<State>, Miss> {
        if self.printers.is_empty() {
            return Ok(None);
        }
        let tag = self.tag_of(value, cells)?;
        let mut ready = self
            .printers
            .iter()
            .filter(|printer| printer.query.ready_at <= state.progress);
        let printer = ready.rfind(|printer| printer.takes(tag, ty));
        Ok(printer.map(|printer| self.start_query(&printer.query, &[value], state)))
    }

    fn typed_text(&self, value: Word, ty: &str) -> Option<String> {
        let code = value.as_int().filter(|_| ty == "Uchar.t")?;
        Some(format!("U+{code:04X}"))
    }

    fn largest_value(&self) -> usize {
        self.runtime.largest_value.get()
    }

    fn set_watch(&mut self, watch: Watch) {
        self.runtime.set_watch(watch);
    }

    fn visits(&self, watch: Watch) -> Visits {
        self.runtime
            .coverage
            .visits(self.program(), watch.anywhere | watch.shallow, &self.breaks)
    }

    fn frame(&self, state: &State, frame: FrameId, cells: &impl Cells) -> Result<Frame, Miss> {
        frames::frame(&self.compiler, state, frame, cells)
    }

    fn shape(
        &self,
        state: &State,
        value: Word,
        parts: Range<usize>,
        cells: &impl Cells,
    ) -> Result<Shape, Miss> {
        if let Some(shape) = self.continuation_shape(state, value, cells)? {
            return Ok(shape);
        }
        shapes::shape(&self.reader(state, cells), value, parts)
    }
}

impl Breakpoints for Ocaml {
    fn set_breaks(&mut self, points: &[Point]) {
        let code = &mut self.compiler.program.code;
        for point in &self.breaks {
            code[point.0 as usize]
                .events
                .get_mut()
                .remove(Events::BREAK);
        }
        for point in points {
            code[point.0 as usize]
                .events
                .get_mut()
                .insert(Events::BREAK);
        }
        self.runtime.guards.clear();
        self.breaks = points.to_vec();
    }

    fn points(&self, target: &Target<'_>) -> Vec<Point> {
        points::of_target(&self.compiler, target)
    }

    fn first_among(&self, points: &[Point]) -> Vec<Point> {
        points::first_among(self.program(), points)
    }

    fn bind_role(&self, point: Point) -> Option<BindRole> {
        binds::role(self.program(), point.0)
    }

    fn continuation(&self, state: &State) -> Option<(Word, Vec<Point>)> {
        binds::continuation(self.program(), state)
    }

    fn running_function(&self, state: &State) -> Option<Word> {
        state.slot(
            self.program(),
            self.program().function_at(state.pc).closure_slot(),
        )
    }

    fn may_run_later(&self, result: Word, cells: &impl Cells) -> Result<bool, Miss> {
        binds::may_run_later(result, cells)
    }

    fn span_of(&self, point: Point) -> Option<Span> {
        Some(self.program().details[point.0 as usize].span)
            .filter(|span| !self.sources().file(span.file).bytes.is_empty())
    }

    fn function_names(&self) -> Vec<String> {
        points::function_names(&self.compiler)
    }

    fn is_call_of(&self, name: &str, state: &State, cells: &impl Cells) -> Result<bool, Miss> {
        if !points::is_instance_name(&self.compiler, name) {
            return Ok(true);
        }
        Ok(points::has_name(
            &self.frame(state, FrameId::Current, cells)?.function,
            name,
        ))
    }
}

impl Variables for Ocaml {
    fn part_expression(
        &self,
        state: &State,
        value: Word,
        part: &crate::language::PartName<'_>,
        cells: &impl Cells,
    ) -> Result<Option<String>, Miss> {
        let reader = Reader::new(self.program(), &state.store, cells);
        parts::expression(&reader, value, part)
    }

    fn element_count(
        &self,
        state: &State,
        value: Word,
        cells: &impl Cells,
    ) -> Result<Option<usize>, Miss> {
        parts::element_count(&Reader::new(self.program(), &state.store, cells), value)
    }

    fn variables(&self, Point(pc): Point) -> Vec<Variable> {
        frames::variables(&self.compiler, pc)
    }

    fn members(&self, Point(pc): Point) -> Vec<String> {
        if self.program().legacy.omits_instance_variables {
            return Vec::new();
        }
        frames::members(&self.compiler, pc)
    }

    fn globals(&self, snapshot: &Snapshot<State>, most: usize) -> Vec<(String, Word)> {
        frames::globals(&self.compiler, &self.runtime.globals, &snapshot.state, most)
    }

    fn find(
        &self,
        state: &State,
        frame: FrameId,
        id: VariableId,
        cells: &impl Cells,
    ) -> Result<Found, Miss> {
        frames::find(self.program(), state, frame, id, cells)
    }

    fn points_seeing(&self, variable: VariableId) -> Vec<Point> {
        let name = &self.program().variable(variable).name;
        let sees = |scope: u32| {
            let found = self.compiler.layout.scopes[scope as usize]
                .scope
                .find(Space::Value, name);
            found.and_then(|(entry, _)| frames::local(&self.compiler, scope, &entry))
                == Some(variable)
        };
        points::in_owner(self.program(), variable, |events, detail| {
            (events.intersects(Events::STEP | Events::LIBRARY_STEP) && sees(detail.scope))
                || detail.assigned == Some(variable)
        })
    }

    fn definition(&self, name: &str) -> Option<String> {
        frames::definition(&self.compiler, name)
    }

    fn defines(&self, name: &str) -> bool {
        let found = self.compiler.top_level.find(Space::Value, &name.into());
        matches!(found, Some((Entry::Value(_), None)))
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
}

impl Exceptions for Ocaml {
    fn raised(&self, state: &State) -> Option<Word> {
        if let Mode::Raising { exception, .. } = state.mode {
            Some(exception)
        } else {
            None
        }
    }

    fn exception_name(&self, value: Word, cells: &impl Cells) -> Result<Option<String>, Miss> {
        let tag = self
            .tag_of(value, cells)?
            .filter(|&tag| Kind::of(tag) == Kind::Constructor);
        Ok(tag.map(|tag| self.program().types.constructor(tag).name.to_string()))
    }

    fn is_internal(&self, state: &State, cells: &impl Cells) -> Result<bool, Miss> {
        let program = self.program();
        let is_library = |pc| program.function_at(pc).origin == Origin::Library;
        let Some(exception) = self.raised(state).filter(|_| is_library(state.pc)) else {
            return Ok(false);
        };
        let raised = self.tag_of(exception, cells)?;
        let mut next = state.handler;
        while let Some(handler) = cells
            .cell_of(next)?
            .filter(|cell| Kind::of(cell.tag) == Kind::Handler)
        {
            let site = &program.sites[payload(handler.tag) as usize];
            // A handler of every exception only tidies up, and raises it again.
            let Some(catches) = site.catches.as_ref().filter(|_| is_library(site.pc)) else {
                break;
            };
            if raised.is_some_and(|raised| {
                catches
                    .iter()
                    .any(|&tag| program.types.matches(tag, raised))
            }) {
                return Ok(true);
            }
            next = handler.words[1];
        }
        Ok(false)
    }

    fn exception_names(&self) -> Vec<String> {
        self.program()
            .types
            .exception_names()
            .map(String::from)
            .collect()
    }
}

impl Mutation for Ocaml {
    fn written(&self, state: &State) -> Option<(Word, u32)> {
        let place = state.store.latest;
        (place.object != NOTHING).then_some((place.object, place.index))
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

    fn span_of_write(&self, state: &State) -> Option<Span> {
        let program = self.program();
        let has_written = program.code[state.pc as usize]
            .events()
            .intersects(Events::WRITTEN)
            || program.details[state.pc as usize].assigned.is_some();
        let before = program.details[state.pc.checked_sub(1)? as usize].own_span;
        (has_written && program.is_shown(before)).then_some(before)
    }

    fn storage(
        &self,
        state: &State,
        container: Word,
        cells: &impl Cells,
    ) -> Result<Option<Word>, Miss> {
        let reader = self.reader(state, cells);
        let Some(cell) = reader
            .cell(container)?
            .filter(|cell| Kind::of(cell.tag) == Kind::MutableRecord)
        else {
            return Ok(None);
        };
        // The library's own records have fields that no program would name so.
        let first = self.program().types.shape(payload(cell.tag)).fields[0];
        if !self.program().names.text(first).ends_with('\'')
            && collections::shape(&reader, container, 0..0)?.is_none()
        {
            return Ok(None);
        }
        for index in 0..reader.length(cell) {
            let part = reader.part(container, cell, index)?;
            if reader
                .cell(part)?
                .is_some_and(|inner| Kind::of(inner.tag) == Kind::Array)
            {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    fn points_assigning(&self, variable: VariableId) -> Vec<Point> {
        points::in_owner(self.program(), variable, |_, detail| {
            detail.assigned == Some(variable)
        })
    }
}

impl Libraries for Ocaml {
    fn step_events(&self) -> Events {
        if self.program().entered.is_empty() {
            Events::STEP
        } else {
            Events::SHOWN_STEP
        }
    }

    fn set_stepping(&mut self, name: &str, stepping: Stepping) -> Result<usize, Diagnostic> {
        stepping::set(&mut self.compiler, name, stepping)
    }

    fn library_names(&self) -> Vec<String> {
        stepping::names(&self.compiler).into_iter().collect()
    }

    fn project(&self) -> Option<serde_json::Value> {
        serde_json::to_value(self.compiler.project.description().for_recording()).ok()
    }

    fn is_library(&self) -> bool {
        self.compiler.project.is_library()
    }
}

impl Anatomy for Ocaml {
    fn registers(&self, snapshot: &Snapshot<State>) -> Registers {
        self.describe_state(&snapshot.state)
    }

    fn cell_text(&self, cell: Cell<'_>) -> CellText {
        self.describe_cell(cell)
    }

    fn liveness(&mut self) -> Vec<crate::language::LiveParameters> {
        super::liveness::Analysis::new(self.program()).describe(self.program())
    }
}
