//! What the machine keeps between slices of transitions, besides its state and the program.

use super::amendments::{Amendment, Destination};
use super::coverage::Coverage;
use super::depth::overflows_into_handler;
use super::globals::Globals;
use super::guards::{Guard, WriteGuard};
use super::mark::{Marking, MarkingCache};
use super::registers::{ColdState, Interpreter};
use super::script::Script;
use super::store::WorkingSet;
use super::trace::{Trace, other};
use super::{Accelerator, DepthLimit, Mode, State};
use crate::engine::{Heap, Marker, Miss, Pause, Snapshot, Thinning, Word};
use crate::language::{Events, SharedHost, Visits, Watch};
use crate::ocaml::program::{FunctionId, Names, Op, Pc, Program, REGISTERS};
use crate::ocaml::value::{Constant, STACK_OVERFLOW};

/// A function that has been called, and has no code yet. The call has taken no transition.
pub struct Ungenerated(pub FunctionId);

pub struct Runtime {
    host: SharedHost,
    pub script: Script,
    pub globals: Globals,
    pub trace: Trace,
    /// What the library has stopped the run with. An outcome must be told without reading a cell.
    pub stop_reasons: Names,
    pub guards: Vec<Guard>,
    pub write_guard: Option<WriteGuard>,
    pub coverage: Coverage,
    /// In bytes.
    pub largest_value: std::cell::Cell<usize>,
    saved_frame: Vec<Word>,
    scratch: Vec<Word>,
    pages: WorkingSet,
    marking: MarkingCache,
    accelerator: Box<dyn Accelerator>,
    /// The instructions that have breakpoints, in order.
    breaks: Vec<Pc>,
    watch: Watch,
    depth_limit: DepthLimit,
    has_warned_of_depth: bool,
}

impl Runtime {
    pub fn new(
        host: SharedHost,
        depth_limit: DepthLimit,
        accelerator: Box<dyn Accelerator>,
    ) -> Runtime {
        Runtime {
            host,
            script: Script::default(),
            globals: Globals::default(),
            trace: Trace::default(),
            stop_reasons: Names::default(),
            guards: Vec::new(),
            write_guard: None,
            coverage: Coverage::new(),
            largest_value: Default::default(),
            saved_frame: Vec::new(),
            scratch: Vec::new(),
            pages: WorkingSet::new(),
            marking: MarkingCache::default(),
            accelerator,
            breaks: Vec::new(),
            watch: Watch::default(),
            depth_limit,
            has_warned_of_depth: false,
        }
    }

    pub fn set_breaks(&mut self, program: &mut Program, points: &[Pc]) {
        for &pc in &self.breaks {
            program.code[pc].events.get_mut().remove(Events::BREAK);
        }
        for &pc in points {
            program.code[pc].events.get_mut().insert(Events::BREAK);
        }
        self.guards.clear();
        self.breaks = points.to_vec();
        self.breaks.sort_unstable();
        self.breaks.dedup();
    }

    /// The periods of the run in which a watch could stop.
    pub fn visits(&self, program: &Program, watch: Watch) -> Visits {
        self.coverage
            .visits(program, watch.anywhere | watch.shallow, &self.breaks)
    }

    pub fn code_bytes(&self) -> usize {
        self.accelerator.bytes()
    }

    pub fn set_watch(&mut self, watch: Watch) {
        self.watch = watch;
    }

    /// Drops what it knows of code that has been taken off the program's end.
    pub fn forget_code_beyond(&mut self, program: &Program) {
        self.coverage.forget_beyond(program);
        self.marking.forget_beyond(program);
        self.accelerator.forget_cells();
    }

    pub fn cache_bytes(&self) -> usize {
        self.pages.bytes()
    }

    pub fn drop_cache(&mut self) {
        self.pages = WorkingSet::new();
    }

    /// The amendment whose query a state has come to the end of.
    pub fn amendment_to_end(
        &self,
        program: &Program,
        state: &State,
        transitions: u64,
    ) -> Option<(&Amendment, Word)> {
        let (Op::Halt { value }, Mode::Running) = (program.code[state.pc].op, state.mode) else {
            return None;
        };
        let function = program.details[state.pc].function;
        if state.depth == 0 {
            return None;
        }
        let amendment = self.script.amendment_in(function, transitions)?;
        Some((amendment, state.slot(program, value)?))
    }

