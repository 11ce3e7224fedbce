//! OCaml as the debugger sees it.

mod approaches;
mod base;
mod binds;
mod breakpoints;
mod calls;
mod causes;
mod collections;
mod describe;
mod digests;
mod effects;
mod fibers;
mod frames;
mod grammars;
mod installed;
mod operands;
mod parts;
mod points;
mod portable;
mod printers;
mod promises;
mod prompt;
mod rules;
mod shapes;
mod sharing;
mod stepping;
mod testing;
mod timelines;
mod tracing;
mod types;
mod variables;

use super::compiler::{Compiler, Phrase};
use super::elaborate::Scope;
use super::inference;
use super::machine::{Mode, Reader, Runtime, State, Ungenerated};
use super::native::Native;
use super::program::{Op, Program};
use super::value::{Constant, NOTHING};
use crate::engine::{
    Cell, Cells, Heap, Machine, Marker, Miss, Pause, Snapshot, Tag, Thinning, Word,
};
use crate::language::{
    Anatomy, CellText, Doubts, Events, Expressions, Frame, FrameId, Language, Libraries, Outcome,
    Point, Position, Purpose, Query, Registers, Shape, SharedHost, Stepping, VariableId, Visits,
    Watch,
};
use crate::source::{Diagnostic, File, Highlight, Origin, Sources};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A query's text, its scope, the top level's progress, and the values in reach that the source gives no name.
type QueryKey = (
    String,
    Purpose,
    Option<crate::ocaml::program::ScopeId>,
    u32,
    Vec<VariableId>,
);

pub struct Ocaml {
    compiler: Compiler,
    runtime: Runtime,
    queries: FxHashMap<QueryKey, Query>,
    /// Where the queries start that only the command under way needs.
    passing: Option<super::compiler::CompilerSavepoint>,
    /// The phrase that is running: the top level before it, and what it defines.
    unsettled: Option<(Scope, Phrase)>,
    /// What the main file defines, and what is wrong with the types of the program.
    main: (inference::Defined, Doubts),
    host: SharedHost,
    timelines: timelines::ParkedTimelines,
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

    fn code_bytes(&self) -> usize {
        self.runtime.code_bytes()
    }

    fn program_bytes(&self) -> usize {
        /// As measured on the standard library.
        const BYTES_PER_SOURCE_BYTE: usize = 110;
        /// Most of a large library gets no code, and its interfaces are mostly comments. Base takes the most of those measured.
        const BYTES_PER_LIBRARY_BYTE: usize = 42;
        /// A program of up to this size counts whole, which is enough for all of a standard library.
        const MOST_COUNTED_WHOLE: usize = 12 << 20;
        /// What the process may take, beyond its budget, for each line of a larger program.
        const FREE_BYTES_PER_LINE: usize = 2 << 10;
        let (mut small, mut large, mut free) = (0, 0, 0);
        for (_, file) in self.program().sources.files() {
            let is_library = file.origin == Origin::Installed || file.origin.is_standard_library();
            let each = if is_library {
                BYTES_PER_LIBRARY_BYTE
            } else {
                BYTES_PER_SOURCE_BYTE
            };
            small += file.bytes.len() * BYTES_PER_SOURCE_BYTE;
            large += file.bytes.len() * each;
            free += file.line_count() as usize * FREE_BYTES_PER_LINE;
        }
        small
            .min(MOST_COUNTED_WHOLE)
            .max(large.saturating_sub(free))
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

    /// The tag of a value's cell, or of the constant constructor that the value is.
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
            timelines: timelines::ParkedTimelines::new(compiler.top_level.clone()),
            printers: Vec::new(),
            runtime: Runtime::new(
                host.clone(),
                compiler.depth_limit(),
                Box::<Native>::default(),
            ),
            compiler,
            queries: Default::default(),
            passing: None,
            unsettled: None,
            main: (phrase.inferred, doubts),
            host,
        };
        prompt::obey_directives(&mut ocaml);
        let mut start = State::start(phrase.entry);
        start.has_cast = ocaml.compiler.may_mix_types();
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
        match (state.mode, self.program().code[state.pc].op) {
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
        let (program, point) = (self.program(), state.pc);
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
        calls::tail_calls(self.program(), caller, callee)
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

    fn text_of(&self, value: Word, cells: &impl Cells) -> Result<Option<String>, Miss> {
        let string = self
            .cell_of(value, cells)?
            .filter(|cell| cell.tag == super::value::STRING);
        Ok(string.map(|cell| crate::source::to_text(cell.bytes()).into_owned()))
    }

    fn typed_text(&self, value: Word, ty: &str) -> Option<String> {
        if ty != "Uchar.t" {
            return None;
        }
        let code = value.as_int()?;
        Some(format!("U+{code:04X}"))
    }

    fn largest_value(&self) -> usize {
        self.runtime.largest_value.get()
    }

    fn set_watch(&mut self, watch: Watch) {
        self.runtime.set_watch(watch);
    }

    fn visits(&self, watch: Watch) -> Visits {
        self.runtime.visits(self.program(), watch)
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