    /// Runs the code that there is.
    pub fn run(
        &mut self,
        program: &mut Program,
        state: &mut State,
        heap: &mut Heap<'_, State>,
    ) -> Result<Pause, Ungenerated> {
        self.globals.apply(state.patches as usize, program);
        self.coverage.before_slice(program, state, heap);
        let pause = self.run_within_period(program, state, heap);
        self.coverage.after_slice(heap);
        pause
    }

    fn run_within_period(
        &mut self,
        program: &mut Program,
        state: &mut State,
        heap: &mut Heap<'_, State>,
    ) -> Result<Pause, Ungenerated> {
        let watch = if heap.is_watched() {
            self.watch
        } else {
            Watch::default()
        };
        if heap.fuel() == 0 {
            return Ok(Pause::Fuel);
        }
        let patches = state.patches;
        let intervened = self.intervene(program, state, heap);
        let own_transition = match intervened
            .and_then(|taken| Ok(taken || self.limit_depth(program, state, heap)?))
        {
            Ok(taken) => taken,
            Err(Miss(tock)) => return Ok(Pause::Miss(tock)),
        };
        if own_transition {
            heap.tick();
            let mut events = state.events(program);
            if state.patches != patches && self.write_guard.is_some() {
                events |= Events::WRITTEN;
            }
            let stops = watch.stops(events, state.depth, state.stack.strand());
            return Ok(if stops { Pause::Watch } else { Pause::Fuel });
        }
        let pause = if state.stack.deadline == u64::MAX && state.mode != Mode::Resumed {
            self.slice(program, state, heap, watch)?
        } else {
            self.slice_before_deadline(program, state, heap, watch)?
        };
        let goes_on = pause == Pause::End
            && self
                .amendment_to_end(program, state, heap.transitions())
                .is_some();
        Ok(if goes_on { Pause::Fuel } else { pause })
    }

    /// Starts a transition that runs no instruction.
    fn leave_state(
        &mut self,
        kind: u32,
        program: &Program,
        state: &mut State,
        heap: &Heap<'_, State>,
    ) {
        self.trace.note_other(kind, state.pc.word(), state, heap);
        state.steps += u64::from(state.events(program).intersects(Events::STEP));
    }

    /// Does what the user has put at this moment, and tells whether there was anything. If not, cuts the fuel to reach it.
    fn intervene(
        &mut self,
        program: &mut Program,
        state: &mut State,
        heap: &mut Heap<'_, State>,
    ) -> Result<bool, Miss> {
        let now = heap.transitions();
        let next = self.script.next_intervention(now);
        if next == Some(now) {
            if let Some(&phrase) = self
                .script
                .next_phrase(now)
                .filter(|phrase| phrase.transitions == now)
            {
                self.leave_state(other::STARTS_PHRASE, program, state, heap);
                state.restart(phrase.entry);
                state.progress = phrase.progress;
            } else if let Some(amendment) = self.script.next_amendment(now).cloned() {
                self.leave_state(other::BEGINS_CHANGE, program, state, heap);
                amendment.begin(program, state, heap);
            }
            return Ok(true);
        }
        if let Some((amendment, value)) = self.amendment_to_end(program, state, now) {
            let amendment = amendment.clone();
            let tock = heap.now();
            let mut next = state.clone();
            self.leave_state(other::ENDS_CHANGE, program, &mut next, heap);
            amendment.end(value, program, &mut next, heap)?;
            if let Destination::Global(register) = amendment.destination {
                self.globals
                    .patch(register, value, tock, &mut next, program);
            }
            next.stack.deadline = amendment
                .steps_left
                .map_or(u64::MAX, |left| next.steps + left);
            *state = next;
            return Ok(true);
        }
        heap.limit_fuel(next.map_or(u64::MAX, |next| next - now));
        Ok(false)
    }

    /// The instructions never test for a thread's deadline. A transition is at most one step, so the fuel is cut to
    /// come near it, and from there each step is watched for.
    fn slice_before_deadline(
        &mut self,
        program: &mut Program,
        state: &mut State,
        heap: &mut Heap<'_, State>,
        watch: Watch,
    ) -> Result<Pause, Ungenerated> {
        /// Cutting the fuel again and again would gain no more than this many steps.
        const NEAR: u64 = 4;
        let mut watched = watch;
        let was_resumed = state.mode == Mode::Resumed;
        match state.stack.deadline.saturating_sub(state.steps) {
            _ if was_resumed => heap.limit_fuel(1),
            ..=NEAR => watched.anywhere |= Events::STEP,
            steps_left => heap.limit_fuel(steps_left - 1),
        }
        let before = heap.transitions();
        let pause = self.slice(program, state, heap, watched)?;
        if was_resumed && heap.transitions() > before && state.mode == Mode::Resumed {
            state.mode = Mode::Running;
        }
        Ok(match pause {
            Pause::Watch if !state.is_stopped_by(&watch, state.events(program)) => Pause::Fuel,
            pause => pause,
        })
    }

    fn slice(
        &mut self,
        program: &mut Program,
        state: &mut State,
        heap: &mut Heap<'_, State>,
        watch: Watch,
    ) -> Result<Pause, Ungenerated> {
        self.accelerator.before_slice(program, &self.breaks, heap);
        let mut all = std::mem::take(&mut program.registers);
        let (registers, far) = all
            .split_first_chunk_mut::<REGISTERS>()
            .expect("the table starts at this size");
        for (slot, &word) in program.kept(state.pc).slots.iter().zip(&state.frame) {
            registers[slot.index()] = word;
        }
        let cold = &mut ColdState {
            far,
            host: &self.host,
            watch,
            guards: &self.guards,
            write_guard: self.write_guard.as_ref(),
            is_guarding: false,
            saved_frame: &mut self.saved_frame,
            coverage: &mut self.coverage,
            largest_value: &self.largest_value,
            globals: &mut self.globals,
            trace: &mut self.trace,
            stop_reasons: &mut self.stop_reasons,
            has_depth_limit: matches!(self.depth_limit, DepthLimit::Raises(_)),
            scratch: &mut self.scratch,
        };
        self.pages.follow(state.store.root);
        let pause = Interpreter {
            program,
            registers,
            state,
            heap,
            pages: &mut self.pages,
            cold,
        }
        .run(Some(&mut *self.accelerator));
        state.store.root = self.pages.freeze(heap);
        // A state that a watch has stopped at, short of its node's end, is seldom stored.
        if !matches!(pause, Ok(Pause::Watch)) || heap.fuel() == 0 {
            state
                .store
                .newest
                .renew(heap, state.store.root, heap.state_room());
        }
        let kept = program.kept(state.pc).slots.iter();
        state.frame.clear();
        state.frame.extend(kept.map(|slot| all[slot.index()]));
        program.registers = all;
        pause
    }

    /// Cuts the fuel to reach the depth limit exactly, and acts on passing it. Tells whether that takes a transition.
    fn limit_depth(
        &mut self,
        program: &Program,
        state: &mut State,
        heap: &mut Heap<'_, State>,
    ) -> Result<bool, Miss> {
        let limit = self.depth_limit.in_state(state);
        let raises = match (limit, limit.headroom(state.depth)) {
            (_, headroom @ 1..) => {
                heap.limit_fuel(headroom);
                return Ok(false);
            }
            // The exception may be on its way to a handler, which may call again.
            _ if state.mode != Mode::Running => {
                heap.limit_fuel(1);
                return Ok(false);
            }
            (DepthLimit::RaisesIfCaught(_), _) => overflows_into_handler(program, state, heap)?,
            _ => matches!(limit, DepthLimit::Raises(_)),
        };
        if raises {
            self.leave_state(other::OVERFLOWS, program, state, heap);
            let exception = Constant::Constructor(STACK_OVERFLOW).word();
            state.mode = Mode::Raising {
                exception,
                fresh: true,
            };
            return Ok(true);
        }
        state.most_frames = Some(u64::MAX);
        if !heap.now().is_in_branch() && !std::mem::replace(&mut self.has_warned_of_depth, true) {
            let function = program
                .function_at(state.pc)
                .name
                .as_deref()
                .unwrap_or("<fun>");
            let frames = crate::source::grouped(state.depth - 1);
            let warning = format!(
                "in `{function}` the stack passes {frames} frames, about where `ocaml` raises Stack_overflow; cekr goes on"
            );
            self.host.borrow_mut().warn_at_once(warning);
        }
        Ok(false)
    }

    fn marking<'a>(&'a mut self, program: &'a Program) -> Marking<'a> {
        Marking {
            program,
            globals: &self.globals,
            cache: &mut self.marking,
        }
    }

    pub fn begin_collection(&mut self, program: &Program, thinning: Thinning) {
        self.marking(program).prepare_marking(thinning);
    }

    pub fn mark<'a>(
        &mut self,
        program: &Program,
        snapshot: &Snapshot<State>,
        marker: &mut impl Marker<'a>,
    ) {
        self.marking(program).mark_state(snapshot, marker);
    }
}
